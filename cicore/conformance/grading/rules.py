"""The arguments of `score` that say how answers are judged."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from cicore.conformance.grading.accuracy import Accuracy
from cicore.errors import InputError


@dataclass(frozen=True, eq=False)
class Rules:
    """`score` says what each means."""

    tolerance: float | None = None
    gap_db: float | None = None
    feasible_only: bool = False
    modulus: ArrayLike | None = None
    alphabet: ArrayLike | None = None
    power: ArrayLike | None = None
    rescale: bool = False
    project: float | None = None

    def __post_init__(self) -> None:
        Accuracy(self.tolerance, self.gap_db)
        for name in ("feasible_only", "rescale"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name}: got {getattr(self, name)!r}, expected True or False")
        if self.project is not None and not (isinstance(self.project, Real) and 0 < self.project < 1):
            raise InputError(
                f"project: got {self.project!r}, expected the share of its norm by which an answer may move, "
                "between 0 and 1, such as 0.05"
            )
        if self.feasible_only and self.gap_db is not None:
            raise InputError("feasible_only and gap_db: got both, expected one, since the first allows any gap")
        if self.rescale and self.relaxed:
            raise InputError("rescale: a modulus, an alphabet or a power fixes the scale, so leave one of them out")
        if self.project is not None and self.relaxed:
            raise InputError(
                "project: with a modulus, an alphabet or a power, the feasible set is not convex and its nearest "
                "point cannot be found, so leave one of them out"
            )

    @property
    def relaxed(self) -> bool:
        """Whether the design is not convex, so that its gap is to a relaxation."""
        return any(demand is not None for demand in (self.modulus, self.alphabet, self.power))

    @property
    def moves(self) -> bool:
        """Whether the answers are changed before they are judged."""
        return bool(self.rescale) or self.project is not None

    @property
    def waived(self) -> bool:
        """Whether the constraints alone decide."""
        return bool(self.feasible_only) or (self.relaxed and self.gap_db is None)

    @property
    def accuracy(self) -> Accuracy:
        return Accuracy(self.tolerance, math.inf if self.waived else self.gap_db)
