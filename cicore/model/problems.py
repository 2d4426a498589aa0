"""The problems. Each names its arguments, and the function of `reference.formulations` that states it.

`PROBLEMS` is the one table of them. The CI problems limit every symbol's INR, and the SDR problems only its average.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from cicore.arrays import Array, Real
from cicore.errors import InputError
from cicore.model.constraints import Ball, Constraint
from cicore.model.link import ErrorBounds as ErrorBounds
from cicore.model.link import Link
from cicore.model.problem import CIProblem as CIProblem
from cicore.model.problem import Problem as Problem
from cicore.model.problem import checked as checked
from cicore.reference import formulations

MAX_MULTIPLIERS = 2**21
"""The largest K (N + 1)² for P11, whose certificate has that many numbers."""


class CIPowerMin(CIProblem):
    """P2, P3 and P5: minimise ‖x‖², with each symbol in its constructive region and each INR within its limit.

    Args:
        link: the channels and noise levels.
        symbols: (..., K), one for each user. Three decimals are enough.
        order: the number of PSK points, at any phase offset, or (K,) for one each. Give this or `constellation`.
        constellation: any distinct points, at any scale, among which the symbols are.
            Both are scaled to a mean power of 1.
        sinr: each user's target Γ, a scalar or (..., K).
        inr: each radar antenna's limit R, a scalar or (..., M). inf is P8, and 0 confines x to the radar's null space.
        peak: the most power |x_n|² at each transmit antenna, a scalar or (..., N).
        strict: whether each PSK symbol must stay on its own ray, and not only in its sector.
        subject_to: further constraints, each a `Ball`, a `HalfSpace` or an `Equal`.

    Raises:
        InputError: for a bad argument.

    >>> import cicore
    >>> problem = cicore.CIPowerMin(cicore.Link([[2.0]]), [1j], order=4, sinr=16.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    4.000
    """

    objective, formulation, aliases = "power", formulations.ci_power_min, ("P3", "P2", "P5")
    inr: Real

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: ArrayLike | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
        strict: bool = False,
        subject_to: Sequence[Constraint] = (),
    ) -> None:
        self._store(locals())


class CIInterferenceMin(CIProblem):
    """P4: minimise ‖Gᵀx‖², with each symbol in its constructive region and ‖x‖² ≤ budget.

    Among several minimisers, `solve` returns the one of least power.

    Args:
        link, symbols, order, constellation, sinr, peak, strict, subject_to: as for `CIPowerMin`.
        budget: the most power P, a scalar or (...). It may be inf if `peak` or `subject_to` limits the power.
        block: whether the last batch axis is a frame, whose mean power the budget limits. A frame then has one status
            and one value, which is the mean of its symbols' objectives.

    >>> import cicore
    >>> link = cicore.Link([[2.0]], G=[[3.0]])
    >>> problem = cicore.CIInterferenceMin(link, [1j], order=4, sinr=16.0, budget=5.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    36.000
    """

    objective, formulation, aliases = "interference", formulations.ci_interference_min, ("P4",)
    budget: Real

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: ArrayLike | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        budget: ArrayLike,
        peak: ArrayLike = math.inf,
        strict: bool = False,
        block: bool = False,
        subject_to: Sequence[Constraint] = (),
    ) -> None:
        self._store(locals())


class CIRobustPowerMin(CIProblem):
    """P12 and P13: `CIPowerMin` for every channel within `errors` of the link's.

    Args:
        link, symbols, order, constellation, sinr, inr, peak, strict, subject_to: as for `CIPowerMin`.
        errors: the radii. Where `errors.h` is above 0, the symbol must be a corner of its constellation.
        bound: "exact" holds the radar to its true worst case, and "paper" to (64), which is safe but loose.

    >>> import cicore
    >>> errors = cicore.ErrorBounds(h=1.0)
    >>> problem = cicore.CIRobustPowerMin(cicore.Link([[2.0]]), [1], order=2, sinr=16.0, errors=errors)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    16.000
    """

    objective, formulation, aliases = "power", formulations.ci_power_min, ("P13", "P12")
    inr: Real
    errors: ErrorBounds
    bound: str

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: ArrayLike | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        inr: ArrayLike = math.inf,
        errors: ErrorBounds,
        bound: str = "exact",
        peak: ArrayLike = math.inf,
        strict: bool = False,
        subject_to: Sequence[Constraint] = (),
    ) -> None:
        self._store(locals())


class CIRobustInterferenceMin(CIProblem):
    """`CIInterferenceMin` for every channel within `errors` of the link's.

    It minimises the exact worst case of the interference, Σ (|g_mᵀx| + δ_g‖x‖)².

    Args:
        link, symbols, order, constellation, sinr, budget, peak, strict, block, subject_to: as for `CIInterferenceMin`.
        errors: as for `CIRobustPowerMin`.

    >>> import cicore
    >>> link, errors = cicore.Link([[2.0]], G=[[3.0]]), cicore.ErrorBounds(g=1.0)
    >>> problem = cicore.CIRobustInterferenceMin(link, [1j], order=4, sinr=16.0, budget=5.0, errors=errors)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    64.000
    """

    objective, formulation = "interference", formulations.ci_interference_min
    budget: Real
    errors: ErrorBounds

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: ArrayLike | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        budget: ArrayLike,
        errors: ErrorBounds,
        peak: ArrayLike = math.inf,
        strict: bool = False,
        block: bool = False,
        subject_to: Sequence[Constraint] = (),
    ) -> None:
        self._store(locals())


class CISinrMax(CIProblem):
    """Maximise γ such that the targets γ·`sinr` are met within the budget, and any INR and peak limits.

    With the default `sinr` this is the max-min problem, and γ is the worst user's SINR. Only `subject_to` can make
    it infeasible, since x = 0 gives γ = 0.

    Args:
        link, symbols, order, constellation, inr, peak, strict, subject_to: as for `CIPowerMin`.
        budget: the most power P, a scalar or (...). It may be left out if `peak` or `subject_to` limits the power.
        block: whether the last batch axis is a frame, which shares one γ, and whose mean power the budget limits.
        sinr: the users' weights, a scalar or (..., K).

    >>> import cicore
    >>> problem = cicore.CISinrMax(cicore.Link([[2.0]]), [1j], order=4, budget=4.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    16.000
    """

    objective, formulation = "sinr", formulations.ci_sinr_max
    budget: Real
    inr: Real

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: ArrayLike | None = None,
        constellation: ArrayLike | None = None,
        budget: ArrayLike = math.inf,
        sinr: ArrayLike = 1.0,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
        strict: bool = False,
        block: bool = False,
        subject_to: Sequence[Constraint] = (),
    ) -> None:
        self._store(locals())


class CILeastSquares(CIProblem):
    """Minimise ‖Ax − target‖², with each symbol in its constructive region, within any budget, INR and peak limits.

    Among several minimisers, `solve` returns the one of least power.

    Args:
        link, symbols, order, constellation, sinr, inr, peak, strict, subject_to: as for `CIPowerMin`.
        target: a scalar or (..., rows), such as a radar waveform to stay near.
        A: (..., rows, N). By default it is the identity.
        budget, block: as for `CIInterferenceMin`. A limit on the power is needed only if A has dependent columns.

    >>> import cicore
    >>> problem = cicore.CILeastSquares(cicore.Link([[2.0]]), [1], order=4, sinr=16.0, target=[-1.0])
    >>> print(f"{cicore.solve(problem).value:.3f}")
    9.000
    """

    objective, formulation = "distance", formulations.ci_least_squares
    target: Array
    A: Array | None = None
    budget: Real
    inr: Real

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: ArrayLike | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        target: ArrayLike,
        A: ArrayLike | None = None,
        budget: ArrayLike = math.inf,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
        strict: bool = False,
        block: bool = False,
        subject_to: Sequence[Constraint] = (),
    ) -> None:
        self._store(locals())


class SDRPowerMin(Problem):
    """P0: minimise Σ‖t_k‖² under the users' SINR targets and the radar's average INR limits.

    Args:
        link, sinr, inr: as for `CIPowerMin`.
        peak: the most average power at each transmit antenna, which is the squared norm of a row of T.
        subject_to: any `Ball` with a center of 0. It limits ‖AT‖, and so can give a group of antennas its own budget.

    >>> import cicore
    >>> print(f"{cicore.solve(cicore.SDRPowerMin(cicore.Link([[2.0]]), sinr=16.0)).value:.3f}")
    4.000
    """

    objective, formulation, aliases = "power", formulations.sdr_power_min, ("P0",)
    inr: Real

    def __init__(
        self,
        link: Link,
        *,
        sinr: ArrayLike,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
        subject_to: Sequence[Ball] = (),
    ) -> None:
        self._store(locals())


class SDRInterferenceMin(Problem):
    """P1: minimise Σ‖Gᵀt_k‖² under the users' SINR targets and Σ‖t_k‖² ≤ budget.

    Among several minimisers, `solve` returns the one of least power.

    Args:
        link, sinr, peak, subject_to: as for `SDRPowerMin`.
        budget: the most power P, a scalar or (...). It may be inf if `peak` or `subject_to` limits the power.

    >>> import cicore
    >>> problem = cicore.SDRInterferenceMin(cicore.Link([[2.0]], G=[[3.0]]), sinr=16.0, budget=5.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    36.000
    """

    objective, formulation, aliases = "interference", formulations.sdr_interference_min, ("P1",)
    budget: Real

    def __init__(
        self,
        link: Link,
        *,
        sinr: ArrayLike,
        budget: ArrayLike,
        peak: ArrayLike = math.inf,
        subject_to: Sequence[Ball] = (),
    ) -> None:
        self._store(locals())


class SDRSinrMax(Problem):
    """Maximise γ such that beamformers meet the targets γ·`sinr` by (2), within the budget and any other limits.

    With the default `sinr` this is conventional max-min beamforming, and γ is the worst user's SINR.

    Args:
        link, inr, peak, subject_to: as for `SDRPowerMin`.
        budget, sinr: as for `CISinrMax`.

    >>> import cicore
    >>> print(f"{cicore.solve(cicore.SDRSinrMax(cicore.Link([[2.0]]), budget=4.0)).value:.3f}")
    16.000
    """

    objective, formulation = "sinr", formulations.sdr_sinr_max
    budget: Real
    inr: Real

    def __init__(
        self,
        link: Link,
        *,
        budget: ArrayLike = math.inf,
        sinr: ArrayLike = 1.0,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
        subject_to: Sequence[Ball] = (),
    ) -> None:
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

    objective, formulation, aliases = "power", formulations.sdr_power_min, ("P11", "P10")
    semidefinite, default_tol = True, 1e-4
    inr: Real
    errors: ErrorBounds

    def __init__(self, link: Link, *, sinr: ArrayLike, inr: ArrayLike = math.inf, errors: ErrorBounds) -> None:
        self._store(locals())

    def _refuse_too_large(self) -> None:
        if (count := self.link.K * (self.link.N + 1) ** 2) > MAX_MULTIPLIERS:
            raise InputError(
                f"link: got N = {self.link.N} and K = {self.link.K}, so the certificate of P11 has K (N + 1)² = "
                f"{count:,} multipliers; expected at most the limit of {MAX_MULTIPLIERS:,}"
            )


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
        CILeastSquares,
        SDRSinrMax,
    )
}
