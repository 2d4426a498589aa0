"""What a non-convex design asks of each entry of x: a modulus, or a place in an alphabet.

That is judged on the answer. The optimum is bounded over the convex hull, so the true gap is at most the one reported.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, common_batch, finite_complex, leading_axes, positive
from cicore.errors import InputError
from cicore.model.constellations import MAX_POINTS
from cicore.model.constraints import MAX_ROWS, HalfSpace
from cicore.model.problems import Problem

MOST_EDGES = 16
"""A polygon with more edges is so nearly its disc that the disc stands for it."""


@dataclass(frozen=True, eq=False)
class Entries:
    modulus: Array | None
    alphabet: Array | None

    @classmethod
    def checked(cls, problem: Problem, modulus: ArrayLike | None, alphabet: ArrayLike | None) -> Self | None:
        if modulus is None and alphabet is None:
            return None
        if not problem.symbol_level:
            name = "modulus" if alphabet is None else "alphabet"
            raise InputError(f"{name}: it limits the entries of x, and {type(problem).__name__} has beamformers")
        if modulus is not None:
            modulus = np.asarray(positive("modulus", modulus))
            batch = problem.batch_shape + problem.answer_shape[:-1]
            if common_batch(problem=batch, modulus=leading_axes("modulus", modulus, "N", problem.link.N)) != batch:
                raise InputError(f"modulus: got shape {modulus.shape}, expected no more batch axes than {batch}")
        if alphabet is not None:
            alphabet = np.unique(finite_complex("alphabet", alphabet))
            if not 2 <= alphabet.size <= MAX_POINTS:
                raise InputError(f"alphabet: got {alphabet.size:,} distinct points, expected 2 to {MAX_POINTS:,}")
        return cls(modulus, alphabet)

    def relaxed(self, problem: Problem) -> Problem:
        """The problem with each entry in the hull: a disc for a modulus, and a polygon for an alphabet."""
        peak, given = problem.arguments.get("peak", math.inf), dict[str, Any]()
        if self.modulus is not None:
            peak = np.minimum(peak, self.modulus**2)
        if self.alphabet is not None and (edges := _polygon(self.alphabet, problem.link.N)):
            given["subject_to"] = [*problem.subject_to, *edges]
        elif self.alphabet is not None:
            peak = np.minimum(peak, np.abs(self.alphabet).max() ** 2)
        return problem.replace(peak=peak, **given)

    def violations(self, points: Array) -> Array:
        """Each entry's distance from what is allowed, over the modulus or over the alphabet's largest."""
        off = np.zeros(points.shape)
        with np.errstate(all="ignore"):
            if self.modulus is not None:
                off = np.abs(np.abs(points) / self.modulus - 1)
            if self.alphabet is not None:
                nearest = np.full(points.shape, np.inf)
                for point in self.alphabet:
                    nearest = np.minimum(nearest, np.abs(points - point))
                off = np.maximum(off, nearest / np.abs(self.alphabet).max())
        return np.asarray(np.fmin(off, np.inf))

    def breach(self, points: Array, place: tuple[int, ...]) -> str:
        """The worst entry of the answer at this place in the batch, in words."""
        off = self.violations(points)[place]
        entry = place + np.unravel_index(off.argmax(), off.shape)
        if self.modulus is not None:
            size, wanted = abs(points[entry]), np.broadcast_to(self.modulus, points.shape)[entry]
            if abs(size / wanted - 1) >= off.max() * (1 - 1e-9):
                return f"transmit antenna {entry[-1]} has a modulus of {size:.5g}, where it should be {wanted:.5g}"
        return f"transmit antenna {entry[-1]} sends {points[entry]:.5g}, which is not in the alphabet"


def _polygon(alphabet: Array, N: int) -> list[HalfSpace]:
    """The constraints that hold each of N entries within the alphabet's convex hull. None if they are too many."""
    from scipy.spatial import ConvexHull

    centre, identity = alphabet.mean(), np.eye(N)
    far = alphabet[np.argmax(np.abs(alphabet - centre))] - centre
    turned = (alphabet - centre) / far
    if np.abs(turned.imag).max() < 1e-9:  # a segment, whose hull has two ends and two sides
        inward = far / abs(far) * np.array([1, -1, 1j, -1j])
    else:
        outward = ConvexHull(np.column_stack([alphabet.real, alphabet.imag])).equations
        inward = -(outward[:, 0] + 1j * outward[:, 1])
    if len(inward) > MOST_EDGES or len(inward) * N > MAX_ROWS // 2:
        return []
    return [HalfSpace(n.conj() * row, (n.conj() * alphabet).real.min()) for n in inward for row in identity]
