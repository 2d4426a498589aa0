"""Small independent tasks, and running them on any executor."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import threading
import time
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

import cicore
from cicore.arrays import integer
from cicore.errors import InputError, SolveWarning, require
from cicore.experiments.figures import STUDIES
from cicore.experiments.settings import Settings
from cicore.experiments.study import Block, Data

MAX_JOBS = 1024
IN_FLIGHT = 2048
_THREADS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "RAYON")


class WorkerLostError(RuntimeError):
    """The executor lost a task, as when a process is killed. Whatever had finished is saved."""


@dataclass(frozen=True)
class Task:
    """One block of one figure's draws. Its numbers depend on nothing else."""

    figure: str
    block: int
    count: int
    settings: Settings
    version: str


def tasks_of(figure: str, settings: Settings) -> list[Task]:
    size, draws = STUDIES[figure].block, STUDIES[figure].draw_count(settings)
    starts = enumerate(range(0, draws, size))
    return [Task(figure, block, min(size, draws - start), settings, cicore.__version__) for block, start in starts]


def perform(task: Task) -> Data:
    """A task's measurements, and in one row each its count of solves by status and its CPU seconds."""
    if task.version != cicore.__version__:
        raise InputError(f"a worker has cicore {cicore.__version__}, expected the caller's {task.version}")
    study, start = STUDIES[task.figure], time.thread_time()
    seed = np.random.SeedSequence(task.settings.seed, spawn_key=(zlib.crc32(task.figure.encode()), task.block))
    block = Block(study.scenario(task.settings), task.count, np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore", category=SolveWarning):  # the block counts failures
        try:
            data = study.measure(block)
        except InputError as error:  # a size that a method refuses
            raise InputError(f"figure {task.figure} with {block.scenario}: {error}") from None
    return data | {"solves": block.solves[None], "seconds": np.array([time.thread_time() - start])}


def perform_all(tasks: Iterable[Task], executor: futures.Executor | None, keep: Callable[[Task, Data], None]) -> None:
    """Hand each task's result to `keep` as soon as it is there, also on the way out after an interruption."""
    if executor is None:
        for task in tasks:
            keep(task, perform(task))
        return
    waiting, running = iter(tasks), dict[futures.Future[Data], Task]()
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
        except (futures.BrokenExecutor, futures.CancelledError) as error:
            cause = "a worker died or the cluster was lost"
            raise WorkerLostError(f"{cause}; finished tasks are saved, so run it again to resume") from error
        finally:
            ended = [future for future in running if future.done() and not future.cancelled()]
            for future in running:
                future.cancel()
            for future in ended:
                if future.exception() is None:
                    keep(running[future], future.result())


@contextlib.contextmanager
def local_pool(jobs: int) -> Iterator[futures.Executor]:
    """A pool of `jobs` processes with one BLAS thread each, which end with the caller however it ends.

    The processes import the main module, so a script must open the pool under `if __name__ == "__main__":`.
    """
    jobs, context = integer("jobs", jobs, 1, MAX_JOBS), multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = futures.ProcessPoolExecutor(jobs, context, initializer=_follow, initargs=(lifeline,))
    try:
        with _as_workers_inherit():
            for _ in range(jobs):  # a process starts for each task that finds none idle
                pool.submit(int)
        yield pool
        pool.shutdown()
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


@contextlib.contextmanager
def _as_workers_inherit() -> Iterator[None]:
    """One thread for every numerical library, which reads that as it loads, and no Ctrl-C while a worker starts."""
    names = [*(f"{library}_NUM_THREADS" for library in _THREADS), "VECLIB_MAXIMUM_THREADS"]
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
    with client:
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting for some", stacklevel=1)
        yield client.get_executor(pure=False)
