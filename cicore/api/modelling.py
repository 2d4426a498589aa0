"""A problem as a plain CVXPY model, to print, extend and solve."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cicore.errors import InputError
from cicore.model.problems import Problem, checked
from cicore.objectives import OBJECTIVES
from cicore.stack import stack_of

if TYPE_CHECKING:
    import cvxpy


def to_cvxpy(problem: Problem) -> cvxpy.Problem:
    """One problem as a researcher would write it in CVXPY, in its own units and with nothing rescaled.

    Args:
        problem: any problem without batch axes.

    Returns:
        A `cvxpy.Problem` with a complex variable "x" (N,), or for beamformers "T" (N, K). For P11 it is the
        relaxation (58), and "T" (K·N, N) holds the matrices t_k t_kᴴ one above another. For `CISinrMax` it
        maximises the variable "t", so its value is √γ: maximising γ itself is not convex in x.

    Raises:
        InputError: if the problem is a batch.

    >>> import cicore
    >>> model = cicore.to_cvxpy(cicore.CIPowerMin(cicore.Link([[2.0]]), [1j], order=4, sinr=16.0))
    >>> print(f"{model.solve():.3f}", model.var_dict["x"].shape)
    4.000 (1,)
    """
    import cvxpy as cp

    if checked(problem).batch_shape:
        raise InputError(f"problem: got a batch of shape {problem.batch_shape}, expected one, such as problem[0]")
    stack, objective, N, K = stack_of(problem), OBJECTIVES[problem.objective], problem.link.N, problem.link.K
    t = cp.Variable(nonneg=True, name="t") if objective.sense < 0 else 1.0
    if problem.semidefinite:
        T = cp.Variable((K * N, N), complex=True, name="T")
        x = [T[k * N : (k + 1) * N] for k in range(K)]
        constraints = [condition for T_k in x for condition in (T_k == T_k.H, T_k >> 0)]
    else:
        x, constraints = cp.Variable(problem.answer_shape, complex=True, name="x" if problem.symbol_level else "T"), []
    constraints += [constraint for family in stack.families for constraint in family.cvxpy(stack, x, t)]
    return cp.Problem(objective.goal(stack, x, t), constraints)
