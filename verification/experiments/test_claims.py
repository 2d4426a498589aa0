"""On made-up worlds, each reading measures what it says, and each range ends where it should."""

import copy

import numpy as np
import pytest

from cicore.experiments.claims import RULES
from cicore.experiments.verdicts import judge
from verification.experiments import worlds

BY_STATEMENT = {rule.statement: rule for rule in RULES}
HALF_POWER, FALLS, FAR_BETTER, ACCURATE, SAVES, EFFICIENT, GAIN, AGREE, PD_FALLS, TRADES, RMSE, TOLERATES, F_LEAST = (
    next(statement for statement in BY_STATEMENT if words in statement)
    for words in (
        *("half of", "Power falls", "practical", "0.05 mW", "90%", "CVX on P3", "4 dB"),
        *("agree", "P_D falls", "trades", "RMSE", "tolerates", "in F"),
    )
)


def judged(statement, results, missing=(), readings=slice(None)):
    rule = copy.copy(BY_STATEMENT[statement])
    rule.readings = rule.readings[readings]
    return judge([rule], results, missing)[0]


def first(statement, results):
    return judged(statement, results, readings=slice(1))


# For each claim: its world, the values at which the claim is just true, and those at which it is false.
EDGES = {
    HALF_POWER: (worlds.against_targets, [0.49, 0.01], [0.51]),
    FALLS: (worlds.trade_off, [0.99, 0.01], [1.0]),
    FAR_BETTER: (worlds.against_limits, [0.49, 0.01], [0.51]),
    ACCURATE: (worlds.accuracy, [0.049, 0], [0.051]),
    SAVES: (worlds.timing, [85.1, 99.9], [84.9, -90]),
    EFFICIENT: (lambda saved, **sizes: worlds.timing(on_p3=saved, **sizes), [50.1, 99.9], [49.9, -90]),
    GAIN: (worlds.distances, [3.1, 4.9], [2.9, 5.1, 0, -4]),
    AGREE: (worlds.agreement, [0.049, 0], [0.051]),
    PD_FALLS: (worlds.falling, [0.99, 0.01], [1.01]),
    TRADES: (worlds.detecting, [1.01, 2], [0.99]),
    RMSE: (worlds.angles, [0.99, 0.01], [1.01]),
    TOLERATES: (lambda share, **sizes: worlds.tolerating(share, share, **sizes), [53, 100], [47]),
    F_LEAST: (lambda share, **sizes: worlds.errors_in_f(share, share, **sizes), [53, 95], [47]),
}
each_claim = pytest.mark.parametrize("statement", BY_STATEMENT)


@each_claim
def test_a_claim_holds_just_inside_its_range_and_not_just_outside(statement):
    world, true, false = EDGES[statement]
    claims = [first(statement, world(value)) for value in true + false]
    assert [claim.verdict for claim in claims] == ["holds"] * len(true) + ["does not hold"] * len(false)
    assert [claim.value for claim in claims] == pytest.approx(true + false, rel=0.01, abs=1e-9)


@each_claim
def test_a_claim_is_shown_with_its_figure_and_its_range(statement):
    shown = {
        HALF_POWER: ("3", "under 0.5"),
        FALLS: ("4", "under 1"),
        FAR_BETTER: ("4", "under 0.5"),
        ACCURATE: ("5", "under 0.05 mW"),
        SAVES: ("6", "over 85%"),
        EFFICIENT: ("6", "over 50%"),
        GAIN: ("7", "3 to 5 dB"),
        AGREE: ("7", "under 0.05"),
        PD_FALLS: ("8", "under 1"),
        TRADES: ("8", "over 1"),
        RMSE: ("9", "under 1"),
        TOLERATES: ("10", "over 50%"),
        F_LEAST: ("10", "over 50%"),
    }
    claim = first(statement, READINGS[statement][0])
    assert (claim.figure, claim.needs) == shown[statement]


@each_claim
def test_one_draw_decides_nothing(statement):
    world, true, false = EDGES[statement]
    for value in (true[0], false[0]):
        results = {figure: {name: each[:1] for name, each in data.items()} for figure, data in world(value).items()}
        claim = judged(statement, results)
        assert {finding.verdict for finding in (claim, *claim.others)} == {"undecided"}


@each_claim
def test_nothing_is_decided_when_every_solve_failed(statement):
    world, true, _ = EDGES[statement]
    results = {figure: {name: np.nan * each for name, each in data.items()} for figure, data in world(true[0]).items()}
    claim = judged(statement, results)
    assert {finding.verdict for finding in (claim, *claim.others)} == {"undecided"}


SHARES = 30 + 5 * np.arange(12)  # at δ² = 0.5, 1, 2, 4, 10, 20 and 40 × 10⁻⁴, and then at Γ = 10, 15 … 30 dB
LIMIT_RATIOS = np.array([[0.1], [0.3]]) + (worlds.LIMITS + 5) ** 2 / 1000
OWN = "Each method on its own feasible draws"
KEPT = "(CI keeps 50.0% of the channels, and SDR 75.0%)"

# For each claim: a world, and for each of its readings some of its words and the value that it must find there.
READINGS = {
    HALF_POWER: (
        worlds.against_targets(worlds.TARGETS**2 / 1000),
        {
            "every Γ (of 11 cases, it holds in 7 and fails in 4)": 0.44,
            "10 dB": 0.1,
            "20 dB": 0.4,
            "30 dB": 0.9,
            "1,000 channels, at Γ = 20": 0.4 * 12 / 11,
            "median channel, at Γ = 20": 0.4 * 10 / 11,
        },
    ),
    FALLS: (worlds.trade_off(0.4, flattest="CI, 8PSK at 20 dB"), {"flattest": 0.4}),
    FAR_BETTER: (
        worlds.against_limits(LIMIT_RATIOS),
        {"every R and both Γ": LIMIT_RATIOS.mean(), "at most 0 dB": 0.2125, "10 dB": 0.425, "30 dB": 1.425},
    ),
    ACCURATE: (worlds.accuracy(0.5), {"nearest 6": 0.5, "worst K": 3}),
    SAVES: (worlds.timing(), {"P0 in CVXPY": 90, "smallest": 97.5, "largest": 82.5, "sdr": 20, "duality": -300}),
    EFFICIENT: (
        worlds.timing(on_p3=60, growth=2),
        {"holds in 1 and fails in 1": 60, "smallest": 90, "largest": 30, "Barzilai": 92, "conic": 30},
    ),
    GAIN: (worlds.distances(4), {"simulated": 4, "Like for like": -1, f"{OWN} {KEPT}": 2, "left out": 7, "held": 10}),
    AGREE: (
        worlds.agreement(0.03, worse="CI"),
        {"searched": 0.03, "13.5": 0.2, "Known angle, η": 0.12, "(46) assumes": 0.4, "exact formula": 0.15},
    ),
    PD_FALLS: (worlds.falling(0.8, flatter="CI"), {"flatter": 0.8}),
    TRADES: (
        worlds.detecting(1.1),
        {"simulated": 1.1, "Like for like": 1.4, OWN: 37 / 32, f"18 dB {KEPT}": 42 / 32, "as printed": 0.7},
    ),
    RMSE: (
        worlds.angles(1.1),
        {"RMSE": 1.1, "Like for like": 1.4, OWN: 40 / 32, f"24 dBm {KEPT}": 42 / 32, "left out": 0.7, "held": 0.5},
    ),
    TOLERATES: (
        worlds.tolerating(SHARES, SHARES + 1, SHARES + 2),
        {"in H and in G": 58}
        | {f"H, at δ² = {bound}": share for bound, share in ((0.0002, 40), (0.0004, 45), (0.001, 50), (0.004, 60))}
        | {"G, at δ² = 0.0002": 41, "G, at δ² = 0.004": 61, "(64), at δ² = 0.0002": 42, "(64), at δ² = 0.004": 62}
        | {"H, at Γ = 10": 65, "H, at Γ = 30": 85},
    ),
    F_LEAST: (
        worlds.errors_in_f(SHARES + np.tile([0, 0, 3], 4), SHARES + np.tile([3, 3, 0], 4), SHARES + 2),
        {"every δ²": 57.5, "0.0002": 40, "0.004": 60, "10 dB": 65, "30 dB": 85, "exact bound": 42},
    ),
}


@each_claim
def test_each_reading_finds_the_value_that_its_words_name(statement):
    results, expected = READINGS[statement]
    claim = judged(statement, results)
    for finding, (words, value) in zip((claim, *claim.others), expected.items(), strict=True):
        assert words in finding.reading
        assert finding.value == pytest.approx(value, rel=1e-6), finding.reading
        assert finding.low <= finding.value + 1e-9
        assert finding.high >= finding.value - 1e-9


@each_claim
def test_each_interval_is_wider_at_a_higher_confidence(statement):
    results = {figure: worlds.noisy(data) for figure, data in READINGS[statement][0].items()}
    for case in (reading.cases[0] for reading in BY_STATEMENT[statement].readings):
        loose, tight = (case.measure(results[case.figure], confidence=level).estimate for level in (0.99, 0.5))
        assert loose.high - loose.low > tight.high - tight.low


@pytest.mark.parametrize(
    ("statement", "world", "cases", "true", "false"),
    [
        (HALF_POWER, worlds.against_targets, (11,), 0.4, 0.6),
        (FAR_BETTER, worlds.against_limits, (2, 8), 0.4, 0.6),
        (TOLERATES, lambda shares: worlds.tolerating(*shares, draws=1), (2, 12), 90, 10),
        (F_LEAST, lambda shares: worlds.errors_in_f(*shares, draws=1), (2, 12), 90, 10),
    ],
)
def test_a_claim_that_fails_at_any_one_point_of_its_figures_holds_in_part(statement, world, cases, true, false):
    for case in np.ndindex(cases):
        values = np.full(cases, true)
        values[case] = false
        assert first(statement, world(values)).verdict == "holds in part", case


@pytest.mark.parametrize(
    ("statement", "part", "words"),
    [
        (GAIN, "7-shared", ["Like for like"]),
        (GAIN, "7-unpaired", [OWN]),
        (TRADES, "8-shared", ["Like for like"]),
        (TRADES, "8-unpaired", [OWN, "18 dB"]),
        (RMSE, "9-shared", ["Like for like"]),
        (RMSE, "9-unpaired", [OWN, "18 dB"]),
        (TOLERATES, "10-wider", ["δ² = 0.001", "δ² = 0.004"]),
        (F_LEAST, "11", ["at Γ = "]),
    ],
)
def test_a_folder_that_lacks_a_part_lacks_just_its_readings(statement, part, words):
    results, _ = READINGS[statement]
    kept = [other.reading for other in judged(statement, results, [part]).others]
    every = [reading.text for reading in BY_STATEMENT[statement].readings[1:]]
    assert kept != every
    assert [text.partition(" (CI keeps")[0].partition(" (of ")[0] for text in kept] == [
        text for text in every if not any(some in text for some in words)
    ]


def test_one_rise_in_power_refutes_that_power_falls():
    results = worlds.trade_off(0.5)
    curve = results["4"]["SDR at 20 dB"][7]
    for rise, verdict in ((1 + 3e-6, "holds"), (1 + 3e-5, "does not hold")):
        curve[4] = curve[3] * rise
        claim = first(FALLS, results)
        assert (claim.verdict, claim.draws) == (verdict, 40)
    assert (claim.value, claim.low, claim.high) == pytest.approx([rise] * 3, rel=1e-9)


def test_means_of_power_take_whole_groups_of_a_hundred_channels_or_a_thousand():
    results = worlds.against_targets(0.3) | worlds.against_limits(0.3)
    results = {figure: {name: each[50:] for name, each in data.items()} for figure, data in results.items()}
    claim = judged(HALF_POWER, results)
    assert (claim.draws, claim.others[3].draws, first(FAR_BETTER, results).draws) == (9900, 9000, 9900)


def test_an_infeasible_draw_is_shown_as_left_out_of_a_mean_and_counts_against_its_method_in_a_median():
    results = worlds.against_targets(0.3)
    results["3"]["CI, QPSK"][:8000] = results["3"]["SDR"][:1000] = np.inf
    claim = judged(HALF_POWER, results)
    assert (claim.draws, claim.verdict) == (2000, "holds")
    assert (claim.others[-1].draws, claim.others[-1].verdict) == (9000, "does not hold")


def test_algorithm_1_is_not_judged_where_both_find_no_answer_and_undecided_where_just_one_does():
    data = (results := worlds.accuracy(0.01))["5"]
    data["P3, conic"][:10] = data["P3, Algorithm 1"][:10] = np.inf
    assert (first(ACCURATE, results).verdict, first(ACCURATE, results).draws) == ("holds", 30)
    data["P3, conic"][10] = np.inf
    assert first(ACCURATE, results).verdict == "undecided"


@pytest.mark.parametrize("statement", [GAIN, AGREE, PD_FALLS, TRADES, RMSE])
def test_a_radar_verdict_counts_only_the_draws_that_both_methods_solve(statement):
    world, (true, *_), _ = EDGES[statement]
    (data,) = (results := world(true)).values()
    for name, values in data.items():
        values[:14] = 0.01 if name.startswith("SDR") else np.inf if name == "Both" else np.nan
    claim = first(statement, results)
    assert (claim.draws, claim.value) == (26, pytest.approx(true, rel=0.01))


def test_a_fall_in_detection_is_read_on_the_draws_that_meet_two_targets_or_more():
    results = worlds.falling(0.5)
    results["8"]["Both"][:3, 1:] = results["8"]["Both"][3:10, 2:] = np.inf
    assert first(PD_FALLS, results).draws == 37


def test_the_same_draws_give_the_same_resampled_interval():
    results = {"7": worlds.noisy(worlds.distances(4)["7"])}
    assert first(GAIN, results) == first(GAIN, results)


@pytest.mark.parametrize("extra", [14, -18])
def test_no_distance_is_read_from_a_curve_that_crosses_off_the_grid(extra):
    claim = first(GAIN, worlds.distances(extra))
    assert (claim.verdict, np.isnan(claim.value)) == ("undecided", True)


def test_a_method_that_keeps_under_twenty_of_its_own_draws_decides_nothing():
    results = worlds.distances(4)
    results["7"]["CI unpaired"][1] = np.nan
    own = judged(GAIN, results, readings=slice(2, 3))
    assert (own.draws, own.value, own.verdict) == (19, pytest.approx(2), "undecided")
