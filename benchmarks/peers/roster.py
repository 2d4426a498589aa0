"""Who the peers are, how their answers are judged, and how each one's best formulation is found."""

import itertools
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import cicore
from benchmarks.peers import direct, generated, modelled, models, span

ROUGH = 1e-3
"""A formulation that misses even this tolerance is not solving the problem, however fast it stops."""


class Formulation(NamedTuple):
    objective: str
    setup: str
    in_span: bool
    """Whether the peer first moves to the span of the channels."""


@dataclass(frozen=True)
class Peer:
    name: str
    runner: Callable[[cicore.Problem, str, str], direct.Run]
    objectives: tuple[str, ...] = ("margin", "norm", "quadratic")
    setups: tuple[str, ...] = ("fresh", "update")
    portion: float = 1.0
    """Its share of a scenario's sample: less for the slow, more for the fast."""
    takes: Callable[[cicore.Problem, set[str]], bool] = lambda problem, keys: True
    """Whether it can solve a problem that has these keys in `models.coefficients`."""

    def formulations(self, problem: cicore.Problem) -> list[Formulation]:
        """Every way in which it can take this problem."""
        if not self.takes(problem, set(models.coefficients(problem[:1]))):
            return []
        offered = [objective for objective in models.objectives(problem) if objective in self.objectives]
        bases = (False, True) if span.applies(problem) else (False,)
        return list(itertools.starmap(Formulation, itertools.product(offered, self.setups, bases)))

    def prepare(self, problem: cicore.Problem, objective: str, setup: str, in_span: bool = False) -> direct.Run:
        """QAM members differ in how many equalities they have, so each count gets a solver of its own to update."""
        if in_span:
            return span.in_span(lambda smaller: self.prepare(smaller, objective, setup), problem)
        counts = models.pinned(problem).sum(1)
        if not counts.any():
            return self.runner(problem, objective, setup)
        groups = [np.flatnonzero(counts == count) for count in np.unique(counts)]
        runs, places = [self.runner(problem[g], objective, setup) for g in groups], np.argsort(np.concatenate(groups))

        def run() -> list[Any]:
            results = [result for each in runs for result in each()]
            return [results[place] for place in places]

        return run


def _quadratic_program(problem: cicore.Problem, keys: set[str]) -> bool:
    return keys - ({"radius"} if problem.objective == "sinr" else set()) == {"edges", "floor"}


def _in_the_paper(problem: cicore.Problem, keys: set[str]) -> bool:
    return (
        problem.objective != "sinr"
        and not keys & {"fixed", "amplitude", "center", "target"}
        and not keys >= {"guard", "radius"}
    )


PEERS = {
    peer.name: peer
    for peer in (
        Peer("Clarabel", direct.with_clarabel),
        Peer("ECOS", direct.with_ecos, ("margin", "norm"), ("fresh",)),
        Peer("QOCO", direct.with_qoco),
        Peer("DAQP", direct.with_daqp, ("quadratic",), portion=5.0, takes=_quadratic_program),
        Peer("CVXPY-parameters", modelled.with_cvxpy, setups=("update",), portion=0.25, takes=_in_the_paper),
        Peer("CVXPY-rebuilt", modelled.with_cvxpy, setups=("fresh",), portion=0.1, takes=_in_the_paper),
    )
}
QOCOGEN = Peer("QOCOGEN", generated.with_qocogen, setups=("update",), takes=lambda problem, keys: "fixed" not in keys)
"""Apart from the others, since it must be compiled for each shape."""


def answers(problem: cicore.Problem, results: list[Any]) -> tuple[NDArray[np.complex128], NDArray[np.bool_]]:
    """A run's results as cicore's answers (NaN for none), and which members it called infeasible."""
    nothing = np.full(problem.answer_shape, np.nan, complex)
    points = np.array([nothing if z is None else models.answer(problem, z) for z in results])
    if problem.objective == "sinr" and not problem.block:
        points = models.at_the_limits(problem, points)
    return points, np.array([z is None for z in results])


def certified(problem: cicore.Problem, points: Any, called_infeasible: Any, tol: float | None = None) -> float:
    """The share of members that are right: a point certified optimal, or "infeasible" where that can be certified.

    Multipliers and certificates come from `cicore.certify`, so nobody loses for the quality of their own.
    """
    certificate = cicore.certify(problem, points, tol=tol)
    return float(np.mean(np.where(called_infeasible, certificate.infeasible, certificate.optimal)))


@dataclass(frozen=True)
class Trial:
    """One formulation's showing on a few members."""

    formulation: Formulation
    seconds: float
    certified: float
    roughly_right: float


def audition(peer: Peer, problem: cicore.Problem) -> list[Trial]:
    """Try each of a peer's formulations. The best comes first: the fastest of those that solve the problem."""
    trials = []
    for formulation in peer.formulations(problem):
        run = peer.prepare(problem, *formulation)
        given = answers(problem, run())
        seconds = min(timeit.repeat(run, timer=time.process_time, number=1, repeat=2)) / problem.batch_shape[0]
        trials.append(Trial(formulation, seconds, certified(problem, *given), certified(problem, *given, ROUGH)))
    enough = 0.9 * max(trial.roughly_right for trial in trials)
    return sorted(trials, key=lambda trial: (trial.roughly_right < enough, trial.seconds))
