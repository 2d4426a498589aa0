"""The feasible point nearest to an answer, as the optimum of a program with the problem's own constraints."""

from dataclasses import replace

import numpy as np

from cicore.api import solve_quietly
from cicore.arrays import Array
from cicore.conformance.grading.golden import least
from cicore.conformance.grading.points import in_frames, norm
from cicore.exchange.cases import Case
from cicore.model.problems import Problem
from cicore.model.program import Program
from cicore.reference.arithmetic import squared_norm
from cicore.reference.program import Constraints
from cicore.reference.sizes import grows_with_t

SMALL_MOVE = 0.1
"""The square of a shorter move, as a share of the answer's norm, is found no more exactly than that of this one."""
LEVEL_PRECISION = 1e-4
"""The error in t, as a share of the optimal t, where the nearest point must be looked for among the levels."""


def nearest(case: Case, points: Array) -> Array:
    """For answers along one axis. NaN where no feasible point is found."""
    problem = case.problem
    assert isinstance(problem, Problem | Program)
    program = problem.limits() if isinstance(problem, Problem) else problem
    if not problem.maximised:
        return _projected(program, program.constraints, points)

    # A point is feasible if it is so at some level t. Usually t = 0 asks least, but an inner QAM point grows with t.
    top = np.sqrt(np.where(np.isfinite(case.bound) & (case.bound > 0), case.bound, 1.0)) + np.zeros(len(points))

    def at(levels: Array) -> Array:
        groups = tuple(
            _at_level(group, _per_row(program, levels), _per_row(program, top)) for group in program.constraints
        )
        return _projected(program, groups, points)

    def rating(levels: Array) -> tuple[Array, Array]:
        distance = norm(program, at(levels) - points)
        return np.where(np.isnan(distance), levels, 0.0), distance

    zero = np.zeros(len(points))
    if all(np.all((group.e == 0) | ((group.e > 0) & ~group.equality)) for group in program.constraints):
        return at(zero)
    return at(least(rating, zero, top, LEVEL_PRECISION))


def _per_row(program: Program, numbers: Array) -> Array:
    """A number for each answer, with axes for its frame and its constraints."""
    return numbers[:, None, None] if in_frames(program) else numbers[:, None]


def _at_level(group: Constraints, t: Array, usual_t: Array) -> Constraints:
    """The group with t held fixed."""
    if not np.any(group.e):
        return group
    return replace(
        group, d=group.d - group.e * t, e=0.0, unit=np.where(grows_with_t(group), group.unit * usual_t, group.unit)
    )


def _projected(program: Program, constraints: tuple[Constraints, ...], points: Array) -> Array:
    distance = Constraints("distance from the answer", b=-points[..., None, :])
    floor = SMALL_MOVE**2 * squared_norm(points)
    projection = Program(
        program.N, constraints, "squares", distance, floor=floor, scale=program.scale, block=program.block
    )
    return solve_quietly(projection, once=True).answer
