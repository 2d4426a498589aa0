"""The linear precoders: zero forcing, and its regularised form.

Both are B*(BᵀB* + αI)⁻¹ for some channels B. The Gram matrix BᵀB* is quick to invert, but it squares the condition
number of B. So the few members that are ill-conditioned are done again, by a singular value decomposition.
"""

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Real, column_power, common_batch, positive
from cicore.errors import InputError
from cicore.model.link import Link
from cicore.model.metrics import radar_channel
from cicore.model.problems import SDRPowerMin

WELL_CONDITIONED = 1e4
"""A Gram matrix that amplifies rounding by less than this leaves twelve digits in its inverse."""

CROSSTALK = 1e-7
"""Zero forcing exists if what each beam leaves at the other users is below this share of its signal."""

ROUNDING = 1e-14
"""A singular value below this share of the largest is taken for 0."""


def zero_forcing(link: Link, *, sinr: ArrayLike, null_radar: bool = False) -> Array:
    """The beamformers of least power with h_iᵀt_i = τ_i and h_iᵀt_k = 0 for k ≠ i.

    Args:
        link, sinr: as for `SDRPowerMin`.
        null_radar: whether also g_mᵀt_k = 0.

    Returns:
        Beamformers (..., N, K), which send `(beamformers @ symbols[..., None])[..., 0]`. A member for which there
        are none, as when K > N, is NaN.

    >>> import cicore
    >>> print(cicore.zero_forcing(cicore.Link([[2.0]]), sinr=16.0).real)
    [[2.]]
    """
    threshold = np.sqrt(SDRPowerMin(link, sinr=sinr).sinr * link.effective_noise)
    B = users_and_radar(link) if null_radar else link.H
    beams, doubtful = _by_gram(B, link.K)
    if doubtful.any():
        beams[doubtful] = _by_pseudoinverse(B[doubtful], link.K)
    return np.asarray(beams * threshold[..., None, :])


def regularised_zero_forcing(link: Link, *, budget: ArrayLike, regularisation: ArrayLike | None = None) -> Array:
    """The beamformers H*(HᵀH* + αI)⁻¹, scaled so that their mean power Σ‖t_k‖² is the budget. They ignore the radar.

    Args:
        link: the channels and noise levels.
        budget: the power P, a scalar or (...).
        regularisation: α, a scalar or (...). By default it is the users' total noise over P, which gives the least
            mean squared error. 0 gives zero forcing at the budget.

    Returns:
        Beamformers (..., N, K), as from `zero_forcing`. They are NaN only where H is 0.

    >>> import cicore
    >>> print(cicore.regularised_zero_forcing(cicore.Link([[1.0, 1.0]]), budget=8.0).real)
    [[2. 2.]]
    """
    if not isinstance(link, Link):
        raise InputError(f"link: got {type(link).__name__}, expected a cicore.Link(H, G, F)")
    power = positive("budget", budget)
    given = None if regularisation is None else positive("regularisation", regularisation, zero=True)
    batch = common_batch(link=link.batch_shape, budget=power.shape, regularisation=() if given is None else given.shape)
    alpha = link.effective_noise.sum(-1) / power if given is None else given
    beams = wiener_beams(link.H, alpha)
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.sqrt(power / column_power(beams).sum(-1))
        return np.asarray(beams * np.broadcast_to(factor, batch)[..., None, None])


def wiener_beams(H: Array, alpha: Real) -> Array:
    """H*(HᵀH* + αI)⁻¹, unscaled."""
    beams, doubtful = _by_gram(H, H.shape[-1], alpha)
    if doubtful.any():
        alphas = np.broadcast_to(alpha, doubtful.shape)[doubtful]
        beams[doubtful] = _by_singular_values(np.broadcast_to(H, beams.shape)[doubtful], alphas)
    return beams


def users_and_radar(link: Link) -> Array:
    """[H, G], (..., N, K + M)."""
    blocks = link.H, radar_channel(link)
    batch = np.broadcast_shapes(*(block.shape[:-2] for block in blocks))
    return np.concatenate([np.broadcast_to(block, batch + block.shape[-2:]) for block in blocks], axis=-1)


def gram_matrix(B: Array, conjugate: Array, alpha: Real | None) -> Array:
    """BᵀB* + αI. The caller needs B* again, and so passes it in."""
    gram: Array = B.mT @ conjugate
    return gram if alpha is None else gram + alpha[..., None, None] * np.eye(B.shape[-1])


def _by_gram(B: Array, K: int, alpha: Real | None = None) -> tuple[Array, Array]:
    """The first K columns of B*(BᵀB* + αI)⁻¹, and the members for which they cannot be trusted."""
    conjugate = B.conj()
    with np.errstate(all="ignore"):
        gram = gram_matrix(B, conjugate, alpha)
        try:
            inverse = np.linalg.inv(gram)
        except np.linalg.LinAlgError:
            inverse = np.full_like(gram, np.nan)
        # This is within a factor K of the condition number, once each column of B has unit length.
        amplification = np.vecdot(gram.diagonal(0, -2, -1).real, np.abs(inverse.diagonal(0, -2, -1)))
        return conjugate @ inverse[..., :K], np.asarray(~(amplification < WELL_CONDITIONED))


def _by_pseudoinverse(B: Array, K: int) -> Array:
    """The least T with BᵀT = I, in its first K columns, or NaN if there is none."""
    # Columns of unit length keep a weak user from looking like a loss of rank.
    gains = np.sqrt(column_power(B))
    gains[gains == 0] = 1.0
    rows = (B / gains[..., None, :]).mT
    inverse = np.linalg.pinv(rows)[..., :K]
    exists = np.abs(rows @ inverse - np.eye(B.shape[-1], K)).max((-2, -1)) < CROSSTALK
    return np.where(exists[..., None, None], inverse / gains[..., None, :K], np.nan)


def _by_singular_values(H: Array, alpha: Array) -> Array:
    """H*(HᵀH* + αI)⁻¹, or its limit as α falls to 0."""
    U, s, Vh = np.linalg.svd(H.conj(), full_matrices=False)
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = np.where(s > ROUNDING * s[..., :1], 1 / (s + alpha[..., None] / s), 0.0)
    return np.asarray((U * weights[..., None, :]) @ Vh)
