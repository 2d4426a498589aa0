"""The methods, one module each. None is trusted: each proposes, and `cicore.certificates` judges.

A method's module has `solve(stack, options) -> Proposal`, and is imported when it is first used.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Literal, TypeAlias

from cicore.arrays import remembered
from cicore.fast import kernels
from cicore.fast.compiling import require_numba
from cicore.model.problems import Problem
from cicore.solvers.proposal import Options, Proposal
from cicore.stack import Stack

Method: TypeAlias = Literal["auto", "newton", "duality", "conic", "gradient-projection", "sdr"]

COMPILED = tuple(kernels.SUPPORTS)
"""The methods that need Numba. They release the GIL."""

_SUPPORTS = kernels.SUPPORTS | {
    "gradient-projection": {"power": "symbols order sinr inr"},
    "sdr": {"power": "sinr inr errors", "interference": "sinr budget"},
}


@remembered
def methods_for(kind: type[Problem], arguments: tuple[str, ...]) -> tuple[Method, ...]:
    """The methods that know a problem's objective and all its arguments, fastest first."""

    def supports(method: Method) -> bool:
        if method == "conic":
            return not kind.semidefinite
        known = set(_SUPPORTS[method].get(kind.objective, "").split())
        return known >= set(arguments) and kind.symbol_level == ("symbols" in known)

    fastest_first: tuple[Method, ...] = ("newton", "duality", "conic", "gradient-projection", "sdr")
    return tuple(filter(supports, fastest_first))


@functools.cache
def load(method: str) -> Callable[[Stack, Options], Proposal]:
    if method in COMPILED:
        require_numba(f'method="{method}"')
    module = importlib.import_module(f"cicore.{'fast' if method in COMPILED else 'solvers'}.{method.replace('-', '_')}")
    solve: Callable[[Stack, Options], Proposal] = module.solve
    return solve
