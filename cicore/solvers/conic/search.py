"""For each objective, first tries for all the members together, and a patient search for any that they leave."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.reference.arithmetic import norm, rms, squared_norm
from cicore.reference.cap import cap, least_gain
from cicore.reference.check import INFEASIBLE, OPTIMAL, judge
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.reference.sizes import gap_unit, needs
from cicore.reference.tolerances import BEATEN
from cicore.solvers import beams
from cicore.solvers.conic.record import Record
from cicore.solvers.conic.scaling import NULL, Guess, Posing, attempt, is_sparse, unit_at
from cicore.solvers.polish import lengths, nearly_null, refitted
from cicore.solvers.proposal import Found


class Rung(NamedTuple):
    aim: float
    """It is tried unless the error is already below this share of `tol`."""
    posing: Posing
    easing: float = 0.0
    """A share of `tol`. It gives an inside to a feasible set that has none; the bound is still the true program's."""


LADDER = (
    Rung(0.01, Posing()),
    Rung(0.01, Posing(1e-12, "heard")),
    Rung(0.1, Posing(1e-12, "channel")),
    Rung(0.1, Posing(1e-12, "heard", equilibrate=True)),
    Rung(0.99, Posing(1e-12, "heard", rank=1e-15)),
    Rung(0.99, Posing(1e-12, "heard"), 0.005),
    Rung(0.99, Posing(1e-12, "heard"), 0.05),
    Rung(0.99, Posing(1e-12, "heard"), 0.5),
    Rung(0.99, Posing(1e-12, "target", equilibrate=True), 0.5),
    Rung(0.99, Posing(1e-12, "channel"), 0.9),
    Rung(0.99, Posing(1e-12, "heard"), 0.9),
)

RESCALINGS = 5
"""How often a rung may be repeated because the guess at the answer's size was far off."""

NEARLY_NULL = 1e-5
"""A constraint that allows less than this share of ‖A‖‖x‖ magnifies the solver's error in its multiplier."""


def first_guess(program: StandardForm) -> Guess:
    """Each constraint takes what it would alone. Where t is maximised, all the power is spent."""

    def spent(groups: Iterable[Constraints]) -> Array:
        total = sum((squared_norm(needs(group)) for group in groups), np.zeros(()))
        return np.sqrt(program.over_frame(np.mean, np.maximum(total, np.nan_to_num(program.scale, posinf=0.0))))

    if program.objective == "t":
        at_one = [replace(group, d=-group.e) for group in program.constraints if np.any(group.e) or group.stretched]
        length = _nonzero(cap(program))
        return Guess(length, length / _nonzero(spent(at_one)))
    length = spent(program.constraints)
    if (terms := program.terms) is None:
        return Guess(_nonzero(length), _nonzero(length))
    gain = 1.0 if terms.A is None else norm(terms.A, 3) / math.sqrt(program.N)
    gain, far = (
        program.over_frame(rms, gain + norm(np.atleast_1d(terms.delta))),
        program.over_frame(rms, norm(terms.b, 2)),
    )
    length = _nonzero(np.fmax(length, np.minimum(far / _nonzero(gain), cap(program))))
    return Guess(length, _nonzero(np.maximum(length * gain, far)))


def _nonzero(values: Array) -> Array:
    return np.where(values > 0, values, 1.0)


def eased(program: StandardForm, share: float, guess: Guess) -> StandardForm:
    """The program with each inequality loosened by this violation."""

    def ease(group: Constraints) -> Constraints:
        if group.own and group.c is not None:
            return replace(group, c=group.c / (1 - share))
        unit = unit_at(program, group, guess) * (0.5 if group.mean_power else 1.0)
        return replace(group, d=group.d + np.where(group.equality, 0.0, share * unit))

    return replace(program, constraints=tuple(map(ease, program.constraints))) if share else program


def neediest(program: StandardForm) -> Iterator[Multipliers]:
    """For each group, the multipliers of the one constraint that needs most. It may be beyond any power by itself."""
    for group in (group for group in program.constraints if group.shape[0] and not group.mean_power):
        lack = np.where(group.equality, np.abs(group.d), norm(group.b) - group.d) + group.e
        reach = (0.0 if group.c is None else norm(group.c)) + (
            min(group.shape[1], 1) if group.A is None else norm(group.A, 2)
        )
        need = np.where(lack > 0, lack / reach, np.zeros((*program.batch, 1)))
        if need.any():
            lam = (np.arange(need.size) == need.argmax()).reshape(need.shape) / lack.clip(0).max()
            u = (lam[..., None] * group.b.conj() / lengths(group.b)[..., None])[..., None]
            yield {
                group.name: Weights(
                    np.where(group.equality & (group.d > 0), -lam, lam), u * (beams.without_A(group) | (not group.own))
                )
            }


def _status(program: StandardForm, found: Found, tol: float) -> Array:
    verdict = judge(program, found.X, found.multipliers, tol * LADDER[0].aim)
    return np.asarray(verdict.status * ~(verdict.gap < BEATEN))


def _solved(program: StandardForm, guess: Guess) -> Found:
    found = attempt(program, guess, LADDER[0].posing._replace(sparse=is_sparse(program)))
    return found._replace(multipliers=refitted(program, found.multipliers, guess.norm, NULL))


def _once(program: StandardForm, tol: float) -> tuple[Found, Array]:
    """The first rung for every member, and which of them it settles."""
    found = _solved(program, first_guess(program))
    return found, _status(program, found, tol) >= OPTIMAL


def _climb(record: Record, guess: Guess, enough: float = math.inf) -> None:
    """Go up the ladder until the program is settled, or its bound passes `enough`.

    A budget may fall short of the least power by less than the tolerance. That ray does not stop the search.
    """
    program, tol, least = record.program, record.tol, guess.norm
    rungs, rescalings = list(LADDER), 0
    while rungs and record.error > tol * rungs[0].aim and not program.sense * (record.bound - enough) > 0:
        if record.ray is not None and (program.terms is None or record.best is None):
            break
        (_, posing, easing), before = (rung := rungs.pop(0)), guess
        X, multipliers, iterations = attempt(eased(program, easing * tol, guess), guess, posing)
        record.iterations += iterations[0]
        record.add_multipliers(multipliers := refitted(program, multipliers, guess.norm, NULL, posing.rank))
        if any(nearly_null(group, guess.norm, NEARLY_NULL).any() for group in program.constraints):
            record.add_multipliers(refitted(program, multipliers, guess.norm, NEARLY_NULL, posing.rank))
        if program.terms is not None:
            record.add_multipliers(_without_terms(program, multipliers))  # evidence that the budget is too small
            if np.isfinite(X).all() and not _unique(program, X, tol).item():
                X = _trimmed(record, X, multipliers)
        record.add_point(X)
        if program.objective != "power" or record.best is None or record.beaten:
            record.add_polished(multipliers)

        if (near := record.nearest) is not None and near.power:
            root = np.maximum(math.sqrt(near.value), guess.root * 1e-6)
            guess = Guess(np.full_like(least, math.sqrt(near.power)), root, near.X)
        elif program.objective == "power":
            # A large bound means either a large answer or a program that is only just infeasible.
            guess = guess._replace(norm=np.maximum(least, math.sqrt(record.bound)))
        elif program.objective == "t" and rescalings < RESCALINGS and _nulls_a_limit(program, guess):
            guess, least = Guess(guess.norm * 1e-4, guess.root * 1e-4), least * 1e-4
            rungs, rescalings = [rung, *rungs], rescalings + 1
        if easing and record.best is None and before.norm > least:
            # Only a huge point comes near to a program that is just infeasible, but its eased form has small ones.
            guess = Guess(least, guess.root)
        if program.objective == "power":
            guess = guess._replace(root=guess.norm)
        if guess.norm > 30 * before.norm and rescalings < RESCALINGS and not easing:
            rungs, rescalings = [rung, *rungs], rescalings + 1


def _nulls_a_limit(program: StandardForm, guess: Guess) -> bool:
    """Whether a limit above 0 is taken for 0. That may come of a budget which is far more than can be spent."""
    return any((nearly_null(group, guess.norm, NULL) & (group.d > 0)).any() for group in program.constraints)


def _begun(program: StandardForm, tol: float) -> Record:
    record = Record(program, tol)
    for multipliers in neediest(program):
        record.add_multipliers(multipliers)
    return record


def silence(program: StandardForm) -> Array:
    return np.zeros((*program.batch, program.N, program.columns), complex)


def least_power(program: StandardForm, tol: float, enough: float = math.inf) -> Record:
    """It stops early once the power is known to be above `enough`."""
    record = _begun(program, tol)
    if record.measured(silence(program)).violation <= tol:  # symbols at the origin need no signal
        record.add_point(silence(program))
    _climb(record, first_guess(program), enough)
    return record


def greatest_t(program: StandardForm, tol: float) -> Record:
    """It stops early once t is known to be 0 within tolerance, if silence attains that."""
    record = _begun(program, tol)
    negligible = tol / 100 * gap_unit(program, np.zeros(1)).item()
    _climb(
        record, first_guess(program), negligible if record.measured(silence(program)).violation <= tol else -math.inf
    )
    if record.error > tol / 100:
        record.add_point(silence(program))
    return record


def _without_terms(program: StandardForm, multipliers: Multipliers) -> Multipliers:
    return {group.name: multipliers[group.name] for group in program.constraints if group.name in multipliers}


def _frugal(program: StandardForm, *more: Constraints) -> StandardForm:
    """The least power under the same constraints and these, with no budget."""
    kept = (*(group for group in program.constraints if not group.mean_power), *more)
    return replace(program, objective="power", terms=None, floor=0.0, constraints=kept or program.constraints)


def _exact(program: StandardForm) -> StandardForm:
    """The least power at which every Ax + b of the objective is 0."""
    assert program.terms is not None
    unit = np.where(np.asarray(program.floor)[..., None] > 0, np.sqrt(program.floor)[..., None], 0.0)
    return _frugal(program, replace(program.terms, delta=0.0, unit=unit + np.zeros(program.terms.shape[0])))


def _unique(program: StandardForm, X: Array, tol: float) -> Array:
    """Whether a minimiser X is the only one, because the objective is strictly convex or all the power is spent."""
    assert program.terms is not None
    spent = program.over_frame(np.mean, squared_norm(X, 2)) > cap(program) ** 2 * (1 - tol / 10)
    eroded = program.over_frame(np.min, np.atleast_1d(program.terms.delta).any(-1)) > 0
    return np.asarray(spent | eroded | (least_gain(program) > 0))


def _afforded(program: StandardForm, tol: float) -> tuple[Found, Array]:
    """Settle the members that can afford an objective of 0."""
    assert program.terms is not None
    if math.prod(program.terms.shape) >= program.N or np.any(program.terms.delta):
        return Found(silence(program), {}, np.zeros(program.batch[0], int)), np.zeros(program.batch[0], bool)
    found, least = _once(_exact(program), tol)
    found = found._replace(multipliers={})
    return found, least & (_status(program, found, tol) == OPTIMAL)


def _traded(program: StandardForm, tol: float) -> tuple[Found, Array]:
    """Settle the members with only one minimiser, and those that are infeasible."""
    assert program.terms is not None
    found = _solved(program, first_guess(program))
    settled = (_status(program, found, tol) == OPTIMAL) & _unique(program, found.X, tol).ravel()
    if not settled.all():  # a budget that is short by less than the tolerance is left to the search
        ray = found._replace(multipliers=_without_terms(program, found.multipliers))
        short = _status(eased(program, tol, first_guess(program)), ray._replace(X=np.nan * ray.X), tol) == INFEASIBLE
        lam, u, _ = found.multipliers.get(program.terms.name, Weights())
        kept = ~short.reshape(-1, *[1] * len(program.batch))
        found.multipliers[program.terms.name] = Weights(lam * kept, u * kept[..., None, None])
        found.X[short], settled = np.nan, settled | short
    return found, settled


def least_squares(
    program: StandardForm,
    tol: float,
    least: Callable[[bool, float], Record] | None = None,
    trade_off: Callable[[Record, Guess], None] = _climb,
) -> Record:
    """The least power, then the least at which the objective is 0, then what lies between. `sdr` has its own steps."""
    assert program.terms is not None
    record, budget = _begun(program, tol), cap(program).item() ** 2
    least = least or (lambda exact, enough: least_power((_exact if exact else _frugal)(program), tol, enough))
    frugal = least(False, budget * (1 + 2 * tol))
    record.iterations = frugal.iterations
    record.add_multipliers(_without_terms(program, frugal.found().multipliers))
    if frugal.best is None:
        return record
    start, guess = record.measured(frugal.best.X), first_guess(program)
    if start.value > 0 and (record.ray is None or start.violation <= tol):
        exact = least(True, budget * (1 + 2 * tol))
        record.iterations += exact.iterations
        if exact.best is not None and exact.best.power <= budget * (1 + tol / 100):
            record.add_point(exact.best.X)
        if record.ray is not None:  # the budget is the least power, within tolerance, and this is its only point
            record.add_point(start.X)
            record.multipliers, record.bound, record.highest = {}, 0.0, start.value
        length = np.maximum(math.sqrt(start.power), guess.norm * (program.terms.b.any() or not start.power))
        trade_off(record, Guess(length, np.full_like(length, math.sqrt(start.value))))
    if record.error > tol:
        record.add_point(start.X)
    return record


def _trimmed(record: Record, X: Array, multipliers: Multipliers) -> Array:
    """The point of least power at which the objective's rows hear what they hear of this one, as at all minimisers.

    With beamformers, so does any user whose multiplier is not zero. Such a user's constraint is tight and curved,
    so that easing it by ε would move the point by √ε. It is frozen instead.
    """
    program, old = record.program, record.measured(X)
    assert program.terms is not None
    frozen, kept = [replace(program.terms, b=0 * program.terms.b)], []
    for group in eased(
        _frugal(program), record.tol / 1000, Guess(np.sqrt(np.atleast_1d(old.power)), np.ones(1))
    ).constraints:
        if group.own and group.A is not None:
            tight = (price := norm(multipliers[group.name].u, 2) * group.unit) > 1e-5 * price.max()
            frozen.append(Constraints("", A=group.A * tight[..., None, None], b=np.zeros((1, 1)), unit=group.unit))
            group = replace(group, d=np.where(tight, np.inf, 0.0))
        kept.append(group)
    posed, length = (
        replace(_frugal(program), constraints=(*kept, *frozen)),
        np.sqrt(program.over_frame(np.mean, old.power)),
    )
    for posing in (Posing(1e-11), Posing(1e-11, "heard")):
        found = attempt(posed, Guess(length, length, X), posing, anchor=X)
        record.iterations += found.iterations[0]
        new = record.measured(found.X)
        if new.violation <= record.tol / 10 and new.power <= old.power * (1 + 2 * record.tol):
            return found.X
    return X


FirstTry = Callable[[StandardForm, float], tuple[Found, Array]]
SEARCHES: dict[str, tuple[tuple[FirstTry, ...], Callable[[StandardForm, float], Record]]] = {
    "power": ((_once,), least_power),
    "squares": ((_afforded, _traded), least_squares),
    "t": ((_once,), greatest_t),
}
