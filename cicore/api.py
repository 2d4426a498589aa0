"""`solve` and `certify`: where solvers meet certificates."""

from __future__ import annotations

import math
import warnings
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cicore import compiling, solvers
from cicore.arrays import Array, Seed, Shape, common_batch, generator, integer, numeric, positive
from cicore.batching import Progress, gather, run_length
from cicore.certificates.dual import Dual, layout_of
from cicore.certificates.verdict import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, Verdict, judge
from cicore.errors import InputError, MissingExtraError, SolveWarning
from cicore.objectives import OBJECTIVES
from cicore.problems import Problem, checked
from cicore.solution import Certificate, Solution
from cicore.solvers import Method
from cicore.solvers.proposal import Options, Proposal, blank
from cicore.stack import Stack, rows, stack_of

STEPS = ("barzilai-borwein", "armijo")


def methods(problem: Problem | type[Problem]) -> tuple[Method, ...]:
    """The names of the methods for a problem or a problem class, in the order in which `auto` tries them.

    >>> import cicore
    >>> cicore.methods(cicore.SDRPowerMin)
    ('duality', 'conic', 'sdr')
    """
    if isinstance(problem, type) and issubclass(problem, Problem) and problem.families:
        return solvers.methods_for(problem, tuple(name for name in problem.fields if name not in problem.options))
    instance = checked(problem)
    return solvers.methods_for(type(instance), instance._given)


def solve(
    problem: Problem,
    method: Method = "auto",
    *,
    tol: float | None = None,
    threads: int = 1,
    seed: Seed = 0,
    step: Literal["barzilai-borwein", "armijo"] = "barzilai-borwein",
    max_iterations: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve every member of a problem's batch, and certify each answer.

    Args:
        problem: a problem such as `CIPowerMin(...)`.
        method: one of `methods(problem)`, which never falls back, or "auto", which takes the fastest
            and hands whatever that fails to certify to the next.
        tol: the relative violation and gap that count as optimal; by default 1e-6, or 1e-4 for P11.
        threads: how many threads share a batch on a compiled method. The results do not depend on it.
        seed: for the Gaussian randomisation of P11.
        step: "barzilai-borwein" or "armijo", for "gradient-projection".
        max_iterations: a cap for "gradient-projection".
        progress: called with (done, total) as the batch proceeds.

    Returns:
        A `Solution`, whose fields have the batch's leading axes.

    Raises:
        InputError: for a bad argument.
        MissingExtraError: for a compiled method without Numba.

    Warns:
        SolveWarning: once, if any member ends "failed".

    >>> import cicore
    >>> solution = cicore.solve(cicore.CIPowerMin(cicore.Link([[2.0]]), [1j], order=4, sinr=16.0))
    >>> print(solution.status, f"{solution.power:.3f}")
    optimal 4.000
    """
    chain = _chain(type(checked(problem)), problem._given, method)
    if step not in STEPS:
        raise InputError(f"step: got {step!r}, expected one of {', '.join(STEPS)}")
    options = Options(
        _tolerance(problem, tol),
        seed if type(seed) is int and seed >= 0 else int(generator(seed).integers(2**63)),
        step,
        None if max_iterations is None else integer("max_iterations", max_iterations, 1),
    )
    return _warn(_solve(problem, chain, options, integer("threads", threads, 1, 1024), progress), method)


def certify(
    problem: Problem, answer: ArrayLike | None, dual: Dual | None = None, tol: float | None = None
) -> Certificate:
    """Judge anybody's answer against the problem's own data.

    Args:
        problem: a problem such as `CIPowerMin(...)`.
        answer: x (..., N) for a CI problem, or beamformers (..., N, K). Its batch axes broadcast with the
            problem's. None, or NaN in a member, means that there is no point.
        dual: multipliers. By default they come from `solve`; their bound is evaluated here either way.
        tol: the relative violation and gap that count as optimal; by default 1e-6, or 1e-4 for P11.

    Returns:
        A `Certificate`, whose fields have the shape of the common batch.

    Raises:
        InputError: if a shape does not fit the problem.

    >>> import cicore
    >>> certificate = cicore.certify(cicore.CIPowerMin(cicore.Link([[2.0]]), [1j], order=4, sinr=16.0), [4j])
    >>> print(certificate.feasible, certificate.optimal, f"{certificate.gap:.2f}")
    True False 0.75
    """
    tol, shape = _tolerance(checked(problem), tol), problem.answer_shape
    point = numeric("answer", np.full(shape, np.nan) if answer is None else answer, complex)
    wanted = "x (..., N)" if problem.symbol_level else "beamformers (..., N, K)"
    batches = {"problem": problem.batch_shape, "answer": _batch_of("answer", point, shape, wanted)}
    if dual is None:
        dual = solve_quietly(problem, min(tol, problem.default_tol)).dual
    if not isinstance(dual, Dual):
        raise InputError(f"dual: got {type(dual).__name__}, expected a cicore.Dual, such as solution.dual")
    given, arrays = dual.parts(), {"point": (point, len(shape))}
    for name, (core, dtype) in layout_of(problem).items():
        part = numeric(f"dual.{name}", given.get(name, np.zeros(core)), dtype)
        batches[f"dual.{name}"] = _batch_of(f"dual.{name}", part, core, f"multipliers for {type(problem).__name__}")
        arrays[name] = part, len(core)
    batch = common_batch(**batches)

    def work(start: int, stop: int) -> dict[str, Array]:
        parts = {name: rows(array, core, batch, start, stop) for name, (array, core) in arrays.items()}
        parts = {name: np.broadcast_to(part, (stop - start, *part.shape[1:])) for name, part in parts.items()}
        return judge(stack_of(problem, start, stop, batch), parts.pop("point"), Dual(**parts), tol)._asdict()

    return Certificate(problem, tol, Verdict(**gather(work, batch, run_length(problem))))


def solve_quietly(problem: Problem, tol: float) -> Solution:
    """`solve` without its warning, for a caller that judges the point and the multipliers itself."""
    return _solve(problem, _chain(type(problem), problem._given, "auto"), Options(tol))


def _batch_of(name: str, array: Array, core: Shape, wanted: str) -> Shape:
    if array.shape[-len(core) :] != core:
        raise InputError(f"{name}: got shape {array.shape}, expected {wanted}, ending in {core}")
    return array.shape[: -len(core)]


def _tolerance(problem: Problem, tol: float | None) -> float:
    if tol is None:
        return problem.default_tol
    value = positive("tol", tol, zero=True)
    if value.ndim or not 0 < value < 1:
        raise InputError(f"tol: got {tol!r}, expected one number between 0 and 1")
    return float(value)


def _chain(kind: type[Problem], arguments: tuple[str, ...], method: Method) -> tuple[Method, ...]:
    """The methods to try, in order."""
    known = solvers.methods_for(kind, arguments)
    if method == "auto":
        return known[1:] if known[0] in solvers.COMPILED and not compiling.available() else known
    if method not in known:
        raise InputError(f"method: got {method!r}, expected one of auto, {', '.join(known)} for this {kind.__name__}")
    return (method,)


class _Outcome(NamedTuple):
    """What the methods found for a stack."""

    proposal: Proposal
    verdict: Verdict
    method: Array
    """Each member's place in the chain of methods."""

    def arrays(self) -> dict[str, Array]:
        point, dual, iterations = self.proposal
        return {"point": point, "iterations": iterations, "method": self.method} | self.verdict._asdict() | dual.parts()


def _attempt(stack: Stack, method: Method, options: Options) -> tuple[Proposal, Verdict]:
    proposal = solvers.load(method)(stack, options) if stack.size else blank(stack)
    return proposal, judge(stack, proposal.point, proposal.dual, options.tol)


def _settle(stack: Stack, chain: tuple[Method, ...], options: Options) -> _Outcome:
    """Try the first method, and hand the members that it leaves unsettled down the chain."""
    proposal, verdict, used = outcome = _Outcome(*_attempt(stack, chain[0], options), np.zeros(stack.size, np.int8))
    if not np.count_nonzero(verdict.status != OPTIMAL):
        return outcome
    sense = OBJECTIVES[stack.kind.objective].sense
    for position, method in enumerate(chain[1:], 1):
        if not (members := np.flatnonzero(verdict.status <= FEASIBLE)).size:
            break
        try:
            retried, new = _attempt(stack.take(members), method, options._replace(fallback=True))
        except InputError:  # too large for this method
            continue
        old = Verdict(*(field[members] for field in verdict))
        closer = np.where(old.status == FAILED, sense * new.bound > sense * old.bound, new.gap < old.gap)
        better = (new.status > old.status) | ((new.status == old.status) & closer)
        proposal.put(members[better], retried, better)
        for whole, part in zip(verdict, new, strict=True):
            whole[members[better]] = part[better]
        used[members[better]] = position
    proposal.point[(verdict.status == FAILED) | (verdict.status == INFEASIBLE)] = math.nan
    return outcome


def _solve(
    problem: Problem, chain: tuple[Method, ...], options: Options, threads: int = 1, progress: Progress | None = None
) -> Solution:
    def work(start: int, stop: int) -> dict[str, Array]:
        return _settle(stack_of(problem, start, stop), chain, options).arrays()

    length = run_length(problem)
    if chain[0] not in solvers.COMPILED:  # short runs keep a progress bar moving
        length, threads = min(length, 1 if chain[0] == "sdr" else 256), 1
    try:
        found = gather(work, problem.batch_shape, length, threads, progress)
    except MissingExtraError:  # Numba imports but does not compile, and has been warned about
        if chain[0] not in solvers.COMPILED or len(chain) == 1:
            raise
        return _solve(problem, chain[1:], options, threads, progress)
    dual = Dual(**{name: found[name] for name in layout_of(problem)})
    certificate = Certificate(problem, options.tol, Verdict(*(found[name] for name in Verdict._fields)))
    return Solution(problem, found["point"], dual, certificate, found["iterations"][()], chain, found["method"])


def _warn(solution: Solution, method: Method) -> Solution:
    status = solution.certificate._verdict.status
    if failed := status.size - np.count_nonzero(status):
        remedy = "" if method == "auto" or len(methods(solution.problem)) == 1 else ' Try method="auto".'
        warnings.warn(
            f"{failed:,} of {status.size:,} problems failed: {' then '.join(solution._methods)} found neither a "
            f"feasible point nor a certificate of infeasibility. Their values are NaN.{remedy}",
            SolveWarning,
            stacklevel=3,
        )
    return solution
