"""P11, whose users must meet (2) for every channel in a ball. It is not convex, so its relaxation (58) bounds it.

Let u = conj(h_i), and Q_i = t_i t_iᴴ/Γ_i − Σ_{k≠i} t_k t_kᴴ, which is the paper's Q_i over Γ_i. Robust beamformers
have (u + e)ᴴ Q_i (u + e) ≥ σ_i² for every error ‖e‖ ≤ δ_h. The multiplier of user i is a matrix
Z_i = [[z, aᴴ], [a, E]] ⪰ 0 with tr E ≤ δ_h² z. By the rank-one decomposition behind the S-lemma, any such matrix is a
sum of terms w [1; e][1; e]ᴴ with w ≥ 0 and e in the ball. Adding up the inequality over those terms gives

    tr(Q_i R_i) ≥ σ_i² z_i        R_i = [u, I] Z_i [u, I]ᴴ

Adding these, and the radar's constraints (57) weighed by μ ≥ 0, gives

    Σ_k t_kᴴ C_k t_k ≥ Σ z_i σ_i² − Σ μ_m ρ_m²        C_k = R_k/Γ_k − Σ_{i≠k} R_i − Σ μ_m (conj(g_m) g_mᵀ + ζ_m I)

so the power is at least the right side over the largest eigenvalue of any C_k.
"""

import numpy as np

from cicore.reference import check, formulations
from cicore.reference.arithmetic import Array, product_rounding, upper_norm
from cicore.reference.beamforming.worst_error import worst_sinr
from cicore.reference.cap import cap, ceiling
from cicore.reference.formulations import Letters
from cicore.reference.tolerances import EIGENVALUE_ROUNDING, ROBUST_HUGE, ROUNDING, UNDERFLOW


def judge(p: Letters, T: Array, Z: Array, mu: Array, tol: float) -> check.Verdict:
    """Judge beamformers T (B, N, K), with multipliers Z (B, K, N + 1, N + 1) and μ (B, M)."""
    with np.errstate(all="ignore"):
        best = lower_bound(p, Z, mu)
        shown = check.Bound(best, infeasible=best > highest_power(p))
        return check.decide(formulations.sdr_power_min(p), measure(p, T), shown, tol)


def highest_power(p: Letters) -> Array:
    """The ceiling: a problem that needs more counts as infeasible."""
    nominal = formulations.sdr_power_min(p)
    return ceiling(nominal, cap(nominal), ROBUST_HUGE)


def measure(p: Letters, T: Array) -> check.Measures:
    """As for P0, with each antenna by (57) since `p.printed` is set. The users, who come first, are at their worst."""
    N, K = T.shape[-2:]
    found = check.measure(formulations.sdr_power_min(p), T)
    radius = p.delta_h + product_rounding(N) * upper_norm(p.H.mT)  # rounding counts as a channel error
    worst, _ = worst_sinr(p.H, T, p.noise, radius)
    found.violations[:, :K] = 1.0 - np.sqrt(worst / p.sinr)
    return found


def lower_bound(p: Letters, Z: Array, mu: Array) -> Array:
    """A number (B,) that the power of no beamformers feasible for (58) is below, whatever their rank."""
    limited = p.limit < np.inf
    mu = np.maximum(_tame(mu), 0.0) * limited
    first, rest = _repaired_factor(Z, p.delta_h)
    z = np.linalg.norm(first, axis=-1) ** 2
    factor = p.H.mT.conj()[..., None] * first[..., None, :] + rest  # [u, I] L
    largest = _largest_eigenvalue(p, factor @ factor.conj().mT, mu)

    gain = np.vecdot(z, p.noise)
    cost = np.vecdot(mu, np.where(limited, p.limit**2, 0.0))
    surplus = gain - ROUNDING * gain - cost
    return np.asarray(np.fmax(surplus / np.maximum(largest, 0.0), 0.0))


def _largest_eigenvalue(p: Letters, R: Array, mu: Array) -> Array:
    """At least that of any C_k, for R (B, K, N, N). It is NaN if the numbers are near overflow."""
    N, K = p.H.shape[-2:]
    radar = (p.G.conj() * mu[:, None, :]) @ p.G.mT + np.vecdot(mu, p.zeta)[:, None, None] * np.eye(N)
    weights = np.where(np.eye(K, dtype=bool), 1 / p.sinr[:, None, :], -1.0)
    C = (weights @ R.reshape(-1, K, N * N)).reshape(-1, K, N, N) - radar[:, None]
    largest = np.linalg.eigvalsh(_tame(C))[..., -1]

    # A trace is at least the norm of a positive semidefinite term. `_tame` may have moved each entry by UNDERFLOW.
    terms = np.vecdot(np.abs(weights), _trace(R)[:, None, :]) + _trace(radar)[:, None]
    largest = largest + EIGENVALUE_ROUNDING * terms + N * UNDERFLOW
    return np.where(terms.max(-1) < 1 / UNDERFLOW, largest.max(-1), np.nan)


def _trace(matrices: Array) -> Array:
    return np.asarray(np.einsum("...nn->...", matrices).real)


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


def _tame(values: Array) -> Array:
    """Entries near overflow or underflow become 0, which is as valid a multiplier as any."""
    ordinary = (np.abs(values) > UNDERFLOW) & (np.abs(values) < 1 / UNDERFLOW)
    return np.where(ordinary, values, 0.0)
