"""What any multipliers at all say about every feasible point.

For each constraint take any u and ν, and any λ ≥ ‖(u, ν)‖, of either sign for an equality. Treat the objective's terms
as constraints too, with p the norm of their λ, and s the root of the objective. Put

    v = Σ (λc − Aᵀu)      gain = Σ (Re(uᵀb) − λd)      slope = Σ λe      D = max(‖v‖ − Σ (λδ + νκ), 0)

Then, by Cauchy–Schwarz, every feasible x has

    gain + t·slope  ≤  D‖x‖ + p·s

Solving this for the objective bounds the optimum. Optimal multipliers make the bound tight, and others only weaken it.
In a frame it holds for each symbol, and so for their mean, with root mean squares for D, ‖x‖, p and s.
A right side |cᵀx| may be read as Re(cᵀx), since turning a column to make it so changes nothing else.
"""

import math
from typing import NamedTuple

import numpy as np

from cicore.reference.program import Array, Constraints, Multipliers, Program, Weights, norm, rms, size

ROUNDING = 2.0**-51
"""Each sum is moved against the bound by this share of its terms' sizes, which covers the usual rounding."""

HUGE = 1e16
"""In floating point D is never 0, so a program counts as infeasible once it needs this multiple of its usual power."""


class Inequality(NamedTuple):
    gain: Array
    slope: Array
    D: Array
    p: Array
    level: Array  # With stretched constraints, the inequality holds only for a t of at least this
    v: Array


def inequality(program: Program, multipliers: Multipliers) -> Inequality:
    """Add up the constraints. A limit on the mean power takes no multiplier, since it enters as the cap R."""
    v = np.zeros((*program.batch, program.N, program.columns), complex)
    gain = slope = erosion = v_size = p = level = np.zeros(program.batch)
    for group in (group for group in program.groups if not group.mean_power):
        lam, u, nu = repaired(program, group, multipliers.get(group.name, Weights()))
        if group.stretched:  # λ·t ≥ ‖u‖ takes the place of λ ≥ ‖u‖
            level = np.maximum(level, np.where(norm(u, 2) == 0, 0.0, norm(u, 2) / lam).max(-1))
        if group is program.terms:
            p = norm(lam)
        gain = gain + _low_sum(u * group.offset, (-3, -2, -1)) + _low_sum(-lam * np.where(lam, group.d, 0.0), -1)
        slope = slope + _low_sum(lam * group.e, -1)
        erosion = erosion + (lam * group.delta + nu * group.kappa).sum(-1)
        part, part_size = _part_of_v(program, group, lam, np.where(group.owned, 0.0, u))
        v, v_size = v + part, v_size + part_size
    D = np.maximum(size(v, 2) + ROUNDING * v_size - erosion, 0.0)
    gain = np.where(np.isfinite(gain + slope + erosion + p), gain, np.nan)  # a sum that overflowed says nothing
    over = program.over_frame
    return Inequality(over(np.mean, gain), over(np.mean, slope), over(rms, D), over(rms, p), over(np.max, level), v)


def repaired(program: Program, group: Constraints, given: Weights) -> Weights:
    """Valid multipliers from any: λ is raised to ‖(u, ν)‖, and a constraint that always holds has none."""
    counts = np.broadcast_to(group.d != np.inf, (*program.batch, group.shape[0]))
    u = np.where(counts[..., None, None], given.u, np.zeros((group.shape[1], program.columns)))
    lam, nu = np.where(counts, given.lam, 0.0), np.where(counts, given.nu, 0.0)
    least = 0.0 if group.stretched else np.hypot(norm(u, 2), nu)
    return Weights(np.where(group.equality, lam, np.maximum(lam, least)), u, nu)


def _low_sum(terms: Array, axes: int | tuple[int, ...]) -> Array:
    return np.asarray((terms.real - ROUNDING * np.abs(terms)).sum(axes))


def _part_of_v(program: Program, group: Constraints, lam: Array, u: Array) -> tuple[Array, Array]:
    """Σ (λc − Aᵀu) over one group, and the sum of the sizes of those terms."""
    rows = u.reshape(*program.batch, math.prod(group.shape), program.columns)
    if group.A is None:
        v, total = -rows if rows.shape[-2] else np.zeros(1), norm(u, 2).sum(-1)
    else:
        v, total = -stacked(group.A).mT @ rows, (norm(u, 2) * size(group.A, 2)).sum(-1)
    if group.c is not None:
        v = v + (group.c.mT * lam[..., None, :] if group.own else group.c.mT @ lam[..., None])
        total = total + (np.abs(lam) * size(group.c)).sum(-1)
    return v, total


def bound(program: Program, holds: Inequality) -> Array:
    """A number that no feasible point's objective betters. With the cap ‖x‖ ≤ R,

    power       ‖x‖ ≥ gain / D
    squares     s ≥ (gain − DR) / p, or with (s + ‖b‖)/σ for R, where the terms' A has least singular value σ
    t           t ≤ (DR − gain) / slope, or t < level, if a stretched program has no point at that level
    """
    gain, slope, D, p, level, _ = holds
    if program.objective == "power":
        return np.asarray(np.fmax(gain / D, 0.0) ** 2)
    R = cap(program)
    if program.terms is None:
        t = np.where(level == 0, np.maximum(D * R - gain, 0.0) / slope, np.where(gain > D * R, level, np.inf))
        return np.where(((slope > 0) | (level > 0)) & (t >= 0), t**2, np.inf)
    s = (gain - D * R) / p
    if program.terms.A is None or np.isinf(R).any():
        sigma, b = least_gain(program), program.over_frame(rms, norm(program.terms.b, 2))
        s = np.fmax(s, (gain - D * b / sigma) / (p + D / sigma))
    return np.asarray(np.fmax(s, 0.0) ** 2)


def is_infeasible(program: Program, holds: Inequality) -> Array:
    """Where the objective has no part in the inequality, it reads ‖x‖ ≥ gain / D. That may be beyond the ceiling."""
    gain, slope, D, p, level, _ = holds
    return np.asarray((p == 0) & (slope >= 0) & (level == 0) & (gain > 0) & ((gain / D) ** 2 > ceiling(program)))


def ceiling(program: Program, multiple: float = HUGE) -> Array:
    """The power above which a program counts as infeasible: its cap, or else a multiple of its usual power."""
    return np.asarray(np.minimum(cap(program) ** 2, multiple * program.over_frame(np.max, program.scale)))


def cap(program: Program) -> Array:
    """An R with ‖x‖ ≤ R for every feasible x, or inf. It is derived here, so that nobody can state a false one.

    A constraint without c has (δ + κ)‖x‖ ≤ d, and ‖Ax‖ ≤ d + ‖b‖. The second caps ‖x‖ if A is the identity, or if
    the rows of all such constraints together have a least singular value above 0.
    """
    R, rows, radii = np.full((), np.inf), [], []
    for group in (group for group in program.constraints if group.c is None and np.all(group.e >= 0)):
        d = np.maximum(group.d, np.zeros((*program.batch, group.shape[0])))
        rate, radius = np.add(group.delta, group.kappa), d + norm(group.b)
        own = np.where(rate > 0, d / rate, np.inf).min(-1, initial=np.inf)
        if group.A is None and group.shape[1]:
            own = np.minimum(own, norm(radius))
        elif group.A is not None and program.objective != "power":
            weight = np.where((radius < np.inf) & group.A.any((-2, -1)), 1 / size(group.A, 2), 0.0)
            rows.append(stacked(group.A * weight[..., None, None]))
            radii.append(np.where(weight > 0, radius * weight, 0.0))
        R = np.minimum(R, program.over_frame(rms, own))
    if rows and np.isinf(R).any():
        joint = norm(np.concatenate(radii, -1)) / least_singular_value(np.concatenate(rows, -2))
        R = np.where(np.inf > R, R, np.fmin(program.over_frame(rms, joint), np.inf))
    return program.over_frame(np.min, R)


def least_gain(program: Program) -> Array:
    """A σ with ‖Ax‖ ≥ σ‖x‖, for the A of the objective's terms."""
    assert program.terms is not None
    A, has_rows = program.terms.A, program.terms.shape[1] > 0
    return program.over_frame(np.min, float(has_rows) if A is None else least_singular_value(stacked(A)))


def least_singular_value(A: Array) -> Array:
    """Of (..., rows, N), less its rounding. It is 0 if there are fewer rows than N."""
    if A.shape[-2] < A.shape[-1]:
        return np.zeros(A.shape[:-2])
    values = np.linalg.svd(A, compute_uv=False)
    return np.asarray(np.maximum(values[..., -1] - A.shape[-2] * ROUNDING * values[..., 0], 0.0))


def stacked(A: Array) -> Array:
    """All the rows of a group: (..., C, R, N) as (..., C·R, N)."""
    return A.reshape(*A.shape[:-3], A.shape[-3] * A.shape[-2], A.shape[-1])
