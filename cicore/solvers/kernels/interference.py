"""P4 for one member. At a fixed ν it is P3's dual with radius 0 and ν/‖g_m‖² added to Q's diagonal."""

import math

from cicore.compiling.decorators import inline, step
from cicore.solvers.kernels import search
from cicore.solvers.kernels.active_set import State
from cicore.solvers.kernels.channels import square
from cicore.solvers.kernels.precoder import ACCURACY, Work, heard, restart, settle


@inline
def _interference(s: State, w: Work) -> float:
    total = 0.0
    for j in range(s.K, s.columns):
        total += square(heard(w, j))
    return total


@inline
def _set_price(s: State, w: Work, nu: float) -> None:
    for j in range(s.K, s.columns):
        ridge = nu * w.gain[j] ** 2
        for i in range(2 * j, 2 * j + 2):
            s.slope[i] += (ridge - w.ridge[j]) * s.z[i]
            s.Q[i, i] = 1.0 + ridge
        w.ridge[j] = ridge


@step
def least_interference(s: State, w: Work, budget: float) -> bool:
    """Solve from a fresh start with every antenna off. Returns whether there is a point."""
    found, least = settle(s, w, ACCURACY)
    if not found or least > budget * search.AFFORDABLE:
        return False
    loudest = _interference(s, w)
    if loudest == 0.0:
        return True

    gain = 0.0
    for j in range(s.K, s.columns):
        if w.gain[j] > 0.0:
            s.radius[j], gain = 0.0, max(gain, w.gain[j] ** -2)
    found, most = settle(s, w, ACCURACY)
    if found and most <= budget * (1 + 1e-12):  # the null space is affordable
        return True
    if not found or most > 1e4 * budget:
        restart(s, w)

    state = search.begin(least, most if found else math.inf, loudest, budget, gain)
    for iteration in range(search.LIMIT):
        _set_price(s, w, state.nu)
        power = settle(s, w, ACCURACY)[1]
        state = search.advance(state, power, _interference(s, w), iteration)
        if state.nu == 0.0:
            break
    return True
