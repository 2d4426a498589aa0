"""A robust design serves its users and spares the radar on every channel within the balls, and no further."""

import numpy as np
import pytest
from hypothesis import given

import cicore
from verification.oracles import balls
from verification.plugins.claims import holds
from verification.plugins.coverage import record
from verification.solvers.robust_cases import P11, P13, nominal, robust, uncertain
from verification.solvers.support import RARELY_UNSETTLED, attempt, settled_or_excused
from verification.strategies import generators, plenty


def assert_guarantees_hold(solution, rng):
    if record(solution):
        problem, answer = solution.problem, solution.answer
        errors = {"worst": balls.constructed(problem, cicore.worst_case(problem, answer))}
        errors["sampled"] = balls.sampled(problem, rng)
        assert all(balls.are_within(problem, some) for some in errors.values())
        found = {name: balls.violations(problem, answer, some).max() for name, some in errors.items()}
        holds("worst_case", problem, **{name: (most, problem.default_tol) for name, most in found.items()})


@pytest.mark.worst_case
@pytest.mark.covers("feasible", "active")
@RARELY_UNSETTLED
@plenty
@given(robust(P13), generators)
def test_a_robust_ci_vector_survives_the_worst_error_and_errors_on_and_inside_the_balls(problem, rng):
    assert_guarantees_hold(settled_or_excused(problem), rng)


@pytest.mark.worst_case
@pytest.mark.covers("feasible", "active")
@pytest.mark.tolerates(unsettled=0.05)  # the relaxation need not be tight
@plenty
@given(robust(P11), generators)
def test_robust_beamformers_survive_the_worst_error_and_errors_on_and_inside_the_balls(problem, rng):
    assert_guarantees_hold(attempt(problem), rng)


def active_and_broken(problem, answer):
    """Which constraints the worst error leaves active, and which break when it is 1% longer."""
    worst = cicore.worst_case(problem, answer)
    at, beyond = (balls.violations(problem, answer, balls.constructed(problem, worst, s))[0] for s in (1.0, 1.01))
    return at > -1e-6, beyond > 2e-6


@pytest.mark.covers("feasible", "active")
@plenty
@given(uncertain(P13, bound="exact"))
def test_the_exact_bound_is_tight_so_its_active_constraints_break_under_a_slightly_larger_error(problem):
    solution = cicore.solve(problem)
    if record(solution):
        active, broken = active_and_broken(problem, solution.x)
        assert active[: problem.link.K].any()
        assert broken[active].all()


@pytest.mark.covers("feasible")
@given(uncertain(P11))
def test_robust_beamformers_leave_no_user_anything_to_spare(problem):
    solution = cicore.solve(problem)
    if record(solution):
        active, broken = active_and_broken(problem, solution.beamformers)
        assert (active & broken)[: problem.link.K].all()


@pytest.mark.parametrize("kind", [P13, P11])
@pytest.mark.covers("feasible", "active")
def test_a_nominal_design_breaks_under_the_same_errors(kind):
    @given(uncertain(kind))
    def check(problem):
        solution = cicore.solve(nominal(problem))
        if record(solution):
            worst, K = cicore.worst_case(solution.problem, solution.answer, problem.errors), problem.link.K
            errors = balls.constructed(problem, worst)
            assert balls.are_within(problem, errors)
            before = balls.violations(problem, solution.answer, balls.constructed(problem, worst, 0.0))[0]
            after, active = balls.violations(problem, solution.answer, errors)[0], before > -1e-5
            assert active[:K].any()
            assert (after[active] > 1e-4).all()
            assert not cicore.certify(problem, solution.answer).feasible

    check()


@given(uncertain(P13), generators)
def test_an_error_as_long_as_the_channel_defeats_every_design(problem, rng):
    lengths = np.linalg.norm(problem.link.H, axis=0) * (np.arange(problem.link.K) == rng.integers(problem.link.K))
    errors = cicore.ErrorBounds(h=lengths * 1.001)
    assert cicore.solve(problem.replace(errors=errors)).infeasible
    assert cicore.solve(P11(problem.link, sinr=problem.sinr, errors=errors)).infeasible
