"""The "conic" method: any `Program` as a second-order cone program, solved by Clarabel. From the inside out:

- `cones` hands cones to Clarabel.
- `guess`, `basis` and `model` choose the unknowns and build the cones, and `posing` puts those steps together.
- `ladder` poses one program again until the checker is content, and `record` keeps the best so far.
- `search` has the steps for each objective, and `max_min` those for conventional max-min beamforming.
"""

import math
from importlib.util import find_spec

import numpy as np

from cicore.errors import InputError
from cicore.model.solvable import Run
from cicore.reference.beamforming.max_min import users_of
from cicore.reference.program import StandardForm
from cicore.solvers.conic import max_min, search
from cicore.solvers.conic.record import Record
from cicore.solvers.proposal import Options, Proposal, blank, proposed

MAX_COEFFICIENTS = 2**21
"""The largest model. Every CI problem without peak limits fits, and P0 and P1 do up to about K = 64."""

MAX_IN_A_FRAME = 2**25
"""The same for all the symbols of a frame together."""


def solve(run: Run, options: Options) -> Proposal:
    """Try all the members together, and then search patiently for each that is left."""
    proposal = blank(run)
    at_once = max(MAX_COEFFICIENTS // _coefficients(run.program), 1)
    with np.errstate(all="ignore"):
        for start in range(0, run.size, at_once):
            members = np.arange(start, min(start + at_once, run.size))
            for first_try in _first_tries(run.program):
                if not members.size:
                    break
                part = run if members.size == run.size else run.take(members)
                found, settled = first_try(part.program, options.tol)
                found.iterations[:] += proposal.iterations[members]
                proposal.put(members, proposed(part, found))
                members = members[~settled.ravel()]
            for index in members.tolist():
                part = run.take([index])
                record = _alone(part.program, options.tol)
                record.iterations += proposal.iterations[index]
                proposal.put([index], proposed(part, record.found()))
    return proposal


def _first_tries(program: StandardForm) -> tuple[search.FirstTry, ...]:
    return search.SEARCHES[program.objective].together if users_of(program) is None else ()


def _alone(program: StandardForm, tol: float) -> Record:
    if (users := users_of(program)) is not None:
        return max_min.greatest_level(program, users, tol)
    return search.SEARCHES[program.objective].alone(program, tol)


def _coefficients(program: StandardForm) -> int:
    """About how many one member's model has. Too many are refused."""
    rows = channels = 0
    for group in program.groups:
        C, R = group.shape
        has_c = group.c is not None and not group.own  # an SINR's c is along its A
        whole_identity = group.A is None and C == 1  # that adds only the direction of b
        rows += C * (has_c + 2 * R * program.columns)
        channels += C * (has_c + (min(R, 1) if whole_identity else R))
    each = max(2 * min(program.N, channels) * rows, 1)
    L = math.prod(program.batch[1:])

    shape = f"N = {program.N}" + (f" and K = {program.columns} beams" if program.columns > 1 else "")
    if each > MAX_COEFFICIENTS:
        raise InputError(
            f'method: "conic" got a model with {each:,} coefficients, for {shape}; expected at most the limit of '
            f"{MAX_COEFFICIENTS:,}. {_advice()}"
        )
    if L * each > MAX_IN_A_FRAME:
        raise InputError(
            f'method: "conic" got a frame of L = {L:,} with {L * each:,} coefficients, for {shape}; expected at most '
            f"the limit of {MAX_IN_A_FRAME:,}. Split it into frames of at most {MAX_IN_A_FRAME // each:,} vectors"
        )
    return L * each


def _advice() -> str:
    advice = "The compiled methods take larger models of most problems"
    return advice if find_spec("numba") else f'{advice}: pip install ".[fast]"'
