"""The plain methods, one module each. None is trusted: each proposes, and `cicore.reference` judges.

A method's module has `solve(run, options) -> Proposal`, and is imported when it is first used.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Literal, TypeAlias

from cicore.model.solvable import Run
from cicore.solvers.proposal import Options, Proposal

Method: TypeAlias = Literal["auto", "newton", "duality", "conic", "gradient-projection", "sdr"]

COMPILED: tuple[Method, ...] = ("newton", "duality")
"""The methods that are in `cicore.fast`, and need Numba."""

SUPPORTS = {
    "gradient-projection": {"power": "symbols order sinr inr"},
    "sdr": {"power": "sinr inr errors", "interference": "sinr budget"},
}
"""For each objective, the arguments that a method knows. "conic" knows every `Program`."""


@functools.cache
def load(method: str) -> Callable[[Run, Options], Proposal]:
    module = importlib.import_module(f"cicore.solvers.{method.replace('-', '_')}")
    solve: Callable[[Run, Options], Proposal] = module.solve
    return solve
