"""`newton` settles every CI problem by itself, and a member's answer does not depend on its company."""

import numpy as np
import pytest

import cicore
from verification.support.nominal import CLOSE, attempt

SMALL, LARGE, OVERLOADED = (8, 4, 4), (64, 16, 8), (4, 4, 4)
QPSK, QAM, PAM = {"order": 4}, {"constellation": cicore.qam(16)}, {"constellation": [-3.0, -1.0, 1.0, 3.0]}
ERRORS = cicore.ErrorBounds(0.014, 0.014, 0.014)
CASES = {  # budgets are multiples of a typical least power, and peaks of that power's share for one antenna
    "power-qam": (cicore.CIPowerMin, QAM, {"inr": 3.0}),
    "power-pam": (cicore.CIPowerMin, PAM, {"inr": 3.0}),
    "power-peak": (cicore.CIPowerMin, QPSK, {"peak": 1.5}),
    "power-inr-peak": (cicore.CIPowerMin, QAM, {"inr": 3.0, "peak": 5.0}),
    "robust-power-peak": (cicore.CIRobustPowerMin, QPSK, {"inr": 300.0, "errors": ERRORS, "peak": 3.0}),
    "interference-qam": (cicore.CIInterferenceMin, QAM, {"budget": 1.5}),
    "interference-peak": (cicore.CIInterferenceMin, QAM, {"budget": 1.5, "peak": 2.0}),
    "interference-peak-alone": (cicore.CIInterferenceMin, QPSK, {"budget": np.inf, "peak": 2.0}),
    "robust-interference": (cicore.CIRobustInterferenceMin, QPSK, {"budget": 2.0, "errors": ERRORS}),
    "robust-interference-peak": (cicore.CIRobustInterferenceMin, QPSK, {"budget": 2.0, "errors": ERRORS, "peak": 2.0}),
    "sinr": (cicore.CISinrMax, QAM, {"budget": 1.0}),
    "sinr-inr": (cicore.CISinrMax, QPSK, {"budget": 1.0, "inr": 3.0}),
    "sinr-peak-alone": (cicore.CISinrMax, QPSK, {"peak": 1.0}),
    "sinr-inr-peak": (cicore.CISinrMax, QAM, {"budget": 1.0, "inr": 3.0, "peak": 1.5}),
}
each_case = pytest.mark.parametrize("case", CASES)


def drawn(case, sizes, count, shared=False, gain=1.0):
    """Rayleigh draws, with every channel multiplied by `gain` and every power to match."""
    (kind, modulation, limits), (N, K, _) = CASES[case], sizes
    link = cicore.rayleigh(*sizes, () if shared else count, seed=1)
    symbols = cicore.random_symbols(*modulation.values(), (count, K), seed=2)
    typical = 100.0 * (1 + sizes[2]) * K / max(N - K, 1) / gain**2
    limits = limits | {name: limits[name] * typical / n for name, n in (("budget", 1), ("peak", N)) if name in limits}
    if "errors" in limits:
        limits["errors"] = cicore.ErrorBounds(gain * ERRORS.h, gain * ERRORS.g, ERRORS.f)
    return kind(cicore.Link(gain * link.H, gain * link.G, link.F), symbols, sinr=100.0, **modulation, **limits)


@each_case
@pytest.mark.parametrize(("sizes", "count"), [(SMALL, 500), (LARGE, 100), (OVERLOADED, 500)])
def test_newton_alone_settles_99_in_100_rayleigh_draws(case, sizes, count):
    solution = attempt(drawn(case, sizes, count), "newton")
    assert np.mean(solution.optimal | solution.infeasible) >= 0.99
    assert sizes == OVERLOADED or solution.optimal.mean() > 0.2


@each_case
def test_newton_agrees_with_the_cone_solver_in_any_units(case):
    problem, gain = drawn(case, SMALL, 10), 1e-7
    expected, solution = cicore.solve(problem, "conic"), cicore.solve(drawn(case, SMALL, 10, gain=gain), "newton")
    assert solution.status.tolist() == expected.status.tolist()
    value = solution.value * (gain**2 if problem.objective == "power" else 1.0)
    np.testing.assert_allclose(value[expected.optimal], expected.value[expected.optimal], rtol=CLOSE, atol=CLOSE)


@each_case
@pytest.mark.parametrize("shared", [False, True], ids=["independent", "frame"])
def test_a_member_has_the_same_value_alone_and_in_a_batch(case, shared):
    problem = drawn(case, (5, 2, 2), 30, shared)
    together, alone = cicore.solve(problem, "newton"), [cicore.solve(problem[i], "newton") for i in range(30)]
    assert together.status.tolist() == [solution.status for solution in alone]
    np.testing.assert_allclose(together.value, [solution.value for solution in alone], rtol=1e-7, atol=1e-7)


def test_an_antenna_with_no_peak_limit_is_one_with_a_limit_out_of_reach():
    for case in ("power-peak", "interference-peak", "sinr-inr-peak"):
        problem = drawn(case, SMALL, 50)
        free, far = (np.where(np.arange(8) < 3, last, problem.peak) for last in (np.inf, 1e9))
        first, second = (cicore.solve(problem.replace(peak=peak), "newton") for peak in (free, far))
        assert (first.optimal | first.infeasible).all()
        np.testing.assert_allclose(first.value, second.value, rtol=CLOSE, atol=CLOSE)


@pytest.mark.parametrize("case", ["power-inr-peak", "interference-peak", "sinr-inr-peak"])
def test_a_member_with_no_peak_limit_is_settled_as_if_its_neighbours_had_none(case):
    problem, free = drawn(case, OVERLOADED, 60), np.arange(60) % 2 == 0
    mixed = cicore.solve(problem.replace(peak=np.where(free[:, None], np.inf, np.full(4, problem.peak))), "newton")
    expected = cicore.solve(problem.replace(peak=np.inf), "newton")
    assert (mixed.optimal | mixed.infeasible).all()
    np.testing.assert_allclose(mixed.value[free], expected.value[free], rtol=CLOSE, atol=CLOSE)


def test_an_ordinary_batch_of_p3_needs_only_one_solver(monkeypatch):
    """So a first run waits for no other to compile."""
    from cicore.fast import route

    asked, ready = set(), route.ready
    monkeypatch.setattr(route, "ready", lambda kernels, *rest: asked.update(kernels) or ready(kernels, *rest))
    link, symbols = cicore.rayleigh(*SMALL, 10_000, seed=0), cicore.random_symbols(4, (10_000, 4), seed=1)
    assert cicore.solve(cicore.CIPowerMin(link, symbols, order=4, sinr=100.0, inr=1.0), "newton").optimal.all()
    assert {kernel.module for kernel in asked} == {"cicore.fast.driver", "cicore.fast.kernels.active_set.lockstep"}
