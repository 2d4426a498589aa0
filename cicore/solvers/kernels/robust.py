"""P13 for one member. At a fixed norm it is P3 with raised targets and shrunken radii.

That P3's optimal norm is convex in the norm assumed, and the answer is its least fixed point. The
certificate's own lower bound is the Newton step towards it, so the iterates rise and never overshoot.
"""

import math

from cicore.arrays import Array
from cicore.compiling.decorators import inline, step
from cicore.solvers.kernels.active_set import State
from cicore.solvers.kernels.precoder import ACCURACY, Work, modulus, set_target, settle, surplus

NOMINAL, GROWTH, ANGLE, NU, SAVED_NU = range(5)
"""The rows of `terms`, by column: the nominal target or radius; δ_h, δ_g or √ζ for unit columns; and for (64),
the ratio ν/|μ|, then ν, then the ν of the bound before. Rows 5 and 6 hold that bound's z."""
ROWS = 7


@inline
def _assume(s: State, terms: Array, paper: bool, norm: float) -> float:
    """Set the targets and radii for this norm, and return their largest relative change."""
    change = 0.0
    for j in range(s.K):
        target = terms[NOMINAL, j] + terms[GROWTH, j] * norm
        change = max(change, abs(target - s.target[2 * j]) / s.unit[j])
        set_target(s, j, target)
    for j in range(s.K, s.columns):
        full, lost = terms[NOMINAL, j], terms[GROWTH, j] * norm
        if full < math.inf and lost > 0.0:
            radius = math.sqrt(max((full - lost) * (full + lost), 1e-30 * full**2)) if paper else max(full - lost, 0.0)
            change = max(change, abs(radius - s.radius[j]) / s.unit[j])
            s.radius[j], terms[ANGLE, j] = radius, lost / radius if paper else 0.0
    return change


@inline
def _erosion(s: State, terms: Array, paper: bool) -> float:
    """How fast β grows with the norm assumed. Also fills in ν."""
    rate = 0.0
    for j in range(s.K):
        rate += (s.z[2 * j] + s.z[2 * j + 1]) * terms[GROWTH, j]
    for j in range(s.K, s.columns):
        terms[NU, j] = modulus(s, j) * terms[ANGLE, j]
        rate += (terms[NU, j] if paper else modulus(s, j)) * terms[GROWTH, j]
    return rate


@step
def least_robust_power(s: State, w: Work, terms: Array, paper: bool, cap: float) -> bool:
    """Solve from a fresh start, given the largest norm that the radar allows. Returns whether there is a point."""
    norm, tol, saved_room = 0.0, 1e-2, 0.0
    for _ in range(60):
        found, power = settle(s, w, tol)
        # The multipliers say that room·‖x‖ ≥ need.
        rate = _erosion(s, terms, paper)
        room, need = math.sqrt(power) - rate, surplus(s) - rate * norm
        if room <= 0.0 and need <= room * norm:
            if tol == ACCURACY:
                return found
            tol = ACCURACY
            continue
        if room <= 0.0:
            if need <= 0.0:  # this caps the norm below the bound before: together they are a contradiction
                weight = -0.5 * (need / norm + room) / saved_room
                for j in range(s.columns):
                    s.z[2 * j] += weight * terms[5, j]
                    s.z[2 * j + 1] += weight * terms[6, j]
                    terms[NU, j] += weight * terms[SAVED_NU, j]
            return False
        if not found or need > room * cap * (1 + 1e-9):
            return False
        if need > room * norm:
            norm, saved_room = need / room, room
            for j in range(s.columns):
                terms[5, j], terms[6, j], terms[SAVED_NU, j] = s.z[2 * j], s.z[2 * j + 1], terms[NU, j]
        change = _assume(s, terms, paper, norm)
        if change <= 10 * ACCURACY and tol == ACCURACY:
            break
        tol = 1e-4 if change > 1e-2 else ACCURACY
    return True
