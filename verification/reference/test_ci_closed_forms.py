"""The checker on constellations, peak limits, max-min SINR and robust interference, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from cicore.model.solvable import Run
from cicore.reference.check import bound_from
from verification import oracles
from verification.reference.cases import EXTENDED, bound, check, multipliers, scalar, uneven, useful

norm = np.linalg.norm
GRID = (np.array([-3, -1, 1, 3])[:, None] + 1j * np.array([-3, -1, 1, 3])).ravel()
DIRECT = cicore.Link(np.eye(2))


def users_only(problem, given):
    """v and the gain, without the cost of any limit."""
    free = cicore.CIPowerMin(problem.link, problem.symbols, order=problem.order, sinr=problem.sinr, inr=0.0)
    return oracles.ci_dual(free, given["lam"], given["mu"])


@pytest.mark.parametrize(
    ("symbol", "moved", "violation"),
    [
        (1 + 1j, 0.25, 0.25), (1 + 1j, -0.25, 0.25), (1 + 1j, 0.5j, 0.5), (1 + 1j, -0.5j, 0.5),
        (3 + 1j, 5, 0), (3 + 1j, -0.25, 0.25), (3 + 1j, 5 + 0.5j, 0.5), (3 + 1j, 5 - 0.5j, 0.5),
        (3 - 3j, 5 - 7j, 0), (3 - 3j, -0.25 - 7j, 0.25), (3 - 3j, 5 + 0.5j, 0.5),
    ],
)  # fmt: skip
def test_an_inner_point_is_fixed_an_edge_point_slides_outward_and_a_corner_is_free(symbol, moved, violation):
    problem = cicore.CIPowerMin(cicore.Link([[1]]), [symbol], constellation=GRID, sinr=40.0)  # τ d = 2·symbol
    assert check(problem, 2 * (symbol + moved)).violation == approx(violation, abs=1e-13)


def test_an_equalitys_multiplier_may_be_negative_and_an_inequalitys_may_not():
    inner, edge = (cicore.CIPowerMin(cicore.Link([[2]]), [d], constellation=GRID, sinr=10.0) for d in (-1 - 1j, 3 - 1j))
    assert bound(inner, lam=-1.0) == approx(2 / 4)
    assert bound(edge, lam=np.array([3.0, -1.0])) == approx(10 / 4)
    assert bound(edge, lam=np.array([-3.0, -1.0])) == approx(1 / 4)


def test_symbols_at_the_origin_are_served_optimally_by_silence():
    problem = cicore.CIPowerMin(DIRECT, [0, 0], constellation=[0, 1], sinr=4.0)
    assert check(problem, 0.0).optimal
    assert check(problem, 0.0).gap == 0
    assert check(problem, -1e-3).gap == 1


def test_a_peak_violation_is_the_excess_amplitude_and_names_its_antenna():
    problem = cicore.CIPowerMin(cicore.Link([[1], [1], [1]]), [1], order=2, sinr=1.0, peak=[math.inf, 4.0, 9.0])
    certificate = check(problem, [100, 1j, 3.6 + 4.8j])
    assert (certificate.violation, certificate.worst) == (approx(1.0), "peak 2")
    assert check(problem, [100, 2j, 3]).feasible


def test_a_peak_limit_takes_xi_from_v_and_charges_its_amplitude():
    problem = uneven("peak")
    v, beta = oracles.ci_dual(problem, (given := useful(problem))["lam"], given["mu"])
    expected = (beta - np.sqrt(problem.peak) @ abs(given["xi"])) / norm(v - given["xi"])
    assert bound(problem, **given) == approx(expected**2, rel=1e-12)
    assert bound(problem.replace(peak=np.full(5, math.inf)), **given) == approx((beta / norm(v)) ** 2, rel=1e-12)


def test_a_vanishing_v_is_no_smaller_than_the_rounding_in_xi():
    problem = scalar("P3", h=2.0, peak=1 / 16)
    assert bound(problem, lam=0.5, xi=2.0) == approx((0.5 / (4 * 2.0**-51)) ** 2, rel=1e-9)


@pytest.mark.parametrize(("peak", "infeasible"), [([1.0, 0.9], True), ([1.0, 1.1], False), ([0.1, math.inf], False)])
def test_peak_limits_cap_the_power_at_their_sum(peak, infeasible):
    problem = cicore.CIPowerMin(cicore.Link([[1], [1]]), [1], order=2, sinr=4.0, peak=peak)  # it needs a power of 2
    assert check(problem, lam=1.0).infeasible == infeasible


@pytest.mark.parametrize("budget", [0.3, math.inf])
def test_the_bound_on_interference_charges_the_lesser_of_the_budget_and_the_peaks(budget):
    problem = uneven("P4 peak").replace(budget=budget, peak=0.1)
    v, gain = users_only(problem, given := useful(problem))
    surplus = gain - math.sqrt(0.1) * abs(given["xi"]).sum() - math.sqrt(min(budget, 0.5)) * norm(v - given["xi"])
    assert surplus > 0
    assert bound(problem, **given) == approx((surplus / norm(given["mu"])) ** 2, rel=1e-12)


def test_the_bound_on_sinr_is_the_budget_and_the_costs_over_the_gain():
    problem = uneven("SINR").replace(budget=0.3)
    v, gain = users_only(problem, given := useful(problem))
    cost = oracles.limits(problem) @ abs(given["mu"]) + np.sqrt(problem.peak) @ abs(given["xi"])
    assert bound(problem, **given) == approx(((math.sqrt(0.3) * norm(v - given["xi"]) + cost) / gain) ** 2, rel=1e-12)


@pytest.mark.parametrize("lam", [0.0, -1.0, math.nan, math.inf])
def test_multipliers_without_a_gain_do_not_bound_the_sinr(lam):
    problem = cicore.CISinrMax(DIRECT, [1 + 1j, 1 + 1j], constellation=GRID, budget=1.0)
    assert check(problem, lam=lam).upper_bound == math.inf
    assert not check(problem, lam=lam).infeasible


def test_a_small_gain_and_an_unreached_user_bound_the_sinr():
    assert bound(scalar("SINR", h=0.25, budget=1.0), lam=0.01) == approx(1 / 16)
    assert check(scalar("SINR", h=0.0, budget=1.0), 0.0, lam=1.0).optimal


def test_an_answers_sinr_is_its_worst_users_share_of_its_target():
    problem = cicore.CISinrMax(DIRECT, [1, 1j], order=4, budget=100.0, sinr=[4.0, 9.0])
    certificate = check(problem, [7 + 1j, 6j], lam=1.0)
    assert (certificate.value, certificate.feasible, certificate.worst) == (approx(4.0), True, "user 1")
    assert certificate.lower_bound == certificate.value
    assert certificate.gap == approx(certificate.upper_bound / 4 - 1)
    wrong = check(problem, [-1, 6j], lam=1.0)
    assert (wrong.value, wrong.feasible, wrong.lower_bound) == (0, False, 0)


def test_with_equalities_t_is_fitted_to_them_and_the_rest_are_held_to_it():
    problem = cicore.CISinrMax(DIRECT, [1 + 1j, 3 + 3j], constellation=GRID, budget=1e3, sinr=[10.0, 40.0])
    assert (check(problem, [2 + 2j, 20 + 20j]).value, check(problem, [2 + 2j, 20 + 20j]).feasible) == (approx(4), True)
    assert check(problem, [2 + 2j, 11 + 20j]).violation == approx(1 / 4)
    skewed = check(problem, [1 + 3j, 20 + 20j])
    assert (skewed.value, skewed.violation) == (approx(4), approx(1 / 2))


def test_an_equality_through_the_origin_says_nothing_of_t():
    points = np.array([-1, 0, 1]) * 1.5**0.5
    certificate = check(cicore.CISinrMax(DIRECT, points[1:], constellation=points, budget=9.0), [1j, 0.5 * points[2]])
    assert (certificate.value, certificate.feasible) == (approx(0.25), True)


@pytest.mark.parametrize(("budget", "floor"), [(0.1, 1e-10 * 0.1 * 4 / 5), (1e20, 1e-10 / 5)])
def test_the_gap_in_sinr_has_a_floor_that_follows_the_budget_but_is_never_an_sinr_that_matters(budget, floor):
    problem = cicore.CISinrMax(cicore.Link(2 * np.eye(2)), [1, 1], order=2, budget=budget, sinr=[5.0, 1.0])
    certificate = check(problem, 0.0, lam=1.0)
    assert certificate.gap == approx(certificate.upper_bound / floor)
    # At t = 0 a region is measured against what the answer can make of it, or else against the floor.
    assert check(problem, [-1e-9, 0]).violation == approx(2e-9 / math.sqrt(5 * floor), rel=1e-6)
    assert check(problem, [-3e-2, 4e-2]).violation == approx(3 / 5)


def test_a_minimisations_upper_bound_is_a_feasible_answers_value():
    assert check(scalar("P3"), 3.0).upper_bound == 9
    assert check(scalar("P3"), 0.5).upper_bound == math.inf


def test_the_worst_interference_adds_the_radius_times_the_norm_to_each_leak():
    problem, x = uneven("worst interference"), np.arange(5) * (1 + 2j)
    assert check(problem, x).value == approx(norm(abs(x @ problem.link.G) + problem.errors.g * norm(x)) ** 2)


def test_the_bound_on_the_worst_interference_weighs_each_antenna_by_the_larger_of_mu_and_nu():
    problem = uneven("worst interference").replace(budget=0.3, errors=cicore.ErrorBounds(0.02, [0.1, 0.2]))
    given = useful(problem) | {"nu": np.array([-1.0, 0.7])}
    (v, gain), p = users_only(problem, given), np.array([abs(given["mu"][0]), 0.7])
    D = norm(v) - 0.02 * given["lam"].sum() - p @ [0.1, 0.2]
    assert bound(problem, **given) == approx(((gain - math.sqrt(0.3) * D) / norm(p)) ** 2, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("P3", {"lam": ((3, 2), float), "mu": ((2,), complex)}),
        ("P4 peak", {"lam": ((3, 2), float), "mu": ((2,), complex), "xi": ((5,), complex)}),
        ("P13 paper", {"lam": ((3, 2), float), "mu": ((2,), complex), "nu": ((2,), float)}),
        ("worst interference", {"lam": ((3, 2), float), "mu": ((2,), complex), "nu": ((2,), float)}),
        ("P0", {"lam": ((3, 3), complex), "mu": ((2, 3), complex)}),
        ("P1", {"lam": ((3, 3), complex), "mu": ((2, 3), complex)}),
        ("P11", {"lam": ((3, 6, 6), complex), "mu": ((2,), float)}),
    ],
)
def test_the_multipliers_have_the_shapes_that_dual_documents(name, shapes):
    assert {key: (part.shape, part.dtype) for key, part in multipliers(uneven(name)).parts().items()} == shapes


@pytest.mark.parametrize("size", [0, 3])
@pytest.mark.parametrize("name", EXTENDED)
def test_a_batch_of_the_newer_problems_is_judged_as_its_members_are(name, size):
    batch, x = uneven(name, batch=(size,)), np.arange(5) * (1 + 2j)
    dual = multipliers(batch, **useful(batch))
    whole = cicore.certify(batch, x, dual)
    for field in ("value", "violation", "lower_bound", "upper_bound", "gap"):
        each = [getattr(cicore.certify(batch[i], x, dual), field) for i in range(size)]
        np.testing.assert_allclose(getattr(whole, field), np.array(each), rtol=1e-12, strict=True)


def test_each_member_of_a_batch_has_its_own_cap_on_the_power():
    problem = cicore.CIPowerMin(cicore.Link([[1], [1]]), [1], order=2, sinr=4.0, peak=[[1.0, 0.9], [1.0, 1.1]])
    assert check(problem, lam=1.0).infeasible.tolist() == [True, False]


def test_a_missing_multiplier_counts_as_zero():
    for name in ("peak", "P13 paper"):
        given = useful(problem := uneven(name))
        lam, mu = given["lam"], given["mu"]
        assert cicore.certify(problem, None, cicore.Dual(lam, mu)).lower_bound == approx(bound(problem, lam=lam, mu=mu))


def test_a_violation_in_max_min_sinr_is_relative_to_the_thresholds_reached():
    problem = cicore.CISinrMax(DIRECT, [1 + 1j, 3 + 3j], constellation=GRID, budget=1e4, sinr=10.0)
    assert check(problem, [5 + 5j, 14 + 20j]).violation == approx(1 / 5)


def test_a_bound_of_zero_on_the_sinr_is_kept():
    problem = cicore.CISinrMax(cicore.Link([[1.0]]), [1], order=2, budget=1e-300)
    assert bound(problem, lam=1e150) == approx(1e-300, rel=1e-9, abs=0)
    assert bound(problem.replace(link=cicore.Link([[0.0]])), lam=1e150) == 0


def beside_an_idle_antenna(budget):
    """The radar does not hear every direction, so only the budget caps x."""
    return scalar("P4", budget=budget).replace(link=cicore.Link([[1], [0]], [[1], [0]]))


def test_a_radar_that_hears_every_direction_caps_x_better_than_a_huge_budget():
    assert bound(scalar("P4", h=1.0, g=1.0, budget=1e20), lam=0.25, mu=0.5 - 1e-10) == approx(1)


def test_a_small_multiplier_for_the_radar_still_pays_for_the_whole_budget():
    problem = beside_an_idle_antenna(1e20)
    assert bound(problem, lam=0.25, mu=0.5 - 1e-10) == 0
    assert bound(problem.replace(budget=1e16), lam=0.25, mu=0.5 - 1e-10) == approx((1 - 0.02) ** 2, rel=1e-4)


def test_t_is_the_least_squares_fit_in_units_of_each_points_own_spacing():
    points = np.array([-9, -4, -1, 0.5, 3, 9])
    problem = cicore.CISinrMax(DIRECT, [-4, 0.5], constellation=points, budget=1e4, sinr=np.mean(points**2))
    half_spacing = np.array([1.5, 0.75])
    t = np.linalg.lstsq(([-4, 0.5] / half_spacing)[:, None], [-8, 2] / half_spacing)[0].item()
    assert check(problem, [-8, 2]).value == approx(t**2)
    # A lone equality sets t however near the origin it is, although the other user's end point would allow more.
    assert check(problem.replace(symbols=[9, 0.5]), [90, 1]).value == approx(4)


def test_each_member_has_its_own_t_and_its_own_floor():
    problem = cicore.CISinrMax(DIRECT, [1, 1], order=2, budget=1e20, sinr=[[4.0, 1.0], [1.0, 16.0]])
    assert cicore.certify(problem, [[2, 9], [9, 8]], multipliers(problem)).value == approx([1, 4])
    silent = check(problem, 0.0, lam=1.0)
    assert silent.gap == approx(silent.upper_bound * [4e10, 16e10])


def test_multipliers_that_gain_less_than_nothing_and_cost_nothing_do_not_bound_the_sinr():
    problem = cicore.CISinrMax(cicore.Link([[0.0]]), [1 + 1j], constellation=GRID, budget=1e-300)
    assert bound(problem, lam=-1e150) == math.inf


def test_one_members_multipliers_do_not_weaken_anothers_bound():
    problem = scalar("P3", h=2.0, peak=1 / 16).replace(sinr=[[1.0], [1.0]])
    program = Run.whole(problem).program
    dual = cicore.Dual(np.full((2, 1, 2), 0.5), np.zeros((2, 0)), xi=np.array([[2.0], [1e100]]))
    assert bound_from(program, problem._layout.unpack(program, dual)).best[0] == approx(
        (0.5 / (4 * 2.0**-51)) ** 2, rel=1e-9
    )

    problem = uneven("P11")
    given = useful(problem)
    dual = cicore.Dual(np.stack([given["lam"], 1e148 * given["lam"]]), np.stack([given["mu"], [1e149] * 2]))
    assert cicore.certify(problem, None, dual).lower_bound[0] == approx(bound(problem, **given))


def test_a_member_without_radar_multipliers_does_not_lower_anothers_cap():
    problem = beside_an_idle_antenna(1e20)
    dual = cicore.Dual(np.full((2, 1, 2), 0.25), np.array([[0.5 - 1e-10], [0.0]]))
    assert cicore.certify(problem, None, dual).lower_bound.tolist() == [0, 0]


def test_a_doubtful_leak_is_computed_again_for_each_member():
    link = cicore.Link([[2], [0]], [[3], [0]])
    problem = cicore.CIPowerMin(link, [1], order=2, sinr=1e-4, inr=0.0)
    violation = cicore.certify(problem, [[1.0, 2.0**47], [2.0, 2.0**47]], multipliers(problem)).violation
    assert violation == approx(np.array([3, 6]) + 30 / 64 / 4096, rel=1e-12)


def test_an_empty_batch_still_names_its_worst_constraints():
    problem = uneven("peak", batch=(0,))
    certificate = cicore.certify(problem, None, multipliers(problem))
    assert (certificate.worst.shape, certificate._verdict.status.dtype) == ((0,), np.int8)
