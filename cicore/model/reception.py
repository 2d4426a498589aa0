"""What each user hears and what it expects, from the arguments that both error rates take."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, common_batch, leading_axes, numeric, refuse
from cicore.errors import InputError
from cicore.model.constellations import checked_constellation, nearest
from cicore.model.link import Link
from cicore.model.metrics import received
from cicore.model.problems import CIPowerMin
from cicore.model.psk import ROUNDING

ON_RAY = 1e-4
"""A symbol this near to its point's phase, in radians, was put there. Solvers are closer, and chance seldom is."""
PLACED_SHARE = 0.25
"""So many symbols on their rays show the users' gain. A CI design puts most there, and zero forcing all."""
CLEARLY = 2
"""Symbols must lie this many times nearer to the points as given than to those at a mean power of 1."""

_GAINS = "For a CI design it is √(Γ·link.effective_noise), and for beamformers h_iᵀt_i"


class PSKReception(NamedTuple):
    """Every array is (..., K). Lengths are in standard deviations of one real part of the noise."""

    heard: Array
    """The noiseless symbol, with the phase of the user's gain undone."""
    sent: Array
    orders: Array


class PointReception(NamedTuple):
    """The same for any constellation. A user expects `scale * points`, and was sent `points[indices]`."""

    heard: Array
    indices: Array
    scale: Array
    points: Array
    """(size,), at a mean power of 1."""


def reception(
    link: Link,
    symbols: ArrayLike,
    x: ArrayLike,
    order: ArrayLike | None,
    constellation: ArrayLike | None,
    gain: ArrayLike | None,
) -> PSKReception | PointReception:
    problem = CIPowerMin(link, symbols, order=order, constellation=constellation, sinr=1.0)
    heard, expected = received(link, x), numeric("gain", 1.0 if gain is None else gain, complex)
    if np.isinf(expected).any():
        raise refuse("gain", expected, np.isinf(expected), "finite numbers")
    batch = common_batch(
        problem=problem.batch_shape, x=heard.shape[:-1], gain=leading_axes("gain", expected, "K", link.K)
    )
    sigma, shape = np.sqrt(link.effective_noise / 2), (*batch, link.K)
    heard = np.broadcast_to(heard * np.exp(-1j * np.angle(expected)) / sigma, shape)
    sent = np.broadcast_to(problem.symbols, shape)
    if constellation is None:
        return PSKReception(heard, sent, np.broadcast_to(np.asarray(problem.order), shape))

    checked = checked_constellation(constellation)
    points = checked.points
    given_size = float(np.abs(checked.given).max() / np.abs(points).max())
    index, scale = nearest(points, sent), np.broadcast_to(np.abs(expected) / sigma, shape)
    known = np.isfinite(heard) & (scale > 0)
    divided = heard[known] / scale[known]
    if gain is None:
        _check_that_no_gain_is_needed(points, index[known], divided / given_size)
    as_given = gain is None or _gain_is_on_given_points(points, index[known], divided, given_size)
    return PointReception(heard, index, scale * given_size if as_given else scale, points)


def _one_modulus(points: Array) -> bool:
    """Then the decisions do not depend on the size of the gain."""
    return bool(np.ptp(np.abs(points)) <= ROUNDING)


def _gain_is_on_given_points(points: Array, index: Array, divided: Array, given_size: float) -> bool:
    """Beamformers send the points as they are given, while a CI design sends them at a mean power of 1.

    So a gain may be meant for either. The symbols that are heard, `divided` by that gain, show which.
    """
    if not divided.size or abs(given_size - 1) <= ROUNDING or _one_modulus(points):
        return False
    from_given = np.median(np.abs(divided - given_size * points[index]))
    from_unit = np.median(np.abs(divided - points[index]))
    if CLEARLY * from_given < from_unit:
        return True
    if from_given < from_unit:
        warnings.warn(
            "gain: it is taken to multiply the constellation at a mean power of 1, though the symbols arrive a little "
            "nearer to the points as given. To leave no doubt, give the constellation at a mean power of 1",
            stacklevel=4,
        )
    return False


def _check_that_no_gain_is_needed(points: Array, index: Array, heard: Array) -> None:
    """Without a gain, the users expect to hear the points themselves.

    A rate near 1 shows for itself that they do not, and a warning says why. A plausible rate would mislead.
    """
    if 2 * np.count_nonzero(nearest(points, heard) != index) > heard.size:
        warnings.warn(
            "gain: most symbols are wrong even without noise, since the users expect the constellation "
            f"at the scale at which it was given. Pass their gain. {_GAINS}",
            stacklevel=4,
        )
        return
    turned, power = heard * points[index].conj(), np.abs(points[index]) ** 2
    on_ray = np.abs(turned.imag) < ON_RAY * turned.real
    sizes = turned.real[on_ray] / power[on_ray]
    elsewhere = np.abs(sizes - 1) > 2 * ROUNDING
    if not _one_modulus(points) and elsewhere.sum() > max(PLACED_SHARE * heard.size, (~elsewhere).sum()):
        raise InputError(
            f"gain: got none, but the symbols arrive at about {np.median(sizes[elsewhere]):.3g} times their points; "
            f"expected each user's gain. {_GAINS}. Pass gain=1 if the users do not allow for it"
        )
