"""How a frame's time and memory grow with its length L, where it shares a budget: `python -m benchmarks.frames`.

The memory is the peak that `tracemalloc` sees during one call. That includes NumPy's arrays and the kernels' workspace,
but not Clarabel's, which holds one symbol at a time.
"""

import argparse
import time
import tracemalloc

import numpy as np

import cicore
from benchmarks import markdown
from cicore.solvers import Method

LENGTHS = (100, 1000)
PROBLEMS = {
    "Max-min": (cicore.CISinrMax, {"budget": cicore.from_db(24), "inr": cicore.from_db(5)}),
    "P4": (cicore.CIInterferenceMin, {"budget": cicore.from_db(28), "sinr": cicore.from_db(18)}),
}


def cost(name: str, L: int, method: Method, turns: int) -> tuple[float, float]:
    """The least CPU seconds and the bytes, at (8, 4, 4) with 8PSK."""
    (kind, settings), symbols = PROBLEMS[name], cicore.random_symbols(8, (L, 4), seed=2)
    problem, seconds = kind(cicore.rayleigh(8, 4, 4, seed=1), symbols, order=8, block=True, **settings), np.inf
    for _ in range(turns):
        start = time.process_time()
        solution = cicore.solve(problem, method)
        seconds = min(seconds, time.process_time() - start)
        if not solution.optimal:
            raise SystemExit(f"{name} at L = {L} ended {solution.status} by {method}")
    tracemalloc.start()
    cicore.solve(problem, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=3, help="how often to time each; the best counts")
    turns, rows = parser.parse_args().turns, []
    for name in PROBLEMS:
        for method in cicore.methods(PROBLEMS[name][0]):
            seconds, peaks = zip(*(cost(name, L, method, turns) for L in LENGTHS), strict=True)
            cells = [*(f"{1e3 * each:,.1f}" for each in seconds), *(f"{each / 1e6:.1f}" for each in peaks)]
            rows.append([f"{name}, `{method}`", *cells])
    header = ("Problem and method", *(f"{unit}, L = {L:,}" for unit in ("ms", "MB") for L in LENGTHS))
    print(markdown.table(header, rows, numeric=(1, 2, 3, 4)))


if __name__ == "__main__":
    main()
