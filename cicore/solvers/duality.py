"""`duality`: the compiled method for P0 and P1. `kernels.uplink` and `kernels.prices` describe it."""

from cicore.solvers.kernels import block_level
from cicore.solvers.proposal import Options, Proposal, blank
from cicore.stack import Stack


def solve(stack: Stack, options: Options) -> Proposal:
    T, dual, iterations = proposal = blank(stack)
    block_level.solve_stack(
        stack.H, stack.G, stack.sinr, stack.noise, stack.limit, stack.budget, T, dual.lam, dual.mu, iterations
    )
    return proposal
