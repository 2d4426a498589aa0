"""`score` judges a batch of a user's own problems, and its figures are those worked out by hand."""

import json
import math

import numpy as np
import pytest

import cicore
from cicore.conformance import score
from cicore.exchange.files import to_json
from verification.conformance.batches import orthogonal


@pytest.mark.parametrize("batch", [(), (1,), (12,), (3, 4)])
def test_right_answers_pass_whatever_the_batch(batch):
    result = score(*orthogonal(batch))
    assert (result.passed, result.diagnoses, result.outcome.shape) == (True, [], batch)
    assert result.as_dict()["optimal"] == math.prod(batch)
    assert "inr-ignored" in str(result)


def test_the_counts_and_the_excess_are_those_put_in():
    problem, x = orthogonal((5,))
    result = score(problem, x * 10 ** (np.array([0, 1, 2, 6, -3])[:, None] / 20))
    card = json.loads(to_json(result.as_dict()))
    assert list(result.outcome) == ["passed", "suboptimal", "suboptimal", "suboptimal", "violated"]
    assert (card["passed"], card["feasible"], card["optimal"], card["failed"]) == (False, 4, 1, 4)
    assert (card["median_gap_db"], card["worst_gap_db"]) == pytest.approx((2, 6), abs=1e-5)
    assert card["worst_constraint"].startswith("in answer 4, user ")
    assert card["worst_constraint"].endswith("by 29.2% in amplitude (3 dB)")


def test_an_allowed_gap_passes_answers_without_calling_them_optimal():
    problem, x = orthogonal()
    assert [score(problem, 10 ** (0.5 / 20) * x, gap_db=gap).passed for gap in (0.49, 0.51)] == [False, True]
    assert score(problem, 10 ** (0.5 / 20) * x, gap_db=0.51).as_dict()["optimal"] == 0
    assert not score(problem, 0.99 * x, gap_db=3).passed


@pytest.mark.parametrize(
    ("inr", "words"),
    [(8.0, "over its limit by 3.01 dB"), (0.16, "over its limit by 20 dB"), (0.0, "its INR is 12 dB")],
)
def test_a_broken_limit_is_given_in_decibels(inr, words):
    problem, x = orthogonal((), inr=inr)
    assert words in score(problem, 2 * x).as_dict()["worst_constraint"]


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize("entries", [0, slice(None)])
def test_one_answer_that_is_not_finite_fails_the_batch(bad, entries):
    problem, x = orthogonal()
    x[7, entries] = bad
    result = score(problem, x)
    assert not result.passed
    assert "1 with NaN or inf, first in answer 7" in str(result)


def test_no_answer_to_an_infeasible_problem_is_a_right_answer():
    problem, x = orthogonal(inr=np.array([1.0] + [9.0] * 11)[:, None])
    assert score(problem, x).outcome[0] == "missed-infeasible"
    x[0] = math.nan
    result = score(problem, x)
    assert (result.passed, result.outcome[0]) == (True, "infeasible")
    assert [score(problem[0], nothing).passed for nothing in (x[0], None)] == [True, True]
    assert score(problem[1], None).outcome == "false-infeasible"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (np.transpose, "look transposed"),
        (lambda x: x[:-1], "11 answers to 12 problems"),
        (lambda x: x[0], "1 answers to 12 problems"),
        (lambda x: np.stack([x.real, x.imag], -1), "real and imaginary"),
        (lambda x: None, "expected numbers"),
        (lambda x: [], "got shape"),
    ],
)
def test_misshapen_or_missing_answers_are_refused_with_the_cause(spoil, words):
    problem, x = orthogonal()
    with pytest.raises(cicore.InputError, match=words):
        score(problem, spoil(x))


@pytest.mark.parametrize(
    ("slip", "channels"),
    [
        (np.conj, ["conjugate H"]),
        (lambda H: H.mT, ["transpose H"]),
        (lambda H: H.mT.conj(), ["transpose H", "conjugate H"]),
    ],
)
def test_a_slip_in_a_frames_channels_is_named_with_what_undoes_it(slip, channels):
    link, symbols = cicore.rayleigh(3, 3, batch=(4, 1), seed=0), cicore.random_symbols(8, (4, 3, 3), seed=1)
    problem = cicore.CIPowerMin(link, symbols, order=8, sinr=30.0)
    (diagnosis,) = score(problem, cicore.solve(problem.replace(link=cicore.Link(slip(link.H))), "conic").x).diagnoses
    assert (diagnosis["channels"], len(diagnosis["explains"])) == (channels, 12)


def test_beamformers_are_scored_up_to_their_phases():
    problem = cicore.SDRPowerMin(cicore.rayleigh(4, 2, batch=6, seed=0), sinr=30.0)
    beams = cicore.solve(problem, "conic").beamformers * np.array([1j, -1])
    assert score(problem, beams).passed
    (diagnosis,) = score(problem, 2 * beams).diagnoses
    assert "6.02 dB too much power" in diagnosis["finding"]


@pytest.mark.parametrize(("N", "size"), [(4, 0.003), (4, 0.1), (6, 0.03)])
def test_noise_on_the_optimum_is_not_taken_for_an_early_stop(N, size):
    link, symbols = cicore.rayleigh(N, 4, batch=40, seed=0), cicore.random_symbols(8, (40, 4), seed=1)
    problem = cicore.CIPowerMin(link, symbols, order=8, sinr=30.0)
    noise = size * cicore.rayleigh(N, 40, seed=2).H.T
    result = score(problem, cicore.solve(problem, "conic").x + noise)
    assert (result.passed, result.diagnoses) == (False, [])


def test_a_diagnosis_that_fits_the_sample_alone_is_dropped():
    """The sample is spaced evenly, so it holds just the negated answers."""
    problem, x = orthogonal((64,))
    answers = x * np.exp(1j * np.random.default_rng(0).uniform(1, 2, x.shape))
    answers[::4] = -x[::4]
    assert score(problem, answers).diagnoses == []
    assert [diagnosis["mistakes"] for diagnosis in score(problem[::4], answers[::4]).diagnoses] == [["sign"]]
