"""Rank, judged at the precision in which the channels came.

A line-of-sight G has rank one. Rounded to single precision it has full rank, and a precoder that nulls it would
pay for nulling the rounding noise too. So that noise is removed as the channels are widened to double precision.
"""

import numpy as np

from cicore.arrays import Array, column_power

DOUBLE = float(np.finfo(float).eps)
COARSEST = 5e-4
"""Half precision is taken to be this fine, or channels that are merely ill-conditioned would lose a rank."""
ALREADY_ZERO = 100 * DOUBLE
"""A singular value below this is 0 in double precision too, and its channel needs no moving."""
_RUN = 256
"""How many matrices are looked at together."""


def epsilon(array: Array) -> float:
    """The relative spacing of the numbers in an array. Integers count as double precision."""
    return float(np.finfo(array.dtype).eps) if array.dtype.char in "efF" else DOUBLE


def denoised(channels: Array, eps: float) -> Array:
    """Matrices (..., N, C) without the singular values that rounding to `eps` explains. The rest are untouched."""
    N, C = channels.shape[-2:]
    if eps <= DOUBLE or min(N, C) < 2:
        return channels
    flat = channels.reshape(-1, N, C)
    cleaned = None
    noise = 2 * min(eps, COARSEST) * C**0.5  # with unit columns, rounding has a norm of at most eps √C / 2
    for start in range(0, len(flat), _RUN):
        run = flat[start : start + _RUN]
        norms = np.sqrt(column_power(run))[:, None, :]
        unit = run / np.where(norms > 0, norms, 1.0)
        if _well_conditioned(unit, noise):
            continue
        left, values, right = np.linalg.svd(unit, full_matrices=False)
        members = np.flatnonzero(((values < noise) & (values > ALREADY_ZERO)).any(-1))
        if members.size:
            cleaned = flat.copy() if cleaned is None else cleaned
            kept = (left * np.where(values < noise, 0.0, values)[:, None, :]) @ right
            cleaned[start + members] = (kept * norms)[members]
    if cleaned is None:
        return channels
    cleaned.setflags(write=False)
    return cleaned.reshape(channels.shape)


def _well_conditioned(unit: Array, noise: float) -> bool:
    """A test several times cheaper than the singular values, which nearly all channels pass."""
    gram = unit.conj().mT @ unit if unit.shape[1] >= unit.shape[2] else unit @ unit.conj().mT
    try:
        np.linalg.cholesky(gram - 4 * noise**2 * np.eye(gram.shape[1]))
    except np.linalg.LinAlgError:
        return False
    return True


def denoised_pair(H: Array, G: Array, H_eps: float, G_eps: float) -> tuple[Array, Array]:
    """H and G each `denoised`, and then together, since a user may stand in the radar's direction."""
    H = denoised(H, H_eps)
    G = denoised(G, G_eps)
    K = H.shape[-1]
    if H.ndim > 2 and G.ndim > 2 and H.shape[:-2] != G.shape[:-2]:  # every pairing would have to be held at once
        return H, G
    batch = H.shape[:-2] or G.shape[:-2]
    both = np.concatenate([np.broadcast_to(part, batch + part.shape[-2:]) for part in (H, G)], axis=-1)
    cleaned = denoised(both, max(H_eps, G_eps))
    return (H, G) if cleaned is both else (cleaned[..., :K], cleaned[..., K:])
