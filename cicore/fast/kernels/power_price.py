"""The search for ν, the multiplier of the power budget in P1 and P4.

Minimising interference + ν·power gives a power that falls, as ν grows, to that of the problem with no
radar. As in a trust-region method, 1/√(power − least) is close to linear in ν, so secants converge fast.
"""

import math
from typing import NamedTuple

from cicore.fast.compiling.decorators import inline

AFFORDABLE = 1 + 1e-8
"""A budget this close below the least power is met, as far as the certificate's tolerance can tell."""

LIMIT = 80


class PriceSearch(NamedTuple):
    nu: float
    """The value to try next, or 0 when the search is over."""
    least: float
    budget: float
    floor: float
    low: float
    high: float
    last_nu: float
    last_error: float


@inline
def _error(power: float, least: float, budget: float) -> float:
    return math.sqrt((budget - least) / max(power - least, 0.0)) - 1.0


@inline
def begin(least: float, most: float, interference: float, budget: float, gain: float) -> PriceSearch:
    """From the power at ν = inf and at ν = 0 (inf if unknown), the interference at ν = inf, and the largest ‖g‖²."""
    budget = max(budget, least * (1 + 1e-13))
    nu = min(0.1 * interference / (budget - least), 0.2 * gain)
    floor = 1e-15 * gain
    return PriceSearch(max(nu, floor), least, budget, floor, 0.0, math.inf, 0.0, _error(most, least, budget))


@inline
def advance(s: PriceSearch, power: float, interference: float, iteration: int) -> PriceSearch:
    """Take in the result at `s.nu`."""
    over = power - s.budget
    low, high = (s.nu, s.high) if over > 0.0 else (s.low, s.nu)
    error = _error(power, s.least, s.budget)
    nu = s.nu - error * (s.nu - s.last_nu) / (error - s.last_error)
    if not low < nu < high or (iteration > 9 and iteration % 3 == 0):
        nu = 10.0 * low if high == math.inf else math.sqrt(low * high) if low > 0.0 else 0.02 * high
    gap = 2.0 * s.nu * abs(over) / (1.0 + math.sqrt(s.budget / power))
    closed = over <= 1e-9 * s.budget and gap <= 1e-8 * interference + 1e-14 * s.nu * s.budget
    if closed or high <= s.floor or high - low <= 1e-13 * low:
        nu = 0.0
    return PriceSearch(nu, s.least, s.budget, s.floor, low, high, s.nu, error)
