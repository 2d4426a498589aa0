"""Trying `rescale` and `project` on a sample of the answers, before either is suggested."""

import numpy as np

from cicore.conformance.diagnosis.evidence import SAMPLE, some_of
from cicore.conformance.diagnosis.findings import Changes, Trial
from cicore.conformance.diagnosis.nearness import passing
from cicore.conformance.grading.batch import Graded, Grader
from cicore.conformance.grading.points import in_beams
from cicore.conformance.grading.references import members
from cicore.conformance.grading.rules import Rules
from cicore.conformance.grading.statistics import counted, percentile

RESCALED = 1000
"""Rescaling is tried on so many answers."""
PROJECTED = 50
"""Projection solves a program for each answer, and is tried on fewer."""
FARTHEST = 0.2
"""No larger move is suggested, since projection would then do much of the solver's work."""


def mending(grader: Grader, graded: Graded) -> Trial | None:
    """The first of the two that makes most of the broken answers feasible."""
    trial = None
    if not grader.rules.rescale:
        count = SAMPLE if grader.problem.semidefinite else RESCALED
        trial = _tried(grader, graded, Rules(grader.strict_tol, rescale=True), count)
    if trial is None and not in_beams(grader.problem):
        trial = _tried(grader, graded, Rules(grader.strict_tol, project=FARTHEST), PROJECTED)
    return trial


def _tried(grader: Grader, graded: Graded, rules: Rules, count: int) -> Trial | None:
    places = some_of(np.isfinite(grader.case.value), count)
    sample = tuple(places.T)
    broken = ~graded.grades.strictly_feasible[sample]
    if not broken.any():
        return None
    case = members(grader.case, places)
    after = Grader.of(case, rules).grade(graded.points[sample])
    feasible, gaps = after.grades.feasible, after.grades.gap_db
    if 2 * np.count_nonzero(feasible & broken) <= np.count_nonzero(broken):
        return None
    changes: Changes = {"rescale": True}
    moved = None
    if after.distance is not None:
        changes = {"project": min(passing(after.distance[feasible].max()), FARTHEST)}
        moved = float(percentile(np.fmin(after.distance, np.inf).ravel(), 50))
    median = float(percentile(counted(after.grades.outcome, gaps).ravel(), 50))
    return Trial(changes, len(places), int(feasible.sum()), median, float(gaps[feasible].max()), moved)
