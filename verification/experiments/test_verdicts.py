"""The rule by which intervals become verdicts, and how a finding is shown."""

import math

import pytest

from cicore.experiments import records
from cicore.experiments.measures import Measured
from cicore.experiments.verdicts import ClaimCase, ClaimReading, Finding, Rule, judge, verdict
from cicore.radar import Estimate

INSIDE, OUTSIDE, ACROSS = Estimate(4, 3.5, 4.5), Estimate(1, 0.5, 2), Estimate(4, 2, 6)
UNKNOWN = Estimate(math.nan, -math.inf, math.inf)


def case(estimate, part="3", draws=10):
    return ClaimCase(part, lambda data, confidence: Measured(estimate, draws))


def judged(*cases, missing=()):
    return judge([Rule("It is 4", ClaimReading("Some", cases), unit="dB", least=3, most=5)], {"3": {}}, missing)


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(3.5, 4.5, "holds")]
    + [(*ends, "undecided") for ends in ((2, 4), (4, 6), (0, 9), (3, 4), (4, 5))]
    + [(*ends, "does not hold") for ends in ((1, 2), (1, 3), (5, 6))],
)
def test_a_verdict_rests_on_the_interval_and_not_the_value(low, high, expected):
    assert verdict(Estimate((low + high) / 2, low, high), 3, 5) == expected


def test_an_interval_need_not_end_on_the_side_where_the_range_does_not():
    assert verdict(Estimate(1, -math.inf, 2), -math.inf, 3) == verdict(Estimate(4, 4, math.inf), 3, math.inf) == "holds"
    assert verdict(Estimate(math.nan, 3.5, 4.5), 3, 5) == "undecided"


@pytest.mark.parametrize(
    ("estimates", "expected"),
    [
        ((INSIDE, INSIDE), "holds"),
        ((OUTSIDE, OUTSIDE), "does not hold"),
        ((OUTSIDE, ACROSS, INSIDE), "holds in part"),
        ((INSIDE, ACROSS), "undecided"),
        ((OUTSIDE, ACROSS), "undecided"),
        ((INSIDE, UNKNOWN), "undecided"),
    ],
)
def test_a_claim_holds_in_part_just_if_it_surely_holds_in_one_case_and_surely_fails_in_another(estimates, expected):
    assert judged(*map(case, estimates))[0].verdict == expected


def test_several_cases_are_shown_as_their_mean_their_span_and_their_counts():
    (claim,) = judged(case(INSIDE), case(OUTSIDE, draws=30), case(UNKNOWN), case(INSIDE))
    assert (claim.statement, claim.reading) == ("It is 4", "Some (of 4 cases, it holds in 2 and fails in 1)")
    assert records.cells(claim) == ["3", "30", "3 to 5 dB", "3 dB", "0.5 to 4.5", "holds in part"]


def test_two_cases_are_counted_too():
    assert judged(case(INSIDE), case(ACROSS))[0].reading == "Some (of 2 cases, it holds in 1 and fails in 0)"


def test_the_intervals_of_several_cases_hold_jointly():
    levels = []
    judged(*[ClaimCase("3", lambda data, confidence: levels.append(confidence) or Measured(INSIDE, 1))] * 5)
    assert levels == pytest.approx([0.99] * 5)


def test_a_claim_needs_its_first_case_and_leaves_out_others_that_were_not_measured():
    assert judged(case(INSIDE, "4"), case(INSIDE)) == judged(case(INSIDE, "3-more"), missing=["3-more"]) == ()
    (claim,) = judged(case(INSIDE), case(OUTSIDE, "4"), case(OUTSIDE, "3-more"), missing=["3-more"])
    assert (claim.reading, claim.verdict) == ("Some", "holds")


def test_a_saving_far_below_zero_is_shown_as_a_multiple():
    slower, faster = (Finding("6", "", *ends, "%", 42, "") for ends in ((-5800, -6100, -5400), (92, 91, 93)))
    assert records.cells(slower)[3:5] == ["59 times as long", "55 to 62"]
    assert records.cells(faster)[3:5] == ["92%", "91 to 93"]
