"""The grades of many answers to one formulation, with their verdict. Every output prints from this."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.findings import Findings
from cicore.conformance.grading.grades import OPEN, RIGHT
from cicore.conformance.grading.statistics import counted, percentile

ENOUGH = 10
"""A pass needs this many right answers, or else right answers to half of the cases."""


def verdict(right: int, failed: int, cases: int) -> str:
    if failed:
        return "failed"
    if not right:
        return "not covered"
    return "inconclusive" if right < ENOUGH and 2 * right < cases else "passed"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report:
    problem: str
    """The name of the formulation."""
    tolerance: float
    optimal_tolerance: float
    """The tolerance, or the default if that is tighter."""
    outcome: Array
    """Of each answer. docs/checking.md says what each word means."""
    gap_db: Array
    """How far each answer is from the optimum, in dB. NaN if it is not feasible."""
    violation: Array
    """The largest relative violation of each answer, as in `Certificate.violation`."""
    worst_violation: float | None
    """Of the answers that are finite numbers."""
    beat_the_bound: int
    """How many answers are feasible, and yet so good that only the tolerance allows it."""
    findings: Findings

    @cached_property
    def outcomes(self) -> dict[str, int]:
        """How many answers have each outcome."""
        return dict(Counter(self.outcome.ravel().tolist()))

    def count(self, *outcomes: str) -> int:
        return sum(self.outcomes.get(outcome, 0) for outcome in outcomes)

    @property
    def cases(self) -> int:
        return self.outcome.size

    @property
    def right(self) -> int:
        """How many answers pass, or rightly say that their problem is infeasible."""
        return self.count(*RIGHT)

    @property
    def failed(self) -> int:
        return self.cases - self.count(*RIGHT, *OPEN)

    @property
    def verdict(self) -> str:
        return verdict(self.right, self.failed, self.cases)

    @property
    def loose(self) -> bool:
        """Whether the tolerance is looser than the default."""
        return self.tolerance > self.optimal_tolerance

    @cached_property
    def gaps(self) -> Array:
        """`gap_db` with inf where an answer has none. It is NaN only for a declined case or a true "infeasible"."""
        return counted(self.outcome, self.gap_db)

    def overall_percentile(self, share: float) -> float | None:
        """Of all the answers' `gaps`. None if no answer has a gap."""
        return None if np.isnan(self.gap_db).all() else float(percentile(self.gaps.ravel(), share))

    @property
    def median_gap_db(self) -> float | None:
        """It counts the failures, so it is inf if half of the answers are not feasible."""
        return self.overall_percentile(50)

    @property
    def worst_gap_db(self) -> float | None:
        """Of the feasible answers."""
        return None if np.isnan(self.gap_db).all() else float(np.nanmax(self.gap_db))

    def but(self, **findings: Any) -> Self:
        """The same report, with some of its findings replaced."""
        return replace(self, findings=replace(self.findings, **findings))

    def as_dict(self) -> dict[str, Any]:
        """The summary as plain data. A measure that does not apply is None."""
        return {
            "problem": self.problem,
            "verdict": self.verdict,
            "tolerance": self.tolerance,
            "optimal_tolerance": self.optimal_tolerance,
            "cases": self.cases,
            "failed": self.failed,
            "median_gap_db": self.median_gap_db,
            "worst_gap_db": self.worst_gap_db,
            "worst_violation": self.worst_violation,
            "beat_the_bound": self.beat_the_bound,
            **self.findings.as_dict(),
        }
