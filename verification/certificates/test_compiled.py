"""One problem is judged as it would be in a batch."""

import numpy as np
import pytest

import cicore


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
