"""The users' symbol error rate against transmit power, simulated through (1)."""

from functools import partial

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.experiments import charts, intervals
from cicore.experiments.charts import Chart, Curve, Panel, Powers, common_draws, series
from cicore.experiments.study import FRAME, Block, Data, Scenario, Study, frame_power, sweep

ORDERS = {"QPSK": 4, "8PSK": 8}
SINR_GRID_DB = {"QPSK": (0, 2, 4, 6, 8, 10, 12), "8PSK": (5, 7, 9, 11, 13, 15, 17)}
INR_DB, REPEATS = 0, 10
STYLES = {"Zero forcing": charts.FOURTH.open(), "SDR": charts.SDR, "CI": charts.CI}


def disturbance(block: Block) -> Array:
    """The radar's signal and the noise at the users, √P_R f_iᵀs_l + n_i[l]: (REPEATS, count, L, K).

    The radar's carrier is not locked to the base station's, so each repeat turns its waveform by a random phase.
    """
    link, shape = block.link, (REPEATS, block.count, FRAME, block.scenario.K)
    heard = np.sqrt(link.radar_power) * block.scenario.radar_waveform().T @ np.asarray(link.F)[:, 0]
    turn = np.exp(2j * np.pi * block.rng.random((REPEATS, block.count, 1, 1)))
    noise = block.rng.normal(size=(*shape, 2)).view(complex)[..., 0] * np.sqrt(link.user_noise / 2)
    total: Array = turn * heard + noise
    return total


def error_rate(heard: Array, symbols: Array, order: int) -> Array:
    """The share of wrong decisions among (repeats, count, L, K) for each draw. NaN where nothing was sent."""
    wrong = np.abs(cicore.decode(np.nan_to_num(heard), order) - symbols) > 1e-6
    return np.where(np.isnan(heard).any(axis=(0, 2, 3)), np.nan, wrong.mean(axis=(0, 2, 3)))


def _point(block: Block, symbols: Array, order: int, sinr_db: float, added: Array) -> Data:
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
    heard = {"CI": cicore.received(link, ci.x) + added}
    for label, beamformers in (("SDR", sdr.beamformers), ("Zero forcing", forcing)):
        # Beamformers are free in phase, so each user first undoes that of its own gain.
        phase = np.angle((link.H * beamformers).sum(axis=-2))
        heard[label] = (cicore.received(link, np.matvec(beamformers, symbols)) + added) * np.exp(-1j * phase)
    errors = {f"{label} errors": error_rate(heard[label], symbols, order) for label in STYLES}
    return {label: frame_power(power) for label, power in powers.items()} | errors


def _measure(block: Block) -> Data:
    data, added = Data(), disturbance(block)
    for name, order in ORDERS.items():
        symbols = block.symbols(order)
        found = sweep([_point(block, symbols, order, sinr_db, added) for sinr_db in SINR_GRID_DB[name]])
        data |= {f"{name} {label}": values for label, values in found.items()}
    return data


def _chart(data: Data, scenario: Scenario) -> Chart:
    panels, rate = [], partial(intervals.rate, trials=REPEATS * FRAME * scenario.K)
    for name in ORDERS:
        powers = {label: data[f"{name} {label}"] for label in STYLES}
        able = {label: power for label, power in powers.items() if np.isfinite(power).any()}  # ZF needs N ≥ K + M
        common = common_draws(powers)
        errors = {label: series(rate, data[f"{name} {label} errors"], common[label]) for label in able}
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
        "on the draws that all methods solve, with noise and the radar's waveform added."
    )
    return Chart(note, panels)


AGAINST_POWER = Study(
    title="Symbol error rate against transmit power",
    measure=_measure,
    chart=_chart,
    fixed={"sinr_db": SINR_GRID_DB, "inr_db": INR_DB, "frame": FRAME, "repeats": REPEATS},
    draws=4000,
    quick_draws=100,
    block=100,
)
