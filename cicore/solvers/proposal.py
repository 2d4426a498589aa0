"""What passes between `solve` and a method."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from cicore.arrays import Array, integer
from cicore.errors import InputError
from cicore.model.dual import Dual
from cicore.model.solvable import Run
from cicore.reference.check import Verdict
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
    wait: bool = False
    """Whether to wait for a compiler, however small the job, since no other method will take it."""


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
        self.point[members] = other.point[chosen]
        self.iterations[members] = other.iterations[chosen]
        others = other.dual.parts()
        for name, part in self.dual.parts().items():
            part[members] = others[name][chosen]


Attempt: TypeAlias = Callable[[Run, Options], tuple[Proposal, Verdict]]
"""One try by a method on some members: what it proposes, and the checker's verdict on that."""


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
    point = run.problem._answer(run, found.X)
    return Proposal(point, run.problem._layout.pack(run.program, found.multipliers), found.iterations)
