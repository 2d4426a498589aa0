"""The decorators that make kernels.

An `Entry` is what the builder compiles. It is made of `step`, `inline` and `strict` functions, which only compiled
code may call. Numba turns each of those into LLVM's language, and the entry point optimises them all together, once.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import llvmlite.binding as llvm
import numba

from cicore.fast.compiling.internals import Part, Translation, host_machine
from cicore.fast.compiling.wrapper import wrap

Function = TypeVar("Function", bound=Callable[..., Any])

_FASTMATH = frozenset({"contract", "reassoc"})
"""These flags let sums fuse and vectorise. The others would break tests for NaN and inf."""

_PORTABLE = re.compile(r"llvm\..*|Py\w+|memcmp|sqrt")
"""What a kernel may call. Numba's other mathematics comes from a C library, whose names differ between systems."""


def _part(function: Function, fastmath: frozenset[str], forceinline: bool) -> Function:
    return cast(Function, Part(function, error_model="numpy", fastmath=set(fastmath), forceinline=forceinline))


def step(function: Function) -> Function:
    """A part of a kernel. It may not allocate, and in return pays for no reference counts."""
    return _part(function, _FASTMATH, forceinline=False)


def inline(function: Function) -> Function:
    """As `step`, for a function too short to be worth a call."""
    return _part(function, _FASTMATH, forceinline=True)


def strict(function: Function) -> Function:
    """As `inline`, with every sum taken in the order written. The checker's allowances for rounding rely on that."""
    return _part(function, _FASTMATH - {"reassoc"}, forceinline=True)


def type_of(kind: Any) -> Any:
    """A Numba type as it is. For a `NamedTuple`, the type whose fields are of the types given as their defaults."""
    if isinstance(kind, numba.types.Type):
        return kind
    return numba.types.BaseTuple.from_types([type_of(kind._field_defaults[name]) for name in kind._fields], kind)


class Entry(NamedTuple):
    """A part that returns a whole number, and the types of its arguments. It runs without the GIL."""

    part: Any
    parameters: tuple[Any, ...]
    from_python: bool = True
    """False if only other kernels call it."""

    def module(self) -> Any:
        """The whole kernel in LLVM's language, before it is optimised for any machine."""
        translation = Translation(self.part, tuple(map(type_of, self.parameters)))
        wrap(translation, self.from_python)
        module = translation.linked()
        for function in module.functions:
            if function.is_declaration and not _PORTABLE.fullmatch(function.name):
                raise TypeError(f"a kernel calls {function.name}, which not every system has")
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and not symbol.name.startswith("cicore_"):
                symbol.linkage = llvm.Linkage.internal
        return module

    def machine_code(self) -> bytes:
        return emitted(self.module(), host_machine())


def emitted(module: Any, machine: Any) -> bytes:
    """The module, optimised, as an object file. LLVM adds only such calls as it knows this machine's system to have."""
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.loop_interleaving = False  # the loops are short, and compile far sooner
    options.loop_vectorization = options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return cast(bytes, machine.emit_object(module))
