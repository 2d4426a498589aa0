"""The worst error in a ball, against closed forms and the conditions for a global minimum."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from cicore.reference.beamforming.worst_error import ball_minimiser, worst_sinr
from verification.strategies import gaussian, unitary


def minimiser(Q, centre, radius):
    return ball_minimiser(np.array(Q, complex), np.array(centre, complex), np.array(radius))


@pytest.mark.parametrize("size", [1.0, 1e-60, 1e60])
@pytest.mark.parametrize(
    ("diagonal", "centre", "radius", "error"),
    [
        ([1, 2], [3, 4j], 6.0, [-3, -4j]),  # the free minimum is inside
        ([2, 2], [3, 4j], 2.5, [-1.5, -2j]),
        ([-2, -2], [3, 4j], 0.5, [0.3, 0.4j]),
        ([-1, 1], [1e-50j, 6], 5.0, [4j, -3]),  # the hard case: the centre has next to nothing along the descent
        ([0, 1], [1, 2], 5.0, [0, -2]),
        ([-1, 1], [3, 4], 0.0, [0, 0]),
        ([0, 0], [3, 4], 1.0, [0, 0]),
    ],
)
def test_the_minimiser_over_a_ball_has_its_closed_form(diagonal, centre, radius, error, size):
    assert minimiser(size * np.diag(diagonal), centre, radius) == approx(np.array(error), rel=1e-12, abs=1e-14)


def test_a_ball_of_radius_zero_holds_exactly_no_error():
    assert not minimiser(np.diag([1, 2]), [3, 4], 0.0).any()


@pytest.mark.parametrize("spectrum", [[-3, -1, 2, 5], [0.1, 1, 2, 9], [-4, -3, -2, -1], [-1e-3, 0, 0, 7]])
def test_the_minimiser_meets_the_conditions_for_a_global_minimum(spectrum):
    rng = np.random.default_rng(3)
    U, centres, radii = unitary(rng, 4), gaussian(rng, 2, 3, 4), np.array([1e-6, 0.1, 0.6])
    Q = (U * spectrum) @ U.conj().T * np.array([1, 1e-50])[:, None, None, None]
    errors = ball_minimiser(Q, centres, radii)
    for b, i in np.ndindex(2, 3):
        e, gradient = errors[b, i], Q[0, 0] @ (centres[b, i] + errors[b, i])
        shift = -np.vdot(e, gradient).real / radii[i] ** 2
        assert np.linalg.norm(e) == approx(radii[i], rel=1e-10)
        assert gradient == approx(-shift * e, rel=1e-9)
        assert shift >= max(0, -spectrum[0])


def sinr(h, T, i, noise):
    heard = np.abs(h @ T) ** 2
    return heard[i] / (np.delete(heard, i).sum() + noise)


@pytest.mark.parametrize(("radius", "expected"), [(0.0, 50.0), (2.0, 18.0), (5.0, 0.0), (7.0, 0.0)])
def test_one_users_worst_error_opposes_its_beam(radius, expected):
    H, T = np.array([[3j], [4]]), np.array([[-1.2j], [1.6]])
    least, error = worst_sinr(H, T, np.array([2.0]), np.array([radius]))
    assert least == approx([expected], abs=1e-12)
    assert error == approx(-H * min(radius, 5) / 5)


def test_orthogonal_users_split_the_error_between_less_signal_and_more_interference():
    # Minimise 100(1 − a)²/(100(δ² − a²) + 1) over a: the derivative vanishes at a = δ² + 0.01.
    least, _ = worst_sinr(np.eye(2) + 0j, 10 * np.eye(2) + 0j, np.ones(2), np.array([0.5, 0.3]))
    assert least == approx([(1 - 0.26) / 0.26, (1 - 0.1) / 0.1], rel=1e-11)


@pytest.mark.parametrize(("N", "K"), [(4, 3), (2, 3), (3, 2)])
@pytest.mark.parametrize("size", [1.0, 1e-8])
def test_the_least_sinr_is_attained_in_the_ball_and_the_s_lemma_allows_none_lower(N, K, size):
    rng = np.random.default_rng(4)
    H, noise, radii = gaussian(rng, 5, N, K), rng.uniform(0.01, 0.5, (5, K)), rng.uniform(0.02, 0.2, (5, K))
    T = 3 * H.conj() + 0.3 * gaussian(rng, 5, N, K)
    least, errors = worst_sinr(H, T * size, noise * size**2, radii)
    for b, i in np.ndindex(5, K):
        h, e = H[b, :, i], errors[b, :, i]
        assert np.linalg.norm(e) == approx(radii[b, i], rel=1e-9)
        assert sinr(h + e, T[b], i, noise[b, i]) == approx(least[b, i], rel=1e-10)
        # The matrix of (58), at this SINR and with s from the error's stationarity, is semidefinite.
        Q = (T[b] * np.where(np.arange(K) == i, 1, -least[b, i])) @ T[b].conj().T
        s = -(e @ Q @ (h + e).conj()).real / radii[b, i] ** 2
        lift = np.column_stack([h.conj(), np.eye(N)])
        matrix = lift.conj().T @ Q @ lift + np.diag([-least[b, i] * noise[b, i] - s * radii[b, i] ** 2, *[s] * N])
        assert s >= 0
        assert np.linalg.eigvalsh(matrix)[0] >= -1e-9 * np.abs(matrix).max()


@pytest.mark.parametrize("wild", [math.nan, math.inf, 1e150])
def test_unusable_beamformers_get_nan_and_leave_the_rest_of_a_batch_alone(wild):
    T = np.array([10 * np.eye(2), [[1, 0], [wild, 1]], [[0, 0], [0, 2]]], complex)
    least, errors = worst_sinr(np.eye(2)[None] + 0j, T, np.ones(2), np.full(2, 0.5))
    assert least == approx(np.array([[0.74 / 0.26] * 2, [math.nan] * 2, [0, 1]]), nan_ok=True)
    assert np.isfinite(errors).all()
