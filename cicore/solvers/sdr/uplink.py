"""The uplink behind a relaxation's multipliers, for channels that are known exactly.

The multipliers λ_i are the powers of an uplink whose noise has covariance `floor`·I + Σ c_m D_m. Its best
receive filters are the downlink's directions.
"""

import numpy as np

from cicore.arrays import Array, column_power
from cicore.solvers.sdr.reduction import Reduced


def filters(problem: Reduced, floor: float, c: Array, lam: Array) -> Array:
    """w_k = (floor·I + Σ c_m D_m + Σ_{i≠k} λ_i u_i u_iᴴ)⁻¹ u_k, as columns.

    The matrix is factored from its square root, so that `floor` may be far below the rounding of the rest.
    """
    n, K = problem.users.shape
    noise = np.concatenate((np.sqrt(floor + c @ problem.zeta) * np.eye(n), problem.radar * np.sqrt(c)), axis=1)
    others = problem.users * np.sqrt(lam * (1 - np.eye(K)))[:, None, :]
    root = np.concatenate((others, np.broadcast_to(noise, (K, *noise.shape))), axis=2)
    R = np.asarray(np.linalg.qr(root.conj().mT, mode="r"))
    return np.linalg.solve(R, np.linalg.solve(R.conj().mT, problem.users.T[..., None]))[..., 0].T


def _coupling(problem: Reduced, directions: Array) -> Array:
    """The matrix that takes the beams' powers to each user's signal over Γ_i, less its interference."""
    gains = np.abs(problem.users.conj().T @ directions) ** 2
    return np.asarray(np.where(np.eye(len(gains), dtype=bool), gains / problem.sinr, -gains))


def allocate(problem: Reduced, directions: Array) -> Array:
    """The beams along these directions that meet every target with equality. NaN if there are none."""
    directions = directions / np.sqrt(column_power(directions))
    return np.asarray(directions * np.sqrt(np.linalg.solve(_coupling(problem, directions), problem.noise)))


def balance(problem: Reduced, floor: float, c: Array, directions: Array) -> tuple[Array, Array]:
    """The best λ and directions at this noise, by Newton's method from directions that can meet the targets."""
    lam = np.full(len(problem.sinr), np.inf)
    for _ in range(60):
        unit = directions / np.sqrt(column_power(directions))
        cost = floor + c @ (problem.zeta[:, None] + np.abs(problem.radar.conj().T @ unit) ** 2)
        last, lam = lam, np.linalg.solve(_coupling(problem, unit).T, cost)
        directions = filters(problem, floor, c, lam)
        if not (lam < last * (1 - 1e-11)).any():
            break
    return lam, directions


def cone_multipliers(problem: Reduced, floor: float, c: Array, lam: Array) -> tuple[Array, Array]:
    """The multipliers (K, K) and (M, K) of the cone form that certify what (λ, c) certify of the relaxation.

    With t_k = p_k w_k, row i is λ_i (u_iᴴt_k for k ≠ i, with σ_i in place i) and row m is c_m r_mᴴt_k. The p_k
    are such that the checker's V comes to floor·t_k: Γ_i p_i² = λ_i² (σ_i² + Σ_{k≠i} p_k² |u_iᴴw_k|²).
    """
    is_signal = np.eye(len(lam), dtype=bool)
    w = filters(problem, floor, c, lam)
    # In q_k = p_k/λ_k the unknowns are alike in size, and a λ_k of 0 does no harm.
    heard = problem.users.conj().T @ w * lam
    q = np.sqrt(np.linalg.solve(np.where(is_signal, problem.sinr, -(np.abs(heard) ** 2)), problem.noise))
    users = lam[:, None] * np.where(is_signal, np.sqrt(problem.noise), heard * q)
    return users, c[:, None] * (problem.radar.conj().T @ w) * (lam * q)
