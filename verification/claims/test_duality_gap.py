"""Theorem. Any multipliers bound the optimum. They add up the constraints into one inequality, Re(vᵀx) ≥ β, which
every feasible x obeys, so by Cauchy–Schwarz its power is at least (β/‖v‖)². The other objectives have bounds of the
same kind. A feasible point that meets its bound is therefore optimal, and a bound above all the power that is allowed
shows that no point is feasible.

Claim. The value of every answer that cicore calls optimal meets the bound of its multipliers: there is no duality gap.

The oracles compute the bound from the problem's arguments and the multipliers, and never read cicore's certificate.
"""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.options import varied
from verification.oracles import balls, constructive
from verification.plugins.claims import holds
from verification.plugins.coverage import record
from verification.strategies import EXTREME, ORDINARY, WELL_POSED, problems
from verification.support import any_options
from verification.support.ci import (
    assert_status_is_true,
    each_ci_kind,
    excess,
    general,
    kinds_of_point,
    multipliers,
    peak_binds,
)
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
from verification.support.robust import P11, P13, many, pinched, radar_binds, robust, with_multipliers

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


@pytest.mark.parametrize("method", cicore.methods(P13))
@pytest.mark.covers("feasible", radar_binds=1 / 3)
@many
@given(problem=pinched(robust(P13, (*WELL_POSED, *WELL_POSED, *ORDINARY, "badly-scaled"))))
def test_a_robust_ci_vector_meets_its_dual_bound(method, problem):
    """The errors put a price on the norm of x, so the inequality is Re(vᵀx) − price·‖x‖ ≥ β."""
    solution = settled(problem, method)
    if record(solution, radar_binds=radar_binds(solution)):
        v, price, beta, _ = balls.ci_dual(problem, solution.dual)
        assert beta > 0
        bound = (beta / (norm(v) - price)) ** 2
        holds("duality_gap", problem, gap=(difference(problem, bound, oracles.power(solution.x)), CLOSE))


@pytest.mark.covers("feasible", radar_binds=1 / 3)
@many
@given(pinched(robust(P11, (*WELL_POSED, *WELL_POSED, "generic"))).filter(with_multipliers))
def test_robust_beamformers_meet_their_dual_bound(problem):
    """The inequality is Σ t_kᴴ C_k t_k ≥ surplus, so the largest eigenvalue of any C_k bounds the power."""
    solution = settled(problem)
    if record(solution, radar_binds=radar_binds(solution)):
        C, surplus = balls.beamformers_dual(problem, solution.dual)
        assert surplus > 0
        bound = surplus / np.linalg.eigvalsh(C).max()
        holds("duality_gap", problem, gap=(abs(bound / oracles.power(solution.beamformers) - 1), 1e-4))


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
