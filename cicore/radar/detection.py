"""Thresholds and detection probability of the statistic (41) at a known angle."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, common_batch, numeric, positive, refuse
from cicore.errors import InputError
from cicore.radar.covariance import whitener
from cicore.radar.geometry import centred, check_angle, check_positions, steer
from cicore.radar.marcum import MAX_THRESHOLD, exceedance

MIN_PFA = 1e-300


def detection_threshold(pfa: ArrayLike, *, model: str = "exact") -> Any:
    """The threshold on the statistic (41) at a known angle.

    Args:
        pfa: the false-alarm probability, (...).
        model: "exact" for −ln P_FA, or "paper" for the printed (45), −2 ln P_FA.

    Returns:
        The threshold, (...).

    Raises:
        InputError: for a bad argument.

    >>> from cicore import radar
    >>> print(f"{radar.detection_threshold(1e-3):.3f}")
    6.908
    """
    return -_scale(model) * np.log(check_pfa(pfa))


def false_alarm_probability(threshold: ArrayLike, *, model: str = "exact") -> Any:
    """The false-alarm probability of a threshold on the statistic (41) at a known angle.

    Args:
        threshold: t, (...).
        model: "exact" for exp(−t), or "paper" for the printed (44), exp(−t/2).

    Returns:
        P_FA, (...).

    Raises:
        InputError: for a bad argument.

    >>> from cicore import radar
    >>> print(f"{radar.false_alarm_probability(6.908):.4f}")
    0.0010
    """
    return np.exp(-positive("threshold", threshold, zero=True) / _scale(model))


def noncentrality(
    J: ArrayLike,
    *,
    snr: ArrayLike,
    theta: ArrayLike,
    noise: ArrayLike = 1.0,
    positions: ArrayLike | None = None,
) -> Any:
    """ρ = SNR σ_R² tr(A Aᴴ (J + σ_R² I)⁻¹) of (43): the SINR at the detector's output.

    Args:
        J, snr, theta, noise, positions: as for `detection_probability`.

    Returns:
        ρ, (...). Without interference it is SNR · M².

    Raises:
        InputError: for a bad argument.

    >>> import numpy as np
    >>> from cicore import radar
    >>> print(f"{radar.noncentrality(np.zeros((4, 4)), snr=0.5, theta=0.3):.1f}")
    8.0
    """
    B, snr, theta, places = scene(J, noise, snr, theta, positions)
    b = np.matvec(B, steer(theta, centred(places)))
    with np.errstate(over="ignore"):
        return snr * (len(places) * np.vecdot(b, b).real)


def detection_probability(
    J: ArrayLike,
    *,
    snr: ArrayLike,
    theta: ArrayLike,
    pfa: ArrayLike | None = None,
    noise: ArrayLike = 1.0,
    model: str = "exact",
    threshold: ArrayLike | None = None,
    positions: ArrayLike | None = None,
) -> Any:
    """P_D of the statistic (41) at a known angle, in Gaussian interference.

        model="exact"    2 ln L ~ χ²₂(2ρ)
        model="paper"    ln L ~ χ²₂(ρ), as (42) to (46) print it: the exact P_D at half the SNR

    Args:
        J: (..., M, M), the interference covariance without noise.
        snr: |α|² L P_R / σ_R², linear, (...).
        theta: the target's angle in radians, (...).
        pfa: the false-alarm probability, (...). Give this or `threshold`, the level that (41) must pass.
        noise: σ_R², (...).
        model: "exact" or "paper", as above.
        positions: (M, 2) or (M,), in wavelengths. By default a half-wavelength line.

    The axes (...) broadcast: `J` (B, M, M) with `snr[:, None]` (S, 1) gives (S, B).

    Returns:
        P_D, (...). It agrees with a 40-digit series to a relative 2e-13, for P_FA from 1e-300 to 0.999999.

    Raises:
        InputError: for a bad argument, such as a J that is not semidefinite or whose rounding hides the noise.

    >>> import numpy as np
    >>> from cicore import radar
    >>> print(f"{radar.detection_probability(np.zeros((4, 4)), snr=0.5, theta=0.3, pfa=1e-3):.3f}")
    0.661
    """
    scale = _scale(model)
    check_one_level(pfa, threshold)
    if pfa is not None:
        name, level = "pfa", -np.log(check_pfa(pfa))
    else:
        name, given = "threshold", positive("threshold", threshold, zero=True)  # type: ignore[arg-type]
        level = given / scale
        if (level > MAX_THRESHOLD).any():
            raise refuse(name, given, level > MAX_THRESHOLD, f"at most the limit of {MAX_THRESHOLD * scale:g}")
    rho = np.asarray(noncentrality(J, snr=snr, theta=theta, noise=noise, positions=positions))
    common_batch(**{"J, snr, theta and noise": rho.shape, name: level.shape})
    return exceedance(rho / scale, level)[()]


def scene(
    J: ArrayLike, noise: ArrayLike, snr: ArrayLike, theta: ArrayLike, positions: ArrayLike | None
) -> tuple[Array, Array, Array, Array]:
    """The whitener, SNR, angle and positions, validated together."""
    B, ratio = whitener(J, noise), positive("snr", snr, zero=True, infinite=True)
    angle = check_angle("theta", theta)
    common_batch(J=B.shape[:-2], snr=ratio.shape, theta=angle.shape)
    return B, ratio, angle, check_positions(positions, B.shape[-1])


def check_pfa(pfa: ArrayLike) -> Array:
    probability = numeric("pfa", pfa, float)
    bad = ~((probability >= MIN_PFA) & (probability < 1))
    if bad.any():
        raise refuse("pfa", probability, bad, f"a probability strictly between 0 and 1 (from {MIN_PFA:g})")
    return probability


def check_one_level(pfa: object, threshold: object) -> None:
    if (pfa is None) == (threshold is None):
        raise InputError(f"pfa, threshold: got {'neither' if pfa is None else 'both'}, expected one of them")


def _scale(model: str) -> float:
    if not isinstance(model, str) or model not in ("exact", "paper"):
        raise InputError(f'model: got {model!r}, expected "exact" or "paper"')
    return 1.0 if model == "exact" else 2.0
