"""A problem's arguments as plain arrays, for each symbol of a frame. Nothing here imports cicore."""

import math
from types import SimpleNamespace

import numpy as np

LINK = {"H": 2, "G": 2, "F": 2, "radar_power": 0, "user_noise": 1, "radar_noise": 0}
PROBLEM = {"symbols": 1, "sinr": 1, "inr": 1, "peak": 1, "target": 1, "A": 2}
CONSTRAINTS = {"Ball": {"radius": 0, "center": 1, "A": 2}, "HalfSpace": {"a": 1, "b": 0}, "Equal": {"A": 2, "b": 1}}
"""How many axes of each argument are its own. Any before those are batch axes."""


class Member(SimpleNamespace):
    """One symbol's arguments, under the problem's names."""

    __hash__ = object.__hash__
    __eq__ = object.__eq__


def _at(owner, own_axes, index):
    found = {name: getattr(owner, name) for name in own_axes if hasattr(owner, name)}
    return {
        name: value[index % len(value)] if np.ndim(value) > own_axes[name] else value for name, value in found.items()
    }


def _constraint(given, index):
    kind = type(given).__name__
    return Member(kind=kind, **_at(given, CONSTRAINTS[kind], index))


def members(problem):
    """The L symbols of one frame, or else the unbatched problem alone. Each has the whole frame's `budget`."""
    link, found = problem.link, []
    for index in range(problem.answer_shape[0] if getattr(problem, "block", False) else 1):
        own = {"peak": math.inf, "strict": False, "order": None, "constellation": None}
        own |= {name: getattr(problem, name) for name in (*problem.arguments, "objective", "symbol_level")}
        own |= _at(problem, PROBLEM, index)
        own["budget"] = np.ravel(own.get("budget", math.inf))[0]
        own["link"] = Member(N=link.N, K=link.K, M=link.M, **_at(link, LINK, index))
        own["subject_to"] = [_constraint(given, index) for given in own.get("subject_to", ())]
        if "errors" in own:
            own["errors"] = Member(**_at(problem.errors, dict.fromkeys("hgf", 1), index))
        found.append(Member(**own))
    return found


def affine(A, offset, N):
    """(A, offset) in full, where None is the identity and a scalar stands for every row."""
    A = np.eye(N) if A is None else np.asarray(A)
    return A, np.broadcast_to(offset, len(A))


def as_ball(constraint, N):
    """(A, center, radius) of a `Ball`, or of an `Equal`, which is a ball of radius 0."""
    if constraint.kind == "Equal":
        return *affine(constraint.A, constraint.b, N), 0.0
    return *affine(constraint.A, constraint.center, N), float(constraint.radius)
