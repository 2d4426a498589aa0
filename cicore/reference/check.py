"""The checker: from a program, a point and multipliers to a status. Every test is written so that a NaN fails it."""

from typing import NamedTuple

import numpy as np

from cicore.reference.bound import bound, inequality, is_infeasible
from cicore.reference.point import Measures, gap_unit, measure
from cicore.reference.program import Array, Multipliers, Program

STATUSES = ("failed", "feasible", "optimal", "infeasible")
FAILED, FEASIBLE, OPTIMAL, INFEASIBLE = range(4)

BEATEN = -1e-3
"""A value with a gap below this beats its own bound. It lives on the tolerance, and may be far from the optimum."""


class Verdict(NamedTuple):
    """What the checker found, with one entry for each program or frame."""

    status: Array  # An index into STATUSES
    value: Array
    power: Array
    violation: Array
    worst: Array  # The index of the tightest constraint, counting through the groups
    bound: Array
    gap: Array


def judge(program: Program, X: Array, multipliers: Multipliers, tol: float) -> Verdict:
    """Judge a point X (..., N, columns), which is NaN where there is none, with any multipliers at all."""
    with np.errstate(all="ignore"):
        holds = inequality(program, multipliers)
        return decide(program, measure(program, X, tol), bound(program, holds), is_infeasible(program, holds), tol)


def decide(program: Program, point: Measures, best: Array, impossible: Array, tol: float) -> Verdict:
    """The status. A point that is feasible within `tol` outranks evidence that none is exactly so."""
    violation = np.fmin(np.maximum(point.violations.max(-1), 0.0), np.inf)  # NaN becomes inf
    gap = program.sense * (point.value - best) / gap_unit(program, point.value)
    feasible = violation <= tol
    infeasible = ~feasible & impossible
    status = np.where(feasible, np.where(gap <= tol, OPTIMAL, FEASIBLE), np.where(infeasible, INFEASIBLE, FAILED))
    best, gap = np.where(infeasible, program.sense * np.inf, best), np.where(infeasible, np.nan, gap)
    fields = (status.astype(np.int8), point.value, point.power, violation, point.violations.argmax(-1), best, gap)
    return Verdict(*(field[..., 0] if program.block else field for field in fields))
