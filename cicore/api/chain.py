"""Where methods meet the checker: a run goes down a chain of methods until the checker is content."""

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
from cicore.model.dual import Dual
from cicore.model.solution import Certificate, Solution
from cicore.model.solvable import Run, Solvable, layout_of
from cicore.reference.check import BEATEN, FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, Verdict
from cicore.solvers import COMPILED, Method
from cicore.solvers.proposal import Options, Proposal, blank


class Outcome(NamedTuple):
    """What the methods found for a run."""

    proposal: Proposal
    verdict: Verdict
    method: Array
    """Each member's place in the chain."""

    def arrays(self) -> dict[str, Array]:
        point, dual, iterations = self.proposal
        return {"point": point, "iterations": iterations, "method": self.method} | self.verdict._asdict() | dual.parts()


def _attempt(run: Run, method: Method, options: Options) -> tuple[Proposal, Verdict]:
    """Our own answer is not called optimal if it beats its bound, for then it is far from the exact optimum."""
    proposal, found = routes.attempt(run, method, options)
    found.status[(found.gap < BEATEN) & (found.status == OPTIMAL)] = FEASIBLE
    return proposal, found


def settle(run: Run, chain: Chain, options: Options) -> Outcome:
    """Try the first method, and hand the members that it leaves unsettled down the chain."""
    used = np.zeros(run.size, np.int8)
    if run.size == 0:
        nothing = blank(run)
        return Outcome(nothing, run.judge(nothing.point, nothing.dual, options.tol), used)
    try:
        proposal, found = _attempt(run, chain[0], options._replace(followed=len(chain) > 1))
    except MissingExtraError:  # the compiler is still at work, or it has failed and been warned about
        if len(chain) == 1:
            raise
        outcome = settle(run, chain[1:], options)
        return outcome._replace(method=outcome.method + np.int8(1))
    if (found.status == OPTIMAL).all():
        return Outcome(proposal, found, used)

    for position, method in enumerate(chain[1:], 1):
        if not (members := np.flatnonzero(found.status <= FEASIBLE)).size:
            break
        try:
            retried, new = _attempt(run.take(members), method, options._replace(fallback=True))
        except InputError:  # too large for this method
            continue
        better = _better(new, Verdict(*(field[members] for field in found)), -1 if run.problem.maximised else 1)
        proposal.put(members[better], retried, better)
        for whole, part in zip(found, new, strict=True):
            whole[members[better]] = part[better]
        used[members[better]] = position
    proposal.point[(found.status == FAILED) | (found.status == INFEASIBLE)] = math.nan
    return Outcome(proposal, found, used)


def _better(new: Verdict, old: Verdict, sense: int) -> Array:
    """A weak bound does not redeem a value that the old bound has shown to be too good to be true."""
    with np.errstate(all="ignore"):
        beaten = (old.gap < BEATEN) & np.isfinite(old.bound) & (sense * (new.value / old.bound - 1) < BEATEN)
        closer = np.where(old.status == FAILED, sense * new.bound > sense * old.bound, abs(new.gap) < abs(old.gap))
    beaten &= (old.status == FEASIBLE) & (new.status != INFEASIBLE)
    return np.asarray(~beaten & ((new.status > old.status) | ((new.status == old.status) & closer)))


def settle_batch(
    problem: Solvable, chain: Chain, options: Options, threads: int = 1, progress: Progress | None = None
) -> Outcome:
    """`settle` for every member of a problem's batch, in runs."""
    problem._refuse_too_large()
    if not problem.batch_shape and progress is None:
        return settle(Run.whole(problem), chain, options)

    def work(start: int, stop: int) -> dict[str, Array]:
        return settle(Run(problem, problem.batch_shape, range(start, stop)), chain, options).arrays()

    length = run_length(problem)
    if chain[0] not in COMPILED:  # short runs keep a progress bar moving
        length, threads = min(length, 1 if chain[0] == "sdr" else 256), 1
    found = gather(work, math.prod(problem.batch_shape), length, threads, progress)
    proposal = Proposal(found["point"], Dual(**{name: found[name] for name in layout_of(problem)}), found["iterations"])
    return Outcome(proposal, Verdict(*(found[name] for name in Verdict._fields)), found["method"])


def _under(batch: Shape, flat: Array) -> Array:
    shaped: Array = flat.reshape(batch + flat.shape[1:]) if batch else flat[0]
    return shaped


def solution_of(problem: Solvable, outcome: Outcome, chain: Chain, tol: float) -> Solution:
    """The outcome under the batch's axes."""
    (point, dual, iterations), found, used = outcome
    batch, checkers = problem.batch_shape, tuple(routes.checker(problem, method) for method in chain)
    dual = Dual(**{name: _under(batch, part) for name, part in dual.parts().items()}).of_batch(batch)
    certificate = Certificate(problem, tol, found, batch, checkers, used)
    return Solution(problem, _under(batch, point), dual, certificate, _under(batch, iterations), chain)


def warn_of_trouble(problem: Solvable, outcome: Outcome, chain: Chain, method: Method) -> None:
    """On behalf of the caller's caller."""
    status, total, said = outcome.verdict.status, len(outcome.method), []
    if (status >= OPTIMAL).all():
        return
    if failed := np.count_nonzero(status == FAILED):
        said.append(
            f"{failed:,} of {total:,} problems failed: {' then '.join(chain)} found neither a feasible "
            "point nor a certificate of infeasibility. Their values are NaN."
        )
    # The others may stop short for reasons of their own, but "conic" gives up only where rounding defeats it.
    if doubtful := np.count_nonzero((status == FEASIBLE) & ((outcome.verdict.gap < BEATEN) | ("conic" in chain))):
        said.append(
            f'{doubtful:,} of {total:,} problems are ill-conditioned, and end "feasible": each answer meets the '
            "constraints, but its value and its bound differ by more than the tolerance (see certificate.gap). "
            "The usual causes are inr=0 with a G of nearly low rank, and limits on the edge of feasibility."
        )
    if said:
        others = method != "auto" and len(routes.methods(problem)) > 1
        warnings.warn(" ".join(said) + ' Try method="auto".' * others, SolveWarning, stacklevel=3)
