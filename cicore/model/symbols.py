"""The check of a CI problem's symbols, which also finds their regions."""

from __future__ import annotations

from typing import Any

import numpy as np

from cicore.arrays import Array, Shape, common_batch, numeric, refuse
from cicore.errors import InputError
from cicore.model import psk
from cicore.model.constellations import Constellation, checked_constellation, one_of
from cicore.model.link import Link
from cicore.model.regions import Regions, psk_regions


def validate(link: Link, given: dict[str, Any]) -> Shape:
    """Replace the symbols and their order or constellation in `given`, and add "_regions". Returns their batch axes."""
    symbols, points = _symbol_array(given["symbols"], link), given.get("constellation")
    one_of(given.get("order"), points)
    if points is None:
        order = given["order"] = psk.check_orders(given["order"], link.K)
        given["symbols"] = psk.exact_symbols(symbols, order)
        given["_regions"] = psk_regions(given["symbols"], order, "strict" in given)
    elif "strict" in given:
        raise InputError("strict: got a constellation, expected PSK symbols with an order")
    else:
        restated = isinstance(points, Constellation)  # by `replace`, whose symbols may be at either scale
        own = given["_constellation"] = points if restated else checked_constellation(points)
        index = own.find(symbols, either_scale=restated)
        given["constellation"], given["symbols"] = own.points, own.points[index]
        given["symbols"].setflags(write=False)
        given["_regions"] = Regions(np.ones(link.K, complex), index, own.table)
    if "errors" in given and np.count_nonzero(given["errors"].h):
        _refuse_equalities(symbols, given)
    return symbols.shape[:-1]


def _symbol_array(value: Any, link: Link) -> Array:
    symbols = numeric("symbols", value, complex)
    if symbols.shape[-1:] != (link.K,):
        message = f"symbols: got shape {symbols.shape}, expected (..., K) with K = {link.K}"
        if symbols.shape[-2:-1] == (link.K,):
            message += "; they look transposed, since a frame is (L, K)"
        elif symbols.shape[-1:] == (link.N,):
            message += "; H may be transposed, since it must be (..., N, K)"
        raise InputError(message)
    return symbols


def _refuse_equalities(symbols: Array, given: dict[str, Any]) -> None:
    reason = "must be received exactly on its line or spot, and no x does that for every channel in a ball"
    if "strict" in given:
        raise InputError(f"strict: got errors.h above 0, expected 0. A strict symbol {reason}")
    if "constellation" in given:
        regions, radius = given["_regions"], given["errors"].h
        common_batch(symbols=symbols.shape[:-1], errors=np.shape(radius)[:-1])
        if (fragile := regions.rows().equality.any(-1) & (radius > 0)).any():
            expected = f"a corner of the constellation wherever errors.h is above 0. Any other point {reason}"
            raise refuse("symbols", np.broadcast_to(symbols, fragile.shape), fragile, expected)


def refuse_idle(given: dict[str, Any]) -> None:
    """The SINR has no maximum if silence serves every symbol."""
    if (own := given.get("_constellation")) and own.idle is not None:
        idle = own.idle[given["_regions"].index].all(-1)
        if (idle := idle.all(-1) if "block" in given and idle.ndim else idle).any():
            place = f" at index {np.argwhere(idle)[0].tolist()}" if idle.ndim else ""
            raise InputError(
                f"symbols: got a vector{place} whose regions all hold the origin, so that x = 0 serves it at "
                "any SINR; expected at least one symbol that needs a signal"
            )
