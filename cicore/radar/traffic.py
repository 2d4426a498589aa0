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

    def samples(self, heard: Array, trials: int, rng: np.random.Generator, space: Array) -> Array:
        """Interference plus CN(0, 1) noise, (b, M, trials, L), for `heard` (b, M, columns) in units of σ_R.

        They are built in the two rows of `space`, since fresh pages for each chunk take a third of the time.
        """
        shape = (*heard.shape[:2], trials, self.L)
        total, interference = (row[: math.prod(shape)].reshape(shape) for row in space)
        parts = rng.standard_normal(out=total.view(float))
        parts *= math.sqrt(0.5)
        if self.mode == "fixed":
            total += heard[:, :, None, :]
        elif self.mode != "silent":
            self._interfere(heard, trials, rng, out=interference.reshape(*shape[:2], -1))
            total += interference
        return np.asarray(total)

    def _interfere(self, heard: Array, trials: int, rng: np.random.Generator, out: Array) -> None:
        (b, _, columns), slots = heard.shape, trials * self.L
        if self.mode == "beamformers":
            np.matmul(heard, self._symbols((b, columns, slots), rng), out=out)
            return
        if self.mode == "resample":
            chosen = rng.integers(columns, size=(b, slots))
        else:
            chosen = rng.permuted(np.broadcast_to(np.arange(columns), (b, trials, columns)), axis=-1)
        # Turning every user's symbol by one constellation step turns the optimal x by the same step.
        picked = heard.mT[np.arange(b)[:, None], chosen.reshape(b, slots)]
        np.multiply(picked.mT, self._symbols((b, 1, slots), rng), out=out)

    def _symbols(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self.points.take(rng.integers(len(self.points), size=shape, dtype=np.uint16))
