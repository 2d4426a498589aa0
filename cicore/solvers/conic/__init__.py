"""The "conic" method: any convex problem as a second-order cone program, solved by Clarabel.

The families state the cones. `scaling` poses them well, `program` hands them to Clarabel, `search` poses
a problem again until the certificate is content, and `record` keeps the best so far.
"""

import numpy as np

from cicore.errors import InputError
from cicore.solvers.conic.search import SEARCHES
from cicore.solvers.proposal import Options, Proposal, blank
from cicore.stack import Stack

MAX_COEFFICIENTS = 2**21
"""The largest model. Every CI problem without peak limits fits, and P0 and P1 do up to about K = 64."""


def solve(stack: Stack, options: Options) -> Proposal:
    N, K, M = stack.sizes
    channels = K + M + sum(option.shape[-1] for option in stack.options.values())
    size = 4 * min(N, channels) * channels * (1 if stack.kind.symbol_level else K)
    if size > MAX_COEFFICIENTS:
        raise InputError(
            f'method: "conic" got N = {N}, K = {K} and M = {M}, a model of {size:,} coefficients; expected at most '
            f'the limit of {MAX_COEFFICIENTS:,}. The compiled methods have none: pip install ".[fast]"'
        )
    proposal, (together, alone), run = blank(stack), SEARCHES[stack.kind.objective], MAX_COEFFICIENTS // size
    with np.errstate(all="ignore"):
        for start in range(0, stack.size, run):
            members = np.arange(start, min(start + run, stack.size))
            found, settled = together(stack.take(members), options.tol)
            proposal.put(members, found)
            for index in members[~settled]:
                record = alone(stack.take([index]), options.tol)
                record.iterations += proposal.iterations[index]
                proposal.put([index], record.proposal())
    return proposal
