"""The constraints that a user may add to a problem, with `subject_to`."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Frozen, Real, Shape, brief, common_batch, finite_complex, finite_real, positive
from cicore.errors import InputError
from cicore.model.link import MAX_N
from cicore.model.solvable import Rows
from cicore.reference import formulations
from cicore.reference.formulations import Letters
from cicore.reference.program import Constraints

MAX_ROWS = 2**14
"""Of all of a problem's constraints together."""


def matrix(name: str, value: ArrayLike) -> Array:
    """A validated (..., rows, N). One row may come without its axis."""
    A = finite_complex(name, value)
    if A.ndim == 1:
        A = A[None]
    if A.ndim == 0 or not 1 <= A.shape[-2] <= MAX_N:
        raise InputError(f"{name}: got shape {A.shape}, expected (..., rows, N) with 1 to the limit of {MAX_N} rows")
    return A


def fitted(A_name: str, A: Array | None, b_name: str, b: Array, N: int) -> dict[str, Shape]:
    """The batch axes of A and b, once Ax − b is known to make sense. None stands for the identity."""
    if A is not None and A.shape[-1] != N:
        hint = "; it looks transposed" if A.shape[-2] == N else ""
        raise InputError(f"{A_name}: got shape {A.shape}, expected (..., rows, N) with N = {N}{hint}")
    rows = N if A is None else A.shape[-2]
    if b.ndim and b.shape[-1] != rows:
        each = "transmit antenna" if A is None else "row of A"
        raise InputError(
            f"{b_name}: got shape {b.shape}, expected a scalar or (..., {rows}), one entry for each {each}"
        )
    return {b_name: b.shape[:-1]} | ({} if A is None else {A_name: A.shape[:-2]})


def ball(p: Letters, rows: Rows, name: str, A: Array | None, center: Array, radius: Array) -> Constraints:
    """‖Ax − center‖ ≤ radius as a group of one."""
    A = None if A is None else rows(A, 2)[..., None, :, :]
    center = rows(center, 1)[..., None, :] + np.zeros(p.H.shape[-2] if A is None else A.shape[-2])
    return formulations.ball(name, A, center, rows(radius, 0)[..., None])


@dataclass(init=False, repr=False, eq=False)
class Constraint(Frozen):
    """What `Ball`, `HalfSpace` and `Equal` share. Each argument reads back under its own name."""

    word: ClassVar[str]

    def _fit(self, name: str, N: int) -> dict[str, Shape]:
        """Each argument's batch axes, once its other axes are known to fit."""
        raise NotImplementedError

    def _count(self, N: int) -> int:
        """Its number of rows."""
        raise NotImplementedError

    def _stated(self, p: Letters, rows: Rows, name: str) -> Constraints:
        """Its group in a program."""
        raise NotImplementedError

    def _picked(self, rows: Rows) -> Self:
        """The same for some members of the batch."""
        raise NotImplementedError

    def __repr__(self) -> str:
        arguments = ", ".join(f"{field.name}={brief(getattr(self, field.name))}" for field in fields(self))
        return f"{type(self).__name__}({arguments})"


@dataclass(init=False, repr=False, eq=False)
class Ball(Constraint):
    """‖Ax − center‖ ≤ radius. For beamformers the center must be 0, and it limits the Frobenius norm of AT.

    Args:
        radius: an amplitude and not a power, a scalar or (...). inf is no limit.
        center: a scalar or (..., rows).
        A: (..., rows, N). By default it is the identity.

    >>> import cicore
    >>> near = cicore.Ball(1.0, center=[4.0])
    >>> problem = cicore.CIPowerMin(cicore.Link([[2.0]]), [1], order=4, sinr=16.0, subject_to=[near])
    >>> print(f"{cicore.solve(problem).value:.3f}")
    9.000
    """

    word = "ball"
    radius: Real
    center: Array
    A: Array | None

    def __init__(self, radius: ArrayLike, center: ArrayLike = 0, A: ArrayLike | None = None) -> None:
        object.__setattr__(self, "radius", positive("radius", radius, zero=True, infinite=True, decibels=False))
        object.__setattr__(self, "center", finite_complex("center", center))
        object.__setattr__(self, "A", None if A is None else matrix("A", A))
        if self.A is not None:
            common_batch(radius=self.radius.shape, **fitted("A", self.A, "center", self.center, self.A.shape[-1]))

    def _fit(self, name: str, N: int) -> dict[str, Shape]:
        return {f"{name}.radius": self.radius.shape} | fitted(f"{name}.A", self.A, f"{name}.center", self.center, N)

    def _stated(self, p: Letters, rows: Rows, name: str) -> Constraints:
        return ball(p, rows, name, self.A, self.center, self.radius)

    def _count(self, N: int) -> int:
        return N if self.A is None else int(self.A.shape[-2])

    def _picked(self, rows: Rows) -> Self:
        return type(self)(rows(self.radius, 0), rows(self.center, 1), None if self.A is None else rows(self.A, 2))


@dataclass(init=False, repr=False, eq=False)
class HalfSpace(Constraint):
    """Re(aᵀx) ≥ b, with no conjugate.

    Args:
        a: (..., N).
        b: a real scalar or (...).

    >>> import cicore
    >>> beyond = cicore.HalfSpace([1.0], 3.0)
    >>> problem = cicore.CIPowerMin(cicore.Link([[2.0]]), [1], order=4, sinr=16.0, subject_to=[beyond])
    >>> print(f"{cicore.solve(problem).value:.3f}")
    9.000
    """

    word = "half-space"
    a: Array
    b: Real

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        object.__setattr__(self, "a", finite_complex("a", a))
        object.__setattr__(self, "b", finite_real("b", b))
        common_batch(a=self.a.shape[:-1], b=self.b.shape)

    def _fit(self, name: str, N: int) -> dict[str, Shape]:
        if self.a.shape[-1:] != (N,):
            raise InputError(f"{name}.a: got shape {self.a.shape}, expected (..., N) with N = {N}")
        return {f"{name}.a": self.a.shape[:-1], f"{name}.b": self.b.shape}

    def _stated(self, p: Letters, rows: Rows, name: str) -> Constraints:
        return formulations.half_space(name, rows(self.a, 1)[..., None, :], rows(self.b, 0)[..., None])

    def _count(self, N: int) -> int:
        return 1

    def _picked(self, rows: Rows) -> Self:
        return type(self)(rows(self.a, 1), rows(self.b, 0))


@dataclass(init=False, repr=False, eq=False)
class Equal(Constraint):
    """Ax = b.

    Args:
        A: (..., rows, N).
        b: a scalar or (..., rows).

    >>> import cicore
    >>> broken = cicore.Equal([[1.0, 0.0]], 0.0)
    >>> problem = cicore.CIPowerMin(cicore.Link([[2.0], [2.0]]), [1], order=4, sinr=16.0, subject_to=[broken])
    >>> print(f"{cicore.solve(problem).value:.3f}")
    4.000
    """

    word = "equal"
    A: Array
    b: Array

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        object.__setattr__(self, "A", matrix("A", A))
        object.__setattr__(self, "b", finite_complex("b", b))
        common_batch(**fitted("A", self.A, "b", self.b, self.A.shape[-1]))

    def _fit(self, name: str, N: int) -> dict[str, Shape]:
        return fitted(f"{name}.A", self.A, f"{name}.b", self.b, N)

    def _stated(self, p: Letters, rows: Rows, name: str) -> Constraints:
        """Each row is a ball of radius 0, so that it is judged at its own scale."""
        A = rows(self.A, 2)[..., None, :]
        center = rows(self.b, 1)[..., None] + np.zeros(A.shape[-3:-1])
        return formulations.ball(name, A, center, np.zeros(1))

    def _count(self, N: int) -> int:
        return int(self.A.shape[-2])

    def _picked(self, rows: Rows) -> Self:
        return type(self)(rows(self.A, 2), rows(self.b, 1))


def listed(subject_to: Any) -> tuple[Constraint, ...]:
    """`subject_to` as a tuple. It may be one constraint, or None."""
    if subject_to is None:
        return ()
    several = hasattr(subject_to, "__iter__") and not isinstance(subject_to, str)
    given = tuple(subject_to) if several else (subject_to,)
    for i, constraint in enumerate(given):
        if not isinstance(constraint, Constraint):
            came = type(constraint).__name__
            raise InputError(f"subject_to[{i}]: got {came}, expected a cicore.Ball, HalfSpace or Equal")
    return given


def row_count(subject_to: tuple[Constraint, ...], N: int) -> int:
    return sum(constraint._count(N) for constraint in subject_to)


def batches(subject_to: tuple[Constraint, ...], N: int) -> dict[str, Shape]:
    """The batch axes of all the constraints' data, once they are known to fit an x of length N."""
    found: dict[str, Shape] = {}
    for i, constraint in enumerate(subject_to):
        found |= constraint._fit(f"subject_to[{i}]", N)
    count = row_count(subject_to, N)
    if count > MAX_ROWS:
        raise InputError(f"subject_to: got {count:,} rows in all, expected at most the limit of {MAX_ROWS:,}")
    return found


def refuse_for_beamformers(subject_to: tuple[Constraint, ...]) -> None:
    """Refuse any constraint that depends on a beamformer's phase."""
    for i, constraint in enumerate(subject_to):
        if isinstance(constraint, Ball) and not constraint.center.any():
            continue
        came = "a Ball off the origin" if isinstance(constraint, Ball) else type(constraint).__name__
        raise InputError(
            f"subject_to[{i}]: got {came}, expected a Ball with a center of 0, "
            "since beamformers serve all symbols and their phases are free"
        )
