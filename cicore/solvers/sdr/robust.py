"""P11: reduce, relax, round, and return to the user's units."""

from collections.abc import Iterator

import numpy as np

from cicore.arrays import Array, column_power
from cicore.model.dual import Dual
from cicore.model.solvable import Run
from cicore.reference.beamforming import robust as checker
from cicore.reference.formulations import Letters
from cicore.solvers.proposal import Options, Proposal, blank
from cicore.solvers.sdr import interior_point, rays, rounding
from cicore.solvers.sdr.reduction import Reduced, Relaxed, off_the_nulls, reduce, unreachable
from cicore.solvers.sdr.s_procedure import SProcedure


def solve(run: Run, options: Options) -> Proposal:
    proposal = blank(run)
    for index in range(run.size):
        with np.errstate(all="ignore"):
            try:
                for point, dual, iterations in _improvements(run.take([index]), options):
                    proposal.point[index], proposal.iterations[index] = point, iterations
                    proposal.dual.lam[index], proposal.dual.mu[index] = dual.lam[0], dual.mu[0]
            except np.linalg.LinAlgError:  # the member keeps what it has, and the checker says what that is worth
                continue
    return proposal


def relax(problem: Reduced, tol: float) -> Iterator[Relaxed]:
    """Answers to the relaxation, each with more effort than the last."""
    return interior_point.attempts(SProcedure(problem), min(1e-7, tol / 100))


def _improvements(run: Run, options: Options) -> Iterator[Proposal]:
    """The best point and the best multipliers so far, after each attempt."""
    (point, dual, iterations), member = blank(run), run.letters
    if (plain := _plain_certificate(member)) is not None:
        yield Proposal(point[0], _with_nulls(member, plain)[0], iterations[0])
        return
    problem, bound, highest = reduce(member), 0.0, checker.highest_power(member)[0]
    beams, slack = np.full(problem.users.shape, np.nan, complex), min(options.tol / 2, 1e-6)

    def feasible() -> bool:
        return bool(rounding.radar_excess(problem, beams) <= slack)

    def settled() -> bool:
        return feasible() and bound >= column_power(beams).sum() * problem.unit * (1 - options.tol / 2)

    def offer(directions: Array) -> Array:
        return rounding.best(problem, np.concatenate((beams[None], rounding.robust_powers(problem, directions))), slack)

    for relaxed in relax(problem, options.tol):
        iterations += relaxed.iterations
        out_of_reach = False
        if (T := relaxed.covariances) is not None:
            beams = offer(rounding.principal(T)[None])
        for multipliers in rays.variants(problem, relaxed):
            lifted, certified = _with_nulls(member, _lift(member, problem, multipliers))
            dual, bound = (lifted, certified) if certified > bound else (dual, bound)
            if settled() or bound > highest:
                break
        else:
            if T is not None and rounding.above_rank_one(T):
                beams = offer(rounding.gaussian(T, options.seed))
                # If the relaxation is solved and its rank is the obstacle, solving it again would gain nothing.
                out_of_reach = feasible() and abs(np.einsum("knn->k", T).real.sum() * problem.unit / bound - 1) < slack
        yield Proposal(problem.beamformers(beams), dual, iterations[0])
        if settled() or bound > highest or out_of_reach:
            return


def _no_multipliers(member: Letters) -> Dual:
    N, K = member.H.shape[-2:]
    return Dual(np.zeros((1, K, N + 1, N + 1), complex), np.zeros(member.limit.shape))


def _plain_certificate(member: Letters) -> Dual | None:
    """Multipliers for a member that is infeasible on sight, or None."""
    dual, cut_off = _no_multipliers(member), unreachable(member)
    if cut_off.any():
        # The error that cancels what is left of one user's channel, or as much of that as the ball allows.
        user = int(cut_off.argmax())
        moments = np.concatenate(([1.0], -off_the_nulls(member, member.H[0, :, user].conj())))
        dual.lam[0, user] = np.outer(moments, moments.conj()) / member.noise[0, user]
    elif ((member.limit == 0) & (member.delta_g > 0)).any():
        # An uncertain antenna that may hear nothing allows no power at all, and the users need some.
        dual.lam[0, :, 0, 0] = 1 / member.noise[0]
    else:
        return None
    return dual


def _lift(member: Letters, problem: Reduced, relaxed: Relaxed) -> Dual:
    """The relaxation's multipliers, whose errors are in units of the radius, in the user's own units."""
    dual = _no_multipliers(member)
    (N, n), K = problem.basis.shape, len(problem.sinr)
    frame = np.zeros((K, N + 1, n + 1), complex)
    frame[:, 0, 0], frame[:, 1:, 1:] = 1.0, member.delta_h[0, :, None, None] * problem.basis
    dual.lam[0] = frame @ (problem.unit * relaxed.users / member.noise[0, :, None, None]) @ frame.conj().mT
    dual.mu[0, problem.limited] = problem.unit * relaxed.antennas / member.limit[0, problem.limited] ** 2
    return dual


def _with_nulls(member: Letters, dual: Dual) -> tuple[Dual, float]:
    """The multipliers completed for the antennas with a limit of 0, and the bound that they certify.

    Those have no finite multiplier. A larger one bounds better until its rounding takes over, so the best is sought.
    """
    gains = column_power(member.G[0])
    nulled = (member.limit[0] == 0) & (gains > 0)
    choices = [dual]
    if nulled.any():
        size = dual.lam[0, :, 0, 0].real @ (column_power(member.H[0]) / np.minimum(member.sinr[0], 1.0))
        choices += [Dual(dual.lam, np.where(nulled, size * 10.0**e / gains, dual.mu)) for e in range(-2, 14)]
    bounds = np.nan_to_num([checker.lower_bound(member, choice.lam, choice.mu)[0] for choice in choices])
    return choices[int(bounds.argmax())], float(bounds.max())
