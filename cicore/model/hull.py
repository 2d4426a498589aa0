"""Constellations whose rounding has moved points off the edges of their convex hull, made straight again."""

import numpy as np

from cicore.arrays import Array
from cicore.reference.regions import corners, edges
from cicore.reference.tolerances import COLLINEAR

ROUNDING = 1e-2
"""How far rounding to three digits may move a point off an edge, as a share of the largest point."""
FINE_ROUNDING = 1e-5
"""The same for six digits, or single precision."""
FARTHEST_MOVE = 1 / 40
"""Of a point, as a share of the least distance between two, so that no decision changes much."""
SHARP = 0.3
"""A straight side ends in turns of more radians than this. The flat arcs of a dense PSK do not."""


def _sides(points: Array, rounding: float) -> list[int]:
    """The hull's corners, less those that only bulge from a straight side by `rounding`."""
    hull = corners(points)
    kept = list(hull)
    while len(kept) > 2:
        before, here, after = (np.roll(points[kept], shift) for shift in (1, 0, -1))
        along = (here - before) / (after - before)
        bulge = np.where((along.real > 0) & (along.real < 1), np.abs(along.imag * (after - before)), np.inf)
        if bulge.min() > rounding:
            break
        del kept[bulge.argmin()]
    steps = np.roll(points[kept], -1) - points[kept]
    sharp = np.abs(np.angle(steps / np.roll(steps, 1))) > SHARP
    straight = sharp & np.roll(sharp, -1)
    side = np.cumsum(np.isin(hull, kept)) - 1
    return [corner for corner, on in zip(hull, side, strict=True) if corner in kept or not straight[on]]


def straightened(points: Array, spacing: float) -> Array:
    """The points, with any that rounding has moved off an edge put back. Just inside, it would lose its whole ray.

    Points may have been scaled or turned since they were rounded, so their digits say nothing, and only their shape
    is judged. A point moves by at most a fortieth of `spacing`, the least distance between two. One point alone may
    lie near an edge by design, and stays unless it is very near.
    """
    largest = np.abs(points).max()
    rounding = min(ROUNDING * largest, FARTHEST_MOVE * spacing)
    hull, moved = _sides(points, rounding), points.copy()
    for start, direction in edges(points, hull):
        off = ((moved - start) * np.conj(direction)).imag
        off[hull] = 0.0
        moved -= np.where(np.abs(off) <= rounding, 1j * direction * off, 0.0)
    moves = np.abs(moved - points)
    count = np.count_nonzero(moves > COLLINEAR / 10)
    by_design = count == 1 and len(hull) > 2 and moves.max() > FINE_ROUNDING * largest
    return points if count == 0 or by_design else moved
