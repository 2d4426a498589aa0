"""Tests that need more than the core's packages skip without them, and say how to install what is missing."""

import importlib
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

COMPILED = ("newton", "duality")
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


def needs_what_is_asked_for(message, hidden=()):
    """Skip if this message of cicore's asks for an extra that is not installed, unless the test itself hid it."""
    __tracebackhide__ = True
    if "needs the folder cicore/fast" in message and not find_spec("cicore.fast"):
        pytest.skip("needs the folder cicore/fast")
    for package in re.findall(r"needs (\w+), which", message):
        if package in EXTRAS and package not in sys.modules and package not in hidden:
            needs(package)


def _skip_if_an_extra_is_missing():
    from cicore import MissingExtraError  # not at the top, since the oracles import this file

    try:
        return (yield)
    except MissingExtraError as error:
        needs_what_is_asked_for(str(error))
        raise


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    return (yield from _skip_if_an_extra_is_missing())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    if hasattr(item, "callspec") and str(item.callspec.params.get("method")) in COMPILED:
        needs("numba")  # before Hypothesis takes the refusal for a failure, and shrinks it
    return (yield from _skip_if_an_extra_is_missing())


@pytest.hookimpl(tryfirst=True)
def pytest_terminal_summary(terminalreporter):
    """Give the skips for one missing package the same place, so that pytest lists them on one line."""
    for report in terminalreporter.stats.get("skipped", ()):
        if "pip install" in (reason := report.longrepr[2]):
            report.longrepr = (str(Path(__file__).parents[1]), None, reason)
