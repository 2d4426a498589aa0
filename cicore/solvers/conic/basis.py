"""The unknowns in which a program is well conditioned.

Let the rows of all the A and c, each divided by the size of its constraint, be U Σ Vᴴ. Let r be a guess at the answer's
length. The unknown is Y = √(Σ² + 1/r²) Vᴴx. Then neither the constraints nor the objective has a coefficient above 1,
however ill-conditioned the channels are. And there are no more unknowns in a column than there are channels, however
large N is.

Constraints Ax = 0 are projected out first, which meets them far more exactly than a solver would.
"""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.reference.arithmetic import stacked
from cicore.reference.program import Constraints, StandardForm
from cicore.solvers.rows import RANK, SPARSE_PAYS, joined, lengths, matrix_of, through

HEARD = RANK / 100
"""A direction that no row hears this well is left out. Keeping one too many is harmless, so this is below `RANK`."""


class Scaled(NamedTuple):
    """A group, and how it is posed."""

    group: Constraints
    scale: Array
    """What multiplies each constraint, (..., C). It is 0 for one that always holds, or that is projected out."""
    null: Array
    """Which ones are projected out."""


class Basis(NamedTuple):
    """x = fixed + columns·Y."""

    fixed: Array
    columns: Array
    """(..., N, n). They are orthogonal."""
    weight: Array
    """(..., n): their lengths, over the guess at that of x. They are NaN on overflow."""


def basis_for(program: StandardForm, groups: list[Scaled], length: Array, anchor: Array | None) -> Basis:
    """With an `anchor`, the rows that are projected out go on hearing what they hear of that, and not 0."""
    nulls = _nulled_directions(program, groups)
    fixed = np.zeros((program.N, program.columns)) if anchor is None else nulls @ (nulls.conj().mT @ anchor)
    span = _heard_directions(program, groups, nulls)

    n = span.shape[-1]
    heard = []
    for group, scale, _ in groups:
        if not group.own:  # an SINR's A is along its c, and hears no more than that does
            heard.append(stacked(through(group, span) * scale[..., None, None]))
        if group.c is not None:
            heard.append(group.c @ span * scale[..., None])
    rows = joined(program.batch, n, [*heard, np.zeros((n, n))])  # the zeros make V square

    usable = np.isfinite(rows * length[..., None, None]).all((-2, -1))
    _, values, right = np.linalg.svd(np.where(usable[..., None, None], rows, 0.0), full_matrices=False)
    weight = np.where(usable[..., None], 1 / np.hypot(values * length[..., None], 1.0), np.nan)
    columns = span @ right.conj().mT * (weight * length[..., None])[..., None, :]
    return Basis(fixed, columns, weight)


def is_sparse(program: StandardForm) -> bool:
    """Whether x is long, and some group has rows that each read an entry or two, as an alphabet's hull has."""
    rows = [group.c for group in program.constraints if group.c is not None and group.shape[0] >= SPARSE_PAYS]
    return program.N >= SPARSE_PAYS and any(np.count_nonzero(c) <= 2 * c.size // program.N for c in rows)


def sparse_basis(program: StandardForm, length: Array) -> Basis:
    """Y is only a multiple of x, with entries near 1. That is worse conditioned, but leaves sparse rows sparse."""
    weight = np.full((*program.batch, program.N), program.N**-0.5)
    columns = np.eye(program.N) * (weight * length[..., None])[..., None, :]
    return Basis(np.zeros((program.N, program.columns)), columns, weight)


def _nulled_directions(program: StandardForm, groups: list[Scaled]) -> Array:
    """Columns that are orthonormal or 0, and that span what the null rows hear."""
    rows = [stacked(matrix_of(group) * null[..., None, None]) for group, _, null in groups if null.any()]
    if not rows:
        return np.empty((program.N, 0))
    vectors, values = _directions(joined(program.batch, program.N, rows), np.empty((program.N, 0)))
    return np.asarray(vectors * (values > RANK)[..., None, :])


def _heard_directions(program: StandardForm, groups: list[Scaled], nulls: Array) -> Array:
    """Orthonormal columns beside the nulls. A part of x outside them would only add to its length."""
    rows = [np.zeros((1, program.N))]
    for group, scale, _ in groups:
        if group.A is None and group.shape == (1, program.N):  # ‖x + b‖ only adds the direction of b
            rows.append(group.b.conj())
        elif group.shape[1]:
            rows.append(stacked(matrix_of(group) * (scale > 0)[..., None, None]))
        if group.c is not None:
            rows.append(group.c)
    vectors, values = _directions(joined(program.batch, program.N, rows), nulls)
    return vectors[..., : max((values > HEARD).sum(-1).max(), 1)]


def _directions(rows: Array, nulls: Array) -> tuple[Array, Array]:
    """Orthonormal columns, the best heard first, and how well the rows hear them at unit length beside the nulls."""
    rows = np.nan_to_num(rows / lengths(rows)[..., None])
    _, values, right = np.linalg.svd(_outside(nulls, rows), full_matrices=False)
    return _outside(nulls, right).conj().mT, values


def _outside(nulls: Array, rows: Array) -> Array:
    """The rows as they act beside the nulls. Projecting twice removes the first rounding."""
    for _ in range(2 if nulls.size else 0):
        rows = rows - (rows @ nulls) @ nulls.conj().mT
    return rows
