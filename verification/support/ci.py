"""What the properties of every CI problem share, whatever its constellation, objective and limits."""

import math
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import settings

import cicore
from verification import oracles
from verification.oracles import constructive
from verification.strategies import FAMILIES, KINDS, problems
from verification.support.nominal import CLOSE, TOL

CI = tuple(kind for kind in KINDS if kind.symbol_level)
each_ci_kind = pytest.mark.parametrize("kind", CI, ids=lambda kind: kind.__name__)
each_general_method = pytest.mark.parametrize("method", ["conic", "auto"] if find_spec("numba") else ["conic"])
few = settings(max_examples=settings().max_examples // 2)
"""For a property that runs once for each kind."""


def general(kind, families=FAMILIES, **fixed):
    """Problems with any constellation, most of which have a peak limit."""
    return problems(kind, families, any_points=True, peaks=True, **{"max_users": 3, "max_radar": 2} | fixed)


def as_kind(kind, problem, **changes):
    """Another problem with the arguments that it shares with this one."""
    shared = {name: value for name, value in problem.arguments.items() if name in ("link", *kind.fields)}
    return kind(**shared | changes)


def factor(solution):
    """t, which multiplies every threshold."""
    return math.sqrt(solution.value) if solution.problem.objective == "sinr" else 1.0


def unit(problem, value):
    """What objectives' differences are relative to. γ's floor is 100 dB below the neediest user's best, or 0 dB."""
    if problem.objective == "sinr":
        alone = constructive.most_power(problem) / (oracles.power_scale(problem) or 1e-300)
        return max(value, 1e-10 * min(alone, 1 / np.max(problem.sinr)))
    return max(value, problem.link.radar_noise) if problem.objective == "interference" else value


def excess(problem, first, second):
    """How much better the first value is than the second, relative to the unit. An infeasible problem's is inf."""
    first, second = float(first), float(second)
    better = first - second if problem.objective == "sinr" else second - first
    if first == second or not better > 0:
        return math.nan if math.isnan(first + second) else 0.0
    return math.inf if better == math.inf else better / unit(problem, max(first, second))


def assert_no_better(problem, first, second):
    assert excess(problem, first, second) <= CLOSE, (first, second)


def assert_same(problem, first, second):
    assert_no_better(problem, first, second)
    assert_no_better(problem, second, first)


def kinds_of_point(problem):
    """Labels for `record`."""
    equal = constructive.rows(problem).equal.sum(1)
    return {"corner": 0 in equal, "edge": 1 in equal, "inner": 2 in equal, "equality": equal.any()}


def peak_binds(solution):
    return solution.optimal and constructive.violations(solution.problem, solution.x)["peak"] > -1e-4


def multipliers(solution):
    """Its `Dual`, for the oracle's rows. Points on one line may take either direction along it, so both are tried."""
    problem, dual, (normals, equal, _) = solution.problem, solution.dual, constructive.rows(solution.problem)
    between = equal[:, 0] & (normals[:, 0] == normals[:, 1])
    if not between.any():
        return dual
    opposite = -(dual.lam[:, :1] + np.maximum(dual.lam[:, 1:], 0)) * [1, 0]
    both = dual, replace(dual, lam=np.where(between[:, None], opposite, dual.lam))
    bound = constructive.power_bound if solution.infeasible else constructive.bound
    return (min if problem.objective == "sinr" else max)(both, key=lambda each: bound(problem, each))


def assert_status_is_true(solution):
    """By the oracles alone: a point is feasible, an optimum meets its bound, and infeasibility has its certificate."""
    problem = solution.problem
    if solution.status in ("optimal", "feasible"):
        violation = constructive.violation(problem, solution.x, factor(solution), math.sqrt(unit(problem, 0.0)))
        assert violation <= 1.01 * TOL
        assert solution.power == pytest.approx(oracles.power(solution.x), rel=1e-12, abs=0)
        if problem.objective != "sinr":
            assert abs(solution.value - constructive.objective(problem, solution.x)) <= 1e-8 * unit(
                problem, solution.value
            )
    else:
        assert np.isnan(solution.x).all()
    if solution.optimal:
        gap = excess(problem, constructive.bound(problem, multipliers(solution)), solution.value)
        assert gap <= 1.01 * TOL
    if solution.infeasible:
        assert problem.objective != "sinr"
        most = min(1e16 * oracles.power_scale(problem), constructive.most_power(problem))
        assert constructive.power_bound(problem, multipliers(solution)) > most * (1 - 1e-12)
        assert cicore.certify(problem, None, solution.dual).infeasible
