"""P0 and P1 by their relaxations, which are tight.

Whatever the rank of T_k, the beam t_k = T_k u_k/√(u_kᴴT_k u_k) gives user k the same signal and has
t_k t_kᴴ ⪯ T_k. So it is as good in every constraint and in the objective, and nothing need be randomised.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cicore.arrays import Array
from cicore.model.solvable import Run
from cicore.reference import formulations
from cicore.reference.formulations import Letters
from cicore.reference.program import Multipliers, Weights
from cicore.solvers.conic.record import Record
from cicore.solvers.conic.search import Steps, least_squares
from cicore.solvers.polish import refitted
from cicore.solvers.proposal import Options, Proposal, blank, proposed
from cicore.solvers.sdr import interior_point, uplink
from cicore.solvers.sdr.reduction import Reduced, Relaxed, is_p1, reduce, unreachable
from cicore.solvers.sdr.traces import Traces

AIM = 0.1
"""The share of `tol` at which a search stops."""

TIE_BREAK = 1e-9
"""The weight of the power in P1's objective, as a share of the interference, which picks the least-power minimiser."""


def solve(run: Run, options: Options) -> Proposal:
    proposal, search = blank(run), _least_interference if is_p1(run.letters) else _least_power
    for index in range(run.size):
        member = run.take([index])
        with np.errstate(all="ignore"):
            record = search(member.letters, options.tol)
        proposal.put([index], proposed(member, record.found()))
    return proposal


def relax(member: Letters, problem: Reduced) -> Iterator[Relaxed]:
    """Answers to the relaxation of P0 or P1, each with more effort than the last."""
    identity = np.eye(len(problem.users))
    if not is_p1(member):
        blocks = Traces(problem, identity, problem.loads)
    else:
        blocks = Traces(problem, problem.loads.sum(0), identity[None] * (problem.unit / member.budget[0, 0]))
    return interior_point.attempts(blocks, 1e-8)


def _rank_one(problem: Reduced, covariances: Array) -> Array:
    """The extraction above, with the powers set again so that every target is met exactly."""
    return uplink.allocate(problem, (covariances @ problem.users.T[..., None])[..., 0].T)


def _settled(record: Record) -> bool:
    return record.ray is not None or record.within(AIM)


def _singular() -> contextlib.suppress:
    """A step that meets a singular matrix offers nothing, and the search goes on without it."""
    return contextlib.suppress(np.linalg.LinAlgError)


def _offer_multipliers(record: Record, problem: Reduced, floor: float, c: Array, lam: Array) -> None:
    """Offer the uplink's (λ, c) as multipliers of the cone form, in the user's units."""
    users, limited = uplink.cone_multipliers(problem, floor, c, lam)
    antennas = np.zeros((len(problem.limited), len(users)), complex)
    users, antennas[problem.limited] = users.conj() / problem.length[:, None], limited.conj() * problem.gain[:, None]
    if np.isfinite(users).all() and np.isfinite(antennas).all():
        price = problem.unit if record.program.terms is None else record.program.floor.item()  # the objective's unit
        record.add_multipliers(found := _with_nulls(record, users, antennas, 2 * price / math.sqrt(problem.unit)))
        record.add_polished(found)


def _with_nulls(record: Record, users: Array, antennas: Array, size: float) -> Multipliers:
    given = {"user": Weights(u=size * users[None, :, None]), "antenna": Weights(u=size * antennas[None, :, None])}
    return refitted(record.program, given, np.zeros(1), 0.0)


def _offer_ray(record: Record, problem: Reduced, ray: Relaxed) -> None:
    """A Farkas ray is an uplink with no noise floor. Its multipliers that are only rounding are tried as 0."""
    terms = np.concatenate((ray.users, ray.antennas * np.linalg.norm(problem.radar, axis=0) ** 2))
    for share, floor in itertools.product((0.0, 1e-9, 1e-5), (1e-15, 1e-24)):
        keep = (terms > share * terms.max()) / terms.max()
        lam, c = np.split(keep * np.concatenate((ray.users, ray.antennas)), [len(ray.users)])
        with _singular():
            _offer_multipliers(record, problem, floor, c, lam)
        if record.ray is not None:
            return


def _least_power(member: Letters, tol: float, enough: float = math.inf, ease: bool = True) -> Record:
    """P0. It stops early once the power is known to be above `enough`."""
    record = Record(formulations.sdr_power_min(member), tol)
    if (cut_off := unreachable(member)).any():
        users, user = np.zeros((len(cut_off), len(cut_off))), cut_off.argmax()
        users[user, user] = 1 / member.threshold[0, user]
        record.add_multipliers(_with_nulls(record, users, np.zeros((member.G.shape[-1], 1)), 1.0))
        return record
    problem = reduce(member)
    for relaxed in relax(member, problem):
        record.iterations += relaxed.iterations
        if relaxed.covariances is not None:
            with _singular():
                beams = _rank_one(problem, relaxed.covariances)
                record.add_point(problem.beamformers(beams))
                lam, directions = uplink.balance(problem, 1.0, relaxed.antennas, beams)
                record.add_point(problem.beamformers(uplink.allocate(problem, directions)))
                _offer_multipliers(record, problem, 1.0, relaxed.antennas, lam)
        if record.best is None or record.beaten:
            _offer_ray(record, problem, relaxed)
        if _settled(record) or record.bound > enough:
            return record
    if record.best is None and ease:
        # On the very edge of feasibility there is no point and no ray, but there are points within the tolerance.
        eased = _least_power(replace(member, sinr=member.sinr * (1 - tol)), tol / 10, ease=False)
        record.iterations += eased.iterations
        if eased.best is not None:
            record.add_point(eased.best.X)
    return record


def _least_interference(member: Letters, tol: float) -> Record:
    def least_power(inr: float, enough: float) -> Record:
        limited = replace(member, inr=np.full_like(member.inr, inr), budget=np.full((1, 1), math.inf))
        return _least_power(limited, AIM * tol, enough)

    steps = Steps(
        partial(least_power, math.inf), partial(least_power, 0.0), lambda record, _: _trade_off(record, member)
    )
    return least_squares(formulations.sdr_interference_min(member), tol, steps)


def _trade_off(record: Record, member: Letters) -> None:
    """P1's own relaxation. The budget's multiplier is the uplink's noise floor, and every antenna has weight 1."""
    if _settled(record):
        return
    problem = reduce(member)
    budget, c = member.budget[0, 0] / problem.unit, np.ones(problem.radar.shape[1])
    for relaxed in relax(member, problem):
        record.iterations += relaxed.iterations
        if relaxed.covariances is None:
            continue
        with _singular():
            beams = _rank_one(problem, relaxed.covariances)
            power, leak = np.linalg.norm(beams) ** 2, np.linalg.norm(problem.radar.conj().T @ beams) ** 2
            floor = max(relaxed.antennas[0] / budget, TIE_BREAK * max(leak, 1.0) / power)
            lam, directions = uplink.balance(problem, floor, c, beams)
            record.add_point(problem.beamformers(uplink.allocate(problem, directions)))
            _offer_multipliers(record, problem, floor, c, lam)
            if not _settled(record):
                record.add_point(problem.beamformers(beams))
        if _settled(record):
            break
