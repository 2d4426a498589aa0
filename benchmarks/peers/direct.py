"""Clarabel, ECOS, QOCO and DAQP, called directly at their default tolerances.

Each function prepares every member's matrices and returns a `Run`, which is what gets timed. With set-up
"fresh" a run builds a solver for each member. With "update" one solver is built beforehand, and a run passes
it only the data that differ among the members.
"""

from collections.abc import Callable
from typing import Any

import clarabel
import daqp
import ecos
import numpy as np
import qoco
from scipy import sparse

import cicore
from benchmarks.peers.models import Array, Program, coefficients, program

Run = Callable[[], list[Any]]
"""Solves every member. Each result is the solver's last point, or None if it says "infeasible"."""


def compressed(matrices: Array) -> list[sparse.csc_matrix]:
    """Each matrix in CSC form, all on one sparsity pattern, as updating needs."""
    pattern = sparse.csc_matrix((matrices != 0).any(0))
    columns = np.repeat(np.arange(pattern.shape[1]), np.diff(pattern.indptr))
    return [
        sparse.csc_matrix((matrix[pattern.indices, columns], pattern.indices, pattern.indptr), shape=pattern.shape)
        for matrix in matrices
    ]


def changes(convert: Callable[[Array], Any] = np.ascontiguousarray, **series: Any) -> list[dict[str, Any]]:
    """For each member, its entry of every series that is not the same throughout."""
    size = len(next(iter(series.values())))
    varying = {name: values for name, values in series.items() if any((v != values[0]).any() for v in values)}
    return [{name: convert(values[i]) for name, values in varying.items()} for i in range(size)]


def equalities(model: Program) -> tuple[Any, Any]:
    """Each member's E and e, which are None if there are no equalities."""
    return (compressed(model.E), model.e) if model.e.size else ([None] * len(model.e),) * 2


def with_clarabel(problem: cicore.Problem, objective: str, setup: str) -> Run:
    model = program(problem, objective)
    P, A = compressed(np.triu(model.P)), compressed(np.concatenate((model.E, model.A), 1))
    b, cones = np.concatenate((model.e, model.b), 1), [clarabel.ZeroConeT(model.e.shape[1])]
    cones += [clarabel.NonnegativeConeT(model.linear), *map(clarabel.SecondOrderConeT, model.cones)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.presolve_enable = False, 1, False
    settings.direct_solve_method = "qdldl"
    status = clarabel.SolverStatus
    infeasible = (status.PrimalInfeasible, status.AlmostPrimalInfeasible)

    def build(i: int) -> Any:
        return clarabel.DefaultSolver(P[i], model.q, A[i], b[i], cones, settings)

    def finish(solver: Any) -> Any:
        result = solver.solve()
        return None if result.status in infeasible else result.x

    if setup == "fresh":
        return lambda: [finish(build(i)) for i in range(len(A))]
    solver = build(0)
    # Its binding reads lists faster than arrays.
    updates = changes(np.ndarray.tolist, P=[p.data for p in P], A=[a.data for a in A], b=b)

    def again(update: dict[str, Any]) -> Any:
        if update:  # Clarabel panics on an empty one
            solver.update(**update)
        return finish(solver)

    return lambda: [again(update) for update in updates]


def with_ecos(problem: cicore.Problem, objective: str, setup: str) -> Run:
    """ECOS takes no quadratic objective, and its Python interface has no update."""
    model = program(problem, objective)
    members = list(zip(compressed(model.A), model.b, *equalities(model), strict=True))
    dims = {"l": model.linear, "q": model.cones}

    def one(A: sparse.csc_matrix, b: Array, E: Any, e: Any) -> Any:
        result = ecos.solve(model.q, A, b, dims, E, e, verbose=False)
        return None if result["info"]["exitFlag"] in (1, 11) else result["x"]

    return lambda: [one(*member) for member in members]


def with_qoco(problem: cicore.Problem, objective: str, setup: str) -> Run:
    """QOCO does not detect infeasibility: it iterates until it gives up."""
    model = program(problem, objective)
    P, A = compressed(np.triu(model.P)), compressed(model.A)
    (m, n), p, (E, e) = A[0].shape, model.e.shape[1], equalities(model)

    def build(i: int) -> Any:
        solver, square = qoco.QOCO(), P[i] if P[i].nnz else None
        cones = (model.linear, len(model.cones), model.cones)
        solver.setup(n, m, p, square, model.q, E[i], e[i], A[i], model.b[i], *cones, verbose=False)
        return solver

    if setup == "fresh":
        return lambda: [np.array(build(i).solve().x) for i in range(len(A))]
    solver = build(0)
    entries = {
        name: [each.data for each in series] for name, series in (("P", P), ("G", A), ("A", E)) if p or name != "A"
    }
    updates = list(zip(changes(**entries), changes(h=model.b, b=model.e), strict=True))

    def again(matrices: dict[str, Array], vectors: dict[str, Array]) -> Array:
        if matrices:
            solver.update_matrix_data(**matrices)
        if vectors:
            solver.update_vector_data(**vectors)
        return np.array(solver.solve().x)

    return lambda: [again(*update) for update in updates]


def with_daqp(problem: cicore.Problem, objective: str, setup: str) -> Run:
    """A dense active-set solver of quadratic programs, so for P8 and what is a scaling of it."""
    data = coefficients(problem)
    A, upper = np.ascontiguousarray(-data["edges"]), -data["floor"]
    m, n = A.shape[1:]
    square, zero, lower = np.eye(n), np.zeros(n), np.full(m, -1e30)

    def point(result: tuple[Any, ...]) -> Any:
        return None if result[2] == -1 else result[0]

    if setup == "fresh":
        members = list(zip(A, upper, strict=True))
        return lambda: [point(daqp.solve(square, zero, a, b, lower)) for a, b in members]
    solver, updates = daqp.Model(), changes(A=A, bupper=upper)
    solver.setup(square, zero, A[0], upper[0], lower)

    def again(update: dict[str, Array]) -> Any:
        solver.update(**update)
        return point(solver.solve())

    return lambda: [again(update) for update in updates]
