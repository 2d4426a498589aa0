"""Naming the known mistake that explains an implementation's failures, or else the pattern that they follow.

A mistake predicts an answer to every case. It is named only if the implementation gave the predicted
answer on the ordinary cases, passed or failed, and that accounts for most of its wrong answers.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cicore.conformance.diagnosis import patterns
from cicore.conformance.diagnosis.evidence import FEWEST, NEAR, SAMPLE, STRAYS, evenly, minds_the_radar
from cicore.conformance.diagnosis.findings import Diagnosis
from cicore.conformance.diagnosis.mistakes import MISTAKES
from cicore.conformance.diagnosis.prediction import catches, fits, fits_batch, plausible, tells
from cicore.conformance.diagnosis.variants import Mistake, Variant
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.results import Result, judge
from cicore.exchange.cases import Case, formulation
from cicore.model.problems import Problem

Candidate = tuple[tuple[Mistake, ...], Variant]

TURNED = 0.5
"""Answers that are negated or turned by a symbol break some constraint by more than this."""


def diagnose(results: Sequence[Result], accuracy: Accuracy) -> list[Diagnosis]:
    """What explains the results of one formulation. More than one diagnosis means too few cases to tell."""
    evidence = [r for r in results if r.answer.kind in ("point", "infeasible")]
    if not any(result.failed for result in evidence):
        return []
    problem = evidence[0].case.problem
    close = Accuracy(min(max(accuracy.tol(problem), Accuracy().tol(problem)), NEAR))
    # An answer that is right at this tolerance needs no explaining, however much more was asked of it.
    wrong = {r.case for r in evidence if r.failed and judge(r.case, r.answer, close).failed}
    if not wrong:
        return []
    evidence.sort(key=lambda result: (result.case not in wrong, result.answer.point is None))
    ordinary = [result for result in evidence if _ordinary(result.case)]
    ordinary = ordinary or [result for result in evidence if not result.case.infeasible]
    concerned = {mistake.name for mistake in MISTAKES.values() if any(mistake.concerns(c.problem) for c in wrong)}
    name, turned = formulation(problem), any(result.violation > TURNED for result in evidence)
    for candidates, tries in ((_singles(name), 4), (_combinations(name) * turned, 2)):
        found: dict[tuple[str, ...], Diagnosis] = {}
        for mistakes, variant in candidates:
            names = tuple(mistake.name for mistake in mistakes)
            best = len(found[names].explained) if names in found else 0
            if best == len(wrong) or not concerned.issuperset(names):
                continue
            if ordinary and not any(plausible(variant, result, close) for result in ordinary[:tries]):
                continue
            if len(explained := _explained(variant, evidence, ordinary, wrong, close)) > best:
                finding = variant.says + patterns.lookalike(explained, close)
                fix, ids = " ".join(mistake.fix for mistake in mistakes), tuple(r.case.id for r in explained)
                confirm = functools.partial(fits_batch, variant, close)
                found[names] = Diagnosis(names, finding, fix, ids, confirm, variant.channels)
        if found:
            most = max(len(diagnosis.explained) for diagnosis in found.values())
            fitting = [diagnosis for diagnosis in found.values() if len(diagnosis.explained) == most]
            # Answers that are zero forcing are optimal for narrower sectors too, with no slip in any angle.
            return [diagnosis for diagnosis in fitting if diagnosis.mistakes == ("zero-forcing",)] or fitting
    return patterns.find(evidence, wrong, close) if isinstance(problem, Problem) else []


def _singles(name: str) -> Iterator[Candidate]:
    """Of variants that fit equally the first is named, so those that also blame the radar's side come last."""
    for mistake in MISTAKES.values():
        for variant in sorted(mistake.variants(name), key=lambda variant: variant.radar):
            yield (mistake,), variant


@functools.cache
def _combinations(name: str) -> list[Candidate]:
    """The paper as printed gives −w, so those two slips are also tried on top of each other mistake."""
    slips = [(m, variant) for m, variant in _singles(name) if m[0].name in ("sign", "w-for-x")]
    if not slips:
        return []

    def both(one: Variant, slip: Variant) -> Variant:
        says = f"{one.says}; and {slip.says}"
        return replace(one, says=says, turn=lambda p: one.turn(p) * slip.turn(p), channels=())

    pair = (slips[0][0] + slips[1][0], both(slips[0][1], slips[1][1]))
    others = [single for single in _singles(name) if single not in slips and single[1].claim is None]
    return [pair] + [(m + more, both(one, slip)) for m, one in others for more, slip in (*slips, pair)]


def _ordinary(case: Case) -> bool:
    """False where sound solvers often have a second, unrelated weakness, which should not hide the first."""
    problem = case.problem
    if not isinstance(problem, Problem):
        return True
    given, link = problem.arguments, problem.link
    crowded = link.K + link.M * minds_the_radar(problem) > link.N
    special = np.any(given.get("order") == 2) or np.any(given.get("inr") == 0)
    return not (special or crowded or case.extreme or case.infeasible)


def _explained(
    variant: Variant, evidence: list[Result], ordinary: list[Result], wrong: set[Case], accuracy: Accuracy
) -> list[Result]:
    """The failures that a variant explains, or none if the evidence speaks against it."""
    # Every wrong answer is tried, and a sample of the right ones.
    decisive = [r for r in ordinary if r.case in wrong] + evenly([r for r in ordinary if r.case not in wrong], SAMPLE)
    known = set(ordinary)
    explained, strays = [], sum(result.case in wrong for result in ordinary) // STRAYS
    for result in decisive + [r for r in evidence if r.case in wrong and r not in known]:
        fitting = fits(variant, result, accuracy)
        if fitting is False and result in known:
            if result.case not in wrong or not strays:
                return []
            strays -= 1
        # A mistake that would pass this case does not explain its failure, however close the answers are.
        claims = result.answer.claim is not None
        if fitting and result.case in wrong and catches(variant, result.case, accuracy, claims=claims):
            explained.append(result)
    if 2 * len(explained) <= len(wrong):
        return []
    right = evenly([result for result in ordinary if result.passed], 2 * FEWEST)
    selective = len(right) >= FEWEST and not any(catches(variant, result.case, accuracy) for result in right)
    # "Infeasible" alone says too little: many wrong problems are.
    points = (result for result in explained if result.answer.point is not None)
    return explained if any(tells(variant, result, selective=selective) for result in points) else []
