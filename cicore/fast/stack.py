"""A run of a problem's members in the layout that the kernels and the compiled checker read."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cicore.arrays import Array, column_power, remembered
from cicore.model.link import ErrorBounds
from cicore.model.problem import Problem
from cicore.model.regions import Regions
from cicore.model.solvable import Run

_NO_ERRORS = ErrorBounds()
_NO_REGIONS = Regions(np.empty((1, 0), complex), np.empty((1, 0), np.intp), np.empty((0, 2, 5)))


@dataclass
class Stack:
    """`size` problems of one kind and shape, in the user's own units.

    Every array is C-contiguous. Its first axis has length `size`, or 1 if all members share it.
    """

    kind: type[Problem]
    size: int
    H: Array
    """(B, N, K)."""
    G: Array
    """(B, N, M), with M = 0 if there is no radar."""
    sinr: Array
    """Γ_i, (B, K)."""
    noise: Array
    """σ_C² + P_R (‖f_i‖ + δ_f)², (B, K)."""
    radar_noise: Array
    """σ_R², (B,)."""
    limit: Array
    """ρ_m = √(R_m σ_R²), (B, M). It is inf where there is no limit."""
    budget: Array
    """P, (B,). It is inf where there is none."""
    delta_h: Array
    """(B, K), zero in a nominal problem."""
    delta_g: Array
    """(B, M), zero in a nominal problem."""
    bound: str
    """How the radar's errors are bounded: "exact", or "paper" for (57) and (64)."""
    regions: Regions
    peak: Array | None
    """(B, N)."""

    def __post_init__(self) -> None:
        self.threshold: Array = np.sqrt(self.sinr * self.noise)
        """τ_i, (B, K)."""

    @property
    def sizes(self) -> tuple[int, int, int]:
        """(N, K, M)."""
        return self.H.shape[1], self.H.shape[2], self.G.shape[2]

    @property
    def leak_per_norm(self) -> Array:
        """(B, M): δ_g, or the root of twice the ζ of (57)."""
        if self.bound == "exact":
            return self.delta_g
        return np.asarray(np.sqrt(2 * self.delta_g * (self.delta_g + 2 * np.sqrt(_gains(self.G)))))

    def take(self, members: Array | list[int]) -> Stack:
        """The members with these indices. `take([i])` has a first axis of length 1 on every array."""

        def part(value: Any) -> Any:
            return value[members] if isinstance(value, np.ndarray) and len(value) > 1 else value

        taken = {name: part(getattr(self, name)) for name in self.__dataclass_fields__}
        regions = Regions(part(self.regions.phase), part(self.regions.index), self.regions.table)
        taken.update(size=len(members), regions=regions)
        return Stack(**taken)


def _gains(channels: Array) -> Array:
    """`column_power` of (B, N, C). For many small matrices, one pass over their real numbers is twice as fast."""
    if len(channels) == 1:
        return column_power(channels)
    parts = np.ascontiguousarray(channels).view(float)
    squares = np.einsum("bnc,bnc->bc", parts, parts)
    return np.asarray(squares[:, ::2] + squares[:, 1::2])


@remembered
def constant(value: float, *shape: int) -> Array:
    """A scalar argument as a read-only array."""
    full = np.full(shape, value, float)
    full.setflags(write=False)
    return full


def _each(value: Any, run: Run, *length: int) -> Array:
    """A scalar or (..., length) argument as (B, length). With no length, a scalar or (...) as (B,)."""
    if isinstance(value, float):
        return constant(value, 1, *length)
    part = run.rows(value, len(length))
    return part if part.shape[1:] == length else part.repeat(length[0], 1)


def stack_of(run: Run) -> Stack:
    problem, rows = run.problem, run.rows
    assert isinstance(problem, Problem)
    link, given = problem.link, problem.__dict__
    K, M, errors = link.K, link.M, given.get("errors", _NO_ERRORS)

    noise, radar_noise, inr = _each(link.user_noise, run, K), _each(link.radar_noise, run), given.get("inr", math.inf)
    if link.F is not None:
        heard = _gains(rows(link.F, 2))
        if errors is not _NO_ERRORS:
            heard = np.square(np.sqrt(heard) + _each(errors.f, run, K))
        power = link.radar_power
        noise = noise + heard * (constant(power, 1, K) if isinstance(power, float) else _each(power, run)[:, None])
    if isinstance(inr, float) and isinstance(link.radar_noise, float):
        limit = constant(math.sqrt(float(inr) * float(link.radar_noise)), 1, M)
    else:
        limit = np.sqrt(_each(inr, run, M) * radar_noise[:, None])
    regions = given.get("_regions")
    return Stack(
        type(problem),
        run.size,
        rows(link.H, 2),
        np.empty((1, link.N, 0), complex) if link.G is None else rows(link.G, 2),
        _each(problem.sinr, run, K),
        noise,
        radar_noise,
        limit,
        _each(given.get("budget", math.inf), run),
        _each(errors.h, run, K),
        _each(errors.g, run, M),
        given.get("bound", "exact"),
        _NO_REGIONS if regions is None else Regions(rows(regions.phase, 1), rows(regions.index, 1), regions.table),
        _each(given["peak"], run, link.N) if "peak" in given else None,
    )
