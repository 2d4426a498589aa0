"""The verdict on one formulation, as data. The command line and the pytest plugin both print from it."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import Any

from cicore.conformance.cases.choices import covering
from cicore.conformance.diagnosis.matching import diagnose
from cicore.conformance.diagnosis.nearness import near_misses
from cicore.conformance.diagnosis.neighbours import described, other_form
from cicore.conformance.diagnosis.patterns import PATTERNS
from cicore.conformance.diagnosis.uncaught import uncaught
from cicore.conformance.grading.scoring import Accuracy, Result
from cicore.exchange.cases import formulation
from cicore.model.problems import Problem
from cicore.model.solution import BEATEN_NOTE

Card = dict[str, Any]

FILE_FAULTS = ("missing", "duplicate", "misshapen", "unreadable")
"""Outcomes that say nothing about the solver's numbers."""
WRONG = ("suboptimal", "violated", "missed-infeasible", "wrong-value")
"""Outcomes of numbers that are usable, and wrong."""
NOTHING_OPEN: Card = {"uncaught": [], "uncaught_forms": []}
ENOUGH = 10
"""A pass needs this many cases, or else half of those that were set."""


def verdict(passed: int, failed: int, cases: int) -> str:
    if failed or not passed:
        return "failed" if failed else "not covered"
    return "inconclusive" if passed < ENOUGH and 2 * passed < cases else "passed"


def card_of(results: Sequence[Result], accuracy: Accuracy) -> Card:
    """The verdict, counts, gaps and diagnosis for the results of one formulation."""
    passed, failed = [r.case for r in results if r.passed], [r for r in results if r.failed]
    gaps = [r.gap_db for r in results if not math.isnan(r.gap_db)]
    violations = [r.violation for r in results if not math.isnan(r.violation)]
    problem = results[0].case.problem
    only_extreme = bool(failed and passed) and all(r.case.extreme and r.outcome not in FILE_FAULTS for r in failed)
    claims = all(r.answer.claim is not None for r in results if r.passed)
    word = verdict(len(passed), len(failed), len(results))
    points = [(r.case, r.answer.point) for r in failed if r.answer.point is not None]
    wrong = isinstance(problem, Problem) and any(r.outcome in ("suboptimal", "violated") for r in failed)
    form = other_form([r.parts for r in results if r.answer.point is not None], accuracy) if wrong else None
    diagnoses = [] if form else [diagnosis.as_dict() for diagnosis in diagnose(results, accuracy)]
    puzzling = isinstance(problem, Problem) and points and not (diagnoses or form)
    return {
        "problem": formulation(problem),
        "verdict": word,
        "tolerance": accuracy.tol(problem),
        "optimal_tolerance": accuracy.strict(problem).tol(problem),
        "cases": len(results),
        "passed": len(passed),
        "failed": len(failed),
        "not_covered": len(results) - len(passed) - len(failed),
        "median_gap_db": statistics.median(gaps) if gaps else None,
        "worst_gap_db": max(gaps, default=None),
        "worst_violation": max(violations, default=None),
        "beat_the_bound": sum(bool(r.message) for r in results if r.passed),
        "only_extreme_failed": only_extreme,
        "optimal_with": form,
        "diagnoses": diagnoses,
        "near": near_misses(points, len(passed), len(failed), accuracy) if puzzling else None,
        "unexplained": not (diagnoses or form) and any(r.outcome in WRONG for r in failed),
        **(uncaught(passed, accuracy, claims=claims) if passed and not failed else NOTHING_OPEN),
        "suggestion": covering(results) if passed and len(passed) < len(results) and not failed else None,
    }


def overall(verdicts: Sequence[str]) -> bool:
    """An implementation passes if some formulation does, and none fails or is inconclusive."""
    return "passed" in verdicts and not {"failed", "inconclusive"} & set(verdicts)


def advice(cards: Sequence[Card], command: str) -> list[str]:
    """What to do about verdicts that rest on too little. `command` takes the flags that choose cases."""
    paragraphs = []
    if loose := [
        card["tolerance"] for card in cards if card["passed"] and card["tolerance"] > card["optimal_tolerance"]
    ]:
        paragraphs.append(
            f"The tolerance of {loose[0]:g} is looser than the default. An answer that passes it need not be feasible "
            "or optimal, and one that breaks a constraint may show a gap of 0."
        )
    for card in (card for card in cards if card["verdict"] == "inconclusive"):
        paragraph = (
            f"{card['problem']} is inconclusive: only {card['passed']} of its {card['cases']} cases were answered, "
            f"and a pass needs {ENOUGH} answers, or answers to half of the cases."
        )
        if card["suggestion"]:
            paragraph += f" For cases like those that were answered, run:\n  {command} {card['suggestion']}"
        paragraphs.append(paragraph)
    if all(card["verdict"] == "not covered" for card in cards):
        paragraphs.append(
            "Every case was declined. For a solver that knows no radar, run this, and add --order, -N and -K if it "
            f"is written for one setting:\n  {command} --no-radar"
        )
    return paragraphs


def _flag(changes: dict[str, Any]) -> str:
    return f"--tolerance {changes['tolerance']:g}"


def findings(cards: Sequence[Card], spell: Callable[[dict[str, Any]], str] = _flag) -> list[str]:
    """The diagnoses, and what a pass leaves open, as paragraphs. What holds for several formulations is said once.

    `spell` writes a change of tolerance as the user would give it.
    """
    grouped: dict[tuple[str, str, str], list[tuple[Card, int]]] = {}
    for card in cards:
        for found in card["diagnoses"]:
            sure = len(card["diagnoses"]) == 1 or found["mistakes"][0] in PATTERNS
            label = f"{'Diagnosis' if sure else 'Possible diagnosis'} [{' + '.join(found['mistakes'])}]"
            grouped.setdefault((label, found["finding"], found["fix"]), []).append((card, len(found["explains"])))
    paragraphs = [_other_form(card["problem"], form) for card in cards if (form := card.get("optimal_with"))]
    for (label, finding, fix), members in grouped.items():
        explained, failed = sum(count for _, count in members), sum(card["failed"] for card, _ in members)
        names = ", ".join(card["problem"] for card, _ in members)
        paragraphs.append(
            f"{label}: {finding}. That explains {explained:,} of {failed:,} failures in {names}.\nFix: {fix}"
        )
    if names := ", ".join(card["problem"] for card in cards if card.get("only_extreme_failed")):
        paragraphs.append(
            f"In {names} only cases at link-budget scale fail, where channels are near 1e-6 and noise near 1e-13. "
            "If your solver's tolerances are absolute, divide each constraint by its threshold or limit first."
        )
    if beaten := sum(card["beat_the_bound"] for card in cards):
        paragraphs.append(f"Note on {beaten:,} answer{'s' * (beaten > 1)}, which is no failure. {BEATEN_NOTE}")
    for card in (card for card in cards if card["near"]):
        near, where = card["near"], f" in {card['problem']}" * (len(cards) > 1)
        count = (
            f"{near['passed']:,} of {near['passed'] + near['failed']:,}"
            if near["failed"]
            else f"all {near['passed']:,}"
        )
        paragraphs.append(f"{near['finding']}. With {spell(near['changes'])}, {count} pass{where}.")
    if names := ", ".join(c["problem"] for c in cards if c["unexplained"] and not c["near"]):
        paragraphs.append(f"No known mistake fits the failures in {names}.")
    return paragraphs + _left_open([card for card in cards if card["verdict"] in ("passed", "inconclusive")])


def _other_form(name: str, form: dict[str, bool]) -> str:
    ((option, wanted),) = form.items()
    flag = f"{'with' if wanted else 'without'} --{option}"
    return f"The answers to {name} are optimal for {described(form)}. If that is your problem, ask for cases {flag}."


def _left_open(cards: Sequence[Card]) -> list[str]:
    grouped: dict[str, list[str]] = {}
    for card in (card for card in cards if card["uncaught"] is not None):
        names, forms = ", ".join(card["uncaught"]), "; ".join(card["uncaught_forms"])
        said = f"could not have caught: {names}" if names else "would have caught every known mistake"
        said += f"{'. They catch the others' * bool(names)} except in these forms: {forms}." if forms else "."
        grouped.setdefault(said, []).append(card["problem"])
    return [f"The cases judged for {', '.join(problems)} {said}" for said, problems in grouped.items()]
