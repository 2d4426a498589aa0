"""Beamformers that were saved as a semidefinite relaxation returns them: a covariance W = w wᴴ for each user."""

from itertools import combinations

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError

RANK_ONE = 1e-4
"""The largest share of a covariance that may lie outside its beam, as a solver's or a file's rounding does."""


def matrix_axes(array: Array, N: int) -> tuple[int, int] | None:
    """Two axes of length N on which the array is Hermitian, if it has them."""
    known = np.nan_to_num(array, posinf=0.0, neginf=0.0)
    for i, j in combinations([axis for axis, n in enumerate(array.shape) if n == N > 1], 2):
        if abs(known - known.swapaxes(i, j).conj()).max() <= RANK_ONE * abs(known).max():
            return i, j
    return None


def beams(array: Array, axes: tuple[int, int]) -> Array:
    """The array with each covariance replaced by its beam, which lies along the first of its two axes."""
    W = np.moveaxis(array, axes, (-2, -1)).astype(complex)
    given = np.isfinite(W).all((-2, -1))
    values, vectors = np.linalg.eigh(np.where(given[..., None, None], W, 0.0))
    rest, top = abs(values[..., :-1]).max(-1), values[..., -1].clip(0.0)
    if (wide := rest > RANK_ONE * top).any():
        first = tuple(np.argwhere(wide)[0].tolist())
        raise InputError(
            f"beamformers: got covariances, of which {wide.sum():,} of {wide.size:,} are not of rank one: that at "
            f"{list(first)}, counting from 0, has the eigenvalues {top[first]:.3g} and {rest[first]:.3g} in size. "
            "Only beams can be judged, so save those that you draw from the covariances"
        )
    w = np.where(given[..., None], np.sqrt(top)[..., None] * vectors[..., -1], np.nan)
    return np.moveaxis(w, -1, axes[0])
