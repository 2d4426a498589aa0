"""Figs. 7 and 8: how often the radar detects its target, when P1 and P4 minimise the interference."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import cicore
from cicore import radar
from cicore.arrays import Array
from cicore.experiments import charts, intervals
from cicore.experiments.charts import Chart, Curve, Grid, Panel, Series, series
from cicore.experiments.figures import sensing
from cicore.experiments.figures.sensing import DETECTION_LABEL, METHODS, ORDER, SINR_GRID_DB, SINR_LABEL, THETA, Designs
from cicore.experiments.study import FRAME, Block, Data, Study, StudyPart, StudyScenario, sweep

TRIALS, SEARCH_TRIALS = 200, 50
BUDGET_DBM, SINR_DB = 24, 18
ETA_DB = 13.5
ETA = 10 ** (ETA_DB / 10)
"""The paper's threshold of "13.5 dBm", read as the number 22.39."""
PFA = math.exp(-ETA / 2)
"""The false-alarm probability that (44) gives that threshold."""

SNR_GRID_DB = tuple(range(-8, 23))
SNR_DB = 5
"""Fig. 8's radar SNR, which the paper does not give."""
WANTED = 0.9
"""The P_D at which the paper reads the distance between Fig. 7's curves."""

SILENT = "No interference"
STYLES = {SILENT: charts.THIRD, "SDR": charts.SDR, "CI": charts.CI}
KINDS = ("simulated", "simulated at eta", "exact", "exact at eta", "printed")
SNR_LABEL = "Radar SNR (dB)"
_AS_IN_A = "(c) and (d) take the exact formula, at (a)'s false-alarm rate."


def _simulated(block: Block, link: cicore.Link, thresholds: list[float], **options: Any) -> Any:
    """P_D (thresholds, SNRs, draws) at signal level."""
    levels = np.array(thresholds)[:, None, None]
    return radar.simulate(link, order=ORDER, theta=THETA, threshold=levels, seed=block.rng, **options).detection.value


def _detection(designs: Designs, method: str, snr_db: Grid) -> Data:
    """P_D (count, SNRs): simulated at P_FA and at the printed threshold, and by both formulas."""
    snr, block = cicore.from_db(snr_db)[:, None], designs.block

    def measure(link: cicore.Link, **precoder: Any) -> Array:
        levels, waveform = [radar.detection_threshold(PFA), ETA], block.scenario.radar_waveform()
        simulated = _simulated(block, link, levels, snr=snr, trials=TRIALS, waveform=waveform, **precoder)
        formula = partial(radar.detection_probability, sensing.covariance(link, **precoder), snr=snr, theta=THETA)
        exact = formula(pfa=PFA), formula(threshold=ETA)
        return np.array([*simulated, *exact, formula(pfa=PFA, model="paper")])

    found = designs.on_common(method, (len(KINDS), len(snr)), measure)
    return {f"{method} {kind}": found[:, i] for i, kind in enumerate(KINDS)}


def _as_published(designs: Designs, method: str) -> Data:
    """P_D (count, SNRs) of the paper's own receiver, which searches the angle on m-sequences, at both readings of η."""
    snr, block = cicore.from_db(SNR_GRID_DB)[:, None], designs.block

    def measure(link: cicore.Link, **precoder: Any) -> Array:
        receiver: dict[str, Any] = {"search": True, "waveform": radar.m_sequence_waveform(link.M, FRAME)}
        searched = _simulated(block, link, [ETA, ETA_DB], snr=snr, trials=SEARCH_TRIALS, **receiver, **precoder)
        J = sensing.covariance(link, **precoder)
        printed = radar.detection_probability(J, snr=snr, theta=THETA, pfa=math.exp(-ETA_DB / 2), model="paper")
        return np.array([*searched, printed])

    kinds = ("searched", "searched at 13.5", "printed at 13.5")
    found = designs.on_common(method, (len(kinds), len(snr)), measure)
    return {f"{method} {kind}": found[:, i] for i, kind in enumerate(kinds)}


def _exact_detection(snr_db: Grid, J: Array) -> Array:
    """(..., SNRs), at the false-alarm probability that the paper intends."""
    return np.asarray(radar.detection_probability(J[..., None, :, :], snr=cicore.from_db(snr_db), theta=THETA, pfa=PFA))


def _detection_panels(data: Data, methods: Iterable[str], xlabel: str, grid: Grid) -> list[Panel]:
    """The detector at the false-alarm probability that the paper intends, and at the threshold that it prints."""
    common, panels = sensing.common(data), []

    def formula(name: str) -> Series:
        return series(intervals.mean, data[name], common).mapped(lambda p: np.clip(p, 0, 1))

    for title, ending in ((f"false alarms at {PFA:.1e}", ""), (f"threshold η = {ETA:.1f} on (41)", " at eta")):
        curves = []
        for method in methods:
            style = STYLES[method]
            simulated = series(partial(intervals.rate, trials=TRIALS), data[f"{method} simulated{ending}"], common)
            curves += [
                Curve(f"{method}, simulated", replace(style, line=""), grid, simulated),
                Curve(f"{method}, exact", replace(style, marker=""), grid, formula(f"{method} exact{ending}")),
                Curve(f"{method}, (46) as printed", style.open(), grid, formula(f"{method} printed")),
            ]
        panels.append(Panel(title, xlabel, DETECTION_LABEL, curves))
    return panels


def _detector_note(scenario: StudyScenario) -> str:
    return f"Known angle, {scenario.waveform} waveform. (a) and (b) have the same curve for (46)."


def _measure_against_snr(block: Block) -> Data:
    designs = Designs(block, block.symbols(ORDER), SINR_DB, BUDGET_DBM)
    data = sweep([designs.powers]) | sensing.other_readings(
        designs, (len(SNR_GRID_DB),), partial(_exact_detection, SNR_GRID_DB)
    )
    for method in STYLES:
        data |= _detection(designs, method, SNR_GRID_DB)
    for method in METHODS:
        data |= _as_published(designs, method)
    return data


def _further_against_snr(reading: Callable[..., Data], block: Block) -> Data:
    return reading(block, block.symbols(ORDER), SINR_DB, BUDGET_DBM, partial(_exact_detection, SNR_GRID_DB))


def _chart_against_snr(data: Data, scenario: StudyScenario) -> Chart:
    panels = [
        *_detection_panels(data, STYLES, SNR_LABEL, SNR_GRID_DB),
        sensing.shared_panel(data, SNR_LABEL, DETECTION_LABEL, SNR_GRID_DB),
        sensing.unpaired_panel(data, SNR_LABEL, DETECTION_LABEL, SNR_GRID_DB),
    ]
    shares = replace(sensing.share_panel(data, [SINR_DB]), drawn=False)
    sdr, ci, one, both = (curve.y.value[0] for curve in shares.curves)
    note = (
        f"{scenario}, P = {BUDGET_DBM} dBm, Γ = {SINR_DB} dB, QPSK. {_detector_note(scenario)} They are means "
        f"over the {np.isfinite(data['Both']).sum():,} draws ({both:.1f}%) that both methods solve. "
        f"{sensing.shared_note(data)} In (d), SDR keeps the {sdr:.0f}% of draws that it solves, and CI only the "
        f"{ci:.1f}% on which it solves a whole frame, though {one:.0f}% of its symbol vectors are feasible. {_AS_IN_A} "
        f"The dotted line marks P_D = {WANTED}."
    )
    return Chart(note, [*(replace(panel, rule=WANTED) for panel in panels), shares])


def _measure_against_sinr(block: Block) -> Data:
    symbols, points = block.symbols(ORDER), []
    for sinr_db in SINR_GRID_DB:
        designs = Designs(block, symbols, sinr_db, BUDGET_DBM)
        found = _detection(designs, "SDR", [SNR_DB]) | _detection(designs, "CI", [SNR_DB])
        points.append(designs.powers | {name: values[:, 0] for name, values in found.items()})
    return sweep(points)


def _further_against_sinr(reading: Callable[..., Data], block: Block) -> Data:
    def formula(J: Array) -> Array:
        return _exact_detection([SNR_DB], J)[:, 0]

    symbols = block.symbols(ORDER)
    return sweep([reading(block, symbols, sinr_db, BUDGET_DBM, formula) for sinr_db in SINR_GRID_DB])


def _chart_against_sinr(data: Data, scenario: StudyScenario) -> Chart:
    panels = [
        *_detection_panels(data, METHODS, SINR_LABEL, SINR_GRID_DB),
        sensing.shared_panel(data, SINR_LABEL, DETECTION_LABEL, SINR_GRID_DB),
        sensing.unpaired_panel(data, SINR_LABEL, DETECTION_LABEL, SINR_GRID_DB),
        sensing.share_panel(data, SINR_GRID_DB),
    ]
    note = (
        f"{scenario}, P = {BUDGET_DBM} dBm, radar SNR {SNR_DB} dB, QPSK. {_detector_note(scenario)} "
        f"{sensing.SELECTION_NOTE} {sensing.UNPAIRED_NOTE} {sensing.shared_note(data)} {_AS_IN_A}"
    )
    return Chart(note, panels)


_FIXED = sensing.FIXED | {"budget_dbm": BUDGET_DBM, "pfa": PFA, "trials_per_draw": TRIALS}
AGAINST_SNR = Study(
    title="Detection probability against the radar's SNR",
    measure=_measure_against_snr,
    chart=_chart_against_snr,
    fixed=_FIXED | {"sinr_db": SINR_DB, "snr_db": SNR_GRID_DB, "searches_per_draw": SEARCH_TRIALS},
    more={
        "shared": StudyPart(
            measure=partial(_further_against_snr, sensing.shared), fixed={}, draws=3000, quick_draws=100, block=100
        )
    },
    draws=40000,
    quick_draws=2000,
    block=1000,
).with_part("unpaired", partial(_further_against_snr, sensing.unpaired))
AGAINST_SINR = Study(
    title="Detection probability against the SINR target",
    measure=_measure_against_sinr,
    chart=_chart_against_sinr,
    fixed=_FIXED | {"sinr_db": SINR_GRID_DB, "snr_db": SNR_DB},
    more={
        "shared": StudyPart(
            measure=partial(_further_against_sinr, sensing.shared), fixed={}, draws=400, quick_draws=20, block=20
        )
    },
    draws=4000,
    quick_draws=200,
    block=100,
).with_part("unpaired", partial(_further_against_sinr, sensing.unpaired))
