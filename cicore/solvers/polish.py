"""Multipliers whose v = H W − G μ is small, moved a little so that it is zero to rounding.

A proof of infeasibility needs this, and so does the bound for P1 or P4 under a budget far above the
answer's power. Each multiplier moves in proportion to its size, so that it stays within its cone.
"""

import numpy as np

from cicore.arrays import Array
from cicore.certificates.dual import Dual
from cicore.psk import sector
from cicore.stack import Stack


def norms(channels: Array) -> Array:
    """Each column's norm, with 1 for a zero column, so that it can divide."""
    norm = np.linalg.norm(channels, axis=0)
    return np.where(norm > 0, norm, 1.0)


def user_weights(member: Stack, lam: Array) -> Array:
    """W (K, columns), such that the certificate's v is H W − G μ."""
    if member.kind.symbol_level:
        return np.asarray((lam * edges(member)).sum(-1, keepdims=True))
    W = -lam
    np.fill_diagonal(W, np.linalg.norm(lam, axis=1) / np.sqrt(member.sinr[0]))
    return W


def edges(member: Stack) -> Array:
    """conj(d_i)(sin ψ ± j cos ψ), (K, 2)."""
    sin, cos = sector(member.order)
    return np.asarray(member.symbols[0].conj()[:, None] * [sin + 1j * cos, sin - 1j * cos])


def polished(member: Stack, dual: Dual) -> Dual:
    """One least-squares correction to the multipliers of a stack of one."""
    H, G, K = member.H[0], member.G[0], member.sizes[1]
    lam, mu = dual.lam[0], dual.mu[0].reshape(G.shape[1], 1 if member.kind.symbol_level else K)
    W = user_weights(member, lam)
    v = H @ W - G @ mu
    # A multiplier that the bound does not charge for, or charges as one vector, may move as far as any.
    largest = (np.linalg.norm(W, axis=1) * norms(H)).max()
    free = (member.limit[0] == 0) | (member.kind.objective == "interference")
    room = np.where(free, largest / norms(G), np.linalg.norm(mu, axis=1))
    if member.kind.symbol_level:
        moves = np.hstack([(H[:, :, None] * (edges(member) * lam)).reshape(len(H), -1), -G * room, -1j * G * room])
        step = _least_step(np.vstack([moves.real, moves.imag]), np.vstack([v.real, v.imag]))[:, 0]
        real, imag = np.split(step[2 * K :], 2)
        lam = lam * np.maximum(1 + step[: 2 * K].reshape(K, 2), 0.0)
        return Dual(lam[None], (mu[:, 0] + room * (real + 1j * imag))[None], dual.nu)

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
