"""The signal-level simulator against the formulas, and against exact enumeration where they fail."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import cicore
from cicore import radar
from verification.oracles.radar import RISK, gaussian, line, plausible, reals, response, scenes, seeds

few = settings(max_examples=settings().max_examples // 4)
TARGET = {"theta": np.pi / 5, "snr": 1.0, "pfa": 0.05}


def design(kind, link, order, inr, seed):
    if kind == "SDR":
        return cicore.SDRPowerMin(link, sinr=100.0, inr=inr)
    symbols = cicore.random_symbols(order, (40, link.K), seed=seed)
    return cicore.CIPowerMin(link, symbols, order=order, sinr=100.0, inr=inr)


def precoder(problem):
    return {"x" if problem.symbol_level else "beamformers": cicore.solve(problem).answer}


@pytest.mark.parametrize("kind", ["SDR", "CI"])
@few
@given(seeds, st.integers(2, 4), st.integers(2, 4), st.sampled_from([4, 8]), reals(-10, 20), reals(-1.5, 1.5))
def test_simulated_rates_match_the_asymptotic_ones_on_frames_of_forty(kind, seed, K, M, order, inr_db, theta):
    """To the resolution of 15,000 trials: about 0.02 in P_D, and 13% and 45% of the two false-alarm rates."""
    link = cicore.rayleigh(8, K, M, seed=seed, radar_noise=0.5)
    sent = precoder(design(kind, link, order, cicore.from_db(inr_db), seed + 1))
    J = radar.interference_covariance(link, **sent)
    snr = np.array([[1], [4], [8]]) / radar.noncentrality(J, snr=1, theta=theta, noise=0.5)
    common = {"snr": snr, "theta": theta, "pfa": [1e-1, 1e-2]}
    found = radar.simulate(link, **sent, order=order, trials=15_000, seed=seed + 2, **common)
    assert plausible(found.false_alarm.value, 15_000, common["pfa"])
    assert plausible(found.detection.value, 15_000, radar.detection_probability(J, noise=0.5, **common))


@few
@given(scenes(), reals(0.01, 0.5))
def test_without_interference_the_formula_is_exact_on_any_array(scene, pfa):
    link = cicore.rayleigh(2, 1, scene.M, seed=0, radar_noise=scene.noise)
    common = {"snr": np.array([0, 1, 4]) / scene.M**2, "pfa": pfa, "theta": scene.theta, "positions": scene.positions}
    waveform = radar.orthogonal_waveform(scene.M, 6)
    found = radar.simulate(link, waveform=waveform, trials=20_000, seed=scene.seed, **common)
    assert plausible(found.detection.value, 20_000, radar.detection_probability(0 * scene.J, **common))
    assert np.all(found.false_alarm.value == found.detection.value[0])


def every_frame(mode, rows, points):
    """All the equally likely frames (L = 3) that a mode can send."""
    if mode == "fixed":
        return rows[None]
    if mode == "beamformers":
        slots = [np.array(d) @ rows for d in itertools.product(points, repeat=len(rows))]
        return np.array(list(itertools.product(slots, repeat=3)))
    orders = itertools.permutations(rows) if mode == "shuffle" else itertools.product(rows, repeat=3)
    turns = np.array(list(itertools.product(points, repeat=3)))
    return np.concatenate([turns[..., None] * np.array(frame) for frame in orders])


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("mode", ["beamformers", "shuffle", "resample", "fixed"])
def test_the_simulator_matches_enumeration_of_every_frame_where_the_gaussian_formula_fails(mode, order):
    link = cicore.rayleigh(3, 2, 2, seed=0, radar_noise=2.0)
    rows = gaussian(np.random.default_rng(1), 3, 3) * [[12], [4], [2]]
    rows = rows[:2] if mode == "beamformers" else rows
    S, A, snr, t = np.array([[1, 1, -1], [1, -1, -1]]), response(0.3, line(2)), np.array([0, 20, 60]), 2.5
    frames = every_frame(mode, rows, cicore.constellation(order)) @ link.G
    J = np.einsum("flm,flk->mk", frames, frames.conj()) / (3 * len(frames))
    W = np.linalg.inv(J + 2 * np.eye(2))
    # The statistic is |⟨weights, samples⟩|². Given the frame and the echo's phase, only the noise is random.
    weights = W @ A @ S / np.sqrt(3 * np.trace(A.conj().T @ W @ A).real)
    echo = np.sqrt(snr * 2 / 3)[:, None] * np.exp(2j * np.pi * np.arange(48) / 48) * np.vdot(weights, A @ S)
    centre, variance = echo[..., None] + np.einsum("ml,flm->f", weights.conj(), frames), 2 * np.sum(abs(weights) ** 2)
    exact = stats.ncx2.sf(2 * t / variance, 2, 2 * np.abs(centre) ** 2 / variance).mean(axis=(1, 2))

    sent = {"beamformers": rows.T} if mode == "beamformers" else {"x": rows, "frames": mode}
    common = {"snr": snr, "theta": 0.3, "threshold": t}
    found = radar.simulate(link, **sent, order=order, waveform=S, trials=200_000, seed=2, **common).detection.value
    assert plausible(found, 200_000, exact)
    assert not plausible(found, 200_000, radar.detection_probability(J, noise=2.0, **common))


def test_bpsk_on_a_real_waveform_at_broadside_gives_the_false_alarms_of_a_real_gaussian():
    link = cicore.Link(np.ones((1, 1)), np.ones((1, 1)))
    common = {"x": [[1e3]], "frames": "resample", "order": 2, "snr": 0, "theta": 0, "pfa": 1e-2, "trials": 20_000}
    real = radar.simulate(link, waveform=radar.m_sequence_waveform(1, 63), seed=0, **common).false_alarm.value
    sums = 2 * np.arange(64) - 63
    expected = stats.binom.pmf(np.arange(64), 63, 0.5)[sums**2 / 63 > -np.log(1e-2)].sum()
    assert not plausible(expected, 20_000, 1e-2)
    assert plausible(real, 20_000, expected)
    circular = radar.simulate(link, waveform=radar.orthogonal_waveform(1, 63), seed=0, **common).false_alarm.value
    assert plausible(circular, 20_000, 1e-2)


def test_short_frames_break_the_false_alarm_rate_of_ci_only_when_the_interference_is_strong():
    link, symbols = cicore.rayleigh(8, 4, 4, (10, 1), seed=0), cicore.random_symbols(4, (10, 8, 4), seed=1)
    inr = np.array([0.1, np.inf]).reshape(2, 1, 1, 1)
    x = cicore.solve(cicore.CIPowerMin(link, symbols, order=4, sinr=100.0, inr=inr)).x
    found = radar.simulate(link, x=x, order=4, snr=0, theta=np.pi / 5, pfa=1e-3, trials=20_000, seed=2)
    weak, strong = found.false_alarm.value.mean(axis=1)
    assert plausible(weak, 200_000, 1e-3)
    assert strong * 200_000 < stats.binom.ppf(RISK, 200_000, 1e-3)


def test_a_detector_that_ignores_the_interference_pays_in_false_alarms():
    link, T = cicore.rayleigh(8, 4, 4, seed=0), 0.2 * gaussian(np.random.default_rng(1), 8, 4)
    found = radar.simulate(link, beamformers=T, order=8, J=np.zeros((4, 4)), trials=10_000, seed=2, **TARGET)
    variance = 1 + np.sum(np.abs(response(np.pi / 5, line(4))[0].conj() @ link.G.T @ T) ** 2) / 4
    assert variance > 1.5
    assert plausible(found.false_alarm.value, 10_000, 0.05 ** (1 / variance))


@pytest.mark.parametrize("kind", ["SDR", "CI"])
@few
@given(seeds, st.integers(2, 4), reals(-10, 20), reals(-1.3, 1.3))
def test_the_estimators_rmse_reaches_the_crb_at_high_snr(kind, seed, M, inr_db, theta):
    link = cicore.rayleigh(8, 4, M, seed=seed)
    sent = precoder(design(kind, link, 4, cicore.from_db(inr_db), seed + 1))
    J = radar.interference_covariance(link, **sent)
    common = {"snr": np.array([1e5, 1e14]) / radar.noncentrality(J, snr=1, theta=theta), "theta": theta}
    found = radar.simulate(link, **sent, order=4, pfa=0.1, search=True, trials=3000, seed=seed + 2, **common)
    low, high = stats.chi2.ppf([RISK / 2, 1 - RISK / 2], 3000) / 3000
    ratio = found.rmse.value**2 / radar.crb(J, **common)
    assert np.all((low < ratio) & (ratio < high))


def test_the_rmse_leaves_the_crb_at_low_snr_and_is_infinite_with_one_antenna():
    common = {"snr": 0.25, "theta": 0.2}
    found = radar.simulate(cicore.rayleigh(2, 1, 4, seed=0), pfa=0.1, search=True, trials=2000, seed=0, **common)
    assert found.rmse.low > 2 * radar.rmse(np.zeros((4, 4)), **common)
    found = radar.simulate(cicore.rayleigh(2, 1, 1, seed=0), pfa=0.1, search=True, trials=20, seed=0, **common)
    assert found.rmse.value == np.inf


def test_the_intervals_cover_the_truth_as_often_as_they_say():
    link, J = cicore.rayleigh(1, 1, 2, 400, seed=0), np.zeros((2, 2))
    common = {"waveform": radar.orthogonal_waveform(2, 2), "theta": 0.1, "pfa": 0.1, "confidence": 0.8, "seed": 1}
    rate = radar.simulate(link, snr=0.5, trials=2000, **common).detection
    error = radar.simulate(link, snr=1e6, trials=200, search=True, **common).rmse
    truths = radar.detection_probability(J, snr=0.5, theta=0.1, pfa=0.1), radar.rmse(J, snr=1e6, theta=0.1)
    for estimate, truth in zip((rate, error), truths, strict=True):
        assert plausible(np.mean((estimate.low <= truth) & (truth <= estimate.high)), 400, 0.8)


def test_a_rates_interval_is_clopper_and_pearsons_even_at_none_and_all():
    link = cicore.rayleigh(1, 1, 2, seed=0)
    rate = radar.simulate(link, snr=1, theta=0, threshold=[0, 4, 1e3], trials=50, seed=0).detection
    assert rate.value[[0, 2]].tolist() == [1, 0]
    expected = [stats.binomtest(round(value * 50), 50).proportion_ci(0.95) for value in rate.value]
    assert_allclose(np.transpose([rate.low, rate.high]), expected, atol=1e-10)


@pytest.mark.parametrize("trials", [400, 2500])
@pytest.mark.parametrize("search", [False, True])
def test_each_member_of_a_batch_meets_its_own_channel_noise_angle_and_snr(search, trials):
    rng, noise = np.random.default_rng(0), np.array([0.1, 1.0, 30.0])
    link = cicore.rayleigh(4, 2, 2, (3, 1), seed=1, radar_noise=noise[:, None])
    x = gaussian(rng, 3, 40, 4) * np.array([3, 0.1, 5])[:, None, None]
    J = radar.interference_covariance(link, x=x)
    snr, theta = np.array([3.0, 0.5]) * (1e6 if search else 1), np.array([-0.9, 0.4])
    common = {"snr": snr[:, None], "theta": theta[:, None, None]}
    found = radar.simulate(link, x=x, order=4, pfa=0.05, trials=trials, seed=2, search=search, **common)
    assert found.detection.value.shape == found.threshold.shape == (2, 2, 3)
    if search:
        ratio = found.rmse.value**2 / radar.crb(J, noise=noise, **common)
        assert np.all(np.abs(stats.chi2.cdf(ratio * trials, trials) - 0.5) < (1 - RISK) / 2)
    else:
        assert plausible(found.detection.value, trials, radar.detection_probability(J, pfa=0.05, noise=noise, **common))


@pytest.mark.parametrize("search", [False, True])
def test_a_seed_fixes_the_trials_and_a_grid_of_snrs_shares_them(search):
    link, T = cicore.rayleigh(8, 4, 4, seed=0), 0.2 * gaussian(np.random.default_rng(1), 8, 4)

    def rate(snr, seed):
        common = {"theta": 0.3, "pfa": 0.1, "trials": 2000, "search": search}
        return radar.simulate(link, beamformers=T, order=4, snr=snr, seed=seed, **common).detection.value.tolist()

    grid = [0.6, 0.1, 0.3]
    assert rate(grid, 7) == [rate(snr, 7) for snr in grid]
    assert rate(grid, 7) != rate(grid, 8)


@pytest.mark.parametrize(("batch", "trials", "search"), [((), 60_000, False), (3000, 20, False), ((), 40_000, True)])
def test_memory_stays_far_below_that_of_the_samples_and_progress_reaches_the_end(batch, trials, search):
    link, calls = cicore.rayleigh(8, 4, 4, batch, seed=0), []
    common = {"beamformers": np.ones((8, 4)), "order": 4, "seed": 0, "search": search, **TARGET}
    radar.simulate(link, trials=1, **common)
    tracemalloc.start()
    try:
        radar.simulate(link, trials=trials, progress=lambda *call: calls.append(call), **common)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    total = trials * np.prod(link.batch_shape)
    assert peak < 30e6 < total * 4 * 40 * 16 / 3
    assert calls == sorted(set(calls))
    assert calls[-1] == (total, total)


@pytest.mark.parametrize("search", [False, True])
@pytest.mark.parametrize(("batch", "snr"), [(0, 1.0), ((), [])])
def test_an_empty_batch_gives_empty_results(batch, snr, search):
    link = cicore.rayleigh(2, 1, 2, batch, seed=0)
    found = radar.simulate(link, snr=snr, theta=0, pfa=0.1, trials=5, seed=0, search=search)
    assert found.detection.value.shape == (0,)
