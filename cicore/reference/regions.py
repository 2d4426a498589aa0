"""Where a user's noiseless symbol y may land: no decision boundary is nearer to it than to τd, for the symbol d.

Every such region has two edges. With unit normals n, it is

    Re(conj(n) y) ≥ τ Re(conj(n) d)        for both n, and with equality for some
"""

from typing import NamedTuple

import numpy as np

from cicore.reference.arithmetic import Array
from cicore.reference.tolerances import COLLINEAR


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

    With ψ = π/order, the paper's (12) is |Im y| ≤ (Re y − τ) tan ψ. Each sign of Im y gives one edge,

        Re y·tan ψ ∓ Im y ≥ τ tan ψ        which is the form above for n along tan ψ ∓ j

    For BPSK tan ψ is infinite, and both edges are Re y ≥ τ. If `strict`, the region is the ray Re y ≥ τ, Im y = 0.
    """
    psi = np.pi / order[:, None]
    if strict:
        normal = np.broadcast_to([1, 1j], (len(order), 2))
    else:
        across = np.tan(psi) + np.array([-1j, 1j])
        normal = np.where(order[:, None] == 2, 1.0, across / np.abs(across))
    equality = np.tile([False, strict], (len(order), 1))
    return Regions(normal, normal.real, equality, spacing=np.sin(psi[:, 0]))


def any_constellation(points: Array) -> Regions:
    """The region of each point d is τd + {e : Re(conj(d − p) e) ≥ 0 for every other point p}. That is

    inside the convex hull            a point: equalities along 1 and j
    on an edge of the hull            a ray: an inequality along the outward normal n, and an equality along jn
    between points on one line u      a line: an equality along u, and the same edge again as an inequality
    at a corner of the hull           a wedge: n along d − p, for the next corner p counterclockwise and then clockwise
    """
    normal = np.tile([1, 1j], (len(points), 1))
    equality = np.ones((len(points), 2), bool)

    hull = corners(points)
    if len(hull) == 2:
        _, direction = edges(points, hull)[0]
        normal[:], equality[:] = direction, [True, False]
    else:
        for start, direction in edges(points, hull):
            depth = ((points - start) * np.conj(direction)).imag
            on_edge = (depth <= COLLINEAR) & equality.all(1)
            normal[on_edge], equality[on_edge] = [-1j * direction, direction], [False, True]

    neighbours = np.stack([np.roll(hull, -1), np.roll(hull, 1)], 1)
    outward = points[hull, None] - points[neighbours]
    normal[hull], equality[hull] = outward / np.abs(outward), False

    offset = (normal.conj() * points[:, None]).real
    offset = np.where(np.abs(offset) < COLLINEAR, 0.0, offset)  # an edge through the origin, but for rounding
    return Regions(normal, offset, equality, spacings(points))


def spacings(points: Array) -> Array:
    """Half the distance from each point to its nearest neighbour."""
    return np.array([np.partition(np.abs(points - point), 1)[1] / 2 for point in points])


def corners(points: Array) -> list[int]:
    """The corners of the convex hull, counterclockwise, by gift wrapping. Points on one line have two."""
    centre = points.mean()
    found = [int(np.abs(points - centre).argmax())]  # the farthest point is a corner
    inward = centre - points[found[0]]
    while found[-1] not in found[:-1]:
        away = points - points[found[-1]]
        turn = np.where(away == 0, np.inf, np.angle(away / inward))
        rightmost = away[turn.argmin()]
        along = away * (rightmost.conj() / abs(rightmost))
        distance_on_edge = np.where(along.imag <= COLLINEAR, along.real, 0.0)
        found.append(int(distance_on_edge.argmax()))
        inward = 1j * away[found[-1]]
    return found[found.index(found[-1]) : -1]


def edges(points: Array, hull: list[int]) -> list[tuple[complex, complex]]:
    """The start and the unit direction of each edge of the hull."""
    steps = np.roll(points[hull], -1) - points[hull]
    return list(zip(points[hull], steps / np.abs(steps), strict=True))
