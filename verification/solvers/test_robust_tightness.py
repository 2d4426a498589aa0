"""A robust design has nothing to spare: a slightly larger error breaks it, as the same error breaks a nominal one."""

import numpy as np
import pytest
from hypothesis import given

import cicore
from verification import oracles
from verification.oracles import balls
from verification.plugins.coverage import record
from verification.strategies import generators, plenty
from verification.support.robust import P11, P13, nominal, pinched, uncertain


def active_and_broken(problem, answer):
    """Which constraints the worst error leaves active, and which break when it is 1% longer."""
    worst = balls.worst(problem, answer)
    at, beyond = (balls.violations(problem, answer, balls.stretched(worst, s)).max(0) for s in (1.0, 1.01))
    return at > -1e-6, beyond > 2 * np.abs(at)  # by more than the solver's own error could explain


@pytest.mark.covers("feasible", active=1 / 3)
@plenty
@given(pinched(uncertain(P13, bound="exact")))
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
            before = balls.violations(problem, solution.answer, balls.stretched(errors, 0.0))[0]
            after, active = balls.violations(problem, solution.answer, errors)[0], before > -1e-5
            assert active[:K].any()
            assert (after[:K][active[:K]] > 1e-4).all()
            # An error of 0.3% along g_m would raise the leak by as much, and the worst error does no less.
            leaks = balls.effects(problem, solution.answer, errors)[1][0]
            assert np.all(leaks >= 1.003 * oracles.leaks(problem.link, solution.answer) * (1 - 1e-9))
            assert not cicore.certify(problem, solution.answer).feasible

    check()


@given(uncertain(P13), generators)
def test_an_error_as_long_as_the_channel_defeats_every_design(problem, rng):
    lengths = np.linalg.norm(problem.link.H, axis=0) * (np.arange(problem.link.K) == rng.integers(problem.link.K))
    errors = cicore.ErrorBounds(h=lengths * 1.001)
    assert cicore.solve(problem.replace(errors=errors)).infeasible
    assert cicore.solve(P11(problem.link, sinr=problem.sinr, errors=errors)).infeasible
