"""Naming the known mistake that explains an implementation's failures, if there is one.

A mistake predicts an answer to every case. It is named only if the implementation gave the predicted
answer on every ordinary case, passed or failed, and that accounts for most of its wrong answers.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cicore.api import certify
from cicore.arrays import Array
from cicore.conformance.mistakes import MISTAKES, Misread, Mistake, Variant
from cicore.conformance.references import solved
from cicore.conformance.scoring import Accuracy, Result, judge
from cicore.errors import InputError
from cicore.exchange.cases import Answer, Case, RadarProblem, formulation
from cicore.metrics import zero_forcing
from cicore.problems import CIProblem, Problem

LOOSEST = 1e-2
"""Beyond this tolerance one mistake's answers would pass for another's."""


@dataclass(frozen=True)
class Diagnosis:
    mistakes: tuple[str, ...]
    """One name, or several if they are made together."""
    finding: str
    fix: str
    explained: tuple[str, ...]
    """The ids of the failed cases on which the answer is the one that the mistake predicts."""


def diagnose(results: Sequence[Result], accuracy: Accuracy) -> list[Diagnosis]:
    """Every known mistake that fits the results of one formulation. More than one means too few cases to tell."""
    evidence = [r for r in results if r.answer.kind in ("point", "infeasible")]
    if not any(result.failed for result in evidence):
        return []
    problem = evidence[0].case.problem
    close = Accuracy(min(max(accuracy.tol(problem), Accuracy().tol(problem)), LOOSEST))
    # An answer that is right at this tolerance needs no explaining, however much more was asked of it.
    wrong = {r.case for r in evidence if r.failed and judge(r.case, r.answer, close).failed}
    evidence.sort(key=lambda result: (result.case not in wrong, result.answer.point is None))
    for candidates in (_singles, _combinations):
        found: dict[tuple[str, ...], Diagnosis] = {}
        for mistakes, variant in candidates(formulation(problem)):
            names = tuple(mistake.name for mistake in mistakes)
            if names not in found and (explained := _explained(variant, evidence, wrong, close)):
                fix = " ".join(mistake.fix for mistake in mistakes)
                found[names] = Diagnosis(names, variant.says, fix, explained)
        if found:
            most = max(len(diagnosis.explained) for diagnosis in found.values())
            return [diagnosis for diagnosis in found.values() if len(diagnosis.explained) == most]
    return []


def _singles(name: str) -> Iterator[tuple[tuple[Mistake, ...], Variant]]:
    for mistake in MISTAKES.values():
        for variant in mistake.variants(name):
            yield (mistake,), variant


@functools.cache
def _combinations(name: str) -> list[tuple[tuple[Mistake, ...], Variant]]:
    """The paper as printed gives −w, so those two slips are also tried on top of each other mistake."""
    slips = [(m, variant) for m, variant in _singles(name) if m[0].name in ("sign", "w-for-x")]
    if not slips:
        return []

    def both(one: Variant, slip: Variant) -> Variant:
        return replace(one, says=f"{one.says}; and {slip.says}", turn=lambda p: one.turn(p) * slip.turn(p))

    pair = (slips[0][0] + slips[1][0], both(slips[0][1], slips[1][1]))
    others = [single for single in _singles(name) if single not in slips]
    return [pair] + [(m + more, both(one, slip)) for m, one in others for more, slip in (*slips, pair)]


def _ordinary(case: Case) -> bool:
    """False where sound solvers often have a second, unrelated weakness, which should not hide the first."""
    problem = case.problem
    if isinstance(problem, RadarProblem):
        return True
    given, link = problem.arguments, problem.link
    special = given.get("order") == 2 or np.any(given.get("inr") == 0) or link.N < link.K + link.M
    return not (special or case.extreme or case.infeasible)


def _explained(variant: Variant, evidence: list[Result], wrong: set[Case], accuracy: Accuracy) -> tuple[str, ...]:
    """The ids of the failures that a variant explains, or none if the evidence speaks against it."""
    ordinary = [result for result in evidence if _ordinary(result.case)]
    if ordinary and not any(_plausible(variant, result, accuracy) for result in ordinary[:4]):
        return ()
    explained = []
    for result in ordinary + [r for r in evidence if r.case in wrong and not _ordinary(r.case)]:
        fits = _fits(variant, result, accuracy)
        if fits is False and _ordinary(result.case):
            return ()
        if fits and result.case in wrong:
            explained.append(result)
    # "Infeasible" alone says too little: many wrong problems are.
    if 2 * len(explained) <= len(wrong) or all(result.answer.point is None for result in explained):
        return ()
    return tuple(result.case.id for result in explained)


def _plausible(variant: Variant, result: Result, accuracy: Accuracy) -> bool:
    """A test that needs no solver: the answer must at least be feasible for the misread problem."""
    problem, point = result.case.problem, result.answer.point
    if point is None or variant.zero_forcing is not None or not isinstance(problem, Problem):
        return True
    try:
        other = variant.misread(problem)
    except InputError:
        return True
    return bool(certify(other, variant.undo(problem, point), result.case.dual, accuracy.tol(problem)).feasible)


@functools.lru_cache(maxsize=4096)
def _misread_case(misread: Misread, case: Case) -> Case | None:
    try:
        other = misread(case.problem)
        return case if other is case.problem else solved(other)
    except InputError:
        return None


def _fits(variant: Variant, result: Result, accuracy: Accuracy) -> bool | None:
    """Whether the answer is the one that the variant predicts. None if it predicts nothing."""
    problem, point = result.case.problem, result.answer.point
    if variant.zero_forcing is not None and isinstance(problem, Problem):
        return _is_zero_forcing(variant, problem, result, accuracy.tol(problem))
    other = _misread_case(variant.misread, result.case)
    if other is None:
        return None
    if other.infeasible and point is not None:  # a solver that cannot tell returns anything
        return None
    answer = result.answer if point is None else Answer("point", variant.undo(problem, point))
    return judge(other, answer, accuracy).passed


def _zero_forcing(problem: Problem, null_radar: bool) -> Array | None:
    beams = zero_forcing(problem.link, sinr=problem.sinr, null_radar=null_radar)
    if np.isnan(beams).any():
        return None
    return beams @ problem.symbols if isinstance(problem, CIProblem) else beams


def _is_zero_forcing(variant: Variant, problem: Problem, result: Result, tol: float) -> bool | None:
    expected, point = _zero_forcing(problem, bool(variant.zero_forcing)), result.answer.point
    if expected is None:
        return True if point is None else None
    if point is None:
        return not certify(problem, expected, result.case.dual, tol).feasible
    point = variant.undo(problem, point)
    if not problem.symbol_level:  # each beamformer's phase is free
        point = point * np.exp(1j * np.angle(np.vecdot(point.T, expected.T)))
    with np.errstate(over="ignore"):
        return bool(np.linalg.norm(point - expected) <= tol * np.linalg.norm(expected))


def predicted(variant: Variant, case: Case) -> Answer | None:
    """The answer that an implementation with this mistake gives, or None if that cannot be said."""
    problem = case.problem
    if variant.zero_forcing is not None and isinstance(problem, Problem):
        point = _zero_forcing(problem, variant.zero_forcing)
        return None if point is None else Answer("point", point)
    other = _misread_case(variant.misread, case)
    if other is None:
        return None
    if other.infeasible:
        return Answer("infeasible")
    return Answer("point", variant.apply(problem, np.array(other.value) if other.point is None else other.point))
