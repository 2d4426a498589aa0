"""Why a batch of answers fails: a neighbouring problem, a known mistake, or only rounding. Each is tried first."""

from dataclasses import replace
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.evidence import FEWEST, NEAR, SAMPLE, evenly, times
from cicore.conformance.diagnosis.matching import diagnose
from cicore.conformance.diagnosis.nearness import near_misses
from cicore.conformance.diagnosis.neighbours import FORMS, neighbours
from cicore.conformance.grading.references import label, member, members
from cicore.conformance.grading.rescaling import best_factors
from cicore.conformance.grading.scoring import Accuracy, Result, judge, measure
from cicore.conformance.reports.scorecard import WRONG, Card
from cicore.exchange.cases import Answer, Case
from cicore.model.problems import Problem

UNEXPLAINED: Card = {"neighbours": [], "diagnoses": [], "near": None, "unexplained": False, "rescaling": None}
RESCALED = 1000
"""Rescaling is tried on so many answers before it is suggested."""


def explanation(case: Case, answers: Answer, outcome: Array, accuracy: Accuracy) -> Card:
    """The part of a score's card that says what is behind its failures."""
    problem, points, wrong = case.problem, np.asarray(answers.point), np.isin(outcome, WRONG)
    assert isinstance(problem, Problem)
    if not (failed := int(np.count_nonzero(wrong))):
        return UNEXPLAINED | {"rescaling": _rescaling(case, points, accuracy)}
    answered = [(members(case, np.argwhere(wrong).tolist()), points[wrong] if wrong.ndim else points)]
    passed, failures = np.count_nonzero(outcome == "passed"), failed + np.count_nonzero(outcome == "not-finite")
    near = near_misses(answered, int(passed), int(failures), accuracy, problem.link.H)
    close = Accuracy(min(accuracy.tol(problem), NEAR))
    nearby = neighbours(problem, points, measure(case, points, close).miss, close)
    if near and near["changes"]["tolerance"] <= NEAR and (near["rounded"] or failed < FEWEST):
        nearby = [one for one in nearby if one["changes"].keys() <= FORMS]  # a level would only be fitted to noise
    diagnoses = _diagnoses(case, answers, outcome, accuracy)
    if nearby and diagnoses:
        # Whichever leaves fewer failures unexplained stands. If they tie, both do, unless the problem's form differs.
        left = failed - max(len(diagnosis["explains"]) for diagnosis in diagnoses)
        slip = diagnoses[0]["mistakes"] == ["zero-forcing"] or not FORMS & nearby[0]["changes"].keys()
        if left < nearby[0]["failed"] and slip:
            nearby = []
        elif left > nearby[0]["failed"] or not slip:
            diagnoses = []
    found = {"neighbours": nearby, "diagnoses": diagnoses}
    if nearby or diagnoses:
        return UNEXPLAINED | found
    rescaling = None if near and near["rounded"] else _rescaling(case, points, accuracy)
    return found | {"near": near, "unexplained": True, "rescaling": rescaling}


def judged(case: Case, answers: Answer, chosen: Array, count: int, accuracy: Accuracy) -> list[Result]:
    """Some of the chosen answers, one by one."""
    points, claims = np.asarray(answers.point), answers.claim
    places = evenly(list(map(tuple, np.argwhere(chosen).tolist())), count)
    given = (Answer("point", points[place], claim=None if claims is None else claims[place]) for place in places)
    return [judge(member(case, place), answer, accuracy) for place, answer in zip(places, given, strict=True)]


def _diagnoses(case: Case, answers: Answer, outcome: Array, accuracy: Accuracy) -> list[dict[str, Any]]:
    """Each is found on a sample, and confirmed on every answer."""
    wrong, known = np.isin(outcome, WRONG), ~np.isnan(case.value)
    sample = judged(case, answers, wrong & known, SAMPLE // 2, accuracy)
    sample += judged(case, answers, (outcome == "passed") & known, SAMPLE // 2, accuracy)
    confirmed = []
    for diagnosis in diagnose(sample, accuracy):
        explained = np.argwhere(wrong & diagnosis.fits(case, answers))
        if 2 * len(explained) > np.count_nonzero(wrong & ~np.asarray(case.infeasible)):
            confirmed.append(replace(diagnosis, explained=tuple(map(label, explained.tolist()))).as_dict())
    return confirmed


def _rescaling(case: Case, points: Array, accuracy: Accuracy) -> dict[str, Any] | None:
    """What `rescale` would give, if it would mend most of the answers that break a constraint."""
    strict = accuracy.strict(case.problem)
    count = SAMPLE if getattr(case.problem, "semidefinite", False) else RESCALED
    places = evenly(np.argwhere(np.isfinite(case.value)).tolist(), count)
    if not places:
        return None
    some, points = members(case, places), points[tuple(np.transpose(places))] if places[0] else points
    before, problem = measure(some, points, strict).feasible, some.problem
    assert isinstance(problem, Problem)
    if before.all():
        return None
    factors, _ = best_factors(some, points, strict.tol(problem))
    after = measure(some, times(problem, points, factors), strict)
    if 2 * np.count_nonzero(after.feasible & ~before) <= np.count_nonzero(~before):
        return None
    gaps = after.gap_db[after.feasible]
    return {"tried": len(places), "feasible": gaps.size, "median_db": float(np.median(gaps)), "worst_db": gaps.max()}
