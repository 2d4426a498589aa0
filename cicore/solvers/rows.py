"""The rows of a group's matrices, as solvers need them."""

import math
from collections.abc import Iterable

import numpy as np

from cicore.arrays import Array, Shape
from cicore.reference.arithmetic import squared_norm, stacked
from cicore.reference.program import Constraints

RANK = 1e-12
"""Rows at unit length count as dependent below this singular value. That is 1e4 times their rounding."""

NULL = 1e-10
"""A ball that allows less than this share of ‖A‖‖x‖ is posed as an equation. So thin a cone has no usable inside."""

NEARLY_NULL = 1e-5
"""A ball that allows less than this share magnifies the solver's error in its multiplier past the default `tol`."""

SPARSE_PAYS = 32
"""From this N, "conic" gains by keeping sparse rows sparse, and beats the compiled methods, whose rows are dense."""


def lengths(rows: Array) -> Array:
    """Each row's norm, with 1 for a zero row, so that it can divide."""
    length = np.sqrt(squared_norm(rows))
    return np.where(length > 0, length, 1.0)


def matrix_of(group: Constraints) -> Array:
    """The A of a group that has rows, even if it is the identity."""
    return np.eye(math.prod(group.shape)).reshape(*group.shape, -1) if group.A is None else group.A


def through(group: Constraints, columns: Array) -> Array:
    """A times (..., N, n), as (..., C, R, n)."""
    heard = columns[..., : math.prod(group.shape), :] if group.A is None else stacked(group.A) @ columns
    return heard.reshape(*heard.shape[:-2], *group.shape, heard.shape[-1])


def joined(batch: Shape, width: int, parts: Iterable[Array]) -> Array:
    """The rows of several (..., rows, width), one under another."""
    return np.concatenate([np.broadcast_to(part, (*batch, part.shape[-2], width)) for part in parts], -2)


def is_null(group: Constraints, length: Array, share: float) -> Array:
    """Which constraints (..., C) are ‖Ax‖ ≤ d, with d at most this share of what an x of this length could make."""
    if not group.is_ball.any():
        return np.zeros(1, bool)
    centred = group.is_ball & ~group.b.any(-1)
    return np.asarray(centred & (group.d >= 0) & (group.d <= share * length[..., None] * group.reach))
