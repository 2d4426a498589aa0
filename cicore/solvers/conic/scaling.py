"""From one problem in the user's units to a well-scaled model, and back.

Each channel is divided by what it should hear, h_i by τ_i and g_m by ρ_m. Let these rows be U Σ Vᴴ, and let
`size` be a guess at the answer's norm. The model's unknown is Y = √(Σ² + 1/size²) Vᴴx. Then neither the
constraints nor the objective has a coefficient above 1, however ill-conditioned the channels are, and
there are at most K + M unknowns a column, however large N is.
"""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.certificates.constraints import spread
from cicore.certificates.dual import Dual
from cicore.solvers.conic.models import Data, model
from cicore.solvers.polish import norms, user_weights
from cicore.stack import Stack

NULL = 1e-10
"""An antenna allowed less than this share of ‖g_m‖‖x‖ is nulled, since so thin a cone has no usable inside."""

RANK = 1e-12
"""Channels at unit norm count as dependent below this singular value."""


class Attempt(NamedTuple):
    """How to pose and solve a problem once."""

    size: float
    """The guess at ‖x‖, or at the beamformers' Frobenius norm."""
    accuracy: float
    slack: float = 0.0
    """The share by which every constraint is eased, in the certificate's units."""
    equilibrate: bool = False
    """Whether Clarabel rescales the model again."""
    heard: Array | float = 0.0
    """A guess at each user's amplitude. It replaces τ_i as the unit of a user who hears more than that."""
    leak: float = 0.0
    """For P1 and P4, the guess at the root of the interference."""


class Anchor(NamedTuple):
    """A point (N, columns) that the nulled antennas, and the `frozen` (K,) users, must go on hearing unchanged."""

    point: Array
    frozen: Array


class Candidate(NamedTuple):
    """A point (N, columns) or None, and multipliers with a batch axis of length 1."""

    point: Array | None
    dual: Dual
    iterations: int


def span(channels: Array) -> Array:
    """An orthonormal basis (N, rank) of the directions x that some column hears."""
    if not channels.size:
        return channels
    vectors, values, _ = np.linalg.svd(channels.conj() / norms(channels), full_matrices=False)
    return np.asarray(vectors[:, values > RANK])


def _outside(basis: Array, rows: Array) -> Array:
    """The rows as they act on the complement of `basis`. Projecting twice removes the first rounding."""
    for _ in range(2 if basis.size else 0):
        rows = rows - (rows @ basis) @ basis.conj().T
    return rows


def attempt(member: Stack, how: Attempt, anchor: Anchor | None = None) -> Candidate | None:
    """Solve a stack of one, or return None if its numbers overflow."""
    N, K, M = member.sizes
    symbol_level, interference = member.kind.symbol_level, member.kind.objective == "interference"
    H, G, tau = member.H[0], member.G[0], member.threshold[0] * (1 - how.slack)
    if symbol_level:
        H = H * member.symbols[0].conj()
    delta_g = np.sqrt(spread(member)[0]) if member.bound == "paper" else member.delta_g[0]
    limit = np.full(M, how.leak) if interference else member.limit[0]
    if how.slack and not interference and anchor is None:
        limit = limit + how.slack * np.maximum(limit, np.sqrt(member.radar_noise))
    nulled = thin(member, limit, how.size, NULL) & (delta_g == 0) & (not interference)
    per_limit = np.where(nulled, 0.0, 1 / limit)

    frozen = np.zeros(K, bool) if anchor is None else anchor.frozen
    unit = np.maximum(tau, how.heard)
    users, silent = (H * (~frozen / unit)).T, span(np.hstack([G[:, nulled], H[:, frozen]]))
    rows = _outside(silent, np.vstack([users, (G * per_limit).T]))
    if not np.isfinite(rows * how.size).all():
        return None
    _, values, right = np.linalg.svd(rows, full_matrices=False)
    stretch = 1 / np.hypot(values, 1 / how.size)
    basis = _outside(silent, right).conj().T * stretch
    rows = rows @ basis

    columns = 1 if symbol_level else K
    fixed = np.zeros((N, columns)) if anchor is None else silent @ (silent.conj().T @ anchor.point)
    radius = np.sqrt(member.budget[0] * (1 + how.slack)) if interference else how.size
    data = Data(
        users=rows[:K],
        threshold=tau / unit,
        offset=users @ fixed + 2 * np.eye(K, columns) * frozen[:, None],  # a frozen user is served, come what may
        antennas=rows[K:],
        weight=stretch / radius,
        sinr=member.sinr[0] * (1 - how.slack) ** 2,
        order=member.order,
        delta_h=member.delta_h[0] * how.size / unit,
        delta_g=delta_g * how.size * per_limit,
    )
    form = member.bound or member.kind.objective
    answer = model(symbol_level, form, len(values), K, M).solve(data, how.accuracy, equilibrate_enable=how.equilibrate)
    if answer is None:
        return None

    scale = (how.leak if interference else how.size) ** 2
    lam, mu = answer.lam * (scale / unit)[:, None], answer.mu * (scale * per_limit)[:, None]
    nu = (answer.nu * scale * per_limit)[None] if member.bound else None
    if not (np.isfinite(lam).all() and np.isfinite(mu).all()):
        return None
    point = None if answer.Y is None else fixed + basis @ answer.Y
    dual = Dual(lam[None], mu.T if symbol_level else mu[None], nu)
    return Candidate(point, refitted(member, dual, nulled), answer.iterations)


def thin(member: Stack, limit: Array, size: float, share: float) -> Array:
    """Which antennas (M,) are allowed less than this share of what a point of this size could send them."""
    return np.asarray(limit <= share * size * np.linalg.norm(member.G[0], axis=0))


def refitted(member: Stack, dual: Dual, antennas: Array) -> Dual:
    """The multipliers of antennas with ρ_m near 0 cost next to nothing, so let them cancel all of v that they can."""
    if not antennas.any():
        return dual
    G, mu = member.G[0], dual.mu[0].reshape(len(antennas), -1).copy()
    v, norm = member.H[0] @ user_weights(member, dual.lam[0]) - G @ mu, norms(G[:, antennas])
    if np.isfinite(v).all():
        mu[antennas] += np.linalg.lstsq(G[:, antennas] / norm, v, rcond=RANK)[0] / norm[:, None]
    return Dual(dual.lam, mu.reshape(dual.mu.shape), dual.nu)
