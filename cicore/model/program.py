"""The standard form as users build it: `reference.program.Program`, with every argument validated."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import (
    Array,
    Shape,
    as_array,
    batch_axes,
    common_batch,
    finite_complex,
    finite_real,
    flag,
    integer,
    numeric,
    pick,
    positive,
    refuse,
)
from cicore.errors import InputError
from cicore.model.dual import Layout
from cicore.model.link import MAX_K, MAX_N
from cicore.model.solvable import MAX_BATCH, Rows, Solvable
from cicore.model.structure import Structure
from cicore.reference import program as plain
from cicore.reference.bound import cap, ceiling, least_gain
from cicore.reference.program import Constraints, norm

CORES = {"A": 3, "b": 2, "c": 2, "d": 1, "e": 1, "delta": 1, "kappa": 1, "equality": 1, "unit": 1}
"""How many trailing axes each array of a group has after its batch axes."""


def mapped(program: plain.Program, rows: Rows, batch: Shape) -> plain.Program:
    """The program with `rows` applied to each of its arrays."""

    def group(each: Constraints) -> Constraints:
        given = {name: value for name in CORES if (value := getattr(each, name)) is not None}
        return replace(each, **{name: rows(value, CORES[name]) for name, value in given.items()})  # type: ignore[arg-type]

    return plain.Program(
        program.N,
        tuple(map(group, program.constraints)),
        program.objective,
        program.terms and group(program.terms),
        floor=rows(program.floor, 0),
        scale=rows(program.scale, 0),
        columns=program.columns,
        batch=batch,
        block=program.block,
    )


def unbounded(program: plain.Program) -> Array:
    """Where no multipliers could bound the optimum, because nothing caps ‖x‖."""
    with np.errstate(all="ignore"):
        free = np.isinf(cap(program)) & (program.objective != "power")
        return np.asarray(free & (least_gain(program) == 0) if program.terms and free.any() else free)


class Program(Solvable, plain.Program):
    """A convex problem as plain data. `solve`, `certify` and `to_cvxpy` take one, and `problem.program()` makes one.

    The unknown is a complex vector x, and every constraint is ‖(Ax + b, κ‖x‖)‖ + δ‖x‖ + e·t ≤ Re(cᵀx) + d.

    Args:
        N: the length of x.
        constraints: groups of `Constraints`, each with a name of its own. Leading axes of their arrays are a batch.
            Without a `unit`, a violation is a share of a constraint's constants, or else of its usual size.
        objective: "power" minimises ‖x‖², "squares" minimises the sum of the squared left sides of `terms`, and
            "t" maximises t² over t ≥ 0.
        terms: a group with only A, b and delta.
        floor: a gap is a share of the objective or of this, whichever is more. Give it if the optimum may be 0.
        scale: a usual ‖x‖². A program that needs 1e16 times this, and 1e16 times what any one constraint needs,
            counts as infeasible.
        columns, batch, block: as in `cicore.reference.program`.

    Raises:
        InputError: for a bad argument, or if no constraint caps ‖x‖ where the objective needs that.

    >>> import cicore
    >>> beyond = cicore.Constraints("beyond", c=[[3, 4]], d=-10)  # Re(3x₀ + 4x₁) ≥ 10
    >>> print(f"{cicore.solve(cicore.Program(2, [beyond])).value:.3f}")
    4.000
    """

    def __init__(
        self,
        N: int,
        constraints: Iterable[Constraints],
        objective: Literal["power", "squares", "t"] = "power",
        terms: Constraints | None = None,
        *,
        floor: ArrayLike = 0.0,
        scale: ArrayLike = 0.0,
        columns: int = 1,
        batch: int | Shape = (),
        block: bool = False,
    ) -> None:
        if not isinstance(objective, str) or objective not in ("power", "squares", "t"):
            raise InputError(f'objective: got {objective!r}, expected "power", "squares" or "t"')
        if (terms is None) == (objective == "squares"):
            raise InputError(f'terms: got {"none" if terms is None else "some"}, expected them just for "squares"')
        N, batches = integer("N", N, 1, MAX_N), {"batch": batch_axes("batch", batch)}
        listed = constraints if isinstance(constraints, Iterable) else [constraints]
        groups = tuple(_group(f"constraints[{i}]", group, N, batches) for i, group in enumerate(listed))
        terms = None if terms is None else _group("terms", terms, N, batches)
        terms = terms and replace(terms, unit=np.where(terms.unit > 0, terms.unit, 1.0))
        floor, scale = positive("floor", floor, zero=True), positive("scale", scale, zero=True, infinite=True)
        batch, block = common_batch(**batches, floor=floor.shape, scale=scale.shape), flag("block", block)
        if math.prod(batch) > MAX_BATCH or (block and not (batch and batch[-1])):
            expected = "a last one, for the frame" if block else f"at most the limit of {MAX_BATCH:,} programs"
            raise InputError(f"batch axes: got {batch}, expected {expected}")
        own = vars(self)
        own.update(N=N, constraints=groups, objective=objective, terms=terms, floor=floor, scale=scale, batch=batch)
        own.update(columns=integer("columns", columns, 1, MAX_K), block=block)
        convex = not any(group.stretched for group in groups)
        own.update(structure=Structure(objective, "none", convex, frame=block, further=True))
        own.update(batch_shape=batch[: len(batch) - block], _frame=batch[len(batch) - block :])
        _check_together(self)
        with np.errstate(all="ignore"):  # a scale that is too small would pass a feasible program for infeasible
            own["scale"] = reduce(np.maximum, (group.needs.max(-1, initial=0.0) ** 2 for group in groups), scale)
        own.update(constraints=_with_units(self))

    @property
    def answer_shape(self) -> Shape:
        beams = self.columns > 1 or any(group.own for group in self.constraints)
        return (*self._frame, self.N, self.columns) if beams else (*self._frame, self.N)

    def replace(self, **changes: Any) -> Self:
        """The same program with some arguments changed."""
        return replace(self, **changes)

    @cached_property
    def _layout(self) -> Layout:
        homes = {group.name: dict.fromkeys(("lam", "u", "nu"), "eta") for group in self.groups}
        count = sum(C * (2 + R * self.columns) for C, R in (group.shape for group in self.groups))
        shapes = {"lam": (0, float), "mu": (0, complex), "eta": (count, complex)}
        return Layout({name: ((*self._frame, n), kind) for name, (n, kind) in shapes.items()}, homes)

    def _with_layout(self, layout: Layout) -> Self:
        vars(self)["_layout"] = layout
        return self

    def _entries(self) -> int:
        rows = sum(C * (R + 1) for C, R in (group.shape for group in self.groups))
        return (self.N + self.columns) * rows * math.prod(self._frame)

    def _program(self, rows: Rows, batch: Shape) -> plain.Program:
        return mapped(self, rows, batch)

    def _select(self, index: Any, batch: Shape) -> Self:
        def rows(value: Any, core: int) -> Array:
            return pick(np.asarray(value), batch, core + self.block, index)

        chosen = mapped(self, rows, np.broadcast_to(0, batch)[index].shape + self._frame)
        return type(self)(**vars(chosen))._with_layout(self._layout)

    def __repr__(self) -> str:
        groups = ", ".join(f"{group.name}: {group.shape[0]}" for group in self.constraints)
        batch = f", batch_shape={self.batch_shape}" if self.batch_shape else ""
        return f"Program(N={self.N}, objective={self.objective!r}, constraints=({groups}){batch})"


def _group(name: str, group: object, N: int, batches: dict[str, Shape]) -> Constraints:
    """A group whose arrays are read-only and have all their trailing axes. Its batch axes are added to `batches`."""
    if not isinstance(group, Constraints) or not isinstance(group.name, str):
        raise InputError(f"{name}: got {type(group).__name__}, expected cicore.Constraints with a name")
    given = {key: finite_complex(f"{name}.{key}", v) for key in "Abc" if (v := getattr(group, key)) is not None}
    given |= {key: positive(f"{name}.{key}", getattr(group, key), zero=True) for key in ("delta", "kappa")}
    given |= {"e": finite_real(f"{name}.e", group.e), "equality": as_array(f"{name}.equality", group.equality) != 0}
    given["d"] = d = numeric(f"{name}.d", group.d, float)
    finite_real(f"{name}.d", np.where(d == np.inf, 0.0, d))
    if group.unit is not None:
        given["unit"] = positive(f"{name}.unit", group.unit, infinite=True, decibels=False)
    if "b" not in given or ("A" in given and given["b"].shape == (1, 0)):
        given["b"] = np.zeros((1, int("A" in given)))
    given = {key: np.array(value, ndmin=CORES[key], copy=None) for key, value in given.items()}

    try:
        (C,) = np.broadcast_shapes(*(value.shape[-CORES[key] :][:1] for key, value in given.items()))
        R = given["A"].shape[-2] if "A" in given else given["b"].shape[-1]
        tails = {"A": (C, R, N), "b": (C, R), "c": (C, N)}
        fits = all(given[key].shape[-1] == N for key in "Ac" if key in given) and ("A" in given or R == 0 or C * R == N)
        given = {k: np.broadcast_to(v, v.shape[: -CORES[k]] + tails.get(k, (C,))) for k, v in given.items()}
    except ValueError:
        fits = False
    if not isinstance(group.labels, tuple | list) or (fits and len(group.labels) not in (0, C)):
        raise InputError(f"{name}.labels: got {group.labels!r}, expected a name for each constraint")
    if not fits:
        came = ", ".join(f"{key} {value.shape}" for key, value in given.items() if value.size > 1 or key in "Ac")
        raise InputError(
            f"{name}: got shapes {came}, expected A (..., C, R, N), b (..., C, R), c (..., C, N) and the rest (..., C) "
            f"with N = {N}. Without A, b must have N entries in all"
        )
    batches |= {f"{name}.{key}": value.shape[: -CORES[key]] for key, value in given.items()}
    common_batch(**batches)
    if "unit" not in given:
        unit = np.maximum(np.maximum(np.abs(given["d"]), np.abs(given["e"])), norm(given["b"]))
        unit = np.where((given["d"] > 0) & ("c" not in given), given["d"], unit)
        given["unit"] = np.where(unit > 0, unit, np.abs(given["e"]).max(-1, keepdims=True, initial=0.0))
    if (endless := (given["unit"] == np.inf) & (given["d"] < np.inf)).any():
        raise refuse(f"{name}.unit", np.broadcast_to(given["unit"], endless.shape), endless, "a finite number")
    if (given["equality"] & ((R > 0) | (given["delta"] + given["kappa"] > 0) | (given["d"] == np.inf))).any():
        raise InputError(f"{name}.equality: got one with a norm or an infinite d, expected only c, d and e")
    flags = {key: flag(f"{name}.{key}", getattr(group, key)) for key in ("own", "stretched", "mean_power")}
    return Constraints(group.name, labels=tuple(map(str, group.labels)), **given, **flags)  # type: ignore[arg-type]


def _with_units(program: Program) -> tuple[Constraints, ...]:
    """A constraint with no constant to be measured against takes what an x of the usual size would make of it."""
    with np.errstate(all="ignore"):
        usual = np.sqrt(ceiling(program, 1.0))
        usual = np.where(usual > 0, usual, cap(program))
    usual, groups = np.where((usual > 0) & (usual < np.inf), usual, 1.0)[..., None], []
    for group in program.constraints:
        if not group.unit.all():
            gain = (min(group.shape[1], 1) if group.A is None else norm(group.A, 2)) + group.delta + group.kappa
            unit = np.where(group.unit > 0, group.unit, usual * (gain if group.c is None else gain + norm(group.c)))
            group = replace(group, unit=positive("unit", np.where(unit > 0, unit, 1.0), infinite=True))
        groups.append(group)
    return tuple(groups)


def _uses(group: Constraints) -> set[str]:
    return {key for key in CORES if key != "unit" and np.any(getattr(group, key))} | {
        key for key, used in (("A", group.shape[1]), ("c", group.c is not None)) if used
    }


def _check_together(program: Program) -> None:
    """Refuse each combination for which the checker's inequality would not hold, or would say nothing."""
    groups, maximised = program.constraints, program.objective == "t"
    names = [group.name for group in program.groups]
    stretched = any(group.stretched for group in groups)
    rules = {
        "at least one constraint": sum(group.shape[0] for group in groups) > 0,
        "at most one group with own": sum(group.own for group in groups) <= 1,
        "a different name for each group": len(set(names)) == len(names),
        "terms with only A, b and delta": program.terms is None
        or (_uses(program.terms) <= {"A", "b", "delta"} and not (program.terms.own or program.terms.mean_power)),
        'e only with the objective "t"': (maximised and not stretched) or not any(np.any(g.e) for g in groups),
        "only delta and d in a group with mean_power, the same for a whole frame": all(
            _uses(g) <= {"delta", "d"} and not g.own and not (program.block and _varies(g.d, g.delta))
            for g in groups
            if g.mean_power
        ),
        "one row of A, b and c for each column in a group with own": all(
            g.shape == (program.columns, 1) and g.A is not None and {"c"} <= _uses(g) <= {"A", "b", "c"}
            for g in groups
            if g.own
        ),
        "no b, c or block where x has columns, whose phases are free": not program._beams
        or not (program.block or any(_uses(g) & {"b", "c", "equality"} for g in program.groups if not g.own)),
        'stretched only with own and the objective "t"': all(
            g.own and maximised for g in program.groups if g.stretched
        ),
    }
    if maximised and not stretched:
        limiting = sum(((g.e > 0) & (g.d < np.inf) | g.equality & (g.e != 0)).sum(-1) for g in groups)
        rules["a constraint with e above 0, to limit t"] = bool(program.over_frame(np.sum, limiting).all())
    for expected, holds in rules.items():
        if not holds:
            raise InputError(f"constraints: got the groups {names}, expected {expected}")
    if unbounded(program).any():
        raise InputError(
            "constraints: got none that caps ‖x‖, expected one such as Constraints(name, delta=1, d=radius)"
        )


def _varies(*arrays: Array) -> bool:
    """Whether any of these (..., L, C) changes along the frame."""
    return any(array.ndim > 1 and (array != array[..., :1, :]).any() for array in arrays)
