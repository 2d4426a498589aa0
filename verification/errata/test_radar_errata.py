"""Section V as printed, against samples built by hand from (4) and filtered by (36)."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import stats

from cicore import radar
from verification.oracles.radar import gaussian, line, plausible, reals, response, scenes

QUIET = np.zeros((4, 4))
THETA = np.pi / 5
TRIALS = 100_000


@pytest.fixture(scope="module")
def outputs():
    """Ỹ for noise alone, and for the echo alone at SNR 1."""
    S = radar.orthogonal_waveform(4, 4)
    noise = gaussian(np.random.default_rng(0), TRIALS, 4, 4)
    return radar.matched_filter(noise, S), radar.matched_filter(response(THETA, line(4)) @ S / 2, S)


@pytest.mark.parametrize("pfa", [1e-1, 1e-2])
def test_the_printed_threshold_on_the_printed_statistic_gives_pfa_squared(outputs, pfa):
    statistic = radar.glrt(outputs[0], QUIET, theta=THETA).statistic
    printed = stats.chi2.ppf(1 - pfa, 2)
    assert_allclose(radar.detection_threshold(pfa, model="paper"), printed)
    assert not plausible(np.mean(statistic > printed), TRIALS, pfa)
    assert plausible(np.mean(statistic > printed), TRIALS, pfa**2)
    assert plausible(np.mean(statistic > radar.detection_threshold(pfa)), TRIALS, pfa)


def test_the_printed_detection_probability_is_too_low(outputs):
    noise, echo = outputs
    statistic = radar.glrt(noise + np.sqrt(0.5) * echo, QUIET, theta=THETA).statistic  # ρ = 8
    printed = stats.ncx2.sf(stats.chi2.ppf(1 - 1e-3, 2), 2, 8)
    common = {"snr": 0.5, "theta": THETA, "pfa": 1e-3}
    assert_allclose(radar.detection_probability(QUIET, model="paper", **common), printed)
    measured = np.mean(statistic > radar.detection_threshold(1e-3))
    assert plausible(measured, TRIALS, radar.detection_probability(QUIET, **common))
    assert measured > 2 * printed
    # Nor does (46) describe the detector that uses the printed threshold.
    assert not plausible(np.mean(statistic > radar.detection_threshold(1e-3, model="paper")), TRIALS, printed)


@given(scenes(), reals(0, 100), reals(1e-12, 0.99))
def test_the_papers_model_is_the_exact_one_at_half_the_snr(scene, snr, pfa):
    paper = radar.detection_probability(scene.J, snr=snr, pfa=pfa, model="paper", **scene.target)
    assert_allclose(paper, radar.detection_probability(scene.J, snr=snr / 2, pfa=pfa, **scene.target), rtol=1e-12)


def test_searching_over_the_angle_multiplies_false_alarms(outputs):
    statistic = radar.glrt(outputs[0], QUIET).statistic
    known = radar.detection_threshold(1e-3)
    measured = np.mean(statistic > known)
    assert measured > 10 * 1e-3
    assert plausible(measured, TRIALS, radar.search_false_alarm_probability(QUIET, threshold=known))
    assert plausible(np.mean(statistic > radar.search_threshold(QUIET, pfa=1e-3)), TRIALS, 1e-3)
    # The printed threshold's factor of 2 does not make up for the search either.
    assert not plausible(np.mean(statistic > radar.detection_threshold(1e-3, model="paper")), TRIALS, 1e-3)


@pytest.mark.parametrize("power", [0.25, 9.0])
def test_the_root_in_equation_37_covers_the_radars_power(power):
    L, alpha, A = 40, 0.6 - 0.3j, response(THETA, line(4))
    S = radar.orthogonal_waveform(4, L)
    Y = radar.matched_filter(alpha * np.sqrt(power) * A @ S, S)
    assert_allclose(Y, alpha * np.sqrt(L * power) * A)
    # As printed, the subscript of P_R hangs outside the root. Read as √L · P_R, it is right only at P_R = 1.
    assert not np.allclose(Y, alpha * np.sqrt(L) * power * A, rtol=0.1)


def test_no_m_sequence_has_forty_digits():
    # An m-sequence's shifts correlate by −1, but a sum of an even number of ±1 is even.
    assert 40 not in [2**degree - 1 for degree in range(1, 41)]
    whole, cut = radar.m_sequence_waveform(4, 63), radar.m_sequence_waveform(4, 40)
    apart = ~np.eye(4, dtype=bool)
    assert np.array_equal(cut, whole[:, :40])
    assert np.all((whole @ whole.T)[apart] == -1)
    assert np.abs(cut @ cut.T)[apart].max() >= 2

    A, exact = response(THETA, line(4)), radar.orthogonal_waveform(4, 40)
    assert not np.allclose(radar.matched_filter(A @ cut, cut), np.sqrt(40) * A, rtol=0.02)
    assert_allclose(radar.matched_filter(A @ exact, exact), np.sqrt(40) * A)
