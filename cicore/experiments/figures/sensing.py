"""What Figs. 7, 8 and 9 share: P1 and P4 minimise the interference, and there are several ways to compare them.

The verdicts are on the common draws: those on which SDR and every symbol of the CI frame are feasible. Each figure has
two further parts.

"shared"    P4 holds each symbol to the budget, and P1 only their mean. Here P4's budget is on the frame's mean too.
"unpaired"  Each method is averaged over its own feasible draws. CI keeps far fewer, and they are the easiest, so this
            compares the channels as much as the methods.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

import cicore
from cicore import radar
from cicore.arrays import Array
from cicore.experiments import charts, intervals
from cicore.experiments.charts import Curve, Grid, Panel, common_draws, feasible_share, series
from cicore.experiments.study import FRAME, Block, Data, frame_power

ORDER, THETA = 4, math.pi / 5
SINR_GRID_DB = (6, 8, 10, 12, 14, 16, 18, 20)
FIXED = {"order": ORDER, "frame": FRAME, "theta": THETA}

METHODS = ("SDR", "CI")
FRAMES, SHARED = "CI, whole frame", "CI, shared budget"
SINR_LABEL, DETECTION_LABEL = "SINR target Γ (dB)", "Detection probability"
SELECTION_NOTE = (
    "A panel's means take the same draws: those that both methods solve at its last point, which are the easiest."
)
UNPAIRED_NOTE = (
    'In "each on its own draws" that is not so: a mean takes whichever draws its method solves at that point.'
)

Formula: TypeAlias = Callable[[Array], Array]
"""A measure of the radar, from its interference covariances J (..., M, M)."""


class Designs:
    """P1 and P4 solved on a block, and their precoders on its common draws."""

    def __init__(self, block: Block, symbols: Array, sinr_db: float, budget_dbm: float) -> None:
        sinr, budget = cicore.from_db(sinr_db), cicore.from_dbm(budget_dbm)
        self.block = block
        self.sdr = block.solve(cicore.SDRInterferenceMin(block.link, sinr=sinr, budget=budget))
        self.ci = block.solve(cicore.CIInterferenceMin(block.link, symbols, order=ORDER, sinr=sinr, budget=budget))
        sdr, ci = self.sdr.power[:, 0], frame_power(self.ci.power)
        self.powers = {"SDR": sdr, "CI": ci, "CI, one symbol": self.ci.power[:, 0]}
        self.powers["Both"] = frame_power(np.stack([sdr, ci], axis=1))
        self.common = np.flatnonzero(np.isfinite(sdr + ci))

    def on_common(self, method: str, shape: tuple[int, ...], measure: Callable[..., Array]) -> Array:
        """measure(link, **precoder), which is (*shape, draws), as (count, *shape) with NaN on the other draws."""
        found = np.full((self.block.count, *shape), np.nan)
        if self.common.size:
            sent = {"SDR": {"beamformers": self.sdr.answer[self.common, 0]}, "CI": {"x": self.ci.answer[self.common]}}
            found[self.common] = np.moveaxis(measure(self.block.link[self.common, 0], **sent.get(method, {})), -1, 0)
        return found


def covariance(link: cicore.Link, **precoder: Array) -> Array:
    if not precoder:
        return np.zeros((*link.batch_shape, link.M, link.M))
    return radar.interference_covariance(link, **precoder)


def other_readings(designs: Designs, shape: tuple[int, ...], formula: Formula) -> Data:
    """formula(J) for both methods, (count, *shape), under two other rules for CI's covariance.

    "lax" leaves a frame's infeasible symbols out of (52), and "held" sends its first vector throughout.
    A draw counts wherever SDR is feasible and CI has something to send.
    """
    data, solved = Data(), np.isfinite(designs.ci.power)
    for rule, slots in (("lax", slice(None)), ("held", slice(1))):
        kept = np.flatnonzero(np.isfinite(designs.powers["SDR"]) & solved[:, slots].any(axis=1))
        found = np.full((2, designs.block.count, *shape), np.nan)
        if kept.size:
            link, x = designs.block.link[kept, 0], np.nan_to_num(designs.ci.x[kept, slots])
            sdr = covariance(link, beamformers=designs.sdr.answer[kept, 0])
            ci = covariance(link, x=x) / solved[kept, slots].mean(axis=1)[:, None, None]
            found[:, kept] = formula(np.stack([sdr, ci]))
        data |= {f"SDR {rule}": found[0], f"CI {rule}": found[1]}
    return data


def shared(block: Block, symbols: Array, sinr_db: float, budget_dbm: float, formula: Formula) -> Data:
    """formula(J), (count, ...), for P1 and for P4 with one budget for the frame. NaN unless both are feasible."""
    link, sinr, budget = block.link[:, 0], cicore.from_db(sinr_db), cicore.from_dbm(budget_dbm)
    sdr = block.solve(cicore.SDRInterferenceMin(link, sinr=sinr, budget=budget))
    ci = block.solve(cicore.CIInterferenceMin(block.link, symbols, order=ORDER, sinr=sinr, budget=budget, block=True))
    both = np.isfinite(sdr.power + ci.power)[:, None, None]
    J = covariance(link, beamformers=np.where(both, sdr.answer, 0)), covariance(link, x=np.where(both, ci.x, 0))
    found = {f"{method} shared": formula(each) for method, each in zip(METHODS, J, strict=True)}
    return {name: np.where(both.ravel(), values.T, np.nan).T for name, values in found.items()}


def unpaired(block: Block, symbols: Array, sinr_db: float, budget_dbm: float, formula: Formula) -> Data:
    """formula(J), (count, ...), for each method wherever that one is feasible. NaN on its other draws."""
    designs = Designs(block, symbols, sinr_db, budget_dbm)
    sent = {"SDR": ("beamformers", designs.sdr.answer[:, 0]), "CI": ("x", designs.ci.answer)}
    data = Data()
    for method, (argument, answers) in sent.items():
        solved = np.isfinite(designs.powers[method])
        J = covariance(block.link[:, 0], **{argument: np.where(solved[:, None, None], answers, 0)})
        values = formula(J)
        values[~solved] = np.nan
        data[f"{method} unpaired"] = values
    return data


def common(data: Data) -> Array:
    """The draws (draws, points) that the paired means take."""
    return common_draws({"Both": data["Both"]})["Both"]


def _mean_curve(label: str, grid: Grid, values: Array, among: Array, ylabel: str) -> Curve:
    mean = series(intervals.positive_mean, values, among)
    if ylabel == DETECTION_LABEL:
        mean = mean.mapped(lambda p: np.minimum(p, 1))
    return Curve(label, {"SDR": charts.SDR, FRAMES: charts.CI, SHARED: charts.FIFTH}[label], grid, mean)


def paired_panel(title: str, xlabel: str, ylabel: str, grid: Grid, values: Data, among: Array) -> Panel:
    """The mean of each curve's values (draws, points), all on the same draws."""
    return Panel(title, xlabel, ylabel, [_mean_curve(label, grid, values[label], among, ylabel) for label in values])


def shared_panel(data: Data, xlabel: str, ylabel: str, grid: Grid, case: str = "") -> Panel:
    values = {"SDR": data["SDR shared"], SHARED: data["CI shared"]}
    return paired_panel(f"{case}like for like", xlabel, ylabel, grid, values, common_draws(values)["SDR"])


def unpaired_panel(data: Data, xlabel: str, ylabel: str, grid: Grid, case: str = "") -> Panel:
    values = {"SDR": data["SDR unpaired"], FRAMES: data["CI unpaired"]}
    curves = [_mean_curve(label, grid, each, np.isfinite(each), ylabel) for label, each in values.items()]
    return Panel(f"{case}each on its own draws", xlabel, ylabel, curves)


def share_panel(data: Data, grid: Grid, case: str = "") -> Panel:
    styles = {
        "SDR": ("SDR", charts.SDR),
        "CI": (FRAMES, charts.CI),
        "CI, one symbol": ("CI, one symbol vector", replace(charts.THIRD, marker="v").open("-.")),
        "Both": ("SDR and CI both", charts.FOURTH.open(":")),
    }
    curves = [Curve(label, style, grid, feasible_share(data[name])) for name, (label, style) in styles.items()]
    return Panel(f"{case}feasible share", SINR_LABEL, "Feasible draws (%)", curves, is_share=True)


def shared_note(data: Data) -> str:
    draws = len(data["CI shared"])
    return (
        f'In "like for like", on {draws:,} draws, '
        "CI's budget is on the frame's mean power, as SDR's is, so harder draws are feasible and count."
    )
