"""Uplink–downlink duality for one member, at fixed multipliers of the radar's antennas.

With unit columns a_j = conj(b_j) and multipliers d (the users' uplink powers, then the antennas'),
the optimal beams point along the uplink receivers Σ⁻¹a_k, where Σ = I + Σ_j d_j a_j a_jᴴ. All that is
needed of them is in S = AᴴΣ⁻¹A.
"""

import math
from typing import NamedTuple

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.views import View, stopped
from cicore.fast.kernels.channels import square
from cicore.fast.kernels.linear import eliminate, substitute
from cicore.fast.kernels.uplink.covariance import absorb, receiver, whiten
from cicore.fast.record import ILL_CONDITIONED

MAGNIFICATION = 1e4
"""The most by which a multiplier may magnify the Gram matrix's rounding."""


class Uplink(NamedTuple):
    K: int
    columns: int
    """K + M."""
    real: View
    imag: View
    W_real: View
    W_imag: View
    gain: View
    sinr: View
    rhs: View
    """By column, for unit columns: a user's noise, or an antenna's ρ² (inf switches it off)."""
    d: View
    S: View
    S_radar: View
    """S before the users are added to Σ."""
    U: View
    R: View
    cross: View
    """|S_jk/S_kk|²: what column j hears of beam k when user k hears 1."""
    coupling: View
    q: View
    """What each user hears of its own beam."""
    vector: View
    steps: View
    """The iterations so far, in an array of one. It is `ILL_CONDITIONED` once rounding has cost too many digits."""
    factored: bool
    """Whether S comes from a factor of Σ, and not from the Gram matrix."""
    stop: View


@inline
def null_multiplier(u: Uplink) -> float:
    """The multiplier that stands for a limit of 0: as high as the arithmetic bears."""
    return 1e11 if u.factored else 1e13


@inline
def _add_antennas(u: Uplink) -> None:
    """Fill `S_radar`. A large multiplier on a nearly dependent channel costs too many digits."""
    for i in range(u.columns):
        for j in range(u.columns):
            u.S_radar[i, j] = complex(u.W_real[i, j], u.W_imag[i, j])
    for j in range(u.K, u.columns):
        if u.d[j] > MAGNIFICATION * (1.0 + u.d[j] * u.S_radar[j, j].real):
            u.steps[0] = ILL_CONDITIONED
        absorb(u.S_radar, u.columns, j, u.d[j])


@step
def _evaluate(u: Uplink, size: int) -> None:
    """Fill the leading block of S, and as much of `cross`."""
    if u.factored:
        whiten(u.real, u.imag, u.gain, u.d, u.U, u.R, u.S, size)
    else:
        for i in range(size):
            for j in range(size):
                u.S[i, j] = u.S_radar[i, j]
        for k in range(u.K):
            absorb(u.S, size, k, u.d[k])
    for k in range(u.K):
        scale = 1.0 / u.S[k, k].real ** 2
        for j in range(size):
            u.cross[j, k] = square(u.S[j, k]) * scale


@step
def couple(u: Uplink) -> bool:
    """Factorise the uplink's SINR equations. False if no powers meet the targets with these receivers."""
    for k in range(u.K):
        for j in range(u.K):
            u.coupling[k, j] = 1.0 / u.sinr[k] if j == k else -u.cross[j, k]
    return eliminate(u.coupling, u.K)


@inline
def needed(u: Uplink, k: int) -> float:
    """The uplink power that user k needs, given the others'."""
    return float(u.sinr[k] * (1.0 / u.S[k, k].real - u.d[k]))


@step
def balance(u: Uplink) -> bool:
    """Find the uplink powers at the present multipliers, then S and q. False if they grow without bound.

    Newton's method converges from above as soon as the receivers can meet the targets at all. Until
    then the powers grow fourfold, in the proportions that the fixed-point iteration gives.
    """
    if stopped(u.stop):
        return False
    if not u.factored:
        _add_antennas(u)
    if u.steps[0] == ILL_CONDITIONED:
        return False
    bounded, previous, largest = True, math.inf, 1.0
    for j in range(u.K, u.columns):
        largest = max(largest, u.d[j])
    for _ in range(100):
        if stopped(u.stop):
            return False
        u.steps[0] += 1
        _evaluate(u, u.K)
        newton, change = couple(u), 0.0
        for k in range(u.K):
            u.vector[k] = (needed(u, k) - u.d[k]) / u.sinr[k] if newton else needed(u, k)
        if newton:
            substitute(u.coupling, u.K, u.vector)
        for k in range(u.K):
            power = max(u.d[k] + u.vector[k], 1e-6 * u.d[k]) if newton else 4.0 * math.sqrt(u.vector[k] * u.d[k])
            change, u.d[k] = max(change, abs(power - u.d[k]) / power), power
            bounded = bounded and power < 1e11 * largest * u.sinr[k]
        if not bounded or change < 1e-7 or previous < change < 1e-3:  # the last means that rounding rules
            break
        previous = change
    for _ in range(0 if bounded else 30):  # a ray certifies nothing until no user has more than it needs
        _evaluate(u, u.K)
        for k in range(u.K):
            u.d[k] = min(u.d[k], needed(u, k))
    _evaluate(u, u.columns)

    # The downlink's equations. The diagonal is 1/Γ once balanced, and keeps the dual consistent otherwise.
    for i in range(u.K):
        u.q[i] = u.rhs[i]
        for k in range(u.K):
            u.coupling[i, k] = (needed(u, i) / u.d[i]) ** 2 / u.sinr[i] if i == k else -u.cross[i, k]
    if not eliminate(u.coupling, u.K):
        return False
    substitute(u.coupling, u.K, u.q)
    return bounded


@inline
def restart(u: Uplink) -> None:
    for k in range(u.K):
        u.d[k] = u.sinr[k]


@inline
def leak(u: Uplink, j: int) -> float:
    """The power that antenna column j hears."""
    total = 0.0
    for k in range(u.K):
        total += u.q[k] * u.cross[j, k]
    return total


@inline
def weight(u: Uplink, j: int, k: int) -> complex:
    """Beam k is the sum over j of this times a_j."""
    share = needed(u, k) / u.sinr[k] + 0j if j == k else u.S[j, k] * (-u.d[j] / u.S[k, k].real)
    return complex(share * math.sqrt(u.q[k]))


@step
def form_beams(u: Uplink, T: View) -> float:
    """Fill T (N, K), and return its power."""
    for k in range(u.K):
        if u.factored:
            receiver(u.U, u.R, k, math.sqrt(u.q[k]) / u.S[k, k].real, T)
            continue
        for n in range(len(T)):
            T[n, k] = 0.0
        for j in range(u.columns):
            factor = weight(u, j, k) * u.gain[j]
            for n in range(len(T)):
                T[n, k] += factor * complex(u.real[n, j], -u.imag[n, j])
    power = 0.0
    for n in range(len(T)):
        for k in range(u.K):
            power += square(T[n, k])
    return power


@step
def trim(u: Uplink, T: View) -> None:
    """Set the beams' powers from their true gains, so that the Gram matrix's rounding cannot miss a target."""
    for i in range(u.K):
        u.vector[i] = u.rhs[i]
        for k in range(u.K):
            total = 0j
            for n in range(len(T)):
                total += complex(u.real[n, i], u.imag[n, i]) * T[n, k]
            u.coupling[i, k] = square(total * u.gain[i]) * (1.0 / u.sinr[i] if i == k else -1.0)
    if eliminate(u.coupling, u.K):
        substitute(u.coupling, u.K, u.vector)
        for k in range(u.K):
            for n in range(len(T)):
                T[n, k] *= math.sqrt(u.vector[k])
