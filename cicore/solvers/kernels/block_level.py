"""The duality kernel's loop over a stack, and P1's search for the price of power."""

import math

import numba
import numpy as np

from cicore.arrays import Array
from cicore.compiling.decorators import filled, given, inline, kernel, step
from cicore.compiling.lanes import padded
from cicore.solvers.kernels import search
from cicore.solvers.kernels.channels import prepare, row
from cicore.solvers.kernels.prices import Ascent, least_power
from cicore.solvers.kernels.uplink import SPOILT, Uplink, balance, form_beams, leak, null_price, restart, trim, weight


@step
def _at_price(u: Uplink, T: Array, nu: float) -> tuple[float, float]:
    """The power (inf if there is no point) and the interference that minimise interference + ν·power."""
    for j in range(u.K, u.columns):
        u.d[j] = (1.0 / (nu * u.gain[j] ** 2) if nu > 0.0 else null_price(u)) if u.gain[j] > 0.0 else 0.0
    if not balance(u):
        return math.inf, math.inf
    interference = 0.0
    for j in range(u.K, u.columns):
        if u.gain[j] > 0.0:
            interference += leak(u, j) / u.gain[j] ** 2
    return form_beams(u, T), interference


@step
def _least_interference(u: Uplink, T: Array, budget: float) -> bool:
    """P1. Returns whether there is a point."""
    least, loudest = _at_price(u, T, math.inf)
    if not least <= budget * search.AFFORDABLE:
        return False
    if loudest == 0.0:
        return True
    most, gain = _at_price(u, T, 0.0)[0], 0.0
    for j in range(u.K, u.columns):
        if u.gain[j] > 0.0:
            gain = max(gain, u.gain[j] ** -2)
            if u.d[j] * leak(u, j) > 1e-4 * most:  # the users are paying to leave the null space
                most = math.inf
    if most <= budget * (1 + 1e-12):
        return True
    if most == math.inf:
        restart(u)
    state = search.begin(least, most, loudest, budget, gain)
    for iteration in range(search.LIMIT):
        power, interference = _at_price(u, T, state.nu)
        state = search.advance(state, power, interference, iteration)
        if state.nu == 0.0:
            break
    return True


@inline
def _report(u: Uplink, lam: Array, mu: Array) -> None:
    """The uplink's multipliers in the cone form that the certificate reads, scaled so that V = 2 conj(T)."""
    for j in range(u.columns):
        for k in range(u.K):
            entry = 2.0 * u.gain[j] * (u.d[j] * math.sqrt(u.level[j]) if j == k else -weight(u, j, k).conjugate())
            if j < u.K:
                lam[j, k] = entry
            else:
                mu[j - u.K, k] = entry


@kernel(
    *(given("complex128", 3), given("complex128", 3)),
    *(given("float64", axes) for axes in (2, 2, 2, 1)),
    *(filled("complex128", 3), filled("complex128", 3), filled("complex128", 3), filled("int32", 1)),
    numba.boolean,
)
def solve_stack(
    H: Array,
    G: Array,
    sinr: Array,
    noise: Array,
    limit: Array,
    budget: Array,
    T: Array,
    lam: Array,
    mu: Array,
    iterations: Array,
    careful: bool,
) -> int:
    """Fill the beamformers (NaN where there are none), the multipliers and the iteration counts.

    Unless it is `careful`, which needs N ≤ K + M, some members' counts may be `SPOILT`. Returns how many are.
    """
    (size, N, K), count = T.shape, H.shape[2] + G.shape[2]
    columns, v, S = padded(2 * N, count), padded(10, count), np.zeros((4, count, count), np.complex128)
    tables = padded(8 * count, count + 1)
    m = tables.reshape(8, count, tables.shape[1])
    steps, spoilt = np.zeros(1, np.int64), 0
    u = Uplink(
        K, count, columns[:N], columns[N:], m[0], m[1], v[0], v[1], v[2], v[3], S[0], S[1], S[2], S[3], m[2], m[3],
        v[4], v[5], steps, careful or count > N,
    )  # fmt: skip
    ascent = Ascent(m[4], m[5], m[6], m[7], v[6], v[7], v[8], v[9], np.zeros(count, np.uint32))
    for b in range(size):
        prepare(H[row(H, b)], G[row(G, b)], u.real, u.imag, u.W_real, u.W_imag, u.gain)
        steps[0], deaf = 0, -1
        for j in range(count):
            if j < K:
                u.sinr[j], u.level[j] = sinr[row(sinr, b), j], noise[row(noise, b), j] * u.gain[j] ** 2
                deaf = j if u.gain[j] == 0.0 else deaf
            else:
                u.d[j], u.level[j] = 0.0, (limit[row(limit, b), j - K] * u.gain[j]) ** 2 if u.gain[j] else math.inf
        if deaf >= 0:
            lam[b, deaf, deaf] = 1.0
            continue
        restart(u)
        most = budget[row(budget, b)]
        if _least_interference(u, T[b], most) if most < math.inf else least_power(u, ascent, T[b]):
            form_beams(u, T[b])
            trim(u, T[b])
            for j in range(K, count):  # a null that needed a higher price is ill-conditioned
                steps[0] = SPOILT if u.level[j] == 0.0 and u.d[j] > null_price(u) and not careful else steps[0]
        else:
            T[b].fill(math.nan)
        _report(u, lam[b], mu[b])
        iterations[b] = steps[0]
        spoilt += steps[0] == SPOILT
    return spoilt
