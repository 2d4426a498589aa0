"""Time cicore and its peers on the same instances. `pytest benchmarks/peers` ends with the table."""

import dataclasses
import functools

import numpy as np
import pytest

import cicore
from benchmarks.peers import roster
from benchmarks.peers.scenarios import RAYTRACED, SCENARIOS

UNCOMPILED_SAMPLE = 50


@functools.lru_cache(maxsize=1)
def inputs(name):
    if name.startswith("raytraced") and not RAYTRACED.exists():
        pytest.skip(f"needs ../shared/data/{RAYTRACED.name}")
    return SCENARIOS[name].inputs()


def time_cicore(benchmark, scenario, options, rounds):
    """Inside the timing: plain arrays to Link and problem, validation, the solver and the certificate."""
    given = inputs(scenario.name)
    if "method" in options:
        given = [[array[:UNCOMPILED_SAMPLE] for array in arrays] for arrays in given]
    problem, calls = scenario.problem(*given), [given]
    if scenario.one_by_one:
        calls = [[[array[i] for array in arrays] for arrays in given] for i in range(scenario.size)]

    def run():
        return [cicore.solve(scenario.problem(*call), **options) for call in calls]

    solutions = benchmark.pedantic(run, rounds=rounds, warmup_rounds=1)

    def joined(field):
        return np.stack([getattr(s, field) for s in solutions]) if scenario.one_by_one else getattr(solutions[0], field)

    if options.get("threads", 1) > 1:
        alone = cicore.solve(problem)
        for field in ("answer", "value", "status", "iterations"):
            np.testing.assert_array_equal(joined(field), getattr(alone, field), err_msg=f"threads changed {field}")
    methods, counts = np.unique(joined("method"), return_counts=True)
    used = sorted(zip(counts, methods, strict=True), reverse=True)
    return {
        "problems": problem.batch_shape[0],
        "certified": roster.certified(problem, joined("answer"), joined("infeasible")),
        "infeasible": float(joined("infeasible").mean()),
        "how": ", ".join([str(used[0][1]), *(f"{count} by {method}" for count, method in used[1:])]),
    }


def time_peer(benchmark, scenario, peer, rounds):
    """Inside the timing: the solver's set-up or update, and its solve. Outside: its matrices and the certificate."""
    count = max(5, round(scenario.sample * peer.portion))
    problem = scenario.problem(*inputs(scenario.name))[:count]
    if not scenario.reuse:
        peer = dataclasses.replace(peer, setups=("fresh",))
    trials = roster.audition(peer, problem[: max(3, count // 6)])
    best = trials[0]
    results = benchmark.pedantic(peer.prepare(problem, best.objective, best.setup), rounds=rounds)
    points, infeasible = roster.answers(problem, results)
    return {
        "problems": len(results),
        "certified": roster.certified(problem, points, infeasible),
        "infeasible": float(infeasible.mean()),
        "how": f"{best.objective}, {best.setup}",
        "trials": [dataclasses.asdict(trial) for trial in trials],
    }


def pytest_generate_tests(metafunc):
    """Solvers take turns, so that a slow spell of the machine does not fall on one of them alone."""
    turns = range(metafunc.config.getoption("turns"))
    rows = [(name, solver, turn) for name, s in SCENARIOS.items() for turn in turns for solver in (*s.ours, *s.peers)]
    metafunc.parametrize(("name", "solver", "turn"), rows)


def test_time(benchmark, pytestconfig, name, solver, turn):
    scenario, rounds = SCENARIOS[name], pytestconfig.getoption("rounds")
    benchmark.group = name
    if solver in scenario.ours:
        found = time_cicore(benchmark, scenario, scenario.ours[solver], rounds)
    else:
        found = time_peer(benchmark, scenario, roster.PEERS[solver], rounds)
    benchmark.extra_info.update(found, scenario=name, solver=solver)
