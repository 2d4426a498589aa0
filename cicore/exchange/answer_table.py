"""Answers as CSV or plain text: one row a case, with its id, then a status or its entries or both."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.cases import Answer, Case, maximised
from cicore.exchange.files import Tree
from cicore.exchange.files.names import is_note, join_columns, parts
from cicore.exchange.files.table import Table, is_word, literal, split, value
from cicore.exchange.files.text import quoted

_IDS = ("id", "case", "case id", "case_id")
_PLACEHOLDERS = ("", "none", "null", "na", "n/a", "[]")


def table_records(table: Table, known: dict[str, Case]) -> Iterator[dict[str, Tree]]:
    """A record for each row from the first that has a case's id. The header may stand in a comment."""
    header: list[str] = []
    started = False
    commented = [(n, split(text, table.delimiter)) for n, text in table.comments]
    commented = [(n, cells) for n, cells in commented if len(cells) > 1 and cells[0].lower() in _IDS]
    for n, cells in sorted([*commented, *((row.line, row.cells) for row in table.rows)]):
        start = next((j for j, cell in enumerate(cells) if cell.lower() in known), None)
        if start is not None:
            started = True
            try:
                yield {"id": cells[start]} | _row(cells, start, header, known[cells[start].lower()])
            except InputError as error:
                yield {"id": cells[start], "fault": Answer("unreadable", detail=f"line {n}: {error}")}
        elif any(cell.lower() in _IDS for cell in cells):
            header = cells
        elif started:
            yield {"id": next(filter(None, cells))}
    if not started:
        example = next(iter(known.values())).id
        raise InputError(f"has no row with a case's id in it; expected rows such as {example},0.5+1i,-2i,...")


def _row(cells: list[str], start: int, header: list[str], case: Case) -> dict[str, Tree]:
    """The status and the answer of one row."""
    names = header[: len(cells)] + [""] * (len(cells) - len(header))
    lowered = [name.lower() for name in names]
    if maximised(case.problem) and "value" in lowered[start:]:  # γ, which is no entry of x
        at = lowered.index("value", start)
        rest = _row(cells[:at] + cells[at + 1 :], start, names[:at] + names[at + 1 :], case)
        return rest | ({"value": _numbers([cells[at]])} if "answer" in rest and cells[at] else {})
    status = cells[lowered.index("status")] if "status" in lowered else None
    entries = [(names[j], cells[j]) for j in _entry_columns(lowered, start)]
    if status is not None and value(status) is not None:
        raise InputError(f"got the status {quoted(status)}, expected a word")
    if status is None and entries and (not entries[0][1] or is_word(entries[0][1])) and not literal(entries[0][1]):
        status = entries.pop(0)[1]
    if all(cell.lower() in _PLACEHOLDERS for _, cell in entries):
        return {"status": status}
    if status and "solved" not in status.lower() and all(value(c) is None and "[" not in c for _, c in entries):
        return {"status": status}  # some other placeholder stands where there is no answer
    while not entries[-1][1]:
        entries.pop()
    shape, order = case.problem.answer_shape, "C" if getattr(case.problem, "block", False) else "F"
    if arrays := [(name, rows) for name, cell in entries if (rows := literal(cell)) is not None]:
        return {"status": status, "answer": _whole_arrays(arrays, shape, order)}
    return {"status": status, "answer": _folded(_joined(entries), shape, order)}


def _entry_columns(names: list[str], start: int) -> list[int]:
    """The numbered columns, such as x1 or re_2, in their order. Failing those, all from the answer or the id on."""
    found = {j: re.findall(r"[0-9]{1,9}", name) for j, name in enumerate(names) if j != start and not is_note(name)}
    numbered = {j: int(digits[0]) for j, digits in found.items() if len(digits) == 1 and "unnamed" not in names[j]}
    if numbered:
        beyond = itertools.takewhile(lambda j: j in found and not names[j], range(max(numbered) + 1, len(names)))
        return [*sorted(numbered, key=numbered.__getitem__), *beyond]
    first = next((j for j in found if names[j] in ("answer", "x", "beamformers")), start)
    return [j for j in found if j >= first and names[j] != "status"]


def _numbers(cells: list[str]) -> Array:
    values = [value(cell) for cell in cells]
    if None in values:
        cell = cells[values.index(None)]
        raise InputError(f"got {quoted(cell) if cell else 'an empty cell'}, expected a number such as 0.5 or 1+2i")
    return np.array(values)


def _joined(entries: list[tuple[str, str]]) -> Array:
    """A row's numbers, with the columns that the header names as parts paired."""
    names, cells = map(list, zip(*entries, strict=True))
    return np.asarray(join_columns(names, _numbers(cells)[None])[1][0])


def _whole_arrays(arrays: list[tuple[str, list[list[str]]]], shape: tuple[int, ...], order: Any) -> Array:
    """An array that is printed in one cell, or in one for each part."""
    names = [name for name, _ in arrays]
    if len(arrays) > 1 and not all(part for part, _ in parts(names)):
        raise InputError(f"got {len(arrays)} arrays in brackets, expected one, or two under the names re and im")
    found = [[cell for row in rows for cell in row] for _, rows in arrays]
    if len(set(map(len, found))) > 1:
        raise InputError("got real and imaginary parts of different lengths")
    values = join_columns(names, np.stack([_numbers(cells) for cells in found], -1))[1].ravel()
    rows = arrays[0][1]
    if len(shape) == 2 and len(rows) > 1 and len(set(map(len, rows))) == 1 and len(rows[0]) > 1:
        return values.reshape(len(rows), -1)
    return _folded(values, shape, order)


def _folded(values: Array, shape: tuple[int, ...], order: Any) -> Array:
    """In one row, beamformers come one after another, and so do the vectors of a frame."""
    return values.reshape(shape, order=order) if values.size == np.prod(shape) else values
