"""What `score` returns, as arrays, as words, as a table and as a picture."""

import math
import os
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.neighbours import Changes, described, in_decibels
from cicore.conformance.reports.scorecard import Card, findings
from cicore.errors import InputError, require
from cicore.exchange import files
from cicore.exchange.cases import maximised
from cicore.model.problems import PROBLEMS

UNJUDGED = {
    "infeasible": "the problem is certified infeasible, and no answer is given",
    "undecided": "the answer is feasible, but cicore could not certify the optimum",
}
"""The outcomes that neither pass nor fail."""
PERCENTILES = (10, 50, 90, 99)
PICTURES = (".png", ".svg", ".pdf")

Spelling = Callable[[Changes], str]


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """What `score` found. It prints as a summary, and its arrays have the batch's shape."""

    outcome: Array
    """"passed", "suboptimal", "violated", "missed-infeasible", "wrong-value", "not-finite", or one of `UNJUDGED`."""
    gap_db: Array
    """How far each answer is from the optimum, in dB. NaN if it is not feasible, at the default tolerance too."""
    violation: Array
    """The largest relative violation of each answer, as in `Certificate.violation`."""
    _card: Card
    scale: Array | None = None
    """With `rescale`, the factor by which each answer was multiplied. NaN where no factor mends it."""

    @property
    def passed(self) -> bool:
        """No answer fails, and either 10 of them pass or half of them do."""
        return bool(self._card["passed"])

    @property
    def diagnoses(self) -> list[dict[str, Any]]:
        """As in a scorecard: each has `mistakes`, `finding`, `fix`, `explains` and `channels`."""
        return list(self._card["diagnoses"])

    def as_dict(self) -> dict[str, Any]:
        """The summary as plain data. A measure that does not apply is None."""
        return dict(self._card)

    def table(self) -> dict[str, Array]:
        """Flat columns with a row for each answer, as `pandas.DataFrame` takes them."""
        columns = {"outcome": self.outcome, "gap_db": self.gap_db, "violation": self.violation, "scale": self.scale}
        return {name: np.ravel(column) for name, column in columns.items() if column is not None}

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: Any = None, label: str | None = None) -> Any:
        """Draw the share of the answers that are feasible and within each gap of the optimum.

        Args:
            path: a .png, .svg or .pdf file to save it as.
            ax: Matplotlib axes to draw on, so that several precoders can be compared.
            label: the curve's name in a legend.

        Returns:
            The axes.
        """
        module = "matplotlib.pyplot" if path is None and ax is None else "matplotlib.figure"
        plotting = require(module, extra="plot", feature="Plotting")
        if path is not None:
            files.check_output(path, PICTURES)
        if ax is None:
            ax = (plotting.figure if path is None else plotting.Figure)(figsize=(6, 4), layout="tight").subplots()
        judged = np.count_nonzero(~np.isin(self.outcome, list(UNJUDGED)))
        if not judged:
            raise InputError("plot: no answer was judged, so there is no gap to draw")
        gaps = np.sort(self.gap_db[np.isfinite(self.gap_db)])
        edges = np.concatenate([[0.0], gaps, [max(1.05 * gaps.max(initial=0.0), 0.01)]])
        shares = 100 / judged * np.minimum(np.arange(len(edges)), len(gaps))
        count = f"{len(gaps):,} of {judged:,} feasible{' once scaled' * self._card['rescaled']}"
        ax.step(edges, shares, where="post", label=f"{label}: {count}" if label else count)
        ax.set(xlabel=f"{_word(self._card)} in dB{', at most' * self._card['relaxed']}", ylim=(-2, 102))
        ax.set(ylabel="answers within it, %", title=self._card["problem"])
        ax.grid(visible=True, alpha=0.3)
        ax.legend(loc="best")
        if path is not None:
            with files.atomic(path) as stream:
                ax.figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=150)
        return ax

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return summary(self._card, arguments)


def arguments(changes: Changes) -> str:
    """Changes as they are written in Python."""

    def value(name: str, given: Any) -> str:
        if given is None or isinstance(given, bool):
            return repr(given)
        decibels = in_decibels(given) if name not in ("order", "tolerance") else None
        entries = ", ".join(f"{one:.9g}" for one in decibels or np.ravel(given))
        text = f"[{entries}]" if np.ndim(given) else entries
        return f"cicore.from_db({text})" if decibels else text

    words = ", ".join(f"{name}={value(name, given)}" for name, given in changes.items() if name != "problem")
    return f"{changes['problem']}({words})" if "problem" in changes else words


def percentiles(gaps: Array) -> dict[str, float | None]:
    """Of the gaps that are known, with the worst as the 100th. A gap may be infinite."""
    known = gaps[~np.isnan(gaps)]
    with np.errstate(invalid="ignore"):
        found = np.fmin(np.percentile(known, PERCENTILES), known.max()).tolist() if known.size else [None] * 4
    return {f"p{share}": gap for share, gap in zip(PERCENTILES, found, strict=True)}


def _word(card: Card) -> str:
    return "shortfall" if maximised(PROBLEMS[card["problem"]]) else "excess"


def summary(card: Card, spell: Spelling, first: str = "") -> str:
    """The counts, what explains any failures, and the verdict. `first` leads the explanation."""
    total, right = card["cases"], card["outcomes"].get("passed", 0)
    head = f"{card['problem']}: {total:,} answer{'s' * (total != 1)}, {'rescaled and ' * card['rescaled']}"
    lines = [f"{head}judged at a tolerance of {card['tolerance']:g}"]
    lines += [f"  {name:18}{text}" for name, text in _counts(card)]
    for paragraph in filter(None, (first, _neighbours(card, spell), *findings([card], spell), _scaling(card, spell))):
        lines += ["", *map(_filled, paragraph.splitlines())]
    word = "PASSED" if card["passed"] else "FAILED" if card["failed"] else "INCONCLUSIVE"
    waived = " on the constraints alone" if card["feasible_only"] else " at a loose tolerance" * _loose(card)
    return "\n".join([*lines, "", f"{word}{waived * card['passed']}: {right:,} passed, {card['failed']:,} failed."])


def _filled(text: str) -> str:
    """Wrapped, but for the sentences that give flags or arguments: each has a line of its own, to be copied from."""
    parts = filter(
        None, re.split(r"(?:^|(?<=\.) )((?:With|Without|So they do with|So they do without) .*?\.(?= |$)) ?", text)
    )
    return "\n".join(
        part if part.startswith(("With", "So they do")) else textwrap.fill(part, 80, break_on_hyphens=False)
        for part in parts
    )


def _loose(card: Card) -> bool:
    return bool(card["tolerance"] > card["optimal_tolerance"])


def _counts(card: Card) -> list[tuple[str, str]]:
    counts, total, most = card["outcomes"], card["cases"], "at most " * card["relaxed"]
    default = f", at the default tolerance of {card['optimal_tolerance']:g}" * _loose(card)
    rows = [("feasible", f"{card['strictly_feasible']:,} of {total:,}{default}")]
    if card["unscalable"]:
        rows.append(("beyond scaling", f"{card['unscalable']:,} that no factor makes feasible"))
    if card["optimal"] or not card["relaxed"]:
        rows.append(("optimal", f"{'at least ' * card['relaxed']}{card['optimal']:,} of {total:,}{default}"))
    if card["gap_db"]:
        rows.append(("accepted", f"{counts.get('passed', 0):,} of {total:,} are within {card['gap_db']:g} dB"))
    elif _loose(card):
        rows.append(("accepted", f"{counts.get('passed', 0):,} of {total:,} are within the loose tolerance"))
    if card["median_gap_db"] is not None:
        gaps = f"median {most}{card['median_gap_db']:.4f} dB, worst {most}{card['worst_gap_db']:.4f} dB"
        few = card["strictly_feasible"]
        rows.append((_word(card), f"{gaps}, among the {f'{few:,} ' * (few < total)}feasible"))
        if few >= 10 and card["worst_gap_db"] > card["gap_percentiles_db"]["p10"] + 1e-3:
            shares = (f"{key[1:]}% within {gap:.2f} dB" for key, gap in card["gap_percentiles_db"].items())
            rows.append(("percentiles", ", ".join(shares)))
        if card["relaxed"]:
            rows.append(("", "That is from a convex relaxation, whose optimum no design may reach"))
    rows.append(("worst constraint", card["worst_constraint"] or "none is broken"))
    if lost := counts.get("not-finite"):
        rows.append(("not finite", f"{lost:,} with NaN or inf, first in answer {card['first_not_finite']}"))
    if missed := counts.get("missed-infeasible"):
        rows.append(("impossible", f"{missed:,} where the problem is certified infeasible"))
    if misstated := counts.get("wrong-value"):
        rows.append(("wrong value", f"{misstated:,} where x is right, but does not reach the γ given"))
    return rows + [("not judged", f"{counts[key]:,} where {why}") for key, why in UNJUDGED.items() if key in counts]


def _neighbours(card: Card, spell: Spelling) -> str:
    if not card["neighbours"]:
        return ""
    first, *others = card["neighbours"]
    changed = described(first["changes"])
    nearly = "nearly " * ("tolerance" in first["changes"])
    who = f"{first['passed']:,} of {card['cases']:,} pass" if first["failed"] else "the answers pass"
    text = f"The answers are {nearly}optimal for {changed}. With {spell(first['changes'])}, {who}."
    text += "".join(f" So they do with {spell(other['changes'])}." for other in others)
    text = text.replace("ith no --", "ithout --")
    return text + "\nIf the problem that was judged is the one you meant, read on." * bool(card["diagnoses"])


def _scaling(card: Card, spell: Spelling) -> str:
    if not (trial := card["rescaling"]):
        return ""
    tried = f"{trial['tried']:,}" + " that were tried" * (trial["tried"] < card["cases"])
    gaps = [f"{gap:.2f} dB" if math.isfinite(gap) else "infinite" for gap in (trial["median_db"], trial["worst_db"])]
    return (
        f"To grade an approximate precoder, scale each answer to meet its constraints. With {spell({'rescale': True})},"
        f" {trial['feasible']:,} of {tried} are feasible. Their median {_word(card)} is then {gaps[0]}, and the "
        f"worst is {gaps[1]}."
    )
