"""What was found behind a set of grades. Each record gives the keys that it has in a saved report."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import numpy as np

from cicore.arrays import Array
from cicore.exchange.cases import Answer, Case

Changes: TypeAlias = dict[str, Any]
"""Arguments of the problem, of its link or of `score`. "problem" is the name of another class."""


@dataclass(frozen=True)
class Neighbour:
    """Another problem for which the answers are right, and how many of them pass and fail it."""

    changes: Changes
    passed: int
    failed: int


@dataclass(frozen=True)
class Diagnosis:
    mistakes: tuple[str, ...]
    """The name of a mistake or of a pattern, or several names if mistakes are made together."""
    finding: str
    fix: str
    explained: tuple[str, ...]
    """The ids of the failed cases that it accounts for."""
    fits: Callable[[Case, Answer], Array] | None = None
    """Which of the answers given for a batch it accounts for. None stands for all."""
    channels: tuple[str, ...] = ()
    """What must be done to the channels for the answers to be right, such as "conjugate H" or "transpose H"."""

    def accounts_for(self, case: Case, answers: Answer) -> Array:
        return np.ones((), bool) if self.fits is None else self.fits(case, answers)

    def as_dict(self) -> dict[str, Any]:
        record = {"mistakes": list(self.mistakes), "finding": self.finding, "fix": self.fix}
        return record | {"explains": list(self.explained), "channels": list(self.channels)}


@dataclass(frozen=True)
class NearMisses:
    """Failures that a looser tolerance would pass."""

    worst: float
    worst_db: float | None
    """The same miss in dB, if it is one of an amplitude or of a power."""
    rounding: str
    """The digits that are to blame, in words, if any are."""
    tolerance: float
    passed: int
    """How many answers pass at that tolerance."""
    failed: int

    @property
    def finding(self) -> str:
        size = "" if self.worst_db is None else f", which is {self.worst_db:.2g} dB"
        cause = "A solver's own tolerance, or rounding inside it, can cause that"
        if self.rounding:
            cause = f"{self.rounding.capitalize()}. That rounding is enough to cause this"
        return f"The misses are small: at most {self.worst:.2g}{size}. {cause}"

    def as_dict(self) -> dict[str, Any]:
        record = {"finding": self.finding, "rounded": bool(self.rounding), "changes": {"tolerance": self.tolerance}}
        return record | {"passed": self.passed, "failed": self.failed}


@dataclass(frozen=True)
class Trial:
    """What `rescale` or `project` made of a sample of the answers."""

    changes: Changes
    tried: int
    feasible: int
    median_db: float
    """It counts the answers that stay infeasible."""
    worst_db: float
    """Of the feasible."""
    median_distance: float | None


@dataclass(frozen=True)
class Uncaught:
    """What an implementation might get wrong, and still pass."""

    mistakes: tuple[str, ...] = ()
    """Those that pass in every form."""
    forms: tuple[str, ...] = ()
    """Of the other mistakes, the forms that pass."""
    sample: int | None = None
    """How many of the cases were tried, if not all."""


@dataclass(frozen=True)
class Findings:
    neighbours: tuple[Neighbour, ...] = ()
    diagnoses: tuple[Diagnosis, ...] = ()
    near: NearMisses | None = None
    unexplained: bool = False
    """Some answers are wrong, and no known mistake fits."""
    trial: Trial | None = None
    uncaught: Uncaught | None = None
    """None if no mistake was looked for."""

    def as_dict(self) -> dict[str, Any]:
        trial, uncaught = self.trial, self.uncaught
        return {
            "neighbours": [asdict(neighbour) for neighbour in self.neighbours],
            "diagnoses": [diagnosis.as_dict() for diagnosis in self.diagnoses],
            "near": self.near and self.near.as_dict(),
            "unexplained": self.unexplained,
            "rescaling": asdict(trial) if trial and "rescale" in trial.changes else None,
            "projection": asdict(trial) if trial and "project" in trial.changes else None,
            "uncaught": uncaught and list(uncaught.mistakes),
            "uncaught_forms": uncaught and list(uncaught.forms),
        }
