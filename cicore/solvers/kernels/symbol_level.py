"""The CI kernel's loop over a stack. Members of a frame share the Gram matrix, and rotated copies one solve."""

import math

import numpy as np
from numba import float64, int64

from cicore.arrays import Array
from cicore.compiling.decorators import filled, given, inline, kernel, step
from cicore.solvers.kernels import lockstep, robust
from cicore.solvers.kernels.active_set import State
from cicore.solvers.kernels.channels import prepare, row
from cicore.solvers.kernels.interference import least_interference
from cicore.solvers.kernels.members import Found, Given, copy_rotated, find_repeats
from cicore.solvers.kernels.precoder import ACCURACY, Work, allocate, build, restart, settle

POWER, INTERFERENCE, EXACT, PAPER = range(4)

WIDEST_LOCKSTEP = 64
"""With more users and antennas than this, eight members' matrices no longer stay in cache."""


@inline
def _pose(s: State, w: Work, threshold: Array, limit: Array, radar_noise: float) -> int:
    """Set targets, radii and units, and start afresh. Returns a user with no channel, or -1."""
    largest, deaf = 0.0, -1
    for j in range(s.K):
        s.unit[j] = s.target[2 * j] = s.target[2 * j + 1] = threshold[j] * w.gain[j] * s.sin
        largest, deaf = max(largest, s.unit[j]), j if w.gain[j] == 0.0 else deaf
    for j in range(s.K, s.columns):
        radius = limit[j - s.K] * w.gain[j] if w.gain[j] > 0.0 else math.inf
        floor = min(math.sqrt(radar_noise) * w.gain[j], largest) if w.gain[j] > 0.0 else largest
        s.radius[j], s.unit[j] = radius, max(radius, floor) if radius < math.inf else floor
    restart(s, w)
    return deaf


@inline
def _pose_errors(s: State, w: Work, terms: Array, limit: Array, delta_h: Array, growth: Array) -> float:
    """Fill `terms` for the robust problem, and return the largest norm that the radar allows."""
    cap = math.inf
    for j in range(s.columns):
        terms[robust.NOMINAL, j] = s.target[2 * j] if j < s.K else s.radius[j]
        terms[robust.GROWTH, j] = (delta_h[j] if j < s.K else growth[j - s.K]) * w.gain[j]
        terms[robust.ANGLE, j] = terms[robust.NU, j] = 0.0
        if j >= s.K and growth[j - s.K] > 0.0:
            cap = min(cap, limit[j - s.K] / growth[j - s.K])
    return cap


@inline
def _report(s: State, w: Work, terms: Array, found: bool, out: Found, b: int) -> None:
    out.iterations[b] = w.steps[0]
    if found:
        for n in range(len(w.x)):
            out.x[b, n] = w.x[n]
    for j in range(s.K):
        out.lam[b, j, 0], out.lam[b, j, 1] = 2.0 * w.gain[j] * s.z[2 * j], 2.0 * w.gain[j] * s.z[2 * j + 1]
    for j in range(s.K, s.columns):
        out.mu[b, j - s.K] = complex(-2.0 * w.gain[j] * s.z[2 * j], 2.0 * w.gain[j] * s.z[2 * j + 1])
    for m in range(out.nu.shape[1]):
        out.nu[b, m] = 2.0 * w.gain[s.K + m] * terms[robust.NU, s.K + m]


@step
def _solve_member(kind: int, p: Given, out: Found, b: int, s: State, w: Work, terms: Array) -> None:
    """Solve member b, whose channels `w` already holds."""
    limit, w.steps[0] = p.limit[row(p.limit, b)], 0
    deaf = _pose(s, w, p.threshold[row(p.threshold, b)], limit, p.radar_noise[row(p.radar_noise, b)])
    if deaf >= 0:
        out.lam[b, deaf, 0] = 1.0
        return
    build(s, w, p.symbols[row(p.symbols, b)])
    if kind == POWER:
        found = settle(s, w, ACCURACY)[0]
    elif kind == INTERFERENCE:
        found = least_interference(s, w, p.budget[row(p.budget, b)])
    else:
        cap = _pose_errors(s, w, terms, limit, p.delta_h[row(p.delta_h, b)], p.growth[row(p.growth, b)])
        found = robust.least_robust_power(s, w, terms, kind == PAPER, cap)
    _report(s, w, terms, found, out, b)


@kernel(
    *(int64, float64, float64),
    *(given("complex128", axes) for axes in (3, 3, 2)),
    *(given("float64", axes) for axes in (2, 2, 1, 1, 2, 2)),
    *(filled("complex128", 2), filled("float64", 3), filled("complex128", 2), filled("float64", 2), filled("int32", 1)),
)
def solve_stack(
    kind: int,
    sin: float,
    cos: float,
    H: Array,
    G: Array,
    symbols: Array,
    threshold: Array,
    limit: Array,
    radar_noise: Array,
    budget: Array,
    delta_h: Array,
    growth: Array,
    x: Array,
    lam: Array,
    mu: Array,
    nu: Array,
    iterations: Array,
) -> None:
    """Fill x (left alone where there is no point), the multipliers and the iteration counts."""
    (size, N), K, M = x.shape, H.shape[2], G.shape[2]
    p = Given(H, G, symbols, threshold, limit, radar_noise, budget, delta_h, growth)
    out = Found(x, lam, mu, nu, iterations)
    channel, source = find_repeats(p, size)
    todo, length = np.empty(size, np.int64), 0
    for b in range(size):
        todo[length] = b
        length += source[b] == b
    if kind == POWER and length > 2 and K <= N and K + M <= WIDEST_LOCKSTEP:
        lockstep.solve_ordinary(p, out, todo[:length], channel, sin, cos)

    s, w = allocate(N, K, M, sin, cos)
    terms, prepared = np.zeros((robust.ROWS, K + M)), -1
    for b in range(size):
        if source[b] != b:
            copy_rotated(p, out, source[b], b)
        elif iterations[b] == 0:
            if channel[b] != prepared:
                prepare(H[row(H, b)], G[row(G, b)], w.real, w.imag, w.W_real, w.W_imag, w.gain)
                prepared = channel[b]
            _solve_member(kind, p, out, b, s, w, terms)
