"""Compiled code is kept outside the package, and neither a damaged cache nor a broken Numba stops a solve."""

import errno
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import cicore
from verification.plugins.extras import needs

needs("numba")

from cicore.fast.compiling import cache, decorators  # noqa: E402

ROOTS = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA", "HOME", "USERPROFILE")
SOURCE = """
from cicore.fast.compiling.decorators import entry, inline, step
from cicore.fast.compiling.views import writes
FACTOR, UNUSED = 2.0, 5.0

@step
def scaled(value):
    return FACTOR * value

@step
def unused(value):
    return value - UNUSED

def double(values):
    values[0] = scaled(values[0])

double = entry(double, writes("float64", 1))
"""


def define(source=SOURCE, path="kernel.py"):
    """The kernel as a new process would meet it."""
    scope = {"__name__": __name__}
    exec(compile(source, path, "exec"), scope)
    return scope["double"]


def applied(kernel):
    kernel(values := np.array([10.0]))
    return values[0]


@pytest.fixture
def unwritable(tmp_path, monkeypatch):
    """Every place for a cache lies under a file, which stops even root."""
    (tmp_path / "file").touch()
    for name in ROOTS:
        monkeypatch.setenv(name, str(tmp_path / "file" / name))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return cache.folder()


def test_solving_writes_no_machine_code_into_the_package():
    assert cicore.solve(cicore.CIPowerMin(cicore.Link([[1]]), [1], order=4, sinr=1.0), "newton").optimal
    assert list(Path(cicore.__file__).parent.rglob("*.nb[ic]")) == []


EVERY_KIND = """
import cicore, sys
from verification.reference.cases import EXTENDED, NAMES, uneven

for name in sorted({*NAMES, *EXTENDED} - {"P11"}):
    for batch in ((), (6,)):
        problem = uneven(name, batch=batch)
        print(name, cicore.solve(problem, cicore.methods(problem)[0]).value)
"""


def test_a_new_process_runs_every_kind_of_kernel_from_the_cache_without_loading_the_compiler(capsys):
    exec(EVERY_KIND, {})
    code = EVERY_KIND + "assert 'numba.np.arraymath' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, capsys.readouterr().out), done.stderr


def test_the_first_writable_place_is_taken_without_a_temporary_file(unwritable, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(tempfile, "_get_candidate_names", None)  # Windows would try two billion of them
    assert cache.folder().parent == tmp_path / "cicore"
    assert applied(define()) == 20


@pytest.mark.parametrize(("cached", "advice"), [(True, "happens once"), (False, "set NUMBA_CACHE_DIR")])
def test_a_kernel_says_that_it_is_compiling_and_runs_with_or_without_a_cache(
    cached, advice, unwritable, tmp_path, monkeypatch, caplog
):
    if cached:
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    double = define()
    assert not caplog.text
    assert applied(double) == 20
    assert advice in caplog.text
    assert bool(list(tmp_path.rglob("*.nbc"))) == cached


def test_a_kernel_is_compiled_again_only_if_code_that_it_reaches_has_changed(folder, caplog):
    assert applied(define()) == 20
    caplog.clear()
    assert applied(define("\n\n" + SOURCE.replace("5.0", "6.0").replace("value -", "value +"), "moved.py")) == 20
    assert not caplog.text
    assert applied(define(SOURCE.replace("2.0", "3.0"))) == 30
    assert applied(define(SOURCE.replace("FACTOR *", "FACTOR +"))) == 12
    assert applied(define(SOURCE.replace("@step", "@inline"))) == 20
    assert caplog.text.count("happens once") == 3


def overwrite_code(data):
    start = data.index(b"double") + 600
    return data[:start] + bytes([255] * 64) + data[start + 64 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbi", lambda data: data[:-9]),
        ("nbc", lambda data: data[:999]),
        ("nbc", overwrite_code),
    ],
)
def test_a_damaged_file_is_named_and_replaced(suffix, damage, folder, caplog):
    applied(define())
    (path,) = folder.glob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert applied(define()) == 20
    assert str(folder) in caplog.text
    caplog.clear()
    assert applied(define()) == 20
    assert not caplog.text


def test_a_failed_write_names_the_folder_and_the_kernel_still_runs(folder, monkeypatch, caplog):
    def full(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert applied(define()) == 20
    assert str(folder) in caplog.text
    assert "No space" in caplog.text
    assert not list(folder.iterdir())


@pytest.mark.parametrize(("name", "value"), [("_get_host_cpu_name", lambda: "other"), ("_tm_features", "+other")])
def test_another_processor_gets_another_folder(name, value, folder, monkeypatch):
    monkeypatch.setattr(cache.registry.cpu_target.target_context.codegen(), name, value)
    assert cache.folder() != folder


def test_threads_that_meet_a_cold_kernel_compile_it_once(folder, caplog):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(applied, [define()] * 4)) == [20] * 4
    assert caplog.text.count("compiling") == 1


def test_a_kernel_refuses_an_array_of_another_type_even_on_its_first_call(folder):
    double, fixed = define(), np.broadcast_to(np.ones(4), 4)
    for wrong in (np.ones(4)[::2], np.ones((1, 4)), np.ones(4, int), np.ones(4, "f4"), np.ones(4, ">f8"), fixed, [1.0]):
        with pytest.raises(TypeError, match="expected a C-contiguous"):
            double(wrong)
    with pytest.raises(TypeError, match="only compiled code"):
        decorators.step(lambda: 0)()


BROKEN = """
import json, sys, warnings
class Refusal:
    def find_spec(self, name, *rest):
        if name == {module!r}:
            raise {error}
sys.meta_path.insert(0, Refusal())
{sabotage}
import cicore
link = cicore.Link([[1]])
problems = [cicore.CIPowerMin(link, [1], order=4, sinr=1.0), cicore.SDRPowerMin(link, sinr=1.0)]
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    solutions = [cicore.solve(problem) for problem in 2 * problems]
    try:
        cicore.solve(problems[0], "newton")
    except cicore.MissingExtraError as error:
        said = [str(warning.message) for warning in caught if "numba" in str(warning.message)]
        print(json.dumps([[s.status for s in solutions], said, str(error)]))
"""


@pytest.mark.parametrize(
    ("module", "error", "sabotage", "reason", "warnings"),
    [
        ("", "None", "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'", "NUMBA_DISABLE_JIT", 0),
        ("llvmlite.binding", "OSError('Could not load libllvmlite')", "", "libllvmlite", 1),
        ("numba", "ImportError('Numba needs NumPy 2.1 or less')", "", "NumPy 2.1 or less", 1),
        ("", "None", "import numba; del numba.extending.unbox", "unbox", 1),
        ("", "None", "import numba; del numba.core.caching.IndexDataCacheFile", "IndexDataCacheFile", 1),
        ("", "None", "import numba; del numba.core.compiler.Compiler.define_pipelines", "did not compile", 1),
    ],
)
def test_auto_goes_on_without_a_numba_that_does_not_work(module, error, sabotage, reason, warnings, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    script = BROKEN.format(module=module, error=error, sabotage=sabotage)
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    statuses, said, refusal = json.loads(done.stdout)
    assert statuses == ["optimal"] * 4
    assert [reason in message for message in said] == [True] * warnings
    assert reason in refusal
