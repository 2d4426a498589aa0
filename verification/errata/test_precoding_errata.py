"""The paper's precoding formulas: each printed form fails, and the corrected one holds."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given

import cicore
from verification import oracles
from verification.plugins.coverage import count, record
from verification.strategies import WELL_POSED, gaussian, generators, plenty, problems
from verification.support.nominal import P0, P3, assert_near, assert_same_value, settled


def real_problems(**fixed):
    return problems(P3, WELL_POSED, radar=True, orders=(4, 8, 16), **fixed)


@pytest.mark.parametrize("inr", [1.0, math.inf], ids=["24", "31"])
@pytest.mark.covers("feasible")
@given(problem=real_problems())
def test_the_printed_sign_of_24_and_31_has_the_right_power_but_lands_every_symbol_opposite(inr, problem):
    problem = problem.replace(inr=inr)
    record(solution := settled(problem))
    form = oracles.real_form(problem)
    right = form.x(form.minimiser(*cicore.RealForm(problem).multipliers(solution)))
    printed = -right
    assert_near(right, solution.x, 5e-3)
    assert oracles.power(printed) == pytest.approx(solution.power, rel=1e-2)
    assert not cicore.certify(problem, printed).feasible
    for x, expected in ((right, problem.symbols), (printed, -problem.symbols)):
        assert_near(cicore.decode(problem.link.H.T @ x, problem.order, np.angle(problem.symbols[0])), expected, 1e-9)


@given(real_problems(inr=2.0), generators)
def test_23_follows_from_21_only_with_a_minus_before_its_linear_term(problem, rng):
    form, link = oracles.real_form(problem), problem.link
    w2, lam, c = rng.normal(size=2 * link.N), rng.uniform(1, 2, 2 * link.K), rng.uniform(1, 2, link.M)
    (u, v), tan, tau = np.split(lam, 2), math.tan(math.pi / problem.order), oracles.thresholds(problem)
    real, imaginary, leaks = form.h.T @ w2, form.b.T @ w2, np.array([oracles.power(b.T @ w2) for b in form.beta])
    lagrangian = w2 @ w2 + u @ (imaginary - (real - tau) * tan) + v @ (-imaginary - (real - tau) * tan)
    lagrangian += c @ (leaks - form.caps)
    rest, linear = w2 @ w2 + c @ leaks + form.offset @ lam - form.caps @ c, lam @ form.A.T @ w2
    assert rest - linear == pytest.approx(lagrangian, rel=1e-10)
    assert rest + linear != pytest.approx(lagrangian, rel=1e-10)


@pytest.mark.covers("some_symbols_exceed_the_limit")
@plenty
@given(problems(P0, WELL_POSED, max_users=3, radar=True))
def test_the_inr_of_8_and_9_is_the_sum_over_beams_only_on_average_over_symbols(problem):
    solution, link = settled(problem), problem.link
    T, symbols = solution.beamformers, np.array(list(itertools.product([1, 1j, -1, -1j], repeat=link.K)))
    each_symbol = np.abs(symbols @ T.T @ link.G) ** 2 / link.radar_noise
    record(solution, some_symbols_exceed_the_limit=(each_symbol > 1.05 * problem.inr + 1e-3).any())
    assert each_symbol.mean(0) == pytest.approx(cicore.achieved_inr(link, beamformers=T), abs=1e-9)
    assert (each_symbol.mean(0) <= problem.inr * (1 + 1e-5) + 1e-5).all()


def test_beamformers_at_their_inr_limit_can_exceed_it_k_times_on_one_symbol_vector_where_ci_never_does():
    link, symbols = cicore.Link(np.eye(3)[:, :2], np.ones((3, 1))), np.array([[1, 1], [1, -1], [1, 1j], [1, -1j]])
    T = settled(P0(link, sinr=10.0, inr=1.0)).beamformers
    T = T * np.exp(-1j * np.angle(np.diag(T)))
    assert cicore.achieved_inr(link, x=symbols @ T.T)[:, 0] == pytest.approx([2, 0, 1, 1], abs=1e-2)
    x = cicore.solve(P3(link, symbols, order=4, sinr=10.0, inr=1.0)).x
    assert cicore.achieved_inr(link, x=x).max() == pytest.approx(1, rel=1e-5)


@pytest.mark.covers("sizes_differ")
@given(real_problems(), generators)
def test_the_blocks_of_pi_in_18_are_n_by_n(problem, rng):
    link, w = problem.link, gaussian(rng, problem.link.N)
    w1, w2 = np.concatenate([w.imag, w.real]), np.concatenate([w.real, -w.imag])
    count(sizes_differ=link.N != link.K)
    assert_near(cicore.RealForm(problem).Pi @ w2, w1, 1e-15)
    with pytest.raises(ValueError, match="mismatch"):
        np.kron([[0, -1], [1, 0]], np.eye(link.K)) @ w2


def two_antennas(inr):
    """x₁ + x₂ + x₃ ≥ 6, and the radar hears x₁ and x₂. Without limits x = (2, 2, 2)."""
    return P3(cicore.Link(np.ones((3, 1)), np.eye(3)[:, :2]), [1], order=4, sinr=36.0, inr=inr)


def test_each_limit_in_21_belongs_inside_the_sum_with_its_own_multiplier():
    problem = two_antennas([1.0, 0.25])
    solution, form = settled(problem), oracles.real_form(problem)
    lam, c = cicore.RealForm(problem).multipliers(solution)
    inside = form.lagrangian(form.w2(solution.x), lam, c)
    assert [solution.value, inside] == pytest.approx([1 + 0.25 + 4.5**2] * 2, rel=1e-5)
    assert c == pytest.approx([3.5, 8], rel=1e-2)
    for R in problem.inr:  # whichever m the printed R_m stands for
        assert abs(inside + c @ form.caps - R * c.sum() - solution.value) > 2


def test_corollary_1_needs_its_condition_for_every_antenna_and_not_just_one():
    unlimited = settled(two_antennas(math.inf))
    assert cicore.achieved_inr(unlimited.problem.link, x=unlimited.x) == pytest.approx([4, 4], rel=1e-2)
    assert_same_value(unlimited.problem, settled(two_antennas([5.0, 5.0])).value, 12.0)
    assert_same_value(unlimited.problem, settled(two_antennas([9.0, 1.0])).value, 1 + 2 * 2.5**2)


def test_step_2_of_algorithm_1_must_start_from_the_previous_iterate():
    problem = two_antennas([1.0, 0.25])
    form, y, step = cicore.RealForm(problem), np.ones(4), 0.2
    # As printed, y = max(y − a∇f, 0) is an equation in the new y. Where ∇f < 0 it has no solution: the right side
    # is always the larger.
    gradient, candidates = form.gradient(y[:2], y[2:]), np.linspace(0, 100, 1001)[:, None]
    assert gradient[0] < 0
    assert (np.maximum(candidates - step * gradient, 0)[:, 0] > candidates[:, 0]).all()
    for _ in range(3000):
        y = np.maximum(y - step * form.gradient(y[:2], y[2:]), 0)
    assert form.to_x(form.w2(y[:2], y[2:])) == pytest.approx([1, 0.5, 4.5], rel=1e-2)
