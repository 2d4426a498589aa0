"""A comparison's figure: time and gap against the cases, and gap against time. It is two columns of a journal wide."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from cicore.arrays import Array
from cicore.conformance.comparison.rows import ComparisonRow, Label
from cicore.conformance.comparison.tables import printable

INCHES = (7.16, 2.4)
"""Without the legend."""
LOOK: dict[Any, Any] = {
    "font.size": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "text.parse_math": False,  # a user's names stay text
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9", "#777777")
"""Okabe and Ito's, which the colour-blind can tell apart, with grey for their yellow."""
MARKERS = "osD^vPX<>"
"""One more than the colours, so that no pair comes twice before the 73rd method."""

NEGLIGIBLE_DB = 0.01
"""The axis of gaps is linear below this, so that it can show 0, and logarithmic above."""
MOST_TICKS = 8


def draw(figure: Any, rows: Sequence[ComparisonRow], xlabel: str, *, relaxed: bool) -> None:
    times, gaps, trade = figure.subplots(1, 3)
    methods, cases = list(dict.fromkeys(row.method for row in rows)), list(dict.fromkeys(row.case for row in rows))
    places = _case_axes([times, gaps], cases, xlabel)
    top = _gap_axes([gaps, trade], [row.median_gap_db for row in rows], relaxed)
    handles = []
    for number, method in enumerate(methods):
        of_method = sorted((row for row in rows if row.method == method), key=lambda row: places[row.case])
        pen = {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}
        # Exact methods coincide, so each later marker is smaller, and leaves the earlier ones in sight.
        pen_size = 6.5 - 3.5 * number / max(len(methods) - 1, 1)
        x, seconds = np.array([places[row.case] for row in of_method]), np.array([row.seconds for row in of_method])
        if len(cases) == 1:  # the methods then stand side by side
            x = x + (number + 1) / (len(methods) + 1) - 0.5
        gap = np.array([row.median_gap_db for row in of_method])
        doubtful = np.array([row.feasible < 1 or row.done < row.problems for row in of_method])
        times.vlines(
            x, [row.least_seconds for row in of_method], [row.most_seconds for row in of_method], pen["color"], lw=0.8
        )
        _curve(times, x, seconds, doubtful, pen, pen_size)
        _curve(gaps, x, gap, doubtful, pen, pen_size, top)
        _curve(trade, seconds, gap, doubtful, pen, pen_size, top)
        label = printable(method) + " (no answers)" * (not any(row.done for row in of_method))
        handles.append((Line2D([], [], linewidth=1.0, markersize=pen_size, **pen), label))  # type: ignore[arg-type]
    _time_axes(times, trade, [time for row in rows for time in (row.least_seconds, row.most_seconds)])
    for axes, title in ((times, "(a) Time"), (gaps, "(b) Gap to the optimum"), (trade, "(c) Gap against time")):
        axes.set_title(title)
    if any(row.feasible < 1 or 0 < row.done < row.problems for row in rows):
        hollow = Line2D([], [], linestyle="none", marker="o", color="0.4", markerfacecolor="white", markersize=5)
        handles.append((hollow, "hollow: some not done or not feasible"))
    _legend(figure, handles)


def _legend(figure: Any, handles: list[tuple[Line2D, str]]) -> None:
    """Under the panels, in as few lines as fit. The figure grows by its height."""
    for lines in range(1, len(handles) + 1):
        figure.legends.clear()
        columns = math.ceil(len(handles) / lines)
        legend = figure.legend(*zip(*handles, strict=True), loc="outside lower center", ncols=columns, frameon=False)
        box = legend.get_window_extent()
        if box.width <= figure.bbox.width:
            break
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)


def _curve(axes: Any, x: Array, y: Array, hollow: Array, pen: dict[str, str], size: float, top: float = np.nan) -> None:
    """An infinite y is drawn at `top`, and no line leads to it."""
    axes.plot(x, np.where(np.isinf(y), np.nan, y), color=pen["color"], linewidth=1.0)
    y = np.where(np.isinf(y), top, y)
    for chosen, face in ((~hollow, pen["color"]), (hollow, "white")):
        axes.plot(x[chosen], y[chosen], linestyle="none", markersize=size, markerfacecolor=face, zorder=3, **pen)


def _case_axes(both: list[Any], cases: list[Label], xlabel: str) -> dict[Label, float]:
    """Each case's place. Numbers stand at their values, on a logarithmic axis if that spaces them more evenly."""
    numbers = np.array([math.nan if isinstance(case, str) else case for case in cases], float)
    numeric = np.isfinite(numbers).all() and len(cases) > 1
    places = numbers if numeric else np.arange(len(cases), dtype=float)
    logarithmic = numeric and places.min() > 0 and _unevenness(np.log(places)) < _unevenness(places)
    labels = [f"{case:g}" if isinstance(case, float) else printable(case) for case in cases]
    step = math.ceil(len(cases) / MOST_TICKS) if numeric else 1
    slant = {"rotation": 30, "ha": "right"} if sum(map(len, labels[::step])) > 24 else {}
    for axes in both:
        axes.set(xscale="log" if logarithmic else "linear", xlabel=xlabel if any(labels) else "")
        axes.set_xticks(places[::step], labels[::step], **slant)
        axes.set_xticks([], minor=True)
        if not numeric:
            axes.set_xlim(-0.5, len(cases) - 0.5)
    return dict(zip(cases, places.tolist(), strict=True))


def _unevenness(places: Array) -> float:
    steps = np.diff(np.sort(places))
    return float(steps.max() / steps.min())


def _gap_axes(both: list[Any], gaps: list[float], relaxed: bool) -> float:
    """Ticks at 0 and each power of ten. Returns the height that stands for an infinite gap."""
    largest = max([10 * NEGLIGIBLE_DB, *filter(math.isfinite, gaps)])
    powers = range(round(math.log10(NEGLIGIBLE_DB)), math.ceil(math.log10(largest)) + 1)
    ticks = {0.0: "0"} | {10.0**power: f"{10.0**power:g}" for power in powers}
    top = 4 * max(ticks)
    if math.inf in gaps:
        ticks[top] = "∞"
    for axes in both:
        axes.set_yscale("symlog", linthresh=NEGLIGIBLE_DB, linscale=0.6)
        axes.set_yticks(list(ticks), list(ticks.values()))
        axes.set_yticks([], minor=True)
        axes.set(ylim=(-0.3 * NEGLIGIBLE_DB, 1.6 * max(ticks)), ylabel="median gap in dB" + ", at most" * relaxed)
    return top


def _time_axes(times: Any, trade: Any, seconds: list[float]) -> None:
    known = [time for time in seconds if time > 0] or [1.0]
    low, high = min(known) / 2, max(known) * 2
    times.set(yscale="log", ylim=(low, high), ylabel="time for one problem")
    trade.set(xscale="log", xlim=(low, high), xlabel="time for one problem")
    multiples = (1.0, 3.0) if high < 50 * low else (1.0,)  # a short axis may hold only one power of ten
    for axis, most in ((times.yaxis, 9), (trade.xaxis, 4)):
        axis.set_major_locator(LogLocator(subs=multiples, numticks=most))
        axis.set_major_formatter(FuncFormatter(_with_unit))
        axis.set_minor_locator(LogLocator(subs="all", numticks=99))
        axis.set_minor_formatter(NullFormatter())


def _with_unit(seconds: float, _: int) -> str:
    for unit, length in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if round(seconds / length, 6) >= 1:
            return f"{seconds / length:g} {unit}"
    return f"{seconds / 1e-9:g} ns"
