"""Small independent tasks, and running them on any executor."""

import contextlib
import itertools
import logging
import multiprocessing
import multiprocessing.spawn
import os
import signal
import sys
import threading
import time
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

import cicore
from cicore.arrays import integer
from cicore.errors import InputError, SolveWarning, require
from cicore.experiments.figures import parts_of
from cicore.experiments.settings import Settings
from cicore.experiments.study import Block, Data

MAX_JOBS = 1024
MAX_JOBS_ON_WINDOWS = 61
"""Windows waits on at most 63 handles at once, and a pool needs two of them for itself."""
IN_FLIGHT = 2048
_DISCONNECTED = ("ClosedClientError", "CommClosedError")
_THREADS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "RAYON")


class WorkerLostError(RuntimeError):
    """The executor lost a task, as when a process is killed. Whatever had finished is saved."""


@dataclass(frozen=True)
class BlockTask:
    """One block of one figure's draws. Its numbers depend on nothing else."""

    figure: str
    part: str
    block: int
    count: int
    settings: Settings
    version: str


def tasks_of(figure: str, settings: Settings) -> list[BlockTask]:
    tasks = []
    for name, part in parts_of(figure).items():
        draws = part.draw_count(settings)
        for block, start in enumerate(range(0, draws, part.block)):
            tasks.append(BlockTask(figure, name, block, min(part.block, draws - start), settings, cicore.__version__))
    return tasks


def perform(task: BlockTask) -> Data:
    """A task's measurements, and in one row each its count of solves by status and its CPU seconds."""
    if task.version != cicore.__version__:
        raise InputError(f"a worker has cicore {cicore.__version__}, expected the caller's {task.version}")
    part, start = parts_of(task.figure)[task.part], time.thread_time()
    seed = np.random.SeedSequence(task.settings.seed, spawn_key=(zlib.crc32(task.figure.encode()), task.block))
    block = Block(part.scenario(task.settings), task.count, np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore", category=SolveWarning):  # the block counts failures
        try:
            data = part.measure(block)
        except InputError as error:  # a size that a method refuses
            raise InputError(f"figure {task.figure} with {block.scenario}: {error}") from None
    return data | {"solves": block.solves[None], "seconds": np.array([time.thread_time() - start])}


def perform_all(
    tasks: Iterable[BlockTask], executor: futures.Executor | None, keep: Callable[[BlockTask, Data], None]
) -> None:
    """Hand each task's result to `keep` as soon as it is there, also on the way out after an interruption."""
    if executor is None:
        for task in tasks:
            keep(task, perform(task))
        return
    waiting, running = iter(tasks), dict[futures.Future[Data], BlockTask]()
    # Threads share the warning filters, and may restore each other's in any order.
    with warnings.catch_warnings(action="ignore", category=SolveWarning):
        try:
            while True:
                for task in itertools.islice(waiting, IN_FLIGHT - len(running)):
                    running[executor.submit(perform, task)] = task
                if not running:
                    return
                for future in futures.wait(running, timeout=1, return_when=futures.FIRST_COMPLETED).done:
                    keep(running[future], future.result())
                    del running[future]
        except Exception as error:
            if (cause := _why_lost(error)) is None:
                raise
            raise WorkerLostError(f"{cause}. Finished tasks are saved, so run it again to resume") from error
        finally:
            ended = [future for future in running if future.done() and not future.cancelled()]
            for future in running:
                future.cancel()
            for future in ended:
                if future.exception() is None:
                    keep(running[future], future.result())


def _why_lost(error: Exception) -> str | None:
    """The cause and its remedy, if the executor is at fault and not the task. Dask's errors are known by name."""
    kind = type(error).__name__
    if kind == "KilledWorker":
        return (
            "every Dask worker that tried one of the tasks died. Their logs say why: usually they ran out of "
            "memory, or do not have cicore"
        )
    if isinstance(error, futures.BrokenExecutor | futures.CancelledError) or kind in _DISCONNECTED:
        return "a worker died or the cluster was lost"
    missing = next((each for each in (error, error.__cause__) if isinstance(each, ImportError)), None)
    if missing is not None or "deserialization of the task graph" in str(error):
        return (
            f"the scheduler or a worker could not load the task ({missing or 'its packages differ'}). "
            f"Install cicore {cicore.__version__} with the extras fast and cluster on each of them, and restart them"
        )
    return None


@contextlib.contextmanager
def local_pool(jobs: int) -> Iterator[futures.Executor]:
    """A pool of `jobs` processes with one BLAS thread each, which end with the caller however it ends.

    The processes import the main module, so a script must open the pool under `if __name__ == "__main__":`.

    Args:
        jobs: how many processes, up to 1,024, or 61 on Windows.

    Returns:
        A context manager that gives a `concurrent.futures` executor, to pass to `reproduce`.

    Raises:
        InputError: if `jobs` is out of range, or if the processes would be copies of a host program such as MATLAB.

    >>> with local_pool(1) as pool:
    ...     pool.submit(pow, 2, 10).result()
    1024
    """
    jobs, context = integer("jobs", jobs, 1, MAX_JOBS), multiprocessing.get_context("spawn")
    if sys.platform == "win32" and jobs > MAX_JOBS_ON_WINDOWS:
        raise InputError(
            f"jobs: got {jobs}, expected at most {MAX_JOBS_ON_WINDOWS}, the limit of a process pool on Windows; "
            "a Dask cluster can use more cores"
        )
    worker = Path(os.fsdecode(multiprocessing.spawn.get_executable())).name
    if not worker.lower().startswith("python") and not getattr(sys, "frozen", False):
        raise InputError(
            f"jobs: the processes would be copies of {worker!r}, the program in which Python is embedded; "
            "expected multiprocessing.set_executable to name a Python"
        )
    lifeline, held = context.Pipe(duplex=False)
    pool = futures.ProcessPoolExecutor(jobs, context, initializer=_follow, initargs=(lifeline,))
    results = getattr(getattr(pool, "_result_queue", None), "_writer", held)
    try:
        with _as_workers_inherit():
            for _ in range(jobs):  # a process starts for each task that finds none idle
                pool.submit(int)
        yield pool
        pool.shutdown()
    finally:
        held.close()
        results.close()  # or the pool waits for ever for the rest of a result whose worker ended in mid-write
        pool.shutdown(cancel_futures=True)
        lifeline.close()


@contextlib.contextmanager
def _as_workers_inherit() -> Iterator[None]:
    """One thread for every numerical library, which reads that as it loads, and no Ctrl-C while a worker starts.

    Workers also wait for the compiler, so that no last digit depends on what was in its cache.
    """
    names = [*(f"{library}_NUM_THREADS" for library in _THREADS), "VECLIB_MAXIMUM_THREADS", "CICORE_WAIT"]
    before = {name: os.environ[name] for name in names if name in os.environ}
    os.environ.update(dict.fromkeys(names, "1"))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if os.name == "posix" else None
    try:
        yield
    finally:
        for name in names:
            del os.environ[name]
        os.environ.update(before)
        if mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _follow(lifeline: Connection) -> None:
    """In a worker: leave Ctrl-C to the caller, and exit once its end of the pipe closes, as a kill makes it."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def cluster(address: str) -> Iterator[futures.Executor]:
    """The executor of a Dask cluster that is already running. Its workers need the same cicore."""
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("scheduler: got an empty address, expected one such as tcp://HOST:PORT")
    distributed: Any = require("distributed", extra="cluster", feature="--scheduler")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: got {address!r}, expected a running Dask scheduler's address ({error})") from None

    def is_news(record: logging.LogRecord) -> bool:
        """Dask logs a traceback for each task that ends after it was cancelled."""
        return not (record.exc_info and isinstance(record.exc_info[1], futures.InvalidStateError))

    log = logging.getLogger("tornado.application")
    with contextlib.ExitStack() as stack, client:
        log.addFilter(is_news)
        stack.callback(log.removeFilter, is_news)
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting for some", stacklevel=1)
        yield client.get_executor(pure=False)
