"""What `cicore.api` asks of this folder. This module imports without Numba.

A problem of the library's own kinds goes down a short list of kernels, each of which takes the members that the last
left unsettled, and the compiled checker judges. Any other goes to `general`, and the reference checker judges.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cicore.errors import MissingExtraError
from cicore.fast import dedicated, general, span
from cicore.fast.compiling import Kernel, ready
from cicore.fast.compiling import available as available
from cicore.fast.dedicated import Plan, plan_for
from cicore.fast.record import ILL_CONDITIONED
from cicore.fast.single import precoder as precoder
from cicore.fast.single import solve_one as solve_one
from cicore.model.solvable import Run, Solvable
from cicore.reference.check import FEASIBLE, Verdict
from cicore.solvers import Method
from cicore.solvers.proposal import Found, Options, Proposal, blank, proposed


def methods(problem: Any, arguments: tuple[str, ...]) -> tuple[Method, ...]:
    """The compiled method, if there is one, for a problem or a class of them with these arguments in use."""
    if "program" in arguments:
        return () if any(group.stretched for group in problem.constraints) else ("newton",)
    if problem.symbol_level:
        return ("newton",)
    if dedicated.knows(problem.objective, arguments):
        return ("duality",)
    return () if problem.semidefinite or problem.objective == "sinr" else ("newton",)


def checker(problem: Solvable) -> str:
    """Which one judges a compiled method's answers to this problem."""
    return "compiled" if plan_for(problem) else "reference"


def _ready(kernels: tuple[Kernel, ...], run: Run, count: int, options: Options) -> bool:
    """If a plain method follows, wait for the compiler only when that method would take longer on `count` members."""
    if not options.followed:
        return ready(kernels)
    columns = math.prod(run.problem.answer_shape[1 + len(run.problem._frame) :])
    return ready(kernels, 0.003 + count * (5e-4 + 5e-6 * run.problem._entries()) * columns)


def attempt(run: Run, method: str, options: Options) -> tuple[Proposal, Verdict]:
    """Raises `MissingExtraError` if Numba does not work, or if its kernels are not worth waiting for."""
    plan, tol = plan_for(run.problem), options.tol
    stages = list(_stages(run, plan)) if plan else [(general.KERNEL,)]
    if not _ready(stages[0] + ((plan.driver,) if plan else ()), run, math.prod(run.shape), options):
        raise MissingExtraError(f'method="{method}" is still being compiled')
    if plan is None:
        proposal = _by_general(run)
        return proposal, run.judge(proposal.point, proposal.dual, tol)

    proposal, found = _by(stages[0], run, plan, tol)
    for stage in stages[1:]:
        members = np.flatnonzero(found.status <= FEASIBLE if stage else proposal.iterations == ILL_CONDITIONED)
        if members.size and _ready(stage, run, members.size * math.prod(run.shape) // run.size, options):
            retried, new = _by(stage, run.take(members), plan, tol)
            better = new.status >= found.status[members]
            proposal.put(members[better], retried, better)
            for whole, part in zip(found, new, strict=True):
                whole[members[better]] = part[better]
    return proposal, found


def _in_frames(run: Run) -> bool:
    """Whether neighbouring members share a channel, so that some may be the same problem."""
    return run.size > 1 and run.shape[-1] > 1 and vars(run.problem)["link"].H.shape[-3:-2] in ((), (1,))


def _stages(run: Run, plan: Plan) -> Iterator[tuple[Kernel, ...]]:
    """The kernels of each try. None at all stands for `span`."""
    beams, outer = len(run.problem.answer_shape) > 1, (dedicated.kernel("kernels.repeats.once_each"),)
    for solver in plan.together * (run.size >= dedicated.FEWEST_IN_LOCKSTEP) + plan.alone:
        yield (*outer * (not beams and _in_frames(run)), solver)
    yield () if beams else (general.KERNEL,)


def _by(stage: tuple[Kernel, ...], run: Run, plan: Plan, tol: float) -> tuple[Proposal, Verdict]:
    if stage and general.KERNEL not in stage:
        return plan.call(plan.of_run(run), run.size, tol, stage)
    proposal = _by_general(run) if stage else span.solve(run, plan, tol)
    return plan.call(plan.of_run(run), run.size, tol, (), proposal=proposal)


def _by_general(run: Run) -> Proposal:
    """Beamformers have many more coefficients than their problem has entries, so a run may be too long for them."""
    each = general.coefficients(run.program)
    if run.size <= (length := max(8, 2**21 // each)) and each * run.size <= general.MOST_COEFFICIENTS:
        return proposed(run, Found(*general.solve(run.program)))
    proposal = blank(run)
    if length := min(length, general.MOST_COEFFICIENTS // each):
        for members in np.split(np.arange(run.size), range(length, run.size, length)):
            proposal.put(members, _by_general(run.take(members)))
    return proposal
