"""Working through a batch in runs small enough to stay in cache, on one thread or several."""

import sys
import threading
from collections.abc import Callable, Iterable

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.model.solvable import Solvable

Progress = Callable[[int, int], object]

RUN_ENTRIES = 2**18
"""A run's data are about this many numbers, which stay in a processor's cache."""
LONGEST_RUN = 4096
"""By this many members, the cost of a call is spread thin."""
BAR_WIDTH = 30


def run_length(problem: Solvable) -> int:
    """How many members to take at once. It depends on sizes alone, so threads never change a result."""
    return max(1, min(LONGEST_RUN, RUN_ENTRIES // problem._entries()))


def reporter(progress: Progress | bool | None) -> Progress | None:
    """A `progress` argument as a function. True stands for a bar."""
    if progress is None or isinstance(progress, bool | np.bool_):
        return _bar if progress else None
    if not callable(progress):
        raise InputError(f"progress: got {progress!r}, expected True, or a function of (done, total)")
    return progress


def _bar(done: int, total: int) -> None:
    filled = BAR_WIDTH * done // total if total else BAR_WIDTH
    bar = ("#" * filled).ljust(BAR_WIDTH)
    print(f"\r[{bar}] {done:,} of {total:,}", end="\n" if done == total else "", file=sys.stderr, flush=True)


def gather(
    work: Callable[[int, int], dict[str, Array]],
    total: int,
    length: int,
    threads: int = 1,
    progress: Progress | None = None,
) -> dict[str, Array]:
    """Call work(start, stop) over `total` members, and join its arrays."""
    if total <= length:
        only = work(0, total)
        if progress is not None:
            progress(total, total)
        return only

    joined: dict[str, Array] = {}
    allocating = threading.Lock()

    def fill(start: int) -> int:
        stop = min(start + length, total)
        parts = work(start, stop)
        with allocating:
            if not joined:
                joined.update({name: np.empty((total, *part.shape[1:]), part.dtype) for name, part in parts.items()})
        for name, part in parts.items():
            joined[name][start:stop] = part
        return stop

    def follow(stops: Iterable[int]) -> None:
        for stop in stops:
            if progress is not None:
                progress(stop, total)

    starts = range(0, total, length)
    if threads == 1:
        follow(map(fill, starts))
    else:
        from concurrent.futures import ThreadPoolExecutor

        abandoned = np.zeros(1, np.intp)  # a compiled method watches this, so that Ctrl-C ends the runs in progress

        def share_the_flag() -> None:
            threading.current_thread().abandoned = abandoned  # type: ignore[attr-defined]

        pool = ThreadPoolExecutor(threads, initializer=share_the_flag)
        try:
            follow(pool.map(fill, starts))
        finally:
            abandoned[0] = 1
            pool.shutdown(wait=False, cancel_futures=True)
    return joined
