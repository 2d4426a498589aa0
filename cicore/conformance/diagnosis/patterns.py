"""Patterns in wrong answers that need no named mistake. Each says what is seen, and only suggests a cause."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.convergence import stopped_early
from cicore.conformance.diagnosis.evidence import FEWEST, NEAR, SAMPLE, evenly, nearly_all
from cicore.conformance.diagnosis.findings import Diagnosis
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.grades import grade
from cicore.conformance.grading.points import norm, times
from cicore.conformance.grading.results import Result
from cicore.errors import InputError
from cicore.exchange.cases import Answer, Case, maximised
from cicore.model.problems import ErrorBounds, Problem
from cicore.model.robustness import worst_case

PATTERNS = ("wrong-scale", "some-orders", "first-user-only", "stopped-early")
CHANCE = 0.01
"""A pattern that luck would give more often than this is not reported."""
SAME_DB = 0.005
"""Scales that are within this of their median count as one."""


def find(evidence: Sequence[Result], wrong: set[Case], accuracy: Accuracy) -> list[Diagnosis]:
    """The patterns that the wrong answers follow: which of them are wrong, and then how."""
    solvable = [result for result in evidence if not result.case.infeasible]
    failed = [result for result in solvable if result.case in wrong]
    points = [result for result in failed if result.answer.point is not None and result.outcome != "wrong-value"]
    if not failed:
        return []
    orders = _some_orders(solvable, failed)
    how = None
    if 2 * len(points) > len(failed):
        near = all(grade(r.case, r.parts[1], accuracy).miss <= NEAR for r in points)
        how = _wrong_scale(points, accuracy, near=near) or _first_user_only(points, accuracy)
        # An iteration does not converge for some orders and stall for others, and any solver has near misses.
        how = how or (None if orders or near else stopped_early(solvable, points))
    return [diagnosis for diagnosis in (orders, how) if diagnosis]


def _ids(results: Sequence[Result]) -> tuple[str, ...]:
    return tuple(result.case.id for result in results)


def _scale_db(case: Case, points: Array, accuracy: Accuracy) -> Array:
    """Each point's power over the optimal point's, in dB, where it passes once that is undone. NaN elsewhere."""
    problem = case.problem
    assert isinstance(problem, Problem)
    with np.errstate(all="ignore"):
        scale = norm(problem, points) / norm(problem, case.point)
        rescaled = times(problem, points, 1 / scale)
        return np.where(grade(case, rescaled, accuracy).passed, 20 * np.log10(scale), np.nan)


def _scales(results: Sequence[Result], accuracy: Accuracy) -> Array:
    def one(case: Case, point: Array | None) -> float:
        return math.nan if point is None or case.point is None else float(_scale_db(case, point, accuracy))

    return np.array([one(result.case, result.answer.point) for result in results])


def _amount(db: float) -> str:
    return f"{abs(db):.3g} dB too {'much' if db > 0 else 'little'} power"


def lookalike(explained: Sequence[Result], accuracy: Accuracy) -> str:
    """A caveat for a mistake that, on these cases, cannot be told from any other slip of the same size."""
    scales = _scales(evenly(explained, SAMPLE), accuracy)
    if not np.ptp(scales) <= 2 * SAME_DB or abs(scales.mean()) <= SAME_DB:
        return ""
    return f" (here that only scales the answer, to {_amount(scales.mean())}, as any slip of that size would)"


def _wrong_scale(failed: Sequence[Result], accuracy: Accuracy, *, near: bool) -> Diagnosis | None:
    """Where the misses are `near`, rounding changes the scale as much, so only a constant factor counts."""
    scales = _scales(failed, accuracy)
    fitting = [result for result, db in zip(failed, scales, strict=True) if not math.isnan(db)]
    if not nearly_all(~np.isnan(scales)) or (near and len(failed) < FEWEST):
        return None
    scales = scales[~np.isnan(scales)]
    median = float(np.median(scales))
    if constant := np.abs(scales - median).max() <= min(SAME_DB, abs(median) / 10):
        amount = _amount(median)
        fix = "Look for a constant factor: in the target, the noise, the symbols' modulus or a final normalisation."
    elif near:
        return None
    else:
        amount = f"the power is off by an amount that varies, typically {_amount(median)}"
        fix = "Look for a normalisation of the answer, and check that the problem is the one that your code solves."

    def fits(case: Case, answers: Answer) -> Array:
        off = np.abs(_scale_db(case, np.asarray(answers.point), accuracy) - median)
        return np.asarray(off <= (SAME_DB if constant else math.inf))

    return Diagnosis(("wrong-scale",), f"the right direction at the wrong scale: {amount}", fix, _ids(fitting), fits)


def _some_orders(solvable: Sequence[Result], failed: Sequence[Result]) -> Diagnosis | None:
    def order(result: Result) -> Any:
        return given if isinstance(given := getattr(result.case.problem, "order", None), int) else None

    tried, failures = Counter(map(order, solvable)), Counter(map(order, failed))
    right = tried.keys() - failures.keys()
    if None in tried or not right or any(2 * count < tried[key] for key, count in failures.items()):
        return None
    # The chance that so many failures, placed at random, would keep to so few orders.
    among = sum(tried[key] for key in failures)
    ways = math.comb(len(tried), len(failures)) * math.comb(among, len(failed))
    if ways / math.comb(len(solvable), len(failed)) > CHANCE:
        return None

    def listed(orders: Any) -> str:
        return f"order{'s' * (len(orders) > 1)} {', '.join(map(str, sorted(orders)))}"

    finding = f"right for some PSK orders only: right for {listed(right)}, and wrong for {listed(failures)}"
    fix = "Look for an angle, a table or a branch that is written for one order."
    return Diagnosis(("some-orders",), finding, fix, _ids(failed))


def _targets(case: Case) -> Array:
    """The users' SINR targets. Where the SINR is maximised, they are those that the optimum reaches."""
    assert isinstance(case.problem, Problem)
    gamma = np.expand_dims(case.value, (-1, -2)[: 1 + case.problem.block]) if maximised(case.problem) else 1.0
    return np.asarray(case.problem.sinr * gamma)


def _served(case: Case, points: Array, accuracy: Accuracy) -> Array:
    problem = case.problem
    assert isinstance(problem, Problem)
    try:
        aimed = problem.replace(sinr=_targets(case)) if maximised(problem) else problem
    except InputError:  # the optimum serves nobody
        return np.ones((*problem.batch_shape, problem.link.K), bool)
    with np.errstate(all="ignore"):
        served = worst_case(aimed, points, ErrorBounds()).margin >= -accuracy.tol(problem)
    return np.asarray(served.all(-2) if problem.block else served)


def _first_user_only(failed: Sequence[Result], accuracy: Accuracy) -> Diagnosis | None:
    if "sinr" not in failed[0].parts[0].arguments:  # a squared error serves nobody in particular
        return None
    served = [_served(result.case, result.parts[1], accuracy) for result in failed]
    fitting = [result for result, users in zip(failed, served, strict=True) if not users.all()]
    if not all(users[0] for users in served) or 2 * len(fitting) <= len(failed):
        return None
    # Every other user must often be missed, and the first must be spared by more than luck.
    for user in range(1, max(map(len, served))):
        if np.mean([users[user] for users in served if len(users) > user]) > 0.75:
            return None
    if math.prod(users.mean() for users in served) > CHANCE:
        return None

    def fits(case: Case, answers: Answer) -> Array:
        users = _served(case, np.asarray(answers.point), accuracy)
        return np.asarray(users[..., 0] & ~users.all(-1))

    finding = "right for the first user only: it is always served, and the others often are not"
    fix = "Look for the first user's symbol, channel or index used for every user, or for a loop that ends early."
    return Diagnosis(("first-user-only",), finding, fix, _ids(fitting), fits)
