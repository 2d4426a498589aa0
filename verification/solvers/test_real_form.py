"""P2, P3 and P5 are one problem; P6 to P9 are its duals; and Algorithm 1 follows."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.plugins.coverage import count, record
from verification.strategies import ORDERS, ORDINARY, WELL_POSED, gaussian, generators, plenty, problems
from verification.support.nominal import (
    P3,
    TOL,
    assert_at_most,
    assert_near,
    assert_same_value,
    attempt,
    settled,
)

TANGENT = tuple(order for order in ORDERS if order > 2)
"""The orders for which the paper's tan ψ is finite."""


def arbitrary_multipliers(problem, rng):
    limited = oracles.limits(problem) < math.inf
    return rng.exponential(size=2 * problem.link.K), rng.exponential(size=problem.link.M) * limited


def p2(problem, T):
    """The objective and the constraints' left sides less their right sides, as (11) has them."""
    link, phi, tan = problem.link, np.angle(problem.symbols), math.tan(math.pi / problem.order)
    z = np.array([h @ T @ np.exp(1j * (phi - phi[i])) for i, h in enumerate(link.H.T)])
    users = np.abs(z.imag) - (z.real - oracles.thresholds(problem)) * tan
    antennas = np.abs(oracles.radar_channel(link).T @ T @ np.exp(1j * phi)) ** 2 - oracles.limits(problem) ** 2
    return oracles.power(T @ np.exp(1j * (phi - phi[0]))), users, antennas


@plenty
@given(problems(P3, ORDINARY, orders=TANGENT), generators)
def test_p2_p3_and_p5_give_any_beamformers_the_same_objective_and_constraints(problem, rng):
    T = 3 * gaussian(rng, problem.link.N, problem.link.K)
    x, form, public = T @ problem.symbols, oracles.real_form(problem), cicore.RealForm(problem)
    power, users, antennas = p2(problem, T)
    w2 = public.to_w2(x)
    edges, caps = form.constraints(w2)
    margins = cicore.ci_margin(problem.link, problem.symbols, x, order=problem.order, sinr=problem.sinr)
    assert [cicore.transmit_power(problem.link, x=x), w2 @ w2] == pytest.approx([power, power])
    assert -margins * oracles.thresholds(problem) * math.tan(math.pi / problem.order) == pytest.approx(users)
    assert edges.reshape(2, -1).max(0) == pytest.approx(users)
    assert caps == pytest.approx(antennas)
    assert_near(public.to_x(w2), x, 1e-12)


@pytest.mark.covers("feasible", "active")
@plenty
@given(problems(P3, ORDINARY, orders=TANGENT))
def test_the_beamformers_of_14_and_15_solve_p2(problem):
    if record(solution := settled(problem)):
        T, w = solution.beamformers, solution.x / problem.symbols[0]
        assert_near(T, np.outer(w, problem.symbols[0] / problem.symbols) / problem.link.K, 1e-12)
        power, users, antennas = p2(problem, T)
        assert power == pytest.approx(solution.value)
        assert (users <= 1.01 * TOL * oracles.thresholds(problem) * math.tan(math.pi / problem.order)).all()
        assert (antennas <= 3 * TOL * np.maximum(oracles.limits(problem) ** 2, problem.link.radar_noise)).all()


@plenty
@given(problems(P3, ORDINARY, orders=TANGENT), generators)
def test_the_public_real_form_is_the_papers(problem, rng):
    form, public = oracles.real_form(problem), cicore.RealForm(problem)
    lam, c = arbitrary_multipliers(problem, rng)
    assert_near(public.A, form.A, 1e-12)
    assert_near(public.beta, np.hstack([np.zeros((len(form.A), 0)), *form.beta]), 1e-12)
    assert_near(public.w2(lam, c), form.minimiser(lam, c), 1e-9)
    assert public.f(lam, c) == pytest.approx(form.f(lam, c), rel=1e-9)
    assert public.f(lam, c) == pytest.approx(-form.lagrangian(public.w2(lam, c), lam, c), rel=1e-9)


@given(problems(P3, ORDINARY, radar=True, inr=2.0), generators)
def test_gradient_34_agrees_with_finite_differences(problem, rng):
    form, split = cicore.RealForm(problem), 2 * problem.link.K
    y = 0.1 + np.concatenate(arbitrary_multipliers(problem, rng))
    above, below = (form.f(*np.split(y + step * np.eye(len(y)), [split], axis=1)) for step in (1e-5, -1e-5))
    assert_near(form.gradient(y[:split], y[split:]), (above - below) / 2e-5, 1e-6)


@pytest.mark.covers("feasible", "active")
@plenty
@given(problems(P3, ORDINARY), generators, st.sampled_from([1.0, 0.01, 100.0]))
def test_p6_is_below_p5_at_any_multipliers_and_the_certificates_bound_lies_between(problem, rng, size):
    if record(solution := settled(problem)):
        form, (lam, c) = cicore.RealForm(problem), arbitrary_multipliers(problem, rng)
        bound = cicore.certify(problem, None, form.to_dual(size * lam, c)).lower_bound
        assert_at_most(problem, -form.f(size * lam, c), bound)
        assert_at_most(problem, bound, solution.value)


@pytest.mark.covers("feasible", "active")
@plenty
@given(problems(P3, ORDINARY))
def test_p7_has_no_gap_at_the_optimum_and_24_recovers_the_answer(problem):
    if record(solution := settled(problem)):
        form = cicore.RealForm(problem)
        lam, c = form.multipliers(solution)
        assert np.concatenate([lam, c]).min() >= 0
        assert_same_value(problem, -form.f(lam, c), solution.value)
        assert_near(form.to_x(form.w2(lam, c)), solution.x, 5e-3)


@pytest.mark.covers("feasible")
@plenty
@given(problems(P3, ORDINARY, orders=TANGENT, inr=math.inf))
def test_p9_has_no_gap_to_p8_and_31_recovers_the_answer(problem):
    if record(solution := settled(problem)):
        form, (lam, c) = oracles.real_form(problem), cicore.RealForm(problem).multipliers(solution)
        assert not c.any()
        assert_same_value(problem, form.offset @ lam - oracles.power(form.A @ lam) / 4, solution.value)
        assert_near(form.x(form.A @ lam / 2), solution.x, 5e-3)


@pytest.mark.covers("converged")
@given(problems(P3, WELL_POSED, max_users=2, max_radar=2, orders=(4, 2, 8)))
def test_algorithm_1_with_plain_armijo_steps_brackets_the_optimum_wherever_it_stops(problem):
    best = settled(problem).value
    solution = attempt(problem, "gradient-projection", step="armijo", max_iterations=200)
    count(converged=solution.optimal)
    assert solution.iterations <= 200
    assert solution.optimal or solution.iterations == 200
    assert_at_most(problem, solution.certificate.lower_bound, best)
    if solution.status in ("optimal", "feasible"):
        assert_at_most(problem, best, solution.value)
