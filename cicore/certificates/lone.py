"""`verdict.judge` for one small P3, in plain Python, since NumPy's calls would cost several times its solve.

It has the formulas of `constraints` and `bounds`, and awards nothing but "optimal". `certify` never uses it.
"""

import math

import numpy as np

from cicore.arrays import Array, column_power
from cicore.certificates.bounds import ROUNDING
from cicore.certificates.constraints import UNDERFLOW, blur_share
from cicore.certificates.dual import Dual
from cicore.certificates.verdict import OPTIMAL, Verdict
from cicore.problems import CIPowerMin
from cicore.psk import sector
from cicore.stack import Stack

WIDEST = 48
"""The largest K + M. Beyond it a loop is slower than NumPy."""


def if_optimal(stack: Stack, point: Array, dual: Dual, tol: float) -> Verdict | None:
    """The verdict, or None if the stack is of another sort or the point is not optimal."""
    N, K, M = stack.sizes
    if stack.size != 1 or stack.kind is not CIPowerMin or K + M > WIDEST:
        return None
    x, columns = point[0], np.concatenate((stack.H[0], stack.G[0]), axis=1)
    power = float(np.vdot(x, x).real)
    if not UNDERFLOW < power < 1 / UNDERFLOW:
        return None
    heard, norms = x.dot(columns).tolist(), np.sqrt(column_power(columns)).tolist()
    (sin, cos), blur = sector(stack.order), blur_share(N) * (math.sqrt(power) + UNDERFLOW)
    violations, weights, gain, charge, terms = [], [], 0.0, 0.0, 0.0

    users = zip(stack.symbols[0].tolist(), stack.threshold[0].tolist(), dual.lam[0].tolist(), strict=True)
    for i, (symbol, threshold, (plus, minus)) in enumerate(users):
        if not (threshold > 0 and plus >= 0 and minus >= 0):
            return None
        z = heard[i] * symbol.conjugate()
        violations.append(1.0 - (z.real - (abs(z.imag) * cos + blur * norms[i]) / sin) / threshold)
        weights.append(complex((plus + minus) * sin, (plus - minus) * cos) * symbol.conjugate())
        gain += (plus + minus) * threshold * sin
        terms += (plus + minus) * norms[i]

    noise = math.sqrt(stack.radar_noise[0])
    for j, (limit, mu) in enumerate(zip(stack.limit[0].tolist(), dual.mu[0].tolist(), strict=True), K):
        leak, size = math.hypot(heard[j].real, heard[j].imag) + blur * norms[j], math.hypot(mu.real, mu.imag)
        if limit < math.inf:
            violations.append((leak - limit) / max(limit, noise))
            weights.append(-mu)
            charge += size * limit
            terms += size * norms[j]
        else:
            violations.append(leak / limit - 1.0)
            weights.append(0j)

    if not terms < 1 / UNDERFLOW:  # NumPy would warn of the overflow
        return None
    v = columns.dot(weights)
    ratio = (gain - ROUNDING * gain - charge) / (math.sqrt(np.vdot(v, v).real) + ROUNDING * terms + UNDERFLOW)
    bound, worst = ratio * ratio, max(violations)
    gap = (power - bound) / power
    if not (ratio > 0 and gap <= tol and worst <= tol) or math.isnan(sum(violations)):
        return None
    value, violation, lower_bound, gaps = np.array([[power], [max(worst, 0.0)], [bound], [gap]])
    status, place = np.array([OPTIMAL], np.int8), np.array([violations.index(worst)])
    return Verdict(status, value, value, violation, place, lower_bound, gaps)
