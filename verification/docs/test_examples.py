"""The recipes' scripts run and draw their pictures, and what each one claims is true by an independent calculation."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

import cicore
from verification.oracles import independent
from verification.plugins.extras import needs

EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = pytest.mark.filterwarnings("error::cicore.SolveWarning")


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(name, picture=None):
        image = needs("matplotlib.image")
        monkeypatch.chdir(tmp_path)
        found = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        assert image.imread(picture or f"{name.replace('_', '-')}.png").std() > 0.05
        return SimpleNamespace(**found)

    return run


def depths(H, symbols, x, tau, order):
    """How far each symbol lies inside its counterclockwise edge, and inside its clockwise one: (..., K, 2)."""
    beyond_corner = np.einsum("...nk,...n->...k", H, x) / symbols - tau
    half_angle = np.pi / order
    return np.abs(beyond_corner)[..., None] * np.sin(half_angle - np.angle(beyond_corner)[..., None] * [1, -1])


def test_the_first_order_precoder_converges_to_another_solvers_optimum_and_has_its_rows_in_the_table(run, capsys):
    ran = run("first_order", "comparison.png")
    assert capsys.readouterr().out.count("ADMM, 10 iterations") >= len(ran.cases)
    problem = ran.cases[16][:3]
    np.testing.assert_allclose(ran.admm(problem, 500), [independent.solve(problem[i]) for i in range(3)], atol=1e-3)


def test_the_isac_beam_lights_its_target_keeps_its_sidelobes_30_db_down_and_serves_the_users(run):
    ran = run("isac_beam")
    sines = np.fft.fftfreq(4096, 0.5)
    outside = np.abs(np.degrees(np.arcsin(-sines)) - 20) >= 15
    free, shaped = (np.abs(np.fft.fft(solution.x, 4096)) / 32 for solution in (ran.free, ran.shaped))
    assert 20 * np.log10(shaped[:, outside].max()) < -29  # the limit is set only at whole degrees
    assert 20 * np.log10(free[:, outside].max()) > -20
    assert np.abs(np.polyval(ran.shaped.x.T[::-1], np.exp(1j * np.pi * np.sin(np.pi / 9)))).min() > 32 * (1 - 1e-6)
    assert depths(ran.link.H, ran.frame, ran.shaped.x, 1.0, 4).min() > -1e-6


def test_subcarriers_that_share_a_budget_reach_it_divided_by_their_mean_need(run):
    ran = run("ofdm_budget")
    delays = np.exp(-2j * np.pi * np.outer(np.arange(64), np.arange(4)) / 64)
    H, needs_at_0_db = np.einsum("ft,tnk->fnk", delays, ran.taps), []
    for channel, symbols in zip(H, ran.symbols, strict=True):
        # A QPSK symbol's region is d + a·d·(1 + j) + b·d·(1 − j), for a, b ≥ 0.
        inverse = np.linalg.pinv(channel.T) * symbols
        A, b = np.hstack([inverse * (1 + 1j), inverse * (1 - 1j)]), -inverse.sum(axis=1)
        needs_at_0_db.append(optimize.nnls(np.vstack([A.real, A.imag]), np.hstack([b.real, b.imag]))[1] ** 2)
    assert ran.shared.value == pytest.approx(20 / np.mean(needs_at_0_db), rel=1e-5)
    assert ran.equal.value == pytest.approx(20 / np.array(needs_at_0_db), rel=1e-5)
    assert depths(H, ran.symbols, ran.shared.x, ran.shared.value**0.5, 4).min() > -1e-5
    assert np.mean(np.abs(ran.shared.x) ** 2) * 6 < 20 * (1 + 1e-5)


def test_both_radii_keep_every_users_outage_within_its_limit_and_that_of_the_edges_nearly_reaches_it(run):
    ran = run("outage")
    for rule, solutions in ran.designs.items():
        for limit, solution in zip(ran.LIMITS, solutions, strict=True):
            deviation = 0.05 * np.linalg.norm(solution.x, axis=1)[:, None, None] / 2**0.5
            # QPSK's two edges are at right angles, so the error crosses them independently.
            outages = 1 - stats.norm.cdf(depths(ran.link.H, ran.symbols, solution.x, 10**0.5, 4) / deviation).prod(-1)
            assert outages.max() <= limit
            assert (outages.max() > 0.94 * limit) == (rule == "Edges")
            trials = ran.TRIALS * outages.size  # of unlike chances, whose sum spreads less than a binomial
            low, high = stats.binom.interval(1 - 1e-6, trials, outages.mean())
            assert low <= round(ran.outage(solution) * trials) <= high
    assert stats.chi2.sf(2 * (ran.RADII["Ball"] / 0.05) ** 2, 16) == pytest.approx(ran.LIMITS)


def test_each_multiplier_belongs_to_the_edge_named_and_the_saved_gradient_is_that_of_another_solvers_optimum(run):
    lam = run("learned_labels").solution.dual.lam
    with np.load("labels.npz") as file:
        saved = SimpleNamespace(**file)
    tau = np.sqrt(10**1.5 * (1 + (np.abs(saved.F) ** 2).sum(axis=1)))
    inside = depths(saved.H, saved.symbols, saved.x, tau, 8)
    assert (np.abs(lam * inside).sum(axis=(1, 2)) < 1e-5 * saved.power).all()
    assert np.mean((lam * inside[..., ::-1]).sum(axis=(1, 2)) > 0.01 * saved.power) > 0.5, "the edges could be swapped"

    def power(i, H):
        link = cicore.Link(H, saved.G[i], saved.F[i])
        x = independent.solve(cicore.CIPowerMin(link, saved.symbols[i], order=8, sinr=10**1.5, inr=1.0))
        return np.linalg.norm(x) ** 2

    for i, direction in enumerate(np.random.default_rng(0).normal(size=(8, 6, 8)).view(complex)):
        ahead, behind = (power(i, saved.H[i] + step * direction) for step in (3e-4, -3e-4))
        assert saved.power[i] == pytest.approx(power(i, saved.H[i]), rel=1e-5)
        assert np.vdot(saved.gradient[i], direction).real == pytest.approx((ahead - behind) / 6e-4, rel=1e-2)
