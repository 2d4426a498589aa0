"""P4 for one member. At a price ν on power it is P3's dual with radius 0 and a ridge of ν/‖g_m‖²."""

import math

from cicore.compiling.decorators import step
from cicore.compiling.views import View, member
from cicore.solvers.kernels import search
from cicore.solvers.kernels.active_set import ACCURACY, State, length
from cicore.solvers.kernels.members import Given
from cicore.solvers.kernels.precoder import restart, solve
from cicore.solvers.kernels.primal import listen
from cicore.solvers.kernels.workspace import Work


@step
def interference(s: State, w: Work, error: View, norm: float) -> float:
    """Σ (|g_mᵀx| + δ_g·norm)²."""
    (real, imag), total = listen(s, w), 0.0
    for j in range(s.K, s.columns):
        leak = length(real[j], imag[j]) + error[j - s.K] * norm
        total += leak * leak
    return total


@step
def null_radar(s: State, w: Work) -> float:
    """Allow no antenna to hear anything, and return the largest ‖g_m‖²."""
    strongest = 0.0
    for j in range(s.K, s.columns):
        if w.gain[j] > 0.0:
            s.radius[j], strongest = 0.0, max(strongest, 1.0 / (w.gain[j] * w.gain[j]))
    return strongest


@step
def find_price(s: State, w: Work, state: search.Search, error: View, norm: float) -> tuple[float, float, float]:
    """Search for the ν at which the budget is spent. Returns ν, the power and the interference."""
    nu = power = heard = 0.0
    for iteration in range(search.LIMIT):
        nu = state.nu
        for j in range(s.K, s.columns):
            if w.gain[j] > 0.0:
                s.ridge[j], s.dead[j] = nu * w.gain[j] * w.gain[j], error[j - s.K] * norm / (nu * w.gain[j])
        power = solve(s, w, ACCURACY)[1]
        heard = interference(s, w, error, norm)
        state = search.advance(state, power, heard, iteration)
        if state.nu == 0.0 or nu > 1e30 * state.floor:
            break
    return nu, power, heard


@step
def least_interference(p: Given, b: int, s: State, w: Work) -> bool:
    """P4. Every antenna is off at the start."""
    budget, error = member(p.budget, b), member(p.delta_g, b)
    found, least = solve(s, w, ACCURACY)
    if not found or least > budget * search.AFFORDABLE:
        return False
    loudest = interference(s, w, error, 0.0)
    if loudest == 0.0:
        return True
    strongest = null_radar(s, w)
    found, most = solve(s, w, ACCURACY)
    if found and most <= budget * (1 + 1e-12):  # the null space is affordable
        return True
    if not found or most > 1e4 * budget:
        restart(s, w, False)
    find_price(s, w, search.begin(least, most if found else math.inf, loudest, budget, strongest), error, 0.0)
    return True
