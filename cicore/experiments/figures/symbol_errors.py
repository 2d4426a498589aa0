"""The users' symbol error rate against transmit power."""

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.experiments import charts, intervals
from cicore.experiments.charts import Chart, Curve, Panel, Powers, common_draws, series
from cicore.experiments.study import FRAME, Block, Data, Study, StudyScenario, frame_power, sweep

ORDERS = {"QPSK": 4, "8PSK": 8}
SINR_GRID_DB = {"QPSK": (0, 2, 4, 6, 8, 10, 12), "8PSK": (5, 7, 9, 11, 13, 15, 17)}
INR_DB = 0
STYLES = {"Zero forcing": charts.FOURTH.open(), "SDR": charts.SDR, "CI": charts.CI}


def _point(block: Block, symbols: Array, order: int, sinr_db: float) -> Data:
    link, sinr, inr = block.link, cicore.from_db(sinr_db), cicore.from_db(INR_DB)
    ci = block.solve(cicore.CIPowerMin(link, symbols, order=order, sinr=sinr, inr=inr))
    sdr = block.solve(cicore.SDRPowerMin(link, sinr=sinr, inr=inr))
    forcing = cicore.zero_forcing(link, sinr=sinr, null_radar=True)
    forcing_power = cicore.transmit_power(link, beamformers=forcing)
    powers = {
        "Zero forcing": np.where(np.isnan(forcing_power), np.inf, forcing_power),
        "SDR": sdr.power,
        "CI": ci.power,
    }
    rates = {"CI": cicore.symbol_error_rate(link, symbols, ci.x, order=order)}
    for label, T in (("SDR", sdr.beamformers), ("Zero forcing", forcing)):
        gain = (link.H * T).sum(axis=-2)  # beamformers are free in phase, which each user undoes
        rates[label] = cicore.symbol_error_rate(link, symbols, np.matvec(T, symbols), order=order, gain=gain)
    errors = {f"{label} errors": rates[label].mean(axis=(1, 2)) for label in STYLES}
    return {label: frame_power(power) for label, power in powers.items()} | errors


def _measure(block: Block) -> Data:
    data = Data()
    for name, order in ORDERS.items():
        symbols = block.symbols(order)
        found = sweep([_point(block, symbols, order, sinr_db) for sinr_db in SINR_GRID_DB[name]])
        data |= {f"{name} {label}": values for label, values in found.items()}
    return data


def _chart(data: Data, scenario: StudyScenario) -> Chart:
    panels = []
    for name in ORDERS:
        powers = {label: data[f"{name} {label}"] for label in STYLES}
        able = {label: power for label, power in powers.items() if np.isfinite(power).any()}  # ZF needs N ≥ K + M
        common = common_draws(powers)
        errors = {
            label: series(intervals.positive_mean, data[f"{name} {label} errors"], common[label]) for label in able
        }
        for title, statistic in (("median", intervals.median), ("mean", intervals.positive_mean)):
            curves = [
                Curve(label, STYLES[label], series(statistic, power, common[label]).in_db(), errors[label])
                for label, power in able.items()
            ]
            xlabel = f"{title.capitalize()} transmit power (dBm)"
            panels.append(Panel(f"{name}: {title} power", xlabel, "Symbol error rate", curves, log=True))
        panels.append(Powers("SINR target Γ (dB)", SINR_GRID_DB[name], powers, STYLES, name).share())
    note = (
        f"{scenario}, R = {INR_DB} dB; zero forcing also nulls the radar. Each point is one SINR target, "
        "on the draws that all methods solve, with the error rate computed and the radar's signal counted as noise."
    )
    return Chart(note, panels)


AGAINST_POWER = Study(
    title="Symbol error rate against transmit power",
    measure=_measure,
    chart=_chart,
    fixed={"sinr_db": SINR_GRID_DB, "inr_db": INR_DB, "frame": FRAME},
    draws=4000,
    quick_draws=100,
    block=100,
    revision=1,
)
