"""`newton`: the compiled method for the three CI problems. `kernels.active_set` describes it."""

import numpy as np

from cicore.constraints.inr import leak_per_norm
from cicore.psk import sector
from cicore.solvers.kernels import symbol_level
from cicore.solvers.proposal import Options, Proposal, blank
from cicore.stack import Stack

_NO_NU = np.empty((0, 0))


def solve(stack: Stack, options: Options) -> Proposal:
    kind = {"exact": symbol_level.EXACT, "paper": symbol_level.PAPER}[stack.bound]
    kind = kind if "errors" in stack.kind.fields else symbol_level.POWER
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
        leak_per_norm(stack),
        x,
        dual.lam,
        dual.mu,
        _NO_NU if dual.nu is None else dual.nu,
        iterations,
    )
    return proposal
