"""Steering vectors (5), waveforms, and the covariances (38) and (52)."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cicore
from cicore import radar
from verification.oracles.radar import gaussian, response, scenes, seeds


@given(scenes())
def test_the_steering_vectors_outer_product_is_the_response_of_equation_5(scene):
    a = radar.steering_vector(scene.theta, scene.positions)
    assert_allclose(np.outer(a, a), response(scene.theta, scene.positions), atol=1e-13)


@given(scenes())
def test_the_steering_derivative_is_the_limit_of_differences(scene):
    after, before = radar.steering_vector([scene.theta + 1e-6, scene.theta - 1e-6], scene.positions)
    assert_allclose(radar.steering_derivative(scene.theta, scene.positions), (after - before) / 2e-6, atol=1e-7)


@pytest.mark.parametrize("positions", [radar.uniform_line(4), [0, 0.5, 1, 1.5]])
def test_a_half_wavelength_line_turns_a_quarter_an_antenna_at_thirty_degrees(positions):
    assert_allclose(radar.steering_vector(np.pi / 6, positions), [1, -1j, -1, 1j], atol=1e-14)


@given(st.integers(1, 16), st.integers(0, 100))
def test_the_default_waveform_is_orthogonal_and_of_unit_modulus(M, extra):
    L = M + extra
    S = radar.orthogonal_waveform(M, L)
    assert_allclose(np.abs(S), np.ones((M, L)), atol=1e-14)
    assert_allclose(S @ S.conj().T, L * np.eye(M), atol=1e-11)
    if L > 2 * M:
        assert_allclose(S @ S.T, 0, atol=1e-11)


@pytest.mark.parametrize("degree", range(2, 15))
def test_a_whole_m_sequence_has_two_valued_autocorrelation(degree):
    L = 2**degree - 1
    S = radar.m_sequence_waveform(3, L)
    assert set(S.ravel()) == {-1, 1}
    assert_allclose(np.fft.ifft(np.abs(np.fft.fft(S[0])) ** 2), [L] + [-1] * (L - 1), atol=1e-7)
    assert np.array_equal(S @ S.T, (L + 1) * np.eye(3) - 1)


@given(seeds, st.integers(1, 4), st.sampled_from([2, 4]))
def test_the_beamformers_covariance_is_the_mean_over_every_symbol_vector(seed, K, order):
    link = cicore.rayleigh(5, K, 3, seed=seed)
    T = gaussian(np.random.default_rng(seed + 1), 5, K)
    frame = np.array([T @ d for d in itertools.product(cicore.constellation(order), repeat=K)])
    expected = np.mean([np.outer(link.G.T @ x, x.conj() @ link.G.conj()) for x in frame], axis=0)
    assert_allclose(radar.interference_covariance(link, beamformers=T), expected, atol=1e-11)
    assert_allclose(radar.interference_covariance(link, x=frame), expected, atol=1e-11)


@pytest.mark.parametrize("axes", [(6,), (6, 1)])
def test_each_frame_meets_its_own_channel_even_with_as_many_draws_as_slots(axes):
    link, x = cicore.rayleigh(5, 2, 3, axes, seed=0), gaussian(np.random.default_rng(1), 6, 6, 5)
    heard = np.einsum("bnm,bln->blm", link.G.reshape(6, 5, 3), x)
    expected = np.einsum("blm,blk->bmk", heard, heard.conj()) / 6
    assert_allclose(radar.interference_covariance(link, x=x), expected, atol=1e-12)
    assert_allclose(
        radar.interference_covariance(link, x=x.reshape(*link.batch_shape, 6, 5)).reshape(6, 3, 3), expected
    )
