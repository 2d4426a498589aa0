"""Measure the headline benchmarks at every milestone in one run, keep the results, and draw them.

    python -m benchmarks.record_history              # replaces benchmarks/results/reference, and draws
    python -m benchmarks.record_history --draw-only

The results that are kept say what kind of machine measured them, but not its name.
"""

import argparse
import json
import math
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks/results"
MILESTONES = ROOT / "benchmarks/history/milestones.txt"
"""Newest first, so that today's version limits choose the dependencies, and the older commits keep them."""
MACHINE = "reference"
PICTURE = ROOT / "docs/figures/history.png"

NAMES = {
    "8e0a9c0": "first solver",
    "0c721a7": "compiled CI",
    "733e46b": "compiled P0, P1",
    "8df0557": "vector lanes",
    "c3bf73c": "first release",
    "18f8e75": "cheaper calls",
    "fc165fc": "all CI compiled",
    "bfa5e9a": "second release",
}
"""What each milestone brought. The last is always called "latest"."""
PANELS = {"Batch": "In a batch", "Loop": "One call for each problem"}
DRAWN = {"P3": "#0072b2", "P4": "#d55e00", "P13-exact": "#009e73", "P0": "#cc79a7"}


def read(path: Path) -> dict:
    return json.loads(path.read_text("utf-8"))


def write(path: Path, tree: dict) -> None:
    path.write_text(json.dumps(tree, ensure_ascii=False) + "\n", "utf-8")


def asv(*words: str) -> None:
    subprocess.run([sys.executable, "-m", "asv", *words], cwd=ROOT, check=True)


def measure(folder: Path) -> None:
    """Run asv with its results in `folder`, so that a run which fails leaves the kept ones alone."""
    if not (Path.home() / ".asv-machine.json").exists():
        asv("machine", "--yes")
    config = ROOT / ".asv-record.json"  # asv reads its paths from the folder of this file
    write(config, read(ROOT / "asv.conf.json") | {"results_dir": str(folder)})
    launch = "forkserver" if sys.platform == "linux" else "spawn"  # a fork spares each case the imports
    try:
        asv(
            "run",
            f"HASHFILE:{MILESTONES}",
            "--bench=^headline",
            "-e",
            f"--launch-method={launch}",
            f"--config={config}",
        )
    finally:
        config.unlink()


def keep(folder: Path) -> None:
    """Replace the kept results by those in `folder`, without the machine's name and the benchmarks that did not run."""
    (described,) = folder.glob("*/machine.json")
    machine = read(described)
    public = {"machine": MACHINE, "os": platform.system(), "ram": f"{int(machine['ram']) / 2**30:.0f} GiB"}
    shutil.rmtree(RESULTS / MACHINE, ignore_errors=True)
    (RESULTS / MACHINE).mkdir(parents=True)
    write(RESULTS / MACHINE / "machine.json", machine | public)
    measured = {"version"}
    for path in described.parent.glob("*-*.json"):
        commit = read(path)
        for row in commit["results"].values():
            row[0] = row[0] and [value and float(f"{value:.4g}") for value in row[0]]
        measured |= set(commit["results"])
        write(RESULTS / MACHINE / path.name, commit | {"params": commit["params"] | public})
    benchmarks = read(folder / "benchmarks.json")
    write(RESULTS / "benchmarks.json", {name: entry for name, entry in benchmarks.items() if name in measured})


def history() -> dict[str, dict[tuple[str, str], float]]:
    """The cost of each benchmark and problem at each kept commit, oldest first."""
    commits = {(commit := read(path))["commit_hash"]: commit for path in (RESULTS / MACHINE).glob("*-*.json")}
    log = subprocess.run(["git", "rev-list", "--reverse", "HEAD"], cwd=ROOT, check=True, capture_output=True, text=True)
    return {
        name[:7]: {
            (benchmark.split(".")[1], problem.strip("'")): cost
            for benchmark, (costs, (problems,), *_) in commits[name]["results"].items()
            for problem, cost in zip(problems, costs or (), strict=False)
        }
        for name in sorted(commits, key=log.stdout.split().index)
    }


def draw() -> None:
    from matplotlib.figure import Figure

    costs = history()
    names = [*(NAMES.get(commit, "") for commit in list(costs)[:-1]), "latest"]
    labels = [f"{name} ({commit})".strip() for name, commit in zip(names, costs, strict=True)]
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    panels = figure.subplots(1, len(PANELS), sharey=True)
    for axes, (benchmark, title) in zip(panels, PANELS.items(), strict=True):
        for problem, colour in DRAWN.items():
            curve = [found.get((benchmark, problem)) or math.nan for found in costs.values()]
            axes.semilogy(curve, "o-", color=colour, markersize=4, label=problem.removesuffix("-exact"))
        axes.set_title(title)
        axes.set_xticks(range(len(labels)), labels, rotation=40, ha="right", rotation_mode="anchor", fontsize=9)
        axes.grid(axis="y", alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Yardsticks for 1,000 problems")
    panels[0].legend(frameon=False)
    figure.savefig(PICTURE, dpi=110, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draw-only", action="store_true", help="draw the kept results, and measure nothing")
    if not parser.parse_args().draw_only:
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder))
            keep(Path(folder))
    draw()


if __name__ == "__main__":
    main()
