"""A radar-free solver gets the right verdict and diagnosis from `certify`, from `check` and under pytest."""

import json
import re
import shlex

import numpy as np
import pytest

import cicore
from cicore.conformance.grading.references import read_vectors
from verification.conformance import radar_free
from verification.conformance.answering import by_problem, named, record, run, save, scorecard
from verification.conformance.processes import ROOT, python, verdicts

ANY, EIGHT = "--no-radar", "--no-radar --order 8 --count 18"
SOLVERS = {
    "right": (None, ANY),
    "no_tan": ("tan-omitted", EIGHT),
    "qpsk_angles": ("sector-angle", EIGHT),
    "conjugated": ("conjugate-channel", EIGHT),
    "transposed": ("transposed-channel", "--no-radar --order 8 -N 4 -K 4 --count 9"),
    "too_loud": ("wrong-scale", ANY),
    "short_table": ("some-orders", ANY),
    "first_symbol": ("first-user-only", EIGHT),
    "impatient": ("stopped-early", EIGHT),
}
"""Each solver's diagnosis, and the flags that choose cases for it."""


def certified(folder, solver, order):
    N = 4 if solver == "transposed" else 6
    H, symbols = cicore.rayleigh(N, 4, batch=40, seed=0).H, cicore.random_symbols(order, (40, 4), seed=1)
    x = [getattr(radar_free, solver)(*pair, order, np.full(4, 10**0.6)) for pair in zip(H, symbols, strict=True)]
    np.savez(folder / "mine.npz", H=H, symbols=symbols, x=x)
    flags = ("--order", order, "--sinr-db", 12, "--axes", "H=BNK", "--json")
    status, out, err = run("certify", folder / "mine.npz", *flags)
    assert status in (0, 1), err
    assert status == (not json.loads(out)["passed"])
    return json.loads(out)


@pytest.mark.parametrize("solver", [solver for solver in SOLVERS if solver != "short_table"])
def test_certify_names_the_mistake_in_a_users_own_file(solver, tmp_path):
    card, diagnosis = certified(tmp_path, solver, 8), SOLVERS[solver][0]
    assert (card["passed"], named(card["diagnoses"])) == (not diagnosis, [(diagnosis,)] if diagnosis else [])
    if excess := {"no_tan": -20 * np.log10(np.tan(np.pi / 8)), "too_loud": 1.46}.get(solver):
        assert card["median_gap_db"] == pytest.approx(excess, abs=1e-4)
        assert f"{excess:.2f} dB too much power" in card["diagnoses"][0]["finding"]


def test_certify_sees_one_order_at_a_time_and_invents_no_cause_for_the_wrong_one(tmp_path):
    assert certified(tmp_path, "short_table", 4)["passed"]
    card = certified(tmp_path, "short_table", 8)
    assert (card["passed"], card["diagnoses"]) == (False, [])


def checked(folder, function, *flags):
    assert run("vectors", folder / "v.json", *flags)[0] == 0
    records = [record(case, function) for case in read_vectors(folder / "v.json")]
    return scorecard(folder / "v.json", save(folder / "a.json", records))


@pytest.mark.parametrize("solver", SOLVERS)
def test_check_names_the_mistake_on_cases_made_to_order(solver, tmp_path):
    diagnosis, flags = SOLVERS[solver]
    card = checked(tmp_path, getattr(radar_free.adapter, solver), "--problems", "CIPowerMin", *flags.split())
    assert by_problem(card, "verdict") == {"CIPowerMin": "failed" if diagnosis else "passed"}
    assert named(card["problems"][0]["diagnoses"]) == ([(diagnosis,)] if diagnosis else [])


def test_a_pass_on_one_case_is_inconclusive_and_its_advice_leads_to_a_verdict(tmp_path):
    card = checked(tmp_path, radar_free.careless, "--problems", "CIPowerMin")
    (found,) = card["problems"]
    assert (card["passed"], found["verdict"], found["passed"]) == (False, "inconclusive", 1)
    assert {"tan-omitted", "inr-ignored"} <= set(found["uncaught"])
    assert "the sector angle is π/4 for every order" in found["uncaught_forms"]
    status, out, _ = run("check", tmp_path / "v.json", tmp_path / "a.json")
    assert (status, found["suggestion"] in out, "INCONCLUSIVE" in out) == (1, True, True)
    for flags in ("--no-radar", "--no-radar --order 4"):  # one case cannot show that it keeps to one order
        assert found["suggestion"].endswith(f"--problems CIPowerMin {flags}")
        card = checked(tmp_path, radar_free.careless, *shlex.split(found["suggestion"])[3:], "--count", 8)
        (found,) = card["problems"]
    assert (found["verdict"], found["passed"], "tan-omitted" in found["uncaught"]) == ("passed", 8, True)


@pytest.fixture(scope="module")
def sessions(tmp_path_factory):
    """(exit status, output) of pytest for each solver. One process runs them all, and so draws each problem once."""
    runs = {f"adapter.{solver}": flags for solver, (_, flags) in SOLVERS.items()} | {"careless": ""}
    script = f"""
import pytest
for name, flags in {runs!r}.items():
    subject = "verification.conformance.radar_free:" + name
    chosen = ["--implementation", subject, "--problems", "CIPowerMin", *flags.split()]
    quick = ["-k", "vector or spare" if name in ("adapter.right", "adapter.too_loud", "careless") else "vector"]
    print("\\nexit status", int(pytest.main([{str(ROOT)!r}, "-p", "no:cacheprovider", *chosen, *quick])))
"""
    done = python(tmp_path_factory.mktemp("elsewhere"), "-c", script)
    parts = re.findall(r"(.*?)\nexit status (\d)", done.stdout, re.DOTALL)
    return {name.rpartition(".")[2]: (int(status), out) for name, (out, status) in zip(runs, parts, strict=True)}


@pytest.mark.parametrize("solver", SOLVERS)
def test_pytest_names_the_mistake(solver, sessions):
    (status, out), diagnosis = sessions[solver], SOLVERS[solver][0]
    assert (status, verdicts(out)) == (bool(diagnosis), {"CIPowerMin": "failed" if diagnosis else "passed"}), out
    assert set(re.findall(r"iagnosis \[(.*?)\]", out)) == {diagnosis} - {None}
    assert ("could not have caught" in out) == (not diagnosis)


def test_pytest_diagnoses_a_random_failure(sessions):
    random = sessions["too_loud"][1].partition("_ test_with_antennas_to_spare")[2].partition("conformance of")[0]
    assert "1.46 dB too much power" in random


def test_pytest_too_calls_a_pass_on_a_few_cases_inconclusive(sessions):
    status, out = sessions["careless"]
    assert (status, verdicts(out)) == (1, {"CIPowerMin": "inconclusive"}), out
    assert "--problems CIPowerMin --no-radar" in out
