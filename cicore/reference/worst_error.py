"""The channel error within a ball that lowers a user's SINR most."""

import numpy as np

from cicore.reference.program import Array, squared_norm

LEAST_SHIFT = 1e-43
"""A shift this small, as a share of Q's norm, stands for none."""


def ball_minimiser(Q: Array, centre: Array, radius: Array) -> Array:
    """The e with ‖e‖ ≤ radius that minimises (centre + e)ᴴ Q (centre + e): a trust-region subproblem.

    It is −(Q + sI)⁻¹ Q centre for the least s ≥ 0 that keeps Q + sI ⪰ 0 and e in the ball. If Q is
    indefinite and that e falls short of the sphere, the rest goes along Q's lowest eigenvector.
    """
    values, vectors = np.linalg.eigh(Q)
    values = values / np.maximum(np.abs(values).max(-1, keepdims=True), np.finfo(float).tiny)
    start = np.vecdot(vectors.mT, centre[..., None, :])
    shifted = values - np.minimum(values[..., :1], 0.0)

    # In units of the radius, e = pull/(shifted + s). No entry may pass 1, which gives a first s that is not too large.
    pull = -values * start / np.where(radius > 0, radius, np.inf)[..., None]
    size = np.abs(pull)
    shift = np.maximum((size - shifted).max(-1, keepdims=True), LEAST_SHIFT)
    for _ in range(100):
        # 1/‖e‖ is concave in s, so Newton's method rises to 1/‖e‖ = 1 and never passes it.
        squares = (size / (shifted + shift)) ** 2
        total, slope = squares.sum(-1, keepdims=True), (squares / (shifted + shift)).sum(-1, keepdims=True)
        outside = total > 1 + 1e-14
        if not outside.any():
            break
        shift = shift + np.divide(total * (np.sqrt(total) - 1), slope, out=np.zeros_like(total), where=outside)
    e = pull / (shifted + shift) * (radius[..., None] / np.sqrt(np.maximum(total, 1.0)))
    length = np.sqrt(np.maximum(radius**2 - squared_norm(e[..., 1:]), 0.0))
    short = (values[..., 0] < 0) & (shift[..., 0] == LEAST_SHIFT)
    e[..., 0] = np.where(short, length * np.exp(1j * np.angle(start[..., 0])), e[..., 0])
    return np.asarray((vectors @ e[..., None])[..., 0])


def worst_sinr(H: Array, T: Array, noise: Array, radius: Array) -> tuple[Array, Array]:
    """Each user's least SINR (..., K) over ‖e_i‖ ≤ radius_i, and the errors (..., N, K) that attain it.

    Dinkelbach's iteration: at the SINR γ reached so far, minimise signal − γ·interference over the ball.
    That lowers γ unless it is already the least. Beamformers with a NaN or inf get a SINR of NaN.
    """
    usable = np.asarray((np.abs(T) < 1e100).all((-2, -1)))
    # Only the part of an error within the beamformers' span is heard.
    basis, beams = np.linalg.qr(np.where(usable[..., None, None], T, 0.0))
    centre = H.mT.conj() @ basis.conj()
    own = np.eye(T.shape[-1], dtype=bool)

    def sinr(error: Array) -> Array:
        power = np.abs((centre + error).conj() @ beams) ** 2
        achieved: Array = (power * own).sum(-1) / ((power * ~own).sum(-1) + noise)
        return achieved

    # Start from the error that takes most from the wanted signal.
    wanted = beams.mT / np.maximum(np.sqrt(squared_norm(beams.mT)), np.finfo(float).tiny)[..., None]
    along = np.vecdot(wanted, centre)
    worst = -wanted * (np.minimum(radius, np.abs(along)) * np.exp(1j * np.angle(along)))[..., None]
    least = sinr(worst)
    for _ in range(200):
        weights = np.where(own, 1.0, -least[..., None])
        Q = (beams[..., None, :, :] * weights[..., None, :]) @ beams.conj().mT[..., None, :, :]
        error = ball_minimiser(Q, centre, radius)
        lower = sinr(error)
        settled = not (lower < least * (1 - 1e-13)).any()
        worst, least = np.where((lower < least)[..., None], error, worst), np.minimum(lower, least)
        if settled:
            break
    return np.where(usable[..., None], least, np.nan), (basis @ worst.mT).conj()
