"""MAT-files of level 4: MATLAB's and Octave's -v4, which hold matrices and nothing else."""

import struct

import numpy as np

from cicore.arrays import Array
from cicore.exchange.files.damage import isolated
from cicore.exchange.files.limits import Allowance
from cicore.exchange.files.names import from_parts
from cicore.exchange.files.sparse import from_triplets
from cicore.exchange.files.tree import Tree, characters

_STORED = ("f8", "f4", "i4", "i2", "u2", "u1")
_TEXT, _SPARSE = 1, 2


def byte_order(head: bytes) -> str | None:
    """The byte order of a variable that starts here, or None if none does. The format has no signature."""
    for order, base in (("<", 0), (">", 1000)) if len(head) > 20 else ():
        kind, rows, columns, imaginary, length = struct.unpack_from(order + "5i", head)
        known = 0 <= kind - base < 10 * len(_STORED) and kind % 10 <= _SPARSE and imaginary in (0, 1)
        if known and min(rows, columns) >= 0 and 1 < length < 256 and head[19 + length : 20 + length] == b"\0":
            return order
    return None


def read_mat4(data: bytes) -> dict[str, Tree]:
    variables: dict[str, Tree] = {}
    allowance, at = Allowance(), 0
    while at < len(data):
        if (order := byte_order(data[at : at + 280])) is None:
            raise EOFError("a variable is not where it should be")
        kind, rows, columns, imaginary, length = struct.unpack_from(order + "5i", data, at)
        name, at = data[at + 20 : at + 19 + length].decode("utf-8", "replace"), at + 20 + length
        dtype, shape = np.dtype(order + _STORED[kind % 100 // 10]), (1 + imaginary, columns, rows)
        allowance.members(1 + (rows if kind % 10 == _TEXT else 0))
        allowance.array(shape, dtype.itemsize)
        parts = np.frombuffer(data, dtype, shape[0] * columns * rows, at).reshape(shape).mT
        at += parts.nbytes
        if kind % 10 == _SPARSE:
            variables[name] = isolated(_sparse, parts[0], allowance)
        elif kind % 10 == _TEXT:
            variables[name] = characters(parts[0], "utf-8")
        else:
            variables[name] = from_parts(*parts) if imaginary else parts[0].astype(dtype.newbyteorder("="))
    return variables


def _sparse(table: Array, allowance: Allowance) -> Array:
    """The last row has the matrix's shape."""
    shape = tuple(map(int, table[-1, :2]))
    allowance.array(shape, 16)
    return from_triplets(shape, table[:-1].astype(float))
