"""What a constraint family provides, and the few types in which it speaks.

Every family adds terms to one inequality. For any multipliers, every x that meets the constraints has

    t · gain ≤ (‖v‖ − erosion) ‖x‖ + cost

where t = 1 unless the SINR is the objective. For beamformers, read matrices and Frobenius norms.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from cicore.arrays import Array, Shape
from cicore.model.link import Link
from cicore.stack import Stack

if TYPE_CHECKING:
    from cicore.model.dual import Dual
    from cicore.model.problems import Problem

ROUNDING = 2.0**-51
"""Sums are moved against a bound by this share of their terms' sizes, so that rounding certifies nothing."""

UNDERFLOW = 1e-150
"""A norm below this may have lost its square to underflow."""

Layout: TypeAlias = dict[str, tuple[Shape, type]]
Values: TypeAlias = Array | float


class Argument(NamedTuple):
    """A positive argument of a problem: a scalar, or an array with batch axes."""

    name: str
    axis: str = ""
    """"N", "K" or "M" if it may have an entry for each antenna or user."""
    zero: bool = False
    infinite: bool = False
    optional: bool = False
    """The family is left out while this is inf. Otherwise the argument is in `Stack.options`."""

    def shape(self, link: Link) -> Shape:
        return (getattr(link, self.axis),) if self.axis else ()


class Point(NamedTuple):
    """A proposed answer for each member."""

    x: Array
    """(B, N), or beamformers (B, N, K)."""
    power: Array
    """(B,)."""
    norm: Array
    """‖x‖, (B, 1), and never lost to underflow."""
    rounding: float
    """A computed hᵀx can be wrong by this share of ‖h‖‖x‖, which is all of it when a huge x nearly cancels.

    That is counted against the point, as a channel error is, so no point is feasible by rounding or overflow.
    """
    t: Values = 1.0
    """The factor (B, 1) on every threshold."""
    t_unit: Values = 1.0
    """The same, kept away from 0, for violations to be relative to."""


class Terms(NamedTuple):
    """One family's part of the inequality above. `v` has the answer's shape, and the rest are (B,)."""

    v: Values = 0.0
    size: Values = 0.0
    """The sum of the norms of v's terms, which sets its rounding."""
    erosion: Values = 0.0
    """Each multiplier times the radius of its channel's error."""
    gain: Values = 0.0
    cost: Values = 0.0


class Guess(NamedTuple):
    """What a cone solver expects of the answer. It sets the units in which the families state their cones."""

    norm: Array
    """‖x‖, (B,)."""
    root: Array
    """The root of the objective, (B,)."""
    t: Array
    """(B,)."""
    heard: Values = 0.0
    """(B, K): a user's amplitude. It is the unit of a user who hears more than its threshold."""
    slack: float = 0.0
    """The share by which every constraint is eased, in the certificate's units."""


class Cones(NamedTuple):
    """C cones of D rows. Row d of cone c is

        Re(weight[c, d] · channels[c]ᵀ x[:, column[c, d]]) + constant[c, d] + per_norm[c, d] ‖x‖ + per_t[c, d] t

    Every array but `column` and `squared` starts with the stack's axis, and all broadcast.
    """

    channels: Array
    """(B, C, N)."""
    unit: Array
    """(B, C): each cone is divided by this."""
    weight: Array
    constant: Values
    second_order: bool
    """Whether the first row bounds the norm of the rest. If not, each row is at least 0."""
    column: Array | int = 0
    per_norm: Values = 0.0
    per_t: Values = 0.0
    equality: Array | bool = False
    """Which rows are exactly 0, if the cones are not of second order."""
    silent: Array | bool = False
    """(B, C): the channels that may hear nothing. They are projected out, and their cones are dropped."""
    squared: Array | bool = False
    """(D,): the rows to which a new unknown is added, whose square is part of the objective."""


class Family:
    """The defaults are those of a family with no multipliers."""

    arguments: tuple[Argument, ...] = ()

    def validate(self, link: Link, given: dict[str, Any]) -> dict[str, Shape]:
        """Check what `arguments` cannot say, changing `given` in place. Returns any further batch shapes."""
        return {}

    def names(self, link: Link) -> list[str]:
        """What to call each constraint."""
        raise NotImplementedError

    def violations(self, stack: Stack, point: Point) -> Array:
        """Each constraint's relative violation, (B, constraints), negative where it is slack. NaN stays NaN."""
        raise NotImplementedError

    def multipliers(self, kind: type[Problem], N: int, K: int, M: int) -> Layout:
        """The shape and type of this family's arrays in one member's `Dual`."""
        return {}

    def terms(self, stack: Stack, dual: Dual) -> Terms:
        """Its part of the inequality, which must hold for any multipliers at all."""
        return Terms()

    def power_cap(self, stack: Stack) -> Values:
        """The most power (B,) that this family allows by itself."""
        return math.inf

    def cvxpy(self, stack: Stack, x: Any, t: Any) -> list[Any]:
        """The constraints of a stack of one, in the user's own units."""
        raise NotImplementedError

    def cones(self, stack: Stack, guess: Guess) -> Cones | None:
        """Its constraints for a cone solver."""
        return None

    def from_cones(self, stack: Stack, z: Array) -> dict[str, Array]:
        """Its arrays of the `Dual`, from the multipliers z (B, C, D) of its cones."""
        return {}


def through(channel: Array, x: Array) -> Array:
    """channelᵀx for each member: (B, N, C) and (B, N) give (B, C)."""
    heard: Array = x.dot(channel[0]) if len(channel) == 1 else (x[:, None, :] @ channel)[:, 0]
    return heard


def row_norms(rows: Array) -> Array:
    """The norm along the last axis, with no square to underflow."""
    norm: Array = np.hypot.reduce(np.abs(rows), axis=-1, initial=0.0)
    return norm
