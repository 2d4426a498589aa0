"""One side of an enclosure: the objective at a point that is proved feasible."""

from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from cicore.arrays import Array
from cicore.proofs.balls import mean, norm, rms, squared_norm
from cicore.proofs.equalities import Equalities
from cicore.proofs.frame import Frame
from cicore.proofs.statement import Statement


class ExaminedPoint(NamedTuple):
    X: acb_mat
    """Balls around a point that meets the equalities exactly."""
    t: float
    slacks: list[arb]
    """By how much it meets each inequality: the users', the radar's, the limits, the half-spaces, the budget."""
    objective: arb

    @property
    def feasible(self) -> bool:
        return self.t >= 0 and all(slack >= 0 for slack in self.slacks)


def examine(problem: Statement, equalities: Equalities, guess: Array, t: float) -> ExaminedPoint:
    """Evaluate the constraints and the objective of `Statement` next to a guess (N, 1) or (N, K)."""
    t = t if problem.objective == "sinr" else 1.0
    X = equalities.project(acb_mat(np.asarray(guess, complex).tolist()), t)
    Y = [[z - b for z in row] for row, b in zip((problem.A * X).tolist(), problem.offsets, strict=True)]
    size = norm(X.entries())

    def entries(rows: range) -> list[acb]:
        return [z for row in rows for z in Y[row]]

    slacks = []
    for i, row in problem.rows:
        if not (row.equality and problem.delta_h[i].is_zero()):
            depth = (row.normal.conjugate() * Y[i][0]).real
            slacks.append(depth - t * problem.tau[i] * row.level - problem.delta_h[i] * size)
    for i, beams in enumerate([] if problem.rows else Y[: problem.K]):
        others = norm([*beams[:i], *beams[i + 1 :], problem.sigma[i]])
        slacks.append(abs(beams[i]) / problem.root_sinr[i] - t * others)

    radar = zip(Y[problem.K : problem.K + problem.M], problem.leak_per_norm, strict=True)
    leaks = [
        norm([*y, leak_per_norm * size]) if problem.printed else norm(y) + leak_per_norm * size
        for y, leak_per_norm in radar
    ]
    slacks += [rho - leaks[m] for m, rho in problem.rho.items() if m not in problem.nulled]
    slacks += [radius - norm(entries(rows)) for rows, radius in problem.limits if not radius.is_zero()]
    slacks += [Y[row][0].real for row in problem.half_spaces]
    slacks += [] if problem.budget is None else [problem.budget - size]

    measured = {"power": [size], "interference": leaks, "distance": entries(problem.distance), "sinr": [arb(t)]}
    return ExaminedPoint(X, t, slacks, squared_norm(measured[problem.objective]))


def reached(frame: Frame, points: list[ExaminedPoint]) -> arb | None:
    """The objective at a point for each statement, or None unless they are proved feasible together."""
    if len(points) != len(frame.statements) or not all(point.feasible and point.t == points[0].t for point in points):
        return None
    if frame.budget.is_finite() and not rms([norm(point.X.entries()) for point in points]) <= frame.budget:
        return None
    return mean([point.objective for point in points])
