"""What `solve` and `certify` return."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cicore.arrays import Array, Flags, Real, Shape, Words, squared_norm
from cicore.certificates.verdict import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, STATUSES, Verdict
from cicore.model.dual import Dual
from cicore.model.problems import CIProblem, Problem
from cicore.objectives import OBJECTIVES


def _tally(status: Array) -> str:
    counts = np.bincount(np.ravel(status), minlength=len(STATUSES))
    order = (OPTIMAL, FEASIBLE, INFEASIBLE, FAILED)
    return ", ".join(f"{counts[code]:,} {STATUSES[code]}" for code in order if counts[code]) or "empty"


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Certificate:
    """The checker's findings on an answer. Each has the batch's shape, and is a NumPy scalar for one problem.

    >>> import cicore
    >>> certificate = cicore.certify(cicore.CIPowerMin(cicore.Link([[2.0]]), [1j], order=4, sinr=16.0), [1j])
    >>> print(certificate.feasible, f"{certificate.violation:.1f}", certificate.worst)
    False 0.5 user 0
    """

    problem: Problem
    tol: float
    _flat: Verdict
    _shape: Shape

    def __init__(self, problem: Problem, tol: float, _flat: Verdict, _shape: Shape) -> None:
        own = self.__dict__  # as in `Dual`
        own["problem"], own["tol"], own["_flat"], own["_shape"] = problem, tol, _flat, _shape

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

        For a minimisation it comes from the multipliers. For `CISinrMax` it is a feasible answer's value, or else 0.
        """
        return self._verdict.bound[()] if self._minimised else np.where(self.feasible, self.value, 0.0)[()]

    @property
    def upper_bound(self) -> Real:
        """The optimum is at most this.

        For `CISinrMax` it comes from the multipliers. For a minimisation it is a feasible answer's value, or else inf.
        """
        return np.where(self.feasible, self.value, np.inf)[()] if self._minimised else self._verdict.bound[()]

    @property
    def _minimised(self) -> bool:
        return OBJECTIVES[self.problem.objective].sense > 0

    @property
    def gap(self) -> Real:
        """How far the value is from the multipliers' bound, as a share of the value.

        Interference counts as at least σ_R² there, and γ as at least a floor that scales with the budget.
        """
        return self._verdict.gap[()]

    @cached_property
    def worst(self) -> Words:
        """The most violated or else the tightest constraint: "user 2", "antenna 0", "peak 3" (from 0) or "budget"."""
        names = [name for family in self.problem._families for name in family.names(self.problem.link)]
        return np.array([*names, "no answer"])[np.where(np.isnan(self._verdict.power), -1, self._verdict.worst)]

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
        return (
            f"Certificate({finding[int(status)]}, violation={self.violation:.2g} at {self.worst}, "
            f"gap={self.gap:.2g}, {side}_bound={self._verdict.bound:.7g}, tol={self.tol:g})"
        )


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Solution:
    """The result of `solve`. Each field has the batch's leading axes; for one problem, NumPy scalars.

    >>> import cicore
    >>> solution = cicore.solve(cicore.CIPowerMin(cicore.Link([[2.0]]), [[1], [1j]], order=4, sinr=16.0))
    >>> print(solution.status, solution.x.shape)
    ['optimal' 'optimal'] (2, 1)
    """

    problem: Problem
    answer: Array
    """x for a CI problem and beamformers for an SDR one. NaN unless the status is optimal or feasible."""
    dual: Dual
    certificate: Certificate
    iterations: NDArray[np.int32]
    _methods: tuple[str, ...]
    _method: Array

    def __init__(
        self,
        problem: Problem,
        answer: Array,
        dual: Dual,
        certificate: Certificate,
        iterations: NDArray[np.int32],
        _methods: tuple[str, ...],
        _method: Array,
    ) -> None:
        own = self.__dict__
        own["problem"], own["answer"], own["dual"], own["certificate"] = problem, answer, dual, certificate
        own["iterations"], own["_methods"], own["_method"] = iterations, _methods, _method

    @cached_property
    def status(self) -> Words:
        """One of "optimal", "feasible" (the gap is not closed), "infeasible" (certified) and "failed"."""
        return np.array(STATUSES)[self.certificate._verdict.status]

    @cached_property
    def method(self) -> Words:
        """The name of the method that the answer came from."""
        return np.array(self._methods)[self._method.reshape(self.certificate._shape)]

    @property
    def optimal(self) -> Flags:
        return self.certificate.optimal

    @property
    def infeasible(self) -> Flags:
        return self.certificate.infeasible

    @cached_property
    def value(self) -> Real:
        """The objective: inf if infeasible, NaN if failed."""
        return self._where_solved(self.certificate._verdict.value)

    @cached_property
    def power(self) -> Real:
        """‖x‖² by (10) for a CI problem, Σ‖t_k‖² by (3) for an SDR one: inf if infeasible, NaN if failed."""
        return self._where_solved(self.certificate._verdict.power)

    def _where_solved(self, values: Array) -> Real:
        return np.where(self.certificate.feasible, values, np.where(self.infeasible, np.inf, np.nan))[()]

    @property
    def x(self) -> Array:
        """The transmitted vector (..., N) of a CI problem. The paper's w is x·conj(d_1)."""
        if not self.problem.symbol_level:
            raise AttributeError("an SDR solution has no x: it is beamformers @ symbols, for any symbols")
        return self.answer

    @cached_property
    def beamformers(self) -> Array:
        """t_k in column k, (..., N, K). For a CI problem t_k = x·conj(d_k)/‖d‖², by (14) and (15)."""
        if not isinstance(self.problem, CIProblem):
            return self.answer
        symbols = self.problem.symbols[..., None, :]
        beams: Array = self.answer[..., None] * (symbols.conj() / np.maximum(squared_norm(symbols), 1e-300)[..., None])
        return beams

    def __repr__(self) -> str:
        status, name = self.certificate._verdict.status, self.problem.objective
        head = f"Solution({type(self.problem).__name__}"
        if status.ndim:
            values = self.value[self.certificate.feasible]
            median = f", median {name} {np.median(values):.7g}" if values.size else ""
            return f"{head}, batch_shape={status.shape}: {_tally(status)}{median})"
        found = f", {name}={self.value:.7g}, gap={self.certificate.gap:.2g}" if self.certificate.feasible else ""
        return f"{head}: {self.status}{found}, method={self.method}, iterations={self.iterations})"
