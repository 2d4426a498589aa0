"""What the files of vectors and of answers hold: a problem with its reference, and what a solver said to it."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from cicore import problems
from cicore.arrays import Array, Shape
from cicore.certificates.dual import Dual
from cicore.errors import InputError
from cicore.problems import Problem

PRECODERS: dict[str, type[Problem]] = {
    kind.__name__: kind
    for kind in (
        problems.CIPowerMin,
        problems.CIInterferenceMin,
        problems.CIRobustPowerMin,
        problems.SDRPowerMin,
        problems.SDRInterferenceMin,
        problems.SDRRobustPowerMin,
    )
}
FORMULATIONS = (*PRECODERS, "detection_probability", "crb")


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


Question: TypeAlias = Problem | RadarProblem


def formulation(problem: Question) -> str:
    if isinstance(problem, RadarProblem):
        return "crb" if problem.pfa is None else "detection_probability"
    return type(problem).__name__


def chosen(names: str | None) -> tuple[str, ...]:
    """The formulations in a comma-separated list, or all of them for None."""
    if names is None:
        return FORMULATIONS
    known = {name.lower(): name for name in FORMULATIONS}
    given = names.replace(",", " ").split() or [names]
    for name in given:
        if name.lower() not in known:
            raise InputError(f"--problems: got {name!r}, expected some of {', '.join(FORMULATIONS)}")
    return tuple(name for name in FORMULATIONS if name.lower() in map(str.lower, given))


@dataclass(frozen=True, eq=False)
class Case:
    """A problem and its reference. The problem may be a batch, whose axes the other fields then share.

    `cicore.conformance.references` works out `value` and `bound`.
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

    @property
    def infeasible(self) -> Any:
        return isinstance(self.problem, Problem) and self.value == math.inf


@dataclass(frozen=True, eq=False)
class Answer:
    """`kind` is "point", "infeasible", "not-covered", or the fault that `detail` describes."""

    kind: str
    point: Array | None = None
    detail: str = ""


def as_answer(value: Array, problem: Question) -> Answer:
    """Numbers as an answer. Axes of length 1 may be added or dropped, so a row is as good as a column."""
    shape = problem.answer_shape
    if [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
        wanted = ("one number", f"x of shape {shape}", f"beamformers of shape {shape}")[len(shape)]
        hint = ""
        if value.shape == shape[::-1]:
            hint = "; it looks transposed"
        elif value.dtype.kind != "c" and value.size == 2 * math.prod(shape) and shape:
            hint = "; if these are real and imaginary parts, join them into complex numbers"
        return Answer("misshapen", detail=f"got shape {value.shape}, expected {wanted}{hint}")
    if not np.isfinite(value).all():
        return Answer("not-finite", detail=f"the answer holds {'NaN' if np.isnan(value).any() else 'inf'}")
    return Answer("point", value.reshape(shape).astype(complex))
