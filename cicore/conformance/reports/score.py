"""What `score` returns, as arrays, as a table and as a picture."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cicore.arrays import Array, Shape
from cicore.conformance.grading.points import label as place_label
from cicore.conformance.grading.rules import Rules
from cicore.conformance.grading.statistics import percentile
from cicore.conformance.reports.report import Report
from cicore.conformance.reports.summary import PERCENTILES, arguments, summary
from cicore.errors import InputError, require
from cicore.exchange import files

FORMAT = "cicore-score"
VERSION = 1
PICTURES = (".png", ".svg", ".pdf")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Score(Report):
    """What `score` found. It prints as a summary, and its arrays have an entry for each answer.

    `outcome`, `gap_db` and `violation` are the chief of them. Only an answer that is `feasible` has a gap.
    """

    rules: Rules
    maximised: bool
    leading_shape: Shape
    """The axes that the answers have before those of the problem's batch."""
    points: Array
    """The answers as they were judged, after any `rescale` and `project`."""
    feasible: Array
    """At the default tolerance, even if a looser one was asked for."""
    optimal: Array
    zero: Array
    """Whether the answer is all zeros."""
    within_tolerance: int
    """How many answers are feasible at the tolerance that was asked for."""
    worst_constraint: str | None
    scale: Array | None
    """With `rescale`, the factor by which each answer was multiplied. NaN where no factor mends it."""
    distance: Array | None
    """With `project`, how far each answer moved or would have to, over its norm. NaN where it has nowhere to go."""

    @property
    def verdict(self) -> str:
        """One of "passed", "failed" and "inconclusive"."""
        unproved = self.relaxed and self.count("undecided") and not self.failed
        return "inconclusive" if unproved or super().verdict == "not covered" else super().verdict

    @property
    def passed(self) -> bool:
        """No answer fails, and either 10 of them are right or half of them are."""
        return self.verdict == "passed"

    @property
    def relaxed(self) -> bool:
        """Whether each gap is to a convex relaxation, and so only an upper bound."""
        return self.rules.relaxed

    @property
    def diagnoses(self) -> list[dict[str, Any]]:
        """As in a scorecard: each has `mistakes`, `finding`, `fix`, `explains` and `channels`."""
        return [diagnosis.as_dict() for diagnosis in self.findings.diagnoses]

    @property
    def gap_name(self) -> str:
        return "shortfall" if self.maximised else "excess"

    @property
    def unscalable(self) -> int | None:
        """With `rescale`, how many answers no factor mends, although their problems are feasible."""
        return self.count("violated") if self.scale is not None else None

    @property
    def too_far(self) -> int | None:
        """With `project`, how many answers would have to move further than it allows."""
        if self.distance is None or self.rules.project is None:
            return None
        return int(np.count_nonzero(self.distance > self.rules.project))

    @property
    def first_not_finite(self) -> str | None:
        return place_label(np.argwhere(self.outcome == "not-finite")[0]) if self.count("not-finite") else None

    def percentile(self, share: float) -> Any:
        """The gap in dB that this percentage of the answers is within, or inf if fewer are feasible.

        It is taken over the problem's batch. So if the answers have a leading axis of iterates, it is their curve.
        """
        if not 0 <= share <= 100:
            raise InputError(f"share: got {share!r}, expected a percentage from 0 to 100")
        return percentile(self.gaps.reshape(*self.leading_shape, -1), share)[()]

    def as_dict(self) -> dict[str, Any]:
        """The summary as plain data. A measure that does not apply is None."""
        moved = np.empty(0) if self.distance is None else self.distance[self.feasible]
        return {
            "format": FORMAT,
            "version": VERSION,
            "passed": self.passed,
            **super().as_dict(),
            "feasible": self.within_tolerance,
            "strictly_feasible": int(np.count_nonzero(self.feasible)),
            "optimal": int(np.count_nonzero(self.optimal)),
            "zero": int(np.count_nonzero(self.zero)),
            "outcomes": dict(self.outcomes),
            "gap_percentiles_db": {f"p{share}": self.overall_percentile(share) for share in PERCENTILES},
            "worst_constraint": self.worst_constraint,
            "first_not_finite": self.first_not_finite,
            "gap_db": self.rules.gap_db,
            "feasible_only": self.rules.waived,
            "relaxed": self.relaxed,
            "rescaled": self.scale is not None,
            "unscalable": self.unscalable,
            "project": self.rules.project,
            "too_far": self.too_far,
            "median_distance": float(np.median(moved)) if moved.size else None,
            "worst_distance": float(moved.max()) if moved.size else None,
        }

    def table(self) -> dict[str, Array]:
        """Flat columns with a row for each answer, as `pandas.DataFrame` takes them."""
        columns: dict[str, Array | None] = {"outcome": self.outcome, "gap_db": self.gap_db, "violation": self.violation}
        columns |= {"scale": self.scale, "distance": self.distance}
        return {name: np.ravel(column) for name, column in columns.items() if column is not None}

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: Any = None, label: str | None = None) -> Any:
        """Draw the share of the answers that are feasible and within each gap of the optimum.

        If the answers have one leading axis, such as iterates, draw the median gap along it instead.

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
        if np.isnan(self.gaps).all():
            raise InputError("plot: no answer was judged, so there is no gap to draw")
        if ax is None:
            ax = (plotting.figure if path is None else plotting.Figure)(figsize=(6, 4), layout="tight").subplots()
        draw = self._draw_curve if len(self.leading_shape) == 1 else self._draw_shares
        draw(ax, f"{label}: " if label else "", f"{self.gap_name} in dB{', at most' * self.relaxed}")
        ax.set(title=self.problem)
        ax.grid(visible=True, alpha=0.3)
        ax.legend(loc="best")
        if path is not None:
            with files.atomic(path) as stream:
                ax.figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=150)
        return ax

    def _draw_shares(self, ax: Any, name: str, gap: str) -> None:
        judged, gaps = np.count_nonzero(~np.isnan(self.gaps)), np.sort(self.gaps[np.isfinite(self.gaps)])
        edges = np.concatenate([[0.0], gaps, [max(1.05 * gaps.max(initial=0.0), 0.01)]])
        shares = 100 / judged * np.minimum(np.arange(len(edges)), len(gaps))
        count = f"{np.count_nonzero(self.feasible):,} of {judged:,} feasible"
        ax.step(edges, shares, where="post", label=f"{name}{count}{self._mended()}")
        ax.set(xlabel=gap, ylabel="answers within it, %", ylim=(-2, 102))

    def _draw_curve(self, ax: Any, name: str, gap: str) -> None:
        """A percentile is left out where too few answers are feasible to have one."""
        steps = np.arange(self.leading_shape[0])
        (median,) = ax.plot(steps, self.percentile(50), marker=".", label=f"{name}median{self._mended()}")
        ax.plot(steps, self.percentile(90), color=median.get_color(), linestyle=":", label=f"{name}90th percentile")
        ax.set(xlabel="iterate", ylabel=gap, xlim=(-0.5, len(steps) - 0.5))

    def _mended(self) -> str:
        if self.distance is not None:
            return f" once moved by up to {100 * self.distance[self.feasible].max(initial=0.0):.3g}%"
        return " once scaled" * (self.scale is not None)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return summary(self, arguments)
