"""The checker for P3 that the manual invites a reviewer to copy says what the real one does."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import pages
from verification.plugins.coverage import count
from verification.strategies import gaussian, generators

STATUSES = ("optimal", "feasible", "infeasible", "failed")


@pytest.fixture(scope="module")
def check_p3():
    code, _ = pages.examples(Path(__file__).parents[2] / "docs" / "certificates.md")[0]
    exec(code, scope := {})
    return scope["check_p3"]


@pytest.mark.covers(*STATUSES)
@given(generators, st.sampled_from([2, 4, 8]), st.sampled_from([3, 8]))
def test_it_gives_the_same_status_violation_and_bound_for_right_and_wrong_answers(check_p3, rng, order, N):
    link = cicore.rayleigh(N, 3, 3, seed=rng, radar_noise=2.0)
    d, sinr, inr = cicore.random_symbols(order, 3, seed=rng), rng.uniform(10, 100, 3), rng.uniform(0.01, 3, 3)
    problem = cicore.CIPowerMin(link, d, order=order, sinr=sinr, inr=inr)
    solution, tau = cicore.solve(problem, "conic"), np.sqrt(sinr * link.effective_noise)
    for moved, forged in ((0, 0), (0, 0.1), (1e-4, 0), (1, 1)):
        x = np.nan_to_num(solution.x) + moved * gaussian(rng, N)
        lam = solution.dual.lam * (1 + 2 * forged * rng.normal(size=(3, 2)))
        mu = solution.dual.mu * (1 + forged * gaussian(rng, 3))
        status, violation, bound = check_p3(link.H, link.G, d, order, tau, np.sqrt(2 * inr), 2**0.5, x, lam, mu)
        real = cicore.certify(problem, x, cicore.Dual(lam, mu))
        count(**{name: status == name for name in STATUSES})
        flags = status in ("optimal", "feasible"), status == "optimal", status == "infeasible"
        assert (real.feasible, real.optimal, real.infeasible) == flags
        assert violation == pytest.approx(real.violation, rel=1e-9, abs=1e-12)
        assert real.infeasible or bound == pytest.approx(real.lower_bound, rel=1e-8, abs=1e-12)
