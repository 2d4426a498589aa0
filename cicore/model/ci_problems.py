"""The problems of constructive interference. Their answer is one vector x, and they limit every symbol's INR."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from cicore.arrays import Array, finite_complex, flag
from cicore.errors import ArgumentError, InputError
from cicore.model.constraints import Constraint
from cicore.model.link import ErrorBounds, Link
from cicore.model.problem import CIProblem, WithBudget, WithErrors, WithInr
from cicore.model.settings import checked_errors, checked_settings
from cicore.reference import formulations


class CIPowerMin(CIProblem, WithInr):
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

    objective = "power"
    formulation = formulations.ci_power_min
    aliases = ("P3", "P2", "P5")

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
        settings = checked_settings(sinr=sinr, inr=inr, peak=peak, subject_to=subject_to)
        super().__init__(link, settings, symbols, order, constellation, strict)


class CIInterferenceMin(CIProblem, WithBudget):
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

    objective = "interference"
    formulation = formulations.ci_interference_min
    aliases = ("P4",)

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
        settings = checked_settings(sinr=sinr, budget=budget, peak=peak, block=block, subject_to=subject_to)
        super().__init__(link, settings, symbols, order, constellation, strict)


class CIRobustPowerMin(CIProblem, WithInr, WithErrors):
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

    objective = "power"
    formulation = formulations.ci_power_min
    aliases = ("P13", "P12")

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
        settings = checked_settings(
            sinr=sinr, inr=inr, errors=checked_errors(errors), bound=bound, peak=peak, subject_to=subject_to
        )
        super().__init__(link, settings, symbols, order, constellation, strict)

    @property
    def bound(self) -> str:
        return self.settings.bound


class CIRobustInterferenceMin(CIProblem, WithBudget, WithErrors):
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

    objective = "interference"
    formulation = formulations.ci_interference_min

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
        settings = checked_settings(
            sinr=sinr, budget=budget, errors=checked_errors(errors), peak=peak, block=block, subject_to=subject_to
        )
        super().__init__(link, settings, symbols, order, constellation, strict)


class CISinrMax(CIProblem, WithBudget, WithInr):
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

    objective = "sinr"
    formulation = formulations.ci_sinr_max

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
        settings = checked_settings(budget=budget, sinr=sinr, inr=inr, peak=peak, block=block, subject_to=subject_to)
        super().__init__(link, settings, symbols, order, constellation, strict)


class CILeastSquares(CIProblem, WithBudget, WithInr):
    """Minimise ‖Ax − target‖², with each symbol in its constructive region, within any budget, INR and peak limits.

    Among several minimisers, `solve` returns the one of least power.

    Args:
        link, symbols, order, constellation, sinr, inr, peak, strict, subject_to: as for `CIPowerMin`.
        target: a scalar or (..., rows), such as a radar waveform to stay near.
        A: (..., rows, N). By default it is the identity.
        budget, block: as for `CIInterferenceMin`. A limit on the power is needed only if A has dependent columns.
        regions: False leaves the users with no constraint, and so with no `sinr`. Put them in the objective instead:
            with A = [√ρ Hᵀ; √(1 − ρ) I], it is the usual trade-off for a dual-function waveform.

    >>> import cicore
    >>> problem = cicore.CILeastSquares(cicore.Link([[2.0]]), [1], order=4, sinr=16.0, target=[-1.0])
    >>> print(f"{cicore.solve(problem).value:.3f}")
    9.000
    """

    objective = "distance"
    formulation = formulations.ci_least_squares

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: ArrayLike | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike | None = None,
        target: ArrayLike,
        A: ArrayLike | None = None,
        budget: ArrayLike = math.inf,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
        strict: bool = False,
        block: bool = False,
        subject_to: Sequence[Constraint] = (),
        regions: bool = True,
    ) -> None:
        if flag("regions", regions):
            if sinr is None:
                raise ArgumentError("sinr: got none, expected the users' targets, or else regions=False")
        elif sinr is not None or flag("strict", strict):
            name = "strict" if sinr is None else "sinr"
            raise InputError(f"{name}: got it with regions=False, expected none, since the users have no constraint")
        settings = checked_settings(
            sinr=1.0 if sinr is None else sinr,
            regions=regions,
            target=finite_complex("target", target),
            A=A,
            budget=budget,
            inr=inr,
            peak=peak,
            block=block,
            subject_to=subject_to,
        )
        super().__init__(link, settings, symbols, order, constellation, strict)

    @property
    def target(self) -> Array:
        assert self.settings.target is not None
        return self.settings.target

    @property
    def A(self) -> Array | None:
        return self.settings.A

    @property
    def regions(self) -> bool:
        return self.settings.regions

    def _kept(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The users' settings go with their regions."""
        kept = super()._kept(changes)
        if not flag("regions", changes.get("regions", True)):
            kept |= {"sinr": None, "strict": False}
        return kept
