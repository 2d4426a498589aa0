"""The t that an answer reaches. A user hands in only x, so t is read from the constraints.

Any t ≥ 0 would give a true verdict, since every constraint is then measured at that t. The fairest is the most that the
inequalities allow. If that breaks an equality, as an inner point of QAM is, t is fitted to the equalities instead. They
come second because one with a tiny e, as for a symbol near the origin, would fit t to noise.
"""

import numpy as np

from cicore.reference.arithmetic import Array
from cicore.reference.program import StandardForm
from cicore.reference.residuals import Sides, violations
from cicore.reference.sizes import Sizes, fixed_unit
from cicore.reference.tolerances import EQUALITY_SHARE


def reached(program: StandardForm, sides: list[Sides], sizes: Sizes, tol: float) -> Array:
    """t (..., 1), from the sides of each group of constraints. The t of `sizes` is not used."""
    most = _most_allowed(program, sides)
    broken = _breaks_an_equality(program, sides, sizes._replace(t=most), EQUALITY_SHARE * tol)
    if not broken.any():
        return most
    return np.where(broken, _fitted(program, sides, sizes.length), most)


def _most_allowed(program: StandardForm, sides: list[Sides]) -> Array:
    """The largest t with left + e·t ≤ right in every inequality, but at least 0."""
    most = np.array(np.inf)
    for group, at in zip(program.constraints, sides, strict=True):
        limiting = np.logical_and(at.e > 0, np.logical_not(group.equality))
        allowed = np.where(limiting, (at.right - at.left) / at.e, np.inf)
        most = np.minimum(most, allowed.min(-1, initial=np.inf))
    return np.asarray(np.maximum(program.over_frame(np.min, most), 0.0)[..., None])


def _breaks_an_equality(program: StandardForm, sides: list[Sides], sizes: Sizes, tol: float) -> Array:
    """Whether an equality in which t has a part is missed by more than `tol`, at the t of `sizes`."""
    broken = np.array(False)
    for group, at in zip(program.constraints, sides, strict=True):
        pinning = np.logical_and(at.e != 0, group.equality)
        if pinning.any():
            holds = violations(group, at, sizes) <= tol
            broken = broken | (pinning & ~holds).any(-1)
    return program.over_frame(np.max, broken)[..., None] > 0


def _fitted(program: StandardForm, sides: list[Sides], length: Array) -> Array:
    """The t ≥ 0 that misses those equalities least, as a sum of squares in which each has its own unit."""
    moment = weight = np.zeros(())
    for group, at in zip(program.constraints, sides, strict=True):
        pinning = np.logical_and(at.e != 0, group.equality)
        unit = fixed_unit(group, length)
        slope = np.where(pinning, at.e / unit, 0.0)
        height = np.where(pinning, (at.right - at.left) / unit, 0.0)
        moment = moment + (slope * height).sum(-1)
        weight = weight + (slope * slope).sum(-1)
    fit = program.over_frame(np.sum, moment) / program.over_frame(np.sum, weight)
    return np.asarray(np.maximum(fit, 0.0)[..., None])
