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
from cicore.proofs.balls import INFINITY, above, below, norm, rms
from cicore.proofs.dual import bounds
from cicore.proofs.frame import Frame
from cicore.proofs.primal import reached
from cicore.proofs.proof import Proof
from cicore.proofs.repair import feasible_points
from cicore.proofs.statement import Statement

BITS = 320
"""Enough to project onto channels that are independent only by their rounding. Any precision is rigorous."""

CEILING = 10**16
"""As in a certificate, a problem with no cap on its power is infeasible past this multiple of max τ_i²/‖h_i‖²."""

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
        of_member = {name: part[index] for name, part in multipliers.items()}
        with _PRECISION, flint.ctx.workprec(BITS):
            found[:, *index] = _member(Frame(problem, index), answer[index], float(value[index]), of_member)
        if progress:
            progress(done, math.prod(batch))
    lower, upper, infeasible, floor = found
    return Proof(problem, lower[()], upper[()], (infeasible > 0)[()], floor[()])


def _member(
    frame: Frame, answer: Array, value: float, multipliers: Mapping[str, Array]
) -> tuple[float, float, bool, float]:
    statements, t = frame.statements, math.sqrt(value) if 0 < value < math.inf else 0.0
    each = [
        {name: part[i] if frame.block else part for name, part in multipliers.items()} for i in range(len(statements))
    ]
    best, guesses = bounds(frame, each), answer.reshape(len(statements), statements[0].N, -1)
    attained = reached(frame, feasible_points(frame, guesses, t)) if np.isfinite(answer).all() else None
    infeasible = attained is None and best.power > _ceiling(frame)

    if frame.objective == "sinr":  # X = 0 reaches 0, and the best of no points at all is −inf
        silent = 0.0 if all(statement.admits_zero() for statement in statements) else -math.inf
        lower = silent if attained is None else below(attained)
        upper = -math.inf if infeasible else above(best.objective)
    else:
        lower, upper = below(best.objective), math.inf if attained is None else above(attained)
    return lower, upper, infeasible, float(np.mean([_floor(statement) for statement in statements]))


def _ceiling(frame: Frame) -> flint.arb:
    """The power above which the problem counts as infeasible. A cap is that, however high it is."""
    if (cap := frame.cap()).is_finite():
        return cap * cap
    return CEILING * max(statement.power_scale() for statement in frame.statements)


def _floor(problem: Statement) -> float:
    """The same as a certificate's gap has. No bound depends on it."""
    if problem.objective in ("power", "interference"):
        return problem.radar_noise if problem.objective == "interference" else 1e-300
    peaks = norm(problem.peak.values()) if len(problem.peak) == problem.N else INFINITY
    most = min(float(limit) for limit in (peaks, problem.budget, problem.shared_budget) if limit is not None) ** 2
    scale = float(problem.power_scale())
    if problem.objective == "sinr":
        return 1e-10 * min(most / scale if scale else math.inf, max(map(float, problem.root_sinr)) ** -2)
    gain = float(rms([problem.row_norm[row] for row in problem.distance]))
    return 1e-6 * (max(float(problem.offset_norm(problem.distance)) ** 2, gain**2 * min(scale, most)) or 1.0)
