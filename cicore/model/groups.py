"""Validating the groups of constraints that a user puts in a `Program`: each by itself, and then all together."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cicore.arrays import (
    Array,
    Shape,
    as_array,
    common_batch,
    finite_complex,
    finite_real,
    flag,
    numeric,
    positive,
    refuse,
)
from cicore.errors import InputError
from cicore.reference.program import Constraints, StandardForm
from cicore.reference.sizes import default_unit


def arrays_of(group: Constraints) -> Iterator[tuple[str, Any, int]]:
    """The name of each array that a group has, the array, and how many trailing axes follow its batch axes."""
    every = [("A", group.A, 3), ("b", group.b, 2), ("c", group.c, 2), ("d", group.d, 1), ("e", group.e, 1)]
    every += [("delta", group.delta, 1), ("kappa", group.kappa, 1), ("equality", group.equality, 1)]
    every += [("unit", group.unit, 1)]
    return (each for each in every if each[1] is not None)


def with_arrays(group: Constraints, change: Callable[[Any, int], Any]) -> Constraints:
    """The group with `change` applied to each array and the number of its trailing axes."""
    return replace(group, **{name: change(array, core) for name, array, core in arrays_of(group)})


def batches_of(name: str, group: Constraints) -> dict[str, Shape]:
    """The batch axes of each array of a validated group."""
    return {f"{name}.{field}": array.shape[:-core] for field, array, core in arrays_of(group)}


def validated(name: str, group: object, N: int) -> Constraints:
    """A group whose arrays are read-only and have all their trailing axes, and whose units are filled in."""
    if not isinstance(group, Constraints) or not isinstance(group.name, str):
        raise InputError(f"{name}: got {type(group).__name__}, expected cicore.Constraints with a name")
    group = _broadcast(name, _numbers(name, group), N)
    common_batch(**batches_of(name, group))
    if group.unit is None:
        group = replace(group, unit=default_unit(group.b, group.d, group.e))

    C, R = group.shape
    if len(group.labels) not in (0, C):
        raise InputError(f"{name}.labels: got {group.labels!r}, expected a name for each constraint")
    endless = (group.unit == np.inf) & (group.d < np.inf)
    if endless.any():
        raise refuse(f"{name}.unit", np.broadcast_to(group.unit, endless.shape), endless, "a finite number")
    has_norm = (R > 0) | (group.delta + group.kappa > 0)
    if (group.equality & (has_norm | (group.d == np.inf))).any():
        raise InputError(f"{name}.equality: got one with a norm or an infinite d, expected only c, d and e")
    return group


def _numbers(name: str, group: Constraints) -> Constraints:
    """Each argument, checked by itself."""
    A = None if group.A is None else finite_complex(f"{name}.A", group.A)
    b = None if group.b is None else finite_complex(f"{name}.b", group.b)
    if b is None or b.shape == (1, 0):  # it was left out
        b = np.zeros((1, 0 if A is None else 1))
    d = numeric(f"{name}.d", group.d, float)
    finite_real(f"{name}.d", np.where(d == np.inf, 0.0, d))
    unit = group.unit
    if unit is not None:
        unit = positive(f"{name}.unit", unit, zero=True, infinite=True, decibels=False)
    if not isinstance(group.labels, tuple | list):
        raise InputError(f"{name}.labels: got {group.labels!r}, expected a name for each constraint")
    return Constraints(
        group.name,
        A=A,
        b=b,
        c=None if group.c is None else finite_complex(f"{name}.c", group.c),
        d=d,
        e=finite_real(f"{name}.e", group.e),
        delta=positive(f"{name}.delta", group.delta, zero=True),
        kappa=positive(f"{name}.kappa", group.kappa, zero=True),
        equality=as_array(f"{name}.equality", group.equality) != 0,
        unit=unit,
        labels=tuple(map(str, group.labels)),
        own=flag(f"{name}.own", group.own),
        stretched=flag(f"{name}.stretched", group.stretched),
        mean_power=flag(f"{name}.mean_power", group.mean_power),
    )


def _broadcast(name: str, group: Constraints, N: int) -> Constraints:
    """Each array at the full length of its trailing axes."""
    group = with_arrays(group, lambda array, core: np.array(array, ndmin=core, copy=None))
    R = group.b.shape[-1] if group.A is None else group.A.shape[-2]
    counts = {array.shape[-core] for _, array, core in arrays_of(group)} - {1}
    C = min(counts, default=1)

    widths_fit = all(matrix is None or matrix.shape[-1] == N for matrix in (group.A, group.c))
    rows_fit = (R == 0 or C * R == N) if group.A is None else group.b.shape[-1] in (1, R)
    if len(counts) > 1 or not widths_fit or not rows_fit:
        shown = (f"{field} {array.shape}" for field, array, _ in arrays_of(group) if array.size > 1 or field in "Ac")
        raise InputError(
            f"{name}: got shapes {', '.join(shown)}, expected A (..., C, R, N), b (..., C, R), c (..., C, N) and the "
            f"rest (..., C) with N = {N}. Without A, b must have N entries in all"
        )

    def in_full(array: Array, core: int) -> Array:
        return np.broadcast_to(array, (*array.shape[:-core], C, *array.shape[array.ndim - core + 1 :]))

    return with_arrays(replace(group, b=np.broadcast_to(group.b, (*group.b.shape[:-1], R))), in_full)


def refuse_uncovered(program: StandardForm) -> None:
    """Refuse each combination for which the checker's argument would not hold, or would say nothing."""
    for expected, holds in _rules(program):
        if not holds:
            names = [group.name for group in program.groups]
            raise InputError(f"constraints: got the groups {names}, expected {expected}")


def _rules(program: StandardForm) -> Iterator[tuple[str, bool]]:
    groups, terms = program.constraints, program.terms
    yield "at least one constraint", any(group.shape[0] for group in groups)
    yield "a different name for each group", len({group.name for group in program.groups}) == len(program.groups)
    if terms is not None:
        unmarked = not (terms.own or terms.mean_power or terms.stretched)
        yield "terms with only A, b and delta", unmarked and _uses(terms) <= {"A", "b", "delta"}

    for budget in (group for group in groups if group.mean_power):
        shared = not program.block or not (_varies_in_frame(budget.d) or _varies_in_frame(budget.delta))
        plain = _uses(budget) <= {"delta", "d"} and not budget.own
        yield "only delta and d in a group with mean_power, the same for a whole frame", plain and shared

    sinrs = [group for group in groups if group.own]
    yield "at most one group with own", len(sinrs) <= 1
    for users in sinrs:
        fits = users.shape == (program.columns, 1) and users.A is not None and users.c is not None
        yield "one row of A, b and c for each column in a group with own", fits and _uses(users) <= {"A", "b", "c"}
    if sinrs or program.columns > 1:
        turned = any(_uses(group) & {"b", "c", "equality"} for group in program.groups if not group.own)
        yield "no b, c or block where x has columns, whose phases are free", not turned and not program.block

    maximised = program.objective == "t"
    stretched = [group for group in groups if group.stretched]
    yield 'stretched only with own and the objective "t"', all(group.own and maximised for group in stretched)
    if maximised and not stretched:
        limits = sum(_limits_t(group).sum(-1) for group in groups)
        yield "a constraint with e above 0, to limit t", bool(program.over_frame(np.sum, limits).all())
    else:
        yield 'e only with the objective "t"', not any(group.e.any() for group in groups)


def _uses(group: Constraints) -> set[str]:
    """The parts of the constraint that are present."""
    used = {field for field, array, _ in arrays_of(group) if array.any()} - {"unit"}
    return used | ({"A"} if group.shape[1] else set()) | (set() if group.c is None else {"c"})


def _limits_t(group: Constraints) -> Array:
    from_above = (group.e > 0) & (group.d < np.inf)
    return np.asarray(from_above | (group.equality & (group.e != 0)))


def _varies_in_frame(array: Array) -> bool:
    """For (..., L, C)."""
    return array.ndim > 1 and bool((array != array[..., :1, :]).any())
