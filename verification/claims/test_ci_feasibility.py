"""Theorem. Constraint (12) puts user i's noiseless signal in the constructive region of its PSK symbol d_i:

    |Im z_i| ≤ (Re z_i − τ_i) tan ψ,   where z_i = h_iᵀx / d_i, τ_i = √Γ̃_i and ψ = π/order.

Every point of that region is at least τ_i sin ψ from each decision boundary, so no smaller disturbance causes an error.
In any other constellation the distance is τ_i times half that from d_i to its nearest neighbour.

Claim. Every CI vector that cicore returns lands each symbol in its region, and keeps within the radar's limits, the
budget and the peak limits. Where cicore returns none, its multipliers show that there is none. In the other
direction, an answer that breaks any one constraint by just over the tolerance is refused, and by just under it is not.

A problem that is infeasible by less than the tolerance may get an answer all the same.
"""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.options import taking, varied
from verification.oracles import constructive, squared_error
from verification.oracles.constellations import ring
from verification.plugins.claims import holds
from verification.plugins.coverage import count, record
from verification.strategies import EXTREME, FAMILIES, ORDINARY, WELL_POSED, gaussian, generators, plenty, problems
from verification.support import any_options
from verification.support import squared_errors as mse
from verification.support.arguments import JUST, LIMITS, crossing, tightened
from verification.support.ci import each_ci_kind, factor, few, general, kinds_of_point, peak_binds, unit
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


BARELY_INFEASIBLE = {
    # The radar hears just what the user does, so the least INR is 1.
    "P3": P3(cicore.Link([[1 - 2j], [0]], [[1 - 2j], [0]]), [1], order=4, sinr=1.0, inr=0.9999998),
    # The least power is 11/17.
    "P4": P4(cicore.Link([[1, 1j], [-1, 2], [1, 1]], np.ones((3, 1))), [1, 1], order=2, sinr=1, budget=0.647058817),
}


@pytest.mark.parametrize("problem", BARELY_INFEASIBLE.values(), ids=BARELY_INFEASIBLE)
def test_a_problem_that_is_infeasible_by_less_than_the_tolerance_gets_a_true_status(problem):
    solution = settled_or_excused(problem)
    violation = 0.0 if solution.infeasible else oracles.violation(problem, solution.x)
    holds("ci_feasibility", problem, violation=(violation, 1.01 * TOL))
    assert_report_is_true(solution)


@any_options.ABSENT_RADAR
@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.covers("block", crossed=0.25)
@given(data=st.data(), frame=st.sampled_from(["block", ""]))
def test_an_answer_just_inside_any_constraints_tolerance_is_feasible_and_one_just_outside_is_not(limit, data, frame):
    """The answer stays, and the constraints of one kind close in on it. A maximised SINR is no constraint."""
    kinds = tuple(kind for kind in taking(LIMITS[limit]) if limit != "users" or kind.objective != "sinr")
    problem = data.draw(varied(kinds, WELL_POSED, using=f"{LIMITS[limit]} {frame}", radar=True))
    solution = any_options.solved(problem)
    if not solution.optimal:
        return

    def tighter(step):
        return tightened(problem, limit, step, math.sqrt(solution.power))

    step = crossing(lambda step: any_options.violations(solution, tighter(step))[limit], TOL, farthest=4.0)
    count(crossed=step is not None, block=step is not None and "block" in problem.arguments)
    if step is not None:
        problem = tighter(step)
        violation = max(any_options.violations(solution, problem).values())
        inside, outside = (cicore.certify(problem, solution.answer, solution.dual, violation * each) for each in JUST)
        assert (inside.feasible, outside.feasible, outside.optimal) == (True, False, False)
        holds("ci_feasibility", problem, measured=(abs(inside.violation - violation), 0.01 * TOL))


@pytest.mark.covers("no gain", "some gain", "over the limits", "within them")
@given(mse.mse_problems(), generators, st.sampled_from([0.03, 0.3, 3.0]))
def test_any_answer_gets_its_true_squared_error_and_violation_and_any_multipliers_a_true_bound(problem, rng, size):
    problem = problem.replace(subject_to=())
    x = size * math.sqrt(min(problem.budget, np.sum(problem.peak))) * gaussian(rng, problem.link.N)
    solution = any_options.solved(problem)
    shapes = solution.dual.parts()
    dual = cicore.Dual(**{name: part * (1 + 0.1 * rng.normal(size=part.shape)) for name, part in shapes.items()})
    certificate, (beta, value) = cicore.certify(problem, x, dual), squared_error.gain_and_value(problem, x)
    count(**{"no gain": beta == 0, "some gain": beta > 0})
    count(**{"over the limits": not certificate.feasible, "within them": certificate.feasible})
    holds(
        "ci_feasibility",
        problem,
        value=(abs(certificate.value - value), 1e-9 * value + 1e-15),
        violation=(
            abs(certificate.violation - max(squared_error.excess(problem, x), 0.0)),
            1e-9 * (1 + certificate.violation),
        ),
    )
    assert problem.gain(x) == pytest.approx(beta, rel=1e-4, abs=1e-6)
    assert certificate.lower_bound <= squared_error.value(problem, solution.x) * (1 + 10 * TOL) + 1e-15


@mse.each_squared_error
@few
@given(data=st.data(), rng=generators)
def test_with_no_regions_to_meet_an_answer_is_feasible_until_it_grows_just_past_a_limits_tolerance(
    squared_errors, data, rng
):
    problem = data.draw(squared_errors).replace(subject_to=())
    x, dual = 1e-6 * gaussian(rng, problem.link.N), any_options.solved(problem).dual
    step = crossing(lambda step: squared_error.excess(problem, (math.exp(step) - 1) * x), TOL, farthest=20.0)
    x = (math.exp(step) - 1) * x
    violation = squared_error.excess(problem, x)
    inside, outside = (cicore.certify(problem, x, dual, violation * each) for each in JUST)
    assert (inside.feasible, outside.feasible) == (True, False)
    holds("ci_feasibility", problem, measured=(abs(inside.violation - violation), 0.01 * TOL))


def nearest(points, heard):
    """The point of least distance. |heard|² is left out, since it would drown the rest for a symbol far outside."""
    return points[(np.abs(points) ** 2 - 2 * (heard[..., None] * points.conj()).real).argmin(-1)]


def assert_same_symbols(decided, sent):
    assert np.abs(decided - sent).max() < 1e-9
