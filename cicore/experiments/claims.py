"""The paper's claims, each read as a range that a measured quantity must lie in.

A claim holds if the quantity's whole interval is in the range, does not hold if none of it is, and is
otherwise undecided. Where it covers several points, the worst is judged, from intervals that hold jointly.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.experiments import intervals
from cicore.experiments.figures import algorithm, power, robust, sensing
from cicore.experiments.intervals import jointly, largest, smallest
from cicore.experiments.study import Data, Scenario
from cicore.radar import Estimate

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, judged."""

    statement: str
    figure: str
    reading: str
    """What was measured."""
    needs: str
    """The range in which the claim holds."""
    value: float
    low: float
    high: float
    unit: str
    verdict: str
    """"holds", "does not hold" or "undecided"."""
    beside: str
    """What other readings give. It has no part in the verdict."""


class Finding(NamedTuple):
    estimate: Estimate
    beside: str
    refuted: bool = False


def verdict(estimate: Estimate, least: float, most: float) -> str:
    """Whether an interval lies strictly inside (least, most), wholly outside it, or neither."""
    if estimate.low >= most or estimate.high <= least:
        return FAILS
    inside = (least == -math.inf or estimate.low > least) and (most == math.inf or estimate.high < most)
    return HOLDS if inside and not math.isnan(estimate.value) else UNDECIDED


def number(value: float) -> str:
    return "none" if math.isnan(value) else f"{value:,.0f}" if 999 < abs(value) < 1e6 else f"{value:.3g}"


def _text(estimate: Estimate, unit: str = "") -> str:
    return f"{number(estimate.value)}{unit} ({number(estimate.low)} to {number(estimate.high)})"


def _percent(estimate: Estimate) -> Estimate:
    return Estimate(100 * estimate.value, 100 * estimate.low, 100 * estimate.high)


def _median_ratio(top: Array, bottom: Array, confidence: float = intervals.CONFIDENCE) -> Estimate:
    """Over the draws on which either is feasible."""
    return intervals.median(intervals.ratio(top, bottom)[~(np.isinf(top) & np.isinf(bottom))], confidence)


def _cheaper(first: Array, second: Array, confidence: float = intervals.CONFIDENCE) -> Estimate:
    """The percentage of draws on which the first costs less, of those on which either is feasible."""
    outcomes = np.where(np.isnan(first) | np.isnan(second), np.nan, first < second)
    return _percent(intervals.share(outcomes[~(np.isinf(first) & np.isinf(second))], confidence))


def half_the_power(data: Data, scenario: Scenario, seed: int) -> Finding:
    ci, sdr, at = data["CI, QPSK"], data["SDR"], power.SINR_GRID_DB.index(20)
    ratios = [_median_ratio(a, b, jointly(ci.shape[1])) for a, b in zip(ci.T, sdr.T, strict=True)]
    common = np.isfinite(ci + sdr)[:, at]
    beside = (
        f"The smallest over Γ is {_text(smallest(ratios))}. At Γ = 20 dB the ratio of the means, which the paper "
        f"plots, is {_text(intervals.ratio_of_means(ci[common, at], sdr[common, at]))}, and the median ratio for "
        f"one symbol vector a channel is {_text(_median_ratio(data['CI, QPSK, one symbol'][:, at], sdr[:, at]))}."
    )
    return Finding(largest(ratios), beside)


def power_falls(data: Data, scenario: Scenario, seed: int) -> Finding:
    curves = [data[f"{label} at {sinr_db} dB"] for label in power.STYLES for sinr_db in power.SINRS_DB]
    ratios = [_median_ratio(curve[:, -1], curve[:, 0], jointly(len(curves))) for curve in curves]
    steps = np.array([intervals.ratio(curve[:, 1:], curve[:, :-1]) for curve in curves])
    rises = int(np.count_nonzero(steps > 1 + 1e-5))
    beside = f"Power rose in {rises:,} of {np.count_nonzero(~np.isnan(steps)):,} steps from one R to the next."
    return Finding(largest(ratios), beside, refuted=rises > 0)


def algorithm_agrees(data: Data, scenario: Scenario, seed: int) -> Finding:
    grid, gap = np.array(algorithm.users(scenario)), algorithm.difference(data)
    at, known = int(np.abs(grid - 6).argmin()), gap[~np.isnan(gap)]
    solved = ~(np.isinf(data[algorithm.ALGORITHM]) & np.isinf(data[algorithm.CONIC]))
    beside = (
        f"Judged at K = {grid[at]}. Over all K, {np.count_nonzero(known > 0.05):,} of {gap.size:,} problems differ by "
        f"more than 0.05 mW, the largest difference is {number(known.max() if known.size else math.nan)} mW, and a "
        f"method failed on {gap.size - known.size:,}."
    )
    return Finding(intervals.positive_mean(gap[solved[:, at], at]), beside)


def algorithm_saves_time(data: Data, scenario: Scenario, seed: int) -> Finding:
    def saving(label: str, base: str = algorithm.SDR, at: slice = slice(None)) -> Estimate:
        spent = intervals.ratio_of_means(*(data[f"{name} time"][:, at].sum(axis=1) for name in (label, base)))
        return _percent(Estimate(1 - spent.value, 1 - spent.high, 1 - spent.low))

    grid, ours = algorithm.users(scenario), algorithm.ALGORITHM
    newton = intervals.ratio_of_means(*(data[f"{name} time"].sum(axis=1) for name in (ours, algorithm.NEWTON)))
    beside = (
        f"It saves {_text(saving(ours, at=slice(1)), '%')} at K = {grid[0]}, and "
        f"{_text(saving(ours, at=slice(-1, None)), '%')} at K = {grid[-1]}. Against the conic method on the same P3 it "
        f"saves {_text(saving(ours, algorithm.CONIC), '%')}, and it takes {_text(newton)} times as long as newton."
    )
    return Finding(saving(ours), beside)


def snr_for(probability: Array, target: float = 0.9) -> float:
    """The SNR in dB at which a rising curve first reaches the target. NaN if that is off the grid."""
    above = int(np.argmax(probability >= target))
    if above == 0:
        return math.nan
    return float(np.interp(target, probability[above - 1 : above + 1], sensing.SNR_GRID_DB[above - 1 : above + 1]))


def sdr_needs_more_snr(data: Data, scenario: Scenario, seed: int) -> Finding:
    def extra(pairs: Array) -> float:
        sdr, ci = pairs.mean(axis=0)
        return snr_for(sdr) - snr_for(ci)

    def measured(kind: str) -> tuple[Estimate, int]:
        pairs = np.stack([data[f"SDR {kind}"], data[f"CI {kind}"]], axis=1)
        pairs = pairs[np.isfinite(pairs).all(axis=(1, 2))]
        return intervals.bootstrap(extra, pairs, seed), len(pairs)

    (strict, common), (lax, count) = measured("simulated"), measured("lax")
    beside = (
        f"Both methods solve {common:,} of {len(data['SDR']):,} draws. With CI's infeasible symbols left out instead, "
        f"on {count:,} draws where SDR is feasible, the exact formula gives {_text(lax, ' dB')}."
    )
    return Finding(strict, beside)


def detection_agrees(data: Data, scenario: Scenario, seed: int) -> Finding:
    common = np.isfinite(data["Both"][:, 0])

    def gap(simulated: str, formula: str) -> Estimate:
        apart = np.hstack([(data[f"{m} {simulated}"] - data[f"{m} {formula}"])[common] for m in sensing.METHODS])
        return largest([intervals.magnitude(intervals.mean(column, jointly(apart.shape[1]))) for column in apart.T])

    beside = (
        f"Against the exact formula it is {_text(gap('simulated', 'exact'))}. With η itself as the threshold on (41), "
        f"which squares the false-alarm probability, the gap to (46) is {_text(gap('simulated at eta', 'printed'))}."
    )
    return Finding(gap("simulated", "printed"), beside)


def ci_has_lower_rmse(data: Data, scenario: Scenario, seed: int) -> Finding:
    cases = [sensing.at_budget(data, budget_dbm) for budget_dbm in sensing.BUDGETS_DBM]
    ci, sdr, both = (np.hstack([case[name] for case in cases]) for name in ("CI RMSE", "SDR RMSE", "Both"))
    common = np.isfinite(both)
    totals = [np.where(common, rmse, 0).sum(axis=1) for rmse in (ci, sdr)]
    level, points = jointly(common.shape[1]), zip(ci.T, sdr.T, common.T, strict=True)
    each = [intervals.ratio_of_means(a[kept], b[kept], level) for a, b, kept in points]
    lower, higher = sum(e.high < 1 for e in each), sum(e.low > 1 for e in each)
    beside = (
        f"Point by point, CI is lower at {lower} of {len(each)}, higher at {higher}, and not told apart at the rest. "
        f"The ratio runs from {number(smallest(each).value)} to {number(largest(each).value)}."
    )
    return Finding(intervals.ratio_of_means(*totals), beside)


def _at_stated_bound(data: Data) -> Data:
    at = robust.DELTA_SQUARED_GRID.index(robust.DELTA_SQUARED)
    return {name: values[:, at] for name, values in data.items() if " in " in name or name.endswith("no errors")}


def ci_tolerates_errors(data: Data, scenario: Scenario, seed: int) -> Finding:
    found = _at_stated_bound(data)
    kept = ~(np.isinf(found["CI, no errors"]) | np.isinf(found["SDR, no errors"]))

    def tolerates(ci: str, channel: str, confidence: float = jointly(2)) -> Estimate:
        ci_cost = intervals.ratio(found[f"{ci} in {channel}"], found["CI, no errors"])
        sdr_cost = intervals.ratio(found[f"SDR in {channel}"], found["SDR, no errors"])
        return _cheaper(ci_cost[kept], sdr_cost[kept], confidence)

    in_h, in_g = tolerates("CI", "H"), tolerates(robust.PRINTED, "G")
    beside = (
        f"For H it is {_text(in_h, '%')}, and for G {_text(in_g, '%')}. With the exact bound in place of (64), G gives "
        f"{_text(tolerates('CI', 'G'), '%')}, though SDR keeps its loose (57). In power itself, CI with errors in H "
        f"needs {_text(_median_ratio(found['CI in H'], found['SDR in H']))} of what SDR does."
    )
    return Finding(smallest([in_h, in_g]), beside)


def errors_in_f_cost_least(data: Data, scenario: Scenario, seed: int) -> Finding:
    found = _at_stated_bound(data)

    def least(method: str, in_g: str) -> Estimate:
        others = np.minimum(found[f"{method} in H"], found[f"{in_g} in G"])
        return _cheaper(found[f"{method} in F"], others, jointly(2))

    sdr, ci = least("SDR", "SDR"), least("CI", robust.PRINTED)
    beside = (
        f"For SDR it is {_text(sdr, '%')}, and for CI {_text(ci, '%')}. With the exact bound for (64), CI gives "
        f"{_text(least('CI', 'CI'), '%')}. Errors in G cost nothing wherever the INR limit is slack."
    )
    return Finding(smallest([sdr, ci]), beside)


class Rule(NamedTuple):
    statement: str
    figure: str
    find: Callable[[Data, Scenario, int], Finding]
    reading: str
    unit: str = ""
    least: float = -math.inf
    most: float = math.inf


RULES = (
    Rule(
        "QPSK CI needs under half of SDR's power",
        "3",
        half_the_power,
        "The median over channels of CI's power, averaged over a frame, divided by SDR's; the largest over Γ.",
        most=0.5,
    ),
    Rule(
        "Power falls as the INR limit rises",
        "4",
        power_falls,
        "The median of a channel's power at R = 30 dB over that at -5 dB; the largest of the six curves. "
        "One rise on any draw would refute it.",
        most=1,
    ),
    Rule(
        "Algorithm 1 is within 0.05 mW of the conic solver",
        "5",
        algorithm_agrees,
        'The mean absolute difference in power at K = 6. The paper says "M = 6" of a figure that sweeps K.',
        unit=" mW",
        most=0.05,
    ),
    Rule(
        "Algorithm 1 saves about 90% of SDR's time",
        "6",
        algorithm_saves_time,
        "The share of CPU time, summed over K, that gradient-projection on P3 saves against sdr on P0, one problem "
        "a call. Saving more than the paper says counts as holding.",
        unit="%",
        least=85,
    ),
    Rule(
        "SDR needs 4 dB more radar SNR at P_D = 0.9",
        "7",
        sdr_needs_more_snr,
        "The distance between the simulated mean curves at P_D = 0.9, on the draws that both methods solve.",
        unit=" dB",
        least=3,
        most=5,
    ),
    Rule(
        "Simulated and asymptotic P_D agree",
        "7",
        detection_agrees,
        "The largest gap in mean P_D between the simulation and (46) as printed, at the same false-alarm "
        "probability, over SNR and both methods.",
        most=0.05,
    ),
    Rule(
        "CI gives the lower RMSE",
        "9",
        ci_has_lower_rmse,
        "CI's mean RMSE over SDR's, pooled over every Γ and budget, on the draws that both methods solve.",
        most=1,
    ),
    Rule(
        "CI tolerates channel errors better",
        "10",
        ci_tolerates_errors,
        "The share of draws on which errors of δ² = 2e-4 multiply CI's power by less than SDR's, with the designs as "
        "printed; the smaller of H alone and G alone. Errors in F raise both methods' noise alike.",
        unit="%",
        least=50,
    ),
    Rule(
        "Errors in F cost least",
        "10",
        errors_in_f_cost_least,
        "The share of draws on which errors of δ² = 2e-4 cost less power in F than in H and than in G, with the "
        "designs as printed; the smaller of SDR and CI.",
        unit="%",
        least=50,
    ),
)


def _needs(rule: Rule) -> str:
    if rule.least == -math.inf:
        return f"under {rule.most:g}{rule.unit}"
    return f"over {rule.least:g}{rule.unit}" if rule.most == math.inf else f"{rule.least:g} to {rule.most:g}{rule.unit}"


def judge(results: Mapping[str, tuple[Data, Scenario]], seed: int) -> tuple[Claim, ...]:
    """The claims that rest on the figures at hand."""
    claims = []
    for rule in RULES:
        if rule.figure in results:
            found, beside, refuted = rule.find(*results[rule.figure], seed)
            said = FAILS if refuted else verdict(found, rule.least, rule.most)
            numbers = float(found.value), float(found.low), float(found.high)
            about = rule.statement, rule.figure, rule.reading, _needs(rule)
            claims.append(Claim(*about, *numbers, rule.unit.strip(), said, beside))
    return tuple(claims)
