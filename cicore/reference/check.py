"""The checker: from a program, a point and multipliers to a status. Every test is written so that a NaN fails it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cicore.reference import bound, frames, residuals
from cicore.reference.arithmetic import Array, norm, rms, share, squared_norm, upper_norm
from cicore.reference.beamforming import max_min, sinr
from cicore.reference.bound import Inequality, Sums
from cicore.reference.cap import cap, ceiling, sigma_of_terms
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.reference.reached import reached
from cicore.reference.residuals import Point, Sides
from cicore.reference.sizes import Sizes, gap_unit, usual_length

STATUSES = ("failed", "feasible", "optimal", "infeasible")
FAILED, FEASIBLE, OPTIMAL, INFEASIBLE = range(4)


class Verdict(NamedTuple):
    """What the checker found, with one entry for each program or frame."""

    status: Array  # An index into STATUSES
    value: Array
    power: Array
    violation: Array
    worst: Array  # The index of the tightest constraint, counting through the groups
    bound: Array
    gap: Array


class Measures(NamedTuple):
    """What a point is worth."""

    value: Array
    power: Array
    violations: Array  # (..., constraints), negative where a constraint has room


class Bound(NamedTuple):
    """What multipliers show."""

    best: Array  # No feasible point's objective betters this
    infeasible: Array  # No feasible point has a power up to the ceiling


def judge(program: StandardForm, X: Array, multipliers: Multipliers, tol: float) -> Verdict:
    """Judge a point X (..., N, columns), which is NaN where there is none, with any multipliers at all."""
    with np.errstate(all="ignore"):
        return decide(program, measure(program, X, tol), bound_from(program, multipliers), tol)


def decide(program: StandardForm, point: Measures, shown: Bound, tol: float) -> Verdict:
    """The status. A point that is feasible within `tol` outranks evidence that none is exactly so."""
    violation = np.maximum(point.violations.max(-1), 0.0)
    violation = np.where(np.isnan(violation), np.inf, violation)
    gap = share(program.sense * (point.value - shown.best), gap_unit(program, point.value))

    feasible = violation <= tol
    infeasible = shown.infeasible & ~feasible
    if_feasible = np.where(gap <= tol, OPTIMAL, FEASIBLE)
    otherwise = np.where(infeasible, INFEASIBLE, FAILED)

    verdict = Verdict(
        status=np.where(feasible, if_feasible, otherwise).astype(np.int8),
        value=point.value,
        power=point.power,
        violation=violation,
        worst=point.violations.argmax(-1),
        bound=np.where(infeasible, program.sense * np.inf, shown.best),
        gap=np.where(infeasible, np.nan, gap),
    )
    return Verdict(*(field[..., 0] for field in verdict)) if program.block else verdict


class Reading(NamedTuple):
    """How one kind of group is read."""

    sides: Callable[[Constraints, Point], Sides]
    violations: Callable[[Constraints, Sides, Sizes], Array]
    sums: Callable[[Constraints, Weights], Sums]


def _reading(group: Constraints) -> Reading:
    if group.mean_power:
        return Reading(frames.sides, frames.violations, frames.sums)
    if group.stretched:  # its sums are taken only at a fixed level
        return Reading(max_min.sides, max_min.violations, sinr.sums)
    if group.own:
        return Reading(sinr.sides, sinr.violations, sinr.sums)
    return Reading(residuals.sides, residuals.violations, bound.sums)


def measure(program: StandardForm, X: Array, tol: float = 0.0) -> Measures:
    """The objective, the power and each constraint's violation. In a frame, the worst symbol's counts."""
    length = np.where(X.any((-2, -1)), upper_norm(X, 2), 0.0)  # x = 0 needs no allowance for underflow
    mean_length = program.over_frame(rms, length)
    point = Point(X, length[..., None], mean_length[..., None])
    sides = [_reading(group).sides(group, point) for group in program.constraints]

    power = program.over_frame(np.mean, squared_norm(X, 2))
    if program.objective == "t":
        sizes = _sizes_at_the_t_reached(program, sides, mean_length, tol)
        value = sizes.t[..., 0] ** 2
    else:
        sizes = Sizes(usual_length(program, mean_length)[..., None], t=np.zeros(1), negligible_t=np.zeros(1))
        value = power if program.terms is None else _sum_of_squares(program, program.terms, point)

    each = []
    for group, at in zip(program.constraints, sides, strict=True):
        always_holds = (group.d == np.inf) & np.isfinite(at.left)
        each.append(np.where(always_holds, -1.0, _reading(group).violations(group, at, sizes)))
    violations = np.concatenate(each, -1)
    return Measures(value, power, violations.max(-2, keepdims=True) if program.block else violations)


def _sum_of_squares(program: StandardForm, terms: Constraints, point: Point) -> Array:
    return program.over_frame(np.mean, squared_norm(residuals.sides(terms, point).left))


def _sizes_at_the_t_reached(program: StandardForm, sides: list[Sides], length: Array, tol: float) -> Sizes:
    """t is read with the sizes of t = 0, and the usual length then follows from it."""
    negligible_t = np.sqrt(program.over_frame(np.mean, program.floor))[..., None]
    t = reached(program, sides, Sizes(usual_length(program, length)[..., None], np.zeros(1), negligible_t), tol)
    counted = np.where(t > negligible_t, t, 0.0)[..., 0]
    return Sizes(usual_length(max_min.linearised(program), length, counted)[..., None], t, negligible_t)


def added(program: StandardForm, multipliers: Multipliers) -> tuple[Sums, Array]:
    """The sums over all the groups, and q, for each symbol."""
    total = Sums(v=np.zeros((*program.batch, program.N, program.columns), complex))
    q = np.zeros(program.batch)
    for group in program.groups:
        if group.name not in multipliers:
            continue
        weights = bound.repaired(program, group, multipliers[group.name])
        total = total.plus(_reading(group).sums(group, weights))
        if group is program.terms:
            q = norm(weights.lam)
    return total, q


def inequality(program: StandardForm, multipliers: Multipliers) -> Inequality:
    """The one inequality that every feasible point of a convex program meets."""
    return frames.pooled(program, bound.inequality_of(*added(program, multipliers)))


def bound_from(program: StandardForm, multipliers: Multipliers) -> Bound:
    """What any multipliers at all show."""
    if (users := max_min.users_of(program)) is not None:
        level, at_that_level = max_min.challenge(program, users, multipliers)
        out_of_reach = bound_from(max_min.at_level(program, level), at_that_level).infeasible
        return Bound(np.where(out_of_reach, level**2, np.inf), infeasible=out_of_reach & (level == 0))

    holds, longest = inequality(program, multipliers), cap(program)
    if program.objective == "power":
        best = bound.least_power(holds)
    elif program.terms is not None:
        b = program.over_frame(rms, norm(program.terms.b, 2))
        best = bound.least_squares(holds, longest, sigma_of_terms(program), b)
    else:
        best = bound.most_t_squared(holds, longest)
    return Bound(best, bound.rules_out(holds, ceiling(program, longest)))
