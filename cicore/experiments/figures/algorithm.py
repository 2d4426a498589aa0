"""Figs. 5 and 6: the accuracy and the speed of Algorithm 1."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.experiments import charts, intervals
from cicore.experiments.charts import Chart, Curve, Panel, Powers, series
from cicore.experiments.figures import bare, modelled
from cicore.experiments.study import Block, Data, Study, StudyScenario, sweep
from cicore.solvers import Method

SINR_DB, INR_DB, ORDER = 20, 5, 4
ALGORITHM, CONIC, NEWTON, SDR = "P3, Algorithm 1", "P3, conic", "P3, newton", "P0, sdr"
DUALITY, MODELLED, MODELLED_CI = "P0, duality", "P0, CVXPY", "P3, CVXPY"
BARE, BARE_SPECTRAL = "P3, bare loop, Armijo", "P3, bare loop, Barzilai–Borwein"
METHODS: dict[str, Method] = {
    SDR: "sdr",
    DUALITY: "duality",
    CONIC: "conic",
    ALGORITHM: "gradient-projection",
    NEWTON: "newton",
}
STYLES = {
    MODELLED: charts.FIFTH,
    SDR: charts.SDR,
    DUALITY: charts.SDR.open(":"),
    MODELLED_CI: charts.FIFTH.open(),
    CONIC: charts.THIRD.open(),
    ALGORITHM: charts.CI,
    BARE: charts.CI.open(),
    BARE_SPECTRAL: charts.CI.open(":"),
    NEWTON: charts.FOURTH,
}
XLABEL = "Users K"


def users(scenario: StudyScenario) -> list[int]:
    """Up to seven numbers of users, from 2 to the scenario's."""
    return sorted({round(k) for k in np.linspace(min(2, scenario.K), scenario.K, 7).tolist()})


def _problems(block: Block) -> list[cicore.CIPowerMin]:
    """P3 on one symbol vector a draw, for the first k users of the same channels."""
    H, G, F, symbols = block.link.H, block.link.G, np.asarray(block.link.F), block.symbols(ORDER, 1)
    sinr, inr = cicore.from_db(SINR_DB), cicore.from_db(INR_DB)
    return [
        cicore.CIPowerMin(cicore.Link(H[..., :k], G, F[..., :k]), symbols[..., :k], order=ORDER, sinr=sinr, inr=inr)
        for k in users(block.scenario)
    ]


def _note(scenario: StudyScenario) -> str:
    return f"N = {scenario.N}, M = {scenario.M}, Γ = {SINR_DB} dB, R = {INR_DB} dB, QPSK."


def _measure_accuracy(block: Block) -> Data:
    labels = (ALGORITHM, CONIC)
    data = sweep([{label: block.power(problem, METHODS[label]) for label in labels} for problem in _problems(block)])
    return data | {"users": np.tile(users(block.scenario), (block.count, 1))}


def difference(data: Data) -> Array:
    """|Algorithm 1 − conic| in mW: 0 where both certify infeasibility, and NaN where either failed."""
    with np.errstate(invalid="ignore"):
        return np.where(data[ALGORITHM] == data[CONIC], 0.0, np.abs(data[ALGORITHM] - data[CONIC]))


def _chart_accuracy(data: Data, scenario: StudyScenario) -> Chart:
    grid, gap = users(scenario), difference(data)
    powers = Powers(XLABEL, grid, {label: data[label] for label in (ALGORITHM, CONIC)}, STYLES)
    solved = np.isfinite(data[ALGORITHM] + data[CONIC])
    curves = [
        Curve("Mean difference", charts.SDR, grid, series(intervals.positive_mean, gap, solved)),
        Curve("Median difference", charts.SDR.open(), grid, series(intervals.median, gap, solved)),
    ]
    apart = Panel("difference (dotted: 0.05 mW)", XLABEL, "|Algorithm 1 − conic| (mW)", curves, log=True, rule=0.05)
    return Chart(_note(scenario), [powers.median(), powers.mean(), apart, powers.share()])


def _measure_time(block: Block) -> Data:
    def power(method: Method, problem: cicore.Problem) -> float:
        return float(block.solve(problem, method).power)

    points: list[Data] = []
    for ci in _problems(block):
        sdr, point = cicore.SDRPowerMin(ci.link, sinr=ci.sinr, inr=ci.inr), {}
        for label, method in METHODS.items():
            problems = sdr if label in (SDR, DUALITY) else ci
            cicore.solve(problems[0, 0], method)  # imports, and compiles this shape
            point[f"{label} time"], point[label] = _timed(partial(power, method), problems)
        point[f"{MODELLED} time"], point[MODELLED] = np.full((2, block.count), np.nan)
        if block.scenario.N <= modelled.MAX_ANTENNAS:
            if not points:
                modelled.sdr_power(sdr[0, 0])  # imports
            point[f"{MODELLED} time"], point[MODELLED] = _timed(modelled.sdr_power, sdr)
        points.append(point)
    return sweep(points)


def _measure_uncertified(block: Block) -> Data:
    """P3 in CVXPY, and by Algorithm 1 as a bare loop."""
    solvers: dict[str, Callable[[Any], float]] = {
        MODELLED_CI: modelled.ci_power,
        BARE: partial(bare.ci_power, spectral=False),
        BARE_SPECTRAL: partial(bare.ci_power, spectral=True),
    }
    problems, points = _problems(block), []
    modelled.ci_power(problems[0][0, 0])  # imports
    for ci in problems:
        point = Data()
        for label, solve in solvers.items():
            with np.errstate(all="ignore"):  # the bare loop overflows where there is no answer
                point[f"{label} time"], point[label] = _timed(solve, ci)
        points.append(point)
    return sweep(points)


def _clock() -> float:
    """This thread's CPU seconds. Windows counts them in steps longer than a solve, so there it is wall time."""
    return time.perf_counter() if sys.platform == "win32" else time.thread_time()


def _timed(solve: Callable[[Any], float], problems: cicore.Problem) -> tuple[Array, Array]:
    """Each draw's CPU seconds in a call of its own, and its power."""
    seconds, power = np.empty((2, problems.batch_shape[0]))
    for draw in range(len(power)):
        problem = problems[draw, 0]
        start = _clock()
        power[draw] = solve(problem)
        seconds[draw] = _clock() - start
    return seconds, power


def _chart_time(data: Data, scenario: StudyScenario) -> Chart:
    grid, panels = users(scenario), []
    for title, statistic in (("median", intervals.median), ("mean", intervals.positive_mean)):
        curves = [
            Curve(label, style, grid, series(statistic, data[f"{label} time"]).scaled(1000))
            for label, style in STYLES.items()
        ]
        panels.append(Panel(title, XLABEL, "CPU time of one solve (ms)", curves, log=True))
    panels.append(Powers(XLABEL, grid, {label: data[label] for label in METHODS}, STYLES).share())
    note = (
        f"{_note(scenario)} One problem a call, without compilation. CVXPY stands for the paper's CVX, on P0 up to "
        f"N = {modelled.MAX_ANTENNAS}. The bare loops are Algorithm 1 with no certificate, stopped at the paper's "
        f"{bare.ACCURACY_MW} mW. The others are cicore's methods, each with its certificate."
    )
    return Chart(note, panels)


_FIXED = {"sinr_db": SINR_DB, "inr_db": INR_DB, "order": ORDER, "frame": 1}
ACCURACY = Study(
    title="Algorithm 1 against the conic solver",
    measure=_measure_accuracy,
    chart=_chart_accuracy,
    fixed=_FIXED,
    draws=500,
    quick_draws=25,
    block=25,
    sweeps_users=True,
)
TIME = Study(
    title="Time to solve against the number of users",
    measure=_measure_time,
    chart=_chart_time,
    fixed=_FIXED,
    draws=42,
    quick_draws=6,
    block=3,
    revision=1,
    sweeps_users=True,
).with_part("uncertified", _measure_uncertified)
