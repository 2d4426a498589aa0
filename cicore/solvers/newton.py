"""`newton`: the compiled method for the CI problems. `kernels.active_set` describes it.

Each objective has its own entry points, so that a call waits only for what it needs to be compiled.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.certificates.dual import Dual
from cicore.constraints.inr import leak_per_norm
from cicore.solvers.kernels import interference, lockstep, precoder, repeats, robust, robust_interference, sinr
from cicore.solvers.kernels.members import entry_point
from cicore.solvers.kernels.symbol_level import one_by_one
from cicore.solvers.proposal import Options, Proposal
from cicore.stack import Stack

Kernel = Callable[..., int]

FEWEST_IN_LOCKSTEP = 3
"""Fewer members than this leave too many lanes idle."""

WIDEST_IN_LOCKSTEP = 64
"""With more users and antennas than this, eight members' matrices no longer stay in cache."""

_OBJECTIVES = {
    ("power", False): (precoder.least_power, lockstep.least_power),
    ("power", True): (robust.least_robust_power, None),
    ("interference", False): (interference.least_interference, None),
    ("interference", True): (robust_interference.least_worst_interference, None),
    ("sinr", False): (sinr.most_sinr, lockstep.most_sinr),
}
"""By objective and whether there are channel errors: what solves one member, and what solves eight at once."""

_NO_NU, _NO_XI, _FIRST = np.empty((0, 0)), np.empty((0, 0), complex), np.zeros(1, np.intp)
_COMPLEX, _INT32 = np.dtype(complex), np.dtype(np.int32)


@functools.cache
def _entry_points(objective: str, errors: bool, peaks: bool) -> tuple[Kernel, Kernel | None]:
    alone, together = _OBJECTIVES[objective, errors]
    grouped = None if together is None or peaks else entry_point(lockstep.in_groups(together), peaks)
    return entry_point(one_by_one(alone, 0.0 if objective == "sinr" else np.nan), peaks), grouped


def solve(stack: Stack, options: Options) -> Proposal:
    size, H, G, peak, paper = stack.size, stack.H, stack.G, stack.options.get("peak"), stack.bound == "paper"
    objective, errors = stack.kind.objective, "errors" in stack.kind.fields
    alone, together = _entry_points(objective, errors, peak is not None)
    (_, N, K), M, (phase, index, table) = H.shape, G.shape[2], stack.regions
    x, lam, mu = np.empty((size, N), _COMPLEX), np.empty((size, K, 2)), np.zeros((size, M), _COMPLEX)
    nu, xi = np.zeros((size, M)) if errors else None, None if peak is None else np.empty((size, N), _COMPLEX)
    iterations = np.empty(size, _INT32)
    if size > 1 and objective != "interference" and not (stack.limit < np.inf).any():
        G = np.empty((1, N, 0), complex)
    # fmt: off
    arrays = (
        H, G, phase, index, table, stack.threshold, stack.limit, stack.radar_noise, stack.budget, stack.delta_h,
        leak_per_norm(stack) if paper else stack.delta_g, peak, paper,
        x, lam, mu, _NO_NU if nu is None else nu, _NO_XI if xi is None else xi, iterations,
    )
    # fmt: on
    if size == 1:
        alone((*arrays, _FIRST))
    else:
        suits = K <= N and K + G.shape[2] <= WIDEST_IN_LOCKSTEP
        _solve_many(arrays, np.arange(size), alone, together if suits else None, peak is not None)
    return Proposal(x, Dual(lam, mu, nu), iterations)


def _solve_many(arrays: tuple[Any, ...], todo: Array, alone: Kernel, together: Kernel | None, peaks: bool) -> None:
    first_entries, source = arrays[0][:, 0, 0], todo.copy()
    if frames := len(first_entries) == 1 or (first_entries[1:] == first_entries[:-1]).any():
        entry_point(repeats.find_repeats, peaks)((*arrays, source))
        todo = todo[source == todo]
    if together and len(todo) >= FEWEST_IN_LOCKSTEP:
        todo = todo[: together((*arrays, todo))]
    if len(todo):
        alone((*arrays, todo))
    if frames:
        entry_point(repeats.copy_repeats, peaks)((*arrays, source))
