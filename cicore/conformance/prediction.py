"""The answer that a mistake leads to, and whether a given answer is that one."""

import functools

import numpy as np

from cicore.api import certify
from cicore.arrays import Array, squared_norm
from cicore.conformance.patterns import distance
from cicore.conformance.references import solved, solved_batch
from cicore.conformance.scoring import Accuracy, Result, agrees, judge, measure
from cicore.conformance.variants import Misread, Variant
from cicore.errors import InputError
from cicore.exchange.cases import Answer, Case, maximised
from cicore.model.dual import Dual, layout_of
from cicore.model.metrics import zero_forcing
from cicore.model.problems import CIProblem, Problem


def _feasible(problem: Problem, point: Array, accuracy: Accuracy) -> bool:
    none = Dual(**{name: np.zeros(shape, dtype) for name, (shape, dtype) in layout_of(problem).items()})
    return bool(certify(problem, point, none, accuracy.tol(problem)).feasible)


def plausible(variant: Variant, result: Result, accuracy: Accuracy) -> bool:
    """A test that needs no solver: the answer must at least be feasible for the misread problem."""
    problem, point = result.case.problem, result.answer.point
    if point is None or variant.zero_forcing is not None or not isinstance(problem, Problem):
        return True
    try:
        other = variant.misread(problem)
    except InputError:
        return True
    return _feasible(other, variant.undo(problem, point), accuracy)


@functools.lru_cache(maxsize=4096)
def _misread_case(misread: Misread, case: Case) -> Case | None:
    try:
        other = misread(case.problem)
        return case if other is case.problem else solved(other)
    except InputError:
        return None


def fits(variant: Variant, result: Result, accuracy: Accuracy) -> bool | None:
    """Whether the answer is the one that the variant predicts. None if it predicts nothing."""
    problem, point = result.case.problem, result.answer.point
    if variant.zero_forcing is not None and isinstance(problem, Problem):
        expected = _zero_forcing(problem, variant.zero_forcing)
        if point is None:
            return not _feasible(problem, expected, accuracy)
        return None if np.isnan(expected).any() else bool(fits_batch(variant, accuracy, result.case, result.answer))
    other = _misread_case(variant.misread, result.case)
    if other is None or (other.infeasible and point is not None):  # a solver that cannot tell returns anything
        return None
    if point is not None and isinstance(problem, Problem):
        return bool(_solves(variant, result.case, other, result.answer, accuracy))
    answer = result.answer if point is None else Answer("point", variant.undo(problem, point))
    return judge(other, answer, accuracy).passed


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
        return near & ~measure(case, answers.point, accuracy).passed  # it does not explain a misstated γ
    try:
        other = variant.misread(problem)
    except InputError:
        return np.zeros(problem.batch_shape, bool)
    return _solves(variant, case, case if other is problem else solved_batch(other), answers, accuracy)


def _solves(variant: Variant, case: Case, other: Case, answers: Answer, accuracy: Accuracy) -> Array:
    """Which answers to a case are right for the misread one. A stated γ counts only beside a point that passes."""
    problem, points = case.problem, answers.point
    assert isinstance(problem, Problem)
    assert points is not None
    found = measure(other, variant.undo(problem, points), accuracy)
    if answers.claim is None:
        return found.passed
    with np.errstate(all="ignore"):
        stated = agrees(problem, answers.claim, variant.stated(problem, found.certificate.value), accuracy)
    return np.asarray(found.passed & (stated | ~measure(case, points, accuracy).passed))


def _zero_forcing(problem: Problem, null_radar: bool) -> Array:
    """NaN where there is none. To maximise the SINR, it spends the whole budget."""
    beams = zero_forcing(problem.link, sinr=problem.sinr, null_radar=null_radar)
    if not isinstance(problem, CIProblem):
        return beams
    x: Array = (beams @ problem.symbols[..., None])[..., 0]
    with np.errstate(all="ignore"):
        return x * np.sqrt(problem.arguments["budget"] / squared_norm(x))[..., None] if maximised(problem) else x


def predicted(variant: Variant, case: Case, *, claims: bool) -> Answer | None:
    """The answer that an implementation with this mistake gives, or None if that cannot be said."""
    problem = case.problem
    if variant.zero_forcing is not None and isinstance(problem, Problem):
        point = _zero_forcing(problem, variant.zero_forcing)
        return Answer("point", point) if np.isfinite(point).all() else None
    other = _misread_case(variant.misread, case)
    if other is None:
        return None
    if other.infeasible:
        return Answer("infeasible")
    point = variant.apply(problem, np.array(other.value) if other.point is None else other.point)
    return Answer("point", point, claim=variant.stated(problem, other.value) if claims else None)


def catches(variant: Variant, case: Case, accuracy: Accuracy, *, claims: bool = False) -> bool | None:
    """Whether an implementation with this mistake fails the case. None if that cannot be said.

    `claims` says that it states γ beside each answer.
    """
    answer = predicted(variant, case, claims=claims)
    return None if answer is None else judge(case, answer, accuracy).failed
