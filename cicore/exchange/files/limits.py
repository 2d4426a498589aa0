"""How large a file may become in memory. Readers ask before they allocate."""

import math
from collections.abc import Iterable

from cicore.errors import InputError

MAX_BYTES = 2 * 2**30
"""The most that a file, or all of its arrays together, may take."""
MAX_TEXT_BYTES = 128 * 2**20
"""The same for JSON, CSV and Octave's text format, which take many times their size to parse."""
MAX_MEMBERS = 10**6
"""The most variables, cells and struct fields in one file."""
MAX_DEPTH = 32
"""The deepest nesting of cells, structs and lists."""
MAX_SPARSE = 2**24
"""The most entries of a sparse matrix, which is filled in."""


class TooLargeError(InputError):
    """Past a limit on size. Where a format lets one variable be skipped, the others can still be used."""


def size_text(size: float) -> str:
    return f"{size / 2**30:.3g} GiB" if size >= 2**30 else f"{size / 2**20:.3g} MiB"


def check_size(size: int, *, text: bool = False) -> None:
    limit = MAX_TEXT_BYTES if text else MAX_BYTES
    if size > limit:
        remedy = "save it as .npz or with MATLAB's -v7" if text else "save a smaller part of it"
        raise TooLargeError(
            f"would take {size_text(min(size, 2**100))} or more, past the limit of {size_text(limit)}"
            f"{' for text' if text else ''}; {remedy}"
        )


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"is nested more deeply than the limit of {MAX_DEPTH} levels")


class Allowance:
    """What one file has claimed so far."""

    def __init__(self) -> None:
        self.bytes = 0
        self.count = 0

    def array(self, shape: Iterable[int], itemsize: int) -> None:
        lengths = [int(n) for n in shape]
        if any(n < 0 for n in lengths):
            raise ValueError(f"an array has the shape {tuple(lengths)}")
        check_size(total := self.bytes + math.prod(lengths) * itemsize)
        self.bytes = total

    def members(self, count: int) -> None:
        if self.count + count > MAX_MEMBERS:
            raise InputError(f"holds more variables, cells and fields than the limit of {MAX_MEMBERS:,}")
        self.count += count
