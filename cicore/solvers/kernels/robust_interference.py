"""The least worst-case interference Σ (|g_mᵀx| + δ_g‖x‖)² for one member.

At an assumed norm r this is P4 with a budget of r², raised targets, and a dead zone in each antenna's dual term.
Its optimum is convex in r, with a slope of −2νD for the certificate's D. So the answer has D = 0, or r = √P.
"""

import math

from cicore.compiling.decorators import inline, step
from cicore.compiling.views import View, member
from cicore.solvers.kernels import search
from cicore.solvers.kernels.active_set import State
from cicore.solvers.kernels.interference import find_price, interference, null_radar
from cicore.solvers.kernels.members import Given
from cicore.solvers.kernels.precoder import restart
from cicore.solvers.kernels.primal import dot, modulus
from cicore.solvers.kernels.robust import assume, erosion, least_norm
from cicore.solvers.kernels.workspace import CAP, Work

GAP = 1e-7
"""The share of the interference that D may cost the bound."""


@step
def _charge(s: State, w: Work, error: View, scale: float) -> tuple[float, bool]:
    """Set each ν_m to scale·δ_g. Returns Σ p_m δ_g, with p_m = max(|μ_m|, ν_m), and whether every p_m is ν_m."""
    total, silent = 0.0, True
    for j in range(s.K, s.columns):
        mu, w.nu[j] = modulus(s, j) * w.gain[j], scale * error[j - s.K]
        total, silent = total + max(mu, w.nu[j]) * error[j - s.K], silent and mu <= w.nu[j]
    return total, silent


@inline
def _null_is_best(s: State, w: Work, error: View, norm: float) -> bool:
    """Whether the errors alone can pay for the nulls of the point in hand, which is then optimal."""
    weight = dot(error, error, len(error))
    D = norm - erosion(s, w, False)
    return weight == 0.0 or (D > 0.0 and _charge(s, w, error, D * (1 + 1e-8) / weight)[1])


@step
def least_worst_interference(p: Given, b: int, s: State, w: Work) -> bool:
    """Try the least norm, then the null space, and then the norms between."""
    error, cap = member(p.delta_g, b), math.sqrt(member(p.budget, b))
    found, least = least_norm(s, w, False, cap)
    if not found:
        return False
    growth, loudest = erosion(s, w, False) / least, interference(s, w, error, least)
    if interference(s, w, error, 0.0) == 0.0:
        _null_is_best(s, w, error, least)
        return True
    strongest = null_radar(s, w)
    found, most = least_norm(s, w, False, cap)
    if found and _null_is_best(s, w, error, most):
        return True
    if not found and not (most < 100.0 * cap and erosion(s, w, False) < most):
        restart(s, w, False)

    top = min(cap, w.numbers[CAP])
    low, high, norm, nu = least, most if found else math.inf, 0.0, 0.0
    last, last_balance, norm = least, 1.0, min(0.5 * (least + most) if found else 2.0 * least, top)
    for iteration in range(search.LIMIT):
        assume(s, w, False, norm)
        floor = least + growth * (norm - least)  # the tangent to the least ‖x‖ at this assumed norm
        state = search.begin(floor * floor, math.inf, loudest, norm * norm, strongest)
        if 1e6 * state.floor < nu < 1e20 * state.floor:
            state = search.Search(nu, state.least, state.budget, state.floor, 0.0, math.inf, 0.0, -1.0)
        nu, power, heard = find_price(s, w, state, error, norm)
        reached, charged = math.sqrt(power), erosion(s, w, False) + _charge(s, w, error, norm / nu)[0]
        # D is aimed just below 0, since a large budget would multiply any excess.
        D, allowed, served = reached - charged, GAP * heard / nu, power <= norm * norm * (1 + 1e-8)
        if served and max(D * (top - norm), -D * norm) <= allowed:
            break
        balance = (D + 0.5 * allowed / norm) / (reached + charged) if served else -1.0
        low, high = (norm, high) if balance > 0.0 else (low, norm)
        if high - low <= 1e-13 * low:
            break
        last, last_balance, norm = norm, balance, norm - balance * (norm - last) / (balance - last_balance)
        if not low < norm < high or (iteration > 9 and iteration % 3 == 0):
            norm = 0.5 * (low + high)
        norm = min(min(norm, 4.0 * low), top)
    return True
