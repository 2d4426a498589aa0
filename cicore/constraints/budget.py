"""The transmit power stays within the budget.

    ‖x‖² ≤ P

It needs no multiplier, since each objective puts its cap on the power in place of ‖x‖².
"""

import math
from typing import Any

import numpy as np

from cicore.arrays import Array, Shape, common_batch
from cicore.constraints.family import Argument, Cones, Family, Guess, Point
from cicore.errors import InputError
from cicore.model.link import Link
from cicore.stack import Stack

HEADROOM = 100.0
"""A cone solver looks this many times beyond its guess at ‖x‖. Further, the point drifts where nobody hears it."""


class Budget(Family):
    arguments = (Argument("budget", infinite=True),)

    def validate(self, link: Link, given: dict[str, Any]) -> dict[str, Shape]:
        budget = given["budget"]
        if math.isinf(budget) if isinstance(budget, float) else np.isinf(budget).any():
            endless = np.isinf(budget)
            unlimited = np.isinf(np.atleast_1d(given.get("peak", np.inf))).any(-1)
            common_batch(budget=endless.shape, peak=unlimited.shape)
            if (endless & unlimited).any():
                otherwise = ", or else a finite peak at every antenna" * ("symbols" in given)
                raise InputError(f"budget: got inf, expected a finite number above 0{otherwise}, to limit the power")
        return {}

    def names(self, link: Link) -> list[str]:
        return ["budget"]

    def violations(self, stack: Stack, point: Point) -> Array:
        return np.asarray(point.power / stack.budget - 1.0)[:, None]

    def power_cap(self, stack: Stack) -> Array:
        return stack.budget

    def cvxpy(self, stack: Stack, x: Any, t: Any) -> list[Any]:
        import cvxpy as cp

        return [cp.norm(x, "fro") <= np.sqrt(stack.budget[0])] if stack.budget[0] < np.inf else []

    def cones(self, stack: Stack, guess: Guess) -> Cones:
        radius = np.minimum(np.sqrt(stack.budget * (1 + guess.slack)), HEADROOM * guess.norm)[:, None]
        return Cones(np.zeros((1, 1, stack.sizes[0])), radius, np.zeros(1), radius[..., None], False, per_norm=-1.0)
