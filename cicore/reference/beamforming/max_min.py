"""Conventional max-min beamforming: the group of SINRs is also `stretched`, and says

    t·‖(A x_k for each k ≠ i, b)‖ ≤ |cᵀx_i|        so that each SINR is at least t²Γ_i

That is not convex in x and t together, so it is reduced to what is. At a fixed level ℓ for t, it is the constraint of
`sinr` with ℓA and ℓb. If multipliers show that this program is infeasible, then no feasible point reaches ℓ, or any
higher level. So ℓ² bounds the optimum.

The multipliers name the level themselves. At ℓ they are λ and u/ℓ, and the least ℓ at which those are valid is
max ‖u_i‖/λ_i.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cicore.reference.arithmetic import Array, Values, norm, share
from cicore.reference.beamforming import sinr
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.reference.residuals import Point, Sides
from cicore.reference.sizes import Sizes


def users_of(program: StandardForm) -> Constraints | None:
    """The stretched group, if this is such a program."""
    return next((group for group in program.constraints if group.stretched), None)


def sides(users: Constraints, point: Point) -> Sides:
    """At a given x the constraint is linear in t. Rounding comes off the signal, so that it lowers the t reached."""
    at = sinr.sides(users, point)
    return Sides(left=np.zeros(at.left.shape), e=at.left, right=np.maximum(at.right - at.doubt, 0.0), doubt=0.0)


def violations(users: Constraints, at: Sides, sizes: Sizes) -> Array:
    """Every user allows the t that is reached. This is 0 for the worst of them, and negative for the others."""
    allowed = at.right / at.e
    return share(sizes.t - allowed, allowed)


def at_level(program: StandardForm, level: Array) -> StandardForm:
    """The convex program in which t is fixed at this level (...)."""

    def fixed(group: Constraints) -> Constraints:
        if not group.stretched:
            return group
        assert group.A is not None
        A, b = level[..., None, None, None] * group.A, level[..., None, None] * group.b
        return replace(group, A=A, b=b, stretched=False)

    return replace(program, constraints=tuple(map(fixed, program.constraints)))


class Challenge(NamedTuple):
    """A level, and multipliers that may show the program at that level to be infeasible."""

    level: Array
    multipliers: Multipliers


def challenge(program: StandardForm, users: Constraints, multipliers: Multipliers) -> Challenge:
    """What these multipliers of a max-min program claim."""
    lam, u, _ = multipliers.get(users.name, Weights())
    lam = np.maximum(lam, 0.0)
    u = u + np.zeros((*program.batch, *users.shape, program.columns))
    level = share(norm(u, 2), lam).max(-1)
    at_that_level = Weights(lam, share(u, level[..., None, None, None]))
    return Challenge(level, multipliers | {users.name: at_that_level})


def linearised(program: StandardForm, length: Values = 0.0) -> StandardForm:
    """The program with each left side held at the most that an x of this length (...) can make it.

    It has the plain form, and serves only to find usual sizes by the rules of `cicore.reference.sizes`.
    """

    def held(group: Constraints) -> Constraints:
        if not group.stretched:
            return group
        assert group.A is not None
        most = np.hypot(norm(group.A, 2) * np.asarray(length)[..., None], norm(group.b))
        return Constraints(group.name, c=group.c, e=most, unit=most)

    return replace(program, constraints=tuple(map(held, program.constraints)))
