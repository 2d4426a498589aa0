"""The relaxation where the users' channels are known, as in P0 and P1. With X_k = T_k/need_k it is

    minimise Σ_k tr(C_k X_k) over X_k ⪰ 0, such that Σ_k tr(A_jk X_k) ≥ b_j for each user and each load j

Its dual has one unknown y_j for each of those rows, and is the linear matrix inequality that is solved here:
K blocks C_k − Σ_j y_j A_jk ⪰ 0, and a few diagonal ones that hold y ≥ 0. The X_k are the multipliers of the first.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from cicore.arrays import Array
from cicore.solvers.sdr.reduction import Reduced, Relaxed, flatten, outer


class Traces:
    """Minimise Σ_k tr(`cost` T_k) under the users' targets, with Σ_k tr(D T_k) ≤ 1 for each D of `loads`."""

    def __init__(self, problem: Reduced, cost: Array, loads: Array) -> None:
        (n, K), self.need = problem.users.shape, problem.need[:, None, None]
        users = problem.weights[..., None, None] * outer(problem.users)[:, None]
        rows = np.concatenate((users, -self.need * loads[:, None]))
        spare, diagonal = -(-len(rows) // n), np.arange(n)
        self.A = np.zeros((len(rows), K + spare, n, n), complex)
        self.A[:, :K] = -rows
        self.A[:, K:, diagonal, diagonal] = np.eye(len(rows), spare * n).reshape(-1, spare, n)
        self.flat = self.A.reshape(len(rows), -1).view(float)
        self.h = -np.eye(n) * (self.A.sum(0).real == 0) + 0j  # 0 ≥ −1 fills the last diagonal block
        self.start = np.zeros_like(self.h) + np.eye(n)
        self.start[:K] = problem.inverse_guess(loads)
        self.unit = max(np.vdot(self.need * cost, np.linalg.inv(self.start[:K])).real, 1.0)
        self.h[:K] = -self.need * cost / self.unit
        self.cost, self.noise = np.repeat([-1.0, 1.0], [K, len(loads)]), problem.noise

    def apply(self, y: Array) -> Array:
        return np.asarray(y @ self.flat).view(complex).reshape(self.h.shape)

    def adjoint(self, Z: Array) -> Array:
        return np.asarray(self.flat @ Z.ravel().view(float))

    def normal_solver(self, P: Array, P_inverse: Array) -> Callable[[Array], Array]:
        R = np.linalg.qr(flatten(P @ self.A @ P.conj().mT).reshape(len(self.A), -1).T, mode="r")
        return lambda right: lapack.dpotrs(R, right)[0]

    def answer(self, y: Array, Z: Array, ray: bool) -> Relaxed:
        K, y = len(self.need), np.maximum(y, 0.0) * self.unit
        return Relaxed(None if ray else Z[:K] * self.need, y[:K] / self.noise, y[K:])
