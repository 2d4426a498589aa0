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


def precision_of(points: Array) -> float:
    """How far rounding may have moved a point off a line, as a share of the largest. 0 if they look exact.

    They are rounded if single precision holds them, or if 3 to 12 decimals or significant digits do.
    """
    parts, largest = np.abs(points.view(float)), float(np.abs(points).max())
    leading = 10.0 ** np.ceil(np.log10(np.where(parts > 0, parts, 1.0)))
    for digits in range(1, 13):
        for step in (10.0**-digits, leading * 10.0**-digits):
            if (np.abs(np.rint(parts / step) * step - parts) <= 4e-16 * parts).all():
                coarsest = float(np.max(step * (parts > 0))) / largest
                return 2 * coarsest if digits >= 3 and coarsest < 2e-2 else 0.0
    return 2.0**-21 if 1e-30 < largest < 1e30 and (parts.astype(np.float32) == parts).all() else 0.0


def straightened(points: Array, rounding: float) -> Array:
    """The points, with any that rounding has moved off an edge put back. Just inside, it would lose its whole ray."""
    hull = corners(points)
    while len(hull) > 2:
        before, here, after = (np.roll(points[hull], shift) for shift in (1, 0, -1))
        along = (here - before) / (after - before)
        bulge = np.where((along.real > 0) & (along.real < 1), np.abs(along.imag * (after - before)), np.inf)
        if bulge.min() > rounding:
            break
        del hull[bulge.argmin()]
    moved = points.copy()
    for start, direction in _edges(points, hull):
        off = ((moved - start) * np.conj(direction)).imag
        off[hull] = 0.0
        moved -= np.where(np.abs(off) <= rounding, 1j * direction * off, 0.0)
    return moved if np.abs(moved - points).max() > COLLINEAR / 10 else points
