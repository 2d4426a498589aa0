"""No multipliers and no answer, however hostile, earn a status that is false."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import cicore
from verification.reference.cases import NAMES, check, multipliers, scalar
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


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("entry", [math.nan, math.inf, -math.inf, complex(1, math.nan), 1e200])
def test_an_answer_whose_power_is_not_a_number_is_never_feasible(name, entry):
    assert not check(scalar(name, **({"budget": 1e308} if name in ("P4", "P1") else {})), entry).feasible


def nearly_null(size):
    """500 huge vectors that (1, 3, 5) hears only through rounding."""
    a, b = np.random.default_rng(0).uniform(size, 9 * size, (2, 500))
    return np.column_stack([-(3 * a + 5 * b), a, b])


@pytest.mark.parametrize("size", [1e14, 1e16, 1e22])
@pytest.mark.parametrize("weak", [1.0, 1e-12])
def test_cancellation_in_a_huge_answer_does_not_make_an_infeasible_problem_feasible(size, weak):
    # User 1 hears exactly three times what user 0 does, and wants the opposite sign. User 2 sets the power scale.
    link = cicore.Link([[1, 3, 0], [3, 9, 0], [5, 15, 0], [0, 0, weak]])
    problem = cicore.CIPowerMin(link, [1, -1, 1], order=2, sinr=1.0)
    x = np.column_stack([nearly_null(size), np.full(500, 100 * size)])
    assert not cicore.certify(problem, x, multipliers(problem)).feasible.any()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("size", [1e14, 1e16, 1e22])
def test_cancellation_in_a_huge_answer_does_not_hide_it_from_the_radar(name, size):
    # The radar hears exactly three times what the user does, so every answer that serves the user leaks 9 or more.
    link = cicore.Link([[1], [3], [5]], [[3], [9], [15]])
    problem = scalar(name, **({"budget": 1e60} if name in ("P4", "P1") else {"inr": 1.0})).replace(link=link)
    answers = nearly_null(size).reshape(500, *problem.answer_shape)
    certificate = cicore.certify(problem, answers, multipliers(problem))
    assert not (certificate.feasible & (certificate.value < 9 if name in ("P4", "P1") else True)).any()


@pytest.mark.parametrize("name", ["P3", "P13 exact", "P13 paper", "P0", "P11"])
def test_an_answer_pays_for_rounding_in_proportion_to_its_norm_and_the_channels(name):
    # Nobody hears the second entry. With N = 2 the allowance is 10·2⁻⁵³ of ‖h‖‖x‖, which here is 10/64 of ‖h‖.
    problem = scalar(name, order=2).replace(link=cicore.Link([[2], [0]], [[3], [0]]), sinr=4.0)
    answer = np.reshape([1.0, 2.0**47], problem.answer_shape)
    silent = problem.replace(inr=0.0, sinr=1e-4)
    # What stands inside a norm is computed more precisely, which leaves 2⁻¹² of the doubt.
    assert check(silent, answer).violation == pytest.approx(3 * (1 + 10 / 64 / 4096), rel=1e-12)
    heard = 1 - 10 / 64
    expected = 1 - heard / (1 + 2 * 10 / 64 / 4096) if name == "P0" else 1 - heard
    assert check(problem, answer).violation == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["P3", "P0"])
def test_rounding_does_not_certify_a_problem_with_one_feasible_point_infeasible(name):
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


def test_entries_dropped_as_too_small_do_not_lift_the_semidefinite_bound():
    # Every entry of C is below the underflow limit, but its eigenvalue is six times that limit.
    problem = scalar("P11").replace(link=cicore.Link(np.full((8, 1), 0.5)))
    assert 0 < check(problem, lam=np.diag([3e-150] + [0] * 8)).lower_bound <= 0.5


@pytest.mark.parametrize("N", [2, 8, 300])
@pytest.mark.parametrize("seed", range(5))
def test_a_leak_that_nearly_cancels_is_never_under_its_exact_value_and_barely_over(N, seed):
    rng = np.random.default_rng(seed)
    g, x = gaussian(rng, N) * 10.0**seed, gaussian(rng, N) * 1e3
    x -= g.conj() * (g @ x) / np.vdot(g, g)
    pairs = [tuple(map(Fraction, (a.real, a.imag, b.real, b.imag))) for a, b in zip(g, x, strict=True)]
    exact = math.hypot(sum(a * c - b * d for a, b, c, d in pairs), sum(a * d + b * c for a, b, c, d in pairs))
    link = cicore.Link(x.conj()[:, None], g[:, None], radar_noise=1e-40)
    found = check(cicore.CIPowerMin(link, [1], order=4, sinr=1.0, inr=0.0), x).violation * 1e-20
    assert exact <= found <= exact + (N + 8) * 2.0**-64 * np.linalg.norm(g) * np.linalg.norm(x)


@pytest.mark.parametrize("kind", [cicore.CIPowerMin, cicore.CISinrMax])
def test_a_gain_that_overflows_on_its_way_to_zero_bounds_nothing(kind):
    budget = {"budget": 2.0**100} if "budget" in kind.fields else {}
    problem = kind(cicore.Link([[2.0**-40] * 8]), [1] * 8, constellation=[-3, -1, 1, 3], sinr=2.0**20, **budget)
    certificate = check(problem, 0.0, lam=np.outer(np.repeat([1, -1], 4), [2.0**1014, 0]))
    assert not certificate.infeasible
    assert not certificate.optimal


def test_a_power_too_small_for_a_normal_number_is_still_compared_with_its_bound():
    problem = cicore.CIPowerMin(cicore.Link([[1e139]], user_noise=1e-40), [1], order=4, sinr=1.0)
    assert not check(problem, 1e-155, lam=1.0).optimal
