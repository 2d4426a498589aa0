"""From a point and multipliers to a status: `reference.bound` and `reference.check`."""

import math
from collections.abc import Callable
from typing import Any

from cicore.fast.checker.data import Channels, Given, combined, hear, larger
from cicore.fast.checker.limits import antennas, leak_per_norm, peaks
from cicore.fast.compiling.decorators import strict
from cicore.fast.compiling.views import Arena, View, arena, carve, member, release, reserve
from cicore.reference.bound import HUGE, ROUNDING
from cicore.reference.check import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL
from cicore.reference.program import UNDERFLOW

POWER, INTERFERENCE, SINR = range(3)
OBJECTIVE_CODES = {"power": POWER, "interference": INTERFERENCE, "sinr": SINR}
_LARGEST = 1.7976931348623157e308


@strict
def _workspace(memory: Arena, p: Given) -> tuple[Channels, Channels, View, View]:
    (_, N, K), M, C = p.H.shape, p.G.shape[2], p.x.shape[2]
    users = Channels(carve(memory, 0j, K, C), carve(memory, 0.0, K), carve(memory, 0j, K, C))
    radar = Channels(carve(memory, 0j, M, C), carve(memory, 0.0, M), carve(memory, 0j, M, C))
    return users, radar, carve(memory, 0j, N), carve(memory, 0.0, K + 1 + M + N)


@strict
def _scales(p: Given, b: int, users: Channels, radar: Channels) -> tuple[float, float, float]:
    """The power scale, the cap on the power, and the floor of γ."""
    H, scale, target, cap, total = member(p.H, b), 0.0, 0.0, member(p.budget, b), 0.0
    for i in range(len(users.norm)):
        target = larger(target, member(p.sinr, b)[i])
        for n in range(len(H)):
            if H[n, i].real != 0.0 or H[n, i].imag != 0.0:
                scale = larger(scale, member(p.sinr, b)[i] * member(p.noise, b)[i] / (users.norm[i] * users.norm[i]))
                break
    for n in range(p.peak.shape[1]):
        total += member(p.peak, b)[n]
    if p.peak.shape[1] > 0 and total < cap:
        cap = total
    most_power = cap
    for m in range(len(radar.norm)):
        rate = leak_per_norm(p, b, radar, m)
        if rate > 0.0:
            most = member(p.limit, b)[m] / rate
            cap = -larger(-cap, -most * most)
    if p.objective != SINR:
        return scale, cap, -1.0
    return scale, cap, -1e-10 * larger(-most_power / scale, -1.0 / target)


@strict
def _norm_of_v(H: View, G: View, users: Channels, radar: Channels, xi: View) -> float:
    squared = 0.0
    for c in range(users.weight.shape[1]):
        for n in range(len(H)):
            wanted, leaked = combined(H[n], users.weight, c), combined(G[n], radar.weight, c)
            real, imag = wanted.real - leaked.real - xi[n].real, wanted.imag - leaked.imag - xi[n].imag
            squared += real * real + imag * imag
    return math.sqrt(squared)


@strict
def _bound(objective: int, gain: float, D: float, cost: float, length: float, scale: float, cap: float) -> float:
    if objective == SINR:
        root = (math.sqrt(cap) * D + cost) / gain
        return root * root if gain > 0.0 and root >= 0.0 else math.inf
    if objective == POWER:
        root = (gain - cost) / D
    else:
        root = (gain - cost - math.sqrt(cap if length > 0.0 or cap < HUGE * scale else HUGE * scale) * D) / length
    return root * root if root > 0.0 else 0.0


@strict
def _tightest(violations: View, count: int) -> int:
    """The first NaN, if there is one."""
    worst = 0
    for j in range(count):
        if violations[j] != violations[j]:
            return j
        worst = j if violations[j] > violations[worst] else worst
    return worst


def judging(family: Callable[..., Any]) -> Callable[[Given, View, View, View], None]:
    """The checker for problems whose users are of this family."""

    def judge_each(p: Given, status: View, worst: View, found: View) -> None:
        memory = arena()
        _workspace(memory, p)
        reserve(memory)
        users, radar, xi, violations = _workspace(memory, p)
        K, rounding = len(users.norm), (len(xi) + 8) * 2.0**-53
        first_antenna = K + 1 if p.has_budget else K
        first_peak = first_antenna + len(radar.norm) if p.has_inr else first_antenna
        for b in range(len(status)):
            H, G, x, power = member(p.H, b), member(p.G, b), p.x[b], 0.0
            for c in range(x.shape[1]):
                for n in range(len(x)):
                    power += x[n, c].real * x[n, c].real + x[n, c].imag * x[n, c].imag
            norm = math.sqrt(power) + UNDERFLOW
            hear(H, x, users)
            hear(G, x, radar)
            scale, cap, floor = _scales(p, b, users, radar)

            t, size, erosion, gain = family(p, b, users, norm, rounding, floor, violations)
            violations[K] = power / member(p.budget, b) - 1.0  # overwritten or ignored if there is no budget
            heard, radar_size, radar_erosion, cost, length = antennas(
                p, b, radar, norm, rounding, violations, first_antenna
            )
            peak_size, peak_cost = peaks(p, b, xi, violations, first_peak)
            worst[b] = _tightest(violations, first_peak + p.peak.shape[1])
            violation = violations[worst[b]]
            violation = 0.0 if violation <= 0.0 else violation if violation > 0.0 else math.inf

            D = _norm_of_v(H, G, users, radar, xi) + (ROUNDING * (size + radar_size + peak_size) + UNDERFLOW)
            D = larger(D - (erosion + radar_erosion), 0.0)
            gain = gain if math.fabs(gain + erosion + radar_erosion) < math.inf else 0.0
            bound = _bound(p.objective, gain, D, cost + peak_cost, length, scale, cap)
            if p.objective == POWER:
                value, ceiling = power, cap if cap < HUGE * scale else HUGE * scale
                gap = (value - bound) / (1.0 if value == 0.0 else value)
            elif p.objective == INTERFERENCE:
                bound = 0.0 if violation <= p.tol and bound == math.inf and cap > HUGE * scale else bound
                value, ceiling, gap = heard, _LARGEST, (heard - bound) / larger(heard, member(p.radar_noise, b))
            else:
                value, ceiling, gap = t * t, math.inf, (bound - t * t) / larger(t * t, floor)

            if violation <= p.tol:
                status[b] = OPTIMAL if gap <= p.tol else FEASIBLE
            elif bound > ceiling:
                status[b], bound, gap = INFEASIBLE, math.inf, math.nan
            else:
                status[b] = FAILED
            found[0, b], found[1, b], found[2, b], found[3, b], found[4, b] = value, power, violation, bound, gap
        release(memory)

    return strict(judge_each)
