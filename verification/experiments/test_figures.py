"""Every figure is drawn, its CSV is the statistics of its draws, and its draws obey the theory."""

import csv
import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

import cicore
from cicore.experiments import FIGURES, Settings, plotting, reproduce
from cicore.experiments.figures import STUDIES, bare, detection
from cicore.experiments.study import Block, StudyScenario, frame_power
from cicore.solvers.proposal import blank
from verification.plugins.extras import needs

SMALL = Settings(draws=3, N=4, K=2, M=2, seed=5)


def rows(out, name, **wanted):
    with open(out / f"figure-{name}.csv", encoding="utf-8-sig", newline="") as stream:
        return [row for row in csv.DictReader(stream) if wanted.items() <= row.items()]


def column(found, name):
    return np.array([float(row[name] or "nan") for row in found])


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    out = tmp_path_factory.mktemp("small")
    return out, reproduce(out=out, settings=SMALL)


def test_the_figures_are_the_papers_nine_and_two_more_and_thirteen_claims_are_judged(small):
    out, result = small
    assert list(result.figures) == [*map(str, range(3, 12)), "ser", "bounds"]
    written = json.loads((out / "claims.json").read_text())["claims"]
    assert [claim["verdict"] for claim in written] == [claim.verdict for claim in result.claims]
    assert len(written) == 13
    assert all(claim.statement in (out / "claims.md").read_text("utf-8") for claim in result.claims)


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_has_a_picture_its_numbers_and_a_record(small, name):
    out, _ = small
    assert needs("matplotlib.image").imread(out / f"figure-{name}.png").std() > 0.05
    found = rows(out, name)
    y, low, high = (column(found, key) for key in ("y", "y_low", "y_high"))
    known = np.isfinite(y)
    assert known.any()
    assert (low[known] <= y[known] + 1e-12).all()
    assert (y[known] <= high[known] + 1e-12).all()
    unitless = {"Users K", "Detection probability", "Symbol error rate"}
    assert all(
        label.endswith(")") for label in {row[key] for row in found for key in ("x_label", "y_label")} - unitless
    )
    record = json.loads((out / f"figure-{name}.json").read_text())
    assert (record["seed"], record["settings"]["draws"], record["settings"]["N"]) == (5, 3, 4)
    assert (record["versions"]["cicore"], record["versions"]["numpy"]) == (cicore.__version__, np.__version__)
    assert record["solves"]["optimal"] > 0
    assert record["solves"]["failed"] == 0


@pytest.mark.parametrize("name", FIGURES)
def test_no_two_curves_of_a_figure_differ_in_colour_alone(small, name):
    study = STUDIES[name]
    panels = plotting.shown(study.chart(small[1].data[name], study.scenario(SMALL)))
    looks = {(c.label, c.style.marker, c.style.line, c.style.hollow) for panel in panels for c in panel.curves}
    marked = [look[1:] for look in looks if look[1]]  # a bare line runs through its method's markers
    assert len(set(marked)) == len(marked) > 1
    assert len({look[0] for look in looks}) == len(looks)


def test_the_methods_of_a_figure_share_their_draws(small):
    data = small[1].data
    assert data["5"]["P3, Algorithm 1"] == pytest.approx(data["5"]["P3, conic"], rel=1e-5)
    assert data["6"]["P0, CVXPY"] == pytest.approx(data["6"]["P0, duality"], rel=1e-3)
    assert data["6"]["P3, CVXPY"] == pytest.approx(data["6"]["P3, conic"], rel=1e-5)
    for steps in ("Armijo", "Barzilai–Borwein"):
        assert data["6"][f"P3, bare loop, {steps}"] == pytest.approx(data["6"]["P3, conic"], abs=0.1)
    assert (data["ser"]["QPSK SDR"] <= data["ser"]["QPSK Zero forcing"] * (1 + 1e-5)).all()
    assert (data["bounds"]["exact"] <= data["bounds"]["printed"] * (1 + 1e-5)).all()
    for method in ("SDR", "CI"):
        for channel in "HGF":
            assert (data["10"][f"{method} in {channel}"] >= data["10"][f"{method}, no errors"] * (1 - 1e-3)).all()


@pytest.mark.usefixtures("no_pictures")
def test_times_that_were_saved_before_the_figure_changed_are_taken_again(tmp_path, monkeypatch):
    settings = Settings(draws=1, N=3, K=1, M=1)
    with monkeypatch.context() as patch:
        patch.setitem(STUDIES, "6", replace(STUDIES["6"], revision=0))
        reproduce([5, 6], out=tmp_path, settings=settings)
    assert [reproduce([5, 6], out=tmp_path, settings=settings).resumed for _ in range(2)] == [2, 3]


@pytest.mark.usefixtures("no_pictures")
def test_an_array_too_large_for_a_general_solver_leaves_the_claim_on_time_undecided(tmp_path):
    claim, _ = reproduce(6, out=tmp_path, settings=Settings(draws=2, N=17, K=1, M=1)).claims
    assert claim.verdict == "undecided"
    assert math.isfinite(claim.others[-1].value)


def test_the_bare_loop_gives_no_power_where_there_is_no_answer():
    problem = cicore.CIPowerMin(cicore.Link([[1.0]], [[1.0]]), [1], order=4, sinr=100.0, inr=1.0)
    with np.errstate(all="ignore"):
        assert math.isnan(bare.ci_power(problem, spectral=True))


def test_one_user_and_a_slack_limit_need_the_power_of_a_matched_filter():
    block = Block(StudyScenario(8, 1, 2, "orthogonal"), 5, np.random.default_rng(0))
    data, H, F = STUDIES["4"].measure(block), block.link.H[:, 0, :, 0], block.link.F[:, 0, :, 0]
    expected = 100 * (1 + np.linalg.norm(F, axis=1) ** 2) / np.linalg.norm(H, axis=1) ** 2
    for label in ("SDR", "CI, QPSK", "CI, 8PSK"):
        assert data[f"{label} at 20 dB"][:, -1] == pytest.approx(expected, rel=1e-5)


@pytest.mark.usefixtures("no_pictures")
def test_infeasible_draws_stay_in_the_median_and_the_share_and_leave_both_means_alike(tmp_path):
    data = reproduce("bounds", out=tmp_path, settings=Settings(draws=301)).data["bounds"]
    common = np.isfinite(data["exact"]) & np.isfinite(data["printed"])
    assert 0 < common.sum() < np.isfinite(data["exact"]).sum()
    often = np.isfinite(data["printed"]).sum(axis=0) >= 100
    assert often[2]
    assert not often.all()
    kept = np.isfinite(data["exact"]).all(axis=1) & common[:, often].all(axis=1)
    for curve, power in (("Exact worst case", data["exact"]), ("(64) as printed", data["printed"])):
        median, mean, share = (
            rows(tmp_path, "bounds", panel=panel, curve=curve)
            for panel in ("median", "mean on common draws", "feasible share")
        )
        assert column(median, "y") == pytest.approx(10 * np.log10(np.median(power, axis=0)))
        assert column(share, "y") == pytest.approx(100 * np.isfinite(power).mean(axis=0))
        assert column(mean, "draws").tolist() == (kept.sum() * (often | (power is data["exact"]))).tolist()
        assert column(mean, "y")[1] == pytest.approx(10 * np.log10(power[kept, 1].mean()))


@pytest.mark.parametrize("name", ["10", "11"])
def test_what_rises_on_every_draw_rises_in_the_mean_though_the_hardest_draws_become_infeasible(small, name):
    points = small[1].data[name]["SDR in H"].shape[1]
    power = np.outer([1, 2, 3, 4, 5, 1e6], 1 + np.arange(points) / 100)
    data = {key: power.copy() for key in small[1].data[name]}
    data["SDR in G"][-1, 1:] = data["SDR in G"][1:, -1] = data["CI, (64) as printed in G"][:] = np.inf
    panels = plotting.shown(STUDIES[name].chart(data, STUDIES[name].scenario(SMALL)))
    assert [panel.title for panel in panels[:3]] == [f"Errors in {c}: mean on common draws" for c in "HGF"]
    for panel in panels[:3]:
        for curve in panel.curves:
            expected = 10 * np.log10(3 * power[0])
            expected[-1] *= np.nan if (panel, curve.label) == (panels[1], "SDR") else 1
            np.testing.assert_allclose(curve.y.value, expected)


def test_the_radars_means_take_the_same_draws_at_every_target(small):
    for name in "89":
        data = {key: np.nan_to_num(values, nan=0.5, posinf=1.0) for key, values in small[1].data[name].items()}
        for key in (key for key in data if key.startswith(("Both", "CI shared"))):
            data[key][0, 3:] = np.inf
        panels = STUDIES[name].chart(data, STUDIES[name].scenario(SMALL)).panels
        paired = [panel for panel in panels if not panel.is_share and "its own draws" not in panel.title]
        assert {n for panel in paired for c in panel.curves for n in c.y.draws} == {2}


def test_the_feasible_share_is_drawn_just_when_it_is_below_100_percent(small):
    study, data = STUDIES["3"], {name: values.copy() for name, values in small[1].data["3"].items()}
    assert not any(panel.is_share for panel in plotting.shown(study.chart(data, study.scenario(SMALL))))
    data["SDR"][0, -1] = np.inf
    assert any(panel.is_share for panel in plotting.shown(study.chart(data, study.scenario(SMALL))))


def test_one_infeasible_symbol_makes_a_frame_infeasible_whatever_else_failed():
    power = np.array([[1.0, 3.0], [1.0, np.inf], [1.0, np.nan], [np.nan, np.inf]])
    np.testing.assert_array_equal(frame_power(power), [2.0, np.inf, np.nan, np.inf])


def test_a_scenario_with_no_feasible_draw_is_drawn_and_decides_nothing(tmp_path):
    run = partial(reproduce, out=tmp_path, settings=Settings(draws=1, N=1, K=6, M=1))
    assert {claim.verdict for claim in run(7, pdf=True).claims + run([9, "ser"]).claims} == {"undecided"}
    assert set(column(rows(tmp_path, 7, panel="feasible share"), "y")) == {0}
    assert (tmp_path / "figure-7.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.usefixtures("no_pictures")
def test_failed_solves_are_counted_and_never_pass_for_infeasible(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "cicore.api.routes.attempts", lambda *_: [lambda run, _: (none := blank(run), run.judge(*none[:2], 1e-6))]
    )
    result = reproduce("bounds", out=tmp_path, settings=Settings(draws=10))
    assert result.failed == 10 * 8 * 2 == sum(result.figures["bounds"]["solves"].values())
    assert set(column(rows(tmp_path, "bounds", panel="feasible share"), "y_high")) == {100}


def test_the_simulated_radar_follows_the_exact_formula_and_not_the_printed_one():
    data = STUDIES["7"].measure(Block(StudyScenario(10, 3, 4, "orthogonal"), 40, np.random.default_rng(1)))
    common = np.isfinite(data["Both"][:, 0])
    trials = common.sum() * detection.TRIALS
    bound = math.sqrt(math.log(2 * 3 * len(detection.SNR_GRID_DB) / 1e-4) / (2 * trials))  # Hoeffding, at 1e-4
    for method in detection.STYLES:
        simulated, exact, printed = (data[f"{method} {k}"][common].mean(0) for k in ("simulated", "exact", "printed"))
        assert np.abs(simulated - exact).max() < bound < np.abs(simulated - printed).max()
    rho = 16 * 10 ** (np.array(detection.SNR_GRID_DB) / 10)
    assert data["No interference printed"][common][0] == pytest.approx(stats.ncx2.sf(10**1.35, 2, rho))
