"""The "gradient-projection" method: the paper's Algorithm 1, on the real form of `real_form`.

    (λ, c) ← max((λ, c) − a ∇f(λ, c), 0)    until convergence, and then    w₂ = +M A λ/2

It departs from the printed algorithm in these ways:

- w₂ has the sign that follows from (21), and the start is fixed, not random.
- Each multiplier is measured in a unit taken from the data, so the iterates do not depend on the user's.
- An antenna with R_m = 0 keeps c_m = inf, which projects it out of A and β, and one with R_m = inf keeps c_m = 0.
- If the problem is infeasible f has no minimum, and the growing multipliers are offered as a certificate.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from cicore.arrays import Array, squared_norm
from cicore.model.dual import Dual
from cicore.model.problem import CIProblem
from cicore.model.solvable import Run
from cicore.reference.check import bound_from, inequality
from cicore.solvers.polish import polished
from cicore.solvers.proposal import Options, Proposal, blank
from cicore.solvers.real_form import edge_matrix, minimiser, pair_power, real_channels, to_dual, to_x

MAX_ITERATIONS = 10_000
FALLBACK_ITERATIONS = 128
"""The cap on a problem that faster methods have failed on. It settled none of 102 such, even in 10,000 iterations."""
SUFFICIENT = 1e-4
"""Armijo's constant: a step must gain this share of what the gradient promises."""
MEMORY = 10
"""A Barzilai–Borwein step need only improve on the worst of this many recent values of f."""
STEPS = (1e-30, 1e15)
"""The range of step sizes. A member whose step falls below it has stalled."""
LARGEST_C = 1e14
"""Beyond this the identity in M is lost to rounding."""
UNHEARD = 1e-13
"""A column of A or β that the nulls shrink to this share of its norm is only their rounding."""
TIGHTEST_LIMIT = 1e-20
"""A scaled limit below this steps as if it were this, so that its metric stays finite."""
AIM, LOOSEST_AIM = 0.1, 1e-4
"""The loop stops at this share of `tol`, so that the checker's own rounding leaves it content, and never above 1e-4."""
FIRST_LOOK = 32
"""At this iteration, and at each double of it, multipliers are tried as a certificate if they are still growing."""
GROWING = 1.2
"""They are, if their sum has grown by this factor since the last look."""
POLISHES = 6
"""How often such multipliers are polished before they are given up."""


@dataclass
class _Scaled:
    """P7 with unit columns in A and β, and a largest target of 1. Every array has one row a member."""

    A: Array
    beta: Array
    gram: Array
    """βᵀβ."""
    target: Array
    limit: Array
    """R_m σ_R², or 1 with β_m = 0 for an antenna whose c_m is fixed."""
    size: Array
    """The unit of w₂."""
    unit: Array
    """The paper's (λ, c) for a scaled value of 1."""
    metric: Array
    """The square of the unit in which each multiplier steps, chosen so that f curves alike in all."""


@dataclass
class _Iterate:
    """y = (λ, c) with w₂ and ∇f there, and the state of the line search."""

    y: Array
    w2: Array
    gradient: Array
    step: Array
    recent: Array
    """The last few values of f, less the present one."""
    count: Array


def _take(state: _Scaled | _Iterate, members: Array) -> list[Array]:
    return [getattr(state, field.name)[members] for field in fields(state)]


def _scaled(A: Array, beta: Array, target: Array, limit: Array) -> _Scaled:
    """The arguments are in the paper's units, with full batch axes."""
    K2, moving = A.shape[-1], (limit > 0) & (limit < np.inf)
    columns = np.concatenate([A, beta * np.repeat(moving, 2, -1)[:, None]], -1)
    before = np.linalg.norm(columns, axis=1)
    for _ in range(2 if (limit == 0).any() else 0):  # the second pass removes the first one's rounding
        columns = 2 * minimiser(columns, beta, np.where(limit == 0, np.inf, 0.0))[0]
    norm = np.linalg.norm(columns, axis=1)
    heard = norm > UNHEARD * before
    norm = np.where(heard, norm, np.where(before > 0, before, 1.0))
    columns = columns * (heard / norm)[:, None]
    size = (target / norm[:, :K2]).max(-1, keepdims=True)
    beta, gains = np.ascontiguousarray(columns[..., K2:]), norm[:, K2::2] ** 2
    limit = np.where(moving, limit / (gains * size**2), 1.0)
    return _Scaled(
        A=np.ascontiguousarray(columns[..., :K2]),
        beta=beta,
        gram=beta.mT @ beta,
        target=target / (norm[:, :K2] * size),
        limit=limit,
        size=size,
        unit=np.concatenate([size / norm[:, :K2], 1 / gains], -1),
        # Near its optimum c_m is about 1/ρ_m, where ∂²f/∂c_m² is about ρ_m³.
        metric=np.concatenate([np.ones_like(target), np.clip(limit, TIGHTEST_LIMIT, 1.0) ** -1.5], -1),
    )


def _evaluate(data: _Scaled, y: Array) -> tuple[Array, Array]:
    """w₂ by (24), with M applied through Woodbury's identity, and ∇f by (34)."""
    K2 = data.A.shape[-1]
    a, root = np.matvec(data.A, y[:, :K2]), np.repeat(np.sqrt(y[:, K2:]), 2, -1)
    if root.any():
        system = root[:, :, None] * data.gram * root[:, None, :] + np.eye(root.shape[-1])
        z = root * np.linalg.solve(system, (root * np.vecmat(a, data.beta))[..., None])[..., 0]
        a = a - np.matvec(data.beta, z)
    w2 = a / 2
    slacks = [np.vecmat(w2, data.A) - data.target, data.limit - pair_power(np.vecmat(w2, data.beta))]
    return w2, np.concatenate(slacks, -1)


def _advance(data: _Scaled, now: _Iterate, spectral: bool) -> None:
    """Try each member's step. A member takes it if f falls enough, and otherwise halves it."""
    K2 = data.A.shape[-1]
    y = np.maximum(now.y - now.step[:, None] * data.metric * now.gradient, 0.0)
    y[:, K2:] = np.minimum(y[:, K2:], LARGEST_C)
    w2, gradient = _evaluate(data, y)
    moved, shift = y - now.y, w2 - now.w2
    promised = np.vecdot(now.gradient, moved)
    # f(y) − f(now.y) exactly, in a form that does not subtract two nearly equal values.
    change = promised + squared_norm(shift) + np.vecdot(y[:, K2:], pair_power(np.vecmat(shift, data.beta)))
    taken = (promised < 0) & (change <= now.recent.max(-1) + SUFFICIENT * promised)

    following = 2 * now.step
    if spectral:
        turned = gradient - now.gradient
        curvature = np.vecdot(moved, turned)
        long = np.vecdot(moved, moved / data.metric) / curvature
        short = curvature / np.vecdot(turned * (moved != 0), turned * data.metric)
        following = np.where(curvature > 0, np.where(now.count % 2, short, long), 10 * now.step)
        now.recent[taken] = np.column_stack([now.recent[:, 1:] - change[:, None], np.zeros(len(y))])[taken]
    now.step = np.where(taken, np.minimum(following, STEPS[1]), now.step / 2)
    now.y[taken], now.w2[taken], now.gradient[taken] = y[taken], w2[taken], gradient[taken]
    now.count += taken


def _error(data: _Scaled, now: _Iterate) -> Array:
    """The larger of the relative violation and the relative duality gap, which is yᵀ∇f."""
    violation = (-now.gradient / np.concatenate([data.target, 2 * data.limit], -1)).max(-1)
    error: Array = np.maximum(violation, np.abs(np.vecdot(now.y, now.gradient)) / squared_norm(now.w2))
    return error


def _certificate(member: Run, dual: Dual) -> Dual | None:
    """A certificate of infeasibility near these multipliers, if there is one."""
    program, layout = member.program, member.problem._layout
    multipliers = layout.unpack(program, dual)
    for _ in range(POLISHES):
        holds = inequality(program, multipliers)
        if bound_from(program, multipliers).infeasible:
            return layout.pack(program, multipliers)
        if not holds.gain > 0:
            break
        multipliers = polished(program, multipliers)
    return None


def solve(run: Run, options: Options) -> Proposal:
    with np.errstate(all="ignore"):
        return _Descent(run).finish(options)


def history(run: Run, options: Options) -> Array:
    """The f of (27) for a run of one, at the start and after each iteration."""
    values: dict[int, float] = {}

    def watch(data: _Scaled, now: _Iterate) -> None:
        values[now.count.item()] = ((np.vecdot(now.y, now.gradient) - squared_norm(now.w2)) * data.size**2).item()

    with np.errstate(all="ignore"):
        _Descent(run).finish(options, watch)
    return np.array(list(values.values()))


class _Descent:
    """Algorithm 1 on all members of a run at once. Each leaves the loop as it converges."""

    def __init__(self, run: Run) -> None:
        def each(array: Array) -> Array:
            return np.broadcast_to(array, (run.size, *array.shape[1:]))

        assert isinstance(run.problem, CIProblem)
        self.run = run
        self.proposal = blank(run)
        self.order = run.problem.order
        p = run.letters
        symbols = run.rows(run.problem.symbols, 1)
        h_bar, b, beta = real_channels(p.H, p.G, symbols)
        A, tan = edge_matrix(h_bar, b, self.order)
        self.A, self.beta, self.limit, self.symbols = map(each, (A, beta, p.limit**2, symbols))
        self.data = _scaled(self.A, self.beta, each(np.tile(tan * p.threshold, 2)), self.limit)

    def finish(self, options: Options, watch: Callable[[_Scaled, _Iterate], None] | None = None) -> Proposal:
        data, members = self.data, np.arange(self.run.size)
        spectral = options.step == "barzilai-borwein"
        cap = options.max_iterations or (FALLBACK_ITERATIONS if options.fallback else MAX_ITERATIONS)
        # A user whom nothing reaches is a certificate by itself. Otherwise each user starts as if alone.
        unreached = ~data.A.any(1)
        lam = np.where(unreached.any(-1, keepdims=True), unreached, data.target)
        y = np.concatenate([lam, np.zeros_like(data.limit)], -1)
        now = _Iterate(y, *_evaluate(data, y), np.ones(len(y)), np.zeros((len(y), MEMORY)), np.zeros(len(y), int))
        due = np.where(unreached.any(-1), 0, FIRST_LOOK)
        reached = np.zeros(len(y))
        while members.size:
            if watch is not None:
                watch(data, now)
            converged = _error(data, now) <= min(AIM * options.tol, LOOSEST_AIM)
            done = converged | (now.count >= cap) | ~(now.step > STEPS[0])
            for row in np.flatnonzero(~converged & (done | (now.count >= due[members]))):
                index, length = members[row], now.y[row, : lam.shape[1]].sum()
                if (done[row] or length > GROWING * reached[index]) and self._certify(index, now.y[row]):
                    done[row] = True
                due[index] = max(2 * due[index], FIRST_LOOK)
                reached[index] = length
            if done.any():
                self._propose(members[done], _Iterate(*_take(now, done)), converged[done])
                data = _Scaled(*_take(data, ~done))
                now = _Iterate(*_take(now, ~done))
                members = members[~done]
            _advance(data, now, spectral)
        return self.proposal

    def _dual(self, members: Array, y: Array) -> Dual:
        lam, c = np.split(y * self.data.unit[members], [self.A.shape[-1]], axis=-1)
        lam, c = np.nan_to_num(lam, posinf=0.0), np.where(self.limit[members] == 0, np.inf, np.nan_to_num(c))
        z = minimiser(self.A[members] @ lam[..., None], self.beta[members], c)[1]
        return to_dual(lam, z[..., 0], self.order)

    def _certify(self, index: int, y: Array) -> bool:
        certificate = _certificate(self.run.take([index]), self._dual(np.array([index]), y[None]))
        if certificate is not None:
            self.proposal.dual.lam[index], self.proposal.dual.mu[index] = certificate.lam[0], certificate.mu[0]
        return certificate is not None

    def _propose(self, members: Array, last: _Iterate, converged: Array) -> None:
        point, dual, iterations = self.proposal
        iterations[members] = last.count
        uncertified = np.flatnonzero(~dual.lam[members].any((1, 2)))
        members = members[uncertified]
        last = _Iterate(*_take(last, uncertified))
        converged = converged[uncertified]
        found = self._dual(members, last.y)
        dual.lam[members], dual.mu[members] = found.lam, found.mu
        # Stopped early, w₂ leaves some user short. Scaled up to serve them all, it may still be feasible.
        share = 1 + (last.gradient[:, : self.A.shape[-1]] / self.data.target[members]).min(-1)
        scale = np.where(converged | (share <= 0), 1.0, 1 / share)[:, None] * self.data.size[members]
        point[members] = to_x(last.w2 * scale, self.symbols[members])
