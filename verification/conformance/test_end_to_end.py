"""The two routes as a user runs them: real processes, started in a folder outside the checkout."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import cicore
from cicore.conformance.cases.choices import Choices
from cicore.conformance.cases.suite import standard_cases
from cicore.conformance.grading.accuracy import Accuracy
from cicore.exchange.cases import FORMULATIONS
from cicore.exchange.vectors import inputs
from cicore.model.problems import PROBLEMS
from verification.conformance import radar_free
from verification.conformance.answering import PRECODERS, by_problem, run, scorecard
from verification.conformance.processes import ROOT, python, suite, verdicts
from verification.conformance.wrong import UNKNOWN
from verification.implementation.adapters import Implementation, load
from verification.implementation.failures import snippet
from verification.implementation.plugin import suite_path
from verification.implementation.search import declines, on_vectors, search
from verification.plugins.extras import needs

needs_octave = pytest.mark.skipif(
    shutil.which("octave") is None, reason="Octave is not installed (on Debian: apt install octave)"
)


def test_the_example_adapter_passes_what_it_covers_and_nothing_else_runs(tmp_path):
    shutil.copy(ROOT / "examples/my_precoder.py", tmp_path)
    done = suite(tmp_path, "my_precoder.py:adapter", "-v")
    assert done.returncode == 0, done.stdout
    assert verdicts(done.stdout) == dict.fromkeys(PRECODERS, "not covered") | {"CIPowerMin": "passed"}
    assert set(re.findall(r"(test_\w+\.py)::", done.stdout)) == {"test_conformance.py"}
    assert "test_units_do_not_matter" not in done.stdout


def test_a_failure_is_shrunk_diagnosed_and_reproduced_by_its_snippet(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/printed.py").write_text(
        "import cicore\n\ndef solve(problem):\n"
        "    solution = cicore.solve(problem)\n    return None if solution.infeasible else -solution.x\n"
    )
    done = suite(tmp_path, "lab.printed:solve", "-k", "CIPowerMin and (vector_is or spare)", "--tolerance", "1e-3")
    assert (done.returncode, verdicts(done.stdout)) == (1, {"CIPowerMin": "failed"})
    assert "Diagnosis [sign]" in done.stdout
    shrunk = done.stdout.partition("_ test_with_antennas_to_spare")[2]
    assert "violated: user 0 hears its symbol on the wrong side of a decision boundary" in shrunk
    assert "\nin CIPowerMin with N=2, K=1, M=1" in shrunk
    script = re.search(r"^import cicore, numpy$.*?tol=0\.001\)\)$", shrunk, re.MULTILINE | re.DOTALL)[0]
    again = python(tmp_path / "lab", "-c", script)
    assert "not feasible, violation=2 at user 0" in again.stdout, again.stderr


def test_the_tolerance_that_pytest_names_passes_the_failures_of_every_test(tmp_path):
    """The random problems, whose ids the solver cannot see, are told from the vectors by being asked later."""
    (tmp_path / "early.py").write_text(
        "import os, cicore\n\ndef solve(problem):\n"
        "    short = 0.0015 if 'vector' in os.environ['PYTEST_CURRENT_TEST'] else 0.0055\n"
        "    x = cicore.solve(problem, 'conic').x\n"
        "    return x * (1 - short * abs(problem.link.H[0, 0].real / problem.link.H[0, 0]))\n"
    )
    flags = ("--problems", "CIPowerMin", "--no-radar", "--no-infeasible", "--count", 8, "-k", "vector_is or spare")
    done = suite(tmp_path, "early.py:solve", *flags)
    assert re.findall(r"--tolerance (\S+), (all)", " ".join(done.stdout.split())) == [("0.006", "all")], done.stdout


def test_the_command_that_pytest_suggests_needs_no_relative_path(monkeypatch):
    def on_another_drive(path):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", on_another_drive)
        path = suite_path()
    assert path == (ROOT / "verification").as_posix()


def test_nothing_is_solved_for_a_formulation_that_is_declined(monkeypatch):
    def only_one_size(problem):
        if problem.link.H.shape != (11, 5):
            raise NotImplementedError

    monkeypatch.setattr("cicore.conformance.cases.scenarios.solved", None)
    for name in PROBLEMS.keys() & FORMULATIONS:
        assert bool(declines(Implementation(radar_free.adapter.right), name, Accuracy(), Choices()))
        assert not declines(Implementation(only_one_size), name, Accuracy(), Choices())


def test_a_solver_with_no_test_for_infeasibility_passes_once_those_problems_are_left_out():
    never, feasible = Implementation(UNKNOWN["never_infeasible"]), Choices(infeasible=False)
    kept = on_vectors(never, "CIPowerMin", Accuracy(), choices=feasible)
    assert [r.case for r in kept] == [r.case for r in on_vectors(never, "CIPowerMin", Accuracy()) if r.passed]
    found = search(never, "CIPowerMin", "crowded", Accuracy(), shrink=False, choices=feasible, effort=0.5)
    assert (found.failure, found.answered >= 10, feasible.allows("infeasible")) == (None, True, False)


def test_frames_of_strict_phase_are_set_when_they_are_asked_for(tmp_path):
    needs("ecos")
    (tmp_path / "frames.py").write_text(
        "from verification.oracles import independent\n\ndef solve(problem):\n"
        "    assert problem.strict and problem.block\n"
        "    if problem.objective != 'sinr':\n        raise NotImplementedError\n"
        "    return independent.solve(problem)\n"
    )
    done = suite(tmp_path, "frames.py:solve", "--strict", "--block", "--no-infeasible", "--count", 3, "-k", "vector")
    assert (done.returncode, "CISinrMax                 passed" in done.stdout) == (0, True), done.stdout
    assert "CILeastSquares            not covered" in done.stdout


def test_an_implementation_that_covers_nothing_fails(tmp_path):
    (tmp_path / "idle.py").write_text("def solve(problem):\n    raise NotImplementedError\n")
    done = suite(tmp_path, "idle.py:solve", "--extreme", "-k", "CIPowerMin and vector", "-v")
    assert (done.returncode, verdicts(done.stdout)) == (1, {"CIPowerMin": "not covered"})
    assert "covers nothing" in done.stdout
    assert "link_budget_scale" in done.stdout


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("mine.py", "expected package.module:function"),
        ("absent.py:solve", "there is no file"),
        ("no_such_module:solve", "ModuleNotFoundError"),
        ("mine.py:solv", "it has solve"),
        ("mine.py:size", "expected a function"),
        ("broken.py:solve", "ZeroDivisionError"),
    ],
)
def test_an_implementation_that_cannot_be_loaded_is_refused_with_the_cause(name, message, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text("size = 3\ndef solve(problem): ...\n")
    (tmp_path / "broken.py").write_text("1 / 0\n")
    with pytest.raises(cicore.InputError, match=message):
        load(name, tmp_path)


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (lambda problem: 1 / 0, "error"),
        (lambda problem: sys.exit(0), "error"),
        (lambda problem: cicore.solve(problem), "unreadable"),
        (lambda problem: (problem.link.H[:, 0], 1.0), "unreadable"),
        (lambda problem: problem.link.H, "misshapen"),
        (lambda problem: problem.link.H[:, :1].tolist(), "point"),
    ],
)
def test_whatever_a_function_does_becomes_an_answer_or_a_fault(function, kind):
    assert Implementation(function).answer(standard_cases("CIPowerMin")[1].problem).kind == kind


@pytest.mark.parametrize("name", PRECODERS)
def test_a_snippet_rebuilds_its_problem_exactly(name, capsys):
    problem = max(standard_cases(name), key=lambda case: ("mixed" in case.id, "unequal_noise" in case.id)).problem
    scope = {}
    exec(snippet(problem, Implementation(None, setup="implementation = lambda problem: None"), 1e-4), scope)
    assert type(scope["problem"]) is type(problem)
    np.testing.assert_equal(inputs(scope["problem"]), inputs(problem))
    assert "cicore: Solution(" in capsys.readouterr().out


def octave(folder, code):
    done = subprocess.run(["octave", "--no-gui", "--norc", "--quiet", "--eval", code], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")


@pytest.fixture
def client(tmp_path):
    shutil.copytree(ROOT / "examples/octave", tmp_path, dirs_exist_ok=True)
    assert run("vectors", tmp_path / "vectors.mat")[0] == 0
    return tmp_path


@needs_octave
def test_the_octave_client_passes_the_round_trip_however_octave_saves_its_answers(client):
    octave(
        client,
        "answer_vectors('vectors.mat', 'answers.mat'); load answers.mat; save text.mat answers; "
        "for k = 1:numel(answers), answers(k).answer = single(answers(k).answer.'); end; "
        "answers = num2cell(answers); save -v6 cells.mat answers",
    )
    done = python(client, "-m", "cicore", "check", "vectors.mat", "answers.mat")
    count = len(standard_cases("CIPowerMin"))
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"PASSED: {count} passed, 0 failed" in done.stdout
    for name in ("text.mat", "cells.mat"):
        assert by_problem(scorecard(client / "vectors.mat", client / name), "passed")["CIPowerMin"] == count


@needs_octave
def test_the_octave_client_with_a_conjugating_transpose_is_told_so(client):
    solver = client / "ci_precoder.m"
    solver.write_text(solver.read_text().replace("H.'", "H'"))
    octave(client, "answer_vectors('vectors.mat', 'answers.mat')")
    (diagnosis,) = by_problem(scorecard(client / "vectors.mat", client / "answers.mat"), "diagnoses")["CIPowerMin"]
    assert diagnosis["finding"] == "h^H is used for h^T"


@needs_octave
def test_the_radar_free_example_passes_and_its_documented_slip_is_named(tmp_path):
    shutil.copytree(ROOT / "examples/octave", tmp_path, dirs_exist_ok=True)
    solver, simulate = tmp_path / "min_power_precoder.m", "rand('state', 0); randn('state', 0); simulate('mine.mat')"
    octave(tmp_path, simulate)
    status, out, _ = run("certify", tmp_path / "mine.mat", "--order", 8, "--sinr-db", 10)
    assert (status, "PASSED: 200 passed" in out) == (0, True), out

    solver.write_text(solver.read_text().replace("sin(psi) * ones", "cos(psi) * ones"))
    octave(tmp_path, simulate)
    status, out, _ = run("certify", tmp_path / "mine.mat", "--order", 8, "--sinr-db", 10)
    shown = re.search(r"```text\n(.*?)```", (ROOT / "docs/checking.md").read_text("utf-8"), re.DOTALL)[1]
    assert (status, [line for line in shown.splitlines() if line != "..." and line not in out]) == (1, [])


@needs_octave
def test_an_octave_solver_that_ignores_the_radar_passes_the_cases_without_one(tmp_path):
    shutil.copytree(ROOT / "examples/octave", tmp_path, dirs_exist_ok=True)
    client = tmp_path / "answer_vectors.m"
    call = "min_power_precoder(in.H, in.symbols, 8, sqrt(in.sinr .* in.user_noise))"
    text, count = re.subn(r"ci_precoder\(.*\)", call, client.read_text())
    client.write_text(text)
    flags = ("--problems", "CIPowerMin", "--no-radar", "--order", 8, "--count", 18)
    assert (count, run("vectors", tmp_path / "vectors.mat", *flags)[0]) == (1, 0)
    octave(tmp_path, "answer_vectors('vectors.mat', 'answers.mat')")
    assert by_problem(scorecard(tmp_path / "vectors.mat", tmp_path / "answers.mat"), "passed") == {"CIPowerMin": 18}
