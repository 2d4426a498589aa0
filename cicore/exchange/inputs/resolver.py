"""The readings that fit all of a file's arrays together.

One is taken. Several are refused with the choices, since a transposed array would still solve and certify. If there is
none, the first array that does not fit is named.
"""

import math
import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cicore.arrays import Shape
from cicore.errors import InputError
from cicore.exchange.files.axes import lengths_of
from cicore.exchange.inputs.forms import ArrayForm
from cicore.exchange.inputs.layouts import LIMITS, Fit, KnownSizes, fitting, habitual
from cicore.exchange.inputs.roles import LINK, WORDS, Role
from cicore.exchange.inputs.sources import Stored

MOST_CHOICES = 12
"""If there are more readings than this, the user is asked about the first arrays, and then about the rest."""


class FileReading(NamedTuple):
    """A fit for each of the arrays so far."""

    sizes: KnownSizes
    fits: tuple[Fit, ...] = ()
    axes: tuple[tuple[str, str], ...] = ()
    """The values of --axes that tell it from the other readings."""
    conjugate: tuple[str, ...] = ()
    """And those of --conjugate."""
    notes: tuple[str, ...] = ()
    """Where a convention chose between layouts that the lengths allow."""

    @property
    def flags(self) -> str:
        axes = (f"--axes {shlex.quote(f'{name}={layout}')}" for name, layout in self.axes)
        return " ".join((*axes, *(f"--conjugate {shlex.quote(name)}" for name in self.conjugate)))


class AmbiguityError(InputError):
    """Several readings fit."""

    def __init__(self, readings: Sequence[FileReading], ending: str) -> None:
        self.readings, self.ending = readings, ending
        asked = dict(pair for reading in readings for pair in reading.axes)
        shapes = (_came(fit.stored) for fit in readings[0].fits if fit.stored.name in asked)
        used = "".join(layout for reading in readings for _, layout in reading.axes)
        legend = ", ".join(f"{letter} the {word}" for letter, word in WORDS.items() if letter in used)
        lines = [f"{', '.join(shapes)}, and the layout is ambiguous. With {legend}, pass one of"]
        lines += [f"  {reading.flags}   {_spelt(reading.sizes)}" for reading in readings]
        if any(reading.conjugate for reading in readings):
            lines.append("--conjugate is for a conjugate transpose, which the transpose of a real model is.")
        super().__init__("\n".join(lines) + ending)


def readings(arrays: Sequence[Stored], sizes: KnownSizes) -> list[FileReading]:
    """Those that remain once the conventions have been applied. H comes first, and a matrix before its vectors."""
    found = [FileReading(sizes)]
    for at, stored in enumerate(arrays):
        longer = [one for reading in found for one in _extended(reading, stored, arrays[at + 1 :])]
        if len(longer) > MOST_CHOICES and len(found) > 1:
            break
        found = longer
    return found


def resolve(arrays: Sequence[Stored], sizes: KnownSizes, holdings: str = "") -> FileReading:
    """The one reading. `holdings` ends a refusal, and says what the file holds."""
    found = readings(arrays, sizes)
    if len(found) == 1:
        return found[0]
    if found:
        more = "\nThere will then be a choice for other arrays too." * (len(found[0].fits) < len(arrays))
        raise AmbiguityError(found, more + holdings)
    at = next(at for at in range(len(arrays)) if _unusual_count(arrays[: at + 1], sizes) == math.inf)
    raise InputError(_misfit(arrays[at], [reading.sizes for reading in readings(arrays[:at], sizes)]) + holdings)


def _unusual_count(arrays: Sequence[Stored], sizes: KnownSizes) -> float:
    """The fewest unusual fits of the link with which all these arrays can be read. It is infinite if they cannot be."""
    if not arrays:
        return 0
    counts, tried = [math.inf], []
    for fit in sorted(fitting(arrays[0], sizes), key=lambda fit: fit.unusual):
        if fit.sizes not in tried:  # the sizes are all that the other arrays depend on
            tried.append(fit.sizes)
            counts.append((fit.unusual and fit.stored.role.kind == "link") + _unusual_count(arrays[1:], fit.sizes))
    return min(counts)


def _extended(reading: FileReading, stored: Stored, rest: Sequence[Stored]) -> list[FileReading]:
    """The reading with each fit of one more array that leaves a way to read the `rest`."""
    counted = [(fit.unusual + _unusual_count(rest, fit.sizes), fit) for fit in fitting(stored, reading.sizes)]
    if (least := min((count for count, _ in counted), default=math.inf)) == math.inf:
        return []
    usual = [fit for count, fit in counted if count == least]
    # A convention that chooses is named. But nearly every file's H and symbols could be read in some unusual way.
    possible = usual if stored.role.kind == "link" else [fit for count, fit in counted if count < math.inf]
    chosen = habitual(usual, next((fit.layout for fit in reading.fits if fit.stored.role is LINK["symbols"]), ""))
    name, first = stored.name, chosen[0]

    def may_be_conjugate(fit: Fit) -> bool:
        return fit.form.transposed and not stored.conjugated

    def having(fit: Fit) -> FileReading:
        return reading._replace(sizes=fit.sizes, fits=(*reading.fits, fit))

    if len(chosen) > 1 or (may_be_conjugate(first) and not stored.named):  # the user is asked, and offered them all
        return [
            having(fit)._replace(axes=(*reading.axes, (name, fit.layout)), conjugate=reading.conjugate + conjugate)
            for fit in possible
            for conjugate in [(), (name,)][: 1 + may_be_conjugate(fit)]
        ]
    notes = [f"if {name} is the transpose of a real model, pass --conjugate {name}"] * may_be_conjugate(first)
    if len(possible) > 1 and stored.role is not LINK["H"]:  # the library's own layout of H needs no remark
        others = " or ".join(f"--axes {name}={fit.layout}" for fit in possible if fit is not first)
        notes.append(f"{name} is read as {first.layout} by convention; its shape also allows {others}")
    return [having(first)._replace(notes=(*reading.notes, *notes))]


def _times(shape: Shape) -> str:
    return " x ".join(map(str, shape))


def _came(stored: Stored) -> str:
    empty = not stored.shape and np.isnan(stored.forms[0].array)
    return f"{stored.name} is {_times(stored.shape) or ('empty' if empty else 'one number')}"


def _spelt(sizes: KnownSizes) -> str:
    lengths = [f"{letter} = {n}" for letter, n in sizes.lengths.items() if letter in "NKM" or (n > 1 and letter == "L")]
    return ", ".join(lengths + [f"a batch of {_times(sizes.batch)}"] * bool(sizes.batch))


def _expected(role: Role, sizes: KnownSizes) -> str:
    axes = {}
    for letter in role.outer + role.core:
        n = _times(sizes.batch) or 1 if letter == "B" else sizes.lengths.get(role.key(letter))
        if n != 1 and (n or letter in role.core):
            axes[letter] = f"{n or 'any number of'} {WORDS[letter]}"
    required = " x ".join(axes[letter] for letter in axes if letter not in role.optional) or "one number"
    optional = ", or of ".join(axes[letter] for letter in axes if letter in role.optional)
    return f"{required}{optional and ', once or for each of '}{optional}, to agree with {_spelt(sizes)}"


def _misfit(stored: Stored, known: list[KnownSizes]) -> str:
    """Why an array fits under none of the `known` sizes, and what would mend it."""
    name, role, plain = stored.name, stored.role, stored.forms[-1].array
    if stored.named:
        lengths_of(name, plain, stored.named, role.outer + role.core)  # names a layout that is malformed
    came = _came(stored) + (f", read as {stored.named}" if stored.named else "")
    if role is LINK["H"]:
        return f"{came}, which has no usual layout with N up to {LIMITS['N']} and K up to {LIMITS['K']}. Use --axes"
    said = [f"{came}; expected {'; or '.join(dict.fromkeys(_expected(role, sizes) for sizes in known[:3]))}"]
    unbound = stored._replace(named="", forms=[ArrayForm(plain, {})])  # in any layout, whatever its labels say
    if others := {f"--axes {name}={fit.layout}": None for sizes in known for fit in fitting(unbound, sizes)}:
        said.append(f"It would fit with {' or '.join(others)}")
    elif role.kind == "link":
        said.append(f"Name its axes with --axes {name}=LETTERS, or leave it out with --var {name}=none")
    elif role.kind != "answer" and "L" in role.outer and known[0].lengths.get("L") == 1:
        said.append("The problem has no frame, which a file's symbols or --frame would give")
    if plain.dtype.kind != "c" and any(2 * n in plain.shape for n in known[0].lengths.values() if n > 1):
        said.append("If it stacks real and imaginary parts, join them into complex numbers")
    return ". ".join(said)
