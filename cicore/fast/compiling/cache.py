"""Where a kernel's machine code is kept: outside the package, which may be read-only.

Numba's own scheme checks only a function's own file for changes, ties the code to that file's path, and trusts
what it reads. Here a folder is named after the machine, and a kernel's files after all the code that it reaches.
A file that cannot be read or written costs a compilation, and no more.
"""

import contextlib
import hashlib
import logging
import os
import sys
import types
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, registry

_LOG = logging.getLogger("cicore")


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _machine() -> tuple[object, ...]:
    """The processor and its features, as Numba will compile for them, and the tools' versions and settings."""
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    settings = [repr(getattr(numba.config, name)) for name in ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE")]
    return processor, settings, numba.__version__, llvmlite.__version__, np.__version__, sys.version


def folder() -> Path | None:
    """A writable folder for this machine, under NUMBA_CACHE_DIR if that is set. None if there is none."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    roots = [chosen and os.path.abspath(chosen), os.environ.get("XDG_CACHE_HOME"), os.environ.get("LOCALAPPDATA")]
    for root in filter(None, [*roots, os.path.expanduser("~/.cache")]):
        path = Path(root, "cicore", _digest(_machine()))
        if path.is_absolute():
            with contextlib.suppress(OSError):
                path.mkdir(parents=True, exist_ok=True)
                probe = path / uuid.uuid4().hex  # on Windows, `tempfile` retries a denied folder for hours
                probe.touch()
                probe.unlink()
                return path
    return None


def _describe(value: Any, scope: dict[str, Any], seen: set[int]) -> Iterator[object]:
    """All that the compiler reads of a value: its bytecode, and the functions and constants which that names."""
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)
    if isinstance(value, types.CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        named = [scope[name] for name in value.co_names if name in scope]
        modules = [vars(m) for m in named if isinstance(m, types.ModuleType) and m.__name__.startswith("cicore")]
        members = [module[name] for module in modules for name in value.co_names if name in module]
        yield from _describe((*value.co_consts, *named, *members), scope, seen)
    elif isinstance(value, types.FunctionType):
        yield value.__module__, value.__qualname__, getattr(value, "compiled_as", None)
        if id(value) not in seen and value.__module__.partition(".")[0] not in ("numpy", "numba", "llvmlite"):
            seen.add(id(value))
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from _describe((value.__code__, value.__defaults__, *cells), value.__globals__, seen)
    elif isinstance(value, tuple):
        yield len(value)
        for item in value:
            yield from _describe(item, scope, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, int | float | complex | str | bytes | np.generic | numba.types.Type):
        yield repr(value)
    else:
        yield getattr(value, "__name__", type(value).__name__), getattr(value, "_fields", None)


def fingerprint(function: Any, parameters: tuple[Any, ...]) -> str:
    """A name that changes with this kernel's code and with this package, but not with where or when they were saved."""
    package = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return _digest(package, parameters, *_describe(function, {}, set()))


class Cache(caching.NullCache):  # type: ignore[misc]
    """One kernel's files, in the form in which a Numba dispatcher asks for them."""

    def __init__(self, function: Any, parameters: tuple[Any, ...]) -> None:
        self._folder = folder()
        name = f"{function.__name__}-{fingerprint(function, parameters)}"
        self._files = self._folder and caching.IndexDataCacheFile(str(self._folder), name, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None after saying that it will be compiled.

        Numba's own cache would first load the whole compiler and its runtime, which no kernel here calls.
        """
        if not self._files:
            _LOG.warning("cicore: compiling a solver. To keep the result, set NUMBA_CACHE_DIR to a writable folder.")
            return None
        try:
            if saved := self._files.load("kernel"):
                checksum, parts = saved
                if checksum != _checksum(parts):
                    raise ValueError("wrong checksum")
                return compiler.CompileResult._rebuild(context, *parts)
            _LOG.warning("cicore: compiling a solver. This takes some seconds, and happens once.")
        except Exception as error:  # a damaged file can raise anything
            _LOG.warning("cicore: compiling a solver again, as its files in %s are damaged (%r).", self._folder, error)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._files:
            try:
                parts = result._reduce()
                self._files.flush()  # saving reads the index, which may be the damaged file
                self._files.save("kernel", (_checksum(parts), parts))
            except OSError as error:
                _LOG.warning(
                    "cicore: could not keep a compiled solver in %s (%s), so the next run will compile it again. "
                    "Make room there, or set NUMBA_CACHE_DIR to another folder.",
                    *(self._folder, error),
                )


def _checksum(parts: tuple[Any, ...]) -> bytes:
    """Of the machine code and the bitcode, which LLVM would load unchecked."""
    return hashlib.sha256(b"".join(parts[0][2])).digest()
