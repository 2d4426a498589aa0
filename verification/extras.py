"""Tests that need more than the core's packages skip without them, and say how to install what is missing."""

import importlib
import sys

import pytest

from cicore import MissingExtraError

EXTRAS = {
    "numba": "fast",
    "llvmlite": "fast",
    "rich": "cli",
    "h5py": "cli",
    "matplotlib": "plot",
    "dask": "cluster",
    "distributed": "cluster",
    "flint": "prove",
}


def needs(module):
    """Import and return `module`. Without it, skip the test, or the whole file if this is called at its top level.

    A package that is installed but broken is an error, and no reason to skip.
    """
    __tracebackhide__ = True
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
    pytest.skip(f'needs {package}: pip install ".[{EXTRAS.get(package, "dev")}]"', allow_module_level=True)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A test also skips when cicore itself asks for an extra that is not installed, as `method="newton"` does."""
    try:
        return (yield)
    except MissingExtraError as error:
        package = (getattr(error.__cause__, "name", None) or "").partition(".")[0]
        if package in EXTRAS and package not in sys.modules:
            needs(package)
        raise


pytest_runtest_setup = pytest_runtest_call
