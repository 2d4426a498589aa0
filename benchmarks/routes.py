"""What each second route in the core is worth: `python -m benchmarks.routes`.

A route that does the same job as another stays only while it is clearly the faster. Each case is solved in turns as it
is, and with one route switched off, so this benchmark alone reaches behind the public interface.
"""

import argparse
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import cicore
from benchmarks import markdown
from cicore import solvers
from cicore.fast import duality, newton, route
from cicore.fast.stack import stack_of
from cicore.solvers.conic import search


def p3(batch: int, frame: bool = False) -> cicore.Problem:
    link = cicore.rayleigh(8, 4, 4, () if frame else batch, seed=1)
    return cicore.CIPowerMin(link, cicore.random_symbols(4, (batch, 4), seed=2), order=4, sinr=100.0, inr=3.0)


def p0(batch: int) -> cicore.Problem:
    return cicore.SDRPowerMin(cicore.rayleigh(8, 4, 4, batch, seed=1), sinr=100.0, inr=3.0)


def _numpy_checker() -> AbstractContextManager[Any]:
    def attempt(run: Any, method: str, options: Any) -> Any:
        proposal = route.load(method)[0](stack_of(run), options)
        return proposal, run.judge(proposal.point, proposal.dual, options.tol)

    return patch.object(route, "attempt", attempt)


def _every_repeat(arrays: tuple[Any, ...], todo: Any, kernels: Any, narrow: bool) -> None:
    newton._pass_down(kernels.together, arrays, todo)


class Route(NamedTuple):
    title: str
    problem: cicore.Problem
    without: Callable[[], AbstractContextManager[Any]]
    method: solvers.Method = "auto"


ROUTES = (
    Route("Eight P3 problems in lockstep", p3(4000), lambda: patch.object(newton, "FEWEST_IN_LOCKSTEP", np.inf)),
    Route("The compiled checker, on a batch", p3(4000), _numpy_checker),
    Route("The compiled checker, on one problem", p3(1)[0], _numpy_checker),
    Route("A frame's repeats solved once", p3(4000, True), lambda: patch.object(newton, "_solve_many", _every_repeat)),
    Route(
        "P0 without a change of basis",
        p0(1000),
        lambda: patch.object(
            route, "load", lambda name, load=route.load: (lambda stack, _: duality._in_their_span(stack), load(name)[1])
        ),
    ),
    Route(
        "A batch posed at once by `conic`",
        p3(30),
        lambda: patch.dict(search.SEARCHES, power=((), search.least_power)),
        "conic",
    ),
)


def slowdown(case: Route, turns: int) -> float:
    """The best time without the route over the best with it. Both must certify the same optima."""
    best, values = [np.inf, np.inf], []
    for _ in range(turns):
        for side, setting in enumerate((nullcontext, case.without)):
            with setting():
                cicore.solve(case.problem, case.method)  # to compile, and to fill the processor's caches
                start = time.process_time()
                solution = cicore.solve(case.problem, case.method)
                best[side] = min(best[side], time.process_time() - start)
            values.append(solution.value)
    np.testing.assert_allclose(values[1], values[0], rtol=2e-6, equal_nan=False)
    return best[1] / best[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=15, help="how often to time each")
    turns = parser.parse_args().turns
    rows = [[case.title, markdown.ratio(slowdown(case, turns))] for case in ROUTES]
    print(markdown.table(("Route, at (8, 4, 4)", "Speed-up"), rows, numeric=(1,)))


if __name__ == "__main__":
    main()
