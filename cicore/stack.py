"""A run of a problem's members along one axis: the form that solvers and certificates read."""

import functools
import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from cicore.arrays import Array, Shape, column_power
from cicore.problems import Problem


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
    """ρ_m = √(R_m σ_R²), (B, M). It is inf where there is no limit, as in P1 and P4."""
    budget: Array
    """P, (B,). It is inf except in P1 and P4."""
    delta_h: Array
    """(B, K), zero in a nominal problem."""
    delta_g: Array
    """(B, M), zero in a nominal problem."""
    symbols: Array
    """(B, K) for a CI problem, else (1, 0)."""
    order: int
    """0 unless it is a CI problem."""
    bound: str
    """"exact" or "paper" for `CIRobustPowerMin`, else empty."""

    def __post_init__(self) -> None:
        self.threshold: Array = np.sqrt(self.sinr * self.noise)
        """τ_i, (B, K)."""

    @property
    def sizes(self) -> tuple[int, int, int]:
        """(N, K, M)."""
        return self.H.shape[1], self.H.shape[2], self.G.shape[2]

    def take(self, members: Array | list[int]) -> "Stack":
        """The members with these indices. `take([i])` has a first axis of length 1 on every array."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        taken = {name: a[members] for name, a in values.items() if isinstance(a, np.ndarray) and len(a) > 1}
        return replace(self, size=len(members), **taken)  # type: ignore[arg-type]


@functools.lru_cache(maxsize=256)
def _constant(value: float, *shape: int) -> Array:
    """A scalar argument as an array. Calls in a loop repeat their scalars, so these are kept, and read-only."""
    full = np.full(shape, value)
    full.setflags(write=False)
    return full


def rows(array: Array, core: int, batch: Shape, start: int, stop: int) -> Array:
    """Members start to stop, in C order, of an array with `core` trailing axes that broadcasts to `batch`."""
    if isinstance(array, float):
        return _constant(array, 1)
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

    def each(value: Any, length: int) -> Array:
        """A scalar or (..., length) argument as (B, length)."""
        if isinstance(value, float):
            return _constant(value, 1, length)
        part = flat(value, 1)
        return part if part.shape[1] == length else part.repeat(length, 1)

    K, M, errors = link.K, link.M, given.get("errors")
    noise, radar_noise = each(link.user_noise, K), flat(link.radar_noise, 0)
    if link.F is not None:
        heard = column_power(flat(link.F, 2))
        if errors is not None:
            heard = (np.sqrt(heard) + each(errors.f, K)) ** 2
        noise = noise + flat(link.radar_power, 0)[:, None] * heard
    return Stack(
        kind=type(problem),
        size=end - start,
        H=flat(link.H, 2),
        G=np.empty((1, link.N, 0), complex) if link.G is None else flat(link.G, 2),
        sinr=each(problem.sinr, K),
        noise=noise,
        radar_noise=radar_noise,
        limit=np.sqrt(each(given.get("inr", _UNLIMITED), M) * radar_noise[:, None]),
        budget=flat(given.get("budget", _UNLIMITED), 0),
        delta_h=_constant(0.0, 1, K) if errors is None else each(errors.h, K),
        delta_g=_constant(0.0, 1, M) if errors is None else each(errors.g, M),
        symbols=flat(given["symbols"], 1) if problem.symbol_level else np.empty((1, 0), complex),
        order=given.get("order", 0),
        bound=given.get("bound", ""),
    )


_UNLIMITED = np.float64(np.inf)
