"""The "conic" method: P0, P1, P3, P4 and P13 as second-order cone programs, solved by Clarabel.

`models` states them, `scaling` poses one well, `search` re-poses it until the certificate is content,
and `record` keeps the best so far.
"""

import numpy as np

from cicore.solvers.conic.search import least_interference, least_power
from cicore.solvers.proposal import Options, Proposal, blank
from cicore.stack import Stack


def solve(stack: Stack, options: Options) -> Proposal:
    proposal = blank(stack)
    search = least_power if stack.kind.objective == "power" else least_interference
    for index in range(stack.size):
        with np.errstate(all="ignore"):
            record = search(stack.take([index]), options.tol)
        if (point := record.point) is not None:
            proposal.point[index] = point.reshape(proposal.point.shape[1:])
        for name, part in record.dual.parts().items():
            proposal.dual.parts()[name][index] = part[0]
        proposal.iterations[index] = record.iterations
    return proposal
