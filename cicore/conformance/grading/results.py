"""One answer to one case: its grade, and a sentence that says why."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.grades import OPEN, RIGHT, Grades, grade
from cicore.conformance.grading.wording import breach
from cicore.exchange.cases import Answer, Case, Question, RadarProblem, maximised
from cicore.model.solution import BEATEN_NOTE

_QUANTITIES = {"sinr": "γ", "distance": "squared distance", "mse": "squared error"}


@dataclass(frozen=True, eq=False)
class Result:
    case: Case
    answer: Answer
    outcome: str
    message: str = ""
    violation: float = math.nan
    gap_db: float = math.nan
    """How far a feasible answer is from the optimum, or a radar's number from the right one."""
    grades: Grades | None = None
    """All that the grader found, if the answer is a precoder."""

    @property
    def parts(self) -> tuple[Any, Array]:
        """The problem and the point, of an answer that has one."""
        assert self.answer.point is not None
        return self.case.problem, self.answer.point

    @property
    def passed(self) -> bool:
        return self.outcome in RIGHT

    @property
    def failed(self) -> bool:
        return self.outcome not in RIGHT + OPEN


def judge(case: Case, answer: Answer, accuracy: Accuracy) -> Result:
    problem, declared = case.problem, answer.kind == "infeasible"
    if answer.point is None and not declared:
        return Result(case, answer, answer.kind, answer.detail)
    if isinstance(problem, RadarProblem):
        return _number(case, answer, accuracy)
    point = np.full(problem.answer_shape, np.nan) if answer.point is None else answer.point
    found = grade(case, point, accuracy, claims=answer.claim, declared=np.bool_(declared))
    outcome = str(found.outcome)
    if declared:
        return Result(case, answer, outcome, _not_infeasible(case) if outcome == "false-infeasible" else "")
    return Result(
        case, answer, outcome, _message(case, answer, found), float(found.violation), float(found.gap_db), found
    )


def _quantity(problem: Question) -> str:
    objective = getattr(problem, "objective", "value")
    return _QUANTITIES.get(objective, objective)


def _not_infeasible(case: Case) -> str:
    return f"called infeasible, but it has an answer of {_quantity(case.problem)} {case.value:.6g}"


def _message(case: Case, answer: Answer, found: Grades) -> str:
    value = found.certificate.value
    match str(found.outcome):
        case "wrong-value":
            return f"x is right, but it reaches γ = {value:.6g}, and the value given is {answer.claim:.6g}"
        case "suboptimal":
            best, sign = ("largest", "-") if maximised(case.problem) else ("least", "+")
            values = f"its {_quantity(case.problem)} is {value:.6g} and the {best} is {case.value:.6g}"
            size = f" ({sign}{found.gap_db:.3g} dB)" if np.isfinite(found.gap_db) else ""
            return f"feasible, but {values}{size}"
        case "missed-infeasible":
            return f"the problem is certified infeasible, yet a point came back: {breach(found.certificate)}"
        case "violated":
            return breach(found.certificate)
    return BEATEN_NOTE if found.beaten else ""


def _number(case: Case, answer: Answer, accuracy: Accuracy) -> Result:
    """A radar's formula has one right number, and no constraints."""
    if answer.point is None:
        return Result(case, answer, "false-infeasible", _not_infeasible(case))
    got = complex(answer.point)
    ratio = got / case.value
    error = math.hypot(ratio.real - 1, ratio.imag)
    gap = abs(10 * math.log10(ratio.real)) if ratio.real > 0 else math.inf
    tol = accuracy.tol(case.problem)
    if error <= tol or (abs(ratio.imag) <= tol and gap <= (accuracy.gap_db or -1)):
        return Result(case, answer, "passed", gap_db=gap)
    message = f"got {got if got.imag else got.real:.6g}, expected {case.value:.6g}"
    return Result(case, answer, "wrong-value", message, gap_db=gap)
