"""Arithmetic on a batch of answers, whether each is a vector, a frame or beamformers."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cicore.arrays import Array, Shape
from cicore.model.solvable import Solvable


def answer_axes(problem: Solvable) -> Shape:
    return tuple(range(-len(problem.answer_shape), 0))


def in_frames(problem: Solvable) -> bool:
    """Whether each answer is a frame (L, N)."""
    return bool(getattr(problem, "block", False))


def in_beams(problem: Solvable) -> bool:
    """Whether each answer is beamformers (N, K)."""
    return len(problem.answer_shape) > 1 and not in_frames(problem)


def norm(problem: Solvable, points: Any) -> Array:
    """Of each member's answer."""
    with np.errstate(all="ignore"):
        return np.asarray(np.sqrt(np.sum(np.abs(points) ** 2, answer_axes(problem))))


def times(problem: Solvable, points: Array, factors: Any) -> Array:
    """Each member's answer times its own factor."""
    with np.errstate(all="ignore"):
        return np.asarray(points * np.expand_dims(factors, answer_axes(problem)))


def label(place: Iterable[int]) -> str:
    """A place in a batch, as it is printed."""
    return ",".join(map(str, place)) or "0"
