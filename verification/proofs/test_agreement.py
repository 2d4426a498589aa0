"""`prove`, `solve` and an independent solver find one optimum, whichever optional arguments are given."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.options import varied
from verification.oracles import constructive, independent, limits
from verification.oracles.members import members
from verification.plugins.coverage import count
from verification.plugins.extras import needs
from verification.strategies import ORDINARY
from verification.support.any_options import ABSENT_RADAR, CLOSE, cost, count_options, each_kind, excess, solved

needs("flint")


def overdetermined(problem):
    """It has more equations than unknowns. They may agree only to within rounding, and a proof takes them as exact."""

    def real_equations(member):
        of_x = sum(len(each.A) for each in member.subject_to if each.kind == "Equal") + np.sum(limits(member) == 0)
        return 2 * of_x + (constructive.rows(member).equal.sum() if member.symbol_level else 0)

    return max(map(real_equations, members(problem))) > 2 * problem.link.N


@ABSENT_RADAR
@each_kind
@pytest.mark.covers("subject_to", enclosed=0.75)
@given(data=st.data())
def test_the_proved_enclosure_holds_the_value_of_solve_and_of_an_independent_solver(kind, data):
    problem = data.draw(varied(kind, ORDINARY))
    count_options(solution := solved(problem))
    proof, other = cicore.prove(problem), independent.answer_and_value(independent.model_of(problem))[1]
    assert solution.infeasible == (not math.isfinite(other))
    assert proof.infeasible == solution.infeasible or (proof.infeasible and overdetermined(problem))
    if solution.optimal and not proof.infeasible:
        count(enclosed=proof.width <= 1e-6)
        sense = -1 if problem.maximised else 1
        best, attained = sorted([sense * proof.lower, sense * proof.upper])
        for found in (cost(solution), sense * other):
            assert max(excess(problem, found, best), excess(problem, attained, found)) <= CLOSE


def test_all_three_find_a_frame_infeasible_on_which_ecos_alone_breaks_down():
    link = cicore.Link([[1 + 1j, 0], [1 + 1j, -1 - 1j]], user_noise=[0.5, 0.1])
    symbols = np.exp(0.3j) * cicore.constellation(8)[[[4, 2], [0, 6], [5, 5]]]
    target = [[6.8 - 2.25j, 6.25 + 11.3j], [16.9 + 3.31j, 8.92 - 4.32j], [2.56 - 6.15j, -1.06 - 11.6j]]
    added = [
        cicore.HalfSpace([0.0932 + 0.154j, 0.981 + 1.49j], [0.24, -0.698, 0.0326]),
        cicore.HalfSpace([-0.501 + 0.172j, -0.897 + 1.2j], [1.25, -1.43, -0.0327]),
        cicore.Equal([[0.274 + 0.453j, 0.446 - 0.973j]], [[-1.68 + 0.107j], [1.68 - 0.107j], [0.344 - 1.73j]]),
    ]
    options = {"budget": 3.91, "peak": 3.78, "strict": True, "block": True, "subject_to": added}
    problem = cicore.CILeastSquares(link, symbols, order=8, sinr=[4, 10], target=target, **options)
    assert independent.solve(problem) is None
    assert cicore.solve(problem).infeasible
    assert cicore.prove(problem).infeasible


def test_equations_that_agree_only_to_within_rounding_are_solved_but_no_point_is_proved_to_meet_them():
    equations = [cicore.Equal([[1.0]], 1.1), cicore.Equal([[3.0]], 3.3)]
    problem = cicore.CIPowerMin(cicore.Link([[1.0]]), [1], order=4, sinr=1.0, subject_to=equations)
    assert overdetermined(problem)
    assert cicore.solve(problem).value == pytest.approx(1.21)
    assert cicore.prove(problem).upper == math.inf
