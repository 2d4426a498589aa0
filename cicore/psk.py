"""Phase-shift keying: constellations, draws, decisions and validation."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Seed, Shape, batch_axes, finite_complex, generator, integer, refuse

MAX_ORDER = 1024
ROUNDING = 2e-3
"""How far a symbol may lie from its point, in modulus and in radians. Three decimals are enough."""


def check_order(order: object) -> int:
    return integer("order", order, 2, MAX_ORDER)


@functools.cache
def sector(order: int) -> tuple[float, float]:
    """(sin ψ, cos ψ) for the half-angle ψ = π/order of a decision sector. cos ψ is exactly 0 for BPSK."""
    return (1.0, 0.0) if order == 2 else (math.sin(math.pi / order), math.cos(math.pi / order))


def constellation(order: int, offset: float = 0.0) -> Array:
    """The points exp(j(2πk/order + offset)) for k = 0 … order − 1. Shape (order,)."""
    order = check_order(order)
    points: Array = np.exp(1j * (2 * np.pi * np.arange(order) / order + offset))
    return points


def random_symbols(order: int, shape: int | Shape, *, seed: Seed, offset: float = 0.0) -> Array:
    """Independent, uniform points of `constellation(order, offset)`. A frame has shape (L, K)."""
    points = constellation(order, offset)
    return points[generator(seed).integers(len(points), size=batch_axes("shape", shape))]


def decode(received: ArrayLike, order: int, offset: float = 0.0) -> Array:
    """The point of `constellation(order, offset)` nearest to each received sample."""
    points = constellation(order, offset)
    steps = (np.angle(finite_complex("received", received)) - offset) * (len(points) / (2 * np.pi))
    decided: Array = points[np.rint(steps).astype(int) % len(points)]
    return decided


def _exact(points: list[complex], order: int) -> bool:
    """Whether one vector needs no correction. On so few numbers plain Python is the faster."""
    return all(abs(abs(point) - 1.0) <= 1e-15 and abs((point / points[0]) ** order - 1.0) < 1e-9 for point in points)


def unit_symbols(symbols: Array, order: int) -> Array:
    """Symbols (..., K) at modulus 1, once each vector is known to lie on one constellation of this order."""
    if symbols.size == 0 or (symbols.ndim == 1 and _exact(symbols.tolist(), order)):
        return symbols
    modulus = np.abs(symbols)
    error = np.abs(modulus - 1.0)
    if np.count_nonzero(error > 1e-15):
        if np.count_nonzero(off := error > ROUNDING):
            raise refuse("symbols", symbols, off, "PSK points of modulus 1, to three decimals")
        symbols = symbols / modulus
        symbols.setflags(write=False)
    # The points of one constellation share their order-th power, whatever the offset.
    power = symbols**order
    if np.count_nonzero(off := np.abs(power - power[..., :1]) > min(ROUNDING * order, 0.5)):
        expected = f"{order}-PSK points: a multiple of 2π/{order} in phase from the vector's first symbol"
        raise refuse("symbols", symbols, off, expected)
    return symbols
