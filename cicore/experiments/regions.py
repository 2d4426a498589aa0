"""The users' noiseless received symbols, drawn over the constructive regions."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.errors import require
from cicore.exchange.files import atomic
from cicore.exchange.results import Design
from cicore.model.constellations import checked_constellation
from cicore.model.problems import CIProblem
from cicore.model.psk import constellation
from cicore.model.solution import Solution

__all__ = ["SUFFIXES", "Design", "check_available", "draw", "received_points"]

SUFFIXES = (".png", ".svg", ".pdf")
MOST_POINTS = 4000
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#8C6D31", "#56B4E9", "#000000", "#7F3C8D")
_MARKERS = "os^DvP<X"
_FILL, _EDGE, _VIOLATION = "#E3ECF4", "#7C98B3", "#D40000"
_UNDATED: dict[str, dict[str, None]] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


class _Panel(NamedTuple):
    """One design's users that share a constellation."""

    title: str
    design: Design
    users: Array
    points: Array
    heard: Array
    """The vectors to draw, (vectors, users)."""
    short: Array
    """Which of their symbols fall short of the target."""
    caption: str


def check_available() -> None:
    require("matplotlib.figure", extra="plot", feature="Plotting")


def received_points(solution: Solution | Design, symbols: Array, order: int | Array) -> tuple[Array, float]:
    """What each user hears over its threshold τ_i, (vectors, K), and the phase offset of a PSK constellation.

    A CI solution has its own symbols; SDR beamformers carry `symbols` (..., L, K). Unsolved members are left out.
    `order` is that of PSK, or the points of another constellation, whose symbols are given at a mean power of 1.
    """
    heard, offset = _heard(Design.solved(solution) if isinstance(solution, Solution) else solution, symbols, order)
    heard = heard.reshape(-1, heard.shape[-1])
    return heard[np.isfinite(heard).all(-1)], offset


@np.errstate(all="ignore")
def _heard(
    design: Design, symbols: Array, order: int | Array, users: Array | slice = slice(None)
) -> tuple[Array, float]:
    problem, link = design.problem, design.problem.link
    threshold = np.sqrt(design.targets * link.effective_noise)
    if isinstance(problem, CIProblem):
        symbols, heard = problem.symbols, (design.answer[..., None, :] @ link.H)[..., 0, :] / threshold
    else:
        symbols = symbols / np.abs(symbols) if isinstance(order, int) else symbols
        gains = design.answer.mT @ link.H
        phase = np.exp(1j * np.angle(np.diagonal(gains, axis1=-2, axis2=-1)))  # each receiver removes this phase
        heard = symbols @ gains * (phase.conj() / threshold)[..., None, :]
    heard, symbols = heard[..., users], symbols[..., users]
    if not isinstance(order, int):
        return heard, 0.0
    # Each vector may have a phase offset of its own. Turn them all onto the first one's constellation.
    powers = symbols[..., :1] ** order
    return heard * np.exp(-1j * np.angle(powers / powers.flat[0]) / order), float(np.angle(powers.flat[0])) / order


def outlines(points: Array, length: float) -> list[Array]:
    """Each point's region, cut at `length`: the point itself, the two ends of a ray or a line, or a wedge's corners.

    From d one may move along any direction within 90° of every d − p.
    """
    shapes = []
    for at, point in enumerate(points):
        angles = np.sort(np.angle(point - np.delete(points, at)))
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        widest = int(gaps.argmax())
        middle, half = angles[widest] + gaps[widest] / 2 + np.pi, (gaps[widest] - np.pi) / 2
        step = length * np.exp(1j * middle)
        if half > 1e-4:
            shapes.append(np.append(point + step * np.exp(1j * np.linspace(-half, half, 9)), point))
        elif half > -1e-4:
            between = np.count_nonzero(gaps > np.pi - 2e-4) > 1  # on a line of points, both sides are open
            shapes.append(np.array([point - step * between, point + step]))
        else:
            shapes.append(np.array([point]))
    return shapes


def _regions(axes: Any, points: Array, reach: float, *, strict: bool) -> None:
    from matplotlib.collections import LineCollection, PolyCollection
    from scipy.spatial import Voronoi

    found = np.outer(points, [1, 4 * reach]) if strict else outlines(points, 4 * reach)
    shapes = [np.column_stack([shape.real, shape.imag]) for shape in found]
    wedges = PolyCollection([s for s in shapes if len(s) > 2], facecolor=_FILL, edgecolor=_EDGE, linewidth=0.8)
    wedges.set_label("constructive region")
    axes.add_collection(wedges)
    axes.add_collection(LineCollection([s for s in shapes if len(s) == 2], color=_EDGE, linewidth=1.6))
    if any(len(shape) < 3 for shape in shapes):
        axes.plot(points.real, points.imag, ".", color=_EDGE, markersize=5 if len(points) <= 256 else 1.5)
    sites = np.append(points, 100 * reach * constellation(4, 0.1))  # far sites make every boundary finite
    cells = Voronoi(np.column_stack([sites.real, sites.imag]))
    ridges = [cells.vertices[ends] for ends in cells.ridge_vertices if -1 not in ends]
    axes.add_collection(LineCollection(ridges, color="0.45", linewidth=0.8, linestyle=":", label="decision boundary"))


def _symbols(axes: Any, panel: _Panel) -> None:
    heard, short, K = panel.heard, panel.short, panel.design.problem.link.K
    size = 30 if heard.size < 800 else 10
    for i, user in zip(panel.users, heard.T, strict=True) if len(_COLOURS) >= K else [(0, heard.ravel())]:
        style = {"marker": _MARKERS[i], "facecolors": "none", "edgecolors": _COLOURS[i], "linewidths": 1.0}
        label = f"user {i}" if len(_COLOURS) >= K else f"all {K} users"
        axes.scatter(user.real, user.imag, s=size, label=label, zorder=3, **style)
    if short.any():
        style = {"marker": "x", "color": _VIOLATION, "linewidths": 1.0, "label": "short of its target"}
        axes.scatter(heard[short].real, heard[short].imag, s=size, zorder=4, **style)
    if not heard.size:
        axes.text(0, 0, "no answer to draw", ha="center", va="center", bbox={"color": "white"})


def _panel(
    title: str, design: Design, symbols: Array, order: int | Array, users: Array, tolerance: float | None
) -> _Panel:
    heard, offset = _heard(design, symbols, order, users)
    points = constellation(order, offset) if isinstance(order, int) else checked_constellation(order).points
    short = np.zeros(heard.shape, bool)
    if tolerance is not None:
        margin = design.achieved()[0][..., users]
        short |= (margin if design.problem.symbol_level else margin[..., None, :]) < -tolerance
    finite = np.isfinite(heard).all(-1)
    heard, short = heard[finite], short[finite]
    step = max(1, math.ceil(heard.size / MOST_POINTS))
    # Thinning must not hide a rare violation.
    rows = np.union1d(np.arange(0, len(heard), step), np.flatnonzero(short.any(-1))[: MOST_POINTS // 100])
    count = f"{len(rows):,}" + (f" of {len(heard):,}" if len(rows) < len(heard) else "")
    caption = f"{count} symbol vector{'' if count == '1' else 's'}"
    if tolerance is not None:
        caption += f"\n{np.count_nonzero(short):,} of {short.size:,} symbols fall short"
    return _Panel(title, design, users, points, heard[rows], short[rows], caption)


def draw(
    path: str | os.PathLike[str],
    solutions: Mapping[str, Solution | Design],
    symbols: Array,
    order: int | tuple[int, ...] | Array,
    *,
    tolerance: float | None = None,
) -> None:
    """Save one panel for each titled solution, on a shared scale. With an order for each user, each order has a row.

    With a `tolerance`, the symbols that fall short of their target by more, on the nominal channels, are marked.
    """
    check_available()
    import matplotlib
    from matplotlib.figure import Figure

    groups: list[tuple[str, int | Array, Array]]
    if isinstance(order, tuple):
        groups = [(f", {each}-PSK", each, np.flatnonzero(np.equal(order, each))) for each in sorted(set(order))]
    else:
        groups = [("", order, np.arange(symbols.shape[-1]))]
    designs = {title: Design.solved(one) if isinstance(one, Solution) else one for title, one in solutions.items()}
    panels = [
        _panel(title + ending, design, symbols, each, users, tolerance)
        for ending, each, users in groups
        for title, design in designs.items()
    ]
    extents = [np.maximum(abs(panel.heard.real), abs(panel.heard.imag)) for panel in panels]
    # One very strong user must not shrink the regions' corners to a dot.
    least = max(1.8, 1.3 * max(abs(panels[0].points.real).max(), abs(panels[0].points.imag).max()))
    most = max(np.quantile(extent, 0.99, method="higher") if extent.size else 0.0 for extent in extents)
    reach = float(np.clip(1.1 * most, least, 2.5 * least))
    width, height = 4.9 * len(designs) + 1.0, 5.8 * len(groups) + 1.0
    figure = Figure(figsize=(width, height))
    figure.subplots_adjust(0.85 / width, 1.22 / height, 1 - 0.35 / width, 1 - 0.95 / height, wspace=0.06, hspace=0.26)
    grid, legend = figure.subplots(len(groups), len(designs), sharey=True, squeeze=False), dict[str, Any]()
    for axes, extent, panel in zip(grid.flat, extents, panels, strict=True):
        _regions(axes, panel.points, reach, strict=getattr(panel.design.problem, "strict", False))
        _symbols(axes, panel)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel=r"in-phase / $\tau_i$")
        beyond = np.count_nonzero(extent > reach)
        count, *rest = panel.caption.split("\n")
        count += f"; {beyond:,} off the chart" if beyond else ""
        axes.set_title("\n".join([panel.title, count, *rest]), fontsize=10)
        legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    for axes in grid[:, 0]:
        axes.set_ylabel(r"quadrature / $\tau_i$")
    figure.suptitle(r"Received symbols without noise, over each user's threshold $\tau_i$", y=1 - 0.14 / height)
    labels = sorted(legend, key=lambda label: (label.startswith("short"), label.startswith(("user", "all")), label))
    handles = [legend[label] for label in labels]
    figure.legend(handles=handles, loc="lower center", ncols=3 * len(designs), frameon=False)
    suffix = Path(path).suffix.lower()
    with atomic(path) as stream, matplotlib.rc_context({"svg.hashsalt": "cicore"}):
        figure.savefig(stream, format=suffix[1:], dpi=150, metadata=_UNDATED.get(suffix))
