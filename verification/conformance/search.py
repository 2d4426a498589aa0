"""Looking for a problem that an implementation gets wrong: in the test vectors, and by a search that shrinks."""

import contextlib
import functools
import itertools
from dataclasses import dataclass

from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from cicore.conformance.scenarios import Scenario, draws
from cicore.conformance.scoring import Result, judge
from cicore.conformance.suite import standard_cases
from cicore.exchange.cases import PRECODERS
from verification.conformance.implementation import CICORE

SLOW = "SDRRobustPowerMin"
SHRINKS = 200
"""How many further problems may be tried once one has failed, so that a slow solver's verdict still comes soon."""


def on_vectors(implementation, name, accuracy, *, extreme=False):
    cases = [case for case in standard_cases(name) if case.extreme == extreme]
    return [judge(case, implementation.answer(case.problem), accuracy) for case in cases]


@st.composite
def scenarios(draw, name, family):
    """Every choice has its plainest value first, which is where Hypothesis shrinks to.

    roomy: N ≥ K + M, and feasible. crowded: N < K + M, and whatever comes. infeasible: the limits or the
    budget are too harsh. scaled: roomy, in other units. correlated: roomy, with nearly parallel users.
    """
    kind = PRECODERS[name]
    K, M = draw(st.integers(1, 2 if name == SLOW else 5)), draw(st.integers(1, 2 if name == SLOW else 4))
    # With K > N, beamformers are on the edge of feasibility at Γ = N/(K − N) whatever the channel. These keep clear.
    chosen = {
        "sinr": draw(st.sampled_from([6.0, 20.0] if name == SLOW else [6.0, 20.0, 0.3, 100.0])),
        "unequal_targets": draw(st.booleans()),
        "noise": draw(st.sampled_from(["unit", "scaled", "unequal"])),
    }
    if kind.symbol_level:
        chosen["order"] = draw(st.sampled_from([4, 8, 2, 16]) | st.integers(3, 16))
        chosen["offset"] = draw(st.sampled_from([0.0, 1.0, 0.3]))
    if name == "CIRobustPowerMin":
        chosen["bound"] = draw(st.sampled_from(["exact", "paper"]))
    if family == "infeasible":
        N = max(K, M)  # with as many radar antennas, every direction is heard
        return Scenario(name, N, K, N, limit="harsh", feasible=False, **chosen)
    limit = draw(st.sampled_from(["slack", "active", "none", "null", "mixed"]))
    if family == "crowded":
        return Scenario(name, draw(st.integers(max(1, K - 2), K + M - 1)), K, M, limit=limit, feasible=None, **chosen)
    if family == "scaled":
        for unit, reach in (("gain", 8), ("power", 8), ("near_far", 4)):
            chosen[unit] = 10.0 ** draw(st.integers(-reach, reach))
    if family == "correlated":
        chosen["separation"] = 10.0 ** -draw(st.integers(1, 3))
    # Uncertainty can make even a roomy problem infeasible.
    feasible = None if "Robust" in name else True
    N = K + M + draw(st.integers(0, 0 if name == SLOW else 3))
    return Scenario(name, N, K, M, limit=limit, feasible=feasible, **chosen)


@functools.lru_cache(maxsize=4096)
def case_for(scenario, seed):
    """None if the scenario gives no well-posed problem, which is no fault of the implementation's."""
    return next(draws(scenario, seed, compiled=True, attempts=40), None)


@dataclass
class Search:
    failure: Result | None = None
    answered: int = 0
    declined: int = 0


class Wrong(Exception):
    pass


def search(implementation, name, family, accuracy, *, shrink=True):
    """Try some problems, and keep the smallest failure.

    cicore gets the profile's number of them. Another implementation has no other tests, and gets twice that.
    P11 gets a quarter.
    """
    found, results, shrinks = Search(), {}, itertools.count()
    examples = settings.default.max_examples * (1 if implementation is CICORE else 2)
    examples = max(1, examples // (4 if name == SLOW else 1))

    phases = [Phase.generate, Phase.shrink][: 1 + shrink]

    @settings(max_examples=examples, phases=phases, database=None, report_multiple_bugs=False)
    @given(scenarios(name, family), st.integers(0, 999))
    def attempt(scenario, seed):
        if (scenario, seed) not in results:
            assume(found.failure is None or next(shrinks) < SHRINKS)
            assume(case := case_for(scenario, seed))
            results[scenario, seed] = judge(case, implementation.answer(case.problem), accuracy)
            declined = results[scenario, seed].outcome == "not-covered"
            found.declined += declined
            found.answered += not declined
        if results[scenario, seed].failed:
            found.failure = results[scenario, seed]
            raise Wrong

    with contextlib.suppress(Wrong):
        attempt()
    return found
