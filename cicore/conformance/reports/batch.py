"""Scoring your own answers to your own problems, a batch at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.conformance.diagnosis.explanation import explained
from cicore.conformance.diagnosis.findings import Findings
from cicore.conformance.grading.batch import Grader
from cicore.conformance.grading.points import answer_axes
from cicore.conformance.grading.rules import Rules
from cicore.conformance.reports.score import Score
from cicore.exchange.cases import formulation
from cicore.model.solvable import Solvable


def score(
    problem: Solvable,
    answers: ArrayLike,
    tolerance: float | None = None,
    gap_db: float | None = None,
    *,
    values: ArrayLike | None = None,
    feasible_only: bool = False,
    modulus: ArrayLike | None = None,
    alphabet: ArrayLike | None = None,
    power: ArrayLike | None = None,
    rescale: bool = False,
    project: float | None = None,
) -> Score:
    """Judge one answer to each member of a problem's batch, and say what is behind any failures.

    Args:
        problem: any problem or `Program`, with or without batch axes.
        answers: x (..., N) for a CI problem, (..., L, N) with `block`, or beamformers (..., N, K), with the problem's
            batch axes. Further axes may come before those, such as one of a method's iterates. An answer that is None
            or empty says that its problem is infeasible. One that is all NaN is right only if that is so.
        tolerance: the relative violation and excess allowed; by default 1e-4, or 5e-4 for P11. A looser one passes
            more answers, but calls no more of them optimal.
        gap_db: pass feasible answers up to this far from the optimum.
        values: where the SINR is maximised, the γ (...) that your solver reports, which is then checked too.
        feasible_only: pass every feasible answer, and only report its gap.
        modulus: what each |x_n| must be, a scalar or (..., N).
        alphabet: the points among which each x_n must be.
        power: what each answer's power must be exactly, a scalar or (...). With `block` it is the frame's mean power.
            Like `modulus` and `alphabet`, it implies `feasible_only` unless `gap_db` is given. The gap is then to a
            convex relaxation, so the true gap is at most that, and an answer beyond `gap_db` is only undecided.
        rescale: first multiply each answer by the best positive factor that meets all of its constraints.
        project: first move each answer to the nearest feasible point, by at most this share of its norm. One that
            would have to move further fails. With `rescale` too, only those that no factor mends are moved.

    Returns:
        A `Score`, which prints as a summary.

    Raises:
        InputError: if the answers are not numbers, or there is not exactly one for each problem.

    >>> import cicore
    >>> problem = cicore.CIPowerMin(cicore.Link([[1.0], [1.0]]), [1.0], order=4, sinr=4.0)
    >>> score(problem, [1.0, 1.0]).passed
    True
    >>> score(problem, [-1.0, -1.0]).diagnoses[0]["mistakes"]
    ['sign']
    >>> print(f"{score(problem, [0.5, 0.0], rescale=True).gap_db:.2f}")
    3.01
    >>> print(f"{score(problem, [1.0, 0.9], project=0.1).distance:.3f}")
    0.053
    """
    rules = Rules(tolerance, gap_db, feasible_only, modulus, alphabet, power, rescale, project)
    return scored(Grader(problem, rules), answers, values)


def scored(grader: Grader, answers: Any, values: Any = None, *, explain: bool = True) -> Score:
    """Without `explain` the verdict is the same, and no cause is looked for."""
    problem, graded = grader.problem, grader.grade(answers, values)
    grades, core = graded.grades, answer_axes(problem)
    finite = np.isfinite(graded.points).all(core)
    return Score(
        problem=formulation(problem),
        tolerance=grader.tol,
        optimal_tolerance=grader.strict_tol,
        outcome=grades.outcome,
        gap_db=np.where(grades.strictly_feasible, grades.gap_db, np.nan),
        violation=grades.violation,
        worst_violation=float(grades.violation[finite].max()) if finite.any() else None,
        beat_the_bound=int(np.count_nonzero(grades.beaten)),
        findings=explained(grader, graded) if explain else Findings(),
        rules=grader.rules,
        maximised=problem.maximised,
        leading_shape=finite.shape[: finite.ndim - len(problem.batch_shape)],
        points=graded.points,
        feasible=grades.strictly_feasible,
        optimal=grades.optimal,
        zero=np.asarray(~graded.points.any(core)),
        within_tolerance=int(np.count_nonzero(grades.feasible)),
        worst_constraint=grader.worst_constraint(graded),
        scale=graded.scale,
        distance=graded.distance,
    )
