"""P11's relaxation as one linear matrix inequality, A(y) ⪰ h, in Hermitian blocks of size n + 1.

The unknown y holds X_k = T_k/need_k for each user, flattened, and then the S-procedure's s_i. The blocks are

    K of    diag(s_k, X_k)
    K of    B_iᴴ (Σ_k w_ik X_k) B_i + s_i diag(−1, I) ⪰ diag(1, 0), with B_i = [u_i, radius_i I], which is (58)
    a few   diagonal ones, of −Σ_k need_k tr(D_m X_k) ≥ −1 for each antenna and 0 ≥ −1 for what is left over
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from cicore.arrays import Array, column_power
from cicore.solvers.sdr.reduction import Reduced, Relaxed, flatten


class SProcedure:
    """The map A, its adjoint and its normal matrix, which is built from the blocks' Kronecker structure."""

    unit = 1.0

    def __init__(self, problem: Reduced) -> None:
        self.n, self.K = n, K = problem.users.shape
        self.problem, self.weights, M = problem, problem.weights, len(problem.zeta)
        spare = -(-M // (n + 1))
        self.B, self.B_adjoint = problem.frames, problem.frames.conj().mT.copy()
        self.D = problem.loads[:, None] * problem.need[:, None, None]
        self.signs = np.concatenate(([-1.0], np.ones(n)))
        self.diagonal = np.arange(n + 1)
        self.loads = np.zeros((spare * (n + 1), K * n * n))
        self.loads[:M] = flatten(self.D).reshape(M, K * n * n)
        self.cost = np.concatenate((np.kron(problem.need, np.eye(n).ravel()), np.zeros(K)))
        self.h = np.zeros((2 * K + spare, n + 1, n + 1), complex)
        self.h[K : 2 * K, 0, 0], self.h[2 * K :] = 1.0, -np.eye(n + 1)
        # A user's multiplier, which starts as its slack's inverse, is about its need. Its s_i grows with its radius.
        s = np.maximum(problem.radius * np.sqrt(problem.sinr.max()), 1e-3)
        self.start = np.zeros_like(self.h) + np.eye(n + 1)
        self.start[:K, 0, 0], self.start[:K, 1:, 1:] = s, np.linalg.inv(problem.inverse_guess(problem.loads))
        self.start[K : 2 * K, 1:, 1:] *= s[:, None, None]
        self.start[K : 2 * K] /= K * problem.need[:, None, None]

    def _matrices(self, y: Array) -> Array:
        flat = y[: -self.K].reshape(self.K, self.n, self.n)
        return np.asarray((0.5 + 0.5j) * flat + (0.5 - 0.5j) * flat.mT)

    def apply(self, y: Array) -> Array:
        K, d, X, s = self.K, self.diagonal, self._matrices(y), y[-self.K :]
        blocks = np.zeros_like(self.h)
        blocks[:K, 0, 0], blocks[:K, 1:, 1:] = s, X
        blocks[K : 2 * K] = self.B_adjoint @ (self.weights @ X.reshape(K, -1)).reshape(X.shape) @ self.B
        blocks[K : 2 * K, d, d] += s[:, None] * self.signs
        blocks[2 * K :, d, d] = -(self.loads @ y[:-K]).reshape(-1, len(d))
        return blocks

    def adjoint(self, Z: Array) -> Array:
        K, diagonals = self.K, Z.diagonal(axis1=1, axis2=2).real
        matrices = flatten(Z[:K, 1:, 1:]) + self.weights.T @ flatten(self.B @ Z[K : 2 * K] @ self.B_adjoint)
        scalars = diagonals[:K, 0] + diagonals[K : 2 * K] @ self.signs
        return np.concatenate((matrices.ravel() - diagonals[2 * K :].ravel() @ self.loads, scalars))

    def normal_solver(self, P: Array, P_inverse: Array) -> Callable[[Array], Array]:
        """The matrix is formed in unknowns Y_k, with X_k = C_k Y_k C_kᴴ, in which X_k's own block gives the identity.

        In the X_k themselves, its condition would carry a factor Γ² from the first iteration on.
        """
        K, n, size, w = self.K, self.n, self.n**2, self.weights
        C = np.linalg.cholesky(P_inverse[:K, 1:] @ P_inverse[:K, 1:].conj().mT)
        C_adjoint, users, diagonals = C.conj().mT, P[K : 2 * K], column_power(P)
        L = (users @ self.B_adjoint) @ C[:, None]  # [k, i] takes Y_k to user i's block
        signs = (users * self.signs) @ users.conj().mT
        loads = flatten(C_adjoint @ self.D @ C)
        loads = loads.reshape(-1, K * size) * diagonals[2 * K :].reshape(-1, 1)[: len(loads)]

        padded = np.zeros((len(loads) + 1, K * size + K))  # BLAS refuses an empty matrix
        padded[:-1, :-K] = loads
        normal = blas.dsyrk(1.0, padded.T, lower=True).T
        for k in range(K):
            V = (L[k].conj().mT @ L[k:]).reshape(-1, K, size)
            # Σ_i w_ik w_il V_ac conj(V_bd), from which flatten(V Y Vᴴ) takes its real and imaginary parts.
            sums = ((V.mT * (w[:, k] * w[:, k:].T)[:, None]) @ V.conj()).reshape(-1, n, n, n, n)
            row = sums.real.transpose(1, 3, 0, 2, 4) + sums.imag.transpose(1, 3, 0, 4, 2)
            normal[k * size : (k + 1) * size, k * size : -K] += row.reshape(size, -1)
        normal[:-K, -K:] = (flatten(L.conj().mT @ signs @ L) * w.T[..., None]).mT.reshape(-1, K)
        added = np.concatenate((np.ones(K * size), column_power(signs).sum(-1) + diagonals[:K, 0] ** 2))
        factor = _cholesky(normal, normal.diagonal() + added)

        def congruence(left: Array, y: Array, right: Array) -> Array:
            return np.concatenate((flatten(left @ self._matrices(y) @ right).ravel(), y[-K:]))

        def solve(right: Array) -> Array:
            half = blas.dtrsv(factor, congruence(C_adjoint, right, C), lower=True)
            return congruence(C, blas.dtrsv(factor, half, lower=True, trans=True), C_adjoint)

        return solve

    def answer(self, y: Array, Z: Array, ray: bool) -> Relaxed:
        K, problem = self.K, self.problem
        covariances = None if ray else self._matrices(y) * problem.need[:, None, None]
        antennas = Z[2 * K :].diagonal(axis1=1, axis2=2).real.ravel()[: len(problem.zeta)]
        return Relaxed(covariances, Z[K : 2 * K], antennas)


def _cholesky(upper: Array, diagonal: Array) -> Array:
    """The lower factor of a matrix given by its upper triangle and diagonal, raised if rounding made it indefinite."""
    for raised in (0.0, 1e-14, 1e-12, 1e-10):
        np.fill_diagonal(upper, diagonal * (1 + raised))
        factor, failed = lapack.dpotrf(upper.T, lower=True, clean=False)
        if not failed:
            return np.asarray(factor)
    raise np.linalg.LinAlgError("the normal matrix is not positive definite")
