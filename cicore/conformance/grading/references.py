"""A case's reference: the optimum or the infeasibility of its problem, certified from a point and multipliers."""

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.api import certify, methods, solve_quietly
from cicore.arrays import Array, Real, Shape
from cicore.conformance.grading.points import label
from cicore.errors import InputError
from cicore.exchange.cases import Case, Question, RadarProblem
from cicore.exchange.vectors import read_stored
from cicore.model.dual import Dual
from cicore.model.problems import Problem
from cicore.model.solution import Certificate
from cicore.model.solvable import Solvable
from cicore.proofs import prove
from cicore.reference.tolerances import BEATEN
from cicore.solvers import Method


def radar_value(problem: RadarProblem) -> float:
    from cicore import radar  # its formulas bring SciPy

    J, snr, theta, noise = problem.J, problem.snr, problem.theta, problem.noise
    if problem.pfa is None:
        return float(radar.crb(J, snr=snr, theta=theta, noise=noise))
    return float(radar.detection_probability(J, snr=snr, theta=theta, pfa=problem.pfa, noise=noise))


def _bound(certificate: Certificate) -> Real:
    return certificate.upper_bound if certificate.problem.maximised else certificate.lower_bound


def certified(problem: Question, point: Array | None = None, dual: Dual | None = None) -> Case | None:
    """The case, if the point and multipliers certify its optimum or its infeasibility."""
    if isinstance(problem, RadarProblem):
        value = radar_value(problem)
        return Case(problem, None, None, value, value) if 0 < value < math.inf else None
    certificate = certify(problem, point, dual)
    if certificate.infeasible:
        return Case(problem, None, dual, math.inf, math.inf)
    if certificate.optimal:
        return Case(problem, point, dual, float(certificate.value), float(_bound(certificate)))
    return None


def solved(problem: Question, *, compiled: bool = False) -> Case | None:
    """The case with cicore's own certificate, or None if it finds none, as when P11's relaxation is not tight.

    The conic method goes first unless `compiled`. It waits for no compiler, and gives the same digits with
    and without Numba.
    """
    if isinstance(problem, RadarProblem):
        return certified(problem)
    for method in ("conic", "auto") if "conic" in methods(problem) and not compiled else ("auto",):
        solution = solve_quietly(problem, method=method)
        if solution.infeasible:
            return Case(problem, None, solution.dual, math.inf, math.inf)
        if solution.optimal:
            bound = float(_bound(solution.certificate))
            return Case(problem, solution.answer, solution.dual, float(solution.value), bound)
    return None


def solved_batch(problem: Solvable, method: Method = "auto") -> Case:
    """The reference of every member of a batch. Its value is NaN where cicore finds no answer that it trusts."""
    solution = solve_quietly(problem, method=method, once=True)
    certificate = certify(problem, solution.answer, solution.dual)  # a compiled method has a checker of its own
    trusted = certificate.feasible & ~(certificate.gap < BEATEN)
    value = np.where(certificate.infeasible, np.inf, np.where(trusted, certificate.value, np.nan))
    return Case(problem, solution.answer, solution.dual, value[()], _bound(certificate))


def members(batch: Case, places: ArrayLike) -> Case:
    """Some members of a batch, as a batch with one axis. A case without batch axes is its own member."""
    return _indexed(batch, tuple(np.transpose(places))) if np.ndim(batch.value) else batch


def behind(batch: Case, chosen: Array) -> Case:
    """The member that each chosen answer is to, as a batch with one axis. The answers may have further leading axes."""
    return members(batch, np.argwhere(chosen)[:, chosen.ndim - np.ndim(batch.value) :])


def member(batch: Case, index: Shape) -> Case:
    """One member of a batch, with its place as its id."""
    one = _indexed(batch, index) if index else batch
    point = one.point if math.isfinite(one.value) else None
    return Case(one.problem, point, one.dual, float(one.value), float(one.bound), label(index))


def _indexed(batch: Case, index: tuple[Any, ...]) -> Case:
    assert isinstance(batch.problem, Solvable)
    assert batch.point is not None
    assert batch.dual is not None
    return Case(batch.problem[index], batch.point[index], batch.dual[index], batch.value[index], batch.bound[index])


def enclosed(case: Case) -> Case:
    """The case with the enclosure of its optimum, unless `prove` does not cover its problem."""
    if not isinstance(case.problem, Problem):
        return case
    try:
        proof = prove(case.problem)
    except InputError:
        return case
    return replace(case, enclosure=(float(proof.lower), float(proof.upper)))


def read_vectors(path: str | os.PathLike[str]) -> list[Case]:
    """The cases of a file, each certified afresh from its inputs. Stored values and statuses are never read."""
    cases = []
    for stored in read_stored(path):
        try:
            case = certified(stored.problem, stored.point, stored.dual)
            if case is None:
                raise InputError(
                    "its stored answer and multipliers certify nothing about its inputs, so the file was edited, "
                    "rounded or damaged; write it again with `cicore vectors`"
                )
        except InputError as error:
            raise InputError(f"{path}: case {stored.id}: {error}") from None
        cases.append(replace(case, id=stored.id, tags=stored.tags, extreme=stored.extreme))
    return cases
