"""How the CI problems relate to each other, to closed forms, and to solvers written apart from cicore."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import constellations, constructive
from verification.plugins.coverage import record
from verification.strategies import ORDINARY, WELL_POSED, gaussian, generators, links, plenty, problems, unitary
from verification.support.ci import (
    CI,
    as_kind,
    assert_no_better,
    assert_same,
    each_general_method,
    few,
    general,
    kinds_of_point,
    peak_binds,
    unit,
)
from verification.support.nominal import P3, P4, STABLE, TOL, assert_near, settled

MAX_MIN, ROBUST_P4 = cicore.CISinrMax, cicore.CIRobustInterferenceMin
UNLIMITED = {"inr": math.inf, "peak": math.inf}


@pytest.mark.covers("feasible", "infeasible", "corner", "edge", "inner")
@plenty
@given(general(P3, ORDINARY, **UNLIMITED))
def test_for_any_constellation_an_independent_solver_finds_the_same_least_power(problem):
    x, solution = constructive.least_vector(problem), settled(problem)
    record(solution, **kinds_of_point(problem))
    if x is not None and oracles.power(x) < 1e6 * oracles.power_scale(problem):  # where the oracle is accurate
        assert_same(problem, solution.value, oracles.power(x))
    else:
        assert solution.value > 0.99e6 * oracles.power_scale(problem) or not problem.link.H.any()


@each_general_method
@pytest.mark.covers("served", "unserved")
@given(data=st.data(), budget=st.sampled_from([1.0, 1e-4, 300.0]))
def test_with_no_limit_the_best_sinr_factor_is_the_budget_over_the_least_power(method, data, budget):
    problem = data.draw(general(MAX_MIN, ORDINARY, budget=budget, **UNLIMITED))
    x, solution = constructive.least_vector(problem), settled(problem, method)
    record(solution, served=x is not None, unserved=x is None)
    assert solution.optimal
    assert_same(problem, solution.value, 0.0 if x is None else budget / oracles.power(x))


@pytest.mark.covers("feasible", "active", "peak_binds", "served")
@given(general(MAX_MIN, ORDINARY))
def test_the_best_sinr_factor_is_where_the_least_power_crosses_the_budget(problem):
    solution = settled(problem)
    served = solution.value > unit(problem, 0.0)
    record(solution, peak_binds=peak_binds(solution), served=served)
    most, gamma = constructive.most_power(problem), max(solution.value, unit(problem, 0.0))
    if served:
        assert settled(as_kind(P3, problem, sinr=problem.sinr * gamma * (1 - 1e-4))).value <= most
    if gamma:
        assert settled(as_kind(P3, problem, sinr=problem.sinr * gamma * (1 + 1e-3))).value > most


@pytest.mark.covers("feasible")
@given(general(P3, WELL_POSED, **UNLIMITED), generators)
def test_a_frame_that_shares_its_budget_has_the_sinr_factor_of_the_sum_of_its_least_powers(problem, rng):
    """One problem with a block-diagonal channel is the frame, since its users' constraints do not mix."""
    link, L, budget = problem.link, 3, 7.0
    symbols = rng.choice(constructive.points_of(problem), (L, link.K))
    symbols[0] = problem.symbols
    stacked = cicore.Link(np.kron(np.eye(L), link.H), user_noise=np.tile(oracles.noise(problem), L))
    sinr = np.tile(oracles.each(problem.sinr, link.K), L)
    whole = as_kind(MAX_MIN, problem, link=stacked, symbols=symbols.ravel(), sinr=sinr, inr=math.inf, budget=L * budget)
    record(solution := settled(whole))
    assert_same(whole, solution.value, L * budget / cicore.solve(problem.replace(symbols=symbols)).value.sum())


@pytest.mark.covers("some_vector_serves")
@given(st.integers(1, 5), st.integers(1, 3), st.sampled_from([2, 4, 8]), generators)
def test_no_one_bit_or_constant_modulus_vector_beats_the_bound_of_the_problem_with_peak_limits(N, K, order, rng):
    link, symbols = cicore.Link(gaussian(rng, N, K)), rng.choice(constellations.ring(order), K)
    problem = MAX_MIN(link, symbols, order=order, budget=math.inf, peak=1 / N)
    one_bit = np.array([*itertools.product(constellations.ring(4, offset=math.pi / 4), repeat=N)])
    vectors = np.vstack([one_bit, np.exp(2j * math.pi * rng.random((500, N)))]) / math.sqrt(N)
    margins = (vectors @ oracles.edges(problem).reshape(-1, N).T).real.min(1) / math.sin(math.pi / order)
    record(solution := settled(problem), some_vector_serves=margins.max() > 0)
    assert max(margins.max(), 0) ** 2 <= solution.certificate.upper_bound * (1 + 1e-12)


@each_general_method
@pytest.mark.covers("feasible")
@given(N=st.integers(1, 6), order=st.sampled_from([2, 4, 16]), rng=generators)
def test_one_user_under_peak_limits_gets_every_antenna_at_full_amplitude_and_in_phase(method, N, order, rng):
    h, peak = gaussian(rng, N), rng.uniform(0.1, 3, N)
    problem = MAX_MIN(cicore.Link(h[:, None], user_noise=0.5), [1], order=order, budget=math.inf, peak=peak, sinr=4.0)
    record(solution := settled(problem, method))
    assert_same(problem, solution.value, (np.abs(h) @ np.sqrt(peak)) ** 2 / (4.0 * 0.5))


@plenty
@pytest.mark.covers("feasible")
@given(kind=st.sampled_from(CI), data=st.data(), scale=st.sampled_from([1.0, 40.0]))
def test_psk_given_as_points_and_an_infinite_peak_change_nothing(kind, data, scale):
    problem = data.draw(problems(kind, STABLE, max_users=3, max_radar=2))
    points = scale * constructive.points_of(problem)[::-1]
    record(solution := settled(problem))
    as_points = problem.replace(order=None, constellation=points, symbols=scale * problem.symbols)
    for other in (as_points, problem.replace(peak=np.full(problem.link.N, math.inf))):
        assert_same(problem, settled(other).value, solution.value)


@plenty
@pytest.mark.covers("feasible", "peak_binds")
@given(kind=st.sampled_from(CI), data=st.data(), factor=st.sampled_from([1.01, 2.0, math.inf]))
def test_raising_a_peak_limit_never_makes_the_optimum_worse(kind, data, factor):
    problem = data.draw(general(kind, (*WELL_POSED, *STABLE), **({"budget": 1e3} if kind is MAX_MIN else {})))
    peak = oracles.each(problem.peak, problem.link.N).copy()
    peak[peak.argmin()] *= factor
    record(solution := settled(problem), peak_binds=peak_binds(solution))
    assert_no_better(problem, solution.value, settled(problem.replace(peak=peak)).value)


@pytest.mark.covers("feasible", "dearer")
@given(general(ROBUST_P4, (*WELL_POSED, *STABLE), radar=True))
def test_robust_interference_is_never_below_the_nominal_and_equals_it_at_radii_of_zero(problem):
    robust, nominal = settled(problem), settled(as_kind(P4, problem))
    record(robust, dearer=robust.optimal and robust.value > 1.01 * unit(problem, nominal.value))
    assert_no_better(problem, robust.value, nominal.value)
    assert_same(problem, settled(problem.replace(errors=cicore.ErrorBounds())).value, nominal.value)


@each_general_method
@pytest.mark.covers("feasible")
@few
@given(link=links("well-posed"), side=st.sampled_from([4, 8]), rng=generators)
def test_for_inner_qam_points_the_optimum_is_zero_forcing(method, link, side, rng):
    points = constellations.grid(side, side)
    symbols = rng.choice(constellations.grid(side - 2, side - 2), link.K)
    problem = P3(link, symbols, constellation=points, sinr=rng.uniform(1, 100, link.K))
    record(solution := settled(problem, method))
    expected = oracles.zero_forcing(problem) @ symbols / math.sqrt(np.mean(np.abs(points) ** 2))
    assert_near(solution.x, expected, 5e-3)
    assert_same(problem, solution.value, oracles.power(expected))


@pytest.mark.parametrize("kind", [P3, P4], ids=lambda kind: kind.__name__)
@pytest.mark.parametrize(("points", "symbol"), [([0, 1], 0), ([2, 3], 2)])
def test_symbols_whose_regions_hold_the_origin_need_no_power_and_have_no_best_sinr(kind, points, symbol):
    given = {"budget": 1.0} if kind is P4 else {}
    problem = kind(cicore.rayleigh(3, 2, 1, seed=0), [symbol] * 2, constellation=points, sinr=4.0, **given)
    solution = settled(problem)
    assert solution.optimal
    assert solution.power < 1e-9
    with pytest.raises(cicore.InputError, match="origin"):
        as_kind(MAX_MIN, problem, budget=1.0)


@each_general_method
@pytest.mark.covers("feasible")
@given(rng=generators, radius=st.sampled_from([0.5, 0.01, 2.0]), M=st.integers(1, 3))
def test_a_radar_that_the_estimate_says_is_deaf_hears_the_least_power_through_its_errors(method, rng, radius, M):
    """Here g_mᵀx = 0 at the optimum while the leak is not, so the multiplier p_m is above |μ_m|."""
    U = unitary(rng, 1 + M)
    link, errors = cicore.Link(5 * U[:, :1], U[:, 1:]), cicore.ErrorBounds(h=1.0, g=radius)
    problem = ROBUST_P4(link, [1], order=2, sinr=32.0, budget=50.0, errors=errors)
    record(solution := settled(problem, method))
    assert_same(problem, solution.value, M * radius**2 * 32 / (5 - 1) ** 2)
    assert solution.value - constructive.bound(problem, solution.dual) <= 1.01 * TOL * unit(problem, solution.value)
