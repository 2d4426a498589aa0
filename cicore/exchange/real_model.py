"""The real model of a complex link, y = [Re H, −Im H; Im H, Re H] [Re x; Im x], read back as complex.

Taken as it stands it would be a link of twice the size, which solves and certifies like any other.
"""

from cicore.arrays import Array
from cicore.exchange.files.names import from_parts

FORM = "the real model [Re -Im; Im Re]"


def as_complex(arrays: dict[str, Array]) -> dict[str, Array]:
    """Those of the stored arrays that are in the real model, if H is, as complex ones with their axes in place."""
    H = arrays["H"]
    for at in dict.fromkeys((0, H.ndim - 2)):
        for by_turns in (False, True):
            if H.size > 4 and (whole := _matrix(H, at, by_turns)) is not None and whole.imag.any():
                found = {name: _any(array, H.shape[at : at + 2], at == 0, by_turns) for name, array in arrays.items()}
                return {name: array for name, array in found.items() if array is not None}
    return {}


def _parts(array: Array, axis: int, by_turns: bool) -> tuple[Array, Array]:
    """The two halves of an axis, or its even and odd entries."""
    half = array.shape[axis] // 2
    cuts = (slice(0, None, 2), slice(1, None, 2)) if by_turns else (slice(half), slice(half, None))
    first, second = (array[(*[slice(None)] * axis, cut)] for cut in cuts)
    return first, second


def _matrix(array: Array, at: int, by_turns: bool) -> Array | None:
    """The complex matrices whose real models lie on the axes `at` and `at + 1`. None if the blocks are not so."""
    if array.dtype.kind == "c" or not 0 <= at <= array.ndim - 2 or array.shape[at] % 2 or array.shape[at + 1] % 2:
        return None
    (real, minus), (imaginary, again) = (_parts(rows, at + 1, by_turns) for rows in _parts(array, at, by_turns))
    return from_parts(real, imaginary) if (real == again).all() and (imaginary == -minus).all() else None


def _any(array: Array, lengths: tuple[int, ...], leading: bool, by_turns: bool) -> Array | None:
    """A matrix as H is, or else vectors [Re; Im] along the first or last axis that is as long as one of H's."""
    whole = _matrix(array, 0 if leading else array.ndim - 2, by_turns)
    axes = [axis for axis, n in enumerate(array.shape) if n in lengths]
    if whole is not None or array.dtype.kind == "c" or not axes:
        return whole
    return from_parts(*_parts(array, axes[0 if leading else -1], by_turns))
