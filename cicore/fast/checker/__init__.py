"""The checker in compiled form, for the answers of the compiled methods. Importing it needs Numba.

`cicore.reference` is the definition, and serves `certify` and the other methods. This does the same
for one member at a time, and a property holds the two equal. It shares no code with any solver.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from cicore.arrays import Array, remembered
from cicore.fast.checker import users
from cicore.fast.checker.data import Given
from cicore.fast.checker.verdict import OBJECTIVE_CODES, judging
from cicore.fast.compiling.decorators import entry
from cicore.fast.compiling.views import reads, writes
from cicore.fast.stack import Stack
from cicore.model.dual import Dual
from cicore.reference.check import Verdict

_NO_REALS, _NO_COMPLEX = np.empty((1, 0)), np.empty((1, 0), complex)
_INT8, _INTP = np.dtype(np.int8), np.dtype(np.intp)


@remembered
def _entry_point(symbol_level: bool) -> Callable[..., None]:
    judge_each = judging(users.constructive if symbol_level else users.sinr)
    lam = "float64" if symbol_level else "complex128"

    def certificate(*a: Any) -> None:
        # fmt: off
        judge_each(Given(
            a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10], a[11], a[12], a[13],
            a[14], a[15], a[16], a[17], a[18], a[19], a[20], a[21], a[22], a[23],
        ), a[24], a[25], a[26])
        # fmt: on

    fields = (
        *(reads("complex128", axes) for axes in (3, 3, 2)),
        reads("intp", 2),
        *(reads("float64", axes) for axes in (3, 2, 2, 2, 2, 1, 1, 2, 2, 2)),
        *(reads("complex128", 3), reads(lam, 3), reads("complex128", 3), reads("float64", 2), reads("complex128", 2)),
        *(types.intp, types.boolean, types.boolean, types.boolean, types.float64),
        *(writes("int8", 1), writes("intp", 1), writes("float64", 2)),
    )
    return entry(certificate, types.StarArgTuple(fields))


def judge(stack: Stack, point: Array, dual: Dual, tol: float) -> Verdict:
    """As `Run.judge`, for C-contiguous arrays with a row for each member."""
    call, fields = _entry_point(stack.kind.symbol_level), stack.kind.fields
    size, mu, nu, xi, (phase, shape, table) = stack.size, dual.mu, dual.nu, dual.xi, stack.regions
    if point.ndim == 2:
        point, mu = point[..., None], mu[..., None]
    status, worst, found = np.empty(size, _INT8), np.empty(size, _INTP), np.empty((5, size))
    # fmt: off
    call((
        stack.H, stack.G, phase, shape, table, stack.threshold, stack.sinr, stack.noise, stack.limit,
        stack.radar_noise, stack.budget, stack.delta_h, stack.delta_g, _NO_REALS if stack.peak is None else stack.peak,
        point, dual.lam, mu, _NO_REALS if nu is None else nu, _NO_COMPLEX if xi is None else xi,
        OBJECTIVE_CODES[stack.kind.objective], "budget" in fields, "inr" in fields, stack.bound == "paper", tol,
        status, worst, found,
    ))
    # fmt: on
    if stack.kind.symbol_level:  # the program has two constraints for each user
        worst += np.minimum(worst, stack.H.shape[2])
    return Verdict(status, found[0], found[1], found[2], worst, found[3], found[4])
