"""Figs. 3 and 4: the least transmit power, by P0 and P3."""

from dataclasses import replace

import cicore
from cicore.arrays import Array
from cicore.experiments import charts
from cicore.experiments.charts import Chart, Panel, Powers
from cicore.experiments.study import FRAME, Block, Data, Study, StudyScenario, sweep

ORDERS = {"CI, QPSK": 4, "CI, 8PSK": 8}
STYLES = {"SDR": charts.SDR, "CI, QPSK": charts.CI, "CI, 8PSK": charts.THIRD}
NOTE = (
    "SDR limits the average INR, and CI every symbol's. On the dotted line CI would need half of SDR's power. "
    "A few channels dominate each mean, so its bars are too short."
)

SINR_GRID_DB = (10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30)
INR_DB = 0
INR_GRID_DB = (-5, 0, 5, 10, 15, 20, 25, 30)
SINRS_DB = (20, 24)


def _powers(block: Block, frames: dict[str, Array], sinr_db: float, inr_db: float) -> Data:
    sinr, inr = cicore.from_db(sinr_db), cicore.from_db(inr_db)
    found = {"SDR": block.power(cicore.SDRPowerMin(block.link, sinr=sinr, inr=inr))}
    for label, symbols in frames.items():
        found[label] = block.power(cicore.CIPowerMin(block.link, symbols, order=ORDERS[label], sinr=sinr, inr=inr))
    return found


def _frames(block: Block) -> dict[str, Array]:
    return {label: block.symbols(order) for label, order in ORDERS.items()}


def _measure_against_sinr(block: Block) -> Data:
    frames = _frames(block)
    return sweep([_powers(block, frames, sinr_db, INR_DB) for sinr_db in SINR_GRID_DB])


def _panels(powers: Powers) -> list[Panel]:
    relative = powers.over(dict.fromkeys(ORDERS, powers.values["SDR"]), "median ratio", "CI over SDR power (dB)")
    return [powers.median(), powers.mean(), replace(relative, rule=float(cicore.to_db(0.5))), powers.share()]


def _chart_against_sinr(data: Data, scenario: StudyScenario) -> Chart:
    powers = Powers("SINR target Γ (dB)", SINR_GRID_DB, {label: data[label] for label in STYLES}, STYLES)
    return Chart(f"{scenario}, R = {INR_DB} dB. {NOTE}", _panels(powers))


def _measure_against_inr(block: Block) -> Data:
    frames, data = _frames(block), Data()
    for sinr_db in SINRS_DB:
        found = sweep([_powers(block, frames, sinr_db, inr_db) for inr_db in INR_GRID_DB])
        data |= {f"{label} at {sinr_db} dB": found[label] for label in STYLES}
    return data


def _chart_against_inr(data: Data, scenario: StudyScenario) -> Chart:
    cases = []
    for sinr_db in SINRS_DB:
        values = {label: data[f"{label} at {sinr_db} dB"] for label in STYLES}
        cases.append(Powers("INR limit R (dB)", INR_GRID_DB, values, STYLES, f"Γ = {sinr_db} dB"))
    return Chart(f"{scenario}. {NOTE}", [panel for case in cases for panel in _panels(case)])


AGAINST_SINR = Study(
    title="Transmit power against the SINR target",
    measure=_measure_against_sinr,
    chart=_chart_against_sinr,
    fixed={"sinr_db": SINR_GRID_DB, "inr_db": INR_DB, "frame": FRAME},
    draws=10000,
    quick_draws=1000,
    block=200,
)
AGAINST_INR = Study(
    title="Transmit power against the INR limit",
    measure=_measure_against_inr,
    chart=_chart_against_inr,
    fixed={"sinr_db": SINRS_DB, "inr_db": INR_GRID_DB, "frame": FRAME},
    draws=4000,
    quick_draws=200,
    block=100,
)
