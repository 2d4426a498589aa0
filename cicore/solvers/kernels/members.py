"""A stack of CI problems as the kernels see it, and which of its members repeat an earlier one."""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.compiling.decorators import allocating, inline, step
from cicore.solvers.kernels.channels import row, square


class Given(NamedTuple):
    """The arrays of a `Stack`, whose first axes may be shared."""

    H: Array
    G: Array
    symbols: Array
    threshold: Array
    limit: Array
    radar_noise: Array
    budget: Array
    delta_h: Array
    growth: Array
    """δ_g, or √ζ for the paper's bound."""


class Found(NamedTuple):
    """The arrays of a `Proposal`, in the caller's units, scaled so that x = conj(v)/2."""

    x: Array
    lam: Array
    mu: Array
    nu: Array
    iterations: Array


@inline
def _unchanged(array: Array, member: int) -> bool:
    """Whether a member's data equals that of the member before."""
    if len(array) > 1:
        length, entries = array.size // len(array), array.flat
        for j in range(member * length, (member + 1) * length):
            if entries[j] != entries[j - length]:
                return False
    return True


@inline
def _same_targets(p: Given, b: int) -> bool:
    nominal = _unchanged(p.threshold, b) and _unchanged(p.limit, b) and _unchanged(p.radar_noise, b)
    return nominal and _unchanged(p.budget, b) and _unchanged(p.delta_h, b) and _unchanged(p.growth, b)


@step
def _earliest_copy(symbols: Array, member: int, table: Array, since: int) -> int:
    """The first member from `since` on whose symbols are these, rotated. If that is this one, it is recorded."""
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
    return member


@allocating
def find_repeats(p: Given, size: int) -> tuple[Array, Array]:
    """For each member, the first of its run on the same channels, and the first with its problem up to a rotation."""
    channel, source, table = np.arange(size), np.arange(size), np.full(2 * size + 1, -1)
    since = 0
    for b in range(1, size):
        if _unchanged(p.H, b) and _unchanged(p.G, b):
            channel[b] = channel[b - 1]
        if channel[b] == b or not _same_targets(p, b):
            since = b
            continue
        if since == b - 1:  # a frame has begun, so its first member belongs in the table
            _earliest_copy(p.symbols, since, table, since)
        source[b] = _earliest_copy(p.symbols, b, table, since)
    return channel, source


@inline
def copy_rotated(p: Given, out: Found, source: int, b: int) -> None:
    """Turning every symbol by one angle turns x by it, and μ against it."""
    turn = p.symbols[row(p.symbols, b), 0] * p.symbols[row(p.symbols, source), 0].conjugate()
    out.iterations[b] = out.iterations[source]
    for n in range(out.x.shape[1]):
        out.x[b, n] = out.x[source, n] * turn
    for j in range(out.lam.shape[1]):
        out.lam[b, j, 0], out.lam[b, j, 1] = out.lam[source, j, 0], out.lam[source, j, 1]
    for m in range(out.mu.shape[1]):
        out.mu[b, m] = out.mu[source, m] * turn.conjugate()
    for m in range(out.nu.shape[1]):
        out.nu[b, m] = out.nu[source, m]
