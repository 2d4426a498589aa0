"""The mean squared error, and least squares with no constraint for the users, from their definitions.

Nothing here imports cicore. Each function reads one unbatched problem's arguments. The optimum comes from ECOS.
"""

import math
import warnings

import cvxpy as cp
import numpy as np
from scipy import optimize

from verification import oracles


def normals(problem):
    """For each user, the n such that its region is d + {e : Re(conj(n) e) ≥ 0 for every n}.

    No other point p is to come nearer, so the n are along d − p. Without regions they go all round, and pin e at 0.
    """
    if not problem.regions:
        return [np.array([1, 1j, -1, -1j])] * problem.link.K
    found = []
    for i, d in enumerate(problem.symbols):
        points = problem.constellation
        if points is None:
            order = np.broadcast_to(problem.order, problem.link.K)[i]
            points = d * np.exp(2j * math.pi * np.arange(order) / order)
        away = (d - points)[np.abs(d - points) > 1e-9]
        found.append(away / np.abs(away))
    return found


def _error_at(problem, x):
    """The value as a function of β. By Moreau, the distance from a cone is the length of a sum of its normals."""
    heard, noise, cones = problem.link.H.T @ x, oracles.noise(problem).sum(), normals(problem)

    def error(beta):
        total = beta**2 * noise
        for n, off in zip(cones, problem.symbols - beta * heard, strict=True):
            matrix = np.array([n.real, n.imag])
            most = 1e6 * (1 + abs(off))  # or two normals that are opposite but for rounding would span a half-plane
            weights = optimize.lsq_linear(matrix, [off.real, off.imag], (0, most), method="bvls", tol=1e-14).x
            total += np.sum((matrix @ weights) ** 2)
        return total

    return error


def gain_and_value(problem, x):
    """The best β for x, and the value there."""
    error = _error_at(problem, x)
    most = math.sqrt(error(0.0) / oracles.noise(problem).sum())
    if most == 0:
        return 0.0, 0.0
    found = optimize.minimize_scalar(error, bounds=(0, most), method="bounded", options={"xatol": 1e-14 * most})
    return (found.x, found.fun) if found.fun < error(0.0) else (0.0, error(0.0))


def value(problem, x):
    if problem.objective == "mse":
        return gain_and_value(problem, x)[1]
    return oracles.power((x if problem.A is None else problem.A @ x) - problem.target)


def excess(problem, x):
    """The most by which x passes its budget, a peak or a radar limit, each as a share of that limit or of the noise."""
    rho, floor = oracles.limits(problem), math.sqrt(problem.link.radar_noise)
    limited = rho < math.inf
    radar = (oracles.leaks(problem.link, x) - rho)[limited] / np.maximum(rho[limited], floor)
    return max(oracles.power(x) / problem.budget - 1, *(np.abs(x) / np.sqrt(problem.peak) - 1), *radar)


def _limits(problem, u, beta, unit):
    """The limits on x = unit·u/β."""
    link, found = problem.link, []
    if problem.budget < math.inf:
        found.append(cp.norm(u) <= beta * math.sqrt(problem.budget) / unit)
    for n, peak in enumerate(oracles.each(problem.peak, link.N)):
        if peak < math.inf:
            found.append(cp.abs(u[n]) <= beta * math.sqrt(peak) / unit)
    for g, rho in zip(oracles.radar_channel(link).T, oracles.limits(problem), strict=True):
        size = np.linalg.norm(g)
        if rho < math.inf and size > 0:
            found.append(g / size @ u == 0 if rho == 0 else cp.abs(g / size @ u) <= beta * rho / (size * unit))
    for added in problem.subject_to:
        kind = type(added).__name__
        if kind == "HalfSpace":
            found.append(cp.real(added.a @ u) >= beta * added.b / unit)
        elif kind == "Equal":
            found.append(added.A @ u == beta * added.b / unit)
        else:
            moved = (u if added.A is None else added.A @ u) - beta * (added.center / unit + np.zeros(1))
            found.append(cp.norm(moved) <= beta * added.radius / unit)
    return found


def optimum(problem):
    """The least value. For the mean squared error the unknowns are u = βx, β and s."""
    link = problem.link
    u = cp.Variable(link.N, complex=True)
    if problem.objective == "mse":
        unit = math.sqrt(min(problem.budget, oracles.each(problem.peak, link.N).sum()))
        sigma = math.sqrt(oracles.noise(problem).sum())
        beta, s = cp.Variable(nonneg=True), cp.Variable(link.K, complex=True)  # here β is in units of 1/σ
        error = cp.hstack([(link.H.T * (unit / sigma)) @ u - s, beta])
        constraints = _limits(problem, u, beta, unit)
        for i, n in enumerate(normals(problem)):
            off = s[i] - problem.symbols[i]
            constraints.append(cp.real(n.conj() * off) >= 0 if problem.regions else off == 0)
    else:
        error = (u if problem.A is None else problem.A @ u) - problem.target
        constraints = _limits(problem, u, 1.0, 1.0)
    model = cp.Problem(cp.Minimize(cp.norm(error)), constraints)
    with warnings.catch_warnings(action="ignore"):  # it may stop a little short of these tolerances
        model.solve(cp.ECOS, abstol=1e-9, reltol=1e-9, feastol=1e-9)
    return math.inf if model.status.startswith("infeasible") else model.value**2


def wiener(problem):
    """With a budget alone and no regions, the least error is dᴴ(I + (P/σ²) Hᵀ conj(H))⁻¹ d."""
    H, d = problem.link.H, problem.symbols
    system = np.eye(len(d)) + problem.budget / oracles.noise(problem).sum() * H.T @ H.conj()
    return float(np.vdot(d, np.linalg.solve(system, d)).real)
