"""A user's channels, symbols, targets and answers, from their files to arrays in the library's layout."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange import layouts, real_model, settings
from cicore.exchange.files import Tree, arrange, contents, read
from cicore.exchange.files.columns import evenly_spaced
from cicore.exchange.files.tree import Labelled, Workspace
from cicore.exchange.settings import DECIBELS, SETTINGS, UNITS
from cicore.exchange.sources import NAMES, Sources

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
    operands: dict[str, tuple[Array, str]] = field(default_factory=dict)
    """The arrays of an objective or a constraint, as they are stored, and where each came from."""
    listed: bool = False
    """Whether the answers were a list or a cell array, whose axes come first."""
    framed: bool = False
    """Whether the symbols have a frame axis of their own. If not, L is 1."""
    unused: dict[str, Array] = field(default_factory=dict)
    """The real variables of the main file that nothing read, by path."""
    assumed: list[str] = field(default_factory=list)
    """Those of G and F that were taken for the radar's by their names alone."""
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
    operands: Collection[str] = (),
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
        operands: further variables to read, for an objective or a constraint.
        optional: the arrays that the problem can do without. One that only has the name, and is unfit, is left out.
        reader: reads one file.
    """
    sources = Sources(path, variables, files, answer, reader)
    inputs = Inputs(origins=sources.origins, notes=sources.notes)
    named = [name for name in _ROLES if sources.offered(name)]
    unasked = [name for name in named if name not in (*axes, *conjugate)]
    spare = [name for name in unasked if name in optional and not sources.damaged(name)]
    for name in operands:
        array, origin = sources.take(name), sources.origins.pop(name)
        inputs.operands[name] = (array.conj(), f"{origin}, conjugated") if name in conjugate else (array, origin)
    stored: dict[str, Array] = {}
    for name in (*NAMES, answer) if answer else NAMES:
        try:
            stored |= {name: sources.take(name)} if name in named or sources.asked(name) else {}
        except InputError:
            if name not in spare:
                raise
    for flag, flagged in (("--axes", axes), ("--conjugate", conjugate)):
        if absent := [name for name in flagged if name not in stored and name not in operands]:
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
        if name in inputs.arrays:
            inputs.arrays[name], inputs.origins[name] = (
                inputs.arrays[name].conj(),
                f"{inputs.origins[name]}, conjugated",
            )
    if answer:
        readings = [stored[answer], *sources.other_readings(answer)]
        inputs.answers = [array.conj() if answer in conjugate else array for array in readings]
        inputs.listed = answer in sources.listed
    for name in [name for name in stored if name in (*SETTINGS, *DECIBELS)]:
        _add_setting(name, stored[name], variables.get(name, ""), axes.get(name), inputs)
    inputs.assumed = [name for name in unasked if name in inputs.arrays and name != "symbols"]
    inputs.notes += _unasked(inputs, [name for name in spare if name not in inputs.arrays]) + sources.faults()
    inputs.unused = sources.unused()
    return inputs


def _arrange_channels(
    stored: dict[str, Array], sources: Sources, axes: dict[str, str], spare: list[str], inputs: Inputs
) -> None:
    tree = sources.saved[sources.of("H")]
    try:
        given = _given(axes, tree, inputs.notes)
        if "H" in sources.listed and "H" in given and sum(n != 1 for n in stored["H"].shape) == len(given["H"]) + 1:
            given["H"] = re.sub("^[Bb]", "BB", given["H"])  # one B serves for a cell array's rows and columns
        if "H" in sources.listed and "H" not in given:
            layouts.refuse_grid(stored["H"])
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


def _given(axes: dict[str, str], H: Tree, notes: list[str]) -> dict[str, str]:
    """The layouts that the user named, or that a table's labels give."""
    if "H" not in axes:
        return axes | ({"H": labelled} if (labelled := layouts.labelled_layout(H)) else {})
    if isinstance(H, Labelled) and any(a not in ("?", b) for a, b in zip(H.axes, axes["H"].upper(), strict=False)):
        notes.append(f"--axes H={axes['H']} overrules the table's own labels, which say {H.axes}")
    return dict(axes)


def _add_setting(key: str, array: Array, variable: str, layout: str | None, inputs: Inputs) -> None:
    name, origin = DECIBELS.get(key, key), inputs.origins.pop(key)
    if name in inputs.arrays:
        raise InputError(f"{name}: got both {name} and {key}, expected one of them")
    if name in UNITS:
        decibels = key in DECIBELS or re.search(r"(?i)db[mw]?(_[^.]*|\d*)$", variable) is not None
        if decibels and key == name:
            inputs.notes.append(f"{variable} is read in dB, as its name says: --var {name}_{UNITS[name]}={variable}")
        if re.search(r"(?i)dbw", variable):
            inputs.notes.append(f"{variable} is in dBW, so every other power must be in watts or dBW, and not in dBm")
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
