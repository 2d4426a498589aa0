"""Time as a multiple of a fixed piece of work that runs in the same process, so that a machine's drift cancels."""

import gc
import os
import time

import numpy as np

SECONDS = float(os.environ.get("YARDSTICK_SECONDS", "2"))
"""How long a measurement goes on. A quiet machine needs less."""

_MATRICES = np.random.default_rng(0).normal(size=(200, 8, 16)).view(complex)


def yardstick():
    """About a millisecond, spent as cicore spends its time: on small complex matrices, and on NumPy's overhead."""
    np.linalg.inv(_MATRICES)
    for matrix in _MATRICES[:100]:
        np.abs(matrix @ matrix[0]).max()


def _seconds(work, times=1):
    start = time.process_time()
    for _ in range(times):
        work()
    return (time.process_time() - start) / times


def in_yardsticks(work):
    """The median, over many turns, of the CPU time of `work` over that of the yardsticks just before and after it."""
    ratios, end, before = [], time.process_time() + SECONDS, _seconds(yardstick, 10)
    gc.disable()
    try:
        while not ratios or time.process_time() < end:
            taken = _seconds(work)
            after = _seconds(yardstick, int(np.clip(taken / before / 4, 2, 50)))
            ratios.append(2 * taken / (before + after))
            before = after
    finally:
        gc.enable()
    return float(np.median(ratios))
