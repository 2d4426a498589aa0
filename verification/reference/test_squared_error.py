"""The value, the gain and the bound of a mean squared error, against a search along the gain and closed forms."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.optimize import minimize_scalar, nnls

import cicore
from verification.reference.cases import multipliers
from verification.strategies import gaussian


def error(gain, heard, order, noise):
    """For the symbols 1. A region is 1 plus the cone of its two edges."""
    edges = np.array([[np.cos(np.pi / order)] * 2, [np.sin(np.pi / order), -np.sin(np.pi / order)]])
    return gain**2 * noise + sum(nnls(edges, [y.real - 1, y.imag])[1] ** 2 for y in gain * heard)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("order", [3, 4, 8])
def test_each_answer_has_the_least_error_over_all_gains_and_the_gain_that_attains_it(order, seed):
    rng = np.random.default_rng(seed)
    x, noise = 1 + gaussian(rng, 2, 4), np.array([[0.01], [0.3]])
    problem = cicore.CIMseMin(cicore.Link(np.eye(4), user_noise=noise), np.ones(4), order=order, budget=100.0)
    values, gains = cicore.certify(problem, x, multipliers(problem)).value, problem.gain(x)
    for i in range(2):
        given = x[i], order, 4 * noise[i, 0]
        best = minimize_scalar(error, bounds=(0, 20), args=given, options={"xatol": 1e-8})
        assert (values[i], gains[i]) == approx((best.fun, best.x), rel=1e-6, abs=1e-6)


def test_one_users_optimum_is_certified_and_an_error_near_zero_is_measured_against_the_floor():
    # With h = 3, σ² = 4 and |x| ≤ 2, the error is 1/(1 + 9·4/4).
    problem = cicore.CIMseMin(cicore.Link([[3.0]], user_noise=4.0), [1], order=4, budget=[4.0, 4e8])
    solution = cicore.solve(problem, "conic")
    assert solution.optimal.all()
    assert solution.value == approx([1 / 10, 1 / (1 + 9e8)], rel=1e-5, abs=0)
    assert problem.program().floor == approx(1e-6 * solution.value, rel=1e-5, abs=0)


@pytest.mark.parametrize("inr", [np.inf, 99.0])
def test_a_half_space_limits_the_error_as_a_smaller_budget_does(inr):
    link, within = cicore.Link([[3.0]], [[1.0]], user_noise=4.0), [cicore.HalfSpace([-2.0], -1.0)]
    solution = cicore.solve(cicore.CIMseMin(link, [1], order=4, budget=4.0, inr=inr, subject_to=within), "conic")
    assert (solution.status, solution.value) == ("optimal", approx(1 / (1 + 9 / 4 / 4), rel=1e-5))
