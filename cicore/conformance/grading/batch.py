"""Grading any number of sets of answers to one batch of problems, which is solved once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from cicore.arrays import Array
from cicore.conformance.grading.answers import shaped, stated
from cicore.conformance.grading.demands import Demands
from cicore.conformance.grading.grades import Grades, grade
from cicore.conformance.grading.points import answer_axes, in_beams, label, norm, times
from cicore.conformance.grading.projection import nearest
from cicore.conformance.grading.references import behind, solved_batch
from cicore.conformance.grading.rescaling import best_factors
from cicore.conformance.grading.rules import Rules
from cicore.conformance.grading.wording import breach
from cicore.errors import InputError
from cicore.exchange.cases import Case
from cicore.exchange.results import measured
from cicore.model.solvable import Solvable, solvable


@dataclass(frozen=True, eq=False)
class Graded:
    """One set of answers, and what was done to it."""

    points: Array
    """As they were judged."""
    claims: Array | None
    grades: Grades
    scale: Array | None
    """Each answer's factor. NaN where none mends it."""
    distance: Array | None
    """From each answer to the nearest feasible point, over the answer's norm. NaN where there is none."""


class Grader:
    """A batch of problems, and the rules by which answers to it are judged."""

    def __init__(self, problem: Solvable, rules: Rules) -> None:
        self.problem, self.rules = solvable(problem), rules
        if 0 in problem.batch_shape:
            raise InputError(
                f"problem: got the empty batch {problem.batch_shape}, expected at least one problem to judge"
            )
        if rules.project is not None and in_beams(problem):
            raise InputError(
                "project: the beamformers that meet SINR targets are no convex set, so their nearest point cannot be "
                "found; use rescale"
            )
        self.demands = Demands.checked(problem, rules) if rules.relaxed else None
        self.tol = rules.accuracy.tol(problem)
        self.strict_tol = rules.accuracy.strict(problem).tol(problem)

    @classmethod
    def of(cls, case: Case, rules: Rules) -> Self:
        """For a problem whose reference is already known."""
        assert isinstance(case.problem, Solvable)
        grader = cls(case.problem, rules)
        grader.case = case
        return grader

    @cached_property
    def case(self) -> Case:
        """The reference."""
        return solved_batch(self.problem) if self.demands is None else self.demands.reference()

    def grade(self, answers: Any, values: Any = None) -> Graded:
        problem, rules = self.problem, self.rules
        points, declared = shaped(problem, answers)
        if values is not None and rules.moves:
            moved = "rescale" if rules.rescale else "project"
            raise InputError(f"values: they are those of the answers before `{moved}`, so leave one of them out")
        claims = None if values is None else stated(problem, values, declared.shape)

        scale, distance, barred = None, None, np.zeros((), bool)
        if rules.rescale:
            scale = best_factors(self.case, points, self.strict_tol, self.tol)
            points = times(problem, points, np.nan_to_num(scale, nan=1.0))
        if rules.project is not None:
            points, distance = self._projected(points, rules.project)
            barred = ~(distance <= rules.project)
        off = 0.0 if self.demands is None else self.demands.violation(points)
        grades = grade(self.case, points, rules.accuracy, claims=claims, declared=declared, off=off, barred=barred)
        return Graded(points, claims, grades, scale, distance)

    def _projected(self, points: Array, limit: float) -> tuple[Array, Array]:
        """The points, of which those that need move no more than `limit` have moved, and how far each must."""
        problem = self.problem
        feasible = measured(problem, points, self.strict_tol).feasible
        finite = np.isfinite(norm(problem, points))
        broken = np.asarray(finite & ~feasible & ~np.asarray(self.case.infeasible))
        targets = np.where(np.expand_dims(feasible, answer_axes(problem)), points, np.nan)
        if broken.any():
            targets[broken] = nearest(behind(self.case, broken), points[broken])
        with np.errstate(all="ignore"):
            distance = np.where(feasible, 0.0, norm(problem, targets - points) / norm(problem, points))
        return np.where(np.expand_dims(distance <= limit, answer_axes(problem)), targets, points), distance

    def worst_constraint(self, graded: Graded) -> str | None:
        """The largest violation among all the answers, in words. None if they are all feasible."""
        grades, finite = graded.grades, np.isfinite(graded.points).all(answer_axes(self.problem))
        broken = np.where(finite & (grades.violation > self.strict_tol), grades.violation, -1.0)
        if broken.max() < 0:
            return None
        place = tuple(np.argwhere(broken == broken.max())[0].tolist())
        if self.demands is not None and self.demands.violation(graded.points)[place] > self.strict_tol:
            return f"in answer {label(place)}, {self.demands.breach(graded.points, place)}"
        return f"in answer {label(place)}, {breach(grades.certificate[place] if place else grades.certificate)}"
