"""The iteration of `active_set` on eight members at once, one in each lane.

Masks take the place of branches, and a lane that has finished is left exactly as it is. So a member's
result does not depend on its neighbours.
"""

import math
from typing import NamedTuple

from cicore.arrays import Array
from cicore.compiling.decorators import inline, step
from cicore.compiling.lanes import Lanes, Mask, bits, every, root, where
from cicore.solvers.kernels.linear import PIVOT_FLOOR

ITERATIONS = 20
"""A member that needs more is better off alone than holding up seven others."""


class Group(NamedTuple):
    """As `active_set.State`, with lanes for floats. `radius` and `unit` are by column, the rest by unknown."""

    K: int
    columns: int
    sin: float
    cos: float
    Q: Array
    U: Array
    """The Newton system's lower factor, unscaled, and below it the right-hand side."""
    radius: Array
    unit: Array
    z: Array
    slope: Array
    inverse: Array
    """1/pivot, or 0 for an unknown that is not active, which takes it out of the system."""
    newton: Array
    reach: Array
    move: Array
    change: Array


@inline
def larger(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)


@inline
def smaller(a: Lanes, b: Lanes) -> Lanes:
    return where(a < b, a, b)


@inline
def _shift(g: Group, i: int, first: Lanes, second: Lanes, busy: Mask) -> None:
    first, second = where(busy, first, g.z[i]), where(busy, second, g.z[i + 1])
    a, b = first - g.z[i], second - g.z[i + 1]
    g.z[i], g.z[i + 1] = first, second
    for other in range(2 * g.columns):
        g.slope[other] = g.slope[other] + a * g.Q[i, other] + b * g.Q[i + 1, other]


@inline
def _sweep(g: Group, busy: Mask) -> None:
    overlap = g.sin * g.sin - g.cos * g.cos
    inverse = 1.0 / (2.0 * g.sin * g.cos) ** 2
    for i in range(0, 2 * g.K, 2):
        a, b = g.z[i] + overlap * g.z[i + 1] - g.slope[i], g.z[i + 1] + overlap * g.z[i] - g.slope[i + 1]
        if g.cos == 0.0:
            _shift(g, i, larger(a, 0.0), every(0.0), busy)
            continue
        plus, minus = (a - overlap * b) * inverse, (b - overlap * a) * inverse
        both = (plus > 0.0) & (minus > 0.0)
        plus = where(both, plus, where(a >= b, larger(a, 0.0), 0.0))
        _shift(g, i, plus, where(both, minus, where(a >= b, 0.0, larger(b, 0.0))), busy)
    for i in range(2 * g.K, 2 * g.columns, 2):
        a, b = g.z[i] - g.slope[i], g.z[i + 1] - g.slope[i + 1]
        shrink = larger(1.0 - g.radius[i >> 1] / root(a * a + b * b), 0.0)
        _shift(g, i, a * shrink, b * shrink, busy)


@inline
def _diagonal_block(g: Group, i: int) -> tuple[Lanes, Lanes, Lanes, Mask, Mask]:
    """Set a column's right-hand side. Returns its 2 × 2 block of the Hessian, and which of its unknowns are active."""
    last, first, second = 2 * g.columns, g.z[i], g.z[i + 1]
    g.U[last, i], g.U[last, i + 1] = -g.slope[i], -g.slope[i + 1]
    if i < 2 * g.K:
        return g.Q[i, i], g.Q[i + 1, i], g.Q[i + 1, i + 1], first > 0.0, second > 0.0
    size, radius = first * first + second * second, g.radius[i >> 1]
    scale = where(size > 0.0, 1.0 / root(size), 0.0)
    cos, sin, curvature = first * scale, second * scale, where(size > 0.0, radius * scale, 0.0)
    g.U[last, i] -= curvature * first
    g.U[last, i + 1] -= curvature * second
    active = (size > 0.0) | (radius == 0.0)
    return 1.0 + curvature * sin * sin, -curvature * sin * cos, 1.0 + curvature * cos * cos, active, active


@inline
def _newton_direction(g: Group) -> None:
    """Factorise as U diag(inverse) Uᵀ, two columns at a time, and solve."""
    U, size, upper, lower = g.U, 2 * g.columns, g.move, g.change
    for j in range(0, size, 2):
        a, b, c, first_active, second_active = _diagonal_block(g, j)
        right, next_right = U[size, j], U[size, j + 1]
        for k in range(j):
            p, q = U[j, k] * g.inverse[k], U[j + 1, k] * g.inverse[k]
            a, b, c = a - U[j, k] * p, b - U[j + 1, k] * p, c - U[j + 1, k] * q
            right, next_right = right - U[size, k] * p, next_right - U[size, k] * q
            upper[k], lower[k] = p, q
        g.inverse[j] = where(first_active, 1.0 / larger(a, PIVOT_FLOOR), 0.0)
        link = b * g.inverse[j]
        g.inverse[j + 1] = where(second_active, 1.0 / larger(c - b * link, PIVOT_FLOOR), 0.0)
        U[j + 1, j], U[size, j], U[size, j + 1] = b, right, next_right - right * link
        for i in range(j + 2, size, 2):
            a, b, c, d = g.Q[j, i], g.Q[j + 1, i], g.Q[j, i + 1], g.Q[j + 1, i + 1]
            for k in range(j):
                a, b = a - U[i, k] * upper[k], b - U[i, k] * lower[k]
                c, d = c - U[i + 1, k] * upper[k], d - U[i + 1, k] * lower[k]
            U[i, j], U[i, j + 1], U[i + 1, j], U[i + 1, j + 1] = a, b - a * link, c, d - c * link
    for j in range(size - 1, 0, -2):
        second = g.newton[j] = U[size, j] * g.inverse[j]
        first = g.newton[j - 1] = (U[size, j - 1] - U[j, j - 1] * second) * g.inverse[j - 1]
        for k in range(j - 1):
            U[size, k] = U[size, k] - U[j, k] * second - U[j - 1, k] * first


@inline
def _find_reach(g: Group) -> Lanes:
    """The step length at which each unknown comes to 0. Returns the least."""
    first = every(math.inf)
    for i in range(2 * g.K):
        g.reach[i] = where(g.newton[i] < 0.0, -g.z[i] / g.newton[i], math.inf)
        first = smaller(g.reach[i], first)
    for i in range(2 * g.K, 2 * g.columns, 2):
        outward = g.z[i] * g.newton[i] + g.z[i + 1] * g.newton[i + 1]
        reach = -(g.z[i] * g.z[i] + g.z[i + 1] * g.z[i + 1]) / outward
        g.reach[i] = g.reach[i + 1] = where((outward < 0.0) & (g.radius[i >> 1] > 0.0), reach, math.inf)
        first = smaller(g.reach[i], first)
    return first


@inline
def _try_step(g: Group, length: Lanes, trying: Mask) -> Mask:
    """Take this much of the Newton step, stopping each unknown at 0, in the lanes where that lowers the objective."""
    size, gain = 2 * g.columns, every(0.0)
    for i in range(size):
        g.move[i] = where(g.reach[i] <= length, -g.z[i], length * g.newton[i])
    for i in range(0, size, 2):
        a = b = c = d = every(0.0)
        for k in range(0, size, 2):
            a, b = a + g.Q[i, k] * g.move[k], b + g.Q[i, k + 1] * g.move[k + 1]
            c, d = c + g.Q[i + 1, k] * g.move[k], d + g.Q[i + 1, k + 1] * g.move[k + 1]
        g.change[i], g.change[i + 1] = a + b, c + d
        gain -= g.move[i] * (g.slope[i] + 0.5 * (a + b)) + g.move[i + 1] * (g.slope[i + 1] + 0.5 * (c + d))
    for i in range(2 * g.K, size, 2):
        a, b, c, d = g.z[i], g.z[i + 1], g.z[i] + g.move[i], g.z[i + 1] + g.move[i + 1]
        sizes = root(a * a + b * b) + root(c * c + d * d)
        gain -= where(sizes > 0.0, g.radius[i >> 1] * ((a + c) * g.move[i] + (b + d) * g.move[i + 1]) / sizes, 0.0)
    taken = trying & (gain >= 0.0)
    for i in range(size):
        g.z[i], g.slope[i] = g.z[i] + where(taken, g.move[i], 0.0), g.slope[i] + where(taken, g.change[i], 0.0)
    return taken


@inline
def _newton_step(g: Group, trying: Mask) -> None:
    _newton_direction(g)
    first, length = _find_reach(g), every(1.0)
    for _ in range(4):
        trying = trying & ~_try_step(g, length, trying)
        if not bits(trying):
            break
        length = where(first < length, first, 0.25 * length)


@inline
def _converged(g: Group, tol: float) -> Mask:
    met = every(0.0) == 0.0
    for i in range(2 * g.K):
        allowed = tol * g.unit[i >> 1]
        met = met & (-g.slope[i] <= allowed) & ((g.slope[i] <= allowed) | (g.z[i] == 0.0))
    for i in range(2 * g.K, 2 * g.columns, 2):
        size, radius, allowed = g.z[i] * g.z[i] + g.z[i + 1] * g.z[i + 1], g.radius[i >> 1], tol * g.unit[i >> 1]
        pull, allowed = where(size > 0.0, radius / root(size), 0.0), where(size > 0.0, allowed, radius + allowed)
        a, b = g.slope[i] + pull * g.z[i], g.slope[i + 1] + pull * g.z[i + 1]
        met = met & (a * a + b * b <= allowed * allowed)
    return met


@step
def minimise(g: Group, tol: float) -> tuple[int, Lanes]:
    """Iterate from the present z. Returns the `bits` of the lanes that converged, and each lane's iterations.

    A lane gives up once z is so large that the Gram matrix's rounding could matter.
    """
    finest, iterations = every(math.inf), every(0.0)
    for j in range(g.columns):
        finest = smaller(g.unit[j], finest)
    busy, settled = finest > 0.0, 0
    for _ in range(ITERATIONS):
        _sweep(g, busy)
        _newton_step(g, busy)
        iterations += where(busy, 1.0, 0.0)
        peak = every(0.0)
        for i in range(2 * g.columns):
            peak = larger(peak, larger(g.z[i], -g.z[i]))
        busy = busy & (peak * 1e-14 < tol * finest)
        met = _converged(g, tol)
        busy, settled = busy & ~met, settled | bits(busy & met)
        if not bits(busy):
            break
    return settled, iterations
