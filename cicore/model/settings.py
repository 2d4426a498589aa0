"""A problem's targets, limits and options, validated, as one typed record."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Frozen, Real, Shape, flag, leading_axes, positive
from cicore.errors import InputError
from cicore.model import constraints
from cicore.model.constraints import Constraint
from cicore.model.link import NO_ERRORS, ErrorBounds, Link
from cicore.model.regions import RegionTable
from cicore.model.solvable import Rows
from cicore.reference.formulations import Letters

BOUNDS = ("exact", "paper")


class Number(NamedTuple):
    """A positive argument: a scalar, or an array with batch axes."""

    axis: str
    """"N", "K" or "M" if it may have an entry for each antenna or user."""


NUMBERS = {"sinr": Number("K"), "budget": Number(""), "inr": Number("M"), "peak": Number("N")}


@dataclass(frozen=True, eq=False)
class ProblemSettings(Frozen):
    """Every problem has all of these. What its class does not take has the value that changes nothing."""

    sinr: Real
    inr: Real
    budget: Real
    peak: Real | None
    errors: ErrorBounds | None
    bound: str
    block: bool
    regions: bool
    """False if the symbols' constructive regions play no part."""
    subject_to: tuple[Constraint, ...]
    target: Array | None
    A: Array | None

    @property
    def radii(self) -> ErrorBounds:
        """The channel errors, which are 0 in a nominal problem."""
        return NO_ERRORS if self.errors is None else self.errors

    @property
    def added(self) -> dict[str, Constraint]:
        """The constraints of `subject_to`, by the names of their groups."""
        return {f"{constraint.word} {i}": constraint for i, constraint in enumerate(self.subject_to)}

    def rows_of_target(self, N: int) -> int:
        """How many rows a least-squares objective has."""
        if self.target is None:
            return 0
        return N if self.A is None else int(self.A.shape[-2])

    def batches(self, link: Link) -> dict[str, Shape]:
        """The batch axes of each setting that may have some, once its other axes are known to fit the link."""
        batches = {}
        if self.sinr.ndim:
            batches["sinr"] = leading_axes("sinr", self.sinr, "K", link.K)
        if self.inr.ndim:
            batches["inr"] = leading_axes("inr", self.inr, "M", link.M)
        if self.budget.ndim:
            batches["budget"] = self.budget.shape
        if self.peak is not None:
            batches["peak"] = leading_axes("peak", self.peak, "N", link.N)
        if self.errors is not None:
            batches |= self.errors.batches(link)
        if self.subject_to:
            batches |= constraints.batches(self.subject_to, link.N)
        if self.target is not None:
            batches |= constraints.fitted("A", self.A, "target", self.target, link.N)
        return batches

    def letters(self, link: Link, regions: RegionTable | None, rows: Rows, batch: Shape) -> Letters:
        """The paper's letters for some members. `regions` is None for beamformers."""
        N, K, M = link.N, link.K, link.M

        def one_each(value: Any, length: int) -> Array:
            return rows(value, 1) + np.zeros(length)

        def scalar(value: Any) -> Array:
            return rows(value, 0)[..., None]

        G = np.empty((N, 0), complex) if link.G is None else link.G
        F = np.empty((0, K), complex) if link.F is None else link.F
        users_hear_radar = link.F is not None
        robust_beams = regions is None and self.errors is not None
        letters = Letters(
            H=rows(link.H, 2),
            G=rows(G.mT, 2).mT,  # each g_m lies in one piece
            F=rows(F, 2),
            radar_power=scalar(link.radar_power if users_hear_radar else 0.0),
            user_noise=one_each(link.user_noise, K),
            radar_noise=scalar(link.radar_noise),
            sinr=one_each(self.sinr, K),
            inr=one_each(self.inr, M),
            budget=scalar(self.budget),
            peak=None if self.peak is None else one_each(self.peak, N),
            delta_h=one_each(self.radii.h, K),
            delta_g=one_each(self.radii.g, M),
            delta_f=one_each(self.radii.f if users_hear_radar else 0.0, K),
            printed=self.bound == "paper" or robust_beams,
            regions=None if regions is None else regions.members(rows).rows(),
            batch=batch,
            block=self.block,
            served=self.regions,
        )
        if self.target is not None:
            distance = constraints.ball(letters, rows, "distance", self.A, self.target, np.zeros(()))
            letters = replace(letters, distance=distance)
        if self.subject_to:
            added = tuple(constraint._stated(letters, rows, name) for name, constraint in self.added.items())
            letters = replace(letters, subject_to=added)
        return letters


def checked_settings(
    *,
    sinr: ArrayLike = 1.0,
    inr: ArrayLike = math.inf,
    budget: ArrayLike = math.inf,
    peak: ArrayLike = math.inf,
    errors: ErrorBounds | None = None,
    bound: str = "exact",
    block: bool = False,
    regions: bool = True,
    subject_to: Sequence[Constraint] = (),
    target: Array | None = None,
    A: ArrayLike | None = None,
) -> ProblemSettings:
    """A constructor's arguments as they are kept. Where a class needs `errors` or `target`, it has checked them."""
    if not isinstance(bound, str) or bound not in BOUNDS:
        raise InputError(f'bound: got {bound!r}, expected "exact" or "paper"')
    peaks = positive("peak", peak, infinite=True)
    return ProblemSettings(
        sinr=positive("sinr", sinr),
        inr=positive("inr", inr, zero=True, infinite=True),
        budget=positive("budget", budget, infinite=True),
        peak=peaks if peaks.ndim or peaks < math.inf else None,
        errors=errors,
        bound=bound,
        block=flag("block", block),
        regions=flag("regions", regions),
        subject_to=constraints.listed(subject_to),
        target=target,
        A=None if A is None else constraints.matrix("A", A),
    )


def checked_errors(errors: object) -> ErrorBounds:
    if not isinstance(errors, ErrorBounds):
        raise InputError(f"errors: got {errors!r}, expected a cicore.ErrorBounds(h, g, f)")
    return errors
