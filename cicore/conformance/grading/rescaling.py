"""The best positive factor by which an answer can be scaled, so that it meets all of its constraints.

Along a ray each constraint holds on one interval, and the objective has one minimum. So a golden-section search finds
the factor, and since it asks the checker at each step, it serves every problem and never disagrees with the verdict.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.evidence import norm, times
from cicore.exchange.cases import Case, maximised
from cicore.exchange.results import measured
from cicore.model.problems import Problem

REACH = math.log(1e4)
"""The scaled answer's power is looked for within 80 dB of the optimum's."""
PRECISION = 1e-10

_GOLDEN = (math.sqrt(5) - 1) / 2
Measure = Callable[[Array], tuple[Array, Array]]


def best_factors(case: Case, points: Array, tol: float) -> tuple[Array, Array]:
    """Each answer's factor, and its violation once scaled. Where no factor mends it, that is the least there is."""
    problem = case.problem
    assert isinstance(problem, Problem)

    def at(logs: Array) -> tuple[Array, Array]:
        found = measured(problem, times(problem, points, np.exp(logs)), tol)
        return np.asarray(found.violation), np.asarray(-found.value if maximised(problem) else found.value)

    with np.errstate(all="ignore"):
        start = np.log(norm(problem, case.point) / norm(problem, points))
    start = np.where(np.isfinite(start), start, 0.0)
    rough = _search(at, start, REACH, tol, tol / 10)
    # That used up the tolerance. Give it back, but for a violation that scaling hardly moves, such as a leak in a null.
    width = 10 * tol
    floor = np.minimum(at(rough - width)[0], at(rough + width)[0])
    best = _search(at, rough, width, np.where(floor <= tol / 2, 1.1 * floor, 0.0), PRECISION)
    return np.exp(best), at(best)[0]


def _search(at: Measure, centre: Array, width: float, allowed: Any, precision: float) -> Array:
    """The logarithm of the factor with the least violation above `allowed`, and among those, the least cost."""

    def probe(logs: Array) -> Array:
        violation, cost = at(logs)
        return np.stack([logs, np.maximum(violation, allowed), cost])

    low, high = centre - width, centre + width
    best = probe(high - _GOLDEN * (high - low))
    for _ in range(math.ceil(math.log(precision / (2 * width), _GOLDEN))):
        farther = np.where(high - best[0] > best[0] - low, high, low)
        new = probe(farther + _GOLDEN * (best[0] - farther))
        better = (new[1] < best[1]) | ((new[1] == best[1]) & (new[2] < best[2]))
        best, worse = np.where(better, new, best), np.where(better, best[0], new[0])
        low, high = np.where(worse < best[0], worse, low), np.where(worse > best[0], worse, high)
    return np.asarray(best[0])
