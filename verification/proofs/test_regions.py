"""The second checker's two rows describe the region that the definition gives."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.plugins.extras import needs

flint = needs("flint")

from cicore.proofs.regions import constellation_rows  # noqa: E402

GRID = [complex(*parts) for parts in itertools.product(range(-2, 3), repeat=2)]
STEPS = np.array([complex(*parts) for parts in itertools.product(range(-4, 5), repeat=2)])


def allowed(rows, steps):
    depths = [(np.conj(complex(row.normal)) * steps).real for row in rows]
    return np.all([np.abs(z) < 1e-9 if row.equality else z > -1e-9 for row, z in zip(rows, depths, strict=True)], 0)


@given(st.lists(st.sampled_from(GRID), min_size=2, max_size=9, unique=True), st.sampled_from([0.0, 0.3, np.pi / 2, 4]))
def test_a_step_is_allowed_just_when_it_nears_no_other_point_however_the_points_are_turned(points, angle):
    turn = np.exp(1j * angle)
    turned = tuple((np.array(points) * turn).tolist())
    for d, symbol in zip(points, turned, strict=True):
        expected = np.all([(np.conj(d - p) * STEPS).real >= 0 for p in points], axis=0)  # exact, in whole numbers
        with flint.ctx.workprec(320):
            np.testing.assert_array_equal(allowed(constellation_rows(symbol, turned), STEPS * turn), expected)


@pytest.mark.parametrize(("inward", "on_the_edge"), [(1e-13, True), (1e-10, True), (1e-4, False)])
def test_both_checkers_take_a_point_to_be_on_an_edge_at_the_same_distance(inward, on_the_edge):
    # Two users hear the same signal and need it at different levels, which a ray allows and a single spot does not.
    points = np.array([1 - inward, 1 + 1j, 1 - 1j, -1]) * np.exp(0.3j)
    problem = cicore.CIPowerMin(cicore.Link([[1, 1]]), points[[0, 0]], constellation=points, sinr=[1, 4])
    assert cicore.solve(problem).infeasible == cicore.prove(problem).infeasible == (not on_the_edge)
