"""P0 for one member: projected Newton ascent on the antennas' multipliers, with `powers.balance` inside.

The dual function is Σ d_k σ_k² − Σ d_m ρ_m², which is concave in the multipliers. Its gradient is each
antenna's leak less its ρ_m².
"""

import math
from typing import NamedTuple

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.views import View
from cicore.fast.kernels.linear import back_substitute, factorise, substitute
from cicore.fast.kernels.uplink.powers import Uplink, balance, couple, form_beams, leak, null_multiplier

HIGHEST = 1e16
"""No multiplier rises further."""


class Ascent(NamedTuple):
    """Scratch space; all are indexed by column."""

    curvature: View
    sensitivity: View
    """How d moves with each multiplier."""
    hessian: View
    system: View
    inverse: View
    solution: View
    direction: View
    start: View
    free: View


@inline
def dual_value(u: Uplink) -> tuple[float, float]:
    """The dual function, and the size of its terms."""
    value = size = 0.0
    for j in range(u.columns):
        if u.d[j] > 0.0:
            value += u.d[j] * u.rhs[j] * (1.0 if j < u.K else -1.0)
            size += u.d[j] * u.rhs[j]
    return value, size


@inline
def _residual(u: Uplink) -> float:
    worst = 0.0
    for j in range(u.K, u.columns):
        if 0.0 < u.rhs[j] < math.inf and u.d[j] < HIGHEST:
            excess = leak(u, j) / u.rhs[j] - 1.0
            worst = max(worst, abs(excess) if u.d[j] > 0.0 else excess)
    return worst


@step
def _fill_hessian(u: Uplink, a: Ascent) -> None:
    """Minus the Hessian: the curvature of Σ q_k/S_kk in d, along the moves that keep the uplink balanced."""
    for k in range(u.K):
        u.vector[k] = 1.0 / u.S[k, k].real ** 2
    for j in range(u.columns):
        for other in range(j + 1):
            total = 0.0
            for k in range(u.K):
                if k != j and k != other:
                    linked = (u.S[j, k].conjugate() * u.S[j, other] * u.S[other, k]).real * u.vector[k]
                    total += 2.0 * u.q[k] * (linked - u.S[k, k].real * u.cross[j, k] * u.cross[other, k])
            a.curvature[j, other] = a.curvature[other, j] = total
    couple(u)
    for m in range(u.K, u.columns):
        for k in range(u.K):
            a.sensitivity[m, k] = u.cross[m, k]
        substitute(u.coupling, u.K, a.sensitivity[m])
        for j in range(u.columns):
            u.vector[j] = a.curvature[j, m]
            for k in range(u.K):
                u.vector[j] += a.curvature[j, k] * a.sensitivity[m, k]
        for other in range(u.K, m + 1):
            total = u.vector[other]
            for k in range(u.K):
                total += u.vector[k] * a.sensitivity[other, k]
            a.hessian[m, other] = a.hessian[other, m] = total


@step
def _find_direction(u: Uplink, a: Ascent, secular: bool) -> float:
    """The Newton direction, with multipliers that would turn negative sent to 0. Returns the slope along it.

    `secular` aims at 1/√leak, which is linear in a lone antenna's multiplier, and so takes far longer strides.
    """
    size = 0
    for j in range(u.K, u.columns):
        a.direction[j], excess = 0.0, leak(u, j) - u.rhs[j]
        if u.rhs[j] > 0.0 and (excess > 0.0 or u.d[j] > 0.0) and (excess < 0.0 or u.d[j] < HIGHEST):
            a.free[size], u.vector[j] = j, 1.0 / math.sqrt(max(a.hessian[j, j], 1e-30 * u.rhs[j]))
            size += 1
    while size > 0:
        for i in range(size):
            j, heard = a.free[i], leak(u, a.free[i])
            pull = 2.0 * heard * (math.sqrt(heard / u.rhs[j]) - 1.0) if secular else heard - u.rhs[j]
            for other in range(u.K, u.columns):
                pull -= a.hessian[j, other] * a.direction[other]
            for k in range(i, size):
                a.system[i, k] = a.hessian[j, a.free[k]] * u.vector[j] * u.vector[a.free[k]]
            a.system[i, size] = pull * u.vector[j]
        factorise(a.system, size, a.inverse)
        back_substitute(a.system, size, a.inverse, a.solution)
        leaving, first = -1, 1.0
        for i in range(size):
            a.solution[i] *= u.vector[a.free[i]]
            if a.solution[i] < 0.0 and u.d[a.free[i]] < -first * a.solution[i]:
                leaving, first = i, -u.d[a.free[i]] / a.solution[i]
        if leaving < 0:
            break
        a.direction[a.free[leaving]] = -u.d[a.free[leaving]]
        size -= 1
        a.free[leaving] = a.free[size]
    for i in range(size):
        a.direction[a.free[i]] = a.solution[i]
    slope = 0.0
    for j in range(u.K, u.columns):
        if a.direction[j] != 0.0:
            slope += a.direction[j] * (leak(u, j) - u.rhs[j])
    return slope


@step
def _line_search(u: Uplink, a: Ascent) -> bool:
    """Move along `direction` as far as raises the dual function. False if nothing does."""
    value, size = dual_value(u)
    length = 1.0
    for j in range(u.columns):
        a.start[j] = u.d[j]
        if j >= u.K and a.direction[j] > 0.0:
            length = min(length, 1e3 * (1.0 + u.d[j]) / a.direction[j])
    for _ in range(25):
        for j in range(u.columns):
            u.d[j] = a.start[j] if j < u.K else min(max(a.start[j] + length * a.direction[j], 0.0), HIGHEST)
        if balance(u) and dual_value(u)[0] >= value - 1e-11 * size:
            return True
        length *= 0.3
    for j in range(u.columns):
        u.d[j] = a.start[j]
    balance(u)
    return False


@inline
def _raise_null_multipliers(u: Uplink, value: float) -> bool:
    """Raise the multiplier of each antenna whose limit is 0 and whose leak still counts in the dual function."""
    raised = False
    for j in range(u.K, u.columns):
        if u.rhs[j] == 0.0 and u.d[j] < HIGHEST and u.d[j] * leak(u, j) > 1e-7 * value:
            u.d[j], raised = 30.0 * u.d[j], True
    return raised


@step
def least_power(u: Uplink, a: Ascent, T: View, budget: float) -> bool:
    """P0. Returns whether there is a point; if not, the multipliers show that none is within `budget`."""
    scale = 0.0
    for j in range(u.columns):
        if j < u.K:
            scale = max(scale, u.sinr[j] * u.rhs[j])
        elif u.rhs[j] == 0.0:
            u.d[j] = null_multiplier(u)
    if not balance(u):
        return False
    previous = math.inf
    for iteration in range(60):
        residual = _residual(u)
        value = dual_value(u)[0]
        endless = budget == math.inf and value > 1e8 * scale and value > 3e8 * math.sqrt(scale * form_beams(u, T))
        if value > budget or endless:
            return False
        if residual < 1e-9 or previous < residual < 1e-6:
            if not _raise_null_multipliers(u, value):
                break
            if not balance(u):
                return False
            continue
        previous = residual
        _fill_hessian(u, a)
        for attempt in range(0 if iteration < 12 else 1, 2):
            if _find_direction(u, a, attempt == 0) > 0.0:
                break
        else:
            for j in range(u.K, u.columns):  # the scaled gradient always ascends
                excess = leak(u, j) - u.rhs[j] if 0.0 < u.rhs[j] < math.inf else 0.0
                a.direction[j] = max(excess / max(a.hessian[j, j], 1e-300), -u.d[j])
        if not _line_search(u, a):
            break
    return True
