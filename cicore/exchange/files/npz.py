"""NumPy's .npy and .npz. In an .npz, "cases/0/H" is the field H of the first member of the list `cases`."""

import math
import zipfile
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.lib import format as npy

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files.damage import isolated
from cicore.exchange.files.limits import Allowance, check_depth
from cicore.exchange.files.tree import Tree, Unreadable, is_vector

PICKLED = "pickled Python objects, which are never loaded since they can run code; save plain numeric arrays"


def read_npy(stream: IO[bytes], size: int, allowance: Allowance) -> Tree:
    version = npy.read_magic(stream)
    header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        return Unreadable(PICKLED)
    allowance.array(shape, dtype.itemsize)
    if dtype.kind not in "biufc":
        allowance.members(math.prod(shape))
    if stream.tell() + math.prod(shape) * dtype.itemsize > size:
        raise EOFError(f"an array of shape {shape} ends early")
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    if rest := stream.read(6):  # a zip archive checks its sum only at the end
        if rest == b"\x93NUMPY":
            raise InputError("holds several arrays, one after another; stack them, or save them with numpy.savez")
        raise ValueError(f"bytes follow an array of shape {shape}")
    return _tree(array)


def _entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, allowance: Allowance) -> Tree:
    with archive.open(entry) as part:
        return read_npy(part, entry.file_size, allowance)


def _tree(array: Array) -> Tree:
    if array.dtype.names:
        return {name: _tree(array[name]) for name in array.dtype.names}
    if array.dtype.kind in "US":
        return (np.char.decode(array, "utf-8", "replace") if array.dtype.kind == "S" else array).tolist()
    return array if array.dtype.kind in "biufc" else Unreadable(f"an array of {array.dtype}")


def read_npz(stream: IO[bytes]) -> Tree:
    allowance = Allowance()
    root: dict[str, Tree] = {}
    with zipfile.ZipFile(stream) as archive:
        entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
        if not entries and archive.namelist():
            raise InputError(_other_archive(archive.namelist()))
        allowance.members(len(entries))
        for entry in entries:
            *parents, name = entry.filename.removesuffix(".npy").split("/")
            check_depth(len(parents))
            node = root
            for parent in parents:
                node = node.setdefault(parent, {})
                if not isinstance(node, dict):
                    raise InputError(f"uses the name {parent!r} both for an array and for a group of them")
            if name in node:
                raise InputError(f"has the duplicate name {entry.filename!r}; expected each name once")
            node[name] = isolated(_entry, archive, entry, allowance)
    return _with_lists(root)


def _other_archive(names: list[str]) -> str:
    if any(name.endswith(".pkl") for name in names):
        return f"holds {PICKLED} (PyTorch: numpy.savez of tensor.numpy())"
    if any(name.startswith("xl/") or name == "content.xml" for name in names):
        return "is a spreadsheet; save the sheet as CSV"
    return f"is a zip archive of {', '.join(names[:5])}, with no .npy array in it; unpack it first"


def _with_lists(node: Tree) -> Tree:
    if not isinstance(node, dict):
        return node
    if node and node.keys() == set(map(str, range(len(node)))):
        return [_with_lists(node[str(i)]) for i in range(len(node))]
    return {key: _with_lists(value) for key, value in node.items()}


def _flat(tree: Tree, path: str) -> Iterator[tuple[str, Array]]:
    if isinstance(tree, dict) and tree:
        for key, value in tree.items():
            yield from _flat(value, f"{path}/{key}" if path else key)
    elif isinstance(tree, list | tuple) and not all(isinstance(v, str) for v in tree):
        if is_vector(tree):
            yield path, np.array(tree)
        else:
            yield from _flat({str(i): value for i, value in enumerate(tree)}, path)
    else:
        yield path, np.empty(0) if tree is None or isinstance(tree, dict) else np.asarray(tree)


def write_npz(stream: IO[bytes], tree: dict[str, Tree]) -> None:
    with zipfile.ZipFile(stream, "w") as archive:
        for name, array in _flat(tree, "") if tree else ():
            entry = zipfile.ZipInfo(f"{name}.npy")  # dated 1980, so that equal trees give equal bytes
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            if array.dtype.kind == "U":
                entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w", force_zip64=array.nbytes > 2**30) as part:
                npy.write_array(part, np.asarray(array, order="C"), allow_pickle=False)
