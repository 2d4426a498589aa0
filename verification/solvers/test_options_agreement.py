"""Whatever its options, a problem has one value: by any method or solver, in a batch, and in any units."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.options import CI, EVERY, SDR, varied
from verification.strategies import ORDINARY, WELL_POSED, gaussian, generators, plenty
from verification.support.any_options import (
    ABSENT_RADAR,
    CLOSE,
    assert_same,
    assert_status_is_true,
    cost,
    count_options,
    excess,
    power_scale,
    solved,
)
from verification.support.arguments import rebuilt

pytestmark = ABSENT_RADAR


def assert_value(solution, value, within=CLOSE):
    """Another solver's value, which is not finite if it finds no answer."""
    problem = solution.problem
    other = math.inf if not math.isfinite(value) else -value if problem.objective == "sinr" else value
    assert max(excess(problem, cost(solution), other), excess(problem, other, cost(solution))) <= within, value


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # of 1e-11, which is more than is needed
@plenty
@pytest.mark.covers("feasible", "infeasible", "strict", "orders", "block", "active Ball")
@given(varied(tuple(kind for kind in EVERY if kind is not cicore.SDRSinrMax), (*WELL_POSED, "badly-scaled")))
def test_cvxpy_finds_the_same_value(problem):
    count_options(solution := solved(problem))
    accuracy = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-11)  # its default can miss by 4e-5
    value = cicore.to_cvxpy(problem).solve(solver="CLARABEL", **accuracy)
    assert_value(solution, value**2 if problem.maximised else value)  # the model maximises √γ


@plenty
@pytest.mark.covers("feasible", "infeasible", "strict", "orders", "block", "active Ball")
@given(varied(EVERY, ORDINARY))
def test_conic_and_auto_agree_and_so_does_the_problems_program(problem):
    count_options(solution := solved(problem))
    assert_same(solution, solved(problem, "conic"))
    assert_value(solution, solved(problem.program()).value)


@plenty
@pytest.mark.covers("feasible", "infeasible", "strict", "block", "active Ball", "active HalfSpace", "active Equal")
@given(varied(EVERY, WELL_POSED), st.sampled_from([1e-3, 1e9, 1e-12]), st.sampled_from([1.0, 1e-7, 1e5]))
def test_no_answer_depends_on_units(problem, power, rows):
    """Channels of 1e-6, any unit of power, and any unit for the rows of a constraint or of the objective."""
    gain, amplitude = 1e-6, math.sqrt(power)
    scales = dict.fromkeys("HGFhgf", gain) | dict.fromkeys(("budget", "peak", "radar_power"), power)
    scales |= dict.fromkeys(("user_noise", "radar_noise"), power * gain**2) | dict.fromkeys("Aa", rows)
    scales |= dict.fromkeys(("radius", "center", "b", "target"), amplitude * rows)
    count_options(solution := solved(problem))
    other = solved(rebuilt(spelled_out(problem), lambda owner, name, part, axes: part * scales.get(name, 1)))
    assert_status_is_true(other)
    unit = {"power": power, "interference": power * gain**2, "distance": power * rows**2, "sinr": 1.0}
    assert_value(solution, other.value / unit[problem.objective])


def spelled_out(problem):
    """With the identity written in wherever it is meant."""
    eye = np.eye(problem.link.N)
    limits = [
        cicore.Ball(c.radius, c.center, eye) if isinstance(c, cicore.Ball) and c.A is None else c
        for c in problem.subject_to
    ]
    matrix = {"A": eye} if problem.objective == "distance" and "A" not in problem.arguments else {}
    return problem.replace(subject_to=limits, **matrix)


def contradictions(rng, N, size):
    """Lists of constraints that no x of about this size meets together, though some x meets each."""
    a, center, A = gaussian(rng, N), size * gaussian(rng, N), gaussian(rng, 1, N)
    radius, reach = 0.4 * np.linalg.norm(center), size * np.linalg.norm(a)
    return [
        [cicore.HalfSpace(a, reach), cicore.HalfSpace(-2 * a, -reach)],
        [cicore.Ball(radius, center), cicore.Ball(radius, -center)],
        [cicore.Equal(A, size), cicore.Equal(1j * A, size)],
        [cicore.Ball(size), cicore.HalfSpace(a, 1.01 * reach)],
        [cicore.Ball(0.0, center), cicore.Equal(A, 1.1 * A @ center)],
        [cicore.Equal(a[None], 1j * size), cicore.HalfSpace(a, 0.1 * size)],
    ]


@plenty
@pytest.mark.covers("block", "strict")
@given(varied(CI, (*WELL_POSED, "badly-scaled"), without="subject_to"), generators, st.sampled_from(["auto", "conic"]))
def test_constraints_that_contradict_each_other_end_infeasible(problem, rng, method):
    lists = contradictions(rng, problem.link.N, math.sqrt(power_scale(problem)))
    count_options(solution := solved(problem.replace(subject_to=lists[rng.integers(len(lists))]), method))
    assert solution.infeasible
    assert_status_is_true(solution)


@given(varied(SDR[1:], WELL_POSED), st.sampled_from([0.99, 1e-3, 0.0]))
def test_a_ball_that_is_too_small_for_the_neediest_user_ends_infeasible(problem, share):
    solution = solved(problem.replace(subject_to=[cicore.Ball(share * math.sqrt(power_scale(problem)))]))
    assert solution.infeasible
    assert_status_is_true(solution)
