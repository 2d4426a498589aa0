"""What the compiled checker reads and works in, and its arithmetic, which treats NaN and inf as NumPy does."""

import math
from typing import NamedTuple

from cicore.fast.compiling.decorators import strict
from cicore.fast.compiling.views import View


class Given(NamedTuple):
    """The arrays of a `Stack`, a point and a `Dual`. An array that the problem lacks has no columns."""

    H: View
    G: View
    phase: View
    shape: View
    table: View
    threshold: View
    sinr: View
    noise: View
    limit: View
    radar_noise: View
    budget: View
    delta_h: View
    delta_g: View
    peak: View
    x: View
    """(B, N, C), where C is 1 for a CI problem and K for beamformers."""
    lam: View
    mu: View
    """(B, M, C)."""
    nu: View
    xi: View
    objective: int
    has_budget: bool
    has_inr: bool
    paper: bool
    tol: float


class Channels(NamedTuple):
    """One member's users, or its radar antennas."""

    heard: View
    """(channels, C): channelᵀx."""
    norm: View
    weight: View
    """(channels, C): their part of v is the channels times these."""


@strict
def larger(a: float, b: float) -> float:
    """NaN if either is."""
    return a if a > b or a != a else b


@strict
def modulus(a: float, b: float) -> float:
    """`math.hypot`, which is slow, only where a square would overflow or underflow."""
    squared = a * a + b * b
    return math.sqrt(squared) if 1e-290 < squared < 1e290 or (a == 0.0 and b == 0.0) else math.hypot(a, b)


@strict
def hear(channels: View, x: View, into: Channels) -> None:
    """Each channel's norm, and what it hears."""
    for i in range(channels.shape[1]):
        for c in range(x.shape[1]):
            rr = ii = ri = ir = real = imag = 0.0
            for n in range(len(x)):
                h, z = channels[n, i], x[n, c]
                rr, ii, ri, ir = rr + h.real * z.real, ii + h.imag * z.imag, ri + h.real * z.imag, ir + h.imag * z.real
                real, imag = real + h.real * h.real, imag + h.imag * h.imag
            into.heard[i, c], into.norm[i] = complex(rr - ii, ri + ir), math.sqrt(real + imag)


@strict
def combined(row: View, weight: View, c: int) -> complex:
    """One entry of the channels times their weights."""
    rr = ii = ri = ir = 0.0
    for i in range(len(row)):
        h, w = row[i], weight[i, c]
        rr, ii, ri, ir = rr + h.real * w.real, ii + h.imag * w.imag, ri + h.real * w.imag, ir + h.imag * w.real
    return complex(rr - ii, ri + ir)


@strict
def row_norm(row: View) -> float:
    norm = 0.0
    for c in range(len(row)):
        size = modulus(row[c].real, row[c].imag)
        norm = modulus(norm, size) if c else size
    return norm
