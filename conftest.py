"""Plugins are named here, at the root, so that their options work whichever folder pytest is pointed at."""

import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and the cores are for other tests
os.environ.setdefault("CICORE_WAIT", "1")  # so that which method "auto" takes does not depend on the cache

pytest_plugins = [
    "verification.plugins.extras",
    "verification.plugins.windows",
    "verification.plugins.coverage",
    "verification.plugins.claims",
    "verification.implementation.plugin",
]
collect_ignore = ["benchmarks", "mutants"]  # benchmarks run only when asked for by name


def pytest_addoption(parser):
    parser.addoption("--processes", type=int, default=1, help="another name for pytest-xdist's -n; ignored without it")


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    option = config.option
    if option.processes > 1 and getattr(option, "numprocesses", 0) is None and not hasattr(config, "workerinput"):
        option.numprocesses = option.processes
