"""A run of a problem's members along one axis: the form that families, solvers and certificates read."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cicore.arrays import Array, Shape, column_power, remembered
from cicore.regions import Regions

if TYPE_CHECKING:
    from cicore.constraints.family import Family
    from cicore.problems import Problem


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
    symbols: Array
    """(B, K), if they are PSK."""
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

    @functools.cached_property
    def user_norms(self) -> Array:
        """‖h_i‖, (B, K)."""
        return np.sqrt(column_power(self.H))

    @functools.cached_property
    def radar_norms(self) -> Array:
        """‖g_m‖, (B, M)."""
        return np.sqrt(column_power(self.G))

    @functools.cached_property
    def power_scale(self) -> Array:
        """The power (B,) that the neediest user would take alone. A user with no channel does not count."""
        return np.asarray(np.where(self.H.any(1), self.sinr * self.noise / column_power(self.H), 0.0).max(-1))

    def take(self, members: Array | list[int]) -> Stack:
        """The members with these indices. `take([i])` has a first axis of length 1 on every array."""

        def part(value: Any) -> Any:
            return value[members] if isinstance(value, np.ndarray) and len(value) > 1 else value

        taken = {name: part(getattr(self, name)) for name in self.__dataclass_fields__}
        regions = Regions(part(self.regions.phase), part(self.regions.index), self.regions.table)
        options = {name: part(value) for name, value in self.options.items()}
        taken.update(size=len(members), regions=regions, options=options)
        return Stack(**taken)

    def restated(self, kind: type[Problem], **changes: Any) -> Stack:
        """The same data as a problem of another kind."""
        families = kind.families_for(tuple(changes.get("options", self.options)))
        return replace(self, kind=kind, families=families, **changes)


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


def stack_of(problem: Problem, start: int = 0, stop: int | None = None, shape: Shape | None = None) -> Stack:
    """Members start to stop (by default all) of a problem's batch, broadcast to `shape` and flattened."""
    link, given = problem.link, vars(problem)
    batch = problem.batch_shape if shape is None else shape
    end = math.prod(batch) if stop is None else stop

    def flat(array: Array, core: int) -> Array:
        return rows(array, core, batch, start, end)

    def each(value: Any, *length: int) -> Array:
        """A scalar or (..., length) argument as (B, length). With no length, a scalar or (...) as (B,)."""
        if isinstance(value, float):
            return constant(value, 1, *length)
        part = flat(value, len(length))
        return part if part.shape[1:] == length else part.repeat(length[0], 1)

    K, M, errors = link.K, link.M, given.get("errors")
    noise, radar_noise = each(link.user_noise, K), each(link.radar_noise)
    if link.F is not None:
        heard = column_power(flat(link.F, 2))
        if errors is not None:
            heard = (np.sqrt(heard) + each(errors.f, K)) ** 2
        noise = noise + each(link.radar_power)[:, None] * heard
    phase, index, table = problem._regions
    phase = flat(phase, 1)
    options = (argument for family in problem._families for argument in family.arguments if argument.optional)
    return Stack(
        type(problem),
        problem._families,
        end - start,
        H=flat(link.H, 2),
        G=np.empty((1, link.N, 0), complex) if link.G is None else flat(link.G, 2),
        sinr=each(problem.sinr, K),
        noise=noise,
        radar_noise=radar_noise,
        limit=np.sqrt(each(given.get("inr", math.inf), M) * radar_noise[:, None]),
        budget=each(given.get("budget", math.inf)),
        delta_h=each(0.0 if errors is None else errors.h, K),
        delta_g=each(0.0 if errors is None else errors.g, M),
        bound=given.get("bound", problem._radar_bound),
        symbols=phase,
        order=given.get("order") or 0,
        regions=Regions(phase, flat(index, 1), table),
        options={option.name: each(given[option.name], *option.shape(link)) for option in options},
    )
