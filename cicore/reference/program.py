"""The standard form. The unknown is a complex vector x of length N, and every constraint is

    ‖(Ax + b, κ‖x‖)‖ + δ‖x‖ + e·t  ≤  Re(cᵀx) + d

or an equality, if it has no A, κ or δ. An edge of a user's region has only c and d, and a radar limit only A and d.
Channel errors add δ or κ. The number t ≥ 0 is a second unknown in a program that maximises it.

The code holds x as a matrix X with N rows and one column. Beamformers have a column for each user: A then acts on every
column, and ‖·‖ is the Frobenius norm. In a shape, "..." stands for the axes of a batch of programs, which broadcast.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from cicore.reference.arithmetic import Array, Values, norm


@dataclass(frozen=True, eq=False)
class Constraints:
    """A named group of C constraints ‖(Ax + b, κ‖x‖)‖ + δ‖x‖ + e·t ≤ Re(cᵀx) + d. What is left out is 0.

    Attributes:
        A, b: (..., C, R, N) and (..., C, R). If only b is given, the C·R rows of A are those of the identity.
        c: (..., C, N).
        d, e, delta, kappa: (..., C). A constraint whose d is inf always holds.
        equality: (..., C), true where the two sides must be equal.
        unit: (..., C). A violation is the excess of the left side, as a share of this. 0 stands for the usual size of
            the sides. Where t enters a group, the unit of a constraint without b or d is that at t = 1, and grows
            with t. `cicore.reference.sizes` has the rule.
        labels: what to call each constraint, if not the group's name and a number.

    Three flags mark the groups that are read in another way. The plain form has none of them.

    Attributes:
        mean_power: a budget δ‖x‖ ≤ d, which a frame shares. See `cicore.reference.frames`.
        own: the users' SINRs, ‖(A x_k for k ≠ i, b)‖ ≤ |cᵀx_i|. See `cicore.reference.beamforming.sinr`.
        stretched: t multiplies the left side of those. See `cicore.reference.beamforming.max_min`.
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
        """(C, R): the number of constraints, and of rows in each A."""
        return self.unit.shape[-1], self.b.shape[-1]

    @property
    def reach(self) -> Array:
        """(..., C): an x of length 1 moves the two sides apart by no more than this."""
        C, R = self.shape
        by_A = float(R > 0) if self.A is None else norm(self.A, 2)
        by_c = np.zeros(C) if self.c is None else norm(self.c)
        return np.asarray(by_A + by_c + self.delta + self.kappa)

    @property
    def lack(self) -> Array:
        """(..., C): by how much x = 0 and t = 0 break each constraint. It is negative where they have room."""
        return np.asarray(np.where(self.equality, np.abs(self.d), norm(self.b) - self.d))

    @property
    def is_ball(self) -> Array:
        """(..., C): which constraints are just ‖Ax + b‖ ≤ d."""
        C, R = self.shape
        only_a_norm = np.full(C, R > 0 and self.c is None)
        return np.asarray(only_a_norm & (self.e == 0) & (self.delta == 0) & (self.kappa == 0))

    @property
    def is_equation(self) -> Array:
        """(..., C): which constraints are balls of radius 0, and so say that Ax + b = 0."""
        return np.asarray(self.is_ball & (self.d == 0))


@dataclass(frozen=True, eq=False)
class StandardForm:
    """An objective and groups of constraints. `cicore.Program` is one whose arguments have been validated.

    The checker's arguments rest on these conditions, which that class enforces:

    - Terms have only A, b and δ, and only a program that maximises t has any e.
    - A budget has only δ and d, and is the same for all the symbols of a frame.
    - There is at most one group of SINRs. With one, or with several columns, no other group has b or c, and there is
      no frame.

    Attributes:
        N, columns: the shape of X.
        objective: "power" minimises ‖x‖², "squares" minimises the sum of the squared left sides of `terms`, and
            "t" maximises t².
        floor: (...). A gap is a share of the objective or of this, whichever is more, since the optimum may be 0.
        scale: (...), a usual power. It is at least what any one of the constraints needs.
        batch: the leading axes.
        block: whether the last of those axes is a frame. See `cicore.reference.frames`.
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
        """The values (...), one for each program. Those of a frame are combined into one, on an axis of length 1."""
        each = values + np.zeros(self.batch)
        return np.asarray(combine(each, axis=-1)[..., None] if self.block else each)


class Weights(NamedTuple):
    """The multipliers of one group. `cicore.reference.bound` says what they do."""

    lam: Values = 0.0
    """λ (..., C), for each constraint as a whole."""
    u: Values = 0.0
    """(..., C, R, columns), for the entries of Ax + b."""
    nu: Values = 0.0
    """ν (..., C), for the entry κ‖x‖."""


Multipliers: TypeAlias = dict[str, Weights]
"""By the name of the group. A group that is left out has none."""
