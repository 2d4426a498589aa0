"""Ill-conditioned, tiny, rounded and oversized inputs get a true answer, or are told why not."""

import signal
import subprocess
import sys
import warnings

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from verification.reference.cases import EXTENDED, NAMES, uneven


def beside_a_sector(antennas, seed=0):
    """Nulls toward directions so close together that G has nearly low rank."""
    G = np.exp(1j * np.pi * np.arange(16)[:, None] * np.sin(np.radians(np.linspace(12.5, 27.5, antennas))))
    link = cicore.Link(cicore.rayleigh(16, 4, seed=seed).H, G)
    return cicore.CIPowerMin(link, [1, 1j, -1, 1j], order=4, sinr=10.0, inr=0.0)


def test_nulls_of_nearly_low_rank_get_the_proved_optimum_and_a_warning():
    with pytest.warns(cicore.SolveWarning, match="ill-conditioned"):
        solution = cicore.solve(beside_a_sector(12))
    assert (solution.status, solution.value) == ("feasible", approx(123.217, rel=1e-5))


@pytest.mark.parametrize("antennas", [9, 11, 13, 15])
def test_no_method_calls_optimal_a_value_that_beats_its_bound(antennas):
    problem = beside_a_sector(antennas, seed=antennas)
    for method in ("auto", "conic", "gradient-projection"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            solution = cicore.solve(problem, method)
        assert not solution.optimal or solution.value >= 0.999 * solution.certificate.lower_bound
        if solution.status == "feasible" and method != "gradient-projection":
            assert any("ill-conditioned" in str(warning.message) for warning in caught)


def test_somebody_elses_answer_that_beats_the_bound_passes_with_a_note():
    problem = beside_a_sector(12)
    theirs = cicore.certify(problem, cicore.solve(problem.replace(inr=0.25e-12), "conic").x)
    assert theirs.optimal
    assert theirs.value < theirs.lower_bound / 2
    assert "ill-conditioned" in theirs.note
    assert cicore.certify(problem.replace(inr=1.0), np.ones(16)).note == ""


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("gain", "power"), [(1e-6, 1.0), (1e-3, 1e-6), (1e-8, 1e5)])
@pytest.mark.parametrize("name", [*NAMES, *EXTENDED])
def test_cvxpys_default_solver_is_right_at_the_scale_of_a_link_budget(name, gain, power):
    problem = uneven(name)
    problem = problem.replace(
        **{key: 12 * value for key, value in problem.arguments.items() if key in ("budget", "peak", "inr")}
    )
    link, noise, given = problem.link, gain**2 * power, problem.arguments
    changes = {key: power * given[key] for key in ("budget", "peak") if key in given}
    if "errors" in given:
        changes["errors"] = cicore.ErrorBounds(*(gain * radius for radius in vars(problem.errors).values()))
    levels = power * link.radar_power, noise * link.user_noise, noise * link.radar_noise
    scaled = problem.replace(link=cicore.Link(gain * link.H, gain * link.G, gain * link.F, *levels), **changes)
    model, plain = cicore.to_cvxpy(scaled), cicore.solve(problem, cicore.methods(problem)[-1])
    assert plain.optimal
    unit = {"power": power, "interference": noise, "sinr": 1.0}[problem.objective]
    assert model.solve() ** (1 + problem.maximised) / unit == approx(plain.value, rel=1e-3, abs=1e-5)
    if not problem.semidefinite:
        assert cicore.certify(scaled, model.var_dict["x" if problem.symbol_level else "T"].value, tol=1e-3).feasible


@pytest.mark.parametrize("kind", [cicore.CIInterferenceMin, cicore.SDRInterferenceMin])
def test_cvxpy_solves_a_model_whose_norms_have_one_entry(kind):
    symbols = {"symbols": [1j], "order": 4} if kind.symbol_level else {}
    problem = kind(cicore.Link([[2.0]], [[1.0]]), **symbols, sinr=4.0, budget=30.0, peak=20.0)
    assert cicore.to_cvxpy(problem).solve() == approx(1, rel=1e-5)


@pytest.mark.parametrize("rounded", [np.complex64, lambda points: points.round(5), lambda points: points.round(3)])
@pytest.mark.parametrize("block", [False, True])
def test_right_answers_reach_their_sinr_on_a_turned_and_rounded_constellation(rounded, block):
    points = rounded(np.delete(cicore.qam(9), 4) * np.exp(0.3j))
    sent = points[np.random.default_rng(1).integers(8, size=(20, 2, 4))]
    link = cicore.rayleigh(8, 4, batch=(20, 1), seed=0)
    problem = cicore.CISinrMax(link, sent, constellation=points, budget=10.0, block=block)
    solution = cicore.solve(problem)
    assert solution.optimal.all()
    assert cicore.certify(problem, solution.x.round(6), solution.dual, tol=1e-4).optimal.all()


def test_silence_is_not_optimal_where_a_huge_budget_buys_only_a_tiny_sinr():
    problem = cicore.CISinrMax(cicore.Link([[1.0]], [[1.0]]), [1], order=4, budget=1e10, inr=1e-7)
    assert cicore.solve(problem).value == approx(1e-7, rel=1e-5)
    assert not cicore.certify(problem.replace(budget=[1e10, 1e20]), [0]).optimal.any()


def test_a_repair_of_single_precision_is_announced_and_can_be_turned_off():
    G = np.outer(np.exp(0.9j * np.arange(8)), np.exp(-1.4j * np.arange(4))).astype(np.complex64)
    H = cicore.rayleigh(8, 4, seed=1).H
    with pytest.warns(cicore.InputWarning, match="denoise=False"):
        assert np.linalg.matrix_rank(cicore.Link(H, G).G) == 1
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(cicore.Link(H, G, denoise=False).G, G)
        cicore.Link(H.astype(np.complex64))


def test_p11_past_its_size_limit_is_refused_even_with_a_dual():
    problem = cicore.SDRRobustPowerMin(cicore.Link(np.ones((2048, 64))), sinr=1.0, errors=cicore.ErrorBounds(h=0.1))
    dual = cicore.Dual(np.broadcast_to(0j, (64, 2049, 2049)), [])
    for call in (
        lambda: cicore.certify(problem, None, dual),
        lambda: cicore.solve(problem),
        lambda: cicore.to_cvxpy(problem),
    ):
        with pytest.raises(cicore.InputError, match="limit of 2,097,152"):
            call()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_returns_while_clarabel_is_still_at_work():
    script = f"""
import os, signal, threading, time, cicore
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with Ctrl-C ignored
def interrupt():
    while threading.active_count() < 3:
        time.sleep(0.01)
    time.sleep(0.05)
    os.kill(os.getpid(), {signal.SIGINT:d})
threading.Thread(target=interrupt).start()
try:
    cicore.solve(cicore.SDRPowerMin(cicore.rayleigh(32, 24, 4, seed=0), sinr=1.0), "conic")
except KeyboardInterrupt:
    print(any("clarabel" in thread.name for thread in threading.enumerate()))
"""
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    assert (finished.returncode, finished.stdout, finished.stderr) == (0, "True\n", "")
