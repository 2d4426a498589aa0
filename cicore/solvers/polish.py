"""Multipliers whose v is small, moved a little so that it is zero to rounding.

A certificate of infeasibility needs this, and so does a bound under a budget far above the answer's power.
Each multiplier moves in proportion to its size, so that it stays within its cone.
"""

from dataclasses import replace

import numpy as np

from cicore.arrays import Array, column_power
from cicore.certificates.verdict import terms
from cicore.constraints.sinr import beam_weights
from cicore.model.dual import Dual
from cicore.stack import Stack

RANK = 1e-12
"""Channels at unit norm count as dependent below this singular value."""


def norms(channels: Array) -> Array:
    """Each column's norm, with 1 for a zero column, so that it can divide."""
    norm = np.sqrt(column_power(channels))
    return np.where(norm > 0, norm, 1.0)


def refitted(stack: Stack, dual: Dual, antennas: Array) -> Dual:
    """The multipliers of `antennas` (B, M), whose ρ_m is near 0, cost next to nothing. Let them cancel all they can."""
    antennas = antennas & (stack.delta_g == 0)
    if not antennas.any():
        return dual
    scale = antennas / norms(stack.G)
    inverse = np.linalg.pinv(stack.G * scale[:, None], RANK) * scale[..., None]
    for _ in range(2):  # the second pass removes the first one's rounding
        v = np.reshape(terms(stack, dual).v, (stack.size, stack.sizes[0], -1))
        dual = replace(dual, mu=dual.mu + np.nan_to_num(inverse @ v).reshape(dual.mu.shape))
    return dual


def polished(member: Stack, dual: Dual) -> Dual:
    """One least-squares correction to the multipliers of a stack of one."""
    H, G, (N, K, M) = member.H[0], member.G[0], member.sizes
    v = np.reshape(terms(member, dual).v, (N, -1))
    lam, mu = dual.lam[0], dual.mu[0].reshape(M, v.shape[1])
    W = lam if member.kind.symbol_level else beam_weights(member, dual.lam)[0]
    # A multiplier that the bound does not charge for, or charges as one vector, may move as far as any.
    largest = (np.linalg.norm(W, axis=1) * norms(H)).max()
    free = (member.limit[0] == 0) | (member.kind.objective == "interference")
    room = np.where(free, largest / norms(G), np.linalg.norm(mu, axis=1))
    if member.kind.symbol_level:
        weights, equality = member.region_rows.weight[:, 0].T, member.region_rows.equality[:, 0].T
        stride = np.where(equality, largest / norms(H)[:, None], lam)
        if dual.xi is not None:  # a peak limit is an antenna whose channel is a unit vector
            G, mu, room = np.hstack([G, np.eye(N)]), np.vstack([mu, dual.xi.T]), np.append(room, np.abs(dual.xi))
        moves = np.hstack([(H[:, :, None] * (weights * stride)).reshape(N, -1), -G * room, -1j * G * room])
        step = _least_step(np.vstack([moves.real, moves.imag]), np.vstack([v.real, v.imag]))[:, 0]
        real, imag = np.split(step[2 * K :], 2)
        lam = np.maximum(lam + stride * step[: 2 * K].reshape(K, 2), np.where(equality, -np.inf, 0.0))
        mu = mu.T + room * (real + 1j * imag)
        return replace(dual, lam=lam[None], mu=mu[:, :M], xi=None if dual.xi is None else mu[:, M:])

    own = W.diagonal().real
    step = _least_step(np.hstack([H * own, -G * room]), v)
    W, mu = W + own[:, None] * step[:K], mu + room[:, None] * step[K:]
    # Turning column k makes W_kk real again and leaves ‖v‖ alone.
    turn = np.exp(-1j * np.angle(W.diagonal()))
    lam, own = -W * turn, np.abs(W.diagonal())
    np.fill_diagonal(lam, 0.0)
    np.fill_diagonal(lam, np.sqrt(np.maximum(member.sinr[0] * own**2 - np.vecdot(lam, lam).real, 0.0)))
    return Dual(lam[None], (mu * turn)[None])


def _least_step(moves: Array, v: Array) -> Array:
    """The shortest step with moves @ step = −v, ignoring directions that only rounding spans."""
    if not (np.isfinite(moves).all() and np.isfinite(v).all()):
        return np.zeros((moves.shape[1], v.shape[1]))
    return np.asarray(-np.linalg.lstsq(moves, v, rcond=1e-13)[0])
