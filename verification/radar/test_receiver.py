"""The matched filter (36), the statistic (41), and its search over the angle."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import cicore
from cicore import radar
from verification.oracles.radar import RISK, Scene, gaussian, line, reals, response, scenes, seeds

FRONT = (-np.pi / 2, np.pi / 2)
RING = 0.4 * np.array([[np.cos(turn), np.sin(turn)] for turn in np.arange(5) * 2 * np.pi / 5])


def jammer(theta, positions, power):
    """Interference that arrives from one angle."""
    a = response(theta, positions)[0]
    return power * np.outer(a, a.conj())


@given(scenes())
def test_the_trace_and_vector_forms_of_the_statistic_agree(scene):
    Y, A = scene.null_outputs(5), response(scene.theta, scene.positions)
    weight = A.conj().T @ np.linalg.inv(scene.J + scene.noise * np.eye(scene.M))
    trace = np.abs(np.trace(Y @ weight, axis1=1, axis2=2)) ** 2 / np.trace(A @ weight).real
    found = radar.glrt(Y, scene.J, **scene.target).statistic
    assert_allclose(found, trace, rtol=1e-7, atol=1e-9)
    assert_allclose(found, scene.statistic(Y, [scene.theta])[:, 0], rtol=1e-7, atol=1e-9)


@given(scenes(least=3), reals(-3, 3), reals(0.1, 10))
def test_a_clean_echo_gives_back_its_angle_and_path_gain(scene, turn, power):
    alpha, S = np.sqrt(scene.noise) * np.exp(1j * turn), radar.orthogonal_waveform(scene.M, 12)
    Y = radar.matched_filter(alpha * np.sqrt(power) * response(scene.theta, scene.positions) @ S, S)
    found = radar.glrt(Y, scene.J, energy=12 * power, **scene.array)
    assert_allclose(found.theta, scene.theta, atol=1e-9)
    assert_allclose(found.alpha, alpha, rtol=1e-7)


def assert_global_maximum(scene, sector, angles):
    Y = scene.null_outputs(60)
    found = radar.glrt(Y, scene.J, sector=sector, **scene.array)
    assert np.all((sector[0] <= found.theta) & (found.theta <= sector[1]))
    assert_allclose(found.statistic, scene.statistic(Y, found.theta).diagonal(), rtol=1e-6)
    assert np.all(found.statistic >= scene.statistic(Y, angles).max(axis=1) * (1 - 1e-6))


@given(scenes(least=2), st.sampled_from([FRONT, (-np.pi, np.pi), (-0.2, 0.5), (1.0, 3.0), (-6.0, -1.0)]))
def test_no_angle_in_the_sector_beats_the_search(scene, sector):
    assert_global_maximum(scene, sector, np.linspace(*sector, 1500))


@given(seeds, st.integers(2, 4), reals(-np.pi / 2, np.pi / 2), reals(2, 7))
def test_the_search_finds_the_narrow_peaks_beside_a_strong_interferer(seed, M, bearing, exponent):
    scene = Scene(jammer(bearing, line(M), 10**exponent), 1.0, 0.0, line(M), seed)
    near = bearing + np.outer([-1, 1], np.geomspace(1e-6, 0.3, 400)).ravel()
    assert_global_maximum(scene, FRONT, np.append(near, np.linspace(*FRONT, 500)))


@given(seeds, st.sampled_from([0.3, 0.5, 0.75, 1.0, 2.0]), reals(-3, 3))
def test_dropping_mirror_images_and_grating_lobes_loses_no_peak(seed, spacing, tilt):
    positions = np.outer([0, 1, 3], [np.cos(tilt), np.sin(tilt)]) * spacing
    assert_global_maximum(Scene(np.eye(3), 1.0, 0.0, positions, seed), FRONT, np.linspace(*FRONT, 3000))


def test_of_angles_with_one_response_the_search_returns_the_middle_one():
    sparse = line(4, 1.0)
    found = radar.glrt(response(np.arcsin([0.2, -0.8, 0.7]), sparse), np.eye(4), positions=sparse)
    assert_allclose(np.sin(found.theta), [0.2, 0.2, -0.3], atol=1e-10)
    assert_allclose(radar.glrt(response(np.pi - 0.4, line(4)), np.eye(4), sector=(-np.pi, np.pi)).theta, 0.4)


@pytest.mark.parametrize("theta", [1.5, 1.56, 1.57, -1.57])
def test_a_target_close_to_end_fire_is_not_put_on_the_end(theta):
    assert_allclose(radar.glrt(response(theta, line(4)), np.eye(4)).theta, theta, atol=1e-8)


def test_a_target_just_outside_the_sector_is_put_on_its_end():
    assert_allclose(radar.glrt(response([-0.35, 0.55], line(4)), np.eye(4), sector=(-0.3, 0.5)).theta, [-0.3, 0.5])


def test_one_antenna_searches_for_nothing():
    found = radar.glrt([[2.0]], [[1.0]])
    assert_allclose(found.statistic, 2)
    assert np.isnan(found.theta)
    assert_allclose(radar.search_threshold([[1.0]], pfa=1e-3), -np.log(1e-3))


def test_an_output_of_zeros_has_a_statistic_of_zero():
    assert radar.glrt(np.zeros((3, 4, 4)), np.eye(4)).statistic.tolist() == [0, 0, 0]


def test_a_batched_search_gives_what_its_members_give_alone():
    rng = np.random.default_rng(0)
    Y = gaussian(rng, 2, 3, 2, 4, 4)
    J = np.stack([jammer(0.3, line(4), power) for power in (0, 1, 1e6)])[:, None]
    found = radar.glrt(Y, J)
    for index in np.ndindex(2, 3, 2):
        assert_allclose(found.theta[index], radar.glrt(Y[index], J[index[1], 0]).theta, atol=1e-9)


@given(st.integers(2, 16), reals(4, 30), reals(0.05, 1.5))
def test_rices_formula_has_its_closed_form_on_a_quiet_line(M, t, edge):
    crossings = np.sqrt(t / np.pi) * 2 * np.pi * np.sqrt((M**2 - 1) / 6)
    for sector, expected in ((FRONT, crossings), ((-edge, edge), 1 + crossings * np.sin(edge))):
        found = radar.search_false_alarm_probability(np.zeros((M, M)), threshold=t, sector=sector)
        assert_allclose(found, min(expected * np.exp(-t), 1), rtol=1e-9)


def test_rices_formula_counts_a_repeated_response_once():
    J = jammer(0.2, line(4), 10)
    once = radar.search_threshold(J, pfa=1e-3)
    assert_allclose(radar.search_threshold(J, pfa=1e-3, positions=line(4, 1.5)), once, rtol=1e-7)
    assert_allclose(radar.search_threshold(J, pfa=1e-3, sector=(0, 2 * np.pi)), once, rtol=1e-7)


@given(scenes(), reals(-14, -0.001))
def test_the_search_threshold_inverts_rices_formula_and_is_never_below_the_known_angles(scene, exponent):
    threshold = radar.search_threshold(scene.J, pfa=10**exponent, **scene.array)
    assert threshold >= -np.log(10**exponent)
    found = radar.search_false_alarm_probability(scene.J, threshold=threshold, **scene.array)
    assert_allclose(found, 10**exponent, rtol=1e-12)


def delivers_within_a_fifth(rate, pfa):
    """The whole confidence interval must lie within 20%, so too few trials cannot pass."""
    return np.all((rate.low >= 0.8 * np.asarray(pfa)) & (rate.high <= 1.2 * np.asarray(pfa)))


def test_the_calibrated_search_delivers_one_in_a_hundred_and_one_in_a_thousand_within_a_fifth():
    link, pfa = cicore.rayleigh(8, 4, 4, seed=0), [1e-2, 1e-3]
    T = cicore.solve(cicore.SDRPowerMin(link, sinr=100.0, inr=1.0)).beamformers
    found = radar.simulate(
        link, beamformers=T, order=4, snr=0, theta=0, pfa=pfa, search=True, trials=600_000, seed=1, confidence=0.999
    )
    assert delivers_within_a_fifth(found.false_alarm, pfa)


@pytest.mark.parametrize(
    ("positions", "sector", "power"),
    [
        (line(4), (-0.3, 0.5), 3),
        (line(4, 1.0), FRONT, 3),
        (line(3), (-np.pi, np.pi), 0),
        (RING, (-np.pi, np.pi), 10),
        (line(2), FRONT, 1e6),
    ],
    ids=["narrow", "grating lobes", "mirrored", "ring", "strong interferer"],
)
def test_the_search_is_calibrated_on_other_arrays_and_sectors(positions, sector, power):
    """The statistic is proportional to the output's whitened energy, which is Gamma(M²) whatever its direction.

    So each draw gives the exact chance of an alarm in its direction, and is worth many draws that give only 0 or 1.
    """
    scene = Scene(jammer(0.1, positions, power), 1.0, 0.0, positions, seed=0)
    Y, array = scene.null_outputs(40_000), {"sector": sector, "positions": positions}
    energy = np.sum(Y.conj() * (np.linalg.inv(scene.J + np.eye(scene.M)) @ Y), axis=(1, 2)).real
    needed = radar.search_threshold(scene.J, pfa=1e-2, **array) * energy / radar.glrt(Y, scene.J, **array).statistic
    chances = stats.gamma.sf(needed, scene.M**2)
    assert delivers_within_a_fifth(stats.ttest_1samp(chances, 0).confidence_interval(0.999), 1e-2)


@settings(max_examples=settings().max_examples // 4)
@given(scenes(least=2))
def test_the_calibrated_search_never_gives_more_false_alarms_than_asked(scene):
    statistic = radar.glrt(scene.null_outputs(5000), scene.J, **scene.array).statistic
    pfa = np.array([0.3, 0.1, 0.01])
    alarms = np.sum(statistic[:, None] > radar.search_threshold(scene.J, pfa=pfa, **scene.array), axis=0)
    assert np.all(alarms <= stats.binom.isf(RISK, 5000, pfa))
