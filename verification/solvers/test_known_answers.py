"""Every method against closed forms, solvers written apart from cicore, and the other methods."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag, null_space

import cicore
from verification import oracles
from verification.plugins.coverage import count, record
from verification.strategies import ORDINARY, WELL_POSED, generators, plenty, problems, unitary
from verification.support.nominal import (
    P0,
    P1,
    P3,
    P4,
    STABLE,
    assert_at_most,
    assert_same_value,
    attempt,
    each_kind,
    each_method,
    installed_methods,
    relinked,
    settled,
)


def least_power(problem, basis=None):
    """The least power that serves the users within a subspace, by an oracle. None if that finds none."""
    if not problem.symbol_level:
        return oracles.least_sdr_power(problem, basis)
    x = oracles.least_ci_vector(problem, basis)
    return None if x is None else oracles.power(x)


@each_method(P3, P0)
@pytest.mark.covers("feasible")
@given(data=st.data(), rng=generators)
def test_orthogonal_users_each_take_what_they_would_alone(kind, method, data, rng):
    problem = data.draw(problems(kind, WELL_POSED, max_users=3, max_radar=1, inr=math.inf))
    gains = 10.0 ** rng.uniform(-1, 1, problem.link.K)
    problem = relinked(problem, H=unitary(rng, problem.link.N)[:, : len(gains)] * gains)
    record(solution := settled(problem, method))
    assert_same_value(problem, solution.value, np.sum((oracles.thresholds(problem) / gains) ** 2))


@each_method()
@pytest.mark.covers("active")
@given(data=st.data(), rng=generators, share=st.sampled_from([0.5, 0.1, 0.9, 0.0]))
def test_one_user_and_one_antenna_trade_power_for_interference_in_closed_form(kind, method, data, rng, share):
    # In a basis where h = (a, b) and g = (c, 0), a leak of c·x₁ leaves x₂ = (τ − a·x₁)/b.
    problem = data.draw(problems(kind, WELL_POSED, max_users=1, radar=False))
    (a, b, c), U, tau = rng.uniform(0.5, 2, 3), unitary(rng, 2), oracles.thresholds(problem)[0]
    F = None if problem.link.F is None else np.linalg.norm(problem.link.F, keepdims=True)  # as loud, from one antenna
    problem = relinked(problem, H=U @ [[a], [b]], G=U @ [[1j * c], [0]], F=F)
    first = share * tau * a / (a**2 + b**2)
    power, interference = first**2 + ((tau - a * first) / b) ** 2, (c * first) ** 2
    if kind.objective == "power":
        problem, expected = problem.replace(inr=interference / problem.link.radar_noise), power
    else:
        problem, expected = problem.replace(budget=power), interference
    record(solution := settled(problem, method))
    assert_same_value(problem, solution.value, expected)


@each_kind(P3, P0)
@pytest.mark.parametrize("inr", [math.inf, 0.0])
@pytest.mark.covers("found")
@plenty
@given(data=st.data())
def test_with_no_limit_or_in_the_null_space_an_independent_solver_finds_the_same_power(kind, inr, data):
    problem = data.draw(problems(kind, (*ORDINARY, "badly-scaled"), radar=True, inr=inr))
    G = problem.link.G / np.maximum(np.linalg.norm(problem.link.G, axis=0), 1e-300)
    basis = None if inr else null_space(G.T)
    expected = least_power(problem, basis) if inr or basis.size else None
    record(solution := settled(problem), found=expected is not None)
    if expected is not None and expected < 1e6 * oracles.power_scale(problem):  # where the oracles are accurate
        assert_same_value(problem, solution.value, expected)
    elif kind is P3:  # P0's oracle may also run out of iterations
        assert solution.value > 0.99e6 * oracles.power_scale(problem)


@each_kind()
@pytest.mark.covers("feasible", "active")
@pytest.mark.tolerates(uncompared=0.05)
@given(data=st.data())
def test_all_methods_agree(kind, data):
    problem = data.draw(problems(kind, STABLE, max_users=3, radar=True))
    record(best := settled(problem))
    for method in installed_methods(kind):
        other = attempt(problem, method, max_iterations=1000)
        count(uncompared=not (other.optimal or other.infeasible))
        if other.optimal or other.infeasible:
            assert other.status == best.status, method
            assert_same_value(problem, other.value, best.value)
        assert_at_most(problem, other.certificate.lower_bound, best.value)


@each_method(P4, P1)
@pytest.mark.covers("feasible")
@given(data=st.data(), spare=st.sampled_from([2.0, 1.05, 1e3]))
def test_where_silence_is_affordable_the_answer_is_the_least_power_in_the_null_space(kind, method, data, spare):
    problem = data.draw(problems(kind, WELL_POSED, max_users=3))
    G = oracles.radar_channel(problem.link)
    expected = least_power(problem, null_space(G.T) if G.size else None)
    record(solution := settled(problem.replace(budget=spare * expected), method))
    assert_same_value(problem, solution.value, 0.0)
    assert solution.power == pytest.approx(expected, rel=1e-4)


@each_method(P4, P1)
@pytest.mark.covers("feasible")
@given(data=st.data(), rng=generators, spare=st.sampled_from([2.0, 1.05, 1e3]))
def test_where_interference_is_unavoidable_no_spare_power_is_spent_either(kind, method, data, rng, spare):
    # One more user has an antenna to itself, which the radar hears. The others' part is silent, so it is free.
    quiet = data.draw(problems(kind, WELL_POSED, max_users=2, radar=False))
    link, U = quiet.link, unitary(rng, quiet.link.N + 1)
    H, G = U @ block_diag(link.H, 2.0), 3 * U[:, -1:]
    joined = {"link": cicore.Link(H, G, user_noise=[*oracles.noise(quiet), 1.0])}
    joined["sinr"] = [*oracles.each(quiet.sinr, link.K), 16.0]
    if kind.symbol_level:
        joined["symbols"] = [*quiet.symbols, quiet.symbols[0]]
    expected = least_power(quiet) + 4.0
    record(solution := settled(quiet.replace(**joined, budget=spare * expected), method))
    assert solution.value == pytest.approx(36.0, rel=1e-5)
    assert solution.power == pytest.approx(expected, rel=1e-4)
