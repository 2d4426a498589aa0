"""Which variable of which file holds each of a problem's arrays."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files import Tree, contents, is_empty, member, numbers, read
from cicore.exchange.files.delimited import read_with_gaps
from cicore.exchange.files.parts import check_whole, is_real, joined
from cicore.exchange.files.table import Table
from cicore.exchange.files.tree import Unreadable, leaves
from cicore.exchange.inputs.roles import ANSWERS, LINK, NAMES, POINTS

Reader = Callable[..., Tree]
"""`files.read`, or a function that remembers what it has read."""


@dataclass(frozen=True)
class Directions:
    """What the user has said of the files."""

    path: str
    """The file that holds whatever `files` does not place elsewhere."""
    variables: Mapping[str, str] = field(default_factory=dict)
    """The member that holds a name, if it is called something else. "none" leaves one out."""
    files: Mapping[str, str] = field(default_factory=dict)
    axes: Mapping[str, str] = field(default_factory=dict)
    conjugate: Collection[str] = ()

    def asks_for(self, name: str) -> bool:
        return self.variables[name].lower() != "none" if name in self.variables else name in self.files


class Variable(NamedTuple):
    arrays: list[Array]
    """Its numbers. A table of answers with blanks may stand for several arrays, the likeliest first."""
    origin: str
    labels: str
    """The axes that a table's labels name, as `Labelled` has them."""
    listed: bool


class _Gapped(list[Array]):
    """The matrices that a table of answers may stand for."""


def _gapped(table: Table) -> _Gapped:
    return _Gapped(read_with_gaps(table))


class Sources:
    """The user's files, and which of their members have been taken."""

    def __init__(self, directions: Directions, reader: Reader = read) -> None:
        self.directions = directions
        others = [directions.path, *(path for name, path in directions.files.items() if name not in ANSWERS)]
        paths = (directions.path, *directions.files.values())
        self.saved = {path: reader(path) if path in others else reader(path, tables=_gapped) for path in paths}
        self.trees = {path: tree if isinstance(tree, _Gapped) else joined(tree) for path, tree in self.saved.items()}
        self.main = self.trees[directions.path]
        self.taken = {(self.of(name), chosen) for name, chosen in directions.variables.items()}
        self.notes: list[str] = []

    def of(self, name: str) -> str:
        return self.directions.files.get(name, self.directions.path)

    def offered(self, name: str) -> bool:
        """Whether the main file has a variable of this name, and no flag says what to do with it."""
        flagged = name in self.directions.variables or name in self.directions.files
        return not flagged and isinstance(self.main, dict) and not is_empty(self.main.get(name))

    def beside_H(self, name: str) -> str | None:
        """The path of the field so called in the struct that holds H, if there is one."""
        path = re.sub(r"[^./]*$", name, self.directions.variables.get("H", ""), count=1)
        return path if path != name and _has(self.main, path) and not is_empty(member(self.main, path)) else None

    def take(self, name: str, chosen: str | None = None) -> Variable:
        """The array for this name, as it is stored. `chosen` is its member, unless a flag names one."""
        source, directions = self.of(name), self.directions
        tree = self.trees[source]
        if directions.asks_for(name):  # G=none leaves the variable G to a constraint
            chosen = directions.variables.get(name)
        elif not name.isidentifier():  # a constraint's own path
            chosen = name
        tree, *others = tree if isinstance(tree, _Gapped) else [tree]
        if chosen is not None and not _has(tree, chosen) and _has(self.saved[source], chosen):
            self.notes.append(f"{chosen} is one part of a complex array; {source} holds:\n{contents(tree)}")
            tree = self.saved[source]
        try:
            chosen = _choice(name, tree, own_file=name == "H" or name in directions.files) if chosen is None else chosen
            value = member(tree, chosen)
            array = _numbers(name, chosen or name, value, tree)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        self.taken.add((source, chosen))
        origin = f"{chosen} in {source}" if chosen else source
        return Variable([array, *others], origin, getattr(value, "axes", ""), isinstance(value, list))

    def unused(self) -> dict[str, Array]:
        """The real variables of the main file that nothing took, by path."""
        found = {path: np.squeeze(value) for path, value in leaves(self.main, brief=True) if path and is_real(value)}
        return {
            path: held for path, held in found.items() if held.size and (self.directions.path, path) not in self.taken
        }

    def faults(self) -> list[str]:
        found = ((source, *leaf) for source, tree in self.trees.items() for leaf in leaves(tree, brief=True))
        return [
            f"{source}: {path}, which is not used, is {value.what}"
            for source, path, value in found
            if isinstance(value, Unreadable) and value.damaged
        ][:3]


def _has(tree: Tree, path: str) -> bool:
    try:
        member(tree, path)
    except InputError:
        return False
    return True


def _choice(name: str, tree: Tree, *, own_file: bool) -> str:
    """The path of the variable so called, or else of the only array in a file of its own."""
    if isinstance(tree, dict) and name in tree:
        check_whole(tree, name)
        return name
    found = [(path, value) for path, value in leaves(tree, brief=True) if not isinstance(value, str)]
    found = [(p, v) for p, v in found if isinstance(v, Unreadable | list) or np.size(v) > 1] or found
    if not own_file or (isinstance(tree, dict) and (len(found) != 1 or (name == "H" and found[0][0] in NAMES))):
        choose = f"Choose one with --var {name}=NAME" + ("" if own_file else f" or --file {name}=FILE")
        raise InputError(f"has no variable {name}. {choose}. It holds:\n{contents(tree)}")
    return found[0][0] if isinstance(tree, dict) else ""


def _numbers(name: str, path: str, value: Tree, tree: Tree) -> Array:
    try:
        array = numbers(path, value, keep_single=name in (*LINK, *POINTS), gaps=name in ANSWERS)
    except InputError as error:
        raise InputError(f"{error}. Choose with --var '{name}=NAME'. The file holds:\n{contents(tree)}") from None
    if array.size == 0:
        raise InputError(f"{path} is empty, expected numbers. The file holds:\n{contents(tree)}")
    return array
