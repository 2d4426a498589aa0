"""A constellation as users really hold it: at any scale, turned, rounded, or in single precision."""

import numpy as np
import pytest

import cicore

LINK = cicore.rayleigh(4, 4, seed=0)


def significant(points, digits):
    return np.array([complex(float(f"{z.real:.{digits}g}"), float(f"{z.imag:.{digits}g}")) for z in points])


ROUNDINGS = {
    "single": lambda points: points.astype(np.complex64),
    "four decimals": lambda points: points.round(4),
    "three decimals": lambda points: points.round(3),
    "five digits": lambda points: significant(points * 1e-3, 5),
}


@pytest.mark.parametrize("rounded", ROUNDINGS.values(), ids=ROUNDINGS)
@pytest.mark.parametrize("points", [cicore.qam(16), cicore.qam(64), np.arange(-3, 4, 2)], ids=["16", "64", "line"])
def test_rounding_a_turned_constellation_keeps_its_edges(points, rounded):
    points = points * np.exp(0.2932j)
    index = np.random.default_rng(0).integers(len(points), size=(12, 4))
    exact, rough = (cicore.CIPowerMin(LINK, c[index], constellation=c, sinr=10.0) for c in (points, rounded(points)))
    values = [cicore.solve(each, "conic").value for each in (exact, rough, type(rough)(**rough.arguments))]
    np.testing.assert_allclose(values[1], values[0], rtol=0.02)  # losing an edge's ray costs up to 17%
    np.testing.assert_allclose(values[2], values[1], rtol=1e-7)


def test_a_dense_psk_given_as_points_keeps_every_corner():
    points = cicore.constellation(1024)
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
