"""The loop over a stack that solves its members one at a time, for any objective."""

import functools
import math
from collections.abc import Callable

from cicore.fast.compiling.decorators import step
from cicore.fast.compiling.views import View, arena, member, release, reserve
from cicore.fast.kernels.active_set import State
from cicore.fast.kernels.channels import prepare
from cicore.fast.kernels.members import Found, Given, same_channels
from cicore.fast.kernels.precoder import restart
from cicore.fast.kernels.workspace import STEPS, Work, build, lay_out, pose, with_peaks, without_peaks


@step
def _report(s: State, w: Work, out: Found, b: int, found: bool) -> None:
    out.iterations[b] = w.numbers[STEPS]
    for n in range(len(w.x)):
        out.x[b, n] = w.x[n] if found else complex(math.nan, 0.0)
    for n in range(w.xi.shape[1]):
        out.xi[b, n] = 2.0 * w.xi[0, n].conjugate()
    for i in range(2 * s.K):
        out.lam[b, i >> 1, i & 1] = 2.0 * w.gain[i >> 1] * s.z[i]
    for j in range(s.K, s.columns):
        out.mu[b, j - s.K] = complex(-2.0 * w.gain[j] * s.z[2 * j], 2.0 * w.gain[j] * s.z[2 * j + 1])
        if len(out.nu):
            out.nu[b, j - s.K] = 2.0 * w.nu[j]


@functools.cache
def one_by_one(
    objective: Callable[[Given, int, State, Work], bool], peaks: bool
) -> Callable[[Given, Found, View], int]:
    """The work of an entry point. It moves the members that it leaves to the front of `todo`, and counts them."""
    lay_out_peaks = with_peaks if peaks else without_peaks

    def solve_members(p: Given, out: Found, todo: View) -> int:
        memory, left = arena(), 0
        lay_out(memory, p, lay_out_peaks(memory, p))
        reserve(memory)
        s, w = lay_out(memory, p, lay_out_peaks(memory, p))
        for position in range(len(todo)):
            b = todo[position]
            if position == 0 or not same_channels(p, todo[position - 1], b):
                prepare(member(p.H, b), member(p.G, b), w.real, w.imag, w.W_real, w.W_imag, w.gain)
            blocked = pose(p, b, s, w)
            build(s, w)
            restart(s, w, True)
            _report(s, w, out, b, blocked < 0 and objective(p, b, s, w))
            if blocked >= 0:
                out.lam[b, blocked >> 1, blocked & 1] = w.offset[blocked]
            if w.numbers[STEPS] < 0.0:
                todo[left] = b
                left += 1
        release(memory)
        return left

    solve_members.__qualname__ = f"{objective.__name__}_one_by_one{'_with_peaks' * peaks}"
    return step(solve_members)
