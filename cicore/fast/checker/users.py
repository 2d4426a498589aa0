"""The users' constraints: `constructive` and `conventional` of `reference.formulations`.

Each fills the users' violations and weights, and returns t and its terms: the size, the erosion, the gain, the
level, and what a unit of t costs. `floor` is that of γ, or negative if t is 1.
"""

import math

from cicore.fast.checker.data import Channels, larger, modulus, row_norm
from cicore.fast.compiling.decorators import strict
from cicore.fast.compiling.views import View, cast_at, member
from cicore.fast.members import EQUALITY, OFFSET, UNIT, Given, Proposals
from cicore.fast.members import NORMAL_IMAG as IMAG
from cicore.fast.members import NORMAL_REAL as REAL
from cicore.reference.bound import ROUNDING

Terms = tuple[float, float, float, float, float, float]


@strict
def _read_t(p: Given, b: int, users: Channels, tol: float) -> float:
    """As `reference.point`."""
    weight, fitted, allowed = 0.0, 0.0, math.inf
    for j in range(2 * len(users.norm)):
        row, y = p.table[member(p.shape, b)[j >> 1], j & 1], users.heard[j >> 1, 0]
        depth = (row[REAL] * y.real + row[IMAG] * y.imag) / (member(p.threshold, b)[j >> 1] * row[UNIT])
        edge = row[OFFSET] / row[UNIT]
        weight, fitted = weight + edge * edge * row[EQUALITY], fitted + depth * edge * row[EQUALITY]
        if edge > 0.0 and row[EQUALITY] == 0.0:
            allowed = -larger(-allowed, -depth / edge)
    fit = fitted / weight
    broken = fit > 0.0 and math.sqrt(weight) * (allowed - fit) > tol / 2 * allowed
    return larger(fit if weight > 0.0 and (weight > 0.01 or allowed == math.inf or broken) else allowed, 0.0)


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
    t = t_unit = 1.0
    if not floor < 0.0:
        t = _read_t(p, b, users, tol)
        t_unit = math.sqrt(larger(t * t, floor))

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
        out[i] = (worst + (delta + rounding * users.norm[i]) * norm) / (t_unit * tau * p.table[shape[i], 0, UNIT])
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
        out[i], t, lam = (wanted - moved) / needed, -larger(-t, -wanted / needed), row_norm(multipliers[i])
        if not floor < 0.0:
            length, lam = lam, larger(found.nu[b, i], 0.0)
            level, slope = (
                larger(level, 0.0 if length == 0.0 else length / lam),
                slope + lam * needed / math.sqrt(target),
            )
        users.weight[i, i] = complex(lam / math.sqrt(target), 0.0)
        size += row_norm(users.weight[i]) * users.norm[i]
        gain += multipliers[i, i].real * math.sqrt(noise)
    t, t_unit = (1.0, 1.0) if floor < 0.0 else (t, math.sqrt(larger(t * t, floor)))
    for i in range(K):
        out[i] = (t - out[i]) / t_unit
    return t, size, 0.0, gain - ROUNDING * gain, level, slope
