"""The radar's antennas and the peak limits."""

import math

from cicore.fast.checker.data import Channels, larger, modulus, row_norm
from cicore.fast.compiling.decorators import strict
from cicore.fast.compiling.views import View, cast_at, member
from cicore.fast.members import Given, Proposals
from cicore.fast.record import INTERFERENCE
from cicore.reference.tolerances import PRECISE_SHARE, SPLITTER

DOUBTFUL = 1e-9
"""Where rounding could hide a leak of more than this share of σ_R, the leak is computed again, more precisely."""


@strict
def _hear_precisely(G: View, x: View, radar: Channels, m: int, norm: float) -> None:
    """As `reference.arithmetic.precise_product`."""
    s, t = SPLITTER * radar.norm[m], SPLITTER * norm
    for c in range(x.shape[1]):
        real = imag = low_real = low_imag = 0.0
        for n in range(len(x)):
            g, z = G[n, m], x[n, c]
            gr, gi, zr, zi = (g.real + s) - s, (g.imag + s) - s, (z.real + t) - t, (z.imag + t) - t
            real, imag = real + (gr * zr - gi * zi), imag + (gr * zi + gi * zr)
            low_real += gr * (z.real - zr) - gi * (z.imag - zi) + (g.real - gr) * z.real - (g.imag - gi) * z.imag
            low_imag += gr * (z.imag - zi) + gi * (z.real - zr) + (g.real - gr) * z.imag + (g.imag - gi) * z.real
        radar.heard[m, c] = complex(real + low_real, imag + low_imag)


@strict
def antennas(
    p: Given, found: Proposals, b: int, x: View, radar: Channels, norm: float, rounding: float, out: View, first: int
) -> tuple[float, float, float, float, float]:
    """Fill the antennas' weights, and their violations if they have limits, from out[first] on.

    Returns the interference, and the size, the erosion, the cost and ‖p‖ of their terms.
    """
    sigma, interference, size, erosion, cost, length = math.sqrt(member(p.radar_noise, b)), 0.0, 0.0, 0.0, 0.0, 0.0
    limited, C = p.objective != INTERFERENCE, x.shape[1]
    for m in range(len(radar.norm), p.limit.shape[1]):  # G is left out if no antenna has a limit
        out[first + m] = -1.0
    for m in range(len(radar.norm)):
        rho, rate, doubt = member(p.limit, b)[m], member(p.delta_g, b)[m], rounding * radar.norm[m] * norm
        if DOUBTFUL * sigma < doubt < math.inf:
            _hear_precisely(member(p.G, b), x, radar, m, norm)
            doubt *= PRECISE_SHARE
        heard = row_norm(radar.heard[m]) + doubt
        leak = modulus(heard, rate * norm) if p.paper else heard + rate * norm

        counted = 1.0 if rho < math.inf or not limited else 0.0
        for c in range(C):
            mu = found.mu[b, m * C + c]
            radar.weight[m, c] = complex(mu.real, mu.imag) if counted else 0j
        weight = eroding = row_norm(radar.weight[m])
        size += weight * radar.norm[m]
        if limited:
            unit = rho if rho > sigma else sigma
            out[first + m] = leak / unit - (1.0 if rho > sigma else rho / unit)
            if p.paper:
                eroding = found.nu[b, m] if counted else 0.0
                weight = modulus(weight, eroding)
            cost += weight * (rho if counted else 0.0)
        else:
            eroding = larger(weight, found.nu[b, m]) if found.nu.shape[1] else weight
            interference, length = interference + leak * leak, modulus(length, eroding)
        erosion += eroding * rate
    return interference, size, erosion, cost, length


@strict
def peaks(p: Given, found: Proposals, b: int, x: View, v: View, out: View, first: int) -> tuple[float, float]:
    """Fill v (C, N) with −ξᵀ, and the violations from out[first] on. Returns the size and the cost of their terms."""
    size = cost = 0.0
    xi = cast_at(found.xi[b], 0, 0j, p.peak.shape[1], len(v))
    for n in range(p.peak.shape[1]):
        a = math.sqrt(member(p.peak, b)[n])
        out[first + n] = row_norm(x[n]) / a - 1.0
        if a < math.inf:
            for c in range(len(v)):
                v[c, n] = complex(-xi[n, c].real, -xi[n, c].imag)
            weight = row_norm(xi[n])
            size, cost = size + weight, cost + weight * a
    return size, cost
