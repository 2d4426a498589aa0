"""What `cicore.api` asks of this folder. This module imports without Numba.

A problem with dedicated kernels has an attempt for each of them, which the compiled checker judges. Any other goes to
the general method, after `projection` if that accepts it, and the reference checker judges.
"""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from cicore.errors import InputError, MissingExtraError
from cicore.fast import dedicated, general, projection, span, stacked
from cicore.fast.compiling import Kernel, ready
from cicore.fast.compiling import available as available
from cicore.fast.dedicated import Plan, plan_for
from cicore.fast.single import precoder as precoder
from cicore.fast.single import solve_one as solve_one
from cicore.model.problem import Problem
from cicore.model.solvable import Run, Solvable
from cicore.model.structure import Structure
from cicore.reference.check import Verdict
from cicore.solvers import Method
from cicore.solvers.proposal import Attempt, Options, Proposal, blank, proposed
from cicore.solvers.rows import SPARSE_PAYS

CONIC_START, CONIC_MEMBER, CONIC_ENTRY = 3e-3, 5e-4, 5e-6
"""About how many seconds "conic" takes: for a call, for each member, and for each entry of a member's data."""

COMPILING = 3.0
"""About how many seconds a kernel takes to compile."""


GENERAL_RUN = 2**21
"""The general method takes members with about this many coefficients at once, or else enough to fill its lanes."""
LANES = 8

MOST_PEAKS = 512
"""Of "duality", whose time grows with the cube of their number, and its memory with the square."""

Solve = Callable[[Run, float], tuple[Proposal, Verdict]]
"""From some members and the tolerance."""


@functools.cache
def accepting(program: Structure) -> tuple[Method, ...]:
    """The compiled methods that accept it. "duality" is the dedicated kernels for beamformers."""
    if program.users == "beams" and dedicated.accepts(program):
        return ("duality", "newton") if program.peaks and program.convex else ("duality",)
    return ("newton",) if program.convex else ()


def _plan(problem: Solvable, method: Method) -> Plan | None:
    """None if this method is the general one, for this problem."""
    return None if method == "newton" and problem.structure.users == "beams" else plan_for(problem)


def checker(problem: Solvable, method: Method) -> str:
    """Which one judges a compiled method's answers to this problem."""
    return "compiled" if _plan(problem, method) or stacked.accepts(problem) else "reference"


def _plain_seconds(problem: Solvable, count: int) -> float:
    """About how long "conic" would take on this many members. It is the measure of whether to compile."""
    columns = problem.answer_shape[-1] if problem._beams else 1
    return CONIC_START + count * (CONIC_MEMBER + CONIC_ENTRY * problem._entries()) * columns


def too_small_to_compile_for(problem: Solvable) -> bool:
    """Whether "conic" would be done before the compiler. It depends on sizes alone, and not on what is cached."""
    return _plain_seconds(problem, math.prod(problem.batch_shape)) < COMPILING


def slower_than_conic(problem: Solvable) -> bool:
    """In `CIMseMin` each antenna's limit is a cone. The general method holds those densely, and "conic" does not."""
    program = problem.structure
    return program.objective == "mse" and (program.peaks or program.further) and problem.answer_shape[0] >= SPARSE_PAYS


def attempts(run: Run, method: Method) -> Iterator[Attempt]:
    """Each raises `MissingExtraError` if Numba does not work, or if its kernels are not worth waiting for."""

    def once_compiled(kernels: tuple[Kernel, ...], solve: Solve) -> Attempt:
        def attempt(members: Run, options: Options) -> tuple[Proposal, Verdict]:
            in_whole_batch = members.size * math.prod(run.shape) // run.size
            if not ready(kernels, math.inf if options.wait else _plain_seconds(run.problem, in_whole_batch)):
                raise MissingExtraError(f'method="{method}" is still being compiled')
            return solve(members, options.tol)

        return attempt

    if stacked.accepts(run.problem):
        yield from stacked.attempts(run, functools.partial(attempts, method=method))
        return
    plan = _plan(run.problem, method)
    if plan is None:
        if task := projection.task(run.program):
            yield once_compiled((projection.KERNEL,), functools.partial(_by_projection, task))
        yield once_compiled((general.KERNEL,), _by_general_and_reference)
        return
    if method == "duality" and run.problem.structure.peaks and (N := run.problem.answer_shape[0]) > MOST_PEAKS:
        raise InputError(f'method: "duality" got {N:,} peak limits; expected at most the limit of {MOST_PEAKS}')
    for kernels in _dedicated_kernels(run, plan):
        yield once_compiled((*kernels, plan.driver), functools.partial(_by_dedicated, plan, kernels))
    if plan.symbol_level:
        yield once_compiled((general.KERNEL, plan.driver), functools.partial(_by_general_and_compiled, plan))
    elif not run.problem.structure.peaks:  # which hold in one basis only
        yield once_compiled((*plan.alone, plan.driver), functools.partial(_by_span, plan))


def _in_frames(run: Run) -> bool:
    """Whether neighbouring members share a channel, so that some may be the same problem."""
    assert isinstance(run.problem, Problem)
    return run.size > 1 and run.shape[-1] > 1 and run.problem.link.H.shape[-3:-2] in ((), (1,))


def _dedicated_kernels(run: Run, plan: Plan) -> Iterator[tuple[Kernel, ...]]:
    """For each attempt its solver, after the kernel that calls it if a frame's repeats are to be solved only once."""
    solvers = plan.together + plan.alone if run.size >= dedicated.FEWEST_IN_LOCKSTEP else plan.alone
    repeats = plan.symbol_level and _in_frames(run)
    for solver in solvers:
        yield (dedicated.kernel("kernels.repeats.once_each"), solver) if repeats else (solver,)


def _by_dedicated(plan: Plan, kernels: tuple[Kernel, ...], run: Run, tol: float) -> tuple[Proposal, Verdict]:
    proposal, verdict = plan.call(plan.of_run(run), run.size, tol, kernels)
    np.maximum(proposal.iterations, 0, out=proposal.iterations)  # `record.ILL_CONDITIONED` is no count
    return proposal, verdict


def _by_span(plan: Plan, run: Run, tol: float) -> tuple[Proposal, Verdict]:
    return plan.call(plan.of_run(run), run.size, tol, (), proposal=span.solve(run, plan, tol))


def _by_general_and_compiled(plan: Plan, run: Run, tol: float) -> tuple[Proposal, Verdict]:
    return plan.call(plan.of_run(run), run.size, tol, (), proposal=_by_general(run))


def _by_projection(task: projection.NearestPoint, run: Run, tol: float) -> tuple[Proposal, Verdict]:
    """It is a method's first attempt, and so the task is that of these members."""
    proposal = proposed(run, projection.solve(task))
    return proposal, run.judge(proposal.point, proposal.dual, tol)


def _by_general_and_reference(run: Run, tol: float) -> tuple[Proposal, Verdict]:
    proposal = _by_general(run)
    return proposal, run.judge(proposal.point, proposal.dual, tol)


def _by_general(run: Run) -> Proposal:
    """Beamformers have many more coefficients than their problem has entries, so a run may be too long for them."""
    each = general.coefficients(run.program)
    if each > general.MOST_COEFFICIENTS:
        what = f"a frame of L = {run.problem._frame[0]:,}" if run.problem._frame else "a model"
        raise InputError(
            f'method: "newton" got {what} with {each:,} coefficients; '
            f"expected at most the limit of {general.MOST_COEFFICIENTS:,}"
        )
    length = min(max(LANES, GENERAL_RUN // each), general.MOST_COEFFICIENTS // each)
    if run.size <= length:
        return proposed(run, general.solve(run.program))
    proposal = blank(run)
    for members in np.split(np.arange(run.size), range(length, run.size, length)):
        proposal.put(members, _by_general(run.take(members)))
    return proposal
