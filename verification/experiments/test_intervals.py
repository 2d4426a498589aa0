"""The intervals keep their stated level, and a failed solve never narrows one."""

import math

import numpy as np
import pytest
from scipy import stats

from cicore.experiments import intervals
from cicore.radar import Estimate

RUNS = 1000
FEWEST_COVERING = stats.binom.ppf(1e-4, RUNS, 0.95)
"""A true 95% interval covers less often than this in one seed of 10,000."""


def covering(estimates, truth):
    return sum(each.low <= truth <= each.high for each in estimates)


@pytest.mark.parametrize("size", [6, 25, 200])
def test_the_median_is_covered_where_no_mean_exists_and_a_third_of_draws_are_infeasible(size):
    uniform = np.random.default_rng(1).random((RUNS, size))
    samples = np.where(uniform < 1 / 3, np.inf, 1 / (uniform - 1 / 3))
    assert covering(map(intervals.median, samples), 6.0) >= FEWEST_COVERING


def test_the_median_of_a_hundred_lies_between_the_tabulated_40th_and_61st():
    found = intervals.median(np.random.default_rng(2).permutation(np.arange(1.0, 101)))
    assert (found.value, found.low, found.high) == (50.5, 40, 61)


def test_five_draws_cannot_bound_a_median():
    found = intervals.median(np.arange(5.0))
    assert (found.value, found.low, found.high) == (2, -math.inf, math.inf)


def test_a_median_is_infinite_when_most_draws_are_infeasible():
    assert intervals.median(np.array([1.0, 2.0, np.inf, np.inf, np.inf])).value == math.inf


@pytest.mark.parametrize("hidden", [-1e9, 0.0, 1e9])
def test_the_interval_of_a_median_holds_whatever_the_failed_draws_were(hidden):
    values = np.random.default_rng(3).normal(size=60)
    known, unknown = (intervals.median(np.append(values, [fill] * 7)) for fill in (hidden, np.nan))
    assert -math.inf < unknown.low <= known.low <= known.high <= unknown.high < math.inf


def test_the_interval_of_a_mean_is_students():
    values = np.random.default_rng(4).normal(size=9)
    found = intervals.mean(values)
    assert (found.low, found.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_a_ratio_of_paired_means_is_covered_and_gains_from_the_pairing():
    rng = np.random.default_rng(5)
    bottom = rng.gamma(4, size=(RUNS, 200))
    found = list(map(intervals.ratio_of_means, bottom * rng.uniform(0.4, 0.6, bottom.shape), bottom))
    assert covering(found, 0.5) >= FEWEST_COVERING
    assert max(each.high - each.low for each in found) < 0.03  # unpaired, it would be 0.1


def test_a_ratio_of_means_on_unlike_draws_is_covered_and_no_wider_than_its_spread():
    rng = np.random.default_rng(7)
    values = rng.uniform(1, 3, size=(RUNS, 400))
    top, bottom = np.where(values < 2, values, np.nan), np.where(values < 2.6, values, np.nan)
    found = list(map(intervals.unpaired_ratio_of_means, top, bottom))
    assert covering(found, 1.5 / 1.8) >= FEWEST_COVERING
    spread = np.std([each.value for each in found])
    assert np.mean([each.high - each.low for each in found]) == pytest.approx(2 * 1.96 * spread, rel=0.1)


def test_a_share_counts_failed_draws_against_each_end():
    found = intervals.share(np.array([1.0] * 12 + [0.0] * 5 + [np.nan] * 3))
    assert found.low == pytest.approx(stats.binomtest(12, 20).proportion_ci().low)
    assert found.high == pytest.approx(stats.binomtest(15, 20).proportion_ci().high)


def test_no_errors_seen_still_leaves_room_for_some():
    found = intervals.rate(np.zeros(10), trials=100)
    assert (found.value, found.low, found.high) == pytest.approx((0, 0, 1 - 0.025 ** (1 / 1000)))


def test_a_rate_is_covered_when_channels_differ_more_than_trials_do():
    rng = np.random.default_rng(6)
    rates = rng.binomial(100, rng.random((RUNS, 40))) / 100
    assert covering((intervals.rate(row, 100) for row in rates), 0.5) >= FEWEST_COVERING


def test_the_bootstrap_of_a_mean_agrees_with_theory_and_needs_enough_rows():
    values = np.random.default_rng(7).normal(size=400)
    found = intervals.bootstrap(np.mean, values, seed=0)
    assert found.high - found.low == pytest.approx(2 * 1.96 * values.std() / 20, rel=0.1)
    assert intervals.bootstrap(np.mean, values[:5], seed=0).high == math.inf


def test_the_largest_of_ten_equal_means_is_covered():
    samples = np.random.default_rng(8).normal(size=(RUNS, 10, 8))
    found = (intervals.largest([intervals.mean(row, intervals.jointly(10)) for row in run]) for run in samples)
    assert covering(found, 0.0) >= FEWEST_COVERING


def test_a_point_without_data_leaves_the_largest_unbounded_above():
    found = intervals.largest([Estimate(1.0, 0.5, 1.5), intervals.mean(np.empty(0))])
    assert (found.value, found.low, found.high) == (1.0, 0.5, math.inf)
