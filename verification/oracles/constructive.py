"""The CI problems for any constellation, objective and limit, written a second time. Nothing here imports cicore.

Each user has two rows with unit normals n, each an inequality or an equality:

    Re(conj(n) hᵀx) ≥ t τ Re(conj(n) d) + δ_h‖x‖

Here t is 1, or √γ where the SINR is maximised. Each function reads one unbatched problem's arguments.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from verification import oracles

norm = np.linalg.norm


class Rows(NamedTuple):
    normals: np.ndarray
    equal: np.ndarray
    """Whether each row is an equality."""
    half: np.ndarray
    """Half the distance from the symbol to its nearest neighbour."""


def region(points, d):
    """The rows of the point d, from the widest angle in which it sees no other point."""
    others = points[np.abs(points - d) > 1e-9] - d
    angles = np.sort(np.angle(others))
    empty = np.diff(angles, append=angles[0] + 2 * math.pi)
    widest, half = empty.argmax(), np.abs(others).min() / 2
    last, first = np.exp(1j * angles[[widest, (widest + 1) % len(angles)]])
    if empty[widest] > math.pi + 1e-9:  # a corner of the hull, or an end of a line
        return Rows([-first, -last], [False, False], half)
    if empty[widest] < math.pi - 1e-9:  # inside the hull
        return Rows([1, 1j], [True, True], half)
    if np.sort(empty)[-2] > math.pi - 1e-9:  # between others on a line
        along = last if (round(last.real, 9), last.imag) > (0, 0) else -last
        return Rows([along, along], [True, False], half)
    return Rows([1j * last, -last], [False, True], half)  # on an edge


def holds_the_origin(points, d):
    """Whether 0 is as far from every decision boundary as d is."""
    return bool(np.all(((points - d).conj() * d).real >= -1e-9 * np.abs(points).max() ** 2))


def points_of(problem, user=0):
    if problem.order is None:
        return problem.constellation
    order = np.broadcast_to(problem.order, problem.link.K)[user]
    return problem.symbols[user] * np.exp(2j * math.pi * np.arange(order) / order)


@functools.lru_cache(8)
def rows(problem):
    """Every user's rows: (K, 2), (K, 2) and (K, 1)."""
    normals, equal, half = zip(*(region(points_of(problem, i), d) for i, d in enumerate(problem.symbols)), strict=True)
    if getattr(problem, "strict", False):
        normals, equal = np.outer(problem.symbols, [1, 1j]), [[False, True]] * problem.link.K
    return Rows(np.array(normals, complex), np.array(equal), np.array(half)[:, None])


def radii(problem):
    """δ_h (K,) and δ_g (M,)."""
    errors = getattr(problem, "errors", None)
    return oracles.each(errors.h if errors else 0, problem.link.K), oracles.each(
        errors.g if errors else 0, problem.link.M
    )


def peaks(problem):
    """The most amplitude at each antenna."""
    return np.sqrt(oracles.each(problem.peak, problem.link.N))


def most_power(problem):
    """What the budget, the peak limits and the radar's uncertain channels each allow at most."""
    rates = _paper_radius(problem) if getattr(problem, "bound", None) == "paper" else radii(problem)[1]
    radar = [(rho / rate) ** 2 for rho, rate in zip(oracles.limits(problem), rates, strict=True) if rate]
    return min(getattr(problem, "budget", math.inf), oracles.power(peaks(problem)), *radar)


def needed(problem):
    """τ Re(conj(n) d), (K, 2)."""
    return (rows(problem).normals.conj() * (oracles.thresholds(problem) * problem.symbols)[:, None]).real


def slack(problem, x, t=1.0):
    """Each row's left side less its right, (K, 2)."""
    heard = (rows(problem).normals.conj() * (problem.link.H.T @ x)[:, None]).real
    return heard - t * needed(problem) - radii(problem)[0][:, None] * norm(x)


def leaks(problem, x):
    """The most amplitude at each radar antenna, or the paper's bound (64) on it where that is asked for."""
    plain, delta = oracles.leaks(problem.link, x), radii(problem)[1]
    if getattr(problem, "bound", None) == "paper":
        return np.hypot(plain, _paper_radius(problem) * norm(x))
    return plain + delta * norm(x)


def _paper_radius(problem):
    delta = radii(problem)[1]
    return np.sqrt(2 * delta**2 + 4 * delta * norm(oracles.radar_channel(problem.link), axis=0))


def objective(problem, x):
    """Power or interference. The SINR factor γ is not a function of x alone, to within a tolerance."""
    return oracles.power(leaks(problem, x) if problem.objective == "interference" else x)


def violations(problem, x, t=1.0, least_t=0.0):
    """The largest relative violation in each family of constraints, which is below 0 if all of it is slack.

    Where the SINR is maximised, a user's is relative to t. Below `least_t`, it is relative to ‖h‖‖x‖ at least.
    """
    scale = max(t, least_t) if problem.objective == "sinr" else 1.0
    (_, equal, half), rho, peak = rows(problem), oracles.limits(problem), peaks(problem)
    short, limited = slack(problem, x, t), rho < math.inf
    unit = scale * oracles.thresholds(problem)[:, None] * half
    if problem.objective == "sinr" and t <= least_t:
        unit = np.maximum(unit, norm(problem.link.H, axis=0)[:, None] * norm(x))
    users = np.where(equal, np.abs(short), -short) / np.maximum(unit, 1e-300)
    radar = (leaks(problem, x) - rho)[limited] / np.maximum(rho, math.sqrt(problem.link.radar_noise))[limited]
    return {
        "users": users.max(),
        "radar": radar.max(initial=-1.0),
        "budget": oracles.power(x) / getattr(problem, "budget", math.inf) - 1,
        "peak": (np.abs(x) / peak).max() - 1,
    }


def violation(problem, x, t=1.0, least_t=0.0):
    return np.max([0.0, *violations(problem, x, t, least_t).values()])


class Terms(NamedTuple):
    """Every x that serves the users has t·gain ≤ Re(vᵀx) − price‖x‖ + Σ p_m leak_m + Σ |ξ_n||x_n|."""

    lam: np.ndarray
    mu: np.ndarray
    p: np.ndarray
    xi: np.ndarray
    v: np.ndarray
    price: float
    gain: float
    cost: float
    """Σ p_m ρ_m + Σ |ξ_n| a_n, over the finite limits."""

    @property
    def D(self):
        return max(norm(self.v) - self.price, 0.0)


def terms(problem, dual, *, radar=True):
    """The inequality at these multipliers, with those that it does not allow set to 0. `radar=False` drops μ and ν."""
    link, (normals, equal, _), (delta_h, delta_g) = problem.link, rows(problem), radii(problem)
    rho, a = oracles.limits(problem), peaks(problem)
    heeded = ((rho < math.inf) | (problem.objective == "interference")) & radar
    lam, mu = np.where(equal, dual.lam, np.maximum(dual.lam, 0)), dual.mu * heeded
    nu = np.zeros(link.M) if dual.nu is None else np.maximum(dual.nu, 0) * heeded
    xi = np.zeros(link.N) if getattr(dual, "xi", None) is None else dual.xi * (a < math.inf)
    if getattr(problem, "bound", None) == "paper":
        p, guard = np.hypot(np.abs(mu), nu), nu @ _paper_radius(problem)
    else:
        p = np.maximum(np.abs(mu), nu if problem.objective == "interference" else 0)
        guard = p @ delta_g
    v = link.H @ (lam * normals.conj()).sum(1) - oracles.radar_channel(link) @ mu - xi
    cost = p @ np.where(rho < math.inf, rho, 0) + np.abs(xi) @ np.where(a < math.inf, a, 0)
    return Terms(lam, mu, p, xi, v, lam.sum(1) @ delta_h + guard, np.sum(lam * needed(problem)), cost)


def _squared_ratio(above, below):
    return 0.0 if above <= 0 else math.inf if below == 0 else (above / below) ** 2


def power_bound(problem, dual):
    """No x that serves the users within the INR and peak limits has less power."""
    found = terms(problem, dual, radar=problem.objective == "power")
    return _squared_ratio(found.gain - found.cost, found.D)


def bound(problem, dual):
    """The bound on the problem's own objective: from below on power and interference, from above on γ."""
    if problem.objective == "power":
        return power_bound(problem, dual)
    found = terms(problem, dual)
    spent = found.cost + (found.D and found.D * math.sqrt(most_power(problem)))
    if problem.objective == "interference":
        return _squared_ratio(found.gain - spent, norm(found.p))
    return _squared_ratio(spent, found.gain) if found.gain > 0 else math.inf


def least_vector(problem):
    """The x of least power that serves the users with no limit and no error, or None if none is found.

    Lawson and Hanson's reduction to non-negative least squares, with an equality as two inequalities.
    """
    (normals, equal, _), tau = rows(problem), oracles.thresholds(problem)[:, None]
    scale = math.sqrt(oracles.power_scale(problem))
    c = normals.conj()[..., None] * (problem.link.H.T * scale / tau)[:, None]
    E = np.concatenate([c.real, -c.imag, (needed(problem) / tau)[..., None]], axis=-1)
    E = np.vstack([*E, -E[equal]]).T
    E, target = E / np.maximum(norm(E, axis=0), 1e-300), np.eye(len(E))[-1]
    residual = oracles.least_residual(E, target)
    if residual @ residual < 1e-10:
        return None
    real, imaginary = np.split(residual[:-1] / (residual @ residual), 2)
    return scale * (real + 1j * imaginary)
