"""The exceptions and warnings that cicore raises."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the argument, what came and what was expected."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency. The message gives the install command."""


class SolveWarning(RuntimeWarning):
    """Some problems ended "failed": neither a feasible point nor a certificate of infeasibility was found."""


def require(module: str, *, extra: str, feature: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{feature} needs {module.partition('.')[0]}, which did not import ({error}). "
            f'In a checkout of cicore, run: pip install ".[{extra}]"'
        ) from error
