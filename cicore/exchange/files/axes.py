"""Putting a stored array's axes in the order that the problems take: the batch first."""

from cicore.arrays import Array, Shape
from cicore.errors import InputError
from cicore.exchange.files.names import from_parts


def long(shape: Shape) -> Shape:
    """The lengths other than 1."""
    return tuple(n for n in shape if n != 1)


def lengths_of(name: str, array: Array, stored: str, allowed: str) -> list[int]:
    """The length of each axis that `stored` names, as `arrange` has it. `allowed` are the letters beside B and C."""
    named = stored.replace("B", "")
    if set(named) - set(allowed + "C") or len(set(named)) < len(named) or not 0 < len(stored) <= 16:
        raise InputError(
            f"axes of {name}: got {stored!r}, expected one letter an axis: {' and '.join(allowed.replace('B', ''))} "
            "once each, B for a batch axis, and C for an axis of real and imaginary parts"
        )
    shape = list(array.shape)
    while len(shape) > len(stored) and 1 in shape:
        del shape[len(shape) - 1 - shape[::-1].index(1)]
    came = f"axes of {name}: got {stored!r} for the shape {array.shape}"
    if len(shape) > len(stored):
        raise InputError(f"{came}, expected a letter an axis")
    shape += [1] * (len(stored) - len(shape))
    if "C" in stored and (shape[stored.index("C")] != 2 or array.dtype.kind == "c"):
        raise InputError(f"{came}, expected C to be 2 reals")
    return shape


def arrange(name: str, array: Array, stored: str, wanted: str) -> Array:
    """The array whose axes are `stored`, such as "BKN", as (..., *wanted).

    Each B is a batch axis, kept in its order. C is an axis of length 2 with the real and imaginary parts.
    Axes of length 1 may be missing, as MATLAB drops trailing ones, or left unnamed.
    """
    letters = stored.upper()
    missing = "".join(letter for letter in wanted if letter not in letters)
    array = array.reshape(lengths_of(name, array, letters, wanted) + [1] * len(missing))
    order = [i for letter in "CB" + wanted for i, found in enumerate(letters + missing) if found == letter]
    array = array.transpose(order)
    return from_parts(array[0], array[1]) if "C" in letters else array


def fit(name: str, array: Array, shape: Shape) -> Array:
    """The array in a known shape, from which it may differ by axes of length 1: a row for a column, say."""
    if long(array.shape) != long(shape):
        hint = "; it looks transposed" if array.shape == shape[::-1] else ""
        raise InputError(f"{name}: got shape {array.shape}, expected {shape}{hint}")
    return array.reshape(shape)
