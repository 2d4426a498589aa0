"""A golden-section search, for every member of a batch at once."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from cicore.arrays import Array

_GOLDEN = (math.sqrt(5) - 1) / 2

Rating: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""From a number for each member to its violation and its cost. Each must fall and then rise."""


def least(rating: Rating, low: Array, high: Array, shrinking: float, allowed: Any = 0.0) -> Array:
    """The number with the least violation above `allowed`, and among those, the least cost.

    The search ends once the interval has shrunk to the share `shrinking` of its length.
    """

    def probe(numbers: Array) -> Array:
        violation, cost = rating(numbers)
        return np.stack([numbers, np.maximum(violation, allowed), cost])

    best = probe(high - _GOLDEN * (high - low))
    for _ in range(math.ceil(math.log(shrinking, _GOLDEN))):
        farther = np.where(high - best[0] > best[0] - low, high, low)
        new = probe(farther + _GOLDEN * (best[0] - farther))
        better = (new[1] < best[1]) | ((new[1] == best[1]) & (new[2] < best[2]))
        best, worse = np.where(better, new, best), np.where(better, best[0], new[0])
        low, high = np.where(worse < best[0], worse, low), np.where(worse > best[0], worse, high)
    return np.asarray(best[0])
