"""Every problem in the table solves, certifies and proves, by whichever methods are installed."""

import pytest

import cicore
from cicore.model.problems import PROBLEMS
from verification.plugins.extras import needs

GIVEN = {"symbols": [1, 1j], "order": 4, "sinr": 3.0, "inr": 2.0, "budget": 25.0, "target": 1.0}
GIVEN["errors"] = cicore.ErrorBounds(0.02, 0.01, 0.1)


@pytest.fixture(scope="module", params=PROBLEMS)
def solution(request):
    kind = PROBLEMS[request.param]
    return cicore.solve(kind(cicore.rayleigh(4, 2, 3, seed=1), **{k: GIVEN[k] for k in GIVEN if k in kind.fields}))


def test_its_answer_is_optimal_and_a_shrunken_one_is_not(solution):
    assert solution.optimal
    assert cicore.certify(solution.problem, solution.answer).optimal
    assert not cicore.certify(solution.problem, 0.99 * solution.answer).optimal


def test_its_value_is_proved_or_the_problem_is_refused_by_name(solution):
    needs("flint")
    if solution.problem.semidefinite or solution.problem.objective == "mse":
        with pytest.raises(cicore.InputError, match=type(solution.problem).__name__):
            cicore.prove(solution.problem)
    else:
        proof = cicore.prove(solution.problem)
        assert (proof.lower, proof.upper) == pytest.approx((solution.value,) * 2, rel=1e-5)
