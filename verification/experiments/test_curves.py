"""One point of every curve of every figure, as its CSV has it, equals an independent calculation on the same draws.

The settings are typed again here, from the paper and from docs/reproduction.md.
"""

import csv
from functools import cache, partial

import numpy as np
import pytest
from scipy import stats

import cicore
from cicore.experiments import Settings, reproduce
from cicore.experiments.study import Block
from verification.experiments import plain
from verification.experiments.plain import db
from verification.oracles import radar as oracle

pytestmark = pytest.mark.usefixtures("no_pictures")


class Figure:
    """A figure's draws, each a link and its frames, with its measurements and the rows of its CSV by curve."""

    def __init__(self, folder, monkeypatch, name, draws=3, N=4, K=2, M=2):
        blocks = []

        class Recorded(Block):
            def symbols(self, order, slots=40):
                if self not in blocks:
                    blocks.append(self)
                    self.frames = []
                self.frames.append(super().symbols(order, slots))
                return self.frames[-1]

        monkeypatch.setattr("cicore.experiments.execution.Block", Recorded)
        self.data = reproduce(name, out=folder, settings=Settings(draws=draws, N=N, K=K, M=M)).data[name]
        each = [(block.link[i, 0], *(f[i] for f in block.frames)) for block in blocks for i in range(block.count)]
        self.draws, self.curves, self.pinned = each[:draws], {}, set()
        self.radar = cache(partial(Radar, self))
        with open(folder / f"figure-{name}.csv", encoding="utf-8-sig", newline="") as stream:
            for row in csv.DictReader(stream):
                point = float(row["x"] or "nan"), float(row["y"] or "nan")
                self.curves.setdefault((row["panel"], row["curve"]), []).append(point)

    def pin(self, panel, curve, x, y, within=1e-3):
        found = [point[1] for point in self.curves[panel, curve] if point[0] == pytest.approx(x, abs=1e-3)]
        assert found == [pytest.approx(y, abs=within)], (panel, curve, x)
        self.pinned.add((panel, curve))

    def pin_powers(self, case, curve, x, powers, mean="mean", common=slice(None)):
        self.pin(f"{case}median", curve, x, db(np.median(powers)))
        self.pin(f"{case}feasible share", curve, x, 100 * np.isfinite(powers).mean())
        if mean:
            self.pin(f"{case}{mean}", curve, x, db(np.mean(np.asarray(powers)[common])))

    def last(self, panel, curve):
        """The last x that is drawn. A mean takes the draws that are feasible there."""
        return max(x for x, y in self.curves[panel, curve] if np.isfinite(y))

    @property
    def unpinned(self):
        return set(self.curves) - self.pinned


@pytest.fixture
def figure(tmp_path, monkeypatch):
    return lambda *arguments, **sizes: Figure(tmp_path, monkeypatch, *arguments, **sizes)


@pytest.mark.parametrize(
    ("name", "points"), [("3", [("", 14, 14, 0)]), ("4", [("Γ = 20 dB: ", 5, 20, 5), ("Γ = 24 dB: ", 15, 24, 15)])]
)
def test_figures_3_and_4_show_the_least_powers(figure, name, points):
    drawn = figure(name)
    for case, x, *targets in points:
        sdr = np.array([plain.sdr_power(link, *targets) for link, *_ in drawn.draws])
        drawn.pin_powers(case, "SDR", x, sdr)
        for at, (curve, order) in enumerate((("CI, QPSK", 4), ("CI, 8PSK", 8))):
            ci = np.array([plain.ci_power(link, frames[at], order, *targets) for link, *frames in drawn.draws])
            drawn.pin_powers(case, curve, x, ci)
            drawn.pin(f"{case}median ratio", curve, x, db(np.median(ci / sdr)))
    assert not drawn.unpinned


def first_users(link, K):
    return cicore.Link(link.H[:, :K], link.G, link.F[:, :K])


def test_figure_5_shows_both_methods_least_powers_and_their_distance(figure):
    drawn = figure("5", N=5, K=3)
    powers = [plain.ci_power(first_users(link, 2), frame[:, :2], 4, 20, 5) for link, frame in drawn.draws]
    for curve in ("P3, Algorithm 1", "P3, conic"):
        drawn.pin_powers("", curve, 2, powers)
    apart = np.abs(drawn.data["P3, Algorithm 1"] - drawn.data["P3, conic"])[:, 1]
    for curve, statistic in (("Mean difference", np.mean), ("Median difference", np.median)):
        drawn.pin("difference (dotted: 0.05 mW)", curve, 3, statistic(apart), within=1e-9 * statistic(apart))
    assert not drawn.unpinned


def test_figure_6_shows_each_methods_own_time_for_one_solve(figure, monkeypatch):
    """On a made-up clock, by which a solve takes its method's factor times the squared modulus of H's first entry."""
    factors = {"P0, CVXPY": 1, "P0, sdr": 2, "P0, duality": 3, "P3, conic": 4, "P3, gradient-projection": 5}
    factors |= {"P3, newton": 6, "P3, CVXPY": 7, "P3, bare loop, Armijo": 8, "P3, bare loop, Barzilai–Borwein": 9}
    clock, solve = [0.0], cicore.solve

    def timed(problem, method):
        clock[0] += factors[f"{problem.aliases[0]}, {method}"] * abs(problem.link.H[0, 0]) ** 2
        return 1.0 if method.startswith(("CVXPY", "bare")) else solve(problem, method)

    def bare(problem, spectral):
        return timed(problem, f"bare loop, {'Barzilai–Borwein' if spectral else 'Armijo'}")

    monkeypatch.setattr("cicore.solve", timed)
    monkeypatch.setattr("cicore.experiments.figures.bare.ci_power", bare)
    for model in ("sdr_power", "ci_power"):
        monkeypatch.setattr(f"cicore.experiments.figures.modelled.{model}", lambda problem: timed(problem, "CVXPY"))
    monkeypatch.setattr("cicore.experiments.figures.algorithm._clock", lambda: clock[0])
    drawn = figure("6")
    milliseconds = np.array([1000 * abs(link.H[0, 0]) ** 2 for link, _ in drawn.draws])
    for name, factor in factors.items():
        curve = name.replace("gradient-projection", "Algorithm 1")
        drawn.pin("median", curve, 2, factor * np.median(milliseconds))
        drawn.pin("mean", curve, 2, factor * np.mean(milliseconds))
        if "CVXPY" not in name and "bare" not in name:
            powers = [
                plain.sdr_power(one, 20, 5) if "P0" in name else plain.ci_power(one, frame, 4, 20, 5)
                for one, frame in drawn.draws
            ]
            np.testing.assert_allclose(drawn.data[curve][:, 0], powers, rtol=1e-5)
            drawn.pin("feasible share", curve, 2, 100 * np.isfinite(powers).mean())
    assert not drawn.unpinned


class Radar:
    """The covariances of a figure's draws at one target and budget, by reading."""

    def __init__(self, drawn, sinr_db, budget_dbm):
        each = [plain.covariances(link, frame, sinr_db, budget_dbm) for link, frame in drawn.draws]
        self.J = {name: np.array([one[name] for one in each]) for name in each[0]}
        self.J["No interference"] = np.zeros_like(self.J["SDR"])
        self.solved = {name: np.isfinite(J[:, 0, 0]) for name, J in self.J.items()}
        self.drawn, self.sinr_db = drawn, sinr_db

    def values(self, measure, method, reading="CI"):
        """For each draw on which SDR and this reading of CI both have a design. NaN on the others."""
        both = self.solved["SDR"] & self.solved[reading]
        return np.array([measure(J) if kept else np.nan for J, kept in zip(self.J[method], both, strict=True)])

    def pin_shares(self, case=""):
        curves = {"SDR": ["SDR"], "CI, whole frame": ["CI"], "CI, one symbol vector": ["held"]}
        for curve, names in (curves | {"SDR and CI both": ["SDR", "CI"]}).items():
            share = np.all([self.solved[name] for name in names], axis=0).mean()
            self.drawn.pin(f"{case}feasible share", curve, self.sinr_db, 100 * share)

    def pin_detection(self, methods, x, snr_db):
        trials = 200 * np.sum(self.solved["SDR"] & self.solved["CI"])
        for method in methods:
            for panel, kind in (("false alarms at 1.4e-05", "exact"), ("threshold η = 22.4 on (41)", "at eta")):
                exact, printed = (
                    np.nanmean(self.values(lambda J, k=k: plain.detection(J, snr_db, k), method))
                    for k in (kind, "printed")
                )
                self.drawn.pin(panel, f"{method}, exact", x, exact)
                self.drawn.pin(panel, f"{method}, (46) as printed", x, printed)
                self.drawn.pin(panel, f"{method}, simulated", x, exact, oracle.margin([0, 1], trials, exact).max())

    def pin_shared(self, measure, x, case="", within=1e-3):
        for curve, method in (("SDR", "SDR"), ("CI, shared budget", "shared")):
            self.drawn.pin(f"{case}like for like", curve, x, np.nanmean(self.values(measure, method, "shared")), within)

    def pin_unpaired(self, measure, x, case="", within=1e-3):
        for curve, method in (("SDR", "SDR"), ("CI, whole frame", "CI")):
            mean = np.mean([measure(J) for J in self.J[method][self.solved[method]]])
            self.drawn.pin(f"{case}each on its own draws", curve, x, mean, within)

    def check_readings(self, measure, measured):
        """`measured(name)` is that measurement of each draw."""
        assert (self.solved["SDR"] & self.solved["lax"] & ~self.solved["CI"]).any(), "no frame is partly infeasible"
        for reading in ("lax", "held", "shared"):
            for method, own in (("SDR", "SDR"), ("CI", reading)):
                np.testing.assert_allclose(measured(f"{method} {reading}"), self.values(measure, own, reading), 3e-3)


def test_figure_7_shows_the_detection_probability_of_p1_and_p4_under_each_reading(figure):
    drawn = figure("7", draws=12)
    radar = drawn.radar(18, 24)
    radar.pin_shares()
    for snr_db in (5, 8):
        radar.pin_detection(["No interference", "SDR", "CI"], snr_db, snr_db)
    radar.pin_shared(lambda J: plain.detection(J, 5, "exact"), 5)
    assert radar.solved["SDR"].sum() > radar.solved["CI"].sum(), "both methods keep the same draws"
    radar.pin_unpaired(lambda J: plain.detection(J, 5, "exact"), 5)
    radar.check_readings(lambda J: plain.detection(J, 8, "exact"), lambda name: drawn.data[name][:, 16])
    assert not drawn.unpinned


def test_figure_7s_searching_receiver_detects_as_often_as_the_oracles(figure):
    drawn, snr_db, S = figure("7", draws=20), np.arange(4, 9), cicore.radar.m_sequence_waveform(2, 40)
    limits, found = {"sinr": plain.linear(18), "budget": plain.linear(24)}, {"SDR": [], "CI": []}
    common = np.flatnonzero(np.isfinite(drawn.data["Both"][:, 0]))
    for link, frame in (drawn.draws[i] for i in common):
        T = plain.beams(cicore.SDRInterferenceMin, link, **limits)
        sent = {"SDR": np.array([T @ (1, 1j**step) for step in range(4)])}
        sent["CI"] = plain.vectors(cicore.CIInterferenceMin, link, frame, order=4, **limits)
        for method, x in sent.items():
            scene = oracle.Scene(oracle.covariance(link.G, x.T) / len(x), 1.0, plain.THETA, oracle.line(2), 0)
            angles = np.arcsin(np.linspace(-1, 1, 64))
            best = oracle.statistics(scene, link.G, x, 4, plain.linear(snr_db), angles, 1000, S)
            printed = stats.ncx2.sf(13.5, 2, oracle.rho(scene, plain.linear(snr_db)))
            found[method].append([(best > plain.ETA).mean(1), (best > 13.5).mean(1), printed])
    for method, rates in found.items():
        kinds = ("searched", "searched at 13.5", "printed at 13.5")
        measured = np.array([drawn.data[f"{method} {kind}"][common][:, snr_db + 8].mean(0) for kind in kinds])
        # Hoeffding's bound for a difference of two means, over 50 and 1,000 trials a draw.
        bound = np.sqrt(np.log(2 / oracle.RISK) / 2 * (1 / 50 + 1 / 1000) / len(common))
        assert bound < 0.15
        assert (np.abs(measured - np.mean(rates, axis=0)) < [[bound], [bound], [1e-3]]).all()


def test_figure_8_shows_the_detection_probability_at_5_db(figure):
    drawn = figure("8", draws=8)
    radar = drawn.radar(sinr_db := drawn.last("false alarms at 1.4e-05", "CI, exact"), 24)
    radar.pin_shares()
    radar.pin_detection(["SDR", "CI"], sinr_db, 5)
    radar.pin_unpaired(lambda J: plain.detection(J, 5, "exact"), sinr_db)
    sinr_db = drawn.last("like for like", "SDR")
    drawn.radar(sinr_db, 24).pin_shared(lambda J: plain.detection(J, 5, "exact"), sinr_db)
    assert not drawn.unpinned


def test_figure_9_shows_the_root_of_the_crb_in_degrees_under_each_reading(figure, monkeypatch):
    monkeypatch.setattr("cicore.experiments.figures.angle_error.SINR_GRID_DB", (12, 18))  # the others cost time
    monkeypatch.setattr("cicore.experiments.run.RULES", ())  # which need every target
    drawn = figure("9", draws=12)
    for budget_dbm in (24, 27, 30):
        case = f"P = {budget_dbm} dBm: "
        radar = drawn.radar(sinr_db := drawn.last(f"{case}mean", "SDR"), budget_dbm)
        radar.pin_shares(case)
        radar.pin_unpaired(plain.rmse, sinr_db, case, within=5e-3)
        for curve, method in (("SDR", "SDR"), ("CI, whole frame", "CI")):
            drawn.pin(f"{case}mean", curve, sinr_db, np.nanmean(radar.values(plain.rmse, method)), within=5e-3)
        sinr_db = drawn.last(f"{case}like for like", "SDR")
        drawn.radar(sinr_db, budget_dbm).pin_shared(plain.rmse, sinr_db, case, within=5e-3)
    drawn.radar(18, 24).check_readings(plain.rmse, lambda name: drawn.data[f"{name} at 24 dBm"][:, 1])
    assert not drawn.unpinned


@pytest.mark.parametrize(
    ("name", "x", "sinr_db", "inr_db", "delta"),
    [("10", 4, 25, 30, 0.02), ("10", 10, 25, 30, 0.001**0.5), ("11", 20, 20, 25, 0.0002**0.5)],
)
def test_figures_10_and_11_show_the_robust_powers_at_the_radius_whose_square_is_given(
    figure, name, x, sinr_db, inr_db, delta
):
    drawn = figure(name, N=4)
    solved = np.hstack([np.isfinite(values) for curve, values in drawn.data.items() if "printed" not in curve])
    common = solved[:, solved.mean(axis=0) >= 0.5].all(axis=1)

    def powers(curve, **radii):
        if curve.startswith("SDR"):
            return np.array([plain.robust_sdr_power(link, sinr_db, inr_db, **radii) for link, _ in drawn.draws])
        bound = "paper" if "printed" in curve else "exact"
        return np.array([plain.ci_power(*draw, 4, sinr_db, inr_db, bound, **radii) for draw in drawn.draws])

    perfect = {method: powers(method) for method in ("SDR", "CI")}
    for channel in "HGF":
        case, factors = f"Errors in {channel}: ", {}
        mean = next(panel for panel, _ in drawn.curves if panel.startswith(f"{case}mean")).removeprefix(case)
        for method, values in perfect.items():
            drawn.pin_powers(case, f"{method}, no errors", x, values, mean, common)
        for curve in ("SDR", "CI", "CI, (64) as printed")[: 2 + (channel == "G")]:
            values = powers(curve, **{channel.lower(): delta})
            drawn.pin_powers(case, curve, x, values, "" if "printed" in curve else mean, common)
            factors[curve] = values / perfect[curve.partition(",")[0]]
            assert factors[curve].max() > 1.001, "the errors cost nothing"
            drawn.pin(f"{case}median cost", curve, x, db(np.median(factors[curve])))
            if curve != "SDR":
                ratio = factors[curve] / factors["SDR"]
                drawn.pin(f"{case}CI loses fewer dB", curve, x, 100 * np.mean(ratio[np.abs(ratio - 1) > 2e-4] < 1))
    assert not drawn.unpinned


def test_the_figure_of_the_two_bounds_shows_both_robust_powers(figure):
    drawn = figure("bounds", N=6)
    radii = dict.fromkeys("hgf", 0.01)
    for curve, bound in (("Exact worst case", "exact"), ("(64) as printed", "paper")):
        drawn.pin_powers("", curve, 1, [plain.ci_power(*draw, 4, 25, 25, bound, **radii) for draw in drawn.draws])
    assert drawn.curves["mean", "Exact worst case"][3][1] < drawn.curves["mean", "(64) as printed"][3][1] - 0.01
    assert not drawn.unpinned


def test_the_figure_of_error_rates_shows_each_designs_error_rate_at_its_power(figure):
    drawn = figure("ser")
    for at, (name, order, sinr_db) in enumerate((("QPSK", 4, 6), ("8PSK", 8, 9))):
        sinr, found = plain.linear(sinr_db), {"Zero forcing": [], "SDR": [], "CI": []}
        for link, *frames in drawn.draws:
            frame, tau = frames[at], np.sqrt(sinr * (1 + np.sum(np.abs(link.F) ** 2, axis=0)))
            beams = {"Zero forcing": np.linalg.inv(np.hstack([link.H, link.G]).T)[:, :2] * tau}
            beams["SDR"] = plain.beams(cicore.SDRPowerMin, link, sinr=sinr, inr=1.0)
            for curve, T in beams.items():
                x = frame @ (T * np.exp(-1j * np.angle(np.diag(link.H.T @ T)))).T
                found[curve].append((plain.power(T), plain.error_rate(link, frame, x, order)))
            x = plain.vectors(cicore.CIPowerMin, link, frame, order=order, sinr=sinr, inr=1.0)
            found["CI"].append((plain.power(x, 40), plain.error_rate(link, frame, x, order)))
        for curve, pairs in found.items():
            powers, rates = np.transpose(pairs)
            for title, statistic in (("median", np.median), ("mean", np.mean)):
                drawn.pin(f"{name}: {title} power", curve, db(statistic(powers)), rates.mean(), 1e-3 * rates.mean())
            drawn.pin(f"{name}: feasible share", curve, sinr_db, 100)
    assert not drawn.unpinned
