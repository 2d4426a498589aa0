"""The lower bound of P11, and the repairs that make any multipliers valid for it."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from cicore.reference.tolerances import EIGENVALUE_ROUNDING
from verification import oracles
from verification.reference.cases import K, N, bound, scalar, uneven, useful
from verification.strategies import gaussian


def moments(weights, errors):
    """Z for channel errors e_j that occur with these weights."""
    lifted = np.column_stack([np.ones(len(errors)), np.conj(errors)])
    return (lifted.T * weights) @ lifted.conj()


def mixtures(problem, lengths):
    """For each user, weights and errors whose norms are these shares of its radius."""
    rng = np.random.default_rng(5)
    errors = gaussian(rng, K, len(lengths), N)
    errors *= (np.outer(problem.errors.h, lengths) / np.linalg.norm(errors, axis=-1))[..., None]
    return rng.uniform(0.5, 2, (K, len(lengths))), errors


def by_hand(problem, weights, errors, mu):
    """Add up (2) on every perturbed channel and (57), with these weights, and bound the power."""
    link, delta = problem.link, problem.errors.g
    R = [
        sum(w * np.outer((h + e).conj(), h + e) for w, e in zip(weights[i], errors[i], strict=True))
        for i, h in enumerate(link.H.T)
    ]
    zeta = 2 * delta * np.linalg.norm(link.G, axis=0) + delta**2
    radar = sum(mu[m] * (np.outer(g.conj(), g) + zeta[m] * np.eye(N)) for m, g in enumerate(link.G.T))
    largest = max(np.linalg.eigvalsh(R[k] / problem.sinr[k] - (sum(R) - R[k]) - radar)[-1] for k in range(K))
    return (weights.sum(1) @ oracles.noise(problem) - mu @ oracles.limits(problem) ** 2) / largest


@pytest.mark.parametrize("lengths", [[0.0], [1.0], [0.3, 1.0, 0.8]])
def test_the_bound_is_that_of_a_mixture_of_errors_in_the_ball(lengths):
    problem, mu = uneven("P11"), np.array([0.2, 0.05])
    weights, errors = mixtures(problem, lengths)
    Z = np.array([moments(*pair) for pair in zip(weights, errors, strict=True)])
    assert bound(problem, lam=Z, mu=mu) == approx(by_hand(problem, weights, errors, mu), rel=1e-10)


@pytest.mark.parametrize("length", [1.001, 3.0])
def test_errors_outside_the_ball_are_drawn_back_to_its_surface(length):
    problem, mu = uneven("P11"), np.array([0.2, 0.05])
    weights, errors = mixtures(problem, [length, length])
    Z = np.array([moments(*pair) for pair in zip(weights, errors, strict=True)])
    assert bound(problem, lam=Z, mu=mu) == approx(by_hand(problem, weights, errors / length, mu), rel=1e-10)


@pytest.mark.parametrize(("h", "radius"), [(3.0, 1.0), (0.5, 0.25), (30.0, 5.0)])
def test_one_users_bound_is_tight_at_the_error_that_opposes_its_channel(h, radius):
    problem = scalar("P11", h=h * 1j, errors=(radius,), noise=(2.0, 1.0), sinr=8.0)
    assert bound(problem, lam=moments([0.3], [[-radius * 1j]])) == approx(16 / (h - radius) ** 2)


def test_a_radius_of_zero_ignores_every_error():
    assert bound(scalar("P11", h=2.0), lam=moments([1.0], [[-1.9]])) == approx(0.25)
    assert bound(scalar("P11", h=2.0), lam=np.array([[1, 5], [5, -3]])) == approx(0.25)


def test_negative_eigenvalues_and_a_skew_part_are_dropped():
    problem = scalar("P11", h=3.0, errors=(1.0,))
    worst, best = moments([1.0], [[-1.0]]), moments([1.0], [[1.0]])  # orthogonal
    assert bound(problem, lam=worst - 0.3 * best) == approx(0.25)
    assert bound(problem, lam=worst + np.array([[2j, 5], [-5, 1j]])) == approx(0.25)
    assert bound(problem, lam=-np.eye(2)) == 0


def test_a_negative_radar_multiplier_counts_as_zero():
    problem = uneven("P11")
    lam = useful(problem)["lam"]
    assert bound(problem, lam=lam, mu=[-0.5, 0.1]) == bound(problem, lam=lam, mu=[0.0, 0.1]) > 0


@pytest.mark.parametrize("wild", [math.nan, math.inf, 1e200])
def test_entries_that_lapack_cannot_take_count_as_zero(wild):
    problem = scalar("P11", h=2.0, g=1.0, errors=(1.0,), inr=4.0)
    assert bound(problem, lam=np.array([[1, wild], [wild, wild]]), mu=wild) == approx(0.25)


def test_a_matrix_too_large_to_trust_bounds_nothing():
    assert bound(scalar("P11", h=1e10), lam=np.diag([1e120, 0])) == approx(1e-20, rel=1e-9, abs=0)
    assert bound(scalar("P11", h=1e10), lam=np.diag([1e140, 0])) == 0


def test_a_negative_definite_sum_gives_an_infinite_bound():
    problem = cicore.SDRRobustPowerMin(cicore.Link([[0.5, 0.5]]), sinr=2.0, errors=cicore.ErrorBounds())
    assert bound(problem, lam=np.diag([1.0, 0])) == math.inf


def test_a_vanishing_eigenvalue_is_no_smaller_than_the_rounding_in_its_terms():
    # C = 4·4/4 − 0.25·16 exactly, from terms of total size 8. The gain is 4.
    problem = scalar("P11", h=2.0, g=4.0, sinr=4.0, inr=0.0)
    assert bound(problem, lam=np.diag([4.0, 0]), mu=0.25) == approx(4 / (8 * EIGENVALUE_ROUNDING), rel=1e-9)
    # Two users share one antenna at Γ = 1: C_k = 4 − 4, and the gain is 2.
    shared = cicore.SDRRobustPowerMin(cicore.Link([[2, 2]]), sinr=1.0, errors=cicore.ErrorBounds())
    assert bound(shared, lam=np.diag([1.0, 0])) == approx(2 / (8 * EIGENVALUE_ROUNDING), rel=1e-9)


@pytest.mark.parametrize("tiny", [1e-150, 1e-160, 1e-320])
def test_multipliers_that_underflow_only_weaken_the_bound(tiny):
    assert 0 <= bound(scalar("P11"), lam=np.diag([tiny, 0])) < 0.9
