"""The known mistakes that a set of cases could not have caught, and that a pass therefore leaves open."""

from collections.abc import Sequence

import numpy as np

from cicore.api import certify
from cicore.arrays import Array
from cicore.conformance.diagnosis.evidence import evenly
from cicore.conformance.diagnosis.findings import Uncaught
from cicore.conformance.diagnosis.misreadings import alike
from cicore.conformance.diagnosis.mistakes import ABSOLUTE_TOLERANCE, MISSED_INFEASIBILITY, MISTAKES
from cicore.conformance.diagnosis.prediction import catches
from cicore.conformance.diagnosis.variants import Variant
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.references import members
from cicore.errors import InputError
from cicore.exchange.cases import Case, formulation, maximised
from cicore.model.metrics import received
from cicore.model.problems import CIProblem, Problem

CLEAR = 50
"""A violation or gap of this many times the tolerance is beyond doubt."""
ABSOLUTE = 1e-7
"""A usual solver's absolute tolerance is below this."""


def uncaught(cases: Sequence[Case], accuracy: Accuracy, *, claims: bool = False) -> Uncaught:
    """What an implementation might get wrong and still pass all these cases, each of which may be a batch.

    `claims` says that γ was stated beside each answer.
    """
    problem, names, forms = cases[0].problem, [], []
    for mistake in (m for m in MISTAKES.values() if any(m.concerns(case.problem) for case in cases)):
        if mistake.needs_square and not all(map(_square, cases)):
            continue
        variants = mistake.variants(formulation(problem))
        found = {variant: _caught(variant, cases, accuracy, claims) for variant in variants}
        # A slip on the radar's side alone is no reason to doubt the rest, and one that leaves no answer cannot pass.
        if any(found.values()) or any(found[variant] is None and not variant.radar for variant in variants):
            forms += [variant.says for variant in variants if found[variant] is False and not variant.radar]
        else:
            names.append(mistake.name)
    if isinstance(problem, Problem):
        if (
            "sinr" in problem.arguments
            and not maximised(problem)
            and not any(np.any(case.infeasible) for case in cases)
        ):
            names.append(MISSED_INFEASIBILITY)
        if min(map(_least_threshold, cases)) * accuracy.tol(problem) > ABSOLUTE:
            names.append(ABSOLUTE_TOLERANCE)
    return Uncaught(tuple(names), tuple(forms))


def _square(case: Case) -> bool:
    return isinstance(case.problem, Problem) and case.problem.link.N == case.problem.link.K > 1


def _least_threshold(case: Case) -> float:
    assert isinstance(case.problem, Problem)
    return float(np.sqrt(np.min(case.problem.sinr * case.problem.link.effective_noise)))


def _caught(variant: Variant, cases: Sequence[Case], accuracy: Accuracy, claims: bool) -> bool | None:
    """Whether some member of some case catches it. None if it predicts no answer to any.

    A pass should not wait for a solver, so only the members that the certificates leave in doubt are solved.
    """
    doubtful, verdict = [], None
    for case in cases:
        try:
            clear, same = _certified(variant, case, accuracy, claims)
        except InputError:  # in a batch, that may be so of some members only
            clear = same = np.zeros(np.shape(case.value), bool)
        if clear.any():
            return True
        verdict = False if same.any() else verdict
        doubtful.append((case, np.argwhere(~same).tolist()))
    for case, places in doubtful:
        for some in filter(None, (evenly(places, 2), places * (len(places) > 2))):  # the first few usually settle it
            if caught := catches(variant, members(case, some), accuracy, claims=claims):
                return True
            verdict = verdict if caught is None else False
    return verdict


def _certified(variant: Variant, case: Case, accuracy: Accuracy, claims: bool) -> tuple[Array, Array]:
    """Where the right answer is clearly wrong for the misread problem, and where it is right for that too."""
    problem, unknown = case.problem, np.zeros(np.shape(case.value), bool)
    if not isinstance(problem, Problem) or variant.claim is not None:
        return unknown, unknown
    if variant.zero_forcing is not None:  # with more users than antennas there is none, so it cannot pass
        return np.asarray(np.isfinite(case.value) & (problem.link.K > problem.link.N)), unknown
    other, tol = variant.misread(problem), accuracy.tol(problem)
    if other.link.K != problem.link.K or ("constellation" in other.arguments) != ("constellation" in problem.arguments):
        return unknown, unknown  # the multipliers are for other rows
    point = None if case.point is None else variant.undo(problem, case.point)
    if alike(problem, other) and np.array_equal(point, case.point, equal_nan=point is not None):  # type: ignore[arg-type]
        return unknown, ~unknown
    certificate = certify(other, point, case.dual, tol / 10)
    # The gap grows only as the square of the distance between the two optima.
    same = np.where(case.infeasible, certificate.infeasible, certificate.feasible & (certificate.gap <= tol**2))
    if case.point is None:
        return unknown, same
    with np.errstate(all="ignore"):
        misstated = np.abs(certificate.value / case.value - 1) * claims
        excess = np.where(certificate.feasible, certificate.gap, 0.0)
        if isinstance(problem, CIProblem) and np.any(other.arguments.get("order") != problem.order):
            # The multipliers do not carry over to other sectors, which matter only to a symbol off its axis.
            z = received(problem.link, case.point) / problem.symbols
            excess = np.max(np.abs(z.imag) / z.real, tuple(range(unknown.ndim, z.ndim))) / 10
        clear = np.fmax(np.fmax(certificate.violation, misstated), excess) > CLEAR * tol
    if problem.objective == "interference":  # many points spare the radar, so then only a gross miss tells
        clear = np.where(case.value < CLEAR * tol * problem.link.radar_noise, certificate.violation > 1, clear)
    usual = accuracy.gap_db is None and CLEAR * tol < 0.1
    return np.asarray(usual & np.isfinite(case.value) & clear), np.asarray(same & ~(misstated > tol))
