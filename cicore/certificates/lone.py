"""`verdict.judge` for one small P3, in plain Python, since NumPy's calls would cost several times its solve.

It has the formulas of `constraints` and `bounds`, and awards nothing but "optimal". `certify` never uses it.
"""

import math
from typing import Any

import numpy as np

from cicore.arrays import Array, column_power
from cicore.certificates.bounds import ROUNDING
from cicore.certificates.constraints import UNDERFLOW, blur_share
from cicore.certificates.dual import Dual
from cicore.certificates.verdict import OPTIMAL, Verdict
from cicore.problems import CIPowerMin, Problem
from cicore.psk import sector
from cicore.stack import Stack

WIDEST = 48
"""The largest K + M. Beyond it a loop is slower than NumPy."""

_OPTIMAL = np.int8(OPTIMAL)


def suits(problem: Problem) -> bool:
    """Whether `if_optimal` may judge this problem."""
    return type(problem) is CIPowerMin and not problem.batch_shape and problem.link.K + problem.link.M <= WIDEST


def if_optimal(stack: Stack, x: Array, dual: Dual, tol: float) -> Verdict | None:
    """The verdict on x (N,) and multipliers with no batch axis, as NumPy scalars. None if x is not optimal."""
    N, K, _ = stack.sizes
    columns = np.concatenate((stack.H[0], stack.G[0]), axis=1)
    power = float(np.vdot(x, x).real)
    if not UNDERFLOW < power < 1 / UNDERFLOW:
        return None
    heard, norms = x.dot(columns).tolist(), np.sqrt(column_power(columns)).tolist()
    (sin, cos), blur = sector(stack.order), blur_share(N) * (math.sqrt(power) + UNDERFLOW)
    violations, weights, gain, charge, terms = [], [], 0.0, 0.0, 0.0

    users = zip(stack.symbols[0].tolist(), stack.threshold[0].tolist(), dual.lam.tolist(), strict=True)
    for i, (symbol, threshold, (plus, minus)) in enumerate(users):
        if not (threshold > 0 and plus >= 0 and minus >= 0):
            return None
        z = heard[i] * symbol.conjugate()
        violations.append(1.0 - (z.real - (abs(z.imag) * cos + blur * norms[i]) / sin) / threshold)
        weights.append(complex((plus + minus) * sin, (plus - minus) * cos) * symbol.conjugate())
        gain += (plus + minus) * threshold * sin
        terms += (plus + minus) * norms[i]

    noise = math.sqrt(stack.radar_noise[0])
    for j, (limit, mu) in enumerate(zip(stack.limit[0].tolist(), dual.mu.tolist(), strict=True), K):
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
    value, violation, place = np.float64(power), np.float64(max(worst, 0.0)), np.intp(violations.index(worst))
    findings: tuple[Any, ...] = _OPTIMAL, value, value, violation, place, np.float64(bound), np.float64(gap)
    return Verdict._make(findings)
