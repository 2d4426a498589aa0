"""First runs and P11, against the first release: `python -m benchmarks.against_release`, in a clone.

Each figure comes from a new process on one thread, with an empty compile cache of its own.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from typing import NamedTuple

from benchmarks import markdown

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "c3bf73c"

FIRST_BATCH = """
import cicore
link = cicore.rayleigh(N=8, K=4, M=4, batch=10_000, seed=0)
symbols = cicore.random_symbols(4, (10_000, 4), seed=1)
assert cicore.solve(cicore.CIPowerMin(link, symbols, order=4, sinr=cicore.from_db(20), inr=1.0)).optimal.all()
"""
P11 = """
import time, cicore

def seconds(sizes, draws):
    link, errors = cicore.rayleigh(*sizes, draws, seed=1), cicore.ErrorBounds(*[2e-4**0.5] * 3)
    start = time.perf_counter()
    solution = cicore.solve(cicore.SDRRobustPowerMin(link, sinr=100.0, inr=10**2.5, errors=errors))
    assert (solution.optimal | solution.infeasible).all(), solution
    return (time.perf_counter() - start) / draws

seconds((4, 2, 2), 1)  # the imports
print(min(seconds({sizes}, {draws}) for _ in range({rounds})))
"""


class Case(NamedTuple):
    title: str
    arguments: tuple[str, ...]
    target: float | None
    times_itself: bool = False


CASES = {
    "command": Case("`cicore solve`, cold", ("-m", "cicore", "solve"), 4),
    "batch": Case("The README's batch, cold", ("-c", FIRST_BATCH), 2),
    "P11": Case("P11 (8, 4, 4)", ("-c", P11.format(sizes=(8, 4, 4), draws=10, rounds=3)), 10, True),
    "P11-large": Case("P11 (16, 8, 4)", ("-c", P11.format(sizes=(16, 8, 4), draws=1, rounds=1)), None, True),
}


def seconds(case: Case, checkout: Path) -> float:
    """The case's time with the `cicore` of that folder."""
    with tempfile.TemporaryDirectory() as cache:
        settings = {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
        environment = os.environ | settings | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        start = time.perf_counter()
        done = subprocess.run([sys.executable, *case.arguments], cwd=cache, env=environment, capture_output=True)
        taken = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{case.title} failed in {checkout}:\n{done.stderr.decode(errors='replace')}")
    return float(done.stdout) if case.times_itself else taken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--base", default=RELEASE, metavar="COMMIT", help=f"what to compare with (default: {RELEASE})")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES), help="run just these cases")
    arguments = parser.parse_args()
    command = ["git", "archive", "--format=zip", "--end-of-options", arguments.base, "cicore"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        parser.error(
            f"--base: got {arguments.base}, expected a commit of this clone: {archive.stderr.decode().strip()}"
        )
    rows = []
    with tempfile.TemporaryDirectory() as base:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(base)
        for case in map(CASES.__getitem__, arguments.only):
            print(f"Timing {case.title}", file=sys.stderr)
            before, now = seconds(case, Path(base)), seconds(case, ROOT)
            met = {markdown.ratio(case.target, "g"): before / now >= case.target} if case.target else {}
            rows.append(
                [case.title, f"{now:.3g}", f"{before:.3g}", markdown.ratio(before / now), markdown.targets(met)]
            )
    print(markdown.table(("Case", "Seconds", f"At {arguments.base}", "Speed-up", "Target"), rows, numeric=(1, 2, 3)))


if __name__ == "__main__":
    main()
