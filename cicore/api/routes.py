"""Which methods know a problem, and one attempt by one of them. This is the only place that reaches `cicore.fast`."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any

from cicore import solvers
from cicore.arrays import remembered
from cicore.errors import InputError, MissingExtraError
from cicore.model.problem import Problem
from cicore.model.solution import Solution
from cicore.model.solvable import Run, Solvable, solvable
from cicore.reference.check import Verdict
from cicore.solvers import COMPILED, Method
from cicore.solvers.proposal import Options, Proposal

Chain = tuple[Method, ...]


@functools.cache
def _fast() -> ModuleType | None:
    """None if the folder has been deleted. It imports without Numba."""
    try:
        return importlib.import_module("cicore.fast.route")
    except ModuleNotFoundError as error:
        if str(error.name).startswith("cicore.fast"):
            return None
        raise


def methods(problem: Solvable | type[Problem]) -> Chain:
    """The names of the methods for a problem or a problem class, in the order in which `auto` tries them.

    >>> import cicore
    >>> cicore.methods(cicore.SDRPowerMin)[-2:]
    ('conic', 'sdr')
    """
    if isinstance(problem, type) and issubclass(problem, Problem) and problem.fields:
        arguments = tuple(name for name in problem.fields if name not in problem.options)
    else:
        several = () if isinstance(vars(solvable(problem)).get("order", 0), int) else ("orders",)
        arguments = problem._given + several
    compiled: Chain = fast.methods(problem, arguments) if (fast := _fast()) else ()
    return compiled + _knowing(problem.objective, arguments, problem.semidefinite)


@remembered
def _knowing(objective: str, arguments: tuple[str, ...], semidefinite: bool) -> Chain:
    """The plain methods that know this objective and all these arguments, fastest first."""

    def knows(method: Method) -> bool:
        if method == "conic":
            return not semidefinite
        known = set(solvers.SUPPORTS[method].get(objective, "").split())
        return known >= set(arguments) and ("symbols" in arguments) == ("symbols" in known)

    fastest_first: Chain = ("conic", "gradient-projection", "sdr")
    return tuple(filter(knows, fastest_first))


def chain_for(problem: Solvable, method: Method) -> Chain:
    """The methods to try, in order."""
    known, fast = methods(solvable(problem)), _fast()
    if method == "auto":
        return known[1:] if fast and known[0] in COMPILED and not fast.available() else known
    if method in COMPILED and not fast:
        raise MissingExtraError(f'method="{method}" needs the folder cicore/fast, which has been deleted')
    if method not in known:
        name = type(problem).__name__
        raise InputError(f"method: got {method!r}, expected one of auto, {', '.join(known)} for this {name}")
    return (method,)


def attempt(run: Run, method: Method, options: Options) -> tuple[Proposal, Verdict]:
    """A method's proposal, and the verdict on it."""
    if method in COMPILED and (fast := _fast()):
        return fast.attempt(run, method, options)  # type: ignore[no-any-return]
    proposal = solvers.load(method)(run, options)
    return proposal, run.judge(proposal.point, proposal.dual, options.tol)


def checker(problem: Solvable, method: Method) -> str:
    """The name of the checker that judges this method's answers."""
    return str(fast.checker(problem)) if method in COMPILED and (fast := _fast()) else "reference"


def at_once(problem: Solvable, chain: Chain, tol: float) -> Solution | None:
    """What `solve` would return, if one compiled call can find it. Otherwise None."""
    return fast.solve_one(problem, chain, tol) if chain[0] in COMPILED and (fast := _fast()) else None


def quickened(
    precode: Callable[[Any], Solution], problem: Problem, chain: Chain, tol: float
) -> Callable[[Any], Solution]:
    """A function that returns what `precode` does, by one compiled call where it can."""
    return fast.precoder(precode, problem, chain, tol) if chain[0] in COMPILED and (fast := _fast()) else precode
