"""The radar simulated at signal level, from PSK symbols to decisions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Seed, common_batch, generator, integer, numeric, positive, refuse
from cicore.errors import InputError
from cicore.model.link import Link
from cicore.model.psk import constellation
from cicore.radar.covariance import at_radar, covariance_of, whitener
from cicore.radar.detection import check_one_level, check_pfa
from cicore.radar.estimates import Estimate, proportion, root_mean_square
from cicore.radar.folding import Folding
from cicore.radar.geometry import check_angle, check_positions
from cicore.radar.rice import calibrate
from cicore.radar.sector import FRONT, sector_of
from cicore.radar.traffic import FRAMES, Traffic
from cicore.radar.trials import Trials
from cicore.radar.waveforms import MAX_L, check_waveform, orthogonal_waveform

MAX_TRIALS = 10**10
MAX_SNR = 1e30


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` measured. The estimates and `threshold` have the batch's axes."""

    detection: Estimate
    """P_D: the share of trials in which the statistic passed the threshold."""
    false_alarm: Estimate
    """P_FA: the same share, of the same trials without their echo."""
    rmse: Estimate | None
    """The angle's error in radians over all trials, detected or not. None unless the detector searched."""
    threshold: Any
    trials: int
    """For each member of the batch."""
    confidence: float


def simulate(
    link: Link,
    *,
    x: ArrayLike | None = None,
    beamformers: ArrayLike | None = None,
    order: int | None = None,
    snr: ArrayLike,
    theta: ArrayLike,
    pfa: ArrayLike | None = None,
    threshold: ArrayLike | None = None,
    trials: int,
    seed: Seed,
    search: bool = False,
    sector: ArrayLike | None = None,
    frames: str = "shuffle",
    waveform: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    J: ArrayLike | None = None,
    offset: float = 0.0,
    confidence: float = 0.95,
    progress: Callable[[int, int], object] | None = None,
) -> Simulation:
    """Measure P_D, P_FA and the angle's RMSE on the samples (4), through (36) and (41).

    Each trial sends PSK symbols through the precoder and G, and adds white noise and an echo of
    uniformly random phase. Without `x` or `beamformers` the base station is silent.

    Args:
        link: gives G and σ_R². Its batch axes line up as in `interference_covariance`.
        x: (..., L, N), a solved CI frame.
        beamformers: (..., N, K), which carry fresh symbols of `constellation(order, offset)` in each slot.
        order: the PSK order.
        snr: |α|² L P_R / σ_R², linear, (...).
        theta: the target's angle in radians, (...).
        pfa: (...), from which `detection_threshold` or `search_threshold` sets the level; or give
            `threshold` itself.
        trials: how many for each member of the batch.
        seed: a whole number, or a NumPy `Generator`.
        search: whether the detector must find the angle, within `sector` (by default −π/2 to π/2).
        frames: what a trial makes of `x`.
            "shuffle": the same slots in a random order, each turned by a random constellation step. That
            is the solved frame of other, equally likely symbols, and has the same covariance (52).
            "resample": L slots drawn from the rows of x with replacement, and turned. With a row for every
            symbol vector these are fresh symbols, and the detector knows only their long-run covariance.
            "fixed": the very same frame each time.
        waveform: (M, L). By default `orthogonal_waveform`, as long as the frame, or 40 slots for
            beamformers and "resample".
        J: (..., M, M), the covariance that the detector assumes. By default `interference_covariance`.
        positions: as for `detection_probability`.
        confidence: the level of every interval.
        progress: called with (trials done, trials in all).

    The axes (...) broadcast: draws (B,) with `snr[:, None]` (S, 1) give (S, B). Along an axis on which only
    `snr`, `pfa` or `threshold` varies, the trials are shared, so a whole curve costs little more than a point.

    Returns:
        A `Simulation`.

    Raises:
        InputError: for a bad argument.

    >>> import cicore
    >>> link = cicore.rayleigh(N=8, K=4, M=4, seed=0)
    >>> found = cicore.radar.simulate(link, snr=0.5, theta=0.3, pfa=1e-3, trials=5000, seed=1, confidence=0.9999)
    >>> print(found.detection.low < 0.661 < found.detection.high)
    True
    """
    heard, noise = at_radar(link, x, beamformers)
    M, rng, trials = link.M, generator(seed), integer("trials", trials, 1, MAX_TRIALS)
    if not isinstance(frames, str) or frames not in FRAMES:
        raise InputError(f'frames: got {frames!r}, expected "shuffle", "resample" or "fixed"')
    mode = frames if x is not None else "silent" if beamformers is None else "beamformers"
    S = _waveform(waveform, M, heard.shape[-1] if mode in ("shuffle", "fixed") else None)
    traffic = Traffic(mode, _points(mode, order, offset), S.shape[1])
    places, angle = check_positions(positions, M), check_angle("theta", theta)
    if not isinstance(search, bool | np.bool_):
        raise InputError(f"search: got {search!r}, expected True or False (angles go in sector)")
    if sector is not None and not search:
        raise InputError("sector: got one for a detector that knows the angle, expected search=True with it")
    span = sector_of(FRONT if sector is None else sector, places) if search else None
    B = whitener(covariance_of(heard, mean=x is not None) if J is None else J, noise)
    if B.shape[-1] != M:
        raise InputError(f"J: got shape {np.shape(J)}, expected (..., M, M) with the link's M = {M}")  # type: ignore[arg-type]
    ratio, certainty = _snr(snr), _confidence(confidence)
    check_one_level(pfa, threshold)
    name = "threshold" if pfa is None else "pfa"
    level = positive(name, threshold, zero=True) if pfa is None else check_pfa(pfa)  # type: ignore[arg-type]
    axes = {"link and precoder": heard.shape[:-2], "theta": angle.shape, "J": () if J is None else B.shape[:-2]}
    folding = Folding(common_batch(**axes), common_batch(**axes, **{"snr": ratio.shape, name: level.shape}))
    if pfa is not None:
        level = -np.log(level) if span is None else calibrate(B, level, span)

    sums = Trials(
        traffic,
        S,
        places,
        span,
        heard=folding.each(heard / np.sqrt(noise)[..., None, None], 2),
        B=folding.each(B, 2),
        theta=folding.each(angle),
        snr=folding.fold(ratio),
        threshold=folding.fold(level),
    ).run(trials, rng, progress)

    hits, alarms, squares, fourths = (folding.unfold(total) for total in sums)
    error = None if span is None else root_mean_square(squares, fourths, trials, certainty)
    if span is not None and span.low == span.high:
        error = Estimate(*np.full((3, *folding.full), np.inf))
    return Simulation(
        detection=proportion(hits, trials, certainty),
        false_alarm=proportion(alarms, trials, certainty),
        rmse=error,
        threshold=np.broadcast_to(level, folding.full)[()],
        trials=trials,
        confidence=certainty,
    )


def _waveform(waveform: ArrayLike | None, M: int, slots: int | None) -> Array:
    """The radar's waveform, as long as the frame if that has a set number of `slots`."""
    if slots is not None and not M <= slots <= MAX_L:
        raise InputError(
            f"x: got a frame of L = {slots} slots, expected from the radar's M = {M} to the limit of {MAX_L}; "
            'frames="resample" draws frames of any length from its rows'
        )
    if waveform is None:
        return orthogonal_waveform(M, slots or max(40, M))
    S = check_waveform(waveform, M)
    if slots not in (None, S.shape[1]):
        raise InputError(
            f"waveform: got L = {S.shape[1]} slots, expected the frame's {slots}; "
            'frames="resample" draws frames of any length from the rows of x'
        )
    return S


def _points(mode: str, order: int | None, offset: float) -> Array:
    """The symbols that beamformers carry, or the steps by which the slots of a frame are turned."""
    turn = check_angle("offset", offset)
    if turn.ndim:
        raise InputError(f"offset: got shape {turn.shape}, expected one angle in radians")
    if order is not None:
        return constellation(order, float(turn) if mode == "beamformers" else 0.0)
    if mode not in ("silent", "fixed"):
        raise InputError("order: got None, expected the PSK order of the symbols, such as 4")
    return np.ones(1)


def _snr(snr: ArrayLike) -> Array:
    ratio = positive("snr", snr, zero=True)
    if (ratio > MAX_SNR).any():
        raise refuse("snr", ratio, ratio > MAX_SNR, f"at most the limit of {MAX_SNR:g} in a simulation")
    return ratio


def _confidence(confidence: float) -> float:
    level = numeric("confidence", confidence, float)
    if level.ndim or not 0 < level < 1:
        raise InputError(f"confidence: got {confidence!r}, expected one number between 0 and 1, such as 0.95")
    return float(level)
