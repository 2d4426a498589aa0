"""How long a feasible x can be. The bounds need that, and it is derived here so that nobody can state a false limit.

Take a constraint with no c, and with e ≥ 0. Dropping parts of its left side leaves two facts:

    (δ + κ)‖x‖ ≤ d        ‖Ax‖ ≤ d + ‖b‖

The first caps ‖x‖ at once. The second does if A is the identity, or if the rows of all such A together have full rank.
"""

import math

import numpy as np

from cicore.reference import frames
from cicore.reference.arithmetic import Array, least_singular_value, norm, rms, stacked, upper_norm
from cicore.reference.program import Constraints, StandardForm
from cicore.reference.tolerances import HUGE, WIDEST_WEIGHTS


def cap(program: StandardForm) -> Array:
    """A length that no feasible x passes, or inf. In a frame, it caps the root mean square of ‖x‖."""
    groups = [group for group in frames.for_each_symbol(program) if group.c is None]
    longest = np.array(np.inf)
    for group in groups:
        longest = np.minimum(longest, _direct_cap(group))
    if program.objective != "power":  # its bound needs no cap
        longest = np.minimum(longest, _joint_cap(program, [group for group in groups if group.A is not None]))
    return np.asarray(np.minimum(program.over_frame(rms, longest), frames.budget_radius(program)))


def ceiling(program: StandardForm, longest: Array, multiple: float = HUGE) -> Array:
    """The power above which a program counts as infeasible: that of its cap, or else a multiple of the usual one."""
    return np.where(np.isfinite(longest), longest**2, multiple * program.over_frame(np.max, program.scale))


def _room(group: Constraints) -> Array:
    """What the left side without t may reach, (..., C)."""
    return np.where(group.e >= 0, np.maximum(group.d, np.zeros(group.shape[0])), np.inf)


def _direct_cap(group: Constraints) -> Array:
    room, rate = _room(group), np.add(group.delta, group.kappa)
    longest = np.where(rate > 0, room / rate, np.inf).min(-1, initial=np.inf)
    if group.A is None and group.shape[1] > 0:  # each constraint caps its own entries of x
        longest = np.minimum(longest, norm(room + norm(group.b)))
    return np.asarray(longest)


def _joint_cap(program: StandardForm, groups: list[Constraints]) -> Array:
    """For any weights w, the rows w·A together have σ‖x‖ ≤ ‖w·radius‖, where σ is their least singular value.

    The weights make the radii equal, as far as `WIDEST_WEIGHTS` allows. A constraint that is far from binding then has
    little say.
    """
    if sum(math.prod(group.shape) for group in groups) < program.N:
        return np.array(np.inf)
    lengths = [_length_allowed(group) + np.zeros((*program.batch, 1)) for group in groups]
    every = np.concatenate(lengths, -1)
    widest = np.where(every < np.inf, every, 0.0).max(-1, keepdims=True)

    rows, radii = [], []
    for group, length in zip(groups, lengths, strict=True):
        assert group.A is not None
        weight = np.where(length < np.inf, np.fmin(widest / length, WIDEST_WEIGHTS), 0.0)
        rows.append(stacked(group.A * (weight / upper_norm(group.A, 2))[..., None, None]))
        radii.append(np.where(length < np.inf, weight * length, 0.0))
    sigma = least_singular_value(np.concatenate(rows, -2))
    return np.where(sigma > 0, norm(np.concatenate(radii, -1)) / sigma, np.inf)


def _length_allowed(group: Constraints) -> Array:
    """The most (..., C) that each A, scaled to a norm of 1, may make of x. It is inf if A is 0."""
    assert group.A is not None
    radius = _room(group) + norm(group.b)
    return np.where(group.A.any((-2, -1)), radius / upper_norm(group.A, 2), np.inf)


def sigma_of_terms(program: StandardForm) -> Array:
    """A σ with ‖Ax‖ ≥ σ‖x‖, for the A of all the objective's terms."""
    assert program.terms is not None
    A, has_rows = program.terms.A, program.terms.shape[1] > 0
    return program.over_frame(np.min, float(has_rows) if A is None else least_singular_value(stacked(A)))
