"""Scoring your own answers to your own problems, a batch at a time."""

import textwrap
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, numeric
from cicore.conformance.diagnosis import diagnose
from cicore.conformance.evidence import SAMPLE, evenly
from cicore.conformance.references import label, member, solved_batch
from cicore.conformance.scorecard import Card, findings, verdict
from cicore.conformance.scoring import Accuracy, Result, agrees, judge, measure
from cicore.conformance.uncaught import uncaught
from cicore.errors import InputError
from cicore.exchange.cases import Answer, Case, formulation, maximised
from cicore.model.problems import PROBLEMS, Problem, checked

FORMAT = "cicore-score"
VERSION = 1

UNJUDGED = {
    "infeasible": "the problem is certified infeasible, and the answer is all NaN",
    "undecided": "the answer is feasible, but cicore could not certify the optimum",
}
"""The outcomes that neither pass nor fail."""


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """What `score` found. It prints as a summary, and its arrays have the batch's shape."""

    outcome: Array
    """"passed", "suboptimal", "violated", "missed-infeasible", "wrong-value", "not-finite", or one of `UNJUDGED`."""
    gap_db: Array
    """How far each feasible answer is from the optimum, in dB. NaN for the others."""
    violation: Array
    """The largest relative violation of each answer, as in `Certificate.violation`."""
    _card: Card

    @property
    def passed(self) -> bool:
        """No answer fails, and at least 10 of them pass, or at least half."""
        return bool(self._card["passed"])

    @property
    def diagnoses(self) -> list[dict[str, Any]]:
        """As in a scorecard: each has `mistakes`, `finding`, `fix`, `explains` and `channels`."""
        return list(self._card["diagnoses"])

    def as_dict(self) -> dict[str, Any]:
        """The summary as plain data. A measure that does not apply is None."""
        return dict(self._card)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        card, counts = self._card, self._card["outcomes"]
        total = card["cases"]
        within = f"within {card['gap_db']:g} dB of the optimum" if card["gap_db"] else "optimal"
        lines = [
            f"{card['problem']}: {total:,} answer{'s' * (total != 1)}, judged at a tolerance of {card['tolerance']:g}",
            f"  feasible          {card['feasible']:,} of {total:,}",
            f"  {'optimal':18}{card['optimal']:,} of {total:,}",
        ]
        if card["gap_db"]:
            lines.append(f"  {'accepted':18}{counts.get('passed', 0):,} of {total:,} are {within}")
        if card["median_gap_db"] is not None:
            gaps = f"median {card['median_gap_db']:.4f} dB, worst {card['worst_gap_db']:.4f} dB"
            word = "shortfall" if maximised(PROBLEMS[card["problem"]]) else "excess"
            lines.append(f"  {word:18}{gaps}, among the feasible")
        lines.append(f"  worst constraint  {card['worst_constraint'] or 'none is broken'}")
        if lost := counts.get("not-finite"):
            first = label(np.argwhere(self.outcome == "not-finite")[0])
            lines.append(f"  not finite        {lost:,} with NaN or inf, first in answer {first}")
        if missed := counts.get("missed-infeasible"):
            lines.append(f"  impossible        {missed:,} where the problem is certified infeasible")
        if misstated := counts.get("wrong-value"):
            lines.append(f"  wrong value       {misstated:,} where x is right, but does not reach the γ given")
        lines += [f"  not judged        {counts[key]:,} where {why}" for key, why in UNJUDGED.items() if key in counts]
        for paragraph in findings([card]):
            lines += ["", *(textwrap.fill(part, 80, break_on_hyphens=False) for part in paragraph.splitlines())]
        word = "PASSED" if self.passed else "FAILED" if card["failed"] else "INCONCLUSIVE"
        return "\n".join([*lines, "", f"{word}: {counts.get('passed', 0):,} passed, {card['failed']:,} failed."])


def score(
    problem: Problem,
    answers: ArrayLike,
    tolerance: float | None = None,
    gap_db: float | None = None,
    *,
    values: ArrayLike | None = None,
) -> Score:
    """Judge one answer to each member of a problem's batch, and diagnose what is wrong with them.

    Args:
        problem: any problem, with or without batch axes.
        answers: x (..., N) for a CI problem, or beamformers (..., N, K), with the problem's batch axes. An answer
            that holds NaN or inf never passes. One that is all NaN does not fail if its problem is infeasible.
        tolerance: the relative violation and excess allowed; by default 1e-4, or 5e-4 for P11.
        gap_db: pass feasible answers up to this far from the optimum.
        values: for `CISinrMax`, the γ (...) that your solver reports for each answer, which is then checked too.

    Returns:
        A `Score`, which prints as a summary.

    Raises:
        InputError: if the answers are not numbers, or there is not exactly one for each problem.

    >>> import cicore
    >>> problem = cicore.CIPowerMin(cicore.Link([[1.0], [1.0]]), [1.0], order=4, sinr=4.0)
    >>> score(problem, [1.0, 1.0]).passed
    True
    >>> score(problem, [-1.0, -1.0]).diagnoses[0]["mistakes"]
    ['sign']
    """
    accuracy, points = Accuracy(tolerance, gap_db), _points(checked(problem), answers)
    claims = None if values is None else _claims(problem, values)
    case = solved_batch(problem)
    passed, feasible, gaps, certificate = measure(case, points, accuracy)
    core = tuple(range(-len(problem.answer_shape), 0))
    finite, violation = np.isfinite(points).all(core), np.asarray(certificate.violation)
    outcomes = {
        "infeasible": np.isnan(points).all(core) & case.infeasible,
        "not-finite": ~finite,
        # Without a certified optimum, to do as well as cicore is no pass.
        "undecided": feasible & ~_settled(case, accuracy) & (passed | np.isnan(case.value)) & ~certificate.optimal,
        "wrong-value": passed & ~agrees(problem, claims, certificate.value, accuracy),
        "passed": passed,
        "suboptimal": feasible,
        "missed-infeasible": np.asarray(case.infeasible),
    }
    outcome = np.select(list(outcomes.values()), list(outcomes), "violated")
    counts = {str(name): count for name, count in Counter(outcome.ravel().tolist()).items()}
    right = counts.get("passed", 0)
    failed = outcome.size - right - sum(counts.get(name, 0) for name in UNJUDGED)

    def results(chosen: Array, count: int) -> list[Result]:
        places = evenly(list(map(tuple, np.argwhere(chosen).tolist())), count)
        given = (Answer("point", points[place], claim=None if claims is None else claims[place]) for place in places)
        return [judge(member(case, place), answer, accuracy) for place, answer in zip(places, given, strict=True)]

    wrong = np.isin(outcome, ("suboptimal", "violated", "missed-infeasible", "wrong-value"))
    known = ~np.isnan(case.value)
    sample = results(wrong & known, SAMPLE // 2) + results((outcome == "passed") & known, SAMPLE // 2)
    diagnoses = []
    for diagnosis in diagnose(sample, accuracy):  # found on the sample, and confirmed on every answer
        explained = np.argwhere(wrong & diagnosis.fits(case, Answer("point", points, claim=claims)))
        if 2 * len(explained) > np.count_nonzero(wrong & ~np.asarray(case.infeasible)):
            diagnoses.append(replace(diagnosis, explained=tuple(map(label, explained.tolist()))).as_dict())
    broken = np.where(finite & ~feasible, violation, -1.0)
    worst = results((broken == broken.max()) & (broken >= 0), 1)
    measured, word = gaps[~np.isnan(gaps)], verdict(right, failed, outcome.size)
    cases = [result.case for result in sample]
    cases += [member(case, tuple(place)) for place in np.argwhere(outcome == "infeasible")[:1].tolist()]
    card = {
        "format": FORMAT,
        "version": VERSION,
        "passed": word == "passed",
        "problem": formulation(problem),
        "verdict": "inconclusive" if word == "not covered" else word,
        "tolerance": accuracy.tol(problem),
        "gap_db": accuracy.gap_db,
        "cases": outcome.size,
        "feasible": int(np.count_nonzero(feasible)),
        "optimal": int(np.count_nonzero(_optimal(case, points, outcome, accuracy))),
        "failed": failed,
        "outcomes": counts,
        "median_gap_db": float(np.median(measured)) if measured.size else None,
        "worst_gap_db": float(measured.max()) if measured.size else None,
        "worst_violation": float(violation[finite].max()) if finite.any() else None,
        "worst_constraint": f"in answer {worst[0].case.id}, {worst[0].message}" if worst else None,
        "diagnoses": diagnoses,
        "uncaught": uncaught(cases, accuracy, claims=claims is not None) if cases and not failed else [],
    }
    return Score(outcome, gaps, violation, card)


def _settled(case: Case, accuracy: Accuracy) -> Array:
    """Where the reference is itself certified, as optimal or as infeasible."""
    assert case.point is not None
    return np.asarray(case.infeasible | measure(case, case.point, accuracy).certificate.optimal)


def _optimal(case: Case, points: Array, outcome: Array, accuracy: Accuracy) -> Array:
    """The answers that pass without the help of `gap_db`."""
    passed = np.isin(outcome, ("passed", "wrong-value"))
    return passed & measure(case, points, Accuracy(accuracy.tolerance)).passed if accuracy.gap_db else passed


def _claims(problem: Problem, values: ArrayLike) -> Array:
    if not maximised(problem):
        raise InputError(f"values: {formulation(problem)} is judged by its answers alone, so leave them out")
    claims, batch = numeric("values", values, float), problem.batch_shape
    if claims.squeeze().shape != tuple(n for n in batch if n != 1):
        raise InputError(f"values: got shape {claims.shape}, expected {batch}, which is one γ for each problem")
    return claims.reshape(batch)


def _points(problem: Problem, answers: ArrayLike) -> Array:
    """The answers in the problem's shape. Axes of length 1 may be added or dropped."""
    batch, core = problem.batch_shape, problem.answer_shape
    if 0 in batch:
        raise InputError(f"problem: got the empty batch {batch}, expected at least one problem to judge")
    points = numeric("answers", answers, complex)
    given, wanted = [n for n in points.shape if n != 1], [n for n in batch + core if n != 1]
    if given == wanted:
        return points.reshape(batch + core)
    what = "x (..., N)" if problem.symbol_level else "beamformers (..., N, K)"
    message = f"answers: got shape {points.shape}, expected {batch + core}, which is {what} for each problem"
    if sorted(given) == sorted(wanted):
        message += "; they look transposed, since the batch axes come first"
    elif points.size == 2 * np.prod(batch + core) and not points.imag.any():
        message += "; if these are real and imaginary parts, join them into complex numbers"
    elif points.shape[-len(core) :] == core:
        message += f"; there are {points.size // np.prod(core):,} answers to {np.prod(batch, dtype=int):,} problems"
    raise InputError(message)
