"""The convex hull of an alphabet, as a constraint on every entry of x."""

from typing import Self

import numpy as np

from cicore.arrays import Array, Shape
from cicore.model.constraints import MAX_ROWS, HalfSpace
from cicore.model.solvable import Rows
from cicore.reference.formulations import Letters
from cicore.reference.program import Constraints

MOST_EDGES = 16
"""A polygon with more edges is so nearly its disc that the disc stands for it."""
ON_A_LINE = 1e-9
"""An alphabet is on a line if it is narrower than this share of its length."""


class Polygon(HalfSpace):
    """Re(a_iᵀx) ≥ b_i for each row i. As one group, these are far quicker to check than as a `HalfSpace` each."""

    def group(self, name: str) -> Constraints:
        """The unit is the distance from 0 to the farthest edge."""
        return Constraints(name, c=self.a, d=-self.b, unit=np.full(len(self.a), np.abs(self.b).max()))

    def _fit(self, name: str, N: int) -> dict[str, Shape]:
        return {}

    def _stated(self, p: Letters, rows: Rows, name: str) -> Constraints:
        return self.group(name)

    def _count(self, N: int) -> int:
        return len(self.a)

    def _picked(self, rows: Rows) -> Self:
        return self


def polygon(alphabet: Array, N: int) -> Polygon | None:
    """The constraint that holds each of N entries within the alphabet's hull. None if it would have too many rows."""
    from scipy.spatial import ConvexHull

    centre = alphabet.mean()
    far = alphabet[np.argmax(np.abs(alphabet - centre))] - centre
    turned = (alphabet - centre) / far
    if np.abs(turned.imag).max() < ON_A_LINE:  # a segment has two ends and two sides
        inward = far / abs(far) * np.array([1, -1, 1j, -1j])
    else:
        outward = ConvexHull(np.column_stack([alphabet.real, alphabet.imag])).equations
        inward = -(outward[:, 0] + 1j * outward[:, 1])
    if len(inward) > MOST_EDGES or len(inward) * N > MAX_ROWS // 2:
        return None
    a = inward.conj()[:, None]
    return Polygon(np.kron(a, np.eye(N)), np.repeat((a * alphabet).real.min(-1), N))
