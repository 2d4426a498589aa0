"""Figs. 10 and 11, the robust designs P11 and P13; and the exact bound on the INR against the printed one."""

import math

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.experiments import charts
from cicore.experiments.charts import Chart, Grid, Powers
from cicore.experiments.study import FRAME, Block, Data, Scenario, Study, sweep

ORDER, SINR_DB, DELTA_SQUARED = 4, 25, 2e-4
DELTA_SQUARED_GRID = (0.5e-4, 1e-4, 2e-4, 4e-4)
SINR_GRID_DB = (10, 15, 20, 25, 30)
BOUND_INR_DB, SINR_INR_DB = 30, 25
COMPARED_GRID = (0.0, 0.25e-4, 0.5e-4, 1e-4, 1.5e-4, 2e-4, 3e-4, 4e-4)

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


def _chart_cases(data: Data, xlabel: str, grid: Grid, note: str) -> Chart:
    columns = []
    for channel in CHANNELS:
        robust = {label: data[f"{label} in {channel}"] for label in STYLES if f"{label} in {channel}" in data}
        perfect = {label: data[label] for label in STYLES if label in data}
        bases = {label: data[f"{label.partition(',')[0]}, no errors"] for label in robust}
        powers = Powers(xlabel, grid, robust | perfect, STYLES, f"Errors in {channel}", apart=[PRINTED])
        cost = powers.over(bases, "median cost", "Power over no errors (dB)")
        columns.append((powers.median(), powers.mean(), cost, powers.share()))
    note += (
        " SDR bounds the average INR by (57), and CI every symbol's. A median ends where half the draws are infeasible."
        " The means leave out (64)."
    )
    return Chart(note, [panel for row in zip(*columns, strict=True) for panel in row])


def _measure_against_bound(block: Block) -> Data:
    symbols = block.symbols(ORDER)
    return sweep([_cases(block, symbols, SINR_DB, BOUND_INR_DB, squared) for squared in DELTA_SQUARED_GRID])


def _chart_against_bound(data: Data, scenario: Scenario) -> Chart:
    note = f"{scenario}, Γ = {SINR_DB} dB, R = {BOUND_INR_DB} dB, QPSK."
    return _chart_cases(data, DELTA_LABEL, _in_units(DELTA_SQUARED_GRID), note)


def _measure_against_sinr(block: Block) -> Data:
    symbols = block.symbols(ORDER)
    return sweep([_cases(block, symbols, sinr_db, SINR_INR_DB, DELTA_SQUARED) for sinr_db in SINR_GRID_DB])


def _chart_against_sinr(data: Data, scenario: Scenario) -> Chart:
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


def _chart_bounds(data: Data, scenario: Scenario) -> Chart:
    styles = {"Exact worst case": charts.CI, "(64) as printed": charts.THIRD.open()}
    values = dict(zip(styles, (data["exact"], data["printed"]), strict=True))
    powers = Powers(DELTA_LABEL, _in_units(COMPARED_GRID), values, styles)
    note = (
        f"{scenario}, Γ = {SINR_DB} dB, R = {SINR_INR_DB} dB, QPSK, one symbol vector a draw, errors in H, G and F. "
        "A median ends where half the draws are infeasible. The few draws that (64) solves are the easiest ones."
    )
    return Chart(note, [powers.median(), powers.mean(), powers.share()])


_FIXED = {"order": ORDER, "frame": FRAME}
AGAINST_BOUND = Study(
    title="Robust transmit power against the error bound",
    measure=_measure_against_bound,
    chart=_chart_against_bound,
    fixed=_FIXED | {"sinr_db": SINR_DB, "inr_db": BOUND_INR_DB, "delta_squared": DELTA_SQUARED_GRID},
    draws=100,
    quick_draws=6,
    block=1,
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
