"""Measure the headline benchmarks of the latest commit, keep the results with those of the milestones, and draw them.

    python -m benchmarks.record_history              # measures HEAD, in the present environment
    python -m benchmarks.record_history --all        # installs and measures every milestone too, which is slow
    python -m benchmarks.record_history --draw-only

The results that are kept say what kind of machine measured them, but not its name.
"""

import argparse
import json
import math
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks/results"
MACHINE = "reference"
PICTURE = ROOT / "docs/figures/history.png"

MILESTONES = {
    "8e0a9c0": "first solver",
    "0c721a7": "compiled CI",
    "733e46b": "compiled P0, P1",
    "8df0557": "vector lanes",
    "c3bf73c": "first release",
    "18f8e75": "cheaper calls",
    "fc165fc": "all CI compiled",
    "bfa5e9a": "second release",
    "b968b21": "general method",
}
"""The commits whose results stay, and what each brought. One later commit is kept too, until the next is measured."""
ENVIRONMENT = ("env_name", "python", "env_vars", "params")
"""The fields of a result that asv joins into one curve only if they are equal."""
PANELS = {"Batch": "In a batch", "Loop": "One call for each problem"}
DRAWN = {"P3": "#0072b2", "P4": "#d55e00", "P13-exact": "#009e73", "P0": "#cc79a7"}


def read(path: Path) -> dict:
    return json.loads(path.read_text("utf-8"))


def write(path: Path, tree: dict) -> None:
    path.write_text(json.dumps(tree, ensure_ascii=False) + "\n", "utf-8")


def asv(*words: str) -> None:
    subprocess.run([sys.executable, "-m", "asv", *words], cwd=ROOT, check=True)


def git(*words: str) -> str:
    return subprocess.run(["git", *words], cwd=ROOT, check=True, capture_output=True, text=True).stdout.strip()


def kept() -> list[Path]:
    return sorted((RESULTS / MACHINE).glob("*-*.json"))


def measure(folder: Path, everything: bool) -> None:
    """Run asv with its results in `folder`, so that a run which fails leaves the kept ones alone."""
    if not (Path.home() / ".asv-machine.json").exists():
        asv("machine", "--yes")
    settings = read(ROOT / "asv.conf.json") | {"results_dir": str(folder)}
    if everything:  # newest first, so that today's version limits choose the dependencies for all
        (folder / "commits").write_text("\n".join(["HEAD", *reversed(MILESTONES)]), "utf-8")
        commits = [f"HASHFILE:{folder / 'commits'}"]
    elif git("status", "--porcelain", "cicore"):
        sys.exit("cicore/ has changes that are not committed, and the results would pass for those of HEAD")
    else:
        commits = ["--python=same", f"--set-commit-hash={git('rev-parse', 'HEAD')}"]
        os.environ.update({name: value for name, (value,) in settings["matrix"]["env_nobuild"].items()})
        os.environ["ASV_PYTHONPATH"] = str(ROOT)  # this checkout, whichever cicore is installed
    config = ROOT / ".asv-record.json"  # asv reads its paths from the folder of this file
    write(config, settings)
    launch = "forkserver" if sys.platform == "linux" else "spawn"  # a fork spares each case the imports
    try:
        asv("run", *commits, "--bench=^headline", "-e", f"--launch-method={launch}", f"--config={config}")
    finally:
        config.unlink()


def keep(folder: Path, everything: bool) -> None:
    """Take in the results in `folder`, without the machine's name. They replace all others, or only the latest."""
    (described,) = folder.glob("*/machine.json")
    machine = read(described)
    public = {"machine": MACHINE, "os": platform.system(), "ram": f"{int(machine['ram']) / 2**30:.0f} GiB"}
    environment = {} if everything else {name: read(kept()[0])[name] for name in ENVIRONMENT}
    if not everything and machine["cpu"] != environment["params"]["cpu"]:
        sys.exit(f"the kept results are from another processor, {environment['params']['cpu']}: use --all")
    for path in kept():
        if everything or path.name[:7] not in MILESTONES:
            path.unlink()
    if everything:
        write(RESULTS / MACHINE / "machine.json", machine | public)
    for path in described.parent.glob("*-*.json"):
        commit = read(path)
        commit |= {"params": commit["params"] | public} | environment
        for row in commit["results"].values():
            row[0] = row[0] and [value and float(f"{value:.4g}") for value in row[0]]
        write(RESULTS / MACHINE / f"{commit['commit_hash'][:8]}-{commit['env_name']}.json", commit)
    # As asv wrote it, so that `asv run` changes this tracked file only if a benchmark has changed.
    shutil.copyfile(folder / "benchmarks.json", RESULTS / "benchmarks.json")


def history() -> dict[str, dict[tuple[str, str], float]]:
    """The cost of each benchmark and problem at each kept commit, oldest first."""
    commits = {(commit := read(path))["commit_hash"]: commit for path in kept()}
    return {
        name[:7]: {
            (benchmark.split(".")[1], problem.strip("'")): cost
            for benchmark, (costs, (problems,), *_) in commits[name]["results"].items()
            for problem, cost in zip(problems, costs or (), strict=False)
        }
        for name in sorted(commits, key=git("rev-list", "--reverse", "HEAD").split().index)
    }


def draw() -> None:
    from matplotlib.figure import Figure

    costs = history()
    labels = [f"{MILESTONES.get(commit, 'latest')} ({commit})" for commit in costs]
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
    parser.add_argument("--all", action="store_true", help="measure every milestone again, and replace all results")
    arguments = parser.parse_args()
    if not arguments.draw_only:
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), arguments.all)
            keep(Path(folder), arguments.all)
    draw()


if __name__ == "__main__":
    main()
