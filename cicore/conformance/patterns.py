"""Patterns in wrong answers that need no named mistake. Each says what is seen, and only suggests a cause."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.conformance.evidence import SAMPLE, Diagnosis, evenly, minds_the_radar
from cicore.conformance.references import solved
from cicore.conformance.scoring import Accuracy, Result, measure
from cicore.errors import InputError
from cicore.exchange.cases import Case
from cicore.metrics import achieved_inr, achieved_sinr, ci_margin, radar_channel
from cicore.problems import CIPowerMin, CIProblem, Problem, SDRPowerMin

PATTERNS = ("wrong-scale", "some-orders", "first-user-only", "stopped-early")
CHANCE = 0.01
"""A pattern that luck would give more often than this is not reported."""
SAME_DB = 0.005
"""Scales that are within this of their median count as one."""
NEAR = 0.5
"""An answer is near the optimum if their distance is within this share of the optimum's norm."""


def find(evidence: Sequence[Result], wrong: set[Case], accuracy: Accuracy) -> list[Diagnosis]:
    """The patterns that the wrong answers follow: which of them are wrong, and then how."""
    solvable = [result for result in evidence if not result.case.infeasible]
    failed = [result for result in solvable if result.case in wrong]
    points = [result for result in failed if result.answer.point is not None]
    if not failed:
        return []
    orders = _some_orders(solvable, failed)
    how = None
    if 2 * len(points) > len(failed):
        how = _wrong_scale(points, accuracy) or _first_user_only(points, accuracy)
        # An iteration does not converge for some orders and stall for others.
        how = how or (None if orders else _stopped_early(points, accuracy))
    return [diagnosis for diagnosis in (orders, how) if diagnosis]


def _parts(result: Result) -> tuple[Any, Array]:
    assert result.answer.point is not None
    return result.case.problem, result.answer.point


def _ids(results: Sequence[Result]) -> tuple[str, ...]:
    return tuple(result.case.id for result in results)


def _norm(problem: Problem, points: Any) -> Array:
    return np.asarray(np.linalg.norm(points, axis=-1 if problem.symbol_level else (-2, -1)))


def distance(problem: Problem, points: Array, others: Any) -> Array:
    """‖point − other‖/‖other‖ for each member. A beamformer's phase is free, so it is turned to match first."""
    with np.errstate(all="ignore"):
        if not problem.symbol_level:
            points = points * np.exp(1j * np.angle(np.vecdot(points.mT, others.mT)))[..., None, :]
        return np.asarray(_norm(problem, points - others) / _norm(problem, others))


def _scale_db(case: Case, points: Array, accuracy: Accuracy) -> Array:
    """Each point's power over the optimal point's, in dB, where it passes once that is undone. NaN elsewhere."""
    problem = case.problem
    assert isinstance(problem, Problem)
    with np.errstate(all="ignore"):
        scale = _norm(problem, points) / _norm(problem, case.point)
        rescaled = points / scale.reshape(scale.shape + (1,) * len(problem.answer_shape))
        return np.where(measure(case, rescaled, accuracy).passed, 20 * np.log10(scale), np.nan)


def _scales(results: Sequence[Result], accuracy: Accuracy) -> Array:
    def one(case: Case, point: Array | None) -> float:
        return math.nan if point is None or case.point is None else float(_scale_db(case, point, accuracy))

    return np.array([one(result.case, result.answer.point) for result in results])


def _amount(db: float) -> str:
    return f"{abs(db):.3g} dB too {'much' if db > 0 else 'little'} power"


def lookalike(explained: Sequence[Result], accuracy: Accuracy) -> str:
    """A caveat for a mistake that, on these cases, cannot be told from any other slip of the same size."""
    scales = _scales(evenly(explained, SAMPLE), accuracy)
    if not np.ptp(scales) <= 2 * SAME_DB:
        return ""
    return f" (here that only scales the answer, to {_amount(scales.mean())}, as any slip of that size would)"


def _wrong_scale(failed: Sequence[Result], accuracy: Accuracy) -> Diagnosis | None:
    scales = _scales(failed, accuracy)
    fitting = [result for result, db in zip(failed, scales, strict=True) if not math.isnan(db)]
    if 2 * len(fitting) <= len(failed):
        return None
    scales = scales[~np.isnan(scales)]
    median = float(np.median(scales))
    if constant := np.abs(scales - median).max() <= SAME_DB:
        amount = _amount(median)
        fix = "Look for a constant factor: in the target, the noise, the symbols' modulus or a final normalisation."
    else:
        amount = f"the power is off by an amount that varies, typically {_amount(median)}"
        fix = "Look for a normalisation of the answer, and check that the problem is the one that your code solves."

    def fits(case: Case, points: Array) -> Array:
        return np.asarray(np.abs(_scale_db(case, points, accuracy) - median) <= (SAME_DB if constant else math.inf))

    return Diagnosis(("wrong-scale",), f"the right direction at the wrong scale: {amount}", fix, _ids(fitting), fits)


def _some_orders(solvable: Sequence[Result], failed: Sequence[Result]) -> Diagnosis | None:
    def order(result: Result) -> Any:
        return getattr(result.case.problem, "order", None)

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
    return Diagnosis(("some-orders",), finding, fix, _ids(failed), lambda case, points: np.asarray(True))


def _reached(problem: Problem, points: Array) -> Array:
    """Each user's amplitude as a share of its threshold, on the nominal channel."""
    if isinstance(problem, CIProblem):
        return 1 + ci_margin(problem.link, problem.symbols, points, order=problem.order, sinr=problem.sinr)
    return np.asarray(np.sqrt(achieved_sinr(problem.link, points) / problem.sinr))


def _served(case: Case, points: Array, accuracy: Accuracy) -> Array:
    assert isinstance(case.problem, Problem)
    with np.errstate(all="ignore"):
        return _reached(case.problem, points) >= 1 - accuracy.tol(case.problem)


def _first_user_only(failed: Sequence[Result], accuracy: Accuracy) -> Diagnosis | None:
    served = [_served(result.case, _parts(result)[1], accuracy) for result in failed]
    fitting = [result for result, users in zip(failed, served, strict=True) if not users.all()]
    if not all(users[0] for users in served) or 2 * len(fitting) <= len(failed):
        return None
    # Every other user must often be missed, and the first must be spared by more than luck.
    for user in range(1, max(map(len, served))):
        if np.mean([users[user] for users in served if len(users) > user]) > 0.75:
            return None
    if math.prod(users.mean() for users in served) > CHANCE:
        return None

    def fits(case: Case, points: Array) -> Array:
        users = _served(case, points, accuracy)
        return np.asarray(users[..., 0] & ~users.all(-1))

    finding = "right for the first user only: it is always served, and the others often are not"
    fix = "Look for the first user's symbol, channel or index used for every user, or for a loop that ends early."
    return Diagnosis(("first-user-only",), finding, fix, _ids(fitting), fits)


def _near(case: Case, points: Array) -> Array:
    assert isinstance(case.problem, Problem)
    return distance(case.problem, points, case.point) <= NEAR


def _stopped_early(failed: Sequence[Result], accuracy: Accuracy) -> Diagnosis | None:
    near = [result for result in failed if _near(result.case, _parts(result)[1])]
    if len(near) < 3 or 2 * len(near) <= len(failed):
        return None
    sample = evenly(near, SAMPLE // 2)
    if 2 * sum(map(functools.partial(_unconverged, accuracy=accuracy), sample)) <= len(sample):
        return None
    typical = np.median([distance(*_parts(result), result.case.point) for result in near])
    finding = (
        f"the answers are near the optimum, typically {100 * typical:.2g}% of its norm away, but are not optimal "
        "for other targets or limits either, as when an iteration is stopped too early"
    )
    fix = "Allow more iterations or tighten the stopping rule. If an approximation is meant, allow it a gap in dB."
    return Diagnosis(("stopped-early",), finding, fix, _ids(near), _near)


def _unconverged(result: Result, accuracy: Accuracy) -> bool:
    """False for noise on top of the optimum, and for the exact answer to slightly different targets or limits."""
    problem, point = _parts(result)
    link, design = problem.link, {"x" if problem.symbol_level else "beamformers": point}
    if "errors" in problem.arguments and not problem.symbol_level:
        return False  # robust beamformers are optimal for no nominal targets, so nothing can be told
    # An optimum is a combination of the conjugated channels, as is an iterate that starts from one. Noise is not.
    channels = np.hstack([link.H, radar_channel(link)]).conj()
    outside = np.linalg.norm(point - channels @ np.linalg.lstsq(channels, point)[0]) / np.linalg.norm(point)
    if result.outcome == "violated" and outside > 0.1 * distance(problem, point, result.case.point):
        return False
    reached = _reached(problem, point)
    if reached.min() <= 0:
        return True
    given = {"sinr": problem.sinr * reached**2}
    given |= {"inr": achieved_inr(link, **design)} if minds_the_radar(problem) else {}
    try:
        if isinstance(problem, CIProblem):
            achieved = solved(CIPowerMin(link, problem.symbols, order=problem.order, **given))
        else:
            achieved = solved(SDRPowerMin(link, **given))
    except InputError:
        return False
    if achieved is None or achieved.point is None:
        return False
    return bool(distance(problem, point, achieved.point) > 0.1 * distance(problem, point, result.case.point))
