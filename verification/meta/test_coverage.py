"""The coverage report counts examples, and fails a property that never met the case that it is about."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings

import cicore
from verification import oracles, strategies
from verification.plugins.extras import needs

SAMPLE = """
import pytest
from hypothesis import given, strategies as st
from verification.plugins.coverage import count

@pytest.mark.covers("even")
@given(st.sampled_from(range(10)))
def test_meets_its_case(n):
    count(even=n % 2 == 0, huge=n > 100)

@pytest.mark.covers("even", "huge")
@given(st.sampled_from(range(10)))
def test_never_meets_its_case(n):
    count(even=n % 2 == 0, huge=n > 100)

@pytest.mark.covers("even")
def test_forgets_to_count():
    pass

@pytest.mark.covers("first")
def test_hardly_meets_its_case():
    for n in range(100):
        count(first=n == 0)

@pytest.mark.parametrize("_", [pytest.param(x, marks=pytest.mark.covers(low=x)) for x in (0.25, 0.26)])
def test_asks_for_a_share(_):
    for n in range(8):
        count(low=n < 2)

@pytest.mark.covers("huge")
def test_is_false():
    count(huge=False)
    assert 1 == 2

@pytest.mark.parametrize("_", [pytest.param(x, marks=pytest.mark.tolerates(excused=x)) for x in (0.1, 0.09)])
def test_uses_its_exception(_):
    for n in range(10):
        count(excused=n == 0)
"""

CLAIMS = """
import pytest
from verification.plugins.claims import holds
from verification.plugins.coverage import count

class Mine:
    aliases = ("P3",)

@pytest.mark.kkt
@pytest.mark.parametrize("residual", [2e-7, 3e-7, 1e-7])
def test_holds(residual):
    count(any=True)
    holds("kkt", Mine(), tight=(residual, 1e-6), loose=(1e-3, 1e-1))
    holds("worst_case", Mine(), unmarked=(0, 1))

@pytest.mark.duality_gap
def test_breaks():
    holds("duality_gap", Mine(), gap=(1e-7, 1e-6))
    holds("duality_gap", Mine(), gap=(5e-6, 1e-6))

@pytest.mark.corollary_1
def test_measures_nothing():
    pass

@pytest.mark.detection
def test_measures_nan():
    holds("printed", Mine(), approximate=(0.11, 0.15))
    holds("detection", Mine(), fine=(0.5, 1), lost=(float("nan"), 1))
"""


def run_sample(folder, text, *flags):
    (folder / "test_sample.py").write_text(text)
    plugins = ["-p", "verification.plugins.coverage", "-p", "verification.plugins.claims"]
    if "-n" in flags:
        plugins += ["-p", needs("xdist.plugin").__name__]
    environment = {"PYTHONPATH": str(Path(__file__).parents[2]), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-rA", *plugins, *flags]
    return subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True).stdout


@pytest.mark.parametrize("workers", [[], ["-n", "2"]], ids=["one process", "xdist"])
def test_the_run_ends_with_what_it_ran_and_the_claims_as_measured_but_not_the_counts(tmp_path, workers):
    output = run_sample(tmp_path, CLAIMS, *workers)
    citation, _, *rows, _ = output.splitlines()[-10:]
    cited = (
        rf"cicore {cicore.__version__}, commit ([0-9a-f]{{7,}}(-dirty)?|unknown), \d{{4}}-\d\d-\d\d, profile quick, "
    )
    assert re.match(cited, citation)
    assert [" ".join(row[20:].split()) for row in rows] == [
        "kkt 3 3.0e-07 1.0e-06 holds P3",
        "duality_gap 2 5.0e-06 1.0e-06 FAILS P3",
        "corollary_1 0 FAILS",
        "ci_feasibility 0 not run",
        "worst_case 0 not run",
        "detection 1 nan 1.0e+00 FAILS P3",
        "detection 1 1.1e-01 1.5e-01 FAILS P3",
    ]
    assert "1/1 any" not in output


@pytest.mark.parametrize("workers", [[], ["-n", "2"]], ids=["one process", "xdist"])
def test_a_vacuous_property_fails_and_every_count_reaches_the_summary(tmp_path, workers):
    output = run_sample(tmp_path, SAMPLE, "-v", *workers)
    assert "6 failed, 3 passed" in output
    assert "PASSED test_sample.py::test_asks_for_a_share[0.25]" in output
    assert "PASSED test_sample.py::test_uses_its_exception[0.1]" in output
    assert "1 of 10 examples were excused, where 9% may be" in output
    assert "PASSED test_sample.py::test_meets_its_case" in output
    assert "  test_meets_its_case: 5/10 even, 0/10 huge" in output
    assert "vacuously: 0 of 10 examples were huge" in output
    assert "vacuously: 0 of 0 examples were even" in output
    assert "vacuously: 1 of 100 examples were first" in output
    assert "assert 1 == 2" in output
    assert "vacuously: 0 of 1 examples" not in output


def spread(link):
    """The least singular value of [H G] over the largest."""
    values = np.linalg.svd(np.hstack([link.H, oracles.radar_channel(link)]), compute_uv=False)
    return values[-1] / (values[0] or 1.0)


HARD = {
    "overloaded": lambda problem: problem.link.K > problem.link.N,
    "singular": lambda problem: spread(problem.link) < 1e-14,
    "ill-conditioned": lambda problem: 1e-9 < spread(problem.link) < 1e-4 and np.abs(problem.link.H).max() > 0.5,
    "tiny": lambda problem: 0 < np.abs(problem.link.H).max() < 1e-5,
    "null space": lambda problem: (oracles.limits(problem) == 0).any(),
}


@pytest.mark.parametrize("case", HARD)
def test_the_strategies_reach_hard_problems(case):
    search = settings(max_examples=5000, phases=[Phase.generate])
    assert HARD[case](find(strategies.problems(strategies.KINDS), HARD[case], settings=search))


@given(strategies.problems(strategies.KINDS))
def test_the_source_printed_with_a_failure_rebuilds_the_problem(problem):
    link = problem.link
    rebuilt = eval(strategies.source(problem), {"cicore": cicore, "inf": np.inf})
    assert type(rebuilt) is type(problem)
    assert np.array_equal(rebuilt.link.H, link.H)
    assert np.array_equal(oracles.thresholds(rebuilt), oracles.thresholds(problem))
    assert np.array_equal(oracles.limits(rebuilt), oracles.limits(problem))


def test_a_failure_shrinks_to_a_small_problem_with_whole_numbers():
    link = find(strategies.problems(cicore.CIPowerMin), lambda problem: problem.link.K >= 2).link
    assert link.K == 2
    assert link.N <= 3
    assert np.array_equal(link.H, link.H.round())


def test_all_the_tests_that_lack_one_package_are_listed_on_one_line_with_its_install_command(tmp_path):
    sample = "from verification.plugins.extras import needs\n" + "".join(
        f"def test_{n}(): needs('absent')\n" for n in range(3)
    )
    output = run_sample(tmp_path, sample, "-p", "verification.plugins.extras", "-rs")
    (line,) = (line for line in output.splitlines() if line.startswith("SKIPPED"))
    assert line.startswith("SKIPPED [3] ")
    assert line.endswith('verification: needs absent: pip install ".[dev]"')
