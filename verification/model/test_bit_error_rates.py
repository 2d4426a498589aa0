"""Bit error rates against closed forms and against simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import cicore
from verification.oracles.constellations import grid, ring, scaled
from verification.oracles.radar import gaussian

pytestmark = pytest.mark.filterwarnings("error")
ALONE, TRIALS, Q = cicore.Link([[1.0]]), 20_000, stats.norm.sf


def gray(size):
    """The labels (size, bits), by reflection."""
    labels = [[]]
    while len(labels) < size:
        labels = [[0, *label] for label in labels] + [[1, *label] for label in labels[::-1]]
    return np.array(labels)


def square_labels(side):
    return np.array([[*real, *imag] for real in gray(side) for imag in gray(side)])


def assert_as_simulated(rng, rate, points, labels, index, heard):
    """In noise of power 1. Bernstein's bound, on shares that lie in [0, 1], is passed by chance once in 10⁷."""
    decided = np.abs((heard + gaussian(rng, TRIALS))[:, None] - points).argmin(axis=1)
    level = math.log(2e7) / TRIALS
    assert abs(np.mean(labels[decided] != labels[index]) - rate) < math.sqrt(2 * rate * level) + 2 * level / 3


@pytest.mark.parametrize("amplitude", [0.1, 3, 25])
def test_bpsk_and_qpsk_have_the_textbook_rates_even_far_below_rounding(amplitude):
    for modulation, points, expected in (
        ("order", ring(2), Q(amplitude * 2**0.5)),
        ("order", ring(4, offset=math.pi / 4), Q(amplitude)),
        ("constellation", cicore.qam(4), Q(amplitude)),
    ):
        given = {modulation: len(points) if modulation == "order" else points}
        rates = cicore.bit_error_rate(ALONE, points[:, None], amplitude * points[:, None], **given)
        assert rates == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("noise", [30.0, 1.0, 0.004])
def test_16qam_and_64qam_have_the_textbook_rates(noise):
    link, q = cicore.Link([[1.0]], user_noise=noise), Q(np.arange(14) * math.sqrt(2 / noise))
    expected = {4: (3 * q[1] + 2 * q[3] - q[5]) / 4, 8: (7 * q[1] + 6 * q[3] - q[5] + q[9] - q[13]) / 12}
    for side, rate in expected.items():
        points = grid(side, side)[:, None]
        found = cicore.bit_error_rate(link, points, points, constellation=points)
        assert found.mean() == pytest.approx(rate, rel=1e-9, abs=0)


@pytest.mark.parametrize("order", [8, 16])
@pytest.mark.parametrize("heard", [0.7 + 0.2j, -1 - 2j, 3, 2j, -2, 2 * np.exp(1j * math.pi / 8)])
def test_psk_weighs_each_sector_by_the_integral_of_the_phases_density_also_on_a_boundary(order, heard):
    def density(angle):
        along = (heard * np.exp(-1j * angle)).real
        return math.exp(-(abs(heard) ** 2)) * (
            0.5 / math.pi + along * math.exp(along**2) * Q(-along * 2**0.5) / math.pi**0.5
        )

    edges = (2 * np.arange(order + 1) - 1) * math.pi / order
    chances = [integrate.quad(density, *ends)[0] for ends in itertools.pairwise(edges)]
    expected = (gray(order)[:, None] != gray(order)).mean(axis=2) @ chances
    assert cicore.bit_error_rate(ALONE, ring(order)[:, None], [heard], order=order).ravel() == pytest.approx(expected)


@pytest.mark.parametrize("offset", [0, 0.1, math.pi / 32])
def test_users_of_unlike_orders_gains_and_noises_err_as_often_as_in_a_simulation(offset):
    rng, orders = np.random.default_rng(0), [8, 2, 32, 4]
    link = cicore.Link(gaussian(rng, 4, 4), None, gaussian(rng, 2, 4), user_noise=[0.5, 1, 2, 3])
    unit, gain = np.sqrt(link.user_noise + (np.abs(link.F) ** 2).sum(0)), gaussian(rng, 4)
    for index in rng.integers(orders, size=(4, 4)):
        sent = np.exp(1j * (2 * np.pi * index / orders + offset))
        heard = 2 * sent + gaussian(rng, 4)
        x = np.linalg.solve(link.H.T, heard * unit * gain / np.abs(gain))
        rates = cicore.bit_error_rate(link, sent, x, order=orders, gain=gain)
        for i, order in enumerate(orders):
            assert_as_simulated(rng, rates[i], ring(order, offset=offset), gray(order), index[i], heard[i])


@pytest.mark.parametrize(
    ("points", "labels"),
    [
        (grid(4, 4), square_labels(4)),
        (grid(8, 8) * np.exp(2j), square_labels(8)),
        (ring(16, offset=0.2), gray(16)),
    ],
    ids=["16QAM", "turned 64QAM", "16PSK"],
)
def test_points_in_any_order_err_as_often_as_in_a_simulation_wherever_they_are_received(points, labels):
    rng, points, gain = np.random.default_rng(1), scaled(points), 3 * np.exp(1j)
    for index in rng.integers(len(points), size=6):
        heard = gain * points[index] + gaussian(rng, 1)
        (rate,) = cicore.bit_error_rate(ALONE, [points[index]], heard, constellation=rng.permutation(points), gain=gain)
        assert_as_simulated(rng, rate, gain * points, labels, index, heard[0])


def test_silence_makes_half_the_bits_wrong_and_a_missing_design_has_no_rate():
    x = np.array([0, np.nan])[:, None, None]
    for points, modulation in ((ring(8), {"order": 8}), (cicore.qam(16), {"constellation": cicore.qam(16)})):
        rates = cicore.bit_error_rate(ALONE, points[:, None], x, gain=2, **modulation)
        np.testing.assert_allclose(rates.mean(axis=(1, 2)), [0.5, np.nan])


@pytest.mark.parametrize(
    "modulation",
    [
        {"order": 3},
        *({"constellation": each} for each in (ring(6), grid(3, 3), grid(4, 2), grid(16, 1), grid(2, 2) + 3)),
    ],
)
def test_points_that_have_no_gray_labels_are_refused(modulation):
    sent = modulation.get("constellation", [1])[:1]
    with pytest.raises(cicore.InputError, match="power of two"):
        cicore.bit_error_rate(ALONE, sent, sent, **modulation)
