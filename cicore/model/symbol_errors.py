"""The chance that Gaussian noise carries a received symbol out of its decision region.

Every such region is a convex polygon. Measure lengths in standard deviations of one real part of the noise. Let an edge
lie at a depth h from the noiseless symbol, and run from a to b, counted from its nearest point. From inside, the noise
leaves through that edge with the probability T(h, b/h) − T(h, a/h), where T is Owen's function. That is Craig's
integral, and it keeps its relative accuracy however small it is. From outside, the same sum with signed depths is minus
the probability of landing inside.
"""

import numpy as np

from cicore.arrays import Array
from cicore.model import psk
from cicore.model.reception import PointReception, PSKReception
from cicore.reference.regions import corners


def of_psk(found: PSKReception) -> Array:
    """Each symbol is turned to 1. A sector's edges pass through the origin, and BPSK's are one line."""
    heard, orders = found.heard * found.sent.conj(), found.orders
    rates = np.empty(heard.shape)
    for order in np.unique(orders).tolist():
        (sin, cos), users = psk.sector(order), orders == order
        normals = np.unique([-sin - 1j * cos, -sin + 1j * cos])
        rates[users] = _outside(normals, -(normals.conj() * heard[users, None]).real)
    return rates


def of_points(found: PointReception) -> Array:
    """An edge lies half way to each neighbour."""
    heard, index, scale, points = found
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
