"""The duality kernel's loop over a stack, and P1's search for the multiplier ν of its power budget."""

import math
from collections.abc import Callable

import numba

from cicore.fast.compiling.decorators import entry, inline, step
from cicore.fast.compiling.lanes import WIDTH
from cicore.fast.compiling.views import Arena, View, arena, carve, member, reads, release, reserve, writes
from cicore.fast.kernels import search
from cicore.fast.kernels.channels import prepare
from cicore.fast.kernels.dual_ascent import Ascent, least_power
from cicore.fast.kernels.uplink import (
    ILL_CONDITIONED,
    Uplink,
    balance,
    form_beams,
    leak,
    null_multiplier,
    restart,
    trim,
    weight,
)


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
    if not least <= budget * search.AFFORDABLE:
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
    state = search.begin(least, most, leaked, budget, gain)
    for iteration in range(search.LIMIT):
        power, interference = _weighted(u, T, state.nu)
        state = search.advance(state, power, interference, iteration)
        if state.nu == 0.0:
            break
    return True


@inline
def _report(u: Uplink, lam: View, mu: View) -> None:
    """The uplink's multipliers in the cone form that the certificate reads, scaled so that V = 2 conj(T)."""
    for j in range(u.columns):
        for k in range(u.K):
            entry = 2.0 * u.gain[j] * (u.d[j] * math.sqrt(u.rhs[j]) if j == k else -weight(u, j, k).conjugate())
            if j < u.K:
                lam[j, k] = entry
            else:
                mu[j - u.K, k] = entry


@step
def _lay_out(memory: Arena, N: int, K: int, count: int, factored: bool) -> tuple[Uplink, Ascent]:
    width = (count + WIDTH) & -WIDTH
    columns, m = carve(memory, 0.0, 2, N, (count + WIDTH - 1) & -WIDTH), carve(memory, 0.0, 8, count, width)
    v, S, n = carve(memory, 0.0, 10, width), carve(memory, 0j, 4, count, count), carve(memory, 0, 2, count)
    u = Uplink(
        K, count, columns[0], columns[1], m[0], m[1], v[0], v[1], v[2], v[3], S[0], S[1], S[2], S[3], m[2], m[3],
        v[4], v[5], n[0], factored,
    )  # fmt: skip
    return u, Ascent(m[4], m[5], m[6], m[7], v[6], v[7], v[8], v[9], n[1])


@step
def _pose(u: Uplink, sinr: View, noise: View, limit: View) -> int:
    """Take in one member's targets and limits. Returns a user who has no channel, or -1."""
    u.steps[0], unreachable = 0, -1
    for k in range(u.K):
        u.sinr[k], u.rhs[k] = sinr[k], noise[k] * u.gain[k] ** 2
        unreachable = k if u.gain[k] == 0.0 else unreachable
    for j in range(u.K, u.columns):
        u.d[j], u.rhs[j] = 0.0, (limit[j - u.K] * u.gain[j]) ** 2 if u.gain[j] else math.inf
    restart(u)
    return unreachable


def _entry_point(objective: Callable[[Uplink, Ascent, View, float], bool]) -> Callable[..., int]:
    """Each objective has its own, so that a call waits only for what it needs to be compiled."""

    def solve_stack(given: tuple[View, ...], T: View, lam: View, mu: View, iterations: View, reduced: bool) -> int:
        """Fill T (NaN where there is no point), the multipliers, which come as zeros, and the iteration counts.

        Unless the channels are `reduced` to their span, some counts may be `ILL_CONDITIONED`. Returns how many are.
        """
        (H, G, sinr, noise, limit, budget), (size, N, K) = given, T.shape
        memory, count, failures = arena(), K + G.shape[2], 0
        _lay_out(memory, N, K, count, True)
        reserve(memory)
        u, ascent = _lay_out(memory, N, K, count, reduced or count > N)
        for b in range(size):
            prepare(member(H, b), member(G, b), u.real, u.imag, u.W_real, u.W_imag, u.gain)
            unreachable = _pose(u, member(sinr, b), member(noise, b), member(limit, b))
            if unreachable < 0 and objective(u, ascent, T[b], member(budget, b)):
                form_beams(u, T[b])
                trim(u, T[b])
                for j in range(K, count):
                    if u.rhs[j] == 0.0 and u.d[j] > null_multiplier(u) and not reduced:
                        u.steps[0] = ILL_CONDITIONED
            else:
                for n in range(N):
                    for k in range(K):
                        T[b, n, k] = math.nan
            if unreachable < 0:
                _report(u, lam[b], mu[b])
            else:
                lam[b, unreachable, unreachable] = 1.0
            iterations[b] = u.steps[0]
            failures += u.steps[0] == ILL_CONDITIONED
        release(memory)
        return failures

    channels, targets, matrices = reads("complex128", 3), reads("float64", 2), writes("complex128", 3)
    given = numba.types.Tuple((channels, channels, targets, targets, targets, reads("float64", 1)))
    solve_stack.__qualname__ = f"{objective.__name__}_by_duality"
    return entry(solve_stack, given, matrices, matrices, matrices, writes("int32", 1), numba.boolean)


KERNELS = {"power": _entry_point(least_power), "interference": _entry_point(_least_interference)}
