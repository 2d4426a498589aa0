"""The "sdr" method: the paper's semidefinite relaxations of P0, P1 and P11, solved by Clarabel.

`models` states them in CVXPY and `nominal` solves P0 and P1 with them. The rest is in `solvers.relaxation`.
"""

from collections.abc import Iterator

from cicore.problems import SDRRobustPowerMin
from cicore.solvers.proposal import Options, Proposal
from cicore.solvers.relaxation import robust
from cicore.solvers.relaxation.reduction import Reduced, Relaxed, check_size
from cicore.solvers.sdr import models, nominal
from cicore.stack import Stack

MAX_UNKNOWNS = 4608
"""The largest K n² for P0 and P1, where n is the dimension that the channels span."""

MAX_ROBUST_UNKNOWNS = 2048
"""The same for P11, whose constraints each involve every unknown."""


def solve(stack: Stack, options: Options) -> Proposal:
    if issubclass(stack.kind, SDRRobustPowerMin):
        check_size(stack, "sdr", MAX_ROBUST_UNKNOWNS)
        return robust.solve(stack, options, _robust_attempts)
    check_size(stack, "sdr", MAX_UNKNOWNS, ' The cone form is exact and far smaller: use method="auto".')
    return nominal.solve(stack, options)


def _robust_attempts(problem: Reduced) -> Iterator[Relaxed]:
    if not problem.radius.any():
        yield from models.known_users(problem)
    yield from models.s_procedure(problem)
