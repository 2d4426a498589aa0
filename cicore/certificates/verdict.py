"""From a point and multipliers to a status."""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.certificates import bounds, robust_sdp
from cicore.certificates.constraints import measure
from cicore.certificates.dual import Dual
from cicore.problems import SDRRobustPowerMin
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
    """The index of the tightest constraint, in the order of `constraints.measure`."""
    lower_bound: Array
    gap: Array


def judge(stack: Stack, point: Array, dual: Dual, tol: float) -> Verdict:
    """Judge one point (NaN for none) and one set of multipliers for each member.

    Every test is written so that a NaN fails it.
    """
    with np.errstate(all="ignore"):
        value, power, violations = measure(stack, point)
        worst = violations.argmax(1)  # the first NaN, if there is one
        violation = np.fmin(np.maximum(violations[np.arange(len(worst)), worst], 0.0), np.inf)
        feasible = violation <= tol

        family = robust_sdp if issubclass(stack.kind, SDRRobustPowerMin) else bounds
        bound = family.lower_bound(stack, dual)
        unit = value if stack.kind.objective == "power" else np.maximum(value, stack.radar_noise)
        gap = (value - bound) / unit
        status = np.add(feasible, feasible & (gap <= tol), dtype=np.int8)

        if not feasible.all():
            # A point in hand that is feasible within `tol` outranks a proof that none is exactly so.
            proved = ~feasible & (bound > bounds.ceiling(stack))
            status[proved], bound[proved], gap[proved] = INFEASIBLE, np.inf, np.nan
    return Verdict(status, value, power, violation, worst, bound, gap)
