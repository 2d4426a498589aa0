"""A case's reference: the optimum or the infeasibility of its problem, certified from a point and multipliers."""

import math
import os
import warnings
from dataclasses import replace

from cicore.api import certify, methods, solve
from cicore.arrays import Array
from cicore.certificates.dual import Dual
from cicore.errors import InputError, SolveWarning
from cicore.exchange.cases import Case, Question, RadarProblem
from cicore.exchange.vectors import read_stored
from cicore.solution import Solution


def radar_value(problem: RadarProblem) -> float:
    from cicore import radar  # its formulas bring SciPy

    J, snr, theta, noise = problem.J, problem.snr, problem.theta, problem.noise
    if problem.pfa is None:
        return float(radar.crb(J, snr=snr, theta=theta, noise=noise))
    return float(radar.detection_probability(J, snr=snr, theta=theta, pfa=problem.pfa, noise=noise))


def certified(problem: Question, point: Array | None = None, dual: Dual | None = None) -> Case | None:
    """The case, if the point and multipliers certify its optimum or its infeasibility."""
    if isinstance(problem, RadarProblem):
        value = radar_value(problem)
        return Case(problem, None, None, value, value) if 0 < value < math.inf else None
    certificate = certify(problem, point, dual)
    if certificate.infeasible:
        return Case(problem, None, dual, math.inf, math.inf)
    if certificate.optimal:
        return Case(problem, point, dual, float(certificate.value), float(certificate.lower_bound))
    return None


def solved(problem: Question, *, compiled: bool = False) -> Case | None:
    """The case with cicore's own certificate, or None if it finds none, as when P11's relaxation is not tight.

    The conic method goes first unless `compiled`. It waits for no compiler, and gives the same digits with
    and without Numba.
    """
    if isinstance(problem, RadarProblem):
        return certified(problem)
    for method in ("conic", "auto") if "conic" in methods(problem) and not compiled else ("auto",):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SolveWarning)
            solution: Solution = solve(problem, method)
        if solution.infeasible:
            return Case(problem, None, solution.dual, math.inf, math.inf)
        if solution.optimal:
            bound = float(solution.certificate.lower_bound)
            return Case(problem, solution.answer, solution.dual, float(solution.value), bound)
    return None


def read_vectors(path: str | os.PathLike[str]) -> list[Case]:
    """The cases of a file, each certified afresh from its inputs. Stored values and statuses are never read."""
    cases = []
    for stored in read_stored(path):
        try:
            case = certified(stored.problem, stored.point, stored.dual)
            if case is None:
                raise InputError(
                    "its stored answer and multipliers prove nothing about its inputs, so the file was edited, "
                    "rounded or damaged; write it again with `cicore vectors`"
                )
        except InputError as error:
            raise InputError(f"{path}: case {stored.id}: {error}") from None
        cases.append(replace(case, id=stored.id, tags=stored.tags, extreme=stored.extreme))
    return cases
