"""`prove`: a second checker, in ball arithmetic, which shares no formula with the first.

A ball is a number with a rigorous bound on its error, and a comparison of balls is true only if it is certain.
What a proof rests on is short, and is best read in this order:

    balls         norms, and rounding outward
    regions       each symbol's constructive region
    scope         the problems and arguments that are covered; any other is refused
    statement     one problem, read from its own arguments
    frame         the statements that share a budget
    equalities    an exact solution of the equality constraints, near a given point
    primal        a point is feasible, so the optimum is no worse than its objective
    dual          multipliers show that no point is better than a bound

`solve` and `repair` only propose points and multipliers. A fault in either can widen an enclosure, and no more.
"""

import numpy as np

from cicore.api import solve_quietly
from cicore.api.batching import Progress, reporter
from cicore.model.problems import Problem
from cicore.model.solution import Solution
from cicore.proofs.proof import Proof
from cicore.proofs.scope import check_provable as check_provable

__all__ = ["Proof", "prove"]

AIM = 1e-8
"""A member whose enclosure is wider than this is solved again, more tightly."""


def prove(problem: Problem, *, progress: Progress | bool | None = None) -> Proof:
    """Enclose the exact optimum of each member of a batch, as a theorem. This needs the extra `prove`.

    The theorem is about the floating-point numbers that the problem reads back, such as `problem.symbols` and
    `problem.link.G`, each taken as exact. A side that cannot be established is left open, never guessed.

    Args:
        problem: any problem but `SDRRobustPowerMin` and `CIMseMin`, with any options but `regions=False`. It may have
            N ≤ 512, K + M ≤ 128, a frame of 4,096 symbol vectors, and a million of those in all.
        progress: True for a bar, or a function that is called with (done, total) as the batch proceeds.

    Returns:
        A `Proof`, with `lower` ≤ the optimum ≤ `upper`.

    Raises:
        InputError: for those, a `Program`, or a problem past those limits.
        MissingExtraError: without python-flint.

    >>> import cicore
    >>> link = cicore.Link([[1.0], [2.0]])
    >>> proof = cicore.prove(cicore.CIPowerMin(link, [1], order=4, sinr=10.0))
    >>> print(proof.lower <= 2 <= proof.upper, proof.width < 1e-8)
    True True
    """
    check_provable(problem)
    report = reporter(progress)
    return prove_from(solve_quietly(problem, problem.default_tol), report)


def prove_from(solution: Solution, progress: Progress | None = None) -> Proof:
    """As `prove`, starting from a solution in hand, whose problem has passed `check_provable`."""
    from cicore.proofs.enclosure import enclose

    def attempt(found: Solution, progress: Progress | None = None) -> Proof:
        return enclose(found.problem, found.answer, np.asarray(found.value), found.dual.parts(), progress)

    problem, first = solution.problem, attempt(solution, progress)
    if not (wide := (first.width > AIM) & ~first.infeasible).any():
        return first
    second = attempt(solve_quietly(problem[wide] if wide.ndim else problem, AIM / 10))
    lower, upper, infeasible = (np.array(side) for side in (first.lower, first.upper, first.infeasible))
    lower[wide], upper[wide] = np.maximum(lower[wide], second.lower), np.minimum(upper[wide], second.upper)
    infeasible[wide] = second.infeasible
    return Proof(problem, lower[()], upper[()], infeasible[()], first.floor)
