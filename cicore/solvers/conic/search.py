"""For each objective, first tries for all the members together, and a patient search for any that they leave."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from cicore.arrays import Array
from cicore.reference.cap import cap
from cicore.reference.check import INFEASIBLE, OPTIMAL, bound_from, judge
from cicore.reference.program import StandardForm, Weights
from cicore.reference.tolerances import BEATEN
from cicore.solvers import ties
from cicore.solvers.conic import ladder
from cicore.solvers.conic.basis import is_sparse
from cicore.solvers.conic.guess import Guess, first_guess
from cicore.solvers.conic.record import AMPLE, Record
from cicore.solvers.easing import eased, frugal
from cicore.solvers.proposal import Found


class Tried(NamedTuple):
    """What a first try found for all the members, and which of them it settles."""

    found: Found
    settled: Array


FirstTry: TypeAlias = Callable[[StandardForm, float], Tried]


class Strategy(NamedTuple):
    together: tuple[FirstTry, ...]
    alone: Callable[[StandardForm, float], Record]


def _settles(program: StandardForm, found: Found, tol: float) -> tuple[Array, Array]:
    """Which members are amply optimal, and which are infeasible."""
    verdict = judge(program, found.X, found.multipliers, AMPLE * tol)
    return (verdict.status == OPTIMAL) & (verdict.gap >= BEATEN), verdict.status == INFEASIBLE


def _on_the_first_rung(program: StandardForm, guess: Guess, tol: float) -> Found:
    rung = ladder.LADDER[0]
    posing = rung.posing._replace(sparse=is_sparse(program))
    return ladder.solved(program, guess, rung._replace(posing=posing), tol)


def _once(program: StandardForm, tol: float) -> Tried:
    found = _on_the_first_rung(program, first_guess(program), tol)
    optimal, infeasible = _settles(program, found, tol)
    return Tried(found, optimal | infeasible)


def _silence_is_feasible(record: Record) -> bool:
    return record.measured(record.silence()).violation <= record.tol


def least_power(program: StandardForm, tol: float, enough: float | None = None) -> Record:
    """It stops early once the power is known to be above `enough`."""
    record = ladder.begun(program, tol)
    if _silence_is_feasible(record):  # symbols at the origin need no signal
        record.add_point(record.silence())
    ladder.climb(record, first_guess(program), enough)
    return record


def greatest_t(program: StandardForm, tol: float) -> Record:
    """It stops early once t is known to be 0 within tolerance, if silence attains that."""
    record = ladder.begun(program, tol)
    negligible = AMPLE * tol * program.over_frame(np.mean, program.floor).item()
    ladder.climb(record, first_guess(program), negligible if _silence_is_feasible(record) else None)
    if not record.within(AMPLE):
        record.add_point(record.silence())
    return record


def _with_no_error(program: StandardForm) -> StandardForm:
    """The least power at which every Ax + b of the objective is 0. What the floor would hide counts as 0."""
    assert program.terms is not None
    unit = np.sqrt(program.floor)[..., None] + np.zeros(program.terms.shape[0])
    return frugal(program, replace(program.terms, delta=0.0, unit=unit))


def _afforded(program: StandardForm, tol: float) -> Tried:
    """Settle the members that can afford an objective of 0. That is rare unless its A has fewer rows than N."""
    assert program.terms is not None
    if math.prod(program.terms.shape) >= program.N or np.any(program.terms.delta):
        nothing = np.zeros((*program.batch, program.N, program.columns), complex)
        return Tried(Found(nothing, {}, np.zeros(program.batch[0], int)), np.zeros(program.batch[0], bool))
    found, has_least_power = _once(_with_no_error(program), tol)
    found = found._replace(multipliers={})  # a bound of 0 needs none
    optimal, _ = _settles(program, found, tol)
    return Tried(found, has_least_power & optimal)


def _traded(program: StandardForm, tol: float) -> Tried:
    """Settle the members with only one minimiser, and those that are infeasible."""
    assert program.terms is not None
    guess = first_guess(program)
    found = _on_the_first_rung(program, guess, tol)
    optimal, _ = _settles(program, found, tol)
    settled = optimal & ~ties.possible(program, found.X, tol).ravel()
    if settled.all():
        return Tried(found, settled)

    # A budget that is short by less than the tolerance is left to the search.
    lenient = eased(program, tol, guess.length, guess.root)
    short = bound_from(lenient, ladder.without_terms(program, found.multipliers)).infeasible.ravel()
    lam, u, _ = found.multipliers.get(program.terms.name, Weights())
    kept = ~short.reshape(-1, *[1] * len(program.batch))
    found.multipliers[program.terms.name] = Weights(lam * kept, u * kept[..., None, None])
    found.X[short] = np.nan
    return Tried(found, settled | short)


class Steps(NamedTuple):
    """The three solves of `least_squares`. The first two may stop once their power passes the number given."""

    least_power: Callable[[float], Record]
    least_power_with_no_error: Callable[[float], Record]
    trade_off: Callable[[Record, Guess], None]


def least_squares(program: StandardForm, tol: float, steps: Steps | None = None) -> Record:
    """The least power, then the least at which the objective is 0, then what lies between. `sdr` has its own steps."""
    assert program.terms is not None
    steps = steps or Steps(
        lambda enough: least_power(frugal(program), tol, enough),
        lambda enough: least_power(_with_no_error(program), tol, enough),
        ladder.climb,
    )
    record, budget = ladder.begun(program, tol), cap(program).item() ** 2
    beyond_the_budget = budget * (1 + 2 * tol)

    cheapest = steps.least_power(beyond_the_budget)
    record.iterations = cheapest.iterations
    evidence = ladder.without_terms(program, cheapest.found().multipliers)
    record.add_multipliers(evidence)
    if cheapest.best is None:
        record.add_polished(evidence)  # the cap may be far above the ceiling at which that search stopped
        return record

    start = record.measured(cheapest.best.X)
    if start.value > 0 and (record.ray is None or start.violation <= tol):
        exact = steps.least_power_with_no_error(beyond_the_budget)
        record.iterations += exact.iterations
        if exact.best is not None and exact.best.power <= budget * (1 + AMPLE * tol):
            record.add_point(exact.best.X)
        if record.ray is not None:  # the budget is the least power, within tolerance, and this is its only point
            record.add_point(start.X)
            record.multipliers, record.bound, record.highest = {}, 0.0, start.value
        length = first_guess(program).length
        if start.power > 0:  # a target may draw x further out than the constraints do
            length = np.maximum(math.sqrt(start.power), length if program.terms.b.any() else 0 * length)
        steps.trade_off(record, Guess(length, np.full_like(length, math.sqrt(start.value))))
    if not record.within(1.0):
        record.add_point(start.X)
    return record


SEARCHES = {
    "power": Strategy((_once,), least_power),
    "squares": Strategy((_afforded, _traded), least_squares),
    "t": Strategy((_once,), greatest_t),
}
