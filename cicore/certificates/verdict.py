"""From a point and multipliers to a status."""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array, squared_norm
from cicore.certificates import robust_sdp
from cicore.constraints.family import ROUNDING, UNDERFLOW, Point, Terms
from cicore.model.dual import Dual
from cicore.objectives import OBJECTIVES, Inequality
from cicore.stack import Stack

STATUSES = ("failed", "feasible", "optimal", "infeasible")
FAILED, FEASIBLE, OPTIMAL, INFEASIBLE = range(4)


class Verdict(NamedTuple):
    """What the checker found, (B,) each."""

    status: Array
    """An index into `STATUSES`."""
    value: Array
    power: Array
    violation: Array
    worst: Array
    """The index of the tightest constraint, in the order of the families."""
    bound: Array
    gap: Array


class Measures(NamedTuple):
    value: Array
    power: Array
    violations: Array
    """(B, constraints), negative where a constraint is slack."""


def _squared_norm(answers: Array) -> Array:
    return squared_norm(answers.reshape(len(answers), -1))


def measure(stack: Stack, x: Array) -> Measures:
    """The objective, the power and every constraint's relative violation at a point."""
    power = _squared_norm(x)
    # A received symbol is a sum of N terms, and a few steps follow it.
    point = Point(x, power, np.sqrt(power)[:, None] + UNDERFLOW, (x.shape[1] + 8) * 2.0**-53)
    value, point = OBJECTIVES[stack.kind.objective].measure(stack, point)
    return Measures(value, power, np.concatenate([family.violations(stack, point) for family in stack.families], 1))


def terms(stack: Stack, dual: Dual) -> Terms:
    """The sum of every family's terms, and the objective's. A term that a family lacks is the number 0."""
    total = list(stack.families[0].terms(stack, dual))
    for owner in (*stack.families[1:], OBJECTIVES[stack.kind.objective]):
        for i, part in enumerate(owner.terms(stack, dual)):
            if type(part) is not float or part:
                total[i] = total[i] + part
    return Terms(*total)


def bound(stack: Stack, dual: Dual) -> Array:
    """A number (B,) that no feasible point's objective betters, from any multipliers at all."""
    if stack.kind.semidefinite:
        return robust_sdp.lower_bound(stack, dual)
    v, size, erosion, gain, cost = map(np.asarray, terms(stack, dual))
    D = np.maximum(np.sqrt(_squared_norm(v)) + (ROUNDING * size + UNDERFLOW) - erosion, 0.0)
    gain = np.where(np.isfinite(gain + erosion), gain, 0.0)  # a sum of mixed signs may overflow on its way to 0
    return OBJECTIVES[stack.kind.objective].bound(stack, dual, Inequality(gain, D, cost))


def judge(stack: Stack, point: Array, dual: Dual, tol: float) -> Verdict:
    """Judge one point (NaN for none) and one set of multipliers for each member.

    Every test is written so that a NaN fails it.
    """
    if stack.size == 0:
        return Verdict(*(np.empty(0, kind) for kind in (np.int8, float, float, float, int, float, float)))
    objective = OBJECTIVES[stack.kind.objective]
    with np.errstate(all="ignore"):
        value, power, violations = measure(stack, point)
        worst = violations.argmax(1)  # the first NaN, if there is one
        violation = np.fmin(np.maximum(violations[np.arange(len(worst)), worst], 0.0), np.inf)
        feasible = violation <= tol

        best = objective.beside_a_point(stack, bound(stack, dual), feasible)
        gap = objective.sense * (value - best) / objective.unit(stack, value)
        status = np.add(feasible, feasible & (gap <= tol), dtype=np.int8)

        if np.count_nonzero(feasible) < len(feasible):
            # A point in hand that is feasible within `tol` outranks evidence that none is exactly so.
            hopeless = ~feasible & (best > objective.ceiling(stack))
            status[hopeless], best[hopeless], gap[hopeless] = INFEASIBLE, np.inf, np.nan
    return Verdict(status, value, power, violation, worst, best, gap)
