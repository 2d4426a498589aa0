"""Both sides of an enclosure, for each member of a batch."""

import math
import os
import threading
from collections.abc import Mapping

import flint
import numpy as np

from cicore.api.batching import Progress
from cicore.arrays import Array
from cicore.model.problems import Problem
from cicore.proofs.balls import above, below, squared_norm
from cicore.proofs.dual import bounds
from cicore.proofs.proof import Proof
from cicore.proofs.repair import feasible_point
from cicore.proofs.statement import Statement

BITS = 320
"""Enough to project onto channels that are independent only by their rounding. Any precision is rigorous."""

CEILING = 10**16
"""As in a certificate, a problem counts as infeasible once it needs this multiple of max τ_i²/‖h_i‖²."""

_PRECISION = threading.Lock()  # python-flint has one setting for the whole process
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_PRECISION.acquire, after_in_parent=_PRECISION.release, after_in_child=_PRECISION.release
    )


def enclose(
    problem: Problem, answer: Array, value: Array, multipliers: Mapping[str, Array], progress: Progress | None = None
) -> Proof:
    """The enclosure that these candidates prove. They have the batch's axes, and need not be right or even finite.

    Only a problem that maximises the SINR reads `value`, as the factor that its answer is claimed to reach.
    """
    batch = problem.batch_shape
    found = np.empty((4, *batch))
    for done, index in enumerate(np.ndindex(batch), 1):
        own = {name: part[index] for name, part in multipliers.items()}
        with _PRECISION, flint.ctx.workprec(BITS):
            found[:, *index] = _member(Statement(problem, index), answer[index], float(value[index]), own)
        if progress:
            progress(done, math.prod(batch))
    lower, upper, infeasible, floor = found
    return Proof(problem, lower[()], upper[()], (infeasible > 0)[()], floor[()])


def _member(
    problem: Statement, answer: Array, value: float, multipliers: Mapping[str, Array]
) -> tuple[float, float, bool, float]:
    t = math.sqrt(value) if 0 < value < math.inf else 0.0
    best = bounds(problem, multipliers, t)
    point = feasible_point(problem, answer.reshape(problem.N, -1), t) if np.isfinite(answer).all() else None
    alone = [squared_norm([tau / h]) for tau, h in zip(problem.tau, problem.row_norm, strict=False) if h > 0]
    infeasible = not point and best.power > 0 and all(best.power > CEILING * power for power in alone)

    if problem.objective == "sinr":  # X = 0 reaches 0, and the best of no points at all is −inf
        lower = below(point.objective) if point else 0.0 if problem.admits_zero() else -math.inf
        upper = -math.inf if infeasible else above(best.objective)
    else:
        lower, upper = below(best.objective), above(point.objective) if point else math.inf
    return lower, upper, infeasible, _floor(problem, max(map(float, alone), default=0.0))


def _floor(problem: Statement, power_scale: float) -> float:
    """The same as a certificate's gap has. No bound depends on it."""
    if problem.objective == "distance":
        return 1e-6 * max(float(problem.row_norm[row]) for row in problem.distance) ** 2 * power_scale or 1e-300
    if problem.objective != "sinr":
        return problem.radar_noise if problem.objective == "interference" else 1e-300
    reachable = float(problem.cap()) ** 2 / power_scale if power_scale else math.inf
    return min(1e-10 * reachable, max(map(float, problem.root_sinr)) ** -2)
