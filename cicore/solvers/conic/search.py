"""Solving one problem, and posing it again at a better scale until the certificate is content."""

import math
from dataclasses import replace

import numpy as np

from cicore.arrays import Array
from cicore.certificates.dual import Dual
from cicore.problems import CIPowerMin, SDRPowerMin
from cicore.solvers.conic.record import Record
from cicore.solvers.conic.scaling import Attempt, attempt
from cicore.solvers.proposal import blank
from cicore.stack import Stack

LADDER = (
    (1e-10, 0.0, False),
    (1e-12, 0.0, False),
    (1e-12, 0.0, True),
    (1e-12, 0.05, False),
    (1e-12, 0.5, False),
    (1e-12, 0.5, True),
    (1e-12, 0.9, False),
)
"""Clarabel's accuracy, the easing of the constraints as a share of `tol`, and whether Clarabel rescales.

Easing gives an inside to a feasible set that has none. The bound is still taken on the true problem.
"""


def _settled(record: Record, rung: int) -> bool:
    """The first two rungs aim well inside the tolerance, so that the value has digits to spare."""
    return record.proved or record.error <= record.tol * (0.01 if rung < 2 else 0.99)


def _norm(array: Array) -> float:
    return float(np.linalg.norm(array))


def least_power(member: Stack, tol: float, enough: float = math.inf) -> Record:
    """P0, P3 or P13. It stops early once the power is known to be above `enough`."""
    record = Record(member, tol)
    alone = member.threshold[0] / np.linalg.norm(member.H[0], axis=0)
    size = float(alone.max())
    if not size**2 < record.ceiling:  # the neediest user has no channel, or is beyond a cap on the power
        dual, user = blank(member).dual, alone.argmax()
        dual.lam[0, user, slice(None) if member.kind.symbol_level else user] = 1 / member.threshold[0, user]
        record.add_dual(dual)
    size *= math.sqrt(member.sizes[1])
    for rung, (accuracy, easing, equilibrate) in enumerate(LADDER):
        if _settled(record, rung) or record.bound > enough:
            break
        found = attempt(member, Attempt(size, accuracy, easing * tol, equilibrate=equilibrate))
        if found is None:
            continue
        record.iterations += found.iterations
        record.add_dual(found.dual)
        if found.point is not None:
            record.add_point(found.point)
        if record.point is None:
            record.add_polished(found.dual)
        best = record.point
        size = max(size, math.sqrt(record.bound)) if best is None else _norm(best)
    return record


def _as_power_min(member: Stack, limit: float) -> Stack:
    kind = CIPowerMin if member.kind.symbol_level else SDRPowerMin
    return replace(member, kind=kind, limit=np.full_like(member.limit, limit))


def least_interference(member: Stack, tol: float) -> Record:
    """P1 or P4: the least power first, then the least power that the radar cannot hear, then what lies between."""
    record, budget, G = Record(member, tol), float(member.budget[0]), member.G[0]
    frugal = least_power(_as_power_min(member, math.inf), tol, budget * (1 + 2 * tol))
    record.iterations = frugal.iterations
    record.add_dual(Dual(frugal.dual.lam, np.zeros_like(frugal.dual.mu)))
    if (start := frugal.point) is None:
        return record
    if record.proved or _norm(G.T @ start) == 0:
        record.add_point(start)
        return record

    silent = least_power(_as_power_min(member, 0.0), tol, budget * (1 + 2 * tol))
    record.iterations += silent.iterations
    if silent.point is not None and _norm(silent.point) ** 2 <= budget * (1 + tol / 100):
        record.add_point(silent.point)
        if _settled(record, 0):
            return record

    size, leak = _norm(start), _norm(G.T @ start)
    for rung, (accuracy, easing, equilibrate) in enumerate(LADDER):
        # A budget far above the answer's power would let the point drift along what the radar cannot hear.
        capped = replace(member, budget=np.minimum(member.budget, (100 * size) ** 2))
        found = attempt(capped, Attempt(size, accuracy, easing * tol, leak, equilibrate))
        if found is None:
            continue
        record.iterations += found.iterations
        record.add_dual(found.dual)
        if (point := found.point) is not None:
            if _norm(point) ** 2 < capped.budget[0] * (1 - tol):
                point = _trimmed(record, point)
            record.add_point(point)
            size, leak = max(_norm(point), _norm(start)), max(_norm(G.T @ point), leak * 1e-6)
        record.add_polished(found.dual)
        if _settled(record, rung + 1):
            break
    if record.point is None:
        record.add_point(start)
    return record


def _trimmed(record: Record, point: Array) -> Array:
    """The point of least power that the radar hears as it hears this one. All minimisers sound alike to it."""
    member = record.member
    found = attempt(_as_power_min(member, 0.0), Attempt(_norm(point), 1e-11, record.tol / 1000), anchor=point)
    if found is None or found.point is None:
        return point
    record.iterations += found.iterations
    check = Record(member, record.tol / 10)
    check.add_point(found.point)
    return found.point if check.point is not None and _norm(found.point) < _norm(point) else point
