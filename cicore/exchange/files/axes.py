"""Putting a stored array's axes in the order that the problems take: the batch first."""

from cicore.arrays import Array, Shape
from cicore.errors import InputError
from cicore.exchange.files.names import from_parts


def arrange(name: str, array: Array, stored: str, wanted: str) -> Array:
    """The array whose axes are `stored`, such as "BKN", as (..., *wanted).

    Each B is a batch axis, kept in its order. C is an axis of length 2 with the real and imaginary parts.
    Axes of length 1 may be missing, as MATLAB drops trailing ones, or left unnamed.
    """
    letters = stored.upper()
    named = letters.replace("B", "")
    if set(named) - set(wanted + "C") or len(set(named)) < len(named) or not 0 < len(letters) <= 16:
        raise InputError(
            f"axes of {name}: got {stored!r}, expected one letter an axis: {' and '.join(wanted)} once each, "
            "B for a batch axis, and C for an axis of real and imaginary parts"
        )
    shape = list(array.shape)
    while len(shape) > len(letters) and 1 in shape:
        del shape[len(shape) - 1 - shape[::-1].index(1)]
    if len(shape) > len(letters):
        raise InputError(f"axes of {name}: got {stored!r} for the shape {array.shape}, expected a letter an axis")
    missing = "".join(letter for letter in wanted if letter not in letters)
    letters += missing
    array = array.reshape(shape + [1] * (len(letters) - len(shape)))
    order = [i for letter in "CB" + wanted for i, found in enumerate(letters) if found == letter]
    array = array.transpose(order)
    if "C" not in letters:
        return array
    if len(array) != 2 or array.dtype.kind == "c":
        raise InputError(f"axes of {name}: got {stored!r} for the shape {tuple(shape)}, expected C to be 2 reals")
    return from_parts(array[0], array[1])


def fit(name: str, array: Array, shape: Shape) -> Array:
    """The array in a known shape, from which it may differ by axes of length 1: a row for a column, say."""
    if [n for n in array.shape if n != 1] != [n for n in shape if n != 1]:
        hint = "; it looks transposed" if array.shape == shape[::-1] else ""
        raise InputError(f"{name}: got shape {array.shape}, expected {shape}{hint}")
    return array.reshape(shape)
