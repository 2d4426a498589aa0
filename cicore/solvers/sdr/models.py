"""The relaxations in CVXPY, compiled once a shape. Each function gives one answer for each of `SETTINGS`.

A Hermitian matrix is read off a free real one of twice its size, as X₁₁ + X₂₂ + j(X₂₁ − X₁₂). Clarabel
converges on that, and stalls if the real matrix is held to the pattern of a complex one.
"""

import functools
from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from cicore.arrays import Array
from cicore.solvers.clarabel_call import Outcome, call_clarabel
from cicore.solvers.sdr import uplink
from cicore.solvers.sdr.reduction import Reduced, Relaxed, flatten, outer

SETTINGS: tuple[dict[str, Any], ...] = (
    {"accuracy": 1e-8, "equilibrate_enable": False},
    {"accuracy": 1e-13},
    {"accuracy": 1e-13, "equilibrate_enable": False, "max_step_fraction": 0.8},
)


def _outcome(problem: cp.Problem, data: dict[cp.Parameter, Array], settings: dict[str, Any]) -> Outcome | None:
    """Clarabel's last iterate, or None if that or the data overflow."""
    for parameter, value in data.items():
        if not np.isfinite(value).all():
            return None
        parameter.value = value
    # The blocks are dense, and on those the supernodal factorisation is about four times faster than the other.
    outcome = call_clarabel(problem, direct_solve_method="faer", **settings)
    finite = all(np.isfinite(part).all() for part in (*outcome.primal.values(), *outcome.dual.values()))
    return outcome if finite else None


def _parts(X: Any) -> tuple[Any, Any]:
    """The real and imaginary parts of the Hermitian matrix that a real one stands for."""
    n = X.shape[0] // 2
    return X[:n, :n] + X[n:, n:], X[n:, :n] - X[:n, n:]


def _hermitian(outcome: Outcome, variables: list[cp.Variable]) -> Array:
    return np.array([real + 1j * imag for real, imag in (_parts(outcome.value(X)) for X in variables)])


def _flat(X: cp.Variable) -> cp.Expression:
    """As `flatten`."""
    real, imag = _parts(X)
    return cp.vec(real + imag, order="C")


class Traces:
    """Minimise Σ_k tr(C_k X_k) over X_k ⪰ 0, with Σ_k tr(A_jk X_k) ≥ b_j. P0 and P1 both have this form."""

    def __init__(self, n: int, K: int, rows: int) -> None:
        self.X = [cp.Variable((2 * n, 2 * n), PSD=True) for _ in range(K)]
        self.C, self.A, self.b = cp.Parameter(K * n * n), cp.Parameter((rows, K * n * n)), cp.Parameter(rows)
        entries = cp.hstack([_flat(X) for X in self.X])
        self.rows = self.A @ entries >= self.b
        self.problem = cp.Problem(cp.Minimize(self.C @ entries), [self.rows])


class SProcedure:
    """(58) with Q_i = Σ_k w_ik X_k. Each user's error is a real vector of length 2n, in units of its radius δ_i."""

    def __init__(self, n: int, K: int, M: int) -> None:
        self.X = [cp.Variable((2 * n, 2 * n), PSD=True) for _ in range(K)]
        s = cp.Variable(K, nonneg=True)
        self.centre = cp.Parameter((K, K * n * n))  # row i holds w_ik u_i u_iᴴ
        self.edge = cp.Parameter((K, K * 2 * n))  # w_ik δ_i u_i
        self.corner = cp.Parameter((K, K))  # w_ik δ_i²
        self.noise = cp.Parameter(K)
        self.loads = cp.Parameter((M + 1, K * n * n))  # the power, and then each antenna's load

        real = [cp.bmat([[re, -im], [im, re]]) for re, im in map(_parts, self.X)]
        entries = cp.hstack([_flat(X) for X in self.X])
        centres, edges = self.centre @ entries - self.noise - s, self.edge @ cp.vstack(real)
        corners = self.corner @ cp.vstack([cp.vec(X, order="C") for X in real])
        self.users = []
        for i in range(K):
            corner = cp.reshape(corners[i], (2 * n, 2 * n), order="C") + s[i] * np.eye(2 * n)
            edge = edges[i : i + 1]
            self.users.append(cp.bmat([[cp.reshape(centres[i], (1, 1), order="C"), edge], [edge.T, corner]]) >> 0)
        self.radar = [self.loads[1:] @ entries <= 1] if M else []
        self.problem = cp.Problem(cp.Minimize(self.loads[0] @ entries), self.users + self.radar)


class KnownUsers:
    """P11 with δ_h = 0 as a cone program, which is exact: each t_i is turned to make u_iᴴt_i real."""

    def __init__(self, n: int, K: int, M: int) -> None:
        self.T, norm = cp.Variable((2 * n, K)), cp.Variable()  # real parts above imaginary ones
        self.users, self.wanted = cp.Parameter((K, 2 * n)), cp.Parameter((2 * n, K))
        self.radar, self.spread = cp.Parameter((max(M, 1), 2 * n)), cp.Parameter((max(M, 1), 1))
        turned = cp.vstack([self.T[n:], -self.T[:n]])
        others = [cp.multiply(1 - np.eye(K), self.users @ part) for part in (self.T, turned)]
        wanted = cp.sum(cp.multiply(self.wanted, self.T), axis=0)
        heard = cp.hstack([self.radar @ self.T, self.radar @ turned, self.spread * norm])
        self.inr = cp.SOC(cp.Constant(np.ones(max(M, 1))), heard, axis=1)
        sinr = cp.SOC(wanted, cp.hstack([*others, np.ones((K, 1))]), axis=1)
        self.problem = cp.Problem(cp.Minimize(norm), [sinr, self.inr, cp.SOC(norm, cp.vec(self.T, order="F"))])


_traces = functools.lru_cache(maxsize=32)(Traces)
_s_procedure = functools.lru_cache(maxsize=32)(SProcedure)
_known_users = functools.lru_cache(maxsize=32)(KnownUsers)


def _stacked(columns: Array) -> Array:
    return np.concatenate((columns.real, columns.imag))


def traces(problem: Reduced, cost: Array, loads: Array) -> Iterator[Relaxed]:
    """Minimise Σ tr(cost T_k) under the users' targets and Σ_k tr(loads_m T_k) ≤ 1.

    T_k = S_k X_k S_kᴴ, where S_k shrinks the directions that are dear or that others must not hear, so that no
    coefficient dwarfs the rest. How dear they are is judged at first by each user alone, then by the last answer.
    """
    n, K = problem.users.shape
    others, channels = 1 - np.eye(K), outer(problem.users)
    users = (np.diag(1 / problem.sinr) - others)[..., None, None] * channels[:, None]
    rows = np.concatenate((users, np.broadcast_to(-loads[:, None], (len(loads), K, n, n))))
    b, model = np.concatenate((problem.noise, -np.ones(len(loads)))), _traces(n, K, len(rows))
    guess, noise = channels * problem.need[:, None, None], problem.noise
    for settings in SETTINGS:
        power, value = np.einsum("knn->k", guess).real, max(np.vdot(cost, guess.sum(0)).real, 1.0)
        heard = cost / value + loads.sum(0) + np.tensordot(others / noise, channels, 1)
        heard = heard + np.eye(n) / np.maximum(power, problem.need)[:, None, None]
        if not np.isfinite(heard).all():
            return
        values, vectors = np.linalg.eigh(heard)
        S = vectors / np.sqrt(np.maximum(values, 1e-16 * values[:, -1:]))[:, None, :]
        # A user whom the others hem in needs a longer beam than it would alone.
        signal = np.linalg.norm(problem.users.T.conj()[:, None, :] @ S, axis=(1, 2))
        S *= (np.sqrt(problem.sinr * noise) / signal)[:, None, None]
        A, C = (flatten(S.conj().mT @ matrices @ S).reshape(-1, K * n * n) for matrices in (rows, cost))
        size, scale = max(np.abs(C).max(), 1.0), np.maximum(np.abs(A).max(1), np.abs(b))
        data = {model.C: C[0] / size, model.A: A / scale[:, None], model.b: b / scale}
        if (outcome := _outcome(model.problem, data, settings)) is None:
            continue
        multipliers = np.maximum(outcome.multiplier(model.rows), 0.0) * size / scale
        T = None if outcome.ray else S @ _hermitian(outcome, model.X) @ S.conj().mT
        yield Relaxed(T, multipliers[:K], multipliers[K:], outcome.iterations)
        if T is not None:
            guess, noise = T, problem.noise + np.abs((flatten(channels) @ flatten(T).T * others).sum(1))


def s_procedure(problem: Reduced) -> Iterator[Relaxed]:
    """P11 without its rank constraints.

    Each T_k is measured against a guess at its power, and each user's constraint against a guess at all else that
    the user hears. The guesses come at first from each user alone, then from the last answer.
    """
    (n, K), M, channels = problem.users.shape, len(problem.spread), flatten(outer(problem.users))
    model, others = _s_procedure(n, K, M), 1 - np.eye(K)
    loads = flatten(np.concatenate((np.eye(n)[None], problem.loads)))
    to_complex = np.block([[1.0, np.zeros(2 * n)], [np.zeros((n, 1)), np.eye(n), 1j * np.eye(n)]])
    power, heard = problem.need, problem.noise
    for settings in SETTINGS:
        w, total = (np.diag(1 / problem.sinr) - others) * power / heard[:, None], power.sum()
        data = {
            model.centre: (w[..., None] * channels[:, None]).reshape(K, -1),
            model.edge: (w[..., None] * _stacked(problem.users * problem.radius).T[:, None]).reshape(K, -1),
            model.corner: w * problem.radius[:, None] ** 2,
            model.noise: problem.noise / heard,
            model.loads: np.kron(power, np.concatenate((loads[:1] / total, loads[1:]))),
        }
        if (outcome := _outcome(model.problem, data, settings)) is None:
            continue
        Z = np.array([to_complex @ outcome.multiplier(user) @ to_complex.conj().T for user in model.users])
        c = outcome.multiplier(model.radar[0]) if M else np.zeros(0)
        T = None if outcome.ray else _hermitian(outcome, model.X) * power[:, None, None]
        yield Relaxed(T, Z * (total * problem.noise / heard)[:, None, None], c * total, outcome.iterations)
        if T is not None:
            power = np.maximum(np.einsum("knn->k", T).real, problem.need)
            leaks = np.abs(channels @ flatten(T).T) + problem.radius[:, None] ** 2 * power
            heard = problem.noise + (leaks * others).sum(1)


def known_users(problem: Reduced) -> Iterator[Relaxed]:
    """The cone form's answer as one of the relaxation. It gives none unless its beams can meet the targets."""
    (n, K), M = problem.users.shape, len(problem.spread)
    model = _known_users(n, K, M)
    users = _stacked(problem.users / np.sqrt(problem.noise))
    data = {
        model.users: users.T,
        model.wanted: users / np.sqrt(problem.sinr),
        model.radar: _stacked(problem.radar).T if M else np.zeros((1, 2 * n)),
        model.spread: np.sqrt(problem.spread)[:, None] if M else np.zeros((1, 1)),
    }
    outcome = _outcome(model.problem, data, SETTINGS[0])
    if outcome is None or outcome.ray:
        return
    real, imag = np.split(outcome.value(model.T), 2)
    beams = real + 1j * imag
    c = outcome.multiplier(model.inr)[:M, 0] * np.linalg.norm(beams)
    Z = np.zeros((K, n + 1, n + 1), complex)
    try:
        Z[:, 0, 0] = uplink.balance(problem, 1.0, c, beams)[0] * problem.noise
    except np.linalg.LinAlgError:
        return
    if np.isfinite(Z).all():
        yield Relaxed(outer(beams), Z, c, outcome.iterations)
