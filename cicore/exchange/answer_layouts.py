"""Which axis of a user's own answers is which. The problem gives the lengths, so only their order is in doubt."""

import math
from itertools import permutations

import numpy as np

from cicore.arrays import Array, Shape
from cicore.errors import InputError
from cicore.exchange import covariances
from cicore.exchange.files import arrange
from cicore.exchange.layouts import LayoutError

ANSWERS = {"x": "LN", "beamformers": "LNK"}
"""Each kind of answer's axes after its batch axes."""

WORDS = {"B": "channels", "L": "symbol vectors", "N": "antennas", "K": "users", "R": "rows", "C": "parts"}


def habit(name: str, others: dict[str, str], *, listed: bool) -> str:
    """The layout that someone who stored H and the symbols as in `others` would use. A list's axes come first."""
    like = others.get("symbols", "").replace("K", "N") if name == "x" else others["H"].replace("KN", "NK")
    return "".join(sorted(like, key=lambda letter: letter not in "BL")) if listed else like


def arrange_answers(
    name: str, readings: list[Array], letters: str, shape: Shape, given: str | None, like: str
) -> tuple[Array, str, str]:
    """The answers in `shape`, whose axes are `letters`; their stored layout; and how they were read, in words.

    They are the first of the file's `readings` that fits. `given` is the layout that the user named, if any, and
    `like` the one to prefer if several fit.
    """
    N, refusals = shape[letters.index("N")], []
    for stored in readings:
        array, antennas, how = stored, None, "read as"
        if array.size <= math.prod(shape[: letters.index("N")]) and np.isnan(array).all():  # no answer shows its shape
            if array.size < math.prod(shape[: letters.index("N")]):
                raise InputError(f"{name} is empty, expected one answer for each problem")
            return np.full(shape, np.nan), letters, "no answers"
        spare = name == "beamformers" and array.size != math.prod(shape)
        if spare and (axes := covariances.matrix_axes(array.squeeze(), N)):
            if array.size != N * math.prod(shape):
                raise InputError(f"{name}: got covariances of shape {array.shape}, expected one for each user")
            array, antennas, how = covariances.beams(array.squeeze(), axes), axes[0], "covariances read as beams"
            given = given and given.upper().replace("NN", "N")
        try:
            answers, layout = _arranged(name, array, letters, shape, given, like, antennas)
        except InputError as error:
            refusals.append(error)
        else:
            return answers, layout, f"{' x '.join(map(str, stored.shape)) or '1'} {how} {layout}"
    raise next((error for error in refusals if isinstance(error, LayoutError)), refusals[0])


def _arranged(
    name: str, array: Array, letters: str, shape: Shape, given: str | None, like: str, antennas: int | None
) -> tuple[Array, str]:
    """`antennas` is the place of the axis N, if that is known."""
    axes = [(letter, n) for letter, n in zip(letters, shape, strict=True) if n != 1] or [("N", 1)]
    own = "".join(letter for letter, _ in axes)
    parts = "C" if array.dtype.kind != "c" else ""

    def fits(layout: str) -> bool:
        try:
            found = arrange(name, array, layout, ANSWERS[name]).shape
        except InputError:
            return False
        return [n for n in found if n != 1] == [n for n in shape if n != 1]

    possible = [layout for layout in (*orders(own), *(orders(own + parts) if parts else ())) if fits(layout)]
    possible = [layout for layout in possible if antennas is None or layout.index("N") == antennas]
    if given is not None:
        arrange(name, array, given, ANSWERS[name])  # names a layout that is malformed
        choices = [given.upper()] if fits(given) else []
    else:
        choices = [layout for layout in possible if layout == "".join(filter(layout.__contains__, like))] or possible
    if len(choices) == 1:
        return arrange(name, array, choices[0], ANSWERS[name]).reshape(shape), choices[0]
    came = f"{name} is {' x '.join(map(str, array.shape)) or 'one number'}"
    flags = " or ".join(f"--axes {name}={layout}" for layout in choices or possible)
    if choices:
        raise LayoutError(f"{came}, and its layout is ambiguous; pass {flags}", {name: choices})
    wanted = " x ".join(f"{n} {WORDS[letter]}" for letter, n in axes)
    if possible:
        raise InputError(f"{came}, which read as {given} is not {wanted}; pass {flags}")
    doubled = parts and array.size == 2 * math.prod(shape)
    hint = ". If it stacks real and imaginary parts, join them into complex numbers" if doubled else ""
    raise InputError(f"{came}; expected {wanted}, in any order, with one answer for each problem{hint}")


def orders(letters: str) -> list[str]:
    """Every order of these axes, in which the batch axes keep their own."""
    named = letters.replace("B", "")
    orders = (dict(zip(places, named, strict=True)) for places in permutations(range(len(letters)), len(named)))
    return ["".join(order.get(at, "B") for at in range(len(letters))) for order in orders]
