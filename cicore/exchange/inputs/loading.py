"""Reading a user's channels, symbols, levels, operands and answers, and saying what was done."""

import contextlib
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files import arrange, contents, read
from cicore.exchange.files.axes import long
from cicore.exchange.files.columns import evenly_spaced
from cicore.exchange.files.tree import Labelled
from cicore.exchange.inputs import forms
from cicore.exchange.inputs.layouts import Fit, KnownSizes
from cicore.exchange.inputs.resolver import readings, resolve
from cicore.exchange.inputs.roles import DECIBELS, IN_DECIBELS, LEVELS, LINK, POINTS, Role, answer_role
from cicore.exchange.inputs.sources import Directions, Reader, Sources, Stored
from cicore.model.problems import Problem

_MEANINGS = {"G": "the channel to the radar", "F": "the channel from the radar to the users", "symbols": "the symbols"}


@dataclass
class Inputs:
    """What was read."""

    fits: dict[tuple[str, Role], Fit] = field(default_factory=dict)
    """By name and role, since one variable may have two. A level in decibels is under its linear name."""
    points: dict[str, Array] = field(default_factory=dict)
    origins: list[tuple[str, str]] = field(default_factory=list)
    """Each array's name, and where it came from and how it was read, in words."""
    unused: dict[str, Array] = field(default_factory=dict)
    """The real variables of the main file that nothing read, by path."""
    assumed: list[str] = field(default_factory=list)
    """Those of G and F that were taken for the radar's by their names alone."""
    notes: list[str] = field(default_factory=list)
    """Doubts about a reading that is too common to refuse."""

    def among(self, roles: dict[str, Role]) -> dict[str, Fit]:
        """Those of these arrays that were read."""
        return {name: self.fits[name, role] for name, role in roles.items() if (name, role) in self.fits}

    def answer(self) -> Fit:
        return next(fit for fit in self.fits.values() if fit.stored.role.kind == "answer")


def load(
    directions: Directions,
    wanted: Sequence[tuple[str, Role]] = (),
    *,
    optional: Collection[str] = (),
    frame: int = 1,
    reader: Reader = read,
) -> Inputs:
    """Read H, and G, F and symbols if the file has them, the `wanted` arrays, and any levels that flags ask for.

    Args:
        directions: where the arrays are, and how they are stored.
        wanted: the answers and the operands, each matrix before its vectors.
        optional: those of G, F and symbols that the problem can do without. One that is unfit is left out.
        frame: how many symbol vectors will be drawn for a channel, if the file has none.
        reader: reads one file.
    """
    sources = Sources(directions, reader)
    inputs = Inputs(notes=sources.notes)
    holdings = f"\n{directions.path} holds:\n{contents(sources.main)}"
    flagged = (*directions.axes, *directions.conjugate)
    offered = {name: path for name in _MEANINGS if (path := sources.offered(name))}
    spare = [name for name in offered if name in optional and name not in flagged]
    arrays = list(_link(sources, offered, spare))
    sizes = KnownSizes({} if arrays[-1].role is LINK["symbols"] else {"L": frame})
    arrays += [sources.take(name, role) for name, role in dict.fromkeys(wanted)]
    arrays += [_level(sources, key) for key in (*LEVELS, *DECIBELS) if directions.asks_for(key)]
    for name in filter(directions.asks_for, POINTS):
        inputs.points[name] = _points(sources.take(name, Role("link", "P")), inputs)
    for name in set(flagged) - {*inputs.points, *(stored.name for stored in arrays)}:
        raise InputError(f"a flag names {name}, which was not read; pass --var {name}=NAME or --file{holdings}")

    arrays = _with_real_model(arrays, inputs.notes)
    reading = resolve(_without_misfits(arrays, spare, sizes) if spare else arrays, sizes, holdings)
    for fit in reading.fits:
        _record(fit, inputs)
    inputs.notes += [*reading.notes, *_by_name_alone(inputs, offered, flagged), *sources.faults()]
    inputs.unused = sources.unused()
    return inputs


def answers_to(problem: Problem, path: str, variable: str | None = None, axes: str | None = None) -> Array:
    """A file's answers to a problem, in its shape. They are the file's only array, `variable`, `x` or `beamformers`."""
    name = "x" if problem.symbol_level else "beamformers"
    directions = Directions(path, {name: variable} if variable else {}, {name: path}, {name: axes} if axes else {})
    stored = Sources(directions).take(name, answer_role(name, symbol_level=problem.symbol_level))
    sizes = KnownSizes({"N": problem.link.N, "K": problem.link.K, "L": problem.answer_shape[0] if problem.block else 1})
    [fit] = resolve([stored], sizes._replace(batch=problem.batch_shape)).fits
    return np.broadcast_to(fit.array(framed=problem.block), problem.batch_shape + problem.answer_shape)


def _link(sources: Sources, offered: dict[str, str], spare: list[str]) -> Iterator[Stored]:
    """H, and those of G, F and the symbols that are asked for or that the file offers."""
    directions = sources.directions
    for name, role in LINK.items():
        takers = {key for key, chosen in directions.variables.items() if chosen == name and key not in directions.files}
        if name in offered and takers & LINK.keys():  # as G is no radar's channel under --var H=G
            del offered[name]
        elif name in spare and takers:  # a precoder F, which no flag needs for a channel too
            continue
        elif name in spare and not getattr(sources.main.get(name), "spoilt", False):
            with contextlib.suppress(InputError):
                stored = sources.take(name, role, offered.get(name))
                yield from [stored] if np.isfinite(stored.forms[0].array).all() else []
        elif name in ("H", *offered) or directions.asks_for(name):
            yield sources.take(name, role, offered.get(name))


def _without_misfits(arrays: list[Stored], spare: list[str], sizes: KnownSizes) -> list[Stored]:
    """The arrays, less as few of the `spare` ones as leaves a reading."""
    for dropped in (names for count in range(len(spare) + 1) for names in combinations(spare[::-1], count)):
        kept = [stored for stored in arrays if stored.name not in dropped or stored.role.kind != "link"]
        radar = {stored.name for stored in kept if stored.role.kind == "link"} & {"G", "F"}
        # One that fits unless H has the layout that was named stays, and so shows that the name may be wrong.
        found = readings(kept, sizes) or readings([kept[0]._replace(named=""), *kept[1:]], sizes)
        # Alone, and with M = N, it has the shape of a Gram matrix or of a precoder.
        alone = len(radar) == 1 and radar <= set(spare)
        if found and not (alone and any(one.sizes.lengths.get("M") == one.sizes.lengths["N"] for one in found)):
            break
    return kept


def _with_real_model(arrays: list[Stored], notes: list[str]) -> list[Stored]:
    """If H is in the real model, with its parts in halves or by turns, any array may be."""
    H, *others = arrays
    for by_turns in (False, True):
        whole = [form for form in forms.matrices(H.forms[0].array, H.role, by_turns) if form.array.imag.any()]
        if whole and whole[0].array.size > 1:  # any real 2 x 2 rotation would pass for one complex number
            notes.append(f"the file is in {forms.REAL_MODEL}, and is read as complex")
            models = (forms.in_real_model(one.forms[0], one.role, by_turns) + one.forms[1:] for one in others)
            return [one._replace(forms=found) for one, found in zip(arrays, (whole, *models), strict=True)]
    return arrays


def _level(sources: Sources, key: str) -> Stored:
    """A level in linear units."""
    name, variable = DECIBELS.get(key, key), sources.directions.variables.get(key, "")
    if key != name and sources.directions.asks_for(name):
        raise InputError(f"{name}: got both {name} and {key}, expected one of them")
    stored = sources.take(key, LEVELS[name])
    [form] = stored.forms
    if name not in IN_DECIBELS or form.array.dtype.kind == "c":  # a complex one is for the problem to refuse
        return stored
    if re.search(r"(?i)dbw", variable):
        sources.notes.append(f"{variable} is in dBW, so every other power must be in watts or dBW, and not in dBm")
    if key == name and re.search(r"(?i)db[mw]?(_[^.]*|\d*)$", variable):
        sources.notes.append(f"{variable} is read in dB, as its name says: --var {IN_DECIBELS[name]}={variable}")
    elif key == name:
        if (least := form.array.min()) < 0:
            raise InputError(f"{name}: got {least:g}, but it is linear; for decibels use --var {IN_DECIBELS[name]}=")
        return stored
    with np.errstate(over="ignore"):
        return stored._replace(forms=[form._replace(array=10 ** (form.array / 10), how="in dB")])


def _points(stored: Stored, inputs: Inputs) -> Array:
    """A list of points, whose axis is P."""
    name, array = stored.name, stored.forms[0].array
    lengths = long(array.shape)
    if not stored.named and len(lengths) == 2 and 2 in lengths and array.dtype.kind != "c":
        raise InputError(
            f"{name}: got {lengths[0]} x {lengths[1]} real numbers, expected a list of points. If these are "
            f"real and imaginary parts, pass --axes {name}={'PC' if lengths[1] == 2 else 'CP'}"
        )
    inputs.origins.append((name, stored.origin))
    points = (arrange(name, array, stored.named, "P") if stored.named else array).ravel()
    return points.conj() if stored.conjugated else points


def _record(fit: Fit, inputs: Inputs) -> None:
    """Keep a fit, with how it was read and any doubt about that."""
    stored, array = fit.stored, fit.form.array
    name = stored.name
    inputs.fits[DECIBELS.get(name, name) if stored.role in LEVELS.values() else name, stored.role] = fit
    read_as = f"{' x '.join(map(str, stored.shape))} read as {fit.layout}" if fit.axes else ""
    how = (stored.origin, fit.form.how, read_as, "conjugated" * stored.conjugated)
    inputs.origins.append((name, ", ".join(filter(None, how))))
    if stored.role.kind != "link" or name == "symbols":  # nothing but a channel can gain a row unnoticed
        return
    for what, matrix in (("column", array), ("row", array.T)) if array.ndim == 2 else ():
        for at in np.flatnonzero(evenly_spaced(matrix))[:1]:
            start = ", ".join(f"{value:g}" for value in matrix[:3, at].real)
            doubt = f"{what} {at + 1} of {name} is {start}, ..., which looks like an index. If it is one, delete it"
            if not (stored.named or isinstance(stored.value, Labelled)):
                raise InputError(f"{doubt}; if it is data, name the axes, as in --axes {name}={fit.layout}")
            inputs.notes.append(doubt)
    channel = fit.array()
    if channel.dtype.kind != "c" and any(n % 2 == 0 for n in channel.shape[-2:]):
        inputs.notes.append(
            f"{name} is read as real. If it holds real and imaginary parts, name a table's columns re1,im1,re2,im2, "
            "or give their axis the letter C in --axes"
        )
    if name == "H" and fit.axes == "BN" and not (stored.named or fit.form.labels):
        inputs.notes.append("H is read as channels of one user each; if they are the users of one, pass --axes H=KN")


def _by_name_alone(inputs: Inputs, offered: dict[str, str], flagged: Collection[str]) -> Iterator[str]:
    """What became of the variables that only have the names of channels, as a precoder F or a Gram matrix G does."""
    for name, path in offered.items():
        if (name, LINK[name]) not in inputs.fits:
            yield f"{name} is left out, as it does not look like {_MEANINGS[name]}; --var {name}={path} would use it"
        elif name not in ("symbols", *flagged):
            inputs.assumed.append(name)
    if inputs.assumed:
        roles = " and ".join(f"{name} is taken for {_MEANINGS[name]}" for name in inputs.assumed)
        flags = " or ".join(f"--var {name}=none" for name in inputs.assumed)
        yield f"by name alone, {roles}; if that is wrong, pass {flags}"
