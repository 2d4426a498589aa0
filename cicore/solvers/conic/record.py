"""The best point and the best multipliers seen so far for one problem, by the certificate's own measures."""

import math
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.certificates import verdict
from cicore.model.dual import Dual
from cicore.objectives import OBJECTIVES
from cicore.solvers.polish import polished
from cicore.solvers.proposal import Proposal, blank
from cicore.stack import Stack


class _Entry(NamedTuple):
    point: Array
    value: float
    unit: float
    violation: float


class Record:
    """Points and multipliers are kept apart, since the best of each may come from different solves."""

    def __init__(self, member: Stack, tol: float) -> None:
        self.member, self.tol, self.objective = member, tol, OBJECTIVES[member.kind.objective]
        self.dual, self.bound = blank(member).dual, 0.0 if self.objective.sense > 0 else math.inf
        self.ceiling = float(self.objective.ceiling(member)[0])
        self.iterations = 0
        self._points: list[_Entry] = []

    def add_point(self, point: Array) -> None:
        """Offer a point (N, columns)."""
        value, _, violations = verdict.measure(self.member, point.T if self.member.kind.symbol_level else point[None])
        if math.isfinite(value[0]) and not math.isnan(violation := violations.max()):
            self._points.append(_Entry(point, value[0], self.objective.unit(self.member, value)[0], violation))

    def add_dual(self, dual: Dual) -> None:
        bound = float(verdict.bound(self.member, dual)[0])
        if self.objective.sense * (bound - self.bound) > 0:
            self.dual, self.bound = dual, bound

    def add_polished(self, dual: Dual) -> None:
        """Offer these multipliers with v driven to zero, unless the matter is settled before that."""
        for _ in range(3):
            if self.infeasible or self.error <= self.tol / 100:
                return
            dual = polished(self.member, dual)
            self.add_dual(dual)

    def _error(self, entry: _Entry) -> float:
        """The larger of violation and gap, up to 1. It is 2 + violation if the point is not feasible."""
        if entry.violation > self.tol:
            return 2 + entry.violation
        gap = self.objective.sense * (entry.value - self.bound) / entry.unit
        return max(entry.violation, gap / (1 + max(gap, 0.0)) if gap < math.inf else 1.0)

    @property
    def error(self) -> float:
        """At most `tol` if the best point is optimal, and at most 1 if it is feasible."""
        return min(map(self._error, self._points), default=math.inf)

    @property
    def point(self) -> Array | None:
        """The best feasible point."""
        return self.guess if self.error <= 1 else None

    @property
    def guess(self) -> Array | None:
        """The best feasible point or, failing that, one that misses by under 1%."""
        return min(self._points, key=self._error).point if self.error < 2.01 else None

    @property
    def infeasible(self) -> bool:
        """The multipliers show infeasibility."""
        return self.bound > self.ceiling

    def proposal(self) -> Proposal:
        point = blank(self.member).point
        if (best := self.point) is not None:
            point = best.reshape(point.shape)
        return Proposal(point, self.dual, np.array([self.iterations]))
