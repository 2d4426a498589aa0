"""Closed forms for what a researcher adds to a problem: constraints, a squared error, or conventional max-min."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from cicore import Ball, Equal, HalfSpace
from cicore.reference.cap import ceiling
from verification.reference.cases import check

LINK = cicore.Link([[2.0], [0.0]], G=[[0.0], [1.0]])
USER = {"symbols": [1], "order": 2, "sinr": 36.0}
"""It needs Re x₀ ≥ 3, so the usual ‖x‖ is 3, unless an added constraint needs more."""


@pytest.mark.parametrize(
    ("added", "violation", "name"),
    [
        (Ball(2.0, center=[4, 7j]), 3 / 2, "ball 1"),
        (Ball(2.0, center=[0, 1, 0], A=[[0, 0], [0, 1j], [0, 1.5]]), (math.sqrt(18) - 2) / 2, "ball 1"),
        (Ball(0.0, center=[4, 1j]), 1 / math.sqrt(17), "ball 1"),
        (Ball(0.0, center=[2, 2j]), 2 / 3, "ball 1"),
        (Ball(0.0, A=[[0, 3], [0, 4]]), 10 / (3 * 5 / math.sqrt(2)), "ball 1"),
        (HalfSpace([0, 5j], 2.0), 12 / 15, "half-space 1"),
        (HalfSpace([0, 5j], 40.0), 50 / 40, "half-space 1"),
        (HalfSpace([-10, 0], -35.0), 5 / 35, "half-space 1"),
        (HalfSpace([0, 0], 0.5), 1.0, "half-space 1"),
        (Equal([[1, 0], [0, 7]], [4, 0]), 14 / 28, "equal 1"),
        (Equal([[0, 0], [0.1, 0]], [0, 0]), 0.4 / 0.3, "equal 1"),
    ],
)
def test_an_added_constraint_is_named_and_judged_against_its_own_size(added, violation, name):
    certificate = check(cicore.CIPowerMin(LINK, **USER, subject_to=[Ball(100.0), added]), [4, 2j])
    assert (certificate.violation, certificate.worst) == (approx(violation), name)


def test_where_the_sinr_is_maximised_the_usual_length_is_what_the_users_need_at_the_level_reached_whatever_the_budget():
    problem = cicore.CISinrMax(LINK, **USER, budget=[1.0, 100.0], subject_to=[Equal([0, 1], 0)])
    assert check(problem, [0.4, 0.3]).violation == approx([0.75, 0.75])


def test_added_constraints_enter_the_bound_and_raise_the_ceiling():
    problem = cicore.CIPowerMin(LINK, **USER, subject_to=[HalfSpace([0, 1], 1e9), Ball(4.0, center=9.0, A=[1, 0])])
    far, near = check(problem, eta=[1, 0]), check(problem, eta=[0, -1])
    assert (far.lower_bound, near.lower_bound) == approx((1e18, 25))


def test_least_squares_has_its_distance_its_limits_and_a_floor_that_follows_its_target():
    problem = cicore.CILeastSquares(LINK, **USER, target=[0, 8], A=[[1, 0], [0, 2]], budget=50.0, inr=36.0)
    assert check(problem, [3, 4], lam=0.25, eta=[1, 0]).optimal
    assert check(problem, [4, 2j]).value == approx(16 + 80)
    assert [check(problem, x).worst for x in ([2, 0], [8, 0], [3, 6.1])] == ["user 0", "budget", "antenna 0"]
    assert check(problem.replace(target=[3, 8]), [3.001, 4]).gap == approx(1e-6 / (1e-6 * 73))


def test_conventional_max_min_has_the_least_sinr_over_its_target_and_keeps_its_limits():
    link = cicore.Link([[2, 1], [0, 3]], G=[[0], [1]], user_noise=[1, 2])
    problem = cicore.SDRSinrMax(link, sinr=[4.0, 0.5], budget=30.0, inr=9.0)
    assert check(problem, [[1j, 0.5], [0, 1]]).value == approx(4 / (1 + 1) / 4)
    assert [check(problem, T).worst for T in ([[6, 0], [0, 1]], [[1, 0], [0, 4]])] == ["budget", "antenna 0"]
    assert check(problem, [[6, 0], [0, 1]]).violation == approx(7 / 30)
    # User 0 alone could reach 4·30/4 = 30, so the level t = 6 is out of reach.
    silent = check(problem, 0.0, lam=np.diag([6.0, 0.0]), nu=[1.0, 0.0])
    assert (silent.upper_bound, silent.gap) == approx((36, 36 / (1e-10 / 4)))


@np.errstate(all="ignore")
def test_each_members_ceiling_follows_its_own_added_constraints():
    problem = cicore.CIPowerMin(
        LINK, **USER, subject_to=[Equal([[0, 1], [0, 2]], [[[1, 2], [5, 4]], [[6, 2], [2, 14]]])]
    )
    assert ceiling(problem._whole(), np.inf) == approx(1e16 * np.array([[9, 25], [36, 49]]))


def test_a_small_ball_is_judged_against_its_radius_and_a_void_equation_holds():
    assert check(cicore.CIPowerMin(LINK, **USER, subject_to=[Ball(0.5, center=[4, 0])]), [5, 0]).violation == approx(1)
    assert check(cicore.CIPowerMin(LINK, **USER, subject_to=[Equal([0, 0], 0), HalfSpace([0, 0], 0)]), [5, 0]).feasible


def test_a_frame_of_least_squares_is_judged_row_by_row_and_symbol_by_symbol():
    added = [Equal([[1, 0], [0, 1], [0, 1]], [3, 0, 0]), Ball(0.0, A=[[0, 3], [0, 4]], center=0.0)]
    given = {"order": 2, "sinr": [[36.0], [4.0]], "target": 0.0, "budget": 99.0, "block": True, "subject_to": added}
    problem = cicore.CILeastSquares(LINK, [[1], [1]], **given)
    certificate = check(problem, [[3, 0], [3, 1j]])
    assert (certificate.value, certificate.violation) == approx((9.5, math.sqrt(2) / 3))
    assert certificate.worst == "ball 1"
    assert check(problem, [[3, 0], [0.5, 0]]).worst == "equal 0"
    assert problem.program().objective == "squares"
