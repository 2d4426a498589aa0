"""What grading costs: `python -m benchmarks.grading`.

`score` and its printed summary are timed beside `certify` on the same answers, and one one-bit answer beside a linear
program that finds the same bound. Each time is the least CPU time of a few turns.
"""

import argparse
import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import linprog

import cicore
from benchmarks import markdown
from cicore.arrays import Array
from cicore.conformance import score


def least_seconds(calls: list[Callable[[], object]], turns: int) -> list[float]:
    """The calls take turns, after one turn to warm up."""
    seconds = np.empty((1 + turns, len(calls)))
    for turn, place in np.ndindex(seconds.shape):
        start = time.process_time()
        calls[place]()
        seconds[turn, place] = time.process_time() - start
    return list(seconds[1:].min(0))


def printed(problem: cicore.Problem, x: Array, **rules: Any) -> str:
    return str(score(problem, x, **rules))


def row(name: str, ours: Callable[[], object], other: str, theirs: Callable[[], object], turns: int) -> list[str]:
    graded, yardstick = least_seconds([ours, theirs], turns)
    return [name, f"{graded:.3f}", other, f"{yardstick:.3f}", f"{graded / yardstick:.1f}"]


def batch_rows(count: int, turns: int) -> list[list[str]]:
    """P3 at (8, 4, 4) with QPSK. The approximate answers are the optimum with noise of about 3% of its norm."""
    link, symbols = cicore.rayleigh(8, 4, 4, batch=count, seed=0), cicore.random_symbols(4, (count, 4), seed=1)
    problem = cicore.CIPowerMin(link, symbols, order=4, sinr=10.0, inr=cicore.from_db(15))
    x = cicore.solve(problem, "newton").x
    approximate = x + 0.06 * cicore.rayleigh(8, 1, batch=count, seed=2).H[..., 0]
    settings = {
        "right answers": (x, {}),
        "approximate answers, with the search for a cause": (approximate, {}),
        "approximate answers, `rescale`": (approximate, {"rescale": True, "feasible_only": True}),
        "approximate answers, `project`": (approximate, {"project": 0.05, "feasible_only": True}),
    }
    rows = []
    for name, (answers, rules) in settings.items():
        ours = functools.partial(printed, problem, answers, **rules)
        rows.append(
            row(f"{count:,} {name}", ours, "`certify`", functools.partial(cicore.certify, problem, answers), turns)
        )
    return rows


def linear_bound(H: Array, symbols: Array, side: float) -> float:
    """The largest γ for QPSK when the real and imaginary parts of x are within ±side."""
    edges = np.vstack([(H / symbols).T * (1 + 1j), (H / symbols).T * (1 - 1j)])  # Re z ∓ Im z ≥ t
    rows = np.column_stack([-edges.real, edges.imag, np.ones(len(edges))])
    bounds = [(-side, side)] * (2 * len(H)) + [(0, None)]
    return float(
        linprog(-np.eye(1, len(bounds), len(bounds) - 1)[0], rows, np.zeros(len(rows)), bounds=bounds).fun ** 2
    )


def one_bit_row(N: int, K: int, turns: int) -> list[str]:
    """The answer is zero forcing, quantised."""
    link, symbols, side = cicore.rayleigh(N, K, seed=0), cicore.random_symbols(4, K, seed=1), (2 * N) ** -0.5
    problem, alphabet = (
        cicore.CISinrMax(link, symbols, order=4, budget=1.0),
        side * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]),
    )
    forced = np.linalg.pinv(link.H.T) @ symbols
    x = side * (np.sign(forced.real) + 1j * np.sign(forced.imag))
    expected = 10 * np.log10(linear_bound(link.H, symbols, side) / cicore.certify(problem, x).value)
    if not abs((gap := score(problem, x, alphabet=alphabet).gap_db) - expected) < 1e-4:
        raise SystemExit(f"the gap is {gap} dB, and the linear program's is {expected} dB")
    ours, theirs = (
        functools.partial(printed, problem, x, alphabet=alphabet),
        lambda: linear_bound(link.H, symbols, side),
    )
    return row(f"One one-bit answer, N = {N}, K = {K}", ours, "`linprog`", theirs, turns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--answers", type=int, default=50_000, help="the size of the batch; 0 leaves it out")
    parser.add_argument("--turns", type=int, default=2, help="how often to time each; the best counts")
    args = parser.parse_args()
    rows = batch_rows(args.answers, args.turns) if args.answers else []
    rows += [one_bit_row(256, K, args.turns) for K in (8, 16)]
    print(markdown.table(("What `score` grades", "Seconds", "Beside", "Seconds", "Ratio"), rows, numeric=(1, 3, 4)))


if __name__ == "__main__":
    main()
