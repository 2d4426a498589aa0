"""Where one status ends and the next begins."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from cicore.model.solvable import Run
from cicore.reference.beamforming import robust
from cicore.reference.cap import cap, ceiling
from verification.reference.cases import NAMES, check, multipliers, scalar, uneven

POWER = ("P3", "P13 exact", "P13 paper", "P0", "P11")


def status(certificate):
    flags = (certificate.feasible, certificate.optimal, certificate.infeasible)
    return {(0, 0, 0): "failed", (1, 0, 0): "feasible", (1, 1, 0): "optimal", (0, 0, 1): "infeasible"}[flags]


def unit_weight(name):
    """The multiplier that weighs a scalar problem's user by 1."""
    return np.diag([1.0, 0.0]) if name == "P11" else 1.0 if name in ("P0", "P1") else 0.5


def highest(problem):
    with np.errstate(all="ignore"):
        run = Run.whole(problem)
        return robust.highest_power(run.letters) if problem.semidefinite else ceiling(run.program, cap(run.program))


@pytest.mark.parametrize("name", POWER)
@pytest.mark.parametrize("tol", [None, 1e-2, 1e-9])
@pytest.mark.parametrize(
    ("offset", "expected"), [(-1.02, "failed"), (-0.98, "optimal"), (0.49, "optimal"), (0.51, "feasible")]
)
def test_the_tolerance_bounds_the_violation_below_the_optimum_and_the_gap_above_it(name, tol, offset, expected):
    width = tol or (1e-4 if name == "P11" else 1e-6)
    certificate = check(scalar(name, sinr=9.0), 3 * (1 + offset * width), tol, lam=unit_weight(name))
    assert (status(certificate), certificate.tol) == (expected, width)


def test_a_violation_or_a_gap_equal_to_the_tolerance_passes():
    problem = scalar("P3", sinr=4.0)
    violation = check(problem, 1.5).violation
    assert check(problem, 1.5, tol=violation).feasible
    assert not check(problem, 1.5, tol=np.nextafter(violation, 0)).feasible
    gap = check(problem, 3.0, lam=1.0).gap
    assert check(problem, 3.0, tol=gap, lam=1.0).optimal
    assert not check(problem, 3.0, tol=np.nextafter(gap, 0), lam=1.0).optimal


@pytest.mark.parametrize("name", POWER)
def test_the_gap_in_power_is_relative_to_the_answers_own(name):
    certificate = check(scalar(name, noise=(1.0, 100.0), sinr=4.0), 4.0, lam=unit_weight(name))
    assert (certificate.value, certificate.lower_bound, certificate.gap) == approx((16, 4, 0.75))
    assert certificate.violation == 0


@pytest.mark.parametrize("name", ["P4", "P1"])
@pytest.mark.parametrize(("radar_noise", "gap"), [(2.0, 0.75), (100.0, 0.27)])
def test_the_gap_in_interference_is_relative_to_no_less_than_the_radars_noise(name, radar_noise, gap):
    problem = scalar(name, g=3.0, noise=(1.0, radar_noise), budget=5.0)
    certificate = check(problem, 2.0, lam=unit_weight(name), mu=1 / 3)
    assert (certificate.value, certificate.lower_bound, certificate.gap) == approx((36, 9, gap))


@pytest.mark.parametrize("name", POWER)
def test_a_point_below_the_bound_is_not_optimal_for_its_negative_gap(name):
    certificate = check(scalar(name), 0.5, lam=unit_weight(name))
    assert (status(certificate), certificate.gap, certificate.lower_bound) == ("failed", approx(-3), approx(1))


@pytest.mark.parametrize("name", NAMES)
def test_no_answer_and_no_multipliers_certify_nothing(name):
    certificate = check(scalar(name, g=1.0, **{"budget" if name in ("P4", "P1") else "inr": 4.0}))
    assert (status(certificate), certificate.violation, certificate.lower_bound) == ("failed", math.inf, 0)


@pytest.mark.parametrize("name", POWER)
@pytest.mark.parametrize(("rho", "expected"), [(0.0, "infeasible"), (0.999, "infeasible"), (1.0, "failed")])
def test_an_antenna_that_hears_what_the_user_does_certifies_a_limit_below_the_threshold_infeasible(name, rho, expected):
    certificate = check(scalar(name, g=1.0, inr=rho**2), lam=unit_weight(name), mu=1.0)
    assert status(certificate) == expected


def test_a_certificate_of_infeasibility_has_an_infinite_bound_and_no_gap():
    certificate = check(scalar("P3", g=1.0, inr=0.25), 1.0, lam=0.5, mu=1.0)
    assert (status(certificate), certificate.lower_bound) == ("infeasible", math.inf)
    assert certificate.violation == approx(0.5)
    assert math.isnan(certificate.gap)


@pytest.mark.parametrize("name", ["P4", "P1"])
@pytest.mark.parametrize(("budget", "expected"), [(3.999, "infeasible"), (4.0, "failed"), (4.001, "failed")])
def test_a_budget_below_the_least_power_is_certified_infeasible(name, budget, expected):
    assert status(check(scalar(name, g=1.0, sinr=4.0, budget=budget), lam=1.0)) == expected


@pytest.mark.parametrize("name", ["P4", "P1"])
def test_a_huge_bound_on_interference_is_no_certificate_of_infeasibility(name):
    certificate = check(scalar(name, g=1e30, budget=4.0), lam=unit_weight(name), mu=1e-30)
    assert (status(certificate), certificate.lower_bound) == ("failed", approx(1e60))


def test_a_feasible_point_outranks_a_certificate_that_none_is_exactly_feasible():
    problem = scalar("P3", g=1.0, inr=(1 - 5e-7) ** 2)
    batch = cicore.certify(problem, [[1.0], [2.0], [math.nan]], multipliers(problem, lam=0.5, mu=1.0))
    assert batch.feasible.tolist() == [True, False, False]
    assert batch.infeasible.tolist() == [False, True, True]


@pytest.mark.parametrize(("name", "multiple"), [("P3", 1e16), ("P13 exact", 1e16), ("P0", 1e16), ("P11", 1e10)])
def test_the_ceiling_is_a_stated_multiple_of_what_the_neediest_user_takes_alone(name, multiple):
    H = np.array([[[2, 0.5, 0]], [[0.25, 4, 1]]])
    symbols = {"symbols": [1, 1, 1]} if name in ("P3", "P13 exact") else {}
    problem = scalar(name).replace(link=cicore.Link(H, user_noise=[3, 0.5, 7]), sinr=[2, 0.1, 5], **symbols)
    assert highest(problem) == approx([1.5 * multiple, 96 * multiple])
    assert highest(scalar(name, h=10.0)) == approx(multiple / 100)
    assert highest(scalar(name, h=0.0)) == 0


@pytest.mark.parametrize(("name", "zeta"), [("P13 exact", 0.25), ("P13 paper", 6.5), ("P11", 3.25)])
def test_an_uncertain_radar_channel_lowers_the_ceiling_to_the_power_that_it_allows(name, zeta):
    link = cicore.Link([[1.0]], [[3j, 3, 1]], radar_noise=2.0)
    problem = scalar(name).replace(
        link=link, inr=[[9.0, 5.0, 0.0], [0.1, 5.0, 1.0]], errors=cicore.ErrorBounds(g=[0.5, 0.5, 0.0])
    )
    assert highest(problem) == approx([10 / zeta, 0.2 / zeta])


@pytest.mark.parametrize(("rho", "expected"), [(0.499, "infeasible"), (0.5, "failed"), (0.501, "failed")])
def test_a_bound_above_that_ceiling_certifies_infeasibility(rho, expected):
    assert status(check(scalar("P13 exact", g=0.0, errors=(0.0, 0.5), inr=rho**2), lam=1.0)) == expected


@pytest.mark.parametrize("name", NAMES)
def test_a_user_without_a_channel_is_certified_infeasible_but_not_by_zero_multipliers(name):
    problem = scalar(name, h=0.0, **({"budget": 1.0} if name in ("P4", "P1") else {}))
    assert status(check(problem, lam=unit_weight(name))) == "infeasible"
    assert status(check(problem)) == "failed"


@pytest.mark.parametrize(("apart", "expected"), [(1e-7, "failed"), (1e-9, "infeasible")])
def test_without_a_cap_needing_more_than_the_ceiling_counts_as_infeasible(apart, expected):
    # Opposite symbols on channels this far apart need a power of about 4/apart².
    problem = scalar("P3").replace(link=cicore.Link([[1, 1], [0, apart]]), symbols=[1, -1])
    assert status(check(problem, lam=1.0)) == expected


@pytest.mark.parametrize(("cap", "expected"), [(1e22, "failed"), (1e18, "infeasible")])
@pytest.mark.parametrize(("name", "limit"), [("P3", "peak"), ("P4", "budget")])
def test_a_cap_is_the_ceiling_however_high_it_is(name, limit, cap, expected):
    problem = scalar(name, **{limit: cap}).replace(link=cicore.Link([[1, 1], [0, 1e-9]]), symbols=[1, -1])
    assert status(check(problem, lam=1.0)) == expected


def test_a_bound_on_interference_charges_the_whole_budget_even_above_the_ceiling():
    # x = (0, 1e9) is within the budget and silent, so no bound may be positive.
    problem = scalar("P4", budget=1e20).replace(link=cicore.Link([[1], [1e-9]], [[4], [0]]))
    assert check(problem, lam=0.5, mu=0.25).lower_bound == 0


def test_a_ray_stands_beside_a_point_that_is_within_the_tolerance():
    link = cicore.Link([[1, 1], [0, 2e-6]])
    problem = cicore.CIInterferenceMin(link, [1, -1], order=2, sinr=1.0, budget=1e12 * (1 - 1e-7))
    certificate = check(problem, [1, -1e6], lam=1.0)
    assert (certificate.feasible, certificate.lower_bound) == (True, math.inf)


def test_a_huge_budget_keeps_a_finite_bound_on_interference():
    problem = scalar("P4", g=2.0, budget=1e18)
    assert check(problem, 1.0, lam=0.5, mu=0.5).lower_bound == approx(4, rel=1e-4)
    both = problem.replace(budget=[1 - 1e-7, 1e18])
    assert check(both, 1.0, lam=0.5, mu=np.array([[0], [0.5]])).lower_bound == approx([math.inf, 4], rel=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
def test_judging_nothing_raises_no_floating_point_warning(name):
    assert status(check(scalar(name, **({"budget": 1.0} if name in ("P1", "P4") else {})), 0.0)) == "failed"


@pytest.mark.parametrize("name", NAMES)
def test_only_p13_has_a_third_kind_of_multiplier(name):
    assert (multipliers(uneven(name)).nu is not None) == name.startswith("P13")


def test_a_channel_whose_square_underflows_is_not_taken_for_none():
    problem = cicore.CIPowerMin(cicore.Link([[1e-170]], user_noise=1e-300), [1], order=4, sinr=1.0)
    assert not check(problem, lam=[[1e150, 1e150]]).infeasible  # x = 1e20 serves it


def test_a_point_whose_power_underflows_still_pays_for_its_channel_error():
    link, errors = cicore.Link([[1e120]], user_noise=1e-100), cicore.ErrorBounds(h=2e120)
    assert not check(cicore.CIRobustPowerMin(link, [1], order=4, sinr=1.0, errors=errors), [1.1e-170]).feasible
    link, errors = cicore.Link([[1e120]], [[0]], None, 1.0, 1e-100, 1e-100), cicore.ErrorBounds(g=1e140)
    assert not check(cicore.SDRRobustPowerMin(link, sinr=1.0, inr=1.0, errors=errors), [[1.1e-170]]).feasible
