"""These tests skip without Numba. The fixtures give a test a kernel, a cache and a compiler of its own."""

import subprocess

import pytest

from verification.fast.toy import installed
from verification.plugins.extras import needs

ROOTS = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA", "HOME", "USERPROFILE")


@pytest.fixture(autouse=True, scope="session")
def _compiled_code():
    needs("numba")


@pytest.fixture
def cache():
    from cicore.fast.compiling import cache

    return cache


@pytest.fixture
def source(tmp_path, monkeypatch):
    """The toy kernel's file, in a process that has an empty cache and has complained of nothing yet."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("cicore.fast.compiling._said", set())
    monkeypatch.setattr("cicore.fast.compiling._faults", [])
    return installed(tmp_path)


@pytest.fixture
def unwritable(source, monkeypatch):
    """Every place for a cache lies under a file, which stops even root."""
    for name in ROOTS:
        monkeypatch.setenv(name, str(source / name))


@pytest.fixture
def started(monkeypatch):
    """The processes that the test starts."""
    processes = []

    class Recorded(subprocess.Popen):
        def __init__(self, *command, **how):
            super().__init__(*command, **how)
            processes.append(self)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    return processes
