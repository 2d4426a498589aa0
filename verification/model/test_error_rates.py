"""Symbol error rates against textbooks and against simulation, and the decisions that they describe."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import cicore
from verification.oracles.constellations import constellations, grid, ring, scaled
from verification.oracles.radar import gaussian, plausible, reals, seeds

pytestmark = pytest.mark.filterwarnings("error")
ALONE, TRIALS = cicore.Link([[1.0]]), 5000


def simulated(rng, points, sent, heard, noise):
    """The share of wrong decisions of one user, who picks the nearest point."""
    samples = heard + math.sqrt(noise) * gaussian(rng, TRIALS)
    return np.mean(np.abs(points[np.abs(samples[:, None] - points).argmin(1)] - sent) > 1e-9)


def craig(order, depth):
    """The error rate of PSK on its point, at this depth from each edge, in noise of power 1."""

    def integrand(angle):
        return math.exp(-((depth / math.sin(angle)) ** 2)) / math.pi

    return integrate.quad(integrand, 0, math.pi - math.pi / order, epsabs=0, epsrel=1e-11, points=[math.pi / 2])[0]


def noisy_link(rng):
    """Three users at the scale of a link budget, with unlike noises, and what they hear besides the base station."""
    H, F, own = 1e-6 * gaussian(rng, 3, 3), 1e-6 * gaussian(rng, 2, 3), 1e-12 * rng.uniform(0.2, 2, 3)
    return cicore.Link(H, None, F, radar_power=0.3, user_noise=own), own + 0.3 * (np.abs(F) ** 2).sum(0)


@given(seeds, st.sampled_from([2, 3, 4, 8, 16]), reals(-4, 4), reals(0, 3))
def test_psk_errs_as_often_as_in_a_simulation_at_any_offset_and_wherever_it_is_received(seed, order, offset, spread):
    rng, points = np.random.default_rng(seed), ring(order, offset=offset)
    (link, noise), sent = noisy_link(rng), rng.choice(points, 3)
    heard = np.sqrt(noise) * (2 * sent + spread * gaussian(rng, 3))
    rates = cicore.symbol_error_rate(link, sent, np.linalg.solve(link.H.T, heard), order=order)
    unit = np.sqrt(noise)
    assert plausible([simulated(rng, points, sent[i], heard[i] / unit[i], 1.0) for i in range(3)], TRIALS, rates)


@given(seeds, constellations(), reals(0, 3))
def test_any_constellation_errs_as_often_as_in_a_simulation_of_receivers_that_divide_by_their_gain(
    seed, points, spread
):
    rng = np.random.default_rng(seed)
    (link, noise), index = noisy_link(rng), rng.integers(len(points), size=3)
    gain, unit = 4 * np.sqrt(noise) * np.exp(gaussian(rng, 3)), scaled(points)
    heard = gain * unit[index] + spread * np.sqrt(noise) * gaussian(rng, 3)
    x = np.linalg.solve(link.H.T, heard)
    rates = cicore.symbol_error_rate(link, unit[index], x, constellation=unit, gain=gain)
    found = [simulated(rng, unit, unit[index[i]], heard[i] / gain[i], noise[i] / abs(gain[i]) ** 2) for i in range(3)]
    assert plausible(found, TRIALS, rates)


@pytest.mark.parametrize("order", [2, 4, 8, 1024])
@pytest.mark.parametrize("depth", [0.1, 3, 25])
def test_psk_on_its_point_has_craigs_error_rate_even_far_below_rounding(order, depth):
    expected = craig(order, depth)
    x = [1j * depth / math.sin(math.pi / order)]
    for modulation in ({"order": order}, {"constellation": 1j * ring(order)}):
        assert cicore.symbol_error_rate(ALONE, [1j], x, **modulation) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("side", [2, 4, 16])
@pytest.mark.parametrize("noise", [30.0, 1.0, 0.004])
def test_square_qam_at_the_scale_given_has_the_textbook_error_rate(side, noise):
    points = grid(side, side)[:, None] * np.exp(0.4j)
    rates = cicore.symbol_error_rate(cicore.Link([[1.0]], user_noise=noise), points, points, constellation=points)
    one_axis = 2 * (1 - 1 / side) * stats.norm.sf(math.sqrt(2 / noise))
    assert rates.mean() == pytest.approx(one_axis * (2 - one_axis), rel=1e-9, abs=0)


def test_silence_is_decided_by_chance_and_a_missing_design_has_no_error_rate():
    x = [[0.0], [np.nan]]
    for order in (2, 3, 8):
        np.testing.assert_allclose(cicore.symbol_error_rate(ALONE, [1], x, order=order), [[1 - 1 / order], [np.nan]])
    rates = cicore.symbol_error_rate(ALONE, [1 + 1j], x, constellation=grid(4, 4), gain=[[1e3], [np.nan]])
    np.testing.assert_allclose(rates, [[0.75], [np.nan]])


@given(seeds, st.one_of(st.sampled_from([2, 4, 8]), constellations()), reals(-5, 25))
def test_a_symbol_in_its_constructive_region_has_no_higher_an_error_rate_than_at_the_corner(seed, points, sinr_db):
    modulation = {"order": points} if isinstance(points, int) else {"constellation": points}
    link, sinr = cicore.rayleigh(3, 3, 2, seed=seed), 10 ** (sinr_db / 10)
    sent = cicore.random_symbols(points, (10, 3), seed=seed)
    problem = cicore.CIPowerMin(link, sent, sinr=sinr, **modulation)
    gain = np.sqrt(sinr * link.effective_noise)
    designs = cicore.solve(problem).x, np.linalg.solve(link.H.T, (gain * problem.symbols).T).T
    inside, corner = (cicore.symbol_error_rate(link, sent, x, gain=gain, **modulation) for x in designs)
    # A solver's slack of 1e-6 in the depth h moves exp(−h²) by 2e-6·h², and h² is at most the SINR.
    assert (inside <= corner * (1 + 1e-5 * (1 + sinr))).all()


def test_each_user_errs_at_the_rate_of_its_own_order():
    rates = cicore.symbol_error_rate(cicore.Link(np.eye(3)), [1, 1, 1], [2, 2, 2], order=[2, 8, 4])
    one_edge = stats.norm.sf(2)
    assert rates == pytest.approx(
        [stats.norm.sf(8**0.5), craig(8, 2 * math.sin(math.pi / 8)), one_edge * (2 - one_edge)]
    )


def rate_of_16qam(half_spacing, noise):
    one_axis = 1.5 * stats.norm.sf(half_spacing / math.sqrt(noise / 2))
    return one_axis * (2 - one_axis)


@pytest.mark.parametrize("size", [1, 0.1**0.5, 0.3, 1e-3])
def test_a_beamformers_gain_multiplies_the_points_as_given_and_a_ci_threshold_those_at_a_mean_power_of_1(size):
    points, gain = size * grid(4, 4)[:, None], 2j / size
    by_beam = [cicore.symbol_error_rate(ALONE, d, gain * d, constellation=points, gain=gain) for d in points]
    assert np.mean(by_beam) == pytest.approx(rate_of_16qam(2, 1))
    x = cicore.solve(cicore.CIPowerMin(ALONE, points, constellation=points, sinr=40.0)).x
    by_ci = cicore.symbol_error_rate(ALONE, points, x, constellation=points, gain=40**0.5)
    assert by_ci.mean() == pytest.approx(rate_of_16qam(2, 1), rel=1e-4)


def test_a_gain_that_may_be_meant_for_either_scale_is_pointed_out():
    points = grid(4, 4)[:, None]
    with pytest.warns(UserWarning, match="give the constellation at a mean power of 1"):
        cicore.symbol_error_rate(ALONE, points, 0.7 * points, constellation=points, gain=1)


@pytest.mark.parametrize("rate", [cicore.symbol_error_rate, cicore.bit_error_rate])
@pytest.mark.parametrize("sinr", [30, 48, 150, 5000])
def test_a_ci_design_for_qam_demands_its_gain_unless_that_is_1(rate, sinr):
    link, points = cicore.rayleigh(4, 4, seed=0).replace(user_noise=0.02), cicore.qam(16)
    sent = cicore.random_symbols(points, (20, 4), seed=1)
    x = cicore.solve(cicore.CIPowerMin(link, sent, constellation=points, sinr=sinr)).x
    mostly_wrong = sinr == 5000
    with pytest.warns(match="Pass their gain") if mostly_wrong else pytest.raises(cicore.InputError, match="got none"):
        rate(link, sent, x, constellation=points)
    x = x / math.sqrt(0.02 * sinr)
    assert (rate(link, sent, x, constellation=points) == rate(link, sent, x, constellation=points, gain=1)).all()


def test_qam_that_is_mostly_wrong_even_without_noise_is_pointed_out():
    points = cicore.qam(16)[:, None]
    with pytest.warns(UserWarning, match="Pass their gain"):
        cicore.symbol_error_rate(ALONE, points, 10j * points, constellation=points)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"symbols": [0.5]}, "symbols"),
        ({"x": [1, 2]}, "x: got shape"),
        ({"order": None}, "order and constellation"),
        ({"gain": [1, 2]}, "gain: got shape"),
        ({"gain": np.inf}, "gain"),
        ({"symbols": [[1]] * 3, "x": [[1]] * 2}, "batch axes"),
    ],
)
def test_bad_input_to_the_error_rate_is_refused_with_its_cause(changes, cause):
    with pytest.raises(cicore.InputError, match=cause):
        cicore.symbol_error_rate(ALONE, **{"symbols": [1], "x": [1], "order": 4} | changes)


@pytest.mark.parametrize(("order", "offset"), [(4, math.pi / 4), (8, math.pi / 8)])
@pytest.mark.parametrize(("slots", "noise"), [(1, 0.0), (100, 1.0)])
def test_textbook_psk_decodes_like_its_symbols_and_is_pointed_out_if_they_are_not_given(order, offset, slots, noise):
    link, sent = cicore.rayleigh(8, 4, seed=0), cicore.random_symbols(order, (slots, 4), seed=1, offset=offset)
    heard = cicore.received(link, cicore.solve(cicore.CIPowerMin(link, sent, order=order, sinr=200.0)).x)
    heard = heard + noise * gaussian(np.random.default_rng(2), slots, 4)
    assert (cicore.decode(heard, order, like=sent) == sent).all()
    np.testing.assert_allclose(cicore.decode(heard, order, like=sent[0, 0]), sent, atol=1e-12)
    with pytest.warns(UserWarning, match="like=symbols"):
        cicore.decode(heard, order)


@pytest.mark.parametrize("count", [1, 4, 10_000])
def test_the_right_offset_gives_no_warning_however_strong_the_noise(count):
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="error"):
        for amplitude in np.linspace(0, 5, 50):
            decided = cicore.decode(amplitude + gaussian(rng, count), 4)
            np.testing.assert_allclose(decided**4, 1)


@pytest.mark.parametrize("points", [4, cicore.qam(16)], ids=["PSK", "QAM"])
def test_an_infeasible_member_decodes_to_nan_and_leaves_the_others_intact(points):
    sent = cicore.random_symbols(points, (3, 2), seed=0)
    heard = sent * [[1], [np.nan], [1]]
    np.testing.assert_array_equal(cicore.decode(heard, points), heard)
    with pytest.raises(cicore.InputError, match="received"):
        cicore.decode([np.inf], points)


def test_each_user_draws_and_decodes_its_own_order():
    orders, sent = [8, 4, 2], cicore.random_symbols([8, 4, 2], (300, 3), seed=0)
    for user, order in enumerate(orders):
        hits = np.abs(sent[:, user, None] - ring(order)) < 1e-12
        assert hits.any(1).all()
        assert plausible(hits.mean(0), 300, 1 / order)
    turned = np.abs(cicore.decode(sent * np.exp(0.5j), orders, like=1) - sent) > 1e-9
    assert (turned == [True, False, False]).all()
    with pytest.raises(cicore.InputError, match="one for each user"):
        cicore.decode(sent, [4, 4])
