"""Which methods accept a problem, and the attempts that each makes. Only this module reaches `cicore.fast`."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from cicore import solvers
from cicore.errors import InputError, MissingExtraError
from cicore.model.problem import Problem
from cicore.model.solution import Solution
from cicore.model.solvable import Run, Solvable, solvable
from cicore.reference.check import Verdict
from cicore.solvers import COMPILED, Method
from cicore.solvers.proposal import Attempt, Options, Proposal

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


def _fast_for(method: Method) -> ModuleType | None:
    """None for a plain method."""
    return _fast() if method in COMPILED else None


def methods(problem: Solvable | type[Problem]) -> Chain:
    """The names of the methods for a problem or a problem class, in the order in which `auto` tries them.

    >>> import cicore
    >>> cicore.methods(cicore.SDRPowerMin)[-2:]
    ('conic', 'sdr')
    """
    if isinstance(problem, type) and issubclass(problem, Problem) and problem.fields:
        structure = problem.simplest_structure()
    else:
        structure = solvable(problem).structure
    fast = _fast()
    compiled: Chain = fast.accepting(structure) if fast else ()
    return compiled + solvers.accepting(structure)


def chain_for(problem: Solvable, method: Method, once: bool = False) -> Chain:
    """The methods to try, in order. A small job that comes only `once` starts with "conic"."""
    known = methods(solvable(problem))
    fast = _fast()
    if method == "auto":
        if not fast or known[0] not in COMPILED:
            return known
        if fast.slower_than_conic(problem) or (once and fast.too_small_to_compile_for(problem)):
            return ("conic", *(each for each in known if each != "conic"))
        return known if fast.available() else tuple(each for each in known if each not in COMPILED)
    if method in COMPILED and not fast:
        raise MissingExtraError(f'method="{method}" needs the folder cicore/fast, which has been deleted')
    if method not in known:
        name = type(problem).__name__
        raise InputError(f"method: got {method!r}, expected one of auto, {', '.join(known)} for this {name}")
    return (method,)


def attempts(run: Run, method: Method) -> Iterable[Attempt]:
    """A method's attempts on a run, in order. A plain method has one, which the reference checker judges."""
    if fast := _fast_for(method):
        return fast.attempts(run, method)  # type: ignore[no-any-return]

    def attempt(members: Run, options: Options) -> tuple[Proposal, Verdict]:
        proposal = solvers.load(method)(members, options)
        return proposal, members.judge(proposal.point, proposal.dual, options.tol)

    return (attempt,)


def checker(problem: Solvable, method: Method) -> str:
    """The name of the checker that judges this method's answers."""
    fast = _fast_for(method)
    return str(fast.checker(problem, method)) if fast else "reference"


def at_once(problem: Solvable, chain: Chain, tol: float) -> Solution | None:
    """What `solve` would return, if one compiled call can find it. Otherwise None."""
    fast = _fast_for(chain[0])
    return fast.solve_one(problem, chain, tol) if fast else None


def quickened(
    precode: Callable[[Any], Solution], problem: Problem, chain: Chain, tol: float
) -> Callable[[Any], Solution]:
    """A function that returns what `precode` does, by one compiled call where it can."""
    fast = _fast_for(chain[0])
    return fast.precoder(precode, problem, chain, tol) if fast else precode
