"""What passes between `solve` and a method."""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.certificates.dual import Dual, layout
from cicore.stack import Stack


class Options(NamedTuple):
    """The caller's settings. Each method reads those that concern it."""

    tol: float
    seed: int = 0
    step: str = "barzilai-borwein"
    max_iterations: int | None = None


class Proposal(NamedTuple):
    """A method's best point and multipliers for each member of a stack. It carries no status."""

    point: Array
    dual: Dual
    iterations: Array


def blank(stack: Stack) -> Proposal:
    """A proposal to fill in: no point (NaN), zero multipliers and no iterations."""
    N, K, M = stack.sizes
    point = np.empty((stack.size, N) if stack.kind.symbol_level else (stack.size, N, K), complex)
    point.fill(np.nan)
    parts = layout(stack.kind, N, K, M)
    dual = Dual(*[np.zeros((stack.size, *shape), dtype) for shape, dtype in parts.values()])
    return Proposal(point, dual, np.zeros(stack.size, np.int32))
