"""`least_power` for eight members at a time, one in each lane. It settles the ordinary ones, and leaves the rest."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from cicore.fast.compiling.decorators import Entry, inline, step
from cicore.fast.compiling.lanes import WIDTH, Lanes, bits, eight, every, gather, larger, root, scatter, smaller, where
from cicore.fast.compiling.views import Arena, View, arena, carve, release, reserve
from cicore.fast.kernels.active_set.lockstep_newton import ITERATIONS, LaneState, advance, begin, converged, lane_state
from cicore.fast.kernels.active_set.newton import ACCURACY
from cicore.fast.members import (
    EQUALITY,
    NORMAL_IMAG,
    NORMAL_REAL,
    OFFSET,
    UNIT,
    Given,
    Proposals,
    same_channels,
    solver,
)


class LaneChannels(NamedTuple):
    """Lanes of complex numbers, whose last axis holds the real and the imaginary part."""

    columns: View
    """[H, G], (K + M, N, 2)."""
    W: View
    """The Gram matrix of the columns, on and below its diagonal."""
    gain: View
    """1/‖column‖, real."""
    axis: View
    """By unknown, times its column's gain."""


@inline
def _lay_out(memory: Arena, N: int, K: int, M: int) -> tuple[LaneChannels, LaneState]:
    count, zero = K + M, every(0.0)
    columns, W = carve(memory, zero, count, N | 1, 2), carve(memory, zero, count, count + 1, 2)
    channels = LaneChannels(columns, W, carve(memory, zero, count), carve(memory, zero, 2 * count, 2))
    return channels, lane_state(memory, K, count)


@step
def _prepare(p: Given, members: Any, c: LaneChannels) -> None:
    """Take in the members' channels, and find the Gram matrix and the gains."""
    _, N, K = p.H.shape
    count = len(c.columns)
    for matrix, first in ((p.H, 0), (p.G, K)):
        for n in range(N):
            for j in range(matrix.shape[2]):
                c.columns[first + j, n, 0], c.columns[first + j, n, 1] = gather(matrix, members, n, j)
    for j in range(0, count, 2):
        below = j + (j + 1 < count)
        upper, lower = c.columns[j], c.columns[below]
        for k in range(below + 1):
            other = c.columns[k]
            a = b = e = f = every(0.0)
            for n in range(N):
                real, imag = other[n, 0], other[n, 1]
                a, b = a + upper[n, 0] * real + upper[n, 1] * imag, b + upper[n, 1] * real - upper[n, 0] * imag
                e, f = e + lower[n, 0] * real + lower[n, 1] * imag, f + lower[n, 1] * real - lower[n, 0] * imag
            c.W[j, k, 0], c.W[j, k, 1], c.W[below, k, 0], c.W[below, k, 1] = a, b, e, f
    for j in range(count):
        c.gain[j] = where(c.W[j, j, 0] > 0.0, 1.0 / root(c.W[j, j, 0]), 0.0)


@step
def _pose(p: Given, members: Any, c: LaneChannels, g: LaneState) -> None:
    """Take in the members' regions, targets and limits, and start from z = 0."""
    largest, noise = every(0.0), root(gather(p.radar_noise, members))
    for j in range(g.K):
        gain, shapes, (cos, sin) = c.gain[j], gather(p.shape, members, j), gather(p.phase, members, j)
        level = gather(p.threshold, members, j) * gain
        for i in range(2 * j, 2 * j + 2):
            real, imag = gather(p.table, shapes, i & 1, NORMAL_REAL), gather(p.table, shapes, i & 1, NORMAL_IMAG)
            c.axis[i, 0], c.axis[i, 1] = gain * (real * cos - imag * sin), gain * (real * sin + imag * cos)
            g.target[i] = level * gather(p.table, shapes, i & 1, OFFSET)
            g.lower[i] = where(gather(p.table, shapes, i & 1, EQUALITY) > 0.0, -math.inf, 0.0)
        g.unit[j] = level * gather(p.table, shapes, 0, UNIT)
        largest = larger(largest, g.unit[j])
    for j in range(g.K, g.columns):
        gain = c.axis[2 * j, 0] = c.axis[2 * j + 1, 1] = c.gain[j]
        radius = g.radius[j] = where(gain > 0.0, gather(p.limit, members, j - g.K) * gain, math.inf)
        floor = where(gain > 0.0, smaller(noise * gain, largest), largest)
        g.unit[j] = where(radius < math.inf, larger(radius, floor), floor)
    for i in range(2 * g.columns):
        g.z[i], g.gradient[i] = every(0.0), -g.target[i]


@step
def _build(c: LaneChannels, g: LaneState) -> None:
    """Fill Q = Re(conj(axis) W axis)."""
    axis, Q = c.axis, g.Q
    for i in range(2 * g.columns):
        cos, sin, W = axis[i, 0], axis[i, 1], c.W[i >> 1]
        for k in range(0, i + 1, 2):
            real, imag = cos * W[k >> 1, 0] + sin * W[k >> 1, 1], cos * W[k >> 1, 1] - sin * W[k >> 1, 0]
            Q[i, k], Q[i, k + 1] = real * axis[k, 0] - imag * axis[k, 1], real * axis[k + 1, 0] - imag * axis[k + 1, 1]
        Q[i, i] = every(1.0)


@step
def _report(c: LaneChannels, g: LaneState, out: Proposals, members: Any, iterations: Lanes) -> None:
    """A lane that has not converged gets no point."""
    z, weights = g.z, g.move
    scatter(where(iterations > 0.0, iterations, float(ITERATIONS)), out.iterations, members)
    for j in range(g.columns):
        i, scale = 2 * j, 2.0 * c.gain[j]
        weights[i] = z[i] * c.axis[i, 0] + z[i + 1] * c.axis[i + 1, 0]
        weights[i + 1] = z[i] * c.axis[i, 1] + z[i + 1] * c.axis[i + 1, 1]
        if j < g.K:
            scatter(scale * z[i], out.lam, members, j, 0)
            scatter(scale * z[i + 1], out.lam, members, j, 1)
        else:
            scatter((-scale * z[i], scale * z[i + 1]), out.mu, members, j - g.K)
    for n in range(out.x.shape[1]):
        a = b = e = f = where(iterations > 0.0, 0.0, math.nan)
        for j in range(g.columns):
            real, imag = c.columns[j, n, 0], c.columns[j, n, 1]
            a, b = a + weights[2 * j] * real, b + weights[2 * j + 1] * imag
            e, f = e + weights[2 * j + 1] * real, f + weights[2 * j] * imag
        scatter((a + b, e - f), out.x, members, n)


@inline
def _precise(g: LaneState) -> Any:
    """Where z is small enough that the Gram matrix's rounding cannot matter."""
    finest, largest = every(math.inf), every(0.0)
    for j in range(g.columns):
        finest = smaller(g.unit[j], finest)
        largest = larger(largest, g.z[2 * j] * g.z[2 * j] + g.z[2 * j + 1] * g.z[2 * j + 1])
    return root(largest) * 1e-15 < ACCURACY * finest


@step
def _least_power(p: Given, members: Any, c: LaneChannels, g: LaneState) -> Lanes:
    """P3. Returns each lane's iterations, or 0 where it has not converged."""
    busy, iterations = _precise(g), every(0.0)
    blocked = begin(g, busy)
    for iteration in range(ITERATIONS):
        blocked = advance(g, busy, blocked, iteration)
        busy = busy & _precise(g)
        met = busy & converged(g, ACCURACY)
        busy, iterations = busy & ~met, where(met, iteration + 1.0, iterations)
        if not bits(busy):
            break
    return iterations


@step
def _set_margin(g: LaneState, size: Lanes, margin: Lanes) -> None:
    """Multiply z by `size`, and the targets by `margin`."""
    for i in range(2 * g.columns):
        g.z[i], g.gradient[i] = size * g.z[i], size * g.gradient[i] + (size - margin) * g.target[i]
        g.target[i] *= margin
    for j in range(g.K):
        g.unit[j] *= margin


@step
def _most_sinr(p: Given, members: Any, c: LaneChannels, g: LaneState) -> Lanes:
    """As `_least_power`, for the largest margin t where that spends the whole budget.

    After each step, t becomes the certificate's bound and z is scaled to spend the budget, as in Dinkelbach's method.
    """
    budget, largest, iterations = root(gather(p.budget, members)), every(0.0), every(0.0)
    for i in range(2 * g.K):
        largest = larger(largest, g.target[i] * g.target[i])
    _set_margin(g, every(1.0), budget / root(largest))
    busy = _precise(g)
    blocked = busy & ~busy
    for iteration in range(ITERATIONS):
        blocked = advance(g, busy, blocked, iteration)
        power = gain = cost = every(0.0)
        for i in range(2 * g.columns):
            power, gain = power + g.z[i] * (g.gradient[i] + g.target[i]), gain + g.z[i] * g.target[i]
        for j in range(g.K, g.columns):
            size = g.z[2 * j] * g.z[2 * j] + g.z[2 * j + 1] * g.z[2 * j + 1]
            cost += where(size > 0.0, g.radius[j] * root(size), 0.0)
        busy, norm = busy & (power > 0.0) & (gain > 0.0), root(power)
        _set_margin(g, where(busy, budget / norm, 1.0), where(busy, (budget * norm + cost) / gain, 1.0))
        busy = busy & _precise(g)
        met = busy & converged(g, ACCURACY)
        busy, iterations = busy & ~met, where(met, iteration + 1.0, iterations)
        if not bits(busy):
            break
    return iterations


def _in_groups(objective: Callable[[Given, Any, LaneChannels, LaneState], Lanes]) -> Entry:
    def solve_groups(p: Given, out: Proposals, todo: View, inner: int) -> int:
        memory, (_, N, K), M = arena(), p.H.shape, p.G.shape[2]
        _lay_out(memory, N, K, M)
        reserve(memory)
        c, g = _lay_out(memory, N, K, M)
        held = -1  # a member whose channels are in every lane
        for start in range(0, len(todo), WIDTH):
            members = gather(todo, eight(start, len(todo)))
            uniform = True
            for lane in range(1, WIDTH):
                uniform = uniform and same_channels(p, members[0], members[lane])
            if not (uniform and held >= 0 and same_channels(p, held, members[0])):
                _prepare(p, members, c)
            held = members[0] if uniform else -1
            _pose(p, members, c, g)
            _build(c, g)
            _report(c, g, out, members, objective(p, members, c, g))
        release(memory)
        return 0

    return solver(solve_groups)


least_power, most_sinr = _in_groups(_least_power), _in_groups(_most_sinr)
