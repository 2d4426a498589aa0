"""P11 where its relaxation has a rank above one, so that the beamformers come from Gaussian draws."""

import functools

import numpy as np
import pytest

import cicore
from cicore.model.solvable import Run
from cicore.solvers.sdr import robust, rounding
from cicore.solvers.sdr.reduction import reduce
from verification import oracles
from verification.oracles import balls
from verification.support.robust import P11


@functools.cache
def crowded():
    """Five users on three antennas, each known only to half its length. Two of the draws that are not tight."""
    H = cicore.rayleigh(3, 5, 0, 40, seed=2).H[[22, 21]]
    link = cicore.Link(H / np.linalg.norm(H, axis=-2, keepdims=True))
    problem = P11(link, sinr=0.3, errors=cicore.ErrorBounds(h=0.5))
    return problem, cicore.solve(problem, seed=7)


def relaxation(problem):
    reduced = reduce(Run.whole(problem).letters)
    return reduced, next(robust.relax(reduced, 1e-4)).covariances


@pytest.mark.parametrize("index", [0, 1])
def test_above_rank_one_the_status_is_feasible_and_the_gap_is_to_the_relaxation(index):
    problem, solution = crowded()
    reduced, T = relaxation(problem[index])
    values, bound = np.linalg.eigvalsh(T), solution.certificate.lower_bound[index]
    assert np.max(values[:, -2] / values[:, -1]) > 1e-2
    assert solution.status[index] == "feasible"
    assert bound == pytest.approx(values.sum() * reduced.unit, rel=1e-5)
    assert solution.certificate.gap[index] == pytest.approx(1 - bound / oracles.power(solution.beamformers[index]))


@pytest.mark.parametrize("index", [0, 1])
def test_randomised_beamformers_meet_every_target_in_the_worst_case_with_nothing_to_spare(index):
    problem, T = crowded()[0][index], crowded()[1].beamformers[index]
    for user in range(5):
        assert balls.sinr_is_at_least(problem, T, user, 0.3 * (1 - 1e-7))
        assert not balls.sinr_is_at_least(problem, T, user, 0.3 * (1 + 1e-5))
    assert balls.violations(problem, T, balls.sampled(problem, np.random.default_rng(0), 2000)).max() <= 1e-9


@pytest.mark.parametrize("index", [0, 1])
def test_the_draws_do_better_than_the_principal_eigenvectors(index):
    """Those need more power in the first draw, and cannot meet the targets at any power in the second."""
    problem, solution = crowded()
    reduced, T = relaxation(problem[index])
    principal = reduced.beamformers(rounding.robust_powers(reduced, rounding.principal(T)[None])[0])
    assert solution.value[index] < 0.9 * np.nan_to_num(oracles.power(principal), nan=np.inf)


def test_the_draws_depend_on_the_seed_and_not_on_the_batch():
    problem, solution = crowded()
    reversed_batch = cicore.solve(problem[::-1], seed=7)
    np.testing.assert_array_equal(reversed_batch.beamformers[::-1], solution.beamformers)
    assert cicore.solve(problem[0], seed=8).value != solution.value[0]
