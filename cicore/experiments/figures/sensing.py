"""Figs. 7, 8 and 9: what the radar sees when P1 and P4 minimise the interference.

The radar is judged on the common draws: those on which SDR and every symbol of the CI frame are feasible.
P4 holds each symbol to the budget, and P1 only their mean. So each figure has a further part, "shared", which
compares like with like: there P4's budget is on the frame's mean too.
"""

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
from cicore.experiments.charts import Chart, Curve, Grid, Panel, Series, common_draws, feasible_share, series
from cicore.experiments.study import FRAME, Block, Data, Part, Scenario, Study, frame_power, sweep

ORDER, THETA, TRIALS, SEARCH_TRIALS = 4, math.pi / 5, 200, 50
BUDGET_DBM, SINR_DB = 24, 18
ETA_DB = 13.5
ETA = 10 ** (ETA_DB / 10)
"""The paper's threshold of "13.5 dBm", read as the number 22.39."""
PFA = math.exp(-ETA / 2)
"""The false-alarm probability that (44) gives that threshold."""

SNR_GRID_DB = tuple(range(-8, 23))
SINR_GRID_DB = (6, 8, 10, 12, 14, 16, 18, 20)
DETECTION_SNR_DB, ACCURACY_SNR_DB = 5, 10
BUDGETS_DBM = (24, 27, 30)

SILENT = "No interference"
STYLES = {SILENT: charts.THIRD, "SDR": charts.SDR, "CI": charts.CI}
METHODS = ("SDR", "CI")
FRAMES, SHARED = "CI, whole frame", "CI, shared budget"
KINDS = ("simulated", "simulated at eta", "exact", "exact at eta", "printed")
SINR_LABEL, SNR_LABEL = "SINR target Γ (dB)", "Radar SNR (dB)"
DETECTION_LABEL, RMSE_LABEL = "Detection probability", "RMSE bound √CRB (degrees)"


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


def _covariance(link: cicore.Link, **precoder: Array) -> Array:
    if not precoder:
        return np.zeros((*link.batch_shape, link.M, link.M))
    return radar.interference_covariance(link, **precoder)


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
        formula = partial(radar.detection_probability, _covariance(link, **precoder), snr=snr, theta=THETA)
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
        J = _covariance(link, **precoder)
        printed = radar.detection_probability(J, snr=snr, theta=THETA, pfa=math.exp(-ETA_DB / 2), model="paper")
        return np.array([*searched, printed])

    kinds = ("searched", "searched at 13.5", "printed at 13.5")
    found = designs.on_common(method, (len(kinds), len(snr)), measure)
    return {f"{method} {kind}": found[:, i] for i, kind in enumerate(kinds)}


def _other_readings(designs: Designs, shape: tuple[int, ...], formula: Callable[[Array], Array]) -> Data:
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
            sdr = _covariance(link, beamformers=designs.sdr.answer[kept, 0])
            ci = _covariance(link, x=x) / solved[kept, slots].mean(axis=1)[:, None, None]
            found[:, kept] = formula(np.stack([sdr, ci]))
        data |= {f"SDR {rule}": found[0], f"CI {rule}": found[1]}
    return data


def _shared(block: Block, symbols: Array, sinr_db: float, budget_dbm: float, formula: Callable[[Array], Array]) -> Data:
    """formula(J), (count, ...), for P1 and for P4 with one budget for the frame. NaN unless both are feasible."""
    link, sinr, budget = block.link[:, 0], cicore.from_db(sinr_db), cicore.from_dbm(budget_dbm)
    sdr = block.solve(cicore.SDRInterferenceMin(link, sinr=sinr, budget=budget))
    ci = block.solve(cicore.CIInterferenceMin(block.link, symbols, order=ORDER, sinr=sinr, budget=budget, block=True))
    both = np.isfinite(sdr.power + ci.power)[:, None, None]
    J = _covariance(link, beamformers=np.where(both, sdr.answer, 0)), _covariance(link, x=np.where(both, ci.x, 0))
    found = {f"{method} shared": formula(each) for method, each in zip(METHODS, J, strict=True)}
    return {name: np.where(both.ravel(), values.T, np.nan).T for name, values in found.items()}


def _shared_panel(data: Data, case: str, xlabel: str, ylabel: str, grid: Grid) -> Panel:
    values, curves = {method: data[f"{method} shared"] for method in METHODS}, []
    common = common_draws(values)
    for method, label in zip(METHODS, ("SDR", SHARED), strict=True):
        mean = series(intervals.positive_mean, values[method], common[method])
        mean = mean.mapped(lambda p: np.minimum(p, 1)) if ylabel == DETECTION_LABEL else mean
        curves.append(Curve(label, STYLES["SDR"] if method == "SDR" else charts.FIFTH, grid, mean))
    return Panel(f"{case}like for like", xlabel, ylabel, curves)


def _shared_note(data: Data) -> str:
    draws = len(data["CI shared"])
    return (
        f'In "like for like", on {draws:,} draws, '
        "CI's budget is on the frame's mean power, as SDR's is, so harder draws are feasible and count."
    )


def _exact_detection(snr_db: Grid, J: Array) -> Array:
    """(..., SNRs), at the false-alarm probability that the paper intends."""
    return np.asarray(radar.detection_probability(J[..., None, :, :], snr=cicore.from_db(snr_db), theta=THETA, pfa=PFA))


def _common(data: Data) -> Array:
    return common_draws({"Both": data["Both"]})["Both"]


def _detection_panels(data: Data, methods: Iterable[str], xlabel: str, grid: Grid) -> list[Panel]:
    """The detector at the false-alarm probability that the paper intends, and at the threshold that it prints."""
    common, panels = _common(data), []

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


def _shares(data: Data, xlabel: str, grid: Grid, case: str = "") -> Panel:
    styles = {
        "SDR": ("SDR", charts.SDR),
        "CI": (FRAMES, charts.CI),
        "CI, one symbol": ("CI, one symbol vector", replace(charts.THIRD, marker="v").open("-.")),
        "Both": ("SDR and CI both", charts.FOURTH.open(":")),
    }
    curves = [Curve(label, style, grid, feasible_share(data[name])) for name, (label, style) in styles.items()]
    return Panel(f"{case}feasible share", xlabel, "Feasible draws (%)", curves, is_share=True)


def _detector_note(scenario: Scenario) -> str:
    return f"Known angle, {scenario.waveform} waveform. (46) is the same curve in (a) and (b)."


def _measure_against_snr(block: Block) -> Data:
    designs = Designs(block, block.symbols(ORDER), SINR_DB, BUDGET_DBM)
    data = sweep([designs.powers]) | _other_readings(
        designs, (len(SNR_GRID_DB),), partial(_exact_detection, SNR_GRID_DB)
    )
    for method in STYLES:
        data |= _detection(designs, method, SNR_GRID_DB)
    for method in METHODS:
        data |= _as_published(designs, method)
    return data


def _shared_against_snr(block: Block) -> Data:
    return _shared(block, block.symbols(ORDER), SINR_DB, BUDGET_DBM, partial(_exact_detection, SNR_GRID_DB))


def _chart_against_snr(data: Data, scenario: Scenario) -> Chart:
    common, panels = np.isfinite(data["Both"]), _detection_panels(data, STYLES, SNR_LABEL, SNR_GRID_DB)
    panels.append(_shared_panel(data, "", SNR_LABEL, DETECTION_LABEL, SNR_GRID_DB))
    shares = replace(_shares(data, SINR_LABEL, [SINR_DB]), drawn=False)
    sdr, ci, one, both = (curve.y.value[0] for curve in shares.curves)
    note = (
        f"{scenario}, P = {BUDGET_DBM} dBm, Γ = {SINR_DB} dB, QPSK. {_detector_note(scenario)} Feasible: {sdr:.0f}% of "
        f"SDR draws, {one:.0f}% of CI symbol vectors and {ci:.1f}% of whole CI frames. (a) and (b) are means over "
        f"the {common.sum():,} draws ({both:.1f}%) that both methods solve. The dotted line marks P_D = 0.9. "
        f"{_shared_note(data)} {_AS_IN_A}"
    )
    return Chart(note, [*(replace(panel, rule=0.9) for panel in panels), shares])


def _measure_against_sinr(block: Block) -> Data:
    symbols, points = block.symbols(ORDER), []
    for sinr_db in SINR_GRID_DB:
        designs = Designs(block, symbols, sinr_db, BUDGET_DBM)
        found = _detection(designs, "SDR", [DETECTION_SNR_DB]) | _detection(designs, "CI", [DETECTION_SNR_DB])
        points.append(designs.powers | {name: values[:, 0] for name, values in found.items()})
    return sweep(points)


def _shared_against_sinr(block: Block) -> Data:
    symbols, formula = block.symbols(ORDER), lambda J: _exact_detection([DETECTION_SNR_DB], J)[:, 0]
    return sweep([_shared(block, symbols, sinr_db, BUDGET_DBM, formula) for sinr_db in SINR_GRID_DB])


def _chart_against_sinr(data: Data, scenario: Scenario) -> Chart:
    panels = _detection_panels(data, METHODS, SINR_LABEL, SINR_GRID_DB)
    panels.append(_shared_panel(data, "", SINR_LABEL, DETECTION_LABEL, SINR_GRID_DB))
    note = f"{scenario}, P = {BUDGET_DBM} dBm, radar SNR {DETECTION_SNR_DB} dB, QPSK. {_detector_note(scenario)}"
    note += f" {_SELECTION} {_shared_note(data)} {_AS_IN_A}"
    return Chart(note, [*panels, _shares(data, SINR_LABEL, SINR_GRID_DB)])


def _degrees(J: Array) -> Any:
    return np.degrees(radar.rmse(J, snr=cicore.from_db(ACCURACY_SNR_DB), theta=THETA))


def _rmse(link: cicore.Link, **precoder: Array) -> Any:
    return _degrees(_covariance(link, **precoder))


def _measure_accuracy(block: Block) -> Data:
    symbols, data = block.symbols(ORDER), Data()
    for budget_dbm in BUDGETS_DBM:
        points = []
        for sinr_db in SINR_GRID_DB:
            designs = Designs(block, symbols, sinr_db, budget_dbm)
            errors = {f"{method} RMSE": designs.on_common(method, (), _rmse) for method in METHODS}
            points.append(designs.powers | errors | _other_readings(designs, (), _degrees))
        data |= {f"{name} at {budget_dbm} dBm": values for name, values in sweep(points).items()}
    return data


def _shared_accuracy(block: Block) -> Data:
    symbols, data = block.symbols(ORDER), Data()
    for budget_dbm in BUDGETS_DBM:
        found = sweep([_shared(block, symbols, sinr_db, budget_dbm, _degrees) for sinr_db in SINR_GRID_DB])
        data |= {f"{name} at {budget_dbm} dBm": values for name, values in found.items()}
    return data


def at_budget(data: Data, budget_dbm: float) -> Data:
    ending = f" at {budget_dbm} dBm"
    return {name.removesuffix(ending): values for name, values in data.items() if name.endswith(ending)}


def _chart_accuracy(data: Data, scenario: Scenario) -> Chart:
    errors, shared, shares = [], [], []
    for budget_dbm in BUDGETS_DBM:
        found, case = at_budget(data, budget_dbm), f"P = {budget_dbm} dBm: "
        common = _common(found)
        curves = [
            Curve(label, STYLES[m], SINR_GRID_DB, series(intervals.positive_mean, found[f"{m} RMSE"], common))
            for m, label in zip(METHODS, ("SDR", FRAMES), strict=True)
        ]
        errors.append(Panel(f"{case}mean", SINR_LABEL, RMSE_LABEL, curves))
        shared.append(_shared_panel(found, case, SINR_LABEL, RMSE_LABEL, SINR_GRID_DB))
        shares.append(_shares(found, SINR_LABEL, SINR_GRID_DB, case))
    note = f"{scenario}, radar SNR {ACCURACY_SNR_DB} dB, QPSK. {_SELECTION} {_shared_note(found)}"
    return Chart(note, errors + shared + shares)


_SELECTION = (
    "A panel's means all take the same draws: those that both methods solve at its last point, which are the easiest."
)
_AS_IN_A = "That panel takes the exact formula, at the first panel's false-alarm rate."
_FIXED = {"order": ORDER, "frame": FRAME, "theta": THETA}
_DETECTOR = _FIXED | {"budget_dbm": BUDGET_DBM, "pfa": PFA, "trials_per_draw": TRIALS}
DETECTION_AGAINST_SNR = Study(
    title="Detection probability against the radar's SNR",
    measure=_measure_against_snr,
    chart=_chart_against_snr,
    fixed=_DETECTOR | {"sinr_db": SINR_DB, "snr_db": SNR_GRID_DB, "searches_per_draw": SEARCH_TRIALS},
    more={"shared": Part(measure=_shared_against_snr, fixed={}, draws=3000, quick_draws=100, block=100)},
    draws=40000,
    quick_draws=2000,
    block=1000,
)
DETECTION_AGAINST_SINR = Study(
    title="Detection probability against the SINR target",
    measure=_measure_against_sinr,
    chart=_chart_against_sinr,
    fixed=_DETECTOR | {"sinr_db": SINR_GRID_DB, "snr_db": DETECTION_SNR_DB},
    more={"shared": Part(measure=_shared_against_sinr, fixed={}, draws=400, quick_draws=20, block=20)},
    draws=4000,
    quick_draws=200,
    block=100,
)
ACCURACY = Study(
    title="Angle error against the SINR target",
    measure=_measure_accuracy,
    chart=_chart_accuracy,
    fixed=_FIXED | {"sinr_db": SINR_GRID_DB, "budget_dbm": BUDGETS_DBM, "snr_db": ACCURACY_SNR_DB},
    more={"shared": Part(measure=_shared_accuracy, fixed={}, draws=200, quick_draws=12, block=12)},
    draws=2000,
    quick_draws=200,
    block=100,
)
