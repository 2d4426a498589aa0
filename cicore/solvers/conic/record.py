"""The best point and the best multipliers seen so far for one program, by the checker's own measures."""

import math
from enum import IntEnum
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

AMPLE = 0.01
"""An error below this share of `tol` is not worth another step. Aiming so low makes the multipliers good prices too."""

MOST_POLISHES = 3
"""Each squares the relative size of v, so three take a solver's error down to rounding."""

NEAR_MISS = 0.01
"""A point with a violation below this still shows how large the answer is."""


class Offer(NamedTuple):
    """A point, and its measures."""

    X: Array
    value: float
    power: float
    gap_unit: float
    violation: float


class Standing(IntEnum):
    """How a point compares with the bound. The less, the better."""

    NEAR_THE_BOUND = 0
    BEATS_THE_BOUND = 1
    FAR_FROM_THE_BOUND = 2
    INFEASIBLE = 3


FAR = 0.1
"""A feasible point with a gap above this is a worse answer than one that lives on the tolerance."""


class Record:
    """Points and multipliers are kept apart, since the best of each may come from different solves."""

    def __init__(self, program: StandardForm, tol: float) -> None:
        self.program = program
        self.tol = tol
        self.iterations = 0
        self.multipliers: Multipliers = {}
        self.bound = 0.0 if program.sense > 0 else math.inf
        self.ray: Multipliers | None = None
        """Multipliers that show infeasibility."""
        self.highest = math.inf
        """A bound above this is only a ray in the making."""
        self._offers: list[Offer] = []

    def silence(self) -> Array:
        """x = 0."""
        return np.zeros((*self.program.batch, self.program.N, self.program.columns), complex)

    def measured(self, X: Array) -> Offer:
        X = X.reshape(*self.program.batch, self.program.N, self.program.columns)
        value, power, violations = measure(self.program, X, self.tol)
        return Offer(X, value.item(), power.item(), gap_unit(self.program, value).item(), violations.max())

    def add_point(self, X: Array) -> None:
        offer = self.measured(X)
        if math.isfinite(offer.value) and not math.isnan(offer.violation):
            self._offers.append(offer)

    def add_multipliers(self, multipliers: Multipliers) -> None:
        shown = bound_from(self.program, multipliers)
        best = shown.best.item()
        if shown.infeasible.item():
            self.ray = multipliers
        elif self.program.sense * (best - self.bound) > 0 and best <= self.highest:
            self.multipliers, self.bound = multipliers, best

    def add_polished(self, multipliers: Multipliers) -> None:
        """Offer these multipliers with v driven to zero, unless the matter is settled before that."""
        for _ in range(MOST_POLISHES):
            if self.ray is not None or self.within(AMPLE):
                return
            multipliers = polished(self.program, multipliers)
            self.add_multipliers(multipliers)

    def _rank(self, offer: Offer) -> tuple[Standing, float, float]:
        """Its standing, then the larger of its violation and its gap, and then its value."""
        value = self.program.sense * offer.value
        if offer.violation > self.tol:
            return Standing.INFEASIBLE, offer.violation, value
        gap = float(share(np.array(value - self.program.sense * self.bound), offer.gap_unit))
        if gap < BEATEN:
            return Standing.BEATS_THE_BOUND, 0.0, value
        if gap <= FAR:
            return Standing.NEAR_THE_BOUND, max(offer.violation, gap), value
        return Standing.FAR_FROM_THE_BOUND, 0.0, value

    def _leader(self) -> tuple[Standing, float, Offer | None]:
        if not self._offers:
            return Standing.INFEASIBLE, math.inf, None
        offer = min(self._offers, key=self._rank)
        standing, error, _ = self._rank(offer)
        return standing, error, offer

    def within(self, share_of_tol: float) -> bool:
        """Whether some point's violation and gap are both at most this share of `tol`."""
        standing, error, _ = self._leader()
        return standing == Standing.NEAR_THE_BOUND and error <= share_of_tol * self.tol

    @property
    def best(self) -> Offer | None:
        """The best feasible point."""
        standing, _, offer = self._leader()
        return None if standing == Standing.INFEASIBLE else offer

    @property
    def nearest(self) -> Offer | None:
        """The best feasible point or, failing that, one that nearly is."""
        standing, error, offer = self._leader()
        return None if standing == Standing.INFEASIBLE and error >= NEAR_MISS else offer

    @property
    def beaten(self) -> bool:
        """The best feasible point lives on the tolerance."""
        return self._leader()[0] == Standing.BEATS_THE_BOUND

    def found(self) -> Found:
        """A ray outranks any point but an optimal one."""
        best, multipliers = self.best, self.multipliers
        if self.ray is not None and not self.within(1.0):
            best, multipliers = None, self.ray
        X = np.nan * self.silence() if best is None else best.X
        return Found(X, multipliers, np.array([self.iterations]))
