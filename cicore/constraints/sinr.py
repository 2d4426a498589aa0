"""Each user's SINR, by (2), meets its target.

    |h_iᵀt_i|² ≥ Γ_i (Σ_{k≠i} |h_iᵀt_k|² + σ_i²)        σ_i² = σ_C² + P_R‖f_i‖²

A beamformer's phase is free, so h_iᵀt_i may be taken as real and positive. That makes this a second-order cone.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cicore.arrays import Array, squared_norm
from cicore.constraints.family import ROUNDING, Argument, Cones, Family, Guess, Layout, Point, Terms, row_norms
from cicore.model.link import Link
from cicore.stack import Stack

if TYPE_CHECKING:
    from cicore.model.dual import Dual
    from cicore.model.problems import Problem


def wanted_and_others(gains: Array) -> tuple[Array, Array]:
    """The amplitude of each user's own beam, and the power of the rest, from gains[..., i, k] = h_iᵀt_k."""
    others = squared_norm(np.where(np.eye(gains.shape[-1], dtype=bool), 0.0, gains))
    return np.abs(gains.diagonal(0, -2, -1)), others


def beam_weights(stack: Stack, lam: Array) -> Array:
    """W (B, K, K), with which this family's part of v is H W.

    Row i of `lam` is weighed against (h_iᵀt_k for k ≠ i, with σ_i in place i). By Cauchy–Schwarz the
    result is at most ‖row‖ h_iᵀt_i/√Γ_i wherever user i's target is met.
    """
    return np.where(np.eye(lam.shape[-1], dtype=bool), (row_norms(lam) / np.sqrt(stack.sinr))[..., None], -lam)


class Sinr(Family):
    arguments = (Argument("sinr", "K"),)

    def names(self, link: Link) -> list[str]:
        return [f"user {i}" for i in range(link.K)]

    def violations(self, stack: Stack, point: Point) -> Array:
        wanted, others = wanted_and_others(stack.H.mT @ point.x)
        moved = point.rounding * point.norm * stack.user_norms
        return np.asarray(1.0 - (wanted - moved) / np.sqrt(stack.sinr * ((np.sqrt(others) + moved) ** 2 + stack.noise)))

    def multipliers(self, kind: type[Problem], N: int, K: int, M: int) -> Layout:
        return {"lam": ((K, K), complex)}

    def terms(self, stack: Stack, dual: Dual) -> Terms:
        weights = beam_weights(stack, dual.lam)
        gain = np.vecdot(np.diagonal(dual.lam, axis1=1, axis2=2).real, np.sqrt(stack.noise))
        return Terms(stack.H @ weights, np.vecdot(row_norms(weights), stack.user_norms), gain=gain - ROUNDING * gain)

    def cvxpy(self, stack: Stack, T: Any, t: Any) -> list[Any]:
        import cvxpy as cp

        constraints = []
        for i, (h, target, noise) in enumerate(zip(stack.H[0].T, stack.sinr[0], stack.noise[0], strict=True)):
            others = [h @ T[:, k] for k in range(T.shape[1]) if k != i]
            constraints.append(cp.real(h @ T[:, i]) >= np.sqrt(target) * cp.norm(cp.hstack([*others, np.sqrt(noise)])))
        return constraints

    def cones(self, stack: Stack, guess: Guess) -> Cones:
        """Re h_iᵀt_i bounds √Γ_i times the real and the imaginary part of each h_iᵀt_k, with σ_i in place i."""
        K = stack.sizes[1]
        root, own = np.sqrt(stack.sinr)[..., None] * (1 - guess.slack), np.eye(K)
        others = root * (1 - own)
        beams = np.broadcast_to(np.arange(K), (K, K))
        return Cones(
            channels=stack.H.mT,
            unit=np.maximum(stack.threshold, guess.heard),
            weight=np.concatenate([np.ones_like(root), others, -1j * others], -1),
            constant=root * np.sqrt(stack.noise)[..., None] * np.eye(K, 2 * K + 1, 1),
            second_order=True,
            column=np.hstack([np.arange(K)[:, None], beams, beams]),
        )

    def from_cones(self, stack: Stack, z: Array) -> dict[str, Array]:
        K = stack.sizes[1]
        own = np.eye(K, dtype=bool)
        lam = np.where(own, 0.0, 1j * z[..., K + 1 :] - z[..., 1 : K + 1])
        rest = np.sqrt(np.maximum(z[..., 0] ** 2 - squared_norm(lam), 0.0))
        return {"lam": np.where(own, rest[..., None], lam) * np.sqrt(stack.sinr)[..., None]}
