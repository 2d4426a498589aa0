"""P3 for eight members at a time: `precoder` with a member in each lane. It settles the ordinary ones."""

import math
from typing import NamedTuple

import numpy as np
from numba import carray

from cicore.arrays import Array
from cicore.compiling.decorators import allocating, inline, step
from cicore.compiling.lanes import WIDTH, Lanes, address, every, load, padded, root, store, where
from cicore.solvers.kernels.channels import row
from cicore.solvers.kernels.lockstep_newton import Group, larger, minimise, smaller
from cicore.solvers.kernels.members import Found, Given
from cicore.solvers.kernels.precoder import ACCURACY


class Board(NamedTuple):
    """Floats whose last axis is the lane. The axis of length 2 before it holds real and imaginary parts."""

    columns: Array
    """[H, G], (K + M, N, 2, lanes)."""
    W: Array
    """The Gram matrix of the unit columns, on and below its diagonal."""
    gain: Array
    turn: Array
    """By column: a user's symbol, or 1."""
    level: Array
    """τ_i or ρ_m by column, and last σ_R²."""
    weights: Array
    x: Array
    memory: Array
    """What the `Group` is laid over. It begins with z, and its last row is spare."""


@inline
def _part(array: Array, j: int) -> tuple[Lanes, Lanes]:
    return load(array, j, 0, 0), load(array, j, 1, 0)


@inline
def _put(array: Array, j: int, real: Lanes, imag: Lanes) -> None:
    store(real, array, j, 0, 0)
    store(imag, array, j, 1, 0)


@inline
def _copy_columns(matrix: Array, columns: Array, lane: int) -> None:
    for j in range(len(columns)):
        for n in range(len(matrix)):
            columns[j, n, 0, lane], columns[j, n, 1, lane] = matrix[n, j].real, matrix[n, j].imag


@inline
def _product(first: Array, second: Array) -> tuple[Lanes, Lanes]:
    """firstᵀ conj(second)."""
    rr = ii = ir = ri = every(0.0)
    for n in range(len(first)):
        (a, b), (c, d) = _part(first, n), _part(second, n)
        rr, ii, ir, ri = rr + a * c, ii + b * d, ir + b * c, ri + a * d
    return rr + ii, ir - ri


@step
def _prepare(p: Given, members: Array, t: Board) -> None:
    """Take in the members' channels, and find the gains and the Gram matrix."""
    K = p.H.shape[2]
    for lane in range(WIDTH):
        _copy_columns(p.H[row(p.H, members[lane])], t.columns[:K], lane)
        _copy_columns(p.G[row(p.G, members[lane])], t.columns[K:], lane)
    for j in range(len(t.columns)):
        power = _product(t.columns[j], t.columns[j])[0]
        gain = where(power > 0.0, 1.0 / root(power), 0.0)
        store(gain, t.gain, j, 0)
        _put(t.W[j], j, every(1.0), every(0.0))
        for other in range(j):
            (real, imag), scale = _product(t.columns[j], t.columns[other]), gain * load(t.gain, other, 0)
            _put(t.W[j], other, real * scale, imag * scale)


@inline
def _pose(p: Given, members: Array, t: Board, g: Group) -> None:
    """Take in the members' symbols, targets and limits, and start from z = 0."""
    for lane in range(WIDTH):
        b = members[lane]
        for j in range(g.K):
            symbol = p.symbols[row(p.symbols, b), j]
            t.turn[j, 0, lane], t.turn[j, 1, lane] = symbol.real, symbol.imag
            t.level[j, lane] = p.threshold[row(p.threshold, b), j]
        for j in range(g.K, g.columns):
            t.turn[j, 0, lane], t.level[j, lane] = 1.0, p.limit[row(p.limit, b), j - g.K]
        t.level[g.columns, lane] = p.radar_noise[row(p.radar_noise, b)]
    largest, noise = every(0.0), root(load(t.level, g.columns, 0))
    for j in range(g.columns):
        gain = load(t.gain, j, 0)
        level = load(t.level, j, 0) * gain
        if j < g.K:
            g.unit[j] = level * g.sin
            largest = larger(largest, g.unit[j])
        else:
            radius = g.radius[j] = where(gain > 0.0, level, math.inf)
            floor = where(gain > 0.0, smaller(noise * gain, largest), largest)
            g.unit[j] = where(radius < math.inf, larger(radius, floor), floor)
        g.z[2 * j] = g.z[2 * j + 1] = every(0.0)
        g.slope[2 * j] = g.slope[2 * j + 1] = -g.unit[j] if j < g.K else every(0.0)


@inline
def _along_axes(g: Group, j: int, real: Lanes, imag: Lanes) -> tuple[Lanes, Lanes]:
    """Re(conj(axis)·value) for column j's two axes, before they are turned by its symbol."""
    return (g.sin * real - g.cos * imag, g.sin * real + g.cos * imag) if j < g.K else (real, imag)


@inline
def _build(t: Board, g: Group) -> None:
    """Fill Q = Re(conj(axis) W axis)."""
    for j in range(g.columns):
        a, b = _part(t.turn, j)
        for other in range(j + 1):
            (c, d), (real, imag) = _part(t.turn, other), _part(t.W[j], other)
            cos, sin = a * c + b * d, a * d - b * c
            real, imag = real * cos - imag * sin, real * sin + imag * cos
            (p, q), (r, s) = _along_axes(g, other, real, -imag), _along_axes(g, other, imag, real)
            for k, (first, second) in ((2 * other, _along_axes(g, j, p, r)), (2 * other + 1, _along_axes(g, j, q, s))):
                g.Q[2 * j, k] = g.Q[k, 2 * j] = first
                g.Q[2 * j + 1, k] = g.Q[k, 2 * j + 1] = second


@inline
def _form_x(t: Board, g: Group) -> None:
    for j in range(g.columns):
        first, second = g.z[2 * j] * load(t.gain, j, 0), g.z[2 * j + 1] * load(t.gain, j, 0)
        real, imag = ((first + second) * g.sin, (second - first) * g.cos) if j < g.K else (first, second)
        a, b = _part(t.turn, j)
        _put(t.weights, j, real * a - imag * b, real * b + imag * a)
    for n in range(len(t.x)):
        real, imag = _product(t.weights, t.columns[:, n])
        _put(t.x, n, real, imag)


@inline
def _report(t: Board, lane: int, out: Found, b: int) -> None:
    K, z = out.lam.shape[1], t.memory
    for n in range(len(t.x)):
        out.x[b, n] = complex(t.x[n, 0, lane], t.x[n, 1, lane])
    for j in range(len(t.gain)):
        first, second = 2.0 * t.gain[j, lane] * z[2 * j, lane], 2.0 * t.gain[j, lane] * z[2 * j + 1, lane]
        if j < K:
            out.lam[b, j, 0], out.lam[b, j, 1] = first, second
        else:
            out.mu[b, j - K] = complex(-first, second)


@allocating
def _allocate_board(N: int, count: int) -> Board:
    pairs = padded(2 * (count * (N + count + 2) + N), WIDTH).reshape(-1, 2, WIDTH)
    table = pairs[N:].reshape(N + count + 2, count, 2, WIDTH)
    columns, reals = table[:N].reshape(count, N, 2, WIDTH), padded(2 * count + 1, WIDTH)
    memory = padded((4 * count + 10) * 2 * count + 1, WIDTH)
    return Board(columns, table[N + 2 :], reals[:count], table[N], reals[count:], table[N + 1], pairs[:N], memory)


@step
def _solve_groups(p: Given, out: Found, todo: Array, channel: Array, members: Array, t: Board, g: Group) -> None:
    for start in range(0, len(todo), WIDTH):
        same = start > 0
        for lane in range(WIDTH):  # the last group repeats its last member
            b = todo[min(start + lane, len(todo) - 1)]
            members[lane], same = b, same and channel[b] == channel[members[lane]]
        if not same:
            _prepare(p, members, t)
        _pose(p, members, t, g)
        _build(t, g)
        settled, iterations = minimise(g, ACCURACY)
        _form_x(t, g)
        store(iterations, t.memory, len(t.memory) - 1, 0)
        for lane in range(WIDTH):
            if settled >> lane & 1:
                _report(t, lane, out, members[lane])
                out.iterations[members[lane]] = t.memory[-1, lane]


@allocating
def solve_ordinary(p: Given, out: Found, todo: Array, channel: Array, sin: float, cos: float) -> None:
    """Solve the members `todo`. Those that it cannot settle keep 0 iterations."""
    _, N, K = p.H.shape
    count = K
    for limit in p.limit.flat:
        count = K + p.G.shape[2] if limit < math.inf else count
    t, size = _allocate_board(N, count), 2 * count
    m = carray(address(t.memory, 0, 0), (2 * size + 10, size))
    g = Group(K, count, sin, cos, m[9 : 9 + size], m[9 + size :], m[1], m[2], m[0], m[3], m[4], m[5], m[6], m[7], m[8])
    _solve_groups(p, out, todo, channel, np.zeros(WIDTH, np.int64), t, g)
