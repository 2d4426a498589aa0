"""`solve` and `certify`: where solvers meet certificates."""

import contextlib
import functools
import math
import threading
import warnings

import numpy as np
from numpy.typing import ArrayLike

from cicore import solvers
from cicore.arrays import Array, Seed, Shape, common_batch, generator, integer, numeric, positive
from cicore.batching import Progress, gather, run_length
from cicore.certificates.dual import Dual, layout
from cicore.certificates.lone import if_optimal, suits
from cicore.certificates.verdict import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, Verdict, judge
from cicore.errors import InputError, MissingExtraError, SolveWarning
from cicore.problems import Problem
from cicore.solution import Certificate, Solution
from cicore.solvers.proposal import Options, blank
from cicore.stack import Stack, rows, stack_of

STEPS = ("barzilai-borwein", "armijo")
_ONE_AT_A_TIME = threading.RLock()  # CVXPY's compiled models are shared and hold their last data
_FIELDS = len(Verdict._fields)
_FIRST = np.zeros((), np.int8)  # the position of a chain's first method


def methods(problem: Problem | type[Problem]) -> tuple[str, ...]:
    """The names of the methods for a problem or a problem class, in the order in which `auto` tries them."""
    for kind in (problem if isinstance(problem, type) else type(problem)).__mro__:
        if kind in solvers.METHODS:
            return solvers.METHODS[kind]
    raise InputError(f"problem: got {type(problem).__name__}, expected a problem such as cicore.CIPowerMin(...)")


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    tol: float | None = None,
    threads: int = 1,
    seed: Seed = 0,
    step: str = "barzilai-borwein",
    max_iterations: int | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve every member of a problem's batch, and certify each answer.

    Args:
        problem: one of the six problems.
        method: one of `methods(problem)`, which never falls back, or "auto", which takes the fastest
            and hands whatever that fails to certify to the next.
        tol: the relative violation and gap that count as optimal; by default 1e-6, or 1e-4 for P11.
        threads: how many threads share a batch on a compiled method. The results do not depend on it.
        seed: for the Gaussian randomisation of P11.
        step: "barzilai-borwein" or "armijo", for "gradient-projection".
        max_iterations: a cap for "gradient-projection".
        progress: called with (done, total) as the batch proceeds.

    Warns:
        SolveWarning: once, if any member ends "failed".
    """
    chain = _chain(problem, method)
    if step not in STEPS:
        raise InputError(f"step: got {step!r}, expected one of {', '.join(STEPS)}")
    options = Options(
        _tolerance(problem, tol),
        seed if type(seed) is int and seed >= 0 else int(generator(seed).integers(2**63)),
        step,
        None if max_iterations is None else integer("max_iterations", max_iterations, 1),
    )
    threads = integer("threads", threads, 1, 1024)
    if progress is None and (solution := _solve_lone(problem, chain, options)):
        return solution
    solution = _solve(problem, chain, options, threads, progress)
    status = solution.certificate._verdict.status
    if failed := status.size - np.count_nonzero(status):
        remedy = "" if method == "auto" or len(methods(problem)) == 1 else ' Try method="auto".'
        warnings.warn(
            f"{failed:,} of {status.size:,} problems failed: {' then '.join(chain)} found neither a feasible "
            f"point nor a proof of infeasibility. Their values are NaN.{remedy}",
            SolveWarning,
            stacklevel=2,
        )
    return solution


def certify(
    problem: Problem, answer: ArrayLike | None, dual: Dual | None = None, tol: float | None = None
) -> Certificate:
    """Judge anybody's answer against the problem's own data.

    Args:
        problem: one of the six problems.
        answer: x (..., N) for a CI problem, or beamformers (..., N, K). Its batch axes broadcast with the
            problem's. None, or NaN in a member, means that there is no point.
        dual: multipliers. By default they come from `solve`; their bound is evaluated here either way.
        tol: the relative violation and gap that count as optimal; by default 1e-6, or 1e-4 for P11.
    """
    chain = _chain(problem, "auto") if dual is None else _methods_of_instance(problem)
    tol, link = _tolerance(problem, tol), problem.link
    shape = problem.answer_shape
    point = numeric("answer", np.full(shape, np.nan) if answer is None else answer, complex)
    wanted = "x (..., N)" if problem.symbol_level else "beamformers (..., N, K)"
    batches = {"problem": problem.batch_shape, "answer": _batch_of("answer", point, shape, wanted)}
    if dual is None:
        dual = _solve(problem, chain, Options(min(tol, problem.default_tol)), 1, None).dual
    if not isinstance(dual, Dual):
        raise InputError(f"dual: got {type(dual).__name__}, expected a cicore.Dual, such as solution.dual")
    given, arrays = dual.parts(), [(point, len(shape))]
    for name, (core, dtype) in layout(type(problem), link.N, link.K, link.M).items():
        part = numeric(f"dual.{name}", given.get(name, np.zeros(core)), dtype)
        batches[f"dual.{name}"] = _batch_of(f"dual.{name}", part, core, f"multipliers for {type(problem).__name__}")
        arrays.append((part, len(core)))
    batch = common_batch(**batches)

    def work(start: int, stop: int) -> Verdict:
        parts = [rows(array, core, batch, start, stop) for array, core in arrays]
        points, *multipliers = (np.broadcast_to(part, (stop - start, *part.shape[1:])) for part in parts)
        return _judge(stack_of(problem, start, stop, batch), points, Dual(*multipliers), tol)

    return Certificate(problem, tol, Verdict(*gather(work, batch, run_length(problem))))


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


def _methods_of_instance(problem: Problem) -> tuple[str, ...]:
    if isinstance(problem, type):
        raise InputError(f"problem: got the class {problem.__name__}, expected an instance of it")
    return methods(problem)


def _chain(problem: Problem, method: str) -> tuple[str, ...]:
    """The methods to try, in order."""
    known = _methods_of_instance(problem)
    if method == "auto":
        return _installed(known)
    if method not in known:
        raise InputError(
            f"method: got {method!r}, expected one of auto, {', '.join(known)} for {type(problem).__name__}"
        )
    return (method,)


@functools.cache
def _installed(chain: tuple[str, ...]) -> tuple[str, ...]:
    try:
        solvers.load(chain[0])
    except MissingExtraError:
        return chain[1:]
    return chain


def _judge(stack: Stack, point: Array, dual: Dual, tol: float) -> Verdict:
    if stack.size == 0:
        return Verdict(*(np.empty(0, kind) for kind in (np.int8, float, float, float, int, float, float)))
    return judge(stack, point, dual, tol)


def _attempt(stack: Stack, method: str, options: Options) -> list[Array]:
    """One method's results as a flat list: the verdict's fields, point, iterations and multipliers."""
    with contextlib.nullcontext() if method in solvers.COMPILED else _ONE_AT_A_TIME:
        point, dual, iterations = solvers.load(method)(stack, options) if stack.size else blank(stack)
    return [*_judge(stack, point, dual, options.tol), point, iterations, *dual.parts().values()]


def _settle(stack: Stack, chain: tuple[str, ...], options: Options) -> list[Array]:
    """As `_attempt`, handing unsettled members down the chain. The last array is each member's method."""
    results = _attempt(stack, chain[0], options)
    status, point, used = results[0], results[_FIELDS], np.zeros(stack.size, np.int8)
    if not np.count_nonzero(status != OPTIMAL):
        return [*results, used]
    for position, method in enumerate(chain[1:], 1):
        members = np.flatnonzero(status <= FEASIBLE)
        if not members.size:
            break
        try:
            retried = _attempt(stack.take(members), method, options)
        except InputError:  # too large for this method
            continue
        new, old = Verdict(*retried[:_FIELDS]), Verdict(*(field[members] for field in results[:_FIELDS]))
        closer = np.where(old.status == FAILED, new.lower_bound > old.lower_bound, new.gap < old.gap)
        better = (new.status > old.status) | ((new.status == old.status) & closer)
        results = [np.array(whole) for whole in results]  # value and power may be one array
        for whole, part in zip(results, retried, strict=True):
            whole[members[better]] = part[better]
        status, point = results[0], results[_FIELDS]
        used[members[better]] = position
    point[(status == FAILED) | (status == INFEASIBLE)] = math.nan
    return [*results, used]


def _solve_lone(problem: Problem, chain: tuple[str, ...], options: Options) -> Solution | None:
    """One P3 that `newton` settles, without a batch's bookkeeping, which costs more than its solve. Else None."""
    if chain[0] != "newton" or not suits(problem):
        return None
    stack = stack_of(problem)
    point, dual, iterations = solvers.load("newton")(stack, options)
    x, dual = point[0], Dual(dual.lam[0], dual.mu[0])
    if (verdict := if_optimal(stack, x, dual, options.tol)) is None:
        return None
    return Solution(problem, x, dual, Certificate(problem, options.tol, verdict), iterations[0], chain, _FIRST)


def _solve(
    problem: Problem, chain: tuple[str, ...], options: Options, threads: int, progress: Progress | None
) -> Solution:
    def work(start: int, stop: int) -> list[Array]:
        return _settle(stack_of(problem, start, stop), chain, options)

    length = run_length(problem)
    if chain[0] not in solvers.COMPILED:  # short runs keep a progress bar moving
        length, threads = min(length, 1 if chain[0] == "sdr" else 64), 1
    results = gather(work, problem.batch_shape, length, threads, progress)
    point, iterations, *multipliers, used = results[_FIELDS:]
    certificate = Certificate(problem, options.tol, Verdict(*results[:_FIELDS]))
    return Solution(problem, point, Dual(*multipliers), certificate, iterations[()], chain, used)
