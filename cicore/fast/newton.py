"""`newton`: the compiled method for the CI problems.

A member goes down a short list of kernels until one keeps it: `kernels.lockstep` takes eight at once,
`kernels.active_set` one at a time, and `kernels.interior_point` those that suit neither. Each objective has its own
entry points, so that a call waits only for what it needs to be compiled.

P3 has two kernels because lockstep is the faster on a batch (`benchmarks.routes`), and the active set is the surer.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.fast.kernels import interference, interior_point, lockstep, precoder, repeats, robust
from cicore.fast.kernels.members import entry_point
from cicore.fast.kernels.symbol_level import one_by_one
from cicore.fast.stack import Stack
from cicore.model.dual import Dual
from cicore.solvers.proposal import Options, Proposal

Kernel = Callable[[tuple[Any, ...]], int]

FEWEST_IN_LOCKSTEP = 3
"""Fewer members than this leave too many lanes idle."""

WIDEST_IN_LOCKSTEP = 64
"""With more users and antennas than this, eight members' matrices no longer stay in cache."""

_NO_REALS, _NO_XI, _FIRST = np.empty((0, 0)), np.empty((0, 0), complex), np.zeros(1, np.intp)
_COMPLEX, _INT32 = np.dtype(complex), np.dtype(np.int32)


class _Route(NamedTuple):
    """The kernels for any stack, and those for one that suits `lockstep`."""

    alone: tuple[Kernel, ...]
    together: tuple[Kernel, ...]


@functools.cache
def _route(objective: str, errors: bool, peaks: bool) -> _Route:
    last = entry_point(interior_point.solve_members)
    kernels: tuple[Kernel, ...]
    if objective == "sinr":
        kernels = (last,) if peaks else (entry_point(lockstep.in_groups(lockstep.most_sinr)), last)
    elif objective == "interference" and (errors or peaks):
        kernels = (entry_point(one_by_one(interference.null_or_feasible, peaks)), last)
    elif objective == "interference":
        kernels = (entry_point(one_by_one(interference.least_interference, peaks)),)
    else:
        kernels = (entry_point(one_by_one(robust.least_robust_power if errors else precoder.least_power, peaks)),)
        if not (errors or peaks):
            return _Route(kernels, (entry_point(lockstep.in_groups(lockstep.least_power)), *kernels))
    return _Route(kernels, kernels)


def solve(stack: Stack, options: Options) -> Proposal:
    size, H, G, peak, paper = stack.size, stack.H, stack.G, stack.peak, stack.bound == "paper"
    objective, errors = stack.kind.objective, "errors" in stack.kind.fields
    route = _route(objective, errors, peak is not None)
    (_, N, K), M, (phase, index, table) = H.shape, G.shape[2], stack.regions
    x, lam, mu = np.empty((size, N), _COMPLEX), np.empty((size, K, 2)), np.zeros((size, M), _COMPLEX)
    nu, xi = np.zeros((size, M)) if errors else None, None if peak is None else np.zeros((size, N), _COMPLEX)
    iterations = np.empty(size, _INT32)
    if size > 1 and objective != "interference" and not (stack.limit < np.inf).any():
        G = np.empty((1, N, 0), complex)
    # fmt: off
    arrays = (
        H, G, phase, index, table, stack.threshold, stack.limit, stack.radar_noise, stack.budget, stack.delta_h,
        stack.leak_per_norm, _NO_REALS if peak is None else peak, paper,
        objective == "sinr", x, lam, mu, _NO_REALS if nu is None else nu, _NO_XI if xi is None else xi, iterations,
        _FIRST,
    )
    # fmt: on
    if peak is not None and (free := np.isinf(peak).all(1)).any():  # other kernels are surer of infeasibility there
        free = np.broadcast_to(free, size)
        for members, limited in ((np.flatnonzero(free), False), (np.flatnonzero(~free), True)):
            _pass_down(_route(objective, errors, limited).alone, arrays[:-1], members)
    elif size == 1:
        for kernel in route.alone:
            if not kernel(arrays):
                break
    else:
        _solve_many(arrays[:-1], np.arange(size), route, K <= N and K + G.shape[2] <= WIDEST_IN_LOCKSTEP)
    return Proposal(x, Dual(lam, mu, nu, xi), iterations)


def _pass_down(kernels: tuple[Kernel, ...], arrays: tuple[Any, ...], todo: Array) -> None:
    for kernel in kernels:
        if len(todo):
            todo = todo[: kernel((*arrays, todo))]


def _solve_many(arrays: tuple[Any, ...], todo: Array, route: _Route, narrow: bool) -> None:
    first_entries, source = arrays[0][:, 0, 0], todo.copy()
    if frames := len(first_entries) == 1 or (first_entries[1:] == first_entries[:-1]).any():
        entry_point(repeats.find_repeats)((*arrays, source))
        todo = todo[source == todo]
    _pass_down(route.together if narrow and len(todo) >= FEWEST_IN_LOCKSTEP else route.alone, arrays, todo)
    if frames:
        entry_point(repeats.copy_repeats)((*arrays, source))
