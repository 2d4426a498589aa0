"""What the compiled checker works in, and its arithmetic, which treats NaN and inf as NumPy does."""

import math
from typing import NamedTuple

from cicore.fast.compiling.decorators import strict
from cicore.fast.compiling.lanes import WIDTH, every, load, load_some, store, total
from cicore.fast.compiling.views import Arena, View, carve, cast_at


class Channels(NamedTuple):
    """One member's users, or its radar antennas. X has C columns: 1 for a CI problem, and K for beamformers."""

    heard: View
    """(channels, C): channelᵀX."""
    norm: View
    weight: View
    """(channels, C): their part of v is the channels times these."""
    spare: View


@strict
def channels_in(memory: Arena, count: int, C: int) -> Channels:
    spare = carve(memory, 0.0, 3, 2 * count + WIDTH)
    return Channels(carve(memory, 0j, count, C), carve(memory, 0.0, count), carve(memory, 0j, count, C), spare)


@strict
def larger(a: float, b: float) -> float:
    """NaN if either is."""
    return a if a > b or a != a else b


@strict
def share(part: float, whole: float) -> float:
    """As `reference.arithmetic.share`."""
    return 0.0 if part == 0.0 else part / whole


@strict
def modulus(a: float, b: float) -> float:
    """√(a² + b²). Where a square would overflow or underflow, both are first scaled by a power of 2, which is exact."""
    squared = a * a + b * b
    if 1e-290 < squared < 1e290 or (a == 0.0 and b == 0.0):
        return math.sqrt(squared)
    if math.fabs(a) == math.inf or math.fabs(b) == math.inf:  # even beside a NaN
        return math.inf
    scale = 2.0**600 if squared < 1.0 else 2.0**-600
    a, b = a * scale, b * scale
    return math.sqrt(a * a + b * b) / scale


@strict
def hear(channels: View, x: View, into: Channels) -> None:
    """Each channel's norm, and what it hears. The lanes hold the real and the imaginary parts of four channels."""
    width, spare = 2 * channels.shape[1], into.spare
    parts = cast_at(channels[0], 0, 0.0, len(channels), width)
    for c in range(x.shape[1]):
        for start in range(0, width, WIDTH):
            by_real = by_imag = squares = every(0.0)
            for n in range(len(x)):
                row, z = load_some(width - start, parts, n, start), x[n, c]
                by_real, by_imag, squares = by_real + row * z.real, by_imag + row * z.imag, squares + row * row
            store(by_real, spare, 0, start)
            store(by_imag, spare, 1, start)
            store(squares, spare, 2, start)
        for i in range(0, width, 2):
            into.heard[i >> 1, c] = complex(spare[0, i] - spare[1, i + 1], spare[1, i] + spare[0, i + 1])
    for i in range(0, width, 2):
        into.norm[i >> 1] = math.sqrt(spare[2, i] + spare[2, i + 1])


@strict
def combine(channels: View, own: Channels, c: int, sign: float, v: View) -> None:
    """Add the channels times column c of their weights, with this sign, to v."""
    width, spare = 2 * channels.shape[1], own.spare
    parts = cast_at(channels[0], 0, 0.0, len(channels), width)
    for i in range(width, width + WIDTH):
        spare[0, i] = spare[1, i] = 0.0
    for i in range(0, width, 2):
        w = own.weight[i >> 1, c]
        spare[0, i], spare[0, i + 1], spare[1, i], spare[1, i + 1] = w.real, -w.imag, w.imag, w.real
    for n in range(len(v) if width else 0):
        real = imag = every(0.0)
        for start in range(0, width, WIDTH):
            row = load_some(width - start, parts, n, start)
            real, imag = real + row * load(spare, 0, start), imag + row * load(spare, 1, start)
        v[n] = complex(v[n].real + sign * total(real), v[n].imag + sign * total(imag))


@strict
def row_norm(row: View) -> float:
    norm = 0.0
    for c in range(len(row)):
        size = modulus(row[c].real, row[c].imag)
        norm = modulus(norm, size) if c else size
    return norm
