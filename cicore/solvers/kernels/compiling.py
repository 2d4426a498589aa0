"""How kernels are compiled, and where the machine code is kept.

Numba checks only a cached function's own file for changes, not the files of what it calls. So the cache
folder is named after a hash of all the kernels' source. It lies outside the package, which may be read-only.
"""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# These two fastmath flags let sums fuse and vectorise. The others would break tests for NaN and inf.
_OPTIONS = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy", "no_cfunc_wrapper": True}

_COMPILING = "cicore: compiling a solver. This can take a minute, and happens once."
_COMPILING_UNCACHED = "cicore: compiling a solver. To keep the result, set NUMBA_CACHE_DIR to a writable folder."


def _cache_folder() -> Path | None:
    """A writable folder for this source, under NUMBA_CACHE_DIR if that is set. None if there is none."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = hashlib.sha256(source + f"{numba.__version__} {sys.version}".encode()).hexdigest()[:16]
    roots = [os.environ.get(variable) for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")]
    for root in filter(None, [*roots, os.path.expanduser("~/.cache")]):
        folder = Path(root, "cicore", name)
        try:
            if folder.is_absolute():
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None


_FOLDER = _cache_folder()


def step(function: Function) -> Function:
    """Compile a part of a kernel. It may not allocate, and in return pays for no reference counts."""
    return cast(Function, numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """As `step`, for a function too short to be worth a call."""
    return cast(Function, numba.njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel(*parameters: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Compile an entry point for these Numba types, saying so if the cache is cold. It releases the GIL."""

    def build(function: Callable[..., None]) -> Callable[..., None]:
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_FOLDER)
        try:
            compiled = numba.njit(cache=_FOLDER is not None, nogil=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = previous

        class Notice(event.Listener):  # type: ignore[misc]
            def on_start(self, started: Any) -> None:
                if started.data["dispatcher"] is compiled:
                    logging.getLogger("cicore").warning(_COMPILING if _FOLDER else _COMPILING_UNCACHED)

            def on_end(self, ended: Any) -> None:
                pass

        with event.install_listener("numba:compile", Notice()):
            compiled.compile(numba.void(*parameters))
        compiled.disable_compile()  # writable arrays then convert, instead of compiling another version
        return cast(Callable[..., None], compiled)

    return build


def given(dtype: str, axes: int) -> Any:
    """The type of a C-contiguous input."""
    return numba.types.Array(getattr(numba, dtype), axes, "C", readonly=True)


def filled(dtype: str, axes: int) -> Any:
    """The type of a C-contiguous output."""
    return numba.types.Array(getattr(numba, dtype), axes, "C")
