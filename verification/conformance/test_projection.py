"""`project` moves each answer to the nearest feasible point, which here has a formula, and says how far that is."""

import json
import math

import numpy as np
import pytest

import cicore
from cicore.conformance import score
from verification.conformance.answering import run
from verification.conformance.batches import orthogonal

NOISE = cicore.rayleigh(4, 12, seed=3).H.T
SYMBOLS = cicore.random_symbols(4, (12, 3), seed=0)
LIMITED = cicore.CIPowerMin(cicore.Link(np.eye(4)[:, :3], np.eye(4)[:, 3:]), SYMBOLS, order=4, sinr=4.0, inr=0.01)
"""Each user hears one antenna, and the radar hears the fourth."""
ROUGH = np.column_stack([2 * SYMBOLS + 0.1 * NOISE[:, :3], 0.2 * np.exp(1j * np.angle(NOISE[:, 3]))])
"""It is short at some users and too loud at the radar, so that no factor mends it."""


def in_quadrants(y, symbols, threshold):
    """The nearest point of each QPSK region, which is a quadrant."""
    turn = np.exp(0.25j * np.pi) / symbols
    corner = threshold / math.sqrt(2)
    return (np.maximum((y * turn).real, corner) + 1j * np.maximum((y * turn).imag, corner)) / turn


def moved(before, after, axes=-1):
    return np.linalg.norm(after - before, axis=axes) / np.linalg.norm(before, axis=axes)


NEAREST = np.column_stack([in_quadrants(ROUGH[:, :3], SYMBOLS, 2.0), ROUGH[:, 3] / 2])


@pytest.mark.parametrize("size", [1e-7, 1.0, 1e7])
@pytest.mark.parametrize("stated", [lambda problem: problem, lambda problem: problem.program()])
def test_an_answer_is_graded_at_its_nearest_feasible_point_in_any_unit(stated, size):
    link = LIMITED.link
    problem = stated(LIMITED.replace(link=cicore.Link(link.H / size, link.G / size)))
    result = score(problem, size * ROUGH, project=0.2, feasible_only=True)
    assert result.passed
    assert result.points / size == pytest.approx(NEAREST, abs=1e-4)
    assert result.distance == pytest.approx(moved(ROUGH, NEAREST), rel=1e-5)
    assert result.gap_db == pytest.approx(10 * np.log10(np.sum(np.abs(NEAREST) ** 2, -1) / 12), abs=1e-4)


@pytest.mark.parametrize("tolerance", [None, 0.5])
def test_an_answer_that_would_have_to_move_too_far_never_passes(tolerance):
    distances = moved(ROUGH, NEAREST)
    limit = float(np.median(distances))
    result = score(LIMITED, ROUGH, tolerance, project=limit, feasible_only=True)
    assert list(result.outcome) == ["violated" if far else "passed" for far in distances > limit]
    assert np.array_equal(result.points[distances > limit], ROUGH[distances > limit])
    assert list(np.isnan(result.gap_db)) == list(distances > limit)
    assert (result.as_dict()["too_far"], "6 would have to move more than" in str(result)) == (6, True)


@pytest.mark.parametrize("size", [0.0, 1e-3])
def test_projection_does_not_solve_the_problem_for_a_silent_precoder(size):
    """The feasible point that is nearest to 0 is the optimum."""
    result = score(LIMITED, size * ROUGH, project=0.99)
    assert (set(result.outcome), result.as_dict()["optimal"]) == ({"violated"}, 0)


def test_the_distance_stands_beside_the_gap_in_the_summary_and_the_table():
    result, distances = score(LIMITED, ROUGH, project=0.2), moved(ROUGH, NEAREST)
    assert f"median {100 * np.median(distances):.3g}%, worst {100 * distances.max():.3g}%" in str(result)
    assert result.table()["distance"] == pytest.approx(distances, rel=1e-5)
    assert result.as_dict()["worst_distance"] == pytest.approx(distances.max(), rel=1e-5)


def test_only_a_finite_and_broken_answer_to_a_feasible_problem_is_moved():
    problem, x = orthogonal((4,), inr=np.array([[1.0], [9.0], [9.0], [9.0]]))
    result = score(problem, x * np.array([[1.0], [1.1], [math.nan], [0.99]]), project=0.1)
    assert list(result.outcome) == ["missed-infeasible", "suboptimal", "not-finite", "passed"]
    assert result.distance == pytest.approx([math.nan, 0.0, math.nan, 1 / 99], rel=1e-5, nan_ok=True)


def test_where_the_sinr_is_maximised_an_answer_over_its_budget_moves_onto_it():
    problem = cicore.CISinrMax(cicore.Link(np.eye(3)), SYMBOLS, order=4, budget=3.0)
    result = score(problem, 1.02 * SYMBOLS, project=0.05)
    assert (result.passed, result.distance) == (True, pytest.approx(np.full(12, 0.02 / 1.02), rel=1e-4))


@pytest.mark.parametrize("block", [False, True])
def test_where_the_sinr_is_maximised_inner_qam_points_find_their_own_level(block):
    """Each user must hear t times its symbol exactly, so the feasible set is a segment."""
    symbols = np.array([[1 + 1j, 1 - 1j, -1 + 1j], [-1 - 1j, 1 + 1j, 1 - 1j]]) / math.sqrt(10)
    problem = cicore.CISinrMax(cicore.Link(np.eye(3)), symbols, constellation=cicore.qam(16), budget=6.0, block=block)
    x, axes = 2 * symbols + 0.02 * NOISE[:2, :3], (0, 1) if block else 1
    level = np.sum((symbols.conj() * x).real, axes, keepdims=True) / np.sum(np.abs(symbols) ** 2, axes, keepdims=True)
    result = score(problem, x, project=0.1, feasible_only=True)
    assert (result.passed, result.points) == (True, pytest.approx(level * symbols, abs=3e-4))


def test_a_program_for_which_silence_is_feasible_does_not_move_it():
    result = score(cicore.Program(1, [cicore.Constraints("cap", delta=1, d=1)]), [0.0], project=0.1)
    assert (result.passed, result.distance) == (True, 0)


def test_a_symbol_on_the_wrong_side_is_projected_at_the_level_that_asks_least():
    problem = cicore.CISinrMax(cicore.Link(np.eye(2)), [1, 1], constellation=[-1, 1], budget=9.0)
    assert score(problem, [-0.1, 2.0], project=0.1, feasible_only=True).points == pytest.approx([0, 2], abs=1e-4)


def test_with_rescale_only_the_answers_that_no_factor_mends_are_moved():
    x = np.stack([NEAREST[0] / 7, ROUGH[1]])
    result = score(LIMITED[:2], x, rescale=True, project=0.2, feasible_only=True)
    assert result.distance == pytest.approx([0.0, moved(ROUGH[1], NEAREST[1])], rel=1e-5)
    assert (result.passed, list(np.isnan(result.scale))) == (True, [False, True])


@pytest.mark.parametrize("rescale", [False, True])
def test_projection_is_suggested_where_no_factor_mends_the_answers_with_a_limit_that_does(rescale):
    limit = score(LIMITED, ROUGH, rescale=rescale).as_dict()["projection"]["changes"]["project"]
    assert f"With project={limit:g}, 12 of 12 are feasible." in str(score(LIMITED, ROUGH, rescale=rescale))
    assert limit / 2 <= moved(ROUGH, NEAREST).max() < limit
    assert "project" not in str(score(LIMITED, -ROUGH, rescale=rescale))


def test_the_flags_project_and_power_do_what_the_arguments_do(tmp_path):
    np.savez(tmp_path / "mine.npz", H=LIMITED.link.H, G=LIMITED.link.G, symbols=SYMBOLS, x=ROUGH)
    command = ("certify", tmp_path / "mine.npz", "--order", 4, "--sinr", 4, "--inr", 0.01, "--axes", "H=NK")
    assert "With --project 0.0" in run(*command)[1]
    status, out, _ = run(*command, "--project", 0.2, "--feasible-only", "--json")
    assert (status, json.loads(out)["median_distance"]) == (
        0,
        pytest.approx(np.median(moved(ROUGH, NEAREST)), rel=1e-5),
    )
    np.savez(tmp_path / "mine.npz", H=LIMITED.link.H, G=LIMITED.link.G, symbols=SYMBOLS, x=3 * SYMBOLS @ np.eye(3, 4))
    assert [run(*command, "--power", power)[0] for power in (27, 28)] == [0, 1]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"project": 5}, "between 0 and 1"),
        ({"project": True}, "between 0 and 1"),
        ({"project": 0.0}, "between 0 and 1"),
        ({"project": 0.1, "power": 1.0}, "not convex"),
        ({"project": 0.1, "modulus": 1.0}, "not convex"),
        ({"project": 0.1, "values": np.ones(12)}, "before `project`"),
    ],
)
def test_a_projection_that_makes_no_sense_is_refused_with_the_cause(rules, words):
    with pytest.raises(cicore.InputError, match=words):
        score(LIMITED, ROUGH, **rules)


def test_beamformers_are_not_projected():
    with pytest.raises(cicore.InputError, match="use rescale"):
        score(cicore.SDRPowerMin(cicore.Link(np.eye(2)), sinr=1.0), np.eye(2), project=0.1)
