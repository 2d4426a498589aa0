"""Only a Python is launched to compile, and only for as long as that is of use. Without one, solving goes on."""

import json
import os
import re
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pytest

import cicore
from verification.fast.toy import SOURCE, applied, toy


def refusal():
    """Why the toy kernel cannot be had. However often it is asked for, one warning says the same."""
    with pytest.warns(RuntimeWarning, match="far more slowly") as said, pytest.raises(cicore.MissingExtraError):
        applied(toy())
    cause = str(said[0].message).partition(" because ")[2]
    with warnings.catch_warnings(action="error"), pytest.raises(cicore.MissingExtraError, match=re.escape(cause)):
        applied(toy())
    return cause


@pytest.fixture
def host(source, monkeypatch):
    """Python is embedded in another program."""
    program = source.with_name("MATLAB.exe")
    program.touch(0o755)
    monkeypatch.setattr(sys, "executable", str(program))


def test_in_a_host_program_the_python_that_it_embeds_compiles(host, started):
    assert applied(toy()) == 20
    assert [Path(process.args[0]).name[:6] for process in started] == ["python"]


def test_a_host_program_with_no_python_beside_it_launches_nothing(host, started, tmp_path, monkeypatch):
    for prefix in ("exec_prefix", "base_exec_prefix"):
        monkeypatch.setattr(sys, prefix, str(tmp_path))
    assert "MATLAB.exe" in refusal()
    assert not started


def test_a_compiler_that_hangs_is_ended(source, started, monkeypatch):
    monkeypatch.setattr("cicore.fast.compiling.LONGEST_WAIT", 0.2)
    source.with_name("hold").touch()
    assert "after 0.2 seconds" in refusal()
    assert [process.poll() is not None for process in started] == [True]


def test_the_wait_for_the_compiler_of_another_process_ends_too_and_its_claim_ends_with_it(
    cache, source, started, monkeypatch
):
    from cicore.fast.compiling import launch

    def start():
        return launch.start("toy_kernel", "double", cache.path_of("toy_kernel", "double"))

    monkeypatch.setattr("cicore.fast.compiling.LONGEST_WAIT", 0.2)
    source.with_name("hold").touch()
    with start() as other:
        try:
            assert "after 0.2 seconds" in refusal()
            assert started == [other]
        finally:
            other.kill()
            other.communicate()
    with start() as successor:
        successor.kill()


def test_a_compiler_that_leaves_no_code_is_not_launched_again_and_again(source, started):
    source.with_name("numba.py").write_text("import os; os._exit(0)")
    assert "without leaving any code" in refusal()
    assert len(started) == 2


def test_a_compiler_whose_code_cannot_be_kept_ends_with_its_caller(source, unwritable):
    from cicore.fast.compiling import launch

    source.with_name("hold").touch()
    with launch.start("toy_kernel", "double", None) as builder:
        try:
            while not source.with_name("compiling").exists():
                assert builder.poll() is None
                time.sleep(0.02)
            builder.stderr.close()  # as the system does when the caller ends
            assert builder.wait(60) == 1
        finally:
            builder.kill()


@pytest.mark.parametrize("version", ["0.61.0", "0.69.0rc1", "1.0.0"])
def test_a_numba_that_is_not_tested_compiles_nothing(version, source):
    source.with_name("numba.py").write_text(f"__version__ = {version!r}")
    assert f"numba is {version}" in (cause := refusal())
    assert 'pip install ".[fast]"' in cause
    assert not source.with_name("compiling").exists()


def test_a_kernel_that_needs_a_c_library_is_refused_on_every_system_and_no_install_is_advised(source):
    source.write_text(SOURCE.replace("2.0", "abs(complex(values[0], 1.0))"))
    assert "hypot" in (cause := refusal())
    assert "pip" not in cause


BROKEN = """
import json, warnings, cicore
link = cicore.Link([[1]])
problems = [cicore.CIPowerMin(link, [1], order=4, sinr=1.0), cicore.SDRPowerMin(link, sinr=1.0)]
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    solutions = [cicore.solve(problem) for problem in 2 * problems] + [cicore.prepare(problems[0])([1j])]
    try:
        cicore.solve(problems[0], "newton")
    except cicore.MissingExtraError as error:
        said = [str(warning.message) for warning in caught if "numba" in str(warning.message)]
        print(json.dumps([[s.status for s in solutions], said, str(error)]))
"""


@pytest.mark.parametrize(
    ("module", "code", "reason", "warned"),
    [
        ("sitecustomize", "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'", "NUMBA_DISABLE_JIT", 0),
        ("sitecustomize", "import sys; sys.frozen = True", "frozen application", 1),
        ("llvmlite", "raise OSError('Could not load libllvmlite')", "libllvmlite", 1),
        ("numba", "raise ImportError('Numba needs NumPy 2.1 or less')", "NumPy 2.1 or less", 1),
    ],
    ids=["switched off", "frozen", "llvmlite", "numba"],
)
def test_auto_goes_on_without_a_numba_that_does_not_work(module, code, reason, warned, tmp_path):
    (tmp_path / f"{module}.py").write_text(code)
    paths = os.pathsep.join([str(tmp_path), *sys.path])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": paths, "CICORE_WAIT": "1"}
    done = subprocess.run([sys.executable, "-c", BROKEN], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    statuses, said, error = json.loads(done.stdout)
    assert statuses == ["optimal"] * 5
    assert [reason in message for message in said] == [True] * warned
    assert reason in error
