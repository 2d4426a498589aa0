"""The report on one formulation's test cases, which `cicore check` and the pytest plugin print."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cicore.conformance.cases.choices import covering
from cicore.conformance.diagnosis.findings import Findings, Uncaught
from cicore.conformance.diagnosis.matching import diagnose
from cicore.conformance.diagnosis.nearness import near_misses
from cicore.conformance.diagnosis.neighbours import other_form
from cicore.conformance.diagnosis.uncaught import uncaught
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.grades import FILE_FAULTS, WRONG
from cicore.conformance.grading.results import Result
from cicore.conformance.reports.report import Report
from cicore.exchange.cases import formulation
from cicore.model.problems import Problem

_ONLY_IN_A_SCORE = ("neighbours", "rescaling", "projection")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scorecard(Report):
    only_extreme_failed: bool
    """Some cases pass, and all that fail are at link-budget scale."""
    optimal_with: dict[str, bool] | None
    """If the answers are optimal once strict or block is switched, that setting."""
    suggestion: str | None
    """If some cases were declined, the flags that make cases like the others."""

    def as_dict(self) -> dict[str, Any]:
        shared = {key: value for key, value in super().as_dict().items() if key not in _ONLY_IN_A_SCORE}
        return shared | {
            "passed": self.right,
            "not_covered": self.count("not-covered"),
            "only_extreme_failed": self.only_extreme_failed,
            "optimal_with": self.optimal_with,
            "suggestion": self.suggestion,
        }


def card_of(results: Sequence[Result], accuracy: Accuracy) -> Scorecard:
    """The results are those of one formulation."""
    problem = results[0].case.problem
    right, failed = [r for r in results if r.passed], [r for r in results if r.failed]
    form = None
    if isinstance(problem, Problem) and any(r.outcome in ("suboptimal", "violated") for r in failed):
        form = other_form([r.parts for r in results if r.answer.point is not None], accuracy)
    return Scorecard(
        problem=formulation(problem),
        tolerance=accuracy.tol(problem),
        optimal_tolerance=accuracy.strict(problem).tol(problem),
        outcome=np.array([r.outcome for r in results]),
        gap_db=np.array([r.gap_db for r in results]),
        violation=np.array([r.violation for r in results]),
        worst_violation=max((r.violation for r in results if not math.isnan(r.violation)), default=None),
        beat_the_bound=sum(bool(r.grades.beaten) for r in right if r.grades),
        findings=Findings(uncaught=Uncaught()) if form else _findings(results, accuracy),
        only_extreme_failed=bool(failed and right)
        and all(r.case.extreme and r.outcome not in FILE_FAULTS for r in failed),
        optimal_with=form,
        suggestion=covering(results) if right and len(right) < len(results) and not failed else None,
    )


def _findings(results: Sequence[Result], accuracy: Accuracy) -> Findings:
    right, failed = [r for r in results if r.passed], [r for r in results if r.failed]
    if right and not failed:
        claims = all(r.answer.claim is not None for r in right)
        return Findings(uncaught=uncaught([r.case for r in right], accuracy, claims=claims))
    if diagnoses := diagnose(results, accuracy):
        return Findings(diagnoses=tuple(diagnoses), uncaught=Uncaught())
    answered = [(r.case, r.parts[1], r.grades) for r in failed if r.grades]
    near = near_misses(answered, len(right), len(failed)) if answered else None
    return Findings(near=near, unexplained=any(r.outcome in WRONG for r in failed), uncaught=Uncaught())


def overall(cards: Sequence[Report]) -> str:
    """An implementation passes if some formulation does, and none fails or is inconclusive."""
    verdicts = {card.verdict for card in cards}
    return next((word for word in ("failed", "inconclusive", "passed") if word in verdicts), "not covered")
