"""A comparison's progress, on one line of standard error."""

import sys
import threading
from time import monotonic

import numpy as np

from cicore.errors import InputError

QUIET = 2.0
"""The seconds between two drawings of the line. By default a shorter run shows nothing."""


class ProgressLine:
    """It shows `doing`. A thread draws it, so that it goes on during a long call, and names a method that hangs."""

    def __init__(self, wanted: bool | None) -> None:
        if wanted is not None and not isinstance(wanted, bool | np.bool_):
            raise InputError(f"progress: got {wanted!r}, expected True or False")
        self.doing = "starting"
        self._wanted = wanted
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def __enter__(self) -> None:
        if self._wanted is None or self._wanted:
            self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        if self._thread.ident is not None:
            self._thread.join()

    def _draw(self) -> None:
        start, shown = monotonic(), ""

        def show(text: str, end: str = "") -> str:
            print(f"\r{text:{len(shown)}}", end=end, file=sys.stderr, flush=True)
            return text

        if self._wanted:
            shown = show(self.doing)
        while not self._finished.wait(QUIET):
            shown = show(f"{monotonic() - start:.0f} s, {self.doing}")
        if shown:
            show("", end="\r")
