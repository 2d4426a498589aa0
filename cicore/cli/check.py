"""`cicore check`: certify another implementation's answers, and print a scorecard."""

import argparse
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cicore.cli import console
from cicore.conformance.cases.choices import chosen
from cicore.conformance.grading.accuracy import SDP_TOLERANCE, TOLERANCE, Accuracy
from cicore.conformance.grading.grades import FILE_FAULTS
from cicore.conformance.grading.references import read_vectors
from cicore.conformance.grading.results import Result, judge
from cicore.conformance.reports.paragraphs import advice, findings
from cicore.conformance.reports.scorecard import Scorecard, card_of, overall
from cicore.errors import InputError
from cicore.exchange.answers import read_answers
from cicore.exchange.cases import formulation
from cicore.exchange.files import SUFFIXES
from cicore.exchange.vectors import VERSION

SHOWN = 3
"""How many wrong answers are listed for each formulation, unless all are asked for."""
_FAULTS = (*FILE_FAULTS, "not-finite", "error")
_STYLES = {"passed": "green", "failed": "red", "inconclusive": "yellow", "not covered": "dim"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("vectors", metavar="VECTORS", help="the file that `cicore vectors` wrote")
    parser.add_argument("answers", metavar="ANSWERS", help="your answers: .json, .mat, .npz, CSV, or a folder")
    parser.add_argument("--var", metavar="MEMBER", help="the variable that holds the answers, such as 'runs{2}'")
    parser.add_argument("--problems", metavar="NAMES", help="judge only these formulations, with commas between")
    parser.add_argument(
        "--tolerance",
        type=float,
        metavar="TOL",
        help=f"the relative violation and gap allowed (default: {TOLERANCE:g}, and {SDP_TOLERANCE:g} for P11)",
    )
    parser.add_argument(
        "--gap-db", type=float, metavar="DB", help="pass feasible answers up to this far from the optimum"
    )
    parser.add_argument("--skip-extreme", action="store_true", help="leave out the cases at link-budget scale")
    parser.add_argument("--all", action="store_true", help="list every failure")
    parser.add_argument("--json", action="store_true", help="print the scorecard as JSON, with every case")
    parser.epilog = "Exit status: 0 for a pass, 1 for a failure or an inconclusive verdict, and 2 for bad input."


def run(args: argparse.Namespace) -> int:
    accuracy, names = Accuracy(args.tolerance, args.gap_db), chosen(args.problems)
    cases = read_vectors(args.vectors)
    answers, unknown = read_answers(args.answers, cases, args.var)
    groups: dict[str, list[Result]] = {name: [] for name in names}
    for case in cases:
        if (name := formulation(case.problem)) in groups and not (case.extreme and args.skip_extreme):
            groups[name].append(judge(case, answers[case.id], accuracy))
    absent = [name for name, results in groups.items() if not results]
    if len(absent) == len(groups) or (absent and names != chosen(None)):
        raise InputError(f"{args.vectors}: has no case to judge for {', '.join(absent)}")
    cards = [card_of(results, accuracy) for results in groups.values() if results]
    results = [result for group in groups.values() for result in group]
    passed = overall(cards) == "passed"
    suffix = Path(args.vectors).suffix.lower()
    command = f"cicore vectors covered{suffix if suffix in SUFFIXES else '.json'}"
    if args.json:
        problems = [
            card.as_dict() | {"suggestion": card.suggestion and f"{command} {card.suggestion}"} for card in cards
        ]
        head = {"format": "cicore-scorecard", "version": VERSION, "passed": passed}
        console.print_json(head | {"problems": problems, "cases": list(map(_entry, results)), "unknown_ids": unknown})
    else:
        _print(cards, groups, unknown, command, everything=args.all)
        _conclude(cards)
    return 0 if passed else 1


def _entry(result: Result) -> dict[str, Any]:
    return {
        "id": result.case.id,
        "problem": formulation(result.case.problem),
        "outcome": "passed" if result.passed else result.outcome,  # the format has one word for all right answers
        "violation": result.violation,
        "gap_db": result.gap_db,
        "message": result.message,
    }


def _row(card: Scorecard) -> list[object]:
    gaps = ("-" if gap is None else f"{gap:.4f}" for gap in (card.median_gap_db, card.worst_gap_db))
    violation = "-" if card.worst_violation is None else f"{card.worst_violation:.0e}"
    return [card.problem, card.verdict, card.right, card.failed, card.count("not-covered"), *gaps, violation]


def _print(
    cards: list[Scorecard], groups: dict[str, list[Result]], unknown: list[str], command: str, *, everything: bool
) -> None:
    headers = ("problem", "verdict", "pass", "fail", "skip", "median dB", "worst dB", "violation")
    console.table(headers, map(_row, cards), align="ll", styles=_STYLES)
    for name, results in groups.items():
        if lines := _failures(results, everything):
            console.say(name, "bold")
            for line in lines:
                console.say(f"  {line}")
            console.say()
    paragraphs = findings(cards) + advice(cards, command)
    if unknown:
        more = f" and {len(unknown) - 20:,} more" if len(unknown) > 20 else ""
        paragraphs.append(f"Ignored, since no case has these ids: {', '.join(key[:60] for key in unknown[:20])}{more}.")
    answered = [name for name, results in groups.items() if any(r.outcome != "missing" for r in results)]
    if answered and len(answered) < len(cards):
        paragraphs.append(
            'To leave out what you do not cover, give those cases the status "skipped", '
            f"or pass --problems {','.join(answered)}"
        )
    for paragraph in paragraphs:
        for part in paragraph.splitlines():
            (console.say if part.startswith(" ") else console.paragraph)(part)  # a command stays on one line
        console.say()


def _failures(results: Sequence[Result], everything: bool) -> list[str]:
    """Faults of the file are always listed by id, and wrong answers up to `SHOWN`."""
    failed = [result for result in results if result.failed]
    if len(results) > 1 and not everything and all(result.outcome == "missing" for result in results):
        return textwrap.wrap(f"missing, all {len(results)}: {', '.join(r.case.id for r in results)}", 100)
    wrong = [result for result in failed if result.outcome not in _FAULTS]
    hidden = [] if everything else wrong[SHOWN:]
    lines = [f"{r.case.id}: {r.outcome}: {r.message}" for r in failed if r not in hidden]
    if hidden:
        lines.append(f"and {len(hidden)} more, which --all lists")
    return lines


def _conclude(cards: Sequence[Scorecard]) -> None:
    right, failed = sum(card.right for card in cards), sum(card.failed for card in cards)
    tally = f"{right} passed, {failed} failed, {sum(card.count('not-covered') for card in cards)} not covered"
    word = overall(cards)
    if word == "not covered":
        word, tally = "failed", f"{tally}; an implementation must cover something"
    console.say(f"{word.upper()}: {tally}.", f"bold {_STYLES[word]}")
