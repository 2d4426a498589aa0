"""Any set of points as a constellation, and the check of its symbols."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, finite_complex, integer, refuse, remembered
from cicore.errors import InputError
from cicore.model import psk
from cicore.model.hull import straightened
from cicore.model.regions import needs_signal, tabulated
from cicore.reference.regions import any_constellation, spacings

MAX_POINTS = 4096

REPEATED = 1e-9
"""At a mean power of 1, two points that are nearer than twice this are one point given twice."""
NORMALISED = 1e-13
"""Points whose root mean square is this near to 1 are kept to the last digit, so that scaling twice changes nothing."""
DISTANCES_AT_ONCE = 2**18
"""How many distances from samples to points are held in memory."""


def qam(size: int) -> Array:
    """Square QAM at a mean power of 1.

    Args:
        size: the number of points, a square from 4 to 4,096.

    Returns:
        The points (size,), with the real part varying slowest.

    >>> import cicore
    >>> print((cicore.qam(16)[:2] * 10**0.5).round(9))
    [-3.-3.j -3.-1.j]
    """
    count = integer("size", size, 4, MAX_POINTS)
    side = math.isqrt(count)
    if side * side != count:
        raise InputError(f"size: got {count}, expected a square such as 16 or 64; give other shapes as their points")
    levels = np.arange(1.0 - side, side, 2) / math.sqrt(2 * (count - 1) / 3)
    return np.asarray(levels[:, None] + 1j * levels).ravel()


class Constellation(NamedTuple):
    given: Array
    """The points at the caller's scale."""
    points: Array
    """The same at a mean power of 1."""
    table: Array
    """Each point's rows, as `RegionTable.table`."""
    idle: Array | None
    """Which points' regions hold the origin. None if none does."""
    places: tuple[dict[complex, int], ...]
    """The index of each of `given`, and of each of `points`."""

    def find(self, symbols: Array, either_scale: bool) -> Array:
        """The index of each symbol's point, at the given scale or else at a mean power of 1. It may be rounded."""
        scales = 2 if either_scale else 1
        if symbols.ndim == 1:  # one vector of exact points needs no search
            for places in self.places[:scales]:
                found = list(map(places.get, symbols.tolist()))
                if None not in found:
                    return np.array(found, np.intp)

        symbols = finite_complex("symbols", symbols)
        index, miss = self._fit(symbols, self.given)
        if either_scale and miss.any():
            other_index, other_miss = self._fit(symbols, self.points)
            if other_miss.max() < miss.max():
                index, miss = other_index, other_miss
        if (miss > 1).any():
            raise refuse("symbols", symbols, miss > 1, "points of the constellation, at its scale and to three digits")
        return index

    def _fit(self, symbols: Array, points: Array) -> tuple[Array, Array]:
        """Each symbol's nearest point, and its distance from that as a share of what rounding explains."""
        index = nearest(points, symbols)
        scale = np.abs(points).max() / np.abs(self.points).max()
        spacing = self.table[:, 0, -1]
        allowed = scale * np.minimum(psk.ROUNDING, spacing / 2)
        return index, np.abs(symbols - points[index]) / allowed[index]


def nearest(points: Array, samples: Array) -> Array:
    """The index of the point nearest to each sample."""
    flat = samples.ravel()
    # Most samples are exact points, which a search among sorted keys finds.
    keys = points.real + math.pi * points.imag
    order = np.argsort(keys)
    index = order[np.searchsorted(keys[order][:-1], flat.real + math.pi * flat.imag)]
    inexact = np.flatnonzero(points[index] != flat)
    length = DISTANCES_AT_ONCE // len(points)
    for start in range(0, len(inexact), length):
        some = inexact[start : start + length]
        index[some] = np.abs(flat[some, None] - points).argmin(1)
    return np.reshape(index, samples.shape)


def checked_constellation(value: ArrayLike) -> Constellation:
    points = finite_complex("constellation", value)
    if points.size != max(points.shape, default=0) or not 2 <= points.size <= MAX_POINTS:
        raise InputError(
            f"constellation: got shape {points.shape}, expected one axis of 2 to the limit of {MAX_POINTS:,} points, "
            "such as cicore.qam(16)"
        )
    return _constellation(points.tobytes())


@remembered
def _constellation(data: bytes) -> Constellation:
    given = np.frombuffer(data, complex)
    points = _normalised(given)
    unit = spacings(points)
    if (unit < REPEATED).any():
        raise refuse("constellation", given, unit < REPEATED, "distinct points, but that one is repeated")
    straight = straightened(points, 2 * unit.min())
    if straight is not points:
        points = _normalised(straight)
    regions = any_constellation(points)
    points.setflags(write=False)
    idle = np.asarray(~needs_signal(regions.offset, regions.equality).any(1))
    places = tuple({point: i for i, point in enumerate(each.tolist())} for each in (given, points))
    return Constellation(given, points, tabulated(regions), idle if idle.any() else None, places)


def _normalised(points: Array) -> Array:
    rms = np.hypot.reduce(np.abs(points)) / math.sqrt(len(points))
    return points if abs(rms - 1) < NORMALISED or rms == 0 else (points.view(float) / rms).view(complex)


def one_of(order: object, constellation: object) -> None:
    if (order is None) == (constellation is None):
        raise InputError(
            f"order and constellation: got {'neither' if order is None else 'both'}, expected one of them: "
            "order=4 for QPSK, or constellation=cicore.qam(16)"
        )
