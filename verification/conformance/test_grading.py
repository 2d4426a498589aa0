"""An approximate precoder is graded by figures that can be worked out by hand, and is never called optimal."""

import math

import numpy as np
import pytest

import cicore
from cicore.conformance import score
from cicore.conformance.grading import rescaling
from cicore.conformance.grading.references import solved_batch
from verification.conformance.answering import STORED, run
from verification.conformance.batches import RADAR, exact, orthogonal
from verification.plugins.extras import needs

NOISY = exact(RADAR) * (1 + 0.05 * cicore.rayleigh(8, 6, seed=6).H)


def reach(problem, x):
    """The least amplitude that any user has, over its threshold, by (12)."""
    z = np.einsum("bnk,bn->bk", problem.link.H, x) / problem.symbols
    noise = 1 + np.sum(np.abs(problem.link.F) ** 2, -2)
    return np.min((z.real - np.abs(z.imag) / np.tan(np.pi / 8)) / np.sqrt(problem.sinr * noise), -1)


def power(x):
    return np.sum(np.abs(x) ** 2, -1)


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
def test_a_rescaled_answer_just_serves_its_worst_user(size):
    result = score(RADAR, size * NOISY, rescale=True, feasible_only=True)
    scaled = NOISY / reach(RADAR, NOISY)[:, None]
    assert result.passed
    assert result.scale * size == pytest.approx(1 / reach(RADAR, NOISY), rel=1e-7)
    assert result.gap_db == pytest.approx(10 * np.log10(power(scaled) / power(exact(RADAR))), abs=1e-4)


def test_where_the_sinr_is_maximised_an_answer_is_scaled_to_its_tightest_limit():
    problem = cicore.CISinrMax(RADAR.link, RADAR.symbols, order=8, budget=50.0, peak=20.0, inr=90.0)
    heard = np.abs(np.einsum("bnm,bn->bm", RADAR.link.G, NOISY)) ** 2
    shares = np.stack([power(NOISY) / 50, np.max(np.abs(NOISY) ** 2, -1) / 20, heard.max(-1) / 90])
    assert set(shares.argmax(0)) == {0, 1, 2}
    assert score(problem, NOISY, rescale=True).scale == pytest.approx(shares.max(0) ** -0.5, rel=1e-7)


def test_beamformers_are_scaled_against_their_own_interference():
    """Each user has an SINR of s²/(s²/4 + 1), which is 2 at s = 2 and never reaches 5."""
    problem = cicore.SDRPowerMin(cicore.Link(np.eye(2)), sinr=np.array([[2.0], [5.0]]))
    result = score(problem, np.array(2 * [[[1, 0.5], [0.5, 1]]]), rescale=True)
    assert result.scale == pytest.approx([2, math.nan], nan_ok=True)
    assert result.gap_db[0] == pytest.approx(10 * math.log10(10 / 4), abs=1e-5)


def test_the_factor_is_that_of_the_best_objective_and_not_the_least_that_is_feasible():
    """Every factor from 1 is feasible. The distance to the target is least at the projection of that on the ray."""
    problem, x = orthogonal((3,))
    target = x * np.array([[0.5], [3.0], [8.0]]) + 1j * x
    nearest = cicore.CILeastSquares(problem.link, problem.symbols, order=4, sinr=4.0, target=target, budget=12 * 25.0)
    assert score(nearest, x, rescale=True).scale == pytest.approx([1, 3, 5], rel=1e-6)


FRAMES = RADAR.link[:2, None], RADAR.symbols.reshape(2, 4, 3)
WITH_A_FORMULA = {
    "limits": RADAR.replace(inr=100.0, peak=40.0),
    "robust": cicore.CIRobustPowerMin(**RADAR.arguments, errors=cicore.ErrorBounds(0.01, 0.1), bound="paper").replace(
        inr=150.0
    ),
    "interference": cicore.CIInterferenceMin(RADAR.link, RADAR.symbols, order=8, sinr=20.0, budget=70.0),
    "frame": cicore.CISinrMax(*FRAMES, order=8, budget=50.0, block=True),
    "robust frame": cicore.CIRobustInterferenceMin(
        *FRAMES, order=8, sinr=2.0, budget=500.0, errors=cicore.ErrorBounds(0.05), block=True
    ),
    "beams": cicore.SDRPowerMin(RADAR.link, sinr=20.0, inr=150.0),
    "max-min beams": cicore.SDRSinrMax(RADAR.link, budget=50.0, peak=15.0),
}


@pytest.mark.parametrize("name", WITH_A_FORMULA)
def test_the_formula_for_the_factor_agrees_with_a_search_that_asks_the_checker(name, monkeypatch):
    case = solved_batch(WITH_A_FORMULA[name])
    noise = np.random.default_rng(0).normal(size=case.point.shape)
    x = np.nan_to_num(case.point) * (0.3 + 0.003 * noise)
    factors, violation = rescaling.searched(case, x, 1e-4)
    monkeypatch.setattr(rescaling, "searched", None)
    assert (violation <= 1e-4).any()
    expected = np.where(violation <= 1e-4, factors, np.nan)
    assert rescaling.best_factors(case, x, 1e-6, 1e-6) == pytest.approx(expected, rel=1e-7, nan_ok=True)


def test_a_factor_is_found_that_shares_a_small_miss_between_two_constraints():
    """At the factor 1 the user is short by 0.8e-4, and the antenna is over its peak by as much."""
    problem = cicore.CIPowerMin(cicore.Link([[1.0], [1.0]]), [1], order=4, sinr=4.0, peak=[1.0, 9.0])
    assert score(problem, np.array([1 + 0.8e-4, 1 - 2.4e-4]) / 5, rescale=True).scale == pytest.approx(5, rel=1e-6)


def test_answers_that_no_factor_mends_are_counted_and_fail():
    problem, x = orthogonal((4,), inr=5.0)
    x = x * np.array([[0.1, 0.1, 0.1], [2, 1, 1], [-1, 1, 1], [0, 0, 0]])
    result = score(problem, x, rescale=True, feasible_only=True)
    assert (list(result.outcome), result.as_dict()["unscalable"]) == (["passed", *3 * ["violated"]], 3)
    assert "3 that no factor makes feasible" in str(result)


def test_rescaling_is_suggested_only_where_it_helps():
    gaps = score(RADAR, NOISY, rescale=True).gap_db
    assert f"is then {np.median(gaps):.2f} dB, and the worst is {gaps.max():.2f} dB" in str(score(RADAR, NOISY))
    assert "rescale" not in str(score(RADAR, 1j * NOISY)) + str(score(RADAR, 9 * NOISY))


def test_a_loose_tolerance_calls_nothing_more_feasible_or_optimal():
    problem, x = orthogonal()
    result = score(problem, x * np.repeat([0.8, 1.0, 1.1], 4)[:, None], tolerance=0.5)
    assert "optimal           4 of 12" in str(result)
    assert "PASSED at a loose tolerance: 12 passed" in str(result)
    assert np.isnan(result.gap_db[:4]).all()


def test_a_scorecard_at_a_loose_tolerance_says_what_a_pass_is_worth():
    said = [run("check", STORED / "vectors.json", STORED / "answers.json", "--tolerance", tol) for tol in (1e-4, 0.1)]
    assert [(status, "looser than the default" in out) for status, out, _ in said] == [(0, False), (0, True)]


def test_the_percentiles_the_table_and_the_plot_show_the_gaps_that_were_put_in(tmp_path):
    problem, x = orthogonal((102,))
    gaps = np.linspace(-0.1, 10, 102)
    result = score(problem, x * 10 ** (gaps[:, None] / 20), feasible_only=True)
    failure_last = {f"p{share}": np.percentile([*gaps[1:], 99.0], share) for share in (10, 50, 90, 99)}
    assert result.as_dict()["gap_percentiles_db"] == pytest.approx(failure_last, abs=1e-5)
    assert result.table()["gap_db"][1:] == pytest.approx(gaps[1:], abs=1e-5)
    assert (result.passed, result.table()["outcome"][:3].tolist()) == (False, ["violated", "passed", "passed"])
    needs("matplotlib")
    within, share = result.plot(tmp_path / "gaps.svg").lines[0].get_data()
    assert share[np.searchsorted(within, [0.05, 5.05, 10.05]) - 1] == pytest.approx(np.array([1, 51, 101]) / 1.02)
    assert "101 of 102 feasible" in (tmp_path / "gaps.svg").read_text()


def test_a_table_is_flat_whatever_the_batch():
    assert {column.shape for column in score(*orthogonal((3, 4)), rescale=True).table().values()} == {(12,)}


@pytest.mark.parametrize("gap", [None, [], np.empty((0, 0)), math.nan])
def test_an_infeasible_member_may_be_given_as_none_or_empty(gap):
    problem, x = orthogonal(inr=np.array([1.0] + [9.0] * 11)[:, None])
    assert score(problem, [gap, *x[1:]]).as_dict()["outcomes"] == {"infeasible": 1, "passed": 11}
    assert score(problem, [gap, gap, *x[2:]]).outcome[1] == ("not-finite" if gap is math.nan else "false-infeasible")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"feasible_only": True, "gap_db": 1.0}, "got both"),
        ({"rescale": True, "modulus": 1.0}, "fixes the scale"),
        ({"rescale": "no"}, "rescale"),
        ({"modulus": -1.0}, "modulus"),
        ({"modulus": np.ones(4)}, "modulus"),
        ({"alphabet": [1.0]}, "2 to"),
        ({"alphabet": [1.0, math.nan]}, "alphabet"),
        ({"rescale": True, "power": 1.0}, "fixes the scale"),
        ({"values": np.ones(12)}, "CIPowerMin is judged by its answers alone"),
        ({"power": 0.0}, "power"),
        ({"power": np.ones((2, 12))}, "one for each problem"),
        ({"tolerance": "tight"}, "tolerance"),
    ],
)
def test_rules_that_make_no_sense_are_refused_with_the_cause(given, words):
    with pytest.raises(cicore.InputError, match=words):
        score(*orthogonal(), **given)


def test_a_solution_in_place_of_its_answers_is_told_what_to_pass():
    problem, _ = orthogonal()
    with pytest.raises(cicore.InputError, match=r"pass solution\.x"):
        score(problem, cicore.solve(problem, "conic"))
