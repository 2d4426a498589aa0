"""What is behind the grades of a batch: a neighbouring problem, a known mistake, or only rounding.

Each cause is looked for on a sample, so that a large batch takes little longer than its grading.
"""

from dataclasses import replace

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.evidence import FEWEST, NEAR, SAMPLE, some_of
from cicore.conformance.diagnosis.findings import Diagnosis, Findings, NearMisses, Neighbour, Uncaught
from cicore.conformance.diagnosis.matching import diagnose
from cicore.conformance.diagnosis.nearness import near_misses
from cicore.conformance.diagnosis.neighbours import FORMS, neighbours
from cicore.conformance.diagnosis.trials import mending
from cicore.conformance.diagnosis.uncaught import uncaught
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.batch import Graded, Grader
from cicore.conformance.grading.grades import OPEN, RIGHT, WRONG, grade
from cicore.conformance.grading.points import label
from cicore.conformance.grading.references import member, members
from cicore.conformance.grading.results import Result, judge
from cicore.exchange.cases import Answer, Case
from cicore.model.problems import Problem

MOST_TRIED = 1000
"""What a pass leaves open is worked out for at most so many of its problems."""


def explained(grader: Grader, graded: Graded) -> Findings:
    problem, rules, outcome = grader.problem, grader.rules, graded.grades.outcome
    if outcome.shape != problem.batch_shape or rules.project is not None:  # most iterates are meant to be wrong
        return Findings()
    if rules.rescale:
        return Findings(trial=mending(grader, graded))

    right, failed = np.isin(outcome, RIGHT), ~np.isin(outcome, RIGHT + OPEN)
    near, found = None, Findings()
    if failed.any():
        channels = problem.link.H if isinstance(problem, Problem) else None
        near = near_misses([(grader.case, graded.points, graded.grades)], int(right.sum()), int(failed.sum()), channels)
    # A known mistake predicts the answers of an exact solver to one of the library's convex problems.
    if isinstance(problem, Problem) and not rules.relaxed:
        found = _causes(grader, graded, near) if np.isin(outcome, WRONG).any() else found
        if not rules.waived:
            found = replace(found, uncaught=Uncaught() if failed.any() else _left_open(grader, graded, right))
    if found.neighbours or found.diagnoses:
        return found
    mendable = not rules.relaxed and not (near and near.rounding)
    return replace(found, near=near, trial=mending(grader, graded) if mendable else None)


def _causes(grader: Grader, graded: Graded, near: NearMisses | None) -> Findings:
    """The neighbours or the diagnoses, whichever leave fewer failures unexplained."""
    problem, wrong = grader.problem, int(np.isin(graded.grades.outcome, WRONG).sum())
    assert isinstance(problem, Problem)
    close = Accuracy(min(grader.tol, NEAR))
    as_graded = grader.rules.accuracy == Accuracy(grader.rules.tolerance) and graded.claims is None
    misses = (graded.grades if as_graded else grade(grader.case, graded.points, close)).miss
    nearby: list[Neighbour] = neighbours(problem, graded.points, misses, close)
    if near and near.tolerance <= NEAR and (near.rounding or wrong < FEWEST):
        nearby = [one for one in nearby if one.changes.keys() <= FORMS]  # a level would only be fitted to noise
    diagnoses = _diagnoses(grader, graded)
    if nearby and diagnoses:
        # If they tie, both stand, unless the problem's form differs.
        left = wrong - max(len(diagnosis.explained) for diagnosis in diagnoses)
        slip = diagnoses[0].mistakes == ("zero-forcing",) or not FORMS & nearby[0].changes.keys()
        if left < nearby[0].failed and slip:
            nearby = []
        elif left > nearby[0].failed or not slip:
            diagnoses = []
    return Findings(tuple(nearby), tuple(diagnoses), unexplained=not (nearby or diagnoses))


def _diagnoses(grader: Grader, graded: Graded) -> list[Diagnosis]:
    """Each is found on a sample, and confirmed on every answer."""
    case, outcome, accuracy = grader.case, graded.grades.outcome, grader.rules.accuracy
    wrong, known = np.isin(outcome, WRONG), ~np.isnan(case.value)
    sample = _judged(case, graded, wrong & known, accuracy)
    sample += _judged(case, graded, (outcome == "passed") & known, accuracy)
    confirmed = []
    for diagnosis in diagnose(sample, accuracy):
        fitting = np.argwhere(wrong & diagnosis.accounts_for(case, Answer("point", graded.points, claim=graded.claims)))
        if 2 * len(fitting) > np.count_nonzero(wrong & ~np.asarray(case.infeasible)):
            confirmed.append(replace(diagnosis, explained=tuple(map(label, fitting.tolist())), fits=None))
    return confirmed


def _judged(case: Case, graded: Graded, chosen: Array, accuracy: Accuracy) -> list[Result]:
    """Some of the chosen answers, one by one."""
    results = []
    for place in map(tuple, some_of(chosen, SAMPLE // 2).tolist()):
        answer = Answer("point", graded.points[place], claim=None if graded.claims is None else graded.claims[place])
        results.append(judge(member(case, place), answer, accuracy))
    return results


def _left_open(grader: Grader, graded: Graded, right: Array) -> Uncaught:
    """A small sample goes first, since it catches most mistakes."""
    if not (count := np.count_nonzero(right)):
        return Uncaught()
    sizes = (SAMPLE, MOST_TRIED) if count > SAMPLE else (SAMPLE,)
    cases = [members(grader.case, some_of(right, size)) for size in sizes]
    found = uncaught(cases, grader.rules.accuracy, claims=graded.claims is not None)
    return replace(found, sample=MOST_TRIED) if count > MOST_TRIED else found
