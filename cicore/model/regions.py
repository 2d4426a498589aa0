"""The regions of a batch's symbols, kept as a small table of the shapes in `reference.regions`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array, remembered
from cicore.reference import regions as shapes


class RegionTable(NamedTuple):
    """User i's region is shape `index[..., i]` of the table, turned by `phase[..., i]`."""

    phase: Array
    index: Array  # type: ignore[assignment]
    table: Array
    """(shapes, 2, 5): for each edge Re n, Im n, the offset, 1 for an equality or else 0, and the spacing."""

    def members(self, rows: Callable[[Array, int], Array]) -> "RegionTable":
        """Those of some members of the batch."""
        return RegionTable(rows(self.phase, 1), rows(self.index, 1), self.table)

    def rows(self) -> shapes.Regions:
        """Each symbol's own region."""
        real, imag, offset, equality, spacing = (part[self.index] for part in self.table.transpose(2, 0, 1))
        return shapes.Regions((real + 1j * imag) * self.phase[..., None], offset, equality > 0, spacing[..., 0])

    def margins(self, heard: Array, threshold: Array) -> Array:
        """How far each received symbol is inside each edge, (..., K, 2), as a share of τ times the spacing."""
        normal, offset, equality, spacing = self.rows()
        inside = ((normal.conj() * (heard / threshold)[..., None]).real - offset) / spacing[..., None]
        return np.asarray(np.where(equality, -np.abs(inside), inside))

    def largest_scale(self, heard: Array, threshold: Array) -> Array:
        """The largest t ≥ 0 (..., K) for which each received symbol is as far out as t·τ·d along its edges."""
        normal, offset, equality, _ = self.rows()
        depth = (normal.conj() * (heard / threshold)[..., None]).real
        limiting = needs_signal(offset, equality)
        scales = np.where(limiting, depth / np.where(limiting, offset, 1.0), np.inf)
        return np.asarray(np.maximum(scales.min(-1), 0.0))


def needs_signal(offset: Array, equality: Array) -> Array:
    """Which edges the origin does not meet."""
    return np.where(equality, offset != 0, offset > 0)


def tabulated(regions: shapes.Regions) -> Array:
    """As `RegionTable.table`."""
    normal, offset, equality, spacing = regions
    table = np.stack(np.broadcast_arrays(normal.real, normal.imag, offset, equality, spacing[:, None]), -1)
    table.setflags(write=False)
    return table


def pinned(points: Array, spacing: Array) -> Array:
    """As `RegionTable.table`, for regions that are single points: equalities along 1 and j."""
    normal = np.tile([1, 1j], (len(points), 1))
    offset = np.stack([points.real, points.imag], -1)
    return tabulated(shapes.Regions(normal, offset, np.ones(offset.shape, bool), spacing))


@remembered
def _sectors(orders: tuple[int, ...], strict: bool) -> tuple[Array, Array]:
    distinct, index = np.unique(orders, return_inverse=True)
    index.setflags(write=False)
    return index, tabulated(shapes.psk(distinct, strict))


def psk_regions(symbols: Array, order: int | Array, strict: bool) -> RegionTable:
    orders = (order,) * symbols.shape[-1] if isinstance(order, int) else tuple(order.tolist())
    return RegionTable(symbols, *_sectors(orders, strict))
