"""The users' noiseless received symbols, drawn over the constructive regions."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.errors import require
from cicore.exchange.files import atomic
from cicore.exchange.results import Design
from cicore.model.constellations import checked_constellation
from cicore.model.problems import CIProblem
from cicore.model.psk import constellation, unit_symbols
from cicore.model.solution import Solution

__all__ = ["SUFFIXES", "Design", "check_available", "draw", "received_points"]

SUFFIXES = (".png", ".svg", ".pdf")
MOST_POINTS = 4000
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#8C6D31", "#56B4E9", "#000000", "#7F3C8D")
_MARKERS = "os^DvP<X"
_FILL, _EDGE, _VIOLATION = "#E3ECF4", "#7C98B3", "#D40000"
_UNDATED: dict[str, dict[str, None]] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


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
def _heard(design: Design, symbols: Array, order: int | Array) -> tuple[Array, float]:
    problem, link = design.problem, design.problem.link
    threshold = np.sqrt(design.targets * link.effective_noise)
    if isinstance(problem, CIProblem):
        symbols, heard = problem.symbols, (design.answer[..., None, :] @ link.H)[..., 0, :] / threshold
    else:
        symbols = unit_symbols(symbols, order) if isinstance(order, int) else symbols
        gains = design.answer.mT @ link.H
        own = np.exp(1j * np.angle(np.diagonal(gains, axis1=-2, axis2=-1)))  # each receiver removes this phase
        heard = symbols @ gains * (own.conj() / threshold)[..., None, :]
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


def _regions(axes: Any, points: Array, reach: float) -> None:
    from matplotlib.collections import LineCollection, PolyCollection
    from scipy.spatial import Voronoi

    shapes = [np.column_stack([shape.real, shape.imag]) for shape in outlines(points, 4 * reach)]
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


def _symbols(axes: Any, heard: Array, short: Array) -> None:
    K, size = heard.shape[1], 30 if heard.size < 800 else 10
    for i, user in enumerate(heard.T if len(_COLOURS) >= K else [heard.ravel()]):
        style = {"marker": _MARKERS[i], "facecolors": "none", "edgecolors": _COLOURS[i], "linewidths": 1.0}
        label = f"user {i}" if len(_COLOURS) >= K else f"all {K} users"
        axes.scatter(user.real, user.imag, s=size, label=label, zorder=3, **style)
    if short.any():
        style = {"marker": "x", "color": _VIOLATION, "linewidths": 1.0, "label": "short of its target"}
        axes.scatter(heard[short].real, heard[short].imag, s=size, zorder=4, **style)
    if not heard.size:
        axes.text(0, 0, "no answer to draw", ha="center", va="center", bbox={"color": "white"})


def _sample(design: Design, heard: Array, tolerance: float | None) -> tuple[Array, Array, str]:
    """The vectors to draw, which of their symbols are short of the target, and a caption that counts them."""
    short = np.zeros(heard.shape, bool)
    if tolerance is not None:
        margin = design.achieved()[0]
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
    return heard[rows], short[rows], caption


def draw(
    path: str | os.PathLike[str],
    solutions: Mapping[str, Solution | Design],
    symbols: Array,
    order: int | Array,
    *,
    tolerance: float | None = None,
) -> None:
    """Save one panel for each titled solution, on a shared scale.

    With a `tolerance`, the symbols that fall short of their target by more, on the nominal channels, are marked.
    """
    check_available()
    import matplotlib
    from matplotlib.figure import Figure

    panels = {}
    for title, solution in solutions.items():
        design = Design.solved(solution) if isinstance(solution, Solution) else solution
        heard, offset = _heard(design, symbols, order)
        points = constellation(order, offset) if isinstance(order, int) else checked_constellation(order).points
        panels[title] = (points, *_sample(design, heard, tolerance))
    extents = [np.maximum(abs(heard.real), abs(heard.imag)) for _, heard, _, _ in panels.values()]
    # One very strong user must not shrink the regions' corners to a dot.
    least = max(1.8, 1.3 * max(abs(points.real).max(), abs(points.imag).max()))
    most = max(np.quantile(extent, 0.99, method="higher") if extent.size else 0.0 for extent in extents)
    reach = float(np.clip(1.1 * most, least, 2.5 * least))
    width = 4.9 * len(panels) + 1.0
    figure = Figure(figsize=(width, 6.8))
    figure.subplots_adjust(left=0.85 / width, right=1 - 0.35 / width, bottom=0.18, top=0.86, wspace=0.06)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, extent, (title, (points, heard, short, caption)) in zip(row, extents, panels.items(), strict=True):
        _regions(axes, points, reach)
        _symbols(axes, heard, short)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel=r"in-phase / $\tau_i$")
        beyond = np.count_nonzero(extent > reach)
        count, *rest = caption.split("\n")
        count += f"; {beyond:,} off the chart" if beyond else ""
        axes.set_title("\n".join([title, count, *rest]), fontsize=10)
    row[0].set_ylabel(r"quadrature / $\tau_i$")
    figure.suptitle(r"Received symbols without noise, over each user's threshold $\tau_i$")
    figure.legend(*row[0].get_legend_handles_labels(), loc="lower center", ncols=3 * len(panels), frameon=False)
    suffix = Path(path).suffix.lower()
    with atomic(path) as stream, matplotlib.rc_context({"svg.hashsalt": "cicore"}):
        figure.savefig(stream, format=suffix[1:], dpi=150, metadata=_UNDATED.get(suffix))
