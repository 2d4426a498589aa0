"""The dual of P3, solved on the Gram matrix: 2K + 2M real unknowns z, whatever N is.

Column j of the channels has two unknowns, z[2j] and z[2j + 1], and x = Σ_j p_j conj(b_j) with
p_j = z[2j] axis[2j] + z[2j + 1] axis[2j + 1]. A user's axes are the inward normals of its region's two
edges, and its unknowns are λ± ≥ 0. An antenna's axes are 1 and j. The task is to minimise

    ½ zᵀQz − targetᵀz + Σ_antennas radius·|p|

Each iteration is a sweep of exact block minimisations, which finds the constraints that are active,
and then Newton steps on those. Every step lowers the objective. If it has no floor, z runs off along
a ray that proves the problem infeasible.
"""

import math
from typing import NamedTuple

from cicore.arrays import Array
from cicore.compiling.decorators import inline, step
from cicore.compiling.lanes import WIDTH, every, load, store
from cicore.solvers.kernels.channels import square
from cicore.solvers.kernels.linear import back_substitute, factorise

RUNAWAY = 1e10
"""Once z is this many times the targets, the Gram matrix's rounding matters and x must be consulted."""


class State(NamedTuple):
    """One member's dual problem and its iterate."""

    K: int
    columns: int
    """K + M."""
    sin: float
    cos: float
    Q: Array
    target: Array
    """By unknown; 0 for antennas."""
    radius: Array
    """By column; inf switches an antenna off."""
    unit: Array
    """By column: what its residual is measured against."""
    z: Array
    slope: Array
    """Qz − target."""
    pending: Array
    """How far z has moved since x was last brought up to it. It keeps digits that z itself cannot."""
    move: Array
    change: Array
    """Q·move."""
    newton: Array
    """The Newton step, by active unknown."""
    active: Array
    system: Array
    inverse: Array


@inline
def _shift(s: State, j: int, first: float, second: float) -> None:
    """Give column j's unknowns new values."""
    a, b = first - s.z[2 * j], second - s.z[2 * j + 1]
    if a != 0.0 or b != 0.0:
        s.z[2 * j], s.z[2 * j + 1] = first, second
        s.pending[2 * j] += a
        s.pending[2 * j + 1] += b
        for start in range(0, 2 * s.columns, WIDTH):
            moved = load(s.slope, start) + a * load(s.Q, 2 * j, start)
            store(moved + b * load(s.Q, 2 * j + 1, start), s.slope, start)


@inline
def _sweep(s: State) -> None:
    """Minimise exactly over each user's cone and then each antenna's disc."""
    overlap = s.sin * s.sin - s.cos * s.cos
    inverse = 1.0 / (2.0 * s.sin * s.cos) ** 2
    for j in range(s.K):
        plus, minus = s.z[2 * j], s.z[2 * j + 1]
        a, b = plus + overlap * minus - s.slope[2 * j], minus + overlap * plus - s.slope[2 * j + 1]
        if s.cos > 0.0 and a > overlap * b and b > overlap * a:
            _shift(s, j, (a - overlap * b) * inverse, (b - overlap * a) * inverse)
        elif s.cos == 0.0 or a >= b:  # BPSK's two edges are one line
            _shift(s, j, max(a, 0.0), 0.0)
        else:
            _shift(s, j, 0.0, max(b, 0.0))
    for j in range(s.K, s.columns):
        diagonal = s.Q[2 * j, 2 * j]
        a, b = diagonal * s.z[2 * j] - s.slope[2 * j], diagonal * s.z[2 * j + 1] - s.slope[2 * j + 1]
        size = math.sqrt(a * a + b * b)
        shrink = (size - s.radius[j]) / (size * diagonal) if size > s.radius[j] else 0.0
        _shift(s, j, a * shrink, b * shrink)


@inline
def converged(s: State, tol: float) -> bool:
    """Whether the optimality conditions hold to `tol` of each constraint's unit."""
    for i in range(2 * s.K):
        error = abs(s.slope[i]) if s.z[i] > 0.0 else -s.slope[i]
        if not error <= tol * s.unit[i >> 1]:
            return False
    for j in range(s.K, s.columns):
        p, heard = complex(s.z[2 * j], s.z[2 * j + 1]), complex(s.slope[2 * j], s.slope[2 * j + 1])
        if p == 0.0:
            if not square(heard) <= (s.radius[j] + tol * s.unit[j]) ** 2:
                return False
        elif not square(heard + p * (s.radius[j] / math.sqrt(square(p)))) <= (tol * s.unit[j]) ** 2:
            return False
    return True


@inline
def _newton_direction(s: State) -> int:
    """Fill `active` and `newton`, and return how many unknowns are active."""
    size = 0
    for i in range(2 * s.K):
        s.active[size] = i
        size += s.z[i] > 0.0
    users = size
    for j in range(s.K, s.columns):
        if s.z[2 * j] != 0.0 or s.z[2 * j + 1] != 0.0 or s.radius[j] == 0.0:
            s.active[size], s.active[size + 1] = 2 * j, 2 * j + 1
            size += 2
    for a in range(size):
        i = s.active[a]
        for b in range(a, size):
            s.system[a, b] = s.Q[i, s.active[b]]
        s.system[a, size] = -s.slope[i]
    for a in range(users, size, 2):
        i = s.active[a]
        radius = s.radius[i >> 1]
        if radius > 0.0:  # radius·|p| pulls towards 0, and curves only across p
            scale = 1.0 / math.sqrt(s.z[i] ** 2 + s.z[i + 1] ** 2)
            cos, sin, curvature = s.z[i] * scale, s.z[i + 1] * scale, radius * scale
            s.system[a, a] += curvature * sin * sin
            s.system[a, a + 1] -= curvature * sin * cos
            s.system[a + 1, a + 1] += curvature * cos * cos
            s.system[a, size] -= radius * cos
            s.system[a + 1, size] -= radius * sin
    factorise(s.system, size, s.inverse)
    back_substitute(s.system, size, s.inverse, s.newton)
    return size


@inline
def _reach(s: State, a: int) -> float:
    """The step length at which active unknown a, or the antenna that it starts, comes to 0."""
    i = s.active[a]
    if i < 2 * s.K:
        return -s.z[i] / s.newton[a] if s.newton[a] < 0.0 else math.inf
    outward = s.z[i] * s.newton[a] + s.z[i + 1] * s.newton[a + 1]
    return -(s.z[i] ** 2 + s.z[i + 1] ** 2) / outward if outward < 0.0 and s.radius[i >> 1] > 0.0 else math.inf


@inline
def _try_step(s: State, size: int, length: float) -> tuple[bool, float]:
    """Take this much of the Newton step, stopping each unknown at 0, if that lowers the objective.

    Returns whether it did, and the length at which the first unknown stops.
    """
    gain, first, a = 0.0, math.inf, 0
    while a < size:
        i, reach = s.active[a], _reach(s, a)
        first = min(first, reach)
        s.move[a] = -s.z[i] if reach <= length else length * s.newton[a]
        if i >= 2 * s.K:
            s.move[a + 1] = -s.z[i + 1] if reach <= length else length * s.newton[a + 1]
            if s.radius[i >> 1] > 0.0:
                old, move = complex(s.z[i], s.z[i + 1]), complex(s.move[a], s.move[a + 1])
                growth = 2.0 * (old.real * move.real + old.imag * move.imag) + square(move)
                gain -= s.radius[i >> 1] * growth / (math.sqrt(square(old)) + math.sqrt(square(old + move)))
            a += 1
        a += 1
    for start in range(0, 2 * s.columns, WIDTH):
        total = every(0.0)
        for a in range(size):
            total += s.move[a] * load(s.Q, s.active[a], start)
        store(total, s.change, start)
    for a in range(size):
        gain -= s.move[a] * (s.slope[s.active[a]] + 0.5 * s.change[s.active[a]])
    if gain > 0.0:
        for a in range(size):
            s.z[s.active[a]] += s.move[a]
            s.pending[s.active[a]] += s.move[a]
        for start in range(0, 2 * s.columns, WIDTH):
            store(load(s.slope, start) + load(s.change, start), s.slope, start)
    return gain > 0.0, first


@inline
def _largest(values: Array, size: int) -> float:
    largest = 0.0
    for i in range(size):
        largest = max(largest, abs(values[i]))
    return largest


@inline
def _newton_step(s: State, longest: float) -> bool:
    """One step with a line search. Returns whether it was cut short by an unknown that left the active set."""
    size = _newton_direction(s)
    length = min(1.0, longest / _largest(s.newton, size))
    for _ in range(40):
        taken, first = _try_step(s, size, length)
        if taken:
            return first <= length
        length = first if first < length else 0.25 * length
    return False


@step
def minimise(s: State, tol: float, limit: int) -> tuple[int, float]:
    """Iterate until `converged`, until z runs away, or for `limit` Newton steps.

    Returns their number, and the largest that z has been, which sets the rounding error in `slope`.
    """
    scale, size = _largest(s.target, 2 * s.K) / s.sin**2, _largest(s.z, 2 * s.columns)
    blocked, peak = False, size
    runaway = max(RUNAWAY * scale, 10.0 * size)
    for iteration in range(1, limit + 1):
        # A sweep could bring back the unknown that has just left, and so zigzag on a singular Q.
        if not blocked or iteration <= 3:
            _sweep(s)
        blocked = _newton_step(s, 10.0 * runaway)
        peak = max(peak, _largest(s.z, 2 * s.columns))
        if converged(s, tol) or not peak < runaway:
            return iteration, peak
    return limit, peak
