"""The folder examples/tracking, copied into a user's repository, lets asv flag the commits that made things worse."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from verification.plugins.extras import needs

ROOT = Path(__file__).parents[3]
PRECODER = """
import numpy as np

CLOCK = [0.0]

def precode(problem):
    CLOCK[0] += {seconds}
    H = problem.link.H
    x = np.matvec(H.conj(), np.linalg.solve(H.mT @ H.conj(), problem.symbols[..., None])[..., 0])
    x[:{broken}] *= -1
    return x + {error} * np.linalg.norm(x, axis=-1, keepdims=True) * np.linalg.svd(H.mT)[2][:, -1].conj()

# The time is the precoder's own word, so that the test does not need a quiet machine.
from cicore.conformance.comparison import timing
timing.perf_counter = lambda: CLOCK[0]
"""
COMMITS = {
    "first": {"seconds": 1e-3, "error": 0.0, "broken": 1},
    "slower": {"seconds": 2e-3, "error": 0.0, "broken": 1},
    "less accurate": {"seconds": 2e-3, "error": 0.5, "broken": 5},
}


def test_asv_flags_the_slower_commit_and_the_less_accurate_one_and_nothing_else(tmp_path):
    needs("asv")
    if not shutil.which("git"):
        pytest.skip("needs git")
    repository = tmp_path / "mine"
    tracking = shutil.copytree(ROOT / "examples" / "tracking", repository / "tracking")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("GIT_", "CICORE_"))}
    environment |= {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}  # asv keeps a file there
    environment["ASV_PYTHONPATH"] = os.pathsep.join([str(repository), str(ROOT)])

    def run(*command):
        done = subprocess.run(
            command, cwd=tracking, env=environment, capture_output=True, encoding="utf-8", check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    run("git", "init", str(repository))
    run(sys.executable, "-m", "asv", "machine", "--machine", "test")
    names = {}
    for day, (name, settings) in enumerate(COMMITS.items(), 1):
        (repository / "precoder.py").write_text(PRECODER.format(**settings), encoding="utf-8")
        os.utime(repository / "precoder.py", (day, day))  # or Python might reuse the last commit's bytecode
        environment["GIT_COMMITTER_DATE"] = f"2020-01-0{day}T12:00:00"
        run("git", "add", "../precoder.py")
        run("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", name)
        names[commit := run("git", "rev-parse", "HEAD")] = name
        # This interpreter stands in for asv's own environment, which would have to download its packages.
        run(sys.executable, "-m", "asv", "run", "-e", "-m", "test", "--python=same", f"--set-commit-hash={commit}")
    run(sys.executable, "-m", "asv", "publish")

    def published(name):
        return json.loads((tracking / ".asv" / "html" / name).read_text(encoding="utf-8"))

    commits, flagged = published("index.json")["revision_to_hash"], set()
    for benchmark, *_, jumps in published("regressions.json")["regressions"]:
        flagged |= {(benchmark, names[commits[str(revision)]]) for _, revision, _, _ in jumps}
    culprits = {"time": "slower", "gap": "less accurate", "not_feasible": "less accurate"}
    assert flagged == {(f"precoding.track_{what}({N})", name) for what, name in culprits.items() for N in (8, 16)}
