"""Where methods meet the checker. A member is settled once it is certified optimal or infeasible.

A run goes down a chain of methods. Each method has one attempt or several, and each attempt takes the members that
are still unsettled. `settle` is the only loop that does this.
"""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np

from cicore.api import routes
from cicore.api.batching import Progress, gather, run_length
from cicore.api.routes import Chain
from cicore.arrays import Array, Shape
from cicore.errors import InputError, MissingExtraError, SolveWarning
from cicore.model.dual import dual_of
from cicore.model.solution import Certificate, Solution
from cicore.model.solvable import Run, Solvable
from cicore.reference.check import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, Verdict
from cicore.reference.tolerances import BEATEN
from cicore.solvers import COMPILED, Method
from cicore.solvers.proposal import Attempt, Options, Proposal, blank

PLAIN_RUN = 256
"""The most members that a plain method takes at once, so that a progress bar keeps moving. "sdr" takes one."""


class Best(NamedTuple):
    """The best that the methods have found for each member of a run."""

    proposal: Proposal
    verdict: Verdict
    method: Array
    """Each member's place in the chain."""
    refusals: tuple[str, ...] = ()
    """What the methods said that found the problem too large."""

    @property
    def unsettled(self) -> Array:
        return np.flatnonzero(self.verdict.status <= FEASIBLE)

    def arrays(self) -> dict[str, Array]:
        point, dual, iterations = self.proposal
        return {"point": point, "iterations": iterations, "method": self.method} | self.verdict._asdict() | dual.parts()


def settle(run: Run, chain: Chain, options: Options) -> Best:
    """Go down the chain until every member is settled. If no method even makes an attempt, raise their refusals."""
    if run.size == 0:
        nothing = blank(run)
        return Best(nothing, run.judge(nothing.point, nothing.dual, options.tol), np.zeros(0, np.int8))

    best: Best | None = None
    refusals: list[InputError | MissingExtraError] = []
    for place, method in enumerate(chain):
        asked = options._replace(fallback=best is not None, wait=options.wait or place == len(chain) - 1)
        try:
            for attempt in routes.attempts(run, method):
                best = _first(run, attempt, asked, place) if best is None else _retry(run, attempt, asked, place, best)
                if not best.unsettled.size:
                    return _without_false_points(best)
        except (InputError, MissingExtraError) as refusal:  # too large for it, or it is not compiled
            refusals.append(refusal)

    too_large = tuple(str(refusal) for refusal in refusals if isinstance(refusal, InputError))
    if best is not None:
        return _without_false_points(best._replace(refusals=too_large))
    if not too_large:
        raise refusals[-1]
    if len(too_large) < len(refusals) and not options.wait:  # only a method that is being compiled can take it
        return settle(run, chain, options._replace(wait=True))
    raise InputError(". ".join(too_large))


def _first(run: Run, attempt: Attempt, options: Options, place: int) -> Best:
    """Our own answer is not called optimal if it beats its bound, for then it is far from the exact optimum."""
    proposal, verdict = attempt(run, options)
    verdict.status[(verdict.gap < BEATEN) & (verdict.status == OPTIMAL)] = FEASIBLE
    return Best(proposal, verdict, np.full(run.size, place, np.int8))


def _retry(run: Run, attempt: Attempt, options: Options, place: int, best: Best) -> Best:
    """`best`, with whatever this attempt improves on its unsettled members."""
    members = best.unsettled
    new = _first(run.take(members), attempt, options, place)
    old = Verdict(*(field[members] for field in best.verdict))
    better = _better(new.verdict, old, sense=-1 if run.problem.maximised else 1)
    improved = members[better]
    best.proposal.put(improved, new.proposal, better)
    for whole, part in zip(best.verdict, new.verdict, strict=True):
        whole[improved] = part[better]
    best.method[improved] = place
    return best


def _better(new: Verdict, old: Verdict, sense: int) -> Array:
    """A higher status wins. At the same status, a failure with a stronger bound does, or a point with a smaller gap.

    But a weak bound does not redeem a value that the old bound has shown to be too good to be true.
    """
    with np.errstate(all="ignore"):
        closer = np.where(old.status == FAILED, sense * new.bound > sense * old.bound, abs(new.gap) < abs(old.gap))
        old_beat_its_bound = (old.status == FEASIBLE) & (old.gap < BEATEN) & np.isfinite(old.bound)
        new_beats_that_bound = (new.status != INFEASIBLE) & (sense * (new.value / old.bound - 1) < BEATEN)
    wins = (new.status > old.status) | ((new.status == old.status) & closer)
    return np.asarray(wins & ~(old_beat_its_bound & new_beats_that_bound))


def _without_false_points(best: Best) -> Best:
    """A point that is not feasible is never returned."""
    status = best.verdict.status
    best.proposal.point[(status == FAILED) | (status == INFEASIBLE)] = math.nan
    return best


def settle_batch(
    problem: Solvable, chain: Chain, options: Options, threads: int = 1, progress: Progress | None = None
) -> Best:
    """`settle` for every member of a problem's batch, in runs."""
    problem._refuse_too_large()
    if not problem.batch_shape and progress is None:
        return settle(Run.whole(problem), chain, options)

    refusals: set[str] = set()

    def work(start: int, stop: int) -> dict[str, Array]:
        best = settle(Run(problem, problem.batch_shape, range(start, stop)), chain, options)
        refusals.update(best.refusals)
        return best.arrays()

    length = run_length(problem)
    if chain[0] not in COMPILED:
        length = min(length, 1 if chain[0] == "sdr" else PLAIN_RUN)
        threads = 1
    found = gather(work, math.prod(problem.batch_shape), length, threads, progress)
    proposal = Proposal(found["point"], dual_of(found), found["iterations"])
    verdict = Verdict(*(found[name] for name in Verdict._fields))
    return Best(proposal, verdict, found["method"], tuple(sorted(refusals)))


def _under(batch: Shape, flat: Array) -> Array:
    shaped: Array = flat.reshape(batch + flat.shape[1:]) if batch else flat[0]
    return shaped


def solution_of(problem: Solvable, best: Best, chain: Chain, tol: float) -> Solution:
    """The best found, under the batch's axes."""
    batch = problem.batch_shape
    point, dual, iterations = best.proposal
    checkers = tuple(routes.checker(problem, method) for method in chain)
    certificate = Certificate(problem, tol, best.verdict, batch, checkers, best.method)
    dual = dual.mapped(lambda part: _under(batch, part)).of_batch(batch)
    return Solution(problem, _under(batch, point), dual, certificate, _under(batch, iterations), chain)


def warn_of_trouble(problem: Solvable, best: Best, chain: Chain, method: Method) -> None:
    """On behalf of the caller's caller."""
    if not best.unsettled.size:
        return
    status = best.verdict.status
    said = []
    failed = np.count_nonzero(status == FAILED)
    if failed:
        said.append(
            f"{failed:,} of {len(status):,} problems failed: {' then '.join(chain)} found neither a feasible "
            "point nor a certificate of infeasibility. Their values are NaN."
        )
    # The others may stop short for reasons of their own, but "conic" gives up only where rounding defeats it.
    conic_gave_up = "conic" in chain and not best.refusals
    doubtful = np.count_nonzero((status == FEASIBLE) & ((best.verdict.gap < BEATEN) | conic_gave_up))
    if doubtful:
        said.append(
            f'{doubtful:,} of {len(status):,} problems are ill-conditioned, and end "feasible": each answer meets the '
            "constraints, but its value and its bound differ by more than the tolerance (see certificate.gap). "
            "The usual causes are inr=0 with a G of nearly low rank, and limits on the edge of feasibility."
        )
    said += [f"What was left unsettled is too large for a method to try ({refusal})." for refusal in best.refusals]
    if said and method != "auto" and len(routes.methods(problem)) > 1:
        said.append('Try method="auto".')
    if said:
        warnings.warn(" ".join(said), SolveWarning, stacklevel=3)
