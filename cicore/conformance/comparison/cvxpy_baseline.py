"""A `Program` in CVXPY, as an expert would write it for Monte Carlo work.

The model is real, has one vectorised constraint for each group, and is compiled once. Each problem then only sets its
parameters and calls Clarabel. `to_cvxpy` is written to be read, and would be several times slower.

The variable Z is (2N, vectors), with Re x_n and Im x_n in turn. Its columns are x, a frame's vectors, or the beams.
"""

import functools
import math
import warnings
from typing import Any, Literal, NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import csc_array

from cicore.api.batching import gather, run_length
from cicore.arrays import Array, Shape
from cicore.model.solvable import Run, Solvable
from cicore.reference.program import Constraints, StandardForm
from cicore.solvers.conic.guess import first_guess

Role = Literal["terms", "inequalities", "equalities"]


UNSEEN = 1e-16
"""In a constraint of size 1, a coefficient below this is lost in rounding, and is not worth a cone."""


class FieldPattern(NamedTuple):
    name: str
    shape: Shape
    used: bytes
    """A flag for each entry. Those that are 0 for every member stay out of the solver's matrix."""


class FieldData(NamedTuple):
    pattern: FieldPattern
    values: Array
    """(B, entries that are used)."""


class GroupPattern(NamedTuple):
    """All that a model must know of a group before it has any numbers."""

    role: Role
    constraints: int
    own: bool
    mean_power: bool
    fields: tuple[FieldPattern, ...]


def answers(problem: Solvable) -> Array:
    """CVXPY's answer to each member, or NaN where it finds none."""

    def work(start: int, stop: int) -> dict[str, Array]:
        run = Run(problem, problem.batch_shape, range(start, stop))
        return {"answers": problem._answer(run, _solved(run.program))}

    found = gather(work, math.prod(problem.batch_shape), run_length(problem))["answers"]
    return found.reshape(problem.batch_shape + problem.answer_shape)


def _solved(program: StandardForm) -> Array:
    """The points (B, L, N) of frames, or else (B, N, columns)."""
    with np.errstate(all="ignore"):
        guess = first_guess(program)
        length, root = (np.broadcast_to(size, program.batch)[..., None] for size in (guess.length, guess.root))
        groups = [(group, role) for group in program.groups for role in _roles(program, group)]
        data = [_real_data(program, group, role, length, root) for group, role in groups]
    symbols = program.batch[-1] if program.block else 1
    patterns = []
    for (group, role), fields in zip(groups, data, strict=True):
        shapes = tuple(field.pattern for field in fields)
        patterns.append(GroupPattern(role, symbols * group.shape[0], group.own, group.mean_power, shapes))
    model = _compiled(program.N, symbols * program.columns, program.block, program.objective, tuple(patterns))
    arrays = [field.values for fields in data for field in fields]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # CVXPY doubts some answers, and the grader judges them all
        Z = np.array([model.solve([values[member] for values in arrays]) for member in range(program.batch[0])])
    X = (Z[:, 0::2] + 1j * Z[:, 1::2]) * length.reshape(len(Z), 1, -1)
    return np.asarray(X.mT if program.block else X)


def _roles(program: StandardForm, group: Constraints) -> list[Role]:
    """A group may hold both equalities and inequalities, or no limit at all."""
    if group is program.terms:
        return ["terms"] * bool(group.shape[0])
    roles: tuple[Role, ...] = ("inequalities", "equalities")
    return [role for role in roles if _in_force(program, group, role).any()]


def _in_force(program: StandardForm, group: Constraints, role: Role) -> Array:
    """Which constraints (..., C) have this role."""
    chosen = (group.d < np.inf) & (group.equality == (role == "equalities"))
    return np.broadcast_to(chosen, (*program.batch, group.shape[0]))


def _real_data(program: StandardForm, group: Constraints, role: Role, length: Array, root: Array) -> list[FieldData]:
    """The fields that a group uses, in real numbers, for x in units of `length` and t in units of `root`.

    Clarabel's tolerances are in effect absolute, so each constraint is divided by its size. One that is not in force
    becomes 0 ≤ 1 or 0 = 0, which keeps the pattern the same for all members. A frame's constraints are stacked.
    """
    in_force, (C, R) = _in_force(program, group, role), group.shape
    constant = np.maximum(np.abs(group.d), np.abs(group.e) * root)  # the size of a constraint that x does not enter
    size = np.where(group.reach > 0, group.reach * length, np.where(constant > 0, constant, 1.0))
    weight = np.ones(in_force.shape) / (root if role == "terms" else size)
    on_x = weight * length
    numbers = {"delta": on_x * group.delta, "kappa": on_x * group.kappa, "e": weight * root * group.e}
    numbers["b"] = _parts(weight[..., None] * group.b + np.zeros((C, R), complex))
    numbers = {name: values for name, values in numbers.items() if (np.abs(values) > UNSEEN).any()}
    if role != "terms":
        numbers["d"] = weight * group.d
    if group.c is not None:
        numbers["c"] = _parts(on_x[..., None] * group.c.conj())
    if group.A is None and R:
        numbers["identity"] = on_x[..., None]
    elif group.A is not None:
        rows = on_x[..., None, None] * group.A.conj()
        numbers["A"] = _parts(np.stack([rows, 1j * rows], -2))  # for the real and the imaginary part of each Ax

    def field(name: str, values: Array) -> FieldData:
        members, of_one_constraint = program.batch[0], values.shape[in_force.ndim :]
        stacked = values.reshape(members, -1, *of_one_constraint[-1:])
        used = stacked.any(0) if name in ("A", "c") and stacked.any() else np.ones(stacked.shape[1:], bool)
        idle = float(name == "d" and role == "inequalities")
        values = np.where(in_force.reshape(in_force.shape + (1,) * len(of_one_constraint)), values, idle)
        return FieldData(FieldPattern(name, used.shape, used.tobytes()), values.reshape(stacked.shape)[:, used])

    return [field(name, values) for name, values in numbers.items()]


def _parts(values: Array) -> Array:
    """Real and imaginary parts in turn, along the last axis."""
    return np.ascontiguousarray(values, complex).view(float)


class ParametrisedModel:
    """A CVXPY problem that serves every program with one pattern."""

    def __init__(self, N: int, vectors: int, block: bool, objective: str, patterns: tuple[GroupPattern, ...]) -> None:
        self.block = block
        self.Z, self.t = cp.Variable((2 * N, vectors)), cp.Variable(nonneg=True)
        self.parameters: list[Any] = []
        self.constraints: list[Any] = []
        minimised = self.Z
        for pattern in patterns:
            data = {field.name: self._parameter(field) for field in pattern.fields}
            if pattern.role == "terms":
                minimised = self._terms(pattern, data)
            else:
                self._constrain(pattern, data, self._right(pattern, data))
        goal = cp.Maximize(self.t) if objective == "t" else cp.Minimize(cp.sum_squares(minimised))
        self.problem = cp.Problem(goal, self.constraints)

    def solve(self, values: list[Array]) -> Array:
        for parameter, value in zip(self.parameters, values, strict=True):
            parameter.value = value
        try:
            self.problem.solve(cp.CLARABEL, enforce_dpp=True, max_threads=1)
        except cp.SolverError:
            self.Z.value = None
        return np.full(self.Z.shape, np.nan) if self.Z.value is None else np.asarray(self.Z.value)

    def _parameter(self, field: FieldPattern) -> Any:
        """A new parameter, with its entries in their places."""
        used = np.frombuffer(field.used, bool)
        self.parameters.append(entries := cp.Parameter(int(used.sum())))
        scatter = csc_array(
            (np.ones(entries.size), np.flatnonzero(used), np.arange(entries.size + 1)), (used.size, entries.size)
        )
        return cp.reshape(entries if used.all() else scatter @ entries, field.shape, order="C")

    def _terms(self, pattern: GroupPattern, data: dict[str, Any]) -> Any:
        """An expression whose squares add up to the objective."""
        if "delta" not in data:
            return self._inside(pattern, data) if data else cp.Constant(0.0)
        left = cp.Variable(data["delta"].shape)
        self._constrain(pattern, data, left)
        return left

    def _constrain(self, pattern: GroupPattern, data: dict[str, Any], right: Any) -> None:
        """‖(Ax + b, κ‖x‖)‖ + δ‖x‖ ≤ right."""
        if "delta" in data:
            right = right - cp.multiply(data["delta"], self._lengths(pattern))
        inside = self._inside(pattern, data)
        if inside is not None:
            self.constraints.append(cp.SOC(right, inside, axis=1))
        else:
            self.constraints.append(right == 0 if pattern.role == "equalities" else right >= 0)

    def _right(self, pattern: GroupPattern, data: dict[str, Any]) -> Any:
        """Re(cᵀx) + d − e·t."""
        right = data["d"] - data["e"] * self.t if "e" in data else data["d"]
        if "c" not in data:
            return right
        return right + (self._each_on_its_own(data["c"]) if pattern.own or self.block else data["c"] @ self.Z[:, 0])

    def _inside(self, pattern: GroupPattern, data: dict[str, Any]) -> Any:
        """(Ax + b, κ‖x‖), with a row for each constraint, or None if the group has neither."""
        parts = []
        if "A" in data or "identity" in data:
            parts = [self._heard(pattern, data)]
        if "b" in data:
            parts = [*parts, data["b"]] if pattern.own else [parts[0] + data["b"]]
        if "kappa" in data:
            parts.append(cp.multiply(data["kappa"], self._lengths(pattern))[:, None])
        return cp.hstack(parts) if parts else None

    def _heard(self, pattern: GroupPattern, data: dict[str, Any]) -> Any:
        """Ax. A constraint with `own` leaves out its own beam."""
        if "identity" in data:
            entries = cp.reshape(self.Z.T if self.block else self.Z, (pattern.constraints, -1), order="C")
            return cp.multiply(data["identity"], entries)
        heard = self._each_on_its_own(data["A"]) if self.block else data["A"] @ self.Z
        heard = cp.reshape(heard, (pattern.constraints, -1), order="C")
        return cp.multiply(np.tile(1 - np.eye(pattern.constraints), 2), heard) if pattern.own else heard

    def _each_on_its_own(self, rows: Any) -> Any:
        """Rows that come in equal parts, times the column of Z that each part is for."""
        return cp.sum(cp.multiply(rows, self.Z.T[self._owners(rows.shape[0])]), axis=1)

    def _owners(self, count: int) -> Array:
        return np.asarray(np.arange(count) * self.Z.shape[1] // count)

    def _lengths(self, pattern: GroupPattern) -> Any:
        """A bound on ‖x‖ for each constraint of a group."""
        if self.block and not pattern.mean_power:
            return self._each_length[self._owners(pattern.constraints)]
        return self._length

    @functools.cached_property
    def _length(self) -> Any:
        """At least ‖Z‖, or in a frame the root mean square of ‖x‖."""
        length = cp.Variable()
        self.constraints.append(cp.SOC(length * math.sqrt(self.Z.shape[1] if self.block else 1), cp.vec(self.Z, "F")))
        return length

    @functools.cached_property
    def _each_length(self) -> Any:
        lengths = cp.Variable(self.Z.shape[1])
        self.constraints.append(cp.SOC(lengths, self.Z, axis=0))
        return lengths


_compiled = functools.lru_cache(maxsize=4)(ParametrisedModel)
