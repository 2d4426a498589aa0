"""The few things that every search for a diagnosis needs."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from cicore.arrays import Array
from cicore.conformance.grading.points import norm
from cicore.model.problems import ErrorBounds, Problem
from cicore.model.robustness import worst_case

SAMPLE = 32
"""How many answers are studied one by one, where there may be thousands."""
STRAYS = 16
"""One wrong answer in this many may differ from its prediction, since a real solver is sometimes inaccurate too."""
FEWEST = 4
"""Fewer answers than this show no pattern in their errors."""
NEAR = 1e-2
"""An answer that passes at this tolerance is a near miss. Beyond it, one mistake's answers would pass for another's."""

T = TypeVar("T")


def evenly(items: Sequence[T], count: int) -> list[T]:
    """At most `count` of the items, spaced evenly."""
    count = min(count, len(items))
    return [items[place * len(items) // count] for place in range(count)]


def some_of(chosen: Array, count: int) -> Array:
    """The places of at most `count` of the chosen members of a batch, spaced evenly, one in each row."""
    places = np.argwhere(chosen)
    return places[evenly(range(len(places)), count)]


def minds_the_radar(problem: Problem) -> bool:
    """Whether G matters to the problem."""
    limited = np.isfinite(problem.arguments.get("inr", np.inf)).any()
    return problem.link.M > 0 and bool(limited or problem.objective == "interference")


def nearly_all(holds: Sequence[Any] | Array) -> bool:
    """Whether something holds of all but the strays, and of at least one."""
    return bool(0 < np.count_nonzero(holds) >= np.size(holds) - np.size(holds) // STRAYS)


def antenna_power(problem: Problem, points: Array) -> Array:
    """(..., N), which for beamformers is the average over the symbols."""
    with np.errstate(all="ignore"):
        return np.asarray(np.abs(points) ** 2 if problem.symbol_level else np.sum(np.abs(points) ** 2, -1))


def distance(problem: Problem, points: Array, others: Any) -> Array:
    """‖point − other‖/‖other‖ for each member. A beamformer's phase is free, so it is turned to match first."""
    with np.errstate(all="ignore"):
        if not problem.symbol_level:
            points = points * np.exp(1j * np.angle(np.vecdot(points.mT, others.mT)))[..., None, :]
        return np.asarray(norm(problem, points - others) / norm(problem, others))


def reached(problem: Problem, points: Array) -> Array:
    """The largest target (..., K) that each user's signal meets, at worst if the channels are uncertain."""
    with np.errstate(all="ignore"):
        return worst_case(problem, points, problem.arguments.get("errors", ErrorBounds())).sinr
