"""A `Score` in words: its counts, what explains any failures, and its verdict."""

import math
import re
import textwrap
from typing import Any

import numpy as np

from cicore.conformance.diagnosis.findings import Changes
from cicore.conformance.diagnosis.neighbours import described, in_decibels
from cicore.conformance.grading.statistics import percentile
from cicore.conformance.reports.counts import PERCENTILES, BatchReport
from cicore.conformance.reports.paragraphs import Spelling, findings
from cicore.conformance.reports.report import ENOUGH

Row = tuple[str, str]


def arguments(changes: Changes) -> str:
    """Changes as they are written in Python."""

    def value(name: str, given: Any) -> str:
        if given is None or isinstance(given, bool):
            return repr(given)
        decibels = in_decibels(given) if name not in ("order", "tolerance", "project") else None
        entries = ", ".join(f"{one:.9g}" for one in decibels or np.ravel(given))
        text = f"[{entries}]" if np.ndim(given) else entries
        return f"cicore.from_db({text})" if decibels else text

    words = ", ".join(f"{name}={value(name, given)}" for name, given in changes.items() if name != "problem")
    return f"{changes['problem']}({words})" if "problem" in changes else words


def summary(score: BatchReport, spell: Spelling, first: str = "") -> str:
    """`first` leads the explanation."""
    steps = [*["rescaled"] * (score.scale is not None), *["projected"] * (score.distance is not None)]
    done = f"{', '.join(steps)} and " if steps else ""
    head = f"{score.problem}: {score.cases:,} answer{'s' * (score.cases != 1)}"
    lines = [f"{head}, {done}judged at a tolerance of {score.tolerance:g}"]
    lines += [f"  {name:18}{text}" for name, text in (*_counts(score), *_gaps(score), *_faults(score))]
    explanation = (first, _neighbours(score, spell), *findings([score], spell), _trial(score, spell), _doubt(score))
    for paragraph in filter(None, explanation):
        lines += ["", *map(_filled, paragraph.splitlines())]
    return "\n".join([*lines, "", _conclusion(score)])


def _conclusion(score: BatchReport) -> str:
    terms = " on the constraints alone" if score.rules.waived else " at a loose tolerance" * score.loose
    undecided = f", {score.count('undecided'):,} undecided" * bool(score.count("undecided"))
    return f"{score.verdict.upper()}{terms * score.passed}: {score.right:,} passed, {score.failed:,} failed{undecided}."


def _filled(text: str) -> str:
    """Wrapped, but for the sentences that give flags or arguments: each has a line of its own, to be copied from."""
    parts = filter(
        None, re.split(r"(?:^|(?<=\.) )((?:With|Without|So they do with|So they do without) .*?\.(?= |$)) ?", text)
    )
    return "\n".join(
        part if part.startswith(("With", "So they do")) else textwrap.fill(part, 80, break_on_hyphens=False)
        for part in parts
    )


def _counts(score: BatchReport) -> list[Row]:
    total, optimal = score.cases, np.count_nonzero(score.optimal)
    default = f", at the default tolerance of {score.optimal_tolerance:g}" * score.loose
    rows = [("feasible", f"{np.count_nonzero(score.feasible):,} of {total:,}{default}")]
    if score.unscalable:
        rows.append(("beyond scaling", f"{score.unscalable:,} that no factor makes feasible"))
    if score.too_far:
        rows.append(("too far", f"{score.too_far:,} would have to move more than {_percent(score.rules.project)}"))
    if optimal or not score.relaxed:
        rows.append(("optimal", f"{'at least ' * score.relaxed}{optimal:,} of {total:,}{default}"))
    if score.rules.gap_db or score.loose:
        within = f"{score.rules.gap_db:g} dB" if score.rules.gap_db else "the loose tolerance"
        rows.append(("accepted", f"{score.count('passed'):,} of {total:,} are within {within}"))
    return rows


def _gaps(score: BatchReport) -> list[Row]:
    """Each figure is of all the answers, unless it says otherwise."""
    gaps, most = score.gaps[~np.isnan(score.gaps)], "at most " * score.relaxed
    finite, rows = gaps[np.isfinite(gaps)], []
    if finite.size:
        median, worst = float(percentile(gaps, 50)), f"worst {most}{finite.max():.4f} dB"
        middle = f"median {most}{median:.4f} dB" if math.isfinite(median) else "no median"
        if finite.size < gaps.size:
            middle, worst = f"{middle} of all {gaps.size:,}", f"{worst} of the {finite.size:,} that have one"
        rows.append((score.gap_name, f"{middle}, {worst}"))
        shares = {share: float(percentile(gaps, share)) for share in PERCENTILES}
        said = [f"{share}% within {gap:.2f} dB" for share, gap in shares.items() if math.isfinite(gap)]
        if said and gaps.size >= 10 and finite.max() > shares[10] + 1e-3:
            rest = [f"and {_percent(1 - finite.size / gaps.size)} within none"] * (finite.size < gaps.size)
            rows.append(("percentiles", ", ".join(said + rest)))
        if score.relaxed:
            rows.append(("", "That is from a convex relaxation, whose optimum no design may reach"))
    if score.distance is not None and (moved := score.distance[score.feasible]).size:
        sizes = f"median {_percent(np.median(moved))}, worst {_percent(moved.max())}"
        rows.append(("moved", f"{sizes} of an answer's norm, among the {moved.size:,} feasible"))
    return rows


def _percent(share: Any) -> str:
    return f"{100 * share:.3g}%"


def _faults(score: BatchReport) -> list[Row]:
    unserved = np.count_nonzero(np.isinf(score.gap_db) & ~score.zero) if score.maximised else 0
    counts = {
        "zero": (np.count_nonzero(score.zero), "are all zeros, and send nothing"),
        "unserved": (unserved, "are feasible only at an SINR of 0"),
        "not finite": (score.count("not-finite"), f"with NaN or inf, first in answer {score.first_not_finite}"),
        "not infeasible": (score.count("false-infeasible"), "where no answer is given, but there is one"),
        "impossible": (score.count("missed-infeasible"), "where the problem is certified infeasible"),
        "wrong value": (score.count("wrong-value"), "where x is right, but does not reach the γ given"),
        "infeasible": (score.count("infeasible"), "where the problem is certified so, and rightly has no answer"),
        "undecided": (score.count("undecided"), "that can be neither passed nor failed"),
    }
    rows = [(name, f"{count:,} {text}") for name, (count, text) in counts.items() if count]
    return [("worst constraint", score.worst_constraint or "none is broken"), *rows]


def _neighbours(score: BatchReport, spell: Spelling) -> str:
    if not score.findings.neighbours:
        return ""
    first, *others = score.findings.neighbours
    nearly = "nearly " * ("tolerance" in first.changes)
    who = f"{first.passed:,} of {score.cases:,} pass" if first.failed else "the answers pass"
    text = f"The answers are {nearly}optimal for {described(first.changes)}. With {spell(first.changes)}, {who}."
    text += "".join(f" So they do with {spell(other.changes)}." for other in others)
    text = text.replace("ith no --", "ithout --")
    return text + "\nIf the problem that was judged is the one you meant, read on." * bool(score.findings.diagnoses)


def _trial(score: BatchReport, spell: Spelling) -> str:
    if (trial := score.findings.trial) is None:
        return ""
    if trial.median_distance is None:
        how, moved = "To grade an approximate precoder, scale each answer to meet its constraints.", ""
    else:
        how = "Where no factor mends an answer, move it to the nearest feasible point."
        moved = f" The median answer moves by {_percent(trial.median_distance)} of its norm."
    tried = f"{trial.tried:,}" + " that were tried" * (trial.tried < score.cases)
    median, worst = (f"{gap:.2f} dB" if math.isfinite(gap) else "infinite" for gap in (trial.median_db, trial.worst_db))
    among = " of the feasible" * (trial.feasible < trial.tried)
    return (
        f"{how} With {spell(trial.changes)}, {trial.feasible:,} of {tried} are feasible. "
        f"The median {score.gap_name} is then {median}, and the worst{among} is {worst}.{moved}"
    )


def _doubt(score: BatchReport) -> str:
    """Why some answers are undecided."""
    if not score.count("undecided"):
        return ""
    if score.relaxed:
        return (
            "A relaxation only bounds the optimum. It can show that an answer is within a gap, but never that it is "
            "not, nor that some design is feasible. So the undecided answers may be the best that there are."
        )
    return (
        "For the undecided answers, cicore could certify neither the optimum nor that there is none. The usual cause "
        f"is a problem on the edge of feasibility. A pass needs {ENOUGH} right answers, or right answers to half."
    )
