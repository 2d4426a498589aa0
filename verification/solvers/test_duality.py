"""The KKT conditions, weak and strong duality, and the certificate's refusal of what is not optimal."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.plugins.claims import holds
from verification.plugins.coverage import count, record
from verification.solvers.support import (
    CLOSE,
    P0,
    P1,
    P3,
    P4,
    RARELY_UNSETTLED,
    STABLE,
    TOL,
    assert_at_most,
    difference,
    distance,
    dual_pair,
    each_kind,
    each_method,
    settled,
    settled_or_excused,
)
from verification.strategies import WELL_POSED, gaussian, generators, plenty, problems

norm = np.linalg.norm
STATIONARY = 5 * math.sqrt(TOL)
"""A gap of TOL fixes the point only to about its square root."""


def turned(problem, answer):
    """Beamformers with each h_iᵀt_i real and positive, as the multipliers assume."""
    return answer if problem.symbol_level else answer * np.exp(-1j * np.angle(np.diag(problem.link.H.T @ answer)))


def users_slackness(problem, dual, answer):
    """Each user's multiplier times the slack of its constraint."""
    if problem.symbol_level:
        assert dual.lam.min() >= 0
        edge = oracles.thresholds(problem)[:, None] * math.sin(math.pi / problem.order)
        return dual.lam * edge * oracles.edge_margins(problem, answer)
    # The cone's multiplier is (‖λ_i‖, −λ_i), which is dual feasible whatever λ_i is.
    heard = problem.link.H.T @ answer
    wanted = np.diag(heard).real / np.sqrt(problem.sinr)
    np.fill_diagonal(heard, np.sqrt(oracles.noise(problem)))
    return norm(dual.lam, axis=1) * wanted - (dual.lam * heard).sum(1).real


@each_method(P3, P0)
@pytest.mark.kkt
@pytest.mark.duality_gap
@pytest.mark.covers("feasible", "active")
@given(data=st.data())
def test_least_power_meets_all_four_kkt_conditions_with_no_gap(kind, method, data):
    problem = data.draw(problems(kind, WELL_POSED, max_users=3, radar=True))
    solution = settled(problem, method)
    assert record(solution)  # zero forcing in the radar's null space is feasible
    x, dual, power = turned(problem, solution.answer), solution.dual, solution.power
    v, beta = dual_pair(problem, dual)
    length = 2 * beta / norm(v) ** 2
    assert length > 0
    limits = zip(dual.mu, oracles.limits(problem), problem.link.G.T, strict=True)
    radar = [abs(rho * norm(mu) - np.sum(mu * (g @ x)).real) for mu, rho, g in limits if rho < math.inf]
    holds(
        "kkt",
        problem,
        violation=(oracles.violation(problem, x), 1.01 * TOL),
        stationarity=(distance(length * v.conj() / 2, x), STATIONARY),
        users_slackness=(length * np.abs(users_slackness(problem, dual, x)).max() / power, CLOSE),
        radar_slackness=(length * np.max(radar, initial=0.0) / power, CLOSE),
    )
    holds("duality_gap", problem, gap=(difference(problem, (beta / norm(v)) ** 2, power), CLOSE))


@each_method(P4, P1)
@pytest.mark.kkt
@pytest.mark.duality_gap
@pytest.mark.covers("interfering")
@given(data=st.data())
def test_least_interference_meets_all_four_kkt_conditions_with_no_gap(kind, method, data):
    problem = data.draw(problems(kind, WELL_POSED, max_users=3, radar=True))
    solution = settled(problem, method)
    interfering = solution.optimal and solution.value > 0.01 * problem.link.radar_noise
    if record(solution, interfering=interfering):
        assert oracles.violation(problem, solution.answer) <= 1.01 * TOL
    if not interfering:  # at no interference, zero multipliers meet the conditions
        return
    x, dual, budget = turned(problem, solution.answer), solution.dual, problem.budget
    v, beta = dual_pair(problem, dual)
    length = math.sqrt(solution.value) / norm(dual.mu)
    price = length * norm(v) / math.sqrt(budget)  # the budget's multiplier
    unit = max(solution.value, problem.link.radar_noise) + price * budget
    holds(
        "kkt",
        problem,
        radar_stationarity=(norm(length * dual.mu - (problem.link.G.T @ x).conj()) / math.sqrt(unit), STATIONARY),
        stationarity=(price and norm(length * v - price * x.conj()) / math.sqrt(unit * price), STATIONARY),
        users_slackness=(length * np.abs(users_slackness(problem, dual, x)).max() / unit, CLOSE),
        budget_slackness=(abs(price * (budget - solution.power)) / unit, CLOSE),
    )
    bound = ((beta - math.sqrt(budget) * norm(v)) / norm(dual.mu)) ** 2
    holds("duality_gap", problem, gap=(difference(problem, bound, solution.value), CLOSE))


def forged(dual, rng, noise, size=1.0):
    """Multipliers at any distance from true ones, of any size and sign."""

    def disturbed(part):
        change = gaussian(rng, *part.shape) * noise * (np.abs(part).max(initial=0.0) or 1.0)
        return size * (part + (change if np.iscomplexobj(part) else change.real))

    return cicore.Dual(**{name: disturbed(part) for name, part in dual.parts().items()})


NOISES = st.sampled_from([0.01, 1e-9, 1e-4, 0.3, 30.0])


@each_kind()
@pytest.mark.covers("feasible", "active", "positive_bound")
@plenty
@given(data=st.data(), rng=generators, noise=NOISES, size=st.sampled_from([1.0, 1e-30, 1e30, 1e-155, 1e200, -1.0]))
def test_no_multipliers_bound_above_the_optimum_or_certify_a_feasible_problem_infeasible(kind, data, rng, noise, size):
    problem = data.draw(problems(kind, STABLE))
    solution = settled(problem)
    certificate = cicore.certify(problem, None, forged(solution.dual, rng, noise, size))
    if record(solution, positive_bound=solution.optimal and certificate.lower_bound > 0):
        assert not certificate.infeasible
        assert_at_most(problem, certificate.lower_bound, solution.value)


@each_kind()
@pytest.mark.covers("feasible", "broken", "wasteful")
@plenty
@given(data=st.data(), rng=generators, noise=NOISES, change=st.sampled_from([1e-3, 1e-4, 0.02]))
def test_the_certificate_rejects_a_perturbed_answer_whatever_multipliers_come_with_it(kind, data, rng, noise, change):
    problem = data.draw(problems(kind, STABLE))
    solution = settled(problem)
    if not record(solution):
        return
    best = solution.answer
    answers = (best * (1 + change), best * (1 - change), best + change * norm(best) * gaussian(rng, *best.shape))
    for answer in answers:
        violation, value = oracles.violation(problem, answer), oracles.objective(problem, answer)
        wasteful = value > solution.value + CLOSE * oracles.objective_unit(problem, value)
        count(broken=violation > 2 * TOL, wasteful=wasteful and violation <= TOL)
        for dual in (solution.dual, forged(solution.dual, rng, noise), None):
            certificate = cicore.certify(problem, answer, dual)
            excess = certificate.violation - violation
            assert -1e-9 - 1e-6 * violation <= excess <= 1e-9 + 1e-6 * violation + oracles.blur(problem, answer)
            assert not (violation > 2 * TOL and certificate.feasible)
            assert not ((violation > 2 * TOL or wasteful) and certificate.optimal)


@each_kind()
@pytest.mark.covers("feasible", "active")
@RARELY_UNSETTLED
@plenty
@given(data=st.data())
def test_certify_confirms_what_solve_found_with_or_without_its_multipliers(kind, data):
    problem = data.draw(problems(kind))
    record(solution := settled_or_excused(problem))
    for dual in (solution.dual, None):
        certificate = cicore.certify(problem, solution.answer, dual)
        assert (certificate.optimal, certificate.infeasible) == (solution.optimal, solution.infeasible)
