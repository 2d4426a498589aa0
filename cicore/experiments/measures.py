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


class Measured(NamedTuple):
    estimate: Estimate
    draws: int
    """How many draws it rests on. Of several quantities, the fewest."""
    cases: tuple[Estimate, ...] = ()
    """For a claim that spans several cases, each one's estimate. Their intervals hold jointly."""


def _extreme(pick: Callable[[Sequence[Estimate]], Estimate], parts: Sequence[Measured]) -> Measured:
    return Measured(pick([part.estimate for part in parts]), min(part.draws for part in parts))


def _percent(estimate: Estimate) -> Estimate:
    return Estimate(100 * estimate.value, 100 * estimate.low, 100 * estimate.high)


def _median_ratio(top: Array, bottom: Array, confidence: float = CONFIDENCE) -> Measured:
    """Over the draws on which either is feasible."""
    ratios = intervals.ratio(top, bottom)[~(np.isinf(top) & np.isinf(bottom))]
    return Measured(intervals.median(ratios, confidence), len(ratios))


def _share(outcomes: Array, among: Array, confidence: float = CONFIDENCE) -> Measured:
    return Measured(_percent(intervals.share(outcomes[among], confidence)), int(among.sum()))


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


def _pooled_ratio(ci: Array, sdr: Array) -> Measured:
    """Of two means over every draw and point (draws, points) at which both are known."""
    common = ~np.isnan(ci + sdr)
    ratio = intervals.ratio_of_means(*(np.where(common, values, 0).sum(axis=1) for values in (ci, sdr)))
    return Measured(ratio, int(common.any(axis=1).sum()))


def detection_ratio(data: Data, kind: str) -> Measured:
    """CI's mean P_D of this kind over SDR's, pooled over every target at which a draw has both."""
    return _pooled_ratio(data[f"CI {kind}"], data[f"SDR {kind}"])


def fall_in_detection(data: Data) -> Measured:
    """Mean P_D at the highest target that a draw can meet over that at the lowest, for the method that falls least."""
    met, ratios = np.isfinite(data["Both"]).cumprod(axis=1).sum(axis=1), []
    draws = np.flatnonzero(met > 1)
    for method in sensing.METHODS:
        curves = data[f"{method} simulated"]
        ratios.append(intervals.ratio_of_means(curves[draws, met[draws] - 1], curves[draws, 0], jointly(2)))
    return Measured(largest(ratios), len(draws))


def rmse_ratio(data: Data, kind: str) -> Measured:
    """CI's mean RMSE of this kind over SDR's, pooled over every target and budget at which a draw has both."""
    cases = [sensing.at_budget(data, budget_dbm) for budget_dbm in sensing.BUDGETS_DBM]
    return _pooled_ratio(*(np.hstack([case[f"{method} {kind}"] for case in cases]) for method in ("CI", "SDR")))


def _robust_point(data: Data, sinr_db: int | None, delta_squared: float) -> Data:
    """Fig. 11's draws at a target, or with None Fig. 10's at an error bound."""
    at = robust.DELTA_SQUARED_GRID.index(delta_squared) if sinr_db is None else robust.SINR_GRID_DB.index(sinr_db)
    return {name: values[:, at] for name, values in data.items()}


def ci_loses_less(
    data: Data, design: str, channel: str, sinr_db: int | None = None, delta_squared: float = robust.DELTA_SQUARED
) -> Measured:
    """The percentage of untied draws on which errors multiply CI's power by less than SDR's."""
    return _share(*robust.loses_less(_robust_point(data, sinr_db, delta_squared), design, channel))


def ci_loses_less_throughout(data: Data) -> Measured:
    """The same for the paper's designs, in H and in G at each bound: the mean of those cases, and their span."""
    found = robust.loses_less(data, "CI", "H"), robust.loses_less(data, robust.PRINTED, "G")
    outcomes, among = (np.hstack(both) for both in zip(*found, strict=True))
    used = np.flatnonzero(among.any(axis=0))
    cases = tuple(_share(outcomes[:, at], among[:, at], jointly(len(used))).estimate for at in used)
    if not cases:
        return Measured(intervals.UNKNOWN, 0)
    mean = sum(case.value for case in cases) / len(cases)
    return Measured(Estimate(mean, smallest(cases).low, largest(cases).high), int(among.any(axis=1).sum()), cases)


def f_costs_least(
    data: Data, designs: tuple[str, ...], sinr_db: int | None = None, delta_squared: float = robust.DELTA_SQUARED
) -> Measured:
    """The share of draws on which errors in F need less power than in H and than in G; the smallest over designs."""
    found, shares = _robust_point(data, sinr_db, delta_squared), []
    for design in designs:
        method = design.partition(",")[0]
        others = np.minimum(found[f"{method} in H"], found[f"{design} in G"])
        shares.append(_share(*robust.cheaper(found[f"{method} in F"], others), jointly(len(designs))))
    return _extreme(smallest, shares)
