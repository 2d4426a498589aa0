"""Verdicts follow the data: on made-up worlds whose truth is known, each claim goes either way."""

import numpy as np
import pytest
from scipy.special import expit

from cicore.experiments import records
from cicore.experiments.claims import RULES, Finding, judge, verdict
from cicore.experiments.figures import algorithm, power, robust, sensing
from cicore.radar import Estimate


def near(centre, draws, points):
    return centre * np.random.default_rng(int(1e6 * np.mean(centre))).lognormal(0, 0.01, (draws, points))


def powers(ratio, draws):
    sdr = near(100.0, 100 * draws, len(power.SINR_GRID_DB))  # means are over groups of 100
    ci = sdr * near(np.where(np.equal(power.SINR_GRID_DB, 20), ratio, 0.3), *sdr.shape)  # one point decides
    return {"SDR": sdr, "CI, QPSK": ci}


def trade_off(fall, draws):
    curve = near(100.0, draws, 1) * np.geomspace(1, fall, len(power.INR_GRID_DB))
    return {f"{label} at {sinr} dB": curve.copy() for label in power.STYLES for sinr in power.SINRS_DB}


def accuracy(gap, draws):
    conic, users = near(500.0, draws, 7), np.tile(np.arange(2.0, 9), (draws, 1))
    apart = near(np.where(users[0] == 6, gap, 1.0), draws, 7)  # one point decides
    return {algorithm.CONIC: conic, algorithm.ALGORITHM: conic - apart, "users": users}


def timing(saved, draws):
    times = {
        algorithm.MODELLED: 1.0,
        algorithm.SDR: 0.1,
        algorithm.ALGORITHM: 1 - saved / 100,
        algorithm.DUALITY: 0.001,
    }
    return {f"{label} time": near(seconds, draws, 7) for label, seconds in times.items()}


def detection(draws, shift=0.0, bias=0.0):
    data = {"Both": np.ones((draws, 1)), "SDR": np.ones((draws, 1))}
    for method, middle in (("CI", 3.0), ("SDR", 3.0 + shift)):
        curve = expit((np.array(sensing.SNR_GRID_DB) - near(middle, draws, 1)) / 2)
        kinds = (*sensing.KINDS, "lax", "held", "shared", "searched", "searched at 13.5", "printed at 13.5")
        data |= {f"{method} {kind}": curve for kind in kinds}
        data[f"{method} printed"] = curve + bias * (method == "SDR")
    return data


def targets(draws, fall=0.5, ratio=1.2):
    """Every other draw cannot meet the highest target."""
    curve = 0.6 * np.append(np.geomspace(1, fall, len(sensing.SINR_GRID_DB) - 1), fall)
    levels = {"CI": ratio * curve, "SDR": curve}
    kinds = (*sensing.KINDS, "shared")
    data = {f"{m} {kind}": near(level, draws, len(curve)) for m, level in levels.items() for kind in kinds}
    for values in data.values():
        values[1::2, -1] = np.nan
    return data | {"Both": np.nan_to_num(data["CI simulated"], nan=np.inf)}


def angles(ratio, draws):
    levels = {"CI": ratio, "SDR": 1.0}
    kinds = ("RMSE", "shared", "lax", "held")
    one = {f"{m} {kind}": near(level, draws, 8) for m, level in levels.items() for kind in kinds}
    return {f"{name} at {budget} dBm": values for name, values in one.items() for budget in sensing.BUDGETS_DBM}


def errors(draws, in_h=1.4, printed=1.2, in_f=1.1):
    costs = {"SDR in H": 2, "SDR in G": 1.5, "SDR in F": in_f, "CI in H": in_h, "CI in G": 1.15, "CI in F": 1.05}
    costs |= {f"{robust.PRINTED} in G": printed, "SDR, no errors": 1, "CI, no errors": 1}
    levels = {name: np.multiply(cost, 50.0 if name.startswith("CI") else 100.0) for name, cost in costs.items()}
    return {name: near(level, draws, len(robust.DELTA_SQUARED_GRID)) for name, level in levels.items()}


# For each claim: its world, a setting at which it is true, one at which it is false, and what is then measured.
WORLDS = [
    (powers, 0.45, 0.55, (0.45, 0.55)),
    (trade_off, 0.5, 1.0, (0.5, 1.0)),
    (accuracy, 0.04, 0.06, (0.04, 0.06)),
    (timing, 90, 80, (90, 80)),
    (lambda shift, draws: detection(draws, shift=shift), 4.0, 6.0, (4.0, 6.0)),
    (lambda bias, draws: detection(draws, bias=bias), 0.03, 0.08, (0.03, 0.08)),
    (lambda fall, draws: targets(draws, fall=fall), 0.5, 1.1, (0.5, 1.1)),
    (lambda ratio, draws: targets(draws, ratio=ratio), 1.2, 0.9, (1.2, 0.9)),
    (angles, 0.9, 1.1, (0.9, 1.1)),
    (lambda cost, draws: errors(draws, in_h=cost, printed=cost), 1.2, 2.4, (100, 0)),
    (lambda in_f, draws: errors(draws, in_f=in_f), 1.1, 1.7, (100, 0)),
]
CASES = [pytest.param(rule, *world, id=rule.statement) for rule, world in zip(RULES, WORLDS, strict=True)]


def judged(rule, data):
    return next(claim for claim in judge({rule.readings[0].figure: data}) if claim.statement == rule.statement)


@pytest.mark.parametrize(("rule", "world", "true", "false", "measured"), CASES)
def test_a_claim_holds_where_it_is_true_and_not_where_it_is_false(rule, world, true, false, measured):
    claims = [judged(rule, world(setting, 40)) for setting in (true, false)]
    assert [claim.verdict for claim in claims] == ["holds", "does not hold"]
    assert [claim.value for claim in claims] == pytest.approx(measured, rel=0.02)


@pytest.mark.parametrize(("rule", "world", "true", "false", "measured"), CASES)
def test_one_draw_decides_nothing(rule, world, true, false, measured):
    assert [judged(rule, world(setting, 1)).verdict for setting in (true, false)] == ["undecided"] * 2


@pytest.mark.parametrize(("rule", "world", "true", "false", "measured"), CASES)
def test_nothing_is_decided_when_every_solve_failed(rule, world, true, false, measured):
    data = {name: np.full_like(values, np.nan) for name, values in world(true, 40).items()}
    assert judged(rule, data).verdict == "undecided"


@pytest.mark.parametrize("costs", [{"printed": 1.8}, {"in_h": [2.4] * 4 + [1.4] * 3}], ids=["channel", "bound"])
def test_tolerance_of_errors_holds_in_part_if_it_depends_on_the_channel_or_the_bound(costs):
    claim = judged(RULES[-2], errors(40, **costs))
    assert claim.verdict == "holds in part"
    assert {other.verdict for other in claim.others} == {"holds", "does not hold"}


def test_one_rise_in_power_refutes_that_power_falls():
    data = trade_off(0.5, 40)
    data["SDR at 20 dB"][7, 3] *= 1.5
    assert judged(RULES[1], data).verdict == "does not hold"


def test_an_infeasible_draw_is_shown_as_left_out_of_a_mean_and_counts_against_its_method_in_a_median():
    data = powers(0.3, 40)
    data["CI, QPSK"][:3200] = np.inf
    claim = judged(RULES[0], data)
    assert (claim.draws, claim.verdict) == (800, "holds")
    assert (claim.others[-1].draws, claim.others[-1].verdict) == (4000, "does not hold")


def test_a_radar_claim_counts_only_the_draws_that_both_methods_solve():
    data = {name: values.copy() for name, values in detection(40, shift=4.0).items()}
    for name in ("Both", "CI simulated"):
        data[name][:15] = np.nan
    assert [judged(rule, data).draws for rule in RULES[4:6]] == [25, 25]


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(3.5, 4.5, "holds"), (2, 4, "undecided"), (4, 6, "undecided"), (0, 9, "undecided"), (1, 2, "does not hold")],
)
def test_a_verdict_rests_on_the_interval_and_not_the_value(low, high, expected):
    assert verdict(Estimate((low + high) / 2, low, high), 3, 5) == expected


def test_a_saving_far_below_zero_is_shown_as_a_multiple():
    slower, faster = (Finding("6", "", *ends, "%", 42, "") for ends in ((-5800, -6100, -5400), (92, 91, 93)))
    assert records.cells(slower)[3:5] == ["59 times as long", "55 to 62"]
    assert records.cells(faster)[3:5] == ["92%", "91 to 93"]
