"""Theorem. Any multipliers bound the optimum. They add up the constraints into one inequality, Re(vᵀx) ≥ β, which
every feasible x obeys, so by Cauchy–Schwarz its power is at least (β/‖v‖)². The other objectives have bounds of the
same kind. A feasible point that meets its bound is therefore optimal, and a bound above all the power that is allowed
shows that no point is feasible.

Claim. The value of every answer that cicore calls optimal meets the bound of its multipliers: there is no duality gap.
In the other direction, an answer whose gap is just over the tolerance is not called optimal, and no multipliers give a
bound that passes the optimum. Each member of a batch has the answer that it would have alone.

The oracles compute the bound from the problem's arguments and the multipliers, and never read cicore's certificate.
The bounds of P13 and P11 are checked in `test_kkt.py`, on the answers that are found there. `CIMseMin`, and
`CILeastSquares` without regions, are held to the optimum of an independent solver.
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
from verification.plugins.claims import holds
from verification.plugins.coverage import count, record
from verification.plugins.extras import needs
from verification.strategies import EXTREME, ORDINARY, WELL_POSED, a_handful, generators, problems
from verification.support import any_options
from verification.support import squared_errors as mse
from verification.support.arguments import JUST, LIMITS, batches_around, crossing, tightened
from verification.support.ci import (
    assert_status_is_true,
    each_ci_kind,
    excess,
    few,
    general,
    kinds_of_point,
    multipliers,
    peak_binds,
)
from verification.support.forgeries import one_entry_at_a_time
from verification.support.nominal import (
    CLOSE,
    P0,
    P1,
    P3,
    P4,
    RARELY_UNSETTLED,
    TOL,
    difference,
    dual_pair,
    each_method,
    settled,
    settled_or_excused,
)

pytestmark = pytest.mark.duality_gap
norm = np.linalg.norm


@each_method(P3, P0)
@pytest.mark.covers("feasible", "active")
@given(data=st.data())
def test_the_least_power_meets_its_dual_bound(kind, method, data):
    problem = data.draw(problems(kind, WELL_POSED, max_users=3, radar=True))
    solution = settled(problem, method)
    assert record(solution)  # zero forcing in the radar's null space is feasible
    v, beta = dual_pair(problem, solution.dual)
    assert beta > 0
    bound = (beta / norm(v)) ** 2
    holds("duality_gap", problem, gap=(difference(problem, bound, oracles.power(solution.answer)), CLOSE))


@each_method(P4, P1)
@pytest.mark.covers("interfering")
@given(data=st.data())
def test_the_least_interference_meets_its_dual_bound(kind, method, data):
    """Here the inequality is ‖v‖‖x‖ + ‖μ‖ √interference ≥ β, and the budget limits ‖x‖."""
    problem = data.draw(problems(kind, WELL_POSED, max_users=3, radar=True))
    solution = settled(problem, method)
    if record(solution, interfering=solution.optimal and solution.value > 0.01 * problem.link.radar_noise):
        v, beta = dual_pair(problem, solution.dual)
        left = beta - math.sqrt(problem.budget) * norm(v)
        bound = (left / norm(solution.dual.mu)) ** 2 if left > 0 else 0.0
        value = oracles.objective(problem, solution.answer)
        holds("duality_gap", problem, gap=(difference(problem, bound, value), CLOSE))


@each_ci_kind
@pytest.mark.parametrize("families", [ORDINARY, EXTREME], ids=["ordinary", "extreme"])
@pytest.mark.covers("feasible", "corner", "equality")
@RARELY_UNSETTLED
@given(data=st.data())
def test_with_any_constellation_and_peak_limits_every_ci_problem_meets_its_bound_or_is_infeasible(kind, families, data):
    problem = data.draw(general(kind, families))
    solution = (settled if families is ORDINARY else settled_or_excused)(problem)
    record(solution, peak_binds=peak_binds(solution), **kinds_of_point(problem))
    if solution.optimal:
        bound = constructive.bound(problem, multipliers(solution))
        holds("duality_gap", problem, gap=(excess(problem, bound, solution.value), 1.01 * TOL))
    assert_status_is_true(solution)  # the point is feasible and has that value, or the bound is above all power allowed


@pytest.mark.ci_feasibility
@any_options.each_kind
@any_options.ABSENT_RADAR
@pytest.mark.covers("feasible", "active Ball")
@given(data=st.data())
def test_with_any_options_an_answer_is_feasible_and_meets_its_bound_or_there_is_none(kind, data):
    solution = any_options.solved(data.draw(varied(kind, (*ORDINARY, "badly-scaled"))))
    any_options.count_options(solution)
    any_options.assert_status_is_true(solution)


@any_options.ABSENT_RADAR
@pytest.mark.parametrize("limit", [limit for limit in LIMITS if limit != "Equal"])
@pytest.mark.covers("crossed")
@given(data=st.data(), frame=st.sampled_from(["block", ""]))
def test_an_answer_with_a_gap_just_inside_the_tolerance_is_optimal_and_one_just_outside_is_not(limit, data, frame):
    """The answer and its multipliers stay, and the constraints of one kind recede, so that the bound falls away."""
    kinds = tuple(kind for kind in taking(LIMITS[limit]) if kind is not cicore.SDRSinrMax)
    kinds = tuple(kind for kind in kinds if limit != "users" or kind.objective != "sinr")
    # With other targets, beamformers' bound leans on a cap on ‖x‖. Several balls give many caps, all of them true.
    without = "subject_to" if limit == "users" else ""
    problem = data.draw(varied(kinds, WELL_POSED, using=f"{LIMITS[limit]} {frame}", without=without, radar=True))
    solution = any_options.solved(problem)
    if not solution.optimal:
        return

    def looser(step):
        return tightened(problem, limit, -step, math.sqrt(solution.power))

    step = crossing(lambda step: any_options.gap(looser(step), solution.value, solution.dual), TOL, farthest=1e-3)
    # An inner point of a constellation is an equation, which the answer breaks if its threshold moves.
    crossed = step is not None and max(any_options.violations(solution, looser(step)).values()) < TOL / 2
    count(crossed=crossed)
    if crossed:
        assert_gap_is_judged(looser(step), solution.answer, solution.value, solution.dual)


@any_options.ABSENT_RADAR
@pytest.mark.covers(crossed=0.5)
@few
@given(varied(cicore.SDRSinrMax, WELL_POSED))
def test_max_min_beamformers_are_optimal_until_turned_down_to_a_gap_just_outside_the_tolerance(problem):
    """Their bound is a level that is out of reach, which does not move smoothly with the limits."""
    solution = any_options.solved(problem)

    def value(step):
        return np.min(oracles.sinr(problem, (1 - step) * solution.answer) / problem.sinr)

    step = crossing(lambda step: any_options.gap(problem, value(step), solution.dual), TOL, farthest=0.5)
    count(crossed=step is not None)
    if step is not None:
        assert_gap_is_judged(problem, (1 - step) * solution.answer, value(step), solution.dual)


def assert_gap_is_judged(problem, answer, value, dual):
    gap = any_options.gap(problem, value, dual)
    inside, outside = (cicore.certify(problem, answer, dual, gap * each) for each in JUST)
    assert (inside.optimal, outside.optimal, outside.feasible) == (True, False, True)
    holds("duality_gap", problem, measured=(abs(inside.gap - gap), 0.01 * TOL))


@any_options.each_kind
@any_options.ABSENT_RADAR
@pytest.mark.covers("feasible")
@few
@given(data=st.data(), rng=generators)
def test_no_change_to_one_multiplier_gives_a_bound_that_passes_the_optimum(kind, data, rng):
    problem = data.draw(varied(kind, WELL_POSED, radar=True))
    solution = any_options.solved(problem)
    if solution.optimal:
        certificate = cicore.certify(problem, None, cicore.Dual(**one_entry_at_a_time(solution.dual, rng)))
        best = -certificate.upper_bound.min() if kind.objective == "sinr" else certificate.lower_bound.max()
        assert any_options.excess(problem, any_options.cost(solution), best) <= CLOSE
        holds("duality_gap", problem, gap=(any_options.gap(problem, solution.value, solution.dual), 1.01 * TOL))


@pytest.mark.ci_feasibility
@any_options.each_kind
@any_options.ABSENT_RADAR
@pytest.mark.covers("feasible")
@pytest.mark.parametrize("without", ["subject_to block", ""], ids=["plain", "any options"])
@a_handful
@given(data=st.data(), rng=generators)
def test_each_member_of_a_batch_along_any_arguments_is_solved_as_it_is_alone(kind, without, data, rng):
    """A plain problem has no option that would take it past the kernels that are written for its kind."""
    problem = data.draw(varied(kind, (*WELL_POSED, *ORDINARY), using="F", without=without))
    for batch, members in batches_around(problem, rng):
        together = any_options.solved(batch)
        for index, member in members.items():
            alone = any_options.solved(member)
            assert together.status[index] == alone.status
            any_options.assert_same(alone, together[index])
    any_options.assert_status_is_true(together[index])


@mse.each_squared_error
@pytest.mark.covers("radar", "peak", "subject_to", "constellation")
@few
@given(data=st.data())
def test_every_method_finds_the_least_squared_error_that_an_independent_solver_does(squared_errors, data):
    needs("ecos")
    problem = data.draw(squared_errors)
    count(radar=np.any(problem.inr < math.inf), **{k: k in problem.arguments for k in ("peak", "subject_to")})
    count(constellation=problem.order is None)
    best = squared_error.optimum(problem)
    for method in ("auto", "conic"):
        solution = cicore.solve(problem, method)
        assert solution.status == "optimal"
        size = mse.unit(problem, best)
        holds(
            "duality_gap",
            problem,
            violation=(mse.violation(problem, solution.x), 1.01 * TOL),
            reported=(abs(solution.value - squared_error.value(problem, solution.x)) / size, TOL / 10),
            optimum=(abs(solution.value - best) / size, 10 * TOL),
            bound=((solution.certificate.lower_bound - best) / size, 10 * TOL),
        )
        assert cicore.certify(problem, solution.x, solution.dual).optimal


@mse.each_squared_error
@pytest.mark.covers("crossed")
@a_handful
@given(data=st.data())
def test_a_squared_error_is_optimal_until_its_answer_is_turned_down_to_a_gap_just_outside_the_tolerance(
    squared_errors, data
):
    """The tolerance here is 1e-3, since the oracle has the optimum for a bound, and knows that only to 1e-6."""
    problem = data.draw(squared_errors)
    solution = any_options.solved(problem)

    def gap(step):
        value = squared_error.value(problem, (1 - step) * solution.x)
        return (value - solution.value) / mse.unit(problem, value)

    step = crossing(gap, 1e-3, farthest=0.9)
    count(crossed=(crossed := step is not None and solution.value > 100 * mse.unit(problem, 0.0)))
    if crossed:
        inside, outside = (
            cicore.certify(problem, (1 - step) * solution.x, solution.dual, gap(step) * each) for each in JUST
        )
        assert (inside.optimal, outside.optimal, outside.feasible) == (True, False, True)
        holds("duality_gap", problem, measured=(abs(inside.gap - gap(step)), CLOSE))


@mse.each_squared_error
@a_handful
@given(data=st.data(), rng=generators)
def test_each_member_of_a_batch_of_squared_errors_has_the_value_that_it_has_alone(squared_errors, data, rng):
    """Added constraints are left out, since a change could make one shut out x = 0."""
    for batch, members in batches_around(data.draw(squared_errors).replace(subject_to=()), rng):
        together = any_options.solved(batch)
        for index, member in members.items():
            alone, value = any_options.solved(member).value, together.value[index]
            holds("duality_gap", member, alone=(abs(value - alone) / mse.unit(member, alone), CLOSE))
    assert mse.violation(member, together.x[index]) <= 1.01 * TOL
