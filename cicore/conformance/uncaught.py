"""The known mistakes that a set of cases could not have caught, and that a pass therefore leaves open."""

from collections.abc import Sequence

import numpy as np

from cicore.api import certify
from cicore.conformance.evidence import SAMPLE, evenly
from cicore.conformance.mistakes import ABSOLUTE_TOLERANCE, MISSED_INFEASIBILITY, MISTAKES
from cicore.conformance.prediction import catches
from cicore.conformance.scoring import Accuracy
from cicore.conformance.variants import Variant
from cicore.errors import InputError
from cicore.exchange.cases import Case, formulation, maximised
from cicore.model.metrics import received
from cicore.model.problems import CIProblem, Problem

CLEAR = 5e-3
"""A violation or gap of this size is beyond doubt at the default tolerances."""


def uncaught(cases: Sequence[Case], accuracy: Accuracy, *, claims: bool = False) -> list[str]:
    """The names of the mistakes, in any of their forms, with which an implementation might pass all these cases.

    `claims` says that it stated γ beside each answer.
    """
    problem = cases[0].problem
    sample = evenly([case for case in cases if not case.infeasible], 2 * SAMPLE)
    names = []
    for mistake in (m for m in MISTAKES.values() if any(m.concerns(case.problem) for case in cases)):
        variants = mistake.variants(formulation(problem))
        # Where there is no radar, a slip on its side alone is no reason to doubt the rest.
        found = {_caught(variant, sample, accuracy, claims) for variant in variants if not variant.radar}
        # A form that predicts nothing here, such as a transposed H that is not square, cannot go unnoticed.
        if False in found or (found == {None} and not mistake.needs_square):
            names.append(mistake.name)
    if isinstance(problem, Problem):
        if not maximised(problem) and not any(case.infeasible for case in cases):
            names.append(MISSED_INFEASIBILITY)
        if not any(map(_tiny, cases)):
            names.append(ABSOLUTE_TOLERANCE)
    return names


def _tiny(case: Case) -> bool:
    assert isinstance(case.problem, Problem)
    return bool(case.problem.link.effective_noise.min() < 1e-9)


def _caught(variant: Variant, cases: Sequence[Case], accuracy: Accuracy, claims: bool) -> bool | None:
    """None if the variant predicts no answer to any of the cases."""
    verdict = None
    for case in cases:
        problem = case.problem
        usual = accuracy.gap_db is None and accuracy.tol(problem) <= CLEAR / 5
        if usual and isinstance(problem, Problem) and variant.zero_forcing is None and variant.claim is None:
            caught = _moves_the_optimum(variant, problem, case, claims)
        else:
            caught = catches(variant, case, accuracy, claims=claims)
        if caught:
            return True
        verdict = verdict if caught is None else False
    return verdict


def _moves_the_optimum(variant: Variant, problem: Problem, case: Case, claims: bool) -> bool | None:
    """Whether the right answer is clearly wrong for the misread problem. A pass should not wait for a solver."""
    assert case.point is not None
    try:
        other = variant.misread(problem)
    except InputError:
        return None
    if other.arguments.get("constellation") is None and "constellation" in problem.arguments:
        return catches(variant, case, Accuracy(CLEAR), claims=claims)  # the multipliers are for other rows
    certificate = certify(other, variant.undo(problem, case.point), case.dual, CLEAR)
    if claims and abs(certificate.value - case.value) > CLEAR * case.value:
        return True
    if problem.objective == "interference" and case.value < CLEAR * problem.link.radar_noise:
        return bool(certificate.violation > 1)  # many points spare the radar, so only a gross miss tells
    if certificate.feasible and isinstance(problem, CIProblem) and other.arguments.get("order") != problem.order:
        # The multipliers do not carry over to other sectors, which matter only to a symbol off its axis.
        z = received(problem.link, case.point) / problem.symbols
        return bool((np.abs(z.imag) > 10 * CLEAR * z.real).any())
    return not certificate.optimal
