"""Figs. 10 and 11, the robust designs P11 and P13; and the exact bound on the INR against the printed one."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.experiments import charts, intervals
from cicore.experiments.charts import Chart, Curve, Grid, Panel, Powers, common_draws, series
from cicore.experiments.study import FRAME, Block, Data, Study, StudyPart, StudyScenario, sweep

ORDER, SINR_DB, DELTA_SQUARED = 4, 25, 2e-4
SMALL_GRID, WIDER_GRID = (0.5e-4, 1e-4, 2e-4, 4e-4), (10e-4, 20e-4, 40e-4)
DELTA_SQUARED_GRID = SMALL_GRID + WIDER_GRID
SINR_GRID_DB = (10, 15, 20, 25, 30)
BOUND_INR_DB, SINR_INR_DB = 30, 25
COMPARED_GRID = (0.0, 0.25e-4, 0.5e-4, 1e-4, 1.5e-4, 2e-4, 3e-4, 4e-4)
TIE = 2e-4
"""Robust powers closer than this, relatively, are not told apart: P11 is certified to 1e-4."""

CHANNELS = "HGF"
PRINTED = "CI, (64) as printed"
STYLES = {
    "SDR": charts.SDR,
    "CI": charts.CI,
    PRINTED: charts.THIRD,
    "SDR, no errors": charts.SDR.open(":"),
    "CI, no errors": charts.CI.open(":"),
}
DELTA_LABEL = "Squared error bound δ² (× 10⁻⁴)"


def _cases(block: Block, symbols: Array, sinr_db: float, inr_db: float, delta_squared: float) -> Data:
    """Each method's power with no errors, and with errors in one channel alone."""
    link, sinr, inr = block.link, cicore.from_db(sinr_db), cicore.from_db(inr_db)
    found = {
        "SDR, no errors": block.power(cicore.SDRPowerMin(link, sinr=sinr, inr=inr)),
        "CI, no errors": block.power(cicore.CIPowerMin(link, symbols, order=ORDER, sinr=sinr, inr=inr)),
    }
    for channel in CHANNELS:
        errors = cicore.ErrorBounds(**{channel.lower(): math.sqrt(delta_squared)})
        ci = cicore.CIRobustPowerMin(link, symbols, order=ORDER, sinr=sinr, inr=inr, errors=errors)
        found[f"SDR in {channel}"] = block.power(cicore.SDRRobustPowerMin(link, sinr=sinr, inr=inr, errors=errors))
        found[f"CI in {channel}"] = block.power(ci)
        if channel == "G":  # the only case in which the two bounds differ
            found[f"{PRINTED} in G"] = block.power(ci.replace(bound="paper"))
    return found


def cheaper(first: Array, second: Array) -> tuple[Array, Array]:
    """1 where the first costs less, 0 where it does not and NaN if that is not known; and where they are not tied."""
    ratio = intervals.ratio(first, second)
    return np.where(np.isnan(ratio), np.nan, ratio < 1), ~(np.abs(ratio - 1) <= TIE)


def loses_less(data: Data, design: str, channel: str) -> tuple[Array, Array]:
    """`cheaper` for the factors by which errors raise CI's power and SDR's, where both exist without errors."""
    ci, sdr = data["CI, no errors"], data["SDR, no errors"]
    factors = intervals.ratio(data[f"{design} in {channel}"], ci), intervals.ratio(data[f"SDR in {channel}"], sdr)
    outcomes, untied = cheaper(*factors)
    return outcomes, untied & ~(np.isinf(ci) | np.isinf(sdr))


def _chart_cases(data: Data, xlabel: str, grid: Grid, note: str, *, log_x: bool = False) -> Chart:
    """The paper's mean powers first, then what errors cost on each draw. All means share their draws."""
    perfect = {label: label for label in STYLES if label in data}
    names = {c: {label: f"{label} in {c}" for label in STYLES if f"{label} in {c}" in data} for c in CHANNELS}
    averaged = {c: {label: name for label, name in names[c].items() if label != PRINTED} | perfect for c in CHANNELS}
    common = common_draws({name: data[name] for curves in averaged.values() for name in curves.values()})
    columns = []
    for channel in CHANNELS:
        values = {label: data[name] for label, name in (names[channel] | perfect).items()}
        powers = Powers(xlabel, grid, values, STYLES, f"Errors in {channel}")
        mean = powers.mean({label: common[name] for label, name in averaged[channel].items()})
        bases = {label: data[f"{label.partition(',')[0]}, no errors"] for label in names[channel]}
        cost = powers.over(bases, "median cost", "Power over no errors (dB)")
        shares = {
            label: series(intervals.share, *loses_less(data, label, channel)) for label in bases if label != "SDR"
        }
        curves = [Curve(label, STYLES[label], grid, share.scaled(100)) for label, share in shares.items()]
        wins = Panel(f"{powers.case}: CI loses fewer dB", xlabel, "Untied draws (%)", curves, rule=50)
        columns.append((mean, cost, wins, powers.share(), replace(powers.median(), drawn=False)))
    note += (
        " SDR bounds the average INR by (57), and CI every symbol's. A curve ends where too few draws are feasible."
        f" The means all take the same {_count(common)} draws, and leave out (64)."
        " Above the dotted line at 50%, CI tolerates the errors better than SDR on most draws."
    )
    return Chart(note, [replace(panel, log_x=log_x) for row in zip(*columns, strict=True) for panel in row])


def _count(common: Data) -> str:
    return f"{max(kept.sum(axis=0).max() for kept in common.values()):,}"


def _measure_against_bound(grid: Grid, block: Block) -> Data:
    symbols = block.symbols(ORDER)
    return sweep([_cases(block, symbols, SINR_DB, BOUND_INR_DB, squared) for squared in grid])


def _chart_against_bound(data: Data, scenario: StudyScenario) -> Chart:
    note = f"{scenario}, Γ = {SINR_DB} dB, R = {BOUND_INR_DB} dB, QPSK."
    return _chart_cases(data, DELTA_LABEL, _in_units(DELTA_SQUARED_GRID), note, log_x=True)


def _measure_against_sinr(block: Block) -> Data:
    symbols = block.symbols(ORDER)
    return sweep([_cases(block, symbols, sinr_db, SINR_INR_DB, DELTA_SQUARED) for sinr_db in SINR_GRID_DB])


def _chart_against_sinr(data: Data, scenario: StudyScenario) -> Chart:
    note = f"{scenario}, δ² = {DELTA_SQUARED:g}, R = {SINR_INR_DB} dB, QPSK."
    return _chart_cases(data, "SINR target Γ (dB)", SINR_GRID_DB, note)


def _in_units(grid: Grid) -> Grid:
    return [float(value) for value in np.round(np.multiply(grid, 1e4), 9)]


def _measure_bounds(block: Block) -> Data:
    symbols, sinr, inr = block.symbols(ORDER, 1), cicore.from_db(SINR_DB), cicore.from_db(SINR_INR_DB)
    points = []
    for delta in np.sqrt(COMPARED_GRID):
        errors = cicore.ErrorBounds(delta, delta, delta)
        exact = cicore.CIRobustPowerMin(block.link, symbols, order=ORDER, sinr=sinr, inr=inr, errors=errors)
        points.append({"exact": block.power(exact), "printed": block.power(exact.replace(bound="paper"))})
    return sweep(points)


def _chart_bounds(data: Data, scenario: StudyScenario) -> Chart:
    styles = {"Exact worst case": charts.CI, "(64) as printed": charts.THIRD.open()}
    values = dict(zip(styles, (data["exact"], data["printed"]), strict=True))
    powers = Powers(DELTA_LABEL, _in_units(COMPARED_GRID), values, styles)
    note = (
        f"{scenario}, Γ = {SINR_DB} dB, R = {SINR_INR_DB} dB, QPSK, one symbol vector a draw, errors in H, G and F. "
        f"A median ends where half the draws are infeasible. The means take the {_count(common_draws(values))} draws "
        "that are feasible at every point, which are the easiest ones."
    )
    return Chart(note, [powers.median(), powers.mean(), powers.share()])


_FIXED = {"order": ORDER, "frame": FRAME}
_WIDER = StudyPart(
    measure=partial(_measure_against_bound, WIDER_GRID),
    fixed={"delta_squared": WIDER_GRID},
    draws=100,
    quick_draws=6,
    block=1,
)
AGAINST_BOUND = Study(
    title="Robust transmit power against the error bound",
    measure=partial(_measure_against_bound, SMALL_GRID),
    chart=_chart_against_bound,
    fixed=_FIXED | {"sinr_db": SINR_DB, "inr_db": BOUND_INR_DB, "delta_squared": SMALL_GRID},
    more={"wider": _WIDER},
    draws=_WIDER.draws,
    quick_draws=_WIDER.quick_draws,
    block=_WIDER.block,
)
AGAINST_SINR = Study(
    title="Robust transmit power against the SINR target",
    measure=_measure_against_sinr,
    chart=_chart_against_sinr,
    fixed=_FIXED | {"sinr_db": SINR_GRID_DB, "inr_db": SINR_INR_DB, "delta_squared": DELTA_SQUARED},
    draws=70,
    quick_draws=6,
    block=1,
)
BOUNDS = Study(
    title="The exact robust bound against the printed one",
    measure=_measure_bounds,
    chart=_chart_bounds,
    fixed=_FIXED | {"frame": 1, "sinr_db": SINR_DB, "inr_db": SINR_INR_DB, "delta_squared": COMPARED_GRID},
    draws=10000,
    quick_draws=500,
    block=250,
)
