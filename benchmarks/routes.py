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
from cicore.api import chain as settling
from cicore.certificates import verdict
from cicore.fast import duality, newton
from cicore.solvers import conic
from cicore.solvers.proposal import blank


def p3(batch: int, frame: bool = False) -> cicore.Problem:
    link = cicore.rayleigh(8, 4, 4, () if frame else batch, seed=1)
    return cicore.CIPowerMin(link, cicore.random_symbols(4, (batch, 4), seed=2), order=4, sinr=100.0, inr=3.0)


def p0(batch: int) -> cicore.Problem:
    return cicore.SDRPowerMin(cicore.rayleigh(8, 4, 4, batch, seed=1), sinr=100.0, inr=3.0)


def _numpy_checker() -> AbstractContextManager[Any]:
    return patch.object(settling, "_checker", lambda _: verdict.judge)


def _every_repeat(arrays: tuple[Any, ...], todo: Any, route: Any, narrow: bool) -> None:
    newton._pass_down(route.together, arrays, todo)


def _none_together(stack: Any, tol: float) -> Any:
    return blank(stack), np.zeros(stack.size, bool)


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
        lambda: patch.object(solvers, "load", lambda _: lambda stack, _: duality._in_their_span(stack)),
    ),
    Route(
        "A batch posed at once by `conic`",
        p3(30),
        lambda: patch.dict(conic.SEARCHES, power=(_none_together, conic.SEARCHES["power"][1])),
        "conic",
    ),
)


def slowdown(route: Route, turns: int) -> float:
    """The best time without the route over the best with it. Both must certify the same optima."""
    best, values = [np.inf, np.inf], []
    for _ in range(turns):
        for side, setting in enumerate((nullcontext, route.without)):
            with setting():
                cicore.solve(route.problem, route.method)  # to compile, and to fill the processor's caches
                start = time.process_time()
                solution = cicore.solve(route.problem, route.method)
                best[side] = min(best[side], time.process_time() - start)
            values.append(solution.value)
    np.testing.assert_allclose(values[1], values[0], rtol=2e-6, equal_nan=False)
    return best[1] / best[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=15, help="how often to time each")
    turns = parser.parse_args().turns
    rows = [[route.title, markdown.ratio(slowdown(route, turns))] for route in ROUTES]
    print(markdown.table(("Route, at (8, 4, 4)", "Speed-up"), rows, numeric=(1,)))


if __name__ == "__main__":
    main()
