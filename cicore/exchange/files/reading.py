"""Telling a file's format from its first bytes, whatever its name says."""

import gzip
import io
import os
import re
from collections.abc import Callable
from typing import IO

from cicore.errors import InputError
from cicore.exchange.files import limits
from cicore.exchange.files.damage import DAMAGE, damaged
from cicore.exchange.files.delimited import read_matrix
from cicore.exchange.files.display import unprompted
from cicore.exchange.files.hdf5 import read_hdf5
from cicore.exchange.files.json import read_json
from cicore.exchange.files.mat4 import byte_order, read_mat4
from cicore.exchange.files.mat5 import HEADER, read_mat5
from cicore.exchange.files.matrix_market import BANNER, read_matrix_market
from cicore.exchange.files.npz import PICKLED, read_npy, read_npz
from cicore.exchange.files.octave import is_octave_text, read_octave_text
from cicore.exchange.files.table import Table, literal, read_table
from cicore.exchange.files.text import decode, encoding_of
from cicore.exchange.files.tree import Tree, Unreadable, Workspace, leaves

_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    rb"\x80[\x02-\x05]|\(dp0\n|\(lp0\n|cnumpy": f"holds {PICKLED}",
    rb"Octave-1-": "is in Octave's own binary format; save it with: save -v7 name.mat",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data; run: git lfs pull",
    rb"(?s)BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|.{257}ustar[\0 ]": (
        "is packed by bzip2, xz, zstd, 7z, rar or tar; unpack it first"
    ),
    rb"\xd0\xcf\x11\xe0": "is a spreadsheet or another Office document; save the sheet as CSV",
}
"""The first bytes of formats that are known, and not read."""


def read(path: str | os.PathLike[str], *, tables: Callable[[Table], Tree] = read_matrix) -> Tree:
    """A .mat, .npz or JSON file as a dict, and an .npy, CSV or text file as its one array.

    Structs become dicts, cell and struct arrays lists, and char arrays str. Arrays keep the shape that
    their writer saw, so a MATLAB scalar is (1, 1). Anything wrong raises InputError, naming the file.
    `tables` says what the cells of a CSV or text file stand for, if not for one matrix.
    """
    try:
        with open(path, "rb") as stream:
            try:
                tree = _read(stream if stream.seekable() else _buffered(stream))
                tree = tables(tree) if isinstance(tree, Table) else tree
            except InputError:
                raise
            except DAMAGE as error:
                raise InputError(damaged(error)) from None
        if isinstance(tree, Unreadable):
            raise InputError(f"holds {tree.what}")
        if isinstance(tree, dict) and all(isinstance(leaf, Unreadable) and leaf.spoilt for _, leaf in leaves(tree)):
            name, first = next(leaves(tree))
            raise InputError(f"{name} is {first.what}")
        if isinstance(tree, dict) and not tree:
            raise InputError("holds no variables")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return tree


def _is_hdf5(stream: IO[bytes], size: int) -> bool:
    """The signature comes first, or after a user's block of 512 bytes times a power of two."""
    found = False
    for start in (0, *(2**n for n in range(9, size.bit_length()))):
        stream.seek(start)
        found |= stream.read(8) == _HDF5
    stream.seek(0)
    return found


def _buffered(stream: io.BufferedIOBase) -> IO[bytes]:
    """A pipe or a gzip stream, whose size is unknown until it has been read, under the smaller limit."""
    data = stream.read(limits.MAX_TEXT_BYTES + 1)
    if len(data) > limits.MAX_TEXT_BYTES:
        limit = limits.size_text(limits.MAX_TEXT_BYTES)
        if encoding_of(data[:1024]) and not data.startswith(b"MATLAB"):
            raise InputError(f"expands past the limit of {limit} for text; save it as .npz or with MATLAB's -v7")
        raise InputError(f"expands past the limit of {limit} for gzip files and pipes; unpack it to a file")
    return io.BytesIO(data)


def _read(stream: IO[bytes]) -> Tree:
    if stream.read(2) == b"\x1f\x8b":
        stream.seek(0)
        stream = _buffered(gzip.GzipFile(fileobj=stream))
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    head = stream.read(1024)
    stream.seek(0)
    if not head:
        raise InputError("is empty")
    # These two are read a variable at a time, so only the variables' sizes count.
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_npz(stream)
    if head.startswith(b"MATLAB 7.3") or _is_hdf5(stream, size):
        return read_hdf5(stream, matlab=head.startswith(b"MATLAB"))
    if head.startswith(b"\x93NUMPY"):
        return read_npy(stream, size, limits.Allowance())
    limits.check_size(size, text=bool(encoding_of(head)) and not head.startswith(b"MATLAB"))
    if byte_order(head):
        return Workspace(read_mat4(stream.read()))
    if head[HEADER - 4 : HEADER] in (b"\x00\x01IM", b"\x01\x00MI"):
        return Workspace(read_mat5(stream.read()))
    if head.startswith(b"MATLAB 5"):
        raise EOFError("its header is incomplete")
    for signature, refusal in _REFUSED.items():
        if re.match(signature, head):
            raise InputError(refusal)
    encoding = encoding_of(head)
    if encoding is None:
        raise InputError(
            "has bytes that are not text, and is in no known format; expected .mat (v4 to v7.3), .npz, .npy, "
            "JSON, CSV or text"
        )
    return _read_text(decode(stream.read(), encoding))


def _read_text(text: str) -> Tree:
    start = text.lstrip()[:20].lower()
    if start.startswith(("<!doctype", "<html")):
        raise InputError("is a web page, not data; download the raw file")
    if is_octave_text(text):
        return Workspace(read_octave_text(text))
    if start.startswith(BANNER):
        return read_matrix_market(text)
    text = unprompted(text)
    bare = re.sub(r"\A(\s*+(```|//|#|%)[^\n]*+)*+|```\s*+\Z", lambda cut: "\n" * cut[0].count("\n"), text)
    if re.match(r'\s*+(\{|\[\s*+([][{"\d-]|null|NaN|true|false))', bare):  # perhaps below a comment, or in a fence
        try:
            return read_json(bare)
        except InputError:
            # NumPy prints [[1 2] [3 4]], and a table's title or first cell may be in brackets.
            if "{" in bare or (literal(bare) is None and not re.match(r"\s*\[[^][]*\]", bare)):
                raise
    return read_table(text)
