"""A user's channels, symbols, targets and answers, from their files to arrays in the library's layout."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange import layouts
from cicore.exchange.files import Tree, arrange, contents, is_empty, member, numbers, read
from cicore.exchange.files.columns import evenly_spaced
from cicore.exchange.files.parts import check_whole, joined
from cicore.exchange.files.tree import Labelled, Unreadable, leaves

SETTINGS = {"sinr": "K", "inr": "M", "peak": "N", "user_noise": "K"}
SETTINGS |= dict.fromkeys(("budget", "radar_noise", "radar_power", "order", "constellation"), "")
"""The other arguments that a file can give, each with the axis that it may have after the batch."""
NAMES = (*layouts.CORES, *SETTINGS)


@dataclass
class Inputs:
    """What was read. Channels have their batch axes first, and `symbols` is (..., L, K)."""

    arrays: dict[str, Array] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    """Where each array came from and how it was read, in words."""
    layouts: dict[str, str] = field(default_factory=dict)
    """The stored layout of each channel, and of the symbols."""
    answers: Array | None = None
    """As they are stored, since only the problem can say which axis is which."""
    framed: bool = False
    """Whether the symbols have a frame axis of their own. If not, L is 1."""
    unused: dict[str, str] = field(default_factory=dict)
    """The path of each variable that has a setting's name and was not asked for."""
    notes: list[str] = field(default_factory=list)
    """Doubts about a reading that is too common to refuse."""


def load(
    path: str,
    *,
    variables: dict[str, str],
    files: dict[str, str],
    axes: dict[str, str],
    conjugate: Collection[str] = (),
    answer: str | None = None,
    reader: Callable[[str], Tree] = read,
) -> Inputs:
    """Read H, and G, F and symbols if the file has them or they are asked for, and any settings asked for.

    Args:
        path: the file that holds whatever `files` does not place elsewhere.
        variables: the member that holds each name, if it is called something else. "none" leaves one out.
        files: the file for each name that has its own.
        axes: the stored layout of each array whose layout is known.
        conjugate: the arrays that are stored conjugated.
        answer: "x" or "beamformers", to read the user's answers too.
        reader: reads one file.
    """
    saved = {source: reader(source) for source in dict.fromkeys([path, *files.values()])}
    trees = {source: joined(tree) for source, tree in saved.items()}
    inputs, stored = Inputs(), {}
    for name in (*NAMES, answer) if answer else NAMES:
        source, chosen = files.get(name, path), variables.get(name)
        tree = trees[source]
        present = isinstance(tree, dict) and name in tree and (source, name) not in _taken(path, variables, files)
        asked = name in ("H", answer) or name in files or chosen is not None
        if chosen is not None and chosen.lower() == "none" and name not in ("H", answer):
            continue
        if asked or (present and name in layouts.CORES and not is_empty(tree[name])):
            if chosen is not None and not _has(tree, chosen) and _has(saved[source], chosen):
                tree = saved[source]
                inputs.notes.append(
                    f"{chosen} is one part of a complex array; {source} holds:\n{contents(trees[source])}"
                )
            try:
                stored[name], inputs.origins[name] = _pick(name, tree, chosen, own_file=name == "H" or name in files)
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
            inputs.origins[name] = f"{inputs.origins[name]} in {source}" if inputs.origins[name] else source
        elif name in SETTINGS and (present or _has(tree, f"settings.{name}")):  # a saved result has the second
            inputs.unused[name] = name if present else f"settings.{name}"
    for flag, names in (("--axes", axes), ("--conjugate", conjugate)):
        if absent := [name for name in names if name not in stored]:
            raise InputError(
                f"{flag} names {absent[0]}, which was not read; pass --var {absent[0]}=NAME or --file "
                f"{absent[0]}=FILE. {path} holds:\n{contents(trees[path])}"
            )

    channels = {name: array for name, array in stored.items() if name in layouts.CORES}
    try:
        if "H" not in axes and (labelled := layouts.labelled_layout(trees[files.get("H", path)])):
            axes = axes | {"H": labelled}
        found = layouts.resolve(channels, axes, matlab=files.get("H", path).lower().endswith(".mat"))
    except layouts.LayoutError as error:
        raise layouts.LayoutError(f"{error}\n{path} holds:\n{contents(trees[path])}", error.choices) from None
    for name, array in channels.items():
        inputs.origins[name] += f", {' x '.join(map(str, array.shape)) or '1'} read as {found[name]}"
        array = arrange(name, array, found[name], layouts.CORES[name])
        inputs.arrays[name] = array.conj() if name in conjugate else array
        inputs.origins[name] += ", conjugated" if name in conjugate else ""
    inputs.notes += _counters(stored["H"], sure="H" in axes or isinstance(trees[files.get("H", path)], Labelled))
    inputs.notes += _doubts(inputs.arrays["H"]) if "H" not in axes else []
    inputs.layouts, inputs.framed = found, "L" in found.get("symbols", "")
    if answer:
        inputs.answers = stored.pop(answer).conj() if answer in conjugate else stored.pop(answer)
    for name in stored.keys() - channels.keys():
        inputs.arrays[name] = _setting(name, stored[name], axes.get(name), inputs.arrays)
    return inputs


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


def _taken(path: str, variables: dict[str, str], files: dict[str, str]) -> set[tuple[str, str]]:
    """The variables that were given another role, as G is by --var H=G."""
    return {(files.get(name, path), chosen) for name, chosen in variables.items()}


def _pick(name: str, tree: Tree, chosen: str | None, *, own_file: bool) -> tuple[Array, str]:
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
        array = numbers(chosen or name, value, keep_single=name in (*layouts.CORES, "constellation"))
    except InputError as error:
        raise InputError(f"{error}. Choose with --var '{name}=NAME'. The file holds:\n{contents(tree)}") from None
    if array.size == 0:
        raise InputError(f"{chosen or name} is empty, expected numbers. The file holds:\n{contents(tree)}")
    return array, chosen


def _points(array: Array, layout: str | None) -> Array:
    """A constellation's points, whose axis is P."""
    lengths = [n for n in array.shape if n != 1]
    if layout is None and len(lengths) == 2 and 2 in lengths and array.dtype.kind != "c":
        raise InputError(
            f"constellation: got {lengths[0]} x {lengths[1]} real numbers, expected a list of points. If these are "
            f"real and imaginary parts, pass --axes constellation={'PC' if lengths[1] == 2 else 'CP'}"
        )
    return (array if layout is None else arrange("constellation", array, layout, "P")).ravel()


def _setting(name: str, array: Array, layout: str | None, channels: dict[str, Array]) -> Array:
    """A scalar, one value a user or antenna, or one a channel, whichever the shape shows."""
    axis = SETTINGS[name]
    if name == "constellation":
        return _points(array, layout)
    if layout is not None:
        return arrange(name, array, layout, axis)
    array = array.squeeze()
    if array.ndim == 0:
        return array
    batch = channels["H"].shape[:-2]
    lengths = dict(zip("NK", channels["H"].shape[-2:], strict=True))
    length = channels["G"].shape[-1] if axis == "M" and "G" in channels else lengths.get(axis, 0)
    shapes = {"B" * len(batch): batch}
    if axis:
        shapes |= {
            axis: (length,),
            "B" * len(batch) + axis: (*batch, length),
            axis + "B" * len(batch): (length, *batch),
        }
    fits = [letters for letters, shape in shapes.items() if shape == array.shape]
    if len(fits) != 1:
        flags = " or ".join(f"--axes {name}={letters}" for letters in fits)
        expected = ", ".join(str(shape) for shape in shapes.values() if shape)
        remedy = (
            f"which is ambiguous; pass {flags}" if fits else f"expected a scalar{' or ' if expected else ''}{expected}"
        )
        raise InputError(f"{name}: got shape {array.shape}, {remedy}")
    return arrange(name, array, fits[0], axis)
