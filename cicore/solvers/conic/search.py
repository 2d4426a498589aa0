"""For each objective, one solve of all the members together, and a patient search for any that it leaves unsettled."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from cicore.arrays import Array, squared_norm
from cicore.certificates.verdict import INFEASIBLE, OPTIMAL, judge, measure
from cicore.constraints.family import Guess
from cicore.constraints.inr import NULL, nearly_nulled
from cicore.model.dual import Dual
from cicore.model.problems import CIPowerMin, SDRPowerMin
from cicore.objectives import power_cap
from cicore.solvers.conic.record import Record
from cicore.solvers.conic.scaling import Anchor, attempt
from cicore.solvers.polish import refitted
from cicore.solvers.proposal import Proposal, blank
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
"""How often a rung may be repeated because the guess at the answer's size was far off."""

NEARLY_NULL = 1e-5
"""An antenna allowed less than this share of ‖g_m‖‖x‖ magnifies the solver's error in its multiplier."""


def _norm(array: Array) -> float:
    return float(np.linalg.norm(array))


def _first_guess(stack: Stack) -> Guess:
    """Each user takes what it would alone."""
    alone = np.where(stack.user_norms > 0, stack.threshold / stack.user_norms, 0.0)
    norm = np.broadcast_to(np.sqrt(squared_norm(alone)), stack.size)
    norm = np.where(norm > 0, norm, 1.0)
    return Guess(norm, norm, np.ones(stack.size))


def _status(stack: Stack, found: Proposal, tol: float) -> Array:
    return judge(stack, found.point, found.dual, tol * LADDER[0].aim).status


def _without_radar(dual: Dual) -> Dual:
    return replace(dual, mu=0 * dual.mu, nu=None if dual.nu is None else 0 * dual.nu)


def _as_power_min(stack: Stack, limit: float) -> Stack:
    """The same users and peak limits, with this limit at every antenna of the estimated radar channel."""
    kind, antennas = CIPowerMin if stack.kind.symbol_level else SDRPowerMin, np.zeros((1, stack.sizes[2]))
    return stack.restated(kind, limit=antennas + limit, delta_g=antennas)


def _once(stack: Stack, guess: Guess, tol: float) -> tuple[Proposal, Array]:
    """The first rung for every member, and which of them it settles."""
    found = attempt(stack, guess, LADDER[0].accuracy)
    found = found._replace(dual=refitted(stack, found.dual, nearly_nulled(stack, stack.limit, guess.norm, NULL)))
    return found, _status(stack, found, tol) >= OPTIMAL


def _climb(record: Record, guess: Guess, enough: float = math.inf) -> None:
    """Go up the ladder until the problem is settled, or its bound passes `enough`."""
    member, tol, least, objective = record.member, record.tol, guess.norm, record.member.kind.objective
    sense = record.objective.sense
    heard, rungs, rescalings = np.zeros(member.sizes[1]), list(LADDER), 0
    while rungs and not (
        record.infeasible or sense * record.bound > sense * enough or record.error <= tol * rungs[0].aim
    ):
        rung, before = rungs.pop(0), guess
        units = {"target": 0 * heard, "heard": heard, "channel": guess.norm * member.user_norms}
        posed = guess._replace(heard=units[rung.unit], slack=rung.easing * tol)
        point, dual, iterations = attempt(member, posed, rung.accuracy, rung.equilibrate)
        record.iterations += iterations[0]
        record.add_dual(dual := refitted(member, dual, nearly_nulled(member, member.limit, guess.norm, NULL)))
        point = point.reshape(member.sizes[0], -1)
        if objective == "interference":
            record.add_dual(_without_radar(dual))  # evidence that the budget is too small
            if _norm(point) ** 2 < member.budget[0] * (1 - tol):
                point = _trimmed(record, point, dual)
        elif (antennas := nearly_nulled(member, member.limit, guess.norm, NEARLY_NULL)).any():
            record.add_dual(refitted(member, dual, antennas))
        record.add_point(point)
        if objective != "power" or record.point is None:
            record.add_polished(dual)

        if (best := record.guess) is not None and best.any():
            value, power, _ = measure(member, best.T if member.kind.symbol_level else best[None])
            guess = guess._replace(norm=np.sqrt(power), root=np.maximum(np.sqrt(value), guess.root * 1e-6))
            heard = np.linalg.norm(member.H[0].T @ best, axis=1)
        elif objective == "power":
            # A large bound means either a large answer or a problem that is only just infeasible.
            guess = guess._replace(norm=np.maximum(least, math.sqrt(record.bound)))
        if rung.easing and record.point is None and before.norm > least:
            # Only a huge point comes near to a problem that is just infeasible, but its eased form has small ones.
            guess, heard = guess._replace(norm=least), 0 * heard
        if objective == "power":
            guess = guess._replace(root=guess.norm)
        elif objective == "sinr":
            guess = guess._replace(t=guess.root)
        if guess.norm > 30 * before.norm and rescalings < RESCALINGS and not rung.easing:
            rungs, rescalings = [rung, *rungs], rescalings + 1


def _least_powers(stack: Stack, tol: float) -> tuple[Proposal, Array]:
    return _once(stack, _first_guess(stack), tol)


def _each_user_alone(record: Record, users: Array) -> None:
    """Offer the multipliers of each of these users, with none for anything else."""
    member = record.member
    for user in np.flatnonzero(users):
        dual = blank(member).dual
        own = member.region_rows.offset[:, 0, user] if member.kind.symbol_level else np.eye(member.sizes[1])[user]
        dual.lam[0, user] = own / member.threshold[0, user]
        record.add_dual(dual)


def least_power(member: Stack, tol: float, enough: float = math.inf) -> Record:
    """It stops early once the power is known to be above `enough`."""
    record = Record(member, tol)
    # A user may have no channel, or be beyond a cap on the power by itself.
    _each_user_alone(record, ~((member.threshold / member.user_norms)[0] ** 2 < record.ceiling))
    if member.kind.symbol_level:  # symbols at the origin need no signal
        silence = np.zeros((1, member.sizes[0]), complex)
        if measure(member, silence).violations.max() <= tol:
            record.add_point(silence.T)
    _climb(record, _first_guess(member), enough)
    return record


def _least_interferences(stack: Stack, tol: float) -> tuple[Proposal, Array]:
    """Settle the members that can afford the radar's null space, and those whose budget binds or is too small."""
    found, (N, _, M) = blank(stack), stack.sizes
    settled = np.zeros(stack.size, bool)
    if N > M and not stack.delta_g.any():
        silent, least = _least_powers(_as_power_min(stack, 0.0), tol)
        found.point[:], found.iterations[:] = silent.point, silent.iterations
        settled = least & (_status(stack, found, tol) == OPTIMAL)
    if (members := np.flatnonzero(~settled)).size:
        rest, guess = stack.take(members), _first_guess(stack.take(members))
        guess = guess._replace(root=guess.norm * np.sqrt(squared_norm(rest.radar_norms) / N))
        traded = attempt(rest, guess, LADDER[0].accuracy)
        traded.iterations[:] += found.iterations[members]
        found.put(members, traded)
        power = squared_norm(traded.point.reshape(len(members), -1))
        unique = (power > rest.budget * (1 - tol / 10)) | rest.delta_g.any(-1)
        settled[members] = (_status(rest, traded, tol) == OPTIMAL) & unique
        ray = traded._replace(dual=_without_radar(traded.dual))
        short = _status(rest, ray, tol) == INFEASIBLE
        found.put(members[short], ray, short)
        settled[members[short]] = True
    return found, settled


def least_interference(
    member: Stack,
    tol: float,
    least_power: Callable[[Stack, float, float], Record] = least_power,
    trade_off: Callable[[Record, Guess], None] = _climb,
) -> Record:
    """The least power, then the least that the radar cannot hear, then what lies between. `sdr` has its own steps."""
    record, budget = Record(member, tol), float(power_cap(member)[0])
    frugal = least_power(_as_power_min(member, math.inf), tol, budget * (1 + 2 * tol))
    record.iterations = frugal.iterations
    record.add_dual(Dual(**record.dual.parts() | _without_radar(frugal.dual).parts()))
    if (start := frugal.point) is None:
        return record
    value, power, _ = measure(member, start.T if member.kind.symbol_level else start[None])
    if not record.infeasible and (_norm(member.G[0].T @ start) > 0 or member.delta_g.any()):
        silent = least_power(_as_power_min(member, 0.0), tol, budget * (1 + 2 * tol))
        record.iterations += silent.iterations
        if (point := silent.point) is not None and _norm(point) ** 2 <= budget * (1 + tol / 100):
            record.add_point(point)
        trade_off(record, Guess(np.sqrt(power), np.sqrt(value), np.ones(1)))
    if record.error > tol:
        record.add_point(start)
    return record


def _trimmed(record: Record, point: Array, dual: Dual) -> Array:
    """The point of least power that the radar hears as it hears this one. All minimisers sound alike to it.

    With beamformers they also sound alike to any user whose multiplier is not zero. Such a user's constraint
    is tight and curved, so that easing it by ε would move the point by √ε. It is frozen instead.
    """
    member, norm = record.member, np.array([_norm(point)])
    price = np.linalg.norm(dual.lam, axis=2) * np.sqrt(member.noise)
    anchor = Anchor(point[None], (price > 1e-5 * price.max()) & (not member.kind.symbol_level))
    heard = np.linalg.norm(member.H[0].T @ point, axis=1)
    for unit in (0 * heard, heard):
        guess = Guess(norm, norm, np.ones(1), unit, record.tol / 1000)
        found = attempt(_as_power_min(member, math.inf), guess, 1e-11, anchor=anchor)
        record.iterations += found.iterations[0]
        if measure(member, found.point).violations.max() <= record.tol / 10 and _norm(found.point) <= norm * (
            1 + record.tol
        ):
            return found.point.reshape(point.shape)
    return point


def _whole_budget(stack: Stack) -> Guess:
    """All the power is spent, and each user takes what it would alone."""
    norm = np.broadcast_to(np.sqrt(power_cap(stack)), stack.size)
    return Guess(norm, t := norm / _first_guess(stack).norm, t)


def _greatest_sinrs(stack: Stack, tol: float) -> tuple[Proposal, Array]:
    return _once(stack, _whole_budget(stack), tol)


def greatest_sinr(member: Stack, tol: float) -> Record:
    """It stops early once γ is known to be 0 within tolerance, which silence then attains."""
    record = Record(member, tol)
    _each_user_alone(record, member.user_norms[0] == 0)
    _climb(record, _whole_budget(member), tol / 100 * record.objective.unit(member, np.zeros(1))[0])
    if record.error > tol / 100:
        record.add_point(np.zeros((member.sizes[0], 1), complex))
    return record


SEARCHES: dict[str, tuple[Callable[[Stack, float], tuple[Proposal, Array]], Callable[[Stack, float], Record]]] = {
    "power": (_least_powers, least_power),
    "interference": (_least_interferences, least_interference),
    "sinr": (_greatest_sinrs, greatest_sinr),
}
