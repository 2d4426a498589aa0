"""Cutting CSV or plain text into rows of cells. Channels and answers are both cut here."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from cicore.exchange.files.display import undisplayed
from cicore.exchange.files.text import number

# Full-width characters, spaces that do not break, and marks that take no room.
_PLAIN = {0xFF01 + i: chr(0x21 + i) for i in range(94)} | {0xA0: " ", 0x202F: " ", 0x200B: "", 0x200E: "", 0x200F: ""}
_COMMENT = r"[ \t]*+(?:#(?![A-Z/]{3}[A-Z/0]*[!?]|N/A)|%|//|```)"  # #N/A and #DIV/0! are cells, not comments
_QUOTED = r'(?<![^\s,;|=])"(?:[^"]++|"")*+"(?![^\s,;|])'
_ARRAY = r"\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\]"
_WHOLE = rf"{_QUOTED}|{_ARRAY}|\([^()\n]*+\)"
"""What no separator cuts. Quotes and brackets may also run over several lines."""
_LINE = re.compile(rf'{_COMMENT}(?P<comment>[^\n]*)\n|(?P<line>(?:[^\n"\[]++|{_QUOTED}|{_ARRAY}|[^\n])*+)\n')
_WORD = rf'(?:[^\s"\[(]++|{_WHOLE}|\S)++'
_SPACED = re.compile(rf"{_WORD}(?:\s+[+-]\s+{_WORD})?")  # MATLAB prints 1 + 2i with spaces
_LITERAL = re.compile(rf"\s*+(?:\w+\s*=\s*)?[\w.]*\(?(?P<array>{_ARRAY})(?:,\s*dtype=[\w.]+)?\)?[\s;]*")
_DECIMAL = r"\d++\.\d*+(?:e[+-]\d+)?"
_PRINTED = re.compile(rf"\s*+(-?{_DECIMAL})\s*+([+-]{_DECIMAL}j)\s*+,?")  # NumPy pads 1.5 -2.25j to align the signs
_WIDTH = 75
"""The longest line that NumPy prints."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    apart: bool = False
    """Whether a blank line or a comment stands above it."""


class Table(NamedTuple):
    rows: list[Row]
    comments: list[tuple[int, str]]
    """Each comment's line and text."""
    delimiter: str
    """A space stands for any run of white space."""
    declared: bool = False
    """Whether the file names its separator, in a first line such as sep=;"""
    literal: bool = False
    """Whether the whole text is one array in brackets, which has neither names nor row numbers."""
    factor: float = 1.0
    """What MATLAB's display puts above the entries, as in 1.0e-03 *"""
    blank: tuple[Row, ...] = ()
    """The lines with nothing in them. Those that have separators have that many empty cells, and the others none."""


def read_table(text: str) -> Table:
    text = text.translate(_PLAIN)
    if (array := literal(text)) is not None:
        return Table([Row(n, cells) for n, cells in enumerate(array, 1)], [], " ", literal=True)
    found = list(_lines(text.removesuffix("\n") + "\n"))
    comments = [(n, line.strip()) for n, line, comment in found if comment]
    lines, factor = undisplayed([(n, line) for n, line, comment in found if not comment and line.strip()])
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" "), re.IGNORECASE) if lines else None
    delimiter = declared[1] if declared else _delimiter([line for _, line in lines])
    rows, blank, expected = [], [Row(n, []) for n, line, comment in found if not comment and not line.strip()], 0
    for n, line in lines[bool(declared) :]:
        if any(cells := split(line, delimiter)):
            rows.append(Row(n, cells, n != expected))
            expected = n + 1 + line.count("\n")
        else:
            blank.append(Row(n, cells))
    return Table(rows, comments, delimiter, bool(declared), factor=factor, blank=tuple(blank))


def _lines(text: str) -> Iterator[tuple[int, str, bool]]:
    """Each line's number, its text, and whether it is a comment."""
    n = 1
    for match in _LINE.finditer(text):
        yield n, match["comment"] or match["line"] or "", match["line"] is None
        n += match[0].count("\n")


def _delimiter(lines: list[str]) -> str:
    """The separator of the last lines, by those that hold digits if any do."""
    last = [line for line in lines[-50:] if re.search(r"\d", line)] or lines[-50:]
    sample = [re.sub(_WHOLE, "0", line).strip(" \t;,|") for line in last]
    common = [delimiter for delimiter in ";\t|," if 2 * sum(delimiter in line for line in sample) > len(sample)]
    # A remark may hold a semicolon in every row, but that sets no number apart.
    useful = [d for d in common if any(value(cell) is not None for line in sample for cell in line.split(d))]
    for delimiter in useful or common:
        padded = delimiter == "\t" and all("\t\t" in line for line in sample)
        spaced = delimiter == "," and all(re.search(r"[\dij] +-?\d+,\d", line) for line in sample)
        return " " if padded or spaced else delimiter
    if not any(re.search(r"\s", line) for line in sample):  # one column, unless the others are empty
        return next((d for d in ";\t," if all(line.endswith(d) for line in lines[-2:])), " ")
    return " "


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without their quotes."""
    if delimiter == " ":
        cells = _SPACED.findall(line.strip(" \t;,"))
    else:
        line, mark = line.rstrip(" ;") if delimiter != ";" else line, re.escape(delimiter)
        cells = re.findall(rf'((?:[^{mark}"\[(]++|{_WHOLE}|[^{mark}])*+){mark}', line + delimiter)
    return [cell.strip().removeprefix("=").strip("'\"").strip() for cell in cells]


def literal(text: str) -> list[list[str]] | None:
    """The rows of an array as MATLAB, Julia, Python or NumPy prints it. None if `text` is anything else."""
    if (match := _LITERAL.fullmatch(text)) is None:
        return None
    body = match["array"][1:-1]
    if "[" in body:
        if re.sub(r"\[[^\]]*\]|[\s,;]", "", body):
            return None
        rows = re.findall(r"\[([^\]]*)\]", body)
    else:
        rows = [body] if _is_wrapped(text.strip(), body) else re.split("[;\n]", body)
    return [cells for row in rows if (cells := _entries(row))]


def _is_wrapped(text: str, body: str) -> bool:
    """Whether the lines within one pair of brackets are a vector that NumPy wrapped, and not MATLAB's rows."""
    if ";" in body or not text.startswith("["):
        return text.startswith(("array", "tensor"))
    lines = [_entries(line) for line in body.split("\n") if line.strip()]
    width = len(text.partition("\n")[0])
    full = "\n " in text and bool(lines) and width <= _WIDTH <= width + width / len(lines[0])  # no room for one more
    return full or len(set(map(len, lines))) > 1


def _entries(row: str) -> list[str]:
    if "j" in row and not _PRINTED.sub("", row).strip():
        return ["".join(parts) for parts in _PRINTED.findall(row)]
    return [cell.strip("'\"") for part in split(row, ",") for cell in _SPACED.findall(part)]


def value(cell: str) -> float | complex | None:
    """A cell's number, with either decimal mark."""
    found = number(cell)
    return number(cell.replace(",", ".")) if found is None and "," in cell else found


def is_word(cell: str) -> bool:
    """A label, as opposed to a number or a damaged or missing one."""
    missing = cell.upper() in ("NA", "N/A", "NULL", "NONE")
    return re.match(r"(\d+_)?[^\W\d]", cell) is not None and not missing and value(cell) is None
