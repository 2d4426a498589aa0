"""The iteration of `newton` on eight members at once, one in each lane.

Masks take the place of branches, and a lane that has finished is left exactly as it is. So a member's
result does not depend on its neighbours. Only the lower triangles of the matrices are used.
"""

import math
from typing import NamedTuple

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import Lanes, Mask, bits, every, larger, root, smaller, where
from cicore.fast.compiling.views import Arena, View, carve
from cicore.fast.kernels.active_set.newton import INDEPENDENT, TIE
from cicore.fast.kernels.linear import PIVOT_FLOOR
from cicore.fast.kernels.linear_in_lanes import reduced, scale_rows, substitute

ITERATIONS = 24
"""A member that needs more is better off with the next kernel than holding up seven others."""

OPENING, OPENING_WITHOUT_RADAR = (8, 1.6), (3, 1.3)
"""How many over-relaxed sweeps come first, and their factor. Each costs a small part of the Newton steps it saves."""


class LaneState(NamedTuple):
    """As `newton.State`, with lanes for floats."""

    K: int
    columns: int
    Q: View
    L: View
    """The Newton system is L diag(inverse) Lᵀ."""
    schur: View
    """The antennas' block of Q, once the active rows are eliminated."""
    target: View
    lower: View
    radius: View
    unit: View
    z: View
    gradient: View
    inverse: View
    """1/pivot, or 0 for an unknown that is not active, which takes it out of the system."""
    newton: View
    breakpoint: View
    move: View
    change: View


@inline
def lane_state(memory: Arena, K: int, columns: int) -> LaneState:
    size = 2 * columns
    v = carve(memory, every(0.0), 11, size)
    # Rows of an odd length fall in different sets of the processor's cache.
    m = carve(memory, every(0.0), 3 if columns > K else 2, size, size + 1)
    return LaneState(K, columns, m[0], m[1], m[2], v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9], v[10])


@inline
def _best_in_cone(g: LaneState, i: int, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """A user's best multipliers when the others are fixed. (a, b) is minus the gradient at 0."""
    overlap = g.Q[i + 1, i]
    determinant = 1.0 - overlap * overlap
    scale = 1.0 / determinant
    first, second = (a - overlap * b) * scale, (b - overlap * a) * scale
    both = (determinant > INDEPENDENT) & (first > g.lower[i]) & (second > g.lower[i + 1])
    a, b = larger(a, g.lower[i]), larger(b, g.lower[i + 1])
    other = b * b > TIE * a * a
    return where(both, first, where(other, 0.0, a)), where(both, second, where(other, b, 0.0))


@step
def _sweep(g: LaneState, busy: Mask, relaxation: float) -> None:
    """Minimise over each user's cone and then each antenna's disc: exactly if `relaxation` is 1, and beyond if more."""
    Q, z, gradient, move = g.Q, g.z, g.gradient, g.move
    for i in range(0, 2 * g.columns, 2):
        upper, lower, overlap = Q[i], Q[i + 1], Q[i + 1, i]
        a, b, c, d = gradient[i], gradient[i + 1], every(0.0), every(0.0)
        for k in range(0, i, 2):
            a, b = a + upper[k] * move[k], b + lower[k] * move[k]
            c, d = c + upper[k + 1] * move[k + 1], d + lower[k + 1] * move[k + 1]
        a, b = a + c, b + d
        c, d = z[i] + overlap * z[i + 1] - relaxation * a, z[i + 1] + overlap * z[i] - relaxation * b
        if i < 2 * g.K:
            c, d = _best_in_cone(g, i, c, d)
        else:
            shrink = larger(1.0 - relaxation * g.radius[i >> 1] / root(c * c + d * d), 0.0)
            c, d = c * shrink, d * shrink
        c, d = where(busy, c, z[i]), where(busy, d, z[i + 1])
        first, second = c - z[i], d - z[i + 1]
        z[i], z[i + 1], move[i], move[i + 1] = c, d, first, second
        gradient[i], gradient[i + 1] = a + first + overlap * second, b + second + overlap * first
        for k in range(i):
            gradient[k] = gradient[k] + first * upper[k] + second * lower[k]


@step
def _factorise(g: LaneState, A: View, start: int, first: int, last: int) -> None:
    """Fill L's columns from `first` to `last`, two at a time, given A with the unknowns before `start` eliminated."""
    L = g.L
    for j in range(first, last, 2):
        scale_rows(g, j, start, j)
        a, _, b, c = reduced(g, A, j, j, start, j)
        x, y = g.z[j], g.z[j + 1]
        if j < 2 * g.K:
            active, next_active = x > g.lower[j], y > g.lower[j + 1]
        else:  # radius·|p| pulls towards 0, and curves only across p
            size, radius = x * x + y * y, g.radius[j >> 1]
            scale = where(size > 0.0, 1.0 / size, 0.0)
            pull = where(size > 0.0, radius * root(scale), 0.0)
            g.newton[j], g.newton[j + 1] = g.newton[j] - pull * x, g.newton[j + 1] - pull * y
            a, b, c = a + pull * scale * y * y, b - pull * scale * x * y, c + pull * scale * x * x
            active = next_active = (size > 0.0) | (radius == 0.0)
        g.inverse[j] = where(active, 1.0 / larger(a, PIVOT_FLOOR), 0.0)
        L[j + 1, j], link = b, b * g.inverse[j]
        g.inverse[j + 1] = where(next_active, 1.0 / larger(c - b * link, PIVOT_FLOOR), 0.0)
        for i in range(j + 2, 2 * g.columns, 2):
            a, b, c, d = reduced(g, A, i, j, start, j)
            L[i, j], L[i, j + 1], L[i + 1, j], L[i + 1, j + 1] = a, b - a * link, c, d - c * link


@inline
def _newton_direction(g: LaneState, busy: Mask, fresh: bool) -> None:
    """Fill `newton`. The users' columns of L are kept up to the first row that has entered or left in some lane."""
    users, size, kept = 2 * g.K, 2 * g.columns, 0
    while not fresh and kept < users:
        if bits(busy & (g.z[kept] > g.lower[kept])) != bits(busy & (g.inverse[kept] > 0.0)):
            break
        kept += 1
    for i in range(size):
        g.newton[i] = -g.gradient[i]
    if kept < users:
        _factorise(g, g.Q, 0, kept & -2, users)
        for j in range(users, size, 2):
            scale_rows(g, j, 0, users)
            for i in range(j, size, 2):
                S = g.schur
                S[i, j], S[i, j + 1], S[i + 1, j], S[i + 1, j + 1] = reduced(g, g.Q, i, j, 0, users)
    _factorise(g, g.schur, users, users, size)
    substitute(g)


@inline
def _find_breakpoints(g: LaneState) -> Lanes:
    """The step length at which each unknown comes to 0. Returns the least."""
    first, z, newton = every(math.inf), g.z, g.newton
    for i in range(2 * g.K):
        g.breakpoint[i] = where(newton[i] < 0.0, (g.lower[i] - z[i]) / newton[i], math.inf)
        first = smaller(g.breakpoint[i], first)
    for i in range(2 * g.K, 2 * g.columns, 2):
        outward = z[i] * newton[i] + z[i + 1] * newton[i + 1]
        length = -(z[i] * z[i] + z[i + 1] * z[i + 1]) / outward
        g.breakpoint[i] = g.breakpoint[i + 1] = where((outward < 0.0) & (g.radius[i >> 1] > 0.0), length, math.inf)
        first = smaller(g.breakpoint[i], first)
    return first


@inline
def _try_step(g: LaneState, length: Lanes, trying: Mask) -> Mask:
    """Take this much of the Newton step, stopping each unknown at 0, in the lanes where that lowers the objective."""
    size, decrease, z, move, change = 2 * g.columns, every(0.0), g.z, g.move, g.change
    for i in range(size):
        move[i] = where(g.breakpoint[i] <= length, -z[i], length * g.newton[i])
    for i in range(0, size, 2):
        upper, lower, first, second = g.Q[i], g.Q[i + 1], move[i], move[i + 1]
        a, b = first + lower[i] * second, second + lower[i] * first
        for k in range(i):
            p, q = upper[k], lower[k]
            a, b = a + p * move[k], b + q * move[k]
            change[k] = change[k] + p * first + q * second
        change[i], change[i + 1] = a, b
    for i in range(size):
        decrease -= move[i] * (g.gradient[i] + 0.5 * change[i])
    for i in range(2 * g.K, size, 2):
        a, b, c, d = z[i], z[i + 1], z[i] + move[i], z[i + 1] + move[i + 1]
        sizes = root(a * a + b * b) + root(c * c + d * d)
        decrease -= where(sizes > 0.0, g.radius[i >> 1] * ((a + c) * move[i] + (b + d) * move[i + 1]) / sizes, 0.0)
    taken = trying & (decrease >= 0.0)
    for i in range(size):
        z[i], g.gradient[i] = z[i] + where(taken, move[i], 0.0), g.gradient[i] + where(taken, change[i], 0.0)
    return taken


@step
def _newton_step(g: LaneState, trying: Mask, fresh: bool) -> Mask:
    """One step with a line search. `fresh` says that L does not belong to this Q.

    Returns where it was cut short by an unknown that left the active set.
    """
    _newton_direction(g, trying, fresh)
    first, length = _find_breakpoints(g), every(1.0)
    blocked = length < 0.0
    for _ in range(4):
        taken = _try_step(g, length, trying)
        trying, blocked = trying & ~taken, blocked | (taken & (first <= length))
        if not bits(trying):
            break
        length = where(first < length, first, 0.25 * length)
    return blocked


@inline
def begin(g: LaneState, busy: Mask) -> Mask:
    """The opening sweeps. Returns where a step has been cut short, which is nowhere yet."""
    sweeps, relaxation = OPENING if g.columns > g.K else OPENING_WITHOUT_RADAR
    for _ in range(sweeps):
        _sweep(g, busy, relaxation)
    return busy & ~busy


@inline
def advance(g: LaneState, busy: Mask, blocked: Mask, iteration: int) -> Mask:
    """One iteration of `newton.minimise`. It takes and returns where the last step was cut short."""
    _sweep(g, busy if iteration < 3 else busy & ~blocked, 1.0)
    return _newton_step(g, busy, iteration == 0)


@step
def converged(g: LaneState, tol: float) -> Mask:
    """Where the optimality conditions hold to `tol` of each constraint's unit."""
    met, z, gradient = every(0.0) == 0.0, g.z, g.gradient
    for i in range(2 * g.K):
        allowed = tol * g.unit[i >> 1]
        met = met & (-gradient[i] <= allowed) & ((gradient[i] <= allowed) | (z[i] == g.lower[i]))
    for i in range(2 * g.K, 2 * g.columns, 2):
        size, radius, allowed = z[i] * z[i] + z[i + 1] * z[i + 1], g.radius[i >> 1], tol * g.unit[i >> 1]
        pull, allowed = where(size > 0.0, radius / root(size), 0.0), where(size > 0.0, allowed, radius + allowed)
        a, b = gradient[i] + pull * z[i], gradient[i + 1] + pull * z[i + 1]
        met = met & (a * a + b * b <= allowed * allowed)
    return met
