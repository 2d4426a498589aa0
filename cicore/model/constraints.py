"""The constraints that a user may add to a problem, with `subject_to`."""

from __future__ import annotations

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
    if A.ndim == 0 or not 1 <= (A := np.atleast_2d(A)).shape[-2] <= MAX_N:
        raise InputError(f"{name}: got shape {A.shape}, expected (..., rows, N) with 1 to the limit of {MAX_N} rows")
    return A


def fitted(A_name: str, A: Array | None, b_name: str, b: Array, N: int) -> dict[str, Shape]:
    """The batch axes of A and b, once Ax − b is known to make sense. None stands for the identity."""
    if A is not None and A.shape[-1] != N:
        hint = "; it looks transposed" * (A.shape[-2] == N)
        raise InputError(f"{A_name}: got shape {A.shape}, expected (..., rows, N) with N = {N}{hint}")
    if b.ndim and b.shape[-1] != (rows := N if A is None else A.shape[-2]):
        each = "transmit antenna" if A is None else "row of A"
        raise InputError(
            f"{b_name}: got shape {b.shape}, expected a scalar or (..., {rows}), one entry for each {each}"
        )
    return {b_name: b.shape[:-1]} | ({} if A is None else {A_name: A.shape[:-2]})


def ball(p: Letters, rows: Rows, name: str, A: Array | None, center: Array, radius: Array) -> Constraints:
    """‖Ax − center‖ ≤ radius as a group of one."""
    A = None if A is None else rows(A, 2)[..., None, :, :]
    center = rows(center, 1)[..., None, :] + np.zeros(p.H.shape[-2] if A is None else A.shape[-2])
    return formulations.ball(p, name, A, center, rows(radius, 0)[..., None])


class Constraint(Frozen):
    """What `Ball`, `HalfSpace` and `Equal` share. Each argument reads back under its own name."""

    word: ClassVar[str]
    cores: ClassVar[dict[str, int]]
    """How many trailing axes each argument has after its batch axes."""

    def _fit(self, name: str, N: int) -> dict[str, Shape]:
        """Each argument's batch axes, once its other axes are known to fit."""
        raise NotImplementedError

    def _count(self, N: int) -> int:
        """Its number of rows."""
        A = vars(self).get("A", np.empty((1, N)))
        return N if A is None else int(A.shape[-2])

    def _stated(self, p: Letters, rows: Rows, name: str) -> Constraints:
        raise NotImplementedError

    def _picked(self, pick: Rows) -> Self:
        return type(self)(**{k: None if v is None else pick(v, self.cores[k]) for k, v in vars(self).items()})

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={brief(value)}' for name, value in vars(self).items())})"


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

    word, cores = "ball", {"radius": 0, "center": 1, "A": 2}
    radius: Real
    center: Array
    A: Array | None

    def __init__(self, radius: ArrayLike, center: ArrayLike = 0, A: ArrayLike | None = None) -> None:
        radius = positive("radius", radius, zero=True, infinite=True, decibels=False)
        vars(self).update(radius=radius, center=finite_complex("center", center), A=A if A is None else matrix("A", A))
        if self.A is not None:
            common_batch(radius=radius.shape, **fitted("A", self.A, "center", self.center, self.A.shape[-1]))

    def _fit(self, name: str, N: int) -> dict[str, Shape]:
        return {f"{name}.radius": self.radius.shape} | fitted(f"{name}.A", self.A, f"{name}.center", self.center, N)

    def _stated(self, p: Letters, rows: Rows, name: str) -> Constraints:
        return ball(p, rows, name, self.A, self.center, self.radius)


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

    word, cores = "half-space", {"a": 1, "b": 0}
    a: Array
    b: Real

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        vars(self).update(a=finite_complex("a", a), b=finite_real("b", b))
        common_batch(a=self.a.shape[:-1], b=self.b.shape)

    def _fit(self, name: str, N: int) -> dict[str, Shape]:
        if self.a.shape[-1:] != (N,):
            raise InputError(f"{name}.a: got shape {self.a.shape}, expected (..., N) with N = {N}")
        return {f"{name}.a": self.a.shape[:-1], f"{name}.b": self.b.shape}

    def _stated(self, p: Letters, rows: Rows, name: str) -> Constraints:
        return formulations.half_space(p, name, rows(self.a, 1)[..., None, :], rows(self.b, 0)[..., None])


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

    word, cores = "equal", {"A": 2, "b": 1}
    A: Array
    b: Array

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        vars(self).update(A=matrix("A", A), b=finite_complex("b", b))
        common_batch(**fitted("A", self.A, "b", self.b, self.A.shape[-1]))

    def _fit(self, name: str, N: int) -> dict[str, Shape]:
        return fitted(f"{name}.A", self.A, f"{name}.b", self.b, N)

    def _stated(self, p: Letters, rows: Rows, name: str) -> Constraints:
        """Each row is a ball of radius 0, so that it is judged at its own scale."""
        A = rows(self.A, 2)[..., None, :]
        return formulations.ball(p, name, A, rows(self.b, 1)[..., None] + np.zeros(A.shape[-3:-1]), np.zeros(1))


def validated(value: Any, N: int, beamformers: bool) -> tuple[tuple[Constraint, ...], dict[str, Shape]]:
    """`subject_to` as a tuple, and the batch axes of all its data."""
    each = tuple(value) if hasattr(value, "__iter__") and not isinstance(value, str) else (value,)
    batches: dict[str, Shape] = {}
    for i, constraint in enumerate(each):
        name, came = f"subject_to[{i}]", type(constraint).__name__
        if not isinstance(constraint, Constraint):
            raise InputError(f"{name}: got {came}, expected a cicore.Ball, HalfSpace or Equal")
        if beamformers and (not isinstance(constraint, Ball) or constraint.center.any()):
            raise InputError(
                f"{name}: got {'a Ball off the origin' if isinstance(constraint, Ball) else came}, expected a Ball "
                "with a center of 0, since beamformers serve all symbols and their phases are free"
            )
        batches |= constraint._fit(name, N)
    if (count := sum(constraint._count(N) for constraint in each)) > MAX_ROWS:
        raise InputError(f"subject_to: got {count:,} rows in all, expected at most the limit of {MAX_ROWS:,}")
    return each, batches
