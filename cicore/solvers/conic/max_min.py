"""Programs in which t multiplies a left side, by Dinkelbach's method.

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
from cicore.reference.beamforming import sinr
from cicore.reference.check import inequality
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.reference.residuals import Point
from cicore.reference.sizes import gap_unit
from cicore.solvers.conic.record import Record
from cicore.solvers.conic.scaling import NULL, Guess, attempt
from cicore.solvers.conic.search import LADDER, NEARLY_NULL, eased, first_guess, neediest, silence
from cicore.solvers.polish import polished, refitted

MAX_LEVELS = 60


def greatest_level(program: StandardForm, tol: float) -> Record:
    record, (length, first_t, _) = Record(program, tol), first_guess(program)
    record.add_point(silence(program))
    lowest, rungs = math.sqrt(tol * gap_unit(program, np.zeros(1)).item()) / 2, list(LADDER)
    for step in range(MAX_LEVELS):
        if not rungs or record.error <= tol / 2 or (best := record.best) is None:
            break
        _, posing, easing = rungs[0]
        level = max(math.sqrt(best.value) * (1 + tol / (50 if len(rungs) == len(LADDER) else 5)), lowest)
        posed = _at_level(program, level, level if step else first_t.item(), best.X)
        length = np.full_like(length, math.sqrt(best.power)) if best.value > lowest**2 else length
        guess = Guess(length, np.ones_like(length), best.X)
        X, found, iterations = attempt(eased(posed, easing * tol, guess), guess, posing)
        record.iterations += iterations[0]
        record.add_point(X)
        if (new := record.best) is not None and new.value > max(best.value * (1 + tol / 50), lowest**2):
            continue
        found = refitted(posed, found, length, NULL, posing.rank)
        for offer in (found, refitted(posed, found, length, NEARLY_NULL), polished(posed, found), *neediest(posed)):
            if record.error > tol / 2:
                record.add_multipliers(_unposed(program, posed, level, offer))
        rungs = rungs[step > 0 :]
    return record


def _at_level(program: StandardForm, level: float, unit: float, X: Array) -> StandardForm:
    """The convex program whose t is the margin s."""

    def posed(group: Constraints) -> Constraints:
        if not group.stretched or group.A is None:
            return group
        length = norm(X, 2)[..., None]
        e = unit * sinr.sides(group, Point(X, length, length)).left
        return replace(group, A=level * group.A, b=level * group.b, e=e, unit=e, stretched=False)

    return replace(program, constraints=tuple(map(posed, program.constraints)))


def _unposed(program: StandardForm, posed: StandardForm, level: float, found: Multipliers) -> Multipliers:
    """The program's own multipliers, at the size at which they price t²."""
    size = 2 * level**2 / slope if (slope := inequality(posed, found).slope.item()) > 0 else 1.0
    found = {name: Weights(*(size * part for part in weights)) for name, weights in found.items()}
    stretched = [group.name for group in program.constraints if group.stretched and group.name in found]
    return found | {name: Weights(norm(found[name].u, 2), level * found[name].u) for name in stretched}
