"""One problem in one call: a single crossing into compiled code, and results that are built only when they are read.

Whatever is not the ordinary case is left to the plain route, which then does it or words the error.
"""

import contextlib
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from cicore.arrays import Array, numeric
from cicore.errors import MissingExtraError
from cicore.fast import general, projection
from cicore.fast.compiling import BRIEF, ready
from cicore.fast.dedicated import Plan, plan_for
from cicore.fast.record import END, ITERATIONS, NUMBERS, SENT, STATUS, X
from cicore.model.dual import Dual
from cicore.model.problem import CIProblem
from cicore.model.solution import Certificate, Solution
from cicore.model.solvable import Solvable
from cicore.reference.check import OPTIMAL, STATUSES

_WORDS, _COMPLEX = np.array(STATUSES), np.dtype(complex)


class _Unread(Solution):
    """An optimal or infeasible solution that is still the kernel's buffer."""

    _held: tuple[Any, Plan, Array, float, tuple[str, ...], bool]
    """The problem, its plan, the buffer, the tolerance, the methods, and whether the buffer has other symbols."""

    @cached_property
    def problem(self) -> Any:
        problem, plan, buffer, *_, sent = self._held
        return problem._sending(buffer[plan.starts[SENT] :].view(complex)) if sent else problem

    @property
    def answer(self) -> Array:
        _, plan, buffer, _, _, _ = self._held
        flat = buffer[: plan.starts[X + 1]].view(_COMPLEX)
        return flat if plan.symbol_level else flat.reshape(plan.arrays[X][0])

    @property
    def x(self) -> Array:
        return self.answer if self._held[0].symbol_level else super().x

    @property
    def _status(self) -> int:
        return self._held[2].data.cast("b")[8 * self._held[1].starts[STATUS]]

    @property
    def status(self) -> Any:
        return _WORDS[self._status]

    @property
    def optimal(self) -> Any:
        return np.True_ if self._status == OPTIMAL else np.False_

    @property
    def value(self) -> Any:
        return self._held[2][self._held[1].starts[NUMBERS]] if self._status == OPTIMAL else super().value

    @property
    def iterations(self) -> Any:
        return self._held[2][self._held[1].starts[ITERATIONS] :].view(np.int32)[0]

    @property
    def _methods(self) -> tuple[str, ...]:
        return self._held[4]

    @cached_property
    def dual(self) -> Dual:
        _, plan, buffer, *_ = self._held
        return plan.read(buffer, 1)[0].dual.mapped(lambda part: part[0]).of_batch(())

    @cached_property
    def certificate(self) -> Certificate:
        _, plan, buffer, tol, *_ = self._held
        return Certificate(self.problem, tol, plan.read(buffer, 1)[1], (), ("compiled",), np.zeros(1, np.int8))

    def __new__(cls, *fields: Any, **named: Any) -> Any:
        """A copy with changes is an ordinary solution."""
        return Solution(*fields, **named)

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self.problem, self.answer, self.dual, self.certificate, self.iterations, self._methods)


def _quick(problem: Solvable) -> Plan | None:
    """The plan, if its kernels are loaded and soon done."""
    plan = None if problem.batch_shape else plan_for(problem)
    return (
        plan
        if plan and plan.alone and plan.alone[0].address and plan.driver.address and plan.operations < BRIEF
        else None
    )


def solve_one(problem: Any, chain: tuple[str, ...], tol: float) -> Solution | None:
    if not (plan := _quick(problem)):
        return None
    buffer = np.zeros(plan.starts[END])
    try:
        if plan.driver.call(
            (*plan.arguments(problem), 1, plan.alone[0].address, 0, 0, tol, None, None, None, buffer, None)
        ):
            return None
    except TypeError:  # an array that is not contiguous
        return None
    solution = object.__new__(_Unread)
    solution.__dict__["_held"] = problem, plan, buffer, tol, chain, False
    return solution


def precoder(
    plain: Callable[[Any], Solution], problem: CIProblem, chain: tuple[str, ...], tol: float
) -> Callable[[Any], Solution]:
    """The function that `prepare` returns. It calls `plain` on all that the kernel does not settle."""
    with contextlib.suppress(MissingExtraError):  # `plain` raises it, if there is no other method
        ready((plan.driver, *plan.alone[:1]) if (plan := plan_for(problem)) else (projection.KERNEL, general.KERNEL))
    points = problem._signal.constellation
    if not (plan := _quick(problem)) or (points and (problem.structure.robust or points.idle is not None)):
        return plain  # there, even a point of the constellation may be refused
    orders = None if points else np.broadcast_to(problem.order, problem.link.K).astype(np.intp)
    given = [np.ascontiguousarray(each) if isinstance(each, np.ndarray) else each for each in plan.arguments(problem)]
    given = [float(each) if isinstance(each, float) else each for each in given]  # quicker to recognise than NumPy's
    fixed = (*given, 1, plan.alone[0].address, 0, 0, tol, orders, points.given if points else None)
    call, length, shape, zeros, new = plan.driver.call, plan.starts[END], (problem.link.K,), np.zeros, object.__new__

    def precode(symbols: Any) -> Solution:
        sent = symbols
        if type(sent) is not np.ndarray or sent.dtype is not _COMPLEX or not sent.flags.c_contiguous:
            sent = numeric("symbols", symbols, complex)
        if sent.shape != shape or call((*fixed, sent, buffer := zeros(length), None)):
            return plain(symbols)
        solution = new(_Unread)
        solution.__dict__["_held"] = problem, plan, buffer, tol, chain, True
        return solution

    return precode
