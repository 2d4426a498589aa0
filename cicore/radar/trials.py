"""The simulator's inner loop: chunks of trials from samples to counts."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cicore.arrays import Array
from cicore.radar.geometry import steer
from cicore.radar.receiver import correlate, members_at_once, project
from cicore.radar.search import Search
from cicore.radar.sector import Sector
from cicore.radar.traffic import Traffic

_SAMPLES = 2**18
"""About how many samples are held at once."""


@dataclass(frozen=True)
class Trials:
    """A validated experiment on b members, each with s settings of SNR and threshold. σ_R is 1."""

    traffic: Traffic
    waveform: Array
    positions: Array
    sector: Sector | None
    """None if the angle is known."""
    heard: Array
    """(b, M, columns)."""
    B: Array
    """The detector's whiteners, (b, M, M)."""
    theta: Array
    """(b,)."""
    snr: Array
    """(b, s)."""
    threshold: Array
    """(b, s)."""

    def run(self, trials: int, rng: np.random.Generator, progress: Callable[[int, int], object] | None) -> Array:
        """Sums (4, b, s): detections, false alarms, and the angle error's second and fourth powers."""
        members, M, columns = self.heard.shape
        streams = max(M, columns) if self.traffic.mode == "beamformers" else M
        room = max(_SAMPLES // (streams * self.traffic.L), 1)
        group = max(room // trials, 1)
        if self.sector is not None:
            group = min(group, members_at_once(self.sector))
        sums = np.zeros((4, *self.snr.shape))
        space = np.empty((2, room * M * self.traffic.L), complex)
        for start in range(0, members if sums.size else 0, group):
            part = slice(start, min(start + group, members))
            search = None if self.sector is None else Search(self.B[part], self.sector)
            for done in range(0, trials, room):
                count = min(room, trials - done)
                samples = self.traffic.samples(self.heard[part], count, rng, space)
                self._chunk(sums[:, part], part, search, samples, rng)
                if progress is not None:
                    progress(start * trials + (part.stop - start) * (done + count), members * trials)
        return sums

    def _chunk(self, sums: Array, part: slice, search: Search | None, samples: Array, rng: np.random.Generator) -> None:
        S, B, theta, threshold = self.waveform, self.B[part], self.theta[part], self.threshold[part]
        a = steer(theta, self.positions)
        # The filter is linear, so the echo (4) at SNR 1 and all the rest pass through it once, separately.
        echo = B @ correlate(a[:, :, None] * (a @ S)[:, None, :] / math.sqrt(S.shape[1]), S)
        rest = correlate(samples, S)
        rest = (B @ rest.reshape(*B.shape[:2], -1)).reshape(rest.shape).swapaxes(1, 2)
        alpha = np.exp(2j * math.pi * rng.random(rest.shape[:2]))
        if search is None:
            rest = project(rest, B[:, None], a[:, None])[0]
            echo = alpha * project(echo, B, a)[0][:, None]
            null = np.abs(rest) ** 2
        else:
            rest, echo = np.ascontiguousarray(rest), alpha[..., None, None] * echo[:, None]
            null, null_estimate = search(rest)
        levels, which = np.unique(self.snr[part].T, axis=0, return_inverse=True)
        for index, snr in enumerate(levels):
            settings = np.flatnonzero(which == index)
            output = rest + np.sqrt(snr).reshape(-1, *[1] * (echo.ndim - 1)) * echo
            if search is None:
                statistic = np.abs(output) ** 2
            else:
                statistic, estimate = search(output) if snr.any() else (null, null_estimate)
                error = (estimate - theta[:, None] + math.pi) % (2 * math.pi) - math.pi
                for row, power in ((2, error**2), (3, error**4)):
                    sums[row][:, settings] += power.sum(axis=1, keepdims=True)
            for setting in settings:
                sums[0, :, setting] += (statistic > threshold[:, setting, None]).sum(axis=1)
                sums[1, :, setting] += (null > threshold[:, setting, None]).sum(axis=1)
