"""What is written beside the pictures: their numbers, their settings, and the table of claims."""

import csv
import importlib.metadata
import io
import math
import platform
from collections.abc import Sequence
from pathlib import Path

import cicore
from cicore.exchange.files import atomic
from cicore.experiments.charts import Chart, Series
from cicore.experiments.intervals import CONFIDENCE
from cicore.experiments.store import VERSION
from cicore.experiments.verdicts import Claim, Finding, with_unit

COLUMNS = ("panel", "curve", "x_label", "x", "x_low", "x_high", "y_label", "y", "y_low", "y_high", "draws", "version")
HEADERS = ("Fig.", "Draws used", "Needs", "Measured", f"{CONFIDENCE:.0%} interval", "Verdict")


def versions() -> dict[str, str]:
    found = {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "cvxpy", "clarabel", "numba")}
    return {"cicore": cicore.__version__, "python": platform.python_version(), **found, "system": platform.platform()}


def _write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    with atomic(path) as stream:
        stream.write(text.encode(encoding))


def _cell(value: float) -> str:
    return "" if math.isnan(value) else repr(float(value))


def _cells(series: Series, at: int) -> list[str]:
    known = not math.isnan(series.value[at])
    return [_cell(values[at]) if known else "" for values in (series.value, series.low, series.high)]


def write_numbers(path: Path, chart: Chart) -> None:
    """One row for each point of each curve. An empty cell is a value that no draw supports."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for panel in chart.panels:
        for curve in panel.curves:
            for at, draws in enumerate(curve.y.draws):
                x = _cells(curve.x, at) if isinstance(curve.x, Series) else [_cell(curve.x[at]), "", ""]
                y = _cells(curve.y, at)
                writer.writerow([panel.title, curve.label, panel.xlabel, *x, panel.ylabel, *y, draws, VERSION])
    _write_text(path, text.getvalue(), "utf-8-sig")  # without the mark, spreadsheets garble Γ and δ


def _number(value: float) -> str:
    return f"{value:,.0f}" if 999 < abs(value) < 1e6 else f"{value:.3g}"


def cells(finding: Finding) -> list[str]:
    """A claim's or another reading's cells under HEADERS."""
    value = "none" if math.isnan(finding.value) else with_unit(_number(finding.value), finding.unit)
    unbounded = finding.low == -math.inf and finding.high == math.inf
    interval = "unbounded" if unbounded else f"{_number(finding.low)} to {_number(finding.high)}"
    if finding.unit == "%" and finding.value < -100:  # such a saving reads better as a multiple
        middle, low, high = (_number(1 - share / 100) for share in (finding.value, finding.high, finding.low))
        value, interval = f"{middle} times as long", interval if unbounded else f"{low} to {high}"
    needs = finding.needs if isinstance(finding, Claim) else ""
    return [finding.figure, f"{finding.draws:,}", needs, value, interval, finding.verdict]


def write_claims(path: Path, claims: Sequence[Claim], about: str) -> None:
    """One Markdown table: each claim in bold, and under it its other readings."""
    table = [["Claim, and other readings of it", *HEADERS], ["---"] * (len(HEADERS) + 1)]
    for claim in claims:
        table.append([f"**{claim.statement}.** {claim.reading}", *cells(claim)[:-1], f"**{claim.verdict}**"])
        table += [[f"↳ {other.reading}", *cells(other)] for other in claim.others]
    lines = [f"<!-- cicore-claims, version {VERSION} -->", about, "", *(f"| {' | '.join(row)} |" for row in table)]
    _write_text(path, "\n".join(lines) + "\n")
