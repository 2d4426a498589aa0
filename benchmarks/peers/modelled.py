"""The same problems through CVXPY and its default cone solver, Clarabel: with parameters, or rebuilt each time."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

import cicore
from benchmarks.peers.direct import Run, changes
from benchmarks.peers.models import coefficients


def model(problem: cicore.Problem, data: dict[str, Any], objective: str) -> tuple[cp.Problem, cp.Variable]:
    """A vectorised real model on one member's `coefficients`, each an array or a parameter."""
    K, width = problem.link.K, 2 * problem.link.N
    z = cp.Variable((width, 1 if problem.symbol_level else K))
    size, constraints = cp.norm(z, "fro"), []
    if "guard" in data:
        norm, size = size, cp.Variable()
        constraints = [norm <= size, data["edges"] @ z[:, 0] >= data["floor"] + data["guard"] * size]
    elif problem.symbol_level:
        constraints = [data["edges"] @ z[:, 0] >= data["floor"]]
    else:
        others = [cp.multiply(1 - np.eye(K), data[part] @ z) for part in ("h_re", "h_im")]
        heard = cp.hstack([*others, cp.reshape(data["sigma"], (K, 1), order="C")])
        constraints = [cp.SOC(cp.sum(cp.multiply(data["own"], z.T), axis=1), heard, axis=1)]

    minimised = z
    leak = [data[part] @ z for part in ("g_re", "g_im") if part in data]
    if "spread" in data:
        leak.append(cp.reshape(data["spread"] * size, (problem.link.M, 1), order="C"))
    if "limit" in data:
        limit = data["limit"] - data["shrink"] * size if "shrink" in data else data["limit"]
        constraints.append(cp.SOC(limit, cp.hstack(leak), axis=1))
    if "radius" in data:
        constraints.append(size <= data["radius"])
        minimised = cp.hstack(leak)
        size = cp.norm(minimised, "fro")
    return cp.Problem(cp.Minimize(size if objective == "norm" else cp.sum_squares(minimised)), constraints), z


def finish(stated: cp.Problem, z: cp.Variable) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the certificate judges that
        try:
            stated.solve(solver=cp.CLARABEL, max_threads=1, enforce_dpp=True)
        except cp.SolverError:
            return np.full(z.size, np.nan)
    if stated.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
        return None
    return np.full(z.size, np.nan) if z.value is None else z.value.ravel("F")


def with_cvxpy(problem: cicore.Problem, objective: str, setup: str) -> Run:
    """With "update", what differs among the members is a parameter, and the model is compiled beforehand."""
    data = coefficients(problem)
    members = [{name: values[i] for name, values in data.items()} for i in range(*problem.batch_shape)]
    if setup == "fresh":
        return lambda: [finish(*model(problem, member, objective)) for member in members]
    updates = changes(np.array, **data)
    parameters = {name: cp.Parameter(value.shape) for name, value in updates[0].items()}
    stated, z = model(problem, members[0] | parameters, objective)

    def again(update: dict[str, Any]) -> Any:
        for name, value in update.items():
            parameters[name].value = value
        return finish(stated, z)

    again(updates[0])
    return lambda: [again(update) for update in updates]
