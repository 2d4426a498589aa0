"""The constructive region of a point d at threshold τ: no decision boundary is nearer than it is at τd.

    τd + { e : Re(conj(d − p) e) ≥ 0 for every other point p }

Only the two outermost directions d − p matter, so two rows describe it: Re(conj(n) y) ≥ τ Re(conj(n) d), or the same
with equality. They are found in exact fractions, and listed in the order that `cicore.Dual` uses.
"""

import functools
from typing import NamedTuple, TypeAlias

from flint import acb, arb, fmpq

from cicore.proofs.balls import fraction

Vector: TypeAlias = tuple[fmpq, fmpq]

STRAIGHT = fmpq(1, 10**9)
"""An angle with a smaller sine counts as straight. Otherwise rounding would push a rotated QAM point off its edge."""


class Row(NamedTuple):
    normal: acb
    """n, of modulus 1."""
    level: arb
    """Re(conj(n) d)."""
    equality: Vector | None = None
    """For an equality, a positive multiple of n in exact fractions."""


def dot(a: Vector, b: Vector) -> fmpq:
    return a[0] * b[0] + a[1] * b[1]


def _cross(a: Vector, b: Vector) -> fmpq:
    return a[0] * b[1] - a[1] * b[0]


def _parallel(a: Vector, b: Vector) -> bool:
    return bool(_cross(a, b) ** 2 <= STRAIGHT**2 * dot(a, a) * dot(b, b))


def vector(z: complex) -> Vector:
    return fraction(z.real), fraction(z.imag)


@functools.lru_cache(maxsize=4096)
def psk_rows(symbol: complex, order: int) -> tuple[Row, Row]:
    """The neighbours of d are d·exp(±2jψ) with ψ = π/order, so n = d (sin ψ ∓ j cos ψ). This is the paper's (12)."""
    d, (sin, cos) = acb(symbol).sgn(), arb.sin_cos_pi_fmpq(fmpq(1, order))
    return Row(d * acb(sin, -cos), sin), Row(d * acb(sin, cos), sin)


@functools.lru_cache(maxsize=4096)
def constellation_rows(symbol: complex, points: tuple[complex, ...]) -> tuple[Row, Row]:
    def row(n: Vector, *, equality: bool = False) -> Row:
        normal = acb(arb(n[0]), arb(n[1])).sgn()
        return Row(normal, (normal.conjugate() * symbol).real, n if equality else None)

    d, own = vector(symbol), min(points, key=lambda p: abs(p - symbol))
    away = [(d[0] - p[0], d[1] - p[1]) for p in (vector(p) for p in points if p != own)]
    longest = max(away, key=lambda u: dot(u, u))
    if all(_parallel(u, longest) for u in away):  # the points lie on one line
        if all(dot(u, longest) > 0 for u in away):
            return row(longest), row(longest)
        along = row(_direction(points), equality=True)
        return along, along

    outward = sum(u[0] for u in away), sum(u[1] for u in away)

    def angle(u: Vector) -> fmpq:
        """A fraction that rises with the angle from `outward` to u."""
        x, y = dot(outward, u), _cross(outward, u)
        return (1 - x / (abs(x) + abs(y))) * (1 if y >= 0 else -1)

    if any(outward):
        first, last = min(away, key=angle), max(away, key=angle)
        if _parallel(first, last) and dot(first, last) < 0 and _beside(first, last, away):  # an edge of the hull
            edge = last[0] - first[0], last[1] - first[1]
            return row((edge[1], -edge[0])), row(edge, equality=True)
        if all(_cross(first, u) >= 0 and _cross(u, last) >= 0 for u in away):  # a corner
            return row(first), row(last)
    return row((fmpq(1), fmpq(0)), equality=True), row((fmpq(0), fmpq(1)), equality=True)


def _beside(first: Vector, last: Vector, away: list[Vector]) -> bool:
    """Whether all directions lie on one side of the line from `first` to `last`, or along it."""
    return all(_cross(first, u) >= 0 or _parallel(first, u) or _parallel(last, u) for u in away)


def _direction(points: tuple[complex, ...]) -> Vector:
    """From one end of a line of points to the other."""
    start, end = (vector(pick(points, key=lambda p: (p.real, p.imag))) for pick in (min, max))
    return end[0] - start[0], end[1] - start[1]
