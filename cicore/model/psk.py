"""Phase-shift keying: its points, and the check of its symbols."""

import functools
import math

import numpy as np

from cicore.arrays import Array, as_array, finite_complex, integer, refuse, remembered
from cicore.errors import InputError

MAX_ORDER = 1024
ROUNDING = 2e-3
"""How far a symbol may lie from its point, in modulus and in radians. Three decimals are enough."""

_EXACT = 1e-14
"""A symbol this near to its point, in radians, is left as it is."""
_UNIT = 1e-15
"""A modulus this near to 1 is 1, but for the rounding of a sine and a cosine."""
_DISTINCT = 0.5
"""At a high order, three decimals would pass any phase. So order-th powers may never be further apart than this."""


def check_order(order: object) -> int:
    return integer("order", order, 2, MAX_ORDER)


def check_orders(order: object, K: int) -> int | Array:
    """One order for all users, or an array (K,) if theirs differ."""
    if isinstance(order, int):
        return check_order(order)
    given = as_array("order", order)
    if given.ndim == 0:
        return check_order(order)
    if given.size not in (1, K) or given.size != max(given.shape):
        raise InputError(f"order: got shape {given.shape}, expected a whole number, or one for each of K = {K} users")
    orders = np.array([check_order(each) for each in given.ravel().tolist()])
    orders.setflags(write=False)
    return orders if (orders != orders[0]).any() else int(orders[0])


@functools.cache
def sector(order: int) -> tuple[float, float]:
    """(sin ψ, cos ψ) for the half-angle ψ = π/order of a decision sector. cos ψ is exactly 0 for BPSK."""
    return (1.0, 0.0) if order == 2 else (math.sin(math.pi / order), math.cos(math.pi / order))


def constellation(order: int, offset: float = 0.0) -> Array:
    """The points exp(j(2πk/order + offset)) for k = 0 … order − 1.

    Args:
        order: the number of PSK points.
        offset: the phase of the first, in radians.

    Returns:
        The points (order,).

    >>> import cicore
    >>> print(cicore.constellation(2).real)
    [ 1. -1.]
    """
    order = check_order(order)
    points: Array = np.exp(1j * (2 * np.pi * np.arange(order) / order + offset))
    return points


@remembered
def _offset(point: complex, order: int) -> complex:
    """The order-th power, which the points of one constellation share. NaN unless the modulus is exactly 1."""
    return point**order if abs(math.hypot(point.real, point.imag) - 1.0) <= _UNIT else math.nan


def exact_points(points: list[complex], order: int) -> bool:
    """Whether one vector needs no correction. On so few numbers plain Python is the faster."""
    first, slack = _offset(points[0], order), _EXACT * order
    for point in points:  # noqa: SIM110
        if not abs(_offset(point, order) - first) <= slack:
            return False
    return True


def exact_symbols(symbols: Array, order: int | Array) -> Array:
    """Validated symbols (..., K). The users of each order share a constellation, at an offset of its own."""
    if isinstance(order, int):
        ready = symbols.ndim == 1 and exact_points(symbols.tolist(), order)
        return symbols if ready else unit_symbols(finite_complex("symbols", symbols), order)
    exact = finite_complex("symbols", symbols).copy()
    for each in np.unique(order).tolist():
        # The other users stand in as copies of the first of this order, so that a message has the right index.
        users = np.where(order == each, np.arange(len(order)), np.argmax(order == each))
        exact[..., order == each] = unit_symbols(symbols[..., users], each)[..., order == each]
    exact.setflags(write=False)
    return exact


def unit_symbols(symbols: Array, order: int) -> Array:
    """Symbols (..., K) as exact points of one constellation of this order a vector.

    A rounded vector is snapped to the usual offset, 0 or π/order, if one fits. Otherwise it keeps its mean offset.
    """
    if symbols.size == 0:
        return symbols
    error = np.abs(np.abs(symbols) - 1.0)
    largest = error.max()
    if largest > ROUNDING:
        raise refuse("symbols", symbols, error > ROUNDING, "PSK points of modulus 1, to three decimals")
    # The points of one constellation share their order-th power, whatever the offset.
    power = (symbols if largest <= _UNIT else symbols / np.abs(symbols)) ** order
    apart = np.abs(power - power[..., :1])
    allowed = min(ROUNDING * order, _DISTINCT)
    if largest <= _UNIT and apart.max() <= _EXACT * order:
        return symbols
    if np.count_nonzero(apart > allowed):
        expected = f"{order}-PSK points: a multiple of 2π/{order} in phase from the first such symbol"
        raise refuse("symbols", symbols, apart > allowed, expected)

    turn = np.angle(power.sum(-1, keepdims=True))
    for usual in (0.0, np.pi):
        turn = np.where((np.abs(power - np.cos(usual)) <= allowed).all(-1, keepdims=True), usual, turn)
    steps = np.rint((np.angle(symbols) * order - turn) / (2 * np.pi)) % order
    exact = ((error <= _UNIT) & (apart <= _EXACT * order)).all(-1, keepdims=True)
    snapped = np.where(exact, symbols, np.exp(1j * (2 * np.pi * steps / order + turn / order)))
    snapped.setflags(write=False)
    return snapped
