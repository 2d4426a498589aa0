"""A constellation as users really hold it: at any scale, turned, rounded, or in single precision."""

import numpy as np
import pytest

import cicore
from verification.oracles.constellations import NAMED, grid, ring, scaled

LINK = cicore.rayleigh(4, 4, seed=0)


def significant(points, digits):
    return np.array([complex(float(f"{z.real:.{digits}g}"), float(f"{z.imag:.{digits}g}")) for z in points])


ROUNDINGS = {
    "single": lambda points: points.astype(np.complex64),
    "four decimals": lambda points: points.round(4),
    "three decimals": lambda points: points.round(3),
    "five digits": lambda points: significant(points * 1e-3, 5),
}
AFTERWARDS = {
    "as they are": lambda points: points,
    "normalised": lambda points: points / np.sqrt(np.mean(np.abs(points) ** 2)),
    "scaled and turned": lambda points: points * (3e-5 * np.exp(1.1j)),
}
SHAPES = {name: NAMED[name] for name in ("16QAM", "64QAM", "32QAM", "8QAM", "4PAM")} | {
    "256QAM": grid(16, 16),
    "a square without its centre": np.delete(grid(3, 3), 4),
    "three on a line": np.array([-1, 0, 2]),
}


def freedom(points):
    """How far outside its region each point is when moved each way: that shows corners, rays and inner points apart."""
    moved = scaled(points)[:, None] + 0.1 * ring(8)[:, None, None] * points[0] / abs(points[0])
    margins = cicore.ci_margin(cicore.Link([[1.0]]), points[:, None], moved, constellation=points, sinr=1.0)
    spacing = np.sort(np.abs(scaled(points)[:, None] - scaled(points)))[:, 1:2]
    return np.maximum(margins * spacing / 0.2, -0.7)  # an inner point's lies between −1 and −0.7, by the axes' turn


@pytest.mark.parametrize("rounded", ROUNDINGS.values(), ids=ROUNDINGS)
@pytest.mark.parametrize("points", SHAPES.values(), ids=SHAPES)
def test_rounding_a_turned_constellation_keeps_its_edges_whatever_is_done_to_it_afterwards(points, rounded):
    for turn in (0.2932, 1.0):
        exact = scaled(points) * np.exp(1j * turn)
        for afterwards in AFTERWARDS.values():  # a lost ray is off by 0.6 or more
            np.testing.assert_allclose(freedom(afterwards(rounded(exact).astype(complex))), freedom(exact), atol=0.15)


def test_a_constellation_that_was_put_right_needs_the_exact_ones_power_and_is_not_moved_again():
    points, index = cicore.qam(16) * np.exp(0.2932j), np.random.default_rng(0).integers(16, size=(12, 4))
    exact, rough = (
        cicore.CIPowerMin(LINK, c[index], constellation=c, sinr=10.0) for c in (points, points.round(3) / 7)
    )
    values = [cicore.solve(each).value for each in (exact, rough, type(rough)(**rough.arguments))]
    np.testing.assert_allclose(values[1], values[0], rtol=0.02)  # losing an edge's ray costs up to 17%
    np.testing.assert_allclose(values[2], values[1], rtol=1e-7)


def test_one_point_that_lies_near_an_edge_by_design_stays_where_it_is():
    points = scaled(np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j, 0.999]))
    problem = cicore.CIPowerMin(cicore.Link([[1.0]]), points[-1:], constellation=points, sinr=1.0)
    np.testing.assert_array_equal(problem.constellation, points)


@pytest.mark.parametrize("order", [64, 128, 256, 1024])
def test_a_dense_psk_given_as_points_keeps_every_corner(order):
    points = cicore.constellation(order)
    margins = cicore.ci_margin(
        cicore.Link([[1.0]]), points[:, None], 2 * points[:, None], constellation=points, sinr=1.0
    )
    np.testing.assert_allclose(margins, 1.0, rtol=1e-9)


def test_replace_takes_symbols_at_either_scale_and_prefers_the_one_that_fits_exactly():
    points = (np.arange(-15, 16, 2)[:, None] + 1j * np.arange(-15, 16, 2)).ravel()
    problem = cicore.CIPowerMin(cicore.Link([[1.0]]), [13 + 13j], constellation=points, sinr=1.0)
    for symbols in (problem.symbols, [13 + 13j], [problem.symbols] * 2, [[13 + 13j]] * 2):
        assert (problem.replace(sinr=2.0).replace(symbols=symbols).symbols == problem.symbols).all()
    assert problem.symbols == pytest.approx((13 + 13j) / 170**0.5)
