"""The tree that every file is read into, and finding things in it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from cicore.arrays import Array, Shape
from cicore.errors import InputError
from cicore.exchange.files.axes import long
from cicore.exchange.files.text import number, quoted

Tree: TypeAlias = Any
"""A dict (struct), list (cell or struct array), numeric array, str, number, None or Unreadable."""

_GAPS = {"", "nan", "none", "null", "na", "n/a", "#n/a", "<na>", "missing", "[]", "infeasible"}


@dataclass(frozen=True)
class Unreadable:
    """Stands for a member that is not data, such as a function handle, so that the rest can be used."""

    what: str
    too_large: bool = False
    damaged: bool = False

    @property
    def spoilt(self) -> bool:
        """Whether it was data, which could not be read."""
        return self.too_large or self.damaged


class Workspace(dict[str, Tree]):
    """The variables of a file from MATLAB or Octave, whose users put a batch's axis last as often as first."""


class Labelled(np.ndarray[Any, Any]):
    """A table's array. `axes` has a letter for each axis that its labels name, as `names.axis` does, or else ?."""

    axes = ""

    @classmethod
    def of(cls, array: Array, axes: str) -> Array:
        labelled = array.view(cls)
        labelled.axes = axes
        return labelled


class Cells(list[Tree]):
    """A cell or struct array: its members in MATLAB's column-major order, and its shape."""

    def __init__(self, members: list[Tree], shape: Shape) -> None:
        super().__init__(members)
        self.shape = shape


def like(old: list[Tree], members: list[Tree]) -> list[Tree]:
    """New members in the shape of an old list."""
    return Cells(members, old.shape) if isinstance(old, Cells) else members


def structs(records: list[dict[str, Tree]], shape: Shape) -> Tree:
    """A 1 × 1 struct is a dict, and any other struct array a list of them."""
    return records[0] if len(records) == 1 else Cells(records, shape)


def characters(codes: Array, encoding: str) -> Tree:
    """A MATLAB char array as a str, or as a list of str without their padding if it has several rows."""
    if codes.size == 0:
        return ""
    unit = {"utf-8": "u1", "utf-16-le": "<u2", "utf-32-le": "<u4"}[encoding]
    rows = [row.astype(unit).tobytes().decode(encoding, "replace") for row in np.atleast_2d(codes)]
    return rows[0] if len(rows) == 1 else [row.rstrip() for row in rows]


def is_empty(value: Tree) -> bool:
    """Whether this is how some format says "nothing": None, null, [], {} or ""."""
    if isinstance(value, np.ndarray):
        return value.size == 0
    return value is None or (isinstance(value, str | list | dict) and not value)


def is_gap(value: Tree) -> bool:
    """Whether this stands where there is no answer: nothing, nothing but NaN, or a word such as "infeasible"."""
    if isinstance(value, str):
        return value.strip().lower() in _GAPS
    if isinstance(value, np.ndarray | float | complex):
        return bool(np.isnan(value).all())
    if isinstance(value, list | dict):
        return all(map(is_gap, value.values() if isinstance(value, dict) else value))
    return value is None


def is_vector(items: Sequence[Tree]) -> bool:
    """Whether a list holds only numbers, and so is written as an array."""
    return bool(items) and all(isinstance(item, int | float | complex | np.number) for item in items)


def describe(value: Tree) -> str:
    if isinstance(value, np.ndarray):
        kind = {"c": "complex", "f": "real", "b": "logical"}.get(value.dtype.kind, "integer")
        return f"{' x '.join(map(str, value.shape))} {kind}" if value.ndim else "a number"
    if isinstance(value, dict):
        return f"a struct with the fields {', '.join(list(value)[:12])}" if value else "an empty struct"
    if isinstance(value, list):
        length = " x ".join(map(str, value.shape)) if isinstance(value, Cells) else len(value)
        return f"a list of {length}" + (f", each {describe(_sample(value))}" if _alike(value) else "")
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if isinstance(value, Unreadable):
        return value.what
    return "nothing" if value is None else "a number"


def _sample(members: list[Tree]) -> Tree:
    return next((value for value in members if not is_empty(value)), None)


def _alike(value: Tree) -> bool:
    """Whether this is a long list whose members, if not empty, are all of one description."""
    return isinstance(value, list) and len(value) > 4 and len({describe(v) for v in value if not is_empty(v)}) == 1


def leaves(tree: Tree, path: str = "", *, brief: bool = False) -> Iterator[tuple[str, Tree]]:
    """Every member that holds no others, with the path that `member` takes for it.

    With `brief`, a long list of like members counts as one, and so does each field of a long struct array.
    """
    if isinstance(tree, dict) and tree:
        for key, value in tree.items():
            yield from leaves(value, f"{path}.{key}" if path else key, brief=brief)
    elif brief and _alike(tree) and all(isinstance(value, dict) and value.keys() == tree[0].keys() for value in tree):
        yield from ((f"{path}.{key}", like(tree, [record[key] for record in tree])) for key in tree[0])
    elif isinstance(tree, list) and not all(isinstance(value, str) for value in tree) and not (brief and _alike(tree)):
        for i, value in enumerate(tree):
            yield from leaves(value, f"{path}{{{i + 1}}}" if isinstance(tree, Cells) else f"{path}[{i}]", brief=brief)
    else:
        yield path, tree


def _promise(leaf: tuple[str, Tree]) -> tuple[int, int]:
    """How likely a member is to be a channel, symbols or an answer, and then its size."""
    path, value = leaf
    sample = _sample(value) if isinstance(value, list) else value
    if not isinstance(sample, np.ndarray) or sample.size < 2:
        return 0, 0
    named = re.search(r"(?i)(^|[._])h|chan|csi|sym|beam|prec|(^|\.)[sxw](_|$)", path) is not None
    return 2 * (sample.dtype.kind == "c") + 2 * named + (sample.size > max(sample.shape)), sample.size


def contents(tree: Tree, most: int = 20) -> str:
    """What a file holds, one indented line a member, for messages. In a long list the likely ones come first."""
    found = list(leaves(tree, brief=True))
    if len(found) > most // 2:
        found.sort(key=_promise, reverse=True)
    lines = [f"  {path[:60] or '(unnamed)'}: {describe(value)}" for path, value in found[:most]]
    return "\n".join(lines + ([f"  and {len(found) - most:,} more"] if len(found) > most else []))


_STEP = re.compile(r"\{([\d,\s]{1,40})\}|\(([\d,\s]{1,40})\)|\[\s*(-?\d{1,18})\s*\]|[./]?([^./{(\[\])}]+)")


def member(tree: Tree, path: str) -> Tree:
    """The member at `path`: `s.H` is a field, `c{2}`, `c{2,1}` and `s(2)` count from 1, and `c[1]` from 0.

    An index into a numeric array takes its first axis. A field of a struct array is the list of its values.
    """
    value, rest = tree, path.strip()
    try:
        while rest:
            if isinstance(value, dict) and rest.removeprefix(".") in value:  # a key may hold any character
                value = value[rest.removeprefix(".")]
                break
            step = _STEP.match(rest)
            if step is None:
                raise LookupError(f"cannot read {rest!r}; write name.field, name{{1}} or name[0]")
            value, rest = _take(value, step), rest[step.end() :]
    except LookupError as error:
        raise InputError(f"{path}: {error.args[0]}. The file holds:\n{contents(tree)}") from None
    if isinstance(value, Unreadable):
        raise InputError(f"{path}: got {value.what}")
    return value


def _take(value: Tree, step: re.Match[str]) -> Tree:
    braces, parentheses, brackets, field = step.groups()
    if field is not None:
        records = value if isinstance(value, list) and value else [value]
        if not all(isinstance(record, dict) and field in record for record in records):
            raise LookupError(f"found no variable or field named {field!r}")
        return like(value, [record[field] for record in records]) if records is value else value[field]
    if isinstance(value, dict):
        value = [value]
    if not (isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim)):
        raise LookupError(f"{step[0]} cannot index {describe(value)}")
    if brackets is not None:
        if not -len(value) <= int(brackets) < len(value):
            raise LookupError(f"{step[0]} is outside {describe(value)}, counting from 0")
        return value[int(brackets)]
    index = [int(i) - 1 for i in (braces or parentheses).replace(",", " ").split()]
    shape = value.shape if isinstance(value, Cells) and len(index) > 1 else (len(value),)
    if len(index) != len(shape) or not all(0 <= i < n for i, n in zip(index, shape, strict=True)):
        raise LookupError(f"{step[0]} is outside {describe(value)}, counting from 1")
    return value[int(np.ravel_multi_index(index, shape, order="F"))]


def numbers(name: str, value: Tree, *, keep_single: bool = False, gaps: bool = False) -> Array:
    """A member as a float64 or complex128 array. A list of equal shapes is stacked along a new first axis.

    A cell array with rows and columns gives an axis for each. With `gaps`, a member that `is_gap` is filled with NaN.
    With `keep_single`, a lower precision stays as it is, so that rounding noise can be told from data.
    """
    if isinstance(value, list) and value:
        parts = [numbers(name, part, keep_single=keep_single, gaps=gaps) for part in value]
        given = [part for part in parts if not (gaps and is_gap(part))] or [max(parts, key=np.size)]
        shapes = list(dict.fromkeys(part.shape for part in given))
        if len(set(map(long, shapes))) > 1:  # a row serves as a column
            came = ", ".join(map(str, shapes[:4]))
            raise InputError(f"{name}: got a list of the unequal shapes {came}, expected one array")
        blank = np.full(shapes[0], np.nan, np.result_type(given[0], np.float16))
        array = np.stack([blank if gaps and is_gap(part) else part.reshape(shapes[0]) for part in parts])
        lengths = long(value.shape) if isinstance(value, Cells) else ()
        return array.reshape((*lengths, *shapes[0]), order="F") if len(lengths) > 1 else array
    if gaps and (is_empty(value) or not isinstance(value, np.ndarray)) and is_gap(value):
        value = np.nan
    if isinstance(value, str) and (parsed := number(value)) is not None:
        value = parsed
    if isinstance(value, np.ndarray | np.generic | int | float | complex | list):
        array = np.asarray(value)
        if keep_single and array.dtype.char in "efF":
            return array.astype(array.dtype.newbyteorder("="), copy=False)
        if array.dtype.kind in "biufc":
            with np.errstate(all="ignore"):
                return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    raise InputError(f"{name}: got {describe(value)}, expected numbers")
