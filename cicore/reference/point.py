"""A point, measured against a program: its objective, and how far it breaks each constraint."""

import math
from typing import NamedTuple

import numpy as np

from cicore.reference.bound import stacked
from cicore.reference.program import Array, Constraints, Program, norm, rms, size, squared_norm


class Measures(NamedTuple):
    value: Array
    power: Array
    violations: Array  # (..., constraints), negative where a constraint is slack


def measure(program: Program, X: Array, tol: float = 0.0) -> Measures:
    """The objective, the power and each constraint's relative violation. In a frame, the worst symbol's counts."""
    power = program.over_frame(np.mean, squared_norm(X, 2))
    both = [sides(program, group, X) for group in program.constraints]
    t = _reached(program, both, tol) if program.objective == "t" else np.zeros(power.shape)
    if program.terms is not None:
        value = program.over_frame(np.mean, squared_norm(sides(program, program.terms, X)[0]))
    else:
        value = t**2 if program.objective == "t" else power
    t, t_unit = t[..., None], np.sqrt(gap_unit(program, value))[..., None]
    each = [_violations(group, *side, t, t_unit) for group, side in zip(program.constraints, both, strict=True)]
    violations = np.concatenate(each, -1)
    return Measures(value, power, violations.max(-2, keepdims=True) if program.block else violations)


def gap_unit(program: Program, value: Array) -> Array:
    """What a gap is a share of: the objective, but at least the program's floor."""
    unit = np.maximum(value, program.over_frame(np.mean, program.floor))
    return np.where(unit == 0, 1.0, unit)


def sides(program: Program, group: Constraints, X: Array) -> tuple[Array, Array, Array]:
    """The left side without t, the right side, and how far rounding may have moved the right. Each is (..., C).

    A sum of N products can be wrong by about N·2⁻⁵³ of their size, which is all of it when a huge x nearly cancels.
    That is counted against the point on both sides, so that none is feasible by rounding.
    """
    rounding, length = (program.N + 8) * 2.0**-53, size(X, 2)
    length = (program.over_frame(rms, length) if group.mean_power else length)[..., None]
    if group.A is None:  # its rows are those of the identity, or there are none
        AX, blur = X[..., : math.prod(group.shape), :], 0 * length
    else:
        AX, blur = _precise_product(stacked(group.A), X), 2.0**-12 * size(group.A, 2) * length
    AX = AX.reshape(*AX.shape[:-2], *group.shape, program.columns)
    inside = norm(np.where(group.owned, 0.0, AX) + group.offset, 2) + rounding * (blur + norm(group.b))
    left = np.hypot(inside, group.kappa * length) + group.delta * length
    if group.c is None:
        return left, group.d + np.zeros(left.shape), np.zeros(left.shape)
    heard = np.abs((group.c * X.mT).sum(-1)) if group.own else (group.c @ X)[..., 0].real
    return left, heard + group.d, rounding * size(group.c) * length


def _precise_product(A: Array, X: Array) -> Array:
    """A X with 2⁻¹² of the usual error, which a null beside a very quiet radar needs.

    Each factor is split into a leading part of 23 bits and a small rest. The leading parts multiply with no rounding.
    """
    shift_A, shift_X = 2**30 * (1 + 1j) * size(A)[..., None], 2**30 * (1 + 1j) * size(X, 2)[..., None, None]
    leading_A, leading_X = (A + shift_A) - shift_A, (X + shift_X) - shift_X
    return np.asarray(leading_A @ leading_X + (leading_A @ (X - leading_X) + (A - leading_A) @ X))


def _reached(program: Program, both: list[tuple[Array, Array, Array]], tol: float) -> Array:
    """The t that a point reaches: the least-squares fit to any equalities with t, or else the most that is allowed.

    Equalities that hardly depend on t would fit it to rounding. They give way, unless that breaks them by tol/2.
    """
    fit, weight, most = np.zeros(()), np.zeros(()), np.full((), np.inf)
    for group, (left, right, _) in zip(program.constraints, both, strict=True):
        e, room = (left, right) if group.stretched else (group.e, right - left)
        fit = fit + np.where(group.equality, (e / group.unit) * (room / group.unit), 0.0).sum(-1)
        weight = weight + np.where(group.equality, (e / group.unit) ** 2, 0.0).sum(-1)
        limiting = np.logical_and(e > 0, np.logical_not(group.equality))
        most = np.minimum(most, np.where(limiting, room / e, np.inf).min(-1, initial=np.inf))
    weight, most = program.over_frame(np.sum, weight), program.over_frame(np.min, most)
    fit = program.over_frame(np.sum, fit) / weight
    binding = (weight > 0.01) | (most == np.inf) | ((fit > 0) & (np.sqrt(weight) * (most - fit) > tol / 2 * most))
    return np.asarray(np.maximum(np.where((weight > 0) & binding, fit, most), 0.0))


def _violations(group: Constraints, left: Array, right: Array, doubt: Array, t: Array, t_unit: Array) -> Array:
    """The excess of each left side, as a share of its unit."""
    excess = (t * left if group.stretched else left) + group.e * t - right
    excess = np.where(group.equality, np.abs(excess), excess) + doubt
    share = excess / (left if group.own else group.unit)
    if group.mean_power:  # (left² − right²)/unit²
        share = share * ((left + np.abs(right)) / group.unit)
    if group.stretched or np.any(group.e):  # a constraint with no constant grows with t as a whole
        share = share / np.where(group.own | (group.d == 0) & ~group.b.any(-1), t_unit, 1.0)
    return np.asarray(np.where(group.d == np.inf, 0 * left - 1, share))  # a NaN stays, even where there is no limit
