"""The verdict on one formulation, as data. The command line and the pytest plugin both print from it."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

from cicore.conformance.diagnosis import diagnose
from cicore.conformance.scoring import Accuracy, Result
from cicore.exchange.cases import formulation

Card = dict[str, Any]

FILE_FAULTS = ("missing", "duplicate", "misshapen", "unreadable")
"""Outcomes that say nothing about the solver's numbers."""


def card_of(results: Sequence[Result], accuracy: Accuracy) -> Card:
    """The counts, gaps and diagnosis for the results of one formulation."""
    passed, failed = sum(r.passed for r in results), [r for r in results if r.failed]
    gaps = [r.gap_db for r in results if not math.isnan(r.gap_db)]
    violations = [r.violation for r in results if not math.isnan(r.violation)]
    problem = results[0].case.problem
    only_extreme = bool(failed and passed) and all(r.case.extreme and r.outcome not in FILE_FAULTS for r in failed)
    return {
        "problem": formulation(problem),
        "verdict": "failed" if failed else "passed" if passed else "not covered",
        "tolerance": accuracy.tol(problem),
        "cases": len(results),
        "passed": passed,
        "failed": len(failed),
        "not_covered": len(results) - passed - len(failed),
        "median_gap_db": statistics.median(gaps) if gaps else None,
        "worst_gap_db": max(gaps, default=None),
        "worst_violation": max(violations, default=None),
        "only_extreme_failed": only_extreme,
        "diagnoses": [
            {"mistakes": list(d.mistakes), "finding": d.finding, "fix": d.fix, "explains": list(d.explained)}
            for d in diagnose(results, accuracy)
        ],
    }


def overall(verdicts: Sequence[str]) -> bool:
    """An implementation passes if it fails nothing and covers something."""
    return "passed" in verdicts and "failed" not in verdicts


def findings(cards: Sequence[Card]) -> list[str]:
    """The diagnoses as paragraphs. One that holds for several formulations is given once."""
    grouped: dict[tuple[str, str, str], list[tuple[Card, int]]] = {}
    for card in cards:
        label = "Diagnosis" if len(card["diagnoses"]) == 1 else "Possible diagnosis"
        for found in card["diagnoses"]:
            key = (f"{label} [{' + '.join(found['mistakes'])}]", found["finding"], found["fix"])
            grouped.setdefault(key, []).append((card, len(found["explains"])))
    paragraphs = []
    for (label, finding, fix), members in grouped.items():
        explained, failed = sum(count for _, count in members), sum(card["failed"] for card, _ in members)
        names = ", ".join(card["problem"] for card, _ in members)
        paragraphs.append(f"{label}: {finding}. That explains {explained} of {failed} failures in {names}.\nFix: {fix}")
    if names := ", ".join(card["problem"] for card in cards if card["only_extreme_failed"]):
        paragraphs.append(
            f"In {names} only cases at link-budget scale fail, where channels are near 1e-6 and noise near 1e-13. "
            "If your solver's tolerances are absolute, divide each constraint by its threshold or limit first."
        )
    return paragraphs
