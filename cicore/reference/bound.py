"""What any multipliers at all say about every feasible point.

For one constraint take any vector u and number ν, and any λ ≥ ‖(u, ν)‖. An equality has only λ, of either sign. By
Cauchy–Schwarz, Re(uᵀ(Ax + b)) + νκ‖x‖ ≤ λ‖(Ax + b, κ‖x‖)‖. So λ times the constraint gives, for every feasible x,

    Re(uᵀb) − λd  +  t·λe  ≤  Re((λc − Aᵀu)ᵀx)  −  (λδ + νκ)‖x‖

Add these up over all the constraints, and name the sums:

    gain = Σ (Re(uᵀb) − λd)      slope = Σ λe      v = Σ (λc − Aᵀu)      erosion = Σ (λδ + νκ)

Since Re(vᵀx) ≤ ‖v‖‖x‖, the right side is at most D‖x‖, where D = max(‖v‖ − erosion, 0).

The objective "squares" is s² = Σ s_j², where s_j is the left side of term j. So each term meets a constraint with s_j
as its right side. Add those too, and let q be the norm of their λ, so that Σ λ_j s_j ≤ q·s. Then every feasible x has

    gain + t·slope  ≤  D‖x‖ + q·s

Solving this for the objective bounds the optimum. Optimal multipliers make the bound tight, and others only weaken it.
"""

from typing import NamedTuple

import numpy as np

from cicore.reference.arithmetic import Array, Values, low_sum, norm, stacked, upper_norm
from cicore.reference.program import Constraints, StandardForm, Weights
from cicore.reference.tolerances import ROUNDING


class Sums(NamedTuple):
    """The sums above, over one group or several. Each is (...), but for v, which has the shape of X."""

    gain: Values = 0.0
    slope: Values = 0.0
    erosion: Values = 0.0
    v: Values = 0.0
    v_terms: Values = 0.0
    """The sum of the norms of v's terms. Rounding may have moved v by a share of this."""

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Inequality(NamedTuple):
    """gain + t·slope ≤ D‖x‖ + q·s."""

    gain: Array
    slope: Array
    D: Array
    q: Array


def repaired(program: StandardForm, group: Constraints, given: Weights) -> Weights:
    """Valid multipliers from any, with all their axes. A constraint that always holds has none."""
    C, R = group.shape
    counts = np.broadcast_to(group.d != np.inf, (*program.batch, C))
    u = np.where(counts[..., None, None], given.u, np.zeros((R, program.columns)))
    nu = np.where(counts, given.nu, 0.0)
    lam = np.where(counts, given.lam, 0.0)
    raised = np.maximum(lam, np.hypot(norm(u, 2), nu))
    return Weights(np.where(group.equality, lam, raised), u, nu)


def sums(group: Constraints, weights: Weights) -> Sums:
    """The sums over one group, for valid multipliers. Rounding is counted against gain and slope."""
    lam, u, nu = weights
    d = np.where(lam == 0, 0.0, group.d)  # which may be inf there
    gain = low_sum(u * group.b[..., None], (-3, -2, -1)) + low_sum(-lam * d, -1)
    slope = low_sum(lam * group.e, -1)
    erosion = (lam * group.delta + nu * group.kappa).sum(-1)

    v, v_terms = minus_At_u(group, u)
    if group.c is not None:
        v = v + group.c.mT @ lam[..., None]
        v_terms = v_terms + (np.abs(lam) * upper_norm(group.c)).sum(-1)
    return Sums(gain, slope, erosion, v, v_terms)


def minus_At_u(group: Constraints, u: Array) -> tuple[Values, Values]:
    """−Σ Aᵀu over a group, and the sum of the norms of those terms."""
    if group.shape[1] == 0:
        return 0.0, 0.0
    if group.A is None:  # its rows are those of the identity
        return -stacked(u), norm(u, 2).sum(-1)
    return -stacked(group.A).mT @ stacked(u), (norm(u, 2) * upper_norm(group.A, 2)).sum(-1)


def inequality_of(total: Sums, q: Array) -> Inequality:
    """From the sums over all the groups. Rounding is counted against D."""
    D = np.maximum(upper_norm(total.v, 2) + ROUNDING * total.v_terms - total.erosion, 0.0)
    overflowed = ~np.isfinite(total.gain + total.slope + total.erosion + q)
    return Inequality(np.where(overflowed, np.nan, total.gain), total.slope, D, q)


# The inequality, solved for each objective. `longest` caps ‖x‖. A NaN, as from 0/0, gives the bound that says nothing.


def least_power(holds: Inequality) -> Array:
    """With no t and no s, ‖x‖ ≥ gain / D."""
    return np.asarray(np.fmax(holds.gain / holds.D, 0.0) ** 2)


def most_t_squared(holds: Inequality, longest: Array) -> Array:
    """With no s, t ≤ (D·longest − gain) / slope, if the slope is above 0."""
    t = np.maximum(holds.D * longest - holds.gain, 0.0) / holds.slope
    return np.where((holds.slope > 0) & ~np.isnan(t), t**2, np.inf)


def least_squares(holds: Inequality, longest: Array, sigma: Array, b: Array) -> Array:
    """With no t, s ≥ (gain − D‖x‖) / q, and there are two limits on ‖x‖.

    One is the cap. For the other, let A and b be those of all the terms, and σ the least singular value of A. Then
    σ‖x‖ ≤ ‖Ax‖ ≤ s + ‖b‖.
    """
    by_cap = (holds.gain - holds.D * longest) / holds.q
    by_terms = (holds.gain - holds.D * b / sigma) / (holds.q + holds.D / sigma)
    return np.asarray(np.fmax(np.fmax(by_cap, by_terms), 0.0) ** 2)


def rules_out(holds: Inequality, ceiling: Array) -> Array:
    """Whether no feasible x has a power up to the ceiling. That needs t·slope ≥ 0, and no part for the objective."""
    about_x_alone = (holds.q == 0) & (holds.slope >= 0)
    return np.asarray(about_x_alone & (least_power(holds) > ceiling))
