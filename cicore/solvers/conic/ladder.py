"""The one loop of retries for a single program: pose it in another way until the checker is content.

Each rung has a case in `verification/solvers/test_conic_ladder.py` that is not settled without it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.reference import frames
from cicore.reference.arithmetic import squared_norm
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.solvers import beams, ties
from cicore.solvers.conic.guess import Guess
from cicore.solvers.conic.posing import Posing, attempt
from cicore.solvers.conic.record import AMPLE, Record
from cicore.solvers.easing import eased
from cicore.solvers.polish import refitted
from cicore.solvers.proposal import Found
from cicore.solvers.rows import NEARLY_NULL, NULL, is_null, lengths

USUAL, FINEST = 1e-10, 1e-12
"""Clarabel's accuracy. It nearly always reaches the first, and asking for more than the second gains nothing."""


class Rung(NamedTuple):
    aim: float
    """It is tried unless the error is already below this share of `tol`."""
    posing: Posing
    easing: float = 0.0
    """A share of `tol`. It gives an inside to a feasible set that has none. The bound is still the true program's."""


GOOD, PASSING = 0.1, 0.99
"""Aims for the later rungs, which cost more and gain less. The last leaves the checker's own rounding a little room."""

LADDER = (
    Rung(AMPLE, Posing(USUAL)),
    # The answer is far longer than the first guess, or a user hears far more than it needs.
    Rung(AMPLE, Posing(FINEST, "heard")),
    # A strong user must hear little, by cancellation.
    Rung(GOOD, Posing(FINEST, "channel")),
    # The feasible set has no inside. The optimum then moves as the root of the easing, so that must be slight.
    Rung(PASSING, Posing(FINEST, "heard"), easing=0.005),
    # It is empty, but by less than the tolerance.
    Rung(PASSING, Posing(FINEST, "target", equilibrate=True), easing=0.5),
)

MOST_REPEATS = 5
"""How often a rung may be repeated because the guess at the answer's size was far off."""

FAR_LONGER = 30.0
"""An answer this many times longer than its guess was near `HEADROOM`, and may have been held back by it."""

SHRINKING = 1e-4
"""The factor on a guess that is far too long. `MOST_REPEATS` such steps cover all that double precision can tell."""

LEAST_FALL = 1e-6
"""The guess at the objective's root falls by no more than this factor at a step, since the optimum may be 0."""

TIE_EASING = 1e-3
"""The share of `tol` by which constraints are eased to break a tie."""

TIE_POSINGS = (Posing(1e-11), Posing(1e-11, "heard"))
"""For the second program. It must be more accurate than its easing."""


def begun(program: StandardForm, tol: float) -> Record:
    """A record that has been offered each group's neediest constraint, which may be beyond any power by itself."""
    record = Record(program, tol)
    for multipliers in neediest(program):
        record.add_multipliers(multipliers)
    return record


def neediest(program: StandardForm) -> Iterator[Multipliers]:
    """For each group, multipliers that weigh only the constraint that needs the longest x."""
    for group in frames.for_each_symbol(program):
        lack = group.lack + group.e + np.zeros((*program.batch, 1))
        need = np.where(lack > 0, lack / group.reach, 0.0)
        if not need.any():
            continue
        chosen = (np.arange(need.size) == need.argmax()).reshape(need.shape)
        lam = chosen / lack.max()
        along_b = beams.offset(group).conj() / lengths(group.b)[..., None, None]
        from_above = group.equality & (group.d > 0)
        yield {group.name: Weights(np.where(from_above, -lam, lam), lam[..., None, None] * along_b)}


def without_terms(program: StandardForm, multipliers: Multipliers) -> Multipliers:
    """The multipliers of the constraints alone, which may show that the cap is too small."""
    return {group.name: multipliers[group.name] for group in program.constraints if group.name in multipliers}


def solved(program: StandardForm, guess: Guess, rung: Rung, tol: float) -> Found:
    """One solve on a rung. The multipliers are completed with those of the constraints that were projected out."""
    found = attempt(eased(program, rung.easing * tol, guess.length, guess.root), guess, rung.posing)
    return found._replace(multipliers=refitted(program, found.multipliers, guess.length, NULL))


def climb(record: Record, guess: Guess, enough: float | None = None) -> None:
    """Go up the ladder until the program is settled, or until its bound passes `enough`."""
    shortest, repeats = guess.length, 0
    for rung in LADDER:
        while True:
            if record.within(rung.aim) or _is_decided(record, enough):
                return
            _offer(record, solved(record.program, guess, rung, record.tol), guess)
            before, guess = guess, _next_guess(record, guess, rung, shortest)
            shortest = np.minimum(shortest, guess.length) if record.nearest is None else shortest
            too_long = record.nearest is None and guess.length < before.length and not rung.easing
            too_short = guess.length > FAR_LONGER * before.length and not rung.easing
            if not (too_long or too_short) or repeats == MOST_REPEATS:
                break
            repeats += 1


def _is_decided(record: Record, enough: float | None) -> bool:
    """A budget may fall short of the least power by less than the tolerance. That ray does not stop the search."""
    if enough is not None and record.program.sense * (record.bound - enough) > 0:
        return True
    return record.ray is not None and (record.program.terms is None or record.best is None)


def _offer(record: Record, found: Found, guess: Guess) -> None:
    """Give the record what a solve found, and each repair of it that may do better."""
    program, (X, multipliers, iterations) = record.program, found
    record.iterations += iterations[0]
    record.add_multipliers(multipliers)
    if any(is_null(group, guess.length, NEARLY_NULL).any() for group in program.constraints):
        record.add_multipliers(refitted(program, multipliers, guess.length, NEARLY_NULL))
    if program.terms is not None:
        record.add_multipliers(without_terms(program, multipliers))
        if np.isfinite(X).all() and ties.possible(program, X, record.tol).item():
            X = _least_power_minimiser(record, X, multipliers)
    record.add_point(X)
    if program.objective != "power" or record.best is None or record.beaten:
        record.add_polished(multipliers)


def _next_guess(record: Record, guess: Guess, rung: Rung, shortest: Array) -> Guess:
    """From the best point so far, or else from the bound."""
    program, near = record.program, record.nearest
    if near is not None and near.power > 0:
        root = np.maximum(math.sqrt(near.value), guess.root * LEAST_FALL)
        guess = Guess(np.full_like(shortest, math.sqrt(near.power)), root, near.X)
    elif program.objective == "power":
        # A large bound means either a large answer or a program that is only just infeasible.
        guess = guess._replace(length=np.maximum(shortest, math.sqrt(record.bound)))
    elif program.objective == "t" and _takes_a_limit_for_zero(program, guess):
        guess = Guess(guess.length * SHRINKING, guess.root * SHRINKING)
    if rung.easing and record.best is None and guess.length > shortest:
        # Only a huge point comes near to a program that is just infeasible, but its eased form has small ones.
        guess = Guess(shortest, guess.root)
    return guess._replace(root=guess.length) if program.objective == "power" else guess


def _takes_a_limit_for_zero(program: StandardForm, guess: Guess) -> bool:
    """That may come of a budget which is far more than can be spent."""
    return any((is_null(group, guess.length, NULL) & (group.d > 0)).any() for group in program.constraints)


def _least_power_minimiser(record: Record, X: Array, multipliers: Multipliers) -> Array:
    length = np.sqrt(record.program.over_frame(np.mean, squared_norm(X, 2)))

    def solve(posing: Posing, second: StandardForm, held: list[Constraints]) -> Array:
        posed = replace(second, constraints=(*second.constraints, *held))
        found = attempt(posed, Guess(length, length, X), posing, anchor=X)
        record.iterations += found.iterations[0]
        return found.X

    for posing in TIE_POSINGS:
        easing = TIE_EASING * record.tol
        least, is_solved = ties.broken(record.program, X, multipliers, record.tol, easing, partial(solve, posing))
        if is_solved.item():
            return least
    return X
