"""A report says only what is true: of the undecided, of failures in its figures, and of the size of a miss."""

import math
import runpy

import numpy as np
import pytest

import cicore
from cicore import Constraints, Program
from cicore.conformance import score
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.grades import grade
from cicore.conformance.grading.references import solved
from cicore.conformance.grading.results import judge
from cicore.exchange.cases import Answer, Case
from verification.conformance.batches import orthogonal
from verification.conformance.processes import ROOT
from verification.plugins.extras import needs


def words(result):
    return " ".join(str(result).split())


def louder(x, decibels):
    return x * 10 ** (np.asarray(decibels)[..., None] / 20)


def test_every_percentile_and_the_median_count_the_answers_that_fail():
    problem, x = orthogonal((300,))
    gaps = np.concatenate([np.linspace(0, 10, 257), np.full(43, -1.0)])
    result, ranked = score(problem, louder(x, gaps), feasible_only=True), np.where(gaps < 0, 1e9, gaps)
    expected = {"p10": np.percentile(ranked, 10), "p50": np.median(ranked), "p90": math.inf, "p99": math.inf}
    assert result.as_dict()["gap_percentiles_db"] == pytest.approx(expected)
    assert (result.median_gap_db, result.worst_gap_db) == pytest.approx((np.median(ranked), 10))
    assert "10% within 1.17 dB, 50% within 5.84 dB, and 14.3% within none" in words(result)
    assert "median 5.8398 dB of all 300, worst 10.0000 dB of the 257" in words(result)
    assert "no median" in words(score(problem[250:], louder(x, gaps)[250:], feasible_only=True))


def test_a_problem_that_is_rightly_called_infeasible_is_in_no_percentile():
    problem, x = orthogonal((5,), inr=np.array([[1.0], [1.0], [9.0], [9.0], [9.0]]))
    result = score(problem, [None, None, *louder(x[2:], [0.0, 1.0, 3.0])], feasible_only=True)
    assert (result.right, result.percentile(50), result.percentile(100)) == pytest.approx((5, 1, 3))


@pytest.mark.parametrize(("inr", "right"), [(1.0, True), (9.0, False)])
def test_a_claim_of_infeasibility_has_one_outcome_for_a_batch_and_for_a_case(inr, right):
    problem, _ = orthogonal((), inr=inr)
    result, one = score(problem, None), judge(solved(problem), Answer("infeasible"), Accuracy())
    assert (
        (result.outcome, result.passed)
        == (one.outcome, one.passed)
        == ("infeasible" if right else "false-infeasible", right)
    )


def test_a_batch_in_which_most_problems_are_infeasible_can_pass():
    problem, x = orthogonal((10,), inr=np.array([1.0] * 8 + [9.0] * 2)[:, None])
    assert "PASSED: 10 passed, 0 failed." in str(score(problem, [*[None] * 8, *x[8:]]))


@pytest.mark.parametrize(
    ("power", "gap_db", "outcome"),
    [
        (10.0005, None, "passed"),
        (10.5, None, "undecided"),
        (11.0005, None, "undecided"),
        (11.01, None, "suboptimal"),
        (11.2, 0.5, "passed"),
        (12.3, 0.5, "undecided"),
        (12.4, 0.5, "suboptimal"),
    ],
)
def test_where_the_optimum_is_only_bracketed_an_answer_within_the_bracket_is_undecided(power, gap_db, outcome):
    problem = cicore.CIPowerMin(cicore.Link([[1.0]]), [1], order=4, sinr=10.0)
    found = grade(Case(problem, None, None, 11.0, 10.0), np.sqrt([power + 0j]), Accuracy(gap_db=gap_db))
    assert (found.outcome, found.optimal) == (outcome, power < 10.001)


def test_answers_that_are_all_zeros_are_called_so():
    problem, x = orthogonal()
    largest = cicore.CISinrMax(problem.link, problem.symbols, order=4, budget=12.0)
    result = score(largest, 0 * x)
    assert ("12 are all zeros" in words(result), "inf dB" in words(result), result.passed) == (True, False, False)
    assert "12 are feasible only at an SINR of 0" in words(score(largest, x * [0, 1, 1]))


@pytest.mark.parametrize(
    ("budget", "power", "decibels"), [(None, 1.001, "0.0043"), (None, 0.999**2, "0.0087"), (12.0, 1.001, "0.0043")]
)
def test_a_near_miss_in_power_and_one_in_amplitude_each_have_their_own_decibels(budget, power, decibels):
    problem, x = orthogonal((2,))
    problem = cicore.CISinrMax(problem.link, problem.symbols, order=4, budget=budget) if budget else problem
    assert f"at most 0.001, which is {decibels} dB" in words(score(problem, x * math.sqrt(power)))


def test_rounding_that_spoils_a_modulus_is_named_with_the_tolerance_that_passes():
    problem, x = orthogonal()
    x = np.round(0.1 * x * np.exp(0.1j * np.linspace(0, 1, 36).reshape(12, 3)), 4)
    largest = cicore.CISinrMax(problem.link, problem.symbols, order=4, budget=1.0)
    result = score(largest, x, modulus=0.2)
    tolerance = result.as_dict()["near"]["changes"]["tolerance"]
    assert ("only four decimals" in words(result), f"With tolerance={tolerance:g}, all 12" in words(result)) == (
        True,
        True,
    )
    assert [score(largest, x, tolerance / tighter, modulus=0.2).passed for tighter in (1, 2.01)] == [True, False]


LINK = cicore.Link([[1.0]], G=[[1.0]])
PSK = cicore.CIPowerMin(LINK, [1], order=4, sinr=1.0)
BREACHES = {
    "user 0 hears its symbol on the wrong side of a decision boundary": (PSK, -37.84),
    "user 0 can hear its symbol on the wrong side of a decision boundary": (
        cicore.CIRobustPowerMin(**PSK.arguments, errors=cicore.ErrorBounds(0.1)),
        -1.0,
    ),
    "user 0 is not served at all": (PSK, 0.0),
    "user 0 is short of its threshold by 50% in amplitude (6.02 dB)": (PSK, 0.5),
    "user 0 misses its region by 40 times the distance to a decision boundary (32 dB)": (
        cicore.CIPowerMin(LINK, [1], constellation=[-3, -1, 1, 3], sinr=5.0),
        41.0,
    ),
    "user 0 misses its ray by 35.4% of the distance to a decision boundary (-9.03 dB)": (
        PSK.replace(strict=True),
        2 + 0.25j,
    ),
    "user 0 hears its symbol outside its region at every SINR": (
        cicore.CISinrMax(LINK, [1], order=4, budget=1.0),
        -1.0,
    ),
    "the power is over the budget by 300% (6.02 dB)": (cicore.CISinrMax(LINK, [1], order=4, budget=1.0), 2.0),
    "the mean power is over the budget by 100% (3.01 dB)": (
        cicore.CISinrMax(LINK, [[1], [1]], order=4, budget=2.5, block=True),
        [[1.0], [3.0]],
    ),
    "transmit antenna 0 is over its peak power by 6.02 dB": (PSK.replace(peak=4.0), 4.0),
    "the answer overflows": (PSK, 1e308 + 1e308j),
}


@pytest.mark.parametrize("said", BREACHES)
def test_a_broken_constraint_is_described_in_plain_words(said):
    problem, x = BREACHES[said]
    assert score(problem, [x], feasible_only=True).worst_constraint == f"in answer 0, {said}"


@pytest.mark.parametrize(
    ("inr", "answer", "said"),
    [
        (4.0, Answer("infeasible"), "called infeasible, but it has an answer of power 1"),
        (0.25, Answer("infeasible"), ""),
        (4.0, Answer("point", np.array([2.0])), "feasible, but its power is 4 and the least is 1 (+6.02 dB)"),
        (
            0.25,
            Answer("point", np.ones(1)),
            "the problem is certified infeasible, yet a point came back: radar antenna 0 is over its limit by 6.02 dB",
        ),
        (4.0, Answer("error", detail="it raised"), "it raised"),
    ],
)
def test_the_result_of_one_case_says_why_it_has_its_outcome(inr, answer, said):
    result = judge(solved(PSK.replace(inr=inr)), answer, Accuracy())
    assert (result.message, result.answer) == (said, answer)


def test_a_modulus_may_differ_between_problems_and_between_the_vectors_of_a_frame():
    problem, x = orthogonal((4, 2))
    moduli = np.linspace(1, 2, 8).reshape(4, 2, 1)
    frames = cicore.CISinrMax(problem.link, problem.symbols, order=4, budget=99.0, block=True)
    assert score(frames, x / 2 * moduli, modulus=moduli).passed
    with pytest.raises(cicore.InputError, match="no more batch axes"):
        score(problem, x, modulus=np.ones((3, 4, 2, 3)))


def test_the_example_precoder_solves_a_link_with_no_radar():
    problem, x = orthogonal(())
    adapter = runpy.run_path(str(ROOT / "examples/my_precoder.py"))["adapter"]
    assert adapter(problem.replace(link=cicore.Link(problem.link.H))) == pytest.approx(x, abs=1e-6)


BEYOND = Constraints("beyond", c=[[3, 4]], d=-np.array([[10.0], [20.0]]))
"""Re(3x₀ + 4x₁) is at least 10, and at least 20. The least x is (1.2, 1.6), and twice that."""
LEAST = np.array([[1.2, 1.6], [2.4, 3.2]])


def test_any_program_is_scored_under_its_own_names():
    result = score(Program(2, [BEYOND]), LEAST * [[2.0], [0.5]])
    assert (list(result.outcome), result.gap_db[0]) == (["suboptimal", "violated"], pytest.approx(6.0206, abs=1e-4))
    assert "in answer 1, beyond 0 is broken by 50% of its size" in str(result)
    assert score(Program(2, [BEYOND]), LEAST / 3, rescale=True).scale == pytest.approx([3, 3])


def test_a_program_that_maximises_has_a_shortfall_and_may_state_its_value():
    program = Program(2, [Constraints("gain", c=[[3, 4]], e=1), Constraints("cap", delta=1, d=1)], "t")
    assert "shortfall median 6.0206 dB" in words(score(program, [0.3, 0.4]))
    assert [score(program, [0.6, 0.8], values=value).outcome for value in (25.007, 25.008)] == ["passed", "wrong-value"]
    bound_by = {"modulus": (0.5, 3.5), "alphabet": ([-0.5, 0.5], 3.5), "power": (0.5, 5 * math.sqrt(0.5))}
    for name, (demand, best) in bound_by.items():
        result = score(program, [-0.5, 0.5], **{name: demand})
        assert (result.passed, result.gap_db) == (True, pytest.approx(20 * math.log10(best / 0.5), abs=1e-4))


@pytest.mark.parametrize("block", [False, True])
def test_an_exact_power_is_required_of_each_answer_or_of_the_mean_of_its_frame(block):
    problem, x = orthogonal((2, 3))
    largest = cicore.CISinrMax(problem.link, problem.symbols, order=4, budget=100.0, block=block)
    result = score(largest, louder(x, [[0.0], [-0.01]]), power=12.0)
    assert (np.unique(result.outcome[0]), np.unique(result.outcome[1])) == ("passed", "violated")
    assert (result.gap_db[0], result.optimal[0].all()) == (pytest.approx(0, abs=1e-5), True)
    assert f"the {'mean ' * block}power is 11.972, where it should be 12" in str(result)
    assert score(largest, louder(x, [[0.0], [10.0]]) / 2, power=[3.0, 30.0] if block else [[3.0], [30.0]]).passed


def test_beamformers_may_be_held_to_an_exact_power():
    problem = cicore.SDRPowerMin(cicore.Link(np.eye(2)), sinr=1.0)
    assert [score(problem, 2 * np.eye(2), power=power).outcome for power in (8.0, 9.0)] == ["passed", "violated"]
    assert score(problem, None, power=1.0).outcome == "infeasible"


@pytest.mark.parametrize("rules", [{}, {"rescale": True}, {"project": 0.3}, {"modulus": 2.0}])
@pytest.mark.parametrize("batch", [(), (4,)])
def test_further_leading_axes_are_graded_as_each_set_is_alone(batch, rules):
    problem, x = orthogonal(batch)
    iterates = np.multiply.outer([[0.5, 0.9, 1.0], [2.0, 1.1, 1.0]], x * np.exp([0.01j, 0, 0]))
    iterates[1, 2] = x
    together = score(problem, iterates, **rules)
    for place in [(0, 1), (1, 0), (1, 2)]:
        alone = score(problem, iterates[place], **rules)
        assert np.array_equal(together.outcome[place], alone.outcome)
        assert together.gap_db[place] == pytest.approx(alone.gap_db, abs=1e-6, nan_ok=True)


def test_a_convergence_curve_is_one_call_and_counts_the_failures(tmp_path):
    problem, x = orthogonal((3,))
    result = score(problem, louder(x, [[-1, -1, 5], [-1, 2, 3], [0, 0, 1]]))
    assert result.percentile(50) == pytest.approx([math.inf, 3, 0], abs=1e-6)
    needs("matplotlib")
    assert result.plot(tmp_path / "curve.svg").lines[0].get_ydata() == pytest.approx([math.inf, 3, 0], abs=1e-6)


def test_real_and_imaginary_parts_are_not_taken_for_two_iterates():
    problem, x = orthogonal()
    with pytest.raises(cicore.InputError, match=r"real and imaginary.*two sets of answers"):
        score(problem, np.stack([x.real, x.imag]))
    assert score(problem, np.stack([x, x])).passed


def test_a_large_batch_is_searched_on_a_sample_and_told_only_what_holds_of_all(monkeypatch):
    monkeypatch.setattr("cicore.conformance.diagnosis.neighbours.WHOLE", 8)
    monkeypatch.setattr("cicore.conformance.diagnosis.neighbours.SAMPLED", 4)
    monkeypatch.setattr("cicore.conformance.diagnosis.explanation.MOST_TRIED", 10)
    problem, x = orthogonal()
    assert "With sinr=9, the answers pass." in str(score(problem, 1.5 * x))
    assert "sinr=9" not in str(score(problem, x * np.array([1.5, 1.5, 3.0] * 4)[:, None]))
    assert "A sample of 10 of the cases" in str(score(problem, x))
