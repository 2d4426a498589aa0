"""What the optimality properties share."""

import math
import warnings
from importlib.util import find_spec

import numpy as np
import pytest

import cicore
from verification import oracles
from verification.oracles import constructive
from verification.plugins.extras import COMPILED
from verification.strategies import ORDINARY, source
from verification.support.any_options import lives_on_the_tolerance

P3, P4, P0, P1 = NOMINAL = cicore.CIPowerMin, cicore.CIInterferenceMin, cicore.SDRPowerMin, cicore.SDRInterferenceMin
LABELS = {P3: "P3", P4: "P4", P0: "P0", P1: "P1"}

TOL = 1e-6
"""The certificate's default tolerance."""
CLOSE = 1e-5
"""How far two certified values may differ. Each may also spend TOL on its constraints."""
STABLE = (*ORDINARY, "rank-deficient", "badly-scaled")
"""The families in which moving a constraint by TOL moves the optimum by about as little, so values can be compared."""


RARELY_UNSETTLED = pytest.mark.tolerates(unsettled=0.05)
"""The share of extreme problems that may use the exception in `settled_or_excused`."""


def each_kind(*kinds):
    return pytest.mark.parametrize("kind", kinds or NOMINAL, ids=LABELS.get)


def each_method(*kinds):
    pairs = [(kind, method) for kind in kinds or NOMINAL for method in cicore.methods(kind)]
    return pytest.mark.parametrize(("kind", "method"), pairs, ids=lambda value: LABELS.get(value, value))


def installed_methods(kind):
    return [method for method in cicore.methods(kind) if method not in COMPILED or find_spec("numba")]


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


def settled_or_excused(problem, method="auto"):
    """As `settled`, with two exceptions, each of which the oracles confirm from the multipliers.

    Rounding can drown both bounds once the power is shown to be 100 dB too high. And an answer that is feasible only by
    the tolerance is not called optimal, if it is shown to be 0.1% better than any that is exactly feasible.

    A property that calls this bears `RARELY_UNSETTLED`, and passes the solution to `record`.
    """
    solution = attempt(problem, method)
    if not (solution.optimal or solution.infeasible):
        out_of_reach = power_bound(problem, solution.dual) > 1e10 * oracles.power_scale(problem)
        excused = out_of_reach and problem.objective != "sinr"  # where x = 0 is always feasible
        assert excused or lives_on_the_tolerance(solution), f"{solution}, {solution.certificate}\n{source(problem)}"
    return solution


def power_bound(problem, dual):
    """The least power of any answer, by the oracles. In P1 and P4, μ prices interference, and bounds no power."""
    if problem.symbol_level:
        return constructive.power_bound(problem, dual)
    v, beta = oracles.sdr_dual(problem, dual.lam, dual.mu * (oracles.limits(problem) < np.inf)[:, None])
    return 0.0 if not beta > 0 else (beta / np.linalg.norm(v)) ** 2 if v.any() else math.inf


def relinked(problem, **changes):
    """The same problem on a link with some arguments changed."""
    names = ("H", "G", "F", "radar_power", "user_noise", "radar_noise")
    return problem.replace(link=cicore.Link(**{name: getattr(problem.link, name) for name in names} | changes))


def assert_at_most(problem, low, high):
    assert low <= high + CLOSE * oracles.objective_unit(problem, high)


def assert_same_value(problem, first, second):
    assert_at_most(problem, first, second)
    assert_at_most(problem, second, first)


def difference(problem, first, second):
    """How far two values of the objective differ, relative to the lesser."""
    return abs(first - second) / oracles.objective_unit(problem, min(first, second))


def distance(got, expected):
    """Between two arrays, as a share of the expected one's norm."""
    return np.linalg.norm(np.subtract(got, expected)) / np.linalg.norm(expected)


def assert_near(got, expected, within):
    """Arrays agree to this share of the expected one's norm."""
    assert np.linalg.norm(np.subtract(got, expected)) <= within * np.linalg.norm(expected)


def dual_pair(problem, dual):
    """(v, β) from the oracle, with no weight on an antenna of P3 or P0 that has no limit."""
    heeded = (oracles.limits(problem) < np.inf) | (problem.objective == "interference")
    if problem.symbol_level:
        return oracles.ci_dual(problem, np.maximum(dual.lam, 0), dual.mu * heeded)
    return oracles.sdr_dual(problem, dual.lam, dual.mu * heeded[:, None])


def assert_report_is_true(solution):
    """Of P3, P4, P0 or P1, by the oracles: a point is feasible and has its value, and infeasibility has its proof."""
    problem = solution.problem
    if solution.status in ("optimal", "feasible"):
        assert oracles.violation(problem, solution.answer) <= 1.01 * TOL  # the oracle rounds differently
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
