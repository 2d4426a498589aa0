"""Programs that are derived from another: one with a little more room, and one that asks only for the least power."""

from dataclasses import replace

import numpy as np

from cicore.arrays import Array
from cicore.reference import frames, sizes
from cicore.reference.program import Constraints, StandardForm


def unit_at(program: StandardForm, group: Constraints, length: Array, root: Array) -> Array:
    """What the checker would divide each excess by, for an answer of this length and this root of the objective."""
    t = root if program.objective == "t" else np.zeros(1)
    usual = sizes.usual_length(program, length, t)
    return sizes.unit(group, sizes.Sizes(usual[..., None], t[..., None], negligible_t=np.zeros(1)))


def eased(program: StandardForm, violation: float, length: Array, root: Array) -> StandardForm:
    """The program with each inequality loosened by this violation, for an answer of these sizes."""
    if violation == 0:
        return program

    def ease(group: Constraints) -> Constraints:
        if group.own:  # its violation is a share of its sides
            assert group.c is not None
            return replace(group, c=group.c / (1 - violation))
        amplitude = violation / 2 if group.mean_power else violation  # a budget's violation is one of power
        room = amplitude * unit_at(program, group, length, root)
        return replace(group, d=group.d + np.where(group.equality, 0.0, room))

    return replace(program, constraints=tuple(map(ease, program.constraints)))


def frugal(program: StandardForm, *more: Constraints) -> StandardForm:
    """The least power under the same constraints and these. A budget has no say in that, unless it is all there is."""
    kept = (*frames.for_each_symbol(program), *more)
    return replace(program, objective="power", terms=None, floor=0.0, constraints=kept or program.constraints)
