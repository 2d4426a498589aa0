"""Which variable of which file holds each of a problem's arrays."""

from collections.abc import Callable

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files import Tree, contents, is_empty, member, numbers
from cicore.exchange.files.delimited import read_with_gaps
from cicore.exchange.files.parts import check_whole, joined
from cicore.exchange.files.tree import Unreadable, leaves
from cicore.exchange.layouts import CORES
from cicore.exchange.settings import DECIBELS, POINTS, SETTINGS

NAMES = (*CORES, *SETTINGS, *DECIBELS)


class _Readings(list[Array]):
    """The matrices that a table of answers may stand for."""


class Sources:
    """The user's files, and which member of which holds each name."""

    def __init__(
        self,
        path: str,
        variables: dict[str, str],
        files: dict[str, str],
        answer: str | None,
        reader: Callable[..., Tree],
    ) -> None:
        self.path, self.variables, self.files, self.answer = path, variables, files, answer
        others = [path, *(source for name, source in files.items() if name != answer)]
        self.saved = {source: reader(source) for source in dict.fromkeys(others)}
        if answer in files and files[answer] not in others:
            self.saved[files[answer]] = reader(files[answer], tables=lambda table: _Readings(read_with_gaps(table)))
        self.trees: dict[str, Tree] = {
            key: tree if isinstance(tree, _Readings) else joined(tree) for key, tree in self.saved.items()
        }
        self.taken = {(self.of(name), chosen) for name, chosen in variables.items()}
        """The members that have a role, as G has under --var H=G."""
        self.origins: dict[str, str] = {}
        self.listed: set[str] = set()
        """The names whose arrays were stacked from a list, so that the list's axes come first."""
        self.notes: list[str] = []

    def of(self, name: str) -> str:
        return self.files.get(name, self.path)

    def asked(self, name: str) -> bool:
        if name in ("H", self.answer):
            return True
        return self.variables[name].lower() != "none" if name in self.variables else name in self.files

    def offered(self, name: str) -> bool:
        """Whether the main file has a variable of this name, and no flag says what to do with it."""
        tree, free = self.trees[self.path], name not in self.variables and (self.path, name) not in self.taken
        return free and name not in self.files and isinstance(tree, dict) and not is_empty(tree.get(name))

    def damaged(self, name: str) -> bool:
        value = self.trees[self.path][name]
        return isinstance(value, Unreadable) and (value.damaged or value.too_large)

    def take(self, name: str) -> Array:
        """The array for this name, as it is stored."""
        source, chosen = self.of(name), self.variables.get(name)
        tree = self.trees[source]
        if chosen is not None and not self.asked(name):  # G=none, and a constraint has the variable G
            chosen = None
        if chosen is None and name not in self.files and not name.isidentifier():  # a constraint's own path
            chosen = name
        if isinstance(tree, _Readings):
            tree = tree[0]
        elif chosen is not None and not _has(tree, chosen) and _has(self.saved[source], chosen):
            self.notes.append(f"{chosen} is one part of a complex array; {source} holds:\n{contents(tree)}")
            tree = self.saved[source]
        try:
            chosen = _choice(name, tree, own_file=name == "H" or name in self.files) if chosen is None else chosen
            array = _array(name, tree, chosen, gaps=name == self.answer)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        self.taken.add((source, chosen))
        self.origins[name] = f"{chosen} in {source}" if chosen else source
        if isinstance(member(tree, chosen), list):
            self.listed.add(name)
        return array

    def other_readings(self, name: str) -> list[Array]:
        """What else a table of answers may stand for, if it has blanks."""
        tree = self.trees[self.of(name)]
        return tree[1:] if isinstance(tree, _Readings) else []

    def unused(self) -> dict[str, Array]:
        found = {path: value for path, value in leaves(self.trees[self.path], brief=True) if path}
        real = {path: np.asarray(v) for path, v in found.items() if isinstance(v, np.ndarray | int | float)}
        free = (path for path in real if (self.path, path) not in self.taken and real[path].dtype.kind in "iuf")
        return {path: real[path].squeeze() for path in free if real[path].size}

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


def _array(name: str, tree: Tree, chosen: str, *, gaps: bool) -> Array:
    value = member(tree, chosen)
    try:
        array = numbers(chosen or name, value, keep_single=name in (*CORES, *POINTS), gaps=gaps)
    except InputError as error:
        raise InputError(f"{error}. Choose with --var '{name}=NAME'. The file holds:\n{contents(tree)}") from None
    if array.size == 0:
        raise InputError(f"{chosen or name} is empty, expected numbers. The file holds:\n{contents(tree)}")
    return array
