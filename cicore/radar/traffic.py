"""What the radar's antennas hear without a target: the base station's symbols, and noise."""

import math
from dataclasses import dataclass

import numpy as np

from cicore.arrays import Array

FRAMES = ("shuffle", "resample", "fixed")


@dataclass(frozen=True)
class Traffic:
    """How the columns of `heard`, which are Gᵀt_k or Gᵀx[l], become L samples in each trial."""

    mode: str
    """"silent", "beamformers", or one of FRAMES."""
    points: Array
    """The PSK constellation."""
    L: int

    def samples(self, heard: Array, trials: int, rng: np.random.Generator) -> Array:
        """Interference plus CN(0, 1) noise, (b, M, trials, L), for `heard` (b, M, columns) in units of σ_R."""
        b, M, _ = heard.shape
        y = rng.standard_normal((b, M, trials, 2 * self.L))
        y *= math.sqrt(0.5)
        total = y.view(complex)
        if self.mode == "fixed":
            total += heard[:, :, None, :]
        elif self.mode != "silent":
            total += self._interference(heard, trials, rng).reshape(total.shape)
        return total

    def _interference(self, heard: Array, trials: int, rng: np.random.Generator) -> Array:
        (b, _, columns), slots = heard.shape, trials * self.L
        if self.mode == "beamformers":
            return np.asarray(heard @ self._symbols((b, columns, slots), rng))
        if self.mode == "resample":
            chosen = rng.integers(columns, size=(b, slots))
        else:
            chosen = rng.permuted(np.broadcast_to(np.arange(columns), (b, trials, columns)), axis=-1)
        # Turning every user's symbol by one constellation step turns the optimal x by the same step.
        picked = heard.mT[np.arange(b)[:, None], chosen.reshape(b, slots)]
        return np.asarray(picked.mT * self._symbols((b, 1, slots), rng))

    def _symbols(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self.points.take(rng.integers(len(self.points), size=shape, dtype=np.uint16))
