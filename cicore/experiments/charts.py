"""A figure's numbers, arranged as they will be drawn. The picture and the CSV are both made from these."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.experiments import intervals
from cicore.radar import Estimate

Grid: TypeAlias = Sequence[float]

ENOUGH_DRAWS = 100


@dataclass(frozen=True)
class Style:
    """No two curves of a figure differ in colour alone, so that it reads in greyscale."""

    colour: str
    marker: str
    line: str = "-"
    hollow: bool = False

    def open(self, line: str = "--") -> Self:
        return replace(self, line=line, hollow=True)


SDR = Style("#000000", "s")
CI = Style("#0072b2", "o")
THIRD = Style("#d55e00", "^")
FOURTH = Style("#009e73", "D")
FIFTH = Style("#cc79a7", "v", "-.")


@dataclass(frozen=True, eq=False)
class Series:
    """A statistic at each point of a grid, its interval, and how many draws it rests on."""

    value: Array
    low: Array
    high: Array
    draws: Array

    def mapped(self, increasing: Callable[[Array], Array]) -> "Series":
        return Series(increasing(self.value), increasing(self.low), increasing(self.high), self.draws)

    def scaled(self, factor: float) -> "Series":
        return self.mapped(lambda values: values * factor)

    def in_db(self) -> "Series":
        return self.mapped(lambda values: cicore.to_db(np.maximum(values, 0)))


def series(statistic: Callable[[Array], Estimate], values: Array, among: Array | None = None) -> Series:
    """The statistic of each column of (draws, points), over all draws or those where `among` holds."""
    keep = np.broadcast_to(True if among is None else among, values.shape)
    found = [statistic(column[kept]) for column, kept in zip(values.T, keep.T, strict=True)]
    value, low, high = np.array([(each.value, each.low, each.high) for each in found], float).T
    return Series(value, low, high, keep.sum(axis=0))


def common_draws(values: Mapping[str, Array]) -> dict[str, Array]:
    """For each curve (draws, points), where a mean may take its values: the draws that are solved at every point.

    A mean over each point's own feasible draws loses the hardest channels as the problem gets harder, and so can
    fall although it rises on every channel. A point that is seldom solved would leave too few draws in common, so it
    is left out if it has fewer than ENOUGH_DRAWS and under half as many as the easiest point.
    """
    solved = np.isfinite(list(values.values()))
    counts = solved.sum(axis=1, keepdims=True)
    kept = counts >= min(counts.max() / 2, ENOUGH_DRAWS)
    return dict(zip(values, kept & (solved | ~kept).all(axis=(0, 2), keepdims=True), strict=True))


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    style: Style
    x: Grid | Series
    """The grid, or a measured abscissa."""
    y: Series


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    xlabel: str
    ylabel: str
    curves: list[Curve]
    log: bool = False
    log_x: bool = False
    is_share: bool = False
    """Feasible shares are drawn only if one of the figure's is below 100%. The CSV always has them."""
    drawn: bool = True
    """False for a panel that only the CSV has."""
    rule: float | None = None
    """The height of a reference line."""


@dataclass(frozen=True, eq=False)
class Chart:
    note: str
    """The settings, and whatever else a reader needs so as not to be misled."""
    panels: list[Panel]


@dataclass(frozen=True, eq=False)
class Powers:
    """The usual panels for several methods' powers (draws, points) on the same draws."""

    xlabel: str
    grid: Grid
    values: Mapping[str, Array]
    styles: Mapping[str, Style]
    case: str = ""

    def _panel(self, title: str, ylabel: str, found: Mapping[str, Series], *, is_share: bool = False) -> Panel:
        curves = [Curve(label, self.styles[label], self.grid, each) for label, each in found.items()]
        return Panel(f"{self.case}: {title}" if self.case else title, self.xlabel, ylabel, curves, is_share=is_share)

    def median(self) -> Panel:
        """Over all draws, an infeasible one counting as infinite."""
        found = {label: series(intervals.median, power).in_db() for label, power in self.values.items()}
        return self._panel("median", "Transmit power (dBm)", found)

    def mean(self, common: Mapping[str, Array] | None = None) -> Panel:
        """Over the `common_draws` of these curves, or over those given for some of them."""
        common = common or common_draws(self.values)
        found = {label: series(intervals.positive_mean, self.values[label], common[label]).in_db() for label in common}
        everywhere = all(kept.all() for kept in common.values())
        return self._panel("mean" if everywhere else "mean on common draws", "Transmit power (dBm)", found)

    def share(self) -> Panel:
        found = {label: feasible_share(power) for label, power in self.values.items()}
        return self._panel("feasible share", "Feasible draws (%)", found, is_share=True)

    def over(self, bases: Mapping[str, Array], title: str, ylabel: str) -> Panel:
        """The median of each draw's own ratio of a curve to its base, in dB."""
        ratios = {label: intervals.ratio(self.values[label], base) for label, base in bases.items()}
        among = {label: ~np.isinf(base) for label, base in bases.items()}
        found = {label: series(intervals.median, ratios[label], among[label]).in_db() for label in bases}
        return self._panel(title, ylabel, found)


def feasible_share(values: Array) -> Series:
    return series(intervals.share, intervals.feasible(values)).scaled(100)
