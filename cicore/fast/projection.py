"""A program that asks for the nearest point among half-spaces, discs and one ball goes to the active-set method.

That is over twice as fast as the general method. It covers P3 with a `Ball`, `HalfSpace` or `Equal`, and
`CILeastSquares` with a budget or a `Ball`. As in `cone_form`, the kernel's x is conj(x), in real numbers.
"""

from typing import NamedTuple

import numpy as np

from cicore.fast.compiling import Kernel
from cicore.reference.program import Constraints, StandardForm, Weights
from cicore.solvers.proposal import Found

KERNEL = Kernel("cicore.fast.kernels.active_set.projection", "solve")

MOST_ROWS = 128
"""With more real rows than this, eight members' matrices no longer stay in cache."""


class NearestPoint(NamedTuple):
    """A program, and its groups by kind."""

    program: StandardForm
    lines: list[Constraints]
    """Re(cᵀx) + d ≥ 0, or = 0."""
    discs: list[Constraints]
    """|aᵀx + b| ≤ d."""
    balls: list[Constraints]
    """‖x + b‖ ≤ d, or δ‖x‖ ≤ d."""


def _count(groups: list[Constraints]) -> int:
    return sum(group.shape[0] for group in groups)


def _is_distance(group: Constraints, N: int) -> bool:
    """Whether its left side is ‖x + b‖."""
    return group.A is None and group.shape == (1, N) and not np.count_nonzero(group.delta)


def task(program: StandardForm) -> NearestPoint | None:
    """None if the program is of another kind, or has more half-spaces than can be independent."""
    if program.objective == "t" or program.block or program.columns > 1:
        return None
    if program.terms is not None and not _is_distance(program.terms, program.N):
        return None
    found = NearestPoint(program, [], [], [])
    for group in program.constraints:
        rows, has_delta = group.shape[1], np.count_nonzero(group.delta) > 0
        if np.count_nonzero(group.kappa) or (group.c is not None and (rows or has_delta)):
            return None
        if not np.count_nonzero(group.d < np.inf):
            continue
        if group.c is not None:
            found.lines.append(group)
        elif group.A is not None and rows == 1 and not has_delta:
            found.discs.append(group)
        elif _is_distance(group, program.N) or group.shape == (1, 0):
            found.balls.append(group)
        else:
            return None
    lines, discs = _count(found.lines), _count(found.discs)
    return found if len(found.balls) < 2 and lines <= 2 * program.N and lines + 2 * discs <= MOST_ROWS else None


def solve(task: NearestPoint) -> Found:
    """For a run of programs along one axis. X is NaN where the kernel has not converged."""
    program = task.program
    (size,), N = program.batch, program.N
    lines = _count(task.lines) + _count(task.lines) % 2
    count = lines + 2 * _count(task.discs)

    rows, sides = np.zeros((size, count, N), complex), np.zeros((size, count, 2))
    places, start = {}, 0
    for group in task.lines:
        at = places[group.name] = slice(start, start := start + group.shape[0])
        rows[:, at], sides[:, at, 0], sides[:, at, 1] = group.c, group.d, group.equality
    start = lines
    for group in task.discs:
        assert group.A is not None
        at = places[group.name] = slice(start, start := start + 2 * group.shape[0])
        for half, turn in enumerate((1, 1j)):  # the real and the imaginary part of conj(aᵀx + b)
            rows[:, at][:, half::2] = turn * group.A[..., 0, :]
            sides[:, at][:, half::2, 0] = (turn * group.b[..., 0]).real
            sides[:, at][:, half::2, 1] = group.d

    ends, radius = np.zeros((size, 2, N), complex), np.full((size, 1), np.inf)
    aim, centre = ends[:, :1], ends[:, 1:]
    if program.terms is not None:
        aim -= program.terms.b.conj()
    with np.errstate(all="ignore"):
        for ball in task.balls:
            radius[:] = ball.d if ball.shape[1] else np.divide(ball.d, ball.delta)
            centre -= ball.b.conj() if ball.shape[1] else 0.0

        x, z, outcome = np.empty((size, 1, N), complex), np.empty((size, count)), np.empty((size, 2))
        given = rows.view(float), sides, ends.view(float), radius[:, 0], lines
        KERNEL.run((*given, x.view(float)[:, 0], z, outcome), 10.0 * size * count**2 * (count + N))

        # The multipliers are 1/s times the kernel's. At s = 0 they are evidence, in which the objective has no part.
        share = outcome[:, :1]
        x[np.isnan(share)] = np.nan
        weight = np.where(share > 0, 2 / share, 1.0)
        z *= weight
        multipliers = {group.name: Weights(z[:, places[group.name]]) for group in task.lines}
        for group in task.discs:
            multipliers[group.name] = Weights(u=(-z[:, places[group.name]]).view(complex)[..., None, None])
        for ball in task.balls:
            u = (weight * (1 - share))[..., None] * (x - centre)
            by_norm = Weights(u=u[..., None]) if ball.shape[1] else Weights(np.linalg.norm(u, axis=-1) / ball.delta)
            multipliers[ball.name] = by_norm
        if program.terms is not None:
            multipliers[program.terms.name] = Weights(u=(2.0 * (share > 0)[..., None] * (x - aim))[..., None])
    return Found(x.conj().mT, multipliers, outcome[:, 1].astype(np.int32))
