"""Printing for every subcommand: rich on a terminal if it is installed, and plain text otherwise.

Whatever is printed stays text. Neither rich's markup nor a terminal's escape codes in it are obeyed.
"""

import codecs
import contextlib
import io
import re
import sys
import textwrap
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TextIO

from cicore.exchange.files import Tree, to_json

if TYPE_CHECKING:
    from rich.console import Console

QUIET_SECONDS = 1.0
"""Work that ends sooner than this shows no progress."""
PLAIN_SECONDS = 5.0
"""The time between lines of progress where there is no bar."""

_SIGNS = {"−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "×": "x", "·": "*", "±": "+/-"}
_SIGNS |= {"‖": "||", "√": "sqrt ", "∞": "inf", "→": "->", "Σ": "sum", "°": " deg", "µ": "u", "’": "'", "…": "..."}


def _spelt(character: str) -> str:
    """A character in ASCII: hᵀx reads h^Tx, and ψ reads psi. What has no such spelling becomes an escape."""
    if character in _SIGNS:
        return _SIGNS[character]
    name, form = unicodedata.name(character, ""), unicodedata.decomposition(character)
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        letter = greek[2].lower().replace("lamda", "lambda")
        return letter if greek[1] == "SMALL" else letter.title()
    base = "".join(part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part))
    base = _SIGNS.get(base, base)
    if base.isascii():
        return ("^" if form.startswith("<super>") else "_" if form.startswith("<sub>") else "") + base
    return character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


def prepare_streams() -> None:
    """Let printing succeed, and stay legible, where a stream is closed or lacks a character."""
    codecs.register_error("cicore.spell-out", _spell_out)
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cicore.spell-out")


def _printable(text: object) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], str(text))


def _rich(stream: TextIO) -> "Console | None":
    if not stream.isatty():
        return None
    try:
        from rich.console import Console
    except ImportError:
        return None
    return Console(file=stream, markup=False, emoji=False, highlight=False)


def say(text: str = "", style: str | None = None) -> None:
    """A result, on stdout. `style` is one of rich's, such as "bold" or "red"."""
    if style and (console := _rich(sys.stdout)):
        console.print(_printable(text), style=style, soft_wrap=True)
    else:
        print(_printable(text))


def paragraph(text: str) -> None:
    """Prose on stdout, wrapped."""
    say(textwrap.fill(text, 80, break_long_words=False, break_on_hyphens=False))


def note(text: str) -> None:
    """Anything that is not a result, on stderr."""
    print(_printable(text), file=sys.stderr, flush=True)


def notes(remarks: Iterable[str]) -> None:
    for remark in remarks:
        note(f"cicore: note: {remark}")


def print_json(tree: Tree) -> None:
    print(to_json(tree))


def table(
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str = "",
    align: str = "",
    styles: Mapping[str, str] | None = None,
) -> None:
    """A table on stdout, then a blank line.

    `align` has an "l" or "r" for each column; by default the first is left and the others right.
    `styles` colours the cells that equal its keys, as in {"failed": "red"}.
    """
    cells = [[_printable(cell).replace("\n", " ") for cell in row] for row in (headers, *rows)]
    align = (align or "l").ljust(len(headers), "r")
    if title:
        say(title, "bold")
    if console := _rich(sys.stdout):
        from rich import box
        from rich.table import Table
        from rich.text import Text

        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for header, side in zip(cells[0], align, strict=True):
            grid.add_column(Text(header), justify="left" if side == "l" else "right", overflow="fold")
        for row in cells[1:]:
            grid.add_row(*(Text(cell, (styles or {}).get(cell, "")) for cell in row))
        console.print(grid)
    else:
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        for row in (cells[0], ["-" * width for width in widths], *cells[1:]):
            columns = zip(row, widths, align, strict=True)
            print("  ".join(c.ljust(w) if side == "l" else c.rjust(w) for c, w, side in columns).rstrip())
    print()


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that shows progress on stderr once the work has proved long."""
    console = _rich(sys.stderr)
    due = time.monotonic() + (QUIET_SECONDS if console else PLAIN_SECONDS)
    show: Callable[[int, int], None] | None = None

    def report(done: int, total: int) -> None:
        nonlocal due, show
        if show is not None:
            show(done, total)
        elif done < total and time.monotonic() >= due:
            if console:
                show = stack.enter_context(_bar(console, label))
                show(done, total)
            else:
                note(f"{label}: {done:,} of {total:,}")
                due = time.monotonic() + PLAIN_SECONDS

    with contextlib.ExitStack() as stack:
        yield report


@contextlib.contextmanager
def _bar(console: "Console", label: str) -> Iterator[Callable[[int, int], None]]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    name = TextColumn("{task.description}", markup=False)
    columns = (name, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(_printable(label))
        yield lambda done, total: bar.update(task, completed=done, total=total)
