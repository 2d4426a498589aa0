"""A figure's numbers, arranged as they will be drawn. The picture and the CSV are both made from these."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.experiments import intervals
from cicore.radar import Estimate

Grid: TypeAlias = Sequence[float]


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
    is_share: bool = False
    """Feasible shares are drawn only if one of the figure's is below 100%. The CSV always has them."""
    drawn: bool = True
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
    apart: Sequence[str] = field(default=())
    """Curves so often infeasible that the means leave them out, lest no draw be common to all."""

    def _panel(self, title: str, ylabel: str, found: Mapping[str, Series], *, is_share: bool = False) -> Panel:
        curves = [Curve(label, self.styles[label], self.grid, each) for label, each in found.items()]
        return Panel(f"{self.case}: {title}" if self.case else title, self.xlabel, ylabel, curves, is_share=is_share)

    def median(self) -> Panel:
        """Over all draws, an infeasible one counting as infinite."""
        found = {label: series(intervals.median, power).in_db() for label, power in self.values.items()}
        return self._panel("median", "Transmit power (dBm)", found)

    def mean(self) -> Panel:
        """Over the draws that every curve solved."""
        powers = {label: power for label, power in self.values.items() if label not in self.apart}
        common = np.isfinite(sum(powers.values()))
        found = {label: series(intervals.positive_mean, power, common).in_db() for label, power in powers.items()}
        return self._panel("mean" if common.all() else "mean where all solved", "Transmit power (dBm)", found)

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
