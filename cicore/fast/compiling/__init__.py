"""How kernels become machine code. It holds no mathematics.

Numba runs only in a process of its own, `builder`, which leaves the code in the `cache`. This process merely loads
that code. So a Ctrl-C or a fork never meets a compiler halfway, and a small job need not wait for one.

This module, `cache` and `launch` import without Numba. The others are for the builder. `internals` lists what they
need of Numba beyond its documented interface.
"""

import atexit
import contextlib
import functools
import importlib
import importlib.util
import logging
import math
import os
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np

from cicore.errors import MissingExtraError
from cicore.fast.compiling import cache, launch

BRIEF = 1e9
"""A call of about this many operations ends within a small part of a second."""

LONGEST_WAIT = 300.0
"""The seconds after which a compiler is taken to hang. The slowest kernel needs about ten."""

REMEDY = 'In a checkout of cicore, run: pip install ".[fast]"'

_POLL = 0.02
"""The seconds between looks at a compiler, and so the longest that a Ctrl-C goes unseen."""

_LOG = logging.getLogger("cicore")

_lock = threading.RLock()
_builders: dict["Kernel", subprocess.Popen[bytes]] = {}
_held: list[Any] = []
_faults: list[str] = []
_said: set[str] = set()
_forgone: list[float] = [0.0]
"""The seconds that the plain route has taken in place of kernels that were not ready."""


def _give_up(cause: str) -> NoReturn:
    """No more kernels will be compiled in this process. Warn the first time."""
    with _lock:
        if not _faults:
            _faults.append(cause)
            message = f"cicore goes on far more slowly without its compiled methods, because {cause}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    raise MissingExtraError(f"a compiled method cannot be used, because {_faults[0]}")


@functools.cache
def _absence() -> str | None:
    """Why Numba is not to be used, if that is the user's choice and so needs no warning."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "NUMBA_DISABLE_JIT switches off. Unset that variable"
    with contextlib.suppress(ImportError, ValueError):
        if importlib.util.find_spec("numba"):
            return None
    return f"is not installed. {REMEDY}"


def available() -> bool:
    """Whether kernels can be compiled, as far as is known."""
    return not _faults and _absence() is None


def _require_compiler() -> None:
    """Raise `MissingExtraError`, with the cause, unless kernels can be compiled and loaded."""
    if absence := _absence():
        raise MissingExtraError(f"a compiled method needs numba, which {absence}")
    if _faults:
        _give_up(_faults[0])
    if getattr(sys, "frozen", False) or "__compiled__" in globals():  # the second is how Nuitka says so
        _give_up("this is a frozen application, which has no Python to run numba in.")
    try:
        with _lock:
            importlib.import_module("llvmlite.binding")
    except Exception as error:  # a library that does not load raises OSError
        _give_up(f"numba's llvmlite did not import ({error!r}). {REMEDY}")


def _say(message: str) -> None:
    """Once in a process, however many kernels it concerns."""
    with _lock:
        if message not in _said:
            _said.add(message)
            _LOG.warning("cicore: %s", message)


class Kernel:
    """The `decorators.Entry` of this name in this module. Once it is `ready`, `call` takes a tuple of its arguments."""

    call: Callable[[tuple[Any, ...]], int]

    def __init__(self, module: str, name: str, seconds: float = 3.0) -> None:
        self.module, self.name = module, name
        self._builds = 0
        self.seconds = seconds
        """About how long it takes to compile."""
        self.address = 0
        """What other kernels `invoke`, or 0 until the code is loaded."""

    def run(self, arguments: tuple[Any, ...], operations: float) -> int:
        """Call it with these arguments, and last a flag that tells it to stop.

        Python takes no signal while its main thread is in a kernel, so a long call is made from another thread.
        The threads that share a batch have a flag already, from `api.batching`.
        """
        if operations < BRIEF or threading.current_thread() is not threading.main_thread():
            stop = getattr(threading.current_thread(), "abandoned", None)
            outcome = self.call((*arguments, stop))
            if stop is not None and stop[0]:
                raise KeyboardInterrupt
            return outcome
        from concurrent.futures import ThreadPoolExecutor, wait

        stop, pool = np.zeros(1, np.intp), ThreadPoolExecutor(1)
        try:
            future = pool.submit(self.call, (*arguments, stop))
            while wait([future], 0.2).not_done:  # on Windows, a wait without an end takes no signal either
                pass
            return future.result()
        finally:
            stop[0] = 1
            pool.shutdown(wait=False)

    def _advance(self, wait: bool) -> None:
        """Load the code if it is there, and otherwise see that it is being built."""
        builder, sealed = _builders.get(self), b""
        if builder is not None:
            if not wait and builder.poll() is None:
                return
            try:
                sealed, complaint = builder.communicate(timeout=_POLL if wait else None)
            except subprocess.TimeoutExpired:
                return
            del _builders[self]
            last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2].strip()
            if builder.returncode > 0:  # a negative status says that it was killed, which need not happen again
                _give_up(f"numba's process failed: {last_line or builder.returncode}")
            if sealed:
                _say(f"{last_line} To keep compiled solvers, set NUMBA_CACHE_DIR to a writable folder with room.")
            self._builds += 1
        path = cache.path_of(self.module, self.name)
        if code := cache.opened(sealed) or cache.read(path):
            self.call, self.address = cache.load(code)
            return
        if path is not None and path.exists() and not cache.read(path):  # another process may just have written it
            _say(f"compiling again, as a file in {path.parent} is damaged.")
        if self._builds > 1:
            _give_up("numba's process ended twice without leaving any code.")
        try:
            builder = launch.start(self.module, self.name, path)
        except OSError as error:
            _give_up(f"no process could be started for numba: {error}")
        if builder is not None:
            _builders[self] = builder


def ready(kernels: Iterable[Kernel], plain: float = math.inf) -> bool:
    """Whether these kernels can be called now. Any that are not in the cache start to compile, side by side.

    `plain` is the seconds that the plain route would take in their place. This waits for them only once that, with
    all such time so far, is more than compiling takes, or if the variable CICORE_WAIT is set.
    """
    if not (missing := [kernel for kernel in kernels if not kernel.address]):
        return True
    _require_compiler()
    if os.environ.get("CICORE_WAIT", "0") not in ("", "0"):
        plain = math.inf
    if _loaded(missing, wait=False):
        return True
    if _forgone[0] + plain < max(kernel.seconds for kernel in missing):
        _forgone[0] += plain
        return False
    _say("compiling. Each new kind of problem takes a few seconds, and later runs use the same code.")
    deadline = time.monotonic() + LONGEST_WAIT
    try:
        while not _loaded(missing, wait=True):
            if time.monotonic() > deadline:
                _give_up(f"numba had not finished compiling after {LONGEST_WAIT:g} seconds.")
            time.sleep(_POLL)
    finally:  # after a Ctrl-C or a failure, some are still at work
        with _lock:
            for builder in filter(None, [_builders.pop(kernel, None) for kernel in missing]):
                builder.kill()
                builder.communicate()
    return True


def _loaded(kernels: list[Kernel], wait: bool) -> bool:
    for kernel in kernels:
        with _lock:
            if not kernel.address:
                kernel._advance(wait)
    return all(kernel.address for kernel in kernels)


def _before_fork() -> None:
    """Take our lock, and LLVM's, which the caller's own use of Numba may hold in another thread."""
    _lock.acquire()
    _held[:] = [_lock]
    if llvm := getattr(sys.modules.get("llvmlite.binding.ffi"), "lib", None):
        llvm._lock._lock.acquire()
        _held.append(llvm._lock._lock)


def _after_fork() -> None:
    for lock in _held[::-1]:
        lock.release()


@atexit.register
def _disown_builders() -> None:
    """They go on without this process, which is ending, or is a fork and cannot wait for its parent's children."""
    while _builders:
        builder = _builders.popitem()[1]
        builder.returncode = 0
        for pipe in filter(None, (builder.stdout, builder.stderr)):
            pipe.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork)
    os.register_at_fork(after_in_child=_disown_builders)
