"""Answers meet the constraints, and a problem is called infeasible only with a certificate."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.plugins.claims import holds
from verification.plugins.coverage import count, record
from verification.solvers.support import (
    LABELS,
    P0,
    P1,
    P3,
    P4,
    RARELY_UNSETTLED,
    TOL,
    attempt,
    dual_pair,
    each_kind,
    each_method,
    relinked,
    settled,
    settled_or_excused,
)
from verification.strategies import EXTREME, FAMILIES, WELL_POSED, plenty, problems

SLACK = 1.01 * TOL  # the oracle rounds differently


def assert_status_is_true(solution):
    problem = solution.problem
    if solution.status in ("optimal", "feasible"):
        if problem.symbol_level:
            holds("ci_feasibility", problem, violation=(oracles.violation(problem, solution.x), SLACK))
        else:
            assert oracles.violation(problem, solution.beamformers) <= SLACK
        value = oracles.objective(problem, solution.answer)
        assert abs(solution.value - value) <= 1e-8 * oracles.objective_unit(problem, value)
        assert solution.power == pytest.approx(oracles.power(solution.answer), rel=1e-12, abs=0)
    else:
        assert np.isnan(solution.answer).all()
        assert solution.value == math.inf if solution.infeasible else math.isnan(solution.value)
    if solution.infeasible:
        # Every feasible point has ‖v‖‖x‖ + ‖μ‖ √interference ≥ β, and the last term is absent from P3 and P0.
        v, beta = dual_pair(problem, solution.dual)
        most = min(1e16 * oracles.power_scale(problem), getattr(problem, "budget", math.inf))
        assert problem.objective == "power" or not solution.dual.mu.any()
        assert beta > np.linalg.norm(v) * math.sqrt(most) * (1 - 1e-12)


@pytest.mark.parametrize(
    "kind", [*(pytest.param(kind, marks=pytest.mark.ci_feasibility) for kind in (P3, P4)), P0, P1], ids=LABELS.get
)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.covers("feasible")
@RARELY_UNSETTLED
@plenty
@given(data=st.data())
def test_auto_ends_with_a_feasible_optimum_or_a_certificate_of_infeasibility(kind, family, data):
    solution = (settled_or_excused if family in EXTREME else settled)(data.draw(problems(kind, (family,))))
    record(solution)
    assert_status_is_true(solution)


@pytest.mark.parametrize(
    ("kind", "method"),
    [  # Algorithm 1 is a first-order method, and is cut short here
        pytest.param(kind, method, marks=pytest.mark.tolerates(unsettled=0.25 if "gradient" in method else 0.08))
        for kind in LABELS
        for method in cicore.methods(kind)
    ],
    ids=lambda value: LABELS.get(value, value),
)
@pytest.mark.covers("feasible")
@given(data=st.data())
def test_no_method_earns_a_false_status_on_an_extreme_problem(kind, method, data):
    solution = attempt(data.draw(problems(kind, (*EXTREME, "overloaded"), max_users=3)), method, max_iterations=300)
    record(solution)
    assert_status_is_true(solution)


@each_method()
@pytest.mark.covers("infeasible")
@given(data=st.data(), share=st.sampled_from([0.5, 0.9, 0.01]))
def test_every_method_certifies_a_limit_below_the_least_possible_infeasible(kind, method, data, share):
    problem = data.draw(problems(kind, WELL_POSED, max_users=3, radar=True))
    if kind.objective == "interference":
        problem = problem.replace(budget=share * oracles.power_scale(problem))
    else:  # antenna 0 hears what user 0 does, which is at least τ
        G, inr = problem.link.G.copy(), oracles.each(problem.inr, problem.link.M).copy()
        G[:, 0], inr[0] = 1j * problem.link.H[:, 0], share * oracles.thresholds(problem)[0] ** 2
        problem = relinked(problem, G=G, radar_noise=1.0).replace(inr=inr)
    solution = attempt(problem, method)
    record(solution)
    assert solution.infeasible
    assert_status_is_true(solution)
    assert cicore.certify(problem, None, solution.dual).infeasible


@each_method()
@given(data=st.data())
def test_a_user_with_a_zero_channel_makes_the_problem_infeasible(kind, method, data):
    problem = data.draw(problems(kind, WELL_POSED, max_users=2, max_radar=1))
    H = problem.link.H.copy()
    H[:, data.draw(st.integers(0, problem.link.K - 1))] = 0
    solution = attempt(relinked(problem, H=H), method)
    record(solution)
    assert (solution.status, solution.value, solution.power) == ("infeasible", math.inf, math.inf)


@each_kind(P3, P4)
@pytest.mark.covers("feasible", "active")
@RARELY_UNSETTLED
@plenty
@given(data=st.data(), direction=st.floats(0, 2 * math.pi, allow_subnormal=False))
def test_symbols_decode_correctly_under_any_disturbance_below_the_promised_margin(kind, data, direction):
    problem = data.draw(problems(kind))
    if record(solution := settled_or_excused(problem)):
        margin = oracles.thresholds(problem) * math.sin(math.pi / problem.order)
        for size in (0.0, 1 - 10 * TOL):
            heard = problem.link.H.T @ solution.x + size * margin * np.exp(1j * direction)
            decided = cicore.decode(heard, problem.order, np.angle(problem.symbols[0]))
            assert np.abs(decided - problem.symbols).max() < 1e-9


@pytest.mark.covers("feasible", "infeasible")
@plenty
@given(problems(P3, ("overloaded", "rank-deficient"), radar=False))
def test_without_a_radar_ci_is_feasible_exactly_when_its_linear_inequalities_are(problem):
    assert record(settled(problem)) == (oracles.least_ci_vector(problem) is not None)


@pytest.mark.covers("feasible", "infeasible")
@plenty
@given(st.lists(st.sampled_from([0.1, 0.3, 0.7, 2.0, 7.0]), min_size=2, max_size=4), st.sampled_from([1.0, 1e-6]))
def test_beamformers_on_one_antenna_exist_exactly_when_the_targets_shares_sum_below_one(targets, gain):
    sinr = np.array(targets)
    link = cicore.Link([gain * 1j ** np.arange(len(sinr)) * np.arange(1, len(sinr) + 1)], user_noise=gain**2)
    solution = settled(P0(link, sinr=sinr))
    count(feasible=solution.optimal, infeasible=solution.infeasible)
    assert solution.optimal == ((sinr / (1 + sinr)).sum() < 1)


@pytest.mark.parametrize("targets", [[1.0, 1.0], [0.5, 0.5, 0.5], [4.0, 0.25]])
def test_targets_that_only_infinite_power_reaches_are_met_within_the_tolerance_or_certified_infeasible(targets):
    solution = settled(P0(cicore.Link(np.ones((1, len(targets)))), sinr=targets))
    assert_status_is_true(solution)
    assert solution.value > 0.1 / TOL
