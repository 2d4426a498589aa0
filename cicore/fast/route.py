"""What `cicore.api` asks of this folder. This module imports without Numba."""

import functools
import importlib
from collections.abc import Callable

from cicore.fast.compiling import available as available
from cicore.fast.compiling import require_numba
from cicore.fast.kernels import SUPPORTS as SUPPORTS
from cicore.fast.stack import Stack, stack_of
from cicore.model.solvable import Run
from cicore.reference.check import Verdict
from cicore.solvers.proposal import Options, Proposal


@functools.cache
def load(method: str) -> tuple[Callable[[Stack, Options], Proposal], Callable[..., Verdict]]:
    """A compiled method, and the compiled checker."""
    require_numba(f'method="{method}"')
    return importlib.import_module(f"cicore.fast.{method}").solve, importlib.import_module("cicore.fast.checker").judge


def attempt(run: Run, method: str, options: Options) -> tuple[Proposal, Verdict]:
    (solve, judge), stack = load(method), stack_of(run)
    proposal = solve(stack, options)
    return proposal, judge(stack, proposal.point, proposal.dual, options.tol)
