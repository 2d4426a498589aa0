"""Which axis is which in the arrays of an objective or a constraint: a target, a matrix A, a centre or a radius.

Each may be the same for all problems, or differ between channels, between the slots of a frame, or both.
"""

import itertools
import re
from typing import NamedTuple

from cicore.arrays import Array, Shape
from cicore.errors import InputError
from cicore.exchange.answer_layouts import WORDS, orders
from cicore.exchange.files import arrange
from cicore.exchange.layouts import LayoutError

Core = dict[str, int | None]
"""The axes that each problem's own array has, with their lengths. A matrix may have any number of rows, R."""


class Surroundings(NamedTuple):
    """What the channels and the symbols have settled."""

    batch: Shape
    frame: int | None
    """The number of slots, if the symbols have a frame's axis."""
    habit: str
    """The layout that the file's owner would use for x, with C if they store real and imaginary parts."""


def placed(
    name: str, stored: Array, core: Core, around: Surroundings, given: str | None, *, rows_first: bool = False
) -> tuple[Array, list[str]]:
    """The array as (..., *core), whose batch axes broadcast against the problem's, and the layouts that fit it.

    The first layout is the one that was read. `given` is the one that the user named. With `rows_first`, the array is
    otherwise taken for a matrix that multiplies x from the left, wherever it can be one.
    """
    if given is not None:
        layout = re.sub("[NKMR]", next(iter(core)), given.upper()) if len(core) == 1 else given.upper()
        layout = re.sub("[KM]", "R", layout)  # a channel may serve as a matrix
        arrange(name, stored, layout, "L" + "".join(core))  # names a layout that is malformed
        fits = [layout] if _read(stored, layout, core, around) is not None else []
    elif stored.size == 1 and None not in core.values():
        return stored.reshape(()), []
    else:
        fits = _fitting(stored, core, around, rows_first=rows_first)
    came = f"{name} is {' x '.join(map(str, stored.shape)) or 'one number'}"
    if rows_first and len(matrices := [layout for layout in fits if "R" in layout]) == 1:
        fits.sort(key=lambda layout: layout not in matrices)
    elif len(fits) > 1:
        flags = " or ".join(f"--axes {name}={layout}" for layout in fits)
        letters = ", ".join(f"{letter} the {WORDS[letter]}" for letter in WORDS if letter in "".join(fits))
        raise LayoutError(f"{came}, and its layout is ambiguous. With {letters}, pass {flags}", {name: fits})
    if not fits or (array := _read(stored, fits[0], core, around)) is None:
        others = " or ".join(f"--axes {name}={layout}" for layout in _fitting(stored, core, around, rows_first=False))
        raise InputError(
            f"{came}{f', read as {given}' if given else ''}; expected {_expected(core, around)}"
            + (f". It would fit with {others}" if others else "")
        )
    return array, fits


def _read(stored: Array, layout: str, core: Core, around: Surroundings) -> Array | None:
    """The array under this layout, or None if its lengths are not the problem's."""
    try:
        array = arrange("", stored, layout, "L" + "".join(core))
    except InputError:
        return None
    (*batch, slots), own = array.shape[: array.ndim - len(core)], array.shape[array.ndim - len(core) :]
    batch, wanted = ([n for n in shape if n != 1] for shape in (batch, around.batch))
    if batch not in ([], wanted) or slots not in (1, around.frame):
        return None
    if any(length not in (None, n) for length, n in zip(core.values(), own, strict=True)):
        return None
    frame = (slots,) if around.frame is not None and (batch or slots > 1) else ()
    return array.reshape((around.batch if batch else ()) + frame + own)


def _fitting(stored: Array, core: Core, around: Surroundings, *, rows_first: bool) -> list[str]:
    """The layouts that the lengths allow. Among orders of the same axes, the owner's habit decides."""
    rank = sum(n != 1 for n in stored.shape)
    optional = ["B" * sum(n != 1 for n in around.batch), "L", "R" * (None in core.values()), "C"]
    needed = "".join(letter for letter, length in core.items() if length not in (None, 1))
    choices = dict.fromkeys("".join(some) + needed for some in itertools.product(*(("", one) for one in optional)))
    layouts = [layout for letters in choices if len(letters) == rank for layout in orders(letters)]
    fits = [layout or "N" for layout in layouts if _read(stored, layout or "N", core, around) is not None]
    fits = [layout for layout in fits if not (rows_first and re.search("N.*R", layout))]
    if "C" not in around.habit and (None in core.values() or not needed):  # two real rows, not one in parts
        fits = [layout for layout in fits if "C" not in layout]
    if len({"".join(sorted(layout)) for layout in fits}) > 1:
        return fits
    habit = around.habit.replace("N", "".join(core))
    return [layout for layout in fits if layout == "".join(filter(layout.__contains__, habit))] or fits


def _expected(core: Core, around: Surroundings) -> str:
    one = " x ".join(f"{'any number of' if n is None else n} {WORDS[letter]}" for letter, n in core.items() if n != 1)
    each = [f"{' x '.join(map(str, around.batch))} channels"] if around.batch else []
    each += [f"{around.frame} symbol vectors"] if around.frame is not None else []
    wanted = (one or "one number") + (f", once or for each of {', or of '.join(each)}" if each else "")
    return wanted + " (the problem has no frame, which a file's symbols or --frame would give)" * (around.frame is None)
