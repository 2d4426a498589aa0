"""Every problem and option is scored with all of its constraints, and non-convex designs against their hull."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import cicore
from cicore.conformance import score
from cicore.conformance.cases.choices import Choices, cases_for
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.references import read_vectors
from cicore.conformance.reports.paragraphs import findings
from cicore.conformance.reports.scorecard import card_of
from cicore.exchange import files
from cicore.exchange.vectors import to_tree
from verification.conformance import radar_free
from verification.conformance.answering import (
    assert_same_inputs,
    named,
    outcomes,
    record,
    right,
    save,
    schema,
    scorecard,
)
from verification.conformance.batches import answers, changes, setting
from verification.conformance.gallery import GALLERY
from verification.implementation.adapters import Implementation
from verification.implementation.search import on_vectors

LINK, SYMBOLS = cicore.rayleigh(5, 3, 2, batch=6, seed=7), cicore.random_symbols(8, (6, 3), seed=8)
FRAMES = cicore.rayleigh(5, 3, 2, batch=(6, 1), seed=7), cicore.random_symbols(8, (6, 4, 3), seed=8)
CHIRP = 2 * np.exp(1j * np.pi * np.arange(5) ** 2 / 5)
PLAIN = cicore.CIPowerMin(LINK, SYMBOLS, order=8, sinr=10.0)
MIXED = np.exp(
    1j * np.pi * np.random.default_rng(0).integers(4, size=(6, 3)) / [2, 2, 1] + [0.25j * np.pi, 0.25j * np.pi, 0]
)
OWN = {
    "strict": PLAIN.replace(strict=True),
    "orders": PLAIN.replace(symbols=MIXED, order=[4, 4, 2]),
    "ball": PLAIN.replace(subject_to=[cicore.Ball(0.1, A=np.eye(5)[:1])]),
    "half-space": PLAIN.replace(subject_to=[cicore.HalfSpace(np.ones(5), 40.0)]),
    "equal": PLAIN.replace(subject_to=[cicore.Equal(np.eye(5)[:1], 1j)]),
    "least squares": cicore.CILeastSquares(LINK, SYMBOLS, order=8, sinr=10.0, target=CHIRP),
    "frame": cicore.CISinrMax(*FRAMES, order=8, budget=30.0, block=True, inr=20.0),
    "frame of least squares": cicore.CILeastSquares(*FRAMES, order=8, sinr=2.0, target=CHIRP, budget=20.0, block=True),
    "beams": cicore.SDRSinrMax(LINK, budget=30.0, peak=8.0),
}


def exact(problem):
    return np.array([right(problem[place]) for place in range(len(problem))])


@pytest.mark.parametrize("name", OWN)
def test_an_independent_solvers_answers_pass_and_a_slip_in_them_is_named(name):
    problem = OWN[name]
    assert score(problem, exact(problem)).as_dict()["optimal"] == 6
    if problem.symbol_level:
        assert named(score(problem, -exact(problem)).diagnoses) == [("sign",)]
    conjugated = problem.replace(link=problem.link.replace(H=problem.link.H.conj()))
    assert named(score(problem, exact(conjugated)).diagnoses) == [("conjugate-channel",)]


@pytest.mark.parametrize("name", OWN)
def test_rescaling_undoes_a_factor(name):
    factors = np.geomspace(0.1, 10, 6)
    result = score(OWN[name], (exact(OWN[name]).T / factors).T, rescale=True)
    assert (result.passed, result.scale) == (True, pytest.approx(factors, rel=1e-4))


@pytest.mark.parametrize("name", ["ball", "half-space", "equal"])
def test_an_added_constraint_that_is_ignored_is_named_whatever_is_waived(name):
    for rules in ({}, {"feasible_only": True}, {"gap_db": 30.0}):
        result = score(OWN[name], exact(PLAIN), **rules)
        assert (set(result.outcome), result.diagnoses, changes(result)) == ({"violated"}, [], [{"subject_to": ()}])
        assert f"{name} 0 is broken" in str(result)


def test_a_maximisation_whose_constraints_contradict_each_other_is_infeasible():
    beyond = cicore.HalfSpace(np.eye(5)[0], np.array([9.0, *5 * [-9.0]]))
    problem = cicore.CISinrMax(LINK, SYMBOLS, order=8, budget=4.0, subject_to=[beyond])
    x = list(exact(problem.replace(subject_to=())))
    assert [score(problem, [first, *x[1:]]).outcome[0] for first in (x[0], None)] == ["missed-infeasible", "infeasible"]


def test_answers_of_strict_phase_are_optimal_with_strict():
    problem = setting(6, 4, 10.0, 0)
    result = score(problem, answers(GALLERY["strict_phase"], problem))
    assert (changes(result), result.diagnoses) == ([{"strict": True}], [])
    result = score(problem.replace(strict=True), answers(radar_free.right, problem))
    assert (changes(result), "misses its ray" in str(result)) == ([{"strict": False}], True)


def test_a_frame_that_is_scaled_to_one_budget_is_optimal_with_block():
    least = setting(6, 4, 10.0, 0)
    x = answers(radar_free.right, least)
    x *= math.sqrt(5.0 * 16) / np.linalg.norm(x)
    result = score(cicore.CISinrMax(least.link, least.symbols, order=4, budget=5.0), x)
    assert (changes(result), result.diagnoses) == ([{"block": True}], [])


def test_users_of_different_orders_are_told_each_ones_order():
    result = score(PLAIN.replace(symbols=MIXED), exact(OWN["orders"]))
    assert ("With order=[4, 4, 2], the answers pass." in str(result), result.diagnoses) == (True, [])


def test_an_answer_that_beats_its_bound_passes_with_a_note():
    """The null needs x = (1, −10⁵). With 1% less power the radar hears 0.005, which is 5e-5 of its noise's root."""
    link = cicore.Link([[1], [0]], G=[[1], [1e-5]], radar_noise=1e4)
    problem = cicore.CIPowerMin(link, [1], order=4, sinr=1.0, inr=0.0)
    results = [score(problem, [1, -1e5 * share]) for share in (1, 0.995)]
    assert [(result.passed, result.as_dict()["beat_the_bound"]) for result in results] == [(True, 0), (True, 1)]
    assert "ill-conditioned" in str(results[1])


ONE_BIT = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / math.sqrt(10)
LARGEST = cicore.CISinrMax(cicore.rayleigh(5, 2, batch=6, seed=1), SYMBOLS[:, :2], order=8, budget=1.0)


def best_of(alphabet):
    """Each problem's true optimum and its γ, by trying every word."""
    words = np.array(list(itertools.product(alphabet, repeat=5)))
    z = words @ LARGEST.link.H / LARGEST.symbols[:, None]
    reach = np.min(z.real - np.abs(z.imag) / np.tan(np.pi / 8), -1)
    return words[reach.argmax(-1)], np.maximum(reach.max(-1), 0) ** 2


def hull_bound(H, symbols, alphabet):
    """The largest γ when each entry is a mean of the alphabet's points, as a linear program in the weights and t."""
    A, b = radar_free.half_planes(H, symbols, np.pi / 8, np.ones(2))
    mean, sums = np.kron(np.eye(5), alphabet), np.kron(np.eye(5), np.ones(len(alphabet)))
    served = np.column_stack([-A @ np.vstack([mean.real, mean.imag]), b])
    cost = -np.eye(served.shape[1])[-1]
    return linprog(cost, served, np.zeros(4), np.column_stack([sums, np.zeros(5)]), np.ones(5)).fun ** 2


@pytest.mark.parametrize("alphabet", [ONE_BIT, [-0.4, 0.4], [0, 0.4, 0.4j], 0.4 * np.exp(0.4j * np.pi * np.arange(5))])
def test_the_gap_of_an_alphabet_is_to_its_convex_hull(alphabet):
    x, gamma = best_of(alphabet)
    bounds = np.array([hull_bound(*pair, alphabet) for pair in zip(LARGEST.link.H, LARGEST.symbols, strict=True)])
    served = gamma > 0
    assert served.any()
    gaps = score(LARGEST, x, alphabet=alphabet).gap_db
    assert gaps[served] == pytest.approx(10 * np.log10(bounds[served] / gamma[served]), abs=1e-4)


@pytest.mark.parametrize("size", [1e-6, 1.0])
def test_the_hull_of_a_long_one_bit_answer_gives_the_bound_of_a_linear_program(size, monkeypatch):
    link, symbols = cicore.rayleigh(40, 2, seed=2), SYMBOLS[0, :2]
    forced = np.linalg.pinv(link.H.T) @ symbols
    x = (np.sign(forced.real) + 1j * np.sign(forced.imag)) / math.sqrt(10)
    A, b = radar_free.half_planes(link.H, symbols, np.pi / 8, np.ones(2))
    bounds = [(-(0.1**0.5), 0.1**0.5)] * 80 + [(0, None)]
    best = -linprog(-np.eye(81)[-1], np.column_stack([-A, b]), np.zeros(4), bounds=bounds).fun
    reached = np.min(A @ np.concatenate([x.real, x.imag]) / b)
    problem = cicore.CISinrMax(cicore.Link(link.H / size), symbols, order=8, budget=8 * size**2)
    gap = score(problem, size * x, alphabet=size * ONE_BIT).gap_db
    assert gap == pytest.approx(20 * np.log10(best / reached), abs=1e-5)


def test_a_one_bit_precoder_gets_a_tighter_gap_from_its_square_than_from_its_disc():
    x, _ = best_of(ONE_BIT)
    result, disc = score(LARGEST, x, alphabet=ONE_BIT), score(LARGEST, x, modulus=0.2**0.5)
    assert (result.passed, disc.passed, all(disc.gap_db > result.gap_db)) == (True, True, True)
    assert f"worst at most {result.gap_db.max():.4f} dB" in str(result)


def test_the_best_of_all_one_bit_vectors_never_fails_for_its_gap_to_a_relaxation():
    x, _ = best_of(ONE_BIT)
    worst = score(LARGEST, x, alphabet=ONE_BIT).gap_db.max()
    tight, wide = (score(LARGEST, x, alphabet=ONE_BIT, gap_db=worst + more) for more in (-0.01, 0.01))
    assert (tight.verdict, tight.outcomes, wide.verdict) == ("inconclusive", {"passed": 5, "undecided": 1}, "passed")
    assert "may be the best" in " ".join(str(tight).split())
    assert score(LARGEST, [None, *x[1:]], alphabet=ONE_BIT).outcome[0] == "undecided"


@pytest.mark.parametrize(
    ("rule", "words"), [({"modulus": 0.2**0.5}, "modulus of"), ({"alphabet": ONE_BIT}, "alphabet")]
)
def test_one_entry_inside_the_hull_fails_a_non_convex_design(rule, words):
    x = best_of(ONE_BIT)[0]
    x[4, 2] *= 0.999
    result = score(LARGEST, x, **rule)
    assert (list(result.outcome).index("violated"), result.as_dict()["failed"]) == (4, 1)
    assert "in answer 4, transmit antenna 2" in str(result)
    assert (words in str(result), score(LARGEST, x, feasible_only=True).passed) == (True, True)


STRICT, BLOCK = Choices(strict=True, count=3), Choices(block=True, count=3)
SETS = [("CILeastSquares", Choices()), ("SDRSinrMax", Choices()), ("SDRPowerMin", Choices(peak=True, count=3))]
SETS += [(name, choices) for choices in (STRICT, BLOCK) for name in choices.formulations(None)]


@pytest.mark.parametrize("suffix", files.SUFFIXES)
def test_the_vectors_of_the_newer_problems_read_back_and_an_independent_solver_passes_them(suffix, tmp_path):
    cases = [case for pair in SETS for case in cases_for(*pair)[: None if suffix == ".json" else 1]]
    files.write(vectors := tmp_path / f"vectors{suffix}", to_tree(cases))
    for case, original in zip(read_vectors(vectors), cases, strict=True):
        assert_same_inputs(case, original)
    card = scorecard(vectors, save(tmp_path / f"answers{suffix}", [record(case, right) for case in cases]))
    assert set(outcomes(card).values()) == {"passed"}
    if suffix == ".json":
        schema("vectors").validate(json.loads(vectors.read_text()))
        schema("scorecard").validate(card)


def test_a_frame_in_a_table_goes_vector_by_vector(tmp_path):
    case = cases_for("CISinrMax", BLOCK)[0]
    files.write(tmp_path / "vectors.json", to_tree([case]))
    (tmp_path / "answers.csv").write_text(",".join([case.id, *(f"{z:.9f}" for x in right(case.problem) for z in x)]))
    assert outcomes(scorecard(tmp_path / "vectors.json", tmp_path / "answers.csv")) == {case.id: "passed"}


@pytest.mark.parametrize(
    ("name", "choices", "solver", "flag"),
    [
        ("CIPowerMin", STRICT, lambda p: right(p.replace(strict=False)), "without --strict"),
        (
            "CIPowerMin",
            Choices(radar=False, orders=(4,), count=3),
            lambda p: right(p.replace(strict=True)),
            "with --strict",
        ),
        ("CISinrMax", BLOCK, lambda p: exact(p.replace(block=False)), "without --block"),
    ],
)
def test_a_solver_of_another_form_fails_the_vectors_and_is_told_which_to_ask_for(name, choices, solver, flag):
    card = card_of(on_vectors(Implementation(solver), name, Accuracy(), choices=choices), Accuracy())
    assert (card.verdict, card.findings.diagnoses, flag in findings([card])[0]) == ("failed", (), True)
