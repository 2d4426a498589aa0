"""Compiled code is kept outside the package, so that a read-only install works."""

from pathlib import Path

import pytest

import cicore
from cicore.solvers.kernels import compiling

ROOTS = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA", "HOME", "USERPROFILE")


@pytest.fixture
def unwritable(tmp_path, monkeypatch):
    """Every place for a cache lies under a file, which stops even root."""
    (tmp_path / "file").touch()
    for name in ROOTS:
        monkeypatch.setenv(name, str(tmp_path / "file" / name))


def test_solving_writes_no_machine_code_into_the_package():
    assert cicore.solve(cicore.CIPowerMin(cicore.Link([[1]]), [1], order=4, sinr=1.0), "newton").optimal
    assert list(Path(cicore.__file__).parent.rglob("*.nb[ic]")) == []


def test_the_first_writable_place_is_taken(unwritable, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert compiling._cache_folder().parent == tmp_path / "cicore"


@pytest.mark.parametrize(("cached", "advice"), [(True, "happens once"), (False, "set NUMBA_CACHE_DIR")])
def test_a_kernel_says_that_it_is_compiling_and_runs_with_or_without_a_cache(
    cached, advice, unwritable, tmp_path, monkeypatch, caplog
):
    if cached:
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "_FOLDER", compiling._cache_folder())

    @compiling.kernel(compiling.filled("float64", 1))
    def double(values):
        values[0] *= 2

    double(values := cicore.from_db([10.0]))
    assert values.tolist() == [20.0]
    assert advice in caplog.text
    assert bool(list(tmp_path.rglob("*.nbc"))) == cached
