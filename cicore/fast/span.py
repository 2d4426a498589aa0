"""`duality` for a G of low or nearly low rank: solve in a basis of the channels, with independent nulls."""

from dataclasses import replace

import numpy as np

from cicore.arrays import Array, column_power
from cicore.fast.dedicated import Plan
from cicore.model.solvable import Run
from cicore.solvers.proposal import Proposal

RANK = 1e-8
"""Nulled channels at unit norm count as dependent below this singular value, or rounding would spoil their bound."""


def solve(run: Run, plan: Plan, tol: float) -> Proposal:
    given, K = plan.of_run(run), run.problem.answer_shape[1]
    channels = [np.broadcast_to(part, (run.size, *part.shape[1:])) for part in given[:2]]
    basis, R = np.linalg.qr(np.concatenate(channels, axis=2))
    H, G = np.split(R, [K], axis=2)
    mixing = _orthonormalising(G, np.broadcast_to(np.equal(given[7], 0), G.shape[::2]))
    smaller = plan.with_answers((R.shape[1], K))
    given[:2], given[-1] = (H.copy(), G @ mixing), smaller.sections
    T, dual, iterations = smaller.call(given, run.size, tol, plan.alone, reduced=True)[0]
    return Proposal(basis.conj() @ T, replace(dual, mu=mixing @ dual.mu), iterations)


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
