"""Time cicore and its peers on the same instances. `pytest benchmarks/peers` ends with the tables."""

import dataclasses
import functools

import pytest

from benchmarks.peers import generated, roster, rows
from benchmarks.peers.calls import CALLS, Work
from benchmarks.peers.scenarios import RAYTRACED, SCENARIOS
from verification.plugins.extras import needs

PEERS = roster.PEERS | {"QOCOGEN": roster.QOCOGEN}
PEERS |= {f"{name}-fresh": dataclasses.replace(peer, setups=("fresh",)) for name, peer in roster.PEERS.items()}
DESCRIPTIONS = {}
"""What each solver's answers were worth in its first turn. The later turns give the same answers."""


@functools.lru_cache(maxsize=1)
def inputs(name):
    if name.startswith("raytraced") and not RAYTRACED.exists():
        pytest.skip(f"needs {RAYTRACED.name}, in the folder that CICORE_DATA names")
    return SCENARIOS[name].inputs()


@functools.cache
def sampled(name, solver):
    """The problems that a peer takes, and its formulations with the best first."""
    count = max(5, round(SCENARIOS[name].sample * PEERS[solver].portion))
    problem = SCENARIOS[name].problem(*inputs(name))[list(range(count))]  # a copy, which lets the batch be freed
    return problem, roster.audition(PEERS[solver], problem[: max(4, count // 6)])


def peer_work(name, solver):
    """Inside the timing: the set-up or update, its solve, and any QR. Outside: its matrices and the certificate."""
    problem, trials = sampled(name, solver)
    best = trials[0].formulation

    def describe(results):
        points, infeasible = roster.answers(problem, results)
        return {
            "certified": roster.certified(problem, points, infeasible),
            "infeasible": float(infeasible.mean()),
            "how": f"{best.objective}, {best.setup}",
            "in_span": best.in_span,
            "trials": [dataclasses.asdict(trial) for trial in trials],
        }

    return Work(PEERS[solver].prepare(problem, *best), *problem.batch_shape, describe)


def pytest_generate_tests(metafunc):
    """Each turn goes through all the solvers, so that a slow spell of the machine does not fall on one alone."""
    turns = range(metafunc.config.getoption("turns"))
    entries = list(rows.entries(metafunc.config.getoption("table") or rows.USUAL))
    metafunc.parametrize(("name", "solver", "turn"), [(*entry, turn) for turn in turns for entry in entries])


def test_time(benchmark, pytestconfig, name, solver, turn):
    if solver == "QOCOGEN" and (reason := generated.obstacle()):
        pytest.skip(reason)
    if solver == "prove":
        needs("flint")
    work = CALLS[solver](SCENARIOS[name], inputs(name)) if solver in CALLS else peer_work(name, solver)
    first = (name, solver) not in DESCRIPTIONS
    benchmark.group = name
    result = benchmark.pedantic(work.run, rounds=pytestconfig.getoption("rounds"), warmup_rounds=int(first))
    if first or solver == "prepare":  # whose description holds times
        DESCRIPTIONS[name, solver] = work.describe(result)
    benchmark.extra_info.update(DESCRIPTIONS[name, solver], scenario=name, solver=solver, problems=work.problems)
