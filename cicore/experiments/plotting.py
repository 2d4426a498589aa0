"""Charts as pictures. It draws on a figure of its own, so it needs no display and leaves pyplot alone."""

import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cicore.arrays import Array
from cicore.exchange.files import atomic
from cicore.experiments.charts import Chart, Curve, Panel, Series, Style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DPI = 150
_LOOK: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "pdf.fonttype": 42,
}


def shown(chart: Chart) -> list[Panel]:
    """The panels to draw: all but feasible shares that are 100% throughout the figure."""
    shares = [curve.y.value for panel in chart.panels if panel.is_share for curve in panel.curves]
    all_feasible = all((values == 100).all() for values in shares)
    return [panel for panel in chart.panels if panel.drawn and not (panel.is_share and all_feasible)]


def _unbounded(series: Series) -> Array:
    return np.asarray((series.low == -np.inf) & (series.high == np.inf))


def lacks_bars(chart: Chart) -> bool:
    """Whether some point is drawn without its interval, which would run off both ends of the axis."""
    found = [each for panel in shown(chart) for c in panel.curves for each in (c.x, c.y) if isinstance(each, Series)]
    return any((_unbounded(each) & np.isfinite(each.value)).any() for each in found)


def save(chart: Chart, title: str, footnote: str, paths: list[Path]) -> None:
    """Draw a chart once, and write it in the format that each path's ending names."""
    import matplotlib.style

    with matplotlib.style.context(["default", _LOOK]):
        figure = _draw(shown(chart), title, f"{chart.note} {footnote}")
        for path in paths:
            undated = {"CreationDate": None} if path.suffix == ".pdf" else {}
            with atomic(path) as stream:
                figure.savefig(stream, format=path.suffix[1:], dpi=DPI, metadata=undated)


def _draw(panels: list[Panel], title: str, note: str) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    width, row_height = {1: (7.0, 4.0), 2: (10.0, 3.6 if rows == 1 else 3.0), 3: (10.0, 2.9 if rows < 3 else 2.3)}[
        columns
    ]
    styles = {curve.label: curve.style for panel in panels for curve in panel.curves}
    legend_columns = max(len(styles), 1) if len(styles) <= 5 else math.ceil(len(styles) / 3)
    lines = textwrap.wrap(note.replace(" = ", "\xa0=\xa0").replace(" dB", "\xa0dB"), int(width * 16))
    head = 0.38 + 0.15 * len(lines)
    height = head + rows * row_height + 0.2 * math.ceil(len(styles) / legend_columns) + 0.1

    figure = Figure(figsize=(width, height))
    figure.text(0.1 / width, 1 - 0.1 / height, title, va="top", size=11, weight="bold")
    figure.text(0.1 / width, 1 - 0.34 / height, "\n".join(lines), va="top", size=8, color="0.25", linespacing=1.3)
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - head / height), w_pad=0.08, h_pad=0.06)
    drawn = [figure.add_subplot(rows, columns, place + 1) for place in range(len(panels))]
    for axes, panel, letter in zip(drawn, panels, "abcdefghijklmnop", strict=False):
        _draw_panel(axes, panel, letter, [other for other in panels if other.ylabel == panel.ylabel])
    if styles:
        handles = [Line2D([], [], label=label, **_pen(style)) for label, style in styles.items()]
        figure.legend(handles=handles, loc="outside lower center", ncols=legend_columns, frameon=False, handlelength=3)
    return figure


def _pen(style: Style) -> dict[str, Any]:
    return {
        "color": style.colour,
        "marker": style.marker,
        "linestyle": style.line or "none",
        "linewidth": 1.1,
        "markersize": 5.5 if style.hollow else 4,
        "markeredgewidth": 0.8,
        "markerfacecolor": "none" if style.hollow else style.colour,
    }


def _abscissa(curve: Curve) -> Array:
    return curve.x.value if isinstance(curve.x, Series) else np.array(curve.x, float)


def _visible(values: Array, log: bool) -> Array:
    return np.where(np.isfinite(values) & ((values > 0) | (not log)), values, np.nan)


def _limits(values: list[Array], log: bool) -> tuple[float, float] | None:
    """Limits with a margin round what can be drawn, or None if nothing can."""
    points = _visible(np.concatenate([np.empty(0), *values]), log)
    points = points[~np.isnan(points)]
    if not points.size:
        return None
    low, high = np.log10([points.min(), points.max()]) if log else (points.min(), points.max())
    margin = 0.06 * (high - low) if high - low > 1e-6 * max(abs(high), 1.0) else 0.5
    return (10 ** (low - margin), 10 ** (high + margin)) if log else (low - margin, high + margin)


def _extent(series: Series, log: bool) -> list[Array]:
    """The values that set an axis. One very wide interval runs off it, so that the curves stay readable."""
    span = _limits([series.value], log)
    if span is None:
        return []
    reach = (span[0] / 3, span[1] * 3) if log else (1.5 * span[0] - span[1] / 2, 1.5 * span[1] - span[0] / 2)
    there = ~np.isnan(_visible(series.value, log))
    return [series.value, *(np.clip(_visible(end[there], log), *reach) for end in (series.low, series.high))]


def _bars(
    axes: "Axes", at: Array, series: Series, there: Array, limits: tuple[float, float], colour: str, *, upright: bool
) -> None:
    """Intervals, with caps so that overlapping ones can be told apart. An end that is off the axis has no cap."""
    there = there & ~_unbounded(series)
    ends = np.array([series.low[there], series.high[there]])
    (axes.vlines if upright else axes.hlines)(at[there], *np.clip(ends, *limits), color=colour, linewidth=0.7)
    caps = np.tile(at[there], 2), np.where((limits[0] < ends) & (ends < limits[1]), ends, np.nan).ravel()
    axes.plot(*(caps if upright else caps[::-1]), "_" if upright else "|", color=colour, markersize=4, mew=0.7)


def _draw_panel(axes: "Axes", panel: Panel, letter: str, alike: list[Panel]) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set(title=f"({letter}) {panel.title[0].upper()}{panel.title[1:]}", xlabel=panel.xlabel, ylabel=panel.ylabel)
    heights = [values for other in alike for curve in other.curves for values in _extent(curve.y, panel.log)]
    ylim = (-4.0, 104.0) if panel.is_share else _limits([*heights, np.array([panel.rule], float)], panel.log)
    across = [_extent(c.x, False) if isinstance(c.x, Series) else [_abscissa(c)] for c in panel.curves]
    xlim = _limits([values for curve in across for values in curve], panel.log_x)
    if not any(np.isfinite(_visible(curve.y.value, panel.log)).any() for curve in panel.curves):
        axes.text(0.5, 0.5, "No finite value to draw", transform=axes.transAxes, ha="center", color="0.4")
    if xlim is None or ylim is None:
        axes.set(xticks=[], yticks=[])
        return
    axes.set(yscale="log" if panel.log else "linear", xlim=xlim, ylim=ylim)
    if panel.log_x:
        grid = _abscissa(panel.curves[0])
        axes.set(xscale="log", xticks=grid, xticklabels=[f"{x:g}" for x in grid])
        axes.minorticks_off()
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    if panel.rule is not None:
        axes.axhline(panel.rule, color="0.35", linestyle=":", linewidth=1)
    for curve in panel.curves:
        x, y = _visible(_abscissa(curve), False), _visible(curve.y.value, panel.log)
        there = ~np.isnan(x + y)
        _bars(axes, x, curve.y, there, ylim, curve.style.colour, upright=True)
        if isinstance(curve.x, Series):
            _bars(axes, y, curve.x, there, xlim, curve.style.colour, upright=False)
        axes.plot(x, y, **_pen(curve.style))
