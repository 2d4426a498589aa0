"""Strict JSON, with complex numbers as {"re": ..., "im": ...}, infinity as "Inf" and NaN as null."""

import json
import math
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files.damage import isolated
from cicore.exchange.files.limits import MAX_DEPTH, check_depth
from cicore.exchange.files.names import from_parts
from cicore.exchange.files.tree import Tree, Unreadable, numbers

_INFINITIES = {"Inf": math.inf, "-Inf": -math.inf}
_PARTS = (("re", "im"), ("real", "imag"))


def read_json(text: str) -> Tree:
    try:
        return _tree(json.loads(text, object_pairs_hook=_object, parse_int=_integer, strict=False), 0)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        near = "it looks truncated" if cut else f"near {text[error.pos : error.pos + 20]!r}"
        raise InputError(
            f"is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}; {near}"
        ) from None
    except RecursionError:
        check_depth(MAX_DEPTH + 1)


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 19 else float(digits)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        record[key] = InputError(f"has the duplicate key {key!r}; expected each key once") if key in record else value
    return record


def _numeric(value: Tree) -> bool:
    return value is None or isinstance(value, int | float | complex | np.ndarray)


def _tree(value: Any, depth: int) -> Tree:
    """Rectangular lists of numbers become arrays, in which null is NaN. Other lists stay lists."""
    check_depth(depth)
    if isinstance(value, InputError):  # raised only here, so that it spoils one variable and not the file
        raise value
    if isinstance(value, dict):
        return _complex({key: isolated(_tree, item, depth + 1, nested=depth > 0) for key, item in value.items()})
    if not isinstance(value, list):
        return _INFINITIES.get(value, value) if isinstance(value, str) else value
    if value and all(type(item) is float for item in value):
        return np.array(value)
    items = [_tree(item, depth + 1) for item in value]
    if items and all(map(_numeric, items)) and len({np.shape(item) for item in items}) == 1:
        return np.array([math.nan if item is None else item for item in items])
    return items


def _part(name: str, value: Tree) -> Array:
    """Among arrays, null or [] stands for one of NaN. A word does not."""
    worded = isinstance(value, list) and any(isinstance(item, str) for item in value)
    return numbers(name, value, gaps=not worded)


def _complex(record: dict[str, Tree]) -> Tree:
    for names in _PARTS:
        if record.keys() == set(names):
            if all(isinstance(part, list) and not part for part in record.values()):
                return []
            try:
                real, imaginary = (_part(name, record[name]) for name in names)
            except InputError as error:
                return Unreadable(f"a complex array with a bad part ({error})")
            if real.shape != imaginary.shape or "c" in (real.dtype.kind, imaginary.dtype.kind):
                return Unreadable(f"a complex array whose parts, {real.shape} and {imaginary.shape}, do not pair up")
            return from_parts(real, imaginary)
    return record


def _spelt(array: Array) -> Any:
    if array.dtype.kind == "c":
        return {"re": _spelt(array.real), "im": _spelt(array.imag)}
    if array.dtype.kind != "f" or np.isfinite(array).all():
        return array.tolist()
    words = array.astype(object)
    words[np.isnan(array)], words[array == math.inf], words[array == -math.inf] = None, "Inf", "-Inf"
    return words.tolist()


def to_json(tree: Tree, indent: str = "") -> str:
    """Strict JSON in ASCII, with each array on one line. Every float reads back exactly."""
    inner = indent + " "
    if isinstance(tree, dict) and tree:
        lines = (f"{inner}{json.dumps(str(key))}: {to_json(value, inner)}" for key, value in tree.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(tree, list | tuple):
        if any(isinstance(value, dict) for value in tree):
            return "[\n" + ",\n".join(inner + to_json(value, inner) for value in tree) + f"\n{indent}]"
        return "[" + ", ".join(to_json(value, inner) for value in tree) + "]"
    if isinstance(tree, np.ndarray | np.generic | float | complex):
        tree = _spelt(np.asarray(tree))
    return json.dumps(tree, allow_nan=False)
