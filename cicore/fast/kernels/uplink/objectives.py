"""The duality kernel's loop over a run, P1's search for the price of power, and the search for the largest SINR.

A peak limit is a radar antenna whose channel is a unit vector. So the columns are the users, the radar's antennas and
then one for each peak limit, and only this file tells the last two apart.
"""

import math
from collections.abc import Callable

from cicore.fast.compiling.decorators import Entry, inline, step
from cicore.fast.compiling.lanes import WIDTH
from cicore.fast.compiling.views import Arena, View, arena, carve, cast_at, member, release, reserve
from cicore.fast.kernels import power_price
from cicore.fast.kernels.channels import prepare, square
from cicore.fast.kernels.uplink import dual_ascent
from cicore.fast.kernels.uplink.dual_ascent import Ascent, dual_value
from cicore.fast.kernels.uplink.powers import Uplink, balance, form_beams, leak, null_multiplier, restart, trim, weight
from cicore.fast.members import Given, Proposals, solver
from cicore.fast.record import ILL_CONDITIONED

OVER = 3e-7
"""The largest SINR is sought where P0 needs this share more than the budget, since that proves a bound."""


@step
def _weighted(u: Uplink, T: View, nu: float) -> tuple[float, float]:
    """The power (inf if there is no point) and the interference that minimise interference + ν·power."""
    for j in range(u.K, u.columns):
        u.d[j] = (1.0 / (nu * u.gain[j] ** 2) if nu > 0.0 else null_multiplier(u)) if u.gain[j] > 0.0 else 0.0
    if not balance(u):
        return math.inf, math.inf
    interference = 0.0
    for j in range(u.K, u.columns):
        if u.gain[j] > 0.0:
            interference += leak(u, j) / u.gain[j] ** 2
    return form_beams(u, T), interference


@step
def _least_interference(u: Uplink, ascent: Ascent, T: View, budget: float) -> bool:
    """P1. Returns whether there is a point."""
    least, leaked = _weighted(u, T, math.inf)
    if not least <= budget * power_price.AFFORDABLE:
        return False
    if leaked == 0.0:
        return True
    most, gain = _weighted(u, T, 0.0)[0], 0.0
    for j in range(u.K, u.columns):
        if u.gain[j] > 0.0:
            gain = max(gain, u.gain[j] ** -2)
            if u.d[j] * leak(u, j) > 1e-4 * most:  # the null space cannot serve the users
                most = math.inf
    if most <= budget * (1 + 1e-12):
        return True
    if most == math.inf:
        restart(u)
    state = power_price.begin(least, most, leaked, budget, gain)
    for iteration in range(power_price.LIMIT):
        power, interference = _weighted(u, T, state.nu)
        state = power_price.advance(state, power, interference, iteration)
        if state.nu == 0.0:
            break
    return True


@step
def _report(u: Uplink, out: Proposals, b: int) -> None:
    """The uplink's multipliers in the cone form that the certificate reads, scaled so that V = 2 conj(T)."""
    lam, first_peak = cast_at(out.lam[b, 0], 0, 0j, u.K, u.K), u.columns - out.xi.shape[1] // u.K
    for j in range(u.columns):
        for k in range(u.K):
            entry = 2.0 * u.gain[j] * (u.d[j] * math.sqrt(u.rhs[j]) if j == k else -weight(u, j, k).conjugate())
            if j < u.K:
                lam[j, k] = entry
            elif j < first_peak:
                out.mu[b, (j - u.K) * u.K + k] = entry
            else:
                out.xi[b, (j - first_peak) * u.K + k] = entry


@step
def _lay_out(memory: Arena, N: int, K: int, count: int, factored: bool, stop: View) -> tuple[Uplink, Ascent, View]:
    """The last is room for the channels of the radar's antennas and of the peak limits."""
    width = (count + WIDTH) & -WIDTH
    columns, m = carve(memory, 0.0, 2, N, (count + WIDTH - 1) & -WIDTH), carve(memory, 0.0, 8, count, width)
    v, S, n = carve(memory, 0.0, 10, width), carve(memory, 0j, 4, count, count), carve(memory, 0, 2, count)
    u = Uplink(
        K, count, columns[0], columns[1], m[0], m[1], v[0], v[1], v[2], v[3], S[0], S[1], S[2], S[3], m[2], m[3],
        v[4], v[5], n[0], factored, stop,
    )  # fmt: skip
    return u, Ascent(m[4], m[5], m[6], m[7], v[6], v[7], v[8], v[9], n[1]), carve(memory, 0j, N, count - K)


@step
def _pose(p: Given, b: int, u: Uplink, antennas: View) -> tuple[int, float]:
    """Take in member b. Returns a user who has no channel, or -1, and the most power that its limits allow."""
    G, first_peak = member(p.G, b), u.K + p.G.shape[2]
    for n in range(len(antennas)):
        for m in range(antennas.shape[1]):
            antennas[n, m] = G[n, m] if m < G.shape[1] else (1 + 0j if m == G.shape[1] + n else 0j)
    prepare(member(p.H, b), antennas, u.real, u.imag, u.W_real, u.W_imag, u.gain)
    u.steps[0], unreachable = 0, -1
    for k in range(u.K):
        u.sinr[k], u.rhs[k] = member(p.sinr, b)[k], member(p.noise, b)[k] * u.gain[k] ** 2
        unreachable = k if u.gain[k] == 0.0 else unreachable
    for j in range(u.K, first_peak):
        u.rhs[j] = (member(p.limit, b)[j - u.K] * u.gain[j]) ** 2 if u.gain[j] else math.inf
    all_peaks = 0.0 if first_peak < u.columns else math.inf
    for j in range(first_peak, u.columns):
        u.rhs[j] = member(p.peak, b)[j - first_peak]
        all_peaks += u.rhs[j]
    _clear(u)
    return unreachable, min(member(p.budget, b), all_peaks)


@inline
def _clear(u: Uplink) -> None:
    for j in range(u.K, u.columns):
        u.d[j] = 0.0
    restart(u)


@step
def _finish(u: Uplink, T: View) -> None:
    form_beams(u, T)
    trim(u, T)


def _reporting(objective: Callable[[Uplink, Ascent, View, float], bool]) -> Callable[..., bool]:
    def solve(u: Uplink, ascent: Ascent, T: View, budget: float, out: Proposals, b: int) -> bool:
        found = objective(u, ascent, T, budget)
        if found:
            _finish(u, T)
        _report(u, out, b)
        return found

    return inline(solve)


@step
def _most_sinr(u: Uplink, ascent: Ascent, T: View, budget: float, out: Proposals, b: int) -> bool:
    """Newton's method on 1/γ, in which 1/power is nearly linear, within a bracket.

    T is from the highest γ that the budget allows, and the multipliers are from the lowest that it does not.
    """
    gamma, low, high, alone, aim = 1.0, 0.0, math.inf, 0.0, budget * (1 + OVER)
    for k in range(u.K):
        alone += u.sinr[k] * u.rhs[k]
    wanted = 0.3 * budget / alone
    for _ in range(80):
        for k in range(u.K):
            u.sinr[k], u.d[k] = u.sinr[k] * (wanted / gamma), u.d[k] * (wanted / gamma)
        gamma, found = wanted, dual_ascent.least_power(u, ascent, T, 100.0 * budget)
        power, slope = dual_value(u)[0] if found else math.inf, 0.0
        if power < budget * (1 + 1.5 * OVER):
            low = gamma
            _finish(u, T)
            for n in range(out.x.shape[1] if power > budget else 0):
                out.x[b, n] *= math.sqrt(budget / power)
        if not power < budget * (1 + 0.5 * OVER):
            high = gamma
            _report(u, out, b)
            for k in range(u.K):
                total = 0.0
                for i in range(0, 2 * u.K, 2):
                    total += square(complex(out.lam[b, k, i], out.lam[b, k, i + 1]))
                out.nu[b, k] = math.sqrt(total / gamma)
        if high <= low * (1 + OVER) or u.steps[0] == ILL_CONDITIONED:
            break
        for k in range(u.K):
            slope += u.d[k] * u.q[k] / u.sinr[k]
        wanted = gamma / (1.0 + (power / aim - 1.0) * power / slope)
        if not low < wanted < high:
            wanted = 4.0 * low if high == math.inf else math.sqrt(low * high) if low > 0.0 else 0.1 * high
        if not found:
            _clear(u)
    return low > 0.0


def _each_member(objective: Callable[..., bool]) -> Entry:
    def solve_members(p: Given, out: Proposals, todo: View, inner: int) -> int:
        """Unless the channels are `reduced` to their span, some members' iterations may be `ILL_CONDITIONED`."""
        memory, (_, N, K) = arena(), p.H.shape
        count, has_peaks = K + p.G.shape[2] + p.peak.shape[1], p.peak.shape[1] > 0
        spanned = p.reduced != 0 or has_peaks  # the peak limits' channels span everything
        _lay_out(memory, N, K, count, True, p.stop)
        reserve(memory)
        u, ascent, antennas = _lay_out(memory, N, K, count, spanned or count > N, p.stop)
        for b in range(len(todo)):
            unreachable, budget = _pose(p, b, u, antennas)
            if unreachable >= 0:
                out.lam[b, unreachable, 2 * unreachable] = 1.0
            if unreachable >= 0 or not objective(u, ascent, cast_at(out.x[b], 0, 0j, N, K), budget, out, b):
                for n in range(N * K):
                    out.x[b, n] = complex(math.nan, 0.0)
            for j in range(K, count):
                if u.rhs[j] == 0.0 and u.d[j] > null_multiplier(u) and not spanned and out.x[b, 0] == out.x[b, 0]:
                    u.steps[0] = ILL_CONDITIONED
            out.iterations[b] = u.steps[0]
            if u.steps[0] == ILL_CONDITIONED:  # so that the checker cannot settle it
                out.x[b, 0], out.lam[b, 0, 0] = complex(math.nan, 0.0), math.nan
        release(memory)
        return 0

    return solver(solve_members)


least_power = _each_member(_reporting(dual_ascent.least_power))
least_interference = _each_member(_reporting(_least_interference))
most_sinr = _each_member(_most_sinr)
