"""The other side of an enclosure: what any multipliers at all say about every feasible point.

Weigh the users' constraints, add them, and subtract Re(μ_m g_mᵀX) and Re(ξ_n x_n). By Cauchy–Schwarz,

    t · gain ≤ D‖X‖ + Σ p_m leak_m + Σ |ξ_n| |x_n|
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from cicore.arrays import Array
from cicore.proofs.balls import INFINITY, ZERO, norm, squared_norm, total
from cicore.proofs.statement import Statement


class Bounds(NamedTuple):
    objective: arb
    """No feasible point's objective is better than every number in this ball."""
    power: arb
    """Nor is its power lower than every number in this one."""


def bounds(problem: Statement, multipliers: Mapping[str, Array]) -> Bounds:
    """Solve the inequality for the objective. An entry that is not finite, or that no constraint backs, counts as 0."""
    given = {name: np.nan_to_num(part, posinf=0.0, neginf=0.0) for name, part in multipliers.items()}
    weights, gain, erosion = (_regions if problem.rows else _targets)(problem, given["lam"])

    p, nu = {}, given.get("nu", np.zeros(problem.M)).real.tolist()
    for m, mu in enumerate(given["mu"]):
        backed = problem.objective == "interference" or m in problem.rho
        weights.append([-acb(z) for z in np.ravel(mu * backed).tolist()])
        if backed:
            size, extra = norm(weights[-1]), arb(max(nu[m], 0.0))
            # Under (64), |μ| |gᵀx| + ν √ζ ‖x‖ ≤ ‖(μ, ν)‖ leak. Otherwise |μ| |gᵀx| + p δ_g ‖x‖ ≤ p leak if p ≥ |μ|.
            p[m] = norm([size, extra]) if problem.printed else size.max(extra)
            erosion += (extra if problem.printed else p[m]) * problem.leak_per_norm[m]

    v, cost = problem.A.transpose() * acb_mat(weights), total(p[m] * rho for m, rho in problem.rho.items())
    for n, a in problem.peak.items() if "xi" in given else ():
        xi = acb(complex(given["xi"][n]))
        v[n, 0] -= xi
        cost += abs(xi) * a
    D = (norm(v.entries()) - erosion).upper().max(ZERO)

    caps = [cap.upper() for cap in problem.caps()]
    norm_term = D * min(caps) if caps else ZERO if D.is_zero() else INFINITY  # at least D‖X‖
    if problem.objective == "sinr":
        return Bounds(squared_norm([(norm_term + cost) / gain]) if gain > 0 else INFINITY, ZERO)
    weight = norm(p.values()) if problem.objective == "interference" else ZERO
    if not weight.is_zero():
        return Bounds(_squared_ratio(gain - cost - norm_term, weight), ZERO)
    power = INFINITY if gain - cost > norm_term else _squared_ratio(gain - cost, D)
    return Bounds(power if problem.objective == "power" or power is INFINITY else ZERO, power)


def _squared_ratio(top: arb, bottom: arb) -> arb:
    return squared_norm([top / bottom]) if top > 0 and bottom > 0 else ZERO


def _regions(problem: Statement, lam: Array) -> tuple[list[list[acb]], arb, arb]:
    """Each h_i's weight in v, the gain, and what channel errors take from D. Only an equality's λ may be negative."""
    weights, gain, erosion = [[acb(0)] for _ in range(problem.K)], ZERO, ZERO
    for (i, row), given in zip(problem.rows, lam.real.ravel().tolist(), strict=True):
        weight = arb(given if row.equality else max(given, 0.0))
        weights[i][0] += weight * row.normal.conjugate()
        gain += weight * problem.tau[i] * row.level
        erosion += abs(weight) * problem.delta_h[i]
    return weights, gain, erosion


def _targets(problem: Statement, lam: Array) -> tuple[list[list[acb]], arb, arb]:
    """The same for beamformers. Turning t_i changes nothing, so take h_iᵀt_i ≥ 0. Then a user who is served has

    Re(Σ_{k≠i} λ_ik h_iᵀt_k) + Re(λ_ii) σ_i ≤ ‖λ_i‖ h_iᵀt_i / √Γ_i
    """
    rows = [[acb(z) for z in row] for row in lam.tolist()]
    own = [acb(norm(row) / root) for row, root in zip(rows, problem.root_sinr, strict=True)]
    weights = [[own[i] if k == i else -z for k, z in enumerate(row)] for i, row in enumerate(rows)]
    return weights, total(row[i].real * problem.sigma[i] for i, row in enumerate(rows)), ZERO
