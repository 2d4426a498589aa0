"""The best point and the best multipliers seen so far for one program, by the checker's own measures."""

import math
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.reference.arithmetic import share
from cicore.reference.check import bound_from, measure
from cicore.reference.program import Multipliers, StandardForm
from cicore.reference.sizes import gap_unit
from cicore.reference.tolerances import BEATEN
from cicore.solvers.polish import polished
from cicore.solvers.proposal import Found


class Entry(NamedTuple):
    X: Array
    value: float
    power: float
    unit: float
    violation: float


class Record:
    """Points and multipliers are kept apart, since the best of each may come from different solves."""

    def __init__(self, program: StandardForm, tol: float) -> None:
        self.program, self.tol, self.iterations = program, tol, 0
        self.multipliers: Multipliers = {}
        self.bound = 0.0 if program.sense > 0 else math.inf
        self.ray: Multipliers | None = None
        """Multipliers that show infeasibility."""
        self.highest = math.inf
        """A bound above this is only a ray in the making."""
        self._points: list[Entry] = []

    def measured(self, X: Array) -> Entry:
        X = X.reshape(*self.program.batch, self.program.N, self.program.columns)
        value, power, violations = measure(self.program, X, self.tol)
        return Entry(X, value.item(), power.item(), gap_unit(self.program, value).item(), violations.max())

    def add_point(self, X: Array) -> None:
        if math.isfinite((entry := self.measured(X)).value) and not math.isnan(entry.violation):
            self._points.append(entry)

    def add_multipliers(self, multipliers: Multipliers) -> None:
        shown = bound_from(self.program, multipliers)
        best = shown.best.item()
        if shown.infeasible.item():
            self.ray = multipliers
        elif self.program.sense * (best - self.bound) > 0 and best <= self.highest:
            self.multipliers, self.bound = multipliers, best

    def add_polished(self, multipliers: Multipliers) -> None:
        """Offer these multipliers with v driven to zero, unless the matter is settled before that."""
        for _ in range(3):
            if self.ray is not None or self.error <= self.tol / 100:
                return
            multipliers = polished(self.program, multipliers)
            self.add_multipliers(multipliers)

    def _gap(self, entry: Entry) -> float:
        return share(np.array(self.program.sense * (entry.value - self.bound)), entry.unit).item()

    def _error(self, entry: Entry) -> float:
        """The larger of violation and gap, up to 1. It is 2 + violation if the point is not feasible."""
        if entry.violation > self.tol:
            return 2 + entry.violation
        if (gap := self._gap(entry)) < BEATEN:  # only a point that is near the bound is better than this one
            return 0.1 + 0.9 * self.tol
        return max(entry.violation, gap / (1 + max(gap, 0.0)) if gap < math.inf else 1.0)

    @property
    def error(self) -> float:
        """At most `tol` if the best point is optimal, and at most 1 if it is feasible."""
        return min(map(self._error, self._points), default=math.inf)

    @property
    def best(self) -> Entry | None:
        """The best feasible point."""
        return self.nearest if self.error <= 1 else None

    @property
    def nearest(self) -> Entry | None:
        """The best feasible point or, failing that, one that misses by under 1%."""
        ranked = sorted(self._points, key=lambda entry: (self._error(entry), self.program.sense * entry.value))
        return ranked[0] if self.error < 2.01 else None

    @property
    def beaten(self) -> bool:
        """The best feasible point lives on the tolerance."""
        return (best := self.best) is not None and self._gap(best) < BEATEN

    def found(self) -> Found:
        """A ray outranks any point but an optimal one."""
        program, best, multipliers = self.program, self.best, self.multipliers
        if self.ray is not None and self.error > self.tol:
            best, multipliers = None, self.ray
        X = np.full((*program.batch, program.N, program.columns), np.nan, complex) if best is None else best.X
        return Found(X, multipliers, np.array([self.iterations]))
