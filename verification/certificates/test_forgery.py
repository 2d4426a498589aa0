"""No multipliers and no answer, however hostile, earn a status that is false."""

import itertools
import math

import numpy as np
import pytest

import cicore
from verification.certificates.cases import NAMES, check, multipliers, scalar
from verification.strategies import gaussian

WILD = [0.0, math.nan, *(s * size for s in (1, -1) for size in (5e-324, 1e-162, 1e-150, 1, 1e155, 1.7e308, math.inf))]


def known(name, unit):
    """A problem whose optimum is at x = 1, with a power of 1 and an interference of unit²."""
    last = {"budget": 16.0} if name in ("P4", "P1") else {"inr": 100.0}
    return scalar(name, h=unit, g=unit, noise=(unit**2, unit**2), **last)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("unit", [1.0, 1e-7, 1e15, 1e-100, 1e100])
def test_wild_multipliers_never_lift_the_bound_above_the_optimum(name, unit):
    problem = known(name, unit)
    shapes = {part: values.shape for part, values in multipliers(problem).parts().items()}
    choices = np.array(list(itertools.product(WILD, repeat=len(shapes)))).T
    forged = cicore.Dual(
        *(np.multiply.outer(column, np.ones(shape)) for column, shape in zip(choices, shapes.values(), strict=True))
    )
    optimum = unit**2 if name in ("P4", "P1") else 1.0
    assert cicore.certify(problem, None, forged).lower_bound.max() <= optimum * (1 + 1e-12)
    wasteful = cicore.certify(problem, np.full(problem.answer_shape, 1.01), forged)
    assert wasteful.feasible.all()
    assert not wasteful.optimal.any()


@pytest.mark.parametrize("name", NAMES)
def test_random_multipliers_of_every_size_never_lift_the_bound_above_the_optimum(name):
    problem, rng = known(name, 1.0), np.random.default_rng(0)

    def forge(like):
        values = gaussian(rng, 5000, *like.shape) * 10.0 ** rng.integers(-2, 3, (5000, *like.shape))
        return values if np.iscomplexobj(like) else values.real

    bounds = cicore.certify(problem, None, cicore.Dual(*map(forge, multipliers(problem).parts().values()))).lower_bound
    assert 0 < bounds.max() <= 1 + 1e-12


@pytest.mark.parametrize("name", ["P3", "P13 exact", "P0", "P11"])
@pytest.mark.parametrize("entry", [math.nan, math.inf, -math.inf, complex(1, math.nan), 1e200])
def test_an_answer_whose_power_is_not_a_number_is_never_feasible(name, entry):
    assert not check(scalar(name), entry).feasible


def test_cancellation_in_a_huge_answer_does_not_make_an_infeasible_problem_feasible():
    # User 1 hears exactly three times what user 0 does, and wants the opposite sign.
    problem = cicore.CIPowerMin(cicore.Link([[1, 3], [3, 9], [5, 15]]), [1, -1], order=2, sinr=1.0)
    for size in (1e14, 1e16, 1e22):
        a, b = np.random.default_rng(0).uniform(size, 9 * size, (2, 500))
        x = np.column_stack([-(3 * a + 5 * b), a, b])
        assert cicore.certify(problem, x, multipliers(problem, lam=[[3], [1]])).infeasible.all()


@pytest.mark.parametrize("name", ["P3", "P0"])
def test_rounding_does_not_prove_a_problem_with_one_feasible_point_infeasible(name):
    # The radar hears what the user does, and allows exactly the threshold.
    rng = np.random.default_rng(1)
    h, level, weight = gaussian(rng, 2000, 6, 1), rng.uniform(0.1, 10, (2000, 1)), rng.uniform(0.1, 10, (2000, 1, 1))
    problem = scalar(name).replace(link=cicore.Link(h, h), sinr=level, inr=level)
    if name == "P3":
        dual = cicore.Dual(weight * [0.3, 0.7], weight[:, 0] + 0j)
    else:
        dual = cicore.Dual(weight * np.sqrt(level)[..., None], weight)
    optimum = level[:, 0] / np.linalg.norm(h, axis=(1, 2)) ** 2
    assert (cicore.certify(problem, None, dual).lower_bound <= optimum * (1 + 1e-12)).all()
