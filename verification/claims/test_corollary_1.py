"""Theorem (the paper's Corollary 1). Let x₀ solve P8, which is P3 without its radar limits. If

    R_m σ_R² > ¼‖β_mᵀAλ₀‖² = |g_mᵀx₀|²   at every radar antenna m,

then x₀ solves P3 too, and the limits cost nothing. Otherwise they cost power. For x₀ is the projection of 0 on P8's
feasible set, so any other point x of it has ‖x‖² ≥ ‖x₀‖² + ‖x − x₀‖², and to meet a limit that x₀ breaks it must lie at
least (|g_mᵀx₀| − ρ_m)/‖g_m‖ away.

Claim. cicore's answers to P3 do both. An oracle finds x₀ by non-negative least squares, and the limits are then set on
either side of the condition, as near to it as 0.1%.
"""

import math

import numpy as np
import pytest
from hypothesis import given, settings

from verification import oracles
from verification.plugins.claims import holds
from verification.plugins.coverage import record
from verification.strategies import WELL_POSED, generators, problems
from verification.support.ci import each_general_method
from verification.support.nominal import CLOSE, P3, STABLE, difference, distance, settled

pytestmark = pytest.mark.corollary_1
norm = np.linalg.norm


@each_general_method
@pytest.mark.covers(condition_holds=0.4, condition_fails=0.4)
@settings(max_examples=max(200, settings().max_examples))
@given(free=problems(P3, (*WELL_POSED, *STABLE), radar=True, inr=math.inf), rng=generators)
def test_limits_that_p8s_answer_meets_cost_nothing_and_any_other_binds_and_costs_power(method, free, rng):
    link, x0 = free.link, oracles.least_ci_vector(free)
    if x0 is None:
        assert settled(free, method).value > 1e9 * oracles.power_scale(free)
        return
    leaks, gains = oracles.leaks(link, x0), norm(link.G, axis=0)
    faint = 0.05 * np.maximum(gains * norm(x0), math.sqrt(link.radar_noise))

    # First every limit is above what x₀ leaks, and then one of them moves below.
    rho = np.maximum(leaks, faint) * rng.choice([1.001, 1.1, 5.0], link.M)
    met = settled(free.replace(inr=rho**2 / link.radar_noise), method)
    record(met, condition_holds=True, condition_fails=False)
    holds(
        "corollary_1",
        met.problem,
        extra_power=(difference(free, met.value, oracles.power(x0)), CLOSE),
        distance=(distance(met.x, x0), 5e-3),
    )

    if not (leaks > faint).any():  # no limit could tell x₀ from silence
        return
    m = rng.choice(np.flatnonzero(leaks > faint))
    rho[m] = leaks[m] * rng.choice([0.999, 0.8, 0.3])
    broken = settled(free.replace(inr=rho**2 / link.radar_noise), method)
    record(broken, condition_holds=False, condition_fails=True)
    least = oracles.power(x0) + ((leaks[m] - rho[m]) / gains[m]) ** 2
    holds("corollary_1", broken.problem, shortfall=(1 - broken.value / least, CLOSE))
    if broken.optimal:
        assert oracles.violation(broken.problem, broken.x) <= 1.01e-6
        assert oracles.limit_is_active(broken.problem, broken.x)
