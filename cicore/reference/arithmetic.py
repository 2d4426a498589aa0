"""Norms, shares and products that keep their meaning for tiny, huge and nearly cancelling numbers."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cicore.reference.tolerances import FURTHER_OPERATIONS, ROUNDING, SPLITTER, UNDERFLOW, UNIT_ROUNDOFF

Array: TypeAlias = NDArray[Any]
Values: TypeAlias = Any
"""An array, or one number that stands for all of its entries."""


def _as_one_axis(entries: Array, axes: int) -> Array:
    kept = entries.ndim - axes
    return entries.reshape(*entries.shape[:kept], math.prod(entries.shape[kept:]))


def norm(entries: Array, axes: int = 1) -> Array:
    """The norm over the last axes, with no square to overflow or underflow."""
    moduli = _as_one_axis(np.abs(entries), axes)
    return np.asarray(moduli[..., 0] if moduli.shape[-1] == 1 else np.hypot.reduce(moduli, axis=-1, initial=0.0))


def squared_norm(entries: Array, axes: int = 1) -> Array:
    """The sum of the squared moduli over the last axes."""
    flat = _as_one_axis(entries, axes)
    return np.asarray(np.vecdot(flat, flat).real)


def upper_norm(entries: Array, axes: int = 1) -> Array:
    """At least the norm over the last axes. It is quicker than `norm`, and adds all that underflow could have lost."""
    return np.asarray(np.sqrt(squared_norm(entries, axes)) + UNDERFLOW)


def rms(values: Array, axis: int) -> Array:
    """The root mean square."""
    return np.asarray(np.hypot.reduce(values, axis=axis) / np.sqrt(values.shape[axis]))


def share(part: Array, whole: Values) -> Array:
    """part/whole, where a part of 0 is no share even of nothing."""
    return np.where(part == 0, 0.0, part / whole)


def product_rounding(N: int) -> float:
    """How far rounding may move aᵀx, for vectors of length N, as a share of ‖a‖‖x‖."""
    return (N + FURTHER_OPERATIONS) * UNIT_ROUNDOFF


def low_sum(terms: Array, axes: int | tuple[int, ...]) -> Array:
    """The real part of a sum, less what rounding may have added to it."""
    return np.asarray((terms.real - ROUNDING * np.abs(terms)).sum(axes))


def precise_product(A: Array, X: Array) -> Array:
    """A X with only `PRECISE_SHARE` of the usual error, which a null beside a very quiet radar needs.

    Each factor is split into a short leading part and a small rest. The leading parts multiply with no rounding.
    """
    leading_A = _leading_part(A, upper_norm(A)[..., None])
    leading_X = _leading_part(X, upper_norm(X, 2)[..., None, None])
    rest = leading_A @ (X - leading_X) + (A - leading_A) @ X
    return np.asarray(leading_A @ leading_X + rest)


def _leading_part(entries: Array, length: Array) -> Array:
    shift = SPLITTER * (1 + 1j) * length
    return np.asarray((entries + shift) - shift)


def least_singular_value(A: Array) -> Array:
    """A σ with ‖Ax‖ ≥ σ‖x‖, for A (..., rows, N). It is 0 if there are fewer rows than N."""
    rows, N = A.shape[-2:]
    if rows < N:
        return np.zeros(A.shape[:-2])
    values = np.linalg.svd(A, compute_uv=False)
    rounding = rows * ROUNDING * values[..., 0]
    return np.asarray(np.maximum(values[..., -1] - rounding, 0.0))


def stacked(A: Array) -> Array:
    """All the rows of a group's matrices: (..., C, R, N) as (..., C·R, N)."""
    *batch, C, R, N = A.shape
    return A.reshape(*batch, C * R, N)
