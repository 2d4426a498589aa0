"""A user's channels, symbols, targets and answers, from their files to arrays in the library's layout."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange import layouts, real_model, settings
from cicore.exchange.files import Tree, arrange, contents, is_empty, member, names, numbers, read
from cicore.exchange.files.columns import evenly_spaced
from cicore.exchange.files.delimited import read_with_gaps
from cicore.exchange.files.parts import check_whole, joined
from cicore.exchange.files.tree import Labelled, Unreadable, Workspace, leaves
from cicore.exchange.settings import DECIBELS, POINTS, SETTINGS, UNITS

NAMES = (*layouts.CORES, *SETTINGS, *DECIBELS)
_ROLES = {"G": "the channel to the radar", "F": "the channel from the radar to the users", "symbols": "the symbols"}


@dataclass
class Inputs:
    """What was read. Channels have their batch axes first, and `symbols` is (..., L, K)."""

    arrays: dict[str, Array] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    """Where each array came from and how it was read, in words."""
    layouts: dict[str, str] = field(default_factory=dict)
    """The stored layout of each channel, and of the symbols."""
    answers: list[Array] = field(default_factory=list)
    """As they are stored, since only the problem can say which axis is which. A table may have several readings."""
    framed: bool = False
    """Whether the symbols have a frame axis of their own. If not, L is 1."""
    unused: dict[str, Array] = field(default_factory=dict)
    """The real variables of the main file that nothing read, by path."""
    assumed: list[str] = field(default_factory=list)
    """Those of G and F that were taken for the radar's by their names alone."""
    notes: list[str] = field(default_factory=list)
    """Doubts about a reading that is too common to refuse."""


class _Readings(list[Array]):
    """The matrices that a table of answers may stand for."""


class _Sources:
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

    def take(self, name: str, inputs: Inputs) -> Array:
        """The array for this name as it is stored. `inputs` learns where it came from."""
        source, chosen = self.of(name), self.variables.get(name)
        tree, own_file = self.trees[source], name == "H" or name in self.files
        if isinstance(tree, _Readings):
            tree, inputs.answers = tree[0], tree[1:]
        elif chosen is not None and not _has(tree, chosen) and _has(self.saved[source], chosen):
            inputs.notes.append(f"{chosen} is one part of a complex array; {source} holds:\n{contents(tree)}")
            tree = self.saved[source]
        try:
            array, chosen = _pick(name, tree, chosen, own_file=own_file, gaps=name == self.answer)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        self.taken.add((source, chosen))
        inputs.origins[name] = f"{chosen} in {source}" if chosen else source
        return array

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


def load(
    path: str,
    *,
    variables: dict[str, str],
    files: dict[str, str],
    axes: dict[str, str],
    conjugate: Collection[str] = (),
    answer: str | None = None,
    optional: Collection[str] = (),
    reader: Callable[..., Tree] = read,
) -> Inputs:
    """Read H, and G, F and symbols if the file has them or they are asked for, and any settings asked for.

    Args:
        path: the file that holds whatever `files` does not place elsewhere.
        variables: the member that holds each name, if it is called something else. "none" leaves one out.
        files: the file for each name that has its own.
        axes: the stored layout of each array whose layout is known.
        conjugate: the arrays that are stored conjugated.
        answer: "x" or "beamformers", to read the user's answers too.
        optional: the arrays that the problem can do without. One that only has the name, and is unfit, is left out.
        reader: reads one file.
    """
    sources, inputs = _Sources(path, variables, files, answer, reader), Inputs()
    named = [name for name in _ROLES if sources.offered(name)]
    unasked = [name for name in named if name not in (*axes, *conjugate)]
    spare = [name for name in unasked if name in optional and not sources.damaged(name)]
    stored: dict[str, Array] = {}
    for name in (*NAMES, answer) if answer else NAMES:
        try:
            stored |= {name: sources.take(name, inputs)} if name in named or sources.asked(name) else {}
        except InputError:
            if name not in spare:
                raise
    for flag, flagged in (("--axes", axes), ("--conjugate", conjugate)):
        if absent := [name for name in flagged if name not in stored]:
            raise InputError(
                f"{flag} names {absent[0]}, which was not read; pass --var {absent[0]}=NAME or --file "
                f"{absent[0]}=FILE. {path} holds:\n{contents(sources.trees[path])}"
            )
    signals = {name: array for name, array in stored.items() if name in (*layouts.CORES, answer)}
    if whole := real_model.as_complex(signals):
        inputs.notes.append(f"the file is in {real_model.FORM}; read as complex: {', '.join(whole)}")
        stored |= whole

    _arrange_channels({name: stored[name] for name in layouts.CORES if name in stored}, sources, axes, spare, inputs)
    for name in conjugate:
        if name != answer:
            inputs.arrays[name], inputs.origins[name] = (
                inputs.arrays[name].conj(),
                f"{inputs.origins[name]}, conjugated",
            )
    if answer:
        inputs.answers = [a.conj() if answer in conjugate else a for a in (stored[answer], *inputs.answers)]
    for name in [name for name in stored if name in (*SETTINGS, *DECIBELS)]:
        _add_setting(name, stored[name], variables.get(name, ""), axes.get(name), inputs)
    inputs.assumed = [name for name in unasked if name in inputs.arrays and name != "symbols"]
    inputs.notes += _unasked(inputs, [name for name in spare if name not in inputs.arrays]) + sources.faults()
    inputs.unused = sources.unused()
    return inputs


def _arrange_channels(
    stored: dict[str, Array], sources: _Sources, axes: dict[str, str], spare: list[str], inputs: Inputs
) -> None:
    tree = sources.saved[sources.of("H")]
    try:
        given = ({"H": labelled} if "H" not in axes and (labelled := layouts.labelled_layout(tree)) else {}) | axes
        kept = layouts.without_misfits(stored, given, spare)
        inputs.layouts = layouts.resolve(kept, given, matlab=isinstance(tree, Workspace))
    except layouts.LayoutError as error:
        held = contents(sources.trees[sources.path])
        raise layouts.LayoutError(f"{error}\n{sources.path} holds:\n{held}", error.choices) from None
    for name, array in stored.items():
        if name in kept:
            inputs.origins[name] += f", {' x '.join(map(str, array.shape)) or '1'} read as {inputs.layouts[name]}"
            inputs.arrays[name] = arrange(name, array, inputs.layouts[name], layouts.CORES[name])
        else:
            del inputs.origins[name]
    inputs.notes += _counters(stored["H"], sure="H" in axes or isinstance(tree, Labelled))
    inputs.notes += _doubts(inputs.arrays["H"]) if "H" not in given else []
    inputs.framed = "L" in inputs.layouts.get("symbols", "")


def _add_setting(key: str, array: Array, variable: str, layout: str | None, inputs: Inputs) -> None:
    name, origin = DECIBELS.get(key, key), inputs.origins.pop(key)
    if name in inputs.arrays:
        raise InputError(f"{name}: got both {name} and {key}, expected one of them")
    if name in UNITS:
        decibels = key in DECIBELS or names.unit(variable) == "db"
        if decibels and key == name:
            inputs.notes.append(f"{variable} is read in dB, as its name says: --var {name}_{UNITS[name]}={variable}")
        array, origin = settings.linear(name, array, decibels=decibels), origin + ", in dB" * decibels
    inputs.arrays[name], inputs.origins[name] = settings.shaped(name, array, layout, inputs.arrays), origin


def _unasked(inputs: Inputs, unfit: list[str]) -> list[str]:
    """What became of the variables that only have the names of channels, as a precoder F or a Gram matrix G does."""
    notes = [
        f"{name} is left out, as it does not look like {_ROLES[name]}; --var {name}={name} would use it"
        for name in unfit
    ]
    if inputs.assumed:
        roles = " and ".join(f"{name} for {_ROLES[name]}" for name in inputs.assumed).replace(
            " for", " is taken for", 1
        )
        flags = " or ".join(f"--var {name}=none" for name in inputs.assumed)
        notes.append(f"by name alone, {roles}; if that is wrong, pass {flags}")
    return notes


def _has(tree: Tree, path: str) -> bool:
    try:
        member(tree, path)
    except InputError:
        return False
    return True


def _counters(H: Array, *, sure: bool) -> list[str]:
    """A row or column that looks like an index is refused, or only remarked on if the user has vouched for H."""
    for what, matrix in (("column", H), ("row", H.T)) if H.ndim == 2 else ():
        for at in np.flatnonzero(evenly_spaced(matrix)):
            start = ", ".join(f"{value:g}" for value in matrix[:3, at].real)
            doubt = f"{what} {at + 1} of H is {start}, ..., which looks like an index. If it is one, delete it"
            if not sure:
                raise InputError(f"{doubt}; if it is data, name the axes, as in --axes H=NK")
            return [doubt]
    return []


def _doubts(H: Array) -> list[str]:
    notes = []
    if H.dtype.kind != "c" and H.size > 1 and (H.shape[-1] % 2 == 0 or H.shape[-2] % 2 == 0):
        notes.append(
            "H is read as real. If it holds real and imaginary parts, name a table's columns re1,im1,re2,im2, "
            "or give their axis the letter C in --axes"
        )
    if H.ndim == 3 and H.shape[-1] == 1 < len(H):
        notes.append(f"H is read as {len(H):,} channels of one user each; for {len(H):,} users, pass --axes H=KN")
    return notes


def _pick(name: str, tree: Tree, chosen: str | None, *, own_file: bool, gaps: bool) -> tuple[Array, str]:
    """The array for `name` and its path: the chosen one, the one so called, or the only one in its own file."""
    if chosen is None and isinstance(tree, dict) and name in tree:
        check_whole(tree, chosen := name)
    elif chosen is None:
        found = [(path, value) for path, value in leaves(tree) if not isinstance(value, str)]
        found = [(p, v) for p, v in found if isinstance(v, Unreadable) or np.size(v) > 1] or found
        if not own_file or (isinstance(tree, dict) and (len(found) != 1 or (name == "H" and found[0][0] in NAMES))):
            choose = f"Choose one with --var {name}=NAME" + ("" if own_file else f" or --file {name}=FILE")
            raise InputError(f"has no variable {name}. {choose}. It holds:\n{contents(tree)}")
        chosen = found[0][0] if isinstance(tree, dict) else ""
    value = member(tree, chosen)
    try:
        array = numbers(chosen or name, value, keep_single=name in (*layouts.CORES, *POINTS), gaps=gaps)
    except InputError as error:
        raise InputError(f"{error}. Choose with --var '{name}=NAME'. The file holds:\n{contents(tree)}") from None
    if array.size == 0:
        raise InputError(f"{chosen or name} is empty, expected numbers. The file holds:\n{contents(tree)}")
    return array, chosen
