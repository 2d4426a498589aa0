"""What `solve` and `certify` need of anything that they take, and a run of its members along one axis."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from cicore.arrays import Array, Frozen, Shape
from cicore.errors import InputError
from cicore.model.dual import Dual, Layout
from cicore.model.structure import Structure
from cicore.reference import check
from cicore.reference.formulations import Letters
from cicore.reference.program import StandardForm

MAX_BATCH = 10**8

Rows: TypeAlias = Callable[[Any, int], Array]
"""Takes an argument and the number of its trailing axes, and gives the members that are wanted."""


class Solvable(Frozen):
    """A batch of problems or programs. `len` and `[index]` act on its batch axes."""

    default_tol: ClassVar[float] = 1e-6
    semidefinite: ClassVar[bool] = False
    """True if it is not convex, and is bounded through its semidefinite relaxation."""

    objective: Any
    batch_shape: Shape
    _frame: Shape = ()
    """(L,) if each member is a frame of L symbol vectors."""
    structure: Structure
    """What a method looks at, to say whether it accepts this."""

    @property
    def maximised(self) -> bool:
        """Whether a larger objective is the better."""
        return self.objective in ("sinr", "t")

    @property
    def answer_shape(self) -> Shape:
        """The shape of one member's answer: (N,) for x, (L, N) for a frame, and (N, K) for beamformers."""
        raise NotImplementedError

    @property
    def _beams(self) -> bool:
        """Whether the answer is beamformers, and not x."""
        return len(self.answer_shape) > 1 + len(self._frame)

    @cached_property
    def _layout(self) -> Layout:
        raise NotImplementedError

    def _entries(self) -> int:
        """About how many numbers each member's data take."""
        raise NotImplementedError

    def _refuse_too_large(self) -> None:
        """Raise `InputError` if even its certificate would be too large to work with."""

    def _letters(self, rows: Rows, batch: Shape) -> Letters:
        raise NotImplementedError

    def _program(self, rows: Rows, batch: Shape) -> StandardForm:
        raise NotImplementedError

    def _limits(self, run: Run) -> StandardForm:
        """A program whose constraints are those on the answer. A reduction's unknown is not its answer."""
        return run.program

    def _answer(self, run: Run, X: Array) -> Array:
        """The answers that points of `run.program` stand for."""
        return X.reshape(run.size, *self.answer_shape)

    def _judge(self, run: Run, answer: Array, dual: Dual, tol: float) -> check.Verdict:
        program = run.program
        X = answer.reshape(*program.batch, program.N, program.columns)
        return check.judge(program, X, self._layout.unpack(program, dual), tol)

    def _select(self, index: Any, batch: Shape) -> Self:
        """The members at `index`, after broadcasting to `batch`."""
        raise NotImplementedError

    def _batched(self) -> Shape:
        if not self.batch_shape:
            raise TypeError(f"this {type(self).__name__} has no batch axes to index")
        return self.batch_shape

    def __getitem__(self, index: Any) -> Self:
        return self._select(index, self._batched())

    def __len__(self) -> int:
        return self._batched()[0]

    def __bool__(self) -> bool:
        return True


def solvable(problem: object) -> Solvable:
    """The argument, if it is a problem or a program."""
    if isinstance(problem, Solvable):
        return problem
    kind = problem if isinstance(problem, type) else type(problem)
    if any(base.__module__.startswith("cvxpy") for base in kind.__mro__):
        came = "a CVXPY model, which cicore cannot read (state your own constraints with subject_to)"
    else:
        came = f"the class {kind.__name__}" if kind is problem else kind.__name__
    raise InputError(f"problem: got {came}, expected a problem such as cicore.CIPowerMin(...)")


def layout_of(problem: Solvable) -> dict[str, tuple[Shape, type]]:
    """The shape and type of each array in one member's `Dual`."""
    return problem._layout.fields


@dataclass(frozen=True)
class Run:
    """Some members of a batch, in C order, along one axis. This is what methods and the checker work on."""

    problem: Solvable
    shape: Shape
    """The batch that `members` counts through. The problem's own broadcasts to it."""
    members: range | Array

    @classmethod
    def whole(cls, problem: Solvable) -> Run:
        return cls(problem, problem.batch_shape, range(math.prod(problem.batch_shape)))

    @property
    def size(self) -> int:
        return len(self.members)

    @cached_property
    def _listed(self) -> Array:
        return np.arange(self.members.start, self.members.stop) if isinstance(self.members, range) else self.members

    def take(self, chosen: Array | list[int]) -> Run:
        return replace(self, members=self._listed[chosen])

    def rows(self, array: Array, core: int) -> Array:
        """These members of an array with `core` trailing axes. The first axis has length 1 if they all share it."""
        split = array.ndim - core
        batch, tail = array.shape[:split], array.shape[split:]
        count = math.prod(batch)
        if count == 1:
            return np.ascontiguousarray(array.reshape(1, *tail))
        flattens_in_place = batch == self.shape and (split == 1 or array.flags.c_contiguous)
        if isinstance(self.members, range) and flattens_in_place:
            return np.ascontiguousarray(array.reshape(count, *tail)[self.members.start : self.members.stop])
        index = np.unravel_index(self._listed, self.shape)
        return np.ascontiguousarray(np.broadcast_to(array, self.shape + tail)[index])

    def _argument(self, value: Any, core: int) -> Array:
        """As `rows`, for an argument that may lack some of its trailing axes, or the axis of a frame."""
        core += len(self.problem._frame)
        return self.rows(np.array(value, ndmin=core, copy=None), core)

    @cached_property
    def letters(self) -> Letters:
        return self.problem._letters(self._argument, (self.size, *self.problem._frame))

    @cached_property
    def program(self) -> StandardForm:
        return self.problem._program(self._argument, (self.size, *self.problem._frame))

    @cached_property
    def limits(self) -> StandardForm:
        return self.problem._limits(self)

    def judge(self, answer: Array, dual: Dual, tol: float) -> check.Verdict:
        """The reference checker's verdict on an answer and multipliers for each member."""
        if not self.size:
            return check.Verdict(*(np.empty(0, kind) for kind in (np.int8, float, float, float, int, float, float)))
        with np.errstate(all="ignore"):
            return self.problem._judge(self, answer, dual, tol)
