"""Patterns in wrong answers that need no named mistake. Each says what is seen, and only suggests a cause."""

import functools
import itertools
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
from cicore.exchange.cases import Answer, Case, maximised
from cicore.model.metrics import achieved_inr, achieved_sinr, radar_channel, received
from cicore.model.problems import CIPowerMin, CIProblem, Problem, SDRPowerMin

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
    points = [result for result in failed if result.answer.point is not None and result.outcome != "wrong-value"]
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
    if not np.ptp(scales) <= 2 * SAME_DB or abs(scales.mean()) <= SAME_DB:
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

    def fits(case: Case, answers: Answer) -> Array:
        off = np.abs(_scale_db(case, np.asarray(answers.point), accuracy) - median)
        return np.asarray(off <= (SAME_DB if constant else math.inf))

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
    return Diagnosis(("some-orders",), finding, fix, _ids(failed), lambda case, answers: np.asarray(True))


def _targets(case: Case) -> Array:
    """The users' SINR targets. Where the SINR is maximised, they are those that the optimum reaches."""
    assert isinstance(case.problem, Problem)
    return np.asarray(case.problem.sinr * (np.asarray(case.value)[..., None] if maximised(case.problem) else 1.0))


def _reached(case: Case, points: Array) -> Array:
    """Each user's amplitude as a share of its threshold, on the nominal channel."""
    problem = case.problem
    assert isinstance(problem, Problem)
    if isinstance(problem, CIProblem):
        threshold = np.sqrt(_targets(case) * problem.link.effective_noise)
        return problem._regions.largest_scale(received(problem.link, points), threshold)
    return np.asarray(np.sqrt(achieved_sinr(problem.link, points) / problem.sinr))


def _served(case: Case, points: Array, accuracy: Accuracy) -> Array:
    problem = case.problem
    assert isinstance(problem, Problem)
    with np.errstate(all="ignore"):
        if not isinstance(problem, CIProblem):
            return _reached(case, points) >= 1 - accuracy.tol(problem)
        threshold = np.sqrt(_targets(case) * problem.link.effective_noise)
        margins = problem._regions.margins(received(problem.link, points), threshold)
        return np.asarray(margins.min(-1) >= -accuracy.tol(problem))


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

    def fits(case: Case, answers: Answer) -> Array:
        users = _served(case, np.asarray(answers.point), accuracy)
        return np.asarray(users[..., 0] & ~users.all(-1))

    finding = "right for the first user only: it is always served, and the others often are not"
    fix = "Look for the first user's symbol, channel or index used for every user, or for a loop that ends early."
    return Diagnosis(("first-user-only",), finding, fix, _ids(fitting), fits)


def _near(case: Case, answers: Answer) -> Array:
    assert isinstance(case.problem, Problem)
    return distance(case.problem, np.asarray(answers.point), case.point) <= NEAR


def _stopped_early(failed: Sequence[Result], accuracy: Accuracy) -> Diagnosis | None:
    near = [result for result in failed if _near(result.case, result.answer)]
    if len(near) < 3 or 2 * len(near) <= len(failed) or _on_another_edge(near) or _might_be_noise(near):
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


def _channels(problem: Problem) -> Array:
    return np.hstack([problem.link.H, *[radar_channel(problem.link)] * minds_the_radar(problem)]).conj()


def _might_be_noise(results: Sequence[Result]) -> bool:
    """Where the channels span every direction, noise shows only in that it errs to both sides.

    An iteration that has not yet reached the constraints falls short of the optimum's power.
    """
    blind = [r for r in results if r.outcome == "violated" and np.diff(_channels(_parts(r)[0]).shape) >= 0]
    louder = sum(_norm(*_parts(result)) > _norm(_parts(result)[0], result.case.point) for result in blind)
    return bool(2 * len(blind) > len(results) and 4 * louder >= len(blind))


def _on_another_edge(results: Sequence[Result]) -> bool:
    """Whether one order's symbols line up off their sector's edge, as exact answers for another sector do."""
    heard: dict[int, list[complex]] = {}
    for problem, point in map(_parts, results):
        if order := getattr(problem, "order", None):
            z = received(problem.link, point) / problem.symbols / np.sqrt(problem.sinr * problem.link.effective_noise)
            heard.setdefault(order, []).extend(complex(one.real, abs(one.imag)) for one in z if abs(one.imag) > 1e-3)
    for order, points in heard.items():
        for a, b in itertools.combinations(evenly(points, 8), 2):
            slant = np.angle(b - a)
            aligned = np.abs(((np.array(points) - a) * np.exp(-1j * slant)).imag) < 1e-4
            if aligned.sum() >= max(4, len(points) / 2) and abs(math.sin(slant - math.pi / order)) > 1e-3:
                return True
    return False


def _unconverged(result: Result, accuracy: Accuracy) -> bool:
    """False for noise on top of the optimum, and for the exact answer to slightly different targets or limits."""
    problem, point = _parts(result)
    link, design = problem.link, {"x" if problem.symbol_level else "beamformers": point}
    if "errors" in problem.arguments and not problem.symbol_level:
        return False  # robust beamformers are optimal for no nominal targets, so nothing can be told
    # An optimum is a combination of the conjugated channels, as is an iterate that starts from one. Noise is not.
    # A peak limit adds a channel for each antenna, so then an infeasible answer cannot be told from noise.
    channels = _channels(problem)
    outside = np.linalg.norm(point - channels @ np.linalg.lstsq(channels, point)[0]) / np.linalg.norm(point)
    if result.outcome == "violated" and outside > 0.1 * distance(problem, point, result.case.point):
        return False
    reached = _reached(result.case, point)
    if reached.min() <= 0:
        return True
    given = {"sinr": _targets(result.case) * reached**2}
    given |= {"inr": achieved_inr(link, **design)} if minds_the_radar(problem) else {}
    try:
        if isinstance(problem, CIProblem):
            given |= {"peak": np.abs(point) ** 2} if "peak" in problem.arguments else {}
            achieved = solved(
                CIPowerMin(link, problem.symbols, order=problem.order, constellation=problem.constellation, **given)
            )
        else:
            achieved = solved(SDRPowerMin(link, **given))
    except InputError:
        return False
    if achieved is None or achieved.point is None:
        return False
    return bool(distance(problem, point, achieved.point) > 0.1 * distance(problem, point, result.case.point))
