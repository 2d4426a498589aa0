"""Three of the claims, for every problem with any options: feasibility, no duality gap, and the KKT conditions."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from verification.options import EVERY, varied
from verification.oracles import lagrangian
from verification.plugins.claims import holds
from verification.plugins.coverage import count
from verification.solvers.option_support import (
    ABSENT_RADAR,
    CLOSE,
    assert_status_is_true,
    attempt,
    count_options,
    each_kind,
    factor,
    floor,
    power_scale,
    solved,
)
from verification.strategies import EXTREME, ORDINARY, WELL_POSED, plenty, source

pytestmark = ABSENT_RADAR


@pytest.mark.ci_feasibility
@pytest.mark.duality_gap
@each_kind
@pytest.mark.covers("feasible", "active Ball")
@given(data=st.data())
def test_with_any_options_an_answer_is_feasible_and_meets_its_bound_or_there_is_none(kind, data):
    count_options(solution := solved(data.draw(varied(kind, (*ORDINARY, "badly-scaled")))))
    assert_status_is_true(solution)


@plenty
@pytest.mark.covers("feasible", "infeasible", "strict", "orders", "block", "active Ball")
@pytest.mark.tolerates(unsettled=0.05)
@given(varied(EVERY, EXTREME))
def test_with_any_options_no_status_is_false_on_extreme_channels(problem):
    """Rounding can drown both bounds, but only once the power is shown to be 100 dB too high, or γ to be nil."""
    count_options(solution := attempt(problem))
    unsettled = not (solution.optimal or solution.infeasible)
    count(feasible=solution.optimal, infeasible=solution.infeasible, unsettled=unsettled)
    assert_status_is_true(solution)
    if unsettled:
        nil = problem.maximised and lagrangian.bound(problem, solution.dual) < floor(problem)
        assert nil or lagrangian.power_bound(problem, solution.dual) > 1e10 * power_scale(problem), source(problem)


@pytest.mark.kkt
@each_kind
@pytest.mark.covers("priced", "subject_to")
@given(data=st.data())
def test_with_any_options_an_optimum_meets_the_kkt_conditions(kind, data):
    problem = data.draw(varied(kind, WELL_POSED, radar=True))
    count_options(solution := solved(problem))
    count(priced=(priced := solution.optimal and solution.value > 0.01 * floor(problem)))
    if priced:  # at a value of 0, multipliers of 0 meet the conditions
        residuals = lagrangian.kkt(problem, solution.answer, solution.dual, factor(solution))
        holds("kkt", problem, **{name: (residual, CLOSE) for name, residual in residuals.items()})
