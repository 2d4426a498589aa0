"""The linear precoders: zero forcing, and its regularised form."""

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, column_power, common_batch, positive, squared_norm
from cicore.errors import InputError
from cicore.model.link import Link
from cicore.model.metrics import radar_channel
from cicore.model.problems import SDRPowerMin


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
    blocks = (link.H, radar_channel(link)) if null_radar else (link.H,)
    batch = np.broadcast_shapes(*(block.shape[:-2] for block in blocks))
    B = np.concatenate([np.broadcast_to(block, batch + block.shape[-2:]) for block in blocks], axis=-1)
    # Columns of unit length keep a weak user from looking like a loss of rank.
    gains = np.sqrt(column_power(B))
    gains[gains == 0] = 1.0
    rows = (B / gains[..., None, :]).mT
    inverse = np.linalg.pinv(rows)[..., : link.K]
    exact = np.abs(rows @ inverse - np.eye(B.shape[-1], link.K)).max((-2, -1)) < 1e-7
    return np.where(exact[..., None, None], inverse * (threshold / gains[..., : link.K])[..., None, :], np.nan)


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
    U, s, Vh = np.linalg.svd(link.H.conj(), full_matrices=False)
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = np.where(s > 1e-14 * s[..., :1], 1 / (s + np.broadcast_to(alpha, batch)[..., None] / s), 0.0)
        weights *= np.sqrt(power / squared_norm(weights))[..., None]
    return np.asarray((U * weights[..., None, :]) @ Vh)
