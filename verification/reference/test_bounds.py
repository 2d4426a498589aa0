"""The lower bound of each cone problem, against closed forms and formulas written apart from the checker."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from cicore.reference.tolerances import ROUNDING
from verification import oracles
from verification.reference.cases import bound, scalar, uneven, useful

norm = np.linalg.norm


def dual_pair(problem, given):
    return (oracles.ci_dual if problem.symbol_level else oracles.sdr_dual)(problem, given["lam"], given["mu"])


@pytest.mark.parametrize(("name", "order"), [("P3", 2), ("P3", 4), ("P3", 8), ("P0", 2)])
def test_the_bound_on_power_is_beta_over_the_norm_of_v_squared(name, order):
    problem = uneven(name, order=order)
    v, beta = dual_pair(problem, given := useful(problem))
    assert beta > 0
    assert bound(problem, **given) == approx((beta / norm(v)) ** 2, rel=1e-12)


@pytest.mark.parametrize("name", ["P4", "P1"])
def test_the_bound_on_interference_charges_the_budget_for_v(name):
    problem = uneven(name).replace(budget=0.3)
    v, beta = dual_pair(problem, given := useful(problem))
    surplus = beta - math.sqrt(0.3) * norm(v)
    assert surplus > 0
    assert bound(problem, **given) == approx((surplus / norm(given["mu"])) ** 2, rel=1e-12)
    assert bound(problem.replace(budget=1e4), **given) == 0


def test_the_exact_robust_bound_takes_every_radius_from_the_norm_of_v():
    problem = uneven("P13 exact")
    v, beta = dual_pair(problem, given := useful(problem))
    shrunk = norm(v) - problem.errors.h @ given["lam"].sum(1) - problem.errors.g @ abs(given["mu"])
    assert bound(problem, **given) == approx((beta / shrunk) ** 2, rel=1e-12)


@pytest.mark.parametrize("sign", [1, -1, 0])
def test_the_papers_robust_bound_weighs_the_extra_term_of_64_by_nu(sign):
    problem = uneven("P13 paper")
    given = useful(problem)
    nu, mu, delta = sign * given["nu"], abs(given["mu"]), problem.errors.g
    v, beta = dual_pair(problem, given)
    beta -= oracles.limits(problem) @ (np.sqrt(mu**2 + nu**2) - mu)
    zeta = 2 * delta**2 + 4 * delta * norm(problem.link.G, axis=0)
    shrunk = norm(v) - problem.errors.h @ given["lam"].sum(1) - nu @ np.sqrt(zeta)
    assert bound(problem, **given | {"nu": nu}) == approx((beta / shrunk) ** 2, rel=1e-12)


@pytest.mark.parametrize(("name", "order"), [("P3", 2), ("P3", 4), ("P3", 16), ("P0", 2)])
def test_one_users_bound_is_its_threshold_over_its_gain(name, order):
    assert bound(scalar(name, h=3 + 4j, order=order, noise=(2.0, 1.0), sinr=50.0), lam=0.7) == approx(4.0)


@pytest.mark.parametrize(("name", "lam"), [("P3", 0.5), ("P0", 4.0)])
def test_the_bound_is_tight_where_a_limit_binds(name, lam):
    # x₁ + x₂ ≥ 4 and |x₁| ≤ 1 give x = (1, 3), and v = (1, 1) − (2/3)(1, 0) is along it.
    link = cicore.Link([[1], [1]], [[1], [0]], radar_noise=4.0)
    problem = scalar(name).replace(link=link, sinr=16.0, inr=0.25)
    assert bound(problem, lam=lam, mu=2 / 3) == approx(10.0)


@pytest.mark.parametrize(("name", "lam"), [("P4", 0.5), ("P1", 8.0)])
def test_the_bound_is_tight_where_the_budget_binds(name, lam):
    # x₁ + x₂ ≥ 8 and ‖x‖² ≤ 40 leave x₁ = 2 at the least.
    problem = scalar(name, budget=40.0).replace(link=cicore.Link([[1], [1]], [[1], [0]]), sinr=64.0)
    assert bound(problem, lam=lam, mu=2 / 3) == approx(4.0)


def test_one_robust_users_bound_is_tight():
    # (‖h‖ sin ψ − δ)‖x‖ ≥ τ sin ψ, with sin ψ = 1/2.
    assert bound(scalar("P13 exact", h=4.0, order=6, errors=(0.5, 0.0), sinr=36.0), lam=1.0) == approx(4.0)


@pytest.mark.parametrize("name", ["P3", "P4", "P13 exact"])
@pytest.mark.parametrize("edge", [0, 1])
def test_a_negative_multiplier_counts_as_zero(name, edge):
    problem = uneven(name)
    problem = problem.replace(budget=0.3) if name == "P4" else problem
    negative, zero = useful(problem), useful(problem)
    negative["lam"][1, edge], zero["lam"][1, edge] = -0.8, 0.0
    v, beta = dual_pair(problem, zero)
    assert bound(problem, **negative) == bound(problem, **zero) > 0
    if name == "P3":
        assert bound(problem, **negative) == approx((beta / norm(v)) ** 2, rel=1e-12)


@pytest.mark.parametrize("name", ["P3", "P13 exact", "P13 paper", "P0", "P11"])
def test_an_antenna_without_a_limit_has_no_say(name):
    problem = uneven(name).replace(inr=[math.inf, 0.5])
    loud, silent = useful(problem), useful(problem)
    for part in {"mu", "nu"} & loud.keys():
        loud[part][0], silent[part][0] = 5.0, 0.0
    assert bound(problem, **loud) == bound(problem, **silent) > 0
    assert bound(problem, **loud) == approx(bound(problem.replace(inr=[1.0, 0.5]), **silent), rel=1e-12)


@pytest.mark.parametrize("name", ["P3", "P13 exact", "P13 paper", "P0", "P11"])
def test_multipliers_that_cost_more_than_they_gain_bound_nothing(name):
    problem = uneven(name)
    assert bound(problem, **useful(problem) | {"mu": 1e3}) == 0
    assert bound(problem) == 0


@pytest.mark.parametrize("name", ["P3", "P4", "P13 exact", "P13 paper", "P0", "P1", "P11"])
@pytest.mark.parametrize("factor", [1e-100, 1e-7, 3.0, 1e100])
def test_only_the_direction_of_the_multipliers_matters(name, factor):
    problem = uneven(name)
    problem = problem.replace(budget=0.3) if name in ("P4", "P1") else problem
    given = useful(problem)
    scaled = {part: factor * values for part, values in given.items()}
    assert bound(problem, **scaled) == approx(bound(problem, **given), rel=1e-10)


@pytest.mark.parametrize("name", ["P13 exact", "P13 paper"])
def test_errors_that_can_cancel_the_channel_give_an_infinite_bound(name):
    assert bound(scalar(name, h=0.5, errors=(0.75, 0.0)), lam=1.0) == math.inf


@pytest.mark.parametrize(("name", "lam", "mu"), [("P3", [1.0, 2.0], 1.5), ("P0", 6.0, 1.5)])
def test_a_vanishing_v_is_no_smaller_than_the_rounding_in_its_terms(name, lam, mu):
    # v = 3·8 − 1.5·16 exactly, from terms of total size 48. The gain is 3τ = 6.
    problem = scalar(name, h=8.0, g=16.0, sinr=4.0, inr=0.0)
    assert bound(problem, lam=lam, mu=mu) == approx((6 / (48 * ROUNDING)) ** 2, rel=1e-9)


@pytest.mark.parametrize(("name", "lam", "mu"), [("P3", 0.5, 1.0), ("P0", 1.0, 1.0), ("P11", [[1, 0], [0, 0]], 1.0)])
def test_a_surplus_within_the_rounding_of_the_gain_bounds_nothing(name, lam, mu):
    def with_limit(rho):
        return bound(scalar(name, h=2.0, g=2.0, noise=(16.0, 1.0), inr=rho**2), lam=np.array(lam), mu=mu)

    assert with_limit(4 * (1 - ROUNDING / 4)) == 0
    assert with_limit(4 * (1 - 64 * ROUNDING)) > 1


@pytest.mark.parametrize("name", ["P3", "P0"])
@pytest.mark.parametrize("tiny", [1e-150, 1e-155, 1e-170, 1e-300, 5e-324])
def test_a_norm_that_underflows_only_weakens_the_bound(name, tiny):
    assert 0 <= bound(scalar(name), lam=tiny) < 0.9
