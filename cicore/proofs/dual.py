"""The other side of an enclosure: what any multipliers at all say about every feasible point.

Weigh the users' constraints and the half-spaces, add them, and subtract Re(u·Y) for every other row of the table Y.
By Cauchy–Schwarz, with s the root of the objective and p the norm of its own multipliers,

    t · gain − cost ≤ D‖X‖ + p·s

A frame has one for each symbol. Their mean is the same inequality, with root mean squares for D, ‖X‖, p and s.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from cicore.arrays import Array
from cicore.proofs.balls import INFINITY, ZERO, mean, norm, rms, squared_norm, stretch, total
from cicore.proofs.frame import Frame
from cicore.proofs.statement import Statement


class Bounds(NamedTuple):
    objective: arb
    """No feasible point's objective is better than every number in this ball."""
    power: arb
    """Nor is its power lower than every number in this one."""


class WeighedSum(NamedTuple):
    gain: arb
    cost: arb
    D: arb
    p: arb

    def spent(self, cap: arb) -> arb:
        """At least cost + D‖X‖."""
        return self.cost + (ZERO if self.D.is_zero() else self.D * cap)


def bounds(frame: Frame, multipliers: Sequence[Mapping[str, Array]]) -> Bounds:
    """Solve the inequality for the objective. An entry that is not finite, or that no constraint backs, counts as 0."""
    given = [
        {name: np.where(np.isfinite(part), part, 0) for name, part in of_symbol.items()} for of_symbol in multipliers
    ]
    statements, cap = frame.statements, frame.cap()

    def inequality(*, objective: bool) -> WeighedSum:
        each = [_inequality(*pair, objective=objective) for pair in zip(statements, given, strict=True)]
        gain, cost, D, p = zip(*each, strict=True)
        return WeighedSum(mean(gain), mean(cost), rms(D), rms(p))

    if frame.objective == "sinr" and not statements[0].rows:  # beamformers have no frames
        return Bounds(_refuted_factor(statements[0], given[0], cap), ZERO)
    found = inequality(objective=False)
    if frame.objective == "sinr":
        if found.gain >= 0 and found.spent(cap) < 0:
            return Bounds(ZERO, INFINITY)
        return Bounds(squared_norm([found.spent(cap) / found.gain]) if found.gain > 0 else INFINITY, ZERO)

    power = INFINITY if found.gain > found.spent(cap) else _squared_ratio(found.gain - found.cost, found.D)
    if frame.objective == "power" or power is INFINITY:
        return Bounds(power, power)
    found = inequality(objective=True)
    if frame.objective == "distance" and not cap.is_finite():
        # ‖X‖ ≤ κ (s + ‖target‖), where κ is how far A's inverse stretches
        kappa = max(stretch(each.A.tolist()[each.distance.start : each.distance.stop]).upper() for each in statements)
        rate, target = found.D * kappa, rms([each.offset_norm(each.distance) for each in statements])
        return Bounds(_squared_ratio(found.gain - found.cost - rate * target, found.p + rate), power)
    return Bounds(_squared_ratio(found.gain - found.spent(cap), found.p), power)


def _squared_ratio(top: arb, bottom: arb) -> arb:
    return squared_norm([top / bottom]) if top > 0 and bottom > 0 else ZERO


def _refuted_factor(problem: Statement, given: Mapping[str, Array], cap: arb) -> arb:
    """For max-min beamformers, the square of a factor that none reach. So none reach a higher one."""
    found, t = _inequality(problem, given), ZERO
    for row, nu in zip(given["lam"].tolist(), _prices(problem, given), strict=True):
        if any(row):
            if not nu > 0:
                return INFINITY
            t = t.max((norm(map(acb, row)) / nu).upper())
    return t * t if found.gain > found.spent(cap) else INFINITY


def _inequality(problem: Statement, given: Mapping[str, Array], *, objective: bool = False) -> WeighedSum:
    """The inequality at these multipliers. Those of the objective count as 0 unless they are asked for."""
    weights, gain, erosion = _regions(problem, given["lam"]) if problem.rows else _targets(problem, given)
    u, cost, p = _by_row(problem, given), ZERO, []
    weights += [[acb(0)] * len(weights[0]) for _ in problem.offsets[problem.K :]]

    def subtract(rows: range) -> arb:
        """Take these rows' multipliers into the sum, and give their norm."""
        for row in rows:
            weights[row] = [-acb(z) for z in u[row].tolist()]
        return norm(z for row in rows for z in weights[row])

    radars = given["nu"] if "nu" in given and problem.rows else np.zeros(problem.M)
    for m, nu in enumerate(radars.real.tolist()):
        if m in problem.rho or (objective and problem.objective == "interference"):
            size, extra = subtract(range(problem.K + m, problem.K + m + 1)), arb(max(nu, 0.0))
            # Under (64), |μ| |gᵀx| + ν √ζ ‖x‖ ≤ ‖(μ, ν)‖ leak. Otherwise |μ| |gᵀx| + p δ_g ‖x‖ ≤ p leak if p ≥ |μ|.
            price = norm([size, extra]) if problem.printed else size.max(extra)
            erosion += (extra if problem.printed else price) * problem.leak_per_norm[m]
            cost += price * problem.rho.get(m, ZERO)
            p += [] if m in problem.rho else [price]
    p += [subtract(problem.distance)] if objective else []
    cost += total(subtract(rows) * radius for rows, radius in problem.limits)
    for row in problem.half_spaces:
        weights[row] = [acb(max(u[row, 0].real, 0.0))]
    cost -= total((z * b).real for row, b in zip(weights, problem.offsets, strict=True) if b for z in row)

    v = problem.A.transpose() * acb_mat(weights)
    return WeighedSum(gain, cost, (norm(v.entries()) - erosion).upper().max(ZERO), norm(p))


def _by_row(problem: Statement, given: Mapping[str, Array]) -> Array:
    """μ, η and ξ in the order of the table's rows, after zeros for the users."""
    columns = 1 if problem.rows else problem.K
    xi = given["xi"].reshape(problem.N, columns)[list(problem.peak)] if problem.peak else ()
    parts = np.zeros((problem.K, columns)), given["mu"], given.get("eta", ()), xi
    return np.vstack([np.reshape(part, (-1, columns)) for part in parts]).astype(complex)


def _regions(problem: Statement, lam: Array) -> tuple[list[list[acb]], arb, arb]:
    """Each h_i's weight in v, the gain, and what channel errors take from D. Only an equality's λ may be negative."""
    weights, gain, erosion = [[acb(0)] for _ in range(problem.K)], ZERO, ZERO
    for (i, row), given in zip(problem.rows, lam.real.ravel().tolist(), strict=True):
        weight = arb(given if row.equality else max(given, 0.0))
        weights[i][0] += weight * row.normal.conjugate()
        gain += weight * problem.tau[i] * row.level
        erosion += abs(weight) * problem.delta_h[i]
    return weights, gain, erosion


def _targets(problem: Statement, given: Mapping[str, Array]) -> tuple[list[list[acb]], arb, arb]:
    """The same for beamformers. Turning t_i changes nothing, so take h_iᵀt_i ≥ 0. Then a user who is served has

    Re(Σ_{k≠i} λ_ik h_iᵀt_k) + Re(λ_ii) σ_i ≤ ν_i h_iᵀt_i / √Γ_i        if t ν_i ≥ ‖λ_i‖
    """
    rows = [[acb(z) for z in row] for row in given["lam"].tolist()]
    for_signal = [acb(nu / root) for nu, root in zip(_prices(problem, given), problem.root_sinr, strict=True)]
    weights = [[for_signal[i] if k == i else -z for k, z in enumerate(row)] for i, row in enumerate(rows)]
    return weights, total(row[i].real * problem.sigma[i] for i, row in enumerate(rows)), ZERO


def _prices(problem: Statement, given: Mapping[str, Array]) -> list[arb]:
    """Each ν_i. It is given where t is maximised, and is otherwise the least that t = 1 allows."""
    if problem.objective == "sinr":
        return [arb(max(nu, 0.0)) for nu in given["nu"].real.tolist()]
    return [norm(map(acb, row)) for row in given["lam"].tolist()]
