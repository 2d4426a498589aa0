"""The quantities on which the paper's claims are judged. Each takes one figure's draws, and gives an interval."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.experiments import intervals
from cicore.experiments.figures import algorithm, power, robust, sensing
from cicore.experiments.intervals import CONFIDENCE, jointly, largest, smallest
from cicore.experiments.study import Data
from cicore.radar import Estimate

RISE = 1e-5
"""A relative step up in power that two answers, each certified to 1e-6, cannot show by rounding."""
TIE = 2e-4
"""Robust powers closer than this, relatively, are not told apart: P11 is certified to 1e-4."""


class Measured(NamedTuple):
    estimate: Estimate
    draws: int
    """How many draws it rests on. Of several quantities, the fewest."""


def _extreme(pick: Callable[[Sequence[Estimate]], Estimate], parts: Sequence[Measured]) -> Measured:
    return Measured(pick([part.estimate for part in parts]), min(part.draws for part in parts))


def _percent(estimate: Estimate) -> Estimate:
    return Estimate(100 * estimate.value, 100 * estimate.low, 100 * estimate.high)


def _median_ratio(top: Array, bottom: Array, confidence: float = CONFIDENCE) -> Measured:
    """Over the draws on which either is feasible."""
    ratios = intervals.ratio(top, bottom)[~(np.isinf(top) & np.isinf(bottom))]
    return Measured(intervals.median(ratios, confidence), len(ratios))


def _cheaper(first: Array, second: Array, confidence: float) -> Measured:
    """The percentage of draws on which the first costs less, of those on which the two differ."""
    ratio = intervals.ratio(first, second)
    outcomes = np.where(np.isnan(ratio), np.nan, ratio < 1)[~(np.abs(ratio - 1) <= TIE)]
    return Measured(_percent(intervals.share(outcomes, confidence)), len(outcomes))


def _ci_and_sdr(data: Data, sinr_db: int) -> tuple[Array, Array]:
    at = power.SINR_GRID_DB.index(sinr_db)
    return data["CI, QPSK"][:, at], data["SDR"][:, at]


def mean_power_ratio(data: Data, sinr_db: int, channels: int) -> Measured:
    """CI's mean power over SDR's in a typical average over so many channels, of those feasible for both.

    The tail is so heavy that a mean over all draws never settles, and Student's interval misleads. The median
    over disjoint groups of draws has an interval that holds whatever the tail.
    """
    pairs = np.stack(_ci_and_sdr(data, sinr_db), axis=1)
    pairs = pairs[~np.isinf(pairs).any(axis=1)]
    groups = len(pairs) // channels
    ci, sdr = pairs[: groups * channels].reshape(groups, channels, 2).sum(axis=1).T
    return Measured(intervals.median(ci / sdr), groups * channels)


def median_power_ratio(data: Data, sinr_db: int) -> Measured:
    return _median_ratio(*_ci_and_sdr(data, sinr_db))


def fall_in_power(data: Data) -> Measured:
    """The median of power at the highest INR limit over that at the lowest, for the curve that falls least.

    Any rise from one limit to the next is a counterexample, and the largest is returned instead.
    """
    curves = np.array([data[f"{label} at {sinr_db} dB"] for label in power.STYLES for sinr_db in power.SINRS_DB])
    steps = intervals.ratio(curves[..., 1:], curves[..., :-1])
    if (rises := steps[steps > 1 + RISE]).size:
        return Measured(Estimate(*[float(rises.max())] * 3), curves.shape[1])
    return _extreme(largest, [_median_ratio(curve[:, -1], curve[:, 0], jointly(len(curves))) for curve in curves])


def power_difference(data: Data, users: int | None) -> Measured:
    """The mean of |Algorithm 1 − conic| in mW at the K nearest to `users`, or with None the largest over K."""
    gap, grid = algorithm.difference(data), data["users"][0]
    solved = ~(np.isinf(data[algorithm.ALGORITHM]) & np.isinf(data[algorithm.CONIC]))
    points = range(len(grid)) if users is None else [int(np.abs(grid - users).argmin())]
    gaps = [gap[solved[:, at], at] for at in points]
    return _extreme(largest, [Measured(intervals.positive_mean(some, jointly(len(gaps))), len(some)) for some in gaps])


def time_saved(data: Data, base: str, among: slice = slice(None)) -> Measured:
    """The percentage of a method's time that Algorithm 1 saves, summed over some numbers of users."""
    times = [data[f"{label} time"][:, among].sum(axis=1) for label in (algorithm.ALGORITHM, base)]
    spent = intervals.ratio_of_means(*times)
    return Measured(_percent(Estimate(1 - spent.value, 1 - spent.high, 1 - spent.low)), len(times[0]))


def _snr_for(probability: Array, target: float = 0.9) -> float:
    """The SNR in dB at which a rising curve first reaches the target. NaN if that is off the grid."""
    above = int(np.argmax(probability >= target))
    if above == 0:
        return math.nan
    return float(np.interp(target, probability[above - 1 : above + 1], sensing.SNR_GRID_DB[above - 1 : above + 1]))


def extra_snr(data: Data, kind: str) -> Measured:
    """How many dB later than CI's SDR's mean curve of this kind reaches P_D = 0.9."""

    def extra(pairs: Array) -> float:
        sdr, ci = pairs.mean(axis=0)
        return _snr_for(sdr) - _snr_for(ci)

    pairs = np.stack([data[f"SDR {kind}"], data[f"CI {kind}"]], axis=1)
    pairs = pairs[np.isfinite(pairs).all(axis=(1, 2))]
    return Measured(intervals.bootstrap(extra, pairs, seed=0), len(pairs))


def detection_gap(data: Data, simulated: str, formula: str) -> Measured:
    """The largest distance between two kinds of mean P_D, over SNR and both methods."""
    common = np.isfinite(data["Both"][:, 0])
    apart = np.hstack([(data[f"{m} {simulated}"] - data[f"{m} {formula}"])[common] for m in sensing.METHODS])
    gaps = [intervals.magnitude(intervals.mean(column, jointly(apart.shape[1]))) for column in apart.T]
    return Measured(largest(gaps), len(apart))


def rmse_ratio(data: Data, kind: str) -> Measured:
    """CI's mean RMSE of this kind over SDR's, pooled over every target and budget at which a draw has both."""
    cases = [sensing.at_budget(data, budget_dbm) for budget_dbm in sensing.BUDGETS_DBM]
    ci, sdr = (np.hstack([case[f"{method} {kind}"] for case in cases]) for method in ("CI", "SDR"))
    common = ~np.isnan(ci + sdr)
    ratio = intervals.ratio_of_means(*(np.where(common, rmse, 0).sum(axis=1) for rmse in (ci, sdr)))
    return Measured(ratio, int(common.any(axis=1).sum()))


def _robust_point(data: Data, sinr_db: int | None) -> Data:
    """Fig. 11's draws at a target, or with None Fig. 10's at the one error bound that the paper states."""
    at = (
        robust.DELTA_SQUARED_GRID.index(robust.DELTA_SQUARED) if sinr_db is None else robust.SINR_GRID_DB.index(sinr_db)
    )
    return {name: values[:, at] for name, values in data.items()}


def ci_loses_less(data: Data, channels: str, in_g: str = robust.PRINTED, sinr_db: int | None = None) -> Measured:
    """The share of draws on which errors multiply CI's power by less than SDR's; the smallest over channels."""
    found, shares = _robust_point(data, sinr_db), []
    kept = ~(np.isinf(found["CI, no errors"]) | np.isinf(found["SDR, no errors"]))
    for channel in channels:
        ci = intervals.ratio(found[f"{in_g if channel == 'G' else 'CI'} in {channel}"], found["CI, no errors"])
        sdr = intervals.ratio(found[f"SDR in {channel}"], found["SDR, no errors"])
        shares.append(_cheaper(ci[kept], sdr[kept], jointly(len(channels))))
    return _extreme(smallest, shares)


def f_costs_least(data: Data, designs: tuple[str, ...], sinr_db: int | None = None) -> Measured:
    """The share of draws on which errors in F need less power than in H and than in G; the smallest over designs."""
    found, shares = _robust_point(data, sinr_db), []
    for design in designs:
        method = design.partition(",")[0]
        others = np.minimum(found[f"{method} in H"], found[f"{design} in G"])
        shares.append(_cheaper(found[f"{method} in F"], others, jointly(len(designs))))
    return _extreme(smallest, shares)
