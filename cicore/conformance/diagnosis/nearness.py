"""Answers that only just miss: how near they are, whether rounding accounts for it, and what tolerance passes them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.evidence import NEAR, nearly_all, some_of
from cicore.conformance.diagnosis.findings import NearMisses
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.grades import WRONG, Grades, grade
from cicore.conformance.grading.references import members
from cicore.exchange.cases import Case

LOOSEST = 0.2
"""No tolerance above this is offered, whatever the rounding."""
ENTRIES = 512
"""How many numbers of an array are looked at for their digits."""
SLACK = 10
"""Rounding accounts for misses up to this many times those that a trial of it gives."""

_WORDS = dict(enumerate(("one", "two", "three", "four", "five", "six", "seven", "eight", "nine"), 1))


class Rounding(NamedTuple):
    says: str
    size: float
    """The typical step, as a share of the typical number."""


def rounding_of(array: Array) -> Rounding | None:
    """The coarsest usual rounding that leaves every number as it is."""
    parts = np.concatenate([array.real.ravel(), array.imag.ravel()])
    parts = parts[np.isfinite(parts) & (parts != 0)]
    parts = parts[:: max(1, parts.size // ENTRIES)]
    if np.unique(parts).size < 4:
        return None
    decade, found = 10.0 ** np.floor(np.log10(np.abs(parts))), []

    def offer(says: str, step: Any) -> None:
        steps = parts / step
        if np.abs(steps - np.round(steps)).max() <= 1e-5 and np.abs(steps).max() < 1e10:
            found.append(Rounding(says, float(np.sqrt(np.mean(np.square(step)) / np.mean(parts**2)))))

    with np.errstate(all="ignore"):
        for count, word in _WORDS.items():
            offer(f"{word} significant digit{'s' * (count > 1)}", decade * 10.0 ** (1 - count))
            offer(f"{word} decimal{'s' * (count > 1)}", 10.0**-count)
        for says, kind in (("half precision", np.float16), ("single precision", np.float32)):
            offer(says, np.spacing(np.abs(parts).astype(kind)).astype(float))
    return max(found, key=lambda rounding: rounding.size, default=None)


def passing(miss: float) -> float:
    """The least tolerance of one digit that is above a miss."""
    decade = 10.0 ** math.floor(math.log10(miss))
    return float(f"{(math.floor(miss / decade) + 1) * decade:.0e}")


def near_misses(
    answered: Sequence[tuple[Case, Array, Grades]], passed: int, failed: int, channels: Array | None = None
) -> NearMisses | None:
    """The tolerance that passes them, if nearly all of the failures are near misses.

    `answered` has each case that fails, or a batch in which some do, with its points and their grades. `channels` is
    H, if it may be rounded too.
    """
    each_miss, each_point, samples = [], [], []
    for case, points, grades in answered:
        wrong = np.isin(grades.outcome, WRONG)
        each_miss.append(grades.miss[wrong])
        each_point.append(points[wrong].ravel())
        if case.point is not None and wrong.any():
            samples.append(members(case, some_of(wrong, ENTRIES)))
    misses = np.concatenate(each_miss)

    arrays = {"the answers": np.concatenate(each_point), "the channels": channels}
    roundings = {name: r for name, array in arrays.items() if array is not None and (r := rounding_of(array))}
    reach = {name: SLACK * _effect(samples, rounding.size) for name, rounding in roundings.items()}
    near = misses[misses <= max(NEAR, min(max(reach.values(), default=0.0), LOOSEST / 2))]
    if not nearly_all(np.arange(failed) < near.size):
        return None

    worst = float(near.max())
    digits = ", and ".join(f"{name} have only {roundings[name].says}" for name in roundings if worst <= reach[name])
    holder = next(grades for _, _, grades in answered if (grades.miss == worst).any())
    return NearMisses(
        worst, _in_decibels(holder, worst), digits, passing(worst), passed + near.size, failed - near.size
    )


def _in_decibels(grades: Grades, miss: float) -> float | None:
    """Of the answer that has this miss. An objective and a budget are powers, and other constraints amplitudes."""
    place, certificate = tuple(np.argwhere(grades.miss == miss)[0]), grades.certificate
    if certificate.violation[place] == miss:
        return (10 if np.asarray(certificate.worst)[place] == "budget" else 20) * math.log10(1 + miss)
    of_the_objective = grades.violation[place] < miss and grades.outcome[place] != "wrong-value"
    return 10 * math.log10(1 + miss) if of_the_objective else None


def _effect(cases: Sequence[Case], size: float) -> float:
    """The worst miss of the optima themselves, once each entry is moved by half a step. With none, a step itself."""
    turns, worst = np.random.default_rng(0), 0.0 if cases else size
    for case in cases:
        assert case.point is not None
        step = case.point * size / 2 * np.exp(2j * np.pi * turns.random(case.point.shape))
        for way in (1, 1j, -1, -1j):  # one way alone may happen to lead into the regions
            misses = grade(case, case.point + way * step, Accuracy()).miss
            worst = max(worst, misses[np.isfinite(misses)].max(initial=0.0))
    return worst
