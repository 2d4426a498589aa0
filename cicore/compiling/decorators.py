"""The decorators that make kernels.

A `kernel` is an entry point, which Python calls. It is made of `step`, `inline` and `allocating` functions, which
only compiled code may call. Nothing is compiled before an entry point's first call, and then only what it reaches.
"""

import copy
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, compiler_lock, registry

from cicore.compiling import give_up, require_numba
from cicore.compiling.cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])

# These two fastmath flags let sums fuse and vectorise. The others would break tests for NaN and inf.
_OPTIONS = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy", "no_cfunc_wrapper": True, "nopython": True}


class _PartLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is only ever linked into an entry point, which optimises it and makes the machine code.

    Numba would do both for each part, with all that the part calls, and again at each level of calls above it.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _PartCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        generator = copy.copy(self.state.targetctx.codegen())
        generator.set_env = lambda name, environment: None  # there is no machine code to point at it
        self.state.library = _PartLibrary(generator, self.state.func_id.func_qualname)
        return super().define_pipelines()


class _Part(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile a copy for each constant that is passed."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def __call__(self, *arguments: Any) -> None:
        raise TypeError(f"{self.__name__} is part of a kernel, and only compiled code can call it")


class _EntryPoint(registry.CPUDispatcher):  # type: ignore[misc]
    """Compiles its one signature when first called. From then on a call goes through Numba's C code alone."""

    parameters: tuple[Any, ...]

    def _compile_for_args(self, *arguments: Any) -> Any:
        with compiler_lock.global_compiler_lock:
            if not self.overloads:
                require_numba("a compiled method")
                try:
                    self._cache = Cache(self.py_func, self.parameters)
                    self.compile(self.parameters)
                    self.disable_compile()  # writable arrays then convert, instead of compiling another version
                except Exception as error:  # a release of Numba that has changed its internals can raise anything
                    give_up(error)
        return self


def _part(function: Function, **options: Any) -> Function:
    vars(function)["compiled_as"] = options  # for the cache's fingerprint
    options = _OPTIONS | options | {"no_cpython_wrapper": True}
    return cast(Function, _Part(function, {}, options, pipeline_class=_PartCompiler))


def step(function: Function) -> Function:
    """A part of a kernel. It may not allocate, and in return pays for no reference counts."""
    return _part(function, _nrt=False)


def inline(function: Function) -> Function:
    """As `step`, for a function too short to be worth a call."""
    return _part(function, _nrt=False, forceinline=True)


def strict(function: Function) -> Function:
    """As `inline`, with every sum taken in the order written. The checker's allowances for rounding rely on that."""
    return _part(function, _nrt=False, fastmath={"contract"}, forceinline=True)


def allocating(function: Function) -> Function:
    """A part of a kernel that may allocate arrays and return them."""
    return _part(function, _nrt=True)


def kernel(*parameters: Any, **options: Any) -> Callable[[Function], Function]:
    """An entry point for these Numba types. It releases the GIL. `options` override those that Numba is given."""

    def build(function: Function) -> Function:
        vars(function)["compiled_as"] = options
        entry = _EntryPoint(function, {}, _OPTIONS | {"nogil": True} | options)
        entry.parameters = parameters
        return cast(Function, entry)

    return build


def entry(function: Callable[..., Any], *parameters: Any) -> Callable[..., Any]:
    """As `kernel`, for a function of `views`. Those check their own types, so a call skips Numba's dispatch."""
    dispatcher: Any = kernel(*parameters, _nrt=False)(function)
    compiled: Callable[..., Any] | None = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = dispatcher._compile_for_args().overloads[parameters].entry_point
        return compiled(*arguments)

    return call


def given(dtype: str, axes: int) -> Any:
    """The type of a C-contiguous input."""
    return numba.types.Array(getattr(numba, dtype), axes, "C", readonly=True)


def filled(dtype: str, axes: int) -> Any:
    """The type of a C-contiguous output."""
    return numba.types.Array(getattr(numba, dtype), axes, "C")
