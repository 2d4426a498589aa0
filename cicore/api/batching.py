"""Working through a batch in runs small enough to stay in cache, on one thread or several."""

import threading
from collections.abc import Callable, Iterable

import numpy as np

from cicore.arrays import Array
from cicore.model.problems import Problem

Progress = Callable[[int, int], object]


def run_length(problem: Problem) -> int:
    """How many members to take at once. It depends on sizes alone, so threads never change a result."""
    link = problem.link
    entries = link.N * (link.K + link.M) + link.K**2
    if problem.symbol_level and not link.batch_shape:
        entries = link.N + link.K + link.M
    return max(1, min(4096, 2**18 // entries))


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

        pool = ThreadPoolExecutor(threads)
        try:
            follow(pool.map(fill, starts))
        finally:
            pool.shutdown(cancel_futures=True)
    return joined
