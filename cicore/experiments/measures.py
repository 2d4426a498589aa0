"""The quantities on which the paper's claims are judged.

Each takes one figure's draws, and gives an interval that holds at the level `confidence`.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.experiments import intervals
from cicore.experiments.figures import algorithm, angle_error, detection, power, robust, sensing
from cicore.experiments.intervals import jointly, largest, smallest
from cicore.experiments.study import Data
from cicore.radar import Estimate

RISE = 1e-5
"""A relative step up in power that two answers, each certified to 1e-6, cannot show by rounding."""


class Measured(NamedTuple):
    estimate: Estimate
    draws: int
    """How many draws it rests on. Of several quantities, the fewest."""
    remark: str = ""
    """What else a reader needs in order to weigh it."""


def _extreme(pick: Callable[[Sequence[Estimate]], Estimate], parts: Sequence[Measured]) -> Measured:
    return Measured(pick([part.estimate for part in parts]), min(part.draws for part in parts))


def _percent(estimate: Estimate) -> Estimate:
    return Estimate(100 * estimate.value, 100 * estimate.low, 100 * estimate.high)


def _median_ratio(top: Array, bottom: Array, confidence: float) -> Measured:
    """Over the draws on which either is feasible."""
    ratios = intervals.ratio(top, bottom)[~(np.isinf(top) & np.isinf(bottom))]
    return Measured(intervals.median(ratios, confidence), len(ratios))


def _share(outcomes: Array, among: Array, confidence: float) -> Measured:
    return Measured(_percent(intervals.share(outcomes[among], confidence)), int(among.sum()))


def _mean_power_ratio(ci: Array, sdr: Array, channels: int, confidence: float) -> Measured:
    """CI's mean power over SDR's in a typical average over so many channels, of those feasible for both.

    The tail is so heavy that a mean over all draws never settles, and Student's interval misleads. The median
    over disjoint groups of draws has an interval that holds whatever the tail.
    """
    pairs = np.stack([ci, sdr], axis=1)
    pairs = pairs[~np.isinf(pairs).any(axis=1)]
    groups = len(pairs) // channels
    ci_sums, sdr_sums = pairs[: groups * channels].reshape(groups, channels, 2).sum(axis=1).T
    return Measured(intervals.median(ci_sums / sdr_sums, confidence), groups * channels)


def power_at_target(data: Data, sinr_db: int, channels: int, confidence: float) -> Measured:
    """The ratio of mean powers at one point of Fig. 3."""
    at = power.SINR_GRID_DB.index(sinr_db)
    return _mean_power_ratio(data["CI, QPSK"][:, at], data["SDR"][:, at], channels, confidence)


def power_at_limit(data: Data, sinr_db: int, inr_db: int, channels: int, confidence: float) -> Measured:
    """The ratio of mean powers at one point of Fig. 4."""
    at = power.INR_GRID_DB.index(inr_db)
    ci, sdr = data[f"CI, QPSK at {sinr_db} dB"], data[f"SDR at {sinr_db} dB"]
    return _mean_power_ratio(ci[:, at], sdr[:, at], channels, confidence)


def median_power_ratio(data: Data, sinr_db: int, confidence: float) -> Measured:
    at = power.SINR_GRID_DB.index(sinr_db)
    return _median_ratio(data["CI, QPSK"][:, at], data["SDR"][:, at], confidence)


def fall_in_power(data: Data, confidence: float) -> Measured:
    """The median of power at the highest INR limit over that at the lowest, for the curve that falls least.

    Any rise from one limit to the next is a counterexample, and the largest is returned instead.
    """
    curves = np.array([data[f"{label} at {sinr_db} dB"] for label in power.STYLES for sinr_db in power.SINRS_DB])
    steps = intervals.ratio(curves[..., 1:], curves[..., :-1])
    if (rises := steps[steps > 1 + RISE]).size:
        return Measured(Estimate(*[float(rises.max())] * 3), curves.shape[1])
    level = jointly(len(curves), confidence)
    return _extreme(largest, [_median_ratio(curve[:, -1], curve[:, 0], level) for curve in curves])


def power_difference(data: Data, users: int | None, confidence: float) -> Measured:
    """The mean of |Algorithm 1 − conic| in mW at the K nearest to `users`, or with None the largest over K."""
    gap, grid = algorithm.difference(data), data["users"][0]
    solved = ~(np.isinf(data[algorithm.ALGORITHM]) & np.isinf(data[algorithm.CONIC]))
    points = range(len(grid)) if users is None else [int(np.abs(grid - users).argmin())]
    gaps = [gap[solved[:, at], at] for at in points]
    level = jointly(len(gaps), confidence)
    return _extreme(largest, [Measured(intervals.positive_mean(some, level), len(some)) for some in gaps])


def time_saved(
    data: Data, base: str, confidence: float, timed: str = algorithm.ALGORITHM, among: slice = slice(None)
) -> Measured:
    """The percentage of the time of `base` that Algorithm 1 saves, summed over some numbers of users."""
    ours, theirs = (data[f"{label} time"][:, among].sum(axis=1) for label in (timed, base))
    spent = intervals.ratio_of_means(ours, theirs, confidence)
    return Measured(_percent(Estimate(1 - spent.value, 1 - spent.high, 1 - spent.low)), len(ours))


def _snr_needed(curves: Array) -> float:
    """The SNR in dB at which the mean of rising curves (draws, SNRs) reaches the wanted P_D. NaN if off the grid.

    A draw whose curve is NaN is left out.
    """
    curves = curves[~np.isnan(curves[:, 0])]
    if not len(curves):
        return math.nan
    mean = curves.mean(axis=0)
    above = int(np.argmax(mean >= detection.WANTED))
    if above == 0:
        return math.nan
    step = slice(above - 1, above + 1)
    return float(np.interp(detection.WANTED, mean[step], detection.SNR_GRID_DB[step]))


def _distance(sdr: Array, ci: Array, confidence: float) -> Estimate:
    def extra(draws: Array) -> float:
        return _snr_needed(sdr[draws]) - _snr_needed(ci[draws])

    return intervals.bootstrap(extra, np.arange(len(sdr)), seed=0, confidence=confidence)


def extra_snr(data: Data, kind: str, confidence: float) -> Measured:
    """How many dB more than CI SDR needs to reach the wanted P_D, by the mean curves of this kind on common draws."""
    sdr, ci = data[f"SDR {kind}"], data[f"CI {kind}"]
    common = np.isfinite(sdr + ci).all(axis=1)
    return Measured(_distance(sdr[common], ci[common], confidence), int(common.sum()))


def _with_shares_kept(estimate: Estimate, ci: Array, sdr: Array) -> Measured:
    """With the share of the draws that each method keeps, from values (draws,) that are NaN on the others."""
    ci_kept, sdr_kept = ~np.isnan(ci), ~np.isnan(sdr)
    remark = f"CI keeps {ci_kept.mean():.1%} of the channels, and SDR {sdr_kept.mean():.1%}"
    return Measured(estimate, int(min(ci_kept.sum(), sdr_kept.sum())), remark)


def unpaired_extra_snr(data: Data, confidence: float) -> Measured:
    """As `extra_snr`, but each mean curve takes the draws that its own method solves."""
    sdr, ci = data["SDR unpaired"], data["CI unpaired"]
    either = ~(np.isnan(sdr[:, 0]) & np.isnan(ci[:, 0]))
    found = _with_shares_kept(_distance(sdr[either], ci[either], confidence), ci[:, 0], sdr[:, 0])
    if found.draws < intervals.FEWEST_DRAWS:
        return found._replace(estimate=Estimate(found.estimate.value, -math.inf, math.inf))
    return found


def detection_gap(data: Data, simulated: str, formula: str, confidence: float) -> Measured:
    """The largest distance between two kinds of mean P_D, over SNR and both methods."""
    common = np.isfinite(data["Both"][:, 0])
    apart = np.hstack([(data[f"{m} {simulated}"] - data[f"{m} {formula}"])[common] for m in sensing.METHODS])
    level = jointly(apart.shape[1], confidence)
    gaps = [intervals.magnitude(intervals.mean(column, level)) for column in apart.T]
    return Measured(largest(gaps), len(apart))


def _pooled_ratio(ci: Array, sdr: Array, confidence: float) -> Measured:
    """Of two means over every draw and point (draws, points) at which both are known."""
    common = ~np.isnan(ci + sdr)
    ci_sums, sdr_sums = (np.where(common, values, 0).sum(axis=1) for values in (ci, sdr))
    return Measured(intervals.ratio_of_means(ci_sums, sdr_sums, confidence), int(common.any(axis=1).sum()))


def unpaired_ratio(data: Data, sinr_db: int, confidence: float) -> Measured:
    """CI's mean over SDR's at one target, each on the draws that it solves there."""
    at = sensing.SINR_GRID_DB.index(sinr_db)
    ci, sdr = data["CI unpaired"][:, at], data["SDR unpaired"][:, at]
    return _with_shares_kept(intervals.unpaired_ratio_of_means(ci, sdr, confidence), ci, sdr)


def detection_ratio(data: Data, kind: str, confidence: float) -> Measured:
    """CI's mean P_D of this kind over SDR's, pooled over every target at which a draw has both."""
    return _pooled_ratio(data[f"CI {kind}"], data[f"SDR {kind}"], confidence)


def fall_in_detection(data: Data, confidence: float) -> Measured:
    """Mean P_D at the highest target that a draw can meet over that at the lowest, for the method that falls least."""
    met, ratios = np.isfinite(data["Both"]).cumprod(axis=1).sum(axis=1), []
    draws = np.flatnonzero(met > 1)
    level = jointly(len(sensing.METHODS), confidence)
    for method in sensing.METHODS:
        curves = data[f"{method} simulated"]
        ratios.append(intervals.ratio_of_means(curves[draws, met[draws] - 1], curves[draws, 0], level))
    return Measured(largest(ratios), len(draws))


def rmse_ratio(data: Data, kind: str, confidence: float) -> Measured:
    """CI's mean RMSE of this kind over SDR's, pooled over every target and budget at which a draw has both."""
    budgets = [angle_error.at_budget(data, budget_dbm) for budget_dbm in angle_error.BUDGETS_DBM]
    ci, sdr = (np.hstack([each[f"{method} {kind}"] for each in budgets]) for method in ("CI", "SDR"))
    return _pooled_ratio(ci, sdr, confidence)


def unpaired_rmse_ratio(data: Data, sinr_db: int, budget_dbm: int, confidence: float) -> Measured:
    return unpaired_ratio(angle_error.at_budget(data, budget_dbm), sinr_db, confidence)


def _at_point(data: Data, point: int) -> Data:
    return {name: values[:, point] for name, values in data.items()}


def ci_loses_less(data: Data, design: str, channel: str, point: int, confidence: float) -> Measured:
    """The percentage of untied draws on which errors multiply CI's power by less than SDR's, at a figure's point."""
    outcomes, untied = robust.loses_less(_at_point(data, point), design, channel)
    return _share(outcomes, untied, confidence)


def f_costs_least(data: Data, designs: tuple[str, ...], point: int, confidence: float) -> Measured:
    """The share of draws on which errors in F need less power than in H and than in G; the smallest over designs."""
    found, shares = _at_point(data, point), []
    for design in designs:
        method = design.partition(",")[0]
        others = np.minimum(found[f"{method} in H"], found[f"{design} in G"])
        outcomes, untied = robust.cheaper(found[f"{method} in F"], others)
        shares.append(_share(outcomes, untied, jointly(len(designs), confidence)))
    return _extreme(smallest, shares)
