"""`duality`: the compiled method for P0 and P1. `kernels.uplink` and `kernels.prices` describe it."""

import numpy as np

from cicore.arrays import Array, column_power
from cicore.solvers.kernels.block_level import solve_stack
from cicore.solvers.kernels.uplink import SPOILT
from cicore.solvers.proposal import Options, Proposal, blank
from cicore.stack import Stack

RANK = 1e-8
"""Nulled channels at unit norm count as dependent below this singular value, or rounding would spoil their bound."""


def solve(stack: Stack, options: Options) -> Proposal:
    T, dual, iterations = proposal = blank(stack)
    targets = stack.sinr, stack.noise, stack.limit, stack.budget
    if solve_stack(stack.H, stack.G, *targets, T, dual.lam, dual.mu, iterations, False):
        spoilt = np.flatnonzero(iterations == SPOILT)
        T[spoilt], dual.lam[spoilt], dual.mu[spoilt], iterations[spoilt] = _with_care(stack.take(spoilt))
    return proposal


def _with_care(stack: Stack) -> tuple[Array, ...]:
    """For a G of low or nearly low rank: solve in a basis of the channels, with independent nulls."""
    K, (_, dual, iterations) = stack.sizes[1], blank(stack)
    channels = [np.broadcast_to(part, (stack.size, *part.shape[1:])) for part in (stack.H, stack.G)]
    basis, R = np.linalg.qr(np.concatenate(channels, axis=2))
    H, G, mixing = R[..., :K].copy(), R[..., K:], _orthonormalising(R[..., K:], stack.limit == 0)
    T, targets = np.full_like(H, np.nan), (stack.sinr, stack.noise, stack.limit, stack.budget)
    solve_stack(H, G @ mixing, *targets, T, dual.lam, dual.mu, iterations, True)
    return basis.conj() @ T, dual.lam, mixing @ dual.mu, iterations


def _orthonormalising(G: Array, nulled: Array) -> Array:
    """The (B, M, M) that makes G's `nulled` columns an orthonormal basis of their span, or 0, and keeps the others."""
    kept, norms = np.eye(G.shape[2]) * ~nulled[:, None, :], np.sqrt(column_power(G))
    if not nulled.any():
        return kept
    scale = np.divide(nulled, norms, out=np.zeros_like(norms), where=norms > 0)
    _, values, right = np.linalg.svd(G * scale[:, None, :], full_matrices=False)
    inverse = np.divide(1.0, values, out=np.zeros_like(values), where=values > RANK)
    # The i-th singular vector takes the place of the i-th nulled column.
    places = nulled[:, None, :] & (nulled.cumsum(1)[:, None, :] == np.arange(1, values.shape[1] + 1)[:, None])
    return np.asarray(kept + (scale[..., None] * right.conj().mT * inverse[:, None, :]) @ places)
