"""The positive factor that gives an answer its best objective, among those under which it meets its constraints.

Along a ray each constraint holds on one interval, and the objective has one optimum. Most objectives only rise or only
fall, so that the factor is an end of the common interval, which has a formula. For the others, a search asks the
checker at each step.
"""

import math

import numpy as np

from cicore.api.batching import gather, run_length
from cicore.arrays import Array
from cicore.conformance.grading.golden import least
from cicore.conformance.grading.points import answer_axes, norm, times
from cicore.conformance.grading.references import behind
from cicore.exchange.cases import Case
from cicore.exchange.results import measured
from cicore.model.solvable import Run, Solvable
from cicore.reference.arithmetic import squared_norm
from cicore.reference.program import Constraints, StandardForm
from cicore.solvers import beams

REACH = math.log(1e4)
"""The search looks for the scaled answer's power within 80 dB of the optimum's."""
PRECISION = 1e-10
"""The search's relative error in the factor."""
NARROWLY = 10
"""An end of the interval that fails by fewer tolerances than this may have a neighbour that shares out the miss."""


def best_factors(case: Case, points: Array, strict_tol: float, tol: float) -> Array:
    """Each answer's factor. It aims at a violation of `strict_tol`, and is NaN where none reaches even `tol`."""
    problem = case.problem
    assert isinstance(problem, Solvable)
    factors, solved = _ends(problem, points)
    violation = np.array(measured(problem, times(problem, points, factors), strict_tol).violation)
    doubtful = ~solved | ((violation > strict_tol) & (violation <= NARROWLY * tol))
    doubtful = np.asarray(doubtful & np.isfinite(points).all(answer_axes(problem)))
    if doubtful.any():
        factors[doubtful], violation[doubtful] = searched(behind(case, doubtful), points[doubtful], strict_tol)
    return np.where(violation <= tol, factors, np.nan)


def searched(case: Case, points: Array, tol: float) -> tuple[Array, Array]:
    """Each answer's factor, and its violation once scaled. Where no factor mends it, that is the least there is."""
    problem = case.problem
    assert isinstance(problem, Solvable)

    def rating(logs: Array) -> tuple[Array, Array]:
        found = measured(problem, times(problem, points, np.exp(logs)), tol)
        return np.asarray(found.violation), np.asarray(-found.value if problem.maximised else found.value)

    with np.errstate(all="ignore"):
        start = np.log(norm(problem, case.point) / norm(problem, points))
    start = np.where(np.isfinite(start), start, 0.0)
    rough = least(rating, start - REACH, start + REACH, tol / 20 / REACH, allowed=tol)
    # That used up the tolerance. Give it back, but for a violation that scaling hardly moves, such as a leak in a null.
    low, high = rough - 10 * tol, rough + 10 * tol
    stubborn = np.minimum(rating(low)[0], rating(high)[0])
    best = least(rating, low, high, PRECISION / 20 / tol, allowed=np.where(stubborn <= tol / 2, 1.1 * stubborn, 0.0))
    return np.exp(best), rating(best)[0]


def _ends(problem: Solvable, points: Array) -> tuple[Array, Array]:
    """The better end of each answer's interval, or NaN if a constraint fails at every factor. Also where it applies."""
    core = len(problem.answer_shape)
    batch = points.shape[:-core]

    def work(start: int, stop: int) -> dict[str, Array]:
        run = Run(problem, batch, range(start, stop))
        program = run.limits
        rising = problem.maximised or problem.objective == "mse"
        if problem.semidefinite or not _homogeneous(program):
            return {"end": np.zeros(run.size)}
        X = run.rows(points, core).reshape(*program.batch, program.N, program.columns)
        with np.errstate(all="ignore"):
            lows, highs = zip(*(_interval(program, group, X) for group in program.constraints), strict=True)
        low, high = (np.reshape(np.concatenate(ends, -1), (run.size, -1)) for ends in (lows, highs))
        low, high = low.max(-1), high.min(-1)
        return {"end": np.where(low < np.inf, high if rising else low, np.nan)}

    ends = gather(work, math.prod(batch), run_length(problem))["end"].reshape(batch)
    return ends, np.asarray((ends != 0) & (ends != np.inf))


def _homogeneous(program: StandardForm) -> bool:
    """Whether the objective is a multiple of the factor's square, and no norm is about a centre."""
    centred = any(np.any(group.b) and not group.own for group in program.groups)
    shifted = any(np.any((group.e != 0) & (group.d != 0)) for group in program.constraints)
    return not (centred or shifted)


def _interval(program: StandardForm, group: Constraints, X: Array) -> tuple[Array, Array]:
    """The least and the most factor s (..., C) for each constraint, which reads rate·s ≤ d.

    One with d = 0 holds for every factor or for none, and so does one that only limits t.
    """
    power = squared_norm(X, 2)
    power = (program.over_frame(np.mean, power) if group.mean_power else power)[..., None]
    AX = X[..., : math.prod(group.shape), :] if group.A is None else group.A @ X[..., None, :, :]
    AX = AX.reshape(*program.batch, *group.shape, program.columns)
    inside = squared_norm(np.where(beams.without_A(group), 0.0, AX), 2) + group.kappa**2 * power
    if group.stretched:
        rate, d = np.zeros(inside.shape), np.zeros(())
    elif group.own and group.c is not None:  # s²(|cᵀx_i|² − ‖Ax_k‖²) ≥ ‖b‖²
        rate = -np.sqrt(np.maximum(np.abs((group.c * X.mT).sum(-1)) ** 2 - inside, 0.0))
        d = -np.sqrt(squared_norm(group.b))
    else:
        heard = 0.0 if group.c is None else (group.c @ X)[..., 0].real
        rate, d = np.sqrt(inside) + group.delta * np.sqrt(power) - heard, group.d
    root = np.where(d * rate > 0, d / rate, np.inf)
    return np.where((d < 0) | (group.equality & (d != 0)), root, 0.0), np.where(d > 0, root, np.inf)
