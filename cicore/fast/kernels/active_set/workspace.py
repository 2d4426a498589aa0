"""One member's data in the units of its unit columns, and the memory that holds it."""

import math
from typing import Any, NamedTuple

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import WIDTH
from cicore.fast.compiling.views import Arena, View, carve, member
from cicore.fast.kernels.active_set.newton import State
from cicore.fast.members import EQUALITY, NORMAL_IMAG, NORMAL_REAL, OFFSET, UNIT, Given

STEPS, AMPLITUDE, SCALE, CAP = range(4)
"""The entries of `Work.numbers`: the Newton steps so far, or −1 to leave the member to `capped`; the ‖x‖ that
the neediest user would take alone; the natural size of z; and the ‖x‖ that the peak limits allow."""


class Peaks(NamedTuple):
    """What `peaks` needs. The first three are by transmit antenna."""

    amplitude: View
    v: View
    """x before it is clipped."""
    move: View
    Q: View
    """Q with nothing clipped."""
    rows: View


class Work(NamedTuple):
    """The channels as `channels.prepare` leaves them, the problem as it was posed, and the primal iterate."""

    real: View
    imag: View
    W_real: View
    W_imag: View
    gain: View
    axis: View
    """By unknown, times its column's gain."""
    offset: View
    """By unknown: the target with no channel error."""
    limit: View
    """By column: the radius with no channel error."""
    error: View
    """By column: δ_h, δ_g or √ζ."""
    nu: View
    """By column: ν, in the caller's units."""
    spare: View
    """Four rows of scratch."""
    x: View
    xi: View
    """conj(ξ), and below it a row of scratch. Empty without peak limits."""
    weights: View
    numbers: View
    peaks: Any


@inline
def with_peaks(memory: Arena, p: Given) -> Peaks:
    N, width = p.H.shape[1], (2 * (p.H.shape[2] + p.G.shape[2]) + WIDTH - 1) & -WIDTH
    c = carve(memory, 0j, 2, N)
    return Peaks(carve(memory, 0.0, N), c[0], c[1], carve(memory, 0.0, width, width), carve(memory, 0.0, 2 * N, width))


@inline
def without_peaks(memory: Arena, p: Given) -> None:
    """None leaves all that concerns peak limits out of the compiled code."""


@step
def lay_out(memory: Arena, p: Given, peaks: Peaks | None) -> tuple[State, Work]:
    (_, N, K), M = p.H.shape, p.G.shape[2]
    count = K + M
    half, width = (count + WIDTH - 1) & -WIDTH, (2 * count + WIDTH - 1) & -WIDTH
    v, channels, W = carve(memory, 0.0, 18, width), carve(memory, 0.0, 2, N, half), carve(memory, 0.0, 2, count, half)
    Q, system = carve(memory, 0.0, width, width), carve(memory, 0.0, 2 * count, width + WIDTH)
    active, c = carve(memory, 0, width + 1), carve(memory, 0j, 2, width)
    s = State(
        K, count, Q, v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9], v[10], active, system, v[11], p.stop
    )
    x, xi, spare = carve(memory, 0j, N), carve(memory, 0j, 2, p.peak.shape[1]), carve(memory, 0.0, 4, width)
    return s, Work(
        channels[0], channels[1], W[0], W[1], v[12], c[0], v[13], v[14], v[15], v[16], spare, x, xi, c[1], v[17], peaks
    )


@inline
def _pose_peaks(peaks: Peaks | None, peak: View, b: int) -> float:
    """Returns the most power that they allow."""
    if peaks is None:
        return math.inf
    total = 0.0
    for n in range(len(peaks.amplitude)):
        total += member(peak, b)[n]
        peaks.amplitude[n] = math.sqrt(member(peak, b)[n])
    return total


@step
def pose(p: Given, b: int, s: State, w: Work) -> int:
    """Take in member b's regions, targets and limits. Returns a row that needs a channel and has none, or -1."""
    largest, amplitude, scale, blocked = 0.0, 0.0, 0.0, -1
    for j in range(s.K):
        gain, rows = w.gain[j], p.table[member(p.shape, b)[j]]
        level = member(p.threshold, b)[j] * gain
        for i in range(2 * j, 2 * j + 2):
            row = rows[i & 1]
            w.axis[i] = member(p.phase, b)[j] * complex(gain * row[NORMAL_REAL], gain * row[NORMAL_IMAG])
            s.target[i] = w.offset[i] = level * row[OFFSET]
            s.lower[i] = -math.inf if row[EQUALITY] else 0.0
            if gain == 0.0 and (row[OFFSET] > 0.0 or (row[EQUALITY] != 0.0 and row[OFFSET] < 0.0)):
                blocked, w.offset[i] = i, row[OFFSET]
        s.unit[j], w.error[j] = level * rows[0, UNIT], member(p.delta_h, b)[j] * gain
        largest, amplitude, scale = max(largest, s.unit[j]), max(amplitude, level), max(scale, level / rows[0, UNIT])
    for j in range(s.K, s.columns):
        gain, radius, floor = w.gain[j], math.inf, largest
        if gain > 0.0:
            radius, floor = member(p.limit, b)[j - s.K] * gain, min(math.sqrt(member(p.radar_noise, b)) * gain, floor)
        s.radius[j] = w.limit[j] = radius
        s.unit[j] = max(radius, floor) if radius < math.inf else floor
        w.axis[2 * j], w.axis[2 * j + 1] = complex(gain, 0.0), complex(0.0, gain)
        s.ridge[j] = w.nu[j] = w.error[j] = 0.0
    w.numbers[AMPLITUDE], w.numbers[SCALE], w.numbers[STEPS] = amplitude, scale, 0.0
    w.numbers[CAP] = math.sqrt(_pose_peaks(w.peaks, p.peak, b))
    return blocked


@step
def build(s: State, w: Work) -> None:
    """Fill Q = Re(conj(axis) W axis), for axes of unit length."""
    Q, real, imag = s.Q, w.spare[0], w.spare[1]
    for i in range(2 * s.columns):
        gain = w.gain[i >> 1]
        real[i], imag[i] = (w.axis[i].real / gain, w.axis[i].imag / gain) if gain > 0.0 else (1.0 - i % 2, 0.0 + i % 2)
        for k in range(0, i + 1, 2):
            a, b = w.W_real[i >> 1, k >> 1], w.W_imag[i >> 1, k >> 1]
            a, b = real[i] * a + imag[i] * b, real[i] * b - imag[i] * a
            Q[i, k] = Q[k, i] = a * real[k] - b * imag[k]
            Q[i, k + 1] = Q[k + 1, i] = a * real[k + 1] - b * imag[k + 1]
