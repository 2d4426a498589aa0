"""How far an answer breaks each constraint of `subject_to`, and what that is a share of. No cicore here."""

import math
from typing import NamedTuple

import numpy as np

from verification.oracles.members import as_ball

norm = np.linalg.norm


class Added(NamedTuple):
    """‖AX − center‖ ≤ radius, or for a half-space Re(AX) ≥ center."""

    kind: str
    A: np.ndarray
    center: np.ndarray
    radius: float
    reach: float
    """No X of length 1 makes AX longer than this."""

    def excess(self, X):
        off = self.A @ X - self.center[:, None]
        return -off.real.item() if self.kind == "HalfSpace" else norm(off) - self.radius

    @property
    def lack(self):
        """By how much X = 0 breaks it."""
        return self.excess(np.zeros((self.A.shape[1], 1)))

    def unit(self, length):
        """What an X of this length makes of a typical row, or the distance from 0 if that is more, up to the radius."""
        size = max(norm(self.A) / math.sqrt(len(self.A)) * length, abs(self.lack))
        size = max(size, 0.0 if self.kind == "HalfSpace" else 1e-8 * norm(self.center))
        return min(size, self.radius or math.inf) or 1e-300


def added(member):
    """Each row of an `Equal` counts by itself."""
    for given in member.subject_to:
        if given.kind == "HalfSpace":
            yield Added(given.kind, given.a[None], np.ravel(given.b), 0.0, norm(given.a))
            continue
        A, center, radius = as_ball(given, member.link.N)
        if given.kind == "Equal":
            yield from (Added(given.kind, A[[row]], center[[row]], 0.0, norm(A[row])) for row in range(len(A)))
        elif radius < math.inf:
            yield Added(given.kind, A, center, radius, 1.0 if given.A is None else norm(A))
