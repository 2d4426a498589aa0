"""Peak limits |x_n| ≤ a_n for one member.

Each is a disc on a unit vector, so its multiplier has a closed form: x is v = Σ p_j conj(b_j) with every entry
clipped to its disc, and conj(ξ) = v − x. That leaves the unknowns of `newton`, however many limits are active,
with a Huber function of each |v_n| in place of ½‖v‖². Each step here has `newton` minimise its quadratic model.
"""

import math

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import WIDTH, load, store
from cicore.fast.compiling.views import stopped
from cicore.fast.kernels.active_set.newton import State, antenna_increase, converged, length, minimise
from cicore.fast.kernels.active_set.primal import add_pending, clear_pending, dot, net_gain, refresh_gradient
from cicore.fast.kernels.active_set.workspace import CAP, SCALE, STEPS, Peaks, Work
from cicore.fast.kernels.channels import square

ITERATIONS = 100


@step
def _model(s: State, w: Work, peaks: Peaks, damping: float) -> None:
    """Take from Q the curvature that clipping removes: across v_n all but a_n/|v_n|, and along it nearly all."""
    rows, count, size = peaks.rows, 0, 2 * s.columns
    for n in range(len(peaks.v)):
        v = peaks.v[n]
        if square(v) > peaks.amplitude[n] * peaks.amplitude[n]:
            scale = 1.0 / length(v.real, v.imag)
            kept = peaks.amplitude[n] * scale
            along, across = scale * math.sqrt(1.0 - damping * kept), scale * math.sqrt(max(1.0 - kept, 0.0))
            for j in range(s.columns):
                turned = (v * complex(w.real[n, j], w.imag[n, j])).conjugate()
                a, b = turned * w.axis[2 * j], turned * w.axis[2 * j + 1]
                rows[count, 2 * j], rows[count, 2 * j + 1] = along * a.real, along * b.real
                rows[count + 1, 2 * j], rows[count + 1, 2 * j + 1] = across * a.imag, across * b.imag
            count += 2
    for k in range(0, size, WIDTH):
        for i in range(k, size, 2):
            upper, lower = load(peaks.Q, i, k), load(peaks.Q, i + 1, k)
            for r in range(count):
                row = load(rows, r, k)
                upper, lower = upper - rows[r, i] * row, lower - rows[r, i + 1] * row
            store(upper, s.Q, i, k)
            store(lower, s.Q, i + 1, k)
        for i in range(k + WIDTH, size):
            for j in range(k, k + WIDTH):
                s.Q[j, i] = s.Q[i, j]


@inline
def _clipped(v: complex, amplitude: float) -> complex:
    scale = amplitude / length(v.real, v.imag) if square(v) > amplitude * amplitude else 1.0
    return complex(scale * v.real, scale * v.imag)


@step
def _slope(peaks: Peaks, share: float) -> float:
    """Of the Huber functions, at this share of the move."""
    total = 0.0
    for n in range(len(peaks.v)):
        move = peaks.move[n]
        x = _clipped(peaks.v[n] + share * move, peaks.amplitude[n])
        total += x.real * move.real + x.imag * move.imag
    return total


@inline
def _line_search(s: State, peaks: Peaks) -> float:
    """A share of the pending move at which the objective has about stopped falling, by false position."""
    linear = -dot(s.target, s.pending, 2 * s.K)
    for i in range(2 * s.K, 2 * s.columns, 2):
        linear -= antenna_increase(s, i, -s.pending[i], -s.pending[i + 1])
    first = _slope(peaks, 0.0) + linear
    low, high, falling, rising, share = 0.0, 1.0, first, 0.0, 1.0
    for iteration in range(60 if first < 0.0 else 0):
        slope = _slope(peaks, share) + linear
        if slope <= -0.1 * first and (share == 1.0 or slope >= 0.3 * first):
            break
        low, high, falling, rising = (share, high, slope, rising) if slope < 0.0 else (low, share, falling, slope)
        share = low + (high - low) * (0.5 if iteration % 2 else falling / (falling - rising))
    return share


@inline
def _move(w: Work, peaks: Peaks, share: float) -> float:
    """Move v, find x and ξ, and return ‖x‖²."""
    power = 0.0
    for n in range(len(peaks.v)):
        v = peaks.v[n] = peaks.v[n] + share * peaks.move[n]
        x = w.x[n] = _clipped(v, peaks.amplitude[n])
        w.xi[0, n], peaks.move[n] = v - x, 0j
        power += square(x)
    return power


@step
def peak_cost(w: Work, peaks: Peaks) -> float:
    """Σ a_n |ξ_n|."""
    total = 0.0
    for n in range(len(peaks.v)):
        if square(w.xi[0, n]) > 0.0:
            total += peaks.amplitude[n] * math.sqrt(square(w.xi[0, n]))
    return total


@step
def solve_clipped(s: State, w: Work, peaks: Peaks, tol: float, finest: float, ceiling: float) -> tuple[bool, float]:
    """As `least_power.solve`. `finest` is the least unit, and no point is sought with a norm above `ceiling`."""
    ceiling = min(ceiling, w.numbers[CAP] * (1 + 1e-8)) if ceiling < math.inf else ceiling
    damping, power = 0.01, 0.0
    for _ in range(ITERATIONS):
        _model(s, w, peaks, damping)
        w.numbers[STEPS] += minimise(s, tol, 2, w.numbers[SCALE])[0]
        add_pending(s, w, peaks.move)
        share = _line_search(s, peaks)
        clear_pending(s, share)
        power = _move(w, peaks, share)
        if net_gain(s) - peak_cost(w, peaks) > ceiling * math.sqrt(power) or stopped(s.stop):
            return False, power
        refresh_gradient(s, w)
        if converged(s, tol + 1e-15 * math.sqrt(power) / finest):
            break
        damping = 0.1 * damping if share > 0.5 else min(max(10.0 * damping, 1e-6), 1.0)
    return True, power
