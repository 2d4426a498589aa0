"""Which variable of which file holds each of a problem's arrays."""

import contextlib
import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array, Shape
from cicore.errors import InputError
from cicore.exchange.files import Tree, contents, is_empty, member, numbers, read
from cicore.exchange.files.axes import long
from cicore.exchange.files.delimited import read_with_gaps
from cicore.exchange.files.parts import check_whole, is_real, joined
from cicore.exchange.files.tree import Unreadable, Workspace, leaves
from cicore.exchange.inputs.forms import ArrayForm, beams, labels_of
from cicore.exchange.inputs.roles import ANSWERS, LINK, NAMES, POINTS, Role
from cicore.exchange.results import FORMAT

Reader = Callable[..., Tree]
"""`files.read`, or a function that remembers what it has read."""


class Directions(NamedTuple):
    """What the user has said of the files."""

    path: str
    """The file that holds whatever `files` does not place elsewhere."""
    variables: Mapping[str, str] = {}
    """The member that holds a name, if it is called something else. "none" leaves one out."""
    files: Mapping[str, str] = {}
    axes: Mapping[str, str] = {}
    conjugate: Collection[str] = ()

    def asks_for(self, name: str) -> bool:
        return self.variables[name].lower() != "none" if name in self.variables else name in self.files


class Stored(NamedTuple):
    """An array as its file has it, and what the flags say of it."""

    name: str
    """What --axes and --conjugate call it."""
    role: Role
    origin: str
    """Its variable and its file, in words."""
    value: Tree
    """The member itself. A list's own axes come first in the array, and a table may have labels."""
    shape: Shape
    forms: list[ArrayForm]
    named: str
    """The layout that the user gave, if any."""
    conjugated: bool
    from_matlab: bool


class _Gapped(list[Array]):
    """The matrices that a table of answers may stand for."""


class Sources:
    """The user's files, and which of their members have been taken."""

    def __init__(self, directions: Directions, reader: Reader = read) -> None:
        self.directions = directions
        others = [directions.path, *(path for name, path in directions.files.items() if name not in ANSWERS)]
        paths = (directions.path, *directions.files.values())
        self.saved = {
            path: reader(path) if path in others else reader(path, tables=lambda table: _Gapped(read_with_gaps(table)))
            for path in paths
        }
        self.trees = {path: tree if isinstance(tree, _Gapped) else joined(tree) for path, tree in self.saved.items()}
        self.main: Tree = self.trees[directions.path]
        self.taken = {(self.of(name), chosen) for name, chosen in directions.variables.items()}
        self.notes: list[str] = []

    def of(self, name: str) -> str:
        return self.directions.files.get(name, self.directions.path)

    def offered(self, name: str) -> str | None:
        """The main file's variable of this name, unless a flag says what to do. Symbols may lie in H's struct."""
        if name in self.directions.variables or name in self.directions.files or not isinstance(self.main, dict):
            return None
        if not is_empty(self.main.get(name)):
            return name
        beside = re.sub(r"[^./]*$", name, self.directions.variables.get("H", ""), count=1)
        return beside if name == "symbols" and not is_empty(_find(self.main, beside)) else None

    def take(self, name: str, role: Role, chosen: str | None = None) -> Stored:
        """The array for this name. `chosen` is its member, unless a flag names one."""
        source, directions = self.of(name), self.directions
        tree = self.trees[source]
        if directions.asks_for(name):  # G=none leaves the variable G to a constraint
            chosen = directions.variables.get(name)
        elif chosen in (None, name):  # a constraint may name a path, and a plain name is looked for with care
            chosen = None if name.isidentifier() else name
        tree, *others = tree if isinstance(tree, _Gapped) else [tree]
        if chosen and _find(tree, chosen) is None and _find(self.saved[source], chosen) is not None:
            self.notes.append(f"{chosen} is one part of a complex array; {source} holds:\n{contents(tree)}")
            tree = self.saved[source]
        try:
            if chosen is None:
                chosen = _choice(name, tree, own_file=name == "H" or name in directions.files)
            value = member(tree, chosen)
            array = _numbers(name, chosen or name, value, tree)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        self.taken.add((source, chosen))

        named, labels = directions.axes.get(name, "").upper(), labels_of(value, role)
        if role.kind not in ("link", "answer"):  # a channel may serve as a matrix, and any list as a vector
            named = re.sub("[NKMR]", role.core, named) if len(role.core) == 1 else re.sub("[KM]", "R", named)
        if name == "H" and isinstance(value, list) and len(long(array.shape)) == len(named) + 1:
            named = re.sub("^B", "BB", named)  # one B serves for a cell array's rows and columns
        if any(letter not in labels.get(at, letter) for at, letter in enumerate(named)):
            self.notes.append(f"--axes {name}={named} overrules the table's own labels, which say {value.axes}")
        if role.kind == "link" and chosen == name and str(_find(tree, "format")) == FORMAT and array.shape[-1] > 1:
            labels = {array.ndim - 1: role.core[-1]}  # a result has the library's layout
        forms = [ArrayForm(each, {} if named else labels, unusual=each is not array) for each in (array, *others)]
        if name == "beamformers":
            forms, named = [*forms, *beams(array, role)], named.replace("NN", "N")
        origin, matlab = f"{chosen} in {source}" if chosen else source, isinstance(self.saved[source], Workspace)
        return Stored(name, role, origin, value, array.shape, forms, named, name in directions.conjugate, matlab)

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


def _find(tree: Tree, path: str) -> Tree:
    """The member at this path, or None."""
    with contextlib.suppress(InputError):
        return member(tree, path)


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
