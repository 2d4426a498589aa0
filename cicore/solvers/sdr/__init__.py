"""The "sdr" method: the paper's semidefinite relaxations of P0, P1 and P11, solved by one interior-point method.

| Module                       | Job                                                   |
|------------------------------|-------------------------------------------------------|
| `reduction`                  | one member in the span of its channels, free of units |
| `traces`, `s_procedure`      | the two relaxations, as linear matrix inequalities    |
| `interior_point`             | their solver                                          |
| `nominal`, `uplink`          | P0 and P1, and their multipliers in the cone form     |
| `robust`, `rounding`, `rays` | P11: beamformers, and certificates of infeasibility   |
"""

from cicore.model.solvable import Run
from cicore.solvers.proposal import Options, Proposal
from cicore.solvers.sdr import nominal, robust
from cicore.solvers.sdr.reduction import check_size


def solve(run: Run, options: Options) -> Proposal:
    check_size(run.letters, run.problem.semidefinite)
    if run.problem.semidefinite:
        return robust.solve(run, options)
    return nominal.solve(run, options)
