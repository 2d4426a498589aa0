"""A `Program` that a user builds is validated like any other input, and nothing in it can forge a bound."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from cicore import Constraints, Program
from cicore.reference.arithmetic import least_singular_value
from cicore.reference.cap import cap, ceiling, sigma_of_terms
from cicore.reference.check import STATUSES, judge
from cicore.reference.program import Weights
from cicore.reference.sizes import needs
from verification.reference.cases import EXTENDED, NAMES, form, multipliers, uneven, useful
from verification.strategies import gaussian

pytestmark = pytest.mark.filterwarnings("ignore:(divide by zero|invalid value)")  # as within the checker
FAR, CAP = Constraints("far", c=[[1]], d=-1), Constraints("cap", delta=1, d=2)
BEAM = {"A": [[[0]]], "b": [[1]], "own": True}


def verdict(program, x=math.nan, tol=1e-6, **weights):
    X = np.broadcast_to(np.asarray(x, complex)[..., None], (*program.batch, program.N, 1))
    found = judge(form(program), X, {name: Weights(*given) for name, given in weights.items()}, tol)
    return found._replace(status=STATUSES[found.status])


@pytest.mark.parametrize("name", [name for name in (*NAMES, *EXTENDED) if name != "P11"])
def test_a_problems_program_is_judged_as_the_problem_is(name):
    problem = uneven(name, batch=(3,))
    x, dual = gaussian(np.random.default_rng(0), *problem.answer_shape), multipliers(problem, **useful(problem))
    ours, theirs = (cicore.certify(each, x, dual).table() for each in (problem, problem.program()))
    np.testing.assert_equal(ours, theirs)
    assert cicore.certify(problem.program()[1], x, dual).violation == theirs["violation"][1]


def test_p11_has_no_program():
    with pytest.raises(cicore.InputError, match="not convex"):
        uneven("P11").program()


REFUSED = {
    "N: got 0": lambda: Program(0, [FAR]),
    "objective: got 'most'": lambda: Program(1, [FAR], "most"),
    "terms: got none": lambda: Program(1, [FAR], "squares"),
    r"constraints\[0\]: got Ball": lambda: Program(1, [cicore.Ball(1.0)]),
    "with N = 2": lambda: Program(2, [FAR]),
    r"\.c: got \(nan": lambda: Program(1, [Constraints("a", c=[[math.nan]])]),
    r"\.d: got -inf|\.d: got \(-inf": lambda: Program(1, [Constraints("a", c=[[1]], d=-math.inf)]),
    r"\.delta: got -1": lambda: Program(1, [Constraints("a", delta=-1, d=1)]),
    r"\.unit: got inf": lambda: Program(1, [Constraints("a", c=[[1]], unit=math.inf)]),
    r"\.labels: got 3": lambda: Program(1, [Constraints("a", c=[[1]], labels=3)]),
    r"\.equality: got one with a norm": lambda: Program(1, [Constraints("a", delta=1, d=1, equality=True)]),
    "b must have N entries": lambda: Program(1, [FAR, Constraints("none", b=np.zeros((0, 1)))]),
    "at least one constraint": lambda: Program(1, []),
    "a different name": lambda: Program(1, [FAR, FAR]),
    "terms with only": lambda: Program(1, [CAP], "squares", FAR),
    "e only with": lambda: Program(1, [Constraints("a", c=[[1]], e=1)]),
    "to limit t": lambda: Program(1, [FAR, CAP], "t"),
    "none that caps": lambda: Program(1, [Constraints("a", c=[[1]], e=1)], "t"),
    "only delta and d": lambda: Program(1, [Constraints("a", c=[[1]], mean_power=True)]),
    "at most one group with own": lambda: Program(1, [Constraints(f"{c}", c=[[c]], **BEAM) for c in (1, -1)]),
    "phases are free": lambda: Program(1, [Constraints("a", c=[[-1]], **BEAM), FAR]),
    "a last one, for the frame": lambda: Program(1, [FAR], block=True),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_the_inequality_does_not_cover_is_refused_by_name(message):
    with pytest.raises(cicore.InputError, match=message):
        REFUSED[message]()


def test_a_frames_budget_does_not_cap_each_symbol():
    # x = (0.1, 1.3) has γ = 1. The first symbol's peak limit leaves the second more than the mean power.
    given = {"sinr": [[0.01], [1.69]], "peak": [[0.04], [100.0]], "budget": 0.85, "block": True}
    problem = cicore.CISinrMax(cicore.Link([[1.0]]), [[1], [1]], order=2, **given)
    assert verdict(problem.program(), regions=[np.array([[0.1, 0], [1.3, 0]])]).bound == approx(1)


def test_t_does_not_loosen_a_constraint_that_it_does_not_enter():
    rows = Constraints("rows", c=[[1e7, 0], [0, 1]], e=[1, 0], d=[0, -0.9])
    assert verdict(Program(2, [rows, Constraints("cap", delta=1, d=1)], "t"), [1, 0]).violation == approx(1)


def test_a_negative_limit_on_the_mean_power_admits_nothing():
    assert verdict(Program(1, [Constraints("a", delta=1, d=-1, mean_power=True)]), 0).violation == approx(1)


@pytest.mark.parametrize("gain", [1e-7, 1.0, 1e7])
def test_a_constraint_without_a_unit_is_judged_at_its_own_scale(gain):
    ordered = Program(2, [Constraints("far", c=[[1, 0]], d=-1), Constraints("above", c=[[-gain, gain]])])
    assert verdict(ordered, [1, 0]).violation == approx(math.sqrt(0.5))
    assert verdict(Program(1, [Constraints("near", b=[[-gain]], d=1)]), gain + 9).violation == approx(8)


@pytest.mark.parametrize(
    ("groups", "R"),
    [
        ([{"delta": [1, 2], "kappa": [0, 2], "d": 12}], 3),
        ([{"b": [[3, 4j]], "d": 2}], 7),
        ([{"b": [[1], [1]], "d": [2, 3]}], 5),
        (
            [{"A": [[[2, 0]]], "b": [[2]], "d": 4}, {"A": [[[0, 5]], [[0, 0]], [[1, 1]]], "d": [20, 1, math.inf]}],
            32**0.5,
        ),
        ([{"A": [[[3, 0], [0, 4]]], "d": 6}], 2),
        ([{"A": [[[3, 0], [0, 4]]], "d": 6}, {"delta": 1, "d": 9}], 2),
        ([{"A": [[[3, 0], [0, 4]]], "d": 6}, {"delta": 1, "d": 1}], 1),
        ([{"A": [[[3, 0], [0, 4]]], "d": 6}, {"A": [[[1, 1]]], "d": 1e6}], 8**0.5),
        ([{"A": [[[3, 0], [0, 4]]], "d": 0}], 0),
        ([{"A": [[[3, 0], [0, 4]]], "d": 6, "e": -1}, {"delta": 1, "d": 9}], 9),
        ([{"delta": 1, "d": 9}, {"delta": 1, "d": 1, "c": [[0, 0]]}, {"delta": 1, "d": 1, "e": -1}], 9),
        ([{"delta": 1, "d": -1}], 0),
    ],
)
def test_the_cap_on_x_follows_from_the_constraints_that_imply_one(groups, R):
    listed = [Constraints(str(i), **given) for i, given in enumerate([*groups, {"c": [[1, 0]], "e": 1}])]
    assert cap(Program(2, listed, "t")) == approx(R)


def test_least_squares_without_a_cap_is_bounded_through_the_least_singular_value():
    terms = Constraints("terms", A=[[[2, 0], [0, 5]]], b=[[3, 4]])
    program = Program(2, [Constraints("far", c=[[1, 0]], d=-10)], "squares", terms)
    assert sigma_of_terms(program) == approx(2)
    # λ = 3 and u = (1, 0) give v = (1, 0), gain = 33 and p = 1, so s ≥ (33 − 5/2)/(1 + 1/2).
    assert verdict(program, far=[3.0], terms=[0.0, np.array([[1], [0]])]).bound == approx((30.5 / 1.5) ** 2)
    with pytest.raises(cicore.InputError, match="none that caps"):
        program.replace(terms=Constraints("terms", A=[[[1, 1], [1, 1]]]))


def highest(program):
    return ceiling(program, cap(program))


def test_the_ceiling_follows_what_any_one_constraint_needs_and_a_stated_scale():
    rows = {"A": [[[0, 3]], [[0, 0]], [[0, 3]], [[0, 0]]], "b": [[9], [9], [1], [0]], "d": [1, 1, 2, 6]}
    program = Program(2, [Constraints("rows", **rows, c=[[1, 0], [0, 0], [1, 0], [0, 0]])])
    assert needs(program.constraints[0]) == approx([2, 0, 0, 0])
    assert (highest(program), highest(program.replace(scale=5.0))) == approx((4e16, 5e16))
    assert highest(Program(1, [Constraints("at", c=[[2]], d=6, equality=True)])) == approx(9e16)
    assert highest(Program(1, [Constraints("near", b=[[5]], d=2, c=[[0]])])) == approx(9e16)


@pytest.mark.parametrize(("level", "bound"), [(2.0, math.inf), (7.0, 49.0)])
def test_conventional_max_min_is_bounded_by_a_level_that_is_out_of_reach(level, bound):
    # |3x| ≥ t with |x| ≤ 2 reaches t = 6.
    program = Program(1, [Constraints("user", c=[[3]], stretched=True, **BEAM), CAP], "t")
    assert verdict(program, 1j, user=[0.5, level / 2])[1::4] == approx((9, bound))


def test_a_frame_has_the_mean_objective_and_its_worst_symbols_violation():
    rows = Constraints("far", c=[[1]], d=[[-1], [-3]])
    budget = Constraints("budget", delta=1, d=2, mean_power=True)
    assert verdict(Program(1, [rows], block=True), [[2], [1.5]])[:4] == ("failed", 3.125, 3.125, approx(0.5))
    found = verdict(Program(1, [rows, budget], block=True), [[1], [3]], far=[np.array([[1], [3]])])
    assert (found.status, found.worst) == ("infeasible", 1)
    assert found.violation == approx(5 / 4 - 1)


@pytest.mark.parametrize(
    ("heard", "t"), [(0.51e-3, 2.0), (1e-3, 2.0), (3.49e-3, 2.0), (0.49e-3, 0.49), (3.51e-3, 3.51), (-1e-6, 0.0)]
)
def test_an_equality_sets_t_only_if_the_most_that_is_allowed_would_break_it_by_half_the_tolerance(heard, t):
    rows = Constraints("rows", c=np.eye(2), e=[1, 1e-3], equality=[False, True], unit=1.0)
    assert verdict(Program(2, [rows, CAP], "t"), [2, heard], tol=1.5e-3).value == approx(t**2)


def test_each_member_and_each_frame_has_its_own_cap_from_rows_taken_together():
    rows = [
        Constraints("one", A=[[[2, 0]]], d=[[[6], [6], [6]], [[0], [6], [12]]]),
        Constraints("two", A=[[[0, 1]]], d=4),
    ]
    limit = Constraints("limit", c=[[1, 0]], e=1)
    budget = Constraints("budget", delta=1, d=[[[9.0]], [[math.inf]]])
    assert cap(Program(2, [*rows, limit], "t")) == approx(np.array([[32**0.5] * 3, [4, 32**0.5, 72**0.5]]))
    assert cap(Program(2, [*rows, budget, limit], "t", block=True)) == approx(np.array([[32**0.5], [40**0.5]]))


def test_a_singular_value_loses_its_rounding_and_is_zero_without_enough_rows():
    assert least_singular_value(np.ones((2, 5, 3, 4))).tolist() == [[0.0] * 5] * 2
    assert least_singular_value(np.diag([2.0**40, 1.0])) == approx(1 - 2 * 2.0**-11, rel=1e-9)


def test_terms_of_one_row_each_are_the_identity_and_each_member_has_its_own_target():
    terms = Constraints("terms", b=[[[3], [4]], [[30], [40]]])
    program = Program(2, [Constraints("far", c=[[1, 0]], d=-10)], "squares", terms)
    weights = {"far": Weights(2.0), "terms": Weights(0.0, np.array([[[1]], [[0]]]))}
    # v = (1, 0) and p = 1, so s ≥ (gain − ‖b‖)/2, where the gain is 20 + b₀.
    assert judge(form(program), np.zeros((2, 2, 1)), weights, 1e-6).bound == approx([81, 0])


def test_each_member_has_its_own_level_and_a_user_without_multipliers_does_not_raise_it():
    users = Constraints("user", A=np.zeros((2, 1, 1)), b=[[1]], c=[[0.03]], own=True, stretched=True)
    program = Program(1, [users, CAP], "t", columns=2, batch=2)
    u = np.zeros((2, 2, 1, 2))
    u[:, 0, 0, 0] = [0.07, 0.5]
    assert judge(form(program), np.zeros((2, 1, 2)), {"user": Weights([1.0, 0.0], u)}, 1e-6).bound == approx(
        [0.0049, 0.25]
    )


def test_t_is_bounded_by_zero_where_the_limits_leave_no_room_and_not_at_all_without_a_slope():
    program = Program(1, [Constraints("user", c=[[1]], e=1, d=-2), FAR, CAP], "t")
    assert verdict(program, user=[1 - 2.0**-53], far=[1e-3]).bound > 0
    assert (
        verdict(program.replace(constraints=[Constraints("user", c=[[1]], e=1, d=-3), CAP]), 2, 9e9, user=[1.0]).bound
        == 0
    )
    assert verdict(program, far=[1.0]).bound == math.inf
