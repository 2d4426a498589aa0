"""Whether answers are those of an iteration that was stopped too early.

An ascent on the dual, such as Algorithm 1, predicts three things. Its answers fall short of the constraints. Each is
a sum of the constraints' normals with weights of 0 or more. And they are far closer to the optimum on easy problems
than on typical ones, since convergence is geometric. An exact answer to another problem may do some of this too, so
the two usual kinds are ruled out: those for other targets or limits, and those of regularised least squares.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.evidence import FEWEST, SAMPLE, distance, evenly, minds_the_radar, nearly_all, reached
from cicore.conformance.diagnosis.findings import Diagnosis
from cicore.conformance.grading.accuracy import TOLERANCE
from cicore.conformance.grading.references import solved
from cicore.conformance.grading.results import Result
from cicore.errors import InputError
from cicore.exchange.cases import Answer, Case
from cicore.model.metrics import achieved_inr, radar_channel, received

CLOSE = 0.5
"""An iteration has got under way if it is typically within this share of the optimum's norm."""
SPREAD = 3.0
"""It is at least this many times closer on the easiest tenth of the problems than on the median one."""
EXACT = 1e-3
"""An equation holds if it does so to this share."""


def stopped_early(solvable: Sequence[Result], failed: Sequence[Result]) -> Diagnosis | None:
    """Only for the least power with PSK, where the optimum is unique and the normals are simple."""
    problem: Any = failed[0].case.problem
    given = problem.arguments
    if problem.objective != "power" or "order" not in given or given.keys() & {"peak", "strict", "subject_to"}:
        return None
    short = [result for result in failed if _short(result.case, result.answer)]
    if len(short) < FEWEST or 2 * len(short) <= len(failed):
        return None
    easy, typical = np.quantile([_error(r) for r in solvable if r.answer.point is not None], [0.1, 0.5])
    if not SPREAD * easy <= typical <= CLOSE:
        return None
    weighed = [(result, weights) for result in evenly(short, SAMPLE // 2) if (weights := _weights(result)) is not None]
    if not nearly_all([(_inside(*pair) >= -EXACT).all() for pair in weighed]):
        return None
    if 4 * sum(_regularised(*pair) or _exact_elsewhere(pair[0]) for pair in weighed) >= len(weighed):
        return None
    finding = (
        "the answers are points on the way of an iteration on the dual: they fall short of the constraints, and are "
        f"typically {100 * np.median(list(map(_error, short))):.2g}% of the optimum's norm from it, but far closer on "
        "easy problems"
    )
    fix = "Allow more iterations or tighten the stopping rule."
    return Diagnosis(("stopped-early",), finding, fix, tuple(result.case.id for result in short), _short)


def _error(result: Result) -> float:
    problem, x = result.parts
    return float(distance(problem, x, result.case.point))


def _short(case: Case, answers: Answer) -> Array:
    """Whether some user hears less along its symbol than its threshold, which no exact answer for any sector does."""
    problem: Any = case.problem
    with np.errstate(all="ignore"):
        along = (received(problem.link, np.asarray(answers.point)) / problem.symbols).real
    return np.asarray((along < (1 - TOLERANCE) * np.sqrt(problem.sinr * problem.link.effective_noise)).any(-1))


def _weights(result: Result) -> Array | None:
    """The c with x = Σ c_i d_i conj(h_i), but for a part along the radar's channels.

    NaN if there is none, as for noise on top of the optimum. None if the channels are too many for it to be unique.
    """
    problem, x = result.parts
    channels = np.hstack([problem.link.H, *[radar_channel(problem.link)] * minds_the_radar(problem)]).conj()
    weights, _, rank, _ = np.linalg.lstsq(channels, x)
    if rank < channels.shape[1]:
        return None
    spanned = np.linalg.norm(x - channels @ weights) <= 0.1 * _error(result) * np.linalg.norm(x)
    return np.asarray(weights[: problem.link.K] / problem.symbols * (1.0 if spanned else math.nan))


def _inside(result: Result, weights: Array) -> Array:
    """How far each weight is within the cone of its user's two normals, as a share of the largest."""
    psi = np.pi / np.asarray(result.parts[0].order)
    with np.errstate(all="ignore"):
        depth = np.minimum(weights.real * np.cos(psi) - np.abs(weights.imag) * np.sin(psi), weights.real)
        return np.asarray(depth / np.abs(weights).max())


def _regularised(result: Result, weights: Array) -> bool:
    """Regularised least squares has the users at their corners hear β τ_i − α c_i, for real α and β."""
    problem, x = result.parts
    corner = _inside(result, weights) > EXACT
    if np.count_nonzero(corner) < 2:
        return False
    heard = (received(problem.link, x) / problem.symbols)[corner]
    threshold = np.broadcast_to(np.sqrt(problem.sinr * problem.link.effective_noise), corner.shape)[corner]
    terms = np.stack([threshold + 0j, weights[corner]]).view(float).T
    residual = heard.view(float) - terms @ np.linalg.lstsq(terms, heard.view(float))[0]
    return bool(np.linalg.norm(residual) <= EXACT * np.linalg.norm(heard - threshold))


def _exact_elsewhere(result: Result) -> bool:
    """Whether the answer is optimal for the targets that it reaches, and the interference that it causes."""
    problem, x = result.parts
    limits = {"inr": achieved_inr(problem.link, x=x)} if minds_the_radar(problem) else {}
    try:
        other = solved(problem.replace(sinr=reached(problem, x), **limits))
    except InputError:
        return False
    return bool(other and other.point is not None and distance(problem, x, other.point) <= 0.1 * _error(result))
