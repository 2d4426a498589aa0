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
from cicore.problems import CIProblem
from cicore.psk import unit_symbols
from cicore.solution import Solution

SUFFIXES = (".png", ".svg", ".pdf")
MOST_POINTS = 4000
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#7F3C8D")
_MARKERS = "os^DvP<X"
_UNDATED: dict[str, dict[str, None]] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def check_available() -> None:
    require("matplotlib.figure", extra="plot", feature="Plotting")


def received_points(solution: Solution, symbols: Array, order: int) -> tuple[Array, float]:
    """What each user hears over its threshold τ_i, (vectors, K), and the constellation's phase offset.

    A CI solution has its own symbols; SDR beamformers carry `symbols` (..., L, K). Unsolved members are left out.
    """
    problem, link = solution.problem, solution.problem.link
    threshold = np.sqrt(problem.sinr * link.effective_noise)
    if isinstance(problem, CIProblem):
        symbols, heard = problem.symbols, (solution.x[..., None, :] @ link.H)[..., 0, :] / threshold
    else:
        symbols, gains = unit_symbols(symbols, order), solution.beamformers.mT @ link.H
        own = np.exp(1j * np.angle(np.diagonal(gains, axis1=-2, axis2=-1)))  # each receiver removes this phase
        heard = symbols @ gains * (own.conj() / threshold)[..., None, :]
    # Each vector may have a phase offset of its own. Turn them all onto the first one's constellation.
    powers = symbols[..., :1] ** order
    heard = (heard * np.exp(-1j * np.angle(powers / powers.flat[0]) / order)).reshape(-1, link.K)
    return heard[np.isfinite(heard).all(-1)], float(np.angle(powers.flat[0])) / order


def _panel(axes: Any, points: Array, order: int, offset: float, reach: float) -> None:
    half = math.pi / order
    for k in range(order):
        turn = np.exp(1j * (offset + 2 * half * k))
        edge = turn * np.append(1 + 3 * reach * np.exp(1j * np.linspace(-half, half, 9)), 1)
        label = None if k else "constructive region"
        axes.fill(edge.real, edge.imag, facecolor="#E3ECF4", edgecolor="#7C98B3", linewidth=0.8, label=label)
        boundary = 2 * reach * turn * np.exp(1j * half)
        label = None if k else "decision boundary"
        axes.plot([0, boundary.real], [0, boundary.imag], ":", color="0.45", linewidth=0.8, label=label)
    K = points.shape[1]
    for i, heard in enumerate(points.T if len(_COLOURS) >= K else [points.ravel()]):
        style = {"marker": _MARKERS[i], "facecolors": "none", "edgecolors": _COLOURS[i], "linewidths": 1.0}
        label = f"user {i}" if len(_COLOURS) >= K else f"all {K} users"
        axes.scatter(heard.real, heard.imag, s=30 if points.size < 800 else 10, label=label, zorder=3, **style)
    if not points.size:
        axes.text(0, 0, "nothing was solved", ha="center", va="center", bbox={"color": "white"})
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel=r"in-phase / $\tau_i$")


def draw(path: str | os.PathLike[str], solutions: Mapping[str, Solution], symbols: Array, order: int) -> None:
    """Save one panel for each titled solution, on a shared scale."""
    check_available()
    import matplotlib
    from matplotlib.figure import Figure

    panels = {title: received_points(solution, symbols, order) for title, solution in solutions.items()}
    shown = {title: points[:: max(1, math.ceil(points.size / MOST_POINTS))] for title, (points, _) in panels.items()}
    extents = np.concatenate([np.maximum(abs(points.real), abs(points.imag)).ravel() for points in shown.values()])
    # One very strong user must not shrink the regions' corners to a dot.
    reach = float(np.clip(1.1 * extents.max(initial=0.0), 1.8, 8.0))
    width = 4.9 * len(panels) + 1.0
    figure = Figure(figsize=(width, 6.5))
    figure.subplots_adjust(left=0.85 / width, right=1 - 0.35 / width, bottom=0.18, top=0.87, wspace=0.06)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, (points, offset)) in zip(row, panels.items(), strict=True):
        drawn = shown[title]
        _panel(axes, drawn, order, offset, reach)
        beyond = np.count_nonzero(np.maximum(abs(drawn.real), abs(drawn.imag)) > reach)
        count = f"{len(drawn):,}" + (f" of {len(points):,}" if len(drawn) < len(points) else "")
        detail = f"{count} symbol vector{'' if count == '1' else 's'}"
        axes.set_title(f"{title}\n{detail}" + (f"; {beyond:,} points off the chart" if beyond else ""), fontsize=10)
    row[0].set_ylabel(r"quadrature / $\tau_i$")
    figure.suptitle(r"Received symbols without noise, over each user's threshold $\tau_i$")
    figure.legend(*row[0].get_legend_handles_labels(), loc="lower center", ncols=3 * len(panels), frameon=False)
    suffix = Path(path).suffix.lower()
    with atomic(path) as stream, matplotlib.rc_context({"svg.hashsalt": "cicore"}):
        figure.savefig(stream, format=suffix[1:], dpi=150, metadata=_UNDATED.get(suffix))
