"""Constructive regions of any constellation: their definition, their error rate, and what is refused."""

import math

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import cicore
from verification import oracles
from verification.oracles import constructive
from verification.oracles.constellations import NAMED, constellations, grid, ring, scaled
from verification.oracles.radar import RISK, plausible
from verification.plugins.coverage import count
from verification.strategies import gaussian, generators, plenty
from verification.support.ci import as_kind, each_ci_kind
from verification.support.nominal import P3, TOL, settled


def nearest(points, heard):
    return points[np.abs(heard[..., None] - points).argmin(-1)]


@pytest.mark.covers("inside", "outside")
@plenty
@given(constellations(), generators)
def test_a_region_is_where_no_decision_boundary_is_nearer_than_at_the_point_itself(points, rng):
    """The checker, `ci_margin` and the oracle's rows all against the definition, with one user who hears x."""
    d, link = rng.choice(points), cicore.Link([[1]])
    problem = P3(link, [d], constellation=points, sinr=4.0)
    d, points = problem.symbols[0], scaled(points)
    away = d - points[np.abs(points - d) > 1e-9]
    moves = np.concatenate([[0], gaussian(rng, 20), *(turn * away[:8] for turn in (1, 1j, -1j)), ring(4)])
    moves = np.concatenate([moves, constructive.region(points, d).normals])
    outside = -(away.conj() / np.abs(away) * moves[:, None]).real.min(1)
    x = (2 * d + moves)[:, None]
    feasible = cicore.certify(problem, x, cicore.Dual(np.zeros((1, 2)), np.zeros(0))).feasible
    margins = cicore.ci_margin(link, [d], x, constellation=points, sinr=4.0)[:, 0]
    oracle = np.array([constructive.violation(problem, one) for one in x])
    count(inside=(outside[1:] < 1e-12).any(), outside=(outside > 1e-3).any())
    for verdicts in (feasible, margins >= -TOL, oracle <= TOL):
        assert verdicts[outside < 1e-12].all()
        assert not verdicts[outside > 1e-3].any()
    assert np.maximum(-margins, 0) == pytest.approx(oracle, abs=1e-9)


@pytest.mark.parametrize(("side", "sinr"), [(4, 15.0), (8, 60.0)])
def test_qam_has_no_more_symbol_errors_than_zero_forcing_at_the_same_target_and_takes_less_power(side, sinr):
    rng, points = np.random.default_rng(0), scaled(grid(side, side))
    link, symbols = cicore.rayleigh(4, 4, 0, (100, 1), seed=1), rng.choice(points, (100, 4, 4))
    solution = cicore.solve(P3(link, symbols, constellation=points, sinr=sinr))
    assert solution.optimal.all()
    forced = np.linalg.solve(link.H.mT, math.sqrt(sinr) * symbols[..., None])[..., 0]
    assert np.all(solution.power <= np.sum(np.abs(forced) ** 2, -1) * (1 + 1e-5))

    noise = gaussian(rng, 25, *symbols.shape)  # the same for both
    heard = ((x[..., None, :] @ link.H)[..., 0, :] + noise for x in (solution.x, forced))
    ci, zf = (nearest(points, y / math.sqrt(sinr)) != symbols for y in heard)
    # Each axis errs toward each neighbour that it has with the same chance. With the symbols drawn, the count is a sum
    # of unlike trials, whose tails are lighter than the binomial's.
    step = np.abs(points[0] - points[1]) / 2
    each = stats.norm.sf(step * math.sqrt(2 * sinr))
    right = [1 - each * np.where(np.abs(part) < (side - 2) * step, 2, 1) for part in (symbols.real, symbols.imag)]
    assert plausible(zf.mean(), zf.size, np.mean(1 - right[0] * right[1]))
    assert stats.binomtest(int((ci & ~zf).sum()), int((ci ^ zf).sum()), alternative="less").pvalue < RISK


@pytest.mark.parametrize("side", [2, 4, 8, 64])
def test_qam_is_a_square_grid_of_mean_power_one(side):
    assert np.sort_complex(cicore.qam(side**2).round(12)) == pytest.approx(np.sort_complex(scaled(grid(side, side))))


@pytest.mark.parametrize("name", NAMED)
def test_drawn_symbols_are_uniform_over_the_points(name):
    points, drawn = NAMED[name], cicore.random_symbols(NAMED[name], 4000, seed=0)
    hits = np.abs(drawn[:, None] - points) < 1e-12
    assert hits.any(1).all()
    assert plausible(hits.mean(0), 4000, 1 / len(points))


QAM = grid(4, 4)
LINK = cicore.rayleigh(4, 2, 1, seed=0)


def build(kind, **changes):
    usual = {"sinr": 2.0, "budget": 1e3, "errors": cicore.ErrorBounds(g=0.01), "constellation": QAM}
    return kind(LINK, **{"symbols": [3 + 3j, 1 - 1j]} | {k: usual[k] for k in usual if k in kind.fields} | changes)


@each_ci_kind
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"symbols": [3 + 3j, 2 - 1j]}, "symbols.*constellation"),
        ({"symbols": scaled(QAM)[:2]}, "symbols.*constellation"),
        ({"symbols": [3 + 3j, math.nan]}, "symbols"),
        ({"constellation": [*QAM, QAM[5]]}, "constellation.*(repeat|distinct|twice)"),
        ({"constellation": [1.0], "symbols": [1, 1]}, "constellation"),
        ({"constellation": [0, 0], "symbols": [0, 0]}, "constellation"),
        ({"constellation": [*QAM, math.inf]}, "constellation"),
        ({"constellation": "16qam"}, "constellation"),
        ({"constellation": grid(400, 400)}, "constellation.*limit"),
        ({"order": 4}, "order.*constellation"),
        ({"constellation": None}, "order.*constellation"),
        ({"peak": -1.0}, "peak"),
        ({"peak": math.nan}, "peak"),
        ({"peak": [1.0, 1.0, 1.0]}, "peak.*N = 4"),
    ],
)
def test_bad_input_is_refused_with_its_cause(kind, changes, cause):
    build(kind)
    with pytest.raises(cicore.InputError, match=cause):
        build(kind, **changes)


@pytest.mark.parametrize("kind", [cicore.CIRobustPowerMin, cicore.CIRobustInterferenceMin])
@pytest.mark.parametrize("symbol", [1 - 1j, 3 + 1j])
def test_a_channel_error_is_refused_only_for_a_user_whose_symbol_cannot_tolerate_one(kind, symbol):
    assert settled(build(kind, symbols=[3 + 3j, symbol], errors=cicore.ErrorBounds(h=[0.01, 0.0]))).optimal
    with pytest.raises(cicore.InputError, match="corner"):
        build(kind, symbols=[3 + 3j, symbol], errors=cicore.ErrorBounds(h=[0.0, 0.01]))


@pytest.mark.parametrize("peak", [math.inf, [1.0, 1.0, math.inf, 1.0], [[1.0], [math.inf]] * np.ones(4)])
def test_maximising_the_sinr_needs_a_finite_limit_on_power(peak):
    with pytest.raises(cicore.InputError, match=r"budget.*peak"):
        build(cicore.CISinrMax, budget=math.inf, peak=peak)


def test_a_constellation_of_4096_points_is_solved():
    problem = build(P3, constellation=grid(64, 64), symbols=[63 + 63j, -63 + 5j])
    assert settled(problem).value == pytest.approx(oracles.power(constructive.least_vector(problem)), rel=1e-5)
    assert settled(as_kind(cicore.CISinrMax, problem, budget=1.0)).optimal
