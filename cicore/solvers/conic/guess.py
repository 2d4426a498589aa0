"""How large an answer is expected to be. A solver is accurate only if its unknowns and its objective are near 1."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.reference.arithmetic import norm, rms, squared_norm
from cicore.reference.beamforming import max_min
from cicore.reference.cap import cap
from cicore.reference.program import Constraints, StandardForm
from cicore.reference.sizes import needs


class Guess(NamedTuple):
    """Each number has one entry for each program or frame."""

    length: Array
    """‖x‖."""
    root: Array
    """The root of the objective, which is t if that is maximised."""
    point: Array | None = None


def first_guess(program: StandardForm) -> Guess:
    """From the program alone."""
    if program.objective == "t":
        return _spending_all(program)
    length = _length_needed(program, program.constraints, np.nan_to_num(program.scale, posinf=0.0))
    if program.terms is None:
        return Guess(_nonzero(length), _nonzero(length))

    terms = program.terms
    typical_gain = 1.0 if terms.A is None else norm(terms.A, 3) / math.sqrt(program.N)
    gain = program.over_frame(rms, typical_gain + norm(np.atleast_1d(terms.delta)))
    target = program.over_frame(rms, norm(terms.b, 2))
    to_the_target = np.minimum(target / _nonzero(gain), cap(program))
    length = _nonzero(np.fmax(length, to_the_target))
    return Guess(length, _nonzero(np.maximum(length * gain, target)))


def _spending_all(program: StandardForm) -> Guess:
    """x is as long as it may be, and t grows in proportion to it."""
    linear = max_min.linearised(program)
    at_one = [replace(group, d=-group.e, e=0.0) for group in linear.constraints if np.any(group.e)]
    length = _nonzero(cap(program))
    return Guess(length, length / _nonzero(_length_needed(program, at_one, np.zeros(()))))


def _length_needed(program: StandardForm, groups: Iterable[Constraints], least_power: Array) -> Array:
    """If each constraint took the power that it would alone."""
    power = sum((squared_norm(needs(group)) for group in groups), np.zeros(()))
    return np.asarray(np.sqrt(program.over_frame(np.mean, np.maximum(power, least_power))))


def _nonzero(values: Array) -> Array:
    """Where a size is 0, so is the answer, and any unit will do to find it. No verdict depends on this one."""
    return np.where(values > 0, values, 1.0)
