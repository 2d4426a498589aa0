"""Constructive regions, as two real rows for each user.

With unit normals n_r, user i's noiseless symbol y must have

    Re(conj(n_r) y) ≥ τ_i Re(conj(n_r) d_i)        for r = 0, 1

and some rows hold with equality. For PSK these are the two edges of (12), n = d (sin ψ ∓ j cos ψ).
"""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array, Shape, remembered
from cicore.model.psk import sector


class Rows(NamedTuple):
    """All but `unit` are (2, ..., K): the row comes first."""

    weight: Array
    """conj(n_r)."""
    offset: Array
    """Re(conj(n_r) d)."""
    equality: Array
    unit: Array
    """Half the distance from d to the nearest other point, which is sin ψ for PSK. Violations are shares of it."""


def _rows(parts: Array) -> Rows:
    return Rows(parts[0] - 1j * parts[1], parts[2], parts[3] > 0, parts[4, 0])


@remembered
def _shared_rows(table: bytes, users: Shape) -> Rows:
    """One shape's rows for every user, as views with a stride of 0, which NumPy runs through fastest."""
    rows = _rows(np.frombuffer(table).reshape(2, 5).T.reshape(5, 2, *[1] * len(users)))
    return Rows(*(np.broadcast_to(part, np.broadcast_shapes(part.shape, users)) for part in rows))


class Regions(NamedTuple):
    """User i's region is shape `index[..., i]` of the table, turned by `phase[..., i]`.

    All PSK regions are one shape, turned by the symbol.
    """

    phase: Array
    index: Array  # type: ignore[assignment]
    table: Array
    """(shapes, 2, 5): for each row Re n, Im n, the offset, 1 for an equality or else 0, and the unit."""

    def rows(self) -> Rows:
        """`phase` and `index` must have as many axes as each other, as they do in a stack."""
        if len(self.table) == 1:
            weight, offset, equality, unit = _shared_rows(self.table.tobytes(), self.index.shape)
        else:
            weight, offset, equality, unit = _rows(self.table.T.take(self.index, 2))
        return Rows(weight * self.phase.conj(), offset, equality, unit)

    def _depths(self, heard: Array, threshold: Array) -> tuple[Array, ...]:
        """Re(conj(n_r) y)/τ, and the rows' offsets, equalities and units. Each is (..., K, 2)."""
        real, imag, offset, equality, unit = np.moveaxis(self.table[self.index], -1, 0)
        turned = (heard * self.phase.conj() / threshold)[..., None]
        return real * turned.real + imag * turned.imag, offset, equality, unit

    def margins(self, heard: Array, threshold: Array) -> Array:
        """How far each received symbol is inside each of its rows, (..., K, 2), as a share of τ times the unit."""
        depth, offset, equality, unit = self._depths(heard, threshold)
        inside = (depth - offset) / unit
        return np.asarray(np.where(equality, -np.abs(inside), inside))

    def largest_scale(self, heard: Array, threshold: Array) -> Array:
        """The largest t ≥ 0 (..., K) for which each received symbol is as far out as t·τ·d along its rows."""
        depth, offset, equality, _ = self._depths(heard, threshold)
        limiting = needs_signal(offset, equality)
        scales = np.where(limiting, depth / np.where(limiting, offset, 1.0), np.inf)
        return np.asarray(np.maximum(scales.min(-1), 0.0))


def needs_signal(offset: Array, equality: Array) -> Array:
    """Which rows the origin does not meet."""
    return np.where(equality, offset != 0, offset > 0)


NO_REGIONS = Regions(np.empty(0, complex), np.empty(0, np.intp), np.empty((0, 2, 5)))


@remembered
def _sector_table(order: int, K: int) -> tuple[Array, Array]:
    sin, cos = sector(order)
    index, table = np.zeros(K, np.intp), np.array([[[sin, -cos, sin, 0.0, sin], [sin, cos, sin, 0.0, sin]]])
    index.flags.writeable = table.flags.writeable = False
    return index, table


def psk_regions(symbols: Array, order: int) -> Regions:
    return Regions(symbols, *_sector_table(order, symbols.shape[-1]))
