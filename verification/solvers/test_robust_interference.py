"""Robust interference minimisation: its value is the most that the radar can hear, and its users are always served."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import balls, constructive
from verification.plugins.claims import holds
from verification.plugins.coverage import record
from verification.solvers.ci_support import assert_same, each_general_method, general, peak_binds, unit
from verification.solvers.support import STABLE, TOL, settled
from verification.strategies import WELL_POSED, generators, unitary

ROBUST_P4 = cicore.CIRobustInterferenceMin


def on_true_channels(problem, x, errors):
    """For each sample, the users' largest violation, and the interference. An equality pins the gain, so it keeps τ."""
    link, (normals, equal, half) = problem.link, constructive.rows(problem)
    H, G, F = (channel + error for channel, error in zip(balls.channels(link), errors, strict=True))
    tau = np.sqrt(problem.sinr * (link.user_noise + link.radar_power * np.sum(np.abs(F) ** 2, axis=1)))
    assert np.all(tau <= oracles.thresholds(problem) * (1 + 1e-12))
    tau = oracles.thresholds(problem)
    slack = (normals.conj() * (x @ H / tau - problem.symbols)[..., None]).real / half
    return np.where(equal, np.abs(slack), -slack).max((1, 2)), np.sum(np.abs(x @ G) ** 2, axis=1)


@pytest.mark.parametrize("kind", [ROBUST_P4, cicore.CIRobustPowerMin], ids=lambda kind: kind.__name__)
@pytest.mark.worst_case
@pytest.mark.covers("feasible", "peak_binds")
@given(data=st.data(), rng=generators)
def test_for_any_constellation_no_error_breaks_a_robust_vector_and_the_worst_attains_its_interference(kind, data, rng):
    problem = data.draw(general(kind, (*WELL_POSED, *STABLE), radar=True))
    if not record(solution := settled(problem), peak_binds=peak_binds(solution)):
        return
    x, worst = solution.x, cicore.worst_case(problem, solution.x)
    built, drawn = balls.constructed(problem, worst), balls.sampled(problem, rng)
    assert balls.are_within(problem, built)
    (violation, heard), (violations, others) = (on_true_channels(problem, x, errors) for errors in (built, drawn))
    most = solution.value if kind is ROBUST_P4 else heard[0]
    scale = max(most, problem.link.radar_noise)
    holds(
        "worst_case",
        problem,
        worst=(violation[0], 1.01 * TOL),
        sampled=(violations.max(), 1.01 * TOL),
        attained=(abs(heard[0] - most) / scale, 1e-8),
        exceeded=((others.max() - most) / scale, 1e-8),
    )
    assert worst.inr.sum() * problem.link.radar_noise == pytest.approx(most, abs=1e-8 * scale)
    assert worst.margin.min() >= -1.01 * TOL


@each_general_method
@pytest.mark.covers("feasible")
@given(rng=generators, radius=st.sampled_from([0.5, 0.01, 2.0]), M=st.integers(1, 3))
def test_a_radar_that_the_estimate_says_is_deaf_hears_the_least_power_through_its_errors(method, rng, radius, M):
    """Here g_mᵀx = 0 at the optimum while the leak is not, so the multiplier p_m is above |μ_m|."""
    U = unitary(rng, 1 + M)
    link, errors = cicore.Link(5 * U[:, :1], U[:, 1:]), cicore.ErrorBounds(h=1.0, g=radius)
    problem = ROBUST_P4(link, [1], order=2, sinr=32.0, budget=50.0, errors=errors)
    record(solution := settled(problem, method))
    assert_same(problem, solution.value, M * radius**2 * 32 / (5 - 1) ** 2)
    assert solution.value - constructive.bound(problem, solution.dual) <= 1.01 * TOL * unit(problem, solution.value)
