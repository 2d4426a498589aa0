"""The problems that have kernels of their own. One call takes their arrays as they are, and solves and judges them."""

import copy
import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cicore.arrays import Array, Shape, remembered
from cicore.fast import record
from cicore.fast.compiling import Kernel
from cicore.fast.record import END, ITERATIONS, NUMBERS, STATUS, WORST, X
from cicore.model.dual import Dual
from cicore.model.problem import Problem
from cicore.model.solvable import Run, layout_of
from cicore.model.structure import Structure
from cicore.reference.check import Verdict
from cicore.solvers.proposal import Proposal

FEWEST_IN_LOCKSTEP = 3
"""Fewer members than this leave too many lanes idle."""

WIDEST_IN_LOCKSTEP = 64
"""With more users and antennas than this, eight members' matrices no longer stay in cache."""

_FIELDS = ("lam", "mu", "nu", "xi")
_CORES = (2, 2, 2, 0, 1, 0, 1, 1, 0, 1, 1, 1, 1, 1, 1)
_NO_REGIONS = (None, None, None)

# Once it has freed a block this large, glibc keeps each run's arrays for the next, which then faults no pages in.
np.empty(2**24, np.int8)


@functools.cache
def kernel(name: str) -> Kernel:
    module, _, entry = f"cicore.fast.{name}".rpartition(".")
    return Kernel(module, entry)


def accepts(program: Structure) -> bool:
    """Whether `driver` passes on all of such a program, and a kernel solves it."""
    if program.frame or program.further or program.objective not in record.OBJECTIVES:
        return False
    if program.users == "beams":
        return not program.robust and not (program.peaks and program.objective == "interference")
    return program.users != "none"


def _solvers(problem: Problem) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The kernels that come first for several members, and those that follow or that take a lone member."""
    robust, peaks = problem.structure.robust, problem.structure.peaks
    if not problem.symbol_level:
        names = {"power": "least_power", "interference": "least_interference", "sinr": "most_sinr"}
        return (), (f"uplink.objectives.{names[problem.objective]}",)
    if problem.objective == "sinr":
        return (), ("active_set.lockstep.most_sinr",) * (not peaks) + ("capped.method.most_sinr",)
    if problem.objective == "interference":
        kind = "interference_with_peaks" if peaks else "robust_interference" if robust else "interference"
        return (), (f"active_set.one_by_one.least_{kind}",)
    if robust or peaks:
        return (), (f"active_set.one_by_one.least_{'robust_' * robust}power{'_with_peaks' * peaks}",)
    narrow = problem.link.K <= problem.link.N and problem.link.K + problem.link.M <= WIDEST_IN_LOCKSTEP
    return ("active_set.lockstep.least_power",) * narrow, ("active_set.one_by_one.least_power",)


class Plan:
    """All that a call needs to know of one kind and size of problem."""

    def __init__(self, problem: Problem) -> None:
        N, K, M, layout = problem.link.N, problem.link.K, problem.link.M, layout_of(problem)
        self.symbol_level = problem.symbol_level
        self.driver = kernel("driver.symbols" if problem.symbol_level else "driver.beams")
        self.together, self.alone = (tuple(kernel(f"kernels.{name}") for name in each) for each in _solvers(problem))
        self.objective, self._users = record.OBJECTIVES[problem.objective], K
        self.arrays = {i + 1: layout[name] for i, name in enumerate(_FIELDS) if name in layout}
        self._lay_out(problem.answer_shape)
        self.no_radar = np.empty((N, 0), complex)
        peaks = problem.structure.peaks
        columns = K + M + N if peaks and not problem.symbol_level else K + M
        self.operations = columns**2 * (N + 50 * columns) * (30 if peaks else 1)
        """A generous guess at one member's."""

    def _lay_out(self, answer: Shape) -> None:
        self.arrays = self.arrays | {X: (answer, complex)}
        floats = {i: math.prod(shape) * (1 + (kind is complex)) for i, (shape, kind) in self.arrays.items()}
        widths = [*(floats.get(i, 0) for i in range(NUMBERS)), 5, 1, 1, 1, 2 * self._users]
        self.starts = [0, *itertools.accumulate(widths)]
        self.sections = np.array(self.starts, np.intp)

    def with_answers(self, shape: Shape) -> "Plan":
        other = copy.copy(self)
        other._lay_out(shape)
        return other

    def arguments(self, problem: Problem) -> tuple[Any, ...]:
        """`driver.Arguments`, up to the size."""
        link, settings, signal = problem.link, problem.settings, problem._signal
        G = self.no_radar if link.G is None else link.G
        errors = settings.radii
        regions = _NO_REGIONS if signal is None else signal.regions
        return (
            link.H, G, link.F, link.radar_power, link.user_noise, link.radar_noise,
            settings.sinr, settings.inr, settings.budget, settings.peak, errors.h, errors.g, errors.f,
            *regions, settings.bound == "paper", self.objective, self.sections,
        )  # fmt: skip

    def of_run(self, run: Run) -> list[Any]:
        """The same for the members of a run."""
        assert isinstance(run.problem, Problem)
        given = list(self.arguments(run.problem))
        for i, core in enumerate(_CORES):
            if isinstance(given[i], np.ndarray):
                given[i] = run.rows(np.array(given[i], ndmin=core, copy=None), core)
        return given

    def read(self, buffer: Array, size: int) -> tuple[Proposal, Verdict]:
        """Views of what a call has written."""

        def section(i: int, kind: Any, *shape: int) -> Array:
            return np.ndarray(shape, kind, buffer, 8 * size * self.starts[i])

        found = {i: section(i, kind, size, *shape) for i, (shape, kind) in self.arrays.items()}
        dual = Dual(**{name: found[i] for i, name in enumerate(_FIELDS, 1) if i in found})
        proposal = Proposal(found[X], dual, section(ITERATIONS, np.int32, size))
        value, power, violation, bound, gap = section(NUMBERS, float, 5, size)
        status, worst = section(STATUS, np.int8, size), section(WORST, np.intp, size)
        return proposal, Verdict(status, value, power, violation, worst, bound, gap)

    def call(
        self,
        given: list[Any],
        size: int,
        tol: float,
        solvers: tuple[Kernel, ...],
        reduced: bool = False,
        proposal: Proposal | None = None,
    ) -> tuple[Proposal, Verdict]:
        """Solve by the first of the solvers, which may call the second, or else take the proposal. Then judge."""
        buffer, addresses = np.zeros(size * self.starts[END]), [*(solver.address for solver in solvers), 0, 0][:2]
        found = self.read(buffer, size)
        if proposal is not None:
            found[0].put(slice(None), proposal)  # type: ignore[arg-type]
        self.driver.run((*given, size, *addresses, reduced, tol, None, None, None, buffer), size * self.operations)
        return found


_plans: Callable[[tuple[Any, ...]], list[Plan | None]] = remembered(lambda key: [])


def plan_for(problem: Any) -> Plan | None:
    """None if no kernel here accepts the problem."""
    if not isinstance(problem, Problem):
        return None
    link = problem.link
    kept = _plans((problem.structure, link.N, link.K, link.M))
    if not kept:
        kept.append(Plan(problem) if accepts(problem.structure) else None)
    return kept[0]
