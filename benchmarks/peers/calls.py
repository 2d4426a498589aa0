"""The ways in which people call cicore. Each gives the work to time, and a way to describe its result afterwards.

Inside the timing: plain arrays to link and problem, validation, the solver, the certificate, and reading the answer.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import cicore
from benchmarks.peers import roster
from benchmarks.peers.scenarios import Arrays, Scenario
from cicore.model.solvable import Run
from cicore.solvers import COMPILED

Inputs = tuple[Arrays, Arrays]
Record = dict[str, Any]

ENCLOSED = 1e-8
"""The relative width that `prove` aims for."""


class Work(NamedTuple):
    run: Callable[[], Any]
    problems: int
    describe: Callable[[Any], Record]


def _members(given: Inputs, index: int | slice) -> Any:
    """A frame's one channel serves each of its members."""
    channels, symbols = given
    return [each[index] if each.ndim > 2 else each for each in channels], [each[index] for each in symbols]


def _read(solution: cicore.Solution) -> cicore.Solution:
    """A lone problem's results are built only when they are read."""
    solution.answer  # noqa: B018
    return solution


def _described(problem: cicore.Problem, solutions: list[cicore.Solution]) -> Record:
    """What `certify` makes of the answers, and the share that did not fall back to a slower method."""
    answers = np.reshape([each.answer for each in solutions], (-1, *problem.answer_shape))
    infeasible, method = (np.ravel([getattr(each, name) for each in solutions]) for name in ("infeasible", "method"))
    found = {"certified": roster.certified(problem, answers, infeasible), "infeasible": float(infeasible.mean())}
    settled = np.ravel([each.optimal for each in solutions]) | infeasible
    return found | {"compiled": float(np.mean(settled & np.isin(method, COMPILED)))}


def batch(scenario: Scenario, given: Inputs, count: int | None = None, **options: Any) -> Work:
    """One call for all the problems, or for the first `count`."""
    given = _members(given, slice(count)) if count else given

    def describe(solution: cicore.Solution) -> Record:
        if "threads" in options:
            alone = cicore.solve(solution.problem)
            for name in ("answer", "value", "status", "iterations"):
                np.testing.assert_array_equal(getattr(solution, name), getattr(alone, name), f"threads changed {name}")
        return _described(solution.problem, [solution]) | ({"compiled": None} if "method" in options else {})

    return Work(lambda: cicore.solve(scenario.problem(*given), **options), count or scenario.size, describe)


def loop(scenario: Scenario, given: Inputs) -> Work:
    """A link, a problem and a call of `solve` for each of the problems that a peer takes."""
    members = [_members(given, i) for i in range(scenario.sample)]
    describe = partial(_described, scenario.problem(*_members(given, slice(len(members)))))
    return Work(lambda: [_read(cicore.solve(scenario.problem(*member))) for member in members], len(members), describe)


def prepared(scenario: Scenario, given: Inputs) -> Work:
    """`prepare` outside the timing, and then a call for each vector of a frame's symbols."""
    problem, (frame,) = scenario.problem(*given), given[1]
    precode, vectors = cicore.prepare(problem[0]), list(frame)

    def latency(symbols: Any) -> float:
        start = time.perf_counter()
        _read(precode(symbols))
        return time.perf_counter() - start

    def describe(solutions: list[cicore.Solution]) -> Record:
        median, tail = np.percentile([latency(symbols) for symbols in 10 * vectors], [50, 99])
        return _described(problem, solutions) | {"median_call": float(median), "percentile_99": float(tail)}

    return Work(lambda: [_read(precode(symbols)) for symbols in vectors], len(vectors), describe)


def checked(scenario: Scenario, given: Inputs) -> Work:
    """The reference checker alone, on one answer at a time. No call that it judges can be faster."""
    problems = (scenario.problem(*_members(given, slice(i, i + 1))) for i in range(scenario.sample))
    solved = [(Run.whole(problem), cicore.solve(problem)) for problem in problems]

    def judge() -> list[Any]:
        return [run.judge(solution.answer, solution.dual, run.problem.default_tol) for run, solution in solved]

    return Work(judge, len(solved), lambda verdicts: {})


def proved(scenario: Scenario, given: Inputs, count: int = 200) -> Work:
    """`prove`, which includes its `solve`. The share enclosed is of the draws that are not certified infeasible."""
    given = _members(given, slice(count))

    def describe(proof: Any) -> Record:
        posed = ~cicore.solve(scenario.problem(*given)).infeasible
        return {"enclosed": float(np.mean(proof.width[posed] <= ENCLOSED))}

    return Work(lambda: cicore.prove(scenario.problem(*given)), count, describe)


CALLS: dict[str, Callable[[Scenario, Inputs], Work]] = {
    "cicore": batch,
    "two-threads": partial(batch, threads=2),
    "conic": partial(batch, count=150, method="conic"),
    "gradient-projection": partial(batch, count=50, method="gradient-projection"),
    "sdr": partial(batch, method="sdr"),
    "loop": loop,
    "prepare": prepared,
    "checker": checked,
    "prove": proved,
}
