"""The constructive region of a point d at threshold τ: no decision boundary is nearer than it is at τd.

    τd + { e : Re(conj(d − p) e) ≥ 0 for every other point p }

Only the convex hull of the points matters, so two rows describe it: Re(conj(n) y) ≥ τ Re(conj(n) d), or the same
with equality. They are found in exact fractions, and listed in the order that `cicore.Dual` uses.
"""

import functools
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import acb, arb, fmpq

from cicore.proofs.balls import fraction

Vector: TypeAlias = tuple[fmpq, fmpq]

COLLINEAR = fmpq(1, 10**12)
"""By the problems' definition, a point this near an edge of the hull is on it, as a rotated QAM point must be."""


class RegionRow(NamedTuple):
    normal: acb
    """n, of modulus 1."""
    level: arb
    """Re(conj(n) d)."""
    equality: Vector | None = None
    """For an equality, a positive multiple of n in exact fractions."""


def vector(z: complex) -> Vector:
    return fraction(z.real), fraction(z.imag)


def dot(a: Vector, b: Vector) -> fmpq:
    return a[0] * b[0] + a[1] * b[1]


def _minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1]


def _turn(a: Vector, b: Vector, p: Vector) -> fmpq:
    """How far p lies to the left of the line from a to b, times |b − a|."""
    return (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0])


def _on_edge(a: Vector, b: Vector, p: Vector) -> bool:
    edge = _minus(b, a)
    return bool(_turn(a, b, p) ** 2 <= COLLINEAR**2 * dot(edge, edge) and dot(_minus(p, a), _minus(b, p)) > 0)


@functools.lru_cache(maxsize=16)
def _corners(points: tuple[complex, ...]) -> list[Vector]:
    """The corners of the convex hull, counterclockwise, by Andrew's monotone chain."""
    ordered, hull = sorted(map(vector, points)), list[Vector]()
    for side in (ordered, ordered[::-1]):
        chain: list[Vector] = []
        for p in side:
            while len(chain) > 1 and _turn(chain[-2], chain[-1], p) <= 0:
                chain.pop()
            chain.append(p)
        hull += chain[:-1]
    for k in reversed(range(len(hull))):
        if _on_edge(hull[k - 1], hull[(k + 1) % len(hull)], hull[k]):
            del hull[k]
    return hull


@functools.lru_cache(maxsize=4096)
def psk_rows(symbol: complex, order: int) -> tuple[RegionRow, RegionRow]:
    """d has the symbol's phase and modulus 1. With ψ = π/order, n = d (sin ψ ∓ j cos ψ). This is the paper's (12)."""
    d, (sin, cos) = acb(symbol).sgn(), arb.sin_cos_pi_fmpq(fmpq(1, order))
    return RegionRow(d * acb(sin, -cos), sin), RegionRow(d * acb(sin, cos), sin)


def ray_rows(symbol: complex) -> tuple[RegionRow, RegionRow]:
    """With `strict`, the region is only the ray from d outward: an inequality along it, and an equality across it."""
    d = acb(symbol).sgn()
    return RegionRow(d, arb(1)), RegionRow(d * acb(0, 1), arb(0), vector(complex(-symbol.imag, symbol.real)))


@functools.lru_cache(maxsize=4096)
def constellation_rows(symbol: complex, points: tuple[complex, ...]) -> tuple[RegionRow, RegionRow]:
    def row(n: Vector, *, equality: bool = False) -> RegionRow:
        normal = acb(arb(n[0]), arb(n[1])).sgn()
        return RegionRow(normal, (normal.conjugate() * symbol).real, n if equality else None)

    d, hull = vector(symbol), _corners(points)
    edges = list(zip(hull, hull[1:] + hull[:1], strict=True))
    if d in hull:  # a wedge, or a half-plane at the end of a line
        k = hull.index(d)
        return row(_minus(d, edges[k][1])), row(_minus(d, hull[k - 1]))
    if len(hull) == 2:  # a line. Its direction is of no account to the region, and is the one that `Dual` takes.
        start = points[np.abs(np.array(points) - np.mean(points)).argmax()]
        a, b = edges[hull[1] == vector(start)]
        return row(_minus(b, a), equality=True), row(_minus(b, a), equality=True)
    for a, b in edges:
        if _on_edge(a, b, d):  # a ray
            along = _minus(b, a)
            return row((along[1], -along[0])), row(along, equality=True)
    return row((fmpq(1), fmpq(0)), equality=True), row((fmpq(0), fmpq(1)), equality=True)
