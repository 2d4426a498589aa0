"""The mean share of a symbol's Gray-labelled bits that Gaussian noise makes wrong.

Follow the straight line from the noiseless symbol to the noisy one. Each decision boundary that it crosses changes one
bit, for better or worse. So the mean number of wrong bits is the number without noise, plus or minus the chance of
crossing each boundary. The nearest boundaries dominate that sum, so it keeps its relative accuracy however small it is.
"""

import math

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.model.psk import ROUNDING
from cicore.model.reception import PointReception, PSKReception

_AT_ZERO = 1e-6
"""A PSK point that rounding has put this share of a sector below the phase 0 still takes the first label."""


def of_psk(found: PSKReception) -> Array:
    rates = np.full(found.heard.shape, np.nan)
    for order in np.unique(found.orders).tolist():
        if not _power_of_two(order):
            raise InputError(f"order: got {order}, expected a power of two, so that a symbol holds whole bits")
        users = (found.orders == order) & ~np.isnan(found.heard)
        rates[users] = _round_a_circle(found.heard[users], found.sent[users], order) / math.log2(order)
    return rates


def of_points(found: PointReception) -> Array:
    heard, index, scale, points = found
    size = len(points)
    if _power_of_two(size) and _lie_on(points, np.exp(2j * np.pi * np.arange(size) / size) * points[0]):
        return of_psk(PSKReception(heard, points[index], np.full(heard.shape, size)))

    side = math.isqrt(size)
    levels = np.arange(1.0 - side, side, 2) / math.sqrt(2 * (size - 1) / 3)
    turn = np.exp(-1j * np.angle(-np.sum(points**4)) / 4)  # an upright square's fourth powers sum to below 0
    if side**2 != size or not _power_of_two(side) or not _lie_on(points * turn, levels[:, None] + 1j * levels):
        raise InputError(
            f"constellation: got {size} points that have no Gray labels here, "
            "expected PSK or square QAM whose size is a power of two, such as cicore.qam(16)"
        )
    heard, sent = heard * turn, points[index] * turn
    wrong = _along_a_line(heard.real, sent.real, scale, levels) + _along_a_line(heard.imag, sent.imag, scale, levels)
    return np.asarray(wrong / math.log2(size))


def _power_of_two(number: int) -> bool:
    return number.bit_count() == 1


def _lie_on(points: Array, places: Array) -> bool:
    """Whether each place has a point, but for rounding."""
    return all(np.abs(points - place).min() <= ROUNDING for place in places.ravel())


def _bits_apart(first: Array | int, second: Array) -> Array:
    """How many bits differ between the Gray labels of two places in a row, counted from 0."""
    unlike = first ^ second
    return np.asarray(np.bitwise_count(unlike ^ (unlike >> 1)), int)


def _along_a_line(heard: Array, sent: Array, scale: Array, levels: Array) -> Array:
    """The mean number of wrong bits on one axis of a square."""
    from scipy.special import ndtr

    boundaries = (levels[:-1] + levels[1:]) / 2
    place = np.searchsorted(boundaries, sent)
    without_noise, by_noise = _bits_apart(0, place), np.zeros(heard.shape)
    for below, boundary in enumerate(boundaries):
        upward = _bits_apart(below + 1, place) - _bits_apart(below, place)
        height = heard - scale * boundary
        without_noise = without_noise + upward * (height > 0)
        by_noise += np.where(height > 0, -upward, upward) * ndtr(-np.abs(height))
    return np.asarray(without_noise + by_noise)


def _round_a_circle(heard: Array, sent: Array, order: int) -> Array:
    """The mean number of wrong bits in PSK. The line can cross the boundaries up to half way round, on either side."""
    width = 2 * np.pi / order
    place = np.floor(np.angle(sent) / width + _AT_ZERO).astype(int) % order
    sectors, within = np.divmod(np.angle(heard * sent.conj()) / width + 0.5, 1)
    start = place + sectors.astype(int)
    wrong = _bits_apart(start % order, place).astype(float)
    for way, to_first in ((1, 1 - within), (-1, within)):
        for passed in range(order // 2):
            before = (start + way * passed) % order
            change = _bits_apart((before + way) % order, place) - _bits_apart(before, place)
            wrong += change * _crossing(np.abs(heard), (to_first + passed) * width)
    return wrong


def _crossing(radius: Array, angle: Array) -> Array:
    """The chance of crossing a ray from the origin, for a symbol at this radius and at an angle of 0 to π from it."""
    from scipy.special import ndtr, owens_t

    depth = radius * np.sin(angle)
    with np.errstate(divide="ignore"):
        return np.asarray(ndtr(-depth) / 2 + owens_t(depth, np.cos(angle) / np.abs(np.sin(angle))))
