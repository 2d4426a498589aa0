"""Theorem. A point of a convex problem is optimal if it and some multipliers meet the Karush–Kuhn–Tucker conditions:

1. It is feasible.
2. No inequality has a negative multiplier.
3. It is a stationary point of the Lagrangian.
4. A constraint that is slack has a multiplier of 0.

Claim. Every answer that cicore calls optimal meets all four, with the multipliers that come with it.

The oracles evaluate each condition from the paper's formulas. They add up the constraints, weighted by the multipliers,
into one inequality, Re(vᵀx) ≥ β. The multipliers come at an arbitrary scale, which each test first takes out.
"""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.options import varied
from verification.oracles import balls, constructive, lagrangian
from verification.plugins.claims import holds
from verification.plugins.coverage import count, record
from verification.strategies import ORDINARY, WELL_POSED, problems
from verification.support import any_options
from verification.support.ci import (
    assert_status_is_true,
    each_ci_kind,
    each_general_method,
    factor,
    general,
    kinds_of_point,
    multipliers,
    peak_binds,
    unit,
)
from verification.support.nominal import (
    CLOSE,
    P0,
    P1,
    P3,
    P4,
    TOL,
    difference,
    distance,
    dual_pair,
    each_method,
    settled,
)
from verification.support.robust import P11, P13, many, pinched, radar_binds, robust, with_multipliers

pytestmark = pytest.mark.kkt
norm = np.linalg.norm

STATIONARY = 5 * math.sqrt(TOL)
"""A gap of TOL fixes the point only to about its square root."""


@each_method(P3, P0)
@pytest.mark.covers("feasible", "active")
@given(data=st.data())
def test_least_power_meets_the_kkt_conditions(kind, method, data):
    problem = data.draw(problems(kind, WELL_POSED, max_users=3, radar=True))
    solution = settled(problem, method)
    assert record(solution)  # zero forcing in the radar's null space is feasible
    x, dual, power = turned(problem, solution.answer), solution.dual, solution.power
    v, beta = dual_pair(problem, dual)
    scale = 2 * beta / norm(v) ** 2
    assert scale > 0
    limits = zip(dual.mu, oracles.limits(problem), problem.link.G.T, strict=True)
    radar = [abs(rho * norm(mu) - np.sum(mu * (g @ x)).real) for mu, rho, g in limits if rho < math.inf]
    holds(
        "kkt",
        problem,
        violation=(oracles.violation(problem, x), 1.01 * TOL),
        stationarity=(distance(scale * v.conj() / 2, x), STATIONARY),
        users_slackness=(scale * np.abs(users_slackness(problem, dual, x)).max() / power, CLOSE),
        radar_slackness=(scale * np.max(radar, initial=0.0) / power, CLOSE),
    )


@each_method(P4, P1)
@pytest.mark.covers("interfering")
@given(data=st.data())
def test_least_interference_meets_the_kkt_conditions(kind, method, data):
    problem = data.draw(problems(kind, WELL_POSED, max_users=3, radar=True))
    solution = settled(problem, method)
    interfering = solution.optimal and solution.value > 0.01 * problem.link.radar_noise
    if record(solution, interfering=interfering):
        assert oracles.violation(problem, solution.answer) <= 1.01 * TOL
    if not interfering:  # at no interference, multipliers of 0 meet the conditions
        return
    x, dual, budget = turned(problem, solution.answer), solution.dual, problem.budget
    v, _ = dual_pair(problem, dual)
    scale = math.sqrt(solution.value) / norm(dual.mu)
    price = scale * norm(v) / math.sqrt(budget)  # the budget's multiplier
    size = max(solution.value, problem.link.radar_noise) + price * budget
    holds(
        "kkt",
        problem,
        radar_stationarity=(norm(scale * dual.mu - (problem.link.G.T @ x).conj()) / math.sqrt(size), STATIONARY),
        stationarity=(price and norm(scale * v - price * x.conj()) / math.sqrt(size * price), STATIONARY),
        users_slackness=(scale * np.abs(users_slackness(problem, dual, x)).max() / size, CLOSE),
        budget_slackness=(abs(price * (budget - solution.power)) / size, CLOSE),
    )


@pytest.mark.duality_gap
@pytest.mark.parametrize("method", cicore.methods(P13))
@pytest.mark.covers("feasible", radar_binds=1 / 3)
@many
@given(problem=pinched(robust(P13, (*WELL_POSED, *WELL_POSED, *ORDINARY, "badly-scaled"))))
def test_a_robust_ci_vector_meets_the_kkt_conditions(method, problem):
    """The errors put a price on the norm of x, so the inequality is Re(vᵀx) − price·‖x‖ ≥ β."""
    solution = settled(problem, method)
    if not record(solution, radar_binds=radar_binds(solution)):
        return
    x, dual, radii = solution.x, solution.dual, balls.radii(problem)
    needed = oracles.thresholds(problem)[:, None] * math.sin(math.pi / problem.order)
    slack = (oracles.edges(problem) @ x).real - radii.H[:, None] * norm(x) - needed
    v, price, beta, antennas = balls.ci_dual(problem, dual)
    assert np.all(dual.lam >= 0)
    assert beta > 0
    holds(
        "kkt",
        problem,
        violation=(max((-slack / needed).max(), balls.guard_violation(problem, x)), TOL),
        stationarity=(norm(v.conj() / norm(v) - x / norm(x)), 2e-3),
        users_slackness=(np.sum(dual.lam * slack) / beta, CLOSE),
        radar_slackness=(antennas @ (balls.finite_limits(problem) - balls.guarded_leaks(problem, x)) / beta, CLOSE),
    )
    holds("duality_gap", problem, gap=(difference(problem, (beta / (norm(v) - price)) ** 2, oracles.power(x)), CLOSE))


@pytest.mark.duality_gap
@pytest.mark.covers("feasible", radar_binds=1 / 3)
@many
@given(pinched(robust(P11, (*WELL_POSED, *WELL_POSED, "generic"))).filter(with_multipliers))
def test_robust_beamformers_meet_the_kkt_conditions(problem):
    """The inequality is Σ t_kᴴ C_k t_k ≥ surplus, so the largest eigenvalue of any C_k bounds the power.

    Stationarity says that each beam is an eigenvector of its C_k, for that eigenvalue.
    """
    solution = settled(problem)
    if not record(solution, radar_binds=radar_binds(solution)):
        return
    T, targets = solution.beamformers, oracles.each(problem.sinr, problem.link.K)
    assert all(balls.sinr_is_at_least(problem, T, user, target * (1 - 1e-7)) for user, target in enumerate(targets))
    C, surplus = balls.beamformers_dual(problem, solution.dual)
    assert surplus > 0
    eigenvalues = np.linalg.eigvalsh(C)
    largest = eigenvalues.max()
    sizes = surplus * (largest - eigenvalues[:, 0] + 1e-8 * largest)
    slack = balls.finite_limits(problem) ** 2 - balls.guarded_leaks(problem, T) ** 2
    holds(
        "kkt",
        problem,
        violation=(balls.guard_violation(problem, T), 1e-4),
        stationarity=(max(oracles.power(C[k] @ t - largest * t) / sizes[k] for k, t in enumerate(T.T)), 1e-4),
        radar_slackness=(solution.dual.mu @ slack / surplus, 1e-4),
    )
    holds("duality_gap", problem, gap=(abs(surplus / largest / oracles.power(T) - 1), 1e-4))


@each_ci_kind
@each_general_method
@pytest.mark.covers("feasible", "priced", "peak_binds", "corner", "equality")
@given(data=st.data())
def test_with_any_constellation_and_peak_limits_every_ci_optimum_meets_the_kkt_conditions(kind, method, data):
    """The gap is a sum of terms that cannot be negative, and each is one condition."""
    problem = data.draw(general(kind, WELL_POSED, radar=True, **({"bound": "exact"} if kind is P13 else {})))
    solution = settled(problem, method)
    assert_status_is_true(solution)
    priced = solution.optimal and solution.value > 0.01 * unit(problem, 0.0)
    record(solution, priced=priced, peak_binds=peak_binds(solution), **kinds_of_point(problem))
    if not priced:  # at a value of 0, multipliers of 0 meet the conditions
        return
    x, t, found = solution.x, factor(solution), constructive.terms(problem, multipliers(solution))
    heard, leaks, rows = problem.link.G.T @ x, constructive.leaks(problem, x), constructive.rows(problem)
    assert np.all(solution.dual.lam[~rows.equal] >= 0)
    size = t * np.sum(np.abs(found.lam) * rows.half * oracles.thresholds(problem)[:, None])
    size += found.cost + found.D * norm(x) + norm(found.p) * max(norm(leaks), math.sqrt(problem.link.radar_noise))
    paid = np.abs(found.xi) @ np.abs(x) + (0.0 if problem.objective == "interference" else found.p @ leaks)
    conditions = {
        "stationarity": norm(found.v) * norm(x) - (found.v @ x).real,
        "radar_direction": found.p @ np.abs(heard) - (found.mu @ heard).real,
        "peak_direction": np.abs(found.xi) @ np.abs(x) - (found.xi @ x).real,
        "users_slackness": np.abs(found.lam * constructive.slack(problem, x, t)).max(),
        "limits_slackness": found.cost - paid,
    }
    if problem.objective != "power":
        conditions["budget_slackness"] = found.D * (math.sqrt(constructive.most_power(problem)) - norm(x))
    if problem.objective == "interference":
        conditions["interference_gradient"] = norm(found.p) * norm(leaks) - found.p @ leaks
    assert size > 0
    holds("kkt", problem, **{name: (abs(residual) / size, CLOSE) for name, residual in conditions.items()})


@any_options.each_kind
@any_options.ABSENT_RADAR
@pytest.mark.covers("priced", "subject_to")
@given(data=st.data())
def test_with_any_options_an_optimum_meets_the_kkt_conditions(kind, data):
    problem = data.draw(varied(kind, WELL_POSED, radar=True))
    any_options.count_options(solution := any_options.solved(problem))
    count(priced=(priced := solution.optimal and solution.value > 0.01 * any_options.floor(problem)))
    if priced:  # at a value of 0, multipliers of 0 meet the conditions
        residuals = lagrangian.kkt(problem, solution.answer, solution.dual, any_options.factor(solution))
        holds("kkt", problem, **{name: (residual, CLOSE) for name, residual in residuals.items()})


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
