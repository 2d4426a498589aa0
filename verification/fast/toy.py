"""A kernel that compiles in a moment."""

import numpy as np

SOURCE = """
import pathlib, time

from cicore.fast.compiling.decorators import Entry, step
from cicore.fast.compiling.views import arena, carve, reads, release, reserve, writes

@step
def _double(values, stop):
    values[0] *= 2.0
    return 0

double = Entry(_double, (writes("float64", 1), reads("intp", 1)))

@step
def _hoard(values, stop):
    memory = arena()
    carve(memory, 0.0, int(values[0]))
    reserve(memory)
    release(memory)
    return 0

hoard = Entry(_hoard, double.parameters)

pathlib.Path(__file__).with_name("compiling").touch()
while pathlib.Path(__file__).with_name("hold").exists():
    time.sleep(0.02)
"""
"""Its compiler leaves a file named "compiling" beside it, and waits while there is one named "hold"."""


def installed(folder):
    path = folder / "toy_kernel.py"
    path.write_text(SOURCE)
    return path


def toy(name="double"):
    """The kernel as a new process would meet it."""
    from cicore.fast.compiling import Kernel

    return Kernel("toy_kernel", name)


def applied(kernel):
    from cicore.fast.compiling import ready

    ready([kernel])
    kernel.run((values := np.array([10.0]),), 1)
    return values[0]
