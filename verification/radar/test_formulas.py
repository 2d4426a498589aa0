"""Detection probability (43) to (46), the Fisher matrix (47) and the bound (50)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from cicore import radar
from verification.oracles.radar import gaussian, line, reals, scenes
from verification.plugins.extras import needs

QUIET = np.zeros((4, 4))
snrs = reals(-3, 2).map(lambda exponent: 10**exponent)
pfas = reals(-12, -0.01).map(lambda exponent: 10**exponent)


def marcum(rho, pfa):
    """Q₁ to 40 digits, from its series in Bessel functions."""
    mpmath = needs("mpmath")
    with mpmath.workdps(40):
        rho, t = mpmath.mpf(rho), -mpmath.log(pfa)
        ratio, argument = mpmath.sqrt(min(rho, t) / max(rho, t)), 2 * mpmath.sqrt(rho * t)
        total, k = 0, int(rho > t)
        while (term := ratio**k * mpmath.besseli(k, argument)) > total * 1e-25:
            total, k = total + term, k + 1
        total *= mpmath.exp(-rho - t)
        return float(1 - total if rho > t else total)


@pytest.mark.parametrize("pfa", [0.999999, 0.5, 1e-3, 1e-6, 1e-12, 1e-50, 1e-300])
def test_detection_probability_has_thirteen_digits_at_any_noncentrality(pfa):
    rho = np.array([1e-300, 1e-18, 1e-6, 0.01, 1, 8, 27, 28, 60, 110, 135, 400, 690, 1000, 1100, 1e6, 1e20])
    expected = [marcum(value, pfa) for value in rho]
    together = radar.detection_probability([[0]], snr=rho, theta=0, pfa=pfa)
    alone = [radar.detection_probability([[0]], snr=value, theta=0, pfa=pfa) for value in rho]
    assert_allclose([together, alone], [expected, expected], rtol=2e-13)


def test_detection_is_certain_at_snr_beyond_the_range_of_doubles():
    assert radar.detection_probability(QUIET, snr=[1e308, np.inf], theta=0.3, pfa=1e-12).tolist() == [1, 1]
    assert radar.crb(QUIET, snr=np.inf, theta=0.3) == 0


@given(scenes(), snrs, pfas)
def test_detection_probability_is_the_chi_squared_tail_at_the_noncentrality_of_equation_43(scene, snr, pfa):
    d = scene.d(scene.theta)
    rho = snr * scene.noise * (d.conj() @ np.linalg.solve(scene.C, d)).real
    assert_allclose(radar.noncentrality(scene.J, snr=snr, **scene.target), rho, rtol=1e-9)
    for model, scale in (("exact", 2), ("paper", 1)):
        expected = stats.ncx2.sf(stats.chi2.isf(pfa, 2), 2, scale * rho)
        for level in ({"pfa": pfa}, {"threshold": radar.detection_threshold(pfa, model=model)}):
            found = radar.detection_probability(scene.J, snr=snr, model=model, **level, **scene.target)
            assert_allclose(found, expected, rtol=1e-8)


@given(pfas, st.sampled_from(["exact", "paper"]))
def test_a_threshold_gives_back_its_false_alarm_probability(pfa, model):
    threshold = radar.detection_threshold(pfa, model=model)
    assert_allclose(radar.false_alarm_probability(threshold, model=model), pfa, rtol=1e-13)


@given(scenes(), pfas)
def test_detection_probability_falls_to_the_false_alarm_probability_with_the_snr(scene, pfa):
    snr = np.append(0, np.logspace(-16, 6, 45))
    found = radar.detection_probability(scene.J, snr=snr, pfa=pfa, **scene.target)
    assert_allclose(found[:2], pfa, rtol=1e-12)
    assert np.all(found[1:] >= found[:-1] * (1 - 1e-14))
    assert found.max() <= 1


@given(scenes(), snrs, pfas, reals(-3, 3))
def test_more_interference_never_helps(scene, snr, pfa, exponent):
    extra = gaussian(np.random.default_rng(scene.seed + 1), scene.M)
    both = np.stack([scene.J, scene.J + np.outer(extra, extra.conj()) * scene.noise * 10**exponent])
    before, after = radar.detection_probability(both, snr=snr, pfa=pfa, **scene.target)
    assert after <= before * (1 + 1e-9)
    before, after = radar.crb(both, snr=snr, **scene.target)
    assert after >= before * (1 - 1e-9)


@given(scenes(least=2, most_db=20), reals(0.1, 10), reals(-3, 3), reals(0.1, 100))
def test_the_crb_is_the_inverse_of_a_finite_difference_fisher_matrix(scene, size, turn, energy):
    alpha = size * np.exp(1j * turn)

    def mean(theta, real, imaginary):
        return (real + 1j * imaginary) * np.sqrt(energy) * scene.d(theta)

    def slope(step, at=(scene.theta, alpha.real, alpha.imag)):
        return 8 * (mean(*(at + step)) - mean(*(at - step))) - mean(*(at + 2 * step)) + mean(*(at - 2 * step))

    slopes = np.array([slope(1e-4 * axis) / 12e-4 for axis in np.eye(3)]).T
    fisher = 2 * (slopes.conj().T @ np.linalg.solve(scene.C, slopes)).real
    found = radar.fisher_information(scene.J, alpha=alpha, energy=energy, **scene.target)
    scale = np.sqrt(np.outer(fisher.diagonal(), fisher.diagonal()))
    assert_allclose(found / scale, fisher / scale, atol=1e-7)
    # The information left on θ is compared, since its inverse is ill-conditioned near end-fire.
    snr = size**2 * energy / scene.noise
    bound = radar.crb(scene.J, snr=snr, **scene.target)
    assert_allclose(1 / bound, 1 / np.linalg.inv(fisher)[0, 0], rtol=1e-7, atol=1e-10 * fisher[0, 0])
    assert radar.rmse(scene.J, snr=snr, **scene.target) == np.sqrt(bound)


@given(st.integers(2, 64), snrs, st.one_of(reals(-1.5, 1.5), st.just(np.pi / 2 - 1e-9)))
def test_a_quiet_line_has_the_closed_form_crb_right_up_to_end_fire(M, snr, theta):
    expected = 3 / (snr * M**2 * (M**2 - 1) * (np.pi * np.cos(theta)) ** 2)
    assert_allclose(radar.crb(np.zeros((M, M)), snr=snr, theta=theta), expected, rtol=1e-11)


@given(scenes(), reals(-1, 1), st.sampled_from([-1, 1, 3]), reals(-100, 100))
def test_end_fire_cannot_be_identified_on_any_line(scene, tilt, half_turns, shift):
    positions = line(scene.M) @ [[np.cos(tilt), -np.sin(tilt)], [np.sin(tilt), np.cos(tilt)]] + shift
    theta = tilt + half_turns * np.pi / 2
    assert radar.crb(scene.J, snr=1e6, theta=theta, noise=scene.noise, positions=positions) == np.inf


def test_one_antenna_or_no_echo_identifies_no_angle():
    assert np.all(radar.crb([[3.0]], snr=[1, np.inf], theta=0.3) == np.inf)
    assert radar.rmse(QUIET, snr=0, theta=0.3) == np.inf


@pytest.mark.parametrize(
    "formula",
    [
        radar.crb,
        radar.noncentrality,
        lambda J, **rest: radar.detection_probability(J, pfa=1e-3, **rest),
        lambda J, snr, **rest: radar.fisher_information(J, alpha=snr + 1j, **rest),
        lambda J, snr, theta, noise: radar.search_threshold(J, pfa=snr * (1 + theta) / 10, noise=noise),
    ],
)
def test_a_batch_gives_what_its_members_give_alone(formula):
    root = gaussian(np.random.default_rng(0), 3, 4, 2)
    J, noise, snr, theta = root @ root.conj().mT, np.array([0.5, 1, 2]), np.array([0.1, 1]), np.array([0.2, -0.7])
    found = formula(J, snr=snr[:, None, None], theta=theta[:, None], noise=noise)
    for s, t, b in np.ndindex(2, 2, 3):
        assert_allclose(found[s, t, b], formula(J[b], snr=snr[s], theta=theta[t], noise=noise[b]), rtol=1e-7)
    assert len(formula(J[:0], snr=1.0, theta=0.1, noise=1.0)) == 0
