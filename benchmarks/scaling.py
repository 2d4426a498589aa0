"""Measure and plot how P3's cost grows with N and with the batch: `python -m benchmarks.scaling scaling.png`.

Each point is measured in a new process, on one thread, from plain arrays to a certified solution.
"""

import argparse
import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

if not __package__:  # run as a file
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.history.common import PAPER, build, ready, solve
from benchmarks.history.memory import beyond_inputs_and_outputs

ANTENNAS = {(4, 4): (8, 16, 32, 64, 128, 256, 512, 1024), (16, 8): (32, 64, 128, 256, 512, 1024)}
ANTENNAS[64, 16] = (128, 256, 512, 1024)
BATCHES = (1, 10, 100, 1000, 10_000, 100_000, 300_000, 1_000_000)


class Point(NamedTuple):
    sizes: tuple[int, int, int]
    batch: int
    seconds: float
    megabytes: float
    certified: float


def measure(sizes: tuple[int, int, int], batch: int) -> Point:
    """The best of at least three calls and half a second, and the memory of the first."""
    arrays, times = ready("P3", sizes, batch, "newton"), []
    while len(times) < 3 or sum(times) < 0.5:
        start = time.perf_counter()
        solution = solve(build("P3", *arrays))
        times.append(time.perf_counter() - start)
        if len(times) == 1:
            memory = beyond_inputs_and_outputs(arrays, solution)
            certified = float(np.mean(solution.optimal | solution.infeasible))
        del solution
    return Point(sizes, batch, min(times), memory / 1e6, certified)


def measure_all(largest: int) -> tuple[list[Point], list[Point]]:
    """The points against N, and those against the batch. Each is printed as it comes."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:

        def point(sizes: tuple[int, int, int], batch: int) -> Point:
            found = pool.submit(measure, sizes, batch).result()
            each = found.seconds / batch * 1e6
            print(f"{sizes!s:>15} {batch:>10,} {each:>10.1f} {found.megabytes:>10.0f} {found.certified:>10.3%}")
            return found

        pool.submit(measure, PAPER, 100).result()  # any compiling happens here, outside every memory peak
        print(f"{'(N, K, M)':>15} {'batch':>10} {'µs each':>10} {'MB beyond':>10} {'certified':>10}")
        by_antennas = [point((N, K, M), 8192 // (K + M)) for (K, M), counts in ANTENNAS.items() for N in counts]
        return by_antennas, [point(PAPER, batch) for batch in BATCHES if batch <= largest]


def plot(by_antennas: list[Point], by_batch: list[Point], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.8), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    guide = {"color": "gray", "linestyle": ":"}
    for (K, M), counts in ANTENNAS.items():
        each = [p.seconds / p.batch * 1e6 for p in by_antennas if p.sizes[1:] == (K, M)]
        left.loglog(counts, each, "o-", label=f"K = {K}, M = {M}")
        left.loglog(counts, each[0] * np.array(counts) / counts[0], **guide)
    left.plot([], [], **guide, label="proportional to N")
    left.set(title="Time against antennas", xlabel="N", ylabel="µs a symbol")
    left.set_xticks(ANTENNAS[4, 4], map(str, ANTENNAS[4, 4]))
    left.set_xticks([], minor=True)

    batches, seconds = np.array([p.batch for p in by_batch]), [p.seconds for p in by_batch]
    middle.loglog(batches, seconds, "o-", label="measured")
    middle.loglog(batches, seconds[-1] * batches / batches[-1], **guide, label="proportional to the batch")
    middle.set(title=f"Time against batch, at {PAPER}", xlabel="symbols", ylabel="seconds a call")

    right.semilogx(batches, [p.megabytes for p in by_batch], "o-", label="peak, Python and libraries included")
    right.set(title="Memory beyond inputs and outputs", xlabel="symbols", ylabel="MB")
    right.set_ylim(0, 1.15 * max(p.megabytes for p in by_batch))
    for axes in (left, middle, right):
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    figure.savefig(partial, format="png", dpi=120)
    partial.replace(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("png", type=Path, help="where to save the plot")
    parser.add_argument(
        "--largest-batch", type=int, default=BATCHES[-1], help="by default a million, which needs 2 GB of memory"
    )
    arguments = parser.parse_args()
    if arguments.png.suffix != ".png" or not arguments.png.parent.is_dir():
        parser.error(f"got {arguments.png}, expected a .png file in an existing folder")
    if arguments.largest_batch < 1:
        parser.error(f"--largest-batch: got {arguments.largest_batch}, expected at least 1")
    plot(*measure_all(arguments.largest_batch), arguments.png)


if __name__ == "__main__":
    main()
