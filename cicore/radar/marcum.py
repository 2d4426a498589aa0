"""The tail of the detector's statistic, from series whose terms are all positive."""

import math

import numpy as np

from cicore.arrays import Array

MAX_THRESHOLD = 700.0
"""exp(−700) is close to the least normal double."""
_CHUNK = 8192


def exceedance(rho: Array, threshold: Array) -> Array:
    """P(|√ρ + z|² > t) for z ~ CN(0, 1), which is Marcum's Q₁(√(2ρ), √(2t)). It needs t ≤ 700."""
    rho, threshold = np.broadcast_arrays(rho, threshold)
    # A miss needs |z| > √ρ − √t. Past 6.2 that is rarer than half the spacing of doubles below 1.
    open_ = np.sqrt(rho) - np.sqrt(threshold) < 6.2
    rho, threshold = rho[open_], threshold[open_]
    values = np.empty(len(rho))
    for start in range(0, len(rho), _CHUNK):
        part = slice(start, start + _CHUNK)
        values[part] = _series(rho[part], threshold[part])
    probability = np.ones(open_.shape)
    probability[open_] = values
    return probability


def _series(rho: Array, threshold: Array) -> Array:
    """The tail is P(U ≥ V) for independent U ~ Poisson(ρ) and V ~ Poisson(t).

    That and its complement are summed side by side, and the smaller one decides.
    """
    peak = float(np.maximum(rho, np.sqrt(rho * threshold)).max())
    half = np.exp(-rho / 2)  # the other half of exp(−ρ) comes last, since the whole may underflow
    mass_u, mass_v = half.copy(), np.exp(-threshold)
    below_u, below_v, hit, miss = np.zeros((4, len(rho)))
    for k in range(1, math.ceil(peak + 9 * math.sqrt(peak) + 25)):
        miss += mass_v * below_u
        below_u += mass_u
        below_v += mass_v
        hit += mass_u * below_v
        mass_u *= rho / k
        mass_v *= threshold / k
    return np.where(hit * half < 0.5, hit * half, 1 - miss * half)
