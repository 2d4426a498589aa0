"""Answers to a squared error are graded as any others, and are recognised when another problem is posed."""

import itertools
import math

import numpy as np
import pytest

import cicore
from cicore.conformance import score
from verification.conformance.answering import named, run
from verification.conformance.batches import changes
from verification.oracles import squared_error

LINK, SYMBOLS = cicore.rayleigh(4, 3, batch=6, seed=1), cicore.random_symbols(4, (6, 3), seed=2)
WITH_REGIONS = cicore.CIMseMin(LINK, SYMBOLS, order=4, budget=4.0)
PLAIN = WITH_REGIONS.replace(regions=False)
TARGET = cicore.rayleigh(4, 1, batch=6, seed=3).H[..., 0]
NEAR_THE_TARGET = cicore.CILeastSquares(LINK, SYMBOLS, order=4, target=TARGET, budget=0.25, regions=False)
ON_THE_BALL = 0.5 * TARGET / np.linalg.norm(TARGET, axis=1, keepdims=True)


def wiener(H):
    x = (H.conj() @ np.linalg.solve(H.mT @ H.conj() + 3 / 4 * np.eye(3), SYMBOLS[..., None]))[..., 0]
    return 2 * x / np.linalg.norm(x, axis=1, keepdims=True)


def values(problem, x):
    return np.array([squared_error.value(problem[place], x[place]) for place in range(len(problem))])


WIENER = wiener(LINK.H)
CI_MMSE = cicore.solve(WITH_REGIONS, "conic").x


@pytest.mark.parametrize(("problem", "x"), [(PLAIN, WIENER), (NEAR_THE_TARGET, ON_THE_BALL)])
def test_the_optimum_passes_and_is_found_again_from_another_scale(problem, x):
    assert score(problem, x).optimal.all()
    assert score(problem, x / 3, rescale=True).scale == pytest.approx(np.full(6, 3.0), rel=1e-6)
    assert score(problem, 1.02 * x, project=0.05).distance == pytest.approx(np.full(6, 0.02 / 1.02), rel=1e-4)
    assert named(score(problem, -x).diagnoses) == [("sign",)]


def test_the_gap_of_a_squared_error_is_that_of_the_oracles_values():
    expected = 10 * np.log10(values(WITH_REGIONS, WIENER) / values(WITH_REGIONS, CI_MMSE))
    assert expected.max() > 0.01
    assert score(WITH_REGIONS, WIENER, feasible_only=True).gap_db == pytest.approx(expected, abs=1e-5)


def test_a_wiener_filter_for_the_conjugate_channel_is_told_so():
    assert named(score(PLAIN, wiener(LINK.H.conj())).diagnoses) == [("conjugate-channel",)]


LEAST_POWER = cicore.CIPowerMin(LINK, SYMBOLS, order=4, sinr=10.0)
LARGEST = cicore.CISinrMax(LINK, SYMBOLS, order=4, budget=4.0)
MSE = {"problem": "CIMseMin"}


@pytest.mark.parametrize(
    ("judged", "x", "expected"),
    [
        (LARGEST, CI_MMSE, MSE),
        (LARGEST, WIENER, MSE | {"regions": False}),
        (LEAST_POWER, WIENER, MSE | {"regions": False, "budget": 4}),
        (WITH_REGIONS, WIENER, {"regions": False}),
        (PLAIN, CI_MMSE, {"regions": True}),
        (PLAIN, cicore.solve(LARGEST, "conic").x, {"problem": "CISinrMax"}),
        (PLAIN, cicore.solve(LEAST_POWER, "conic").x, {"problem": "CIPowerMin", "sinr": 10}),
        (NEAR_THE_TARGET.replace(regions=True, sinr=1e-3), ON_THE_BALL, {"regions": False}),
    ],
)
def test_right_answers_to_one_objective_are_recognised_when_they_are_judged_by_another(judged, x, expected):
    result = score(judged, x)
    assert (changes(result)[:1], result.diagnoses) == ([expected], [])


def test_the_command_line_gives_the_flags_under_which_a_wiener_filter_passes(tmp_path):
    np.savez(tmp_path / "mine.npz", H=LINK.H, symbols=SYMBOLS, x=WIENER)
    out = run("certify", tmp_path / "mine.npz", "--order", 4, "--problem", "ci-sinr", "--budget", 4)[1]
    assert "optimal for the least squared error" in out
    assert "With --no-regions --problem ci-mse in place of --problem ci-sinr, the answers pass." in out


ONE_BIT = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / math.sqrt(2)


@pytest.mark.parametrize("problem", [WITH_REGIONS[:2], PLAIN[:2]])
def test_the_gap_to_a_hull_is_no_less_than_the_gap_to_the_best_one_bit_vector(problem):
    words = np.array(list(itertools.product(ONE_BIT, repeat=4)))
    every = cicore.certify(problem, words[:, None]).value
    square, disc = (
        score(problem, words[:, None] + np.zeros((2, 1)), **rule) for rule in ({"alphabet": ONE_BIT}, {"modulus": 1.0})
    )
    assert (square.passed, disc.passed) == (True, True)
    assert (square.gap_db >= 10 * np.log10(every / every.min(0)) - 1e-5).all()
    box = [cicore.HalfSpace(turn * row, -(0.5**0.5)) for turn in (1, 1j, -1, -1j) for row in np.eye(4)]
    for result, hull in ((square, {"subject_to": box}), (disc, {"peak": 1.0})):
        least = [squared_error.optimum(problem[place].replace(**hull)) for place in range(2)]
        assert result.gap_db == pytest.approx(10 * np.log10(every / least), abs=1e-4)


def test_an_alphabet_that_does_not_surround_zero_still_bounds_a_squared_error():
    result = score(PLAIN, np.full((6, 4), 0.5), alphabet=[0.5, 0.5 + 0.5j])
    assert (result.passed, np.isfinite(result.gap_db).all()) == (True, True)
