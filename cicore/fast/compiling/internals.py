"""All that we use of Numba beyond its documented interface. No other module imports `numba.core`.

Numba would optimise each function with all that it calls, and again at each level above. Here it only translates, and
`decorators.Entry` optimises a whole kernel once, which is three to four times as quick.

Before `builder.TESTED` admits a new Numba, run verification/fast with it, and check in its source that:

    registry.CPUDispatcher             takes a `pipeline_class`, and `get_call_template` is where a call is typed
    compiler.CompilerBase, _PASSES     these passes, in this order, still take bytecode to LLVM's language
    codegen.JITCodeLibrary             `_optimize_functions` and `finalize` are all that optimise or compile a library
    _linking_libraries                 lists those that a library calls, and `_get_module_for_linking` gives their code
    set_env, _data_layout, _tm         of the code generator. The last is the host's target machine
    load_additional_registries         is what teaches the two contexts NumPy and the rest, which we leave out
    types.Function.get_call_type       depends only on the function and its arguments' types, so it may be remembered
    call_conv.call_function            returns a status and a value
    the options _nrt and no_*_wrapper  switch off reference counts, and the ways in that `wrapper` replaces

The other modules use four methods of the context that Numba hands to an intrinsic: `cast`, `get_value_type`,
`get_abi_sizeof` and `get_dummy_value`. Of llvmlite, `__init__._before_fork` takes `ffi.lib._lock._lock`.
"""

import copy
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler, compiler_lock, registry, runtime, typed_passes, untyped_passes
from numba.core.compiler_machinery import PassManager

_OPTIONS = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True, "nopython": True, "_nrt": False}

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


class _PartLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """LLVM code as Numba wrote it."""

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


class Part(registry.CPUDispatcher):  # type: ignore[misc]
    """A function that only compiled code may call. The options are those of `numba.njit`."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, {}, _OPTIONS | options, pipeline_class=_PartCompiler)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile a copy for each constant that is passed."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def __call__(self, *arguments: Any) -> None:
        raise TypeError(f"{self.__name__} is part of a kernel, and only compiled code can call it")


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


class Translation:
    """A part in LLVM's language, for arguments of these types."""

    def __init__(self, part: Any, types: tuple[Any, ...]) -> None:
        with compiler_lock.global_compiler_lock:
            _trim_the_compiler()
            part.compile(types)
        self._result = part.overloads[types]
        self.types = types
        self.context = self._result.target_context
        self.module = self.context.create_module("kernel")
        """Empty, for the functions that will `call` the part."""

    def call(self, builder: Any, values: list[Any]) -> tuple[Any, Any]:
        """Whether the part raised an exception, and what it returned."""
        function = self.context.declare_function(self.module, self._result.fndesc)
        returns = self._result.signature.return_type
        status, returned = self.context.call_conv.call_function(builder, function, returns, self.types, values)
        return status.is_error, returned

    def linked(self) -> Any:
        """`module`, with the part and all that it calls."""
        whole, parts = llvm.parse_assembly(str(self.module)), [self._result.library]
        for part in parts:
            parts += [each for each in dict.fromkeys(part._linking_libraries) if each not in parts]
            whole.link_in(part._get_module_for_linking(), preserve=True)
        return whole


def host_machine() -> Any:
    """LLVM's description of this processor, as Numba's settings amend it."""
    return registry.cpu_target.target_context.codegen()._tm
