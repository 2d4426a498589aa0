"""HDF5: MATLAB's -v7.3, Octave's -hdf5, and plain files of datasets. The first two store axes reversed."""

import math
from typing import IO, Any

import numpy as np

from cicore.errors import require
from cicore.exchange.files.damage import isolated
from cicore.exchange.files.limits import Allowance, check_depth
from cicore.exchange.files.mat5 import OBJECT
from cicore.exchange.files.parts import joined
from cicore.exchange.files.tree import Cells, Tree, Unreadable, Workspace, characters, structs

_NUMERIC = {"double", "single", "logical", "canonical empty"}
_NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def read_hdf5(stream: IO[bytes], *, matlab: bool) -> Tree:
    h5py = require("h5py", extra="cli", feature="Reading a MATLAB v7.3 or HDF5 file")
    with h5py.File(stream, "r") as file:
        reader = _Hdf5Reader(h5py, file, matlab)
        variables = reader.fields(file, 0)
    return Workspace(variables) if reader.workspace else variables


def _text(value: object) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


class _Hdf5Reader:
    def __init__(self, h5py: Any, file: Any, matlab: bool) -> None:
        self.h5py, self.file, self.matlab = h5py, file, matlab
        self.allowance, self.workspace = Allowance(), matlab

    def fields(self, group: Any, depth: int) -> dict[str, Tree]:
        self.allowance.members(len(group))
        names = [name for name in group if not _text(name).startswith("#")]
        return {_text(name): isolated(self.child, group, name, depth, nested=depth > 0) for name in names}

    def child(self, group: Any, name: str, depth: int) -> Tree:
        if not isinstance(group.get(name, getlink=True), self.h5py.HardLink):
            return Unreadable("a link, which is not followed")
        return self.node(group[name], depth + 1)

    def node(self, node: Any, depth: int) -> Tree:
        check_depth(depth)
        kind = _text(node.attrs.get("MATLAB_class", ""))
        self.workspace |= bool(kind) or "OCTAVE_NEW_FORMAT" in node.attrs
        if isinstance(node, self.h5py.Group):
            if "OCTAVE_NEW_FORMAT" in node.attrs:
                return self.octave(node, depth)
            if "MATLAB_sparse" in node.attrs:
                return Unreadable("a sparse matrix; save full(...) of it")
            if kind == "struct":
                return self.struct(node, depth)
            return Unreadable(OBJECT) if kind else self.fields(node, depth)
        if not isinstance(node, self.h5py.Dataset) or node.shape is None:
            return None
        if node.external or node.is_virtual:
            return Unreadable("data kept in another file, which is not followed")
        if kind and kind not in _NUMERIC | {"char", "cell", "struct"}:
            return Unreadable(OBJECT)
        if node.attrs.get("MATLAB_empty", 0):
            return "" if kind == "char" else np.empty((0, 0)) if kind in _NUMERIC else []
        if self.h5py.check_ref_dtype(node.dtype):
            self.allowance.members(math.prod(node.shape))
            members = [self.node(self.file[ref], depth + 1) for ref in np.ravel(node[()])]
            return Cells(members, node.shape[::-1])
        if self.h5py.check_string_dtype(node.dtype):
            self.allowance.members(math.prod(node.shape))
            self.allowance.array(node.shape, node.dtype.itemsize)
            return np.asarray(node.asstr("utf-8", "replace")[()]).tolist()
        array = self.array(node)
        if not isinstance(array, np.ndarray) or array.dtype.kind not in "biufc":
            return array if isinstance(array, Unreadable) else Unreadable(f"an array of {node.dtype}")
        if kind == "char":
            self.allowance.members(array.shape[-1])
            return characters(array.T, "utf-16-le")
        return array.T.astype(bool) if kind == "logical" else array.T if kind or self.matlab else array

    def array(self, dataset: Any) -> Tree:
        self.allowance.array(dataset.shape, dataset.dtype.itemsize)
        settings = dataset.id.get_create_plist()
        filters = [settings.get_filter(at)[0] for at in range(settings.get_nfilters())]
        if missing := [code for code in filters if not self.h5py.h5z.filter_avail(code)]:
            return Unreadable(f"an array packed by HDF5 filter {missing[0]}, which is missing; save it with gzip")
        stored = np.asarray(dataset[()])
        return joined({name: stored[name] for name in stored.dtype.names}) if stored.dtype.names else stored

    def struct(self, group: Any, depth: int) -> Tree:
        """A struct array keeps each field as references with no class of their own, one a member."""
        fields = self.fields(group, depth)
        if not fields or any(not isinstance(fields[f], Cells) or "MATLAB_class" in group[f].attrs for f in fields):
            return fields
        return self.records(fields)

    def records(self, fields: dict[str, Cells]) -> Tree:
        records = [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
        return structs(records, next(iter(fields.values())).shape) if fields else {}

    def octave(self, group: Any, depth: int) -> Tree:
        """Octave wraps each value in a group, beside the name of its type."""
        kind, value = str(self.child(group, "type", depth)), self.child(group, "value", depth - 1)
        if "OCTAVE_EMPTY_MATRIX" in group.attrs:
            return "" if "string" in kind else [] if kind == "cell" else np.empty((0, 0))
        if kind == "cell":
            shape = tuple(value.pop("dims").tolist()[::-1])
            return Cells([value[key] for key in sorted(value, key=lambda key: int(key[1:]))], shape)
        if kind == "scalar struct":
            return value
        if kind == "struct":
            return self.records(value) if all(value.values()) else []
        if not isinstance(value, np.ndarray):
            return (
                value if isinstance(value, Unreadable) else Unreadable(f"an Octave {kind}; save a full numeric array")
            )
        if "string" in kind:
            return characters(value.T, "utf-8")
        return np.atleast_2d(value.T.astype(bool) if "bool" in kind else value.T)
