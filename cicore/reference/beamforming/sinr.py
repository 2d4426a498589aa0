"""The users' SINRs: a group with `own`. Its constraint i has one row A, one number b, and the form of the paper's (2),

    ‖(A x_k for each k ≠ i, b)‖ ≤ |cᵀx_i|        with A = h_iᵀ, b = σ_i and c = h_i/√Γ_i

The modulus on the right is not convex. But turning a column by any phase changes nothing else in a program that has
such a group, since `cicore.Program` refuses whatever it would change. So for each feasible X there is one with the same
objective in which every cᵀx_i is real and positive. A bound may therefore read the right side as Re(cᵀx_i), and the
constraint is then a plain one.

The norm has one entry for each column: A x_k in place k, and b in place i. The multipliers u are in the same places.
"""

import numpy as np

from cicore.reference import bound, residuals
from cicore.reference.arithmetic import Array, low_sum, norm, product_rounding, share, upper_norm
from cicore.reference.bound import Sums
from cicore.reference.program import Constraints, Weights
from cicore.reference.residuals import Point, Sides
from cicore.reference.sizes import Sizes


def places_of_b(users: Constraints) -> Array:
    """Which entries (K, 1, K) of the norms hold b, and not A x_k."""
    return np.eye(users.shape[0], dtype=bool)[:, None]


def sides(users: Constraints, point: Point) -> Sides:
    """The amplitude of each user's interference and noise, and that of its signal over √Γ_i."""
    assert users.c is not None
    rounding = product_rounding(point.X.shape[-2])
    AX, doubt_of_AX = residuals.product(users, point)
    entries = np.where(places_of_b(users), users.b[..., None], AX)
    left = norm(entries, 2) + doubt_of_AX + rounding * norm(users.b)
    right = np.abs((users.c * point.X.mT).sum(-1))
    return Sides(left, 0.0, right, rounding * upper_norm(users.c) * point.length)


def violations(users: Constraints, at: Sides, sizes: Sizes) -> Array:
    """A share of the left side, which makes it 1 − √(SINR/Γ_i)."""
    return share(at.left - at.right + at.doubt, at.left)


def sums(users: Constraints, weights: Weights) -> Sums:
    """As `bound.sums`, except that b meets only its own entry of u, and that λ_i c goes to column i of v alone."""
    assert users.c is not None
    lam, u, _ = weights
    of_b, of_A = np.where(places_of_b(users), u, 0.0), np.where(places_of_b(users), 0.0, u)
    v, v_terms = bound.minus_At_u(users, of_A)
    return Sums(
        gain=low_sum(of_b * users.b[..., None], (-3, -2, -1)),
        slope=low_sum(lam * users.e, -1),
        v=v + users.c.mT * lam[..., None, :],
        v_terms=v_terms + (lam * upper_norm(users.c)).sum(-1),
    )
