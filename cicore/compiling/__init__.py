"""How Numba compiles the kernels of the solvers and of the checker. It holds no mathematics.

This module imports without Numba, and says whether it works. `decorators`, `cache` and `lanes` need it.
"""

import functools
import importlib
import warnings

from cicore.errors import MissingExtraError


@functools.cache
def _obstacle() -> str | None:
    """Why nothing can be compiled, or None. A Numba that is installed but broken gets one warning."""
    try:
        if importlib.import_module("numba").config.DISABLE_JIT:
            return "NUMBA_DISABLE_JIT switches off. Unset that variable"
        importlib.import_module(f"{__name__}.decorators")
    except Exception as error:  # a library that does not load raises OSError, and a wrong NumPy almost anything
        if isinstance(error, ModuleNotFoundError) and error.name == "numba":
            return f'did not import ({error}). In a checkout of cicore, run: pip install ".[fast]"'
        reason = (
            f"is installed but did not import ({type(error).__name__}: {error}). "
            'In a checkout of cicore, run: pip install --upgrade ".[fast]" numba'
        )
        warnings.warn(f"cicore goes on far more slowly without numba, which {reason}", RuntimeWarning, stacklevel=2)
        return reason
    return None


def available() -> bool:
    """Whether kernels can be compiled. The first call imports Numba."""
    return _obstacle() is None


def require_numba(feature: str) -> None:
    """Raise `MissingExtraError`, with the reason and the remedy, unless kernels can be compiled."""
    if reason := _obstacle():
        raise MissingExtraError(f"{feature} needs numba, which {reason}")
