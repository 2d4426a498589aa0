"""One matrix as CSV or plain text, from MATLAB, NumPy, pandas, a spreadsheet or a keyboard."""

import csv
import re

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files.text import number

Row = tuple[int, list[str]]
"""A line's number in the file, and its cells."""

_WORD = re.compile(r"\([^()]*\)|\S+(?:\s+[+-]\s+\S+)?")  # MATLAB prints 1 + 2i with spaces
# Full-width characters, spaces that do not break, and marks that take no room.
_PLAIN = {0xFF01 + i: chr(0x21 + i) for i in range(94)} | {0xA0: " ", 0x202F: " ", 0x200B: "", 0x200E: "", 0x200F: ""}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def read_matrix(text: str) -> Array:
    lines = _lines(text)
    if not lines:
        raise InputError("holds no numbers")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" "), re.IGNORECASE):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _delimiter([line for _, line in lines])
    rows = [(n, cells) for n, line in lines if any(cells := _split(line, delimiter))]
    header, rows = _take_header(rows)
    if not rows:
        raise InputError("holds no numbers; expected a matrix with entries such as 0.5, 1+2i or 1+2j")
    header, rows = _drop_margins(header, rows)
    _check_shape(rows, guessed_comma=delimiter == "," and not declared and len(header) != 2)
    comma = _has_decimal_comma(rows, delimiter)
    matrix = np.array([[_cell(n, j, cell, comma) for j, cell in enumerate(cells)] for n, cells in rows])
    return _join_parts(header, matrix)


def _lines(text: str) -> list[tuple[int, str]]:
    """The numbered lines that are neither blank nor comments."""
    text = text.translate(_PLAIN)
    literal = re.fullmatch(r"\s*(?:\w+\s*=\s*)?\[[^\[\]]*\][\s;]*", text) is not None  # H = [1 2; 3 4];
    if literal:
        start = text.index("[")
        text = "\n" * text.count("\n", 0, start) + text[start + 1 : text.index("]")]
    lines = []
    for n, line in enumerate(text.split("\n"), 1):
        if not re.match(r"\s*(?:#(?![A-Z/]{3})|%|//|```)", line):  # #N/A and #DIV/0! are cells, not comments
            lines += [(n, part) for part in (line.split(";") if literal else [line]) if part.strip()]
    return lines


def _delimiter(lines: list[str]) -> str:
    """The separator of the lines that hold digits. " " stands for any run of white space."""
    sample = [re.sub(r'"[^"]*"', "0", line).strip(" \t;,|") for line in lines[-50:] if re.search(r"\d", line)]
    for delimiter in ";\t|,":
        if 2 * sum(delimiter in line for line in sample) > len(sample):
            padded = delimiter == "\t" and all(re.search(r"\t\t", line) for line in sample)
            spaced = delimiter == "," and all(re.search(r"[\dij] +-?\d+,\d", line) for line in sample)
            return " " if padded or spaced else delimiter
    if not any(re.search(r"\s", line) for line in sample):  # one column, unless the others are empty
        return next((d for d in ";\t," if all(line.endswith(d) for line in lines[-2:])), " ")
    return " "


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " " and '"' not in line:
        cells = _WORD.findall(line.strip(" \t;,"))
    else:
        line = line.rstrip(" ;") if delimiter != ";" else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().removeprefix("=").strip("'\"") for cell in cells]


def _is_word(cell: str) -> bool:
    """A label, as opposed to a number or a damaged one."""
    return re.match(r"[^\W\d]", cell) is not None and number(cell) is None and cell.upper() not in ("NA", "N/A")


def _take_header(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Split off titles and column names. A row of numbers with one bad cell is not mistaken for either."""
    start = 0
    for _, cells in rows:
        filled = [cell for cell in cells if cell]
        words = sum(map(_is_word, filled))
        if not (_is_word(filled[0]) and (words > 1 or len(filled) == 1 or len(cells) < len(rows[-1][1]))):
            break
        start += 1
    if start < len(rows) - 1:
        n, cells = rows[start]
        counted = [str(i) for i in range(len(cells))]
        if len(cells) > 1 and cells == ["", *counted[:-1]]:  # pandas, with its index
            start += 1
        elif len(cells) > 1 and cells == counted and not all(c.lstrip("-").isdigit() for c in rows[-1][1]):
            raise InputError(
                f"line {n} is {', '.join(cells[:4])}..., which may number the columns or be data; "
                "delete it (pandas: header=False), or write 0.0 for 0 if it is data"
            )
    return rows[start - 1][1] if start else [], rows[start:]


def _drop_margins(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Remove empty columns at either side, and a first column of row names or row numbers."""
    written = len(rows[0][1])
    for _, cells in rows:
        while not cells[-1]:
            cells.pop()
    width = max(len(cells) for _, cells in rows)
    if len(header) > width and all(header[: width + 1]) and len(header) <= written:
        raise InputError(f"the column {header[width]!r} has no values; fill it or delete it")
    left = min(next(j for j, cell in enumerate(cells) if cell) for _, cells in rows)
    first = [cells[left] for _, cells in rows]
    counts = any(first == [str(i + start) for i in range(len(rows))] for start in (0, 1))
    indexed = counts and len(header) > left and (len(rows) > 2 or not header[left])
    if len(rows[0][1]) > left + 1 and (indexed or all(map(_is_word, first))):
        left += 1
    return header[left:], [(n, cells[left:]) for n, cells in rows]


def _check_shape(rows: list[Row], *, guessed_comma: bool) -> None:
    first, width = rows[0][0], len(rows[0][1])
    for n, cells in rows:
        if len(cells) != width:
            raise InputError(
                f"line {n} has {len(cells)} entries and line {first} has {width}; "
                "expected one matrix, with rows of equal length"
            )
    if guessed_comma and width == 2:
        whole = all(cells[0].lstrip("+-").isdigit() and cells[1].isdigit() for _, cells in rows)
        if whole and any(len(cells[1]) > 1 for _, cells in rows):
            raise InputError(
                f"line {first} is {','.join(rows[0][1])}, which may be one number with a decimal comma or "
                'two numbers; add a first line "sep=;" for one, or "sep=," for two'
            )


def _has_decimal_comma(rows: list[Row], delimiter: str) -> bool:
    commas = [(n, cell) for n, cells in rows for cell in cells if "," in cell]
    if not commas:
        return False
    n, cell = commas[0]
    point = next((other for _, cells in rows for other in cells if "." in other), None)
    if point is not None:
        raise InputError(
            f"line {n} has {cell!r}, and the file also has {point!r}; "
            "expected one decimal mark and no thousands separators"
        )
    if delimiter != ";" and all(_GROUPED.fullmatch(other) for _, other in commas):
        raise InputError(
            f"line {n} has {cell!r}, whose comma may mark decimals or thousands; "
            "save it with decimal points and no thousands separators"
        )
    return True


def _cell(line: int, column: int, cell: str, comma: bool) -> float | complex:
    value = number(cell.replace(",", ".") if comma else cell)
    if value is None:
        came = repr(cell[:40]) if cell else "an empty cell"
        raise InputError(f"line {line}, entry {column + 1}: got {came}, expected a number such as 0.5 or 1+2i")
    return value


def _join_parts(header: list[str], matrix: Array) -> Array:
    """Pair columns whose names say that they are real and imaginary parts."""
    real, imaginary = (
        [j for j, name in enumerate(header) if re.search(rf"(?<![a-z])(?:{part})(?![a-z])", name.lower())]
        for part in ("re|real", "im|imag|imaginary")
    )
    if not (real and imaginary):
        return matrix
    if len(real) != len(imaginary) or sorted(real + imaginary) != list(range(matrix.shape[1])):
        raise InputError("names real and imaginary columns that do not pair up; expected one of each an entry")
    return matrix[:, real] + 1j * matrix[:, imaginary]
