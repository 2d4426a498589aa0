"""Fig. 9: the bound on the radar's angle error, when P1 and P4 minimise the interference."""

from collections.abc import Callable
from functools import partial

import numpy as np

import cicore
from cicore import radar
from cicore.arrays import Array
from cicore.experiments.charts import Chart
from cicore.experiments.figures import sensing
from cicore.experiments.figures.sensing import ORDER, SINR_GRID_DB, SINR_LABEL, THETA
from cicore.experiments.study import Block, Data, Study, StudyPart, StudyScenario, sweep

SNR_DB = 10
BUDGETS_DBM = (24, 27, 30)
RMSE_LABEL = "RMSE bound √CRB (degrees)"


def _degrees(J: Array) -> Array:
    return np.asarray(np.degrees(radar.rmse(J, snr=cicore.from_db(SNR_DB), theta=THETA)))


def _paired(block: Block, symbols: Array, sinr_db: float, budget_dbm: float, formula: sensing.Formula) -> Data:
    def rmse(link: cicore.Link, **precoder: Array) -> Array:
        return formula(sensing.covariance(link, **precoder))

    designs = sensing.Designs(block, symbols, sinr_db, budget_dbm)
    errors = {f"{method} RMSE": designs.on_common(method, (), rmse) for method in sensing.METHODS}
    return designs.powers | errors | sensing.other_readings(designs, (), formula)


def _measure(reading: Callable[..., Data], block: Block) -> Data:
    symbols, data = block.symbols(ORDER), Data()
    for budget_dbm in BUDGETS_DBM:
        found = sweep([reading(block, symbols, sinr_db, budget_dbm, _degrees) for sinr_db in SINR_GRID_DB])
        data |= {f"{name} at {budget_dbm} dBm": values for name, values in found.items()}
    return data


def at_budget(data: Data, budget_dbm: float) -> Data:
    ending = f" at {budget_dbm} dBm"
    return {name.removesuffix(ending): values for name, values in data.items() if name.endswith(ending)}


def _chart(data: Data, scenario: StudyScenario) -> Chart:
    columns, axes = [], (SINR_LABEL, RMSE_LABEL, SINR_GRID_DB)
    for budget_dbm in BUDGETS_DBM:
        found, case = at_budget(data, budget_dbm), f"P = {budget_dbm} dBm: "
        errors = {"SDR": found["SDR RMSE"], sensing.FRAMES: found["CI RMSE"]}
        paired = sensing.paired_panel(f"{case}mean", *axes, errors, sensing.common(found))
        shared, unpaired = sensing.shared_panel(found, *axes, case), sensing.unpaired_panel(found, *axes, case)
        columns.append((paired, shared, unpaired, sensing.share_panel(found, SINR_GRID_DB, case)))
    note = (
        f"{scenario}, radar SNR {SNR_DB} dB, QPSK. "
        f"{sensing.SELECTION_NOTE} {sensing.UNPAIRED_NOTE} {sensing.shared_note(found)}"
    )
    return Chart(note, [panel for row in zip(*columns, strict=True) for panel in row])


AGAINST_SINR = Study(
    title="Angle error against the SINR target",
    measure=partial(_measure, _paired),
    chart=_chart,
    fixed=sensing.FIXED | {"sinr_db": SINR_GRID_DB, "budget_dbm": BUDGETS_DBM, "snr_db": SNR_DB},
    more={
        "shared": StudyPart(measure=partial(_measure, sensing.shared), fixed={}, draws=200, quick_draws=12, block=12)
    },
    draws=2000,
    quick_draws=200,
    block=100,
).with_part("unpaired", partial(_measure, sensing.unpaired))
