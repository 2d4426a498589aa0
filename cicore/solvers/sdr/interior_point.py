"""A primal-dual interior-point method for minimising cᵀy subject to A(y) ⪰ h, in complex Hermitian blocks.

It is the usual homogeneous self-dual embedding, with Nesterov–Todd scaling and Mehrotra's corrector. It follows

    S = A(y) − τh ⪰ 0        A*(Z) = τc, Z ⪰ 0        κ = ⟨h, Z⟩ − cᵀy ≥ 0

to SZ = 0 and τκ = 0. Then (y, Z)/τ is optimal if τ > 0, and if κ > 0 one of them is a ray that certifies the other's
problem infeasible. Every iteration works in a frame fitted to each block, so no scale has to be guessed.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from cicore.arrays import Array
from cicore.solvers.sdr.reduction import Relaxed

MAX_ITERATIONS = 80


class Blocks(Protocol):
    """A relaxation in that form."""

    cost: Array
    h: Array
    unit: float
    """What 1 stands for in cᵀy. An error is relative to the objective, or absolute where that is below 1."""
    start: Array
    """A positive definite guess at S."""

    def apply(self, y: Array) -> Array: ...

    def adjoint(self, Z: Array) -> Array: ...

    def normal_solver(self, P: Array, P_inverse: Array) -> Callable[[Array], Array]:
        """The inverse of y ↦ adjoint(W apply(y) W), where W = PᴴP."""

    def answer(self, y: Array, Z: Array, ray: bool) -> Relaxed: ...


class Embedded(NamedTuple):
    """An iterate, or a step from one. A step's S and Z are in the scaled frame."""

    y: Array
    S: Array
    Z: Array
    tau: float
    kappa: float


def attempts(blocks: Blocks, accuracy: float) -> Iterator[Relaxed]:
    """The first iterate within `accuracy` of an answer, then each that is ten times nearer, and the last."""
    since, wanted, ratio = 0, accuracy, 1e-3
    best: tuple[float, Embedded] | None = None

    def answer(point: Embedded, scale: float, ray: bool = False) -> Relaxed:
        return blocks.answer(point.y / scale, point.Z / scale, ray)._replace(iterations=since)

    for point in itertools.islice(_path(blocks), MAX_ITERATIONS):
        since += 1
        dual, primal = np.vdot(blocks.h, point.Z).real, float(blocks.cost @ point.y)
        # The residuals fall in step with this.
        error = np.vdot(point.S, point.Z).real / (point.tau * max(abs(primal), point.tau / blocks.unit))
        if error < wanted:
            yield answer(point, point.tau)
            since, wanted, best = 0, error / 10, None
        elif point.tau < ratio * point.kappa and dual > primal:
            yield answer(point, dual - primal, ray=True)
            since, ratio = 0, ratio / 10
        elif error < (1e-2 if best is None else best[0]) and wanted == accuracy:
            best = error, point
    if best is not None:
        yield answer(best[1], best[1].tau)


def _path(blocks: Blocks) -> Iterator[Embedded]:
    """The iterates, until rounding stops their progress."""
    try:
        slack = _hermitian(blocks.start)
        point = Embedded(np.zeros(len(blocks.cost)), slack, _hermitian(np.linalg.inv(slack)), 1.0, 1.0)
        while True:
            newton = Newton(blocks, point)
            predictor = newton.step(0.0)
            step = newton.step((1 - min(newton.max_length(predictor, affine=True), 1.0)) ** 3, predictor)
            length = min(0.98 * newton.max_length(step), 1.0)
            if not (length > 1e-4 and point.tau > 1e-30 * point.kappa):
                return
            point = newton.advance(step, length)
            yield point
    except np.linalg.LinAlgError:
        return


class Newton:
    """The linearised equations at one iterate, in the frame P where P S Pᴴ = P⁻ᴴ Z P⁻¹ = diag(values)."""

    def __init__(self, blocks: Blocks, point: Embedded) -> None:
        self.blocks, self.point = blocks, point
        S_root, Z_root = np.linalg.cholesky(np.stack((point.S, point.Z)))
        left, self.values, right = np.linalg.svd(Z_root.conj().mT @ S_root)
        root = np.sqrt(self.values)[:, None, :]
        self.P_adjoint, self.P_inverse = Z_root @ left / root, S_root @ right.conj().mT / root
        self.P = self.P_adjoint.conj().mT
        self.solve_normal = blocks.normal_solver(self.P, self.P_inverse)

        self.primal_residual = self._scaled(blocks.apply(point.y) - point.tau * blocks.h - point.S)
        self.dual_residual = blocks.adjoint(point.Z) - point.tau * blocks.cost
        gap = np.vdot(blocks.h, point.Z).real - blocks.cost @ point.y - point.kappa
        self.gap_residual = gap - point.y @ self.dual_residual / point.tau
        self.mu = ((self.values**2).sum() + point.tau * point.kappa) / (self.values.size + 1)
        # h is huge in this frame and nearly all of it is A(y)/τ, so that part is taken out beforehand.
        self.h = -(self.values[..., None] * np.eye(root.shape[-1]) + self.primal_residual) / point.tau
        self.passes = 1 if self.mu > 1e-3 else 2
        y, Z = self._project(self.h, blocks.cost, self.passes)
        self.per_tau = y + point.y / point.tau, Z

    def _scaled(self, S: Array) -> Array:
        return _hermitian(self.P @ S @ self.P_adjoint)

    def _project(self, Z: Array, target: Array, passes: int) -> tuple[Array, Array]:
        """The y for which Z − A(y), in this frame, has the adjoint `target`, and that difference.

        Each pass after the first removes the rounding of the normal matrix from the one before.
        """
        y = np.zeros_like(target)
        for _ in range(passes):
            residual = self.blocks.adjoint(self.P_adjoint @ Z @ self.P) - target
            change = self.solve_normal(residual)
            y, Z = y + change, Z - self._scaled(self.blocks.apply(change))
        return y, Z

    def step(self, centring: float, predictor: Embedded | None = None) -> Embedded:
        """The step that leaves the share `centring` of the gap and of every residual."""
        values, point, share = self.values, self.point, 1 - centring
        total = (centring * self.mu / values - values)[..., None] * np.eye(values.shape[1])  # of the steps in S and Z
        product = centring * self.mu - point.tau * point.kappa
        if predictor is not None:
            cross = predictor.S @ predictor.Z
            total = total - 2 * _hermitian(cross) / (values[:, :, None] + values[:, None, :])
            product -= predictor.tau * predictor.kappa
        passes = 1 if predictor is None else self.passes
        y, Z = self._project(total - share * self.primal_residual, -share * self.dual_residual, passes)
        y_rate, Z_rate = self.per_tau
        rest = np.vdot(self.h, Z).real - self.blocks.cost @ y + share * self.gap_residual
        tau = (product / point.tau - rest) / (np.vdot(Z_rate, Z_rate).real + point.kappa / point.tau)
        Z = Z + tau * Z_rate
        return Embedded(y + tau * y_rate, total - Z, Z, tau, (product - point.kappa * tau) / point.tau)

    def max_length(self, step: Embedded, affine: bool = False) -> float:
        """The length at which the step leaves the cones, or 2 if that is less.

        Relative to the iterate, the `affine` step's S and Z sum to −I, so the eigenvalues of one give the other's.
        """
        root = np.sqrt(self.values)
        parts = step.S if affine else np.stack((step.S, step.Z))
        changes = np.linalg.eigvalsh(parts / (root[:, :, None] * root[:, None, :]))
        lowest = min(changes.min(), -1 - changes.max()) if affine else changes.min()
        return float(1 / np.max([-lowest, -step.tau / self.point.tau, -step.kappa / self.point.kappa, 0.5]))

    def advance(self, step: Embedded, length: float) -> Embedded:
        S, Z = self.P_inverse @ step.S @ self.P_inverse.conj().mT, self.P_adjoint @ step.Z @ self.P
        now = self.point
        return Embedded(
            now.y + length * step.y,
            now.S + length * _hermitian(S),
            now.Z + length * _hermitian(Z),
            now.tau + length * step.tau,
            now.kappa + length * step.kappa,
        )


def _hermitian(matrices: Array) -> Array:
    """Without the skew part that rounding leaves, which the frame would magnify and no step could remove."""
    return np.asarray(0.5 * (matrices + matrices.conj().mT))
