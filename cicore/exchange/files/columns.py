"""What the columns of a table are: entries, their parts, or labels of the rows.

A column taken for a user by mistake would still solve and certify, so one that is not understood is refused.
"""

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files import names
from cicore.exchange.files.table import Row, is_word, value
from cicore.exchange.files.text import quoted
from cicore.exchange.files.tree import Labelled


class Label(NamedTuple):
    """A column that holds no entries."""

    name: str
    cells: list[float] | list[str]
    key: bool
    """Whether it says which row is which, as opposed to remarking on them."""


def labels(header: list[str], rows: list[Row]) -> dict[int, Label]:
    """The columns of row numbers, row names and remarks, by position."""
    found: dict[int, Label] = {}
    stems = Counter(map(names.stem, header))
    numeric = {
        names.stem(name) for j, name in enumerate(header) if all(value(row.cells[j]) is not None for row in rows)
    }
    for j in range(len(rows[0].cells)):
        name, cells = header[j] if header else "", [row.cells[j] for row in rows]
        leading, stem = len(found) == j, names.stem(name)
        # pandas names an index anything or nothing, and numbers the other columns.
        corner = (
            leading
            and any(header[j + 1 :])
            and (not name or (is_word(name) and all(map(str.isdigit, header[j + 1 :]))))
        )
        counter = corner or names.is_counter(name) or (name == "i" and "j" in header and "q" not in header)
        if counter and all(_is_whole(value(cell)) for cell in cells):
            found[j] = Label(name, [complex(value(cell) or 0).real for cell in cells], key=True)
        elif names.is_note(name) and (stems[stem] == 1 or any(value(cell) is None for cell in cells)):
            found[j] = Label(name, cells, key=False)
        elif all(is_word(cell) or not cell for cell in cells) and (not stem or stem not in numeric):
            found[j] = Label(name, cells, key=all(cells) and (leading or counter))
    return found


def _is_whole(number: float | complex | None) -> bool:
    return number is not None and not number.imag and number.real >= 0 and number.real.is_integer()


def interpret(matrix: Array, header: list[str], found: list[Label], prose: list[str]) -> Array:
    """The array that a table stands for, given its numbers, their names, its labels, and its titles and comments."""
    _check_row_names(found)
    _check_unnamed(matrix, header)
    header, matrix = names.join_columns(header, matrix)
    if matrix.dtype.kind != "c" and (text := next(filter(names.mentions_parts, prose), None)):
        raise InputError(
            f"says {quoted(text)}, but not which columns are which parts; "
            "put their names on the line above the numbers, as in re1,im1,re2,im2"
        )
    _check_names(header, matrix)
    matrix = matrix[:, _by_number(header)] if header else matrix
    keys = [label for label in found if label.key and len(set(label.cells)) > 1]
    if any(len(set(label.cells)) < len(matrix) for label in keys):
        return _pivot(matrix, [label for label in keys if len(set(label.cells)) < len(matrix)])
    for label in keys:
        if isinstance(label.cells[0], float) and label.cells != sorted(label.cells):
            raise InputError(
                f"numbers its rows out of order, in the column {quoted(label.name)}; sort them, or delete that column"
            )
    if keys and isinstance(keys[0].cells[0], str):
        matrix = matrix[_by_number(list(map(str, keys[0].cells)))]
    rows = " ".join(f"{label.name} {label.cells[0]}" for label in found if label.key)
    return Labelled.of(matrix, names.axis(rows) + names.axis(" ".join(header)))


def _by_number(titles: list[str]) -> list[int]:
    """The order of a numbered family of names, since h2 is the second user wherever it stands."""
    numbers = [[int(digits) for digits in re.findall(r"[0-9]{1,18}", title)] for title in titles]
    numbered = all(len(found) == 1 for found in numbers) and len(set(map(names.stem, titles))) == 1
    return sorted(range(len(titles)), key=numbers.__getitem__ if numbered else None)


def _check_row_names(found: list[Label]) -> None:
    for label in found:
        cells = [cell for cell in label.cells if isinstance(cell, str)] if not names.is_note(label.name) else []
        if cells and all(part for part, _ in names.parts(cells)):
            raise InputError(
                f"has parts of complex numbers in separate rows, such as {quoted(cells[0])}; "
                "write entries such as 1+2i, or put the parts in columns named re1,im1,re2,im2"
            )
        if cells and label.key and re.match(r"(?i)(total|sum|mean|average)s?\b", cells[-1]):
            raise InputError(f"ends with the row {quoted(cells[-1])}, which is no entry of a matrix; delete it")


@np.errstate(all="ignore")
def evenly_spaced(matrix: Array) -> Array:
    """Which columns step through real numbers as an index or a clock does, among others that are complex."""
    if len(matrix) < 4 or not matrix.imag.any():
        return np.zeros(matrix.shape[1], bool)
    steps = np.diff(matrix.real, axis=0)
    return np.asarray(~matrix.imag.any(0) & (abs(steps - steps[0]) < 1e-6 * abs(steps[0])).all(0))


def _check_unnamed(matrix: Array, header: list[str]) -> None:
    """Refuse columns whose values, and not their names, show that they may not be entries."""
    rows, width = matrix.shape
    real, imaginary = matrix[:, ::2], matrix[:, 1::2]
    if width % 2 == 0 and rows > 1 and imaginary.imag.all() and not (real.imag.any() or imaginary.real.any()):
        raise InputError(
            "has real and imaginary columns by turns; write each entry with no gap, as in 1-2i, "
            "or write 0-2i where an entry has no real part"
        )
    # Names that a program made up, such as Var1 or 0, vouch for nothing.
    if width < 2 or any(names.stem(name) not in ("", "var", "v", "column", "col") for name in header):
        return
    whole = (matrix == np.round(matrix.real)).all(0)
    even = evenly_spaced(matrix)
    for j in np.flatnonzero(even | (whole & (matrix.real >= 0).all(0) & np.isfinite(matrix).all(0))):
        column = matrix[:, j].real
        steps = np.diff(column)
        counts = rows > 1 and column[0] <= 1 and (steps == 1).all()
        rises = rows > 2 and (steps > 0).all()
        repeats = rows > 3 and steps.any() and (column.max() > 1 or (steps >= 0).all() or steps.all())
        if (counts and rows > 3) if whole.all() else (counts or rises or repeats or even[j]):
            data = [f"h{i + 1}" for i in range(width)]
            index = [*data[:j], "index", *data[j:-1]]
            kind, start = "whole" if whole[j] else "evenly spaced", ", ".join(f"{n:g}" for n in column[:3])
            raise InputError(
                f"has only {kind} numbers in column {j + 1} ({start}, ...), which may "
                f"number the rows or be data. Delete it, or name the columns on the line above, separated as the "
                f"numbers are: {_listed(index)} if it numbers the rows, or {_listed(data)} if it is data"
            )


def _listed(header: list[str]) -> str:
    return ",".join(header[:8]) + (",..." if len(header) > 8 else "")


def _check_names(header: list[str], matrix: Array) -> None:
    """The columns must be one family, such as u1, u2, u3. Complex ones may also each have a name of their own."""
    if not header:
        return
    stems = [names.stem(name) for name in header]
    usual = Counter(stems).most_common(1)[0][0]
    complex_columns = matrix.imag.any(0)
    own_names = len(set(stems)) == len(stems) and complex_columns.all() and not {"g", "f", "x"} & set(stems)
    odd = [name for name, found in zip(header, stems, strict=True) if found != usual and not own_names]
    if odd and complex_columns.any() and not complex_columns.all():
        odd = [header[int(np.argmin(complex_columns))]]
    if matrix.dtype.kind != "c":
        odd += [name for name in header if names.unit(name) in ("db", "deg", "rad")]
        odd += [name for name, count in Counter(header).items() if count > 1]
    if odd:
        raise InputError(
            f"has the column {quoted(odd[0])}, which is not understood among {_listed(header)}. Delete it if it is no "
            "part of the matrix. Name linear entries alike, as in h1,h2, and their parts re1,im1,re2,im2"
        )
    numbers = [re.findall(r"[0-9]+", name) for name in header]
    if all(len(found) == 1 and len(found[0]) == 2 for found in numbers) and numbers[0][0] in ("00", "11"):
        digits = [list(found[0]) for found in numbers]  # h11, h12, h21, h22
        numbers = (
            digits if math.prod(len(set(place)) for place in zip(*digits, strict=True)) == len(digits) else numbers
        )
    if sum(len(set(place)) > 1 for place in zip(*numbers, strict=False)) > 1:
        raise InputError(
            f"has two indices in the names {_listed(header)}, so each row may be a whole matrix; save a batch as one "
            ".npy or .mat array, or name the columns h1,h2,... if the table is one matrix"
        )


def _pivot(matrix: Array, keys: list[Label]) -> Array:
    """A long table, with one entry a row, as an array with an axis for each column of labels."""
    levels = [sorted(set(key.cells)) if isinstance(key.cells[0], float) else dict.fromkeys(key.cells) for key in keys]
    places = [{cell: i for i, cell in enumerate(level)} for level in levels]
    index = [[place[cell] for cell in key.cells] for key, place in zip(keys, places, strict=True)]
    shape = tuple(map(len, places))
    if matrix.shape[1] > 1 or not len(set(zip(*index, strict=True))) == math.prod(shape) == len(matrix):
        raise InputError(
            f"repeats labels in the column {quoted(keys[0].name or str(keys[0].cells[0]))}; expected one row for each "
            "antenna or user, or else one entry a row under names such as antenna,user,h, with every pair once"
        )
    array = np.empty(shape, matrix.dtype)
    array[tuple(index)] = matrix[:, 0]
    return Labelled.of(array, "".join(names.axis(key.name) for key in keys))
