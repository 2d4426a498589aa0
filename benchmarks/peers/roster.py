"""Who the peers are, how their answers are judged, and how each one's best formulation is found."""

import itertools
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import cicore
from benchmarks.peers import direct, modelled, models

ROUGH = 1e-3
"""A formulation that misses even this tolerance is not solving the problem, however fast it stops."""


@dataclass(frozen=True)
class Peer:
    name: str
    prepare: Callable[[cicore.Problem, str, str], direct.Run]
    objectives: tuple[str, ...] = ("norm", "quadratic")
    setups: tuple[str, ...] = ("fresh", "update")
    portion: float = 1.0
    """Its share of a scenario's sample: less for the slow, more for the fast."""

    def formulations(self, problem: cicore.Problem) -> list[tuple[str, str]]:
        """Every (objective, set-up) in which it can take this problem."""
        if self.prepare is direct.with_daqp and set(models.coefficients(problem[:1])) != {"edges", "floor"}:
            return []
        offered = [objective for objective in models.objectives(problem) if objective in self.objectives]
        return list(itertools.product(offered, self.setups))


PEERS = {
    peer.name: peer
    for peer in (
        Peer("Clarabel", direct.with_clarabel),
        Peer("ECOS", direct.with_ecos, ("norm",), ("fresh",)),
        Peer("QOCO", direct.with_qoco),
        Peer("DAQP", direct.with_daqp, ("quadratic",), portion=5.0),
        Peer("CVXPY-parameters", modelled.with_cvxpy, setups=("update",), portion=0.25),
        Peer("CVXPY-rebuilt", modelled.with_cvxpy, setups=("fresh",), portion=0.1),
    )
}


def answers(problem: cicore.Problem, results: list[Any]) -> tuple[NDArray[np.complex128], NDArray[np.bool_]]:
    """A run's results as cicore's answers (NaN for none), and which members it called infeasible."""
    nothing = np.full(problem.answer_shape, np.nan, complex)
    points = [nothing if z is None else models.answer(problem, z) for z in results]
    return np.array(points), np.array([z is None for z in results])


def certified(problem: cicore.Problem, points: Any, called_infeasible: Any, tol: float | None = None) -> float:
    """The share of members that are right: a point certified optimal, or "infeasible" where that can be proved.

    Multipliers and proofs come from `cicore.certify`, so nobody loses for the quality of their own.
    """
    certificate = cicore.certify(problem, points, tol=tol)
    return float(np.mean(np.where(called_infeasible, certificate.infeasible, certificate.optimal)))


@dataclass(frozen=True)
class Trial:
    """One formulation's showing on a few members."""

    objective: str
    setup: str
    seconds: float
    certified: float
    roughly_right: float


def audition(peer: Peer, problem: cicore.Problem) -> list[Trial]:
    """Try each of a peer's formulations. The best comes first: the fastest of those that solve the problem."""
    trials = []
    for objective, setup in peer.formulations(problem):
        run = peer.prepare(problem, objective, setup)
        given = answers(problem, run())
        seconds = min(timeit.repeat(run, number=1, repeat=2)) / problem.batch_shape[0]
        trials.append(Trial(objective, setup, seconds, certified(problem, *given), certified(problem, *given, ROUGH)))
    enough = 0.9 * max(trial.roughly_right for trial in trials)
    return sorted(trials, key=lambda trial: (trial.roughly_right < enough, trial.seconds))
