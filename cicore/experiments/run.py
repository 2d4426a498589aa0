"""A whole run: perform what is not yet saved, then draw, record and judge."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

import cicore
from cicore.errors import InputError, require
from cicore.exchange import files
from cicore.experiments import plotting, records
from cicore.experiments.claims import RULES
from cicore.experiments.execution import BlockTask, perform_all, tasks_of
from cicore.experiments.figures import STUDIES, parts_of
from cicore.experiments.intervals import CONFIDENCE
from cicore.experiments.settings import Settings
from cicore.experiments.store import VERSION, Store
from cicore.experiments.study import STATUSES, Data
from cicore.experiments.verdicts import Claim, judge

_COUNTS = ("solves", "seconds")
"""These have a row for each task, and not for each draw."""


@dataclass(frozen=True, eq=False)
class Reproduction:
    """What `reproduce` found. `figures` and `data` are keyed by the figures' names."""

    claims: tuple[Claim, ...]
    figures: dict[str, dict[str, Any]] = field(repr=False)
    """Each figure's record, as in its JSON file: settings, seed, versions, files and the count of solves."""
    data: dict[str, Data] = field(repr=False)
    """Each figure's measurements by name, one row a draw: inf if certified infeasible, NaN if not known."""
    resumed: int
    """How many tasks were already saved."""
    failed: int
    """How many solves ended "failed"."""
    redone: int = 0
    """How many saved tasks were done again, since they were damaged or their figure now measures something else."""


def figure_names(figures: str | int | Iterable[str | int] | None) -> list[str]:
    """The chosen figures in the paper's order, each once. None stands for all."""
    if figures is None:
        return list(STUDIES)
    given = list(figures) if isinstance(figures, Iterable) and not isinstance(figures, str) else [figures]
    names = [str(name).lower() for name in given]
    if not names or not set(names) <= set(STUDIES):
        came = next((repr(one) for one, name in zip(given, names, strict=True) if name not in STUDIES), "none")
        raise InputError(f"figures: got {came}, expected some of {', '.join(STUDIES)}")
    return [name for name in STUDIES if name in names]


def reproduce(
    figures: str | int | Iterable[str | int] | None = None,
    *,
    out: str | os.PathLike[str],
    settings: Settings | None = None,
    executor: Executor | None = None,
    pdf: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Reproduction:
    """Draw figures into the folder `out`, and judge the claims that rest on them.

    Each finished task is saved there, so the same call resumes an interrupted run. Apart from timings, the
    numbers do not depend on the executor, on its workers, or on which other figures are drawn.

    Args:
        figures: names from `FIGURES`; by default all.
        out: the folder, which is made if need be. One that holds a run with other settings is refused.
        settings: by default the paper's.
        executor: any `concurrent.futures` executor, which is left open. By default the calling thread works.
        pdf: write a PDF beside each PNG.
        progress: called with (tasks done, tasks in all).

    Returns:
        A `Reproduction`, with the claims, and each figure's record and measurements.

    Raises:
        InputError: for a bad argument, or a folder that cannot be used.
        MissingExtraError: without Matplotlib or Numba.
        WorkerLostError: if the executor loses a task.

    >>> result = reproduce(4, out="figures", settings=Settings(draws=10))
    >>> print(result.claims[0].statement, result.figures["4"]["files"])
    Power falls as the INR limit rises ['figure-4.png', 'figure-4.csv', 'figure-4.json']
    """
    names, settings = figure_names(figures), Settings() if settings is None else settings
    if not isinstance(settings, Settings):
        raise InputError(f"settings: got {type(settings).__name__}, expected a cicore.experiments.Settings")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor: got {type(executor).__name__}, expected a concurrent.futures.Executor, "
            "such as a Dask client's get_executor()"
        )
    require("matplotlib", extra="all", feature="reproduce")
    require("numba", extra="all", feature="reproduce")
    store = Store(out, settings)
    endings = (".png", ".pdf", ".csv", ".json") if pdf else (".png", ".csv", ".json")
    paths = {name: [store.folder / f"figure-{name}{ending}" for ending in endings] for name in names}
    for path in (*(path for some in paths.values() for path in some), *_claim_paths(store.folder)):
        files.check_output(path, None)

    everything = [task for name in names for task in tasks_of(name, settings)]
    done = {task: saved for task in everything if (saved := store.load(task)) is not None}
    resumed, report = len(done), progress or (lambda *_: None)

    def keep(task: BlockTask, data: Data) -> None:
        store.save(task, data)
        done[task] = data
        report(len(done), len(everything))

    report(resumed, len(everything))
    waiting = [task for task in everything if task not in done]
    redone = sum(map(store.has_file, waiting))
    perform_all(waiting, executor, keep)

    # The folder's table also keeps the claims of figures that earlier calls finished.
    parts = {name: _finished_parts(name, settings, done.get if name in names else store.load) for name in STUDIES}
    joined = {name: _side_by_side(list(found.values())) for name, found in parts.items() if name in found}
    written = {name: _write_figure(name, joined[name], settings, paths[name]) for name in names}
    every = {name: _measurements(data) for name, data in joined.items()}
    missing = [part for name in STUDIES for part in parts_of(name) if part not in parts[name]]
    judged = judge(RULES, every, missing)
    _write_claims(store.folder, judged, settings, list(every))
    claims, data = tuple(claim for claim in judged if claim.figure in names), {name: every[name] for name in names}
    failed = sum(each["solves"]["failed"] for each in written.values())
    return Reproduction(claims, written, data, resumed, failed, redone)


def _measurements(data: Data) -> Data:
    return {name: values for name, values in data.items() if name not in _COUNTS}


def _finished_parts(figure: str, settings: Settings, load: Callable[[BlockTask], Data | None]) -> dict[str, Data]:
    """The draws of each of the figure's parts that has all its tasks."""
    found, tasks = {}, tasks_of(figure, settings)
    for part in parts_of(figure):
        of_part = [task for task in tasks if task.part == part]
        blocks = [block for block in takewhile(bool, map(load, of_part)) if block]
        if len(blocks) == len(of_part):
            found[part] = {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
    return found


def _side_by_side(parts: list[Data]) -> Data:
    keys = dict.fromkeys(key for part in parts for key in part)
    return {key: np.concatenate([part[key] for part in parts if key in part], int(key not in _COUNTS)) for key in keys}


def _write_figure(name: str, data: Data, settings: Settings, paths: list[Path]) -> dict[str, Any]:
    study, (*pictures, numbers, record) = STUDIES[name], paths
    chart, draws = study.chart(data, study.scenario(settings)), study.draw_count(settings)
    solves = dict(zip(STATUSES, data["solves"].sum(axis=0).tolist(), strict=True))
    footnote = f"{draws:,} draw{'s' * (draws > 1)}; bars are {CONFIDENCE:.0%} intervals."
    if plotting.lacks_bars(chart):
        footnote += " A point with too few draws to bound it has none."
    for status, words in (("failed", "failed"), ("feasible", "ended feasible but not certified optimal")):
        if solves[status]:
            footnote += f" Of {sum(solves.values()):,} solves, {solves[status]:,} {words}."
    plotting.save(chart, f"Fig. {name}. {study.title}" if name.isdigit() else study.title, footnote, pictures)
    records.write_numbers(numbers, chart)
    tree = {
        "format": "cicore-figure",
        "version": VERSION,
        "figure": name,
        "title": study.title,
        "seed": settings.seed,
        "settings": study.record(settings),
        "confidence": CONFIDENCE,
        "solves": solves,
        "cpu_seconds": round(float(data["seconds"].sum()), 2),
        "files": [path.name for path in paths],
        "versions": records.versions(),
    }
    files.write(record, tree)
    return tree


def _claim_paths(folder: Path) -> tuple[Path, Path]:
    return folder / "claims.json", folder / "claims.md"


def _write_claims(folder: Path, claims: tuple[Claim, ...], settings: Settings, names: list[str]) -> None:
    draws = {name: STUDIES[name].draw_count(settings) for name in names}
    tree = {"format": "cicore-claims", "version": VERSION, "confidence": CONFIDENCE, "settings": asdict(settings)}
    as_json, as_text = _claim_paths(folder)
    files.write(as_json, tree | {"draws": draws, "claims": [asdict(claim) for claim in claims]})
    changed = [f", {name} = {value}" for name in "NKM" if (value := getattr(settings, name))]
    changed += [f", {settings.waveform} waveform"] * (settings.waveform != Settings.waveform)
    counts = ", ".join(f"{count:,} ({name})" for name, count in draws.items())
    about = f"From cicore {cicore.__version__} with seed {settings.seed}{''.join(changed)}. Draws by figure: {counts}."
    records.write_claims(as_text, claims, about)
