"""The one table, from the measurements: for the terminal, as Markdown and as JSON."""

import datetime
import importlib.metadata
import json
import os
import platform
from pathlib import Path
from typing import Any

from benchmarks.peers.scenarios import SCENARIOS

FORMAT_VERSION = 1
PACKAGES = ("cicore", "numpy", "numba", "clarabel", "ecos", "qoco", "daqp", "cvxpy")
HEADER = ("Scenario", "Solver", "How", "Problems", "µs each", "Certified", "Infeasible", "Speed-up", "Target")
TEXT_COLUMNS = 3
NOTES = (
    "Sizes are (N, K, M). Solvers take turns. Times are the best round's, on one thread unless the row says otherwise.",
    "cicore's time includes building the link and problem, validation and the certificate. A peer's includes its "
    "set-up (fresh) or data update (update), but neither its matrices nor any certificate.",
    "Each peer runs on the first problems of the batch, at its default tolerances, in the fastest of its "
    "formulations: a norm or quadratic objective, fresh or updated.",
    "Certified: optimal by cicore.certify at its default tolerance, or called infeasible where that is proved. "
    "Infeasible: the share that the solver called so.",
    "Speed-up: the time of the fastest peer (†), whatever its certified share, over cicore's.",
)

Record = dict[str, Any]


def report(rows: list[Record], processor: str, commit: str) -> Record:
    """Group the rows by scenario, and compare cicore with the fastest peer that ran."""
    scenarios = []
    for name, scenario in SCENARIOS.items():
        solvers: Record = {}
        for row in (row for row in rows if row["scenario"] == name):
            solvers[row["solver"]] = min(row, solvers.get(row["solver"], row), key=lambda turn: turn["seconds"])
        if not solvers:
            continue
        ours, *others = scenario.ours
        rivals = [solvers[rival] for rival in scenario.peers or others if rival in solvers]
        fastest = min(rivals, key=lambda row: row["seconds"]) if rivals and ours in solvers else None
        scenarios.append(
            {
                "name": name,
                "title": scenario.title,
                "fastest_peer": fastest and fastest["solver"],
                "speedup": fastest and fastest["seconds"] / solvers[ours]["seconds"],
                "target": scenario.target,
                "solvers": list(solvers.values()),
            }
        )
    return {
        "format": "cicore-peers",
        "version": FORMAT_VERSION,
        "date": datetime.date.today().isoformat(),
        "commit": commit,
        "machine": f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}",
        "packages": {package: importlib.metadata.version(package) for package in PACKAGES},
        "scenarios": scenarios,
    }


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{int(share * 1000 + 1e-9) / 10:g}%"


def cells(document: Record) -> list[list[str]]:
    lines = []
    for scenario in document["scenarios"]:
        speedup, target = scenario["speedup"], scenario["target"]
        for position, row in enumerate(scenario["solvers"]):
            first, micro = position == 0, row["seconds"] * 1e6
            compared = first and speedup is not None
            lines.append(
                [
                    scenario["title"] if first else "",
                    row["solver"] + (" †" if row["solver"] == scenario["fastest_peer"] else ""),
                    row["how"],
                    f"{row['problems']:,}",
                    f"{micro:,.0f}" if micro >= 100 else f"{micro:.1f}",
                    percent(row["certified"]),
                    percent(row["infeasible"]) if row["infeasible"] else "",
                    f"{speedup:.{1 if speedup >= 10 else 2}f}×" if compared else "",
                    f"{target:g}× {'met' if speedup >= target else 'MISSED'}" if compared and target else "",
                ]
            )
    return lines


def markdown(document: Record) -> str:
    """The table and its notes, aligned so that it also reads in a terminal."""
    lines = [list(HEADER), *cells(document)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * (width - 1) + ("-" if i < TEXT_COLUMNS else ":") for i, width in enumerate(widths)])
    table = [
        "| " + " | ".join(f"{c:{'<' if i < TEXT_COLUMNS else '>'}{widths[i]}}" for i, c in enumerate(line)) + " |"
        for line in lines
    ]
    packages = ", ".join(f"{name} {version}" for name, version in document["packages"].items())
    where = f"Measured on {document['date']} at commit {document['commit']}: {document['machine']}; {packages}."
    return "\n".join([*table, "", *(f"- {note}" for note in (*NOTES, where)), ""])


def save(document: Record, path: Path) -> None:
    """Write JSON if the name ends in .json, and Markdown otherwise."""
    text = json.dumps(document, indent=1) + "\n" if path.suffix == ".json" else markdown(document)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)
