"""Whatever its options, a problem has one value: by any method or solver, in a batch, and in any units."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.options import CI, EVERY, SDR, varied
from verification.oracles.members import CONSTRAINTS, LINK, PROBLEM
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

pytestmark = ABSENT_RADAR


def assert_value(solution, value, within=CLOSE):
    """Another solver's value, which is not finite if it finds no answer."""
    problem = solution.problem
    other = math.inf if not math.isfinite(value) else -value if problem.objective == "sinr" else value
    assert max(excess(problem, cost(solution), other), excess(problem, other, cost(solution))) <= within, value


@plenty
@pytest.mark.covers("feasible", "infeasible", "strict", "orders", "block", "active Ball")
@given(varied(tuple(kind for kind in EVERY if kind is not cicore.SDRSinrMax), (*WELL_POSED, "badly-scaled")))
def test_cvxpy_finds_the_same_value(problem):
    count_options(solution := solved(problem))
    value = cicore.to_cvxpy(problem).solve(solver="CLARABEL")
    assert_value(solution, value**2 if problem.maximised else value)  # the model maximises √γ


@plenty
@pytest.mark.covers("feasible", "infeasible", "strict", "orders", "block", "active Ball")
@given(varied(EVERY, ORDINARY))
def test_conic_and_auto_agree_and_so_does_the_problems_program(problem):
    count_options(solution := solved(problem))
    assert_same(solution, solved(problem, "conic"))
    assert_value(solution, solved(problem.program()).value)


def rebuilt(problem, change):
    """The same kind of problem, with each array replaced by change(owner, name, array, its own number of axes)."""

    def parts(owner, axes):
        given = {name: getattr(owner, name, None) for name in axes}
        kind = type(owner).__name__
        return {name: change(kind, name, part, axes[name]) for name, part in given.items() if part is not None}

    given = problem.arguments
    changed = {name: part for name, part in parts(problem, PROBLEM | {"budget": 0}).items() if name in given}
    if "errors" in given:
        changed["errors"] = cicore.ErrorBounds(**parts(problem.errors, dict.fromkeys("hgf", 1)))
    if "subject_to" in given:
        changed["subject_to"] = [type(c)(**parts(c, CONSTRAINTS[type(c).__name__])) for c in problem.subject_to]
    return problem.replace(link=cicore.Link(**parts(problem.link, LINK)), **changed)


@plenty
@pytest.mark.covers("feasible", "infeasible", "block", "subject_to")
@given(varied(EVERY, WELL_POSED), generators)
def test_a_batch_along_any_arguments_gives_what_one_problem_at_a_time_does(problem, rng):
    block, factors = "block" in problem.arguments, {("Link", "H"): np.array([1.0, 1.0, 0.95])}

    def member(index):
        def change(owner, name, part, axes):
            if name == "symbols" or np.ndim(part) < axes:
                return part
            if (owner, name) not in factors:
                factors[owner, name] = rng.uniform(0.9, 1.1, 3) if rng.random() < 0.4 else None
            if (each := factors[owner, name]) is None:
                return part
            own = axes + block  # the frame's axis comes after the batch's
            return part * (each.reshape(3, *[1] * own) if index is None else each[index])

        return change

    together = solved(rebuilt(problem, member(None)))
    assert together.answer.shape == (3, *problem.answer_shape)
    for index in (0, 2):
        count_options(alone := solved(rebuilt(problem, member(index))))
        assert together.status[index] == alone.status
        assert_same(alone, together[index])
        assert_status_is_true(together[index])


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
