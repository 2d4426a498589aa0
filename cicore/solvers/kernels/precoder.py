"""P3 for one member: from its channels and symbols to the dual problem, and from that back to x."""

import math
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.compiling.decorators import allocating, inline, step
from cicore.compiling.lanes import padded
from cicore.solvers.kernels.active_set import State, converged, minimise
from cicore.solvers.kernels.channels import square

ACCURACY = 1e-9
"""The relative residual that the kernels aim for, well inside the certificate's tolerance."""

UNBOUNDED = 1e9
"""Give up on a point once ‖x‖ provably exceeds the largest target this many times. The certificate asks 1e8."""


class Work(NamedTuple):
    """The channels as `channels.prepare` leaves them, and the primal iterate."""

    real: Array
    imag: Array
    W_real: Array
    W_imag: Array
    gain: Array
    axis: Array
    ridge: Array
    """By column: what P4 has added to Q's diagonal."""
    x: Array
    weights: Array
    steps: Array
    """One entry: the Newton steps so far."""


@allocating
def allocate(N: int, K: int, M: int, sin: float, cos: float) -> tuple[State, Work]:
    count = K + M
    size = 2 * count
    v, c = padded(11, size), np.zeros(size + count + N, np.complex128)
    active, system = np.zeros(size + 1, np.uint32), padded(size, size + 1)
    state = State(
        K,
        count,
        sin,
        cos,
        padded(size, size),
        v[0],
        v[1],
        v[2],
        v[3],
        v[4],
        v[5],
        v[6],
        v[7],
        v[10],
        active,
        system,
        v[8],
    )
    channels = padded(2 * N + 2 * count, count)
    work = Work(
        channels[:N],
        channels[N : 2 * N],
        channels[2 * N : 2 * N + count],
        channels[2 * N + count :],
        v[9][:count],
        c[:size],
        v[9][count:size],
        c[size + count :],
        c[size : size + count],
        np.zeros(1, np.int64),
    )
    return state, work


@step
def build(s: State, w: Work, symbols: Array) -> None:
    """Fill Q = Re(conj(axis) W axis) for these symbols."""
    for j in range(s.columns):
        w.axis[2 * j] = symbols[j] * complex(s.sin, -s.cos) if j < s.K else 1.0
        w.axis[2 * j + 1] = symbols[j] * complex(s.sin, s.cos) if j < s.K else 1j
        w.ridge[j] = 0.0
    for j in range(s.columns):
        a, b = w.axis[2 * j].conjugate(), w.axis[2 * j + 1].conjugate()
        for other in range(j + 1):
            entry = complex(w.W_real[j, other], w.W_imag[j, other])
            first, second = entry * w.axis[2 * other], entry * w.axis[2 * other + 1]
            s.Q[2 * j, 2 * other] = s.Q[2 * other, 2 * j] = (a * first).real
            s.Q[2 * j, 2 * other + 1] = s.Q[2 * other + 1, 2 * j] = (a * second).real
            s.Q[2 * j + 1, 2 * other] = s.Q[2 * other, 2 * j + 1] = (b * first).real
            s.Q[2 * j + 1, 2 * other + 1] = s.Q[2 * other + 1, 2 * j + 1] = (b * second).real


@inline
def restart(s: State, w: Work) -> None:
    """Go back to z = 0 and x = 0."""
    for i in range(2 * s.columns):
        s.z[i], s.pending[i], s.slope[i] = 0.0, 0.0, -s.target[i]
    for n in range(len(w.x)):
        w.x[n] = 0.0


@inline
def set_target(s: State, user: int, target: float) -> None:
    for i in range(2 * user, 2 * user + 2):
        s.slope[i] += s.target[i] - target
        s.target[i] = target


@inline
def _update_x(s: State, w: Work) -> float:
    """Bring x up to z, and return ‖x‖². Adding only the change lets refinement correct x's rounding."""
    for j in range(s.columns):
        i = 2 * j
        w.weights[j] = (w.axis[i] * s.pending[i] + w.axis[i + 1] * s.pending[i + 1]) * w.gain[j]
        s.pending[i] = s.pending[i + 1] = 0.0
    power = 0.0
    for n in range(len(w.x)):
        total = w.x[n]
        for j in range(s.columns):
            total += w.weights[j] * complex(w.real[n, j], -w.imag[n, j])
        w.x[n] = total
        power += square(total)
    return power


@step
def heard(w: Work, j: int) -> complex:
    """Column j of the channels as given, times x."""
    total = 0j
    for n in range(len(w.x)):
        total += complex(w.real[n, j], w.imag[n, j]) * w.x[n]
    return total


@inline
def _refresh_slope(s: State, w: Work) -> None:
    """Recompute the residuals from x and the channels, which do not square the condition number."""
    for j in range(s.columns):
        y = heard(w, j) * w.gain[j]
        for i in range(2 * j, 2 * j + 2):
            s.slope[i] = (w.axis[i].conjugate() * y).real + w.ridge[j] * s.z[i] - s.target[i]


@inline
def modulus(s: State, j: int) -> float:
    """|p_j| of an antenna."""
    return math.sqrt(s.z[2 * j] ** 2 + s.z[2 * j + 1] ** 2)


@step
def surplus(s: State) -> float:
    """β: any feasible x has ‖x‖ ≥ β/‖Σ p_j conj(b_j)‖."""
    total = 0.0
    for i in range(2 * s.K):
        total += s.z[i] * s.target[i]
    for j in range(s.K, s.columns):
        size = modulus(s, j)
        if size > 0.0:
            total -= size * s.radius[j]
    return total


@step
def settle(s: State, w: Work, tol: float) -> tuple[bool, float]:
    """Solve from the current z. Returns whether x is a candidate, as opposed to z a ray, and ‖x‖²."""
    largest, finest, power, ridged = 0.0, math.inf, 0.0, False
    for j in range(s.columns):
        largest, finest = max(largest, s.unit[j] / s.sin if j < s.K else 0.0), min(finest, s.unit[j])
        ridged = ridged or w.ridge[j] > 0.0
    for _ in range(12):
        limit = 40 + 6 * s.columns
        steps, peak = minimise(s, tol, limit)
        w.steps[0] += steps
        power = _update_x(s, w)
        if steps < limit and peak * 1e-14 < tol * finest:  # rounding cannot matter
            break
        if not ridged and surplus(s) > UNBOUNDED * largest * math.sqrt(power):
            return False, power
        _refresh_slope(s, w)
        if converged(s, tol + 1e-15 * math.sqrt(power) / finest):
            break
    return True, power
