"""The constructive regions of any constellation, which follow from its convex hull.

The region of a point d is τd + {e : Re(conj(d − p) e) ≥ 0 for every other point p}, where no decision boundary is
nearer than at τd. Its two rows, in the terms of `cicore.model.regions`, are

    at a corner of the convex hull    a wedge: n along d − p, for the next corner p counterclockwise and then clockwise
    on an edge of the hull            a ray: an inequality along the outward normal n, and an equality along jn
    inside the hull                   a point: equalities along 1 and j
    between points on one line u      a line: an equality along u, and the same row as an inequality
"""

import numpy as np

from cicore.arrays import Array

COLLINEAR = 1e-12
"""At a mean power of 1, a point this near to an edge of the hull is on it."""
ROUNDING = 1e-2
"""How far rounding to three digits may move a point off an edge, as a share of the largest point."""
FINE_ROUNDING = 1e-5
"""The same for six digits, or single precision."""
SHARP = 0.3
"""A straight side ends in turns of more radians than this. The flat arcs of a dense PSK do not."""


def corners(points: Array) -> list[int]:
    """The hull's corners, counterclockwise. Points on one line have two."""
    found = [int(np.abs(points - points.mean()).argmax())]
    inward = points.mean() - points[found[0]]
    while len(found) == 1 or found[-1] not in found[:-1]:
        away = points - points[found[-1]]
        first = away[np.where(away == 0, np.inf, np.angle(away / inward)).argmin()]
        along = away * (first.conj() / abs(first))
        found.append(int(np.where(along.imag <= COLLINEAR, along.real, 0.0).argmax()))
        inward = 1j * away[found[-1]]
    return found[found.index(found[-1]) : -1]


def _edges(points: Array, hull: list[int]) -> list[tuple[complex, complex]]:
    """Each edge's start and unit direction."""
    steps = np.roll(points[hull], -1) - points[hull]
    return list(zip(points[hull], steps / np.abs(steps), strict=True))


def region_rows(points: Array) -> tuple[Array, Array]:
    """The normals (points, 2), and which rows are equalities."""
    normals, equality = np.tile([1, 1j], (len(points), 1)), np.ones((len(points), 2), bool)
    hull = corners(points)
    line = len(hull) == 2
    for start, direction in _edges(points, hull)[: 1 if line else None]:
        on_edge = line | (((points - start) * np.conj(direction)).imag <= COLLINEAR) & equality.all(1)
        normals[on_edge], equality[on_edge] = [direction if line else -1j * direction, direction], [line, not line]
    outward = points[hull, None] - points[np.stack([np.roll(hull, -1), np.roll(hull, 1)], 1)]
    normals[hull], equality[hull] = outward / np.abs(outward), False
    return normals, equality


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
    rounding = min(ROUNDING * largest, spacing / 40)
    hull, moved = _sides(points, rounding), points.copy()
    for start, direction in _edges(points, hull):
        off = ((moved - start) * np.conj(direction)).imag
        off[hull] = 0.0
        moved -= np.where(np.abs(off) <= rounding, 1j * direction * off, 0.0)
    moves = np.abs(moved - points)
    count = np.count_nonzero(moves > COLLINEAR / 10)
    by_design = count == 1 and len(hull) > 2 and moves.max() > FINE_ROUNDING * largest
    return points if count == 0 or by_design else moved
