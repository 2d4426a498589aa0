"""The users' constraints: `constructive` and `conventional` of `reference.formulations`.

Each fills the users' violations and weights, and returns t and its terms: the size, the erosion and the gain.
"""

import math

from cicore.fast.checker.data import Channels, Given, larger, modulus, row_norm
from cicore.fast.compiling.decorators import strict
from cicore.fast.compiling.views import View, member
from cicore.reference.bound import ROUNDING

REAL, IMAG, OFFSET, EQUALITY, UNIT = range(5)
Found = tuple[float, float, float, float]


@strict
def _read_t(p: Given, b: int, users: Channels) -> float:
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
    broken = fit > 0.0 and math.sqrt(weight) * (allowed - fit) > p.tol / 2 * allowed
    return larger(fit if weight > 0.0 and (weight > 0.01 or allowed == math.inf or broken) else allowed, 0.0)


@strict
def constructive(p: Given, b: int, users: Channels, norm: float, rounding: float, floor: float, out: View) -> Found:
    """`floor` is that of γ, or negative if t is 1."""
    phase, shape, threshold = member(p.phase, b), member(p.shape, b), member(p.threshold, b)
    for i in range(len(phase)):
        y, d = users.heard[i, 0], phase[i]
        users.heard[i, 0] = complex(y.real * d.real + y.imag * d.imag, y.imag * d.real - y.real * d.imag)
    t = t_unit = 1.0
    if not floor < 0.0:
        t = _read_t(p, b, users)
        t_unit = math.sqrt(larger(t * t, floor))

    size = erosion = gain = 0.0
    for i in range(len(phase)):
        y, d, tau, delta = users.heard[i, 0], phase[i], threshold[i], member(p.delta_h, b)[i]
        worst, real, imag, total = -math.inf, 0.0, 0.0, 0.0
        for r in range(2):
            row, lam = p.table[shape[i], r], p.lam[b, i, r]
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
    return t, size, erosion, gain


@strict
def sinr(p: Given, b: int, users: Channels, norm: float, rounding: float, floor: float, out: View) -> Found:
    size = gain = 0.0
    for i in range(len(users.norm)):
        target, noise, others = member(p.sinr, b)[i], member(p.noise, b)[i], 0.0
        for k in range(len(users.norm)):
            y, lam = users.heard[i, k], p.lam[b, i, k]
            others += 0.0 if k == i else y.real * y.real + y.imag * y.imag
            users.weight[i, k] = complex(-lam.real, -lam.imag)
        moved, y = rounding * norm * users.norm[i], users.heard[i, i]
        others = math.sqrt(others) + moved
        out[i] = 1.0 - (modulus(y.real, y.imag) - moved) / math.sqrt(target * (others * others + noise))
        users.weight[i, i] = complex(row_norm(p.lam[b, i]) / math.sqrt(target), 0.0)
        size += row_norm(users.weight[i]) * users.norm[i]
        gain += p.lam[b, i, i].real * math.sqrt(noise)
    return 1.0, size, 0.0, gain - ROUNDING * gain
