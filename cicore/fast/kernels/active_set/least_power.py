"""P3 for one member, from any start. Every other objective is a sequence of these."""

import math

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.views import View, stopped
from cicore.fast.kernels.active_set.newton import ACCURACY, State, converged, minimise
from cicore.fast.kernels.active_set.peaks import peak_cost, solve_clipped
from cicore.fast.kernels.active_set.primal import add_pending, clear_pending, net_gain, refresh_gradient
from cicore.fast.kernels.active_set.workspace import AMPLITUDE, SCALE, STEPS, Peaks, Work
from cicore.fast.members import Given

UNBOUNDED = 1e9
"""Give up on a point once ‖x‖ must exceed the neediest user's this many times. The certificate asks 1e8."""


@inline
def _restart_peaks(s: State, w: Work, peaks: Peaks | None, anew: bool) -> None:
    if peaks is not None:
        for n in range(len(peaks.v)):
            peaks.v[n] = w.xi[0, n] = 0j
        for i in range(2 * s.columns if anew else 0):
            for k in range(2 * s.columns):
                peaks.Q[i, k] = s.Q[i, k]


@step
def restart(s: State, w: Work, anew: bool) -> None:
    """Go back to z = 0 and x = 0. `anew` says that Q has just been built."""
    for i in range(2 * s.columns):
        s.z[i], s.pending[i], s.gradient[i] = 0.0, 0.0, -s.target[i]
    for n in range(len(w.x)):
        w.x[n] = 0j
    _restart_peaks(s, w, w.peaks, anew)


@inline
def set_target(s: State, i: int, target: float) -> None:
    s.gradient[i] += s.target[i] - target
    s.target[i] = target


@inline
def _peak_cost(w: Work, peaks: Peaks | None) -> float:
    return 0.0 if peaks is None else peak_cost(w, peaks)


@inline
def gain_less_cost(s: State, w: Work) -> float:
    """Any feasible point's norm is at least this, divided by the present ‖x‖."""
    return net_gain(s) - _peak_cost(w, w.peaks)


@inline
def _refine(s: State, w: Work, peaks: View, tol: float, finest: float, ceiling: float) -> tuple[bool, float]:
    if peaks is not None:
        return solve_clipped(s, w, peaks, tol, finest, ceiling)
    power, limit = 0.0, 40 + 6 * s.columns
    for _ in range(12):
        steps, largest = minimise(s, tol, limit, w.numbers[SCALE])
        w.numbers[STEPS] += steps
        power = add_pending(s, w, w.x)
        clear_pending(s, 1.0)
        if steps < limit and largest * 1e-14 < tol * finest:  # rounding cannot matter
            break
        if (net_gain(s) > ceiling * math.sqrt(power) and ceiling < math.inf) or stopped(s.stop):
            return False, power
        refresh_gradient(s, w)
        if converged(s, tol + 1e-15 * math.sqrt(power) / finest):
            break
    return True, power


@step
def solve(s: State, w: Work, tol: float) -> tuple[bool, float]:
    """Solve from the current z. Returns whether x is a candidate, as opposed to z a ray, and ‖x‖²."""
    finest, feasible = math.inf, False
    for j in range(s.columns):
        finest, feasible = min(finest, s.unit[j]) if s.unit[j] else finest, feasible or s.ridge[j] > 0.0
    return _refine(s, w, w.peaks, tol, finest, math.inf if feasible else UNBOUNDED * w.numbers[AMPLITUDE])


@inline
def least_power(p: Given, b: int, s: State, w: Work) -> bool:
    """P3. Like every objective, it starts from z = 0 and returns whether there is a point."""
    return solve(s, w, ACCURACY)[0]
