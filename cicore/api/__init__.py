"""`solve`, `prepare` and `certify`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cicore.api.batching import Progress, gather, reporter, run_length
from cicore.api.chain import settle_batch, solution_of, warn_of_trouble
from cicore.api.routes import at_once, chain_for, quickened
from cicore.api.routes import methods as methods
from cicore.arrays import Array, Seed, Shape, common_batch, generator, integer, numeric, positive
from cicore.errors import InputError
from cicore.model.dual import Dual
from cicore.model.problems import CIProblem, Problem, checked
from cicore.model.solution import Certificate, Solution
from cicore.model.solvable import Run, Solvable, layout_of, solvable
from cicore.reference.check import Verdict
from cicore.solvers import Method
from cicore.solvers.proposal import Options, iteration_cap

MAX_THREADS = 1024


def solve(
    problem: Solvable,
    method: Method = "auto",
    *,
    tol: float | None = None,
    threads: int = 1,
    seed: Seed = 0,
    step: Literal["barzilai-borwein", "armijo"] = "barzilai-borwein",
    max_iterations: int | None = None,
    progress: Progress | bool | None = None,
) -> Solution:
    """Solve every member of a problem's batch, and certify each answer.

    Args:
        problem: a problem such as `CIPowerMin(...)`, or a `Program`.
        method: one of `methods(problem)`, which never falls back, or "auto", which takes the fastest
            and hands whatever that fails to certify to the next.
        tol: the relative violation and gap that count as optimal; by default 1e-6, or 1e-4 for P11.
        threads: how many threads share a batch on a compiled method. The results do not depend on it.
        seed: for the Gaussian randomisation of P11.
        step: "barzilai-borwein" or "armijo", for "gradient-projection".
        max_iterations: a cap for "gradient-projection".
        progress: True shows a bar. A function is called with (done, total) as the batch proceeds.

    Returns:
        A `Solution`, whose fields have the batch's leading axes.

    Raises:
        InputError: for a bad argument, or a problem that is too large for every method.
        MissingExtraError: for a compiled method without Numba.

    Warns:
        SolveWarning: once, if any member ends "failed", or is too ill-conditioned to be called optimal.

    >>> import cicore
    >>> solution = cicore.solve(cicore.CIPowerMin(cicore.Link([[2.0]]), [1j], order=4, sinr=16.0))
    >>> print(solution.status, f"{solution.power:.3f}")
    optimal 4.000
    """
    chain = chain_for(problem, method)
    options = Options(_tolerance(problem, tol), _seed(seed), step, iteration_cap(step, max_iterations))
    threads = integer("threads", threads, 1, MAX_THREADS)
    solution = at_once(problem, chain, options.tol) if progress is None else None
    if solution is not None:
        return solution
    best = settle_batch(problem, chain, options, threads, reporter(progress))
    warn_of_trouble(problem, best, chain, method)
    return solution_of(problem, best, chain, options.tol)


def prepare(problem: Problem, method: Method = "auto", *, tol: float | None = None) -> Callable[[ArrayLike], Solution]:
    """A precoder for one known channel, on which symbols arrive one vector at a time.

    All that does not depend on the symbols is done here, once, and that includes compiling.

    Args:
        problem: any CI problem. Its own symbols only serve for a first call.
        method, tol: as for `solve`.

    Returns:
        A function from symbols (K,) to what `solve(problem.replace(symbols=symbols))` returns, certificate
        included. It takes a frame (L, K) too, as it must with `block`, and several threads may call it at once.

    Raises:
        InputError: for a problem without symbols. The function raises it for bad symbols.

    >>> import cicore
    >>> precode = cicore.prepare(cicore.CIPowerMin(cicore.Link([[2.0]]), [1], order=4, sinr=16.0))
    >>> print(precode([1j]).status, f"{precode([-1]).x[0].real:.3f}")
    optimal -2.000
    """
    problem = checked(problem)
    if not isinstance(problem, CIProblem):
        raise InputError(f"problem: got {type(problem).__name__}, expected a CI problem; beamformers serve any symbols")
    chain = chain_for(problem, method)
    options = Options(_tolerance(problem, tol))
    vectors = problem._signal.as_given.reshape(-1, problem.link.K)
    first = problem._sending(vectors[0]) if len(vectors) and not problem.block else problem

    def precode(symbols: ArrayLike) -> Solution:
        sent = first._sending(symbols)
        best = settle_batch(sent, chain, options)
        warn_of_trouble(sent, best, chain, method)
        return solution_of(sent, best, chain, options.tol)

    quick = quickened(precode, first, chain, options.tol)
    if not first.batch_shape:
        settle_batch(first, chain, options._replace(wait=True))  # this loads whatever the method needs
    return quick


def certify(
    problem: Solvable, answer: ArrayLike | None, dual: Dual | None = None, tol: float | None = None
) -> Certificate:
    """Judge anybody's answer against the problem's own data. The checker is always that of `cicore.reference`.

    Args:
        problem: a problem such as `CIPowerMin(...)`, or a `Program`.
        answer: x (..., N) for a CI problem, (..., L, N) with `block`, or beamformers (..., N, K). Its batch axes
            broadcast with the problem's. None, or NaN in a member, means that there is no point.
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
    tol = _tolerance(solvable(problem), tol)
    problem._refuse_too_large()
    shape = problem.answer_shape
    point = numeric("answer", np.full(shape, np.nan) if answer is None else answer, complex)
    batches = {"problem": problem.batch_shape, "answer": _batch_of("answer", point, shape, _answer_name(problem))}

    if dual is None:
        dual = solve_quietly(problem, min(tol, problem.default_tol)).dual
    if not isinstance(dual, Dual):
        raise InputError(f"dual: got {type(dual).__name__}, expected a cicore.Dual, such as solution.dual")
    layout = layout_of(problem)
    given = dual.parts()
    parts = {}
    for name, (core, dtype) in layout.items():
        parts[name] = numeric(f"dual.{name}", given[name] if name in given else np.zeros(core), dtype)
        wanted = f"multipliers for {type(problem).__name__}"
        batches[f"dual.{name}"] = _batch_of(f"dual.{name}", parts[name], core, wanted)
    batch = common_batch(**batches)

    def work(start: int, stop: int) -> dict[str, Array]:
        run = Run(problem, batch, range(start, stop))
        multipliers = {name: _one_each(run, part, layout[name][0]) for name, part in parts.items()}
        return run.judge(_one_each(run, point, shape), Dual(**multipliers), tol)._asdict()

    length = max(run_length(problem) // 2, 1)  # a program has two rows for each user
    verdict = Verdict(**gather(work, math.prod(batch), length))
    return Certificate(problem, tol, verdict, batch, ("reference",), np.zeros(math.prod(batch), np.int8))


def solve_quietly(
    problem: Solvable,
    tol: float | None = None,
    method: Method = "auto",
    *,
    once: bool = False,
    threads: int = 1,
    seed: Seed = 0,
    progress: Progress | bool | None = None,
) -> Solution:
    """`solve` without its warning, for a caller that judges or reports the result itself.

    `once` says that no more jobs will follow, as in a command. A small one then starts no compiler unless "conic"
    leaves something unsettled, and its digits do not depend on what has been compiled before.
    """
    chain = chain_for(problem, method, once)
    options = Options(_tolerance(problem, tol), _seed(seed))
    threads = integer("threads", threads, 1, MAX_THREADS)
    best = settle_batch(problem, chain, options, threads, reporter(progress))
    return solution_of(problem, best, chain, options.tol)


def _seed(seed: Seed) -> int:
    """One whole number, from which each member's randomness is derived."""
    return seed if type(seed) is int and seed >= 0 else int(generator(seed).integers(2**63))


def _answer_name(problem: Solvable) -> str:
    if problem._beams:
        return "beamformers (..., N, K)"
    return "x (..., L, N)" if problem._frame else "x (..., N)"


def _one_each(run: Run, array: Array, core: Shape) -> Array:
    """A row for each member of the run, even if they all share it."""
    rows = run.rows(array, len(core))
    return rows if len(rows) == run.size else rows.repeat(run.size, 0)


def _batch_of(name: str, array: Array, core: Shape, wanted: str) -> Shape:
    if array.shape[-len(core) :] != core:
        raise InputError(f"{name}: got shape {array.shape}, expected {wanted}, ending in {core}")
    return array.shape[: -len(core)]


def _tolerance(problem: Solvable, tol: float | None) -> float:
    if tol is None:
        return problem.default_tol
    value = positive("tol", tol, zero=True)
    if value.ndim or not 0 < value < 1:
        raise InputError(f"tol: got {tol!r}, expected one number between 0 and 1")
    return float(value)
