"""The short route for one P3 finds what the full checker finds, and never awards more."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

import cicore
from cicore.certificates.lone import if_optimal, suits
from cicore.certificates.verdict import OPTIMAL, judge
from cicore.stack import stack_of
from verification.certificates.cases import NAMES, N, scalar, uneven, useful
from verification.coverage import count
from verification.strategies import gaussian, generators, plenty, problems


def both(problem, x, lam, mu, tol):
    stack, x, lam, mu = stack_of(problem), np.array(x, complex), np.array(lam, float), np.array(mu, complex)
    return if_optimal(stack, x, cicore.Dual(lam, mu), tol), judge(stack, x[None], cicore.Dual(lam[None], mu[None]), tol)


def assert_same(short, full):
    assert (short is not None) == (full.status[0] == OPTIMAL)
    for name, field in short._asdict().items() if short else ():
        assert (field.shape, field.dtype) == ((), getattr(full, name).dtype)
        assert field == approx(getattr(full, name)[0], rel=1e-9, abs=1e-15), name


@pytest.mark.parametrize("inr", [[0.01, 0.3], [0.0, math.inf], [math.inf, 5.0]])
@pytest.mark.parametrize("seed", range(8))
def test_every_measure_of_any_point_and_multipliers_is_the_full_checkers(seed, inr):
    problem = uneven("P3", seed).replace(inr=inr)
    dual, x = useful(problem), gaussian(np.random.default_rng(seed), N) * 10.0 ** (seed % 3 - 1)
    short, full = both(problem, x, dual["lam"], dual["mu"], tol=1e9)
    assert short is not None
    assert_same(short, full)


@pytest.mark.parametrize("inr", [0.0, 4.0, math.inf])
@pytest.mark.parametrize("radar_gain", [0.5, 1e3])
def test_rounding_is_counted_as_the_full_checker_counts_it(inr, radar_gain):
    link = cicore.Link([[2, -2], [0, 0], [0, 0]], [[0], [radar_gain], [0]], radar_noise=0.25)
    problem = cicore.CIPowerMin(link, [1, 1], order=8, sinr=[1.0, 4.0], inr=inr)
    for x in ([0, 0, 1e13], [1, 2 / radar_gain, 1e13]):
        assert_same(*both(problem, x, [[3, 3], [3, 3]], [0], tol=1e9))
    heard = problem.replace(link=cicore.Link([[2, 4]], [[8]]), inr=0.0)  # v = 0, so rounding alone limits the bound
    short, full = both(heard.replace(order=2), [1], [[1, 1], [1, 1]], [1.5], tol=1e9)
    assert short.lower_bound == approx(full.lower_bound, rel=1e-12)


@pytest.mark.parametrize("x", [1.0, 0.75, 0.74, 2 / math.sqrt(3) - 1e-9, 1.16, 0.0, math.nan, math.inf, 1e200])
def test_the_tolerance_is_applied_as_the_full_checker_applies_it(x):
    assert_same(*both(scalar("P3", g=1.0, inr=9.0), [x], [[0.5, 0.5]], [0], tol=0.2501))


@pytest.mark.parametrize(
    ("lam", "mu"),
    [([0, 0], 0), ([-1, -1], 0), ([3, -1], 0), ([-1, 3], 0), ([math.inf, 1], 0), ([1, 1], math.nan), ([0.1, 0], 2)],
)
def test_multipliers_that_need_repair_or_prove_nothing_are_left_to_the_full_checker(lam, mu):
    assert both(scalar("P3", g=1.0, inr=9.0), [1], [lam], [mu], tol=0.5)[0] is None


def test_a_leak_that_is_not_a_number_is_no_optimum():
    link = cicore.Link([[1], [0]], [[0], [1e139]])
    stack = stack_of(cicore.CIPowerMin(link, [1], order=2, sinr=1.0))
    stack.G = np.array([[[math.nan], [0j]]])
    assert if_optimal(stack, np.array([1, 0j]), cicore.Dual(np.ones((1, 2)), np.zeros(1, complex)), 0.1) is None


@pytest.mark.parametrize(("name", "batch"), [*((name, ()) for name in NAMES if name != "P3"), ("P3", (2,))])
def test_other_problems_and_batches_are_left_to_the_full_checker(name, batch):
    assert suits(uneven("P3"))
    assert not suits(uneven(name, batch=batch))


@pytest.mark.parametrize(("N", "M", "status"), [(8, 4, "optimal"), (8, 0, "optimal"), (4, 4, "infeasible")])
def test_one_problem_reads_like_the_same_problem_in_a_batch(N, M, status):
    link = cicore.rayleigh(N, 4, M, 1, seed=0)
    batch = cicore.CIPowerMin(link, [1, 1j, -1, 1], order=4, sinr=100.0, inr=0.1)
    alone, among = cicore.solve(batch[0]), cicore.solve(batch)
    assert alone.status == status
    assert status in repr(alone)
    for read, names in (
        (lambda solution: solution, "status method iterations optimal infeasible value power x beamformers"),
        (lambda solution: solution.dual, "lam mu"),
        (lambda solution: solution.certificate, "feasible value violation lower_bound gap"),
    ):
        for name in names.split():
            mine, theirs = getattr(read(alone), name), getattr(read(among), name)[0]
            assert (type(mine), mine.shape, mine.dtype) == (type(theirs), theirs.shape, theirs.dtype), name
            if mine.dtype.kind in "fc":
                np.testing.assert_allclose(mine, theirs, rtol=1e-12, atol=1e-14, err_msg=name)
            else:
                assert mine == theirs, name


@pytest.mark.covers("awarded", "refused")
@plenty
@given(problems(cicore.CIPowerMin), generators, st.sampled_from([0.5, 0.9, 3.0]))
def test_it_awards_only_what_the_full_checker_does(problem, rng, tol):
    link = problem.link
    x = np.linalg.pinv(link.H.T) @ (problem.symbols * np.sqrt(problem.sinr * link.effective_noise))
    short, full = both(problem, x, rng.random((link.K, 2)), np.zeros(link.M), tol)
    count(awarded=short is not None, refused=short is None)
    assert short is None or full.status[0] == OPTIMAL
