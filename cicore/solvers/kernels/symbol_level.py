"""The CI kernel's loop over a stack. Members of a frame share the Gram matrix, and rotated copies one solve."""

import math

import numpy as np
from numba import float64, int64

from cicore.arrays import Array
from cicore.solvers.kernels import robust
from cicore.solvers.kernels.active_set import State
from cicore.solvers.kernels.channels import prepare, row, square, unchanged
from cicore.solvers.kernels.compiling import filled, given, inline, kernel, step
from cicore.solvers.kernels.interference import least_interference
from cicore.solvers.kernels.precoder import ACCURACY, Work, allocate, build, restart, settle

POWER, INTERFERENCE, EXACT, PAPER = range(4)


@step
def _earlier_copy(symbols: Array, member: int, table: Array, since: int) -> int:
    """A member from `since` on whose symbols are these, rotated. If there is none, records this one and gives -1."""
    mine = symbols[row(symbols, member)]
    key = 0
    for j in range(1, len(mine)):
        turn = mine[j] * mine[0].conjugate()
        key = (key * 1000003 + int(turn.real * 997.3 + 1000.4) * 2003 + int(turn.imag * 997.3 + 1000.4)) & 0xFFFFFFFF
    slot = (key * 40503 >> 7) % len(table)
    while table[slot] >= since:
        theirs = symbols[row(symbols, table[slot])]
        turn, distance = mine[0] * theirs[0].conjugate(), 0.0
        for j in range(len(mine)):
            distance = max(distance, square(mine[j] - turn * theirs[j]))
        if distance < 2e-29:
            return int(table[slot])
        slot = (slot + 1) % len(table)
    table[slot] = member
    return -1


@inline
def _pose(s: State, w: Work, threshold: Array, limit: Array, radar_noise: float) -> int:
    """Set targets, radii and units, and start afresh. Returns a user with no channel, or -1."""
    largest, deaf = 0.0, -1
    for j in range(s.K):
        s.unit[j] = s.target[2 * j] = s.target[2 * j + 1] = threshold[j] * w.gain[j] * s.sin
        largest, deaf = max(largest, s.unit[j]), j if w.gain[j] == 0.0 else deaf
    for j in range(s.K, s.count):
        radius = limit[j - s.K] * w.gain[j] if w.gain[j] > 0.0 else math.inf
        floor = min(math.sqrt(radar_noise) * w.gain[j], largest) if w.gain[j] > 0.0 else largest
        s.radius[j], s.unit[j] = radius, max(radius, floor) if radius < math.inf else floor
    restart(s, w)
    return deaf


@inline
def _pose_errors(s: State, w: Work, terms: Array, limit: Array, delta_h: Array, growth: Array) -> float:
    """Fill `terms` for the robust problem, and return the largest norm that the radar allows."""
    cap = math.inf
    for j in range(s.count):
        terms[robust.NOMINAL, j] = s.target[2 * j] if j < s.K else s.radius[j]
        terms[robust.GROWTH, j] = (delta_h[j] if j < s.K else growth[j - s.K]) * w.gain[j]
        terms[robust.ANGLE, j] = terms[robust.NU, j] = 0.0
        if j >= s.K and growth[j - s.K] > 0.0:
            cap = min(cap, limit[j - s.K] / growth[j - s.K])
    return cap


@inline
def _report(s: State, w: Work, terms: Array, found: bool, b: int, x: Array, lam: Array, mu: Array, nu: Array) -> None:
    """Write member b in the caller's units, scaled so that x = conj(v)/2."""
    if found:
        for n in range(len(w.x)):
            x[b, n] = w.x[n]
    for j in range(s.K):
        lam[b, j, 0], lam[b, j, 1] = 2.0 * w.gain[j] * s.z[2 * j], 2.0 * w.gain[j] * s.z[2 * j + 1]
    for j in range(s.K, s.count):
        mu[b, j - s.K] = complex(-2.0 * w.gain[j] * s.z[2 * j], 2.0 * w.gain[j] * s.z[2 * j + 1])
    for m in range(nu.shape[1]):
        nu[b, m] = 2.0 * w.gain[s.K + m] * terms[robust.NU, s.K + m]


@inline
def _rotate(source: int, b: int, turn: complex, x: Array, lam: Array, mu: Array, nu: Array) -> None:
    """Turning every symbol by one angle turns x by it, and μ against it."""
    for n in range(x.shape[1]):
        x[b, n] = x[source, n] * turn
    for j in range(lam.shape[1]):
        lam[b, j, 0], lam[b, j, 1] = lam[source, j, 0], lam[source, j, 1]
    for m in range(mu.shape[1]):
        mu[b, m] = mu[source, m] * turn.conjugate()
    for m in range(nu.shape[1]):
        nu[b, m] = nu[source, m]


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
    s, w = allocate(N, K, M, sin, cos)
    terms, table = np.zeros((robust.ROWS, K + M)), np.full(2 * size + 1, -1)
    flat_H, flat_G = H.reshape(len(H), N * K), G.reshape(len(G), N * M)
    noise_rows, budget_rows = radar_noise.reshape(-1, 1), budget.reshape(-1, 1)
    since = 0
    for b in range(size):
        if not (b > 0 and unchanged(flat_H, b) and unchanged(flat_G, b)):
            prepare(H[row(H, b)], G[row(G, b)], w.real, w.imag, w.W_real, w.W_imag, w.gain)
            since = b
        elif not (
            unchanged(threshold, b)
            and unchanged(limit, b)
            and unchanged(noise_rows, b)
            and unchanged(budget_rows, b)
            and unchanged(delta_h, b)
            and unchanged(growth, b)
        ):
            since = b
        elif since == b - 1:  # a frame has begun, so its first member belongs in the table
            _earlier_copy(symbols, since, table, since)
        copy = _earlier_copy(symbols, b, table, since) if since < b else -1
        if copy >= 0:
            _rotate(copy, b, symbols[row(symbols, b), 0] * symbols[row(symbols, copy), 0].conjugate(), x, lam, mu, nu)
            iterations[b] = iterations[copy]
            continue

        limits, w.steps[0] = limit[row(limit, b)], 0
        deaf = _pose(s, w, threshold[row(threshold, b)], limits, radar_noise[row(radar_noise, b)])
        if deaf >= 0:
            lam[b, deaf, 0] = 1.0
            continue
        build(s, w, symbols[row(symbols, b)])
        if kind == POWER:
            found = settle(s, w, ACCURACY)[0]
        elif kind == INTERFERENCE:
            found = least_interference(s, w, budget[row(budget, b)])
        else:
            cap = _pose_errors(s, w, terms, limits, delta_h[row(delta_h, b)], growth[row(growth, b)])
            found = robust.least_robust_power(s, w, terms, kind == PAPER, cap)
        _report(s, w, terms, found, b, x, lam, mu, nu)
        iterations[b] = w.steps[0]
