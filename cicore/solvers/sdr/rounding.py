"""From P11's matrices to beamformers that hold in the worst case."""

import numpy as np

from cicore.arrays import Array, column_power
from cicore.reference.beamforming.worst_error import ball_minimiser
from cicore.solvers.sdr.reduction import Reduced

TRIALS = 200
"""How many sets of Gaussian directions are tried when the rank is above one."""


def principal(covariances: Array) -> Array:
    """Each matrix's best approximation of rank one, as the columns of (n, K)."""
    values, vectors = np.linalg.eigh(covariances)
    return np.asarray((vectors[..., -1] * np.sqrt(np.maximum(values[:, -1:], 0.0))).T)


def above_rank_one(covariances: Array) -> bool:
    """Some matrix has a second eigenvalue that is more than a solver's error."""
    values = np.linalg.eigvalsh(covariances)
    return bool((values[:, :-1] > 1e-6 * values[:, -1:]).any())


def gaussian(covariances: Array, seed: int) -> Array:
    """(TRIALS, n, K): column k is drawn from CN(0, T_k)."""
    values, vectors = np.linalg.eigh(covariances)
    roots = (vectors * np.sqrt(np.maximum(values, 0.0))[:, None, :]) @ vectors.conj().mT
    K, n, _ = roots.shape
    draws = np.random.default_rng(seed).normal(scale=0.5**0.5, size=(K, n, 2 * TRIALS)).view(complex)
    return np.asarray((roots @ draws).transpose(2, 1, 0))


def _worst_coupling(problem: Reduced, directions: Array, power: Array) -> Array:
    """A (..., K, K) such that (A·power)_i is the least of user i's signal over Γ_i less its interference."""
    signs = np.where(np.eye(len(problem.sinr), dtype=bool), 1 / problem.sinr, -1.0)
    basis, beams = np.linalg.qr(directions)
    centre = problem.users.T @ basis.conj()
    if problem.radius.any():
        each = beams[..., None, :, :]
        Q = (each * (signs * power[..., None, :])[..., None, :]) @ each.conj().mT
        centre = centre + ball_minimiser(Q, centre, problem.radius)
    return np.asarray(signs * np.abs(centre.conj() @ beams) ** 2)


def robust_powers(problem: Reduced, beams: Array) -> Array:
    """Each set of beams (B, n, K) at the least powers that meet every target in the worst case, or NaN.

    Solving for the powers at the errors that are worst now gives powers that are too low, and that rise to
    the least. If that system has no positive solution, then no powers will do. A last common factor, from
    the exact worst case, makes up what the iteration leaves.
    """
    power = column_power(beams)
    alive = np.asarray((power > 0).all(-1) & np.isfinite(power).all(-1))
    directions = beams / np.sqrt(power)[:, None, :]
    result = np.full_like(beams, np.nan)
    for _ in range(40):
        if not alive.any():
            break
        A = _worst_coupling(problem, directions[alive], power[alive])
        share = np.vecdot(A, power[alive, None, :]) / problem.noise
        least, most = share.min(-1), share.max(-1)
        factor = 1 / np.where(least > 0, least, np.nan)
        result[alive] = directions[alive] * np.sqrt(power[alive] * factor[:, None])[:, None, :]
        regular = np.linalg.slogdet(A).sign > 0
        A[~regular] = np.eye(A.shape[-1])
        power[alive] = np.linalg.solve(A, problem.noise)
        alive[alive] = regular & (power[alive] > 0).all(-1) & (most - least > 1e-9 * least)
    return result


def radar_excess(problem: Reduced, beams: Array) -> Array:
    """(B,): the share by which the loudest antenna's amplitude is over its limit, or 0."""
    load = column_power(beams.mT @ problem.radar.conj()) + problem.zeta * column_power(beams).sum(-1, keepdims=True)
    return np.asarray(np.sqrt(load.max(-1, initial=1.0)) - 1.0)


def best(problem: Reduced, candidates: Array, slack: float) -> Array:
    """The beams of least power among those within `slack` of the radar's limits, or else the nearest to them."""
    power = column_power(candidates).sum(-1)
    excess = np.where(np.isfinite(power), np.maximum(radar_excess(problem, candidates), slack), np.inf)
    return np.asarray(candidates[np.lexsort((power, excess))[0]])
