"""Answers as CSV or plain text: one row a case, with its id, then a status or its entries or both."""

import csv
import itertools
import os
import re
from collections.abc import Iterator

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.cases import Answer, Case
from cicore.exchange.files import Tree, limits
from cicore.exchange.files.octave import is_octave_text
from cicore.exchange.files.text import decode, encoding_of, number

_SPACED = re.compile(r"\([^()]*\)|\S+(?:\s+[+-]\s+\S+)?")  # MATLAB prints 1 + 2i with spaces
_PARTS = {"re": "re", "real": "re", "im": "im", "imag": "im", "imaginary": "im"}


def table_text(path: str | os.PathLike[str]) -> str | None:
    """The text of a file that is a table. None for any other, whose faults the general reader reports."""
    if not os.path.isfile(path) or os.path.getsize(path) > limits.MAX_TEXT_BYTES:
        return None
    with open(path, "rb") as stream:
        head = stream.read(1024)
        encoding = encoding_of(head)
        if not head or encoding is None or head.startswith((b"MATLAB ", b"\x80", b"\x93NUMPY")):
            return None
        try:
            text = decode(head + stream.read(), encoding)
        except InputError:
            return None
    structured = re.match(r'\s*(\{|\[\s*[\[{"]|<)', text) or os.fspath(path).lower().endswith(".json")
    return None if structured or is_octave_text(text) else text


def read_table(text: str, known: dict[str, Case]) -> Iterator[dict[str, Tree]]:
    text = re.sub("[\u200b\u200e\u200f]", "", text).replace("\xa0", " ").replace("\u202f", " ")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not re.match(r"\s*(#|%|//|```|$)", line)]
    delimiter = _delimiter([line for _, line in lines], known)
    header: list[str] = []
    started = False
    for n, line in lines:
        cells = _cells(line, delimiter)
        start = next((j for j, cell in enumerate(cells) if cell.lower() in known), None)
        if start is not None:
            started = True
            yield {"id": cells[start]} | _row(n, cells, start, header, known[cells[start].lower()])
        elif any(cell.lower() in ("id", "case", "case id", "case_id") for cell in cells):
            header = [cell.lower() for cell in cells]
        elif started and any(cells):
            yield {"id": next(filter(None, cells))}
    if not started:
        example = next(iter(known.values())).id
        raise InputError(f"has no row with a case's id in it; expected rows such as {example},0.5+1i,-2i,...")


def _delimiter(lines: list[str], known: dict[str, Case]) -> str:
    """The separator that sets the most ids apart. " " stands for any run of white space."""
    sample = [line for line in lines[:1000] if any(word.lower() in known for word in re.findall(r"[\w.-]+", line))]

    def ids(delimiter: str) -> int:
        rows = (_cells(line, delimiter) for line in sample[:20])
        return sum(len(cells) > 1 and any(cell.lower() in known for cell in cells) for cells in rows)

    return max(";\t|, ", key=ids)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        rows = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        cells = _SPACED.findall(line) if delimiter == " " else next(rows)
    except csv.Error as error:
        raise InputError(f"is not a table: {error}") from None
    return [cell.strip().removeprefix("=").strip("'\"").strip() for cell in cells]


def _part(name: str) -> str | None:
    return next((_PARTS[word] for word in re.findall("[a-z]+", name) if word in _PARTS), None)


def _row(n: int, cells: list[str], start: int, header: list[str], case: Case) -> dict[str, Tree]:
    """The status and the answer of one row, or its fault."""
    names = header[: len(cells)] + [""] * (len(cells) - len(header))
    status = cells[names.index("status")] if "status" in names else None
    entries = [(names[j], cells[j]) for j in _entry_columns(names, start)]
    if status is not None and number(status) is not None:
        return {"fault": Answer("unreadable", detail=f"line {n}: got the status {status!r}, expected a word")}
    if status is None and entries and (not entries[0][1] or _is_word(entries[0][1])):
        status = entries.pop(0)[1]
    while entries and not entries[-1][1]:
        entries.pop()
    if len(entries) == 1 and re.fullmatch(r"\[[^\[\]]*\]", entries[0][1]):  # a whole array in one cell
        entries = [("", cell.strip(",;")) for cell in _SPACED.findall(entries[0][1][1:-1]) if cell.strip(",;")]
    values = [number(cell.replace(",", ".")) for _, cell in entries]
    if None in values:
        cell = entries[values.index(None)][1]
        if status and "solved" not in status.lower() and all(value is None for value in values):
            return {"status": status}  # a placeholder such as N/A stands where there is no answer
        came = repr(cell[:40]) if cell else "an empty cell"
        return {"fault": Answer("unreadable", detail=f"line {n}: got {came}, expected a number such as 0.5 or 1+2i")}
    return {"status": status, "answer": _arranged(np.array(values), [_part(name) for name, _ in entries], case)}


def _entry_columns(names: list[str], start: int) -> list[int]:
    """The numbered columns, such as x1 or re_2, in their order. Failing those, all from the answer or the id on."""
    found = {j: re.findall(r"[0-9]{1,9}", name) for j, name in enumerate(names) if j != start}
    numbered = {j: int(digits[0]) for j, digits in found.items() if len(digits) == 1 and "unnamed" not in names[j]}
    if numbered:
        beyond = itertools.takewhile(lambda j: j in found and not names[j], range(max(numbered) + 1, len(names)))
        return [*sorted(numbered, key=numbered.__getitem__), *beyond]
    first = next((j for j in found if names[j] in ("answer", "x", "beamformers")), start)
    return [j for j in found if j >= first and names[j] != "status"]


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha() and number(cell) is None


def _arranged(values: Array, parts: list[str | None], case: Case) -> Array:
    """Pair real and imaginary columns if the header names them, and fold beamformers column by column."""
    if parts and None not in parts and parts.count("re") == parts.count("im") and values.dtype.kind == "f":
        real = np.array(parts) == "re"
        values, imaginary = values[real].astype(complex), values[~real]
        values.imag = imaginary
    shape = case.problem.answer_shape
    return values.reshape(shape, order="F") if values.size == np.prod(shape) else values
