"""What leaves the optimum alone, and what can only raise it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from verification import oracles
from verification.plugins.coverage import record
from verification.strategies import WELL_POSED, generators, plenty, problems, unitary
from verification.support.nominal import (
    P0,
    P1,
    P3,
    P4,
    STABLE,
    assert_at_most,
    assert_near,
    assert_same_value,
    each_kind,
    each_method,
    relinked,
    settled,
)

pytestmark = pytest.mark.covers("feasible", "active")
FACTORS = st.sampled_from([2.0, 1.01, 30.0])


def stable(kind):
    return problems(kind, STABLE, radar=True)


def assert_equivalent(problem, other):
    record(solution := settled(problem))
    assert_same_value(problem, settled(other).value, solution.value)


def assert_no_easier(problem, harder):
    record(solution := settled(harder))
    assert_at_most(problem, settled(problem).value, solution.value)


@each_kind(P3, P4)
@plenty
@given(data=st.data(), angle=st.floats(0, 2 * math.pi, allow_subnormal=False))
def test_rotating_every_symbol_rotates_x(kind, data, angle):
    problem = data.draw(stable(kind))
    solution, turned = settled(problem), settled(problem.replace(symbols=problem.symbols * np.exp(1j * angle)))
    assert_same_value(problem, turned.value, solution.value)
    if record(solution):
        assert oracles.violation(problem, turned.x * np.exp(-1j * angle)) <= 1.01e-6
        if kind is P3:  # whose minimiser is unique, and fixed to the root of the gap
            assert_near(turned.x * np.exp(-1j * angle), solution.x, 5e-3)


@each_kind()
@plenty
@given(data=st.data(), rng=generators)
def test_a_phase_on_each_channel_changes_nothing_if_the_users_symbol_turns_with_it(kind, data, rng):
    problem = data.draw(stable(kind))
    link, order = problem.link, getattr(problem, "order", 360)
    users, antennas = (np.exp(2j * np.pi * rng.integers(order, size=count) / order) for count in (link.K, link.M))
    other = relinked(problem, H=link.H * users, G=link.G * antennas)
    assert_equivalent(problem, other.replace(symbols=problem.symbols * users) if kind.symbol_level else other)


@each_kind()
@plenty
@given(data=st.data(), rng=generators)
def test_the_order_of_users_and_of_radar_antennas_does_not_matter(kind, data, rng):
    problem = data.draw(stable(kind))
    link = problem.link
    users, antennas = rng.permutation(link.K), rng.permutation(link.M)
    F, noise = None if link.F is None else link.F[antennas][:, users], oracles.each(link.user_noise, link.K)[users]
    other = relinked(problem, H=link.H[:, users], G=link.G[:, antennas], F=F, user_noise=noise)
    changes = {"sinr": oracles.each(problem.sinr, link.K)[users]}
    if kind.symbol_level:
        changes["symbols"] = problem.symbols[users]
    if kind.objective == "power":
        changes["inr"] = oracles.each(problem.inr, link.M)[antennas]
    assert_equivalent(problem, other.replace(**changes))


@each_kind()
@plenty
@given(data=st.data(), rng=generators, idle=st.integers(0, 2))
def test_a_unitary_change_of_basis_and_idle_antennas_change_nothing(kind, data, rng, idle):
    problem = data.draw(stable(kind))
    U = unitary(rng, problem.link.N + idle)[:, idle:]
    assert_equivalent(problem, relinked(problem, H=U @ problem.link.H, G=U @ problem.link.G))


@each_method()
@given(data=st.data(), rng=generators, power=st.sampled_from([1e-3, 1.0, 1e9, 1e-12]))
def test_no_methods_answer_depends_on_units(kind, method, data, rng, power):
    problem = data.draw(problems(kind, WELL_POSED, max_users=3, max_radar=2, radar=True))
    link = problem.link
    users, radar = 1e-6 * rng.choice([1, 1e-3], link.K), rng.choice([1e-7, 1.0, 1e5])  # users 60 dB apart
    other = relinked(
        problem,
        H=link.H * users,
        G=link.G * radar,
        F=None if link.F is None else link.F * users,
        radar_power=link.radar_power * power,
        user_noise=link.user_noise * users**2 * power,
        radar_noise=link.radar_noise * radar**2 * power,
    )
    if kind.objective == "interference":
        other, power = other.replace(budget=problem.budget * power), power * radar**2
    record(solution := settled(other, method))
    assert_same_value(problem, solution.value / power, settled(problem).value)


@each_kind()
@plenty
@given(data=st.data(), factor=FACTORS)
def test_raising_one_users_target_never_lowers_the_optimum(kind, data, factor):
    problem = data.draw(stable(kind))
    sinr = oracles.each(problem.sinr, problem.link.K).copy()
    sinr[data.draw(st.integers(0, len(sinr) - 1))] /= factor
    assert_no_easier(problem.replace(sinr=sinr), problem)


@each_kind(P3, P0)
@plenty
@given(data=st.data(), factor=FACTORS)
def test_raising_or_removing_an_inr_limit_never_raises_power(kind, data, factor):
    problem = data.draw(stable(kind))
    inr = oracles.each(problem.inr, problem.link.M).copy()
    antenna = data.draw(st.integers(0, len(inr) - 1))
    inr[antenna] = factor * inr[antenna] or factor
    assert_no_easier(problem.replace(inr=inr), problem)
    assert_no_easier(problem.replace(inr=math.inf), problem)


@each_kind(P4, P1)
@plenty
@given(data=st.data(), factor=FACTORS)
def test_raising_the_budget_never_raises_interference(kind, data, factor):
    problem = data.draw(stable(kind))
    assert_no_easier(problem.replace(budget=problem.budget * factor), problem)


@plenty
@given(problems(P3, STABLE, radar=True, orders=(4, 2, 8, 3)))
def test_narrower_sectors_never_lower_power(problem):
    assert_no_easier(problem, problem.replace(order=2 * problem.order))


@plenty
@given(stable(P3), FACTORS)
def test_ci_power_is_proportional_to_the_targets_and_limits_together(problem, factor):
    record(solution := settled(problem))
    scaled = settled(problem.replace(sinr=problem.sinr * factor, inr=problem.inr * factor))
    assert_same_value(problem, scaled.value / factor, solution.value)


@pytest.mark.parametrize(("kind", "counterpart"), [(P3, P4), (P0, P1)], ids=["P3 and P4", "P0 and P1"])
@plenty
@given(data=st.data())
def test_given_the_least_power_as_its_budget_interference_minimisation_interferes_no_more(kind, counterpart, data):
    problem = data.draw(stable(kind))
    if record(solution := settled(problem)):
        # An answer may fall short by the tolerance, and so lie just below the least power that is exactly feasible.
        arguments = {name: value for name, value in problem.arguments.items() if name != "inr"}
        other = counterpart(**arguments, budget=solution.power * (1 + 1e-5))
        assert_at_most(other, settled(other).value, oracles.objective(other, solution.answer))
