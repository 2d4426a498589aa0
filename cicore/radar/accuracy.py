"""How well the angle can be estimated: the Fisher matrix (47) and the Cramér–Rao bound (50)."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, common_batch, finite_complex, positive
from cicore.radar.covariance import whitener
from cicore.radar.detection import scene
from cicore.radar.geometry import EPS, centred, check_angle, check_positions, phase_rate, steer


def fisher_information(
    J: ArrayLike,
    *,
    alpha: ArrayLike,
    theta: ArrayLike,
    energy: ArrayLike = 1.0,
    noise: ArrayLike = 1.0,
    positions: ArrayLike | None = None,
) -> Array:
    """The Fisher matrix (47) and (49) of (θ, Re α, Im α).

    Args:
        alpha: the complex path gain α, (...).
        energy: L·P_R, (...), so that SNR = |α|² energy / noise.
        J, theta, noise, positions: as for `detection_probability`.

    Returns:
        Real matrices (..., 3, 3).

    Raises:
        InputError: for a bad argument.

    >>> import numpy as np
    >>> from cicore import radar
    >>> fisher = radar.fisher_information(np.zeros((4, 4)), alpha=1.0, theta=0.0)
    >>> print(f"{np.linalg.inv(fisher)[0, 0]:.5f}")
    0.00127
    """
    B, gain, angle = whitener(J, noise), finite_complex("alpha", alpha), check_angle("theta", theta)
    places, sent = check_positions(positions, B.shape[-1]), positive("energy", energy)
    common_batch(J=B.shape[:-2], alpha=gain.shape, theta=angle.shape, energy=sent.shape)
    a = steer(angle, places)
    da = 1j * phase_rate(angle, places) * a
    b, db = np.matvec(B, a), np.matvec(B, da)
    power, across = np.vecdot(b, b).real, np.vecdot(db, b)
    M, turn = len(places), np.vecdot(da, a)
    # ⟨u vᵀ, w zᵀ⟩ = (Bu)ᴴ(Bw) · vᴴz, applied to A = a aᵀ and Ȧ = ȧ aᵀ + a ȧᵀ.
    slope = M * np.vecdot(db, db).real + power * np.vecdot(da, da).real + 2 * (across * turn.conj()).real
    mixed = gain.conj() * (M * across + power * turn)
    rows = (
        (np.abs(gain) ** 2 * slope, mixed.real, -mixed.imag),
        (mixed.real, M * power, 0.0),
        (-mixed.imag, 0.0, M * power),
    )
    entries = np.stack(np.broadcast_arrays(*(entry for row in rows for entry in row)), axis=-1)
    factor = 2 * sent / positive("noise", noise)
    matrix: Array = factor[..., None, None] * entries.reshape(*entries.shape[:-1], 3, 3)
    return matrix


def crb(
    J: ArrayLike,
    *,
    snr: ArrayLike,
    theta: ArrayLike,
    noise: ArrayLike = 1.0,
    positions: ArrayLike | None = None,
) -> Any:
    """The Cramér–Rao bound (50) on the angle, with the path gain unknown.

    Args:
        J, snr, theta, noise, positions: as for `detection_probability`.

    Returns:
        The bound in rad², (...). It is inf where the echo says nothing about the angle: with one antenna, on a line
        at end-fire, or at an SNR of 0.

    Raises:
        InputError: for a bad argument.

    >>> import numpy as np
    >>> from cicore import radar
    >>> print(f"{radar.crb(np.zeros((4, 4)), snr=1.0, theta=0.0):.5f}")
    0.00127
    """
    B, snr, theta, places = scene(J, noise, snr, theta, positions)
    gain, kappa = gain_and_curvature(B, theta, centred(places))
    # cos(π/2) is 6e-17 in floating point, so a spread of phase rates that small is no spread at all.
    rounding = 2 * math.pi * 8 * EPS * np.abs(places).max() * np.maximum(np.abs(theta), 1)
    blind = np.ptp(phase_rate(theta, places), axis=-1) <= rounding
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.where(blind, np.inf, 0.5 / (gain * kappa) / snr)[()]


def rmse(
    J: ArrayLike,
    *,
    snr: ArrayLike,
    theta: ArrayLike,
    noise: ArrayLike = 1.0,
    positions: ArrayLike | None = None,
) -> Any:
    """√CRB, the paper's RMSE: the least error that an unbiased estimator of the angle can have.

    Args:
        J, snr, theta, noise, positions: as for `detection_probability`.

    Returns:
        Radians, (...).

    Raises:
        InputError: for a bad argument.

    >>> import numpy as np
    >>> from cicore import radar
    >>> print(f"{np.degrees(radar.rmse(np.zeros((4, 4)), snr=1.0, theta=0.0)):.2f}")
    2.04
    """
    return np.sqrt(crb(J, snr=snr, theta=theta, noise=noise, positions=positions))


def gain_and_curvature(B: Array, theta: Array, positions: Array) -> tuple[Array, Array]:
    """⟨A,A⟩ and κ = ⟨Ȧ,Ȧ⟩/⟨A,A⟩ − |⟨A,Ȧ⟩|²/⟨A,A⟩², for centred positions. So CRB = 1/(2ρκ).

    κ is the sum of a receiving and a transmitting part, each a squared norm. Unlike the difference in
    (50), that loses no digits when the two terms are close.
    """
    a, rate = steer(theta, positions), phase_rate(theta, positions)
    b, db = np.matvec(B, a), np.matvec(B, rate * a)
    power = np.vecdot(b, b).real
    rest = db - b * (np.vecdot(b, db) / power)[..., None]
    return len(positions) * power, np.vecdot(rest, rest).real / power + rate.var(axis=-1)
