"""The base station's interference at the radar: its covariance J, and the filter that whitens it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Shape, common_batch, finite_complex, numeric, positive, refuse
from cicore.errors import InputError
from cicore.model.link import MAX_M, Link

MAX_CONDITION = 1e13
MAX_INR = 1e100


def interference_covariance(link: Link, *, x: ArrayLike | None = None, beamformers: ArrayLike | None = None) -> Array:
    """J = Gᵀ E[x xᴴ] G*, the covariance of the interference at the radar, without noise.

    Args:
        link: gives G. It is the link that a frame was solved on, whose last batch axis has length 1, or it has the
            frames' own axes (...).
        x: (..., L, N), a CI frame. J is the mean (52) over its L slots.
        beamformers: (..., N, K), in place of `x`. J is that of (38), for independent symbols.

    Returns:
        J, (..., M, M).

    Raises:
        InputError: for a link without G, a shape that does not fit, or a draw without a solution.

    >>> import cicore
    >>> link = cicore.Link(H=[[1.0]], G=[[2.0]])
    >>> print(cicore.radar.interference_covariance(link, x=[[1.0], [3j]]).real)
    [[20.]]
    """
    if x is None and beamformers is None:
        raise InputError("x, beamformers: got neither, expected a frame x (..., L, N) or beamformers")
    heard, _ = at_radar(link, x, beamformers)
    return covariance_of(heard, mean=x is not None)


def covariance_of(heard: Array, *, mean: bool) -> Array:
    """The sum, or the mean, of the outer products of the columns."""
    J = heard @ heard.conj().mT / (heard.shape[-1] if mean else 1)
    hermitian: Array = (J + J.conj().mT) / 2
    return hermitian


def at_radar(link: Link, x: ArrayLike | None, beamformers: ArrayLike | None) -> tuple[Array, Array]:
    """Gᵀ times each slot of x or each beamformer, as columns of (..., M, columns); and σ_R², (...)."""
    if not isinstance(link, Link):
        raise InputError(f"link: got {type(link).__name__}, expected a cicore.Link(H, G, F)")
    if link.G is None or link.M == 0:
        raise InputError("link: got one without G, expected a channel G (..., N, M) to the radar")
    if x is not None and beamformers is not None:
        raise InputError("x, beamformers: got both, expected one of them")
    G, noise, axes = link.G, np.asarray(link.radar_noise), link.batch_shape
    if x is not None:
        name, sent = "x", _solved("x", x)
        if sent.ndim < 2 or sent.shape[-1] != link.N or sent.shape[-2] == 0:
            raise InputError(
                f"x: got shape {sent.shape}, expected a frame (..., L, N) with N = {link.N} and L ≥ 1"
                " (for a single vector, pass x[..., None, :])"
            )
        if _has_slot_axis(axes, sent.shape):
            G, noise, axes = G[..., 0, :, :] if G.ndim > 2 else G, noise.reshape(noise.shape[:-1]), axes[:-1]
        sent = sent.mT
    elif beamformers is not None:
        name, sent = "beamformers", _solved("beamformers", beamformers)
        if sent.shape[-2:] != (link.N, link.K):
            raise InputError(
                f"beamformers: got shape {sent.shape}, expected (..., N, K) with N = {link.N}, K = {link.K}"
            )
    else:
        name, sent = "x", np.zeros((link.N, 0))
    batch = common_batch(**{"link": axes, name: sent.shape[:-2]})
    heard = G.mT @ sent
    return np.broadcast_to(heard, batch + heard.shape[-2:]), noise


def _has_slot_axis(axes: Shape, frame: Shape) -> bool:
    """Whether the link's last batch axis faces the frame's slots, as it does in the problem."""
    if axes[-1:] == (1,) and axes != frame[:-2]:
        return True
    if axes and len(axes) != len(frame) - 2:
        raise InputError(
            f"x: got shape {frame} for a link with batch axes {axes}, expected one frame for each channel, "
            f"{(*axes, 'L', frame[-1])}; a channel must stay the same throughout a frame"
        )
    return False


def _solved(name: str, value: ArrayLike) -> Array:
    array = numeric(name, value, complex)
    missing = np.isnan(array)
    if missing.any():
        expected = "finite numbers; a draw without a solution is NaN, so first select those that have one"
        raise refuse(name, array, missing, expected)
    return finite_complex(name, array)


def whitener(J: ArrayLike, noise: ArrayLike) -> Array:
    """B (..., M, M) with BᴴB = σ_R² (J + σ_R² I)⁻¹, once J is known to be Hermitian and PSD."""
    matrix, power = finite_complex("J", J), positive("noise", noise)
    if matrix.ndim < 2 or not 1 <= matrix.shape[-1] == matrix.shape[-2] <= MAX_M:
        raise InputError(
            f"J: got shape {matrix.shape}, expected (..., M, M) with M from 1 to the limit of {MAX_M}"
            " (for no interference, pass numpy.zeros((M, M)))"
        )
    common_batch(J=matrix.shape[:-2], noise=power.shape)
    # Rounding is judged against the noise too: the J of a null-space precoder is nothing but rounding.
    stored = np.asarray(J).dtype
    precision = np.finfo(stored if stored.kind in "fc" else float)
    allowed = max(100 * float(precision.eps), 1e-9) * np.maximum(np.abs(matrix).max(axis=(-2, -1)), power)
    adjoint = matrix.conj().mT
    bad = np.abs(matrix - adjoint) > allowed[..., None, None]
    if bad.any():
        expected = "a Hermitian matrix: the conjugate of the entry across the diagonal"
        raise refuse("J", np.broadcast_to(matrix, bad.shape), bad, expected)
    values, vectors = np.linalg.eigh((matrix + adjoint) / 2)
    bad = np.asarray(values[..., 0] < -allowed)
    if bad.any():
        least = np.broadcast_to(values[..., 0], bad.shape)
        raise refuse("J's least eigenvalue", least, bad, "a positive semidefinite matrix")
    if precision.bits < 64:
        values = _without_rounding(matrix, values, vectors, power, precision.dtype)
    total = np.maximum(values, 0) + power[..., None]
    bad = np.asarray((total.max(-1) / MAX_CONDITION > total.min(-1)) | (total.max(-1) / MAX_INR > power))
    if bad.any():
        expected = (
            f"at most the limit of {MAX_INR:g} times the noise, or {MAX_CONDITION:g} times if J is singular, "
            "since its rounding then hides the noise; check that J and noise have the same units"
        )
        raise refuse("J's largest eigenvalue", np.broadcast_to(values[..., -1], bad.shape), bad, expected)
    weights = np.sqrt(power[..., None] / total)
    B: Array = weights[..., None] * vectors.conj().mT
    return B


def _without_rounding(J: Array, values: Array, vectors: Array, noise: Array, stored: np.dtype[Any]) -> Array:
    """J's eigenvalues, with 0 for those that rounding to the type `stored` could have made out of nothing.

    Rounding moves J_ik by about eps √(J_ii J_kk), and so the eigenvalue of v by at most eps (Σ |v_i| √J_ii)².
    """
    amplitudes = np.sqrt(np.abs(J.diagonal(0, -2, -1)))
    rounding = 2 * float(np.finfo(stored).eps) * np.vecmat(amplitudes, np.abs(vectors)) ** 2
    bad = np.asarray((rounding > noise[..., None] + np.maximum(values, 0) / 100).any(axis=-1))
    if bad.any():
        expected = (
            f"less from a nearly singular J in {'single' if stored.itemsize == 4 else 'half'} precision, whose "
            "rounding hides the noise and any weaker interferer; compute J in double precision, as "
            "interference_covariance does (converting it afterwards does not bring the lost digits back)"
        )
        raise refuse("J's largest eigenvalue", np.broadcast_to(values[..., -1], bad.shape), bad, expected)
    return np.where(values > rounding, values, 0.0)
