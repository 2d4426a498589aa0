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
def test_an_antenna_that_must_be_silent_is_judged_alike_whatever_the_weights(sinr, limit):
    link, symbols = cicore.rayleigh(8, 4, seed=0), [1, 1j, -1, 1j]
    x = cicore.solve(cicore.CISinrMax(link, symbols, order=4, budget=1.0)).x
    problem = cicore.CISinrMax(
        link, symbols, order=4, sinr=sinr, subject_to=[Ball(1.0), Equal(np.eye(8)[0], 0)], **limit
    )
    # The usual length is what the neediest user takes alone, to be as far inside its edges as the worst one is.
    heard = (x @ link.H) / symbols
    depth = np.min(heard.real - np.abs(heard.imag)) / math.sqrt(2)
    assert cicore.certify(problem, x).violation == approx(abs(x[0]) * np.linalg.norm(link.H, axis=0).min() / depth)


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


def test_a_far_cap_does_not_raise_the_floor_beside_a_ball_that_touches_the_origin():
    disc, far = Constraints("disc", A=[[[1]]], b=[[-1]], d=1), Constraints("cap", delta=1, d=1e9)
    certificate = cicore.certify(Program(1, [Constraints("gain", c=[[1]], e=1), disc, far], "t"), [0.5])
    assert (certificate.feasible, certificate.gap) == (True, approx(15, rel=1e-5))


@pytest.mark.parametrize("given", [{"e": -1}, {"e": -0.01, "equality": True}])
def test_a_lack_that_t_makes_up_does_not_lengthen_the_usual_x(given):
    groups = [Constraints("gain", c=[[1, 0]], e=1), CAP, Constraints("same", A=[[[1, -1]]], b=[[0]])]
    program = Program(2, [*groups, Constraints("low", c=[[1e-9, 0]], d=-0.01, **given)], "t")
    assert program.scale == 0
    assert cicore.certify(program, [1, 0]).violation == approx(math.sqrt(0.5), rel=1e-6)


@pytest.mark.parametrize("unheard", [0.0, 5e7])
def test_power_that_raises_no_sinr_does_not_hide_a_violation(unheard):
    added = [Equal([1, -1, 0], 0), Ball(1.0, A=[0, 1, 0])]
    problem = cicore.CISinrMax(cicore.Link([[1], [0], [0]]), [1], order=2, budget=1e16, subject_to=added)
    assert cicore.certify(problem, [5, 1, unheard]).violation == approx(4 / (5 * math.sqrt(2)))


def test_beams_are_measured_at_the_level_that_they_reach_and_not_at_a_level_of_one():
    problem = cicore.SDRSinrMax(cicore.Link([[1], [0]]), budget=1.0, sinr=1e16, subject_to=[Ball(0.0, A=[0, 1])])
    for each in (problem, problem.program()):
        assert cicore.certify(each, [[0.8], [0.6]]).violation == approx(0.6 / 0.8)


def test_silence_is_on_a_ball_that_touches_the_origin():
    assert cicore.certify(Program(1, [Constraints("disc", A=[[[1]]], b=[[-1]], d=1)]), [0]).optimal
    behind = [Ball(1.0, center=[-1.0])]
    assert cicore.solve(
        cicore.CIMseMin(cicore.Link([[2]]), [1], order=4, budget=1.0, subject_to=behind), "conic"
    ).optimal
