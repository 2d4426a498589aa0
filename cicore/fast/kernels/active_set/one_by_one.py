"""The loop over a run that solves its members one at a time, for any objective."""

import math
from collections.abc import Callable

from cicore.fast.compiling.decorators import Entry, step
from cicore.fast.compiling.views import View, arena, cast_at, member, release, reserve
from cicore.fast.kernels.active_set import least_interference as interference
from cicore.fast.kernels.active_set import least_power as power
from cicore.fast.kernels.active_set import robust
from cicore.fast.kernels.active_set.least_power import restart
from cicore.fast.kernels.active_set.newton import State
from cicore.fast.kernels.active_set.workspace import STEPS, Work, build, lay_out, pose, with_peaks, without_peaks
from cicore.fast.kernels.capped import method as capped
from cicore.fast.kernels.channels import prepare
from cicore.fast.members import Given, Proposals, same_channels, solver


@step
def _report(s: State, w: Work, out: Proposals, b: int, found: bool) -> None:
    out.iterations[b] = w.numbers[STEPS]
    for n in range(len(w.x)):
        out.x[b, n] = w.x[n] if found else complex(math.nan, 0.0)
    for n in range(w.xi.shape[1]):
        out.xi[b, n] = 2.0 * w.xi[0, n].conjugate()
    for i in range(2 * s.K):
        out.lam[b, i >> 1, i & 1] = 2.0 * w.gain[i >> 1] * s.z[i]
    for j in range(s.K, s.columns):
        out.mu[b, j - s.K] = complex(-2.0 * w.gain[j] * s.z[2 * j], 2.0 * w.gain[j] * s.z[2 * j + 1])
        if out.nu.shape[1]:
            out.nu[b, j - s.K] = 2.0 * w.nu[j]


@step
def _leave(p: Given, out: Proposals, todo: View) -> int:
    return 0


def _one_by_one(objective: Callable[[Given, int, State, Work], bool], peaks: bool) -> Entry:
    finish = capped.solve_members if objective is interference.null_or_feasible else _leave
    lay_out_peaks = with_peaks if peaks else without_peaks

    def solve_members(p: Given, out: Proposals, todo: View, inner: int) -> int:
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
        return finish(p, out, cast_at(todo, 0, 0, left)) if left else 0

    return solver(solve_members)


least_power = _one_by_one(power.least_power, False)
least_power_with_peaks = _one_by_one(power.least_power, True)
least_robust_power = _one_by_one(robust.least_robust_power, False)
least_robust_power_with_peaks = _one_by_one(robust.least_robust_power, True)
least_interference = _one_by_one(interference.least_interference, False)
least_robust_interference = _one_by_one(interference.null_or_feasible, False)
least_interference_with_peaks = _one_by_one(interference.null_or_feasible, True)
