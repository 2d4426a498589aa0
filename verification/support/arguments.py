"""A problem made from another, by changing its arguments: a batch around it, or one limit moved."""

import math

import numpy as np
from scipy.optimize import brentq

import cicore
from verification.oracles.members import CONSTRAINTS, LINK, PROBLEM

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


def batches_around(problem, rng):
    """Pairs of a batch of problems near this one, and of its members by index, each built by itself.

    First each argument varies alone. Then all vary at once, each along either axis of a 2 × 2 batch, or both.
    The first member is left out, since an argument that is read as if it were not batched would be right for that one.
    """
    arguments = []
    rebuilt(problem, lambda owner, name, part, axes: arguments.append((owner, name)) or part)

    def factors(argument, shape):
        return rng.choice(_turns(problem), shape) if argument[1] == "symbols" else rng.uniform(0.9, 1.1, shape)

    each_alone = [{argument: factors(argument, 2)} for argument in dict.fromkeys(arguments)]
    all_at_once = {argument: factors(argument, [(2, 1), (1, 2), (2, 2)][rng.integers(3)]) for argument in arguments}
    for chosen in (*each_alone, all_at_once):
        batch = _scaled(problem, chosen)
        indexes = [index for index in np.ndindex(batch.batch_shape) if any(index)]
        yield batch, {index: _scaled(problem, chosen, index) for index in indexes}


def _scaled(problem, factors, index=None):
    """The batch in which each argument is multiplied by its array of factors, or else one member of it."""
    link, frame_axes = problem.link, int("block" in problem.arguments)
    lengths = dict.fromkeys(["sinr", "user_noise", "h", "f"], link.K) | {"inr": link.M, "g": link.M, "peak": link.N}

    def change(owner, name, part, axes):
        each = factors.get((owner, name))
        if each is None or (np.ndim(part) < axes and not lengths.get(name)):  # a scalar for some number of rows
            return part
        if index is not None:
            return part * np.broadcast_to(each, (2,) * len(index))[index]
        return part * np.ones(lengths.get(name, ())) * each.reshape(*each.shape, *[1] * (frame_axes + axes))

    return rebuilt(problem, change)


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
