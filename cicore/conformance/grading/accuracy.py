"""How near to feasible, and to optimal, an answer must be."""

from dataclasses import dataclass
from numbers import Real

from cicore.errors import InputError
from cicore.exchange.cases import Question

TOLERANCE = 1e-4
"""Tight enough to see 0.1% too much power. Interior-point solvers usually stay within it."""
SDP_TOLERANCE = 5e-4
"""The same for P11, where beamformers are recovered from a semidefinite program."""


@dataclass(frozen=True)
class Accuracy:
    """What is asked of an answer."""

    tolerance: float | None = None
    """The relative violation allowed, and the relative excess over the optimum."""
    gap_db: float | None = None
    """The excess allowed in dB, if it differs from `tolerance`. With inf, the constraints alone decide."""

    def __post_init__(self) -> None:
        if self.tolerance is not None and not (isinstance(self.tolerance, Real) and 0 < self.tolerance < 1):
            raise InputError(f"--tolerance: got {self.tolerance!r}, expected a number between 0 and 1, such as 1e-4")
        if self.gap_db is not None and not (isinstance(self.gap_db, Real) and self.gap_db > 0):
            raise InputError(f"--gap-db: got {self.gap_db!r}, expected a number of decibels above 0, such as 0.5")

    def tol(self, problem: Question) -> float:
        return self.tolerance or (SDP_TOLERANCE if getattr(problem, "semidefinite", False) else TOLERANCE)

    def strict(self, problem: Question) -> "Accuracy":
        """What the word "optimal" stands for: no gap, and no tolerance that is looser than the default."""
        return Accuracy(min(self.tol(problem), Accuracy().tol(problem)))
