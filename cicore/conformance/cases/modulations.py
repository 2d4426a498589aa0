"""The constellations that test cases can be asked for in. A whole number is a PSK order, and the rest have names.

Those are 16qam, 4pam and so on, and 16apsk.
"""

import functools
import math
from typing import TypeAlias

import numpy as np

from cicore.arrays import Array
from cicore.model.constellations import qam
from cicore.model.problems import CIProblem
from cicore.model.psk import constellation

Modulation: TypeAlias = int | str

APSK = "16apsk"


@functools.cache
def points(name: str) -> Array:
    """At a mean power of 1. The APSK is 4 + 12 points, on rings whose radii are as 1 to 2.57."""
    if name.endswith("qam"):
        return qam(int(name[:-3]))
    if name.endswith("pam"):
        given = np.arange(1 - int(name[:-3]), int(name[:-3]), 2) + 0j
    else:
        given = np.concatenate([constellation(4, np.pi / 4), 2.57 * constellation(12, np.pi / 12)])
    return np.asarray(np.round(given / np.sqrt(np.mean(np.abs(given) ** 2)), 15) + 0j)


def modulation_of(problem: CIProblem) -> Modulation | None:
    """None for a constellation that has no name here."""
    if (given := problem.constellation) is None:
        return problem.order  # type: ignore[no-any-return]
    size = len(given)
    alike = [f"{size}pam", *[f"{size}qam"] * (math.isqrt(size) ** 2 == size), *[APSK] * (size == 16)]
    return next((name for name in alike if np.allclose(points(name), given)), None)
