"""From a point and multipliers to a status: `reference.bound` and `reference.check`."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from cicore.fast.checker.data import Channels, channels_in, combine, hear, larger, share
from cicore.fast.checker.limits import antennas, peaks
from cicore.fast.compiling.decorators import strict
from cicore.fast.compiling.views import Arena, View, arena, carve, cast_at, member, release, reserve
from cicore.fast.members import Given, Proposals
from cicore.fast.record import INTERFERENCE, POWER, SINR
from cicore.reference.check import FAILED, FEASIBLE, INFEASIBLE, OPTIMAL
from cicore.reference.tolerances import (
    BEATEN,
    FURTHER_OPERATIONS,
    HUGE,
    NEGLIGIBLE_LEVEL,
    ROUNDING,
    UNDERFLOW,
    UNIT_ROUNDOFF,
)


class Verdicts(NamedTuple):
    status: View
    worst: View
    numbers: View
    tol: float
    stretch: View
    """The factor that takes the multipliers to their true size."""


@strict
def _workspace(memory: Arena, p: Given, C: int) -> tuple[Channels, Channels, View, View]:
    (_, N, K), M = p.H.shape, p.limit.shape[1]
    users, radar = channels_in(memory, K, C), channels_in(memory, p.G.shape[2], C)
    return users, radar, carve(memory, 0j, C, N), carve(memory, 0.0, K + 1 + M + N)


@strict
def _scales(p: Given, b: int, users: Channels) -> tuple[float, float, float]:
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
    for m in range(p.G.shape[2]):
        rate = member(p.delta_g, b)[m]
        if rate > 0.0:
            most = member(p.limit, b)[m] / rate
            cap = -larger(-cap, -most * most)
    if p.objective != SINR:
        return scale, cap, -1.0
    return scale, cap, -NEGLIGIBLE_LEVEL * larger(-most_power / scale, -1.0 / target)


@strict
def _norm_of_v(H: View, G: View, users: Channels, radar: Channels, v: View) -> float:
    """v comes as −ξ, and is left as 0."""
    squared = 0.0
    for c in range(users.weight.shape[1]):
        combine(H, users, c, 1.0, v[c])
        combine(G, radar, c, -1.0, v[c])
        for n in range(v.shape[1]):
            squared, v[c, n] = squared + v[c, n].real * v[c, n].real + v[c, n].imag * v[c, n].imag, 0j
    return math.sqrt(squared)


@strict
def _bound(objective: int, gain: float, D: float, cost: float, length: float, cap: float) -> float:
    if objective == SINR:
        root = (math.sqrt(cap) * D + cost) / gain
        return root * root if gain > 0.0 and root >= 0.0 else math.inf
    root = (gain - cost) / D if objective == POWER else (gain - cost - math.sqrt(cap) * D) / length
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


def judging(family: Callable[..., Any], beams: bool) -> Callable[[Given, Proposals, Verdicts], int]:
    """The checker for problems whose users are of this family. It returns how many members are not settled."""

    def judge_each(p: Given, out: Proposals, said: Verdicts) -> int:
        memory, (_, N, K), left = arena(), p.H.shape, 0
        C, rounding = K if beams else 1, (N + FURTHER_OPERATIONS) * UNIT_ROUNDOFF
        _workspace(memory, p, C)
        reserve(memory)
        users, radar, v, violations = _workspace(memory, p, C)
        first_antenna = K if p.objective == POWER else K + 1
        first_peak = first_antenna + (0 if p.objective == INTERFERENCE else p.limit.shape[1])
        for b in range(len(said.status)):
            H, G, x, power = member(p.H, b), member(p.G, b), cast_at(out.x[b], 0, 0j, N, C), 0.0
            for n in range(N * C):
                power += out.x[b, n].real * out.x[b, n].real + out.x[b, n].imag * out.x[b, n].imag
            norm = math.sqrt(power) + UNDERFLOW
            hear(H, x, users)
            hear(G, x, radar)
            scale, cap, floor = _scales(p, b, users)

            t, size, erosion, gain, level, slope = family(p, out, b, users, norm, rounding, floor, said.tol, violations)
            violations[K] = power / member(p.budget, b) - 1.0  # overwritten or ignored if there is no budget
            heard, radar_size, radar_erosion, radar_cost, length = antennas(
                p, out, b, x, radar, norm, rounding, violations, first_antenna
            )
            peak_size, peak_cost = peaks(p, out, b, x, v, violations, first_peak)
            worst = _tightest(violations, first_peak + p.peak.shape[1])
            violation = violations[worst]
            violation = 0.0 if violation <= 0.0 else violation if violation > 0.0 else math.inf

            D = _norm_of_v(H, G, users, radar, v) + (ROUNDING * (size + radar_size + peak_size) + UNDERFLOW)
            D = larger(D - (erosion + radar_erosion), 0.0)
            gain = gain if math.fabs(gain + erosion + radar_erosion) < math.inf else 0.0
            cost = radar_cost + peak_cost
            bound = _bound(p.objective, gain, D, cost, length, cap)
            if p.objective == POWER:
                value, ceiling = power, cap if cap < math.inf else HUGE * scale
                gap, ruled_out = share(value - bound, value), bound > ceiling
            elif p.objective == INTERFERENCE:
                value, gap = heard, (heard - bound) / larger(heard, member(p.radar_noise, b))
                ruled_out = length == 0.0 and bound > 0.0
            else:
                if beams:
                    bound = level * level if level > 0.0 and gain - cost > D * math.sqrt(cap) else math.inf
                value, gap, ruled_out = t * t, share(bound - t * t, larger(t * t, floor)), False

            if violation <= said.tol:
                status = OPTIMAL if gap <= said.tol else FEASIBLE
            elif ruled_out:
                status, bound, gap = INFEASIBLE, math.inf, math.nan
                for n in range(N * C):
                    out.x[b, n] = complex(math.nan, 0.0)
            else:
                status = FAILED
            stretch = 1.0
            if p.objective == SINR:
                stretch = 2.0 * math.sqrt(bound) / slope
            elif p.objective == INTERFERENCE or erosion + radar_erosion > 0.0:
                stretch = 2.0 * math.sqrt(value) / (D if p.objective == POWER else length)
            known = status == OPTIMAL and stretch < math.inf
            said.stretch[b] = stretch if known and (stretch > 0.0 or p.objective == INTERFERENCE) else 1.0
            left += status < OPTIMAL or gap < BEATEN
            said.status[b], said.worst[b] = status, worst if beams else worst + min(worst, K)  # a region has two edges
            found = said.numbers
            found[0, b], found[1, b], found[2, b], found[3, b], found[4, b] = value, power, violation, bound, gap
        release(memory)
        return left

    return strict(judge_each)
