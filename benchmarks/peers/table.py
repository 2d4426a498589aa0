"""The tables, from the measurements: as Markdown for the terminal and the docs, and as JSON."""

import datetime
import importlib.metadata
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks import markdown as layout
from benchmarks.peers.rows import TABLES, USUAL, Row

FORMAT_VERSION = 3
PACKAGES = {"numpy", "numba", "clarabel", "ecos", "qoco", "qocogen", "daqp", "cvxpy", "python-flint"}
HEADER = ("Case (N, K, M)", "µs", "Against", "µs", "Speed-up", "Notes")
RIVALS = {"loop": "`solve`"}
"""What to call a rival that is one of our own calls."""

Record = dict[str, Any]


def report(measurements: list[Record], processor: str, commit: str, names: Sequence[str] = USUAL) -> Record:
    """Keep each solver's best turn, and compare cicore with the fastest rival that ran."""
    best = {(m["scenario"], m["solver"]): m for m in sorted(measurements, key=lambda m: -m["seconds"])}
    tables = {
        title: [_compared(row, best) for row in rows if row.ours in best] for title, rows in map(TABLES.get, names)
    }
    installed = {each.name.lower(): each.version for each in importlib.metadata.distributions()}
    return {
        "format": "cicore-peers",
        "version": FORMAT_VERSION,
        "date": datetime.date.today().isoformat(),
        "commit": commit,
        "machine": layout.machine(processor),
        "packages": {name: installed[name] for name in sorted(PACKAGES & set(installed))},
        "tables": {title: kept for title, rows in tables.items() if (kept := [row for row in rows if row])},
        "measurements": [best[entry] for entry in sorted(best)],
    }


def _compared(row: Row, best: dict[tuple[str, str], Record]) -> Record | None:
    ours, rivals = best[row.ours], [best[entry] for entry in row.rivals if entry in best]
    if row.rivals and not rivals:
        return None
    rival = min(rivals, key=lambda each: each["seconds"], default=None)
    speedup = rival and rival["seconds"] / ours["seconds"]
    return {"title": row.title, "ours": ours, "rival": rival, "speedup": speedup}


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{int(share * 1000 + 1e-9) / 10:g}%"


def _micro(seconds: float) -> str:
    return f"{seconds * 1e6:,.{0 if seconds >= 1e-4 else 1 if seconds >= 2e-6 else 2}f}"


def _timed(measurement: Record) -> str:
    share = measurement.get("certified", 1.0)
    return _micro(measurement["seconds"]) + (f" ({percent(share)})" if share < 1 else "")


def _notes(row: Record) -> str:
    ours, notes = row["ours"], []
    if ours.get("compiled") is not None and ours["compiled"] < 1:
        notes.append(f"{percent(ours['compiled'])} compiled")
    if "enclosed" in ours:
        notes.append(f"{percent(ours['enclosed'])} enclosed")
    if "median_call" in ours:
        notes.append(f"median {_micro(ours['median_call'])}, 99th percentile {_micro(ours['percentile_99'])}")
    return ", ".join(notes)


def cells(row: Record) -> list[str]:
    against = ["", "", ""]
    if rival := row["rival"]:
        name = RIVALS.get(rival["solver"], rival["solver"]) + "+QR" * rival.get("in_span", False)
        name += f" on {rival['scenario'].split('-')[0]}" * (rival["scenario"] != row["ours"]["scenario"])
        against = [name, _timed(rival), layout.ratio(row["speedup"])]
    return [row["title"], _timed(row["ours"]), *against, _notes(row)]


def markdown(document: Record) -> str:
    """The tables as `docs/performance.md` has them, and where they were measured."""
    tables = [
        f"### {title}\n\n{layout.table(HEADER, [cells(row) for row in rows], numeric=(1, 3, 4))}\n"
        for title, rows in document["tables"].items()
    ]
    packages = ", ".join(f"{name} {version}" for name, version in document["packages"].items())
    where = f"Measured on {document['date']} at commit {document['commit']}: {document['machine']}; {packages}."
    return "\n".join([*tables, where, ""])


def save(document: Record, path: Path) -> None:
    """Write JSON if the name ends in .json, and Markdown otherwise."""
    text = json.dumps(document, indent=1) + "\n" if path.suffix == ".json" else markdown(document)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)
