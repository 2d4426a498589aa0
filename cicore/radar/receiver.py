"""The radar's receiver: the matched filter (36) and the generalised likelihood ratio test (41)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, common_batch, finite_complex, positive
from cicore.errors import InputError
from cicore.radar.covariance import whitener
from cicore.radar.folding import Folding
from cicore.radar.geometry import check_angle, check_positions, steer
from cicore.radar.search import WORK, Search
from cicore.radar.sector import FRONT, Sector, sector_of
from cicore.radar.waveforms import check_waveform


@dataclass(frozen=True, eq=False)
class Detection:
    """What `glrt` finds. Each field has the batch's axes."""

    statistic: Any
    """ln L of (41). A target is declared where it passes the threshold."""
    theta: Any
    """The angle, as given or as estimated. NaN if the array cannot tell any two angles apart."""
    alpha: Any
    """The maximum-likelihood path gain at that angle."""


def matched_filter(y: ArrayLike, waveform: ArrayLike) -> Array:
    """Ỹ = Σ_l y_l s_lᴴ / √L of (36).

    Args:
        y: the radar's samples, (..., M, L).
        waveform: S, (M, L), with rows of mean power 1.

    Returns:
        Ỹ, (..., M, M).

    Raises:
        InputError: for a bad argument.

    >>> import numpy as np
    >>> from cicore import radar
    >>> S = radar.orthogonal_waveform(2, 16)
    >>> np.allclose(radar.matched_filter(S, S), 4 * np.eye(2))
    True
    """
    samples, S = finite_complex("y", y), check_waveform(waveform)
    if samples.shape[-2:] != S.shape:
        raise InputError(f"y: got shape {samples.shape}, expected (..., M, L) with the waveform's {S.shape}")
    return correlate(samples, S)


def correlate(samples: Array, S: Array) -> Array:
    """The matched filter along the last axis, as one matrix product."""
    M, L = S.shape
    output: Array = samples.reshape(-1, L) @ (S.conj().T / math.sqrt(L))
    return output.reshape(*samples.shape[:-1], M)


def glrt(
    Y: ArrayLike,
    J: ArrayLike,
    *,
    theta: ArrayLike | None = None,
    sector: ArrayLike | None = None,
    noise: ArrayLike = 1.0,
    energy: ArrayLike = 1.0,
    positions: ArrayLike | None = None,
) -> Detection:
    """The statistic (41), |tr(Ỹ Aᴴ J̃⁻¹)|² / tr(A Aᴴ J̃⁻¹) with J̃ = J + σ_R² I, and its estimates.

    Args:
        Y: (..., M, M), the output of `matched_filter`.
        J: (..., M, M), the interference covariance that the detector assumes, without noise.
        theta: the known angle, (...). Without it the statistic is maximised over `sector`.
        sector: (low, high) in radians, by default (−π/2, π/2). Of several angles with the same response,
            as grating lobes have, the one in the middle of the sector is returned.
        energy: L·P_R, (...). It only scales `alpha`.
        noise, positions: as for `detection_probability`.

    Returns:
        A `Detection`.

    Raises:
        InputError: for a bad argument.

    >>> import numpy as np
    >>> from cicore import radar
    >>> a = radar.steering_vector(0.4, radar.uniform_line(4))
    >>> found = radar.glrt(0.5 * np.outer(a, a), np.zeros((4, 4)))
    >>> print(f"{found.statistic:.2f} {found.theta:.2f} {abs(found.alpha):.2f}")
    4.00 0.40 0.50
    """
    B, output, sent = whitener(J, noise), finite_complex("Y", Y), positive("energy", energy)
    M, sigma = B.shape[-1], np.sqrt(positive("noise", noise))
    if output.shape[-2:] != (M, M):
        raise InputError(f"Y: got shape {output.shape}, expected matched_filter's (..., M, M) with M = {M}")
    if theta is not None and sector is not None:
        raise InputError("theta, sector: got both, expected a known angle or a sector to search")
    places, angle = check_positions(positions, M), check_angle("theta", 0.0 if theta is None else theta)
    batch = common_batch(Y=output.shape[:-2], J=B.shape[:-2], theta=angle.shape, energy=sent.shape)
    Z, blind = B @ output / sigma[..., None, None], False
    if theta is None:
        span = sector_of(FRONT if sector is None else sector, places)
        angle, blind = _best_angle(Z, B, span), span.low == span.high
    z, norm = project(Z, B, steer(angle, places))
    fields = np.abs(z) ** 2, np.nan if blind else angle, z / norm * sigma / np.sqrt(sent)
    return Detection(*(np.broadcast_to(field, batch).copy()[()] for field in fields))


def project(Z: Array, B: Array, a: Array) -> tuple[Array, Array]:
    """The component of a whitened output Z along BA, whose squared modulus is (41); and the norm of BA."""
    b = np.matvec(B, a)
    norm = np.sqrt(a.shape[-1] * np.vecdot(b, b).real)
    return np.vecdot(b, np.vecdot(a[..., None, :], Z)) / norm, norm


def members_at_once(sector: Sector) -> int:
    """How many whiteners one `Search` should take."""
    M = len(sector.positions)
    return max(WORK // (M * max(sector.typical_points, M)), 1)


def _best_angle(Z: Array, B: Array, sector: Sector) -> Array:
    folding = Folding(B.shape[:-2], Z.shape[:-2])
    Z, B, chunk = folding.fold(Z, 2), folding.each(B, 2), members_at_once(sector)
    theta = np.empty(Z.shape[:2])
    for start in range(0, len(B), chunk):
        part = slice(start, start + chunk)
        theta[part] = Search(B[part], sector)(Z[part])[1]
    return folding.unfold(theta)
