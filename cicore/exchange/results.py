"""A solution as a tree: what `cicore solve` saves with --out and prints with --json."""

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.certificates.verdict import STATUSES
from cicore.exchange.files import Tree
from cicore.problems import CIProblem
from cicore.solution import Solution

FORMAT, VERSION = "cicore-result", 1


def counts(solution: Solution) -> dict[str, int]:
    """How many members ended with each status, the best first."""
    order = sorted(STATUSES, key=("optimal", "feasible", "infeasible", "failed").index)
    return {status: int(np.count_nonzero(solution.status == status)) for status in order}


def achieved(solution: Solution) -> tuple[Array, Array]:
    """Each user's margin (..., K) and each antenna's INR (..., M) on the nominal channels.

    A margin is the amplitude reached over the target's, less 1, so it is 0 where the target is just met.
    """
    problem, link = solution.problem, solution.problem.link
    if isinstance(problem, CIProblem):
        margin = cicore.ci_margin(link, problem.symbols, solution.x, order=problem.order, sinr=problem.sinr)
        return margin, cicore.achieved_inr(link, x=solution.x)
    margin = np.sqrt(cicore.achieved_sinr(link, solution.answer) / problem.sinr) - 1.0
    return margin, cicore.achieved_inr(link, beamformers=solution.answer)


def result_tree(solution: Solution, *, seed: int, channels: bool = False) -> dict[str, Tree]:
    """The answers, their certificates and the settings. With `channels`, also H, G and F."""
    problem, link, certificate = solution.problem, solution.problem.link, solution.certificate
    settings = {name: value for name, value in problem.arguments.items() if name not in ("link", "symbols")}
    if "errors" in settings:
        settings["errors"] = dict(vars(settings["errors"]))
    settings |= {name: getattr(link, name) for name in ("radar_power", "user_noise", "radar_noise", "N", "K", "M")}
    margin, inr = achieved(solution)
    tree: dict[str, Tree] = {
        "format": FORMAT,
        "version": VERSION,
        "problem": type(problem).__name__,
        "settings": settings | {"seed": seed, "tol": certificate.tol, "cicore": cicore.__version__},
        "counts": counts(solution),
        "status": solution.status,
        "value": solution.value,
        "power": solution.power,
        "x" if problem.symbol_level else "beamformers": solution.answer,
    }
    if isinstance(problem, CIProblem):
        tree["symbols"] = np.broadcast_to(problem.symbols, (*problem.batch_shape, link.K))
    tree |= {"margin": margin, "achieved_inr": inr}
    tree |= {name: getattr(certificate, name) for name in ("violation", "gap", "lower_bound")}
    tree |= {"dual": solution.dual.parts(), "method": solution.method, "iterations": solution.iterations}
    if channels:
        tree |= {name: matrix for name in "HGF" if (matrix := getattr(link, name)) is not None}
    return tree
