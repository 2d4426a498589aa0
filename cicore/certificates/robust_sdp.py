"""The lower bound for P11, from multipliers of its S-procedure matrices (58).

Z_i = [[z, aᴴ], [a, E]] ⪰ 0 with tr E ≤ δ_h² z holds the moments of a weighted mixture of errors in the
ball. With u = conj(h_i) and R_i = [u, I] Z_i [u, I]ᴴ, robust beamformers have tr(Q_i R_i) ≥ Γ_i σ_i² z_i.
Adding these, and the radar's constraints weighed by μ ≥ 0, gives

    Σ_k t_kᴴ C_k t_k ≥ Σ z_i σ_i² − Σ μ_m ρ_m²        C_k = R_k/Γ_k − Σ_{i≠k} R_i − Σ μ_m (conj(g_m) g_mᵀ + ζ_m I)

so the power is at least the right side over the largest eigenvalue of any C_k.
"""

import numpy as np

from cicore.arrays import Array
from cicore.constraints.family import ROUNDING, UNDERFLOW
from cicore.constraints.inr import zeta
from cicore.model.dual import Dual
from cicore.stack import Stack

EIGENVALUE_ROUNDING = 4 * ROUNDING
"""Forming C_k and finding its eigenvalues round in turn, and together they can pass `ROUNDING` itself."""


def _tame(values: Array) -> Array:
    """Entries near overflow or underflow become 0, which is as valid a multiplier as any."""
    return np.where((np.abs(values) < 1 / UNDERFLOW) & (np.abs(values) > UNDERFLOW), values, 0.0)


def _repaired_factor(Z: Array, radius: Array) -> tuple[Array, Array]:
    """The first row (..., N + 1) and the others (..., N, N + 1) of L, where L Lᴴ is a valid Z near this one."""
    # In units of the radius the two blocks are alike in size, and the condition reads tr E ≤ z.
    unit = np.ones(Z.shape[:-1])
    unit[..., 1:] = np.where(radius > 0, 1 / radius, 0.0)[..., None]
    Z = _tame(Z * unit[..., :, None] * unit[..., None, :])
    values, vectors = np.linalg.eigh((Z + Z.conj().mT) / 2)
    L = vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]
    first, rest = L[..., 0, :], L[..., 1:, :]
    shrink = np.fmin(np.linalg.norm(first, axis=-1) / np.linalg.norm(rest, axis=(-2, -1)), 1.0)
    return first, rest * (shrink * radius)[..., None, None]


def lower_bound(stack: Stack, dual: Dual) -> Array:
    """A number (B,) that the power of no beamformers feasible for (58) is below, whatever their rank."""
    N, K, _ = stack.sizes
    first, rest = _repaired_factor(dual.lam, stack.delta_h)
    factor = stack.H.mT.conj()[..., None] * first[..., None, :] + rest
    R = factor @ factor.conj().mT
    limited = stack.limit < np.inf
    mu = np.maximum(_tame(dual.mu), 0.0) * limited
    radar = (stack.G.conj() * mu[:, None, :]) @ stack.G.mT
    radar = radar + np.vecdot(mu, zeta(stack))[:, None, None] * np.eye(N)

    weights = np.where(np.eye(K, dtype=bool), 1 / stack.sinr[:, None, :], -1.0)
    C = (weights @ R.reshape(-1, K, N * N)).reshape(-1, K, N, N) - radar[:, None]
    sizes = np.vecdot(np.abs(weights), np.einsum("bknn->bk", R).real[:, None, :])
    terms = sizes + np.einsum("bnn->b", radar).real[:, None]
    # Dropping the entries below UNDERFLOW moves an eigenvalue by up to N times as much.
    largest = (np.linalg.eigvalsh(_tame(C))[..., -1] + EIGENVALUE_ROUNDING * terms + N * UNDERFLOW).max(-1)

    gain = np.vecdot(np.linalg.norm(first, axis=-1) ** 2, stack.noise)
    surplus = gain - ROUNDING * gain - np.vecdot(mu, np.where(limited, stack.limit**2, 0.0))
    bound = np.fmax(surplus / np.maximum(largest, 0.0), 0.0)
    return np.where(terms.max(-1) < 1 / UNDERFLOW, bound, 0.0)
