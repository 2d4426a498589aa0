"""A run that is shared among processes reports what one process would."""

import os
import subprocess
import sys

import pytest

WAITS = """
import pathlib, time

def test_waits_until_a_helper_has_begun():
    for _ in range(1200):
        if pathlib.Path("begun").exists():
            return
        time.sleep(0.1)
    raise TimeoutError
"""
"""Whichever process takes this file, another must take the next."""

EVERY_OUTCOME = """
import os, pathlib, pytest, warnings
from verification.plugins.claims import holds

def test_begins(request):
    with open("begun", "a") as file:
        file.write("helper\\n" if request.config.option.helping else "first\\n")
    if request.config.option.helping and os.environ["DIES"]:
        os._exit(0)

@pytest.mark.kkt
def test_measures():
    warnings.warn("take care", FutureWarning)
    holds("kkt", None, residual=(3e-9, 1e-6))

def test_fails():
    assert 2 + 2 == 5

def test_skips():
    pytest.skip("for a reason")

def test_lacks_a_fixture(absent): ...
"""


def shared_run(folder, *flags, dies=""):
    (folder / "pytest.ini").touch()
    (folder / "conftest.py").write_text(
        "import time\n\ndef pytest_collection_finish(session):\n"
        "    time.sleep(1 if session.config.option.helping else 0)\n"
    )
    (folder / "test_a.py").write_text(WAITS + "\ndef test_last(): ...\n")
    (folder / "test_b.py").write_text(EVERY_OUTCOME)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    environment |= {"DIES": dies, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    plugins = ("-p", "verification.sharing", "-p", "verification.plugins.claims")
    command = (sys.executable, "-m", "pytest", *plugins, "--processes", "2", "-ra", *flags)
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize(("dies", "runners"), [("", ["helper"]), ("yes", ["helper", "first"])])
def test_every_outcome_is_reported_once_even_if_the_helper_dies(tmp_path, dies, runners):
    done = shared_run(tmp_path, dies=dies)
    assert (tmp_path / "begun").read_text().split() == runners
    assert done.returncode == 1
    assert "1 failed, 4 passed, 1 skipped, 1 warning, 1 error in" in done.stdout
    for shown in ("assert (2 + 2) == 5", "for a reason", "fixture 'absent' not found", "1  3.0e-09  1.0e-06  holds"):
        assert shown in done.stdout
    assert "test_b.py:13: FutureWarning: take care" in done.stdout


def test_a_helper_keeps_to_the_tests_that_were_chosen(tmp_path):
    done = shared_run(tmp_path, "-k", "not fails and not lacks")
    assert (done.returncode, (tmp_path / "begun").read_text()) == (0, "helper\n")
    assert "4 passed, 1 skipped, 2 deselected, 1 warning in" in done.stdout


def test_no_warning_is_shown_twice(tmp_path):
    """Both processes collect this file, and the helper runs it before another."""
    (tmp_path / "test_after_a.py").write_text(
        "import warnings\n\nwarnings.warn('collected')\n\ndef test_warns():\n    warnings.warn('ran')\n"
    )
    done = shared_run(tmp_path, "-k", "not fails and not lacks")
    assert (done.returncode, (tmp_path / "begun").read_text()) == (0, "helper\n")
    assert "5 passed, 1 skipped, 2 deselected, 3 warnings in" in done.stdout
