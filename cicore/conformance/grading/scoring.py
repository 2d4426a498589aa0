"""Judging one answer to one case. Python functions and answer files are both judged here."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cicore.api import certify
from cicore.api.batching import gather, run_length
from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.cases import Answer, Case, Question, RadarProblem, maximised
from cicore.model.problems import Problem
from cicore.model.solution import Certificate
from cicore.model.solvable import Run
from cicore.reference.point import gap_unit

TOLERANCE = 1e-4
"""Tight enough to see 0.1% too much power. Interior-point solvers usually stay within it."""
SDP_TOLERANCE = 5e-4
"""The same for P11, where beamformers are recovered from a semidefinite program."""


@dataclass(frozen=True)
class Accuracy:
    """What is asked of an answer."""

    tolerance: float | None = None
    """The relative violation allowed, and the relative excess over the optimum."""
    gap_db: float | None = None
    """The excess allowed in dB, if it differs from `tolerance`. With inf, the constraints alone decide."""

    def __post_init__(self) -> None:
        if self.tolerance is not None and not (isinstance(self.tolerance, Real) and 0 < self.tolerance < 1):
            raise InputError(f"--tolerance: got {self.tolerance!r}, expected a number between 0 and 1, such as 1e-4")
        if self.gap_db is not None and not (isinstance(self.gap_db, Real) and self.gap_db > 0):
            raise InputError(f"--gap-db: got {self.gap_db!r}, expected a number of decibels above 0, such as 0.5")

    def tol(self, problem: Question) -> float:
        return self.tolerance or (SDP_TOLERANCE if getattr(problem, "semidefinite", False) else TOLERANCE)

    def strict(self, problem: Question) -> "Accuracy":
        """What the word "optimal" stands for: no gap, and no tolerance that is looser than the default."""
        return Accuracy(min(self.tol(problem), Accuracy().tol(problem)))


@dataclass(frozen=True, eq=False)
class Result:
    case: Case
    answer: Answer
    outcome: str
    """"passed", "not-covered", or how it failed."""
    message: str = ""
    violation: float = math.nan
    gap_db: float = math.nan
    """How far a feasible answer is from the optimum, or a radar's number from the right one."""

    @property
    def parts(self) -> tuple[Any, Array]:
        """The problem and the point, of an answer that has one."""
        assert self.answer.point is not None
        return self.case.problem, self.answer.point

    @property
    def passed(self) -> bool:
        return self.outcome == "passed"

    @property
    def failed(self) -> bool:
        return self.outcome not in ("passed", "not-covered")


def judge(case: Case, answer: Answer, accuracy: Accuracy) -> Result:
    problem = case.problem
    if answer.kind == "infeasible":
        if case.infeasible:
            return Result(case, answer, "passed")
        message = f"called infeasible, but it has an answer of {_quantity(problem)} {case.value:.6g}"
        return Result(case, answer, "false-infeasible", message)
    if answer.point is None:
        return Result(case, answer, answer.kind, answer.detail)
    if isinstance(problem, RadarProblem):
        return _number(case, answer, complex(answer.point), accuracy)
    return _precoder(case, problem, answer, answer.point, accuracy)


def _quantity(problem: Question) -> str:
    return "γ" if maximised(problem) else getattr(problem, "objective", "value").replace("distance", "squared distance")


def _number(case: Case, answer: Answer, got: complex, accuracy: Accuracy) -> Result:
    ratio = got / case.value
    error = math.hypot(ratio.real - 1, ratio.imag)
    gap = abs(10 * math.log10(ratio.real)) if ratio.real > 0 else math.inf
    tol = accuracy.tol(case.problem)
    if error <= tol or (abs(ratio.imag) <= tol and gap <= (accuracy.gap_db or -1)):
        return Result(case, answer, "passed", gap_db=gap)
    message = f"got {got if got.imag else got.real:.6g}, expected {case.value:.6g}"
    return Result(case, answer, "wrong-value", message, gap_db=gap)


class Measures(NamedTuple):
    """What was found of the points given for a case, or for a batch of them."""

    passed: Array
    """Whether the point passes, whatever is claimed for it."""
    feasible: Array
    gap_db: Array
    """How far a feasible point is from the optimum. NaN for any other."""
    miss: Array
    """The least tolerance at which the point passes, or inf."""
    certificate: Certificate


_TINY = np.finfo(float).tiny
_FLOORS: WeakKeyDictionary[Problem, Array] = WeakKeyDictionary()


def _unit(problem: Problem, values: Array) -> Array:
    """What differences from these values of the objective are relative to. It has a floor, since they may be 0."""

    def work(start: int, stop: int) -> dict[str, Array]:
        program = Run(problem, problem.batch_shape, range(start, stop)).program
        least = np.full((stop - start, *[1] * problem.block), _TINY)
        return {"floor": gap_unit(program, least).ravel()}

    if problem not in _FLOORS:
        floors = gather(work, math.prod(problem.batch_shape), run_length(problem))["floor"]
        _FLOORS[problem] = floors.reshape(problem.batch_shape)
    unit = np.maximum(values, _FLOORS[problem])
    return np.where(unit == _TINY, 1.0, unit)


def measure(case: Case, points: Array, accuracy: Accuracy) -> Measures:
    problem = case.problem
    assert isinstance(problem, Problem)
    tol, sense = accuracy.tol(problem), -1 if problem.maximised else 1
    certificate = certify(problem, points, case.dual, tol)
    value, feasible = certificate.value, np.asarray(certificate.feasible)
    with np.errstate(all="ignore"):
        unit = _unit(problem, case.bound)
        short = np.maximum(sense * (value - case.bound), 0.0) / unit
        gap_db = np.abs(10 * np.log1p(np.maximum(sense * short, -1.0)) / math.log(10))
        # The optimum lies between the case's bound and its value, and an answer is not blamed for that width.
        excess = (sense * value - np.fmax(sense * case.value, sense * case.bound)) / unit
    # A tolerance can be so loose that an infeasible problem is feasible within it.
    waived = case.infeasible | (gap_db <= (accuracy.gap_db or -1)) | (accuracy.gap_db == math.inf)
    miss = np.asarray(np.fmin(np.maximum(certificate.violation, np.where(waived, 0.0, excess)), np.inf))
    return Measures(
        np.asarray(feasible & (miss <= tol)), feasible, np.where(feasible, gap_db, np.nan), miss, certificate
    )


def agrees(problem: Problem, claim: Any, value: Any, accuracy: Accuracy) -> Array:
    """Whether a stated value is this one. The tolerance is on amplitudes, so a square is allowed more."""
    if claim is None:
        return np.asarray(True)
    with np.errstate(all="ignore"):
        return np.asarray(np.abs(claim - value) <= 3 * accuracy.tol(problem) * _unit(problem, np.abs(value)))


def _precoder(case: Case, problem: Problem, answer: Answer, point: Array, accuracy: Accuracy) -> Result:
    passed, feasible, gap_db, _, certificate = measure(case, point, accuracy)
    violation, gap, value = float(certificate.violation), float(gap_db), certificate.value
    if passed and not agrees(problem, answer.claim, value, accuracy):
        message = f"x is right, but it reaches γ = {value:.6g}, and the value given is {answer.claim:.6g}"
        return Result(case, answer, "wrong-value", message, violation, gap)
    if passed:
        note = str(certificate.note) if violation <= accuracy.strict(problem).tol(problem) else ""
        return Result(case, answer, "passed", note, violation, gap)
    if feasible:
        best, sign = ("largest", "-") if maximised(problem) else ("least", "+")
        found = f"its {_quantity(problem)} is {value:.6g} and the {best} is {case.value:.6g}"
        return Result(case, answer, "suboptimal", f"feasible, but {found} ({sign}{gap:.3g} dB)", violation, gap)
    if case.infeasible:
        message = f"the problem is certified infeasible, yet a point came back: {_breach(problem, certificate)}"
        return Result(case, answer, "missed-infeasible", message, violation)
    return Result(case, answer, "violated", _breach(problem, certificate), violation)


def _breach(problem: Problem, certificate: Certificate) -> str:
    """The worst violation of one answer, in words and in decibels."""
    worst, share = str(certificate.worst), float(certificate.violation)
    family, _, place = worst.partition(" ")
    percent = f"{100 * share:.3g}%" if share < 1 else f"{100 * share:,.0f}%"
    if not math.isfinite(share):
        return "the answer overflows"
    if family == "user" and maximised(problem) and certificate.value == 0:
        return f"{worst} hears its symbol outside its region at every SINR"
    if family == "user" and "constellation" in problem.arguments:
        size = f"{20 * math.log10(share):.3g} dB"
        return f"{worst} misses its region by {percent} of the distance to a decision boundary ({size})"
    if family == "user" and problem.strict:
        return f"{worst} misses its ray, beyond the threshold, by {percent} of that threshold"
    if family == "user":
        size = f"{-20 * math.log10(1 - share):.3g} dB" if share < 1 else "so it is not served at all"
        return f"{worst} is short of its threshold by {percent} in amplitude ({size})"
    if family == "budget":
        return (
            f"the {'mean ' * problem.block}power is over the budget by {percent} ({10 * math.log10(1 + share):.3g} dB)"
        )
    if family == "peak":
        return f"transmit antenna {place} is over its peak power by {20 * math.log10(1 + share):.3g} dB"
    limits = np.asarray(problem.arguments.get("inr", math.inf)) + np.zeros(problem.link.M)
    if family != "antenna" or np.ptp(limits[..., int(place)]) > 0:  # in a frame, each vector may have its own
        return f"{'radar ' * (family == 'antenna')}{worst} is broken by {percent}"
    # An antenna's violation is its excess amplitude over the larger of its limit and the noise.
    limit = math.sqrt(limits[..., int(place)].max())
    heard = limit + share * max(limit, 1.0)
    if limit == 0:
        return f"radar {worst} should hear nothing, but its INR is {20 * math.log10(heard):.3g} dB"
    return f"radar {worst} is over its limit by {20 * math.log10(heard / limit):.3g} dB"
