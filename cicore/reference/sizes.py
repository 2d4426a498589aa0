"""What a violation and a gap are shares of. No size here is a bare number, so no verdict depends on a choice of units.

There is one rule for the usual length of x:

    It is the answer's own length, held between what the constraints need and what the objective asks for.

The upper limit keeps a huge x from hiding a violation. The cap plays no part, since it may be far from binding.

A constraint's usual size is what an x of the usual length can make of it, or its distance from x = 0 if that is more.
Its violation is a share of this unit:

    the constraint           its unit                     because
    states a unit            that                         the formulation knows best
    states none              its usual size               moving x by `tol` of its usual length would mend it
    ... and is a ball        no more than its radius      a small ball must still be hit
    has t and a constant     at least |e|·t               changing t by `tol` of itself would mend it
    has t and no constant    its stated unit times t      doubling x and t doubles both its sides
    ... and t counts as 0    at least its usual size      nothing else is left to measure it against
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cicore.reference.arithmetic import Array, Values, norm, share
from cicore.reference.program import Constraints, StandardForm
from cicore.reference.tolerances import LEAST_SIZE, NEGLIGIBLE_LEVEL, UNDERFLOW


class Sizes(NamedTuple):
    """Those of one answer. Each is (..., 1), so as to broadcast with a group's constraints."""

    length: Array
    """The usual length of x."""
    t: Array
    negligible_t: Array
    """A t that is no more than this counts as 0."""


def needs_at(group: Constraints, t: Values) -> Array:
    """A length (..., C) below which every x breaks each constraint at this t. It is 0 if x does not enter."""
    lack = np.where(group.equality, np.abs(group.e * t - group.d), group.lack + group.e * t)
    reach = group.reach
    return np.where(reach > 0, np.maximum(lack, 0.0) / reach, 0.0)


def needs(group: Constraints) -> Array:
    """The same at any t ≥ 0. It is 0 where t may make up what is lacking."""
    t_may_help = np.where(group.equality, group.e != 0, group.e < 0)
    return np.where(t_may_help, 0.0, needs_at(group, 0.0))


def needed_power(groups: Iterable[Constraints]) -> Array:
    """The power (...) that the neediest of these constraints takes by itself."""
    most = np.zeros(())
    for group in groups:
        most = np.maximum(most, needs(group).max(-1, initial=0.0))
    return most**2


def usual_length(program: StandardForm, length: Array, t: Values = 0.0) -> Array:
    """The usual length (...) of x, for an answer of this length that reaches this t. A t that counts as 0 must be 0."""
    least = np.sqrt(program.scale)
    most = np.maximum(least, _asked_for(program, np.asarray(t)))
    most = np.where(most > 0, most, np.inf)  # x = 0 is optimal, so the program itself has no size
    return np.asarray(np.maximum(least, np.minimum(length, most)))


def _asked_for(program: StandardForm, t: Array) -> Array:
    """The power asks for no length, and a sum of squares for enough to reach its target.

    Where t is maximised, it asks for what the constraints need at that t. At t = 0, any length is as good as another.
    """
    if program.objective == "power":
        return np.zeros(())
    if program.terms is not None:
        return np.asarray(needs(program.terms).max(-1, initial=0.0))
    most = np.zeros(())
    for group in program.constraints:
        if np.any(group.e):
            most = np.maximum(most, np.where(group.e != 0, needs_at(group, t[..., None]), 0.0).max(-1))
    return np.where(t > 0, most, np.inf)


def usual_size(group: Constraints, length: Array) -> Array:
    """The usual size (..., C) of each constraint's sides, for an x of this length (..., 1)."""
    rows = 1 if group.A is None else max(group.shape[1], 1)
    per_length = group.reach / np.sqrt(rows)  # for a typical row
    per_length = np.where(per_length > 0, per_length, UNDERFLOW)  # 0 ≤ 0 must hold, though its sides round outward
    distance = np.maximum(np.abs(group.lack), LEAST_SIZE * norm(group.b))
    size = np.maximum(per_length * length, distance)
    has_radius = group.is_ball & (group.d > 0)
    return np.asarray(np.where(has_radius, np.minimum(size, group.d), size))


def fixed_unit(group: Constraints, length: Array) -> Array:
    """The stated unit (..., C), and the usual size where none is stated."""
    if np.all(group.unit > 0):
        return np.asarray(group.unit)
    return np.where(group.unit > 0, group.unit, usual_size(group, length))


def grows_with_t(group: Constraints) -> Array:
    """Which constraints (..., C) have a unit that is stated for t = 1.

    It is enough that t enters their group, since an edge through the origin has e = 0 and yet grows with its region.
    """
    has_t = np.any(np.atleast_1d(group.e) != 0, axis=-1, keepdims=True)
    has_constant = (group.d != 0) | group.b.any(-1)
    return np.asarray(has_t & ~has_constant & (group.unit > 0))


def unit(group: Constraints, sizes: Sizes) -> Array:
    """What each constraint's violation is a share of, (..., C)."""
    fixed = fixed_unit(group, sizes.length)
    if not np.any(group.e):
        return fixed
    grown = group.unit * np.maximum(sizes.t, sizes.negligible_t)
    if (vanished := sizes.t <= sizes.negligible_t).any():
        grown = np.where(vanished, np.maximum(grown, usual_size(group, sizes.length)), grown)
    return np.asarray(np.where(grows_with_t(group), grown, np.maximum(fixed, np.abs(group.e) * sizes.t)))


def gap_unit(program: StandardForm, value: Array) -> Array:
    """What a gap is a share of: the objective, but at least the program's floor."""
    return np.asarray(np.maximum(value, program.over_frame(np.mean, program.floor)))


# What `cicore.Program` fills in, if its user states no `unit` or `floor`.


def default_unit(b: Array, d: Array, e: Array) -> Array:
    """A constraint's one constant, or else its e. With both b and d it is 0, for the usual size, as they may cancel."""
    has_b, has_d = b.any(-1), d != 0
    constant = np.where(has_b & has_d, 0.0, norm(b) + np.abs(d))
    return np.where(has_b | has_d, constant, np.abs(e))


def default_floor(program: StandardForm) -> Array:
    """For t², a negligible share of the most that the constraints allow an x of the shortest length to reach.

    That length is the least above 0 that any constraint's constants stand for. A floor that is too large would call 0
    optimal where it is not, so each choice here is the smaller one.
    """
    shortest, usual_t = np.array(np.inf), np.array(np.inf)
    for group in program.constraints:
        for constant in (norm(group.b), np.abs(group.d), np.abs(group.lack)):
            length = share(constant, group.reach)
            shortest = np.minimum(shortest, np.where(length > 0, length, np.inf).min(-1, initial=np.inf))
    for group in program.constraints:
        allowed = (group.reach * shortest[..., None] + np.abs(group.lack)) / np.abs(group.e)
        usual_t = np.fmin(usual_t, np.where(group.e != 0, allowed, np.inf).min(-1, initial=np.inf))
    return np.where(usual_t < np.inf, NEGLIGIBLE_LEVEL * usual_t**2, 0.0)
