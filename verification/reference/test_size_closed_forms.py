"""Each rule for a usual size, a unit, a floor and a cap, against a value worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from cicore import Constraints, Program
from cicore.reference.cap import cap
from cicore.reference.check import bound_from
from cicore.reference.program import Weights
from verification.reference.cases import form, multipliers
from verification.reference.planted import planted
from verification.strategies import gaussian

pytestmark = pytest.mark.filterwarnings("ignore:(divide by zero|invalid value|overflow)")  # as within the checker
CAP = Constraints("cap", delta=1, d=100)


def judged(program, x):
    return cicore.certify(program, x, multipliers(program))


@pytest.mark.parametrize(
    ("groups", "usual_t"),
    [
        ([{"c": [[3, 4]], "e": 2}], 5 * 100 / 2),
        ([{"c": [[3, 4]], "e": 2, "d": 35}], (5 * 7 + 35) / 2),
        ([{"c": [[3, 4]], "e": 2}, {"e": [-8, 1], "d": [-2, 9]}], 2 / 8),
        ([{"c": [[3, 4]], "e": 2}, {"A": [[[0, 2]]], "b": [[6]], "d": 20}], 5 * 3 / 2),
        ([{"c": [[3, 4]], "e": 2}, {"A": [[[0, 2]]], "b": [[20]], "d": 6}], 5 * 3 / 2),
        ([{"c": [[3, 4]], "e": 2}, {"A": [[[0, 2]]], "b": [[20]], "d": 14}], 5 * 3 / 2),
    ],
)
def test_the_default_floor_is_a_share_of_the_least_t_allowed_at_the_shortest_length(groups, usual_t):
    program = Program(2, [*(Constraints(str(i), **given) for i, given in enumerate(groups)), CAP], "t")
    assert program.floor == approx(1e-10 * usual_t**2, abs=0)
    assert program.replace(floor=7.0).floor == 7


def test_the_default_floor_of_beams_counts_all_the_interference_that_the_cap_allows():
    users = Constraints("user", A=[[[3]], [[0]]], b=[[400], [1]], c=[[5], [7]], own=True, stretched=True)
    assert Program(1, [users, CAP], "t", columns=2).floor == approx(1e-10 * (5 * 100 / 500) ** 2, abs=0)


def test_a_stated_unit_holds_beside_one_that_is_left_to_the_rule():
    rows = Constraints("rows", c=np.eye(2), d=[0, -4], unit=[0.5, 0])
    assert judged(Program(2, [rows]), [[-1, 9], [0, 1]]).violation == approx([1 / 0.5, 3 / 4])


def test_the_usual_length_reaches_the_target_but_goes_no_further_than_the_answer():
    terms = Constraints("terms", A=[[[2, 0]]], b=[[[-20]], [[-2000]]])
    program = Program(2, [Constraints("above", c=[[0, 1]]), CAP], "squares", terms)
    assert judged(program, [30, -40]).violation == approx([40 / 10, 40 / 50])


@pytest.mark.parametrize("e", [2, -2])
def test_an_equality_asks_for_the_length_that_it_needs_at_the_t_reached(e):
    pinned = Constraints("pinned", c=[[4, 0]], e=e, d=2, equality=True)
    x = [(3 * e - 2) / 4, -9]  # at which t = 3
    certificate = judged(Program(2, [pinned, Constraints("above", c=[[0, 1]]), CAP], "t"), x)
    assert (certificate.value, certificate.violation) == approx((9, 9 / abs(x[0])))


def test_a_stated_unit_grows_with_t_only_in_a_group_that_t_enters_and_without_a_constant():
    gain = Constraints("gain", c=[[1, 0]], e=1)
    e, b = [[0, 0], [0, 1e-9], [0, 1e-9]], [[[0], [0]], [[0], [0]], [[1e-9], [0]]]
    side = Constraints("side", A=np.zeros((2, 1, 2)), b=b, c=[[0, 1], [1, 0]], e=e, unit=2.0)
    assert judged(Program(2, [gain, side, CAP], "t"), [5, -1]).violation == approx([1 / 2, 1 / (2 * 5), 1 / 2])


def test_a_budget_and_a_ball_off_the_origin_cap_x():
    limit = Constraints("limit", c=[[1]], e=1)
    assert cap(Program(1, [limit, Constraints("budget", delta=4, d=12, mean_power=True)], "t")) == approx(3)
    assert cap(Program(1, [limit, Constraints("ball", A=[[[2]]], b=[[6]], d=4)], "t")) == approx(5)


def test_a_level_scales_both_the_interference_and_the_noise_of_max_min():
    # Two users on one channel of gain 3, with a noise of 2 each: t² < 1 however much is spent.
    users = Constraints("user", A=[[[3]], [[3]]], b=[[2], [2]], c=[[3], [3]], own=True, stretched=True)
    program = form(Program(1, [users, Constraints("cap", delta=1, d=2)], "t", columns=2))

    def bound(level):
        """With u at 3/5 of the level for b, and 4/5 for the other beam. The gain is 12/5 of the level."""
        u = level * np.array([[[0.6, 0.8]], [[0.8, 0.6]]])
        return bound_from(program, {"user": Weights(np.ones(2), u)}).best

    # ‖v‖ = 3√2 (1 − 0.8 level), and the cap is 2.
    least = 6 * math.sqrt(2) / (2.4 + 4.8 * math.sqrt(2))
    assert (bound(0.999 * least), bound(1.001 * least)) == (math.inf, approx((1.001 * least) ** 2))
    assert bound_from(program, {}).best == math.inf


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("objective", ["power", "squares", "t"])
def test_members_of_very_different_sizes_are_each_judged_as_they_are_alone(objective, seed):
    rng = np.random.default_rng(seed)
    frame, sizes = planted(rng, objective, 3)[0], np.array([[1e-6], [1.0], [1e6]])
    pinned = Constraints("pinned", c=gaussian(rng, 3, 2, frame.N), e=float(objective == "t"), equality=[[0], [1], [1]])
    whole = Constraints("whole", A=np.eye(frame.N)[:, None], d=sizes * rng.uniform(1, 9, (3, frame.N)))
    scaled = [replace(g, b=g.b * sizes[..., None], d=g.d * sizes, unit=None) for g in frame.constraints[1:]]
    batch = Program(frame.N, [pinned, whole, *scaled], objective, frame.terms)
    x = gaussian(rng, 3, frame.N) * sizes
    dual = multipliers(batch, eta=np.abs(gaussian(rng, 3, *multipliers(batch).eta.shape)))
    together = cicore.certify(batch, x, dual).table()
    for i in range(3):
        groups = [replace(group, unit=None) for group in batch[i].constraints]
        alone = cicore.certify(batch[i].replace(constraints=groups), x[i], replace(multipliers(batch), eta=dual.eta[i]))
        for name in ("value", "violation", "gap"):
            assert together[name][i] == approx(getattr(alone, name), rel=1e-9, abs=0, nan_ok=True)


def test_a_gain_that_overflows_before_it_cancels_rules_nothing_out():
    between = Constraints("between", c=[[1], [1], [-1], [-1]], d=[-1e139, -1e139, 1e139, 1e139])
    assert not bound_from(form(Program(1, [between])), {"between": Weights(np.full(4, 1e169))}).infeasible


def test_rounding_lowers_the_level_that_huge_beams_reach_and_breaks_no_constraint():
    # With N = 2 the allowance is 10·2⁻⁵³ of ‖h‖‖x‖, which here is 10/64 of the signal.
    problem = cicore.SDRSinrMax(cicore.Link([[1], [0]]), budget=2.0**95)
    certificate = judged(problem, [[1], [2.0**47]])
    assert (certificate.value, certificate.violation) == (approx((1 - 10 / 64) ** 2, rel=1e-3), 0)


def test_each_members_usual_length_follows_its_own_t_however_short_it_is():
    rows = Constraints("rows", c=[[4, 0], [1, 0]], e=[1, 0], d=[0, 1])
    program = Program(2, [rows, Constraints("above", c=[[0, 1]]), CAP], "t")
    assert judged(program, [[0.25, -0.5], [4, -8]]).violation == approx([2, 2])
