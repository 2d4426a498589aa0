"""Where solvers meet certificates: a stack goes down a chain of methods until the checker is content."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cicore import solvers
from cicore.api.batching import Progress, gather, run_length
from cicore.arrays import Array, Shape, remembered
from cicore.certificates import verdict
from cicore.certificates.verdict import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, Verdict
from cicore.errors import InputError, MissingExtraError, SolveWarning
from cicore.fast import compiling
from cicore.model.dual import Dual, layout_of
from cicore.model.problems import Problem
from cicore.model.solution import Certificate, Solution
from cicore.objectives import OBJECTIVES
from cicore.solvers import Method
from cicore.solvers.proposal import Options, Proposal, blank
from cicore.stack import Stack, stack_of

Chain = tuple[Method, ...]


def chain_for(problem: Problem, method: Method) -> Chain:
    """The methods to try, in order."""
    known = solvers.methods_for(type(problem), problem._given)
    if method == "auto":
        return known[1:] if known[0] in solvers.COMPILED and not compiling.available() else known
    if method not in known:
        name = type(problem).__name__
        raise InputError(f"method: got {method!r}, expected one of auto, {', '.join(known)} for this {name}")
    return (method,)


class Outcome(NamedTuple):
    """What the methods found for a stack."""

    proposal: Proposal
    verdict: Verdict
    method: Array
    """Each member's place in the chain."""

    def arrays(self) -> dict[str, Array]:
        point, dual, iterations = self.proposal
        return {"point": point, "iterations": iterations, "method": self.method} | self.verdict._asdict() | dual.parts()


@functools.cache
def _checker(method: Method) -> Callable[[Stack, Array, Dual, float], Verdict]:
    if method not in solvers.COMPILED:
        return verdict.judge
    from cicore.fast import checker as compiled

    return compiled.judge


def _attempt(stack: Stack, method: Method, options: Options) -> tuple[Proposal, Verdict]:
    proposal = solvers.load(method)(stack, options)
    return proposal, _checker(method)(stack, proposal.point, proposal.dual, options.tol)


@remembered
def _all_by_the_first(size: int) -> Array:
    return np.broadcast_to(np.int8(0), size)


def settle(stack: Stack, chain: Chain, options: Options) -> Outcome:
    """Try the first method, and hand the members that it leaves unsettled down the chain."""
    if stack.size == 0:
        point, dual, _ = nothing = blank(stack)
        return Outcome(nothing, verdict.judge(stack, point, dual, options.tol), _all_by_the_first(0))
    try:
        proposal, found = _attempt(stack, chain[0], options)
    except MissingExtraError:  # Numba imports but does not compile, and has been warned about
        if len(chain) == 1:
            raise
        outcome = settle(stack, chain[1:], options)
        return outcome._replace(method=outcome.method + np.int8(1))
    if found.status.tobytes().count(OPTIMAL) == stack.size:  # a byte each, and quicker than NumPy for one
        return Outcome(proposal, found, _all_by_the_first(stack.size))

    sense, used = OBJECTIVES[stack.kind.objective].sense, np.zeros(stack.size, np.int8)
    for position, method in enumerate(chain[1:], 1):
        if not (members := np.flatnonzero(found.status <= FEASIBLE)).size:
            break
        try:
            retried, new = _attempt(stack.take(members), method, options._replace(fallback=True))
        except InputError:  # too large for this method
            continue
        old = Verdict(*(field[members] for field in found))
        closer = np.where(old.status == FAILED, sense * new.bound > sense * old.bound, new.gap < old.gap)
        better = (new.status > old.status) | ((new.status == old.status) & closer)
        proposal.put(members[better], retried, better)
        for whole, part in zip(found, new, strict=True):
            whole[members[better]] = part[better]
        used[members[better]] = position
    proposal.point[(found.status == FAILED) | (found.status == INFEASIBLE)] = math.nan
    return Outcome(proposal, found, used)


def settle_batch(
    problem: Problem, chain: Chain, options: Options, threads: int = 1, progress: Progress | None = None
) -> Outcome:
    """`settle` for every member of a problem's batch, in runs."""
    if not problem.batch_shape and progress is None:
        return settle(stack_of(problem), chain, options)

    def work(start: int, stop: int) -> dict[str, Array]:
        return settle(stack_of(problem, start, stop), chain, options).arrays()

    length = run_length(problem)
    if chain[0] not in solvers.COMPILED:  # short runs keep a progress bar moving
        length, threads = min(length, 1 if chain[0] == "sdr" else 256), 1
    found = gather(work, math.prod(problem.batch_shape), length, threads, progress)
    proposal = Proposal(found["point"], Dual(**{name: found[name] for name in layout_of(problem)}), found["iterations"])
    return Outcome(proposal, Verdict(*(found[name] for name in Verdict._fields)), found["method"])


def _under(batch: Shape, flat: Array) -> Array:
    shaped: Array = flat.reshape(batch + flat.shape[1:]) if batch else flat[0]
    return shaped


def solution_of(problem: Problem, outcome: Outcome, chain: Chain, tol: float) -> Solution:
    """The outcome under the batch's axes."""
    (point, dual, iterations), found, used = outcome
    batch, nu, xi = problem.batch_shape, dual.nu, dual.xi
    nu, xi = nu if nu is None else _under(batch, nu), xi if xi is None else _under(batch, xi)
    dual = Dual(_under(batch, dual.lam), _under(batch, dual.mu), nu, xi)
    certificate = Certificate(problem, tol, found, batch)
    return Solution(problem, _under(batch, point), dual, certificate, _under(batch, iterations), chain, used)


def warn_of_failures(problem: Problem, outcome: Outcome, chain: Chain, method: Method) -> None:
    """On behalf of the caller's caller."""
    if failed := outcome.verdict.status.tobytes().count(FAILED):
        others = method != "auto" and len(solvers.methods_for(type(problem), problem._given)) > 1
        warnings.warn(
            f"{failed:,} of {len(outcome.method):,} problems failed: {' then '.join(chain)} found neither a feasible "
            "point nor a certificate of infeasibility. Their values are NaN." + ' Try method="auto".' * others,
            SolveWarning,
            stacklevel=3,
        )
