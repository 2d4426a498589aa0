"""From a point and multipliers to a status."""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.certificates import bounds, robust_sdp
from cicore.certificates.constraints import channel_norms, measure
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
        norms = channel_norms(stack)
        value, power, violations = measure(stack, point, norms)
        worst = violations.argmax(1)  # the first NaN, if there is one
        violation = np.fmin(np.maximum(violations[np.arange(len(worst)), worst], 0.0), np.inf)
        feasible = violation <= tol

        semidefinite = issubclass(stack.kind, SDRRobustPowerMin)
        bound = robust_sdp.lower_bound(stack, dual) if semidefinite else bounds.lower_bound(stack, dual, norms)
        unit = value
        if stack.kind.objective == "interference":
            unit = np.maximum(value, stack.radar_noise)
            if (contradicted := feasible & (bound == np.inf)).any():
                # That bound covers only the powers below the ceiling, and a larger budget allows others.
                bound[contradicted & (stack.budget > bounds.HUGE * bounds.power_scale(stack))] = 0.0
        gap = (value - bound) / unit
        status = np.add(feasible, feasible & (gap <= tol), dtype=np.int8)

        if np.count_nonzero(feasible) < len(feasible):
            # A point in hand that is feasible within `tol` outranks a proof that none is exactly so.
            proved = ~feasible & (bound > bounds.ceiling(stack))
            status[proved], bound[proved], gap[proved] = INFEASIBLE, np.inf, np.nan
    return Verdict(status, value, power, violation, worst, bound, gap)
