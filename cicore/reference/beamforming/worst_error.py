"""The channel error within a ball that lowers a user's SINR most."""

import numpy as np

from cicore.reference.arithmetic import Array, squared_norm
from cicore.reference.tolerances import LARGEST_BEAM, LEAST_SHIFT, MOST_LEVELS, MOST_SHIFTS, ON_THE_SPHERE, SETTLED_SINR

_TINY = np.finfo(float).tiny


def ball_minimiser(Q: Array, centre: Array, radius: Array) -> Array:
    """The e with ‖e‖ ≤ radius that minimises (centre + e)ᴴ Q (centre + e): a trust-region subproblem.

    It is −(Q + sI)⁻¹ Q centre for the least s ≥ 0 that keeps Q + sI ⪰ 0 and e in the ball. If Q is
    indefinite and that e falls short of the sphere, the rest goes along Q's lowest eigenvector.
    """
    # In the basis of Q's eigenvectors, and in units of the radius, e = pull/(shifted + s).
    values, vectors = np.linalg.eigh(Q)
    values = values / np.maximum(np.abs(values).max(-1, keepdims=True), _TINY)
    start = np.vecdot(vectors.mT, centre[..., None, :])
    shifted = values - np.minimum(values[..., :1], 0.0)
    pull = -values * start / np.where(radius > 0, radius, np.inf)[..., None]

    shift = _least_shift(np.abs(pull), shifted)
    e = pull / (shifted + shift)
    e = e * (radius / np.sqrt(np.maximum(squared_norm(e), 1.0)))[..., None]

    falls_short = (values[..., 0] < 0) & (shift[..., 0] == LEAST_SHIFT)
    rest = np.sqrt(np.maximum(radius**2 - squared_norm(e[..., 1:]), 0.0))
    e[..., 0] = np.where(falls_short, rest * np.exp(1j * np.angle(start[..., 0])), e[..., 0])
    return np.asarray((vectors @ e[..., None])[..., 0])


def _least_shift(pull: Array, shifted: Array) -> Array:
    """The least s (..., 1) at which e = pull/(shifted + s) has ‖e‖ ≤ 1.

    No entry of e may pass 1, which gives a first s that is not too large. Since 1/‖e‖ is concave in s, Newton's method
    rises from there to 1/‖e‖ = 1, and never passes it.
    """
    shift = np.maximum((pull - shifted).max(-1, keepdims=True), LEAST_SHIFT)
    for _ in range(MOST_SHIFTS):
        squares = (pull / (shifted + shift)) ** 2
        total = squares.sum(-1, keepdims=True)
        outside = total > 1 + ON_THE_SPHERE
        if not outside.any():
            break
        slope = (squares / (shifted + shift)).sum(-1, keepdims=True)
        shift = shift + np.divide(total * (np.sqrt(total) - 1), slope, out=np.zeros_like(total), where=outside)
    return np.asarray(shift)


def worst_sinr(H: Array, T: Array, noise: Array, radius: Array) -> tuple[Array, Array]:
    """Each user's least SINR (..., K) over ‖e_i‖ ≤ radius_i, and the errors (..., N, K) that attain it.

    Dinkelbach's iteration: at the SINR γ reached so far, minimise signal − γ·interference over the ball.
    That lowers γ unless it is already the least. Beamformers with a NaN or inf get a SINR of NaN.
    """
    usable = np.asarray((np.abs(T) < LARGEST_BEAM).all((-2, -1)))
    # Only the part of an error within the beamformers' span is heard.
    basis, beams = np.linalg.qr(np.where(usable[..., None, None], T, 0.0))
    centre = H.mT.conj() @ basis.conj()
    is_wanted = np.eye(T.shape[-1], dtype=bool)

    def sinr(error: Array) -> Array:
        power = np.abs((centre + error).conj() @ beams) ** 2
        achieved: Array = (power * is_wanted).sum(-1) / ((power * ~is_wanted).sum(-1) + noise)
        return achieved

    # Start from the error that takes most from the wanted signal.
    wanted = beams.mT / np.maximum(np.sqrt(squared_norm(beams.mT)), _TINY)[..., None]
    along = np.vecdot(wanted, centre)
    worst = -wanted * (np.minimum(radius, np.abs(along)) * np.exp(1j * np.angle(along)))[..., None]
    least = sinr(worst)
    for _ in range(MOST_LEVELS):
        weights = np.where(is_wanted, 1.0, -least[..., None])
        Q = (beams[..., None, :, :] * weights[..., None, :]) @ beams.conj().mT[..., None, :, :]
        error = ball_minimiser(Q, centre, radius)
        lower = sinr(error)
        settled = not (lower < least * (1 - SETTLED_SINR)).any()
        worst = np.where((lower < least)[..., None], error, worst)
        least = np.minimum(lower, least)
        if settled:
            break
    return np.where(usable[..., None], least, np.nan), (basis @ worst.mT).conj()
