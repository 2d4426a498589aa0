"""`newton`: the compiled method for the three CI problems. `kernels.active_set` describes it."""

import numpy as np

from cicore.certificates.constraints import spread
from cicore.psk import sector
from cicore.solvers.kernels import symbol_level
from cicore.solvers.proposal import Options, Proposal, blank
from cicore.stack import Stack

_NO_NU = np.empty((0, 0))


def solve(stack: Stack, options: Options) -> Proposal:
    kind = {"exact": symbol_level.EXACT, "paper": symbol_level.PAPER}.get(stack.bound, symbol_level.POWER)
    x, dual, iterations = proposal = blank(stack)
    symbol_level.solve_stack(
        symbol_level.INTERFERENCE if stack.kind.objective == "interference" else kind,
        *sector(stack.order),
        stack.H,
        stack.G,
        stack.symbols,
        stack.threshold,
        stack.limit,
        stack.radar_noise,
        stack.budget,
        stack.delta_h,
        np.sqrt(spread(stack)) if stack.bound == "paper" else stack.delta_g,
        x,
        dual.lam,
        dual.mu,
        _NO_NU if dual.nu is None else dual.nu,
        iterations,
    )
    return proposal
