"""What each second route in the core is worth: `python -m benchmarks.routes`.

A route that does the same job as another stays only while it is clearly the faster. Each case is solved in turns as it
is, and with one route switched off, so this benchmark alone reaches behind the public interface.
"""

import argparse
import dataclasses
import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import cicore
from benchmarks import markdown
from benchmarks.peers.scenarios import LARGE, SCENARIOS, SMALL, named, rayleigh
from cicore import solvers
from cicore.fast import dedicated, projection, route, span
from cicore.solvers.conic import search

Setting = Callable[[cicore.Problem], AbstractContextManager[Any]]


def drawn(family: str, count: int, sizes: tuple[int, int, int] = SMALL) -> cicore.Problem:
    scenario = dataclasses.replace(SCENARIOS[named(family, sizes)], size=count)
    if family != "frame":
        scenario = dataclasses.replace(scenario, channels=lambda: rayleigh(sizes, count))
    return scenario.problem(*scenario.inputs())


def _general(problem: cicore.Problem) -> AbstractContextManager[Any]:
    return patch.multiple(dedicated.plan_for(problem), together=(), alone=())


def _one_at_a_time(problem: cicore.Problem) -> AbstractContextManager[Any]:
    return patch.multiple(dedicated.plan_for(problem), together=())


def _numpy_checker(problem: cicore.Problem) -> AbstractContextManager[Any]:
    """This adds the reference checker's time, and leaves the compiled one's in."""

    def by_dedicated(plan: Any, kernels: Any, run: Any, tol: float, real: Any = route._by_dedicated) -> Any:
        proposal = real(plan, kernels, run, tol)[0]
        return proposal, run.judge(proposal.point, proposal.dual, tol)

    return patch.object(route, "_by_dedicated", by_dedicated)


def _replacing(solve: Callable[..., Any]) -> Setting:
    """Each run's proposal comes from solve(run, plan, tol)."""

    def attempt(run: Any, options: Any) -> Any:
        plan = dedicated.plan_for(run.problem)
        return plan.call(plan.of_run(run), run.size, options.tol, (), proposal=solve(run, plan, options.tol))

    return lambda problem: patch.object(route, "attempts", lambda *_: [attempt])


def _as_antennas(problem: Any) -> cicore.Problem:
    """The same problem with a radar antenna for each peak limit, whose channel is a unit vector."""
    link, N = problem.link, problem.link.N
    G = np.concatenate([link.G, np.broadcast_to(np.eye(N), (*link.batch_shape, N, N))], -1)
    F = np.concatenate([link.F, np.zeros((*link.batch_shape, N, link.K))], -2)
    inr = np.concatenate([np.full(link.M, problem.inr), np.full(N, problem.peak)])
    return problem.replace(link=cicore.Link(link.H, G, F), inr=inr, peak=np.inf)


class Route(NamedTuple):
    title: str
    problem: cicore.Problem
    without: Setting = nullcontext
    method: solvers.Method = "auto"
    restated: Callable[[Any], cicore.Problem] = lambda problem: problem
    """How the problem is stated without the route."""


def in_a_batch_and_alone(title: str, problem: cicore.Problem, **how: Any) -> tuple[Route, Route]:
    return Route(f"{title}, in a batch", problem, **how), Route(f"{title}, alone", problem[0], **how)


PEAKS = {
    SMALL: drawn("peak", 1000),
    LARGE: drawn("peak", 16, LARGE),
    (192, 16, 8): drawn("peak", 8, (192, 16, 8)),
}


ROUTES = (
    Route("P3's kernels, against the general method", drawn("independent", 1000), _general),
    *(
        Route(f"The kernel of {name}, against the general method", drawn(name, 1000), _general)
        for name in ("P4", "P13", "max-min-inr")
    ),
    *(
        each
        for name in ("robust-P4", "P4-peak", "max-min-peak")
        for each in in_a_batch_and_alone(
            f"`capped` on {name}, against the general method", drawn(name, 400), without=_general
        )
    ),
    *(
        each
        for sizes, problem in PEAKS.items()
        for rival, how in (("unit antennas", {"restated": _as_antennas}), ("the general method", {"without": _general}))
        for each in in_a_batch_and_alone(f"The peak kernel at {sizes}, against {rival}", problem, **how)
    ),
    *(
        Route(
            f"`projection` on {name}, against the general method",
            drawn(name, 1000),
            lambda _: patch.object(projection, "task", lambda _: None),
        )
        for name in ("ball", "least-squares")
    ),
    Route(
        "`duality`, against the general method", drawn("P0", 100), _replacing(lambda run, *_: route._by_general(run))
    ),
    Route("`duality` without a change of basis", drawn("P0", 1000), _replacing(span.solve)),
    Route("Eight P3 problems in lockstep", drawn("independent", 4000), _one_at_a_time),
    Route("The compiled checker", drawn("independent", 4000), _numpy_checker),
    Route(
        "One crossing for one problem",
        drawn("independent", 1)[0],
        lambda _: patch.object(route, "solve_one", lambda *_: None),
    ),
    Route(
        "A frame's repeats solved once",
        drawn("frame", 4000),
        lambda _: patch.object(route, "_in_frames", lambda _: False),
    ),
    Route(
        "A batch posed at once by `conic`",
        drawn("independent", 30),
        lambda _: patch.dict(search.SEARCHES, power=search.Strategy((), search.least_power)),
        "conic",
    ),
)


def slowdown(case: Route, turns: int) -> float:
    """The best time without the route over the best with it. Both must certify the same optima."""
    best, values = [np.inf, np.inf], []
    sides = (case.problem, nullcontext), (case.restated(case.problem), case.without)
    for _ in range(turns):
        for side, (problem, setting) in enumerate(sides):
            with setting(problem):
                cicore.solve(problem, case.method)  # to compile, and to fill the processor's caches
                start = time.process_time()
                solution = cicore.solve(problem, case.method)
                best[side] = min(best[side], time.process_time() - start)
            values.append(solution.value)
    np.testing.assert_allclose(values[1], values[0], rtol=2e-6, atol=1e-6, equal_nan=False)
    return best[1] / best[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=7, help="how often to time each")
    turns = parser.parse_args().turns
    os.environ["CICORE_WAIT"] = "1"
    rows = [[case.title, markdown.ratio(slowdown(case, turns))] for case in ROUTES]
    print(markdown.table(("Route, at (8, 4, 4) unless stated", "Speed-up"), rows, numeric=(1,)))


if __name__ == "__main__":
    main()
