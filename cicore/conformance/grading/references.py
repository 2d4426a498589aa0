"""A case's reference: the optimum or the infeasibility of its problem, certified from a point and multipliers."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cicore.api import certify, methods, solve_quietly
from cicore.arrays import Array, Real, Shape
from cicore.errors import InputError
from cicore.exchange.cases import Case, Question, RadarProblem, maximised
from cicore.exchange.vectors import read_stored
from cicore.model.dual import Dual
from cicore.model.problems import Problem
from cicore.model.solution import Certificate, Solution
from cicore.proofs import prove
from cicore.solvers import Method

SMALL = 64_000
"""The members of a batch, times the entries of an answer, times the users: 2,000 CI problems with N = 8 and K = 4."""


def radar_value(problem: RadarProblem) -> float:
    from cicore import radar  # its formulas bring SciPy

    J, snr, theta, noise = problem.J, problem.snr, problem.theta, problem.noise
    if problem.pfa is None:
        return float(radar.crb(J, snr=snr, theta=theta, noise=noise))
    return float(radar.detection_probability(J, snr=snr, theta=theta, pfa=problem.pfa, noise=noise))


def _bound(certificate: Certificate) -> Real:
    return certificate.upper_bound if maximised(certificate.problem) else certificate.lower_bound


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
        solution = _quietly(problem, method)
        if solution.infeasible:
            return Case(problem, None, solution.dual, math.inf, math.inf)
        if solution.optimal:
            bound = float(_bound(solution.certificate))
            return Case(problem, solution.answer, solution.dual, float(solution.value), bound)
    return None


def solved_batch(problem: Problem) -> Case:
    """The reference of every member of a batch. Its value is NaN where cicore finds no answer that it trusts.

    A small batch goes to the conic method first, which is done before the compiler would be.
    """
    small = math.prod(problem.batch_shape) * math.prod(problem.answer_shape) * problem.link.K <= SMALL
    for method in ("conic", "auto") if small and "conic" in methods(problem) else ("auto",):
        solution = _quietly(problem, method)
        if np.all(solution.optimal | solution.infeasible):
            break
    value = np.where(solution.infeasible, np.inf, np.where(solution.certificate.note == "", solution.value, np.nan))
    return Case(problem, solution.answer, solution.dual, value[()], _bound(solution.certificate))


def members(batch: Case, places: Sequence[Sequence[int]]) -> Case:
    """Some members of a batch, as a batch with one axis. A case without batch axes is its own member."""
    return _indexed(batch, tuple(np.transpose(places))) if np.ndim(batch.value) else batch


def member(batch: Case, index: Shape) -> Case:
    """One member of a batch, with its place as its id."""
    one = _indexed(batch, index) if index else batch
    point = one.point if math.isfinite(one.value) else None
    return Case(one.problem, point, one.dual, float(one.value), float(one.bound), label(index))


def _indexed(batch: Case, index: tuple[Any, ...]) -> Case:
    assert isinstance(batch.problem, Problem)
    assert batch.point is not None
    assert batch.dual is not None
    return Case(batch.problem[index], batch.point[index], batch.dual[index], batch.value[index], batch.bound[index])


def label(index: Iterable[int]) -> str:
    return ",".join(map(str, index)) or "0"


def enclosed(case: Case) -> Case:
    """The case with the enclosure of its optimum, unless `prove` does not cover its problem."""
    if not isinstance(case.problem, Problem):
        return case
    try:
        proof = prove(case.problem)
    except InputError:
        return case
    return replace(case, enclosure=(float(proof.lower), float(proof.upper)))


def _quietly(problem: Problem, method: Method) -> Solution:
    return solve_quietly(problem, problem.default_tol, method)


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
