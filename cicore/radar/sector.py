"""The sector that a search covers: its unambiguous part, and a grid fine enough for any interference."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.radar.geometry import centred, check_angle, steer_with_derivatives

FRONT = (-math.pi / 2, math.pi / 2)
MAX_RADIUS = 256.0
"""How far, in wavelengths, an antenna of a searching array may lie from the centroid."""
_STEP = 0.4
"""The most, in radians, that the whitened response turns from one grid point to the next."""
_CLOSE = 1e-6
"""Positions within this many wavelengths of a line or a lattice count as on it."""


@dataclass(frozen=True)
class Sector:
    """Angles from `low` to `high`, over which no stretch of the array's response is repeated."""

    positions: Array
    """Centred, (M, 2)."""
    low: float
    high: float
    closed: bool
    """Both ends give the same response."""

    @property
    def radius(self) -> float:
        return float(np.hypot(*self.positions.T).max())

    @property
    def typical_points(self) -> int:
        """About the size of `grid`, for sizing chunks."""
        return math.ceil((self.high - self.low) * (1 + 4 * math.pi * self.radius) / _STEP) + 2

    def grid(self, B: Array) -> Array:
        """Rising angles (b, points) from end to end, for whiteners (b, M, M).

        Strong interference from near one direction makes the statistic swing within a tiny angle, which
        an even grid would step over. So each step follows the local rate of change of B a(θ).
        """
        base = 1 + 2 * math.pi * self.radius
        points = [np.full(len(B), self.low)]
        while len(points) < 2 or points[-1].min() < self.high:
            b = steer_with_derivatives(points[-1], self.positions) @ B.mT
            size, first, second = np.vecdot(b, b).real.T
            rate = np.sqrt(np.maximum(first / size, np.sqrt(second / size)))
            points.append(np.minimum(points[-1] + np.maximum(_STEP / (base + rate), 1e-12), self.high))
        marched = np.stack(points, axis=1)
        # Members that arrived early spread their steps over the common number of points.
        steps = np.maximum((marched < self.high).sum(axis=1, keepdims=True), 1)
        place = steps * np.linspace(0, 1, len(points))
        cell = np.minimum(place.astype(int), steps - 1)
        left, right = (np.take_along_axis(marched, cell + side, axis=1) for side in (0, 1))
        angles: Array = np.minimum(left + (place - cell) * (right - left), self.high)
        return angles


def sector_of(sector: ArrayLike, positions: Array) -> Sector:
    """The part of a sector that holds each of the array's responses once."""
    ends = check_angle("sector", sector)
    if ends.shape != (2,) or not 0 < ends[1] - ends[0] <= 2 * math.pi + 1e-6:
        raise InputError(f"sector: got {sector!r}, expected (low, high) with low < high, at most 2π apart")
    low, high, places = float(ends[0]), float(ends[1]), centred(positions)
    whole = Sector(places, low, high, closed=high - low > 2 * math.pi - 1e-6)
    if whole.radius > MAX_RADIUS:
        raise InputError(
            f"positions: got an antenna {whole.radius:g} wavelengths from the array's centre, "
            f"expected at most the limit of {MAX_RADIUS:g} for a search"
        )
    if whole.radius <= _CLOSE:
        return Sector(places, (low + high) / 2, (low + high) / 2, closed=False)
    along, across = np.linalg.eigh(places.T @ places)[1].T[::-1]
    if np.abs(places @ across).max() > _CLOSE:
        return whole
    # A line sees only u = sin(θ − broadside), so it mirrors at end-fire. Keep the widest stretch between.
    broadside = -math.atan2(along[1], along[0])
    turns = (broadside + math.pi * (k + 0.5) for k in range(-4, 4))
    cuts = [low, *(turn for turn in turns if low + 1e-9 < turn < high - 1e-9), high]

    def merit(piece: tuple[float, float]) -> tuple[float, float]:
        width = abs(math.sin(piece[1] - broadside) - math.sin(piece[0] - broadside))
        return round(width, 9), -abs(sum(piece))

    low, high = max(pairwise(cuts), key=merit)
    broadside += math.pi * round(((low + high) / 2 - broadside) / math.pi)
    first, last = math.sin(low - broadside), math.sin(high - broadside)
    period = _period(places @ along)
    if last - first > period + _CLOSE:  # grating lobes: keep the middle period
        low, high = (broadside + math.asin((first + last + side * period) / 2) for side in (-1, 1))
    return Sector(places, low, high, closed=last - first >= period - _CLOSE)


def _period(offsets: Array) -> float:
    """The period in u of a line's response: 1/d if its antennas lie on a lattice of spacing d, else inf."""
    length = float(np.ptp(offsets))
    shares = (offsets - offsets.min()) / length
    most = max(math.ceil(2 * length + _CLOSE), 1)  # a lattice finer than half a wavelength never repeats
    cells = math.lcm(*(Fraction(share).limit_denominator(most).denominator for share in shares.tolist()))
    if cells > most or np.abs(shares * cells - np.rint(shares * cells)).max() * length / cells > _CLOSE:
        return math.inf
    return cells / length
