"""A radar in line of sight has a G of low rank. `duality` settles P0 and P1 on it without another method's help."""

import numpy as np
import pytest

import cicore
from verification import oracles
from verification.support.nominal import CLOSE, P0, P1, attempt


def line(n, angle):
    return np.exp(-1j * np.pi * np.arange(n)[:, None] * np.sin(angle))


def few_paths(sizes, paths, batch, rng):
    """Rayleigh users, and a radar that is reached along a few paths at random angles."""
    (N, K, M), (leaving, arriving) = sizes, rng.uniform(-1.4, 1.4, (2, batch, 1, paths))
    gains = cicore.rayleigh(1, paths, 0, batch, seed=rng).H / np.sqrt(paths)
    return cicore.Link(cicore.rayleigh(N, K, 0, batch, seed=rng).H, (line(N, leaving) * gains) @ line(M, arriving).mT)


def unheard(G, rank):
    """An orthonormal basis of the directions that these antennas do not hear."""
    return np.linalg.svd(G.T)[2][rank:].conj().T


@pytest.mark.parametrize("paths", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("sizes", "batch"), [((8, 4, 4), 300), ((6, 4, 4), 300), ((16, 4, 12), 100), ((64, 16, 8), 20)], ids=str
)
def test_duality_settles_99_in_100_draws_at_every_kind_of_limit(sizes, batch, paths):
    rng = np.random.default_rng(0)
    link, sinr = few_paths(sizes, paths, batch, rng), cicore.from_db(rng.uniform(0, 25, (batch, 1)))
    finite, least = cicore.from_db(rng.uniform(-40, 15, (batch, sizes[2]))), attempt(P0(link, sinr=sinr)).value
    limits = (0.0, finite[:, :1], finite, finite * rng.choice([0, 1, np.inf], finite.shape))
    budgets = least * (1 + 10 ** rng.uniform([[-3], [0]], [[0], [4]], (2, batch)))
    for problem in (*(P0(link, sinr=sinr, inr=inr) for inr in limits), P1(link, sinr=sinr, budget=budgets)):
        solution = attempt(problem, "duality")
        assert np.mean(solution.optimal | solution.infeasible) >= 0.99, problem


@pytest.mark.parametrize("paths", [1, 2, 3])
def test_a_silent_radar_costs_the_least_power_within_its_null_space(paths):
    link = few_paths((9, 4, 5), paths, 3, np.random.default_rng(1))
    problem = P0(link, sinr=[10.0, 3.0, 1.0, 30.0], inr=0.0)
    least = [oracles.least_sdr_power(problem[i], unheard(link.G[i], paths)) for i in range(3)]
    for stated in (problem, P1(link, sinr=problem.sinr, budget=2 * max(least))):
        solution = cicore.solve(stated, "duality")
        assert solution.optimal.all()
        assert solution.power == pytest.approx(least, rel=1e-6)


def test_with_one_path_the_antenna_with_the_lowest_limit_stands_for_all():
    """Every antenna hears the same amplitude, so P1's interference is four times that of one."""
    link = few_paths((8, 4, 4), 1, 1, np.random.default_rng(2))[0]
    one, budget = cicore.Link(link.H, link.G[:, :1]), 1.01 * oracles.least_sdr_power(P0(link, sinr=10.0))
    for limits in ([0.3, 0.01, np.inf, 0.01], [0.3, 0.0, np.inf, 0.0]):
        expected = cicore.solve(P0(one, sinr=10.0, inr=min(limits)), "conic").value
        assert cicore.solve(P0(link, sinr=10.0, inr=limits), "duality").value == pytest.approx(expected, rel=CLOSE)
    expected = 4 * cicore.solve(P1(one, sinr=10.0, budget=budget), "conic").value
    assert expected > 0.1
    assert cicore.solve(P1(link, sinr=10.0, budget=budget), "duality").value == pytest.approx(expected, rel=CLOSE)


def test_a_line_of_sight_to_the_radar_is_nulled_at_a_size_that_no_other_method_takes():
    link = cicore.Link(cicore.rayleigh(128, 80, seed=0).H, line(128, 0.3) @ line(8, -0.5).T)
    least_power = cicore.solve(P0(link, sinr=10.0, inr=0.0), "duality")
    least_interference = cicore.solve(P1(link, sinr=10.0, budget=100.0), "duality")
    assert least_power.status == least_interference.status == "optimal"
    assert (least_power.value, least_interference.power) == pytest.approx((15.52229, 15.52229), rel=1e-6)
    assert least_interference.value == pytest.approx(0.0, abs=1e-12)
