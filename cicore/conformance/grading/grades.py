"""The one grader. `score`, `cicore certify`, `cicore check` and `pytest --implementation` all take its word.

The checker measures an answer. The reference then brackets the optimum, between its bound and the value of its point.
An answer passes if it is near enough to that bound, and is suboptimal if it is too far from that value.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from cicore.api.batching import gather, run_length
from cicore.arrays import Array
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.points import answer_axes
from cicore.exchange.cases import Case
from cicore.exchange.results import measured
from cicore.model.solution import Certificate
from cicore.model.solvable import Run, Solvable
from cicore.reference.tolerances import BEATEN

RIGHT = ("passed", "infeasible")
"""A right point, and a true claim that there is none."""
OPEN = ("undecided", "not-covered")
"""The outcomes that are neither right nor failures."""
WRONG = ("suboptimal", "violated", "missed-infeasible", "wrong-value")
"""The failures whose numbers are usable."""
FILE_FAULTS = ("missing", "duplicate", "misshapen", "unreadable")
"""The failures that say nothing about the solver's numbers."""

STATED = 3
"""A stated value may be off by this many tolerances: they are on amplitudes, and it is a square."""


@dataclass(frozen=True, eq=False)
class Grades:
    """What the grader found. Each array has an entry for each answer."""

    _tests: dict[str, Array]
    """An answer's outcome is the first of these that holds."""
    feasible: Array
    """At the tolerance that was asked for."""
    strictly_feasible: Array
    """At the default tolerance too."""
    optimal: Array
    """Strictly feasible, and within that tolerance of the optimum."""
    beaten: Array
    """Strictly feasible, and yet better than the bound."""
    violation: Array
    gap_db: Array
    """How far a feasible answer is from the bound. NaN for any other."""
    miss: Array
    """The least tolerance at which the point passes, or inf."""
    certificate: Certificate

    @cached_property
    def outcome(self) -> Array:
        first = np.select(list(self._tests.values()), list(range(len(self._tests))), -1)
        return np.asarray(np.array([*self._tests, "undecided"])[first])

    @property
    def passed(self) -> Array:
        """Whether there is a point, and it passes."""
        return self._tests["passed"]


def grade(
    case: Case,
    points: Array,
    accuracy: Accuracy,
    *,
    claims: Any = None,
    declared: Any = np.False_,
    off: Any = 0.0,
    barred: Any = np.False_,
) -> Grades:
    """Grade points, whose leading axes broadcast with those of the case.

    Args:
        case, points, accuracy: the problem with its reference, the answers, and what is asked of them.
        claims: the values that the points are said to reach.
        declared: where the problem is said to be infeasible. The point is NaN there.
        off: a further violation, of something that the problem does not state.
        barred: where the point must not count as feasible, whatever its violation.
    """
    problem = case.problem
    assert isinstance(problem, Solvable)
    tol, strict_tol = accuracy.tol(problem), accuracy.strict(problem).tol(problem)
    certificate = measured(problem, points, tol)
    value, violation = certificate.value, np.maximum(certificate.violation, off)
    feasible = (violation <= tol) & ~barred
    strictly_feasible = feasible & (violation <= strict_tol)

    impossible = np.asarray(case.infeasible)
    most, least = _excesses(case, value)
    # The bracket of a certified optimum is narrow, and an answer is not blamed for its width.
    excess = np.where(_certified(case), least, most)
    allowed = accuracy.gap_db or 0.0
    unforgiven = np.where(_decibels(problem, excess) <= allowed, 0.0, excess)
    too_far = (least > tol) & (_decibels(problem, least) > allowed)
    misstated = misstatement(problem, claims, value)
    miss = np.fmin(np.maximum(np.maximum(violation, unforgiven), misstated), np.inf)  # NaN becomes inf

    tests = {
        "infeasible": impossible & np.isnan(points).all(answer_axes(problem)),
        "false-infeasible": declared & np.isfinite(case.value),
        "undecided": declared,
        "not-finite": ~np.isfinite(points).all(answer_axes(problem)),
        "missed-infeasible": ~feasible & impossible,
        "violated": ~feasible,
        "suboptimal": too_far,
        "wrong-value": ~(misstated <= tol),
        "passed": feasible & (miss <= tol),
    }
    return Grades(
        {name: np.broadcast_to(holds, feasible.shape) for name, holds in tests.items()},
        feasible=np.asarray(feasible),
        strictly_feasible=np.asarray(strictly_feasible),
        optimal=np.asarray(strictly_feasible & (excess <= strict_tol)),
        beaten=np.asarray(strictly_feasible & (most < BEATEN)),
        violation=np.asarray(violation),
        gap_db=np.where(feasible, _decibels(problem, most), np.nan),
        miss=np.asarray(miss),
        certificate=certificate,
    )


def misstatement(problem: Solvable, claims: Any, values: Any) -> Array:
    """The least tolerance at which each claim is its value."""
    if claims is None:
        return np.zeros(())
    with np.errstate(all="ignore"):
        return np.asarray(np.abs(claims - values) / (STATED * _unit(problem, np.abs(values))))


def _excesses(case: Case, values: Any) -> tuple[Array, Array]:
    """The most and the least by which each value is worse than the optimum, as a share of it.

    The least is NaN where the reference has no point. A problem with no optimum is bettered by any value: a tolerance
    can be so loose that it is feasible within it.
    """
    problem = case.problem
    assert isinstance(problem, Solvable)
    sense = -1 if problem.maximised else 1
    with np.errstate(all="ignore"):
        most = np.fmin(sense * (values - case.bound) / _unit(problem, case.bound), np.inf)
        least = np.minimum(sense * (values - case.value) / _unit(problem, case.value), most)
    return np.where(case.infeasible, -np.inf, most), np.where(case.infeasible, -np.inf, least)


def _certified(case: Case) -> Array:
    """Where the reference's own point is optimal."""
    problem = case.problem
    assert isinstance(problem, Solvable)
    with np.errstate(all="ignore"):
        width = np.abs(case.value - case.bound) / _unit(problem, np.maximum(case.value, case.bound))
    return np.asarray(width <= problem.default_tol)


def _decibels(problem: Solvable, excess: Array) -> Array:
    """An excess in dB, which is never below 0. A γ of 0 falls short by inf."""
    excess = np.maximum(excess, 0.0)
    with np.errstate(all="ignore"):
        logarithm = -np.log1p(-np.minimum(excess, 1.0)) if problem.maximised else np.log1p(excess)
    return np.asarray(10 / math.log(10) * logarithm + 0.0)  # adding 0 turns −0 into 0


_FLOORS: WeakKeyDictionary[Solvable, Array] = WeakKeyDictionary()


def _unit(problem: Solvable, values: Any) -> Array:
    """What differences from these values of the objective are a share of. It has a floor, since they may be 0."""

    def work(start: int, stop: int) -> dict[str, Array]:
        program = Run(problem, problem.batch_shape, range(start, stop)).program
        return {"floor": program.over_frame(np.mean, program.floor).ravel()}

    if problem not in _FLOORS:
        floors = gather(work, math.prod(problem.batch_shape), run_length(problem))["floor"]
        _FLOORS[problem] = np.maximum(floors.reshape(problem.batch_shape), np.finfo(float).tiny)
    return np.asarray(np.maximum(values, _FLOORS[problem]))
