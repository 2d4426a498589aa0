"""The best point and the best multipliers seen so far for one problem, by the certificate's own measures."""

import math

from cicore.arrays import Array
from cicore.certificates.bounds import ceiling, lower_bound
from cicore.certificates.constraints import measure
from cicore.certificates.dual import Dual
from cicore.solvers.polish import polished
from cicore.solvers.proposal import blank
from cicore.stack import Stack


class Record:
    """Points and multipliers are kept apart, since the best of each may come from different solves."""

    def __init__(self, member: Stack, tol: float) -> None:
        self.member, self.tol = member, tol
        self.dual, self.bound = blank(member).dual, 0.0
        self.ceiling = float(ceiling(member)[0])
        self.iterations = 0
        self._points: list[tuple[Array, float, float]] = []

    def add_point(self, point: Array) -> None:
        """Offer a point (N, columns)."""
        value, _, violations = measure(self.member, point.T if self.member.kind.symbol_level else point[None])
        if math.isfinite(value[0]) and not math.isnan(violation := violations.max()):
            self._points.append((point, float(value[0]), float(violation)))

    def add_dual(self, dual: Dual) -> None:
        bound = float(lower_bound(self.member, dual)[0])
        if bound > self.bound:
            self.dual, self.bound = dual, bound

    def add_polished(self, dual: Dual) -> None:
        """Offer these multipliers with v driven to zero, unless the matter is settled before that."""
        for _ in range(3):
            if self.proved or self.error <= self.tol / 100:
                return
            dual = polished(self.member, dual)
            self.add_dual(dual)

    def _error(self, entry: tuple[Array, float, float]) -> float:
        """The larger of violation and gap. It is 2 + violation if the point is not feasible, to rank it last."""
        _, value, violation = entry
        unit = value if self.member.kind.objective == "power" else max(value, self.member.radar_noise[0])
        if violation > self.tol or unit == 0:
            return 2 + violation
        return float(max(violation, (value - self.bound) / unit))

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
        return min(self._points, key=self._error)[0] if self.error < 2.01 else None

    @property
    def proved(self) -> bool:
        """The multipliers prove infeasibility."""
        return self.bound > self.ceiling
