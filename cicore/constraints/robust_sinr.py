"""Each user's SINR meets its target for every channel within δ_h of the estimate.

    (u_i + e)ᴴ (t_i t_iᴴ/Γ_i − Σ_{k≠i} t_k t_kᴴ) (u_i + e) ≥ σ_i²    for all ‖e‖ ≤ δ_h, where u_i = conj(h_i)

This is not convex in the beamformers. Its relaxation is (58), whose bound is in `certificates.robust_sdp`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cicore.arrays import Array
from cicore.constraints.family import Layout, Point
from cicore.constraints.sinr import Sinr
from cicore.constraints.worst_error import worst_sinr
from cicore.stack import Stack

if TYPE_CHECKING:
    from cicore.model.problems import Problem


class RobustSinr(Sinr):
    def violations(self, stack: Stack, point: Point) -> Array:
        achieved = worst_sinr(stack.H, point.x, stack.noise, stack.delta_h + point.rounding * stack.user_norms)[0]
        return np.asarray(1.0 - np.sqrt(achieved / stack.sinr))

    def multipliers(self, kind: type[Problem], N: int, K: int, M: int) -> Layout:
        return {"lam": ((K, N + 1, N + 1), complex)}

    def cvxpy(self, stack: Stack, T: Any, t: Any) -> list[Any]:
        """(58), for a list T of the matrices t_k t_kᴴ."""
        import cvxpy as cp

        (N, K, _), constraints = stack.sizes, []
        s = cp.Variable(K, nonneg=True, name="s")
        for i, (u, delta) in enumerate(zip(stack.H[0].T.conj(), stack.delta_h[0], strict=True)):
            Q = T[i] / stack.sinr[0, i] - sum(T[:i] + T[i + 1 :])
            B, first = np.column_stack([u, delta * np.eye(N)]), np.diag(np.eye(N + 1)[0])
            lmi = B.conj().T @ Q @ B + s[i] * (np.eye(N + 1) - 2 * first) - stack.noise[0, i] * first
            constraints.append(lmi >> 0 if delta else cp.real(u.conj() @ Q @ u) >= stack.noise[0, i])
        return constraints
