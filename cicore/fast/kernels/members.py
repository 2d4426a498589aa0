"""A stack of CI problems as the kernels see it, and the entry point that hands one to a kernel."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types

from cicore.fast.compiling.decorators import entry, inline
from cicore.fast.compiling.views import View, reads, same, writes

NORMAL_REAL, NORMAL_IMAG, OFFSET, EQUALITY, UNIT = range(5)
"""The last axis of `Given.table`."""


class Given(NamedTuple):
    """The arrays of a `Stack`, whose first axes may be shared."""

    H: View
    G: View
    phase: View
    shape: View
    """The index of each user's region in `table`."""
    table: View
    threshold: View
    limit: View
    radar_noise: View
    budget: View
    delta_h: View
    delta_g: View
    """δ_g, or √ζ for the paper's bound."""
    peak: View
    """a_n², or empty."""
    paper: bool
    """Whether the radar's errors are bounded by (64)."""
    sinr: bool
    """Whether the margin is maximised."""


class Found(NamedTuple):
    """The arrays of a `Proposal`, in the caller's units. For the least power, the multipliers have x = conj(v)/2."""

    x: View
    lam: View
    mu: View
    nu: View
    xi: View
    iterations: View


@functools.cache
def entry_point(work: Callable[[Given, Found, View], int]) -> Callable[..., int]:
    """Wrap work(given, found, todo) for Python, which passes one tuple of all those fields. `todo` lists members."""

    def call(*a: Any) -> int:
        given = Given(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10], a[11], a[12], a[13])
        return work(given, Found(a[14], a[15], a[16], a[17], a[18], a[19]), a[20])

    call.__name__ = call.__qualname__ = work.__qualname__
    fields = (
        *(reads("complex128", axes) for axes in (3, 3, 2)),
        reads("intp", 2),
        *(reads("float64", axes) for axes in (3, 2, 2, 1, 1, 2, 2, 2)),
        *(types.boolean, types.boolean),
        *(writes("complex128", 2), writes("float64", 3), writes("complex128", 2), writes("float64", 2)),
        *(writes("complex128", 2), writes("int32", 1), writes("intp", 1)),
    )
    return entry(call, types.StarArgTuple(fields))


@inline
def same_channels(p: Given, a: int, b: int) -> bool:
    return bool(same(p.H, a, b) and same(p.G, a, b))
