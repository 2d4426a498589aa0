"""A run of a problem's members along one axis: the form that families, solvers and certificates read."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cicore.arrays import Array, Shape, column_power, remembered
from cicore.model.link import ErrorBounds
from cicore.model.regions import Regions, Rows

if TYPE_CHECKING:
    from cicore.constraints.family import Family
    from cicore.model.problems import Problem

_NO_ERRORS = ErrorBounds()


@dataclass
class Stack:
    """`size` problems of one kind and shape, in the user's own units.

    Every array is C-contiguous. Its first axis has length `size`, or 1 if all members share it.
    """

    kind: type[Problem]
    families: tuple[Family, ...]
    """Those of the kind's families that these problems use."""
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
    order: int
    """0 unless the symbols are PSK."""
    regions: Regions
    options: dict[str, Array]
    """The argument of each optional family that is in use."""

    def __post_init__(self) -> None:
        self.threshold: Array = np.sqrt(self.sinr * self.noise)
        """τ_i, (B, K)."""

    @property
    def sizes(self) -> tuple[int, int, int]:
        """(N, K, M)."""
        return self.H.shape[1], self.H.shape[2], self.G.shape[2]

    @property
    def symbols(self) -> Array:
        """(B, K), if they are PSK."""
        return self.regions.phase

    @functools.cached_property
    def region_rows(self) -> Rows:
        return self.regions.rows()

    @functools.cached_property
    def user_norms(self) -> Array:
        """‖h_i‖, (B, K)."""
        return np.sqrt(_gains(self.H))

    @functools.cached_property
    def radar_norms(self) -> Array:
        """‖g_m‖, (B, M)."""
        return np.sqrt(_gains(self.G))

    @functools.cached_property
    def radar_level(self) -> Array:
        """σ_R, (B, 1)."""
        return np.sqrt(self.radar_noise)[:, None]

    @functools.cached_property
    def power_scale(self) -> Array:
        """The power (B,) that the neediest user would take alone. A user with no channel does not count."""
        return np.asarray(np.where(self.H.any(1), self.sinr * self.noise / _gains(self.H), 0.0).max(-1))

    def take(self, members: Array | list[int]) -> Stack:
        """The members with these indices. `take([i])` has a first axis of length 1 on every array."""

        def part(value: Any) -> Any:
            return value[members] if isinstance(value, np.ndarray) and len(value) > 1 else value

        taken = {name: part(getattr(self, name)) for name in self.__dataclass_fields__}
        regions = Regions(part(self.regions.phase), part(self.regions.index), self.regions.table)
        options = {name: part(value) for name, value in self.options.items()}
        taken.update(size=len(members), regions=regions, options=options)
        return Stack(**taken)

    def sending(self, regions: Regions) -> Stack:
        """A stack of one, with the regions of another symbol vector."""
        new = object.__new__(Stack)
        new.__dict__ = self.__dict__.copy()
        new.__dict__.pop("region_rows", None)
        new.regions = Regions(regions.phase[None], regions.index[None], regions.table)
        return new

    def restated(self, kind: type[Problem], **changes: Any) -> Stack:
        """The same data as a problem of another kind."""
        families = kind.families_for(tuple(changes.get("options", self.options)))
        return replace(self, kind=kind, families=families, **changes)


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


def rows(array: Array, core: int, batch: Shape, start: int, stop: int) -> Array:
    """Members start to stop, in C order, of an array with `core` trailing axes that broadcasts to `batch`."""
    split = array.ndim - core
    if split == 0:
        return np.ascontiguousarray(array[None])
    own, tail = array.shape[:split], array.shape[split:]
    count = math.prod(own)
    if count == 1:
        return np.ascontiguousarray(array.reshape(1, *tail))
    if own == batch and (split == 1 or array.flags.c_contiguous):
        return np.ascontiguousarray(array.reshape(count, *tail)[start:stop])
    index = np.unravel_index(np.arange(start, stop), batch)
    return np.ascontiguousarray(np.broadcast_to(array, batch + tail)[index])


def _each(value: Any, run: tuple[Shape, int, int], *length: int) -> Array:
    """A scalar or (..., length) argument as (B, length). With no length, a scalar or (...) as (B,)."""
    if isinstance(value, float):
        return constant(value, 1, *length)
    part = rows(value, len(length), *run)
    return part if part.shape[1:] == length else part.repeat(length[0], 1)


def stack_of(problem: Problem, start: int = 0, stop: int | None = None, shape: Shape | None = None) -> Stack:
    """Members start to stop (by default all) of a problem's batch, broadcast to `shape` and flattened."""
    link, given = problem.link, problem.__dict__
    batch = problem.batch_shape if shape is None else shape
    end = math.prod(batch) if stop is None else stop
    run, K, M, errors = (batch, start, end), link.K, link.M, given.get("errors", _NO_ERRORS)

    noise, radar_noise, inr = _each(link.user_noise, run, K), _each(link.radar_noise, run), given.get("inr", math.inf)
    if link.F is not None:
        heard = _gains(rows(link.F, 2, *run))
        if errors is not _NO_ERRORS:
            heard = np.square(np.sqrt(heard) + _each(errors.f, run, K))
        power = link.radar_power
        noise = noise + heard * (constant(power, 1, K) if isinstance(power, float) else _each(power, run)[:, None])
    if isinstance(inr, float) and isinstance(link.radar_noise, float):
        limit = constant(math.sqrt(float(inr) * float(link.radar_noise)), 1, M)
    else:
        limit = np.sqrt(_each(inr, run, M) * radar_noise[:, None])
    phase, index, table = problem._regions
    options = {}
    for option in problem._numbers:
        if option.optional and option.name in given:
            options[option.name] = _each(given[option.name], run, *option.shape(link))
    return Stack(
        type(problem),
        problem._families,
        end - start,
        rows(link.H, 2, *run),
        np.empty((1, link.N, 0), complex) if link.G is None else rows(link.G, 2, *run),
        _each(problem.sinr, run, K),
        noise,
        radar_noise,
        limit,
        _each(given.get("budget", math.inf), run),
        _each(errors.h, run, K),
        _each(errors.g, run, M),
        given.get("bound", problem._radar_bound),
        given.get("order") or 0,
        Regions(rows(phase, 1, *run), rows(index, 1, *run), table),
        options,
    )
