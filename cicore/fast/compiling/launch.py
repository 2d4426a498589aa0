"""Starting a `builder`: with which Python, and only if no other process has one at work on the same kernel."""

import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

_PYTHON = re.compile(r"python[\d.]*[dtw]*(\.exe)?", re.IGNORECASE)


def _interpreter() -> Path:
    """This Python as a program. In a host such as MATLAB, `sys.executable` may name the host instead."""
    names = f"bin/python{sys.version_info.major}.{sys.version_info.minor}", "Scripts/python.exe", "python.exe"
    installed = [Path(prefix, name) for prefix in (sys.exec_prefix, sys.base_exec_prefix) for name in names]
    for path in (Path(sys.executable or ""), *installed):
        if _PYTHON.fullmatch(path.name) and os.path.isfile(path):
            return path
    raise FileNotFoundError(f"Python is embedded in {sys.executable!r}, and {sys.exec_prefix} holds no Python program.")


def _claim(lock: Path | None) -> int | None:
    """A descriptor that keeps other processes out until every copy of it is closed, or None if another has it.

    The system closes it however its holder ends. Where files cannot be locked, each process compiles for itself.
    """
    if lock is not None:
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                try:
                    lock.unlink(missing_ok=True)  # Windows refuses while the file is open
                    return os.open(lock, os.O_CREAT | os.O_EXCL | os.O_RDWR)
                except (PermissionError, FileExistsError):
                    return None
            import fcntl

            with lock.open("a") as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    return None
                return os.dup(file.fileno())
    return os.open(os.devnull, os.O_RDONLY)


def start(module: str, name: str, path: Path | None) -> subprocess.Popen[bytes] | None:
    """A builder for the kernel that belongs at this path, or None if another process has one.

    It holds the claim as its standard input. It has a session of its own, so that it can outlive this process.
    """
    if (claim := _claim(path and path.with_suffix(".lock"))) is None:
        return None
    paths = os.pathsep.join(os.path.abspath(each) for each in sys.path)
    try:
        return subprocess.Popen(
            [_interpreter(), "-P", "-m", f"{__package__}.builder", module, name],
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            stdin=claim,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    finally:
        os.close(claim)
