"""How Numba compiles the kernels of the solvers and of the checker. It holds no mathematics.

This module imports without Numba, and says whether it works. The others here need it, and lean on its internals.
"""

import functools
import importlib
import threading
import warnings
from typing import NoReturn

from cicore.errors import MissingExtraError

_REMEDY = 'In a checkout of cicore, run: pip install --upgrade ".[fast]"'
_faults: list[str] = []
_reporting = threading.Lock()


def _broken(what: str, error: Exception) -> str:
    """Record that the installed Numba does not work, and warn the first time."""
    with _reporting:
        if not _faults:
            detail = " ".join(str(error).split())[:300]
            _faults.append(f"is installed but {what} ({type(error).__name__}: {detail}). {_REMEDY}")
            message = f"cicore goes on far more slowly without numba, which {_faults[0]}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    return _faults[0]


@functools.cache
def _obstacle() -> str | None:
    """Why the compiler cannot be loaded, or None."""
    try:
        if importlib.import_module("numba").config.DISABLE_JIT:
            return "NUMBA_DISABLE_JIT switches off. Unset that variable"
        for module in ("decorators", "lanes"):
            importlib.import_module(f"{__name__}.{module}")
    except Exception as error:  # a library that does not load raises OSError, and a wrong NumPy almost anything
        if isinstance(error, ModuleNotFoundError) and error.name == "numba":
            return f'did not import ({error}). In a checkout of cicore, run: pip install ".[fast]"'
        return _broken("did not import", error)
    return None


def available() -> bool:
    """Whether kernels can be compiled, as far as is known. The first call imports Numba."""
    return not _faults and _obstacle() is None


def require_numba(feature: str) -> None:
    """Raise `MissingExtraError`, with the reason and the remedy, unless kernels can be compiled."""
    if reason := _faults[0] if _faults else _obstacle():
        raise MissingExtraError(f"{feature} needs numba, which {reason}")


def give_up(error: Exception) -> NoReturn:
    """Raise `MissingExtraError` for a kernel that Numba failed to build. From now on it is not `available`."""
    raise MissingExtraError(f"a compiled method needs numba, which {_broken('did not compile', error)}") from error
