"""5,000 ray-traced channels, with condition numbers up to 3.5e5, through the API."""

import numpy as np
import pytest
from scipy.io import loadmat

import cicore
from verification import oracles
from verification.support.public_data import public_data


@pytest.fixture(scope="module")
def H():
    return loadmat(public_data("raytraced_K3_N16.mat"))["H_mu_test"].mT


@pytest.mark.parametrize("radar", [False, True], ids=["no radar", "another sample as the radar"])
def test_newton_certifies_every_ray_traced_channel(H, radar):
    link = cicore.Link(H, np.roll(H, 2500, axis=0) if radar else None)
    symbols = cicore.random_symbols(4, (len(H), 3), seed=0)
    problem = cicore.CIPowerMin(link, symbols, order=4, sinr=cicore.from_db(10), inr=1.0)
    solution = cicore.solve(problem, "newton")
    assert solution.optimal.sum() == 5000
    hardest = np.argsort(np.linalg.cond(H))[-25:]
    assert max(oracles.violation(problem[b], solution.x[b]) for b in hardest) <= 1.01e-6
    if radar:
        assert (cicore.achieved_inr(link, x=solution.x).max(1) > 0.999).sum() > 500


def test_auto_certifies_the_beamformers_of_every_ray_traced_channel(H):
    problem = cicore.SDRPowerMin(cicore.Link(H, np.roll(H, 2500, axis=0)), sinr=cicore.from_db(10), inr=1.0)
    assert cicore.solve(problem).optimal.sum() == 5000


def test_a_sample_whose_user_is_also_a_radar_antenna_is_the_only_one_certified_infeasible(H):
    # Such a user must hear an amplitude of √10, where the antenna allows 1.
    G = np.roll(H, 1, axis=0)
    shared = (H[..., :, None] == G[..., None, :]).all(1).any((1, 2))
    problem = cicore.CIPowerMin(cicore.Link(H, G), [1, 1j, -1], order=4, sinr=10.0, inr=1.0)
    assert shared.sum() == 1
    assert np.array_equal(cicore.solve(problem, "newton").status, np.where(shared, "infeasible", "optimal"))
