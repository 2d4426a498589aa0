"""One side of an enclosure: the objective at a point that is proved feasible."""

from typing import NamedTuple

import numpy as np
from flint import acb_mat, arb

from cicore.arrays import Array
from cicore.proofs.balls import norm, squared_norm
from cicore.proofs.equalities import Equalities
from cicore.proofs.statement import Statement


class Point(NamedTuple):
    X: acb_mat
    """Balls around a point that meets the equalities exactly."""
    t: float
    slacks: list[arb]
    """By how much it meets each inequality: the users', the radar's, the peaks and the budget."""
    objective: arb

    @property
    def feasible(self) -> bool:
        return self.t >= 0 and all(slack >= 0 for slack in self.slacks)


def examine(problem: Statement, equalities: Equalities, guess: Array, t: float) -> Point:
    """Evaluate the constraints and the objective of `Statement` next to a guess (N, 1) or (N, K)."""
    t = t if problem.objective == "sinr" else 1.0
    X = equalities.project(acb_mat(np.asarray(guess, complex).tolist()), t)
    heard, size = (problem.A * X).tolist(), norm(X.entries())

    slacks = []
    for i, row in problem.rows:
        if not (row.equality and problem.delta_h[i].is_zero()):
            depth = (row.normal.conjugate() * heard[i][0]).real
            slacks.append(depth - t * problem.tau[i] * row.level - problem.delta_h[i] * size)
    for i, beams in enumerate([] if problem.rows else heard[: problem.K]):
        slacks.append(abs(beams[i]) / problem.root_sinr[i] - norm([*beams[:i], *beams[i + 1 :], problem.sigma[i]]))

    radar = zip(heard[problem.K :], problem.leak_per_norm, strict=True)
    leaks = [
        norm([*y, leak_per_norm * size]) if problem.printed else norm(y) + leak_per_norm * size
        for y, leak_per_norm in radar
    ]
    slacks += [rho - leaks[m] for m, rho in problem.rho.items() if m not in problem.nulled]
    slacks += [a - abs(X[n, 0]) for n, a in problem.peak.items()]
    slacks += [] if problem.budget is None else [problem.budget - size]

    measured = {"power": [size], "interference": leaks, "sinr": [arb(t)]}[problem.objective]
    return Point(X, t, slacks, squared_norm(measured))
