"""The standard form. The unknown is a complex vector x, and every constraint is

    ‖(Ax + b, κ‖x‖)‖ + δ‖x‖ + e·t  ≤  Re(cᵀx) + d

or an equality, if it has no A, κ or δ. The number t ≥ 0 is a second unknown where it is maximised.

The code holds x as a matrix X of N rows and one column. For beamformers X has a column for each user, A acts on every
column, and ‖·‖ is the Frobenius norm. In a shape, "..." stands for the axes of a batch of programs, which broadcast.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Values: TypeAlias = Any
"""An array, or one number that stands for all of its entries."""


@dataclass(frozen=True, eq=False)
class Constraints:
    """A named group of C constraints ‖(Ax + b, κ‖x‖)‖ + δ‖x‖ + e·t ≤ Re(cᵀx) + d. What is left out is 0.

    Attributes:
        A, b: (..., C, R, N) and (..., C, R). If only b is given, the C·R rows of A are those of the identity.
        c: (..., C, N).
        d, e, delta, kappa: (..., C). A constraint whose d is inf always holds.
        equality: (..., C), true where the two sides must be equal.
        unit: (..., C). A violation is the excess of the left side, as a share of this.
        labels: what to call each constraint, if not the group's name and a number.
        own: constraint i is ‖(A x_k for k ≠ i, b)‖ ≤ |cᵀx_i|, for the columns x_k of X, as a user's SINR is. Nothing
            else may then depend on a column's phase. A violation is a share of the left side.
        stretched: t multiplies the whole left side, which makes the program only quasi-convex.
        mean_power: the constraint is δ‖x‖ ≤ d for the root mean square of ‖x‖ over a frame. Its violation is one
            of power, not of amplitude.
    """

    name: str
    _: KW_ONLY
    A: Array | None = None
    b: Array = field(default_factory=lambda: np.zeros((1, 0)))
    c: Array | None = None
    d: Values = 0.0
    e: Values = 0.0
    delta: Values = 0.0
    kappa: Values = 0.0
    equality: Values = False
    unit: Values = None
    labels: tuple[str, ...] = ()
    own: bool = False
    stretched: bool = False
    mean_power: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """(C, R)."""
        return self.unit.shape[-1], self.b.shape[-1]

    @property
    def owned(self) -> Array:
        """The entries (C, R, columns) of Ax + b on which A does not act."""
        return np.eye(self.shape[0], dtype=bool)[:, None] if self.own else np.zeros(1, bool)

    @property
    def offset(self) -> Array:
        """b as it stands among those entries."""
        return self.b[..., None] * self.owned if self.own else self.b[..., None]

    @property
    def needs(self) -> Array:
        """An ‖x‖ (..., C) below which each constraint fails by itself. It is 0 for one that x does not enter."""
        lack = np.where(self.equality, np.abs(self.d), np.maximum(norm(self.b) - self.d, 0.0))
        reach = min(self.shape[1], 1) if self.A is None else norm(self.A, 2)
        reach = reach + (np.zeros(self.shape[0]) if self.c is None else norm(self.c))
        return np.asarray(lack / np.where(reach > 0, reach, np.inf))


@dataclass(frozen=True, eq=False)
class Program:
    """An objective and groups of constraints.

    Attributes:
        N, columns: the shape of X.
        objective: "power" minimises ‖x‖², "squares" minimises the sum of the squared left sides of `terms`, and
            "t" maximises t².
        floor: (...). A gap is a share of the objective or of this, whichever is more, since the optimum may be 0.
        scale: (...), a power that is usual for this program, and at least what any of its constraints needs alone.
        batch: the leading axes.
        block: the last of those axes is a frame, whose symbols share one t and have the mean of their objectives.
    """

    N: int
    constraints: tuple[Constraints, ...]
    objective: Literal["power", "squares", "t"] = "power"
    terms: Constraints | None = None
    _: KW_ONLY
    floor: Values = 0.0
    scale: Values = 0.0
    columns: int = 1
    batch: tuple[int, ...] = ()
    block: bool = False

    @property
    def sense(self) -> int:
        """1 if the objective is minimised, and −1 if it is maximised."""
        return -1 if self.objective == "t" else 1

    @property
    def groups(self) -> tuple[Constraints, ...]:
        """The objective's terms, if any, and then the constraints."""
        return self.constraints if self.terms is None else (self.terms, *self.constraints)

    def over_frame(self, combine: Callable[..., Array], values: Values) -> Array:
        """Each frame's values combined into one, on an axis of length 1. With no frames, the values themselves."""
        each = values + np.zeros(self.batch)
        return np.asarray(combine(each, axis=-1)[..., None] if self.block else each)


class Weights(NamedTuple):
    """The multipliers of one group."""

    lam: Values = 0.0
    """(..., C), for each constraint as a whole."""
    u: Values = 0.0
    """(..., C, R, columns), for the entries of Ax + b."""
    nu: Values = 0.0
    """(..., C), for the entry κ‖x‖."""


Multipliers: TypeAlias = dict[str, Weights]
"""By the name of the group. A group that is left out has none."""

UNDERFLOW = 1e-150
"""A number below this may lose its square to underflow."""


def norm(entries: Array, axes: int = 1) -> Array:
    """The norm over the last axes, with no square to overflow or underflow."""
    result = np.abs(entries)
    for _ in range(axes):
        result = np.hypot.reduce(result, axis=-1, initial=0.0)
    return np.asarray(result)


def squared_norm(entries: Array, axes: int = 1) -> Array:
    """The sum of the squared moduli over the last axes."""
    kept = entries.ndim - axes
    flat = entries.reshape(*entries.shape[:kept], math.prod(entries.shape[kept:]))
    return np.asarray(np.vecdot(flat, flat).real)


def size(entries: Array, axes: int = 1) -> Array:
    """The norm over the last axes, but never 0 by underflow."""
    return np.asarray(np.sqrt(squared_norm(entries, axes)) + UNDERFLOW)


def rms(values: Array, axis: int) -> Array:
    """The root mean square."""
    return np.asarray(np.hypot.reduce(values, axis=axis) / np.sqrt(values.shape[axis]))
