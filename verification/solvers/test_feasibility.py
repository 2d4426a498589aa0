"""Answers meet the constraints, and a problem is called infeasible only with a certificate."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.plugins.coverage import count, record
from verification.strategies import EXTREME, FAMILIES, WELL_POSED, plenty, problems
from verification.support.nominal import (
    LABELS,
    P0,
    P1,
    P3,
    RARELY_UNSETTLED,
    TOL,
    assert_report_is_true,
    attempt,
    each_kind,
    each_method,
    relinked,
    settled,
    settled_or_excused,
)


@each_kind(P0, P1)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.covers("feasible")
@RARELY_UNSETTLED
@plenty
@given(data=st.data())
def test_beamformers_are_feasible_or_come_with_a_certificate_of_infeasibility(kind, family, data):
    solution = (settled_or_excused if family in EXTREME else settled)(data.draw(problems(kind, (family,))))
    record(solution)
    assert_report_is_true(solution)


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
    assert_report_is_true(solution)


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
    assert_report_is_true(solution)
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
def test_targets_that_only_infinite_power_reaches_are_never_called_optimal(targets):
    with pytest.warns(cicore.SolveWarning, match="ill-conditioned"):
        solution = cicore.solve(P0(cicore.Link(np.ones((1, len(targets)))), sinr=targets))
    assert solution.status == "feasible"
    assert solution.certificate.note
    assert solution.value > 0.1 / TOL
