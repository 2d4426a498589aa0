"""What a violation and a gap are shares of. No size here is a bare number, so no verdict depends on a choice of units.

A constraint is measured against its stated unit. Where it has none, there is one rule:

    The usual length of x is the answer's own, held between what the constraints need and what the objective asks for.
    A constraint's usual size is what an x of that length can make of it, or its distance from x = 0 if that is more.

The upper limit keeps a huge x from hiding a violation. The answer's own length stands in for the cap, since a cap may
be far from binding.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cicore.reference.arithmetic import Array, norm, share
from cicore.reference.program import Constraints, StandardForm
from cicore.reference.tolerances import NEGLIGIBLE_LEVEL, UNDERFLOW


class Sizes(NamedTuple):
    """Those of one answer. Each is (..., 1), so as to broadcast with a group's constraints."""

    length: Array
    """The usual length of x."""
    t: Array
    negligible_t: Array
    """A t that is no more than this counts as 0."""


def needs(group: Constraints) -> Array:
    """A length (..., C) below which every x breaks each constraint. It is 0 for a constraint that x does not enter."""
    reach = group.reach
    return np.where(reach > 0, np.maximum(group.lack, 0.0) / reach, 0.0)


def needed_power(groups: Iterable[Constraints]) -> Array:
    """The power (...) that the neediest of these constraints takes by itself."""
    most = np.zeros(())
    for group in groups:
        most = np.maximum(most, needs(group).max(-1, initial=0.0))
    return most**2


def usual_length(program: StandardForm, length: Array) -> Array:
    """The usual length (...) of x, for an answer of this length."""
    least = np.sqrt(program.scale)
    most = np.maximum(least, _asked_for(program))
    most = np.where(most > 0, most, np.inf)  # x = 0 is optimal, so the program itself has no size
    return np.asarray(np.maximum(least, np.minimum(length, most)))


def _asked_for(program: StandardForm) -> Array:
    """How long the objective would like x to be: 0 for the power, enough to reach a target, and endless for t."""
    if program.terms is None:
        return np.array(np.inf if program.objective == "t" else 0.0)
    return np.asarray(needs(program.terms).max(-1, initial=0.0))


def usual_size(group: Constraints, length: Array) -> Array:
    """The usual size (..., C) of each constraint's sides, for an x of this length (..., 1)."""
    rows = 1 if group.A is None else max(group.shape[1], 1)
    gain = group.reach / np.sqrt(rows)  # of a typical row
    gain = np.where(gain > 0, gain, UNDERFLOW)  # 0 ≤ 0 must hold, although its sides are rounded outward
    size = np.maximum(gain * length, np.abs(group.lack))
    has_radius = group.is_ball & (group.d > 0)  # a small ball is measured against its radius
    return np.asarray(np.where(has_radius, np.minimum(size, group.d), size))


def fixed_unit(group: Constraints, length: Array) -> Array:
    """The stated unit (..., C), and the usual size where none is stated."""
    if np.all(group.unit > 0):
        return np.asarray(group.unit)
    return np.where(group.unit > 0, group.unit, usual_size(group, length))


def grows_with_t(group: Constraints) -> Array:
    """Which constraints (..., C) have a unit that is stated for t = 1. Doubling x and t doubles both their sides."""
    has_t = np.any(np.atleast_1d(group.e) != 0, axis=-1, keepdims=True)
    has_constant = (group.d != 0) | group.b.any(-1)
    return np.asarray(has_t & ~has_constant & (group.unit > 0))


def unit(group: Constraints, sizes: Sizes) -> Array:
    """What each constraint's violation is a share of, (..., C)."""
    fixed = fixed_unit(group, sizes.length)
    if not np.any(group.e):
        return fixed
    grown = group.unit * np.maximum(sizes.t, sizes.negligible_t)
    if (vanished := sizes.t <= sizes.negligible_t).any():  # at t = 0, such a constraint has no size of its own
        grown = np.where(vanished, np.maximum(grown, usual_size(group, sizes.length)), grown)
    return np.asarray(np.where(grows_with_t(group), grown, np.maximum(fixed, np.abs(group.e) * sizes.t)))


def gap_unit(program: StandardForm, value: Array) -> Array:
    """What a gap is a share of: the objective, but at least the program's floor."""
    return np.asarray(np.maximum(value, program.over_frame(np.mean, program.floor)))


# What a program that a user builds has, if it states no `unit` or `floor`.


def default_unit(b: Array, d: Array, e: Array) -> Array:
    """A constraint's one constant, or else its e. With both b and d it is 0, for the usual size, as they may cancel."""
    has_b, has_d = b.any(-1), d != 0
    constant = np.where(has_b & has_d, 0.0, norm(b) + np.abs(d))
    return np.where(has_b | has_d, constant, np.abs(e))


def default_floor(program: StandardForm) -> Array:
    """For t², a negligible share of what the constraints allow at the shortest length that any of them mentions.

    A floor that is too large would call 0 optimal where it is not, so each choice here is the smaller one.
    """
    shortest, usual_t = np.array(np.inf), np.array(np.inf)
    for group in program.constraints:
        distance = share(np.abs(group.lack), group.reach)
        shortest = np.minimum(shortest, np.where(distance > 0, distance, np.inf).min(-1, initial=np.inf))
    for group in program.constraints:
        allowed = (group.reach * shortest[..., None] + np.abs(group.lack)) / np.abs(group.e)
        usual_t = np.fmin(usual_t, np.where(group.e != 0, allowed, np.inf).min(-1, initial=np.inf))
    return np.where(usual_t < np.inf, NEGLIGIBLE_LEVEL * usual_t**2, 0.0)
