"""`duality`: the compiled method for P0 and P1. `kernels.uplink` and `kernels.dual_ascent` describe it."""

import numpy as np

from cicore.arrays import Array, column_power
from cicore.fast.kernels.block_level import KERNELS
from cicore.fast.kernels.uplink import ILL_CONDITIONED
from cicore.fast.stack import Stack
from cicore.model.dual import Dual
from cicore.solvers.proposal import Options, Proposal

RANK = 1e-8
"""Nulled channels at unit norm count as dependent below this singular value, or rounding would spoil their bound."""


def solve(stack: Stack, options: Options) -> Proposal:
    proposal, failures = _run(stack, stack.H, stack.G, False)
    if failures:
        members = np.flatnonzero(proposal.iterations == ILL_CONDITIONED)
        proposal.put(members, _in_their_span(stack.take(members)))
    return proposal


def _run(stack: Stack, H: Array, G: Array, reduced: bool) -> tuple[Proposal, int]:
    size, (_, N, K), M = stack.size, H.shape, G.shape[2]
    T, lam, mu = np.empty((size, N, K), complex), np.zeros((size, K, K), complex), np.zeros((size, M, K), complex)
    given, iterations = (H, G, stack.sinr, stack.noise, stack.limit, stack.budget), np.empty(size, np.int32)
    failures = KERNELS[stack.kind.objective](given, T, lam, mu, iterations, reduced)
    return Proposal(T, Dual(lam, mu), iterations), failures


def _in_their_span(stack: Stack) -> Proposal:
    """For a G of low or nearly low rank: solve in a basis of the channels, with independent nulls."""
    channels = [np.broadcast_to(part, (stack.size, *part.shape[1:])) for part in (stack.H, stack.G)]
    basis, R = np.linalg.qr(np.concatenate(channels, axis=2))
    H, G = np.split(R, [stack.sizes[1]], axis=2)
    mixing = _orthonormalising(G, stack.limit == 0)
    (T, dual, iterations), _ = _run(stack, H.copy(), G @ mixing, True)
    return Proposal(basis.conj() @ T, Dual(dual.lam, mixing @ dual.mu), iterations)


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
