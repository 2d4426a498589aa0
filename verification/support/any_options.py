"""What the properties of problems with any options share. Every expected value comes from `oracles.lagrangian`."""

import math
import warnings

import numpy as np
import pytest

import cicore
from verification import oracles
from verification.options import EVERY
from verification.oracles import lagrangian
from verification.oracles.members import members
from verification.plugins.claims import holds
from verification.plugins.coverage import count
from verification.strategies import source

TOL, CLOSE = 1e-6, 1e-5
"""A certificate's tolerance, and how far two values may differ once each has spent it on its constraints."""

each_kind = pytest.mark.parametrize("kind", EVERY, ids=lambda kind: kind.__name__)
ABSENT_RADAR = pytest.mark.filterwarnings("ignore:inr")


def attempt(problem, method="auto"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cicore.SolveWarning)
        return cicore.solve(problem, method)


def solved(problem, method="auto"):
    """`solve`, which must end optimal or infeasible."""
    solution = attempt(problem, method)
    assert np.all(solution.optimal | solution.infeasible), f"{solution}, {solution.certificate}\n{source(problem)}"
    count(feasible=np.any(solution.optimal), infeasible=np.any(solution.infeasible))
    return solution


def power_scale(problem):
    return max(map(oracles.power_scale, members(problem)))


def floor(problem):
    """The least that a difference of objectives is relative to."""
    return float(np.mean([lagrangian.floor(member) for member in members(problem)]))


def cost(solution):
    """The value, negated if it is maximised. It is inf for an infeasible problem."""
    return math.inf if solution.infeasible else solution.value * (-1 if solution.problem.objective == "sinr" else 1)


def excess(problem, first, second):
    """How far the first cost is below the second, as a share of their size."""
    if first >= second or second == math.inf or first == -math.inf:
        return 0.0 if first >= second else math.inf
    return (second - first) / max(abs(first), abs(second), floor(problem))


def assert_no_better(first, second):
    """Of two solutions."""
    assert excess(second.problem, cost(first), cost(second)) <= CLOSE, (first, second)


def assert_same(first, second):
    assert_no_better(first, second)
    assert_no_better(second, first)


def factor(solution):
    """t, which multiplies every threshold."""
    return math.sqrt(solution.value) if solution.problem.objective == "sinr" else 1.0


def violations(solution, problem=None):
    """Of its answer, in its own problem or in another."""
    problem = solution.problem if problem is None else problem
    least_t = math.sqrt(floor(problem)) if problem.objective == "sinr" else 0.0
    return lagrangian.violations(problem, solution.answer, factor(solution), least_t)


def gap(problem, value, dual):
    """How far a value is from the bound of these multipliers. It is negative if the value beats the bound."""
    shortfall = value - lagrangian.bound(problem, dual)
    return (-shortfall if problem.objective == "sinr" else shortfall) / max(value, floor(problem))


def lives_on_the_tolerance(solution):
    """Its answer is feasible to within the tolerance, and better by 0.1% than its own multipliers allow."""
    if solution.status != "feasible" or max(violations(solution).values()) > 1.01 * TOL:
        return False
    return gap(solution.problem, solution.value, solution.dual) < -0.99e-3


def count_options(solution):
    """Report which options are in use, and which kinds of constraint are met with equality."""
    problem, tight = solution.problem, violations(solution) if solution.optimal else {}
    count(**{name: name in problem.arguments for name in ("strict", "block", "subject_to")})
    count(orders=np.ndim(getattr(problem, "order", None)))
    count(
        **{f"active {name}": tight.get(name, -1) > -1e-4 for name in ("Ball", "HalfSpace", "Equal", "peak", "budget")}
    )


def assert_status_is_true(solution):
    """A point is feasible, an optimum meets its bound, and infeasibility has its certificate."""
    problem, dual = solution.problem, solution.dual
    if solution.status in ("optimal", "feasible"):
        holds("ci_feasibility", problem, **{name: (each, 1.01 * TOL) for name, each in violations(solution).items()})
        if problem.objective != "sinr":
            expected = lagrangian.objective(problem, solution.answer)
            assert abs(solution.value - expected) <= 1e-8 * max(expected, floor(problem))
    else:
        assert np.isnan(solution.answer).all()
    if solution.optimal:
        holds("duality_gap", problem, gap=(gap(problem, solution.value, dual), 1.01 * TOL))
    if solution.infeasible:
        assert lagrangian.power_bound(problem, dual) > 1e16 * power_scale(problem) * (1 - 1e-12)
