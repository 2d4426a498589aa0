"""Zero forcing, and what any design achieves."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

import cicore
from verification import oracles
from verification.plugins.coverage import count, record
from verification.strategies import WELL_POSED, gaussian, generators, plenty, problems
from verification.support.nominal import P0, P3, assert_at_most, assert_near, each_kind, settled

FULL_RANK = (*WELL_POSED, "generic", "badly-scaled")


def independent(columns):
    lengths = np.linalg.norm(columns, axis=0)
    return lengths.all() and np.linalg.matrix_rank(columns / lengths, tol=1e-9) == len(lengths)


@pytest.mark.covers("exists", "absent")
@plenty
@given(problems(P0, (*FULL_RANK, "overloaded", "rank-deficient")))
def test_zero_forcing_is_the_least_power_that_meets_each_target_with_no_crosstalk_or_else_nan(problem):
    T, exists = cicore.zero_forcing(problem.link, sinr=problem.sinr), independent(problem.link.H)
    count(exists=exists, absent=not exists)
    if exists:
        assert_near(T, oracles.zero_forcing(problem), 1e-8)
        assert oracles.sinr(problem, T) == pytest.approx(oracles.each(problem.sinr, problem.link.K))
    else:
        assert np.isnan(T).all()


@plenty
@given(problems(P0, WELL_POSED, radar=True))
def test_zero_forcing_can_null_the_radar_too(problem):
    link, basis = problem.link, null_space(problem.link.G.T)
    expected = basis @ np.linalg.pinv(link.H.T @ basis) * oracles.thresholds(problem)
    assert_near(cicore.zero_forcing(link, sinr=problem.sinr, null_radar=True), expected, 1e-10)


@each_kind(P3, P0)
@pytest.mark.parametrize("null_radar", [False, True])
@pytest.mark.covers("feasible", "strictly_better")
@plenty
@given(data=st.data())
def test_the_optimum_never_needs_more_power_than_zero_forcing(kind, null_radar, data):
    problem = data.draw(problems(kind, WELL_POSED) if null_radar else problems(kind, FULL_RANK, inr=math.inf))
    T = cicore.zero_forcing(problem.link, sinr=problem.sinr, null_radar=null_radar)
    if np.isnan(T).any():
        assert not independent(problem.link.H)
        return
    answer, solution = T @ problem.symbols if kind.symbol_level else T, settled(problem)
    assert record(solution, strictly_better=solution.value < 0.99 * oracles.power(answer))
    assert cicore.certify(problem, answer, solution.dual).feasible
    assert_at_most(problem, solution.value, oracles.power(answer))


@plenty
@given(problems(P3), generators)
def test_the_metrics_of_any_design_are_those_of_equations_2_3_7_and_10(problem, rng):
    link = problem.link
    T = gaussian(rng, link.N, link.K) * math.sqrt(oracles.power_scale(problem) or 1.0)
    x = T @ problem.symbols
    for name, design in (("x", x), ("beamformers", T)):
        leaks = oracles.leaks(link, design)
        assert_near(cicore.transmit_power(link, **{name: design}), oracles.power(design), 1e-12)
        assert_near(cicore.achieved_inr(link, **{name: design}), leaks**2 / link.radar_noise, 1e-9)
        assert_near(cicore.interference(link, **{name: design}), oracles.power(leaks), 1e-9)
    assert_near(cicore.achieved_sinr(link, T), oracles.sinr(problem, T), 1e-9)
    assert_near(cicore.received(link, x), [h @ x for h in link.H.T], 1e-9)
    margins = cicore.ci_margin(link, problem.symbols, x, order=problem.order, sinr=problem.sinr)
    assert_near(margins, oracles.user_margins(problem, x), 1e-9)


@pytest.mark.parametrize(("N", "K"), [(4, 3), (3, 3), (2, 4)])
@pytest.mark.parametrize("scale", [1.0, 1e-7])
def test_regularised_zero_forcing_spends_the_budget_and_no_design_near_it_has_less_squared_error(N, K, scale):
    rng, budgets = np.random.default_rng(0), np.array([0.5, 40.0])
    H, noise = gaussian(rng, N, K), rng.uniform(0.5, 2, K)
    found = cicore.regularised_zero_forcing(cicore.Link(scale * H, user_noise=scale**2 * noise), budget=budgets)
    for T, budget in zip(found, budgets, strict=True):
        expected = H.conj() @ np.linalg.inv(H.T @ H.conj() + noise.sum() / budget * np.eye(K))
        assert_near(T, expected * math.sqrt(budget / oracles.power(expected)), 1e-10)
        designs = np.concatenate([[T], T + 0.01 * gaussian(rng, 50, N, K)])
        heard = H.T @ designs * math.sqrt(budget) / np.linalg.norm(designs, axis=(1, 2), keepdims=True)
        # With the best common gain at the receivers, the mean squared error is K less this.
        captured = np.abs(heard.trace(axis1=1, axis2=2)) ** 2 / ((np.abs(heard) ** 2).sum((1, 2)) + noise.sum())
        assert captured.argmax() == 0


def test_regularised_zero_forcing_runs_from_zero_forcing_to_the_matched_filter():
    link = cicore.rayleigh(4, 3, seed=0)
    ends = cicore.regularised_zero_forcing(link, budget=1.0, regularisation=[0.0, 1e12])
    for T, expected in zip(ends, (np.linalg.pinv(link.H.T), link.H.conj()), strict=True):
        assert_near(T, expected / np.linalg.norm(expected), 1e-10)
    with pytest.raises(cicore.InputError, match="regularisation"):
        cicore.regularised_zero_forcing(link, budget=1.0, regularisation=-1.0)


@pytest.mark.parametrize("closeness", [1.0, 1e-2, 1e-4, 1e-6])
def test_nearly_parallel_users_cost_the_linear_precoders_no_more_digits_than_their_condition_number(closeness):
    # Hᵀ = [[1, 0], [1, ε]] has the inverse [[1, 0], [−1/ε, 1/ε]]. A unitary mix of the antennas hides its zeros.
    mix = np.linalg.qr(gaussian(np.random.default_rng(0), 2, 2)).Q
    link = cicore.Link([np.eye(2), mix @ [[1, 1], [0, closeness]]])
    expected = mix.conj() @ [[1, 0], [-1 / closeness, 1 / closeness]]
    zero_forcing = cicore.zero_forcing(link, sinr=1.0)
    unregularised = cicore.regularised_zero_forcing(link, budget=oracles.power(expected), regularisation=0.0)
    assert_near(zero_forcing[0], np.eye(2), 1e-15)
    assert_near(zero_forcing[1], expected, 1e-13 / closeness)
    assert_near(unregularised[1], expected, 1e-13 / closeness)
