"""What a new process pays, with an empty compile cache and then with a full one: `python -m benchmarks.startup`."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import markdown

ROOT = Path(__file__).resolve().parents[1]

FIRST_BATCH = """
import cicore
link = cicore.rayleigh(N=8, K=4, M=4, batch=10_000, seed=0)
symbols = cicore.random_symbols(4, (10_000, 4), seed=1)
assert cicore.solve(cicore.CIPowerMin(link, symbols, order=4, sinr=cicore.from_db(20), inr=1.0)).optimal.all()
"""
FIRST_PROBLEM = """
import cicore
link = cicore.rayleigh(N=8, K=4, M=4, seed=0)
assert cicore.solve(cicore.CIPowerMin(link, [1, 1j, -1, 1], order=4, sinr=cicore.from_db(20), inr=1.0)).optimal
"""
CASES = {"One P3 problem": FIRST_PROBLEM, "The README's batch of 10,000": FIRST_BATCH}


def seconds(script: str, checkout: Path, cache: str, wait: bool = False) -> float:
    settings = {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache, "CICORE_WAIT": str(int(wait))}
    environment = os.environ | settings | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", script], cwd=cache, env=environment, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode(errors="replace"))
    return time.perf_counter() - start


def cold_and_warm(script: str, checkout: Path) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache:
        cold = seconds(script, checkout, cache)
        seconds(script, checkout, cache, wait=True)  # for any compiler that is still at work
        return cold, seconds(script, checkout, cache)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--checkout", type=Path, default=ROOT, help="the folder whose cicore is timed (default: this one)"
    )
    parser.add_argument("--turns", type=int, default=3, help="how often to time each; the best counts")
    arguments, rows = parser.parse_args(), []
    for title, script in CASES.items():
        turns = [cold_and_warm(script, arguments.checkout.resolve()) for _ in range(arguments.turns)]
        rows.append([title, *(f"{min(times):.2f}" for times in zip(*turns, strict=True))])
    print(markdown.table(("A new process", "Empty cache, s", "Full cache, s"), rows, numeric=(1, 2)))


if __name__ == "__main__":
    main()
