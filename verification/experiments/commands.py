"""Running `cicore reproduce` as a process of its own, on one cheap figure of many tasks."""

import contextlib
import os
import signal
import subprocess
import sys
import time

FIGURE, DRAWS, TASKS = "bounds", 5000, 20
PATIENCE = 300
"""Seconds after which a process is taken to hang. It bounds a wait, and is no claim of speed."""


@contextlib.contextmanager
def process(*words, env=(), **options):
    """`python -m WORDS` in a process group of its own, which is killed at the end if anything is left in it."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | dict(env)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen(
        [sys.executable, "-m", *map(str, words)],
        env=environment,
        text=True,
        start_new_session=True,
        # A test run in the background would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        **streams,
    ) as started:
        try:
            yield started
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(started.pid, signal.SIGKILL)


def reproducing(out, *flags, **options):
    return process("cicore", "reproduce", FIGURE, "--draws", DRAWS, "--out", out, *flags, **options)


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.01)


def saved(out):
    """Each saved task's file, with what would show that it was written again."""
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in out.glob("tasks/*.npz")}


def wait_for_tasks(run, out, count):
    wait_until(lambda: len(saved(out)) >= count or run.poll() is not None, f"{count} tasks are saved")
    assert run.poll() is None, run.communicate()


def numbers(out):
    return (out / f"figure-{FIGURE}.csv").read_bytes()
