"""A problem as a plain CVXPY model, to print, extend and solve."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from cicore.errors import InputError
from cicore.model.solvable import Run, Solvable, solvable

if TYPE_CHECKING:
    import cvxpy


def to_cvxpy(problem: Solvable) -> cvxpy.Problem:
    """One problem or program as a CVXPY model. Its variables and its value are in your own units.

    The solvers behind CVXPY have tolerances that are in effect absolute, so each constraint is divided by the size of
    its sides, and the model's `solve` does the same for the objective and the variables. It is then right at the
    scale of a link budget.

    Args:
        problem: any problem or `Program` without batch axes. A frame with `block` counts as one.

    Returns:
        A `cvxpy.Problem` with a complex variable "x" (N,), which is (L, N) for a frame, or for beamformers "T" (N, K).
        For P11 it is the relaxation (58), and "T" (K·N, N) holds the matrices t_k t_kᴴ one above another. Where the
        SINR is maximised the value is √γ, since maximising γ itself is not convex in x. `SDRSinrMax` is only
        quasi-convex, and CVXPY solves it by bisection, to about four digits. `CIMseMin` is not convex in x either. Its
        variables are "u" (N,), "beta" and the errors "e" (K,), and x is u/beta.

    Raises:
        InputError: if the problem is a batch.

    >>> import cicore
    >>> model = cicore.to_cvxpy(cicore.CIPowerMin(cicore.Link([[2.0]]), [1j], order=4, sinr=16.0))
    >>> print(f"{model.solve():.3f}", model.var_dict["x"].shape)
    4.000 (1,)
    """
    from cicore.solvers.cvxpy_models import Model, convex, reduced_error, relaxation

    if solvable(problem).batch_shape:
        raise InputError(f"problem: got a batch of shape {problem.batch_shape}, expected one, such as problem[0]")
    problem._refuse_too_large()
    run = Run.whole(problem)
    if problem.semidefinite:
        return Model(partial(relaxation, run.letters))
    if problem.objective == "mse":
        return Model(partial(reduced_error, run.letters, run.program))
    return Model(partial(convex, run.program, problem._beams))
