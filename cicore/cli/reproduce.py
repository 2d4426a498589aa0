"""`cicore reproduce`: the paper's figures and the table of its claims."""

import argparse
import os
from dataclasses import asdict, fields
from functools import partial

from cicore.cli import console
from cicore.experiments import FIGURES, Reproduction, Settings, WorkerLostError, local_pool, records, reproduce
from cicore.experiments.execution import cluster
from cicore.experiments.run import figure_names
from cicore.experiments.settings import WAVEFORMS
from cicore.experiments.store import VERSION
from cicore.experiments.study import STATUSES

MOST_JOBS_UNASKED = 8
"""Each worker holds a few hundred MB of solvers."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    listing = "\n".join(f"  {name:<8}{title}" for name, title in FIGURES.items())
    parser.epilog = f"figures:\n{listing}\n\nAn interrupted run resumes when the command is repeated."
    parser.add_argument("figures", nargs="*", metavar="FIGURE", help="which to draw (default all, listed below)")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for figures, numbers and saved tasks")
    parser.add_argument("--pdf", action="store_true", help="write a PDF beside each PNG")
    parser.add_argument("--json", action="store_true", help="print the records and claims as JSON")

    group = parser.add_argument_group("settings, which a resumed run must repeat")
    group.add_argument("--quick", action="store_true", help="few draws, for a first look")
    group.add_argument("--draws", type=int, help="channels for every figure; 6 takes seconds for each")
    group.add_argument("--seed", type=int, default=0, help="(default 0)")
    size = partial(group.add_argument, type=int)
    size("-N", "--antennas", dest="N", help="base-station antennas (default 8, or 12 in figures 5 and 6)")
    size("-K", "--users", dest="K", help="users (default 4; figures 5 and 6 sweep up to K, or to N - M)")
    size("-M", "--radar-antennas", dest="M", help="radar antennas (default 4)")
    group.add_argument("--waveform", choices=WAVEFORMS, default=WAVEFORMS[0], help="the radar's (default orthogonal)")

    where = parser.add_argument_group("where the draws run, which changes no number").add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, help=f"local processes (default one a core, up to {MOST_JOBS_UNASKED})")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler, as tcp://HOST:PORT")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run(args: argparse.Namespace) -> int:
    names = figure_names(args.figures or None)
    settings = Settings(**{field.name: getattr(args, field.name) for field in fields(Settings)})
    jobs = min(_cores(), MOST_JOBS_UNASKED) if args.jobs is None else args.jobs
    workers = local_pool(jobs) if args.scheduler is None else cluster(args.scheduler)
    counts: list[tuple[int, int]] = []
    try:
        with workers as executor, console.progress("Tasks") as show:

            def progress(done: int, total: int) -> None:
                if done and not counts:
                    console.note(f"Resuming: {done:,} of {total:,} tasks are already saved.")
                counts[:] = [(done, total)]
                show(done, total)

            result = reproduce(
                names, out=args.out, settings=settings, executor=executor, pdf=args.pdf, progress=progress
            )
    except KeyboardInterrupt:
        for done, total in counts:
            console.note(f"{done:,} of {total:,} tasks are saved. Repeat the command to resume.")
        raise
    except WorkerLostError as error:
        console.note(f"cicore: error: {error}")
        return 1
    if args.json:
        head = {"format": "cicore-reproduce", "version": VERSION, "out": args.out}
        console.print_json(head | {"figures": result.figures, "claims": [asdict(claim) for claim in result.claims]})
    else:
        _print(result, args.out)
    if result.redone:
        console.note(f"{result.redone:,} saved tasks were damaged or out of date, and were done again.")
    if result.failed:
        console.note(f"cicore: {result.failed:,} solves failed. Each figure's note and record count its own.")
    return 1 if result.failed else 0


def _print(result: Reproduction, out: str) -> None:
    rows = [
        [record["files"][0], *(f"{n:,}" for n in (record["settings"]["draws"], *record["solves"].values()))]
        for record in result.figures.values()
    ]
    headers = ["Figure", "Draws", *(status.capitalize() for status in STATUSES)]
    console.table(headers, rows, title=f"Written to {out}, each with its CSV and record. Solves by status:")
    colours = {"holds": "green", "does not hold": "red", "undecided": "yellow", "holds in part": "yellow"}
    table = partial(console.table, align="lrrlrrl", styles=colours)
    for claim in result.claims:
        readings = [[finding.reading, *records.cells(finding)] for finding in (claim, *claim.others)]
        table(["Reading", *records.HEADERS], readings, title=claim.statement)
    if result.claims:
        verdicts = [[claim.statement, *records.cells(claim)] for claim in result.claims]
        table(["Claim", *records.HEADERS], verdicts, title="The paper's claims, each on its first reading")
