"""The dual of P3, solved on the Gram matrix: 2K + 2M real unknowns z, whatever N is.

Column j of the channels has two unknowns, z[2j] and z[2j + 1], and x = Σ_j p_j conj(b_j) with
p_j = z[2j] axis[2j] + z[2j + 1] axis[2j + 1]. A user's axes are the normals of its region's two rows, and its
unknowns are their multipliers: λ ≥ 0, or free for an equality. An antenna's axes are 1 and j. The task is to minimise

    ½ zᵀQz − targetᵀz + Σ_antennas radius·|p| + ½ ridge·|p|²

Each iteration is a sweep of block minimisations, which finds the constraints that are active, and then a Newton
step on those. Every step lowers the objective. If it has no floor, z runs off along a ray that shows the problem
to be infeasible.
"""

import math
from typing import NamedTuple

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import WIDTH, every, load, store
from cicore.fast.compiling.views import View, stopped
from cicore.fast.kernels.linear import PIVOT_FLOOR, back_substitute, factorise

ACCURACY = 1e-9
"""The relative residual that the kernels aim for, well inside the certificate's tolerance."""

RUNAWAY = 1e10
"""Once z is this many times its natural scale, the Gram matrix's rounding matters and x must be consulted."""

INDEPENDENT = 1e-14
"""A user's two rows count as one, as BPSK's are, unless their block of Q has this relative determinant."""

TIE = 1 + 1e-9
"""Of two such rows the first gets the multiplier, whatever the rounding."""


class State(NamedTuple):
    """One member's dual problem and its iterate."""

    K: int
    columns: int
    """K + M."""
    Q: View
    target: View
    """By unknown; 0 for antennas."""
    lower: View
    """By row: 0, or −inf for an equality."""
    radius: View
    """By column; inf switches an antenna off."""
    ridge: View
    """By column: the budget's multiplier ν in this antenna's units, when interference is minimised."""
    unit: View
    """By column: what its residual is measured against."""
    z: View
    gradient: View
    """Qz − target."""
    pending: View
    """How far z has moved since x was last brought up to it. It keeps digits that z itself cannot."""
    move: View
    change: View
    """Q·move."""
    newton: View
    """The Newton step, by active unknown."""
    active: View
    system: View
    inverse: View
    stop: View


@inline
def length(a: float, b: float) -> float:
    return math.sqrt(a * a + b * b)


@inline
def _best_in_cone(s: State, i: int) -> tuple[float, float]:
    """A user's best multipliers when all others are fixed."""
    p, overlap, q = max(s.Q[i, i], PIVOT_FLOOR), s.Q[i + 1, i], max(s.Q[i + 1, i + 1], PIVOT_FLOOR)
    a = p * s.z[i] + overlap * s.z[i + 1] - s.gradient[i]
    b = q * s.z[i + 1] + overlap * s.z[i] - s.gradient[i + 1]
    determinant = p * q - overlap * overlap
    first, second = (q * a - overlap * b) / determinant, (p * b - overlap * a) / determinant
    if determinant > INDEPENDENT * p * q and first > s.lower[i] and second > s.lower[i + 1]:
        return first, second
    first, second = max(a / p, s.lower[i]), max(b / q, s.lower[i + 1])
    return (0.0, second) if second * b > TIE * first * a else (first, 0.0)


@inline
def _best_in_disc(s: State, i: int) -> tuple[float, float]:
    """A proximal step for an antenna. It is exact unless peak limits have made its block of Q uneven."""
    j, curvature = i >> 1, max(max(s.Q[i, i], s.Q[i + 1, i + 1]) + abs(s.Q[i + 1, i]), PIVOT_FLOOR)
    a, b = curvature * s.z[i] - s.gradient[i], curvature * s.z[i + 1] - s.gradient[i + 1]
    size = length(a, b)
    excess = size - s.radius[j]
    if not excess > 0.0:
        return 0.0, 0.0
    shrink = excess / (size * (curvature + s.ridge[j]))
    return a * shrink, b * shrink


@inline
def _sweep(s: State) -> None:
    """Minimise over each user's cone and then each antenna's disc."""
    for i in range(0, 2 * s.columns, 2):
        first, second = _best_in_cone(s, i) if i < 2 * s.K else _best_in_disc(s, i)
        a, b = first - s.z[i], second - s.z[i + 1]
        if a != 0.0 or b != 0.0:
            s.z[i], s.z[i + 1] = first, second
            s.pending[i] += a
            s.pending[i + 1] += b
            for k in range(0, 2 * s.columns, WIDTH):
                store(load(s.gradient, k) + a * load(s.Q, i, k) + b * load(s.Q, i + 1, k), s.gradient, k)


@inline
def _curvatures(s: State, j: int, size: float) -> tuple[float, float]:
    """Of an antenna's own terms, along p and across it. The second, times p, is also their gradient."""
    return s.ridge[j], s.ridge[j] + s.radius[j] / size if size > 0.0 else s.ridge[j]


@inline
def antenna_increase(s: State, i: int, a: float, b: float) -> float:
    """How much an antenna's own terms grow when p moves by (a, b), with no cancellation."""
    j, x, y = i >> 1, s.z[i], s.z[i + 1]
    old, new = length(x, y), length(x + a, y + b)
    if old + new == 0.0:
        return 0.0
    return float((a * (2.0 * x + a) + b * (2.0 * y + b)) * (s.radius[j] / (old + new) + 0.5 * s.ridge[j]))


@step
def converged(s: State, tol: float) -> bool:
    """Whether the optimality conditions hold to `tol` of each constraint's unit."""
    for i in range(2 * s.K):
        error = abs(s.gradient[i]) if s.z[i] > s.lower[i] else -s.gradient[i]
        if not error <= tol * s.unit[i >> 1]:
            return False
    for j in range(s.K, s.columns):
        x, y = s.z[2 * j], s.z[2 * j + 1]
        size = length(x, y)
        pull, allowed = _curvatures(s, j, size)[1], tol * s.unit[j] + (0.0 if size > 0.0 else s.radius[j])
        if not length(s.gradient[2 * j] + pull * x, s.gradient[2 * j + 1] + pull * y) <= allowed:
            return False
    return True


@inline
def _newton_direction(s: State) -> int:
    """Fill `active` and `newton`, and return how many unknowns are active."""
    size, active, system = 0, s.active, s.system
    for i in range(2 * s.K):
        active[size] = i
        size += s.z[i] > s.lower[i]
    users = size
    for i in range(2 * s.K, 2 * s.columns, 2):
        if s.z[i] != 0.0 or s.z[i + 1] != 0.0 or s.radius[i >> 1] == 0.0:
            active[size], active[size + 1] = i, i + 1
            size += 2
    for a in range(size):
        row = s.Q[active[a]]
        for b in range(a, size):
            system[a, b] = row[active[b]]
        system[a, size] = -s.gradient[active[a]]
    for a in range(users, size, 2):
        x, y = s.z[active[a]], s.z[active[a] + 1]
        along, across = _curvatures(s, active[a] >> 1, length(x, y))
        extra = (across - along) / (x * x + y * y) if across != along else 0.0
        system[a, a] += along + extra * y * y
        system[a, a + 1] -= extra * x * y
        system[a + 1, a + 1] += along + extra * x * x
        system[a, size] -= across * x
        system[a + 1, size] -= across * y
    factorise(system, size, s.inverse)
    back_substitute(system, size, s.inverse, s.newton)
    return size


@inline
def _try_step(s: State, size: int, share: float) -> tuple[bool, float]:
    """Take this share of the Newton step, stopping each unknown at 0, if that lowers the objective.

    Returns whether it did, and the first breakpoint: the share at which an unknown stops.
    """
    decrease, first, a, z, newton, move = 0.0, math.inf, 0, s.z, s.newton, s.move
    while a < size:
        i = s.active[a]
        if i < 2 * s.K:
            stop = (s.lower[i] - z[i]) / newton[a] if newton[a] < 0.0 else math.inf
            move[a] = -z[i] if stop <= share else share * newton[a]
            a += 1
        else:
            outward = z[i] * newton[a] + z[i + 1] * newton[a + 1]
            kinked = outward < 0.0 and s.radius[i >> 1] > 0.0
            stop = -(z[i] * z[i] + z[i + 1] * z[i + 1]) / outward if kinked else math.inf
            x, y = (-z[i], -z[i + 1]) if stop <= share else (share * newton[a], share * newton[a + 1])
            move[a], move[a + 1] = x, y
            decrease -= antenna_increase(s, i, x, y)
            a += 2
        first = min(first, stop)
    for k in range(0, 2 * s.columns, WIDTH):
        total = every(0.0)
        for a in range(size):
            total += move[a] * load(s.Q, s.active[a], k)
        store(total, s.change, k)
    for a in range(size):
        decrease -= move[a] * (s.gradient[s.active[a]] + 0.5 * s.change[s.active[a]])
    if decrease > 0.0:
        for a in range(size):
            z[s.active[a]] += move[a]
            s.pending[s.active[a]] += move[a]
        for k in range(0, 2 * s.columns, WIDTH):
            store(load(s.gradient, k) + load(s.change, k), s.gradient, k)
    return decrease > 0.0, first


@step
def largest(values: View, size: int) -> float:
    most = 0.0
    for i in range(size):
        most = abs(values[i]) if abs(values[i]) > most else most
    return most


@inline
def _newton_step(s: State, longest: float) -> bool:
    """One step with a line search. Returns whether it was cut short by an unknown that left the active set."""
    size = _newton_direction(s)
    share = min(1.0, longest / largest(s.newton, size))
    for _ in range(40):
        taken, first = _try_step(s, size, share)
        if taken:
            return first <= share
        share = first if first < share else 0.25 * share
    return False


@step
def minimise(s: State, tol: float, limit: int, scale: float) -> tuple[int, float]:
    """Iterate until `converged`, until z runs away from its natural `scale`, or for `limit` Newton steps.

    Returns their number, and the largest that z has been, which sets the rounding error in `gradient`.
    """
    blocked, most = False, largest(s.z, 2 * s.columns)
    runaway = max(RUNAWAY * scale, 10.0 * most)
    for iteration in range(1, limit + 1):
        if stopped(s.stop):
            break
        # A sweep could bring back the unknown that has just left, and so zigzag on a singular Q.
        if not blocked or iteration <= 3:
            _sweep(s)
        blocked = _newton_step(s, 10.0 * runaway)
        most = max(most, largest(s.z, 2 * s.columns))
        if converged(s, tol) or not most < runaway:
            return iteration, most
    return limit, most
