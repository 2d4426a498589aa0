"""One matrix from a table of text: finding its header and its numbers. `columns` says what they mean."""

import re
from itertools import pairwise

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files import columns, names
from cicore.exchange.files.table import Row, Table, is_word, split, value
from cicore.exchange.files.text import number, quoted
from cicore.exchange.files.tree import is_gap

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def read_matrix(table: Table) -> Array:
    titles, rows = ([], table.rows) if table.literal else _take_titles(table.rows)
    if not rows:
        raise InputError("holds no numbers; expected a matrix with entries such as 0.5, 1+2i or 1+2j")
    above = [text for n, text in table.comments if n < rows[0].line]
    header = _header(titles, rows) or _commented_header(above, rows)
    if not header and not table.literal:
        _check_first_row(rows)
    header, rows = _rectangle(header, rows)
    if table.delimiter == "," and not table.declared and not header:
        _check_lone_comma(rows)
    _check_blocks(rows)
    labels = columns.labels(header, rows)
    data = [j for j in range(len(rows[0].cells)) if j not in labels]
    if not data:
        raise InputError("holds no numbers but those that label its rows; name the columns of entries h1, h2, ...")
    _check_decimal_mark([(row.line, row.cells[j]) for row in rows for j in data], table.delimiter)
    matrix = np.array([[_cell(row, j) for j in data] for row in rows])
    matrix = matrix if table.factor == 1 else table.factor * matrix
    if table.literal:
        return matrix
    prose = [text for _, text in table.comments] + [" ".join(title.cells) for title in titles]
    return columns.interpret(matrix, [header[j] for j in data] if header else [], list(labels.values()), prose)


def read_with_gaps(table: Table) -> list[Array]:
    """The matrices that a table of answers may stand for, in which what is blank is NaN.

    A blank line, or a blank last column, may be a missing answer or only a space, and only the number of problems
    can tell. So the table is read without them, then with the blank lines that have separators, then with all.
    """
    titles, rows = ([], table.rows) if table.literal else _take_titles(table.rows)
    while titles and all(map(is_gap, titles[-1].cells)):
        rows.insert(0, titles.pop())
    blank = [row for row in table.blank if not titles or row.line > titles[-1].line]
    inner = [row for row in blank if rows and rows[0].line < row.line < rows[-1].line]
    choices = [[], *([row for row in some if row.cells] for some in (inner, blank)), inner, blank]
    widths = (max((end(row) for row in rows), default=0) for end in (_end, lambda row: len(row.cells)))
    filled = (_with_nan(sorted(rows + more), width) for width in widths for more in choices)
    tables = [table, *(table._replace(rows=titles + each) for each in filled)]
    found, refusals = [], []
    for at, each in enumerate(tables):
        try:
            found += [] if each in tables[:at] else [read_matrix(each)]
        except InputError as error:
            refusals.append(error)
    if not found:
        raise refusals[0]
    return found


def _end(row: Row) -> int:
    return max((j + 1 for j, cell in enumerate(row.cells) if cell), default=0)


def _with_nan(rows: list[Row], width: int) -> list[Row]:
    """The rows with NaN for each gap in a column that has no words. Only a row with no number may be short."""
    worded = {j for row in rows for j, cell in enumerate(row.cells) if is_word(cell) and not is_gap(cell)}
    filled = []
    for line, cells, _ in rows:
        whole = (cells + [""] * width * all(map(is_gap, cells)))[:width]
        filled.append(Row(line, ["nan" if is_gap(cell) and j not in worded else cell for j, cell in enumerate(whole)]))
    return [row for row in filled if any(row.cells)]


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _take_titles(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Split off titles and column names. A row of numbers with one bad cell is not mistaken for either."""
    most = max((sum(value(cell) is not None for cell in row.cells) for row in rows[-3:]), default=0)
    for start, row in enumerate(rows):
        filled = _filled(row)
        named = any(map(is_word, filled[1:]))  # beside a Q, an I is a name too
        numbers = [cell for cell in filled if value(cell) is not None and not (named and cell in "ijIJ")]
        if numbers:
            # pandas numbers the columns, after the name of its index or an empty cell.
            labelled = is_word(rows[-1].cells[0]) or rows[-1].cells[0].isdigit()
            index = is_word(row.cells[0]) and _counts([below.cells[0] for below in rows[start + 1 :]])
            corner = labelled and (index or not row.cells[0] or names.is_counter(row.cells[0]))
            numbered = corner and _counts(numbers) and len(numbers) >= len(filled) - 2 and start < len(rows) - 1
            short = is_word(filled[0]) and len(numbers) < most and len(filled) < len(_filled(rows[-1]))
            if not (numbered or (short and all(map(str.isdigit, numbers)))):
                return rows[:start], rows[start:]
        elif not any(map(is_word, filled)):
            return rows[:start], rows[start:]
    return rows, []


def _counts(cells: list[str]) -> bool:
    """Whether these are whole numbers that rise."""
    return all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells) and all(int(a) < int(b) for a, b in pairwise(cells))


def _header(titles: list[Row], rows: list[Row]) -> list[str]:
    """The last line above the numbers, unless it is only a title. Names that repeat take the line above too."""
    width = len(_filled(rows[0]))
    if not titles or (len(_filled(titles[-1])) == 1 < width and not names.is_counter(titles[-1].cells[0])):
        return []
    header = titles[-1].cells
    if len(header) == len(rows[0].cells) - 1 and all(header):  # R and pandas print no name above the row names
        first = [row.cells[0] for row in rows]
        header = ["", *header] if _counts(first) or all(map(is_word, first)) else header
    if len(header) != len(rows[0].cells) and not header[-1]:
        header = header[: max(len(rows[0].cells), max(j for j, name in enumerate(header) if name) + 1)]
    if len(header) != len(rows[0].cells) and len(_filled(titles[-1])) != width and not _are_names(header):
        return []
    if len(titles) > 1 and len(set(header)) < len(header) == len(_filled(titles[-2])):
        return [f"{upper} {lower}" for upper, lower in zip(titles[-2].cells, header, strict=False)]
    return header


def _are_names(cells: list[str]) -> bool:
    """Whether these are plainly the names of columns, and not the words of a sentence."""
    return all(
        re.fullmatch(r"[^\W\d][\w()\[\]{}. -]*", cell) and (part or names.is_counter(cell) or re.search(r"\d", cell))
        for cell, (part, _) in zip(cells, names.parts(cells), strict=True)
    )


def _commented_header(comments: list[str], rows: list[Row]) -> list[str]:
    """Column names in a comment, where numpy.savetxt puts them."""
    for comment in reversed(comments):
        for delimiter in ",;\t ":
            cells = split(comment.rpartition(":")[2].strip("#% "), delimiter)
            listed = delimiter != " " and len(cells) > 1 and all(cell.isidentifier() for cell in cells)
            if len(cells) == len(_filled(rows[0])) and (listed or (len(cells) > 1 and _are_names(cells))):
                return cells
    return []


def _check_first_row(rows: list[Row]) -> None:
    """Refuse a first line that may number the columns, or give the matrix's size."""
    cells, rest = _filled(rows[0]), [cell for row in rows[1:] for cell in _filled(row)]
    whole = [cell.lstrip("+-").isdigit() for cell in rest]
    if all(whole) or not all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells):
        return
    first = [int(cell) for cell in cells]
    counted = first in ([*range(len(first))], [*range(1, len(first) + 1)])
    numbered = (counted or (_counts(cells) and not any(whole))) if len(first) > 1 else first == [0] and not any(whole)
    sized = len(first) == 2 and len(rows) - 1 in (first[0], first[0] * first[1]) and len(rows) > 2 and not any(whole)
    if numbered or sized:
        raise InputError(
            f"line {rows[0].line} is {', '.join(cells[:4])}{', ...' if len(cells) > 4 else ''}, which may "
            f"{'number the columns' if numbered else 'give the size'} or be data; "
            f"delete it (pandas: header=False), or write {cells[0]}.0 for {cells[0]} if it is data"
        )


def _rectangle(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Rows of one length, with a name for each column or for none, and no column that is empty throughout."""
    ends = [_end(row) for row in rows]
    width = max(ends)
    for j, name in enumerate(header):
        if name and not names.is_note(name) and not any(row.cells[j : j + 1] not in ([], [""]) for row in rows):
            raise InputError(f"the column {quoted(name)} has no values; fill it or delete it")
    if any(header) and len(header) < min(ends):
        raise InputError(f"names {len(header)} columns, and line {rows[0].line} has {ends[0]}; name each, or none")
    for row, end in zip(rows, ends, strict=True):
        if end != ends[0]:  # only a remark may be left out
            longer = row if end > ends[0] else rows[0]
            extra = range(min(end, ends[0]), max(end, ends[0]))
            if not all(is_word(longer.cells[j]) or names.is_note("".join(header[j : j + 1])) for j in extra):
                raise InputError(
                    f"line {row.line} has {end} entries and line {rows[0].line} has {ends[0]}; "
                    "expected one matrix, with rows of equal length"
                )
    cells = [(row.cells + [""] * width)[:width] for row in rows]
    left = min(next(j for j, cell in enumerate(row) if cell) for row in cells)
    header = (header + [""] * width)[left:width] if any(header) else []
    return header, [row._replace(cells=full[left:]) for row, full in zip(rows, cells, strict=True)]


def _check_lone_comma(rows: list[Row]) -> None:
    whole = all(len(c) == 2 and c[0].lstrip("+-").isdigit() and c[1].isdigit() for _, c, _ in rows)
    if whole and any(len(row.cells[1]) > 1 for row in rows):
        raise InputError(
            f"line {rows[0].line} is {','.join(rows[0].cells)}, which may be one number with a decimal comma or "
            'two numbers; add a first line "sep=;" for one, or "sep=," for two'
        )


def _check_blocks(rows: list[Row]) -> None:
    """Refuse equal blocks of rows, which are several matrices as often as one: two parts, or a batch."""
    starts = [0, *(i for i, row in enumerate(rows) if i and row.apart), len(rows)]
    lengths = {stop - start for start, stop in pairwise(starts)}
    if len(starts) > 2 and len(lengths) == 1 and lengths != {1}:
        raise InputError(
            f"has {len(starts) - 1} blocks of {starts[1]} rows, the second from line {rows[starts[1]].line}. If they "
            "are one matrix, delete the lines between them; if they are several, save them as one .npy or .mat array"
        )


def _check_decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> None:
    commas = [(n, cell) for n, cell in cells if "," in cell and number(cell) is None and re.search(r"\d,\d", cell)]
    if not commas:
        return
    n, cell = commas[0]
    if (point := next((other for _, other in cells if "." in other), None)) is not None:
        also = "" if "." in cell else f", and the file also has {quoted(point)}"
        raise InputError(f"line {n} has {quoted(cell)}{also}; expected one decimal mark and no thousands separators")
    if delimiter != ";" and all(_GROUPED.fullmatch(other) for _, other in commas):
        raise InputError(
            f"line {n} has {quoted(cell)}, whose comma may mark decimals or thousands; "
            "save it with decimal points and no thousands separators"
        )


def _cell(row: Row, column: int) -> float | complex:
    cell = row.cells[column]
    if (found := value(cell)) is None:
        came = quoted(cell) if cell else "an empty cell"
        raise InputError(f"line {row.line}, entry {column + 1}: got {came}, expected a number such as 0.5 or 1+2i")
    return found
