"""Solving one problem, and posing it again at a better scale until the certificate is content."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.certificates.dual import Dual
from cicore.problems import CIPowerMin, SDRPowerMin
from cicore.solvers.conic.record import Record
from cicore.solvers.conic.scaling import Anchor, Attempt, attempt, refitted, thin
from cicore.solvers.proposal import blank
from cicore.stack import Stack


class Rung(NamedTuple):
    """One way to pose a problem."""

    aim: float
    """It is tried unless the error is already below this share of `tol`."""
    accuracy: float
    easing: float
    """A share of `tol`. It gives an inside to a feasible set that has none; the bound is still the true problem's."""
    unit: Literal["target", "heard", "channel"]
    """A user's unit of amplitude: τ_i, what it heard in the last solve, or the most that it could hear."""
    equilibrate: bool = False


LADDER = (
    Rung(0.01, 1e-10, 0.0, "target"),
    Rung(0.01, 1e-12, 0.0, "heard"),
    Rung(0.1, 1e-12, 0.0, "channel"),
    Rung(0.1, 1e-12, 0.0, "heard", equilibrate=True),
    Rung(0.99, 1e-12, 0.05, "heard"),
    Rung(0.99, 1e-12, 0.5, "heard"),
    Rung(0.99, 1e-12, 0.5, "target", equilibrate=True),
    Rung(0.99, 1e-12, 0.9, "channel"),
    Rung(0.99, 1e-12, 0.9, "heard"),
)

RESCALINGS = 5
"""How often a rung may be repeated because the guess at the answer's size was far too low."""

THIN = 1e-5
"""An antenna allowed less than this share of ‖g_m‖‖x‖ magnifies the solver's error in its multiplier."""

HEADROOM = 100.0
"""P1 and P4 look this many times beyond the guessed size. Further, the point drifts where the radar cannot hear."""


def _norm(array: Array) -> float:
    return float(np.linalg.norm(array))


def _climb(record: Record, size: float, leak: float = 0.0, enough: float = math.inf) -> None:
    """Go up the ladder until the problem is settled, or its bound passes `enough`."""
    member, tol, least = record.member, record.tol, size
    H, G, interference = member.H[0], member.G[0], member.kind.objective == "interference"
    heard, rungs, rescalings = np.zeros(H.shape[1]), list(LADDER), 0
    while rungs and not (record.proved or record.bound > enough or record.error <= tol * rungs[0].aim):
        rung, before = rungs.pop(0), size
        units = {"target": 0 * heard, "heard": heard, "channel": size * np.linalg.norm(H, axis=0)}
        how = Attempt(size, rung.accuracy, rung.easing * tol, rung.equilibrate, units[rung.unit], leak)
        posed = replace(member, budget=np.minimum(member.budget, (HEADROOM * size) ** 2)) if interference else member
        if (found := attempt(posed, how)) is None:
            continue
        point, dual, iterations = found
        record.iterations += iterations
        record.add_dual(dual)
        if point is not None:
            if interference and _norm(point) ** 2 < posed.budget[0] * (1 - tol):
                point = _trimmed(record, point, dual)
            record.add_point(point)
        if interference:
            record.add_dual(Dual(dual.lam, np.zeros_like(dual.mu)))  # a proof that the budget is too small
        elif (nearly_nulled := thin(member, member.limit[0], size, THIN)).any():
            record.add_dual(refitted(member, dual, nearly_nulled))
        if interference or record.point is None:
            record.add_polished(dual)

        if (best := record.guess) is not None:
            size, heard = _norm(best), np.linalg.norm(H.T @ best, axis=1)
            leak = max(_norm(G.T @ best), leak * 1e-6)
        elif not interference:
            # A large bound means either a large answer or a problem that is only just infeasible.
            size = max(least, math.sqrt(record.bound))
        if rung.easing and record.point is None and before > least:
            # Only a huge point comes near to a problem that is just infeasible, but its eased form has small ones.
            size, heard = least, 0 * heard
        if size > 30 * before and rescalings < RESCALINGS and not rung.easing:
            rungs, rescalings = [rung, *rungs], rescalings + 1


def least_power(member: Stack, tol: float, enough: float = math.inf) -> Record:
    """P0, P3 or P13. It stops early once the power is known to be above `enough`."""
    record = Record(member, tol)
    alone = member.threshold[0] / np.linalg.norm(member.H[0], axis=0)
    if not alone.max() ** 2 < record.ceiling:  # the neediest user has no channel, or is beyond a cap on the power
        dual, user = blank(member).dual, alone.argmax()
        dual.lam[0, user, slice(None) if member.kind.symbol_level else user] = 1 / member.threshold[0, user]
        record.add_dual(dual)
    _climb(record, _norm(alone), enough=enough)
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
    if not record.proved and (leak := _norm(G.T @ start)) > 0:
        silent = least_power(_as_power_min(member, 0.0), tol, budget * (1 + 2 * tol))
        record.iterations += silent.iterations
        if (point := silent.point) is not None and _norm(point) ** 2 <= budget * (1 + tol / 100):
            record.add_point(point)
        _climb(record, _norm(start), leak)
    if record.error > tol:
        record.add_point(start)
    return record


def _trimmed(record: Record, point: Array, dual: Dual) -> Array:
    """The point of least power that the radar hears as it hears this one. All minimisers sound alike to it.

    With beamformers they also sound alike to any user whose multiplier is not zero. Such a user's constraint
    is tight and curved, so that easing it by ε would move the point by √ε. It is frozen instead.
    """
    member = record.member
    price = np.linalg.norm(dual.lam[0], axis=1) * np.sqrt(member.noise[0])
    anchor = Anchor(point, (price > 1e-5 * price.max()) & (not member.kind.symbol_level))
    heard = np.linalg.norm(member.H[0].T @ point, axis=1)
    for unit in (0 * heard, heard):
        found = attempt(_as_power_min(member, 0.0), Attempt(_norm(point), 1e-11, record.tol / 1000, heard=unit), anchor)
        if found is not None and found.point is not None:
            record.iterations += found.iterations
            check = Record(member, record.tol / 10)
            check.add_point(found.point)
            if check.point is not None and _norm(found.point) <= _norm(point) * (1 + record.tol):
                return found.point
    return point
