"""Splitting broadcast axes into those that need work of their own and those that share it."""

import math

import numpy as np

from cicore.arrays import Array, Shape


class Folding:
    """Lays a batch `full` out as (members, repeats): the axes of `spanned`, and then the rest."""

    def __init__(self, spanned: Shape, full: Shape) -> None:
        self.spanned, self.full = spanned, full
        padded = (1,) * (len(full) - len(spanned)) + spanned
        self.order = sorted(range(len(full)), key=lambda axis: padded[axis] == 1)
        self.members = math.prod(spanned)
        self.repeats = math.prod(n for n, spanned in zip(full, padded, strict=True) if spanned == 1)

    def each(self, array: Array, core: int = 0) -> Array:
        """An array that broadcasts to `spanned`, as (members, *core axes)."""
        tail = array.shape[array.ndim - core :]
        return np.broadcast_to(array, self.spanned + tail).reshape(self.members, *tail)

    def fold(self, array: Array, core: int = 0) -> Array:
        """An array that broadcasts to `full`, as (members, repeats, *core axes)."""
        tail = array.shape[array.ndim - core :]
        moved = np.broadcast_to(array, self.full + tail).transpose(*self.order, *range(-core, 0))
        return moved.reshape(self.members, self.repeats, *tail)

    def unfold(self, array: Array) -> Array:
        """(members, repeats) back to `full`."""
        return array.reshape([self.full[axis] for axis in self.order]).transpose(np.argsort(self.order))
