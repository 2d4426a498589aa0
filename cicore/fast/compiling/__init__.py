"""How kernels become machine code. It holds no mathematics.

Numba runs only in a process of its own, `builder`, which leaves the code in the `cache`. This process merely loads
that code. So a Ctrl-C or a fork never meets a compiler halfway, and a small job need not wait for one.

This module and `cache` import without Numba. The others here are for the builder, and lean on Numba's internals.
"""

import atexit
import functools
import importlib
import importlib.util
import logging
import math
import os
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np

from cicore.errors import MissingExtraError
from cicore.fast.compiling import cache

BRIEF = 1e9
"""A call of about this many operations ends within a small part of a second."""

_REMEDY = 'In a checkout of cicore, run: pip install --upgrade ".[fast]"'
_LOG = logging.getLogger("cicore")

_lock = threading.RLock()
_builders: dict["Kernel", subprocess.Popen[bytes]] = {}
_held: list[Any] = []
_faults: list[str] = []
_said: set[str] = set()
_forgone: list[float] = [0.0]
"""The seconds that the plain route has taken in place of kernels that were not ready."""


def _broken(what: str, detail: str) -> str:
    """Record that the installed Numba does not work, and warn the first time."""
    with _lock:
        if not _faults:
            _faults.append(f"is installed but {what} ({' '.join(detail.split())[:300]}). {_REMEDY}")
            message = f"cicore goes on far more slowly without numba, which {_faults[0]}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    return _faults[0]


@functools.cache
def _obstacle() -> str | None:
    """Why there is no compiler, or None."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "NUMBA_DISABLE_JIT switches off. Unset that variable"
    try:
        with _lock:
            if importlib.util.find_spec("numba") is None:
                raise ModuleNotFoundError("No module named 'numba'", name="numba")
            importlib.import_module("llvmlite.binding")
    except Exception as error:  # a library that does not load raises OSError
        if isinstance(error, ModuleNotFoundError) and error.name == "numba":
            return f'did not import ({error}). In a checkout of cicore, run: pip install ".[fast]"'
        return _broken("did not import", f"{type(error).__name__}: {error}")
    return None


def available() -> bool:
    """Whether kernels can be compiled, as far as is known."""
    return not _faults and _obstacle() is None


def require_numba(feature: str) -> None:
    """Raise `MissingExtraError`, with the reason and the remedy, unless kernels can be compiled."""
    if reason := _faults[0] if _faults else _obstacle():
        raise MissingExtraError(f"{feature} needs numba, which {reason}")


def _give_up(detail: str) -> NoReturn:
    raise MissingExtraError(f"a compiled method needs numba, which {_broken('did not compile', detail)}")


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
        self.module, self.name, self._attempts = module, name, 0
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

    def _advance(self, patience: float) -> None:
        """Load the code if it is there, and otherwise see that it is being built."""
        builder, sealed = _builders.get(self), b""
        if builder is not None:
            if not patience and builder.poll() is None:
                return
            try:
                sealed, complaint = builder.communicate(timeout=patience or None)
            except subprocess.TimeoutExpired:
                return
            del _builders[self]
            last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
            self._attempts += 1
            if builder.returncode == 1 or self._attempts > 3:  # otherwise it was killed, which is no fault of Numba's
                _give_up(last_line or f"the compiler's process ended with status {builder.returncode}")
            if sealed:
                _say(f"{last_line} To keep compiled solvers, set NUMBA_CACHE_DIR to a writable folder with room.")
        path = cache.path_of(self.module, self.name)
        if code := cache.opened(sealed) or cache.read(path):
            self.call, self.address = cache.load(code)
            return
        if path is not None and path.exists():
            _say(f"compiling again, as a file in {path.parent} is damaged.")
        _builders[self] = _start_builder(self.module, self.name)


def _start_builder(module: str, name: str) -> subprocess.Popen[bytes]:
    """It has a session of its own, so that it finishes even if this process is interrupted or ends first."""
    paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__name__}.builder", module, name],
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except (OSError, TypeError) as error:  # an embedded Python may have no executable
        _give_up(f"no process could be started for it: {error}")


def ready(kernels: Iterable[Kernel], plain: float = math.inf) -> bool:
    """Whether these kernels can be called now. Any that are not in the cache start to compile, side by side.

    `plain` is the seconds that the plain route would take in their place. This waits for them only once that, with
    all such time so far, is more than compiling takes, or if the variable CICORE_WAIT is set.
    """
    if not (missing := [kernel for kernel in kernels if not kernel.address]):
        return True
    require_numba("a compiled method")
    if os.environ.get("CICORE_WAIT", "0") not in ("", "0"):
        plain = math.inf
    if _loaded(missing, 0.0):
        return True
    if _forgone[0] + plain < max(kernel.seconds for kernel in missing):
        _forgone[0] += plain
        return False
    _say("compiling. Each new kind of problem takes a few seconds, and later runs use the same code.")
    try:
        while not _loaded(missing, 0.02):
            pass
    except KeyboardInterrupt:
        for builder in filter(None, [_builders.pop(kernel, None) for kernel in missing]):
            builder.kill()
            builder.communicate()
        raise
    return True


def _loaded(kernels: list[Kernel], patience: float) -> bool:
    for kernel in kernels:
        with _lock:
            if not kernel.address:
                kernel._advance(patience)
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
