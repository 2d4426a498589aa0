"""P13 for one member. At a fixed norm it is P3 with raised targets and shrunken radii.

That P3's optimal norm is convex in the norm assumed, and the answer is its least fixed point. The
certificate's own lower bound is the Newton step towards it, so the iterates rise and never overshoot.
"""

import math

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.views import member
from cicore.fast.kernels.active_set.least_power import gain_less_cost, set_target, solve
from cicore.fast.kernels.active_set.newton import ACCURACY, State
from cicore.fast.kernels.active_set.primal import modulus
from cicore.fast.kernels.active_set.workspace import Work
from cicore.fast.members import Given

_RATIO, _SAVED_Z, _SAVED_NU = range(3)
"""Rows of `Work.spare`: ν/|μ| for (64), and the multipliers of the bound before."""


@step
def assume(s: State, w: Work, paper: bool, norm: float) -> float:
    """Set the targets and radii for this norm, and return their largest relative change."""
    change = 0.0
    for i in range(2 * s.K):
        target = w.offset[i] + w.error[i >> 1] * norm
        change = max(change, abs(target - s.target[i]) / s.unit[i >> 1])
        set_target(s, i, target)
    for j in range(s.K, s.columns):
        full, lost, w.spare[_RATIO, j] = w.limit[j], w.error[j] * norm, 0.0
        if full < math.inf and lost > 0.0:
            left = (full - lost) * (full + lost)
            radius = math.sqrt(max(left, 1e-30 * full * full)) if paper else max(full - lost, 0.0)
            change = max(change, abs(radius - s.radius[j]) / s.unit[j])
            s.radius[j], w.spare[_RATIO, j] = radius, lost / radius if paper else 0.0
    return change


@step
def erosion(s: State, w: Work, paper: bool) -> float:
    """What the channel errors take from ‖v‖ in the certificate. For (64) it also fills in ν."""
    rate = 0.0
    for i in range(2 * s.K):
        rate += s.z[i] * w.error[i >> 1]
    for j in range(s.K, s.columns):
        size = modulus(s, j)
        if paper:
            size *= w.spare[_RATIO, j]
            w.nu[j] = size * w.gain[j]
        rate += size * w.error[j]
    return rate


@inline
def _save(s: State, w: Work) -> None:
    for i in range(2 * s.columns):
        w.spare[_SAVED_Z, i], w.spare[_SAVED_NU, i] = s.z[i], w.nu[i]
    for n in range(w.xi.shape[1]):
        w.xi[1, n] = w.xi[0, n]


@inline
def _add_saved(s: State, w: Work, weight: float) -> None:
    for i in range(2 * s.columns):
        s.z[i] += weight * w.spare[_SAVED_Z, i]
        w.nu[i] += weight * w.spare[_SAVED_NU, i]
    for n in range(w.xi.shape[1]):
        w.xi[0, n] += weight * w.xi[1, n]


@step
def least_norm(s: State, w: Work, paper: bool, cap: float) -> tuple[bool, float]:
    """Find the least fixed point, if there is one up to `cap`. Returns whether there is, and the last ‖x‖."""
    norm, tol, saved_D, reached = 0.0, 1e-2, 0.0, 0.0
    assume(s, w, paper, norm)
    for _ in range(60):
        found, power = solve(s, w, tol)
        # The multipliers say that D‖x‖ ≥ need.
        rate, reached = erosion(s, w, paper), math.sqrt(power)
        D, need = reached - rate, gain_less_cost(s, w) - rate * norm
        if D <= 0.0 and need <= D * norm:
            if tol == ACCURACY:
                return found, reached
            tol = ACCURACY
            continue
        if D <= 0.0 and need <= 0.0:  # this caps the norm below the bound before: together they are a contradiction
            _add_saved(s, w, -0.5 * (need / norm + D) / saved_D)
        if D <= 0.0 or not found or need > D * cap * (1 + 1e-9):
            return False, reached
        if need > D * norm:
            norm, saved_D = need / D, D
            _save(s, w)
        change = assume(s, w, paper, norm)
        if change <= 10 * ACCURACY and tol == ACCURACY:
            break
        tol = 1e-4 if change > 1e-2 else ACCURACY
    return True, reached


@step
def least_robust_power(p: Given, b: int, s: State, w: Work) -> bool:
    """P13, with either bound on the radar's errors."""
    cap = math.inf
    for j in range(s.K, s.columns):
        error = member(p.delta_g, b)[j - s.K]
        w.error[j] = error * w.gain[j]
        if error > 0.0:
            cap = min(cap, member(p.limit, b)[j - s.K] / error)
    return least_norm(s, w, p.paper != 0, cap)[0]
