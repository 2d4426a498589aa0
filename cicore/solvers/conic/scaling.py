"""From a `Program`, in the user's units, to a well-scaled cone program, and back.

Each constraint is divided by the size of its sides, such as h_i by τ_i and g_m by ρ_m. Let the rows of all the A and c
then be U Σ Vᴴ, and let r be a guess at the answer's norm. The unknown is Y = √(Σ² + 1/r²) Vᴴx. Then neither the
constraints nor the objective has a coefficient above 1, however ill-conditioned the channels are, and there are no more
unknowns in a column than there are channels, however large N is.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.reference import sizes
from cicore.reference.arithmetic import norm, stacked
from cicore.reference.program import Constraints, StandardForm, Weights
from cicore.solvers import beams
from cicore.solvers.conic.cones import DROPPED, NONNEGATIVE, SECOND_ORDER, ZERO, ConeProgram
from cicore.solvers.polish import RANK, joined, lengths, matrix_of, nearly_null
from cicore.solvers.proposal import Found

NULL = 1e-10
"""A constraint that allows less than this share of ‖A‖‖x‖ is an equation, since so thin a cone has no usable inside."""

HEADROOM = 100.0
"""Clarabel looks this many times beyond the guess at ‖x‖. Further, the point drifts where nobody hears it."""

LONG = 32
"""From this N it costs much to make rows dense that read one entry of x, as those of an alphabet's hull do."""


class Guess(NamedTuple):
    """What is expected of the answer. Each number has one entry for each program or frame."""

    norm: Array
    root: Array
    """The root of the objective, which is t if that is maximised."""
    point: Array | None = None


class Posing(NamedTuple):
    """One way to pose a program."""

    accuracy: float = 1e-10
    unit: Literal["target", "heard", "channel"] = "target"
    """The size of a side cᵀx: its constraint's unit, what it was at the guessed point, or the most that it could be."""
    equilibrate: bool = False
    rank: float = RANK
    sparse: bool = False
    """Whether Y is only a multiple of x. That is worse conditioned, but a row that reads one entry of x stays so."""


def unit_at(program: StandardForm, group: Constraints, guess: Guess) -> Array:
    """What the checker would divide each constraint's excess by, if the guess were right."""
    t = guess.root if program.objective == "t" else np.zeros(1)
    at = sizes.Sizes(sizes.usual_length(program, guess.norm)[..., None], t[..., None], np.zeros(1))
    return sizes.unit(group, at)


def attempt(program: StandardForm, guess: Guess, posing: Posing, anchor: Array | None = None) -> Found:
    """Pose and solve each member once. With an `anchor`, the rows that may hear nothing go on hearing that."""
    groups = [group for group in program.groups if group.shape[0] and not group.mean_power]
    # Constraints Ax = 0 are projected out, which meets them far more exactly than a solver would.
    silent = [nearly_null(group, guess.norm, NULL) & (group is not program.terms) for group in groups]
    scales = [
        np.where(own, 0.0, _scale(program, group, guess, posing)) for group, own in zip(groups, silent, strict=True)
    ]
    quiet = [matrix_of(group) * own[..., None, None] for group, own in zip(groups, silent, strict=True) if own.any()]
    nulls = np.empty((program.N, 0))
    if quiet:
        vectors, values = _directions(joined(program.batch, program.N, map(stacked, quiet)))
        nulls = vectors * (values > posing.rank)[..., None, :]
    if posing.sparse and not quiet:
        basis, weight = _plain_basis(program, guess)
    else:
        basis, weight = _stretched_basis(program, groups, scales, nulls, guess)
    fixed = np.zeros((program.N, program.columns)) if anchor is None else nulls @ (nulls.conj().mT @ anchor)

    model = _Model(program, guess, basis, weight, fixed)
    places = [model.add(group, scale) for group, scale in zip(groups, scales, strict=True)]
    unknowns, z, iterations = model.solve(posing.accuracy, posing.equilibrate)
    real, imag = np.split(unknowns[:, model.Y].mT, 2, -2)
    price = model.price(unknowns)[..., None]
    multipliers = {
        group.name: _weights(
            program, group, np.nan_to_num(z[:, place] * (scale * price)[..., None], posinf=0, neginf=0)
        )
        for group, place, scale in zip(groups, places, scales, strict=True)
    }
    return Found(fixed + basis @ (real + 1j * imag), multipliers, iterations)


def _scale(program: StandardForm, group: Constraints, guess: Guess, posing: Posing) -> Array:
    """What multiplies each constraint, (..., C). It is 0 for one that always holds."""
    unit: Array
    if group is program.terms:
        unit = guess.root[..., None]
    elif group.c is None:
        unit = np.where(group.d > 0, np.asarray(group.d), unit_at(program, group, guess))
    else:
        unit = unit_at(program, group, guess)
        if posing.unit == "channel":
            unit = np.maximum(unit, guess.norm[..., None] * norm(group.c))
        elif posing.unit == "heard" and guess.point is not None:
            unit = np.maximum(unit, norm(group.c @ guess.point))
    return np.where(group.d == np.inf, np.zeros((*program.batch, group.shape[0])), 1 / unit)


def _directions(rows: Array, nulls: Array | None = None) -> tuple[Array, Array]:
    """Orthonormal columns, the best heard first, and how well the rows hear them at unit length beside the nulls."""
    rows = np.nan_to_num(rows / lengths(rows)[..., None])
    _, values, right = np.linalg.svd(rows if nulls is None else _outside(nulls, rows), full_matrices=False)
    return (right if nulls is None else _outside(nulls, right)).conj().mT, values


def _outside(basis: Array, rows: Array) -> Array:
    """The rows as they act on the complement of `basis`. Projecting twice removes the first rounding."""
    for _ in range(2 if basis.size else 0):
        rows = rows - (rows @ basis) @ basis.conj().mT
    return rows


def _through(group: Constraints, columns: Array) -> Array:
    """A times (..., N, n), as (..., C, R, n)."""
    heard = columns[..., : math.prod(group.shape), :] if group.A is None else stacked(group.A) @ columns
    return heard.reshape(*heard.shape[:-2], *group.shape, heard.shape[-1])


def is_sparse(program: StandardForm) -> bool:
    """Whether some group has a c for every entry of a long x, and these are nearly all zeros."""
    rows = [group.c for group in program.constraints if group.c is not None and group.shape[0] >= LONG]
    return program.N >= LONG and any(np.count_nonzero(c) <= 2 * c.size // program.N for c in rows)


def _plain_basis(program: StandardForm, guess: Guess) -> tuple[Array, Array]:
    """As `_stretched_basis`, for a Y whose entries are near 1."""
    weight = np.full((*program.batch, program.N), program.N**-0.5)
    return np.eye(program.N) * (weight * guess.norm[..., None])[..., None, :], weight


def _stretched_basis(
    program: StandardForm, groups: list[Constraints], scales: list[Array], nulls: Array, guess: Guess
) -> tuple[Array, Array]:
    """The matrix (..., N, n) that takes Y to x, and the lengths of its columns over r. Those are NaN on overflow."""
    spanning = [np.zeros((1, program.N))]
    for group, scale in zip(groups, scales, strict=True):
        if group.A is None and group.shape == (1, program.N):  # ‖x + b‖ only adds the direction of b
            spanning.append(group.b.conj())
        elif group.shape[1]:
            spanning.append(stacked(matrix_of(group) * (scale > 0)[..., None, None]))
        spanning += [] if group.c is None else [group.c]
    vectors, values = _directions(joined(program.batch, program.N, spanning), nulls)
    span = vectors[..., : max((values > RANK / 100).sum(-1).max(), 1)]

    heard = []
    for group, scale in zip(groups, scales, strict=True):
        heard += [] if group.own else [stacked(_through(group, span) * scale[..., None, None])]
        heard += [] if group.c is None else [group.c @ span * scale[..., None]]
    rows = joined(program.batch, n := span.shape[-1], [*heard, np.zeros((n, n))])
    usable = np.isfinite(rows * guess.norm[..., None, None]).all((-2, -1))
    _, values, right = np.linalg.svd(np.where(usable[..., None, None], rows, 0.0), full_matrices=False)
    weight = np.where(usable[..., None], 1 / np.hypot(values * guess.norm[..., None], 1.0), np.nan)
    return span @ right.conj().mT * (weight * guess.norm[..., None])[..., None, :], weight


def _real(rows: Array) -> Array:
    """The rows that take Y to the real part of what these complex rows hear."""
    return np.concatenate([rows.real, -rows.imag], -1)


class _Model(ConeProgram):
    """The unknowns are Y, real parts before imaginary ones, and where needed ‖x‖ and t, each over its guess."""

    def __init__(self, program: StandardForm, guess: Guess, basis: Array, weight: Array, fixed: Array) -> None:
        super().__init__(program.batch[0])
        self.program, self.guess, self.basis, self.fixed = program, guess, basis, fixed
        frame, weight = program.batch[1:], np.tile(weight, 2)[..., None, :]
        self.Y, self.norm, self.t = self.add_unknowns(*frame, program.columns, weight.shape[-1]), None, None
        if program.objective != "power" or any(np.any(group.delta + group.kappa) for group in program.groups):
            self.norm = self.add_unknowns(*frame, 1)
            constant = np.zeros((*program.batch, program.columns * weight.shape[-1] + 2))
            constant[..., -1] = norm(fixed, 2) / guess.norm
            rows = self.add_cones(constant, np.full(program.batch, SECOND_ORDER))
            self.add_entries(rows[..., :1], self.norm, 1.0)
            self.add_entries(rows[..., 1:-1].reshape(self.Y.shape), self.Y, weight)
            self._limit_mean_power(self.norm.ravel())
        if program.objective == "t":
            # t may fall below 0, so that the optimum 0 has an inside, and so that a negative one shows infeasibility.
            self.t = self.add_unknowns(1)
            self.add_entries(self.add_cones(np.full((self.size, 1), 2.0), np.full(self.size, NONNEGATIVE)), self.t, 1.0)
            self.add_cost(self.t, linear=-math.prod(frame))
        elif program.objective == "power" and self.norm is None:
            self.add_cost(self.Y, weight**2)
        elif program.objective == "power" and self.norm is not None:  # on the square of a cone's head, Clarabel stalls
            self.add_cost(self.norm, linear=2.0)

    def _limit_mean_power(self, norms: Array) -> None:
        radius = np.full(self.size, np.inf if self.program.objective == "power" else HEADROOM)
        for group in (group for group in self.program.constraints if group.mean_power):
            allowed = np.where(group.delta > 0, group.d / group.delta, np.inf).min(-1, initial=np.inf)
            radius = np.minimum(radius, (self.program.over_frame(np.min, allowed) / self.guess.norm).ravel())
        constant = np.tile(np.eye(1, 1 + len(norms)), (self.size, 1))
        rows = self.add_cones(constant, np.where(radius < np.inf, SECOND_ORDER, DROPPED))
        self.add_entries(rows[1:], norms, 1 / (radius[:, None] * math.sqrt(len(norms))))

    def add(self, group: Constraints, scale: Array) -> Array:
        """Add a cone for each constraint: its right side, the real and imaginary parts of Ax + b, and κ‖x‖.

        Returns the indices (C, rows) of those.
        """
        (C, R), columns, is_term = group.shape, self.program.columns, group is self.program.terms
        body, has_kappa = 2 * R * columns, bool(np.any(group.kappa))
        bare = (group.c is None) & (group.d == 0) & (group.e == 0) & (group.delta == 0) & (group.kappa == 0)
        equation = np.all(bare) if is_term else bare
        curved = bool(body or has_kappa)
        kinds = np.where(group.equality | equation & curved, ZERO, SECOND_ORDER if curved else NONNEGATIVE)

        constant = np.zeros((*scale.shape, 1 + body + has_kappa))
        inside = (
            np.where(beams.without_A(group), 0.0, _through(group, self.fixed))
            + beams.offset(group)
            + np.zeros((*scale.shape, 1, 1))
        )
        constant[..., 0] = group.d
        constant[..., 1 : 1 + body] = np.concatenate([inside.real, inside.imag], -1).reshape(*scale.shape, body)
        column = np.arange(C) * group.own
        if group.c is not None:
            constant[..., 0] += (group.c * self.fixed.mT[..., column, :]).sum(-1).real
        rows = self.add_cones(constant * scale[..., None], np.where(scale == 0, DROPPED, kinds))
        head, parts = rows[..., 0], rows[..., 1 : 1 + body].reshape(*rows.shape[:-1], R, 2, columns)

        if group.c is not None:
            self.add_entries(head[..., None], self.Y[..., column, :], _real(group.c @ self.basis * scale[..., None]))
        if R:
            A = _through(group, self.basis) * scale[..., None, None]
            values = (
                np.stack([_real(A), _real(-1j * A)], -2)[..., None, :] * ~beams.without_A(group)[..., None, :, None]
            )
            self.add_entries(parts[..., None], self.Y[..., None, None, None, :, :], values)
        if self.norm is not None:
            self.add_entries(head, self.norm, -group.delta * scale * self.guess.norm[..., None])
        if self.norm is not None and has_kappa:
            self.add_entries(rows[..., -1], self.norm, group.kappa * scale * self.guess.norm[..., None])
        if self.t is not None:
            self.add_entries(head, self.t, -group.e * scale * self.guess.root[..., None])
        if is_term:  # an unknown equal to each part of Ax + b is found more exactly than one above their norm
            squared = parts if equation else head
            self.add_entries(squared, own := self.add_unknowns(*squared.shape), 1.0)
            self.add_cost(own, 1.0)
        return rows

    def price(self, unknowns: Array) -> Array:
        """What turns the multipliers of this model's cost into those of the program's objective."""
        slope = np.ones(())
        if self.t is not None:
            slope = 2 * unknowns[:, self.t].reshape(self.guess.root.shape)
        elif self.norm is not None and self.program.terms is None:
            slope = unknowns[:, self.norm[..., 0]]
        return np.asarray(np.where(slope > 1e-8, slope, 1.0) * self.guess.root**2)


def _weights(program: StandardForm, group: Constraints, z: Array) -> Weights:
    """A group's multipliers, from those (..., C, rows) of its cones. λ is left out where ‖(u, ν)‖ serves as well."""
    R, lam = group.shape[1], z[..., 0]
    real, imag = np.split(z[..., 1 : 1 + 2 * R * program.columns].reshape(*lam.shape, R, 2 * program.columns), 2, -1)
    u, nu = 1j * imag - real, -z[..., -1] if np.any(group.kappa) else 0.0
    if group.own:
        return beams.filled(group, lam, u)
    needed = group.c is not None or R == 0 or np.any(group.delta if group is program.terms else group.e)
    return Weights(lam if needed else 0.0, u, nu)
