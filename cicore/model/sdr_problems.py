"""The conventional problems. Their answer is beamformers, and they limit only the average of the radar's INR."""

from __future__ import annotations

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.model.constraints import Ball
from cicore.model.dual import Dual
from cicore.model.link import ErrorBounds, Link
from cicore.model.problem import WithBudget, WithErrors, WithInr
from cicore.model.settings import checked_errors, checked_settings
from cicore.model.solvable import Run
from cicore.reference import formulations
from cicore.reference.beamforming import robust
from cicore.reference.check import Verdict

MAX_MULTIPLIERS = 2**21
"""The largest K (N + 1)² for P11, whose certificate has that many numbers."""


class SDRPowerMin(WithInr):
    """P0: minimise Σ‖t_k‖² under the users' SINR targets and the radar's average INR limits.

    Args:
        link, sinr, inr: as for `CIPowerMin`.
        peak: the most average power at each transmit antenna, which is the squared norm of a row of T.
        subject_to: any `Ball` with a center of 0. It limits ‖AT‖, and so can give a group of antennas its own budget.

    >>> import cicore
    >>> print(f"{cicore.solve(cicore.SDRPowerMin(cicore.Link([[2.0]]), sinr=16.0)).value:.3f}")
    4.000
    """

    objective = "power"
    formulation = formulations.sdr_power_min
    aliases = ("P0",)

    def __init__(
        self,
        link: Link,
        *,
        sinr: ArrayLike,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
        subject_to: Sequence[Ball] = (),
    ) -> None:
        settings = checked_settings(sinr=sinr, inr=inr, peak=peak, subject_to=subject_to)
        super().__init__(link, settings)


class SDRInterferenceMin(WithBudget):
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

    objective = "interference"
    formulation = formulations.sdr_interference_min
    aliases = ("P1",)

    def __init__(
        self,
        link: Link,
        *,
        sinr: ArrayLike,
        budget: ArrayLike,
        peak: ArrayLike = math.inf,
        subject_to: Sequence[Ball] = (),
    ) -> None:
        settings = checked_settings(sinr=sinr, budget=budget, peak=peak, subject_to=subject_to)
        super().__init__(link, settings)


class SDRSinrMax(WithBudget, WithInr):
    """Maximise γ such that beamformers meet the targets γ·`sinr` by (2), within the budget and any other limits.

    With the default `sinr` this is conventional max-min beamforming, and γ is the worst user's SINR.

    Args:
        link, inr, peak, subject_to: as for `SDRPowerMin`.
        budget, sinr: as for `CISinrMax`.

    >>> import cicore
    >>> print(f"{cicore.solve(cicore.SDRSinrMax(cicore.Link([[2.0]]), budget=4.0)).value:.3f}")
    16.000
    """

    objective = "sinr"
    formulation = formulations.sdr_sinr_max
    _convex = False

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
        settings = checked_settings(budget=budget, sinr=sinr, inr=inr, peak=peak, subject_to=subject_to)
        super().__init__(link, settings)


class SDRRobustPowerMin(WithInr, WithErrors):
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

    objective = "power"
    formulation = formulations.sdr_power_min
    aliases = ("P11", "P10")
    semidefinite = True
    default_tol = 1e-4
    _convex = False

    def __init__(self, link: Link, *, sinr: ArrayLike, inr: ArrayLike = math.inf, errors: ErrorBounds) -> None:
        settings = checked_settings(sinr=sinr, inr=inr, errors=checked_errors(errors))
        super().__init__(link, settings)

    def _judge(self, run: Run, answer: Array, dual: Dual, tol: float) -> Verdict:
        return robust.judge(run.letters, answer, dual.lam, dual.mu, tol)

    def _refuse_too_large(self) -> None:
        count = self.link.K * (self.link.N + 1) ** 2
        if count > MAX_MULTIPLIERS:
            raise InputError(
                f"link: got N = {self.link.N} and K = {self.link.K}, so the certificate of P11 has K (N + 1)² = "
                f"{count:,} multipliers; expected at most the limit of {MAX_MULTIPLIERS:,}"
            )
