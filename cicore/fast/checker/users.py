"""The users' constraints: `constructive` and `conventional` of `reference.formulations`.

Each fills the users' violations and weights, and returns t and its terms: the size, the erosion, the gain, the
level, and what a unit of t costs. `floor` is that of γ, or negative if t is 1.
"""

import math

from cicore.fast.checker.data import Channels, larger, modulus, row_norm, share
from cicore.fast.compiling.decorators import strict
from cicore.fast.compiling.views import View, cast_at, member
from cicore.fast.members import EQUALITY, OFFSET, UNIT, Given, Proposals
from cicore.fast.members import NORMAL_IMAG as IMAG
from cicore.fast.members import NORMAL_REAL as REAL
from cicore.reference.tolerances import EQUALITY_SHARE, ROUNDING

Terms = tuple[float, float, float, float, float, float]


@strict
def _unit(stated: float, t: float, negligible_t: float, usual: float) -> float:
    """As `reference.sizes.unit`, for a constraint that grows with t."""
    return stated * t if t > negligible_t else larger(stated * negligible_t, usual)


@strict
def _reached(p: Given, b: int, users: Channels, norm: float, rounding: float, negligible_t: float, tol: float) -> float:
    """As `reference.reached`."""
    shape, threshold = member(p.shape, b), member(p.threshold, b)
    moment, weight, most = 0.0, 0.0, math.inf
    for j in range(2 * len(users.norm)):
        row, y = p.table[shape[j >> 1], j & 1], users.heard[j >> 1, 0]
        height = (row[REAL] * y.real + row[IMAG] * y.imag) / (threshold[j >> 1] * row[UNIT])
        slope = row[OFFSET] / row[UNIT]
        if row[EQUALITY] > 0.0:
            moment, weight = moment + slope * height, weight + slope * slope
        elif slope > 0.0:
            most = -larger(-most, -height / slope)
    most = larger(most, 0.0)

    for j in range(2 * len(users.norm) if weight > 0.0 else 0):
        row, y, tau, heard = (
            p.table[shape[j >> 1], j & 1],
            users.heard[j >> 1, 0],
            threshold[j >> 1],
            users.norm[j >> 1] * norm,
        )
        missed = math.fabs(most * tau * row[OFFSET] - (row[REAL] * y.real + row[IMAG] * y.imag)) + rounding * heard
        holds = missed / _unit(tau * row[UNIT], most, negligible_t, heard) <= EQUALITY_SHARE * tol
        if row[EQUALITY] > 0.0 and row[OFFSET] != 0.0 and not holds:
            return larger(moment / weight, 0.0)
    return most


@strict
def constructive(
    p: Given,
    found: Proposals,
    b: int,
    users: Channels,
    norm: float,
    rounding: float,
    floor: float,
    tol: float,
    out: View,
) -> Terms:
    phase, shape, threshold = member(p.phase, b), member(p.shape, b), member(p.threshold, b)
    for i in range(len(phase)):
        y, d = users.heard[i, 0], phase[i]
        users.heard[i, 0] = complex(y.real * d.real + y.imag * d.imag, y.imag * d.real - y.real * d.imag)
    t, negligible_t = 1.0, 0.0
    if not floor < 0.0:
        negligible_t = math.sqrt(floor)
        t = _reached(p, b, users, norm, rounding, negligible_t, tol)

    size = erosion = gain = 0.0
    for i in range(len(phase)):
        y, d, tau, delta = users.heard[i, 0], phase[i], threshold[i], member(p.delta_h, b)[i]
        worst, real, imag, total = -math.inf, 0.0, 0.0, 0.0
        for r in range(2):
            row, lam = p.table[shape[i], r], found.lam[b, i, r]
            short = t * tau * row[OFFSET] - (row[REAL] * y.real + row[IMAG] * y.imag)
            if row[EQUALITY] > 0.0:
                short = math.fabs(short)
            elif lam < 0.0:
                lam = 0.0
            worst, total = larger(worst, short), total + math.fabs(lam)
            real, imag = real + lam * row[REAL], imag + lam * row[IMAG]
            gain += (lam * row[OFFSET] - ROUNDING * math.fabs(lam * row[OFFSET])) * tau
        unit = _unit(tau * p.table[shape[i], 0, UNIT], t, negligible_t, users.norm[i] * norm)
        out[i] = (worst + (delta + rounding * users.norm[i]) * norm) / unit
        users.weight[i, 0] = complex(real * d.real - imag * d.imag, -(real * d.imag + imag * d.real))
        size, erosion = size + total * users.norm[i], erosion + total * delta
    return t, size, erosion, gain, 0.0, gain


@strict
def sinr(
    p: Given,
    found: Proposals,
    b: int,
    users: Channels,
    norm: float,
    rounding: float,
    floor: float,
    tol: float,
    out: View,
) -> Terms:
    K, size, gain, level, slope, t = len(users.norm), 0.0, 0.0, 0.0, 0.0, math.inf
    multipliers = cast_at(found.lam[b, 0], 0, 0j, K, K)
    for i in range(K):
        target, noise, others = member(p.sinr, b)[i], member(p.noise, b)[i], 0.0
        for k in range(K):
            y, u = users.heard[i, k], multipliers[i, k]
            others += 0.0 if k == i else y.real * y.real + y.imag * y.imag
            users.weight[i, k] = complex(-u.real, -u.imag)
        moved, y = rounding * norm * users.norm[i], users.heard[i, i]
        others = math.sqrt(others) + moved
        wanted, needed = modulus(y.real, y.imag), math.sqrt(target * (others * others + noise))
        out[i], lam = (wanted - moved) / needed, row_norm(multipliers[i])
        if not floor < 0.0:
            out[i] = larger(out[i], 0.0)
            t = -larger(-t, -out[i])
            length, lam = lam, larger(found.nu[b, i], 0.0)
            level, slope = (
                larger(level, 0.0 if length == 0.0 else length / lam),
                slope + lam * needed / math.sqrt(target),
            )
        users.weight[i, i] = complex(lam / math.sqrt(target), 0.0)
        size += row_norm(users.weight[i]) * users.norm[i]
        gain += multipliers[i, i].real * math.sqrt(noise)
    t = 1.0 if floor < 0.0 else t
    for i in range(K):
        out[i] = t - out[i] if floor < 0.0 else share(t - out[i], out[i])
    return t, size, 0.0, gain - ROUNDING * gain, level, slope
