"""The largest margin t for one member, within a budget and any other limits.

Minimising ½‖x‖² + (t − T)²/2c over x and t is P3 with c·offset·offsetᵀ added to Q, and unlike P3 at a fixed t it is
always feasible. As the goal T grows, so do t and ‖x‖, until the budget is spent or the other limits stop them. The
certificate's gap is ‖x‖(√P − ‖x‖)/gain, and the gain is (T − t)/c, so it closes either way.
"""

import math

from cicore.compiling.decorators import inline, step
from cicore.compiling.views import member
from cicore.solvers.kernels.active_set import ACCURACY, State
from cicore.solvers.kernels.members import Given
from cicore.solvers.kernels.precoder import restart, set_target, solve
from cicore.solvers.kernels.primal import dot
from cicore.solvers.kernels.workspace import AMPLITUDE, CAP, COUPLING, MARGIN, SCALE, Work

GAP = 5e-8
"""The relative gap in t that is aimed for."""

NOTHING = 1e-9
"""A margin below this share of what the neediest user could have alone counts as 0."""

LEAP = 100.0
"""The most by which the goal grows at once."""

LOOSE = 1e-3
"""The accuracy of the solves that are far from the answer."""


@inline
def _couple(s: State, w: Work) -> None:
    """Make t an unknown, starting from t = T = 0."""
    coupling = w.numbers[COUPLING] = 1.0 / dot(w.offset, w.offset, 2 * s.K)
    w.numbers[MARGIN] = 0.0
    for i in range(2 * s.K):
        s.target[i] = 0.0
        for k in range(2 * s.K):
            s.Q[i, k] += coupling * w.offset[i] * w.offset[k]
    restart(s, w, True)


@inline
def _raise_goal(s: State, w: Work, amount: float) -> None:
    w.numbers[MARGIN] += amount
    for i in range(2 * s.K):
        set_target(s, i, w.numbers[MARGIN] * w.offset[i])


@inline
def _scale_units(s: State, w: Work, factor: float) -> None:
    w.numbers[SCALE] *= factor
    for j in range(s.K):
        s.unit[j] *= factor


@step
def most_sinr(p: Given, b: int, s: State, w: Work) -> bool:
    """Returns whether the margin is above 0."""
    budget = min(math.sqrt(member(p.budget, b)), w.numbers[CAP])
    alone = budget / w.numbers[AMPLITUDE]
    _couple(s, w)
    _raise_goal(s, w, alone)
    _scale_units(s, w, alone)
    goal, unit, tol, norm = alone, alone, LOOSE, 0.0
    low, high, last, last_norm = 0.0, math.inf, 0.0, 0.0
    for iteration in range(60):
        norm = math.sqrt(solve(s, w, tol)[1])
        t, gain = w.numbers[MARGIN], dot(w.offset, s.z, 2 * s.K)
        gap = norm * abs(budget - norm) / gain
        if t + gap <= NOTHING * alone and tol == ACCURACY:
            return False
        accurate = tol == ACCURACY and (2.0 * t > unit or unit <= 1e-6 * alone)
        if accurate and gap <= GAP * t and norm <= budget * (1 + GAP):
            break
        factor = max(t, 1e-6 * alone) / unit
        _scale_units(s, w, factor)
        unit *= factor
        if accurate:
            low, high = (goal, high) if norm < budget else (low, goal)
        new = goal + (budget - norm) * (goal - last) / (norm - last_norm)  # the secant
        if not (low < new < high and (new - goal) * (budget - norm) >= 0.0) or (iteration > 12 and iteration % 3 == 0):
            new = (
                math.inf
                if norm < budget and high == math.inf
                else 0.5 * (low + min(high, goal) if norm > budget else goal + high)
            )
        new = min(
            new,
            goal
            * (min(LEAP, max(2.0 * gap / (GAP * t), 2.0)) if t > NOTHING * alone else 1.0 + (tol == ACCURACY) * LEAP),
        )
        _raise_goal(s, w, new - goal)
        tol = ACCURACY if gap < 1e-2 * t or t < LOOSE * alone or tol == ACCURACY else LOOSE
        last, last_norm, goal = goal, norm, new
    for n in range(len(w.x) if norm > budget else 0):
        w.x[n] *= budget / norm
    return True
