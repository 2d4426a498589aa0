"""One call of Clarabel on a CVXPY model, which hands back the last iterate however the solve ended."""

import warnings
from types import SimpleNamespace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from cicore.arrays import Array


class Outcome(NamedTuple):
    """Clarabel's last iterate. If `ray`, the multipliers are its evidence of infeasibility and there is no point."""

    ray: bool
    iterations: int
    primal: dict[int, Any]
    dual: dict[int, Any]

    def value(self, variable: cp.Variable) -> Array:
        return np.reshape(self.primal[variable.id], variable.shape, order="F")

    def multiplier(self, constraint: cp.Constraint) -> Array:
        """A constraint's multipliers. Those of `cp.SOC(t, X, axis=1)` have one row (t, X) for each cone."""
        values = self.dual[constraint.id]
        if isinstance(constraint, cp.SOC):
            return np.reshape(values, (constraint.num_cones(), -1))
        return np.reshape(values, constraint.shape, order="F")


def call_clarabel(problem: cp.Problem, accuracy: float, *, keep: bool = True, **settings: Any) -> Outcome:
    """Solve a DPP problem at its parameters' values, which must be finite.

    It is compiled on the first call, or on every call if not `keep`, which takes far less memory on large models.

    `Problem.solve` raises or warns when Clarabel stops short, and drops an iterate that is often good
    enough. Here the certificate decides that. Each call builds a new solver, so none affects the next.
    """
    tolerances = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel", "tol_infeas_rel"), accuracy)
    settings = {"max_threads": 1, "max_iter": 100} | tolerances | settings
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        data, chain, inverse = problem.get_problem_data(
            cp.CLARABEL, enforce_dpp=keep, ignore_dpp=not keep, solver_opts={}
        )
        raw = chain.solver.solve_via_data(data, False, False, settings)
        iterate = SimpleNamespace(
            status="Solved", x=np.array(raw.x), z=np.array(raw.z), obj_val=0.0, solve_time=0.0, iterations=0
        )
        solution = chain.invert(iterate, inverse)
    return Outcome("PrimalInfeasible" in str(raw.status), raw.iterations, solution.primal_vars, solution.dual_vars)
