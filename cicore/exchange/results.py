"""A solution as a tree: what `cicore solve` saves with --out and prints with --json."""

from dataclasses import asdict
from typing import NamedTuple, Self

import numpy as np

from cicore.api import certify
from cicore.arrays import Array
from cicore.exchange.files import Tree
from cicore.model.dual import Dual
from cicore.model.metrics import achieved_inr, achieved_sinr, ci_margin
from cicore.model.problems import CIMseMin, CIProblem, Problem
from cicore.model.solution import Certificate, Solution
from cicore.model.solvable import Solvable, layout_of
from cicore.version import __version__

FORMAT, VERSION = "cicore-result", 1


def counts(solution: Solution) -> dict[str, int]:
    """How many members ended with each status, the best first."""
    order = ("optimal", "feasible", "infeasible", "failed")
    return {status: int(np.count_nonzero(solution.status == status)) for status in order}


def measured(problem: Solvable, answer: Array, tol: float | None = None) -> Certificate:
    """An answer's value and violation. With multipliers of zero there is no bound, and nothing is solved."""
    zeros: dict[str, Array] = {name: np.zeros(shape, dtype) for name, (shape, dtype) in layout_of(problem).items()}
    return certify(problem, answer, Dual(**zeros), tol)


class Design(NamedTuple):
    """Anybody's answers to a problem, with the value of the objective at each."""

    problem: Problem
    answer: Array
    value: Array

    @classmethod
    def solved(cls, solution: Solution) -> Self:
        return cls(solution.problem, solution.answer, np.asarray(solution.value))

    @classmethod
    def of(cls, problem: Problem, answer: Array) -> Self:
        return cls(problem, answer, np.asarray(measured(problem, answer).value))

    @property
    def targets(self) -> Array:
        """Each user's SINR target. Where that is the objective, it is `sinr` times the value, if that is above 0.

        For the mean squared error it is the one whose threshold is 1/β, if β is above 0.
        """
        if isinstance(self.problem, CIMseMin):
            gain = self.problem.gain(self.answer)[..., None]
            return np.asarray(np.where(gain > 0, gain, 1.0) ** -2 / self.problem.link.effective_noise)
        if self.problem.objective != "sinr":
            return np.asarray(self.problem.sinr)
        served = np.isfinite(self.value) & (self.value > 0)
        factor = np.where(served, self.value, 1.0)
        return np.asarray((factor[..., None, None] if self.problem.block else factor[..., None]) * self.problem.sinr)

    def achieved(self) -> tuple[Array, Array]:
        """Each user's margin (..., K) and each antenna's INR (..., M) on the nominal channels.

        A margin is 0 where the target is just met. It is `ci_margin`, or the amplitude over the target's, less 1.
        """
        problem, link, answer = self.problem, self.problem.link, self.answer
        if isinstance(problem, CIProblem):
            margin = ci_margin(
                link,
                problem.symbols,
                answer,
                sinr=self.targets,
                order=problem.order,
                constellation=problem.constellation,
            )
            return margin, achieved_inr(link, x=answer)
        margin = np.sqrt(achieved_sinr(link, answer) / self.targets) - 1.0
        return margin, achieved_inr(link, beamformers=answer)


def _given(values: dict[str, Tree]) -> dict[str, Tree]:
    return {name: value for name, value in values.items() if value is not None}


def result_tree(solution: Solution, *, seed: int, channels: bool = False) -> dict[str, Tree]:
    """The answers, their certificates and the settings. With `channels`, also H, G and F."""
    problem, link, certificate = solution.problem, solution.problem.link, solution.certificate
    settings = _given({name: value for name, value in problem.arguments.items() if name not in ("link", "symbols")})
    if errors := problem.settings.errors:
        settings["errors"] = asdict(errors)
    if problem.subject_to:
        settings["subject_to"] = [{"kind": one.word} | _given(asdict(one)) for one in problem.subject_to]
    settings |= {name: getattr(link, name) for name in ("radar_power", "user_noise", "radar_noise", "N", "K", "M")}
    margin, inr = Design.solved(solution).achieved()
    tree: dict[str, Tree] = {
        "format": FORMAT,
        "version": VERSION,
        "problem": type(problem).__name__,
        "settings": settings | {"seed": seed, "tol": certificate.tol, "cicore": __version__},
        "counts": counts(solution),
        "status": solution.status,
        "value": solution.value,
        "power": solution.power,
        "x" if problem.symbol_level else "beamformers": solution.answer,
    }
    if isinstance(problem, CIProblem):
        tree["symbols"] = np.broadcast_to(problem.symbols, (*solution.answer.shape[:-1], link.K))
    tree |= {name: tree["settings"].pop(name) for name in ("target", "A") if name in settings}
    if isinstance(problem, CIMseMin):
        tree["gain"] = problem.gain(solution.x)
    if "sinr" in settings:
        tree["margin"] = margin
    tree["achieved_inr"] = inr
    tree |= {name: getattr(certificate, name) for name in ("violation", "gap", "lower_bound", "upper_bound")}
    tree |= {"dual": solution.dual.parts(), "method": solution.method, "iterations": solution.iterations}
    if channels:
        tree |= {name: matrix for name in "HGF" if (matrix := getattr(link, name)) is not None}
    return tree
