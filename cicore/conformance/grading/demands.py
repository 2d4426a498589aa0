"""What a non-convex design asks of x beyond its problem: a modulus, a place in an alphabet, or an exact power.

That is judged on the answer. The optimum is bounded over the convex hull, so the true gap is at most the one reported.
"""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Shape, common_batch, finite_complex, leading_axes, positive
from cicore.conformance.grading.points import answer_axes, in_beams, in_frames, norm
from cicore.conformance.grading.polygon import Polygon, polygon
from cicore.conformance.grading.references import solved_batch
from cicore.conformance.grading.rules import Rules
from cicore.errors import InputError
from cicore.exchange.cases import Case
from cicore.model.constellations import MAX_POINTS
from cicore.model.constraints import Ball, HalfSpace
from cicore.model.problems import Problem
from cicore.model.program import Program
from cicore.model.solvable import Solvable
from cicore.reference.program import Constraints
from cicore.solvers.rows import SPARSE_PAYS


@dataclass(frozen=True, eq=False)
class Demands:
    problem: Solvable
    modulus: Array | None
    alphabet: Array | None
    power: Array | None

    @classmethod
    def checked(cls, problem: Solvable, rules: Rules) -> Self:
        for name in ("modulus", "alphabet"):
            if getattr(rules, name) is not None and in_beams(problem):
                raise InputError(f"{name}: it limits the entries of x, and {type(problem).__name__} has beamformers")
        modulus = None if rules.modulus is None else _modulus(problem, rules.modulus)
        alphabet = None if rules.alphabet is None else _alphabet(rules.alphabet)
        return cls(problem, modulus, alphabet, None if rules.power is None else _power(problem, rules.power))

    def violation(self, points: Array) -> Array:
        """How far each answer is from what is demanded, as a share."""
        return np.asarray(np.maximum(self._entries_off(points).max(answer_axes(self.problem)), self._power_off(points)))

    def breach(self, points: Array, place: Shape) -> str:
        """The worst violation of the answer at this place, in words."""
        off = self._entries_off(points)[place]
        if self.power is not None and self._power_off(points)[place] >= off.max():
            sent = self._power_of(points)
            wanted = np.broadcast_to(self.power, sent.shape)[place]
            return f"the {'mean ' * in_frames(self.problem)}power is {sent[place]:.5g}, where it should be {wanted:.5g}"
        entry = place + np.unravel_index(off.argmax(), off.shape)
        if self.modulus is not None:
            size, wanted = abs(points[entry]), np.broadcast_to(self.modulus, points.shape)[entry]
            if math.isclose(abs(size / wanted - 1), off.max()):
                return f"transmit antenna {entry[-1]} has a modulus of {size:.5g}, where it should be {wanted:.5g}"
        return f"transmit antenna {entry[-1]} sends {points[entry]:.5g}, which is not in the alphabet"

    def reference(self) -> Case:
        """The relaxation gives a bound, and may show infeasibility. Its point is no answer, so the value is unknown."""
        relaxed, found = self._relaxed(), None
        if self.alphabet is not None and self.problem.answer_shape[-1] >= SPARSE_PAYS:
            with contextlib.suppress(InputError):  # too large
                found = solved_batch(relaxed, "conic")  # only this method keeps a polygon's rows sparse
        found = found or solved_batch(relaxed)
        return Case(self.problem, None, None, np.where(found.infeasible, np.inf, np.nan)[()], found.bound)

    def _relaxed(self) -> Solvable:
        """The problem within the hull: a disc for a modulus, a polygon for an alphabet, and a ball for a power."""
        problem, N = self.problem, self.problem.answer_shape[-1]
        radius = self.modulus
        corners = self.alphabet
        if corners is not None and problem.objective == "mse":  # its constraints must admit silence
            corners = np.append(corners, 0.0)
        edges = None if corners is None else polygon(corners, N)
        if self.alphabet is not None and edges is None:
            radius = np.minimum(math.inf if radius is None else radius, np.abs(self.alphabet).max())
        # Limits that a frame shares have an axis for the frame.
        power = self.power[..., None] if self.power is not None and in_frames(problem) else self.power
        if isinstance(problem, Program):
            return _program_within(problem, radius, edges, power)
        assert isinstance(problem, Problem)
        return _problem_within(problem, radius, edges, power)

    def _entries_off(self, points: Array) -> Array:
        """Each entry's distance from what is allowed, over the modulus or over the alphabet's largest."""
        off = np.zeros(points.shape)
        with np.errstate(all="ignore"):
            if self.modulus is not None:
                off = np.abs(np.abs(points) / self.modulus - 1)
            if self.alphabet is not None:
                nearest = np.full(points.shape, np.inf)
                for point in self.alphabet:
                    nearest = np.minimum(nearest, np.abs(points - point))
                off = np.maximum(off, nearest / np.abs(self.alphabet).max())
        return np.asarray(np.fmin(off, np.inf))

    def _power_of(self, points: Array) -> Array:
        vectors = self.problem.answer_shape[0] if in_frames(self.problem) else 1
        with np.errstate(all="ignore"):
            return np.asarray(norm(self.problem, points) ** 2 / vectors)

    def _power_off(self, points: Array) -> Array:
        if self.power is None:
            return np.zeros(())
        return np.asarray(np.fmin(np.abs(self._power_of(points) / self.power - 1), np.inf))


def _modulus(problem: Solvable, given: ArrayLike) -> Array:
    modulus, batch = np.asarray(positive("modulus", given)), problem.batch_shape + problem.answer_shape[:-1]
    if common_batch(problem=batch, modulus=leading_axes("modulus", modulus, "N", problem.answer_shape[-1])) != batch:
        raise InputError(f"modulus: got shape {modulus.shape}, expected no more batch axes than {batch}")
    return modulus


def _alphabet(given: ArrayLike) -> Array:
    alphabet = np.unique(finite_complex("alphabet", given))
    if not 2 <= alphabet.size <= MAX_POINTS:
        raise InputError(f"alphabet: got {alphabet.size:,} distinct points, expected 2 to {MAX_POINTS:,}")
    return alphabet


def _power(problem: Solvable, given: ArrayLike) -> Array:
    power, batch = np.asarray(positive("power", given)), problem.batch_shape
    if common_batch(problem=batch, power=power.shape) != batch:
        raise InputError(f"power: got shape {power.shape}, expected a scalar, or one for each problem of {batch}")
    return power


def _problem_within(problem: Problem, radius: Array | None, edges: Polygon | None, power: Array | None) -> Problem:
    changes: dict[str, Any] = {}
    added: list[Ball | HalfSpace] = [] if edges is None else [edges]
    if radius is not None:
        changes["peak"] = np.minimum(problem.peak, radius**2)
    if power is not None and "budget" in problem.fields:
        changes["budget"] = np.minimum(problem.settings.budget, power)
    elif power is not None and "subject_to" in problem.fields:  # P11 has neither, and is a relaxation as it stands
        added.append(Ball(np.sqrt(power)))
    if added:
        changes["subject_to"] = [*problem.subject_to, *added]
    return problem.replace(**changes)


def _program_within(program: Program, radius: Array | None, edges: Polygon | None, power: Array | None) -> Program:
    added = []
    if radius is not None:
        added.append(Constraints("hull's discs", b=np.zeros((program.N, 1)), d=radius))
    if edges is not None:
        added.append(edges.group("hull's edges"))
    if power is not None:
        added.append(Constraints("hull's ball", delta=1.0, d=np.sqrt(power)[..., None], mean_power=True))
    return program.replace(constraints=(*program.constraints, *added))
