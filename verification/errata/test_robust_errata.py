"""The errata of Section VI: each printed form fails, and the right one holds."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import balls
from verification.plugins.coverage import count, record
from verification.strategies import gaussian, generators
from verification.support.robust import P11, P13, uncertain


def every_symbol_vector(order, K):
    return np.exp(2j * math.pi * np.array([*itertools.product(range(order), repeat=K)]) / order)


@given(st.integers(1, 4), st.integers(2, 4), st.sampled_from([2, 4, 8]), generators)
def test_56_holds_on_average_over_the_symbols_and_not_for_each_vector(N, K, order, rng):
    g, T = gaussian(rng, N), gaussian(rng, N, K)
    each = np.abs(every_symbol_vector(order, K) @ (g @ T)) ** 2
    printed = sum(np.trace(np.outer(g.conj(), g) @ np.outer(t, t.conj())).real for t in T.T)
    assert each.min() < printed * (1 - 1e-9) < printed * (1 + 1e-9) < each.max()
    assert each.mean() == pytest.approx(printed)


def test_56_lets_p11_pass_the_limit_that_p10_sets_for_each_symbol_vector():
    link = cicore.Link(np.eye(4), np.ones((4, 1)))
    problem = P11(link, sinr=1.0, inr=4.5, errors=cicore.ErrorBounds(0.01, 0.01))
    T = cicore.solve(problem).beamformers
    each = np.abs(every_symbol_vector(4, 4) @ (link.G.T @ T)[0]) ** 2
    assert each.mean() <= 4.5
    assert each.max() > 3 * 4.5


def matrix_of_58(problem, T, user, s):
    """User i's matrix in (58), for the matrices T (K, N, N)."""
    h, target = problem.link.H[:, user], oracles.each(problem.sinr, len(T))[user]
    Q = T[user] - target * (T.sum(0) - T[user])
    corner = h @ Q @ h.conj() - target * oracles.noise(problem)[user] - s * balls.radii(problem).H[user] ** 2
    return np.block([[corner, h @ Q], [(Q @ h.conj())[:, None], Q + s * np.eye(len(h))]])


def test_58_needs_hermitian_matrices_since_real_ones_cannot_tell_a_channel_from_its_conjugate():
    """With T = T*, a user at h and one at conj(h) hear the same of every beam, so both cannot have Γ ≥ 1."""
    rng, h = np.random.default_rng(0), np.array([1, 1j])
    problem = P11(cicore.Link(np.column_stack([h, h.conj()])), sinr=2.0, errors=cicore.ErrorBounds(h=0.05))
    for roots, s in zip(10 * rng.normal(size=(200, 2, 2, 2)), 10 ** rng.uniform(-2, 4, 200), strict=True):
        assert sum(matrix_of_58(problem, roots @ roots.mT, user, s)[0, 0].real for user in (0, 1)) < 0

    beams = 1.001 * cicore.solve(problem).beamformers
    T = np.einsum("nk,mk->knm", beams, beams.conj())
    assert not np.allclose(T, T.conj())
    for user in (0, 1):
        assert max(np.linalg.eigvalsh(matrix_of_58(problem, T, user, s))[0] for s in np.geomspace(1, 1e3, 500)) > 0


@given(st.integers(1, 4), st.sampled_from([0.01, 0.3]), generators)
def test_58_needs_the_radars_own_radius_where_it_prints_an_undefined_one(N, radius, rng):
    """δ₂ is defined nowhere. With δ_g the bound is attained, so any smaller reading is unsafe and any larger loose."""
    g = gaussian(rng, N)
    t = g.conj() / np.linalg.norm(g)
    problem = P11(cicore.Link(gaussian(rng, N, 1), g[:, None]), sinr=1.0, errors=cicore.ErrorBounds(g=radius))
    worst = cicore.worst_case(problem, t[:, None]).inr[0]

    def bound(delta_2):
        return abs(g @ t) ** 2 + 2 * delta_2 * np.linalg.norm(g) + radius**2

    assert bound(0.99 * radius) < worst < bound(1.01 * radius)
    assert bound(radius) == pytest.approx(worst, rel=1e-12)


@given(st.integers(1, 5), st.sampled_from([1e-3, 0.05, 2.0]), generators)
def test_63_is_safe_but_never_attained_and_the_true_worst_case_is(N, radius, rng):
    g, x = gaussian(rng, N), gaussian(rng, N)
    size = np.linalg.norm(x)
    printed = abs(g @ x) ** 2 + (2 * radius**2 + 4 * radius * np.linalg.norm(g)) * size**2
    exact = (abs(g @ x) + radius * size) ** 2
    errors = gaussian(rng, 200, N)
    errors *= radius / np.linalg.norm(errors, axis=1, keepdims=True)
    assert np.max(np.abs((g + errors) @ x) ** 2) <= exact * (1 + 1e-12)
    assert abs((g + radius * x.conj() / size * (g @ x) / abs(g @ x)) @ x) ** 2 == pytest.approx(exact)
    assert printed - abs(g @ x) ** 2 >= 2 * (exact - abs(g @ x) ** 2) * (1 - 1e-9)  # it guards twice as much, or more


def test_64_refuses_most_draws_of_figure_11_that_can_be_served():
    link, delta = cicore.rayleigh(8, 4, 4, 150, seed=0), math.sqrt(2e-4)
    symbols, errors = cicore.random_symbols(4, (150, 4), seed=1), cicore.ErrorBounds(delta, delta, delta)
    problem = P13(link, symbols, order=4, sinr=cicore.from_db(25), inr=cicore.from_db(25), errors=errors)
    exact, printed = cicore.solve(problem), cicore.solve(problem.replace(bound="paper"))
    refused = np.flatnonzero(exact.optimal & printed.infeasible)
    assert len(refused) > 75
    assert not np.any(exact.infeasible & printed.optimal)
    for index in refused[:10]:
        assert np.all(balls.guarded_leaks(problem[index], exact.x[index]) ** 2 <= cicore.from_db(25) * (1 + 1e-5))


@pytest.mark.covers("feasible", "broken")
@given(uncertain(P13, orders=(4, 8, 3, 16)))
def test_72_and_73_need_the_norm_of_the_vector_that_they_print(problem):
    solution = cicore.solve(problem)
    if not record(solution):
        return
    form, psi, delta = oracles.real_form(problem), math.pi / problem.order, balls.radii(problem).H

    def sides(x):
        """The left sides (2, K) without the error's term, and the vectors w₁ ∓ w₂ tan ψ, (2, 2N)."""
        w = x * np.conj(form.reference)
        w1, w2 = np.concatenate([w.imag, w.real]), np.concatenate([w.real, -w.imag])
        vectors = np.array([w1 - w2 * math.tan(psi), -w1 - w2 * math.tan(psi)])
        return vectors @ form.h + oracles.thresholds(problem) * math.tan(psi), vectors

    # The right form is the worst case itself.
    x, unit = solution.x, oracles.thresholds(problem) * math.tan(psi)
    plain, vectors = sides(x)
    np.testing.assert_allclose(np.linalg.norm(vectors, axis=1), np.linalg.norm(x) / math.cos(psi))
    right = (plain + delta * np.linalg.norm(vectors, axis=1, keepdims=True)).max(0)
    np.testing.assert_allclose(right / unit, -cicore.worst_case(problem, x).margin, atol=1e-9)
    assert right.max() <= 1e-6 * unit.max()

    # As printed there are 2N numbers for each edge. Even holding all of them below 0 admits an x that breaks.
    entries = (plain - unit + delta * (vectors * [[1], [-1]]).max(1, keepdims=True)).max(0)
    least = x * np.max(unit / -entries)
    margins, _ = balls.effects(problem, least, balls.constructed(problem, cicore.worst_case(problem, least)))
    assert margins.min() <= 1e-9
    count(broken=margins.min() < -1e-4)
