"""Which axis of a user's own answers is which. The problem gives the lengths, so only their order is in doubt."""

import math
from itertools import permutations

from cicore.arrays import Array, Shape
from cicore.errors import InputError
from cicore.exchange.files import arrange
from cicore.exchange.layouts import LayoutError

ANSWERS = {"x": "LN", "beamformers": "LNK"}
"""Each kind of answer's axes after its batch axes."""

_WORDS = {"B": "channels", "L": "symbol vectors", "N": "antennas", "K": "users"}


def arrange_answers(
    name: str, array: Array, letters: str, shape: Shape, given: str | None, others: dict[str, str]
) -> tuple[Array, str]:
    """The answers in `shape`, whose axes are `letters`, and the layout in which they were stored.

    `given` is the layout that the user named, if any, and `others` has those of H and the symbols.
    """
    axes = [(letter, n) for letter, n in zip(letters, shape, strict=True) if n != 1] or [("N", 1)]
    own = "".join(letter for letter, _ in axes)
    parts = "C" if array.dtype.kind != "c" else ""

    def fits(layout: str) -> bool:
        try:
            found = arrange(name, array, layout, ANSWERS[name]).shape
        except InputError:
            return False
        return [n for n in found if n != 1] == [n for n in shape if n != 1]

    possible = [layout for layout in (*_orders(own), *(_orders(own + parts) if parts else ())) if fits(layout)]
    if given is not None:
        arrange(name, array, given, ANSWERS[name])  # names a layout that is malformed
        choices = [given.upper()] if fits(given) else []
    else:
        like = others.get("symbols", "").replace("K", "N") if name == "x" else others["H"].replace("KN", "NK")
        choices = [layout for layout in possible if layout == "".join(filter(layout.__contains__, like))] or possible
    if len(choices) == 1:
        return arrange(name, array, choices[0], ANSWERS[name]).reshape(shape), choices[0]
    came = f"{name} is {' x '.join(map(str, array.shape)) or 'one number'}"
    flags = " or ".join(f"--axes {name}={layout}" for layout in choices or possible)
    if choices:
        raise LayoutError(f"{came}, and its layout is ambiguous; pass {flags}", {name: choices})
    wanted = " x ".join(f"{n} {_WORDS[letter]}" for letter, n in axes)
    if possible:
        raise InputError(f"{came}, which read as {given} is not {wanted}; pass {flags}")
    doubled = parts and array.size == 2 * math.prod(shape)
    hint = ". If it stacks real and imaginary parts, join them into complex numbers" if doubled else ""
    raise InputError(f"{came}; expected {wanted}, in any order, with one answer for each problem{hint}")


def _orders(letters: str) -> list[str]:
    """Every order of these axes, in which the batch axes keep their own."""
    named = letters.replace("B", "")
    orders = (dict(zip(places, named, strict=True)) for places in permutations(range(len(letters)), len(named)))
    return ["".join(order.get(at, "B") for at in range(len(letters))) for order in orders]
