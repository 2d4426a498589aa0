"""The "conic" method: any `Program` as a second-order cone program, solved by Clarabel.

`scaling` poses a program well, and `cones` hands it to Clarabel. `search` poses it again until the checker is content,
`max_min` does so for a program that is only quasi-convex, and `record` keeps the best so far.
"""

import math

import numpy as np

from cicore.errors import InputError
from cicore.model.solvable import Run
from cicore.reference.program import StandardForm
from cicore.solvers.conic import max_min, search
from cicore.solvers.proposal import Options, Proposal, blank, proposed

MAX_COEFFICIENTS = 2**21
"""The largest model. Every CI problem without peak limits fits, and P0 and P1 do up to about K = 64."""

MAX_IN_A_FRAME = 2**25
"""The same for all the symbols of a frame together."""


def solve(run: Run, options: Options) -> Proposal:
    """Try all the members together, and then search patiently for each that is left."""
    proposal, program = blank(run), run.program
    length = max(MAX_COEFFICIENTS // _coefficients(program), 1)
    stretched = any(group.stretched for group in program.constraints)
    first_tries, alone = ((), max_min.greatest_level) if stretched else search.SEARCHES[program.objective]
    with np.errstate(all="ignore"):
        for start in range(0, run.size, length):
            members = np.arange(start, min(start + length, run.size))
            for first_try in first_tries:
                if members.size:
                    part = run if members.size == run.size else run.take(members)
                    found, settled = first_try(part.program, options.tol)
                    found.iterations[:] += proposal.iterations[members]
                    proposal.put(members, proposed(part, found))
                    members = members[~settled.ravel()]
            for index in members.tolist():
                part = run.take([index])
                record = alone(part.program, options.tol)
                record.iterations += proposal.iterations[index]
                proposal.put([index], proposed(part, record.found()))
    return proposal


def _coefficients(program: StandardForm) -> int:
    """About how many one member's model has. Too many are refused."""
    rows = channels = 0
    for group in program.groups:
        (C, R), linear = group.shape, group.c is not None and not group.own
        rows += C * (linear + 2 * R * program.columns)
        channels += C * (linear + (min(R, 1) if group.A is None and C == 1 else R))
    each, L = max(2 * min(program.N, channels) * rows, 1), math.prod(program.batch[1:])
    shape = f"N = {program.N}" + f" and K = {program.columns} beams" * (program.columns > 1)
    for size, limit, whole in ((each, MAX_COEFFICIENTS, "a model"), (L * each, MAX_IN_A_FRAME, f"a frame of L = {L}")):
        if size > limit:
            raise InputError(
                f'method: "conic" got {whole} with {size:,} coefficients, for {shape}; expected at most the '
                f"limit of {limit:,}. The compiled methods, where they know the problem, have none: "
                'pip install ".[fast]"'
            )
    return L * each
