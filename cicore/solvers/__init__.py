"""The plain methods, one module each. None is trusted: each proposes, and `cicore.reference` judges.

A method's module has `solve(run, options) -> Proposal`, and raises `InputError` for a run that is too large for it.
It is imported when it is first used, so what each method accepts is stated here.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Literal, TypeAlias

from cicore.model.solvable import Run
from cicore.model.structure import Structure
from cicore.solvers.proposal import Options, Proposal

Method: TypeAlias = Literal["auto", "newton", "duality", "conic", "gradient-projection", "sdr"]

COMPILED: tuple[Method, ...] = ("newton", "duality")
"""The methods that are in `cicore.fast`, and need Numba."""


def _conic_accepts(program: Structure) -> bool:
    """Whatever has a cone form."""
    return not program.semidefinite


def _gradient_projection_accepts(program: Structure) -> bool:
    """The paper's P3, and nothing more."""
    return program == Structure("power", "sectors")


def _sdr_accepts(program: Structure) -> bool:
    """The paper's P0, P1 and P11."""
    minimises = program.objective in ("power", "interference")
    return program.users == "beams" and minimises and not program.peaks and not program.further


ACCEPTS: dict[Method, Callable[[Structure], bool]] = {
    "conic": _conic_accepts,
    "gradient-projection": _gradient_projection_accepts,
    "sdr": _sdr_accepts,
}
"""Fastest first."""


@functools.cache
def accepting(program: Structure) -> tuple[Method, ...]:
    return tuple(method for method, accepts in ACCEPTS.items() if accepts(program))


@functools.cache
def load(method: str) -> Callable[[Run, Options], Proposal]:
    module = importlib.import_module(f"cicore.solvers.{method.replace('-', '_')}")
    solve: Callable[[Run, Options], Proposal] = module.solve
    return solve
