"""A comparison's table as text, Markdown, LaTeX and CSV. In each, a user's names stay text."""

import csv
import dataclasses
import io
import math
import re
import textwrap
from collections.abc import Callable, Sequence

from cicore.conformance.comparison.rows import ComparisonRow, Conditions

CSV_VERSION = 1
SEVERAL_CORES = 1.3
"""A method that kept more cores than this busy had an advantage, which the table states."""

Rows = Sequence[ComparisonRow]


@dataclasses.dataclass(frozen=True)
class PrintedColumn:
    """Its heading has two lines."""

    quantity: str
    detail: str
    cells: list[str]
    numeric: bool = True


def printable(text: object) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def time_unit(rows: Rows) -> tuple[str, float]:
    """The largest unit in which the fastest method takes at least 1, and its length in seconds."""
    fastest = min((row.seconds for row in rows if row.seconds > 0), default=1.0)
    return ("s", 1.0) if fastest >= 1 else ("ms", 1e-3) if fastest >= 1e-3 else ("µs", 1e-6)


def _three_digits(value: float) -> str:
    if not value > 0:
        return "0" if value == 0 else ""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.{max(0, 2 - math.floor(math.log10(rounded)))}f}"


def _share(value: float) -> str:
    """Only all is 100%, and only none is 0%."""
    if math.isnan(value):
        return ""
    return f"{value:.0%}" if value in (0, 1) else f"{min(max(value, 0.001), 0.999):.1%}"


def _fixed(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def _count(row: ComparisonRow) -> str:
    if row.status == "done":
        return f"{row.done:,}"
    return f"{row.done:,} of {row.problems:,}" if row.done else row.status


def _columns(rows: Rows, conditions: Conditions) -> list[PrintedColumn]:
    """All but those that would be empty."""
    unit, length = time_unit(rows)
    gap = "gap in dB" + ", at most" * conditions.relaxed

    def spread(row: ComparisonRow) -> str:
        ends = (_three_digits(seconds / length) for seconds in (row.least_seconds, row.most_seconds))
        return " to ".join(ends) if row.passes > 1 else ""

    cases = [printable(row.case) * (i == 0 or rows[i - 1].case != row.case) for i, row in enumerate(rows)]
    columns = [
        PrintedColumn("", "case", cases, numeric=False),
        PrintedColumn("", "method", [printable(row.method) for row in rows], numeric=False),
        PrintedColumn("", "problems", [_count(row) for row in rows]),
        PrintedColumn("", "feasible", [_share(row.feasible) for row in rows]),
        PrintedColumn("", "accepted", [_share(row.accepted) for row in rows]),
        PrintedColumn(gap, "median", [_fixed(row.median_gap_db, ".3f") for row in rows]),
        PrintedColumn(gap, "90%", [_fixed(row.p90_gap_db, ".3f") for row in rows]),
        PrintedColumn(gap, "worst", [_fixed(row.worst_gap_db, ".3f") for row in rows]),
        PrintedColumn("projection", "median", [_fixed(row.median_distance, ".2%") for row in rows]),
        PrintedColumn("projection", "worst", [_fixed(row.worst_distance, ".2%") for row in rows]),
        PrintedColumn(f"{unit} a problem", "median", [_three_digits(row.seconds / length) for row in rows]),
        PrintedColumn(f"{unit} a problem", "range", [spread(row) for row in rows]),
    ]
    return [column for column in columns if any(column.cells)]


def _spans(columns: list[PrintedColumn]) -> list[tuple[str, range]]:
    """Each quantity, and the columns that it heads."""
    starts = [i for i, column in enumerate(columns) if i == 0 or column.quantity != columns[i - 1].quantity]
    ends = [*starts[1:], len(columns)]
    return [(columns[start].quantity, range(start, end)) for start, end in zip(starts, ends, strict=True)]


def _title(conditions: Conditions) -> str:
    return conditions.problem + f", graded with {conditions.options}" * bool(conditions.options)


def _notes(rows: Rows, conditions: Conditions) -> list[str]:
    """Sentences for under the table. What holds for a method in several cases is said once."""
    cases_of: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        for note in filter(None, [row.note, f"kept {row.cores:.1f} cores busy" * (row.cores > SEVERAL_CORES)]):
            cases_of.setdefault((row.method, note), []).append(str(row.case))
    notes = [f"{method}{_where(cases)}: {note.rstrip('.')}." for (method, note), cases in cases_of.items()]
    infeasible = {row.case: row for row in sorted(rows, key=lambda row: row.infeasible) if row.infeasible}
    for case in filter(infeasible.__contains__, dict.fromkeys(row.case for row in rows)):
        count = f"{infeasible[case].infeasible:,} of {infeasible[case].done:,}"
        notes.append(f"Certified infeasible, and left out of the shares and gaps{_where([str(case)])}: {count}.")
    if any(row.status == "interrupted" for row in rows):
        notes.append("The comparison was interrupted.")
    if any(row.feasible < 1 for row in rows):
        notes.append("A problem without a feasible answer counts as an infinite gap.")
    notes.append(f"cicore {conditions.cicore} on {conditions.machine}. Threads: {conditions.threads}.")
    return [printable(note) for note in notes]


def _where(cases: list[str]) -> str:
    """A lone batch has no label."""
    return f", in case{'s' * (len(cases) > 1)} {', '.join(cases)}" if any(cases) else ""


def _lines(columns: list[PrintedColumn]) -> list[tuple[str, ...]]:
    return list(zip(*(column.cells for column in columns), strict=True))


def as_text(rows: Rows, conditions: Conditions) -> str:
    columns, gutter = _columns(rows, conditions), "  "
    widths = [max(map(len, [column.detail, *column.cells])) for column in columns]
    heads = []
    for quantity, span in _spans(columns):
        quantity = quantity.replace("µ", "u")  # some consoles take only ASCII
        width = sum(widths[i] for i in span) + len(gutter) * (len(span) - 1)
        widths[span[0]] += max(len(quantity) - width, 0)
        heads.append(f" {quantity} ".center(width, "-") if 0 < len(quantity) <= width - 4 else quantity.center(width))

    def line(cells: Sequence[str]) -> str:
        each = zip(cells, widths, columns, strict=True)
        return gutter.join(cell.rjust(width) if column.numeric else cell.ljust(width) for cell, width, column in each)

    table = [gutter.join(heads), line([column.detail for column in columns]), *map(line, _lines(columns))]
    notes = [textwrap.fill(note, 100, subsequent_indent="  ") for note in _notes(rows, conditions)]
    return "\n".join(text.rstrip() for text in [printable(_title(conditions)), "", *table, "", *notes])


def as_markdown(rows: Rows, conditions: Conditions) -> str:
    def plain(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~#!@])", r"\\\1", text)

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(plain, cells))} |"

    columns = _columns(rows, conditions)
    heads = [f"{column.quantity}: {column.detail}".removeprefix(": ") for column in columns]
    rule = line(["--:" if column.numeric else "---" for column in columns])
    table = "\n".join([line(heads), rule, *map(line, _lines(columns))])
    return "\n\n".join([plain(printable(_title(conditions))), table, *map(plain, _notes(rows, conditions))]) + "\n"


_LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {letter: f"{{{letter}}}" for letter in "[]*"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "µ": r"$\mu$"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}


def as_latex(rows: Rows, conditions: Conditions) -> str:
    """A tabular for the package booktabs. The title and the notes are comments, from which to write a caption."""

    def plain(text: str) -> str:
        return text.translate(str.maketrans(_LATEX))

    def line(cells: Sequence[str]) -> str:
        each = zip(cells, columns, strict=True)
        return " & ".join(r"$\infty$" if column.numeric and cell == "inf" else plain(cell) for cell, column in each)

    columns = _columns(rows, conditions)
    spans = _spans(columns)
    lines = [f"% {printable(text)}" for text in (_title(conditions), *_notes(rows, conditions))]
    lines += [rf"\begin{{tabular}}{{{''.join('r' if column.numeric else 'l' for column in columns)}}}", r"\toprule"]
    lines.append(" & ".join(rf"\multicolumn{{{len(span)}}}{{c}}{{{plain(name)}}}" for name, span in spans) + r" \\")
    lines.append("".join(rf"\cmidrule(lr){{{span.start + 1}-{span.stop}}}" for name, span in spans if name))
    lines.append(line([column.detail for column in columns]) + r" \\")
    for i, cells in enumerate(_lines(columns)):
        lines += [r"\midrule"] * (i == 0 or rows[i - 1].case != rows[i].case) + [line(cells) + r" \\"]
    return "\n".join([*filter(None, lines), r"\bottomrule", r"\end{tabular}", ""])


def as_csv(rows: Rows, conditions: Conditions) -> str:
    """Every field in full. The byte-order mark tells a spreadsheet that the file is UTF-8."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            text = printable(value)
            return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text  # or it would be a formula
        return "" if isinstance(value, float) and math.isnan(value) else value

    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow([*(field.name for field in dataclasses.fields(ComparisonRow)), "version"])
    writer.writerows([*map(cell, dataclasses.astuple(row)), CSV_VERSION] for row in rows)
    return "\ufeff" + stream.getvalue()


WRITERS: dict[str, Callable[[Rows, Conditions], str]] = {".csv": as_csv, ".md": as_markdown, ".tex": as_latex}
