"""What `score` returns, as arrays, as a table and as a picture."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.conformance.reports.counts import BatchReport
from cicore.conformance.reports.summary import arguments, summary
from cicore.errors import InputError, require
from cicore.exchange import files

PICTURES = (".png", ".svg", ".pdf")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Score(BatchReport):
    """What `score` found. It prints as a summary, and its arrays have an entry for each answer.

    `outcome`, `gap_db` and `violation` are the chief of them. Only an answer that is `feasible` has a gap.
    """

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
