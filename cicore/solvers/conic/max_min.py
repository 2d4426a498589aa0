"""Conventional max-min beamforming, by Dinkelbach's method.

At a level just above the best t so far, maximise the margin s in

    level·left_i(x) + s·level·left_i(best point) ≤ right_i(x)

A positive margin gives a better point, and the levels rise superlinearly. A negative one shows that the level is out
of reach, and its multipliers then bound t.
"""

import math
from dataclasses import replace

import numpy as np

from cicore.arrays import Array
from cicore.reference.arithmetic import norm
from cicore.reference.beamforming import max_min, sinr
from cicore.reference.check import inequality
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.reference.residuals import Point
from cicore.solvers.conic import ladder
from cicore.solvers.conic.guess import Guess, first_guess
from cicore.solvers.conic.record import Record
from cicore.solvers.polish import polished, refitted
from cicore.solvers.rows import NEARLY_NULL

MOST_LEVELS = 60
"""Only a safeguard, since the levels converge superlinearly."""

AIM = 0.5
"""The share of `tol` at which the search stops."""

FIRST_RISE, LATER_RISE = 0.02, 0.2
"""How far the level is above the best t, as a share of `tol`. A level that is out of reach by more is easier to rule
out, so later rungs rise more. The gap is twice the rise, and must stay within `AIM`."""


def greatest_level(program: StandardForm, users: Constraints, tol: float) -> Record:
    record = Record(program, tol)
    record.add_point(record.silence())
    length, first_t, _ = first_guess(program)
    lowest = AIM * math.sqrt(tol * program.over_frame(np.mean, program.floor).item())  # below it, silence is optimal
    rung = 0
    for step in range(MOST_LEVELS):
        best = record.best
        if best is None or rung == len(ladder.LADDER) or record.within(AIM):
            break
        level = max(math.sqrt(best.value) * (1 + tol * (LATER_RISE if rung else FIRST_RISE)), lowest)
        posed = _with_margin(program, users, level, level if step else first_t.item(), best.X)
        if best.value > lowest**2:
            length = np.full_like(length, math.sqrt(best.power))
        X, multipliers, iterations = ladder.solved(
            posed, Guess(length, np.ones_like(length), best.X), ladder.LADDER[rung], tol
        )
        record.iterations += iterations[0]
        record.add_point(X)
        if record.best is not None and record.best.value > max(best.value * (1 + FIRST_RISE * tol), lowest**2):
            continue

        repairs = refitted(posed, multipliers, length, NEARLY_NULL), polished(posed, multipliers)
        for offer in (multipliers, *repairs, *ladder.neediest(posed)):
            if not record.within(AIM):
                record.add_multipliers(_priced(posed, users, level, offer))
        if step > 0:  # the first margin was in a guessed unit, so its rung has not had a fair try
            rung += 1
    return record


def _with_margin(program: StandardForm, users: Constraints, level: float, unit: float, X: Array) -> StandardForm:
    """The convex program whose t is the margin s."""
    length = norm(X, 2)[..., None]
    e = unit * sinr.sides(users, Point(X, length, length)).left
    fixed = max_min.at_level(program, np.array(level))
    groups = (replace(group, e=e, unit=e) if group.name == users.name else group for group in fixed.constraints)
    return replace(fixed, constraints=tuple(groups))


def _priced(posed: StandardForm, users: Constraints, level: float, found: Multipliers) -> Multipliers:
    """The max-min program's own multipliers, at the size at which they price t²."""
    slope = inequality(posed, found).slope.item()
    size = 2 * level**2 / slope if slope > 0 else 1.0
    priced = {name: Weights(*(size * part for part in weights)) for name, weights in found.items()}
    if users.name in priced:
        u = priced[users.name].u
        priced[users.name] = Weights(norm(u, 2), level * u)
    return priced
