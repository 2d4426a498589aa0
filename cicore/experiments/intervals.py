"""Statistics of one sample of independent draws, each with a confidence interval.

An infeasible draw is inf. A draw on which a solver failed is NaN, and widens an interval both ways
wherever that can be done. A sample too small to bound anything gives an unbounded interval.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cicore.arrays import Array
from cicore.radar import Estimate
from cicore.radar.estimates import proportion

CONFIDENCE = 0.95
RESAMPLES = 2000
FEWEST_DRAWS = 20
"""Fewer say too little of their own spread for an interval that is right only in the limit of many."""
UNKNOWN = Estimate(math.nan, -math.inf, math.inf)


def jointly(count: int, confidence: float = CONFIDENCE) -> float:
    """The level at which each of `count` intervals must hold for all to hold at `confidence` (Bonferroni)."""
    return 1 - (1 - confidence) / max(count, 1)


def median(values: Array, confidence: float = CONFIDENCE) -> Estimate:
    """The median, between order statistics. The level holds for any distribution, and inf is a value."""
    from scipy.special import bdtr

    known = np.sort(values[~np.isnan(values)])
    if not known.size:
        return UNKNOWN
    # As many draws as this may be cut from each end. The unknown ones could lie at either.
    cut = int(np.count_nonzero(bdtr(np.arange(len(values)), len(values), 0.5) <= (1 - confidence) / 2)) - 1
    cut -= len(values) - len(known)
    middle = (float(known[(len(known) - 1) // 2]) + float(known[len(known) // 2])) / 2
    return Estimate(middle, *((float(known[cut]), float(known[-1 - cut])) if cut >= 0 else (-math.inf, math.inf)))


def _margin(values: Array, confidence: float) -> float:
    from scipy.special import stdtrit

    if len(values) < 2:
        return math.inf
    return float(-stdtrit(len(values) - 1, (1 - confidence) / 2) * values.std(ddof=1) / math.sqrt(len(values)))


def mean(values: Array, confidence: float = CONFIDENCE) -> Estimate:
    """The mean, with Student's interval."""
    if not values.size or not np.isfinite(values).all():
        return UNKNOWN
    centre, margin = float(values.mean()), _margin(values, confidence)
    return Estimate(centre, centre - margin, centre + margin)


def ratio_of_means(top: Array, bottom: Array, confidence: float = CONFIDENCE) -> Estimate:
    """mean(top)/mean(bottom) of paired values that are not negative, with Student's interval on its logarithm."""
    if not top.size or not np.isfinite(top + bottom).all() or not bottom.any():
        return UNKNOWN
    if not top.any():
        return mean(top, confidence)
    ratio = float(top.mean() / bottom.mean())
    margin = _margin(top / top.mean() - bottom / bottom.mean(), confidence)
    factor = math.exp(margin) if margin < 700 else math.inf
    return Estimate(ratio, ratio / factor, ratio * factor)


def unpaired_ratio_of_means(top: Array, bottom: Array, confidence: float = CONFIDENCE) -> Estimate:
    """The same for positive values, where each mean leaves out its own NaNs and so may take other draws."""
    fewest = min(np.count_nonzero(~np.isnan(values)) for values in (top, bottom))
    if not fewest:
        return UNKNOWN
    ratio = float(np.nanmean(top) / np.nanmean(bottom))
    if fewest < FEWEST_DRAWS:
        return Estimate(ratio, -math.inf, math.inf)
    factor = math.exp(_margin(_influence(top) - _influence(bottom), confidence))
    return Estimate(ratio, ratio / factor, ratio * factor)


def _influence(values: Array) -> Array:
    """Terms, one a draw, whose mean is to first order the error in the logarithm of the mean of the known values."""
    known = ~np.isnan(values)
    return np.asarray(np.where(known, values / np.nanmean(values) - 1, 0) / known.mean())


def positive_mean(values: Array, confidence: float = CONFIDENCE) -> Estimate:
    """The mean of values that are not negative, with an interval that is not either."""
    return ratio_of_means(values, np.ones(len(values)), confidence)


def share(outcomes: Array, confidence: float = CONFIDENCE) -> Estimate:
    """The share of ones among ones, zeros and unknowns, with the Clopper–Pearson interval."""
    if not outcomes.size:
        return UNKNOWN
    sure, possible = np.count_nonzero(outcomes == 1), np.count_nonzero(outcomes != 0)
    both = proportion(np.array([sure, possible]), len(outcomes), confidence)
    return Estimate(float(both.value[0]), float(both.low[0]), float(both.high[1]))


def rate(rates: Array, trials: int, confidence: float = CONFIDENCE) -> Estimate:
    """The mean of rates that were each counted over `trials`.

    Trials on one channel are alike, so the interval is Student's over the draws. It is never narrower than
    that of all the trials pooled, since a count of zero has no spread and yet shows little.
    """
    over_draws = mean(rates, confidence)
    if over_draws is UNKNOWN:
        return UNKNOWN
    pooled = proportion(np.rint(rates.sum() * trials), len(rates) * trials, confidence)
    low, high = min(over_draws.low, float(pooled.low)), max(over_draws.high, float(pooled.high))
    return Estimate(over_draws.value, max(low, 0.0), min(high, 1.0))


def bootstrap(statistic: Callable[[Array], float], rows: Array, seed: int, confidence: float = CONFIDENCE) -> Estimate:
    """A statistic of the rows, with the percentile interval of resampling them."""
    value = statistic(rows) if len(rows) else math.nan
    if len(rows) < FEWEST_DRAWS:
        return Estimate(value, -math.inf, math.inf)
    rng = np.random.default_rng(seed)
    values = np.array([statistic(rows[rng.integers(len(rows), size=len(rows))]) for _ in range(RESAMPLES)])
    cut = int(RESAMPLES * (1 - confidence) / 2)
    low, high = (np.sort(np.where(np.isnan(values), end, values)) for end in (-np.inf, np.inf))
    return Estimate(value, float(low[cut]), float(high[-1 - cut]))


def largest(estimates: Sequence[Estimate]) -> Estimate:
    """The largest of several quantities, from intervals that hold `jointly`."""
    if not estimates:
        return UNKNOWN
    values = [e.value for e in estimates if not math.isnan(e.value)]
    return Estimate(max(values, default=math.nan), max(e.low for e in estimates), max(e.high for e in estimates))


def smallest(estimates: Sequence[Estimate]) -> Estimate:
    """The smallest of several quantities, from intervals that hold `jointly`."""
    negated = largest([Estimate(-e.value, -e.high, -e.low) for e in estimates])
    return Estimate(-negated.value, -negated.high, -negated.low)


def magnitude(estimate: Estimate) -> Estimate:
    return Estimate(abs(estimate.value), max(estimate.low, -estimate.high, 0.0), max(-estimate.low, estimate.high))


def ratio(top: Array, bottom: Array) -> Array:
    """top/bottom draw by draw. Where both are infeasible neither is the cheaper, so the ratio is 1."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(np.isinf(top) & np.isinf(bottom), 1.0, top / bottom)


def feasible(values: Array) -> Array:
    """1 where a draw was solved, 0 where it is certified infeasible, and NaN where it is not known."""
    return np.where(np.isnan(values), np.nan, np.isfinite(values))
