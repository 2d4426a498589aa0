"""Problems of the library's own kinds as the solvers and the compiled checker see them."""

from collections.abc import Callable
from typing import NamedTuple

from cicore.fast.compiling.decorators import Entry, inline, step
from cicore.fast.compiling.views import WHOLE, View, reads, same, writes

NORMAL_REAL, NORMAL_IMAG, OFFSET, EQUALITY, UNIT = range(5)
"""The last axis of `Given.table`."""


class Given(NamedTuple):
    """The paper's letters. The first axis of an array is the members', and has length 1 if they share it."""

    H: View = reads("complex128", 3)
    G: View = reads("complex128", 3)
    phase: View = reads("complex128", 2)
    shape: View = reads("intp", 2)
    """The index of each user's region in `table`."""
    table: View = reads("float64", 3)
    sinr: View = reads("float64", 2)
    noise: View = reads("float64", 2)
    threshold: View = reads("float64", 2)
    limit: View = reads("float64", 2)
    radar_noise: View = reads("float64", 1)
    budget: View = reads("float64", 1)
    delta_h: View = reads("float64", 2)
    delta_g: View = reads("float64", 2)
    """δ_g, or √(2ζ) for the paper's bound."""
    peak: View = reads("float64", 2)
    """a_n², or empty."""
    stop: View = reads("intp", 1)
    objective: int = WHOLE
    paper: int = WHOLE
    """Whether the radar's errors are bounded by (64)."""
    reduced: int = WHOLE
    """Whether the channels are given in a basis of their span."""


class Proposals(NamedTuple):
    """A `Proposal`, with a row for each member, which comes as zeros. Beamformers' matrices are flattened."""

    x: View = writes("complex128", 2)
    lam: View = writes("float64", 3)
    mu: View = writes("complex128", 2)
    nu: View = writes("float64", 2)
    xi: View = writes("complex128", 2)
    iterations: View = writes("int32", 1)


def solver(work: Callable[[Given, Proposals, View, int], int]) -> Entry:
    """A kernel that `driver` may invoke, on a list of members and with the address of one more solver."""
    return Entry(step(work), (Given, Proposals, writes("intp", 1), WHOLE), from_python=False)


@inline
def same_channels(p: Given, a: int, b: int) -> bool:
    return bool(same(p.H, a, b) and same(p.G, a, b))
