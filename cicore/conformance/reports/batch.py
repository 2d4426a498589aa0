"""Scoring your own answers to your own problems, a batch at a time."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, as_array, numeric
from cicore.conformance.diagnosis.evidence import SAMPLE, answer_axes, evenly, times
from cicore.conformance.diagnosis.explanation import UNEXPLAINED, explanation, judged
from cicore.conformance.diagnosis.uncaught import uncaught
from cicore.conformance.grading.entries import Entries
from cicore.conformance.grading.references import label, members, solved_batch
from cicore.conformance.grading.rescaling import best_factors
from cicore.conformance.grading.scoring import Accuracy, agrees, measure
from cicore.conformance.reports.scorecard import NOTHING_OPEN, Card, verdict
from cicore.conformance.reports.summary import UNJUDGED, Score, percentiles
from cicore.errors import InputError
from cicore.exchange.cases import Answer, Case, formulation, maximised
from cicore.model.problems import Problem, checked
from cicore.model.solution import Solution

FORMAT = "cicore-score"
VERSION = 1


def score(
    problem: Problem,
    answers: ArrayLike,
    tolerance: float | None = None,
    gap_db: float | None = None,
    *,
    values: ArrayLike | None = None,
    feasible_only: bool = False,
    modulus: ArrayLike | None = None,
    alphabet: ArrayLike | None = None,
    rescale: bool = False,
) -> Score:
    """Judge one answer to each member of a problem's batch, and say what is behind any failures.

    Args:
        problem: any problem, with or without batch axes.
        answers: x (..., N) for a CI problem, (..., L, N) with `block`, or beamformers (..., N, K), with the problem's
            batch axes. An answer that holds NaN or inf never passes. One that is None, empty or all NaN does not fail
            if its problem is infeasible.
        tolerance: the relative violation and excess allowed; by default 1e-4, or 5e-4 for P11. A looser one passes
            more answers, but calls no more of them optimal.
        gap_db: pass feasible answers up to this far from the optimum.
        values: where the SINR is maximised, the γ (...) that your solver reports, which is then checked too.
        feasible_only: pass every feasible answer, and only report its gap.
        modulus: what each |x_n| must be, a scalar or (..., N).
        alphabet: the points among which each x_n must be. Like `modulus`, it implies `feasible_only` unless `gap_db`
            is given, and the gap is then to a convex relaxation, so the true gap is at most that.
        rescale: first multiply each answer by the best positive factor that meets all of its constraints.

    Returns:
        A `Score`, which prints as a summary.

    Raises:
        InputError: if the answers are not numbers, or there is not exactly one for each problem.

    >>> import cicore
    >>> problem = cicore.CIPowerMin(cicore.Link([[1.0], [1.0]]), [1.0], order=4, sinr=4.0)
    >>> score(problem, [1.0, 1.0]).passed
    True
    >>> score(problem, [-1.0, -1.0]).diagnoses[0]["mistakes"]
    ['sign']
    >>> print(f"{score(problem, [0.5, 0.0], rescale=True).gap_db:.2f}")
    3.01
    """
    rules = Rules(Accuracy(tolerance, gap_db), feasible_only, modulus, alphabet, rescale)
    return rules.score(problem, answers, values)


@dataclass(frozen=True, eq=False)
class Rules:
    """The arguments of `score` that say how answers are judged."""

    accuracy: Accuracy
    feasible_only: bool = False
    modulus: Any = None
    alphabet: Any = None
    rescale: bool = False

    def __post_init__(self) -> None:
        for name in ("feasible_only", "rescale"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name}: got {getattr(self, name)!r}, expected True or False")
        if self.feasible_only and self.accuracy.gap_db is not None:
            raise InputError("feasible_only and gap_db: got both, expected one, since the first allows any gap")
        if self.rescale and (self.modulus is not None or self.alphabet is not None):
            raise InputError("rescale: a modulus or an alphabet fixes the scale, so leave one of them out")

    def score(self, problem: Problem, answers: Any, values: Any = None, *, explain: bool = True) -> Score:
        """Without `explain` the verdict is the same, and no cause is looked for."""
        points, entries = _points(checked(problem), answers), Entries.checked(problem, self.modulus, self.alphabet)
        if self.rescale and values is not None:
            raise InputError("values: they are those of the answers before `rescale`, so leave one of them out")
        waived = self.feasible_only or (entries is not None and self.accuracy.gap_db is None)
        accuracy = Accuracy(self.accuracy.tolerance, math.inf) if waived else self.accuracy
        case, scale = solved_batch(problem if entries is None else entries.relaxed(problem)), None
        if self.rescale:
            factors, left = best_factors(case, points, accuracy.strict(problem).tol(problem))
            scale = np.where(left <= accuracy.tol(problem), factors, np.nan)
            points = times(problem, points, np.nan_to_num(scale, nan=1.0))
        given = Answer("point", points, claim=None if values is None else _claims(problem, values))
        outcome, gaps, violation, card = _graded(case, given, accuracy, entries)
        unscalable = int(np.count_nonzero(outcome == "violated")) if self.rescale else None
        card |= UNEXPLAINED | {"gap_db": self.accuracy.gap_db, "feasible_only": waived, "relaxed": entries is not None}
        card |= {"rescaled": self.rescale, "unscalable": unscalable, "uncaught": None, "uncaught_forms": None}
        # A known mistake predicts the answers of an exact solver, as they stand.
        if explain and entries is None and not self.rescale:
            card |= explanation(case, given, outcome, accuracy)
            if not waived:
                card |= NOTHING_OPEN if card["failed"] else _left_open(case, given, outcome, accuracy)
        return Score(outcome, gaps, violation, card, scale)


def _graded(
    case: Case, answers: Answer, accuracy: Accuracy, entries: Entries | None
) -> tuple[Array, Array, Array, Card]:
    """Each answer's outcome, gap and violation, and the card that counts them."""
    problem, points = case.problem, np.asarray(answers.point)
    assert isinstance(problem, Problem)
    core, strict = answer_axes(problem), accuracy.strict(problem)
    found = measure(case, points, accuracy)
    exact = found if strict.tol(problem) == accuracy.tol(problem) and not accuracy.gap_db else None
    exact = exact or measure(case, points, strict)
    off = np.zeros(problem.batch_shape) if entries is None else entries.violations(points).max(core)
    finite, violation = np.isfinite(points).all(core), np.maximum(found.certificate.violation, off)
    feasible, passed = (flags & (off <= accuracy.tol(problem)) for flags in (found.feasible, found.passed))
    strictly = exact.feasible & (off <= strict.tol(problem))
    # Without a certified optimum, to do as well as cicore is no pass.
    unsure = ~_settled(case, accuracy) & ~found.certificate.optimal
    outcomes = {
        "infeasible": np.isnan(points).all(core) & case.infeasible,
        "not-finite": ~finite,
        "undecided": feasible & unsure & (passed | np.isnan(case.value)) & (accuracy.gap_db != math.inf),
        "wrong-value": passed & ~agrees(problem, answers.claim, found.certificate.value, accuracy),
        "passed": passed,
        "suboptimal": feasible,
        "missed-infeasible": np.asarray(case.infeasible),
    }
    outcome = np.select(list(outcomes.values()), list(outcomes), "violated")
    counts = {str(name): count for name, count in Counter(outcome.ravel().tolist()).items()}
    right = counts.get("passed", 0)
    failed = outcome.size - right - sum(counts.get(name, 0) for name in UNJUDGED)
    word, gaps = verdict(right, failed, outcome.size), np.where(strictly, exact.gap_db, np.nan)

    worst, broken = None, np.where(finite & ~strictly, violation, -1.0)
    if broken.max() >= 0:
        place = tuple(np.argwhere(broken == broken.max())[0].tolist())
        if entries is not None and off[place] > strict.tol(problem):
            worst = f"in answer {label(place)}, {entries.breach(points, place)}"
        else:
            worst = f"in answer {label(place)}, {judged(case, answers, broken == broken.max(), 1, strict)[0].message}"
    shares = percentiles(gaps)
    card = {
        "format": FORMAT,
        "version": VERSION,
        "passed": word == "passed",
        "problem": formulation(problem),
        "verdict": "inconclusive" if word == "not covered" else word,
        "tolerance": accuracy.tol(problem),
        "optimal_tolerance": strict.tol(problem),
        "cases": outcome.size,
        "feasible": int(np.count_nonzero(feasible)),
        "strictly_feasible": int(np.count_nonzero(strictly)),
        "optimal": int(np.count_nonzero(strictly & exact.passed & ~unsure)),
        "beat_the_bound": int(np.count_nonzero(strictly & (exact.certificate.note != ""))),
        "failed": failed,
        "outcomes": counts,
        "median_gap_db": shares["p50"],
        "worst_gap_db": None if shares["p50"] is None else float(np.nanmax(gaps)),
        "gap_percentiles_db": shares,
        "worst_violation": float(violation[finite].max()) if finite.any() else None,
        "worst_constraint": worst,
        "first_not_finite": label(np.argwhere(outcome == "not-finite")[0]) if "not-finite" in counts else None,
    }
    return outcome, gaps, np.asarray(violation), card


def _settled(case: Case, accuracy: Accuracy) -> Array:
    """Where the reference is itself certified, as optimal or as infeasible."""
    assert case.point is not None
    optimal = measure(case, case.point, accuracy).certificate.optimal & ~np.isnan(case.value)
    return np.asarray(case.infeasible | optimal)


def _left_open(case: Case, answers: Answer, outcome: Array, accuracy: Accuracy) -> Card:
    """A sample goes first, since it catches most mistakes."""
    places = np.argwhere(np.isin(outcome, ("passed", "infeasible"))).tolist()
    parts = [evenly(places, SAMPLE), places * (len(places) > SAMPLE)]
    cases = [members(case, part) for part in parts if part]
    return uncaught(cases, accuracy, claims=answers.claim is not None) if cases else NOTHING_OPEN


def _filled(given: Any) -> Any:
    """Nested lists in which None or an empty member, which stands for no answer, has become NaN like its fellows."""
    if isinstance(given, np.ndarray) and given.dtype == object and given.ndim:
        given = list(given)
    if not isinstance(given, list | tuple):
        return given
    items = [
        as_array("answers", _filled(item)) if isinstance(item, list | tuple | np.ndarray) else item for item in given
    ]
    absent = [item is None or (isinstance(item, np.ndarray | float) and _blank(np.asarray(item))) for item in items]
    if not any(absent):
        return items
    shape = next((np.shape(item) for item, gone in zip(items, absent, strict=True) if not gone), None)
    shape = max(map(np.shape, items), key=math.prod) if shape is None else shape
    return [np.full(shape, np.nan) if gone else item for item, gone in zip(items, absent, strict=True)]


def _blank(array: Array) -> bool:
    return not array.size or (array.dtype.kind in "fc" and bool(np.isnan(array).all()))


def _claims(problem: Problem, values: ArrayLike) -> Array:
    if not maximised(problem):
        raise InputError(f"values: {formulation(problem)} is judged by its answers alone, so leave them out")
    claims, batch = numeric("values", _filled(values), float), problem.batch_shape
    if claims.squeeze().shape != tuple(n for n in batch if n != 1):
        raise InputError(f"values: got shape {claims.shape}, expected {batch}, which is one γ for each problem")
    return claims.reshape(batch)


def _points(problem: Problem, answers: ArrayLike) -> Array:
    """The answers in the problem's shape. Axes of length 1 may be added or dropped."""
    batch, core = problem.batch_shape, problem.answer_shape
    if 0 in batch:
        raise InputError(f"problem: got the empty batch {batch}, expected at least one problem to judge")
    if isinstance(answers, Solution):
        part = "x" if answers.problem.symbol_level else "beamformers"
        raise InputError(f"answers: got a Solution, expected an array; pass solution.{part}")
    points = numeric("answers", _filled(answers), complex)
    if np.isnan(points).all() and points.shape == batch != ():  # every member is None
        return np.full(batch + core, np.nan, complex)
    given, wanted = [n for n in points.shape if n != 1], [n for n in batch + core if n != 1]
    if given == wanted:
        return points.reshape(batch + core)
    what = (
        "a frame x (..., L, N)"
        if problem.block
        else "x (..., N)"
        if problem.symbol_level
        else "beamformers (..., N, K)"
    )
    message = f"answers: got shape {points.shape}, expected {batch + core}, which is {what} for each problem"
    if sorted(given) == sorted(wanted):
        message += "; they look transposed, since the batch axes come first"
    elif points.size == 2 * np.prod(batch + core) and not points.imag.any():
        message += "; if these are real and imaginary parts, join them into complex numbers"
    elif points.shape[-len(core) :] == core:
        message += f"; there are {points.size // np.prod(core):,} answers to {np.prod(batch, dtype=int):,} problems"
    raise InputError(message)
