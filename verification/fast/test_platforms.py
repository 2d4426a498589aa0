"""Kernels need nothing that Windows, macOS or Linux lacks, and what they need of Numba is written down."""

import math
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import cicore
from verification.fast import emission

ROOT = Path(__file__).parents[2]

KINDS = ("driver.symbols", "kernels.repeats.once_each", "kernels.active_set.lockstep.least_power")
"""One that Python calls, with the checker; one that calls another; and a solver. `.ci/run` emits all the kernels."""


def test_each_kind_of_kernel_needs_only_what_every_system_has():
    command = [sys.executable, "-m", emission.__name__, *KINDS]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.splitlines() == [f"{name}: every system has what it needs" for name in KINDS], done.stderr


def test_a_call_that_only_the_object_file_shows_is_found_for_each_system():
    import llvmlite.binding as llvm

    module = llvm.parse_assembly(
        "define double @cicore_run(double %a, double %b) { %remainder = frem double %a, %b  ret double %remainder }"
    )
    assert emission.lacking(module) == {system: ["fmod"] for system in emission.SYSTEMS}


@given(st.floats(), st.floats())
@example(3e-200, -4e-200)
@example(1e308, 1e308)
@example(5e-324, 0.0)
@example(math.nan, -math.inf)
def test_the_checkers_modulus_is_the_c_librarys_to_rounding(a, b):
    from cicore.fast.checker.data import modulus

    assert modulus.py_func(a, b) == pytest.approx(math.hypot(a, b), rel=2**-51, abs=5e-324, nan_ok=True)


def test_the_numbas_that_may_compile_are_those_that_the_extra_allows():
    from cicore.fast.compiling.builder import TESTED

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["optional-dependencies"]["fast"] == ["numba>={},<{}".format(*TESTED)]


def test_one_module_imports_all_of_numbas_internals():
    private = re.compile(r"^\s*(from|import) numba\.(?!extending|types)|^\s*from numba import .*\bcore\b", re.MULTILINE)
    sources = Path(cicore.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if private.search(path.read_text(encoding="utf-8"))] == ["internals.py"]
