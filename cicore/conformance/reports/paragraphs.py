"""The findings of reports, and the advice that follows from them, as paragraphs."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from cicore.conformance.diagnosis.findings import Changes
from cicore.conformance.diagnosis.neighbours import described
from cicore.conformance.diagnosis.patterns import PATTERNS
from cicore.conformance.reports.report import ENOUGH, Report
from cicore.conformance.reports.scorecard import Scorecard
from cicore.model.solution import BEATEN_NOTE

Spelling: TypeAlias = Callable[[Changes], str]
"""Writes changes as the user would give them."""


def _flag(changes: Changes) -> str:
    return f"--tolerance {changes['tolerance']:g}"


def findings(reports: Sequence[Report], spell: Spelling = _flag) -> list[str]:
    """The diagnoses, and what a pass leaves open. What holds for several formulations is said once."""
    cards = [report for report in reports if isinstance(report, Scorecard)]
    paragraphs = [_other_form(card.problem, card.optimal_with) for card in cards if card.optimal_with]
    paragraphs += _diagnoses(reports)
    if names := ", ".join(card.problem for card in cards if card.only_extreme_failed):
        paragraphs.append(
            f"In {names} only cases at link-budget scale fail, where channels are near 1e-6 and noise near 1e-13. "
            "If your solver's tolerances are absolute, divide each constraint by its threshold or limit first."
        )
    if beaten := sum(report.beat_the_bound for report in reports):
        paragraphs.append(f"Note on {beaten:,} answer{'s' * (beaten > 1)}, which is no failure. {BEATEN_NOTE}")
    paragraphs += _near_misses(reports, spell)
    if names := ", ".join(one.problem for one in reports if one.findings.unexplained and not one.findings.near):
        paragraphs.append(f"No known mistake fits the failures in {names}.")
    return paragraphs + _left_open([report for report in reports if report.right and not report.failed])


def advice(cards: Sequence[Scorecard], command: str) -> list[str]:
    """What to do about verdicts that rest on too little. `command` takes the flags that choose cases."""
    paragraphs = []
    if loose := [card.tolerance for card in cards if card.right and card.loose]:
        paragraphs.append(
            f"The tolerance of {loose[0]:g} is looser than the default. An answer that passes it need not be feasible "
            "or optimal, and one that breaks a constraint may show a gap of 0."
        )
    for card in (card for card in cards if card.verdict == "inconclusive"):
        paragraph = (
            f"{card.problem} is inconclusive: only {card.right} of its {card.cases} cases were answered, "
            f"and a pass needs {ENOUGH} answers, or answers to half of the cases."
        )
        if card.suggestion:
            paragraph += f" For cases like those that were answered, run:\n  {command} {card.suggestion}"
        paragraphs.append(paragraph)
    if all(card.verdict == "not covered" for card in cards):
        paragraphs.append(
            "Every case was declined. For a solver that knows no radar, run this, and add --order, -N and -K if it "
            f"is written for one setting:\n  {command} --no-radar"
        )
    return paragraphs


def _other_form(name: str, form: dict[str, bool]) -> str:
    ((option, wanted),) = form.items()
    flag = f"{'with' if wanted else 'without'} --{option}"
    return f"The answers to {name} are optimal for {described(form)}. If that is your problem, ask for cases {flag}."


def _diagnoses(reports: Sequence[Report]) -> list[str]:
    grouped: dict[tuple[str, str, str], list[tuple[Report, int]]] = {}
    for report in reports:
        for found in report.findings.diagnoses:
            sure = len(report.findings.diagnoses) == 1 or found.mistakes[0] in PATTERNS
            label = f"{'Diagnosis' if sure else 'Possible diagnosis'} [{' + '.join(found.mistakes)}]"
            grouped.setdefault((label, found.finding, found.fix), []).append((report, len(found.explained)))
    paragraphs = []
    for (label, finding, fix), members in grouped.items():
        explained, failed = sum(count for _, count in members), sum(report.failed for report, _ in members)
        names = ", ".join(report.problem for report, _ in members)
        paragraphs.append(
            f"{label}: {finding}. That explains {explained:,} of {failed:,} failures in {names}.\nFix: {fix}"
        )
    return paragraphs


def _near_misses(reports: Sequence[Report], spell: Spelling) -> list[str]:
    paragraphs = []
    for report in reports:
        if near := report.findings.near:
            count = f"{near.passed:,} of {near.passed + near.failed:,}" if near.failed else f"all {near.passed:,}"
            where = f" in {report.problem}" * (len(reports) > 1)
            paragraphs.append(f"{near.finding}. With {spell({'tolerance': near.tolerance})}, {count} pass{where}.")
    return paragraphs


def _left_open(reports: Sequence[Report]) -> list[str]:
    grouped: dict[tuple[str, str], list[str]] = {}
    for report in reports:
        if (uncaught := report.findings.uncaught) is None:
            continue
        names, forms = ", ".join(uncaught.mistakes), "; ".join(uncaught.forms)
        said = f"could not have caught: {names}" if names else "would have caught every known mistake"
        said += f"{'. They catch the others' * bool(names)} except in these forms: {forms}." if forms else "."
        which = f"A sample of {uncaught.sample:,} of the cases" if uncaught.sample else "The cases"
        grouped.setdefault((which, said), []).append(report.problem)
    return [f"{which} judged for {', '.join(problems)} {said}" for (which, said), problems in grouped.items()]
