"""Several cone programs with one pattern of entries, and the calls of Clarabel on them."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy.sparse import csc_array

from cicore.arrays import Array

ZERO, NONNEGATIVE, SECOND_ORDER, DROPPED = range(4)
_CONES = (clarabel.ZeroConeT, clarabel.NonnegativeConeT, clarabel.SecondOrderConeT)

BRIEF = 20_000
"""A program with fewer entries than this is solved in well under a second."""


class Iterate(NamedTuple):
    """Clarabel's last iterate for each member, however the solve ended. The certificate says what it is worth."""

    unknowns: Array
    """NaN if the multipliers are evidence of infeasibility."""
    multipliers: Array
    iterations: Array


class ConeProgram:
    """Minimise Σ squares_j y_j² + linearᵀy, where the rows, constant + Σ entries·y, lie in their cones."""

    def __init__(self, size: int) -> None:
        self.size, self.rows, self.unknowns = size, 0, 0
        self._entries: list[tuple[Array, ...]] = []
        self._constants: list[Array] = []
        self._kinds: list[Array] = []
        self._lengths: list[int] = []
        self._costs: list[tuple[Array, Any, float]] = []

    def add_unknowns(self, *shape: int) -> Array:
        """Their indices."""
        indices = self.unknowns + np.arange(int(np.prod(shape))).reshape(shape)
        self.unknowns += indices.size
        return indices

    def add_cost(self, unknowns: Array, squares: Any = 0.0, linear: float = 0.0) -> None:
        self._costs.append((unknowns, squares, linear))

    def add_cones(self, constant: Array, kinds: Array) -> Array:
        """Add rows (B, ...), in order, as cones of equal length whose kinds are (B, ...). Returns their indices."""
        indices = self.rows + np.arange(constant[0].size).reshape(constant.shape[1:])
        self.rows += indices.size
        self._constants.append(constant.reshape(self.size, -1))
        self._kinds.append(kinds.reshape(self.size, -1))
        self._lengths += [indices.size // max(kinds[0].size, 1)] * kinds[0].size
        return indices

    def add_entries(self, rows: Array, unknowns: Array, values: Any) -> None:
        """The three broadcast, and `values` also has the members' axis."""
        rows, unknowns = np.broadcast_arrays(rows, unknowns)
        values = np.broadcast_to(values, (self.size, *rows.shape)).reshape(self.size, -1)
        used = values.any(0)
        self._entries.append((rows.ravel()[used], unknowns.ravel()[used], values[:, used]))

    def solve(self, accuracy: float, equilibrate: bool) -> Iterate:
        """Each member gets a new solver, so none affects the next. One whose numbers overflow gets no point."""
        n, lengths, kinds = self.unknowns, np.array(self._lengths), np.hstack(self._kinds)
        rows, columns, values = (np.concatenate(parts, axis=-1) for parts in zip(*self._entries, strict=True))
        order = np.lexsort((rows, columns))
        rows, values, starts = rows[order], -values[:, order], np.searchsorted(columns[order], np.arange(n + 1))
        constants, kept = np.hstack(self._constants), (kinds != DROPPED).repeat(lengths, 1)
        present, renumbered = (values != 0) & kept[:, rows], (kept.cumsum(1) - 1).astype(np.int32)
        pointers = np.pad(present.cumsum(1, np.int32), ((0, 0), (1, 0)))[:, starts]
        squares, linear = np.zeros((self.size, n)), np.zeros(n)
        for unknowns, weight, slope in self._costs:
            squares[:, unknowns], linear[unknowns] = 2 * weight, slope
        finite = np.isfinite(np.hstack([np.where(present, values, 0.0), np.where(kept, constants, 0.0), squares]))

        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.max_iter = False, 1, 100
        settings.equilibrate_enable = equilibrate
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_infeas_rel = accuracy
        found = Iterate(np.full((self.size, n), np.nan), np.zeros(kept.shape), np.zeros(self.size, np.int32))
        P, pattern = csc_array((np.ones(n), np.arange(n), np.arange(n + 1)), (n, n)), b""
        for b in np.flatnonzero(finite.all(1)):
            constant, entries = constants[b][kept[b]].tolist(), present[b]
            if pattern != (pattern := entries.tobytes() + kinds[b].tobytes()):  # most members are like the last
                A = csc_array((values[b][entries], renumbered[b][rows[entries]], pointers[b]), (len(constant), n))
                each = zip(kinds[b].tolist(), self._lengths, strict=True)
                cones = [_CONES[kind](length) for kind, length in each if kind != DROPPED]
            P.data, A.data = squares[b], values[b][entries]
            solver = clarabel.DefaultSolver(P, linear.tolist(), A, constant, cones, settings)
            raw = solver.solve() if A.nnz < BRIEF else _interruptibly(solver)
            found.multipliers[b][kept[b]], found.iterations[b] = raw.z, raw.iterations
            if "PrimalInfeasible" not in str(raw.status):
                found.unknowns[b] = raw.x
        return found


def _interruptibly(solver: Any) -> Any:
    """Clarabel ignores Ctrl-C, so it works in a thread while this one waits. Left alone, it stops at its next step."""
    abandoned, pool = threading.Event(), ThreadPoolExecutor(1, "clarabel")
    solver.set_termination_callback(lambda _: abandoned.is_set())
    try:
        work = pool.submit(solver.solve)
        while not wait([work], 0.1).done:  # on Windows, a wait without a limit cannot be interrupted
            pass
        return work.result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False)
