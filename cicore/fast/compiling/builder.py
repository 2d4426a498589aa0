"""The process that compiles one kernel: `python -m cicore.fast.compiling.builder MODULE NAME`.

It saves the code in the cache, or else writes it to stdout. Why it did not save it, or why it failed, is the last line
on stderr.
"""

import faulthandler
import gc
import importlib
import os
import re
import sys
import threading
import time

from cicore.fast.compiling import LONGEST_WAIT, REMEDY, cache

TESTED = ("0.61.2", "0.69")
"""The first Numba that is tested, and the first that is not, as in the extra `fast`. See also `internals`."""


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _check_numba() -> None:
    """The compiled checker awards statuses, so no code is taken from a Numba that we have not tested."""
    try:
        import numba
    except Exception as error:
        sys.exit(f"numba did not import ({error!r}). {REMEDY}")
    if not _numbers(TESTED[0]) <= _numbers(numba.__version__) < _numbers(TESTED[1]):
        sys.exit(f"numba is {numba.__version__}, and cicore is tested with >={TESTED[0]},<{TESTED[1]}. {REMEDY}")


def _end_with_the_caller() -> None:
    """A write to its pipe fails once the caller has gone."""
    try:
        while True:
            os.write(sys.stderr.fileno(), b" ")
            time.sleep(0.2)
    finally:
        os._exit(1)


def main(module: str, name: str) -> None:
    gc.disable()
    faulthandler.dump_traceback_later(2 * LONGEST_WAIT, exit=True)  # a caller that waits gives up first, and says why
    path = cache.path_of(module, name)
    if cache.read(path):
        return
    if path is None:
        threading.Thread(target=_end_with_the_caller, daemon=True).start()
    _check_numba()
    code, reason = getattr(importlib.import_module(module), name).machine_code(), "no folder for a cache is writable."
    if path:
        try:
            return cache.write(path, code)
        except OSError as error:
            reason = f"could not write in {path.parent} ({error})."
    # The caller may not read the code for hours, and other processes need not wait for that.
    faulthandler.cancel_dump_traceback_later()
    os.close(sys.stdin.fileno())
    print(reason, file=sys.stderr, flush=True)
    sys.stdout.buffer.write(cache.sealed(code))
    sys.stdout.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)  # freeing all that the compiler made would take a good part of a second
