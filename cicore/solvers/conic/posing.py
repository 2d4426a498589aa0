"""One solve: from a program in the user's units to a well-scaled cone program, and back."""

from typing import Literal, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.reference import frames
from cicore.reference.arithmetic import norm
from cicore.reference.program import Constraints, StandardForm
from cicore.solvers.conic.basis import Scaled, basis_for, sparse_basis
from cicore.solvers.conic.guess import Guess
from cicore.solvers.conic.model import ConeModel
from cicore.solvers.easing import unit_at
from cicore.solvers.proposal import Found
from cicore.solvers.rows import NULL, is_null


class Posing(NamedTuple):
    """One way to pose a program."""

    accuracy: float
    """Clarabel's tolerances."""
    unit: Literal["target", "heard", "channel"] = "target"
    """The size of a side cᵀx: its constraint's unit, what it was at the guessed point, or the most that it could be."""
    equilibrate: bool = False
    """Whether Clarabel scales the rows again, by its own rule."""
    sparse: bool = False
    """Whether to keep the entries of x as the unknowns, if no rows are projected out."""


def attempt(program: StandardForm, guess: Guess, posing: Posing, anchor: Array | None = None) -> Found:
    """Pose and solve each member once. With an `anchor`, the rows that may hear nothing go on hearing that."""
    groups = [_scaled(program, group, guess, posing) for group in frames.for_each_symbol(program)]
    if program.terms is not None:
        scale = np.ones((*program.batch, program.terms.shape[0])) / guess.root[..., None]
        groups.insert(0, Scaled(program.terms, scale, null=np.zeros(1, bool)))
    groups = [each for each in groups if each.group.shape[0]]

    if posing.sparse and not any(each.null.any() for each in groups):
        basis = sparse_basis(program, guess.length)
    else:
        basis = basis_for(program, groups, guess.length, anchor)
    model = ConeModel(program, guess, basis)
    places = [model.add(each.group, each.scale) for each in groups]
    unknowns, z, iterations = model.solve(posing.accuracy, posing.equilibrate)

    price, multipliers = model.price(unknowns)[..., None], {}
    for each, place in zip(groups, places, strict=True):
        unscaled = np.nan_to_num(z[:, place] * (each.scale * price)[..., None], posinf=0, neginf=0)
        multipliers[each.group.name] = model.weights(each.group, unscaled)
    return Found(model.point(unknowns), multipliers, iterations)


def _scaled(program: StandardForm, group: Constraints, guess: Guess, posing: Posing) -> Scaled:
    """Each constraint is divided by the size of its sides, such as h_i by τ_i and g_m by ρ_m."""
    size = unit_at(program, group, guess.length, guess.root)
    if group.c is None:
        size = np.where(group.d > 0, group.d, size)
    elif posing.unit == "channel":
        size = np.maximum(size, guess.length[..., None] * norm(group.c))
    elif posing.unit == "heard" and guess.point is not None:
        size = np.maximum(size, norm(group.c @ guess.point))
    null = is_null(group, guess.length, NULL)
    scale = np.where(null | (group.d == np.inf), np.zeros((*program.batch, group.shape[0])), 1 / size)
    return Scaled(group, scale, null)
