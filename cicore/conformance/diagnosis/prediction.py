"""The answer that a mistake leads to, and whether a given answer is that one."""

import functools

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.evidence import NEAR, distance
from cicore.conformance.diagnosis.misreadings import alike
from cicore.conformance.diagnosis.variants import Misread, Variant
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.grades import grade, misstatement
from cicore.conformance.grading.points import answer_axes, norm, times
from cicore.conformance.grading.references import solved, solved_batch
from cicore.conformance.grading.results import Result, judge
from cicore.errors import InputError
from cicore.exchange.cases import Answer, Case, maximised
from cicore.exchange.results import measured
from cicore.model.linear import zero_forcing
from cicore.model.problems import CIProblem, Problem


def _feasible(problem: Problem, point: Array, accuracy: Accuracy) -> bool:
    return bool(measured(problem, point, accuracy.tol(problem)).feasible)


def plausible(variant: Variant, result: Result, accuracy: Accuracy) -> bool:
    """A test that needs no solver: the answer must at least be feasible for the misread problem."""
    problem, point = result.case.problem, result.answer.point
    if point is None or variant.zero_forcing is not None or not isinstance(problem, Problem):
        return True
    try:
        other = variant.misread(problem)
    except InputError:
        return True
    undone = variant.undo(problem, point)
    if variant.claim is None and alike(problem, other) and np.array_equal(undone, point):
        return result.passed
    return _feasible(other, undone, accuracy)


def _misread(misread: Misread, case: Case) -> Case | None:
    """The reference of the misread problem. A batch is too large to be remembered."""
    return _solved_anew(misread, case) if np.ndim(case.value) else _remembered(misread, case)


def _solved_anew(misread: Misread, case: Case) -> Case | None:
    try:
        other = misread(case.problem)
        if other is case.problem or (isinstance(other, Problem) and alike(case.problem, other)):
            return case
        return solved_batch(other) if np.ndim(case.value) else solved(other)
    except InputError:
        return None


_remembered = functools.lru_cache(maxsize=4096)(_solved_anew)


def fits(variant: Variant, result: Result, accuracy: Accuracy) -> bool | None:
    """Whether the answer is the one that the variant predicts. None if it predicts nothing."""
    problem, point = result.case.problem, result.answer.point
    if variant.zero_forcing is not None and isinstance(problem, Problem):
        expected = _zero_forcing(problem, variant.zero_forcing)
        if point is None:
            return not _feasible(problem, expected, accuracy)
        return None if np.isnan(expected).any() else bool(fits_batch(variant, accuracy, result.case, result.answer))
    other = _misread(variant.misread, result.case)
    if other is None or (other.infeasible and point is not None):  # a solver that cannot tell returns anything
        return None
    if point is not None and isinstance(problem, Problem):
        return bool(_solves(variant, result.case, other, result.answer, accuracy))
    answer = result.answer if point is None else Answer("point", variant.undo(problem, point))
    return judge(other, answer, accuracy).passed


def tells(variant: Variant, result: Result, *, selective: bool) -> bool:
    """Whether an answer that fits a variant is evidence of it, and would not fit others as well.

    A near miss is none of a mistake whose own answer would be far off. Nor is a null on the radar that merely serves
    the users, since it is optimal for any target that is low enough, unless the variant is `selective`: it also
    predicted which cases would pass.
    """
    case, point = result.case, result.answer.point
    if point is None or not isinstance(case.problem, Problem) or result.outcome == "wrong-value":
        return True
    miss = float(grade(case, point, Accuracy()).miss)
    if 0 < miss <= NEAR and catches(variant, case, Accuracy(3 * miss)):
        return False
    if selective or case.problem.objective != "interference" or variant.zero_forcing is not None or miss >= 1:
        return True
    other = _misread(variant.misread, case)
    assert other is not None
    silent = other.value <= NEAR * np.min(case.problem.link.radar_noise)
    return bool(not silent or distance(case.problem, variant.undo(case.problem, point), other.point) <= NEAR)


def fits_batch(variant: Variant, accuracy: Accuracy, case: Case, answers: Answer) -> Array:
    """Which of a batch's answers are those that the variant predicts."""
    problem = case.problem
    assert isinstance(problem, Problem)
    assert answers.point is not None
    if variant.zero_forcing is not None:
        expected = _zero_forcing(problem, variant.zero_forcing)
        near = distance(problem, variant.undo(problem, answers.point), expected) <= accuracy.tol(problem)
        if answers.claim is None:
            return near
        return near & ~grade(case, answers.point, accuracy).passed  # it does not explain a misstated γ
    other = _misread(variant.misread, case)
    if other is None:
        return np.zeros(problem.batch_shape, bool)
    return _solves(variant, case, other, answers, accuracy)


def _solves(variant: Variant, case: Case, other: Case, answers: Answer, accuracy: Accuracy) -> Array:
    """Which answers to a case are right for the misread one. A stated γ counts only beside a point that passes."""
    problem, points = case.problem, answers.point
    assert isinstance(problem, Problem)
    assert points is not None
    found = grade(other, variant.undo(problem, points), accuracy)
    if answers.claim is None:
        return found.passed
    with np.errstate(all="ignore"):
        stated = misstatement(problem, answers.claim, variant.stated(problem, found.certificate.value))
    return np.asarray(found.passed & ((stated <= accuracy.tol(problem)) | ~grade(case, points, accuracy).passed))


def _zero_forcing(problem: Problem, null_radar: bool) -> Array:
    """NaN where there is none. To maximise the SINR, it spends the whole budget."""
    points = zero_forcing(problem.link, sinr=problem.sinr, null_radar=null_radar)
    if isinstance(problem, CIProblem):
        points = (points @ problem.symbols[..., None])[..., 0]
    points = np.broadcast_to(points, problem.batch_shape + problem.answer_shape)
    if not maximised(problem):
        return points
    budget = problem.arguments["budget"]
    energy = np.atleast_1d(budget)[..., 0] * points.shape[-2] if problem.block else budget
    with np.errstate(all="ignore"):
        return times(problem, points, np.sqrt(energy) / norm(problem, points))


def catches(variant: Variant, case: Case, accuracy: Accuracy, *, claims: bool = False) -> bool | None:
    """Whether an implementation with this mistake fails the case, or a member of it. None if that cannot be said.

    `claims` says that it states γ beside each answer.
    """
    problem, claim, declared = case.problem, None, np.False_
    if variant.zero_forcing is not None and isinstance(problem, Problem):
        points = _zero_forcing(problem, variant.zero_forcing)
    else:
        other = _misread(variant.misread, case)
        if other is None:
            return None
        if not isinstance(problem, Problem):
            return judge(case, Answer("point", variant.apply(problem, np.array(other.value))), accuracy).failed
        if other.point is None:
            return not case.infeasible
        points, declared = variant.apply(problem, other.point), other.infeasible
        claim = variant.stated(problem, other.value) if claims else None
    found, given = grade(case, points, accuracy, claims=claim), np.isfinite(points).all(answer_axes(problem))
    failed = np.where(declared, np.logical_not(case.infeasible), given & ~found.passed)
    return bool(failed.any()) if np.any(given | declared) else None
