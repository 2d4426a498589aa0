"""Several cone programs with one pattern of entries, and the calls of Clarabel on them."""

import threading
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy.sparse import csc_array

from cicore.arrays import Array

ZERO, NONNEGATIVE, SECOND_ORDER, DROPPED = range(4)
_CONES = (clarabel.ZeroConeT, clarabel.NonnegativeConeT, clarabel.SecondOrderConeT)

BRIEF = 20_000
"""A program with fewer entries than this is solved in well under a second."""

MOST_ITERATIONS = 100
"""Clarabel needs about 15. One that has not converged after this many has stalled."""

WAKE_EVERY = 0.1
"""Seconds. On Windows, a wait without a limit cannot be interrupted."""


class LastIterate(NamedTuple):
    """Clarabel's last iterate for each member, however the solve ended. The certificate says what it is worth."""

    unknowns: Array
    """NaN if the multipliers are evidence of infeasibility."""
    multipliers: Array
    iterations: Array


class ConeProgram:
    """Minimise Σ squares_j y_j² + linearᵀy, where the rows, constant + Σ entries·y, lie in their cones."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.rows = 0
        self.unknowns = 0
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

    def solve(self, accuracy: float, equilibrate: bool) -> LastIterate:
        """Each member gets a new solver, so none affects the next. One whose numbers overflow gets no point."""
        n, kinds, constants = self.unknowns, np.hstack(self._kinds), np.hstack(self._constants)
        kept = (kinds != DROPPED).repeat(self._lengths, 1)
        renumbered = (kept.cumsum(1) - 1).astype(np.int32)
        rows, values, starts = self._by_columns()
        present = (values != 0) & kept[:, rows]
        pointers = np.pad(present.cumsum(1, np.int32), ((0, 0), (1, 0)))[:, starts]
        squares, linear = self._cost()
        finite = np.isfinite(np.hstack([np.where(present, values, 0.0), np.where(kept, constants, 0.0), squares]))

        found = LastIterate(np.full((self.size, n), np.nan), np.zeros(kept.shape), np.zeros(self.size, np.int32))
        settings = _settings(accuracy, equilibrate)
        P = csc_array((np.ones(n), np.arange(n), np.arange(n + 1)), (n, n))
        last_pattern = b""
        for member in np.flatnonzero(finite.all(1)):
            constant, entries = constants[member][kept[member]].tolist(), present[member]
            pattern = entries.tobytes() + kinds[member].tobytes()
            if pattern != last_pattern:  # most members are like the last
                sparse = values[member][entries], renumbered[member][rows[entries]], pointers[member]
                A = csc_array(sparse, (len(constant), n))
                each = zip(kinds[member].tolist(), self._lengths, strict=True)
                cones = [_CONES[kind](length) for kind, length in each if kind != DROPPED]
                last_pattern = pattern
            P.data, A.data = squares[member], values[member][entries]
            solver = clarabel.DefaultSolver(P, linear.tolist(), A, constant, cones, settings)
            raw = solver.solve() if A.nnz < BRIEF else _interruptibly(solver)
            found.multipliers[member][kept[member]] = raw.z
            found.iterations[member] = raw.iterations
            if "PrimalInfeasible" not in str(raw.status):
                found.unknowns[member] = raw.x
        return found

    def _by_columns(self) -> tuple[Array, Array, Array]:
        """Clarabel's A, which is minus the entries: each one's row and value, and where each column starts."""
        rows, columns, values = (np.concatenate(parts, axis=-1) for parts in zip(*self._entries, strict=True))
        order = np.lexsort((rows, columns))
        return rows[order], -values[:, order], np.searchsorted(columns[order], np.arange(self.unknowns + 1))

    def _cost(self) -> tuple[Array, Array]:
        """The diagonal of Clarabel's P for each member, and its q."""
        squares, linear = np.zeros((self.size, self.unknowns)), np.zeros(self.unknowns)
        for unknowns, weight, slope in self._costs:
            squares[:, unknowns] = 2 * weight
            linear[unknowns] = slope
        return squares, linear


def _settings(accuracy: float, equilibrate: bool) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.max_iter = MOST_ITERATIONS
    settings.equilibrate_enable = equilibrate
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_infeas_rel = accuracy
    return settings


def _interruptibly(solver: Any) -> Any:
    """Clarabel ignores Ctrl-C, so it works in a thread while this one waits. Left alone, it stops at its next step."""
    main = threading.main_thread()
    if threading.current_thread() is not main or not main.is_alive():  # Ctrl-C cannot come, and threads may not start
        return solver.solve()

    from concurrent.futures import ThreadPoolExecutor, wait

    abandoned, pool = threading.Event(), ThreadPoolExecutor(1, "clarabel")
    solver.set_termination_callback(lambda _: abandoned.is_set())
    try:
        work = pool.submit(solver.solve)
        while not wait([work], WAKE_EVERY).done:
            pass
        return work.result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False)
