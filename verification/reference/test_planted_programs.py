"""Nothing that a user puts in a `Program` makes the checker deny a point that is feasible by construction."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.plugins.coverage import count
from verification.reference.planted import planted
from verification.strategies import gaussian, generators
from verification.support.any_options import CLOSE, solved


@pytest.mark.parametrize("objective", ["power", "squares", "t"])
@pytest.mark.covers("bounded")
@given(rng=generators, L=st.integers(1, 3), size=st.sampled_from([1e-3, 1e-9, 0.1, 10.0]))
def test_no_multipliers_bound_the_optimum_past_a_planted_point(objective, rng, L, size):
    program, reached = planted(rng, objective, L)
    solution, sense = solved(program), -1 if objective == "t" else 1
    assert solution.optimal
    assert sense * (solution.value - reached) <= CLOSE * max(reached, 1e-3)

    eta = solution.dual.eta
    forged = eta + size * np.abs(eta).max() * gaussian(rng, 20, *eta.shape) * rng.integers(2, size=(20, *eta.shape))
    certificate = cicore.certify(program, None, cicore.Dual(solution.dual.lam, solution.dual.mu, eta=forged))
    bound = certificate.upper_bound if objective == "t" else certificate.lower_bound
    count(bounded=np.any((bound > 0) & (bound < math.inf)))
    assert not certificate.infeasible.any()
    assert np.all(sense * (bound - reached) <= 0)
    assert np.all(sense * (bound - solution.value) <= CLOSE * max(solution.value, 1e-3))


@pytest.mark.parametrize(("objective", "seed"), [("squares", 16152), ("t", 380942358)])
def test_the_gap_closes_where_a_norm_vanishes_and_its_constraint_binds_through_delta(objective, seed):
    assert cicore.solve(planted(np.random.default_rng(seed), objective, 3)[0], "conic").optimal
