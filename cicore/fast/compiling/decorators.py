"""The decorators that make kernels.

An `Entry` is what the builder compiles. It is made of `step`, `inline` and `strict` functions, which only compiled
code may call. Numba turns each of those into LLVM's language, and the entry point optimises them all together, once.
"""

import copy
import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler, compiler_lock, registry, runtime, typed_passes, untyped_passes
from numba.core.compiler_machinery import PassManager

from cicore.fast.compiling.wrapper import wrapped

Function = TypeVar("Function", bound=Callable[..., Any])

# These two fastmath flags let sums fuse and vectorise. The others would break tests for NaN and inf.
_OPTIONS = {
    "fastmath": {"contract", "reassoc"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "nopython": True,
    "_nrt": False,
}

# Numba's other passes serve features that no kernel uses.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.DeadBranchPrune,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)
_IN_EVERY_PYTHON = re.compile(r"llvm\..*|Py\w+|bcmp|mem(cmp|cpy|move|set)|hypot|sqrt|fabs")


class _PartLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """LLVM code as Numba wrote it. Numba would optimise it with all that it calls, and again at each level above."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _PartCompiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        generator = copy.copy(self.state.targetctx.codegen())
        generator.set_env = lambda name, environment: None  # there is no machine code to point at it
        self.state.library = _PartLibrary(generator, self.state.func_id.func_qualname)
        manager = PassManager("part")
        for each in _PASSES:
            manager.add_pass(each, each.name())
        manager.finalize()
        return [manager]


class _Part(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile a copy for each constant that is passed."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def __call__(self, *arguments: Any) -> None:
        raise TypeError(f"{self.__name__} is part of a kernel, and only compiled code can call it")


def _part(function: Function, **options: Any) -> Function:
    return cast(Function, _Part(function, {}, _OPTIONS | options, pipeline_class=_PartCompiler))


def step(function: Function) -> Function:
    """A part of a kernel. It may not allocate, and in return pays for no reference counts."""
    return _part(function)


def inline(function: Function) -> Function:
    """As `step`, for a function too short to be worth a call."""
    return _part(function, forceinline=True)


def strict(function: Function) -> Function:
    """As `inline`, with every sum taken in the order written. The checker's allowances for rounding rely on that."""
    return _part(function, fastmath={"contract"}, forceinline=True)


def type_of(kind: Any) -> Any:
    """A Numba type as it is. For a `NamedTuple`, the type whose fields are of the types given as their defaults."""
    if isinstance(kind, numba.types.Type):
        return kind
    return numba.types.BaseTuple.from_types([type_of(kind._field_defaults[name]) for name in kind._fields], kind)


def _trim_the_compiler() -> None:
    """Teach it only numbers, tuples and ranges, and let it remember each operator's signature. It is ours alone."""
    from numba.core.typing import mathdecl
    from numba.cpython import builtins, iterators, mathimpl, numbers, rangeobj, tupleobj  # noqa: F401

    target, typing = registry.cpu_target.target_context, registry.cpu_target.typing_context
    runtime.rtsys.initialize(target)
    target.load_additional_registries = lambda: target.install_registry(mathimpl.registry)
    typing.load_additional_registries = lambda: typing.install_registry(mathdecl.registry)
    resolve, known = numba.types.Function.get_call_type, dict[Any, Any]()

    def get_call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if (key := (function, *arguments)) not in known:
            known[key] = resolve(function, context, arguments, keywords)
        return known[key]

    numba.types.Function.get_call_type = get_call_type


class Entry(NamedTuple):
    """A part that returns a whole number, and the types of its arguments. It runs without the GIL."""

    part: Any
    parameters: tuple[Any, ...]
    from_python: bool = True
    """False if only other kernels call it."""

    def machine_code(self) -> bytes:
        with compiler_lock.global_compiler_lock:
            _trim_the_compiler()
            types = tuple(map(type_of, self.parameters))
            self.part.compile(types)
            result = self.part.overloads[types]
            whole, parts = result.target_context.codegen().create_library("kernel"), [result.library]
            whole.add_ir_module(wrapped(result, self.from_python))
            for part in parts:
                parts += [each for each in dict.fromkeys(part._linking_libraries) if each not in parts]
                whole._final_module.link_in(part._get_module_for_linking(), preserve=True)
            for function in whole.get_defined_functions():
                if not function.name.startswith("cicore_"):
                    function.linkage = llvm.Linkage.internal
            module, machine = whole._final_module, whole._codegen._tm
            options = llvm.create_pipeline_tuning_options(speed_level=2)
            options.loop_unrolling = options.loop_interleaving = False  # the loops are short, and compile far sooner
            options.loop_vectorization = options.slp_vectorization = False
            passes = llvm.create_pass_builder(machine, options)
            passes.getModulePassManager().run(module, passes)
            for function in module.functions:
                if function.is_declaration and not _IN_EVERY_PYTHON.fullmatch(function.name):
                    raise TypeError(f"a kernel calls {function.name}, which a process without Numba may lack")
            return cast(bytes, machine.emit_object(module))
