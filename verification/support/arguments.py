"""A problem made from another, by changing its arguments: a batch around it, or one limit moved."""

import math

import numpy as np
from scipy.optimize import brentq

import cicore
from verification.oracles.members import CONSTRAINTS, LINK, PROBLEM

BATCH = (2, 2)
JUST = (1.03, 0.97)
"""Tolerances, as multiples of an answer's violation or gap, that leave the answer just inside and just outside."""
LIMITS = {"users": "sinr", "radar": "inr", "budget": "budget", "peak": "peak"} | {name: name for name in CONSTRAINTS}
"""Each kind of constraint, as the oracle names it, and the option that sets it."""


def rebuilt(problem, change):
    """The same kind of problem, with each array replaced by change(owner, name, array, its own number of axes)."""

    def parts(owner, axes):
        given = {name: getattr(owner, name, None) for name in axes}
        kind = type(owner).__name__
        return {name: change(kind, name, part, axes[name]) for name, part in given.items() if part is not None}

    given = problem.arguments
    changed = parts(problem, {name: axes for name, axes in (PROBLEM | {"budget": 0}).items() if name in given})
    if "errors" in given:
        changed["errors"] = cicore.ErrorBounds(**parts(problem.errors, dict.fromkeys("hgf", 1)))
    if "subject_to" in given:
        changed["subject_to"] = [type(c)(**parts(c, CONSTRAINTS[type(c).__name__])) for c in problem.subject_to]
    return problem.replace(link=cicore.Link(**parts(problem.link, LINK)), **changed)


def batch_around(problem, rng):
    """A batch of problems near this one, and the same problems built one by one, by their index.

    Each argument varies along either axis of the batch, along both, or along neither. The users' noise varies along
    both, so that the batch has its whole shape.
    """
    link, frame_axes, factors = problem.link, int("block" in problem.arguments), {}
    lengths = dict.fromkeys(["sinr", "user_noise", "h", "f"], link.K) | {"inr": link.M, "g": link.M, "peak": link.N}

    def factors_of(owner, name, part, axes):
        if np.ndim(part) < axes and not lengths.get(name):  # a scalar that stands for an unknown number of rows
            return np.ones((1, 1))
        if (owner, name) not in factors:
            shape = BATCH if name == "user_noise" else [(1, 1), (2, 1), (1, 2), BATCH][rng.integers(4)]
            factors[owner, name] = (
                rng.choice(_turns(problem), shape) if name == "symbols" else rng.uniform(0.9, 1.1, shape)
            )
        return factors[owner, name]

    def together(owner, name, part, axes):
        each = factors_of(owner, name, part, axes)
        if each.size == 1:
            return part * each.item()
        return part * np.ones(lengths.get(name, ())) * each.reshape(*each.shape, *[1] * (frame_axes + axes))

    def alone(index):
        return lambda owner, name, part, axes: part * np.broadcast_to(factors_of(owner, name, part, axes), BATCH)[index]

    return rebuilt(problem, together), {index: rebuilt(problem, alone(index)) for index in np.ndindex(BATCH)}


def _turns(problem):
    """Factors that take symbols to other symbols."""
    points = problem.constellation
    symmetric = points is None or np.abs(points[:, None] + points).min(1).max() < 1e-12
    return [1, -1] if symmetric else [1]


def tightened(problem, limit, step, size):
    """With the constraints of one kind made tighter by about this share, or looser if it is negative.

    A right side may be 0, so it moves by that share of what an answer of this size could make of its row.
    """
    if limit not in CONSTRAINTS:
        name = LIMITS[limit]
        return problem.replace(**{name: getattr(problem, name) * math.exp(step if name == "sinr" else -step)})

    def moved(given):
        if type(given).__name__ != limit:
            return given
        if limit == "Ball":
            return cicore.Ball(given.radius * math.exp(-step), given.center, given.A)
        rows = given.a if limit == "HalfSpace" else given.A
        return type(given)(rows, given.b + step * size * np.linalg.norm(rows, axis=-1))

    return problem.replace(subject_to=[moved(given) for given in problem.subject_to])


def crossing(measure, level, farthest):
    """The step between 0 and `farthest` at which a measure rises to this level, or None if it does not cross it."""
    if not measure(0.0) < level / 2 or not level < measure(farthest) < math.inf:
        return None
    return brentq(lambda step: measure(step) - level, 0.0, farthest, xtol=1e-4 * level)
