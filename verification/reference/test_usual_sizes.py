"""Programs whose sizes are far from 1, or 0, on which a default that guessed a size would give a false status."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from cicore import Ball, Constraints, Equal, HalfSpace, Program

CAP = Constraints("cap", delta=1, d=1)


def test_a_tiny_optimum_is_found_and_is_not_taken_for_zero():
    beam = Constraints("user", A=[[[1e-4]]], b=[[1]], c=[[1e-4]], own=True, stretched=True)
    solution = cicore.solve(Program(1, [beam, CAP], "t"))
    assert (solution.status, solution.value) == ("optimal", approx(1e-8, rel=1e-5))


@pytest.mark.parametrize("far", [1.0, 1e20])
def test_silence_is_not_optimal_where_the_optimum_is_tiny_however_far_the_cap_is(far):
    groups = [
        Constraints("gain", c=[[1e-5]], e=1),
        Constraints("wall", c=[[-1]], d=1),
        Constraints("cap", delta=1, d=far),
    ]
    certificate = cicore.certify(Program(1, groups, "t"), [0.0])
    assert (certificate.feasible, certificate.optimal) == (True, False)


@pytest.mark.parametrize("gain", [1e-9, 1.0, 1e9])
def test_an_optimum_of_zero_is_certified_without_a_stated_floor(gain):
    solution = cicore.solve(
        Program(2, [Constraints("opposed", c=[[gain, 1j * gain], [-gain, -1j * gain]], e=1), CAP], "t")
    )
    assert (solution.status, solution.value) == ("optimal", approx(0, abs=1e-16 * gain**2))


def test_a_constraint_on_t_alone_does_not_lower_the_ceiling():
    groups = [Constraints("gain", c=[[1]], e=1), Constraints("cap", delta=1, d=10), Constraints("least", e=-1, d=-1)]
    program = Program(1, groups, "t")
    dual = cicore.Dual(np.zeros(0), np.zeros(0), eta=np.array([2, 0, 0, 0, 1, 0]))
    assert not cicore.certify(program, [20.0], dual).infeasible
    assert cicore.solve(program).value == approx(100, rel=1e-5)


def test_tiny_limits_on_t_that_contradict_each_other_admit_no_point():
    groups = [
        Constraints("gain", c=[[1e-8]], e=1),
        Constraints("cap", delta=1, d=10),
        Constraints("least", e=-1, d=-2e-7),
    ]
    certificate = cicore.certify(Program(1, groups, "t"), [10.0])
    assert (certificate.violation, certificate.infeasible) == (approx(0.5), True)


@pytest.mark.parametrize("sinr", [1.0, 1e13])
@pytest.mark.parametrize("limit", [{"budget": 1.0}, {}, {"budget": 1e14}])
def test_an_antenna_that_must_be_silent_is_judged_against_the_answer_whatever_the_weights(sinr, limit):
    link, symbols = cicore.rayleigh(8, 4, seed=0), [1, 1j, -1, 1j]
    x = cicore.solve(cicore.CISinrMax(link, symbols, order=4, budget=1.0)).x
    problem = cicore.CISinrMax(
        link, symbols, order=4, sinr=sinr, subject_to=[Ball(1.0), Equal(np.eye(8)[0], 0)], **limit
    )
    assert cicore.certify(problem, x).violation == approx(abs(x[0]))


@pytest.mark.parametrize("unit", [None, 1.0])
def test_a_neighbour_in_which_t_enters_a_constraint_does_not_loosen_it(unit):
    side = Constraints("side", c=[[0, 1]], e=[[0.0], [1e-7]], unit=unit)
    program = Program(2, [Constraints("gain", c=[[1e7, -1e7]], e=1), side, CAP], "t", floor=1.0)
    x = np.array([1, -1]) / math.sqrt(2)
    assert cicore.certify(program[0], x).violation == approx(math.sqrt(0.5))
    assert cicore.certify(program, np.array([x, x])).violation[0] == approx(math.sqrt(0.5))


@pytest.mark.parametrize("radius", [2e2, 2e5, 2e7])
def test_a_huge_ball_whose_surface_passes_near_x_is_judged_as_the_half_space_that_it_nearly_is(radius):
    # The user needs Re x₀ ≥ 1, and the ball Re x₁ ≥ 1 + |x₀|²/2r, nearly.
    given = {"order": 2, "sinr": 1.0, "subject_to": [Ball(radius, center=[0, radius + 1])]}
    problem = cicore.CIPowerMin(cicore.Link([[1], [0]]), [1], **given)
    assert cicore.certify(problem, [1, 0.9]).violation == approx(0.1, rel=0.03)
    for method in cicore.methods(problem)[-1], "auto":
        solution = cicore.solve(problem, method)
        assert (solution.status, solution.value) == (
            "optimal",
            approx(1 + (radius + 1 - math.sqrt(radius**2 - 1)) ** 2, rel=1e-5),
        )


@pytest.mark.parametrize("method", ["conic", "auto"])
@pytest.mark.parametrize("budget", [1e-12, 10.0, 1e12])
def test_a_best_sinr_of_zero_is_certified_where_silence_is_shut_out(method, budget):
    # Two users on one channel want opposite symbols, so neither can hear anything.
    rng = np.random.default_rng(0)
    h, a = (rng.normal(size=(30, 4, 2)).view(complex) for _ in range(2))
    away = HalfSpace(a[..., 0], 0.01 * math.sqrt(budget))
    problem = cicore.CISinrMax(cicore.Link(h.repeat(2, -1)), [1, -1], order=4, budget=budget, subject_to=[away])
    solution = cicore.solve(problem, method)
    assert solution.optimal.all()
    assert solution.value.max() <= 1e-12 * min(budget, 1)


def test_a_changed_program_takes_its_usual_sizes_from_its_new_constraints():
    program = Program(1, [Constraints("gain", c=[[1e9]], e=1), CAP], "t")
    changed = program.replace(constraints=[Constraints("gain", c=[[1e-9]], e=1), CAP])
    assert not cicore.certify(changed, [0.0]).optimal


def test_silence_meets_a_constraint_that_has_no_constant():
    assert cicore.certify(Program(2, [Constraints("edge", c=[[1, 2]], delta=0.5)]), [0, 0]).optimal
