"""A program as real cones in the unknowns of `basis`, and the way back from their multipliers to the program's."""

import math

import numpy as np

from cicore.arrays import Array
from cicore.reference import frames
from cicore.reference.arithmetic import norm
from cicore.reference.program import Constraints, StandardForm, Weights
from cicore.solvers import beams
from cicore.solvers.conic.basis import Basis
from cicore.solvers.conic.cones import DROPPED, NONNEGATIVE, SECOND_ORDER, ZERO, ConeProgram
from cicore.solvers.conic.guess import Guess
from cicore.solvers.rows import through

HEADROOM = 100.0
"""Clarabel looks this many times beyond the guess at ‖x‖. Further, the point drifts where nobody hears it."""

LOWEST_T = -2.0
"""As a share of its guess. Below 0, so that an optimum of 0 has an inside, and a negative one shows infeasibility."""

LEAST_SLOPE = 1e-8
"""Below this the objective's root is 0 within the solver's accuracy, and so says nothing of the multipliers' size."""


class ConeModel(ConeProgram):
    """The unknowns are Y, real parts before imaginary ones, and where needed ‖x‖ and t, each over its guess."""

    def __init__(self, program: StandardForm, guess: Guess, basis: Basis) -> None:
        super().__init__(program.batch[0])
        self.program = program
        self.guess = guess
        self.basis = basis
        frame = program.batch[1:]
        weight = np.tile(basis.weight, 2)[..., None, :]
        self.Y = self.add_unknowns(*frame, program.columns, weight.shape[-1])

        self.length: Array | None = None
        if program.objective != "power" or any(np.any(group.delta + group.kappa) for group in program.groups):
            self.length = self.add_unknowns(*frame, 1)
            self._hold_above_the_length(self.length, weight)
            self._limit_mean_power(self.length.ravel())

        self.t: Array | None = None
        if program.objective == "t":
            self.t = self.add_unknowns(1)
            above_lowest = self.add_cones(np.full((self.size, 1), -LOWEST_T), np.full(self.size, NONNEGATIVE))
            self.add_entries(above_lowest, self.t, 1.0)
            self.add_cost(self.t, linear=-math.prod(frame))
        elif program.objective == "power":
            self._minimise_power(weight)

    def _hold_above_the_length(self, length: Array, weight: Array) -> None:
        """‖(weight·Y, ‖fixed‖)‖ ≤ length."""
        constant = np.zeros((*self.program.batch, self.program.columns * weight.shape[-1] + 2))
        constant[..., -1] = norm(self.basis.fixed, 2) / self.guess.length
        rows = self.add_cones(constant, np.full(self.program.batch, SECOND_ORDER))
        self.add_entries(rows[..., :1], length, 1.0)
        self.add_entries(rows[..., 1:-1].reshape(self.Y.shape), self.Y, weight)

    def _limit_mean_power(self, lengths: Array) -> None:
        radius = (frames.budget_radius(self.program) / self.guess.length).ravel()
        if self.program.objective != "power":
            radius = np.minimum(radius, HEADROOM)
        constant = np.tile(np.eye(1, 1 + len(lengths)), (self.size, 1))
        rows = self.add_cones(constant, np.where(radius < np.inf, SECOND_ORDER, DROPPED))
        self.add_entries(rows[1:], lengths, 1 / (radius[:, None] * math.sqrt(len(lengths))))

    def _minimise_power(self, weight: Array) -> None:
        if self.length is None:
            self.add_cost(self.Y, weight**2)
        else:  # on the square of a cone's head, Clarabel stalls
            self.add_cost(self.length, linear=2.0)

    def add(self, group: Constraints, scale: Array) -> Array:
        """Add a cone for each constraint: its right side, the real and imaginary parts of Ax + b, and κ‖x‖.

        Returns the indices (..., C, entries) of those.
        """
        R, columns = group.shape[1], self.program.columns
        is_term = group is self.program.terms
        # The terms have one unknown for each entry if all are plain norms. That is more exact than one above the norm.
        equation = np.all(group.is_equation) if is_term else group.is_equation
        curved = R > 0 or np.any(group.kappa)
        kinds = np.where(group.equality | equation, ZERO, SECOND_ORDER if curved else NONNEGATIVE)
        rows = self.add_cones(self._at_zero(group, scale) * scale[..., None], np.where(scale == 0, DROPPED, kinds))
        head = rows[..., 0]
        parts = rows[..., 1 : 1 + 2 * R * columns].reshape(*head.shape, R, 2, columns)

        if group.c is not None:
            c = _real(group.c @ self.basis.columns * scale[..., None])
            self.add_entries(head[..., None], self.Y[..., beams.column_of_c(group), :], c)
        if R:
            A = through(group, self.basis.columns) * scale[..., None, None]
            by_part = np.stack([_real(A), _real(-1j * A)], -2)[..., None, :]
            acts = ~beams.without_A(group)[..., None, :, None]
            self.add_entries(parts[..., None], self.Y[..., None, None, None, :, :], by_part * acts)
        if self.length is not None:
            per_length = scale * self.guess.length[..., None]
            self.add_entries(head, self.length, -group.delta * per_length)
            if np.any(group.kappa):
                self.add_entries(rows[..., -1], self.length, group.kappa * per_length)
        if self.t is not None:
            self.add_entries(head, self.t, -group.e * scale * self.guess.root[..., None])
        if is_term:
            squared = parts if equation else head
            unknowns = self.add_unknowns(*squared.shape)
            self.add_entries(squared, unknowns, 1.0)
            self.add_cost(unknowns, 1.0)
        return rows

    def _at_zero(self, group: Constraints, scale: Array) -> Array:
        """Each cone's entries at Y = 0."""
        fixed, count = self.basis.fixed, 2 * group.shape[1] * self.program.columns
        constant = np.zeros((*scale.shape, 1 + count + bool(np.any(group.kappa))))
        constant[..., 0] = group.d
        if group.c is not None:
            constant[..., 0] += (group.c * fixed.mT[..., beams.column_of_c(group), :]).sum(-1).real
        inside = np.where(beams.without_A(group), 0.0, through(group, fixed)) + beams.offset(group)
        inside = inside + np.zeros((*scale.shape, 1, 1))
        constant[..., 1 : 1 + count] = np.concatenate([inside.real, inside.imag], -1).reshape(*scale.shape, count)
        return constant

    def point(self, unknowns: Array) -> Array:
        """X, from the solver's unknowns."""
        real, imag = np.split(unknowns[:, self.Y].mT, 2, -2)
        return np.asarray(self.basis.fixed + self.basis.columns @ (real + 1j * imag))

    def price(self, unknowns: Array) -> Array:
        """What turns the multipliers of this model's cost into those of the program's objective."""
        slope = np.ones(())
        if self.t is not None:
            slope = 2 * unknowns[:, self.t].reshape(self.guess.root.shape)
        elif self.length is not None and self.program.terms is None:
            slope = unknowns[:, self.length[..., 0]]
        return np.asarray(np.where(slope > LEAST_SLOPE, slope, 1.0) * self.guess.root**2)

    def weights(self, group: Constraints, z: Array) -> Weights:
        """A group's multipliers, from those (..., C, entries) of its cones."""
        R, columns = group.shape[1], self.program.columns
        lam = z[..., 0]
        real, imag = np.split(z[..., 1 : 1 + 2 * R * columns].reshape(*lam.shape, R, 2 * columns), 2, -1)
        u = 1j * imag - real
        if group.own:
            return beams.filled(group, lam, u)
        nu = -z[..., -1] if np.any(group.kappa) else 0.0
        only_costs = (group.c is None) & (R > 0) & (group.delta == 0) & (group.e == 0)  # so the least λ is the best
        return Weights(np.where(only_costs, 0.0, lam), u, nu)


def _real(rows: Array) -> Array:
    """The rows that take Y to the real part of what these complex rows hear."""
    return np.concatenate([rows.real, -rows.imag], -1)
