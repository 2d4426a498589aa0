"""What the files of vectors and of answers hold: a problem with its reference, and what a solver said to it."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from cicore.arrays import Array, Shape
from cicore.exchange.files.axes import long
from cicore.model.dual import Dual
from cicore.model.problems import PROBLEMS, Problem
from cicore.model.solvable import Solvable

RADAR_FORMULAS = ("detection_probability", "crb")
FORMULATIONS = (*(name for name, kind in PROBLEMS.items() if "sinr" in kind.fields), *RADAR_FORMULAS)
"""Those that have test vectors. A precoder's are drawn around its users' targets, which `CIMseMin` lacks."""


@dataclass(frozen=True, eq=False)
class RadarProblem:
    """P_D at a known angle, or the CRB if there is no `pfa`, on the half-wavelength line."""

    J: Array
    snr: float
    theta: float
    noise: float
    pfa: float | None = None

    @property
    def answer_shape(self) -> Shape:
        return ()

    def replace(self, **changes: Any) -> "RadarProblem":
        return replace(self, **changes)


Question: TypeAlias = Solvable | RadarProblem


def formulation(problem: Question) -> str:
    if isinstance(problem, RadarProblem):
        return "crb" if problem.pfa is None else "detection_probability"
    return type(problem).__name__


def maximised(problem: Question | type[Problem]) -> bool:
    """Whether the objective is the SINR factor γ. The answer to such a problem may state γ."""
    return not isinstance(problem, RadarProblem) and problem.objective == "sinr"


@dataclass(frozen=True, eq=False)
class Case:
    """A problem and its reference. The problem may be a batch, whose axes the other fields then share.

    `cicore.conformance.grading.references` works out `value` and `bound`.
    """

    problem: Question
    point: Array | None
    """An optimal answer. None for an infeasible problem and for the radar's; in a batch, NaN."""
    dual: Dual | None
    value: Any
    """The objective at `point`, or inf if the problem is infeasible."""
    bound: Any
    """The certified bound: no feasible point has a better objective."""
    id: str = ""
    tags: tuple[str, ...] = ()
    extreme: bool = False
    enclosure: tuple[float, float] | None = None
    """What `cicore.prove` gives, if it was asked. It is written, and never read back."""

    @property
    def infeasible(self) -> Any:
        return isinstance(self.problem, Solvable) and self.value == math.inf


@dataclass(frozen=True, eq=False)
class Answer:
    """`kind` is "point", "infeasible", "not-covered", or the fault that `detail` describes."""

    kind: str
    point: Array | None = None
    detail: str = ""
    claim: Any = None
    """The γ that the point is said to reach, if the problem maximises one and the solver states it."""


def as_answer(value: Array, problem: Question, claim: Array | None = None) -> Answer:
    """Numbers as an answer. Axes of length 1 may be added or dropped, so a row is as good as a column."""
    shape = problem.answer_shape
    if long(value.shape) != long(shape):
        what = "x" if getattr(problem, "symbol_level", False) else "beamformers"
        wanted = f"{what} of shape {shape}" if shape else "one number"
        hint = ""
        if value.shape == shape[::-1]:
            hint = "; it looks transposed"
        elif value.dtype.kind != "c" and value.size == 2 * math.prod(shape) and shape:
            hint = "; if these are real and imaginary parts, join them into complex numbers"
        return Answer("misshapen", detail=f"got shape {value.shape}, expected {wanted}{hint}")
    if not np.isfinite(value).all():
        return Answer("not-finite", detail=f"the answer holds {'NaN' if np.isnan(value).any() else 'inf'}")
    if claim is not None and claim.size != 1:
        return Answer("misshapen", detail=f"got a value of shape {claim.shape}, expected the one number γ")
    if claim is not None and not (np.isfinite(claim) & np.isreal(claim)).all():
        return Answer("not-finite", detail=f"got the value {claim.item()}, expected the real number γ")
    return Answer("point", value.reshape(shape).astype(complex), claim=None if claim is None else claim.real.item())
