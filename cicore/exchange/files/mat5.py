"""MAT-files of level 5: MATLAB's and Octave's -v6 and -v7.

SciPy is not used: its reader cannot be given a size limit, and Octave cuts short the accented text it writes.
"""

import math
import struct
import zlib
from typing import IO

import numpy as np

from cicore.arrays import Array, Shape
from cicore.errors import InputError
from cicore.exchange.files.damage import isolated
from cicore.exchange.files.limits import Allowance, check_depth, check_size
from cicore.exchange.files.sparse import filled
from cicore.exchange.files.tree import Cells, Tree, Unreadable, characters, is_vector, structs

HEADER = 128
OBJECT = (
    "a MATLAB object such as a string, table or function handle; write text in single quotes, as in 'solved', "
    "or convert it with char(...), and a table with table2array(...)"
)

_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_STORED |= {_UTF8: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_COMPLEX, _LOGICAL = 0x800, 0x200


def read_mat5(data: bytes) -> dict[str, Tree]:
    order = "<" if data[HEADER - 2 : HEADER] == b"IM" else ">"
    octave, allowance = b"Octave" in data[:HEADER], Allowance()
    file = _MatReader(memoryview(data)[HEADER:], order, octave, allowance)
    found = []
    while file.at < len(file.data):
        allowance.members(1)
        compressed = struct.unpack_from(order + "I", file.data, file.at)[0] == _COMPRESSED
        found.append(file.compressed() if compressed else file.matrix(0))
    return {name: value for name, value in found if name}  # MATLAB keeps its objects' insides under no name


class _MatReader:
    def __init__(self, data: memoryview, order: str, octave: bool, allowance: Allowance) -> None:
        self.data, self.order, self.octave, self.allowance = data, order, octave, allowance
        self.at = self.expanded = 0

    def over(self, data: bytes) -> "_MatReader":
        return _MatReader(memoryview(data), self.order, self.octave, self.allowance)

    def compressed(self) -> tuple[str, Tree]:
        body = self.element()[1]
        start = zlib.decompressobj().decompress(body[:-4][:4096], 256)  # without the sum, which may be wrong
        value = isolated(self.expand, body, 8 + struct.unpack_from(self.order + "II", start)[1])
        if isinstance(value, Unreadable):
            heading = isolated(self.over(start[8:]).heading)
            if isinstance(heading, Unreadable):  # with no name, it may be the one that is wanted
                raise InputError(f"holds {value.what}")
            return heading[-1] or "(unnamed)", value
        return value[0], value[1]

    def expand(self, body: memoryview, size: int) -> tuple[str, Tree]:
        check_size(self.expanded + size)
        self.expanded += size
        stream = zlib.decompressobj()
        data = stream.decompress(body, size + 64)
        if not stream.eof:  # zlib checks the sum only there
            raise EOFError("its compressed data do not end where they should")
        return self.over(data).matrix(0)

    def element(self) -> tuple[int, memoryview]:
        kind, size = struct.unpack_from(self.order + "II", self.data, self.at)
        if kind >> 16:  # up to four bytes share their tag's eight
            kind, size, start = kind & 0xFFFF, min(kind >> 16, 4), self.at + 4
            self.at += 8
        else:
            start = self.at + 8
            self.at = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > len(self.data):
            raise EOFError("a variable ends early")
        return kind, self.data[start : start + size]

    def values(self) -> Array:
        kind, body = self.element()
        return np.frombuffer(body, self.order + _STORED[kind])

    def heading(self) -> tuple[int, Shape, str]:
        """A variable's flags, shape and name."""
        flags = int(self.values()[0])
        shape = () if flags & 0xFF == _OPAQUE else tuple(self.values().tolist())
        return flags, shape, self.values().tobytes().decode("utf-8", "replace")

    def matrix(self, depth: int) -> tuple[str, Tree]:
        check_depth(depth)
        kind, size = struct.unpack_from(self.order + "II", self.data, self.at)
        if kind != _MATRIX:
            raise ValueError("a variable is not where it should be")
        self.at += 8
        end = self.at + size
        if size == 0:
            return "", np.empty((0, 0))
        flags, shape, name = self.heading()
        value = isolated(self.value, shape, flags, depth, end, nested=depth > 0)
        # Octave overstates the size of a small char matrix, and so of whatever holds one.
        if isinstance(value, Unreadable) or not self.octave:
            self.at = end
        if self.at > len(self.data):
            raise EOFError("a variable ends early")
        return name, value

    def value(self, shape: Shape, flags: int, depth: int, end: int) -> Tree:
        self.allowance.array(shape, 0)
        kind = flags & 0xFF
        if kind in _CLASSES:
            return self.numeric(shape, _CLASSES[kind], flags, end)
        if kind == _SPARSE:
            return self.sparse(shape, flags)
        if kind == _CHAR:
            return self.char(shape) if self.at < end else ""
        if kind == _CELL:
            self.allowance.members(count := math.prod(shape))
            return Cells([self.matrix(depth + 1)[1] for _ in range(count)], shape)
        return self.struct(shape, depth) if kind == _STRUCT else Unreadable(OBJECT)

    def numeric(self, shape: Shape, dtype: str, flags: int, end: int) -> Tree:
        """The array in its MATLAB class, whatever narrower type the file stores it in."""
        if flags & _COMPLEX:
            dtype = "c8" if dtype == "f4" else "c16"
        self.allowance.array(shape, np.dtype(dtype).itemsize)
        start, values = self.at, self.values()
        if flags & _LOGICAL and self.octave and (values.size != math.prod(shape) or self.at < end):
            self.at = start  # Octave labels a sparse logical matrix as a full one
            return self.sparse(shape, flags)
        array = values.reshape(shape, order="F").astype(bool if flags & _LOGICAL else dtype)
        if flags & _COMPLEX:
            array.imag = self.values().reshape(shape, order="F")
        return array

    def sparse(self, shape: Shape, flags: int) -> Tree:
        self.allowance.array(shape, 16)
        rows, starts = self.values(), self.values()
        count = len(rows := rows[: starts[-1]])
        columns = np.searchsorted(starts, np.arange(count), "right") - 1
        if flags & _LOGICAL:  # its entries are all true, and MATLAB gives them the wrong type
            self.element()
            return filled(shape, rows, columns, np.ones(count, bool))
        parts = (self.values()[:count].astype(float) for _ in range(2 if flags & _COMPLEX else 1))
        return filled(shape, rows, columns, *parts)

    def char(self, shape: Shape) -> Tree:
        codes = self.values()
        if codes.size == 0:
            return ""
        self.allowance.members(shape[0] - 1)
        if codes.size != math.prod(shape) and codes.itemsize == 1:  # the shape counts characters, not bytes
            codes = np.frombuffer(codes.tobytes().decode("utf-8", "replace").encode("utf-32-le"), "<u4")
        encoding = {1: "utf-8", 2: "utf-16-le"}.get(codes.itemsize, "utf-32-le")
        return characters(codes.reshape((shape[0], -1), order="F"), encoding)

    def struct(self, shape: Shape, depth: int) -> Tree:
        width, names = int(self.values()[0]), self.values().tobytes()
        self.allowance.members(max(1, math.prod(shape)) * max(1, len(names) // max(width, 1)))
        padded = (names[at : at + width] for at in range(0, len(names), max(width, 1)))
        fields = [name.partition(b"\0")[0].decode("utf-8", "replace") for name in padded]
        records = [{field: self.matrix(depth + 1)[1] for field in fields} for _ in range(math.prod(shape))]
        return structs(records, shape)


def _element(kind: int, *parts: bytes) -> bytes:
    size = sum(map(len, parts))
    if size >= 2**31:
        raise InputError("a variable of 2 GiB or more does not fit in a .mat file; write .npz instead")
    return b"".join((struct.pack("<II", kind, size), *parts, bytes(-size % 8)))


def _matrix(name: str, flags: int, shape: Shape, *parts: bytes) -> bytes:
    lengths = np.array((*shape, 1, 1)[: max(2, len(shape))], "<i4")
    head = (_element(6, struct.pack("<II", flags, 0)), _element(5, lengths.tobytes()), _element(1, name.encode()))
    return _element(_MATRIX, *head, *parts)


def _encoded(tree: Tree, name: str = "") -> bytes:
    """Lists become cell arrays, and integers doubles: MATLAB would round pi/order for an integer order."""
    if isinstance(tree, str):
        units = tree.encode("utf-16-le", "replace")
        return _matrix(name, _CHAR, (1, len(units) // 2) if units else (0, 0), _element(17, units))
    if isinstance(tree, dict):
        width = struct.pack("<HHi", 5, 4, 64)  # MATLAB takes this element only in its short form
        fields = _element(1, *(key.encode()[:63].ljust(64, b"\0") for key in tree))
        return _matrix(name, _STRUCT, (1, 1), width, fields, *map(_encoded, tree.values()))
    if isinstance(tree, list | tuple) and not is_vector(tree):
        return _matrix(name, _CELL, (len(tree),), *map(_encoded, tree))
    array = np.empty((0, 0)) if tree is None else np.asarray(tree)
    if array.dtype.kind == "U" and array.ndim == 0:
        return _encoded(str(array), name)
    if array.dtype.kind == "U":
        words = array.ravel("F").tolist()
        cells = {word: _encoded(word) for word in set(words)}
        return _matrix(name, _CELL, array.shape, *map(cells.__getitem__, words))
    if array.dtype.kind == "b":
        return _matrix(name, 9 | _LOGICAL, array.shape, _element(2, array.tobytes("F")))
    parts = (array.real, array.imag) if array.dtype.kind == "c" else (array,)
    doubles = (_element(9, np.asarray(part, "<f8").tobytes("F")) for part in parts)
    return _matrix(name, 6 | (_COMPLEX if len(parts) == 2 else 0), array.shape, *doubles)


def write_mat5(stream: IO[bytes], tree: dict[str, Tree]) -> None:
    stream.write(b"MATLAB 5.0 MAT-file, written by cicore".ljust(116) + bytes(8) + b"\x00\x01IM")
    for name, value in tree.items():
        stream.write(_encoded(value, name))
