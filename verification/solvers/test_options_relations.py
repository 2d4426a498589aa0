"""How the options and the problems bear on each other."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.options import CI, EVERY, FRAMED, varied
from verification.oracles import constructive
from verification.oracles.members import members
from verification.plugins.coverage import count
from verification.strategies import ORDINARY, WELL_POSED
from verification.support.any_options import (
    ABSENT_RADAR,
    CLOSE,
    assert_no_better,
    assert_same,
    cost,
    excess,
    solved,
)

pytestmark = ABSENT_RADAR
EXACT = tuple(kind for kind in EVERY if "errors" not in kind.fields)


def assert_no_gain(restricted, free):
    assert_no_better(restricted, free)
    count(costly=restricted.optimal and excess(free.problem, cost(free), cost(restricted)) > 1e-3)


def as_kind(kind, problem, **changes):
    """Another problem, with the arguments that it shares with this one."""
    return kind(
        **{name: value for name, value in problem.arguments.items() if name in ("link", *kind.fields)} | changes
    )


@pytest.mark.covers("costly")
@given(varied(EVERY, ORDINARY, using="subject_to"))
def test_one_more_constraint_never_improves_an_optimum(problem):
    assert_no_gain(solved(problem), solved(problem.replace(subject_to=problem.subject_to[1:])))


@pytest.mark.covers("costly")
@given(varied(EXACT, WELL_POSED, using="peak budget"))
def test_peak_limits_restated_as_balls_give_the_same_value(problem):
    eye, free = np.eye(problem.link.N), problem.replace(peak=math.inf)
    balls = [cicore.Ball(a, A=eye[[n]]) for n, a in enumerate(np.sqrt(problem.peak * np.ones(len(eye))).T)]
    assert_same(restated := solved(free.replace(subject_to=[*problem.subject_to, *balls])), solved(problem))
    assert_no_gain(restated, solved(free))


@pytest.mark.covers("costly")
@given(varied(tuple(kind for kind in EVERY if "budget" in kind.fields), WELL_POSED, using="budget", without="block"))
def test_a_budget_restated_as_a_ball_gives_the_same_value(problem):
    free = problem.replace(budget=4 * problem.budget)
    restated = solved(free.replace(subject_to=[*problem.subject_to, cicore.Ball(math.sqrt(problem.budget))]))
    assert_same(restated, solved(problem))
    assert_no_gain(restated, solved(free))


@pytest.mark.covers("costly")
@given(varied(tuple(kind for kind in EXACT if "inr" in kind.fields), WELL_POSED, using="inr", radar=True))
def test_radar_limits_restated_as_balls_give_the_same_value(problem):
    free, pairs = problem.replace(inr=math.inf), zip(oracles.limits(problem), problem.link.G.T, strict=True)
    balls = [cicore.Ball(rho, A=g[None]) for rho, g in pairs if rho < math.inf]
    assert_same(restated := solved(free.replace(subject_to=[*problem.subject_to, *balls])), solved(problem))
    assert_no_gain(restated, solved(free))


@pytest.mark.covers("costly")
@given(varied(CI, ORDINARY, using="strict"))
def test_strict_phases_never_improve_an_optimum(problem):
    assert_no_gain(solved(problem), solved(problem.replace(strict=False)))


@given(varied(cicore.CIPowerMin, WELL_POSED, using="strict", without="subject_to inr peak"))
def test_zero_forcing_is_feasible_with_strict_phases_and_no_cheaper(problem):
    x = oracles.zero_forcing(problem) @ problem.symbols
    assert cicore.certify(problem, x).feasible
    assert solved(problem).value <= oracles.power(x) * (1 + CLOSE)


@pytest.mark.covers("costly")
@given(varied(CI, ORDINARY, using="orders", without="strict"))
def test_an_order_for_each_user_costs_between_the_lowest_and_a_common_multiple(problem):
    """A higher order narrows a wedge. Two PSK orders have the same points only up to a turn of each user's channel."""
    link, orders = problem.link, np.broadcast_to(problem.order, problem.link.K)
    H = link.H / problem.symbols[..., None, :]
    turned = cicore.Link(H, link.G, link.F, link.radar_power, link.user_noise, link.radar_noise)
    low, high = (
        solved(problem.replace(link=turned, symbols=np.ones(link.K), order=int(order), **without_errors(problem)))
        for order in (orders.min(), orders.max())
    )
    assert_no_better(own := solved(problem.replace(**without_errors(problem))), low)
    assert_no_gain(high, own)


def without_errors(problem):
    return {"errors": cicore.ErrorBounds()} if "errors" in problem.fields else {}


@pytest.mark.covers("costly")
@given(varied(FRAMED, ORDINARY, using="block budget"))
def test_a_frame_that_shares_its_budget_never_does_worse_than_one_with_a_budget_for_each_symbol(problem):
    shared, each = solved(problem), solved(problem.replace(block=False))
    apart = (
        math.inf if each.infeasible.any() else -each.value.min() if problem.objective == "sinr" else each.value.mean()
    )
    assert excess(problem, apart, cost(shared)) <= CLOSE
    count(costly=excess(problem, cost(shared), apart) > 1e-3)


@given(varied(cicore.CISinrMax, WELL_POSED, using="block", without="subject_to inr peak"))
def test_with_no_other_limit_a_frames_sinr_is_its_budget_over_its_least_mean_power(problem):
    least = [oracles.power(constructive.least_vector(member)) for member in members(problem)]
    assert solved(problem).value == pytest.approx(problem.budget / np.mean(least), rel=CLOSE)


@pytest.mark.covers("feasible", "infeasible")
@given(varied(cicore.CIPowerMin, ORDINARY))
def test_the_least_distance_from_zero_is_the_least_power(problem):
    assert_same(solved(as_kind(cicore.CILeastSquares, problem, target=np.zeros(problem.link.N))), solved(problem))


@pytest.mark.covers("feasible", "infeasible")
@given(varied(cicore.CIInterferenceMin, ORDINARY, radar=True))
def test_the_least_distance_from_zero_at_the_radar_is_the_least_interference(problem):
    squares = solved(as_kind(cicore.CILeastSquares, problem, A=problem.link.G.T, target=np.zeros(problem.link.M)))
    own = solved(problem)
    assert max(excess(problem, cost(squares), cost(own)), excess(problem, cost(own), cost(squares))) <= CLOSE


@pytest.mark.covers("feasible")
@given(varied(cicore.SDRPowerMin, ORDINARY, without="subject_to peak inr"), st.booleans())
def test_at_the_least_power_for_some_targets_the_best_factor_on_them_is_one(problem, limited):
    if limited and problem.link.M:  # the limits leave the least power's own leaks a little short
        if not (free := solved(problem)).optimal:
            return
        problem = problem.replace(inr=0.8 * oracles.leaks(problem.link, free.answer) ** 2 / problem.link.radar_noise)
    if (least := solved(problem)).optimal:
        assert solved(as_kind(cicore.SDRSinrMax, problem, budget=least.value)).value == pytest.approx(1, rel=CLOSE)
