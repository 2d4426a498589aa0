"""Looking for a problem that an implementation gets wrong: in the test vectors, and by a search that shrinks."""

import contextlib
import functools
import itertools
import math
import zlib
from dataclasses import dataclass, field, replace

from hypothesis import HealthCheck, Phase, assume, given, settings
from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable

from cicore.conformance.cases.choices import Choices, cases_for, scenarios_for
from cicore.conformance.cases.scenarios import Scenario, draws, sketch
from cicore.conformance.grading.results import Result, judge
from cicore.exchange.cases import Case
from cicore.model.problems import PROBLEMS
from verification.implementation.adapters import CICORE

SHRINKS = 200
"""How many further problems may be tried once one has failed, so that a slow solver's verdict still comes soon."""
FIXED = Choices()


@functools.cache
def declines(implementation, name, accuracy, choices):
    """The results, if it declines every kind of case and every small size. They are only sketched, to save solving."""
    usual = scenarios_for(name, choices)
    sizes = itertools.product(range(12, 0, -1), range(1, 6), ("none", "slack"))
    others = [replace(usual[0], N=N, K=K, limit=limit) for N, K, limit in sizes if K <= N and not choices.sized]
    results = []
    for problem in map(sketch, dict.fromkeys(usual + others)):
        if (answer := implementation.answer(problem)).kind != "not-covered":
            return []
        results.append(judge(Case(problem, None, None, math.nan, math.nan), answer, accuracy))
    return results


def on_vectors(implementation, name, accuracy, *, extreme=False, choices=FIXED):
    cases = [case for case in cases_for(name, choices) if case.extreme == extreme]
    return [judge(case, implementation.answer(case.problem), accuracy) for case in cases]


@st.composite
def scenarios(draw, name, family, choices):
    """Every choice has its plainest value first, which is where Hypothesis shrinks to.

    roomy: N ≥ K + M, and feasible. crowded: N < K + M, and whatever comes. infeasible: the limits or the
    budget are too harsh. scaled: roomy, in other units. correlated: roomy, with nearly parallel users.
    """
    kind = PROBLEMS[name]
    slow = kind.semidefinite
    K, M = draw(st.integers(1, 2 if slow else 5)), draw(st.integers(1, 2 if slow else 4))
    M = M if choices.radar else 1
    # With K > N, beamformers are on the edge of feasibility at Γ = N/(K − N) whatever the channel. These keep clear.
    chosen = {
        "sinr": draw(st.sampled_from([6.0, 20.0] if slow else [6.0, 20.0, 0.3, 100.0])),
        "unequal_targets": draw(st.booleans()),
        "noise": draw(st.sampled_from(["unit", "scaled", "unequal"])),
    }
    if kind.symbol_level:
        any_order = st.sampled_from([4, 8, 2, 16]) | st.integers(3, 16)
        chosen["order"] = draw(st.sampled_from(choices.orders) if choices.orders else any_order)
        chosen["offset"] = draw(st.sampled_from([0.0, 1.0, 0.3]))
    if "bound" in kind.fields:
        chosen["bound"] = draw(st.sampled_from(["exact", "paper"]))
    if family == "infeasible":
        N = max(K, M)  # with as many radar antennas, every direction is heard
        return choices.with_options(Scenario(name, N, K, N, limit="harsh", feasible=False, **chosen))
    limit = draw(st.sampled_from(["slack", "active", "none", "null", "mixed"]))
    if family == "crowded":
        N = draw(st.integers(max(1, K - 2), K + M - 1))
        return choices.applied(Scenario(name, N, K, M, limit=limit, feasible=None, **chosen))
    if family == "scaled":
        for unit, reach in (("gain", 8), ("power", 8), ("near_far", 4)):
            chosen[unit] = 10.0 ** draw(st.integers(-reach, reach))
    if family == "correlated":
        chosen["separation"] = 10.0 ** -draw(st.integers(1, 3))
    # Uncertainty can make even a roomy problem infeasible, and sizes that were asked for may not be roomy.
    feasible = None if {"errors", "target"} & set(kind.fields) or choices.sized or choices.peak else True
    N = K + M + draw(st.integers(0, 0 if slow else 3))
    return choices.applied(Scenario(name, N, K, M, limit=limit, feasible=feasible, **chosen))


@functools.lru_cache(maxsize=4096)
def case_for(scenario, seed, compiled=False):
    """None if the scenario gives no well-posed problem, which is no fault of the implementation's."""
    case = next(draws(scenario, seed, compiled=compiled, attempts=40), None)
    return case and replace(case, id=f"random_{zlib.crc32(repr((scenario, seed)).encode()):08x}")


@dataclass
class Search:
    failure: Result | None = None
    results: list[Result] = field(default_factory=list)
    """Those before any shrinking, which are a fair sample to diagnose from."""

    @property
    def declined(self):
        return sum(result.outcome == "not-covered" for result in self.results)

    @property
    def answered(self):
        return len(self.results) - self.declined


class Wrong(Exception):
    pass


def search(implementation, name, family, accuracy, *, shrink=True, choices=FIXED, effort=2):
    """Try some problems, and keep the smallest failure. Without `shrink`, stop at the first.

    cicore gets the profile's number of them. Another implementation has no other tests, and gets `effort` times that.
    P11 gets a quarter. Only cicore's own run waits for the compiler, which it needs anyway.
    """
    found, results, shrinks, own = Search(), {}, itertools.count(), implementation is CICORE
    share = (1 if own else effort) / (4 if PROBLEMS[name].semidefinite else 1)
    examples = math.ceil(share * settings.default.max_examples)

    def explore(phases, stop):
        lenient = [HealthCheck.too_slow, HealthCheck.filter_too_much]

        @settings(
            max_examples=examples,
            phases=phases,
            database=None,
            report_multiple_bugs=False,
            suppress_health_check=lenient if choices != FIXED else settings.default.suppress_health_check,
        )
        @given(scenarios(name, family, choices), st.integers(0, 999))
        def attempt(scenario, seed):
            if (scenario, seed) not in results:
                assume(Phase.shrink not in phases or next(shrinks) < SHRINKS)
                assume(case := case_for(scenario, (seed + 1000 * (choices.seed or 0)) % 2**32, own))
                assume(choices.infeasible or not case.infeasible)
                results[scenario, seed] = judge(case, implementation.answer(case.problem), accuracy)
            if results[scenario, seed].failed:
                found.failure = results[scenario, seed]
                if stop:
                    raise Wrong

        with contextlib.suppress(Wrong, *[Unsatisfiable] * (choices != FIXED or found.failure is not None)):
            attempt()

    explore([Phase.generate], stop=not shrink)
    found.results = list(results.values())
    if found.failure and shrink:
        explore([Phase.generate, Phase.shrink], stop=True)
    return found
