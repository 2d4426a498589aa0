"""Monte Carlo estimates with their confidence intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cicore.arrays import Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """A measured `value`, and the ends of its confidence interval. Each has the batch's axes.

    >>> from cicore import radar
    >>> radar.Estimate(0.5, 0.4, 0.6)
    Estimate(0.5, from 0.4 to 0.6)
    """

    value: Any
    low: Any
    high: Any

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"Estimate(<array {self.value.shape}>)"
        return f"Estimate({self.value:.4g}, from {self.low:.4g} to {self.high:.4g})"


def proportion(count: Array, trials: int, confidence: float) -> Estimate:
    """count/trials with the Clopper–Pearson interval, which keeps its level even at a count of 0."""
    from scipy.special import betainccinv, betaincinv

    tail, rest = (1 - confidence) / 2, trials - count
    low = np.where(count > 0, betaincinv(np.maximum(count, 1), rest + 1, tail), 0.0)
    high = np.where(rest > 0, betainccinv(count + 1, np.maximum(rest, 1), tail), 1.0)
    return Estimate((count / trials)[()], low[()], high[()])


def root_mean_square(squares: Array, fourths: Array, trials: int, confidence: float) -> Estimate:
    """The RMS of errors from the sums of their powers, with Student's interval on the mean square."""
    from scipy.special import stdtrit

    mean = squares / trials
    margin = np.full(mean.shape, np.inf)
    if trials > 1:
        variance = np.maximum(fourths / trials - mean**2, 0) / (trials - 1)
        margin = -stdtrit(trials - 1, (1 - confidence) / 2) * np.sqrt(variance)
    return Estimate(np.sqrt(mean), np.sqrt(np.maximum(mean - margin, 0)), np.sqrt(mean + margin))
