"""No transmit antenna sends more than its peak power.

    |x_n| ≤ a_n = √peak_n

With a complex multiplier ξ_n, Re(ξ_n x_n) ≤ |ξ_n| a_n.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cicore.arrays import Array
from cicore.constraints.family import Argument, Cones, Family, Guess, Layout, Point, Terms
from cicore.model.link import Link
from cicore.stack import Stack

if TYPE_CHECKING:
    from cicore.model.dual import Dual
    from cicore.model.problems import Problem


def _amplitudes(stack: Stack) -> Array:
    """a_n, (B, N)."""
    return np.sqrt(stack.options["peak"])


class Peak(Family):
    arguments = (Argument("peak", "N", infinite=True, optional=True),)

    def names(self, link: Link) -> list[str]:
        return [f"peak {n}" for n in range(link.N)]

    def violations(self, stack: Stack, point: Point) -> Array:
        return np.asarray(np.abs(point.x) / _amplitudes(stack) - 1.0)

    def multipliers(self, kind: type[Problem], N: int, K: int, M: int) -> Layout:
        return {"xi": ((N,), complex)}

    def terms(self, stack: Stack, dual: Dual) -> Terms:
        limited = _amplitudes(stack) < np.inf
        xi = (0.0 if dual.xi is None else dual.xi) * limited
        return Terms(-xi, np.abs(xi).sum(-1), cost=np.vecdot(np.abs(xi), np.where(limited, _amplitudes(stack), 0.0)))

    def power_cap(self, stack: Stack) -> Array:
        return np.asarray(stack.options["peak"].sum(-1))

    def cvxpy(self, stack: Stack, x: Any, t: Any) -> list[Any]:
        import cvxpy as cp

        return [cp.pnorm(x[n]) <= a for n, a in enumerate(_amplitudes(stack)[0]) if a < np.inf]

    def cones(self, stack: Stack, guess: Guess) -> Cones:
        limit = _amplitudes(stack) * (1 + guess.slack)
        return Cones(np.eye(stack.sizes[0])[None], limit, np.array([0, 1, -1j]), limit[..., None] * [1, 0, 0], True)

    def from_cones(self, stack: Stack, z: Array) -> dict[str, Array]:
        return {"xi": 1j * z[..., 2] - z[..., 1]}
