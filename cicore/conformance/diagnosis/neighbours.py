"""The neighbouring problem for which wrong answers are right.

A neighbour differs in its form (strict phase, a shared budget, other orders, no F, another objective), in its levels
(target, noise, limits), or in both. The levels are read off the answers. It is named only once the answers pass it.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cicore.arrays import Array, Shape
from cicore.conformance.diagnosis.evidence import NEAR, STRAYS, antenna_power, nearly_all, reached, some_of
from cicore.conformance.diagnosis.findings import Changes, Neighbour
from cicore.conformance.diagnosis.misreadings import relink
from cicore.conformance.diagnosis.nearness import passing
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.grades import grade
from cicore.conformance.grading.points import answer_axes
from cicore.conformance.grading.references import solved_batch
from cicore.errors import InputError
from cicore.exchange.cases import maximised
from cicore.exchange.results import measured
from cicore.model.metrics import achieved_inr
from cicore.model.problems import PROBLEMS, CIProblem, Problem

_DIFFERENCES = {
    "problem": "another objective",
    "strict": "symbols that stay on their own rays",
    "block": "a budget that a frame shares",
    "regions": "symbols that may lie anywhere in their regions",
    "order": "other PSK orders",
    "subject_to": "a problem without the added constraints",
    "F": "no interference from the radar",
    "sinr": "another SINR target",
    "user_noise": "another noise",
    "radar_power": "another radar power",
    "budget": "another budget",
    "inr": "another INR limit",
    "peak": "another peak limit",
}
_OPPOSITES = {
    "strict": "symbols that may leave their rays",
    "block": "a budget for each vector",
    "regions": "a problem without the regions",
}
FORMS = frozenset({"problem", "strict", "block", "regions", "order", "subject_to"})
"""The differences that no slip in a formula makes."""
CLOSER = 100
"""Answers that miss a neighbour too still point to it, if they miss it by this many times less."""
TRIAL = 4
"""A candidate is solved on so many members before it is solved on all."""
WHOLE = 1000
"""A batch of up to this many members is searched whole."""
SAMPLED = 64
"""A larger one is searched on this many, and what is found is then tried on all."""

_LINK = ("F", "user_noise", "radar_power")


def described(changes: Changes) -> str:
    names = _DIFFERENCES | ({"problem": "the least squared error"} if changes.get("problem") == "CIMseMin" else {})
    words = ((_OPPOSITES if value is False else names).get(name) for name, value in changes.items())
    return " and ".join(filter(None, words))


def applied(problem: Problem, changes: Changes) -> Problem:
    """The problem with those changes that concern it."""
    kind: Any = PROBLEMS[changes.get("problem", type(problem).__name__)]
    given = relink(problem, **{name: changes[name] for name in _LINK if name in changes}).arguments | changes
    if given.get("regions") is False and "regions" in kind.fields:
        given.pop("sinr", None)
    return kind(**{name: value for name, value in given.items() if name in ("link", *kind.fields)})  # type: ignore[no-any-return]


def neighbours(problem: Problem, points: Array, misses: Array, accuracy: Accuracy) -> list[Neighbour]:
    """The simplest neighbour that the answers pass, and any that comes to the same, as a target and a noise can.

    `misses` is the tolerance that each answer needs as it stands.
    """
    tol = accuracy.tol(problem)
    wrong = misses[(misses > tol) & np.isfinite(points).all(answer_axes(problem))]
    if not wrong.size:
        return []
    loosest = max(tol, min(NEAR, float(np.median(wrong)) / CLOSER))
    if misses.size <= WHOLE:
        return _search(problem, points, accuracy, loosest, wrong.size // STRAYS)
    sample = _sample(misses.shape)
    found = []
    for one in neighbours(problem[sample], points[sample], misses[sample], accuracy):
        changes = {name: value for name, value in one.changes.items() if name != "tolerance"}
        found.append(_tried(problem, changes, points, accuracy, loosest if "tolerance" in one.changes else tol))
    return [one for one in found if one is not None and one.failed <= wrong.size // STRAYS]


def _sample(batch: Shape) -> tuple[Array, ...]:
    """An index of some members. It keeps a last axis whole if that is short, since it may be a frame."""
    kept = batch[-1] if batch[-1] <= WHOLE else None
    return tuple(some_of(np.ones(batch[:-1] if kept else batch, bool), max(SAMPLED // (kept or 1), 1)).T)


def _search(problem: Problem, points: Array, accuracy: Accuracy, loosest: float, strays: int) -> list[Neighbour]:
    rough: list[Neighbour] = []
    for form, fitted in _forms(problem, points):
        exact: dict[frozenset[str], Neighbour] = {}
        for changes in _levels(problem, form, points) if fitted else [form]:
            if frozenset(changes) in exact or (exact and len(changes) > len(next(iter(exact)))):
                continue
            found = _tried(problem, changes, points, accuracy, accuracy.tol(problem) if rough else loosest)
            if found is None or found.failed > strays:
                continue
            if "tolerance" in found.changes:
                rough.append(found)
            else:
                exact[frozenset(changes)] = found
        if exact:
            return list(exact.values())
    return rough


def other_form(answered: Sequence[tuple[Problem, Array]], accuracy: Accuracy) -> Changes | None:
    """The switch under which nearly all of these answers pass, each being to a problem of its own."""
    for name in _OPPOSITES:
        if all(name in problem.fields for problem, _ in answered) and (
            name == "strict" or name in answered[0][0].arguments
        ):
            changes, spare = {name: name not in answered[0][0].arguments}, len(answered) // STRAYS
            trials = (_tried(problem, changes, points, accuracy, accuracy.tol(problem)) for problem, points in answered)
            if next(itertools.islice((True for one in trials if not one or one.failed), spare, None), None) is None:
                return changes
    return None


def _tried(problem: Problem, changes: Changes, points: Array, accuracy: Accuracy, loosest: float) -> Neighbour | None:
    """How the answers fare. The cheap tests come first, and rule out nearly every candidate."""
    try:
        other = applied(problem, changes)
        points = points.reshape(other.batch_shape + other.answer_shape)
        given = np.asarray(np.isfinite(points).all(answer_axes(other)))
        if not nearly_all(measured(other, points, loosest).feasible[given]):
            return None
        if given.size > 2 * TRIAL:
            few = tuple(some_of(given, TRIAL).T)
            if np.count_nonzero(grade(solved_batch(other[few]), points[few], accuracy).miss > loosest) > 1:
                return None
        case = solved_batch(other)
    except InputError:
        return None
    misses = grade(case, points, accuracy).miss
    passed = misses <= loosest
    if (worst := misses[passed].max(initial=0.0)) > accuracy.tol(problem):
        changes = changes | {"tolerance": passing(worst)}
    failed = ~passed & (given | ~np.asarray(case.infeasible))
    # In the problem's own members, since a frame counts as one answer or as many.
    share = math.prod(problem.batch_shape) / passed.size
    return Neighbour(changes, int(passed.sum() * share), math.ceil(failed.sum() * share))


def _forms(problem: Problem, points: Array) -> Iterator[tuple[Changes, bool]]:
    """The forms to try, the nearest first, and whether levels may be fitted to them.

    Any answers of least power are optimal for the frame's budget that they happen to use, so that is fitted last.
    """
    framed = problem.symbol_level and points.ndim > 1
    switches, aims = list(_switches(problem)), list(_other_aims(problem, framed=framed))
    shared: list[Changes] = [{"block": not problem.block}] if "block" in problem.fields and framed else []
    yield from ((form, False) for form in shared)
    yield from ((form, True) for form in ({}, *switches, *aims, *shared))
    yield from ((one | other, True) for one, other in itertools.product(switches, shared + aims))


def _switches(problem: Problem) -> Iterator[Changes]:
    """The forms with the same objective that differ in one thing."""
    if isinstance(problem, CIProblem) and "order" in problem.arguments:
        yield from ({"order": order} for order in _orders(problem))
        if "strict" in problem.fields:
            yield {"strict": not problem.strict}
    if "regions" in problem.fields:
        yield {"regions": not problem.settings.regions} | (_any_target(problem) if "sinr" in problem.fields else {})
    if problem.link.F is not None:
        yield {"F": None}
    if problem.subject_to:
        yield {"subject_to": ()}


def _other_aims(problem: Problem, *, framed: bool) -> Iterator[Changes]:
    """The other objectives that need no further data."""
    if {"errors", "target"} & set(problem.fields):
        return
    scheme, name = "CI" if problem.symbol_level else "SDR", type(problem).__name__
    if name != f"{scheme}PowerMin":
        yield {"problem": f"{scheme}PowerMin"} | _any_target(problem)
    if name != f"{scheme}SinrMax":
        yield {"problem": f"{scheme}SinrMax"}
        if framed:
            yield {"problem": "CISinrMax", "block": True}
    if problem.symbol_level and name != "CIMseMin":
        yield {"problem": "CIMseMin"}
        yield {"problem": "CIMseMin", "regions": False}


def _any_target(problem: Problem) -> Changes:
    """If the problem has no target, a form that needs one starts from any. It is then fitted."""
    return {} if "sinr" in problem.arguments else {"sinr": 1.0}


def _orders(problem: CIProblem) -> list[Any]:
    """The least PSK order that holds all the symbols, and the least that holds each user's, if they are news."""
    symbols = problem.symbols.reshape(-1, problem.link.K)
    judged = np.broadcast_to(problem.arguments["order"], problem.link.K)

    def least(sent: Array, order: int) -> int:
        return next((n for n in range(2, order) if np.allclose((sent / sent[0]) ** n, 1)), order)

    each = [least(sent, int(order)) for sent, order in zip(symbols.T, judged, strict=True)]
    found = [least(symbols.ravel(), int(judged.max())), *[each] * (len(set(each)) > 1)]
    return [order for order in found if (order != judged).any()]


def _levels(problem: Problem, form: Changes, points: Array) -> Iterator[Changes]:
    """The form as it stands, and then with the levels that the answers seem to have been made for."""
    kind = PROBLEMS[form.get("problem", type(problem).__name__)]
    limits = _limits(problem, kind, points, form.get("block", problem.arguments.get("block", False)))
    fixed = form | {"budget": limits.pop("budget")} if "problem" in form and "budget" in limits else form
    try:
        other = applied(problem, fixed)
    except InputError:
        return
    targets = list(_targets(other, points)) if "sinr" in other.arguments and not maximised(other) else []
    for more in (more for count in range(len(limits) + 1) for more in itertools.combinations(limits, count)):
        for target in ({}, *targets):
            if changes := fixed | target | {name: limits[name] for name in more}:
                yield changes


def _targets(problem: Problem, points: Array) -> Iterator[Changes]:
    """An optimum leaves some user just served, so the least that the answers reach is what they aimed at."""
    link, K = problem.link, problem.link.K
    sinr = reached(problem, points)
    noise = sinr / problem.sinr * link.effective_noise  # the most that each user could bear
    interference = link.effective_noise - link.user_noise
    fits = {"sinr": (sinr, problem.sinr), "user_noise": (noise - interference, link.user_noise)}
    if np.all(interference > 0):
        power = link.radar_power[..., None]
        fits["radar_power"] = ((noise - link.user_noise) / interference * power, power)
    for name, (fit, now) in fits.items():
        rows = fit.reshape(-1, K)
        if not len(rows := rows[np.isfinite(points).all(-1 if problem.symbol_level else (-2, -1)).ravel()]):
            continue
        values = [np.quantile(rows.min(-1), 0.25, method="lower")]
        if len(rows) >= 3 and name != "radar_power":  # fewer answers would fit K numbers by chance
            values.append(np.quantile(rows, 0.25, axis=0, method="lower"))
        tried = [now]
        for value, slack in itertools.product(values, (3e-3, 2e-5)):
            if np.all((value > 0) & np.isfinite(value)) and (name != "radar_power" or value > 1e-3 * now.min()):
                value = np.vectorize(_tidy)(value, slack)
                if not any(np.all(value == earlier) for earlier in tried):
                    tried.append(value)
                    yield {name: value.tolist()}


def _limits(problem: Problem, kind: type[Problem], points: Array, block: bool) -> Changes:
    """The limits that the answers press against: several reach the same most, and it is not the problem's own."""
    design = {"x" if problem.symbol_level else "beamformers": points}
    with np.errstate(all="ignore"):
        antennas = antenna_power(problem, points)
        used = {"budget": antennas.sum(-1).mean(-1) if block else antennas.sum(-1), "peak": antennas.max(-1)}
        used |= {"inr": achieved_inr(problem.link, **design).max(-1)} if problem.link.M else {}
    found = {}
    for name, values in used.items():
        values = np.asarray(values)[np.isfinite(values)]
        if name not in kind.fields or not values.size:
            continue
        if name == "inr" and values.max() < 1e-8:
            limit = 0.0
        elif values.max() > 0 and np.count_nonzero(values > values.max() * (1 - 1e-3)) >= min(2, values.size):
            limit = _tidy(values.max(), 5e-5)
        else:
            continue
        if not np.allclose(problem.arguments.get(name, math.inf), limit, rtol=1e-4, atol=0):
            found[name] = limit
    return found


def _tidy(value: float, slack: float) -> float:
    """The number of the fewest digits, linear or in decibels, that is within a share of the value."""
    for digits in range(1, 7):
        for tidy in (float(f"{value:.{digits}g}"), 10 ** (float(f"{10 * math.log10(value):.{digits}g}") / 10)):
            if abs(tidy / value - 1) <= slack:
                return tidy
    return float(value)


def in_decibels(value: Any, *, prefer: bool = False) -> list[float] | None:
    """A level's entries in decibels, if they are shorter so, or with `prefer`, if they are short at all."""
    values = np.ravel(value)
    if not np.all(values > 0):
        return None
    decibels = [round(10 * math.log10(one), 9) + 0.0 for one in values]
    exact = all(float(f"{one:.9g}") == one for one in values)
    return decibels if all(float(f"{db:.6g}") == db for db in decibels) and (prefer or not exact) else None
