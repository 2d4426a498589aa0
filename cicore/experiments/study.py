"""What every figure is made of: a scenario, a block of draws on it, and what to measure and draw."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np

import cicore
from cicore import radar
from cicore.arrays import Array
from cicore.experiments.charts import Chart
from cicore.experiments.settings import Settings
from cicore.solvers import Method

FRAME = 40
"""L, the symbol vectors that share one channel."""
STATUSES = ("optimal", "feasible", "infeasible", "failed")

Data: TypeAlias = dict[str, Array]
"""Measurements by name, one row a draw. inf stands for certified infeasible, and NaN for unknown."""


@dataclass(frozen=True)
class StudyScenario:
    N: int
    K: int
    M: int
    waveform: str

    def __str__(self) -> str:
        return f"N = {self.N}, K = {self.K}, M = {self.M}"

    def radar_waveform(self) -> Array:
        return (radar.orthogonal_waveform if self.waveform == "orthogonal" else radar.m_sequence_waveform)(
            self.M, FRAME
        )


class Block:
    """`count` channels, their source of randomness, and a count of how every solve on them ended."""

    def __init__(self, scenario: StudyScenario, count: int, rng: np.random.Generator) -> None:
        self.scenario, self.count, self.rng = scenario, count, rng
        self.link = cicore.rayleigh(scenario.N, scenario.K, scenario.M, (count, 1), seed=rng)
        self.solves = np.zeros(len(STATUSES), np.int64)

    def symbols(self, order: int, slots: int = FRAME) -> Array:
        """A frame for each channel, (count, slots, K)."""
        return cicore.random_symbols(order, (self.count, slots, self.scenario.K), seed=self.rng)

    def tally(self, solution: cicore.Solution) -> cicore.Solution:
        self.solves += [np.count_nonzero(solution.status == status) for status in STATUSES]
        return solution

    def solve(self, problem: cicore.Problem, method: Method = "auto") -> cicore.Solution:
        return self.tally(cicore.solve(problem, method))

    def power(self, problem: cicore.Problem, method: Method = "auto") -> Array:
        return frame_power(self.solve(problem, method).power)


def frame_power(power: Array) -> Array:
    """The mean over a frame's slots, (count, slots) to (count,). One infeasible slot makes the frame infeasible."""
    return np.where(np.isinf(power).any(axis=1), np.inf, power.mean(axis=1))


def sweep(points: list[Data]) -> Data:
    """One result (count,) for each point of a grid, as (count, points)."""
    return {name: np.stack([point[name] for point in points], axis=1) for name in points[0]}


@dataclass(frozen=True, kw_only=True)
class StudyPart:
    """Measurements that are taken, and saved, in tasks of their own."""

    measure: Callable[[Block], Data]
    fixed: dict[str, Any]
    """Its own settings, for the record."""
    draws: int
    quick_draws: int
    block: int
    """The draws in one task: a few seconds of work, which is all that an interruption can lose."""
    sweeps_users: bool = False
    revision: int = 0
    """Raised when it measures something else, so that the tasks saved before are done again."""

    def scenario(self, settings: Settings) -> StudyScenario:
        N, M = settings.N or (12 if self.sweeps_users else 8), settings.M or 4
        return StudyScenario(N, settings.K or (max(N - M, 1) if self.sweeps_users else 4), M, settings.waveform)

    def draw_count(self, settings: Settings) -> int:
        return settings.draws or (self.quick_draws if settings.quick else self.draws)

    def plan(self, settings: Settings) -> dict[str, Any]:
        """Everything but the seed that decides these numbers."""
        sizes = {"draws": self.draw_count(settings), "draws_per_task": self.block}
        return sizes | asdict(self.scenario(settings)) | self.fixed


@dataclass(frozen=True, kw_only=True)
class Study(StudyPart):
    """How one figure is measured and drawn."""

    title: str
    chart: Callable[[Data, StudyScenario], Chart]
    more: dict[str, StudyPart] = field(default_factory=dict)
    """Further parts by name, on the figure's own seed. A measurement that two parts share continues its grid."""

    def with_part(self, name: str, measure: Callable[[Block], Data]) -> Self:
        """With more measurements on the very same draws. A folder from before they were added keeps its tasks."""
        part = StudyPart(
            measure=measure,
            fixed={},
            draws=self.draws,
            quick_draws=self.quick_draws,
            block=self.block,
            sweeps_users=self.sweeps_users,
        )
        return replace(self, more=self.more | {name: part})

    def record(self, settings: Settings) -> dict[str, Any]:
        """The plan of all the parts together."""
        plan = self.plan(settings)
        for name, part in self.more.items():
            plan |= {key: plan[key] + grid for key, grid in part.fixed.items() if plan[key] != grid}
            plan[f"{name}_draws"] = part.draw_count(settings)
        return plan
