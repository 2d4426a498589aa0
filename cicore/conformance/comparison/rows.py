"""What a comparison finds, as plain data."""

import math
import os
import platform
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self, TypeAlias

import numpy as np

from cicore.version import __version__

Label: TypeAlias = int | float | str
Ending: TypeAlias = Literal["done", "stopped", "declined", "raised", "unusable", "interrupted"]

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def label_of(key: object) -> Label:
    """A case's label. A finite number stays one, 8.0 is 8, and anything else becomes text."""
    plain = key.item() if isinstance(key, np.generic) else key
    if isinstance(plain, tuple):
        return f"({', '.join(str(label_of(part)) for part in plain)})"
    if isinstance(plain, bool) or not isinstance(plain, int | float) or not math.isfinite(plain):
        return str(plain)
    return int(plain) if plain % 1 == 0 and abs(plain) < 2**53 else plain


@dataclass(frozen=True)
class ComparisonRow:
    """One method on one case. Its figures are over the problems that the method did, and NaN if there are none.

    Attributes:
        status: "done", "stopped" at the limit, "declined", "raised", "unusable" or "interrupted". `note` says more.
        problems, done: how many problems the case has, and how many of them the method did, from the first on.
        infeasible: how many of those are certified infeasible. They count in the time, and in no other figure.
        feasible: the share that got a feasible answer. As in `score`, a loose `tolerance` does not raise it.
        accepted: with `tolerance` or `gap_db`, the share whose answers pass.
        median_gap_db, p90_gap_db, worst_gap_db: a problem without a feasible answer counts as an infinite gap.
        median_distance, worst_distance: with `project`, from an answer to the nearest feasible point, over its norm.
        seconds, least_seconds, most_seconds: a pass's time for one problem, as the median and range of `passes` passes.
        cores: processor time over elapsed time, in this process. NaN if the passes were too short to tell.
    """

    method: str
    case: Label
    status: Ending
    problems: int
    done: int = 0
    infeasible: int = 0
    feasible: float = math.nan
    accepted: float = math.nan
    median_gap_db: float = math.nan
    p90_gap_db: float = math.nan
    worst_gap_db: float = math.nan
    median_distance: float = math.nan
    worst_distance: float = math.nan
    seconds: float = math.nan
    least_seconds: float = math.nan
    most_seconds: float = math.nan
    passes: int = 0
    cores: float = math.nan
    note: str = ""


@dataclass(frozen=True)
class Conditions:
    """What was compared, and where."""

    problem: str
    options: str
    """The options of `score`, as they are written in Python."""
    relaxed: bool
    """Whether the gaps are to a convex relaxation, and so are upper bounds."""
    machine: str
    threads: str
    cicore: str

    @classmethod
    def here(cls, problem: str, options: str, *, relaxed: bool) -> Self:
        software = f"{platform.system()}, Python {platform.python_version()}, NumPy {np.__version__}"
        machine = f"{_processor()}, {os.cpu_count()} cores, {software}"
        limits = ", ".join(f"{name}={os.environ[name]}" for name in THREAD_LIMITS if name in os.environ)
        return cls(problem, options, relaxed, machine, limits or "no limit is set in the environment", __version__)


def _processor() -> str:
    """On Linux, `platform` does not know the model."""
    try:
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        lines = []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(models, "") or platform.processor() or platform.machine()
