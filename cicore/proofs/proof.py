"""What `prove` returns."""

import decimal
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cicore.model.problems import Problem

_OPTIMUM = {"sinr": "largest SINR factor", "distance": "least squared distance"}


@dataclass(frozen=True, repr=False, eq=False)
class Proof:
    """`lower` ≤ the exact optimum ≤ `upper`. Each field has the batch's shape, or is a NumPy scalar."""

    problem: Problem
    lower: Any
    """At least 0, as every objective is, or −inf for an SINR with no point proved feasible."""
    upper: Any
    """It is inf if no finite bound could be proved. If no point is feasible, both are inf, or for an SINR −inf."""
    infeasible: Any
    """Serving the users is proved to take more power than the budget, the limits or the stated ceiling allow."""
    floor: Any
    """The least that `width` is relative to, since an optimum may be 0. For interference it is the radar's noise."""

    @property
    def width(self) -> Any:
        """(upper − lower)/max(upper, floor), which is relative as a certificate's gap is. It is inf if `upper` is."""
        with np.errstate(invalid="ignore"):
            return np.fmin((self.upper - self.lower) / np.maximum(self.upper, self.floor), np.inf)

    def __repr__(self) -> str:
        if np.ndim(self.lower):
            widths = self.width[np.isfinite(self.width)]
            infeasible = np.count_nonzero(self.infeasible)
            counts = [f"{widths.size:,} enclosed to {widths.max():.1g} or better"] if widths.size else []
            counts += [f"{infeasible:,} infeasible"] if infeasible else []
            counts += [f"{rest:,} left open"] if (rest := self.lower.size - widths.size - infeasible) else []
            return f"Proof(batch_shape={self.lower.shape}: {', '.join(counts) or 'empty'})"
        return f"Proof({self._finding()})"

    def _finding(self) -> str:
        optimum = "the " + _OPTIMUM.get(self.problem.objective, f"least {self.problem.objective}")
        if self.infeasible:
            return "infeasible" if self.lower == self.upper else "infeasible below the ceiling on the power"
        if self.upper == self.lower == 0:
            return f"{optimum} is exactly 0"
        low, high = _rounded(self.lower, 4, decimal.ROUND_FLOOR), _rounded(self.upper, 4, decimal.ROUND_CEILING)
        if self.lower == -math.inf:
            return f"{optimum} is at most {high:g}, and no point is proved feasible"
        if self.upper == math.inf:
            return f"{optimum} is at least {low:g}, and no upper bound is proved"
        for digits in range(15, 3, -1):  # rounding is monotonic, so whatever lies between rounds alike
            if (shown := f"{self.lower:#.{digits}g}") == f"{self.upper:#.{digits}g}":
                return f"{optimum} is {shown.rstrip('.')}, to {digits} digits"
        return f"{optimum} is between {low:g} and {high:g}"


def _rounded(value: float, digits: int, direction: str) -> decimal.Decimal:
    return decimal.Context(digits, direction).create_decimal_from_float(float(value))
