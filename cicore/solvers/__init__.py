"""The methods, one module each. None is trusted: each proposes, and `cicore.certificates` judges.

A method's module has `solve(stack, options) -> Proposal`, and is imported when it is first used.
"""

import functools
import importlib
from collections.abc import Callable

from cicore import problems
from cicore.compiling import require_numba
from cicore.solvers.proposal import Options, Proposal
from cicore.stack import Stack

METHODS: dict[type[problems.Problem], tuple[str, ...]] = {
    problems.CIPowerMin: ("newton", "conic", "gradient-projection"),
    problems.CIInterferenceMin: ("newton", "conic"),
    problems.CIRobustPowerMin: ("newton", "conic"),
    problems.SDRPowerMin: ("duality", "conic", "sdr"),
    problems.SDRInterferenceMin: ("duality", "conic", "sdr"),
    problems.SDRRobustPowerMin: ("sdr",),
}
"""Each problem's methods, in the order in which `auto` tries them."""

COMPILED = ("newton", "duality")
"""The methods that need Numba. They release the GIL; the others run one at a time."""


@functools.cache
def load(method: str) -> Callable[[Stack, Options], Proposal]:
    if method in COMPILED:
        require_numba(f'method="{method}"')
    module = importlib.import_module(f"{__name__}.{method.replace('-', '_')}")
    solve: Callable[[Stack, Options], Proposal] = module.solve
    return solve
