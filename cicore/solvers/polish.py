"""Multipliers whose v is small, moved a little so that it is zero to rounding.

A certificate of infeasibility needs this, and so does a bound under a budget far above the answer's power.
"""

import numpy as np

from cicore.arrays import Array
from cicore.reference import frames
from cicore.reference.arithmetic import norm, stacked
from cicore.reference.bound import repaired
from cicore.reference.check import added
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.solvers import beams
from cicore.solvers.rows import RANK, is_null, joined, lengths, matrix_of

POLISHING_RANK = 1e-13
"""Moves that span less than this share of the largest do so only by rounding."""


def refitted(program: StandardForm, given: Multipliers, length: Array, share: float) -> Multipliers:
    """The multipliers of the constraints that are null to this share cost next to nothing. Let them cancel all of v
    that they can."""
    groups, scales = [], []
    for group in program.constraints:
        null = is_null(group, length, share)
        if null.any():
            groups.append(group)
            scales.append(null[..., None] / lengths(matrix_of(group)))
    if not groups:
        return given

    rows = [stacked(matrix_of(group) * scale[..., None]) for group, scale in zip(groups, scales, strict=True)]
    moves = joined(program.batch, program.N, rows).mT
    found = dict(given)
    for _ in range(2):  # the second pass removes the first one's rounding
        steps = _least_steps(moves, _v(program, found), RANK, [part.shape[-2] for part in rows])
        for group, scale, step in zip(groups, scales, steps, strict=True):
            old = found.get(group.name, Weights())
            step = step.reshape(*program.batch, *group.shape, program.columns)
            found[group.name] = old._replace(u=old.u + scale[..., None] * step)
    return found


def polished(program: StandardForm, given: Multipliers) -> Multipliers:
    """One least-squares correction to all the multipliers. Each moves in proportion to its size, to stay valid."""
    has_terms = program.terms is not None and program.terms.name in given  # a ray must stay without them
    terms = program.groups[:1] if has_terms else ()
    groups = [group for group in (*terms, *frames.for_each_symbol(program)) if group.c is not None or group.shape[1]]
    old = [repaired(program, group, given.get(group.name, Weights())) for group in groups]
    largest = np.zeros((*program.batch, 1))
    for group, weights in zip(groups, old, strict=True):
        largest = np.maximum(largest, _terms_of_v(group, weights).max(-1, keepdims=True, initial=0.0))
    movers = [_mover(group)(program, group, weights, largest) for group, weights in zip(groups, old, strict=True)]

    # Each column of v is a system of its own, in real numbers.
    moves = [mover.moves() for mover in movers]
    system = joined((*program.batch, program.columns), program.N, [np.zeros((0, 1)), *moves]).mT
    wanted = -_v(program, given).mT[..., None]
    steps = _least_steps(_in_parts(system), _in_parts(wanted), POLISHING_RANK, [move.shape[-2] for move in moves])

    turn = np.ones(1)
    for mover, step in zip(movers, steps, strict=False):  # with no movers there is still one empty step
        turn = turn * mover.turn(step[..., 0])
    return {mover.group.name: mover.moved(step[..., 0], turn) for mover, step in zip(movers, steps, strict=False)}


def _v(program: StandardForm, multipliers: Multipliers) -> Array:
    return np.asarray(added(program, multipliers)[0].v)


def _terms_of_v(group: Constraints, weights: Weights) -> Array:
    """About how much (..., C) each constraint adds to v."""
    if group.c is None:
        return np.asarray(norm(weights.u, 2) * norm(matrix_of(group), 2))
    return np.asarray(np.abs(weights.lam) * norm(group.c))


def _in_parts(rows: Array) -> Array:
    return np.concatenate([rows.real, rows.imag], -2)


def _least_steps(moves: Array, wanted: Array, rank: float, counts: list[int]) -> list[Array]:
    """The shortest step with moves @ step = wanted, in parts. It ignores directions that only rounding spans."""
    finite = np.isfinite(moves).all((-2, -1), keepdims=True) & np.isfinite(wanted).all((-2, -1), keepdims=True)
    left, values, right = np.linalg.svd(np.where(finite, moves, 0.0), full_matrices=False)
    inverse = np.where(values > rank * values[..., :1], 1 / values, 0.0)
    step = right.conj().mT @ (inverse[..., None] * (left.conj().mT @ np.where(finite, wanted, 0.0)))
    return np.split(step, np.cumsum(counts)[:-1], -2)


class _Mover:
    """How the multipliers of one group may move. A step is real, and is (..., columns, steps)."""

    def __init__(self, program: StandardForm, group: Constraints, weights: Weights, largest: Array) -> None:
        self.group = group
        self.weights = weights
        self.stride = self._stride(group is program.terms, largest)

    def _stride(self, is_term: bool, largest: Array) -> Array:
        """How far (..., C) a step of 1 goes. One that no cone holds back may add as much to v as the largest does."""
        raise NotImplementedError

    def moves(self) -> Array:
        """What each step adds to each column of v, (..., columns or 1, steps, N)."""
        raise NotImplementedError

    def turn(self, step: Array) -> Array:
        """The phase by which each column of every u must turn after this step."""
        return np.ones(1)

    def moved(self, step: Array, turn: Array) -> Weights:
        raise NotImplementedError


class _AllTogether(_Mover):
    """A constraint with c has one step, which scales λ, u and ν together."""

    def _stride(self, is_term: bool, largest: Array) -> Array:
        assert self.group.c is not None
        return np.where(self.group.equality, largest / lengths(self.group.c), self.weights.lam)

    def moves(self) -> Array:
        moves = self.group.c * self.stride[..., None]
        if self.group.shape[1]:
            moves = moves - (self.weights.u * matrix_of(self.group)).sum(-2)
        return np.asarray(moves[..., None, :, :])

    def moved(self, step: Array, turn: Array) -> Weights:
        lam, u, nu = self.weights
        new = lam + self.stride * step[..., 0, :]
        new = np.where(self.group.equality, new, np.maximum(new, 0.0))
        factor = np.where(lam > 0, new / lam, 0.0)
        return Weights(new, u * factor[..., None, None], nu * factor)


class _EachEntry(_Mover):
    """A constraint without c has a step for the real part of each entry of u, and then one for each imaginary part."""

    def _stride(self, is_term: bool, largest: Array) -> Array:
        costs_nothing = (self.group.d == 0) | is_term
        return np.where(costs_nothing, largest / lengths(norm(matrix_of(self.group))), norm(self.weights.u, 2))

    def _complex_moves(self) -> Array:
        return -stacked(matrix_of(self.group) * self.stride[..., None, None])[..., None, :, :]

    def moves(self) -> Array:
        moves = self._complex_moves()
        return np.concatenate([moves, 1j * moves], -2)

    def _complex_step(self, step: Array) -> Array:
        """In the shape of u."""
        real, imag = np.split(step.mT, 2, -2)
        return np.asarray((real + 1j * imag).reshape(self.weights.u.shape))

    def _moved_u(self, step: Array, turn: Array) -> Array:
        u = self.weights.u + self.stride[..., None, None] * self._complex_step(step)
        return np.asarray(u * turn[..., None, None, :])

    def moved(self, step: Array, turn: Array) -> Weights:
        lam, u, nu = self.weights
        spare = lam - np.hypot(norm(u, 2), nu)  # which δ can make worth having
        moved = self._moved_u(step, turn)
        return Weights(np.hypot(norm(moved, 2), nu) + spare, moved, nu)


class _Sinrs(_EachEntry):
    """As `_EachEntry`, but the step in the place of b scales λ by a complex factor.

    Turning that column of every u makes λ real again, and leaves ‖v‖ alone.
    """

    def _stride(self, is_term: bool, largest: Array) -> Array:
        assert self.group.c is not None
        return np.asarray(self.weights.lam * norm(self.group.c) / lengths(norm(matrix_of(self.group))))

    def _complex_moves(self) -> Array:
        by_lam = (self.group.c * self.weights.lam[..., None])[..., None, :, :]
        return np.where(beams.without_A(self.group).mT, by_lam, super()._complex_moves())

    def _factor(self, step: Array) -> Array:
        return 1 + self._complex_step(step)[..., 0, :].diagonal(0, -2, -1)

    def turn(self, step: Array) -> Array:
        return np.asarray(np.exp(-1j * np.angle(self._factor(step))))

    def moved(self, step: Array, turn: Array) -> Weights:
        return beams.filled(self.group, self.weights.lam * np.abs(self._factor(step)), self._moved_u(step, turn))


def _mover(group: Constraints) -> type[_Mover]:
    if group.own:
        return _Sinrs
    return _EachEntry if group.c is None else _AllTogether
