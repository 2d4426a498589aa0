"""Ctrl-C ends a compilation or a compiled call, and a fork during either can still solve. Numba stays on."""

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import cicore
from verification.fast.toy import installed

PREAMBLE = """
import os, pathlib, signal, threading, time
from cicore.fast import compiling
from verification.fast.toy import applied, toy

kernel, hold = toy(), pathlib.Path("hold")
hold.touch()

def wait_for_the_compiler():
    while not os.path.exists("compiling"):
        time.sleep(0.02)
"""
INTERRUPTED = """
def interrupt():
    wait_for_the_compiler()
    builders.extend(compiling._builders.values())
    signal.raise_signal(signal.SIGINT)

builders = []
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=interrupt).start()
try:
    applied(kernel)
except KeyboardInterrupt:
    hold.unlink()
    print([builder.poll() is not None for builder in builders], compiling.available(), applied(kernel))
"""
FORKED = """
threading.Thread(target=applied, args=(kernel,)).start()
wait_for_the_compiler()
if os.fork() == 0:
    signal.alarm(100)
    hold.unlink()
    os._exit(int(applied(kernel) != 20))
print(os.wait()[1], applied(kernel))
"""


def output(script, folder):
    installed(folder)
    settings = {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
    command = [sys.executable, "-c", PREAMBLE + script]
    try:
        done = subprocess.run(command, cwd=folder, env=os.environ | settings, capture_output=True, timeout=120)
    finally:
        (folder / "hold").unlink(missing_ok=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode().strip()


def test_ctrl_c_ends_a_compilation_and_the_next_call_compiles(tmp_path):
    assert output(INTERRUPTED, tmp_path) == "[True] True 20.0"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_a_child_forked_while_another_thread_compiles_gets_its_kernel(tmp_path):
    assert output(FORKED, tmp_path) == "0 20.0"


LINK = cicore.rayleigh(96, 64, 32, seed=0)
SYMBOLS = cicore.random_symbols(4, 64, seed=1)
LONG = {
    "active set": cicore.CIPowerMin(LINK, SYMBOLS, order=4, sinr=10.0, inr=1.0),
    "peaks": cicore.CIPowerMin(LINK, SYMBOLS, order=4, sinr=10.0, peak=100.0),
    "interior point": cicore.CILeastSquares(LINK, SYMBOLS, order=4, sinr=10.0, inr=1.0, target=1.0),
    "duality": cicore.SDRPowerMin(LINK, sinr=10.0, inr=1.0),
}


@contextlib.contextmanager
def interruptible():
    """The block must end in Ctrl-C, even if these tests were started with that signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_returns_from_a_long_call_and_its_kernel_stops_short_of_an_answer(name, monkeypatch):
    from cicore.fast import compiling, dedicated, general

    problem, returned, ended, calls = LONG[name], threading.Event(), threading.Event(), []
    assert cicore.solve(problem).optimal
    kernel = plan.driver if (plan := dedicated.plan_for(problem)) else general.KERNEL

    def held(arguments, call=kernel.call):
        signal.raise_signal(signal.SIGINT)
        returned.wait(60)
        calls.append((call(arguments), arguments[-2]))
        ended.set()

    monkeypatch.setattr(kernel, "call", held)
    monkeypatch.setattr(compiling, "BRIEF", 0)
    with interruptible():
        cicore.solve(problem, progress=lambda done, total: None)
    assert not calls
    returned.set()
    assert ended.wait(60)
    ((unsettled, written),) = calls
    assert unsettled == 1 if plan else not np.any(written)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="this system cannot signal one thread")
def test_ctrl_c_stops_the_kernels_of_the_threads_that_share_a_batch(monkeypatch):
    from cicore.fast import dedicated

    problem, returned, left = LONG["duality"].replace(sinr=np.full((40, 1), 10.0)), threading.Event(), queue.Queue()
    assert cicore.solve(problem[0]).optimal
    kernel, first = dedicated.plan_for(problem).driver, threading.Lock()

    def held(arguments, call=kernel.call):
        if first.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        returned.wait(60)
        left.put(unsettled := call(arguments))
        return unsettled

    monkeypatch.setattr(kernel, "call", held)
    with interruptible():
        cicore.solve(problem, threads=2)
    returned.set()
    assert left.get(timeout=60) > 0
