"""`prove`, `solve` and an independent solver find one optimum, whichever optional arguments are given."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.options import varied
from verification.oracles import independent
from verification.plugins.coverage import count
from verification.plugins.extras import needs
from verification.strategies import ORDINARY
from verification.support.any_options import ABSENT_RADAR, CLOSE, cost, count_options, each_kind, excess, solved

needs("flint")


@ABSENT_RADAR
@each_kind
@pytest.mark.covers("subject_to", enclosed=0.75)
@given(data=st.data())
def test_the_proved_enclosure_holds_the_value_of_solve_and_of_an_independent_solver(kind, data):
    problem = data.draw(varied(kind, ORDINARY))
    count_options(solution := solved(problem))
    proof, other = cicore.prove(problem), independent.answer_and_value(independent.model_of(problem))[1]
    assert proof.infeasible == solution.infeasible == (not math.isfinite(other))
    if solution.optimal:
        count(enclosed=proof.width <= 1e-6)
        sense = -1 if problem.maximised else 1
        best, attained = sorted([sense * proof.lower, sense * proof.upper])
        for found in (cost(solution), sense * other):
            assert max(excess(problem, found, best), excess(problem, attained, found)) <= CLOSE
