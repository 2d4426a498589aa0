"""An answer, measured against constraints in the plain form: their two sides, and its violations.

A sum of N products can be wrong by about N·2⁻⁵³ of their size, which is all of it when a huge x nearly cancels. That is
counted against the answer on both sides, so that none is feasible by rounding.
"""

from typing import NamedTuple

import numpy as np

from cicore.reference.arithmetic import (
    Array,
    Values,
    norm,
    precise_product,
    product_rounding,
    share,
    stacked,
    upper_norm,
)
from cicore.reference.program import Constraints
from cicore.reference.sizes import Sizes, unit
from cicore.reference.tolerances import PRECISE_SHARE


class Point(NamedTuple):
    X: Array
    """(..., N, columns)."""
    length: Array
    """‖x‖, (..., 1)."""
    mean_length: Array
    """The same, unless x is one of a frame. Then it is the root mean square of ‖x‖ over the frame."""


class Sides(NamedTuple):
    """At a given x, each constraint reads left + e·t ≤ right. Each field is (..., C)."""

    left: Array
    e: Values
    right: Array
    doubt: Values
    """How far rounding may have moved the right side. The left has its own rounding added already."""


def sides(group: Constraints, point: Point) -> Sides:
    """left = ‖(Ax + b, κ‖x‖)‖ + δ‖x‖, and right = Re(cᵀx) + d."""
    rounding = product_rounding(point.X.shape[-2])
    AX, doubt_of_AX = product(group, point)
    inside = norm(AX + group.b[..., None], 2) + doubt_of_AX + rounding * norm(group.b)
    left = np.hypot(inside, group.kappa * point.length) + group.delta * point.length
    if group.c is None:
        return Sides(left, group.e, group.d + np.zeros(left.shape), 0.0)
    right = (group.c @ point.X)[..., 0].real + group.d
    return Sides(left, group.e, right, rounding * upper_norm(group.c) * point.length)


def product(group: Constraints, point: Point) -> tuple[Array, Array]:
    """AX as (..., C, R, columns), and how far rounding may have moved the norm (..., C) of each constraint's part."""
    (C, R), (N, columns) = group.shape, point.X.shape[-2:]
    if group.A is None:  # its rows are those of the identity, or there are none
        rows, doubt = point.X[..., : C * R, :], 0 * point.length
    else:
        rows = precise_product(stacked(group.A), point.X)
        doubt = PRECISE_SHARE * product_rounding(N) * upper_norm(group.A, 2) * point.length
    return rows.reshape(*rows.shape[:-2], C, R, columns), doubt


def violations(group: Constraints, at: Sides, sizes: Sizes) -> Array:
    """The excess (..., C) of each left side, as a share of its unit. It is negative where there is room."""
    excess = at.left + at.e * sizes.t - at.right
    excess = np.where(group.equality, np.abs(excess), excess)
    return share(excess + at.doubt, unit(group, sizes))
