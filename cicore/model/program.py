"""The standard form as users build it, with every argument validated."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Shape, batch_axes, common_batch, flag, integer, pick, positive
from cicore.errors import InputError
from cicore.model import groups
from cicore.model.dual import Layout
from cicore.model.link import MAX_K, MAX_N
from cicore.model.solvable import MAX_BATCH, Rows, Solvable
from cicore.model.structure import Structure
from cicore.reference.beamforming import max_min
from cicore.reference.cap import cap, sigma_of_terms
from cicore.reference.program import Constraints, StandardForm
from cicore.reference.sizes import default_floor, needed_power


def mapped(program: StandardForm, rows: Rows, batch: Shape) -> StandardForm:
    """The program with `rows` applied to each of its arrays."""
    return StandardForm(
        program.N,
        tuple(groups.with_arrays(group, rows) for group in program.constraints),
        program.objective,
        program.terms and groups.with_arrays(program.terms, rows),
        floor=rows(program.floor, 0),
        scale=rows(program.scale, 0),
        columns=program.columns,
        batch=batch,
        block=program.block,
    )


def unbounded(program: StandardForm) -> Array:
    """Where no multipliers could bound the optimum, because nothing limits ‖x‖."""
    if program.objective == "power":
        return np.zeros(program.batch, bool)
    with np.errstate(all="ignore"):
        uncapped = np.isinf(cap(program))
        return np.asarray(uncapped if program.terms is None else uncapped & (sigma_of_terms(program) == 0))


def _completed(stated: StandardForm) -> StandardForm:
    """With the usual sizes that follow from its constraints. A scale below them would lower the ceiling."""
    with np.errstate(all="ignore"):
        form = replace(stated, scale=np.maximum(stated.scale, needed_power(max_min.linearised(stated).constraints)))
        if form.objective != "t":
            return form
        floor = default_floor(max_min.linearised(form, cap(form)))
    return replace(form, floor=np.where(form.floor > 0, form.floor, floor))


class Program(Solvable, StandardForm):
    """A convex problem as plain data. `solve`, `certify` and `to_cvxpy` take one, and `problem.program()` makes one.

    The unknown is a complex vector x, and every constraint is ‖(Ax + b, κ‖x‖)‖ + δ‖x‖ + e·t ≤ Re(cᵀx) + d.

    Args:
        N: the length of x.
        constraints: groups of `Constraints`, each with a name of its own. Leading axes of their arrays are a batch.
            Without a `unit`, a violation is a share of a constraint's constant, or else of its usual size.
        objective: "power" minimises ‖x‖², "squares" minimises the sum of the squared left sides of `terms`, and
            "t" maximises t² over t ≥ 0.
        terms: a group with only A, b and delta.
        floor: a gap is a share of the objective or of this, whichever is more. For "t" there is a default, far
            below what the constraints allow. For "squares", give it if the optimum may be 0.
        scale: a usual ‖x‖², if that is more than any one constraint needs. A program with no cap on ‖x‖ counts as
            infeasible once it needs 1e16 times as much.
        columns, batch, block: as in `cicore.reference.program`.

    Raises:
        InputError: for a bad argument, or if no constraint caps ‖x‖ where the objective needs that.

    >>> import cicore
    >>> beyond = cicore.Constraints("beyond", c=[[3, 4]], d=-10)  # Re(3x₀ + 4x₁) ≥ 10
    >>> print(f"{cicore.solve(cicore.Program(2, [beyond])).value:.3f}")
    4.000
    """

    _stated: StandardForm
    """As it was given, without the sizes that are derived from it."""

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
        if objective == "squares" and terms is None:
            raise InputError('terms: got none, expected a group of Constraints, whose left sides "squares" adds up')
        if objective != "squares" and terms is not None:
            raise InputError(f'terms: got them with the objective "{objective}", expected them only with "squares"')

        N = integer("N", N, 1, MAX_N)
        listed = constraints if isinstance(constraints, Iterable) else [constraints]
        named = {f"constraints[{i}]": group for i, group in enumerate(listed)}
        named |= {} if terms is None else {"terms": terms}
        valid = {name: groups.validated(name, group, N) for name, group in named.items()}
        floor = positive("floor", floor, zero=True)
        scale = positive("scale", scale, zero=True, infinite=True)
        block = flag("block", block)

        batches = {"batch": batch_axes("batch", batch), "floor": floor.shape, "scale": scale.shape}
        for name, group in valid.items():
            batches |= groups.batches_of(name, group)
        batch = common_batch(**batches)
        if math.prod(batch) > MAX_BATCH:
            raise InputError(f"batch axes: got {batch}, expected at most the limit of {MAX_BATCH:,} programs")
        if block and not (batch and batch[-1]):
            raise InputError(f"batch axes: got {batch}, expected a last one, for the frame")

        terms = valid.pop("terms", None)
        columns = integer("columns", columns, 1, MAX_K)
        stated = StandardForm(
            N,
            tuple(valid.values()),
            objective,
            terms,
            floor=floor,
            scale=scale,
            columns=columns,
            batch=batch,
            block=block,
        )
        groups.refuse_uncovered(stated)
        if unbounded(stated).any():
            raise InputError(
                "constraints: got none that caps ‖x‖, expected one such as Constraints(name, delta=1, d=radius)"
            )
        self._keep(stated)

    def _keep(self, stated: StandardForm) -> None:
        form = _completed(stated)
        for field in fields(form):
            object.__setattr__(self, field.name, getattr(form, field.name))
        convex = max_min.users_of(form) is None
        object.__setattr__(self, "structure", Structure(form.objective, "none", convex, frame=form.block, further=True))
        object.__setattr__(self, "batch_shape", form.batch[:-1] if form.block else form.batch)
        object.__setattr__(self, "_frame", form.batch[-1:] if form.block else ())
        object.__setattr__(self, "_stated", stated)

    @property
    def answer_shape(self) -> Shape:
        beams = self.columns > 1 or any(group.own for group in self.constraints)
        return (self.N, self.columns) if beams else (*self._frame, self.N)

    def replace(self, **changes: Any) -> Self:
        """The same program with some arguments changed."""
        return replace(self, **{"floor": self._stated.floor, "scale": self._stated.scale} | changes)

    @classmethod
    def _of(cls, form: StandardForm, layout: Layout | None = None) -> Self:
        """A form as users hold it, with its multipliers in this layout, if one is given."""
        program = cls(
            form.N,
            form.constraints,
            form.objective,
            form.terms,
            floor=form.floor,
            scale=form.scale,
            columns=form.columns,
            batch=form.batch,
            block=form.block,
        )
        if layout is not None:
            object.__setattr__(program, "_layout", layout)
        return program

    @cached_property
    def _layout(self) -> Layout:
        """`eta` holds λ, u and ν for each group in turn."""
        homes = {group.name: {"lam": "eta", "u": "eta", "nu": "eta"} for group in self.groups}
        count = sum(C + C * R * self.columns + C for C, R in (group.shape for group in self.groups))
        empty = (*self._frame, 0)
        return Layout({"lam": (empty, float), "mu": (empty, complex), "eta": ((*self._frame, count), complex)}, homes)

    def _entries(self) -> int:
        rows = sum(C * (R + 1) for C, R in (group.shape for group in self.groups))
        return (self.N + self.columns) * rows * math.prod(self._frame)

    def _program(self, rows: Rows, batch: Shape) -> StandardForm:
        return mapped(self, rows, batch)

    def _select(self, index: Any, batch: Shape) -> Self:
        def rows(value: Any, core: int) -> Array:
            return pick(np.asarray(value), batch, core + len(self._frame), index)

        chosen = np.broadcast_to(0, batch)[index].shape
        return self._of(mapped(self._stated, rows, chosen + self._frame), self._layout)

    def __repr__(self) -> str:
        counts = ", ".join(f"{group.name}: {group.shape[0]}" for group in self.constraints)
        batch = f", batch_shape={self.batch_shape}" if self.batch_shape else ""
        return f"Program(N={self.N}, objective={self.objective!r}, constraints=({counts}){batch})"
