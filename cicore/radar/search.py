"""The maximum of the statistic (41) over the angle."""

import numpy as np

from cicore.arrays import Array
from cicore.radar.geometry import steer, steer_with_derivatives
from cicore.radar.sector import Sector

WORK = 2**18
"""About how many numbers a temporary array may hold."""
_RIVAL = 0.75
"""Peaks of the grid that reach this share of the highest are all refined, since any of them may win."""


class Search:
    """A scan of one sector for each of the whiteners B (b, M, M), and Newton's method on its peaks."""

    def __init__(self, B: Array, sector: Sector) -> None:
        self.B, self.sector, self.grid = B, sector, sector.grid(B)
        a = steer(self.grid, sector.positions)
        b = a @ B.mT
        self.transmit = a.conj().mT
        self.receive = (b / np.sqrt(B.shape[-1] * np.vecdot(b, b).real)[..., None]).conj().mT

    def __call__(self, Z: Array) -> tuple[Array, Array]:
        """The maximum and its angle, each (b, n), for whitened outputs Z = BỸ/σ_R of shape (b, n, M, M)."""
        statistic, theta = np.empty((2, *Z.shape[:2]))
        chunk = max(WORK // self.grid.size, 1)
        for start in range(0, Z.shape[1], chunk):
            part = slice(start, start + chunk)
            statistic[:, part], theta[:, part] = self._maximise(Z[:, part])
        return statistic, theta

    def _scan(self, Z: Array) -> Array:
        """(41) on the grid, (b, n, points)."""
        b, n, M, _ = Z.shape
        flat = Z.reshape(b, n, M * M)
        values = np.empty((b, n, self.grid.shape[1]))
        block = max(4 * WORK // (b * M * M), 1)
        for start in range(0, self.grid.shape[1], block):
            part = slice(start, start + block)
            kernel = self.receive[:, :, None, part] * self.transmit[:, None, :, part]
            np.abs(flat @ kernel.reshape(b, M * M, -1), out=values[..., part])
        return np.square(values, out=values)

    def _maximise(self, Z: Array) -> tuple[Array, Array]:
        values = self._scan(Z)
        last = values.shape[-1] - 1
        peak = values >= _RIVAL * values.max(axis=-1, keepdims=True)
        peak[..., 1:] &= values[..., 1:] > values[..., :-1]
        peak[..., :-1] &= values[..., :-1] >= values[..., 1:]
        member, trial, point = np.unravel_index(np.flatnonzero(peak), peak.shape)
        low, middle, high = (self.grid[member, np.clip(point + side, 0, last)] for side in (-1, 0, 1))
        # At end-fire the slope vanishes whichever side the peak is on, so never start on an end.
        start = np.where((point == 0) | (point == last), (low + high) / 2, middle)
        height, theta = self._climb(Z[member, trial], member, low, start, high)
        scanned = values[member, trial, point]
        theta = np.where(height >= scanned * (1 - 1e-13), theta, middle)
        height = np.maximum(height, scanned)
        owner = member * Z.shape[1] + trial
        ranked = np.lexsort((height, owner))
        best = ranked[np.diff(owner, append=-1) != 0]
        return height[best].reshape(Z.shape[:2]), theta[best].reshape(Z.shape[:2])

    def _climb(self, Z: Array, member: Array, low: Array, theta: Array, high: Array) -> tuple[Array, Array]:
        """A local maximum in each bracket: Newton steps on ln T, and bisection where they would leave it."""
        heights, angles = np.empty((2, len(Z)))
        active, tolerance = np.arange(len(Z)), 1e-9 * (high - low)
        for _ in range(60):
            heights[active], slope, bend = self._shape(Z[active], member[active], theta)
            low, high = np.where(slope > 0, theta, low), np.where(slope > 0, high, theta)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                newton = theta - slope / bend
            following = np.where((bend < 0) & (newton >= low) & (newton <= high), newton, (low + high) / 2)
            angles[active] = following
            going = np.abs(following - theta) > tolerance[active]
            active, theta, low, high = active[going], following[going], low[going], high[going]
            if not len(active):
                break
        return heights, angles

    def _shape(self, Z: Array, member: Array, theta: Array) -> tuple[Array, Array, Array]:
        """T = |bᴴZ a*|² / (M‖b‖²) with b = Ba, and the first two derivatives of ln T."""
        a = steer_with_derivatives(theta, self.sector.positions)
        M = a.shape[-1]
        b = (a.reshape(-1, M) @ self.B[0].T).reshape(a.shape) if len(self.B) == 1 else a @ self.B[member].mT
        (b0, b1, b2), (v0, v1, v2) = b.swapaxes(0, 1), (a.conj() @ Z.mT).swapaxes(0, 1)
        dot = np.vecdot
        z, q = dot(b0, v0), dot(b0, b0).real
        q1, q2 = 2 * dot(b0, b1).real / q, 2 * (dot(b0, b2).real + dot(b1, b1).real) / q
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            z1, z2 = (dot(b1, v0) + dot(b0, v1)) / z, (dot(b2, v0) + 2 * dot(b1, v1) + dot(b0, v2)) / z
            return np.abs(z) ** 2 / (M * q), 2 * z1.real - q1, 2 * (z2 - z1**2).real - q2 + q1**2
