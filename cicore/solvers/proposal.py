"""What passes between `solve` and a method."""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.model.dual import Dual, layout
from cicore.stack import Stack


class Options(NamedTuple):
    """The caller's settings. Each method reads those that concern it."""

    tol: float
    seed: int = 0
    step: str = "barzilai-borwein"
    max_iterations: int | None = None
    fallback: bool = False
    """Whether a faster method has already failed on these members."""


class Proposal(NamedTuple):
    """A method's best point and multipliers for each member of a stack. It carries no status."""

    point: Array
    dual: Dual
    iterations: Array

    def put(self, members: Array | list[int], other: "Proposal", chosen: Array | slice = slice(None)) -> None:
        """Overwrite these members with the chosen ones of another proposal."""
        self.point[members], self.iterations[members] = other.point[chosen], other.iterations[chosen]
        for name, part in self.dual.parts().items():
            part[members] = getattr(other.dual, name)[chosen]


def blank(stack: Stack) -> Proposal:
    """A proposal to fill in: no point (NaN), zero multipliers and no iterations."""
    N, K, M = stack.sizes
    point = np.empty((stack.size, N) if stack.kind.symbol_level else (stack.size, N, K), complex)
    point.fill(np.nan)
    parts = layout(stack.kind, stack.families, N, K, M)
    dual = Dual(**{name: np.zeros((stack.size, *shape), dtype) for name, (shape, dtype) in parts.items()})
    return Proposal(point, dual, np.zeros(stack.size, np.int32))
