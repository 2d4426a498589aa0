"""The problems. Each is an objective from `objectives` and a list of families from `constraints`.

`PROBLEMS` is the one table of them. The CI problems limit every symbol's INR, and the SDR problems only its average.
"""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from cicore.arrays import Real
from cicore.constraints.budget import Budget
from cicore.constraints.constructive import Constructive
from cicore.constraints.inr import Inr
from cicore.constraints.peak import Peak
from cicore.constraints.robust_sinr import RobustSinr
from cicore.constraints.sinr import Sinr
from cicore.model.link import ErrorBounds as ErrorBounds
from cicore.model.link import Link
from cicore.model.problem import MAX_BATCH as MAX_BATCH
from cicore.model.problem import CIProblem as CIProblem
from cicore.model.problem import Problem as Problem
from cicore.model.problem import checked as checked


class CIPowerMin(CIProblem):
    """P2, P3 and P5: minimise ‖x‖², with each symbol in its constructive region and each INR within its limit.

    Args:
        link: the channels and noise levels.
        symbols: (..., K), one for each user. Three decimals are enough.
        order: the number of PSK points, at any phase offset. Give this or `constellation`.
        constellation: any distinct points, at any scale, among which the symbols are.
            Both are scaled to a mean power of 1.
        sinr: each user's target Γ, a scalar or (..., K).
        inr: each radar antenna's limit R, a scalar or (..., M). inf is P8, and 0 confines x to the radar's null space.
        peak: the most power |x_n|² at each transmit antenna, a scalar or (..., N).

    Raises:
        InputError: for a bad argument.

    >>> import cicore
    >>> problem = cicore.CIPowerMin(cicore.Link([[2.0]]), [1j], order=4, sinr=16.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    4.000
    """

    objective, families, aliases = "power", (Constructive(), Inr(), Peak()), ("P3", "P2", "P5")
    inr: Real

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
    ) -> None:
        self._store(locals())


class CIInterferenceMin(CIProblem):
    """P4: minimise ‖Gᵀx‖², with each symbol in its constructive region and ‖x‖² ≤ budget.

    Among several minimisers, `solve` returns the one of least power.

    Args:
        link, symbols, order, constellation, sinr, peak: as for `CIPowerMin`.
        budget: the most power P, a scalar or (...). It may be inf if every antenna has a finite `peak`.

    >>> import cicore
    >>> link = cicore.Link([[2.0]], G=[[3.0]])
    >>> problem = cicore.CIInterferenceMin(link, [1j], order=4, sinr=16.0, budget=5.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    36.000
    """

    objective, families, aliases = "interference", (Constructive(), Budget(), Peak()), ("P4",)
    budget: Real

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        budget: ArrayLike,
        peak: ArrayLike = math.inf,
    ) -> None:
        self._store(locals())


class CIRobustPowerMin(CIProblem):
    """P12 and P13: `CIPowerMin` for every channel within `errors` of the link's.

    Args:
        link, symbols, order, constellation, sinr, inr, peak: as for `CIPowerMin`.
        errors: the radii. Where `errors.h` is above 0, the symbol must be a corner of its constellation.
        bound: "exact" holds the radar to its true worst case, and "paper" to (64), which is safe but loose.

    >>> import cicore
    >>> errors = cicore.ErrorBounds(h=1.0)
    >>> problem = cicore.CIRobustPowerMin(cicore.Link([[2.0]]), [1], order=2, sinr=16.0, errors=errors)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    16.000
    """

    objective, families, aliases = "power", (Constructive(), Inr(), Peak()), ("P13", "P12")
    inr: Real
    errors: ErrorBounds
    bound: str

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        inr: ArrayLike = math.inf,
        errors: ErrorBounds,
        bound: str = "exact",
        peak: ArrayLike = math.inf,
    ) -> None:
        self._store(locals())


class CIRobustInterferenceMin(CIProblem):
    """`CIInterferenceMin` for every channel within `errors` of the link's.

    It minimises the exact worst case of the interference, Σ (|g_mᵀx| + δ_g‖x‖)².

    Args:
        link, symbols, order, constellation, sinr, budget, peak: as for `CIInterferenceMin`.
        errors: as for `CIRobustPowerMin`.

    >>> import cicore
    >>> link, errors = cicore.Link([[2.0]], G=[[3.0]]), cicore.ErrorBounds(g=1.0)
    >>> problem = cicore.CIRobustInterferenceMin(link, [1j], order=4, sinr=16.0, budget=5.0, errors=errors)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    64.000
    """

    objective, families = "interference", (Constructive(), Budget(), Peak())
    budget: Real
    errors: ErrorBounds

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        budget: ArrayLike,
        errors: ErrorBounds,
        peak: ArrayLike = math.inf,
    ) -> None:
        self._store(locals())


class CISinrMax(CIProblem):
    """Maximise γ such that the targets γ·`sinr` are met within the budget, and any INR and peak limits.

    With the default `sinr` this is the max-min problem, and γ is the worst user's SINR. It is never infeasible,
    since x = 0 gives γ = 0.

    Args:
        link, symbols, order, constellation, inr, peak: as for `CIPowerMin`.
        budget: the most power P, a scalar or (...). It may be left out if every antenna has a finite `peak`.
        sinr: the users' weights, a scalar or (..., K).

    >>> import cicore
    >>> problem = cicore.CISinrMax(cicore.Link([[2.0]]), [1j], order=4, budget=4.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    16.000
    """

    objective, families = "sinr", (Constructive(), Budget(), Inr(), Peak())
    budget: Real
    inr: Real

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int | None = None,
        constellation: ArrayLike | None = None,
        budget: ArrayLike = math.inf,
        sinr: ArrayLike = 1.0,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
    ) -> None:
        self._store(locals())


class SDRPowerMin(Problem):
    """P0: minimise Σ‖t_k‖² under the users' SINR targets and the radar's average INR limits.

    Args:
        link, sinr, inr: as for `CIPowerMin`.

    >>> import cicore
    >>> print(f"{cicore.solve(cicore.SDRPowerMin(cicore.Link([[2.0]]), sinr=16.0)).value:.3f}")
    4.000
    """

    objective, families, aliases = "power", (Sinr(), Inr()), ("P0",)
    inr: Real

    def __init__(self, link: Link, *, sinr: ArrayLike, inr: ArrayLike = math.inf) -> None:
        self._store(locals())


class SDRInterferenceMin(Problem):
    """P1: minimise Σ‖Gᵀt_k‖² under the users' SINR targets and Σ‖t_k‖² ≤ budget.

    Among several minimisers, `solve` returns the one of least power.

    Args:
        link, sinr: as for `CIPowerMin`.
        budget: the most power P, a finite scalar or (...).

    >>> import cicore
    >>> problem = cicore.SDRInterferenceMin(cicore.Link([[2.0]], G=[[3.0]]), sinr=16.0, budget=5.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    36.000
    """

    objective, families, aliases = "interference", (Sinr(), Budget()), ("P1",)
    budget: Real

    def __init__(self, link: Link, *, sinr: ArrayLike, budget: ArrayLike) -> None:
        self._store(locals())


class SDRRobustPowerMin(Problem):
    """P10 and P11: `SDRPowerMin` for every channel within `errors` of the link's.

    Each SINR target holds in the exact worst case. The radar's constraint is the safe bound (57).

    Args:
        link, sinr, inr: as for `CIPowerMin`.
        errors: the radii.

    >>> import cicore
    >>> problem = cicore.SDRRobustPowerMin(cicore.Link([[2.0]]), sinr=16.0, errors=cicore.ErrorBounds(h=1.0))
    >>> print(f"{cicore.solve(problem).value:.2f}")
    16.00
    """

    objective, families, aliases = "power", (RobustSinr(), Inr()), ("P11", "P10")
    semidefinite, default_tol, _radar_bound = True, 1e-4, "paper"
    inr: Real
    errors: ErrorBounds

    def __init__(self, link: Link, *, sinr: ArrayLike, inr: ArrayLike = math.inf, errors: ErrorBounds) -> None:
        self._store(locals())


PROBLEMS: dict[str, type[Problem]] = {
    kind.__name__: kind
    for kind in (
        CIPowerMin,
        CIInterferenceMin,
        CIRobustPowerMin,
        SDRPowerMin,
        SDRInterferenceMin,
        SDRRobustPowerMin,
        CISinrMax,
        CIRobustInterferenceMin,
    )
}
