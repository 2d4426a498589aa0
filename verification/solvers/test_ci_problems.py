"""Every CI problem, with any constellation and with peak limits: infeasibility, units, forgeries and `prepare`."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import constructive
from verification.plugins.coverage import count, record
from verification.strategies import ORDINARY, WELL_POSED, gaussian, generators, plenty
from verification.support.ci import (
    CI,
    assert_no_better,
    assert_same,
    assert_status_is_true,
    each_ci_kind,
    excess,
    general,
    peak_binds,
    unit,
)
from verification.support.forgeries import NOISES, forged
from verification.support.nominal import (
    CLOSE,
    STABLE,
    TOL,
    relinked,
    settled,
)

norm = np.linalg.norm


@pytest.mark.covers("infeasible")
@given(st.sampled_from([kind for kind in CI if kind.objective != "sinr"]), st.data(), st.sampled_from([0.98, 1e-3]))
def test_peak_limits_that_sum_to_less_than_the_least_power_are_certified_infeasible(kind, data, share):
    problem = data.draw(general(kind, WELL_POSED))
    least = oracles.power(constructive.least_vector(problem))
    record(solution := settled(problem.replace(peak=share * least / problem.link.N)))
    assert solution.infeasible
    assert_status_is_true(solution)


@plenty
@pytest.mark.covers("feasible", "peak_binds")
@given(kind=st.sampled_from(CI), data=st.data(), rng=generators, power=st.sampled_from([1e-3, 1e9, 1e-12]))
def test_no_ci_answer_depends_on_units(kind, data, rng, power):
    problem = data.draw(general(kind, WELL_POSED, radar=True))
    link = problem.link
    users, radar = 1e-6 * rng.choice([1, 1e-3], link.K), rng.choice([1e-7, 1.0, 1e5])  # users 60 dB apart
    changes = {name: power * value for name, value in problem.arguments.items() if name in ("budget", "peak")}
    if "errors" in kind.fields:
        errors = problem.errors
        changes["errors"] = cicore.ErrorBounds(errors.h * users, errors.g * radar, errors.f * users)
    other = relinked(
        problem,
        H=link.H * users,
        G=link.G * radar,
        F=None if link.F is None else link.F * users,
        radar_power=link.radar_power * power,
        user_noise=link.user_noise * users**2 * power,
        radar_noise=link.radar_noise * radar**2 * power,
    ).replace(**changes)
    solution = settled(other)
    record(solution, peak_binds=peak_binds(solution))
    scale = {"power": power, "interference": power * radar**2, "sinr": 1.0}[kind.objective]
    assert_same(problem, solution.value / scale, settled(problem).value)


@plenty
@pytest.mark.covers("feasible", "broken", "worse")
@given(st.sampled_from(CI), st.data(), generators, NOISES, st.sampled_from([1.0, 1e-30, 1e30, 1e-155, 1e200, -1.0]))
def test_no_forged_multipliers_or_perturbed_point_earn_a_ci_problem_a_false_status(kind, data, rng, noise, size):
    problem = data.draw(general(kind, (*WELL_POSED, *STABLE), radar=True))
    if not record(solution := settled(problem)):
        return
    fake, best = forged(solution.dual, rng, noise, size), solution.x
    alone = cicore.certify(problem, None, fake)
    assert not alone.infeasible
    assert_no_better(problem, solution.value, alone.upper_bound if kind.objective == "sinr" else alone.lower_bound)
    step, H = norm(best) * gaussian(rng, len(best)), problem.link.H
    unheard = step - np.linalg.pinv(H.T) @ (H.T @ step)
    for x in (1.001 * best, 0.999 * best, -best, 0 * best, best + 1e-3 * step, *(best + [[0.03], [-0.03]] * unheard)):
        for certificate in (cicore.certify(problem, x, dual) for dual in (solution.dual, fake)):
            t = math.sqrt(certificate.value) if kind.objective == "sinr" else 1.0
            value = t**2 if kind.objective == "sinr" else constructive.objective(problem, x)
            broken = constructive.violation(problem, x, t, math.sqrt(unit(problem, 0.0))) > 2 * TOL
            worse = excess(problem, solution.value, value) > CLOSE
            count(broken=broken, worse=worse and not broken)
            assert not (broken and certificate.feasible)
            assert not ((broken or worse) and certificate.optimal)
            assert not certificate.infeasible


def next_symbols(problem, rng):
    """Another vector for the same problem. Only a corner can tolerate an error, and x = 0 must not serve it."""
    points = constructive.points_of(problem)
    if "errors" in problem.fields and np.any(problem.errors.h):
        points = np.array([d for d in points if not any(constructive.region(points, d).equal)])
    return np.array([max(points, key=abs), *rng.choice(points, problem.link.K - 1)])


@each_ci_kind
@pytest.mark.covers("feasible")
@given(data=st.data(), rng=generators)
def test_a_prepared_problem_gives_what_solving_it_with_the_new_symbols_does(kind, data, rng):
    problem = data.draw(general(kind, (*WELL_POSED, *ORDINARY)))
    others = next_symbols(problem, rng)  # the limits were drawn to suit the problem's own symbols, so send those
    precode = cicore.prepare(problem.replace(symbols=others))
    prepared, again = precode(problem.symbols), precode(others)
    record(solved := settled(problem))
    assert prepared.status == solved.status
    assert_same(problem, prepared.value, solved.value)
    for solution, sent in ((prepared, problem.symbols), (again, others)):  # a later call leaves the first intact
        assert solution.optimal or solution.infeasible
        assert np.allclose(solution.problem.symbols, sent, rtol=0, atol=1e-12)
        assert_status_is_true(solution)
