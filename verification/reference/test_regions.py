"""Each region is what its definition says: no decision boundary is nearer to y than to the symbol itself."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from cicore.reference import regions

TURN = np.exp(0.4j)
GRID = np.array([a + 1j * b for a in (-1, 0, 1) for b in (-1, 0, 1)])
POINTS = {
    "a grid": GRID,
    "a turned and shifted grid": TURN * (GRID + 0.3 + 0.1j),
    "16-QAM": cicore.qam(16),
    "a line": TURN * np.array([1.0, -3.0, 4.0, 0.5]) + 2j,
    "two points": np.array([1j, 2.0]),
    "a triangle with points on it and in it": np.array([0.5 + 0.5j, 0, 2, 4, 3j, 2 + 1.5j, 1j]),
    "two rings": np.concatenate([0.4 * cicore.constellation(4), cicore.constellation(7, 0.2)]),
}


def steps(points):
    """Moves in many directions, among them along and across every line between two points."""
    lines = (points[:, None] - points)[np.triu_indices(len(points), 1)]
    return np.concatenate([np.exp(1j * np.arange(40)), *(turn * lines / np.abs(lines) for turn in (1, 1j, -1, -1j))])


def allowed(found, i, y):
    inside = (found.normal[i].conj() * y[:, None]).real - found.offset[i]
    return (np.where(found.equality[i], -np.abs(inside), inside) >= -1e-9).all(1)


def defined(points, d, y):
    return (((d - points).conj() * (y - d)[:, None]).real >= -1e-9).all(1)


@pytest.mark.parametrize("name", POINTS)
def test_any_constellations_regions_are_those_of_the_definition(name):
    points = POINTS[name] + 0j
    found = regions.any_constellation(points)
    assert np.abs(found.normal) == approx(1)
    for i, d in enumerate(points):
        assert allowed(found, i, y := d + steps(points)).tolist() == defined(points, d, y).tolist()
        assert found.spacing[i] == approx(np.abs(np.delete(points, i) - d).min() / 2)


@pytest.mark.parametrize("strict", [False, True])
def test_a_psk_symbols_region_is_its_sector_or_if_strict_its_ray(strict):
    found = regions.psk(orders := np.array([2, 3, 4, 8]), strict)
    assert np.abs(found.normal) == approx(1)
    for i, points in enumerate(map(cicore.constellation, orders)):
        y = 1 + steps(points)
        on_the_ray = (np.abs(y.imag) < 1e-9) & (y.real > 1)
        assert allowed(found, i, y).tolist() == (on_the_ray if strict else defined(points, 1, y)).tolist()
        assert found.spacing[i] == approx(abs(points[1] - 1) / 2)


def test_the_edges_come_in_the_order_of_the_stored_multipliers():
    found = regions.psk(np.array([2, 4]), False)
    assert found.normal.tolist() == [[1, 1], approx([0.5**0.5 * (1 - 1j), 0.5**0.5 * (1 + 1j)])]
    grid = regions.any_constellation(GRID)
    assert grid.normal[[8, 7, 4]] == approx(np.array([[1, 1j], [1, 1j], [1, 1j]]))
    assert grid.equality[[8, 7, 4]].tolist() == [[False, False], [False, True], [True, True]]


def test_an_offset_that_is_only_rounding_is_zero():
    assert np.count_nonzero(regions.any_constellation(TURN * GRID).offset) == 12
