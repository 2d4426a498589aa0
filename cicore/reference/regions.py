"""Where a user's noiseless symbol y may land: no decision boundary is nearer to it than to τd, for the symbol d.

Every such region has two edges. With unit normals n, it is

    Re(conj(n) y) ≥ τ Re(conj(n) d)        for both n, and with equality for some
"""

from typing import NamedTuple

import numpy as np

from cicore.reference.program import Array

COLLINEAR = 1e-12
"""At a mean power of 1, a point this near to an edge of the convex hull is on it."""


class Regions(NamedTuple):
    normal: Array
    """n, (..., 2)."""
    offset: Array
    """Re(conj(n) d), (..., 2)."""
    equality: Array
    """(..., 2)."""
    spacing: Array
    """(...): half the distance from d to the nearest other point."""


def psk(order: Array, strict: bool) -> Regions:
    """The region of d = 1 at each order. That of any other PSK symbol is the same, turned by the symbol.

    It is the sector (12), of half-angle ψ = π/order, so n = sin ψ ∓ j cos ψ. If `strict`, it is the ray from τ outward.
    """
    sin, cos = np.sin(np.pi / order), np.where(order == 2, 0.0, np.cos(np.pi / order))
    normal = np.tile([1, 1j], (len(order), 1)) if strict else np.stack([sin - 1j * cos, sin + 1j * cos], -1)
    return Regions(normal, normal.real, np.tile([False, strict], (len(order), 1)), sin)


def any_constellation(points: Array) -> Regions:
    """The region of each point d is τd + {e : Re(conj(d − p) e) ≥ 0 for every other point p}. That is

    at a corner of the convex hull    a wedge: n along d − p, for the next corner p counterclockwise and then clockwise
    on an edge of the hull            a ray: an inequality along the outward normal n, and an equality along jn
    inside the hull                   a point: equalities along 1 and j
    between points on one line u      a line: an equality along u, and the same edge again as an inequality
    """
    normal, equality = np.tile([1, 1j], (len(points), 1)), np.ones((len(points), 2), bool)
    hull = corners(points)
    line = len(hull) == 2
    for start, direction in edges(points, hull)[: 1 if line else None]:
        on_edge = line | (((points - start) * np.conj(direction)).imag <= COLLINEAR) & equality.all(1)
        normal[on_edge], equality[on_edge] = [direction if line else -1j * direction, direction], [line, not line]
    outward = points[hull, None] - points[np.stack([np.roll(hull, -1), np.roll(hull, 1)], 1)]
    normal[hull], equality[hull] = outward / np.abs(outward), False
    offset = (normal.conj() * points[:, None]).real
    return Regions(normal, np.where(np.abs(offset) < COLLINEAR, 0.0, offset), equality, spacings(points))


def spacings(points: Array) -> Array:
    """Half the distance from each point to its nearest neighbour."""
    return np.array([np.partition(np.abs(points - point), 1)[1] / 2 for point in points])


def corners(points: Array) -> list[int]:
    """The corners of the convex hull, counterclockwise, by gift wrapping. Points on one line have two."""
    found = [int(np.abs(points - points.mean()).argmax())]
    inward = points.mean() - points[found[0]]
    while len(found) == 1 or found[-1] not in found[:-1]:
        away = points - points[found[-1]]
        first = away[np.where(away == 0, np.inf, np.angle(away / inward)).argmin()]
        along = away * (first.conj() / abs(first))
        found.append(int(np.where(along.imag <= COLLINEAR, along.real, 0.0).argmax()))
        inward = 1j * away[found[-1]]
    return found[found.index(found[-1]) : -1]


def edges(points: Array, hull: list[int]) -> list[tuple[complex, complex]]:
    """The start and the unit direction of each edge of the hull."""
    steps = np.roll(points[hull], -1) - points[hull]
    return list(zip(points[hull], steps / np.abs(steps), strict=True))
