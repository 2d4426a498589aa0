"""`CIMseMin` with a budget alone, by P3's kernels.

In the terms of `reference.squared_error`, the best b is then ‖w‖. So the value is the least ‖(w, e)‖² with
(R/σ) Hᵀw + e in the regions. That is P3 at thresholds of 1, on the channel (R/σ) H with the identity stacked under it.
Where the regions are points, P3 is one linear system, which is the closed form of the Wiener filter.
"""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cicore.arrays import Array, squared_norm
from cicore.model.dual import Dual
from cicore.model.link import Link
from cicore.model.problems import CIMseMin, CIPowerMin
from cicore.model.regions import RegionTable
from cicore.model.settings import checked_settings
from cicore.model.solvable import Run, Solvable
from cicore.reference.check import FAILED, FEASIBLE, OPTIMAL, Verdict
from cicore.solvers.proposal import Attempt, Options, Proposal

_NOISE_OF_ONE = Link([[1.0]])
_TARGETS_OF_ONE = checked_settings()


def accepts(problem: Solvable) -> bool:
    if not isinstance(problem, CIMseMin) or problem.structure.peaks or problem.structure.further:
        return False
    return problem.link.G is None or bool((problem.inr == math.inf).all())


def attempts(run: Run, attempts_on_p3: Callable[[Run], Iterator[Attempt]]) -> Iterator[Attempt]:
    """Each of P3's, there and back."""
    whole = _there(run)
    for on_p3 in attempts_on_p3(whole):

        def attempt(members: Run, options: Options, on_p3: Attempt = on_p3) -> tuple[Proposal, Verdict]:
            p3 = whole if members is run else _there(members)
            with np.errstate(all="ignore"):
                return _back(members, p3, *on_p3(p3, options), options.tol)

        yield attempt


def _there(run: Run) -> Run:
    problem = run.problem
    assert isinstance(problem, CIMseMin)
    N, K = problem.link.N, problem.link.K
    H = run.rows(problem.link.H, 2)
    gain = np.sqrt(run._argument(problem.budget, 0) / _total_noise(run, problem.link))

    stacked = np.empty((max(len(H), len(gain)), N + K, K), complex)
    np.multiply(H.view(float), gain[:, None, None], out=stacked.view(float)[:, :N])
    stacked[:, N:] = np.eye(K, dtype=complex)
    link = copy.copy(_NOISE_OF_ONE)  # `Link` would copy the channels and check them again
    link.__dict__.update(H=stacked, N=N + K, K=K, batch_shape=stacked.shape[:1])

    symbols = np.broadcast_to(run.rows(problem.symbols, 1), (run.size, K))
    signal = replace(problem._signal, symbols=symbols, regions=problem._targets.members(run.rows))
    p3 = object.__new__(CIPowerMin)
    p3._assemble(link, _TARGETS_OF_ONE, signal)
    return Run.whole(p3)


def _total_noise(run: Run, link: Link) -> Array:
    """σ² for each member."""
    at_users = (run._argument(link.user_noise, 1) + np.zeros(link.K)).sum(-1)
    if link.F is None:
        return np.asarray(at_users)
    F = run.rows(link.F, 2)
    return np.asarray(at_users + run._argument(link.radar_power, 0) * squared_norm(F.reshape(len(F), -1)))


def _back(run: Run, p3: Run, proposal: Proposal, verdict: Verdict, tol: float) -> tuple[Proposal, Verdict]:
    problem, twin = run.problem, p3.problem
    assert isinstance(problem, CIMseMin)
    assert isinstance(twin, CIPowerMin)
    N, K = problem.link.N, problem.link.K

    w = proposal.point[:, :N]
    b = np.sqrt(squared_norm(w))
    budget = run._argument(problem.budget, 0)
    x = w * np.where(b > 0, np.sqrt(budget) / b, 0.0)[:, None]
    power = squared_norm(x)

    # P3's point may miss the regions by its violation, and e must make that up too.
    value = (np.sqrt(verdict.value) + math.sqrt(K) * _farthest_miss(twin._regions) * verdict.violation) ** 2
    gap = np.where(value == verdict.bound, 0.0, 1 - verdict.bound / value)
    found = (verdict.status == OPTIMAL) | (verdict.status == FEASIBLE)
    violation = np.where(found, np.maximum(power / budget - 1, 0.0), np.inf)
    status = np.where(violation <= tol, np.where(gap <= tol, OPTIMAL, FEASIBLE), FAILED).astype(np.int8)
    budget_is_tightest = np.zeros(run.size, np.intp)
    bound = np.where(found, verdict.bound, 0.0)
    verdict = Verdict(status, value, power, violation, budget_is_tightest, bound, gap)
    return Proposal(x, _dual(run, proposal, b), proposal.iterations), verdict


def _farthest_miss(regions: RegionTable) -> float:
    """How far from its region a symbol can be, at a violation of 1. The way in is along the sum of the two normals."""
    normals = regions.table[..., 0] + 1j * regions.table[..., 1]
    spacing = regions.table[:, 0, -1]
    return float((2 * spacing / np.abs(normals.sum(-1))).max())


def _dual(run: Run, proposal: Proposal, b: Array) -> Dual:
    """P3's multipliers leave v = 2·conj(w, e). Those of the objective's terms and of the budget cancel that."""
    (N,) = run.problem.answer_shape
    K = proposal.point.shape[1] - N
    v = 2 * proposal.point.conj()
    dual = replace(run.problem._layout.zeros(run.size), lam=proposal.dual.lam)
    assert dual.eta is not None
    dual.eta[:, 0] = 2 * b
    dual.eta[:, 1 : 1 + K] = v[:, N:]
    dual.eta[:, 1 + K : 1 + K + N] = v[:, :N]
    return dual
