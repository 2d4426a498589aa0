"""Answers that only just miss: how near they are, whether rounding accounts for it, and what tolerance passes them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.evidence import NEAR, nearly_all
from cicore.conformance.grading.scoring import Accuracy, measure
from cicore.exchange.cases import Case
from cicore.model.problems import Problem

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
    answered: Sequence[tuple[Case, Array]], passed: int, failed: int, accuracy: Accuracy, channels: Array | None = None
) -> dict[str, Any] | None:
    """The finding and the tolerance, if nearly all of the failures are near misses.

    `answered` pairs each failed case, or a batch of them, with its points. `channels` is H, if it may be rounded too.
    """
    found = [measure(case, points, accuracy) for case, points in answered]
    misses = np.concatenate([one.miss[~one.passed] for one in found])
    arrays = {"the answers": np.concatenate([points.ravel() for _, points in answered]), "the channels": channels}
    roundings = {name: r for name, array in arrays.items() if array is not None and (r := rounding_of(array))}
    reach = {name: SLACK * _effect(answered, rounding.size) for name, rounding in roundings.items()}
    near = misses[misses <= max(NEAR, min(max(reach.values(), default=0.0), LOOSEST / 2))]
    if not nearly_all(np.arange(failed) < near.size):
        return None
    worst, blamed = float(near.max()), [name for name in roundings if near.max() <= reach[name]]
    finding = f"The misses are small: at most {worst:.2g}, which is {20 * math.log10(1 + worst):.2g} dB. "
    if blamed:
        digits = ", and ".join(f"{name} have only {roundings[name].says}" for name in blamed)
        finding += f"{digits.capitalize()}. That rounding is enough to cause this"
    else:
        finding += "A solver's own tolerance, or rounding inside it, can cause that"
    counts = {"passed": passed + near.size, "failed": failed - near.size}
    return {"finding": finding, "rounded": bool(blamed), "changes": {"tolerance": passing(worst)}} | counts


def _effect(answered: Sequence[tuple[Case, Array]], size: float) -> float:
    """The worst miss of the optima themselves, once each entry is moved by half a step."""
    turns, worst = np.random.default_rng(0), 0.0
    for case, _ in answered:
        if case.point is not None and isinstance(case.problem, Problem):
            step = case.point * size / 2 * np.exp(2j * np.pi * turns.random(case.point.shape))
            for way in (1, 1j, -1, -1j):  # one way alone may happen to lead into the regions
                misses = measure(case, case.point + way * step, Accuracy()).miss
                worst = max(worst, misses[np.isfinite(misses)].max(initial=0.0))
    return worst
