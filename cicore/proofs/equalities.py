"""No float meets an equality exactly, but a ball can be made to hold a point that does."""

from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from cicore.proofs.regions import Vector, dot, vector
from cicore.proofs.statement import Statement


class Equalities:
    """The constraints Re(C X) = t b: those of QAM points that are not corners, and nulls at the radar.

    Raises:
        ZeroDivisionError: if they contradict each other, or come so close that balls cannot tell.
    """

    def __init__(self, problem: Statement) -> None:
        # Each is Re(conj(n) aᵀX) = t τ Re(conj(n) d), where a is a row of the channels. At the radar, d = 0.
        stated = [(i, row.equality) for i, row in problem.rows if row.equality]
        stated += [(problem.K + m, (fmpq(n), fmpq(1 - n))) for m in problem.nulled for n in (1, 0)]
        kept = _independent(problem, stated) if stated else []
        self.count = len(kept)
        if kept:
            turns = [(a, acb(arb(n[0]), -arb(n[1]))) for a, n in kept]
            C = acb_mat([[turn * z for z in problem.channels[a].tolist()] for a, turn in turns])
            users = range(problem.K)
            self._b = [problem.tau[a] * (n * problem.symbols[a]).real if a in users else 0 for a, n in turns]
            adjoint = C.conjugate().transpose()
            self._C, self._lift = C, adjoint * acb_mat((C * adjoint).real.inv())

    def project(self, X: acb_mat, t: float) -> acb_mat:
        """Balls that hold the solution nearest to X, which is X + Cᴴ Re(C Cᴴ)⁻¹ (t b − Re(C X))."""
        if not self.count:
            return X
        wanted = arb_mat([[t * b] * X.ncols() for b in self._b])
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
        table.append([dot(n, z) for z in channel] + [dot(n, (-z[1], z[0])) for z in channel] + sides)
    reduced, rank = fmpq_mat(table).transpose().rref()
    return [next(each for k, each in enumerate(stated) if reduced[r, k]) for r in range(rank)]
