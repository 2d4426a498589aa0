"""The report on a batch of a user's own answers, as data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cicore.arrays import Array, Shape
from cicore.conformance.grading.points import label as place_label
from cicore.conformance.grading.rules import Rules
from cicore.conformance.grading.statistics import percentile
from cicore.conformance.reports.report import Report
from cicore.errors import InputError

FORMAT = "cicore-score"
VERSION = 1
PERCENTILES = (10, 50, 90, 99)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BatchReport(Report):
    """`Score` adds the ways to show it."""

    rules: Rules
    maximised: bool
    leading_shape: Shape
    """The axes that the answers have before those of the problem's batch."""
    points: Array
    """The answers as they were judged, after any `rescale` and `project`."""
    feasible: Array
    """At the default tolerance, even if a looser one was asked for."""
    optimal: Array
    zero: Array
    """Whether the answer is all zeros."""
    within_tolerance: int
    """How many answers are feasible at the tolerance that was asked for."""
    worst_constraint: str | None
    scale: Array | None
    """With `rescale`, the factor by which each answer was multiplied. NaN where no factor mends it."""
    distance: Array | None
    """With `project`, how far each answer moved or would have to, over its norm. NaN where it has nowhere to go."""

    @property
    def verdict(self) -> str:
        """One of "passed", "failed" and "inconclusive"."""
        unproved = self.relaxed and self.count("undecided") and not self.failed
        return "inconclusive" if unproved or super().verdict == "not covered" else super().verdict

    @property
    def passed(self) -> bool:
        """No answer fails, and either 10 of them are right or half of them are."""
        return self.verdict == "passed"

    @property
    def relaxed(self) -> bool:
        """Whether each gap is to a convex relaxation, and so only an upper bound."""
        return self.rules.relaxed

    @property
    def diagnoses(self) -> list[dict[str, Any]]:
        """As in a scorecard: each has `mistakes`, `finding`, `fix`, `explains` and `channels`."""
        return [diagnosis.as_dict() for diagnosis in self.findings.diagnoses]

    @property
    def gap_name(self) -> str:
        return "shortfall" if self.maximised else "excess"

    @property
    def unscalable(self) -> int | None:
        """With `rescale`, how many answers no factor mends, although their problems are feasible."""
        return self.count("violated") if self.scale is not None else None

    @property
    def too_far(self) -> int | None:
        """With `project`, how many answers would have to move further than it allows."""
        if self.distance is None or self.rules.project is None:
            return None
        return int(np.count_nonzero(self.distance > self.rules.project))

    @property
    def first_not_finite(self) -> str | None:
        return place_label(np.argwhere(self.outcome == "not-finite")[0]) if self.count("not-finite") else None

    def percentile(self, share: float) -> Any:
        """The gap in dB that this percentage of the answers is within, or inf if fewer are feasible.

        It is taken over the problem's batch. So if the answers have a leading axis of iterates, it is their curve.
        """
        if not 0 <= share <= 100:
            raise InputError(f"share: got {share!r}, expected a percentage from 0 to 100")
        return percentile(self.gaps.reshape(*self.leading_shape, -1), share)[()]

    def as_dict(self) -> dict[str, Any]:
        """The summary as plain data. A measure that does not apply is None."""
        moved = np.empty(0) if self.distance is None else self.distance[self.feasible]
        return {
            "format": FORMAT,
            "version": VERSION,
            "passed": self.passed,
            **super().as_dict(),
            "feasible": self.within_tolerance,
            "strictly_feasible": int(np.count_nonzero(self.feasible)),
            "optimal": int(np.count_nonzero(self.optimal)),
            "zero": int(np.count_nonzero(self.zero)),
            "outcomes": dict(self.outcomes),
            "gap_percentiles_db": {f"p{share}": self.overall_percentile(share) for share in PERCENTILES},
            "worst_constraint": self.worst_constraint,
            "first_not_finite": self.first_not_finite,
            "gap_db": self.rules.gap_db,
            "feasible_only": self.rules.waived,
            "relaxed": self.relaxed,
            "rescaled": self.scale is not None,
            "unscalable": self.unscalable,
            "project": self.rules.project,
            "too_far": self.too_far,
            "median_distance": float(np.median(moved)) if moved.size else None,
            "worst_distance": float(moved.max()) if moved.size else None,
        }
