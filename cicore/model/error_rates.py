"""The chance that Gaussian noise carries a received symbol out of its decision region.

Every such region is a convex polygon. Measure lengths in standard deviations of one real part of the noise. Let an edge
lie at a depth h from the noiseless symbol, and run from a to b, counted from its nearest point. From inside, the noise
leaves through that edge with the probability T(h, b/h) − T(h, a/h), where T is Owen's function. That is Craig's
integral, and it keeps its relative accuracy however small it is. From outside, the same sum with signed depths is minus
the probability of landing inside.
"""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, common_batch, leading_axes, numeric, refuse
from cicore.model import psk
from cicore.model.constellations import checked_constellation, nearest
from cicore.model.link import Link
from cicore.model.metrics import received
from cicore.model.problems import CIPowerMin
from cicore.reference.regions import corners


def symbol_error_rate(
    link: Link,
    symbols: ArrayLike,
    x: ArrayLike,
    *,
    order: ArrayLike | None = None,
    constellation: ArrayLike | None = None,
    gain: ArrayLike | None = None,
) -> Array:
    """The probability that each user decides on a wrong symbol. It is computed exactly, and not simulated.

    User i hears h_iᵀx in Gaussian noise of power `link.effective_noise`, so the radar's signal counts as noise.
    It divides by its gain, and picks the nearest point.

    Args:
        link, symbols, order, constellation: as for `CIPowerMin`.
        x: the transmitted vector (..., N). Beamformers send `(beamformers @ symbols[..., None])[..., 0]`.
        gain: what each user expects a point to be multiplied by, once the constellation is scaled to a mean power
            of 1: a scalar or (..., K). For a CI design it is the threshold τ_i = √(Γ·effective_noise), and for
            beamformers it is h_iᵀt_i. PSK uses only its phase. Without it, users expect the points as they are given.

    Returns:
        The probabilities (..., K). They are NaN where x is.

    >>> import cicore
    >>> print(cicore.symbol_error_rate(cicore.Link([[1.0]]), [1], [2.0], order=2).round(5))
    [0.00234]
    """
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
        return _psk(heard * sent.conj(), np.broadcast_to(np.asarray(problem.order), shape))
    given, points, *_ = checked_constellation(constellation)
    size = np.abs(given).max() / np.abs(points).max() if gain is None else np.abs(expected)
    index, scale = nearest(points, sent), np.broadcast_to(size / sigma, shape)
    if gain is None:
        _warn_if_at_another_scale(points, index, heard / scale)
    return _any_points(points, index, heard, scale)


def _psk(heard: Array, orders: Array) -> Array:
    """For symbols that are turned to 1. A sector's edges pass through the origin, and BPSK's are one line."""
    rates = np.empty(heard.shape)
    for order in np.unique(orders).tolist():
        (sin, cos), users = psk.sector(order), orders == order
        normals = np.unique([-sin - 1j * cos, -sin + 1j * cos])
        rates[users] = _outside(normals, -(normals.conj() * heard[users, None]).real)
    return rates


def _any_points(points: Array, index: Array, heard: Array, scale: Array) -> Array:
    """For the points `scale * points[index]`. An edge lies half way to each neighbour."""
    rates = np.empty(heard.shape)
    for each in np.unique(index).tolist():
        users, steps = index == each, _steps_to_neighbours(points, each)
        normals, middles = steps / np.abs(steps), scale[users, None] * (points[each] + steps / 2)
        rates[users] = _outside(normals, (normals.conj() * (middles - heard[users, None])).real)
    return rates


def _steps_to_neighbours(points: Array, index: int) -> Array:
    """The points that bound this one's region are corners of the hull, once all are inverted in a circle round it."""
    steps = np.delete(points, index) - points[index]
    inverted = np.append(np.abs(steps).min() / steps.conj(), 0)
    return np.asarray(steps[[corner for corner in corners(inverted) if corner < len(steps)]])


def _outside(normals: Array, depths: Array) -> Array:
    """The probability (n,) of landing outside polygons with these outward normals (edges,) and depths (n, edges)."""
    from scipy.special import owens_t

    depths = np.where(depths == 0, 1e-100, depths)  # a symbol on an edge counts as inside, on both sides of the sum
    total = (depths < 0).any(axis=1).astype(float)
    for edge, (normal, h) in enumerate(zip(normals, depths.T, strict=True)):
        turns = np.delete(normals, edge) * normal.conj()
        room = np.delete(depths, edge, axis=1) - h[:, None] * turns.real
        with np.errstate(over="ignore"):
            start = (room[:, turns.imag < 0] / turns.imag[turns.imag < 0]).max(axis=1, initial=-np.inf)
            end = (room[:, turns.imag > 0] / turns.imag[turns.imag > 0]).min(axis=1, initial=np.inf)
            total += owens_t(h, np.maximum(end, start) / h) - owens_t(h, start / h)
    return np.asarray(np.clip(total, 0, 1))


def _warn_if_at_another_scale(points: Array, index: Array, heard: Array) -> None:
    known = np.isfinite(heard)
    if 2 * np.count_nonzero(nearest(points, heard[known]) != index[known]) > np.count_nonzero(known):
        warnings.warn(
            "symbol_error_rate: most symbols are wrong even without noise, since the users expect the constellation "
            "at the scale at which it was given. Pass their gain, which for a CI design is √(Γ·link.effective_noise)",
            stacklevel=3,
        )
