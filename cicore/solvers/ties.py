"""Among the minimisers of a sum of squares, the one of least power.

The objective is strictly convex in Ax, so all its minimisers have the same Ax. The least power with that Ax is a second
program, which any method can solve.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from cicore.arrays import Array
from cicore.reference.arithmetic import norm, squared_norm
from cicore.reference.cap import cap, sigma_of_terms
from cicore.reference.check import measure
from cicore.reference.program import Constraints, Multipliers, StandardForm
from cicore.reference.sizes import gap_unit
from cicore.solvers.easing import eased, frugal

MARGIN = 0.1
"""The share of `tol` that breaking a tie may cost, so that an optimal answer stays so."""

SAVED_BY_EASING = 100.0
"""A saving of power below this many times the easing may come of that alone, and is not worth a violation."""

PRICED = 1e-5
"""A user whose price is below this share of the largest has one only by the solver's error."""

Holding: TypeAlias = Callable[[StandardForm, list[Constraints]], Array]
"""Solves a program, in which the rows A of these further groups must go on hearing what they hear of the old point."""


def possible(program: StandardForm, X: Array, tol: float) -> Array:
    """Whether X may not be the only minimiser. It is if all the power is spent, or if the objective sees all of x."""
    assert program.terms is not None
    spent = program.over_frame(np.mean, squared_norm(X, 2)) > cap(program) ** 2 * (1 - MARGIN * tol)
    has_delta = program.over_frame(np.min, np.atleast_1d(program.terms.delta).any(-1)) > 0
    return np.asarray(~(spent | has_delta | (sigma_of_terms(program) > 0)))


def broken(
    program: StandardForm, X: Array, multipliers: Multipliers, tol: float, easing: float, solve: Holding
) -> tuple[Array, Array]:
    """The minimisers of least power, and for which programs the second one was solved. The others keep their X.

    The constraints are eased by the violation `easing`, since a lone minimiser leaves a solver no room.
    """
    assert program.terms is not None
    old = measure(program, X)
    second = eased(frugal(program), easing, np.sqrt(old.power), np.zeros(1))
    second, held = _with_priced_users_held(second, multipliers)
    found = solve(second, [replace(program.terms, b=0 * program.terms.b), *held])

    new = measure(program, found)
    feasible = new.violations.max(-1) <= MARGIN * tol + easing
    as_good = new.value - old.value <= MARGIN * tol * gap_unit(program, old.value)
    solved = feasible & as_good & (new.power <= old.power * (1 + 2 * tol))
    saves = new.power <= old.power * (1 - SAVED_BY_EASING * easing)
    return np.where((solved & saves)[..., None, None], found, X), solved


def _with_priced_users_held(program: StandardForm, multipliers: Multipliers) -> tuple[StandardForm, list[Constraints]]:
    """With beamformers, a user whose multiplier is not 0 also hears the same at all minimisers.

    Its constraint is tight and curved, so that easing it by ε would move the point by √ε. Its row is held instead.
    """
    kept, held = [], []
    for group in program.constraints:
        if group.own and group.name in multipliers:
            assert group.A is not None
            price = norm(multipliers[group.name].u, 2) * norm(group.b)
            priced = price > PRICED * price.max(-1, keepdims=True)
            held.append(Constraints("", A=group.A * priced[..., None, None], b=np.zeros((1, 1)), unit=group.unit))
            group = replace(group, d=np.where(priced, np.inf, 0.0))
        kept.append(group)
    return replace(program, constraints=tuple(kept)), held
