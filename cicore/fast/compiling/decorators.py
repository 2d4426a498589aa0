"""The decorators that make kernels.

An `entry` point is what Python calls. It is made of `step`, `inline` and `strict` functions, which only
compiled code may call. Nothing is compiled before an entry point's first call, and then only what it reaches.
"""

import copy
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, compiler_lock, registry

from cicore.fast.compiling import give_up, require_numba
from cicore.fast.compiling.cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])

# These two fastmath flags let sums fuse and vectorise. The others would break tests for NaN and inf.
_OPTIONS = {
    "fastmath": {"contract", "reassoc"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "nopython": True,
    "_nrt": False,
}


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


def _part(function: Function, **options: Any) -> Function:
    vars(function)["compiled_as"] = options  # for the cache's fingerprint
    options = _OPTIONS | options | {"no_cpython_wrapper": True}
    return cast(Function, _Part(function, {}, options, pipeline_class=_PartCompiler))


def step(function: Function) -> Function:
    """A part of a kernel. It may not allocate, and in return pays for no reference counts."""
    return _part(function)


def inline(function: Function) -> Function:
    """As `step`, for a function too short to be worth a call."""
    return _part(function, forceinline=True)


def strict(function: Function) -> Function:
    """As `inline`, with every sum taken in the order written. The checker's allowances for rounding rely on that."""
    return _part(function, fastmath={"contract"}, forceinline=True)


def entry(function: Callable[..., Any], *parameters: Any) -> Callable[..., Any]:
    """An entry point for these Numba types, which releases the GIL.

    Views check their own types, so a call skips Numba's dispatch.
    """
    compiled: Callable[..., Any] | None = None
    dispatcher = registry.CPUDispatcher(function, {}, _OPTIONS | {"nogil": True})

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(dispatcher, parameters)
        return compiled(*arguments)

    return call


def _compile(dispatcher: Any, parameters: tuple[Any, ...]) -> Callable[..., Any]:
    with compiler_lock.global_compiler_lock:
        require_numba("a compiled method")
        try:
            dispatcher._cache = Cache(dispatcher.py_func, parameters)
            return cast(Callable[..., Any], dispatcher.compile(parameters))
        except Exception as error:  # a release of Numba that has changed its internals can raise anything
            give_up(error)
