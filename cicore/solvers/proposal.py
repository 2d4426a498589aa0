"""What passes between `solve` and a method."""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array, integer
from cicore.errors import InputError
from cicore.model.dual import Dual
from cicore.model.solvable import Run
from cicore.reference.program import Multipliers

STEPS = ("barzilai-borwein", "armijo")


class Options(NamedTuple):
    """The caller's settings. Each method reads those that concern it."""

    tol: float
    seed: int = 0
    step: str = "barzilai-borwein"
    max_iterations: int | None = None
    fallback: bool = False
    """Whether a faster method has already failed on these members."""
    followed: bool = False
    """Whether another method will take what this one leaves."""


def iteration_cap(step: str, max_iterations: int | None) -> int | None:
    """`max_iterations`, once both settings of Algorithm 1 are known to be valid."""
    if step not in STEPS:
        raise InputError(f"step: got {step!r}, expected one of {', '.join(STEPS)}")
    return None if max_iterations is None else integer("max_iterations", max_iterations, 1)


class Proposal(NamedTuple):
    """A method's best point and multipliers for each member of a run. It carries no status."""

    point: Array
    dual: Dual
    iterations: Array

    def put(self, members: Array | list[int], other: "Proposal", chosen: Array | slice = slice(None)) -> None:
        """Overwrite these members with the chosen ones of another proposal."""
        self.point[members], self.iterations[members] = other.point[chosen], other.iterations[chosen]
        for name, part in self.dual.parts().items():
            part[members] = getattr(other.dual, name)[chosen]


class Found(NamedTuple):
    """The same in a program's own terms."""

    X: Array
    multipliers: Multipliers
    iterations: Array


def blank(run: Run) -> Proposal:
    """A proposal to fill in: no point (NaN), zero multipliers and no iterations."""
    point = np.full((run.size, *run.problem.answer_shape), np.nan, complex)
    return Proposal(point, run.problem._layout.zeros(run.size), np.zeros(run.size, np.int32))


def proposed(run: Run, found: Found) -> Proposal:
    point = found.X.reshape(run.size, *run.problem.answer_shape)
    return Proposal(point, run.problem._layout.pack(run.program, found.multipliers), found.iterations)
