"""A diagnosis, and the few things that every search for one needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from cicore.arrays import Array
from cicore.exchange.cases import Answer, Case
from cicore.model.problems import Problem

SAMPLE = 32
"""How many answers are studied one by one, where there may be thousands."""

T = TypeVar("T")


@dataclass(frozen=True)
class Diagnosis:
    mistakes: tuple[str, ...]
    """The name of a mistake or of a pattern, or several names if mistakes are made together."""
    finding: str
    fix: str
    explained: tuple[str, ...]
    """The ids of the failed cases that it accounts for."""
    fits: Callable[[Case, Answer], Array]
    """Which of the answers given for a batch it accounts for."""
    channels: tuple[str, ...] = ()
    """What must be done to the channels for the answers to be right, such as "conjugate H" or "transpose H"."""

    def as_dict(self) -> dict[str, Any]:
        record = {"mistakes": list(self.mistakes), "finding": self.finding, "fix": self.fix}
        return record | {"explains": list(self.explained), "channels": list(self.channels)}


def evenly(items: Sequence[T], count: int) -> list[T]:
    """At most `count` of the items, spaced evenly."""
    count = min(count, len(items))
    return [items[place * len(items) // count] for place in range(count)]


def minds_the_radar(problem: Problem) -> bool:
    """Whether G matters to the problem."""
    limited = np.isfinite(problem.arguments.get("inr", np.inf)).any()
    return problem.link.M > 0 and bool(limited or problem.objective == "interference")
