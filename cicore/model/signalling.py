"""Drawing symbols, and deciding which were sent."""

from __future__ import annotations

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import (
    Array,
    Seed,
    Shape,
    as_array,
    batch_axes,
    common_batch,
    finite_complex,
    generator,
    numeric,
    refuse,
)
from cicore.errors import InputError
from cicore.model import psk
from cicore.model.constellations import checked_constellation, nearest, one_of

CHANCE = 1e-6
"""`decode` warns of samples that crowd its boundaries if chance would do that less often than this."""
ON_A_BOUNDARY = 1e-16
"""A sample this share of the way from a boundary to a point is on the boundary, as far as rounding can tell."""


def _orders(order: ArrayLike | None, constellation: ArrayLike | None, shape: Shape) -> Array | None:
    """The PSK order of each user along the last axis of `shape`, or one for all. None if points were given."""
    one_of(order, constellation)
    if constellation is not None:
        return None
    given = as_array("order", order)
    if given.size == 1:
        return np.array(psk.check_order(order))
    if given.dtype.kind not in "iuf" or given.ndim != 1 or not given.size or (given < 2).any() or (given % 1).any():
        return None
    if given.shape == shape[-1:]:
        return np.array([psk.check_order(each) for each in given])
    if len(set(given.tolist())) < len(given):
        raise InputError(f"order: got {len(given)} orders, expected one for each user along the last axis of {shape}")
    return None


def _points(order: ArrayLike | None, constellation: ArrayLike | None, offset: float) -> Array:
    given = checked_constellation(order if constellation is None else constellation).given  # type: ignore[arg-type]
    return given * np.exp(1j * offset) if offset else given


def random_symbols(
    order: ArrayLike | None = None,
    shape: int | Shape = (),
    *,
    seed: Seed,
    offset: float = 0.0,
    constellation: ArrayLike | None = None,
) -> Array:
    """Independent, uniform symbols.

    Args:
        order: the number of PSK points, one such number for each user, or the points of any constellation.
        shape: of the result. A frame of L symbol vectors is (L, K).
        seed: a whole number, or a NumPy `Generator`.
        offset: an angle by which every point is turned.
        constellation: any points, in place of `order`.

    Returns:
        Complex symbols of that shape, at the scale of the points.

    >>> import cicore
    >>> cicore.random_symbols(cicore.qam(16), (100, 4), seed=0).shape
    (100, 4)
    """
    axes, rng = batch_axes("shape", shape), generator(seed)
    orders = _orders(order, constellation, axes)
    if orders is None:
        points = _points(order, constellation, offset)
        return points[rng.integers(len(points), size=axes)]
    symbols: Array = np.exp(1j * (2 * np.pi * rng.integers(orders, size=axes) / orders + offset))
    return symbols


def decode(
    received: ArrayLike,
    order: ArrayLike | None = None,
    offset: float = 0.0,
    *,
    constellation: ArrayLike | None = None,
    like: ArrayLike | None = None,
) -> Array:
    """The point nearest to each received sample.

    Args:
        received: any shape. Unless the points are PSK, divide by the user's threshold τ first, as a receiver must.
        order, constellation: as for `random_symbols`.
        offset: an angle by which every point is turned. Without it or `like`, PSK has a point at 1.
        like: PSK symbols, such as those sent, whose constellation is meant. They stand in for `offset`, and
            broadcast with `received`.

    Returns:
        Points, in the shape of `received`. A sample that is NaN, as from an infeasible member, gives NaN.

    >>> import cicore
    >>> print(cicore.decode([2.6, -0.2], constellation=[-3, -1, 1, 3]).real)
    [ 3. -1.]
    >>> print(cicore.decode([5 + 4j, 2 - 3j], order=4, like=0.707 + 0.707j).round(3))
    [0.707+0.707j 0.707-0.707j]
    """
    samples = numeric("received", received, complex)
    missing = np.isnan(samples)
    samples = finite_complex("received", np.where(missing, 0, samples))
    orders = _orders(order, constellation, samples.shape)
    if like is not None:
        if orders is None or offset:
            raise InputError("like: got it with points or an offset, expected it only with a PSK order")
        first = _like(like, samples.shape)
        decided = first * _nearest_phase(samples * first.conj(), orders, 0.0)
    elif orders is None:
        points = _points(order, constellation, offset)
        decided = points[nearest(points, samples)]
    else:
        if not offset:
            _warn_if_on_the_boundaries(samples, orders)
        decided = _nearest_phase(samples, orders, offset)
    return np.where(missing, np.nan, decided)[()]


def _nearest_phase(samples: Array, orders: Array, offset: float) -> Array:
    steps = np.rint((np.angle(samples) - offset) * (orders / (2 * np.pi))) % orders
    return np.asarray(np.exp(1j * (2 * np.pi * steps / orders + offset)))


def _like(like: ArrayLike, shape: Shape) -> Array:
    symbols = finite_complex("like", like)
    if not symbols.all():
        raise refuse("like", symbols, symbols == 0, "PSK symbols")
    common_batch(received=shape, like=symbols.shape)
    return symbols


def _warn_if_on_the_boundaries(samples: Array, orders: Array) -> None:
    """Textbook QPSK, (±1 ± j)/√2, lies on the boundaries between the points 1, j, −1 and −j.

    Round the right points, a sample's share of the way from a boundary to a point is at worst uniform. So minus the
    sum of n logarithms of those shares is at most Gamma(n), whose tail has Chernoff's bound.
    """
    shares = np.abs(np.angle(samples) * (orders / np.pi) % 2 - 1)[samples != 0]
    n = shares.size
    total = -float(np.log(np.maximum(shares, ON_A_BOUNDARY)).sum())
    if total > n and total - n - n * math.log(total / n) > -math.log(CHANCE):
        warnings.warn(
            "decode: the samples crowd the decision boundaries of PSK with a point at 1, so the symbols seem to have "
            "another offset, as (±1 ± j)/√2 has. Pass like=symbols, or like=1 if that point is right",
            stacklevel=3,
        )
