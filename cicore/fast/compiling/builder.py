"""The process that compiles one kernel: `python -m cicore.fast.compiling.builder MODULE NAME`.

It saves the code in the cache, or else writes it to stdout and the reason to stderr.
"""

import contextlib
import gc
import importlib
import os
import sys
from pathlib import Path

from cicore.fast.compiling import cache


def _wait_for_others(path: Path) -> None:
    """Many workers may want one kernel at once. The lock ends with this process, however that ends."""
    with contextlib.suppress(ImportError, OSError):
        import fcntl

        fcntl.flock(os.open(path.with_suffix(".lock"), os.O_CREAT | os.O_RDWR, 0o666), fcntl.LOCK_EX)


def main(module: str, name: str) -> None:
    gc.disable()
    if path := cache.path_of(module, name):
        _wait_for_others(path)
        if cache.read(path):
            return
    code, reason = getattr(importlib.import_module(module), name).machine_code(), "no folder for a cache is writable."
    if path:
        try:
            return cache.write(path, code)
        except OSError as error:
            reason = f"could not write in {path.parent} ({error})."
    print(reason, file=sys.stderr, flush=True)
    sys.stdout.buffer.write(cache.sealed(code))
    sys.stdout.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)  # freeing all that the compiler made would take a good part of a second
