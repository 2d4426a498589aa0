"""What `solve` and `certify` return."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cicore.arrays import Array, Flags, Real, Shape, Words, squared_norm
from cicore.model.dual import Dual
from cicore.model.problem import CIProblem
from cicore.model.solvable import Run
from cicore.reference.check import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, STATUSES, Verdict
from cicore.reference.tolerances import BEATEN

BEATEN_NOTE = (
    "The value beats the bound by more than 0.1%. The problem is ill-conditioned: a violation within the tolerance "
    "buys that much."
)


def _tally(status: Array) -> str:
    counts = np.bincount(np.ravel(status), minlength=len(STATUSES))
    order = (OPTIMAL, FEASIBLE, INFEASIBLE, FAILED)
    return ", ".join(f"{counts[code]:,} {STATUSES[code]}" for code in order if counts[code]) or "empty"


def _columns(shape: Shape, fields: dict[str, Array]) -> dict[str, Array]:
    """Flat columns. If the batch has several axes, the first columns hold each member's index on them."""
    index = {f"axis_{i}": along for i, along in enumerate(np.indices(shape))} if len(shape) > 1 else {}
    return {name: np.ravel(values) for name, values in (index | fields).items()}


@dataclass(frozen=True, repr=False, eq=False)
class Certificate:
    """The checker's findings on an answer. Each has the batch's shape, and is a NumPy scalar for one problem.

    `len` and `[index]` act on the batch's axes.

    >>> import cicore
    >>> certificate = cicore.certify(cicore.CIPowerMin(cicore.Link([[2.0]]), [1j], order=4, sinr=16.0), [1j])
    >>> print(certificate.feasible, f"{certificate.violation:.1f}", certificate.worst)
    False 0.5 user 0
    """

    problem: Any
    tol: float
    _flat: Verdict
    _shape: Shape
    _checkers: tuple[str, ...]
    _place: Array
    """Each member's place among the checkers, and among a solution's methods."""

    def _batched(self) -> Shape:
        if not self._shape:
            raise TypeError("this result has no batch axes")
        return self._shape

    def __len__(self) -> int:
        return self._batched()[0]

    def __bool__(self) -> bool:
        return True

    def _members(self, index: Any) -> Array:
        """The flat positions that an index selects, in the shape that it gives them."""
        batch = self._batched()
        return np.asarray(np.arange(math.prod(batch)).reshape(batch)[index])

    def __getitem__(self, index: Any) -> Self:
        members = self._members(index)
        problem = self.problem._select(index, self._shape)
        flat = Verdict(*(field[members.ravel()] for field in self._flat))
        return type(self)(problem, self.tol, flat, members.shape, self._checkers, self._place[members.ravel()])

    @cached_property
    def _verdict(self) -> Verdict:
        return Verdict(*(field.reshape(self._shape) for field in self._flat))

    def _has(self, status: int) -> Flags:
        has: Flags = self._flat.status.reshape(self._shape)[()] == status
        return has

    @property
    def feasible(self) -> Flags:
        """The answer breaks no constraint by more than `tol`."""
        return self._has(FEASIBLE) | self._has(OPTIMAL)

    @property
    def optimal(self) -> Flags:
        """The answer is feasible, and its `gap` is at most `tol`."""
        return self._has(OPTIMAL)

    @property
    def infeasible(self) -> Flags:
        """The multipliers show that the *problem* has no feasible point."""
        return self._has(INFEASIBLE)

    @property
    def value(self) -> Real:
        """The objective at the answer, feasible or not."""
        return self._verdict.value[()]

    @property
    def violation(self) -> Real:
        """The largest relative violation: 0 if every constraint holds, inf if there is no answer.

        A user's is the share of τ_i by which it falls short, an antenna's is its excess amplitude over
        max(ρ_m, σ_R), and the budget's is the excess power over the budget.
        """
        return self._verdict.violation[()]

    @property
    def lower_bound(self) -> Real:
        """The optimum is at least this. It is inf for a problem that is certified infeasible.

        For a minimisation it comes from the multipliers. For a maximisation it is a feasible answer's value, or else 0.
        """
        return self._verdict.bound[()] if self._minimised else np.where(self.feasible, self.value, 0.0)[()]

    @property
    def upper_bound(self) -> Real:
        """The optimum is at most this.

        For a maximisation it comes from the multipliers. Otherwise it is a feasible answer's value, or else inf.
        """
        return np.where(self.feasible, self.value, np.inf)[()] if self._minimised else self._verdict.bound[()]

    @property
    def _minimised(self) -> bool:
        return not self.problem.maximised

    @property
    def gap(self) -> Real:
        """How far the value is from the multipliers' bound, as a share of the value.

        Interference counts as at least σ_R² there, and γ as at least a floor that scales with the budget.
        """
        return self._verdict.gap[()]

    @cached_property
    def worst(self) -> Words:
        """The most violated or else the tightest constraint, counted from 0.

        It is "user 2", "antenna 0", "peak 3", "budget", or one of `subject_to` by its place there, such as "ball 0".
        """
        first_member = Run(self.problem, self._shape, range(min(len(self._place), 1)))
        names: list[str] = []
        for group in first_member.limits.constraints:
            names += group.labels or [f"{group.name} {i}" for i in range(group.shape[0])]
        unanswered = np.isnan(self._verdict.power)
        return np.array([*names, "no answer"])[np.where(unanswered, -1, self._verdict.worst)]

    @cached_property
    def checker(self) -> Words:
        """Which checker made this certificate: "reference", or "compiled" for the answer of a compiled method."""
        return np.array(self._checkers)[self._place.reshape(self._shape)]

    @cached_property
    def note(self) -> Words:
        """Empty, unless a feasible answer is better than the exact optimum can be."""
        beaten = self.feasible & (self.gap < BEATEN)
        notes: Words = np.array(["", BEATEN_NOTE], object)[np.asarray(beaten, int)]
        return notes

    def table(self) -> dict[str, Array]:
        """One row for each member, as columns: `pandas.DataFrame(certificate.table())`."""
        names = (
            "feasible",
            "optimal",
            "infeasible",
            "value",
            "violation",
            "worst",
            "gap",
            "lower_bound",
            "upper_bound",
        )
        return _columns(self._shape, {name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        status = self._verdict.status
        if status.ndim:
            return (
                f"Certificate(batch_shape={status.shape}: {self.feasible.sum():,} feasible, "
                f"{self.optimal.sum():,} optimal, {self.infeasible.sum():,} certified infeasible, tol={self.tol:g})"
            )
        if self.infeasible:
            return "Certificate(the problem is certified infeasible)"
        side = "lower" if self._minimised else "upper"
        finding = {OPTIMAL: "optimal", FEASIBLE: "feasible, not certified optimal", FAILED: "not feasible"}
        remark = ", ill-conditioned: see .note" if self.note else ""
        return (
            f"Certificate({finding[int(status)]}, violation={self.violation:.2g} at {self.worst}, "
            f"gap={self.gap:.2g}, {side}_bound={self._verdict.bound:.7g}, tol={self.tol:g}{remark})"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """The result of `solve`. Each field has the batch's leading axes; for one problem, NumPy scalars.

    `len` and `[index]` act on those axes, so `solution[solution.optimal]` is the solved members.

    >>> import cicore
    >>> solution = cicore.solve(cicore.CIPowerMin(cicore.Link([[2.0]]), [[1], [1j]], order=4, sinr=16.0))
    >>> print(solution.status, solution.x.shape)
    ['optimal' 'optimal'] (2, 1)
    """

    problem: Any
    answer: Array
    """x for a CI problem and beamformers for an SDR one. NaN unless the status is optimal or feasible."""
    dual: Dual
    certificate: Certificate
    iterations: NDArray[np.int32]
    _methods: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.certificate)

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Any) -> Self:
        members = self.certificate._members(index)
        certificate = self.certificate[index]
        answer = self.answer.reshape(self.iterations.size, *self.problem.answer_shape)[members]
        iterations = self.iterations.ravel()[members]
        return type(self)(certificate.problem, answer, self.dual[index], certificate, iterations, self._methods)

    def table(self) -> dict[str, Array]:
        """One row for each member, as columns: `pandas.DataFrame(solution.table())`."""
        solved = {name: getattr(self, name) for name in ("status", "value", "power", "method", "iterations")}
        judged = {name: getattr(self.certificate, name) for name in ("gap", "violation", "worst")}
        return _columns(self.certificate._shape, solved | judged)

    @cached_property
    def status(self) -> Words:
        """One of "optimal", "feasible" (the gap is not closed), "infeasible" (certified) and "failed"."""
        return np.array(STATUSES)[self.certificate._verdict.status]

    @cached_property
    def method(self) -> Words:
        """The name of the method that the answer came from."""
        return np.array(self._methods)[self.certificate._place.reshape(self.certificate._shape)]

    @property
    def optimal(self) -> Flags:
        return self.certificate.optimal

    @property
    def infeasible(self) -> Flags:
        return self.certificate.infeasible

    @cached_property
    def value(self) -> Real:
        """The objective. It is NaN if failed. If infeasible it is inf, or NaN where it is maximised."""
        return self._where_solved(self.certificate._verdict.value, np.nan if self.problem.maximised else np.inf)

    @cached_property
    def power(self) -> Real:
        """‖x‖² by (10) for a CI problem, Σ‖t_k‖² by (3) for an SDR one: inf if infeasible, NaN if failed."""
        return self._where_solved(self.certificate._verdict.power, np.inf)

    def _where_solved(self, values: Array, infeasible: float) -> Real:
        return np.where(self.certificate.feasible, values, np.where(self.infeasible, infeasible, np.nan))[()]

    @property
    def x(self) -> Array:
        """The transmitted vector (..., N) of a CI problem. The paper's w is x·conj(d_1)."""
        if self.problem._beams:
            raise AttributeError("an SDR solution has no x: it is beamformers @ symbols, for any symbols")
        return self.answer

    @cached_property
    def beamformers(self) -> Array:
        """t_k in column k, (..., N, K). For a CI problem t_k = x·conj(d_k)/‖d‖², by (14) and (15)."""
        if not isinstance(self.problem, CIProblem):
            return self.answer
        symbols = self.problem.symbols[..., None, :]
        energy = squared_norm(symbols)[..., None]
        beams: Array = self.answer[..., None] * (symbols.conj() / np.where(energy > 0, energy, 1.0))
        return beams

    def __repr__(self) -> str:
        status = self.certificate._verdict.status
        name = "t²" if self.problem.objective == "t" else self.problem.objective
        head = f"Solution({type(self.problem).__name__}"
        if status.ndim:
            values = self.value[self.certificate.feasible]
            median = f", median {name} {np.median(values):.7g}" if values.size else ""
            return f"{head}, batch_shape={status.shape}: {_tally(status)}{median})"
        found = f", {name}={self.value:.7g}, gap={self.certificate.gap:.2g}" if self.certificate.feasible else ""
        return f"{head}: {self.status}{found}, method={self.method}, iterations={self.iterations})"
