"""QOCOGEN: a solver in C that is generated for one sparsity pattern, and run over the whole batch from C."""

import contextlib
import ctypes
import hashlib
import importlib.metadata
import importlib.util
import io
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import cicore
from benchmarks.peers.direct import Run, compressed
from benchmarks.peers.models import program

CACHE = Path(__file__).resolve().parents[2] / ".benchmarks" / "qocogen"
DRIVER = Path(__file__).with_suffix(".c")
COMPILER = ("cc", "-O3", "-march=native", "-fPIC", "-fno-semantic-interposition")
"""The optimisation of QOCOGEN's own release build."""


def obstacle() -> str | None:
    """Why QOCOGEN cannot run here, or None."""
    if importlib.util.find_spec("qocogen") is None:
        return 'needs qocogen: pip install ".[dev]"'
    return None if shutil.which(COMPILER[0]) else f"needs a C compiler named {COMPILER[0]}"


def library(arguments: tuple[Any, ...]) -> Path:
    """The compiled solver for these arguments of `qocogen.generate_solver`. It is built once for each processor."""
    import qocogen

    processor = subprocess.check_output([*COMPILER, "-dM", "-E", "-x", "c", "-"], input=b"")
    plain = [np.asarray(part.toarray() if hasattr(part, "toarray") else part).tolist() for part in arguments]
    named = (plain, sorted(processor.splitlines()), DRIVER.read_text(), importlib.metadata.version("qocogen"))
    path = CACHE / f"{hashlib.sha256(repr(named).encode()).hexdigest()[:16]}.so"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch, contextlib.redirect_stdout(io.StringIO()):
            qocogen.generate_solver(*arguments, output_dir=scratch, name="solver")
            folder = Path(scratch, "solver")
            sources = [DRIVER, *(source for source in folder.glob("*.c") if source.stem != "runtest")]
            subprocess.run([*COMPILER, "-shared", "-I", folder, *sources, "-lm", "-o", folder / "built"], check=True)
            (folder / "built").replace(path)
    return path


def with_qocogen(problem: cicore.Problem, objective: str, setup: str) -> Run:
    """For problems without equalities. Like QOCO, it does not detect infeasibility."""
    model = program(problem, objective)
    P, G = compressed(np.triu(model.P)), compressed(model.A)
    series = [np.array([p.data for p in P]), np.array([g.data for g in G]), model.b]
    # What differs among the members is loaded for each, so the generated code need only hold its pattern.
    varies = [bool((values != values[0]).any()) for values in series]
    square, rows, h = P[0].copy(), G[0].copy(), model.b[0].copy()
    for entries, replaced in zip((square.data, rows.data, h), varies, strict=True):
        entries[:] = 1.0 if replaced else entries
    (m, n), cones = rows.shape, (model.linear, len(model.cones), model.cones)
    solver = ctypes.CDLL(str(library((n, m, 0, square if square.nnz else None, model.q, None, None, rows, h, *cones))))
    solver.start()

    def run() -> list[Any]:
        x = np.empty((len(G), n))
        data = [part for v, used in zip(series, varies, strict=True) for part in (v.ctypes, v.shape[1] * used)]
        solver.solve_all(len(G), *data, x.ctypes)
        return list(x)

    return run
