"""What the optimality properties share."""

import warnings

import numpy as np
import pytest

import cicore
from verification import oracles
from verification.strategies import NOMINAL, ORDINARY, source

P3, P4, P0, P1 = NOMINAL
LABELS = {P3: "P3", P4: "P4", P0: "P0", P1: "P1"}

TOL = 1e-6
"""The certificate's default tolerance."""
CLOSE = 1e-5
"""How far two certified values may differ. Each may also spend TOL on its constraints."""
STABLE = (*ORDINARY, "rank-deficient", "badly-scaled")
"""The families in which moving a constraint by TOL moves the optimum by about as little, so values can be compared."""


def each_kind(*kinds):
    return pytest.mark.parametrize("kind", kinds or NOMINAL, ids=LABELS.get)


def each_method(*kinds):
    pairs = [(kind, method) for kind in kinds or NOMINAL for method in cicore.methods(kind)]
    return pytest.mark.parametrize(("kind", "method"), pairs, ids=lambda value: LABELS.get(value, value))


def attempt(problem, method="auto", **options):
    """`solve`, where a failure is no cause for a warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cicore.SolveWarning)
        return cicore.solve(problem, method, **options)


def settled(problem, method="auto", **options):
    """`solve`, which must end optimal or infeasible."""
    solution = attempt(problem, method, **options)
    assert solution.status in ("optimal", "infeasible"), f"{solution}, {solution.certificate}\n{source(problem)}"
    return solution


def relinked(problem, **changes):
    """The same problem on a link with some arguments changed."""
    names = ("H", "G", "F", "radar_power", "user_noise", "radar_noise")
    return problem.replace(link=cicore.Link(**{name: getattr(problem.link, name) for name in names} | changes))


def assert_at_most(problem, low, high):
    assert low <= high + CLOSE * oracles.objective_unit(problem, high)


def assert_same_value(problem, first, second):
    assert_at_most(problem, first, second)
    assert_at_most(problem, second, first)


def assert_near(got, expected, within):
    """Arrays agree to this share of the expected one's norm."""
    assert np.linalg.norm(np.subtract(got, expected)) <= within * np.linalg.norm(expected)


def dual_pair(problem, dual):
    """(v, β) from the oracle, with no weight on an antenna of P3 or P0 that has no limit."""
    heeded = (oracles.limits(problem) < np.inf) | (problem.objective == "interference")
    if problem.symbol_level:
        return oracles.ci_dual(problem, np.maximum(dual.lam, 0), dual.mu * heeded)
    return oracles.sdr_dual(problem, dual.lam, dual.mu * heeded[:, None])
