"""Figures of many gaps. A failure counts as an infinite gap, so that no figure flatters a precoder that fails."""

import numpy as np

from cicore.arrays import Array

WITHOUT_A_GAP = ("infeasible", "not-covered")
"""The outcomes that no figure counts: there is no optimum to be far from, or the case was declined."""


def counted(outcome: Array, gap_db: Array) -> Array:
    """The gaps, with inf for each answer that has none and should have, and NaN for the rest."""
    return np.where(np.isin(outcome, WITHOUT_A_GAP), np.nan, np.fmin(gap_db, np.inf))


def percentile(gaps: Array, share: float) -> Array:
    """Along the last axis, as `numpy.nanpercentile` gives it. That one turns inf into NaN."""
    ordered, count = np.sort(gaps), np.count_nonzero(~np.isnan(gaps), axis=-1, keepdims=True)  # NaN sorts last
    place = share * np.maximum(count - 1, 0) / 100
    below = np.take_along_axis(ordered, np.floor(place).astype(int), -1)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), -1)
    with np.errstate(invalid="ignore"):
        between = below + (place % 1) * (above - below)
    return np.asarray(np.where(np.isinf(above), np.inf, between)[..., 0])
