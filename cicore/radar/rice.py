"""False alarms of the detector that searches over the angle, by Rice's formula."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, common_batch, positive
from cicore.radar.accuracy import gain_and_curvature
from cicore.radar.covariance import whitener
from cicore.radar.detection import check_pfa
from cicore.radar.geometry import check_positions
from cicore.radar.sector import FRONT, Sector, sector_of

_NODES = 0.5 + math.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18


def search_threshold(
    J: ArrayLike,
    *,
    pfa: ArrayLike,
    noise: ArrayLike = 1.0,
    sector: ArrayLike = FRONT,
    positions: ArrayLike | None = None,
) -> Any:
    """The threshold on the maximum of (41) over a sector.

    It inverts `search_false_alarm_probability`, and errs on the side of fewer false alarms. The exception is a full
    circle, searched by an array under a tenth of a wavelength across.

    Args:
        pfa: the false-alarm probability, (...).
        sector: (low, high), the angles searched, in radians.
        J, noise, positions: as for `detection_probability`.

    Returns:
        The threshold, (...).

    Raises:
        InputError: for a bad argument.

    >>> import numpy as np
    >>> from cicore import radar
    >>> print(radar.search_threshold(np.zeros((4, 4)), pfa=1e-3) > radar.detection_threshold(1e-3))
    True
    """
    B, probability = whitener(J, noise), check_pfa(pfa)
    common_batch(J=B.shape[:-2], pfa=probability.shape)
    return calibrate(B, probability, sector_of(sector, check_positions(positions, B.shape[-1])))[()]


def search_false_alarm_probability(
    J: ArrayLike,
    *,
    threshold: ArrayLike,
    noise: ArrayLike = 1.0,
    sector: ArrayLike = FRONT,
    positions: ArrayLike | None = None,
) -> Any:
    """P_FA of a threshold t on the maximum of (41) over `sector`, a pair of angles. Shape (...).

        P_FA ≈ exp(−t) (e + √(t/π) ∫ √κ(θ) dθ)

    counts the expected upward crossings of t. Here κ = 1/(2ρ·CRB), and e is 1 unless both ends of the
    sector give the same response. The formula is tight for rare alarms, and too high above about 0.1.

    Args:
        threshold: t, (...).
        sector: (low, high), the angles searched, in radians.
        J, noise, positions: as for `detection_probability`.

    Returns:
        P_FA, (...).

    Raises:
        InputError: for a bad argument.

    >>> import numpy as np
    >>> from cicore import radar
    >>> print(f"{radar.search_false_alarm_probability(np.zeros((4, 4)), threshold=6.908):.4f}")
    0.0147
    """
    B, level = whitener(J, noise), positive("threshold", threshold, zero=True)
    common_batch(J=B.shape[:-2], threshold=level.shape)
    span = sector_of(sector, check_positions(positions, B.shape[-1]))
    return np.exp(_log_false_alarm(level, _length(B, span), span.closed))


def calibrate(B: Array, pfa: Array, sector: Sector) -> Array:
    """The threshold for whiteners (..., M, M), by bisection above the known angle's."""
    length, target = np.broadcast_arrays(_length(B, sector), np.log(pfa))
    level, step = -target, 32.0
    for _ in range(56):
        step /= 2
        level = np.where(_log_false_alarm(level + step, length, sector.closed) > target, level + step, level)
    return level


def _log_false_alarm(level: Array, length: Array, closed: bool) -> Array:
    if not closed:
        return np.asarray(np.minimum(np.log1p(length * np.sqrt(level / math.pi)) - level, 0))
    # Crossings of a loop thin out below t = 1/2, where alarms do not; and no search has fewer than one look.
    held = np.maximum(level, 0.5)
    return np.asarray(np.clip(np.log(length * np.sqrt(held / math.pi)) - held, -level, 0))


def _length(B: Array, sector: Sector) -> Array:
    """∫ √κ dθ, by three Gauss–Legendre nodes in each cell of the search's grid."""
    M = B.shape[-1]
    flat = B.reshape(-1, M, M)
    length = np.empty(len(flat))
    chunk = max(2**18 // (sector.typical_points * M), 1)
    for start in range(0, len(flat), chunk):
        part = flat[start : start + chunk]
        grid = sector.grid(part)
        widths = np.diff(grid)
        nodes = grid[:, :-1, None] + widths[..., None] * _NODES
        _, kappa = gain_and_curvature(part[:, None, None], nodes, sector.positions)
        length[start : start + chunk] = np.vecdot(np.sqrt(kappa) @ _WEIGHTS, widths)
    return length.reshape(B.shape[:-2])
