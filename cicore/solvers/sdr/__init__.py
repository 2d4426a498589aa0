"""The "sdr" method: the paper's semidefinite relaxations of P0, P1 and P11, solved by Clarabel.

| Module                     | Job                                                                  |
|----------------------------|----------------------------------------------------------------------|
| `reduction`                | one member in the span of its channels, free of units                |
| `models`                   | the relaxations in CVXPY                                             |
| `nominal`, `uplink`        | P0 and P1, and their multipliers in the cone form                    |
| `robust`, `rounding`       | P11, and beamformers from its matrices                               |
| `interior_point`, `blocks` | a second solver of P11's relaxation, for what Clarabel cannot settle |
"""

from cicore.problems import SDRRobustPowerMin
from cicore.solvers.proposal import Options, Proposal
from cicore.solvers.sdr import nominal, robust
from cicore.solvers.sdr.reduction import check_size
from cicore.stack import Stack


def solve(stack: Stack, options: Options) -> Proposal:
    check_size(stack)
    if issubclass(stack.kind, SDRRobustPowerMin):
        return robust.solve(stack, options)
    return nominal.solve(stack, options)
