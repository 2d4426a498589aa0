"""The exceptions and warnings that cicore raises."""

import importlib
import inspect
import warnings
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the argument, what came and what was expected."""


class ArgumentError(InputError, TypeError):
    """An argument that this problem does not take, or one that it needs and did not get."""


class InputWarning(UserWarning):
    """An argument was changed, or has no effect. The message says which, and what to do about it."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency. The message gives the install command."""


class SolveWarning(RuntimeWarning):
    """Some problems ended "failed", or are too ill-conditioned for their answers to be called optimal."""


def caution(message: str) -> None:
    """Give an `InputWarning` at the user's own line. cicore's tools restate problems freely, and get none."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("cicore.errors", "cicore.model.")):
        frame, level = frame.f_back, level + 1
    if frame and not frame.f_globals.get("__name__", "").startswith("cicore."):
        warnings.warn(message, InputWarning, stacklevel=level)


def require(module: str, *, extra: str, feature: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{feature} needs {module.partition('.')[0]}, which did not import ({error}). "
            f'In a checkout of cicore, run: pip install ".[{extra}]"'
        ) from error
