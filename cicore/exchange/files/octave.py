"""Octave's text format, which its plain `save name.mat` writes."""

import math
import re

import numpy as np

from cicore.arrays import Array, Shape
from cicore.exchange.files.damage import isolated
from cicore.exchange.files.limits import Allowance, check_depth
from cicore.exchange.files.sparse import from_triplets
from cicore.exchange.files.tree import Cells, Tree, Unreadable, structs

_KEYWORD = re.compile(rb"\s*[#%] (\w+): ([^\n]*)\n")
_NAME = re.compile(rb"^[#%] name: ([^\n]*)\n[#%] type: (?:global )?([^\n]*)\n", re.MULTILINE)
_NUMBERS = re.compile(rb"(?:[#%] base[^\n]*\n)?([^#%]*)")
_OBJECT = re.compile(rb"(?:[#%] (?!name)[^\n]*\n)*@<anonymous>\n[^\n]*\n|[#%] classname: [^\n]*\n")
_NUMERIC = re.compile(r"(?:(?:float|complex|sparse|diagonal|null|bool|u?int\d+)[ _]?)*(?:matrix|scalar|bool)")


def is_octave_text(text: str) -> bool:
    return _NAME.search(text[:1000].encode("utf-8", "replace")) is not None


def read_octave_text(text: str) -> dict[str, Tree]:
    reader = _OctaveReader(text.encode("utf-8", "replace"))  # the lengths of strings count bytes
    if not text.endswith("\n"):
        raise EOFError("its last line is cut short")
    variables: dict[str, Tree] = {}
    while _NAME.search(reader.data, reader.at):
        name, value = reader.variable(0)
        variables.setdefault(name, value)
    return variables


class _OctaveReader:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0
        self.allowance = Allowance()

    def keyword(self, *names: str) -> int | None:
        """The number on the next line, if that line is "# name: number" for one of these names."""
        match = _KEYWORD.match(self.data, self.at)
        if match is None or match[1].decode() not in names:
            return None
        self.at = match.end()
        return int(match[2])

    def count(self, name: str) -> int:
        value = self.keyword(name)
        if value is None or value < 0:
            raise EOFError(f'a variable lacks its "{name}" line')
        return value

    def shape(self) -> tuple[Shape, bool]:
        """A shape, and whether the entries follow in column-major order."""
        if self.keyword("ndims") is None:
            return (self.count("rows"), self.count("columns")), False
        start, self.at = self.at, self.data.index(b"\n", self.at) + 1
        return tuple(map(int, self.data[start : self.at].split())), True

    def numbers(self) -> Array:
        match = _NUMBERS.match(self.data, self.at)
        assert match is not None  # the pattern admits the empty string
        self.at = match.end()
        return np.array(re.sub(rb"NA\b", b"NaN", match[1]).translate(bytes.maketrans(b"(,)", b"   ")).split(), float)

    def variable(self, depth: int) -> tuple[str, Tree]:
        check_depth(depth)
        self.allowance.members(1)
        match = _NAME.search(self.data, self.at)
        if match is None:
            raise EOFError("a cell or struct ends early")
        self.at = match.end()
        return match[1].decode().strip(), self.value(match[2].decode().strip(), depth)

    def value(self, kind: str, depth: int) -> Tree:
        if kind.endswith("string") and self.data.startswith(b"ndims", self.at + 2):
            self.string(math.prod(self.shape()[0]))
        elif kind.endswith("string"):
            rows = [self.string(self.count("length")) for _ in range(self.count("elements"))]
            return "".join(rows) if len(rows) < 2 else [row.rstrip() for row in rows]
        if kind == "cell":
            shape, _ = self.shape()
            return Cells([self.variable(depth + 1)[1] for _ in range(math.prod(shape))], shape)
        if kind in ("struct", "scalar struct"):
            shape, _ = self.shape()
            fields = dict(self.variable(depth + 1) for _ in range(self.count("length")))
            if kind == "scalar struct":
                return fields
            members = zip(*fields.values(), strict=True)
            return structs([dict(zip(fields, values, strict=True)) for values in members], shape)
        if kind == "lazy_index":  # what `find` returns
            return self.variable(depth + 1)[1]
        if kind in ("range", "double_range"):
            return isolated(self.range)
        if _NUMERIC.fullmatch(kind):
            return isolated(self.numeric, kind)
        if body := _OBJECT.match(self.data, self.at):  # its fields, or what it captured, are no variables of the file
            self.at = body.end()
            for _ in range(self.keyword("length") or 0):
                self.variable(depth + 1)
        return Unreadable(f"an Octave {kind}; save a full numeric array")

    def range(self) -> Array:
        base, limit, step = self.numbers()[:3].tolist()
        length = max(0, math.floor((limit - base) / step * (1 + 1e-15)) + 1) if step else int(limit)
        self.allowance.array((length,), 8)
        return np.asarray(base + step * np.arange(length)[None])

    def string(self, length: int) -> str:
        start, self.at = self.at, self.at + length
        if self.at >= len(self.data):
            raise EOFError("a string ends early")
        return self.data[start : self.at].decode("utf-8", "replace")

    def numeric(self, kind: str) -> Array:
        stored = self.count("nnz") if "sparse" in kind else 0
        shape, by_column = self.shape() if kind.endswith("matrix") else ((1, 1), False)
        dtype = complex if "complex" in kind else float
        self.allowance.array(shape, np.dtype(dtype).itemsize)
        values = self.numbers()
        if "sparse" in kind:
            array = from_triplets(shape, values.reshape(stored, 4 if dtype is complex else 3))
        elif "diagonal" in kind:
            array = np.zeros(shape, dtype)
            array[np.diag_indices(min(shape))] = values.view(dtype).reshape(min(shape))
        else:
            array = values.view(dtype).reshape(shape, order="F" if by_column else "C")
        if "float" in kind:
            return array.astype(np.complex64 if dtype is complex else np.float32)
        return array.astype(bool) if "bool" in kind else array
