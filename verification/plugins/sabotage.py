"""A pytest plugin that breaks `cicore.solve` on half of all problems, and passes only the properties that notice.

    pytest -p verification.plugins.sabotage verification/claims verification/solvers

The broken solver keeps its right multipliers, since those are what an exception might accept as an excuse.
By default it gives up, and each property that filters its examples runs at one choice of its parameters. With
`--every-case` it also stops short of optimal, and every property runs at all of its parameters.
"""

import math
import zlib

import numpy as np
import pytest
from hypothesis import Phase, settings

import cicore
from verification.strategies import source

_spoiled = []


class Spoiled:
    """A solution with another status and point."""

    optimal = infeasible = False

    def __init__(self, solution, status, answer, value, power):
        self._solution, self.status, self.value, self.power = solution, status, value, power
        self.answer = answer
        setattr(self, "x" if getattr(solution.problem, "symbol_level", True) else "beamformers", answer)
        self.certificate = cicore.certify(solution.problem, answer, solution.dual)

    def __getattr__(self, name):
        return getattr(self._solution, name)


def gives_up(solution):
    return Spoiled(solution, "failed", np.full_like(solution.answer, math.nan), math.nan, math.nan)


def stops_short(solution):
    """The right point, but no claim that it is optimal: only the status shows the fault."""
    if solution.optimal:
        return Spoiled(solution, "feasible", solution.answer, solution.value, solution.power)
    return None


def pytest_addoption(parser):
    parser.addoption("--every-case", action="store_true", help="sabotage each property at all of its parameters")


@pytest.hookimpl(trylast=True)
def pytest_configure():
    settings.register_profile("unshrunk", settings(), phases=[Phase.generate], report_multiple_bugs=False)
    settings.load_profile("unshrunk")


@pytest.fixture(autouse=True, params=[gives_up, stops_short])
def fault(request, monkeypatch):
    solve = cicore.solve

    def broken(problem, *arguments, **options):
        solution = solve(problem, *arguments, **options)
        if problem.batch_shape or zlib.crc32(source(problem).encode()) % 2:
            return solution
        if spoiled := request.param(solution):
            _spoiled.append(problem)
        return spoiled or solution

    monkeypatch.setattr(cicore, "solve", broken)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    chosen = {}
    for item in items:
        filters, parameters = item.get_closest_marker("covers"), item.callspec.params
        if config.getoption("every_case"):
            if filters or getattr(item.function, "is_hypothesis_test", False):
                chosen[item] = item
        elif filters and parameters["fault"] is gives_up and parameters.get("method", "conic") == "conic":
            chosen.setdefault(item.function, item)
    items[:] = chosen.values()


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_call():
    _spoiled.clear()
    try:
        yield
    except (AssertionError, pytest.fail.Exception):  # any other error may come from the sabotage itself
        if not _spoiled:
            raise
    else:
        if _spoiled:
            pytest.fail(f"{len(_spoiled)} spoiled solutions went unnoticed", pytrace=False)
        pytest.skip("the property solves no problem")
