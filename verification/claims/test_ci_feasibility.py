"""Theorem. Constraint (12) puts user i's noiseless signal in the constructive region of its PSK symbol d_i:

    |Im z_i| ≤ (Re z_i − τ_i) tan ψ,   where z_i = h_iᵀx / d_i, τ_i = √Γ̃_i and ψ = π/order.

Every point of that region is at least τ_i sin ψ from each decision boundary, so no smaller disturbance causes an error.
In any other constellation the distance is τ_i times half that from d_i to its nearest neighbour.

Claim. Every CI vector that cicore returns lands each symbol in its region, and keeps within the radar's limits, the
budget and the peak limits. Where cicore returns none, its multipliers show that there is none.
"""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import constructive
from verification.oracles.constellations import ring
from verification.plugins.claims import holds
from verification.plugins.coverage import record
from verification.strategies import EXTREME, FAMILIES, ORDINARY, WELL_POSED, plenty, problems
from verification.support.ci import each_ci_kind, factor, general, kinds_of_point, peak_binds, unit
from verification.support.nominal import (
    P3,
    P4,
    RARELY_UNSETTLED,
    TOL,
    assert_report_is_true,
    each_kind,
    settled,
    settled_or_excused,
)

pytestmark = pytest.mark.ci_feasibility
DIRECTIONS = ring(24, offset=0.1)[:, None]


@each_kind(P3, P4)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.covers("feasible")
@RARELY_UNSETTLED
@plenty
@given(data=st.data())
def test_psk_symbols_land_in_their_regions_and_decode_under_any_disturbance_below_the_margin(kind, family, data):
    problem = data.draw(problems(kind, (family,)))
    solution = (settled_or_excused if family in EXTREME else settled)(problem)
    if record(solution):
        holds("ci_feasibility", problem, violation=(oracles.violation(problem, solution.x), 1.01 * TOL))
        heard, margin = problem.link.H.T @ solution.x / oracles.thresholds(problem), math.sin(math.pi / problem.order)
        noisy = heard + margin * (1 - 10 * TOL) * np.vstack([0, DIRECTIONS])
        assert_same_symbols(nearest(constructive.points_of(problem), noisy), problem.symbols)
        assert_same_symbols(cicore.decode(noisy, problem.order, like=problem.symbols), problem.symbols)
    assert_report_is_true(solution)


@each_ci_kind
@pytest.mark.covers("feasible", "corner", "equality")
@given(data=st.data())
def test_symbols_of_any_constellation_do_so_within_peak_limits_in_every_ci_problem(kind, data):
    problem = data.draw(general(kind, (*WELL_POSED, *ORDINARY)))
    solution = settled(problem)
    if not record(solution, peak_binds=peak_binds(solution), **kinds_of_point(problem)):
        return
    t, least_t = factor(solution), math.sqrt(unit(problem, 0.0))  # the best SINR scales every region by t
    holds("ci_feasibility", problem, violation=(constructive.violation(problem, solution.x, t, least_t), 1.01 * TOL))
    if kind is cicore.CISinrMax and t < least_t:  # no user is served
        return
    heard, points = problem.link.H.T @ solution.x / (t * oracles.thresholds(problem)), constructive.points_of(problem)
    noisy = heard + 0.999 * constructive.rows(problem).half[:, 0] * DIRECTIONS
    assert_same_symbols(nearest(points, noisy), problem.symbols)
    assert_same_symbols(cicore.decode(noisy, constellation=points), problem.symbols)


def nearest(points, heard):
    """The point of least distance. |heard|² is left out, since it would drown the rest for a symbol far outside."""
    return points[(np.abs(points) ** 2 - 2 * (heard[..., None] * points.conj()).real).argmin(-1)]


def assert_same_symbols(decided, sent):
    assert np.abs(decided - sent).max() < 1e-9
