"""Turning arguments into validated, read-only arrays."""

import cmath
import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cicore.errors import InputError

Array: TypeAlias = NDArray[Any]
Real: TypeAlias = NDArray[np.float64]
"""Like the next two, a NumPy scalar where there are no batch axes."""
Flags: TypeAlias = NDArray[np.bool_]
Words: TypeAlias = NDArray[np.str_]
Shape: TypeAlias = tuple[int, ...]
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator"

COPY_LIMIT = 32 * 2**20
"""Arrays up to this many bytes are copied. Larger ones are viewed, so that a batch is not held twice."""

LARGEST = 1e140
"""Of an entry's magnitude. Sums of the squares of such numbers are still finite."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def remembered(function: _Function) -> _Function:
    """Keep recent results, which nobody may then change. Calls in a loop repeat their sizes and scalars."""
    return cast(_Function, functools.lru_cache(maxsize=512)(function))


class Frozen:
    """A base for validated data. A constructor fills its fields with `object.__setattr__`, and nothing else can."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: build a new one to change {name}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: {name} cannot be deleted")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy's arrays are read-only too."""
        for name, value in state.items():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            object.__setattr__(self, name, value)


def as_array(name: str, value: Any) -> Array:
    """Any array-like as a NumPy array of its own dtype. A Torch tensor may be lazily conjugated, or need a gradient."""
    if type(value).__module__.startswith("cicore.model."):
        hint = ", such as its .answer" * hasattr(value, "answer")
        raise InputError(f"{name}: got a {type(value).__name__}, expected an array of numbers{hint}")
    try:
        if hasattr(value, "resolve_conj"):
            value = value.detach().cpu().resolve_conj().resolve_neg()
        return cast(Array, np.asanyarray(value))
    except (TypeError, ValueError, RuntimeError) as error:
        message = f"{name}: expected a rectangular array of numbers ({error})"
        remedy = ". Pass one tensor, in single or double precision: see torch.stack and Tensor.float"
        raise InputError(message + remedy * (not isinstance(error, ValueError))) from None


def numeric(name: str, value: ArrayLike, dtype: type) -> Array:
    """A read-only array of `dtype` (float or complex), with no check of its values."""
    array = value if type(value) is np.ndarray else _unmasked(name, as_array(name, value))
    if array.dtype.kind not in ("iufc" if dtype is complex else "iuf"):
        came = repr(array.item())[:40] if array.ndim == 0 else f"an array of {array.dtype}"
        raise InputError(f"{name}: got {came}, expected {'' if dtype is complex else 'real '}numbers")
    array = array.astype(dtype, "C") if array.nbytes <= COPY_LIMIT else np.asarray(array, dtype).view()
    array.setflags(write=False)
    return array


def _unmasked(name: str, array: Array) -> Array:
    if type(array) is not np.ndarray and np.ma.is_masked(array):
        raise InputError(f"{name}: got masked entries, expected a number in every place")
    return np.asarray(array)


def refuse(name: str, array: Array, bad: Array, expected: str) -> InputError:
    """The error for the first entry of `array` where `bad` holds."""
    index = tuple(int(i) for i in np.unravel_index(np.argmax(bad), bad.shape))
    place = f" at index {index[0] if len(index) == 1 else index}" if index else ""
    return InputError(f"{name}: got {array[index]}{place}, expected {expected}")


def finite_complex(name: str, value: ArrayLike) -> Array:
    """A read-only complex array without NaN or inf."""
    array = numeric(name, value, complex)
    # One reduction finds any NaN or inf without a temporary as large as the batch.
    if array.nbytes <= COPY_LIMIT or array.flags.c_contiguous:
        suspect = not cmath.isfinite(np.vdot(array, array))
    else:
        with np.errstate(all="ignore"):
            suspect = not abs(array.sum()) < LARGEST
    if suspect:
        bad = ~(np.abs(array) < LARGEST)
        if bad.any():
            raise refuse(name, array, bad, "finite numbers (no NaN or inf) of magnitude below 1e140")
    return array


def finite_real(name: str, value: ArrayLike) -> Array:
    """A read-only real array without NaN or inf."""
    array = numeric(name, value, float)
    finite_complex(name, array)
    return array


def flag(name: str, value: object) -> bool:
    """True or False. 1 and 0 count, since files hold them so."""
    if type(value) is bool:
        return value
    if not isinstance(value, int | float | np.bool_ | np.number) or value not in (0, 1):
        raise InputError(f"{name}: got {value!r}, expected True or False")
    return bool(value)


def brief(value: object) -> str:
    """An argument, for a repr."""
    if isinstance(value, np.ndarray):
        return f"<array {value.shape}>" if value.ndim else f"{np.real_if_close(value).item():g}"
    return f"{value:g}" if isinstance(value, float) else repr(value)


_scalar: Callable[[float], Array] = remembered(np.float64)  # type: ignore[assignment]


def positive(
    name: str, value: ArrayLike, *, zero: bool = False, infinite: bool = False, decibels: bool = True
) -> Array:
    """A read-only real array above 0, or a NumPy scalar; `zero` and `infinite` admit the two ends."""
    if isinstance(value, float) and (0 < value < math.inf or (zero and value == 0) or (infinite and value > 0)):
        return _scalar(value)  # the usual case needs no array
    array = numeric(name, value, float)
    if array.size == 0:
        return array
    low, high = (array.min(), array.max()) if array.ndim else (array.item(), array.item())
    if (low >= 0 if zero else low > 0) and (infinite or high < math.inf):
        return array if array.ndim else array[()]
    good = (array >= 0 if zero else array > 0) & (infinite | (array < math.inf))
    expected = f"{'a' if infinite else 'a finite'} number {'of 0 or more' if zero else 'above 0'}"
    if low <= 0 and decibels:
        expected += " (it is linear; cicore.from_db converts decibels)"
    raise refuse(name, array, ~good, expected)


def integer(name: str, value: object, low: int, high: float = math.inf) -> int:
    """A whole number from `low` to `high`. 4.0 counts, since MATLAB stores every number as a double."""
    if type(value) is int and low <= value <= high:
        return value
    array = as_array(name, value) if hasattr(value, "item") else None
    number = array.item() if array is not None and array.size == 1 else value
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    if isinstance(number, bool) or not isinstance(number, int) or not low <= number <= high:
        span = f"of {low} or more" if high == math.inf else f"from {low} to the limit of {high}"
        raise InputError(f"{name}: got {value!r}, expected a whole number {span}")
    return number


def leading_axes(name: str, array: Array, letter: str, length: int) -> Shape:
    """The batch axes of an argument that is a scalar or has one entry for each user or antenna."""
    if array.ndim and array.shape[-1] not in (1, length):
        raise InputError(
            f"{name}: got shape {array.shape}, expected a scalar or (..., {letter}) with {letter} = {length}"
            f" (for one value a problem, pass {name}[..., None])"
        )
    return array.shape[:-1]


def common_batch(**batches: Shape) -> Shape:
    """The shape that the arguments' batch axes broadcast to."""
    shapes = set(batches.values())
    shapes.discard(())
    if len(shapes) < 2:
        return shapes.pop() if shapes else ()
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        came = ", ".join(f"{name} {shape}" for name, shape in batches.items() if shape)
        raise InputError(f"batch axes: got {came}, expected leading axes that broadcast together") from None


def generator(seed: Seed) -> "np.random.Generator":
    """The caller's source of randomness. None is refused: every draw must be repeatable."""
    try:
        if seed is not None:
            return np.random.default_rng(seed)
    except (TypeError, ValueError):
        pass
    raise InputError(f"seed: got {seed!r}, expected a whole number of 0 or more, or a numpy Generator")


def batch_axes(name: str, value: int | Shape) -> Shape:
    """A shape given as one length or as several."""
    return tuple(integer(name, n, 0) for n in (value if isinstance(value, tuple | list) else (value,)))


def pick(array: Array, batch: Shape, core: int, index: Any) -> Array:
    """Index the batch axes of an array that has `core` trailing axes and broadcasts to `batch`."""
    if array.ndim <= core:
        return array
    index = index if isinstance(index, tuple) else (index,)
    full = np.broadcast_to(array, batch + array.shape[array.ndim - core :])
    return np.asarray(full[index + (slice(None),) * core])


def column_power(matrix: Array) -> Array:
    """The squared norm of each column: (..., rows, columns) gives (..., columns)."""
    power: Array = np.vecdot(matrix.mT, matrix.mT).real
    return power


def squared_norm(vectors: Array) -> Array:
    """The squared norm along the last axis."""
    power: Array = np.vecdot(vectors, vectors).real
    return power
