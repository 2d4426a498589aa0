"""Multipliers whose v is small, moved a little so that it is zero to rounding.

A certificate of infeasibility needs this, and so does a bound under a budget far above the answer's power.
Each multiplier moves in proportion to its size, so that it stays within its cone.
"""

import math
from collections.abc import Iterable

import numpy as np

from cicore.arrays import Array, Shape
from cicore.reference.arithmetic import norm, squared_norm, stacked
from cicore.reference.bound import repaired
from cicore.reference.check import added
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.solvers import beams

RANK = 1e-12
"""Rows at unit length count as dependent below this singular value."""


def lengths(rows: Array) -> Array:
    """Each row's norm, with 1 for a zero row, so that it can divide."""
    length = np.sqrt(squared_norm(rows))
    return np.where(length > 0, length, 1.0)


def matrix_of(group: Constraints) -> Array:
    """The A of a group that has rows, even if it is the identity."""
    return np.eye(math.prod(group.shape)).reshape(*group.shape, -1) if group.A is None else group.A


def joined(batch: Shape, width: int, parts: Iterable[Array]) -> Array:
    """The rows of several (..., rows, width), one under another."""
    return np.concatenate([np.broadcast_to(part, (*batch, part.shape[-2], width)) for part in parts], -2)


def nearly_null(group: Constraints, length: Array, share: float) -> Array:
    """Which constraints (..., C) are ‖Ax‖ ≤ d, with d at most this share of what an x of this length could make."""
    if group.c is not None or not group.shape[1]:
        return np.zeros(1, bool)
    gain = 1.0 if group.A is None else np.sqrt(squared_norm(group.A, 2))
    bare = ~group.b.any(-1) & (group.delta == 0) & (group.kappa == 0) & (group.e == 0)
    return np.asarray(bare & (group.d >= 0) & (group.d <= share * length[..., None] * gain))


def refitted(program: StandardForm, given: Multipliers, length: Array, share: float, rank: float = RANK) -> Multipliers:
    """The multipliers of the `nearly_null` constraints cost next to nothing. Let them cancel all that they can."""
    free = [(group, own) for group in program.constraints if (own := nearly_null(group, length, share)).any()]
    if not free:
        return given
    scales = [own[..., None] / lengths(matrix_of(group)) for group, own in free]
    rows = [stacked(matrix_of(group) * scale[..., None]) for (group, _), scale in zip(free, scales, strict=True)]
    moves, found = joined(program.batch, program.N, rows).mT, dict(given)
    for _ in range(2):  # the second pass removes the first one's rounding
        steps = _least_steps(moves, added(program, found)[0].v, rank, [part.shape[-2] for part in rows])
        for (group, _), scale, step in zip(free, scales, steps, strict=True):
            old = found.get(group.name, Weights())
            step = step.reshape(*program.batch, *group.shape, program.columns)
            found[group.name] = old._replace(u=old.u + scale[..., None] * step)
    return found


def polished(program: StandardForm, given: Multipliers) -> Multipliers:
    """One least-squares correction to all the multipliers.

    A constraint with c has its multipliers scaled together. In any other, each entry of u moves by itself.
    """
    groups = [group for group in program.groups if not group.mean_power and (group.c is not None or group.shape[1])]
    old = [repaired(program, group, given.get(group.name, Weights())) for group in groups]
    largest = np.zeros((*program.batch, 1))
    for group, (lam, u, _) in zip(groups, old, strict=True):
        sizes = np.abs(lam) * norm(group.c) if group.c is not None else norm(u, 2) * norm(matrix_of(group), 2)
        largest = np.maximum(largest, sizes.max(-1, keepdims=True, initial=0.0))
    strides = [_stride(program, group, weights, largest) for group, weights in zip(groups, old, strict=True)]
    moves = [_moves(program, *each) for each in zip(groups, old, strides, strict=True)]

    # Each column of v is a system of its own, in real numbers.
    batch, v = (*program.batch, program.columns), added(program, given)[0].v.mT[..., None]
    whole = joined(batch, program.N, [np.zeros((0, 1)), *moves]).mT
    whole, v = np.concatenate([whole.real, whole.imag], -2), np.concatenate([v.real, v.imag], -2)
    steps = _least_steps(whole, -v, 1e-13, [move.shape[-2] for move in moves])

    found, turn = {}, np.ones(1)
    for group, (lam, u, nu), stride, step in zip(groups, old, strides, steps, strict=False):
        if group.c is not None and not group.own:
            new = lam + stride * step[..., 0, :, 0]
            new = np.where(group.equality, new, np.maximum(new, 0.0))
            factor = np.where(lam > 0, new / lam, 0.0)
            found[group.name] = Weights(new, u * factor[..., None, None], nu * factor)
            continue
        real, imag = np.split(step[..., 0].mT, 2, -2)
        step = (real + 1j * imag).reshape(u.shape)
        found[group.name] = Weights(lam if group.own else 0.0, u + stride[..., None, None] * step, nu)
        if group.own:  # its λ has become complex. Turning each column makes it real again, and leaves ‖v‖ alone
            factor = 1 + step[..., 0, :].diagonal(0, -2, -1)
            found[group.name], turn = (
                found[group.name]._replace(lam=lam * np.abs(factor)),
                np.exp(-1j * np.angle(factor)),
            )
    for group in groups:
        lam, u, nu = found[group.name]
        u = u * turn[..., None, None, :]
        found[group.name] = beams.filled(group, lam, u) if group.own else Weights(lam, u, nu)
    return found


def _stride(program: StandardForm, group: Constraints, weights: Weights, largest: Array) -> Array:
    """How far (..., C) each constraint's multiplier may move. One that the bound does not charge for is free."""
    if group.c is None:
        gain, free = lengths(norm(matrix_of(group))), (group.d == 0) | (group is program.terms)
        return np.where(free, largest / gain, norm(weights.u, 2))
    if group.own:
        return np.asarray(weights.lam * norm(group.c) / lengths(norm(matrix_of(group))))
    return np.where(group.equality, largest / lengths(group.c), weights.lam)


def _moves(program: StandardForm, group: Constraints, weights: Weights, stride: Array) -> Array:
    """What each real step adds to each column of v, (..., columns or 1, steps, N)."""
    if group.c is not None and not group.own:
        moves = group.c * stride[..., None]
        if group.shape[1]:
            moves = moves - (weights.u * matrix_of(group)).sum(-2)
        return np.asarray(moves[..., None, :, :])
    moves = -stacked(matrix_of(group) * stride[..., None, None])[..., None, :, :]
    if group.c is not None:
        moves = np.where(beams.without_A(group).mT, (group.c * weights.lam[..., None])[..., None, :, :], moves)
    return np.concatenate([moves, 1j * moves], -2)


def _least_steps(moves: Array, wanted: Array, rank: float, counts: list[int]) -> list[Array]:
    """The shortest step with moves @ step = wanted, in parts. It ignores directions that only rounding spans."""
    finite = np.isfinite(moves).all((-2, -1), keepdims=True) & np.isfinite(wanted).all((-2, -1), keepdims=True)
    left, values, right = np.linalg.svd(np.where(finite, moves, 0.0), full_matrices=False)
    inverse = np.where(values > rank * values[..., :1], 1 / values, 0.0)
    step = right.conj().mT @ (inverse[..., None] * (left.conj().mT @ np.where(finite, wanted, 0.0)))
    return np.split(step, np.cumsum(counts)[:-1], -2)
