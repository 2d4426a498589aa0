"""No forged multipliers or perturbed point earn a false status."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.plugins.coverage import count, record
from verification.strategies import gaussian, generators, plenty, problems
from verification.support.forgeries import NOISES, forged
from verification.support.nominal import (
    CLOSE,
    RARELY_UNSETTLED,
    STABLE,
    TOL,
    assert_at_most,
    each_kind,
    settled,
    settled_or_excused,
)

norm = np.linalg.norm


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
