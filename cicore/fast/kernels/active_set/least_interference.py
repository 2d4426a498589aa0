"""The least interference for one member.

At a multiplier ν for the budget, P4 is P3's dual with radius 0 and a ridge of ν/‖g_m‖².

With channel errors or peak limits, only the point of least power that the radar's estimated channels do not hear
is tried here, and `capped` does the rest.
"""

import math

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.views import View, member
from cicore.fast.kernels import power_price
from cicore.fast.kernels.active_set.least_power import restart, solve
from cicore.fast.kernels.active_set.newton import ACCURACY, State
from cicore.fast.kernels.active_set.primal import dot, listen, modulus
from cicore.fast.kernels.active_set.robust import erosion, least_norm
from cicore.fast.kernels.active_set.workspace import STEPS, Work
from cicore.fast.members import Given


@step
def _interference(s: State, w: Work) -> float:
    (real, imag), total = listen(s, w), 0.0
    for j in range(s.K, s.columns):
        total += real[j] * real[j] + imag[j] * imag[j]
    return total


@step
def _set_radii(s: State, w: Work, radius: float) -> float:
    """Give every antenna that has a channel this radius, and return the largest ‖g_m‖²."""
    strongest = 0.0
    for j in range(s.K, s.columns):
        if w.gain[j] > 0.0:
            s.radius[j], strongest = radius, max(strongest, 1.0 / (w.gain[j] * w.gain[j]))
    return strongest


@step
def least_interference(p: Given, b: int, s: State, w: Work) -> bool:
    """P4. Every antenna is off at the start."""
    budget = member(p.budget, b)
    found, least = solve(s, w, ACCURACY)
    if not found or least > budget * power_price.AFFORDABLE:
        return False
    loudest = _interference(s, w)
    if loudest == 0.0:
        return True
    strongest = _set_radii(s, w, 0.0)
    found, most = solve(s, w, ACCURACY)
    if found and most <= budget * (1 + 1e-12):  # the null space is affordable
        return True
    if not found or most > 1e4 * budget:
        restart(s, w, False)
    state = power_price.begin(least, most if found else math.inf, loudest, budget, strongest)
    for iteration in range(power_price.LIMIT):
        for j in range(s.K, s.columns):
            s.ridge[j] = state.nu * w.gain[j] * w.gain[j]
        power = solve(s, w, ACCURACY)[1]
        state = power_price.advance(state, power, _interference(s, w), iteration)
        if state.nu == 0.0:
            break
    return True


@inline
def _null_is_best(s: State, w: Work, error: View, norm: float) -> bool:
    """Whether the leaks δ_g‖x‖ alone can pay for the nulls: ν ∝ δ_g makes D = 0, and every ν_m ≥ |μ_m|."""
    weight, D = dot(error, error, len(error)), norm - erosion(s, w, False)
    if weight == 0.0 or norm == 0.0:
        return True
    paid = D > 0.0
    for j in range(s.K, s.columns):
        w.nu[j] = D * (1 + 1e-8) / weight * error[j - s.K]
        paid = paid and modulus(s, j) * w.gain[j] <= w.nu[j]
    return paid


@step
def null_or_feasible(p: Given, b: int, s: State, w: Work) -> bool:
    """The null of least power if it is optimal. Otherwise a feasible member is left, with its x of least power."""
    cap = math.sqrt(member(p.budget, b))
    _set_radii(s, w, 0.0)
    found, norm = least_norm(s, w, False, cap)
    if found and _null_is_best(s, w, member(p.delta_g, b), norm):
        return True
    _set_radii(s, w, math.inf)
    restart(s, w, False)
    for j in range(s.K, s.columns):
        w.nu[j] = 0.0
    found = least_norm(s, w, False, cap)[0]
    if found:
        w.numbers[STEPS] = -1.0
    return found
