"""Each rung of the cone method's retries has problems that it alone settles. A rung without any should be deleted."""

import numpy as np
import pytest

import cicore
from cicore.solvers.conic import ladder

pytestmark = pytest.mark.filterwarnings("ignore::cicore.SolveWarning")
DRAWS = 12


def power_min(link, order, **given):
    return cicore.CIPowerMin(link, cicore.random_symbols(order, (DRAWS, link.K), seed=1), order=order, **given)


def a_null_almost_on_a_user(seed):
    link = cicore.rayleigh(6, 2, 1, DRAWS, seed=seed)
    return power_min(cicore.Link(link.H, link.H[..., :1] + 1e-6 * link.G), 8, sinr=10.0, inr=0.0)


def users_far_apart_in_strength(seed):
    link = cicore.Link(cicore.rayleigh(6, 3, batch=DRAWS, seed=seed).H * [1, 1e-4, 3e-8])
    symbols = cicore.random_symbols(cicore.qam(16), (DRAWS, 3), seed=0)
    return cicore.CISinrMax(link, symbols, constellation=cicore.qam(16), budget=1e15)


def a_budget_of_just_the_least_power(seed):
    link = cicore.rayleigh(8, 4, 4, DRAWS, seed=seed)
    least = cicore.solve(cicore.SDRPowerMin(link, sinr=100.0), "conic").value
    return cicore.SDRInterferenceMin(link, sinr=100.0, budget=least * (1 - 1e-9))


def a_limit_missed_by_less_than_the_tolerance(seed):
    H = cicore.rayleigh(5, 3, batch=DRAWS, seed=seed).H
    return power_min(cicore.Link(H, H[..., :1]), 64, sinr=[500, 4, 1], inr=500 * (1 - 1.2e-6))


CASES = (
    a_null_almost_on_a_user,
    users_far_apart_in_strength,
    a_budget_of_just_the_least_power,
    a_limit_missed_by_less_than_the_tolerance,
)


def merit(problem):
    """Each member counts once if it is feasible, again if optimal, and again if within 1e-8, as prices need."""
    certificate = cicore.solve(problem, "conic").certificate
    ample = certificate.optimal & (np.maximum(certificate.violation, certificate.gap) <= 1e-8)
    return sum(map(np.count_nonzero, (certificate.feasible, certificate.optimal, ample)))


@pytest.mark.parametrize("rung", range(1, len(ladder.LADDER)))
def test_without_any_one_retry_some_problems_end_worse(rung, monkeypatch):
    """Which draws need a retry depends on rounding, and so on the machine. So batches are drawn until one does."""

    def is_needed(problem):
        with monkeypatch.context() as patch:
            patch.setattr(ladder, "LADDER", ladder.LADDER[:rung] + ladder.LADDER[rung + 1 :])
            without_it = merit(problem)
        return merit(problem) > without_it

    assert any(is_needed(CASES[rung - 1](seed)) for seed in range(4, 24))
