"""No float meets an equality exactly, but a ball can be made to hold a point that does."""

from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from cicore.proofs.regions import Vector, dot, vector
from cicore.proofs.statement import Statement


class Equalities:
    """The constraints Re(C X) = t b + c: those of the regions, nulls at the radar, and limits of radius 0.

    Raises:
        ZeroDivisionError: if they contradict each other, or come so close that balls cannot tell.
    """

    def __init__(self, problem: Statement) -> None:
        # Each is Re(conj(n) Y_a) = t τ Re(conj(n) d), for a row a of the table. Unless that is a user's, d = 0.
        stated = [(i, row.equality) for i, row in problem.rows if row.equality]
        zeros = [problem.K + m for m in problem.nulled]
        zeros += [a for rows, radius in problem.limits if radius.is_zero() for a in rows]
        stated += [(a, (fmpq(n), fmpq(1 - n))) for a in zeros for n in (1, 0)]
        kept = _independent(problem, stated) if stated else []
        self.count = len(kept)
        if kept:
            turns = [(a, acb(arb(n[0]), -arb(n[1]))) for a, n in kept]
            C = acb_mat([[turn * z for z in problem.channels[a].tolist()] for a, turn in turns])
            users = range(problem.K)
            self._b = [problem.tau[a] * (n * problem.symbols[a]).real if a in users else 0 for a, n in turns]
            self._c = [(n * problem.offsets[a]).real for a, n in turns]
            adjoint = C.conjugate().transpose()
            self._C, self._lift = C, adjoint * acb_mat((C * adjoint).real.inv())

    def project(self, X: acb_mat, t: float) -> acb_mat:
        """Balls that hold the solution nearest to X."""
        return self._nearest(X, [t * b + c for b, c in zip(self._b, self._c, strict=True)]) if self.count else X

    def moved(self, step: acb_mat, t: float) -> acb_mat:
        """What a step in X and in t does to a point that is then projected. There must be some equalities."""
        return self._nearest(step, [t * b for b in self._b])

    def _nearest(self, X: acb_mat, sides: list[arb]) -> acb_mat:
        """X + Cᴴ Re(C Cᴴ)⁻¹ (sides − Re(C X))."""
        wanted = arb_mat([[side] * X.ncols() for side in sides])
        return X + self._lift * acb_mat(wanted - (self._C * X).real)


def _independent(problem: Statement, stated: list[tuple[int, Vector]]) -> list[tuple[int, Vector]]:
    """Those of the equalities that imply the rest, by elimination in exact fractions.

    τ is no fraction, so each different τ has a column of its own, and what follows holds whatever their values.
    """
    table = []
    for a, n in stated:
        channel, sides = [vector(z) for z in problem.channels[a].tolist()], [fmpq(0)] * problem.K
        if a < problem.K:
            sides[problem.twin[a]] = dot(n, vector(problem.symbols[a]))
        sides.append(dot(n, vector(problem.offsets[a])))
        table.append([dot(n, z) for z in channel] + [dot(n, (-z[1], z[0])) for z in channel] + sides)
    reduced, rank = fmpq_mat(table).transpose().rref()
    return [next(each for k, each in enumerate(stated) if reduced[r, k]) for r in range(rank)]
