"""A CI problem's symbols, validated, with their constellation and their regions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Frozen, common_batch, flag, numeric, refuse
from cicore.errors import InputError
from cicore.model import psk
from cicore.model.constellations import Constellation, checked_constellation, one_of
from cicore.model.link import Link
from cicore.model.regions import RegionTable, pinned, psk_regions


@dataclass(frozen=True, eq=False)
class Signal(Frozen):
    """What is sent to the users. It has either an `order` or a `constellation`."""

    symbols: Array
    """(..., K): exact points, at a mean power of 1."""
    order: int | Array | None
    constellation: Constellation | None
    strict: bool
    regions: RegionTable

    @property
    def as_given(self) -> Array:
        """The symbols at the scale at which the constellation was given."""
        return self.symbols if self.constellation is None else self.constellation.given[self.regions.index]

    @property
    def in_sectors(self) -> bool:
        """Whether every region is the paper's sector (12), with one half-angle for all."""
        return isinstance(self.order, int) and not self.strict

    def as_points(self) -> RegionTable:
        """Regions that hold nothing but the symbols."""
        table = self.regions.table
        points = np.ones(len(table), complex) if self.constellation is None else self.constellation.points
        return self.regions._replace(table=pinned(points, spacing=table[:, 0, -1]))

    def refuse_fragile(self, radius: Array) -> None:
        """Refuse a region that has an equality, for a user whose channel has errors of this radius."""
        if not np.count_nonzero(radius):
            return
        reason = "must be received exactly on its line or spot, and no x does that for every channel in a ball"
        if self.strict:
            raise InputError(f"strict: got errors.h above 0, expected 0. A strict symbol {reason}")
        if self.constellation is None:
            return
        common_batch(symbols=self.symbols.shape[:-1], errors=np.shape(radius)[:-1])
        fragile = self.regions.rows().equality.any(-1) & (radius > 0)
        if fragile.any():
            expected = f"a corner of the constellation wherever errors.h is above 0. Any other point {reason}"
            raise refuse("symbols", np.broadcast_to(self.as_given, fragile.shape), fragile, expected)

    def refuse_idle(self, block: bool) -> None:
        """The SINR has no maximum if silence serves every symbol of a vector, or with `block` of a frame."""
        if self.constellation is None or self.constellation.idle is None:
            return
        idle = self.constellation.idle[self.regions.index].all(-1)
        if block and idle.ndim:
            idle = idle.all(-1)
        if idle.any():
            place = f" at index {np.argwhere(idle)[0].tolist()}" if idle.ndim else ""
            raise InputError(
                f"symbols: got a vector{place} whose regions all hold the origin, so that x = 0 serves it at "
                "any SINR; expected at least one symbol that needs a signal"
            )


def checked_signal(
    link: Link, symbols: ArrayLike, order: object, constellation: ArrayLike | Constellation | None, strict: bool
) -> Signal:
    """A `Constellation` that is checked already comes from `replace`, whose symbols may be at either of its scales."""
    strict = flag("strict", strict)
    given = _symbol_array(symbols, link)
    one_of(order, constellation)
    if constellation is None:
        orders = psk.check_orders(order, link.K)
        exact = psk.exact_symbols(given, orders)
        return Signal(exact, orders, None, strict, psk_regions(exact, orders, strict))

    if strict:
        raise InputError("strict: got a constellation, expected PSK symbols with an order")
    points = constellation if isinstance(constellation, Constellation) else checked_constellation(constellation)
    index = points.find(given, either_scale=points is constellation)
    exact = points.points[index]
    exact.setflags(write=False)
    return Signal(exact, None, points, strict, RegionTable(np.ones(link.K, complex), index, points.table))


def _symbol_array(value: ArrayLike, link: Link) -> Array:
    symbols = numeric("symbols", value, complex)
    if symbols.shape[-1:] != (link.K,):
        message = f"symbols: got shape {symbols.shape}, expected (..., K) with K = {link.K}"
        if symbols.shape[-2:-1] == (link.K,):
            message += "; they look transposed, since a frame is (L, K)"
        elif symbols.shape[-1:] == (link.N,):
            message += "; H may be transposed, since it must be (..., N, K)"
        raise InputError(message)
    return symbols
