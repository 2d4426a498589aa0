"""P11, whose users must meet (2) for every channel in a ball. It is not convex, so its relaxation (58) bounds it.

Z_i = [[z, aᴴ], [a, E]] ⪰ 0 with tr E ≤ δ_h² z holds the moments of a weighted mixture of errors in the
ball. With u = conj(h_i), R_i = [u, I] Z_i [u, I]ᴴ and Q_i = t_i t_iᴴ/Γ_i − Σ_{k≠i} t_k t_kᴴ, robust beamformers have
tr(Q_i R_i) ≥ σ_i² z_i. Adding these, and the radar's constraints weighed by μ ≥ 0, gives

    Σ_k t_kᴴ C_k t_k ≥ Σ z_i σ_i² − Σ μ_m ρ_m²        C_k = R_k/Γ_k − Σ_{i≠k} R_i − Σ μ_m (conj(g_m) g_mᵀ + ζ_m I)

so the power is at least the right side over the largest eigenvalue of any C_k.
"""

import numpy as np

from cicore.reference import formulations, point
from cicore.reference.bound import ROUNDING, ceiling
from cicore.reference.check import Verdict, decide
from cicore.reference.formulations import Letters
from cicore.reference.program import UNDERFLOW, Array, size
from cicore.reference.worst_error import worst_sinr

HUGE = 1e10
"""The ceiling is lower here, since this bound is linear in the multipliers' error where the other is quadratic."""

EIGENVALUE_ROUNDING = 4 * ROUNDING
"""Forming C_k and finding its eigenvalues round in turn, and together they can pass `ROUNDING` itself."""


def judge(p: Letters, T: Array, Z: Array, mu: Array, tol: float) -> Verdict:
    """Judge beamformers T (B, N, K)."""
    with np.errstate(all="ignore"):
        nominal, best = formulations.sdr_power_min(p), lower_bound(p, Z, mu)
        return decide(nominal, measure(p, T), best, best > ceiling(nominal, HUGE), tol)


def measure(p: Letters, T: Array) -> point.Measures:
    """As for P0, but with each antenna by (57), and each user, who come first, at its exact worst."""
    (N, K), found = T.shape[-2:], point.measure(formulations.sdr_power_min(p), T)
    radius = p.delta_h + (N + 8) * 2.0**-53 * size(p.H.mT)  # rounding counts as a channel error
    found.violations[:, :K] = 1.0 - np.sqrt(worst_sinr(p.H, T, p.noise, radius)[0] / p.sinr)
    return found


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


def lower_bound(p: Letters, Z: Array, mu: Array) -> Array:
    """A number (B,) that the power of no beamformers feasible for (58) is below, whatever their rank."""
    N, K = p.H.shape[-2:]
    first, rest = _repaired_factor(Z, p.delta_h)
    factor = p.H.mT.conj()[..., None] * first[..., None, :] + rest
    R = factor @ factor.conj().mT
    limited = p.limit < np.inf
    mu = np.maximum(_tame(mu), 0.0) * limited
    radar = (p.G.conj() * mu[:, None, :]) @ p.G.mT
    radar = radar + np.vecdot(mu, p.zeta)[:, None, None] * np.eye(N)

    weights = np.where(np.eye(K, dtype=bool), 1 / p.sinr[:, None, :], -1.0)
    C = (weights @ R.reshape(-1, K, N * N)).reshape(-1, K, N, N) - radar[:, None]
    sizes = np.vecdot(np.abs(weights), np.einsum("bknn->bk", R).real[:, None, :])
    terms = sizes + np.einsum("bnn->b", radar).real[:, None]
    # Dropping the entries below UNDERFLOW moves an eigenvalue by up to N times as much.
    largest = (np.linalg.eigvalsh(_tame(C))[..., -1] + EIGENVALUE_ROUNDING * terms + N * UNDERFLOW).max(-1)

    gain = np.vecdot(np.linalg.norm(first, axis=-1) ** 2, p.noise)
    surplus = gain - ROUNDING * gain - np.vecdot(mu, np.where(limited, p.limit**2, 0.0))
    bound = np.fmax(surplus / np.maximum(largest, 0.0), 0.0)
    return np.where(terms.max(-1) < 1 / UNDERFLOW, bound, 0.0)
