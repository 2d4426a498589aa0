"""The paper's formulas, written a second time. Nothing here imports cicore.

Each function reads one unbatched problem's arguments, and favours the paper's notation over speed.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear, nnls


def each(value, count):
    return np.broadcast_to(np.asarray(value, float), (count,))


def radar_channel(link):
    """G, with no columns if there is no radar."""
    return np.zeros((link.H.shape[0], 0), complex) if link.G is None else link.G


def noise(problem):
    """σ_C² + P_R‖f_i‖² from (2), with ‖f_i‖ + δ_f by (55) in a robust problem."""
    link = problem.link
    if link.F is None:
        return each(link.user_noise, link.K)
    radius = problem.errors.f if hasattr(problem, "errors") else 0.0
    return link.user_noise + link.radar_power * (np.linalg.norm(link.F, axis=0) + radius) ** 2


def thresholds(problem):
    """τ_i = √Γ̃_i."""
    return np.sqrt(problem.sinr * noise(problem))


def limits(problem):
    """ρ_m = √(R_m σ_R²), or inf in a problem without INR limits."""
    return np.sqrt(each(getattr(problem, "inr", math.inf), problem.link.M) * problem.link.radar_noise)


def power(answer):
    """(10) for x, (3) for beamformers."""
    return float(np.sum(np.abs(answer) ** 2))


def leaks(link, answer):
    """The amplitude at each radar antenna: |g_mᵀx|, or its root mean square over symbols for beamformers."""
    return np.array([np.linalg.norm(g @ answer) for g in radar_channel(link).T])


def objective(problem, answer):
    return power(leaks(problem.link, answer)) if hasattr(problem, "budget") else power(answer)


def objective_unit(problem, value):
    """What a difference of objectives is measured against."""
    return max(value, problem.link.radar_noise) if hasattr(problem, "budget") else value


def sinr(problem, T):
    """(2)."""
    K, H = problem.link.K, problem.link.H
    heard = [[abs(H[:, i] @ T[:, k]) ** 2 for k in range(K)] for i in range(K)]
    others = [sum(heard[i][k] for k in range(K) if k != i) for i in range(K)]
    return np.diag(heard) / (others + noise(problem))


def edges(problem):
    """c (K, 2, N): the CI constraints are Re(c[i, s]ᵀx) ≥ τ_i sin ψ, with + before −."""
    psi = math.pi / problem.order
    turns = [complex(math.sin(psi), sign * math.cos(psi)) for sign in (1, -1)]
    pairs = zip(problem.symbols, problem.link.H.T, strict=True)
    return np.array([[np.conj(d) * turn * h for turn in turns] for d, h in pairs])


def edge_margins(problem, x):
    """(K, 2): the distance of each received symbol inside each edge of its region, over τ_i sin ψ."""
    return (edges(problem) @ x).real / (thresholds(problem)[:, None] * math.sin(math.pi / problem.order)) - 1


def user_margins(problem, answer):
    """Each user's amplitude over its target, less 1, on the estimated channel."""
    if answer.ndim == 1:
        return edge_margins(problem, answer).min(1)
    return np.sqrt(sinr(problem, answer) / problem.sinr) - 1


def radar_excess(problem, answer):
    """Each antenna's amplitude less its limit, over max(ρ_m, σ_R), on the estimated channel. −1 without a limit."""
    floor = math.sqrt(problem.link.radar_noise)
    pairs = zip(leaks(problem.link, answer), limits(problem), strict=True)
    return np.array([(leak - rho) / max(rho, floor) if rho < math.inf else -1.0 for leak, rho in pairs])


def violation(problem, answer):
    """The largest relative violation of a nominal problem's constraints, or 0."""
    over = [power(answer) / problem.budget - 1] if hasattr(problem, "budget") else radar_excess(problem, answer)
    return float(np.max([0.0, *-user_margins(problem, answer), *over]))


def blur(problem, answer):
    """The most that the checker's stated allowance, (N + 8)·2⁻⁵³ of ‖h‖‖x‖ or ‖g‖‖x‖, adds to a violation."""
    link = problem.link
    sensitivity = 1 / math.sin(math.pi / problem.order) if answer.ndim == 1 else 1 + np.sqrt(problem.sinr)
    users = sensitivity * np.linalg.norm(link.H, axis=0) / thresholds(problem)
    antennas = np.linalg.norm(radar_channel(link), axis=0) / math.sqrt(link.radar_noise)
    return (link.N + 8) * 2.0**-53 * math.sqrt(power(answer)) * max([*users, *antennas])


def limit_is_active(problem, answer, within=1e-4):
    """Some INR limit, or the budget, is met with equality. A robust problem counts the margin that it must keep."""
    if hasattr(problem, "budget") and power(answer) >= problem.budget * (1 - within):
        return True
    leak, rho = leaks(problem.link, answer), limits(problem)
    if hasattr(problem, "errors"):
        delta, size = problem.errors.g, math.sqrt(power(answer))
        zeta = delta**2 + 2 * delta * np.linalg.norm(radar_channel(problem.link), axis=0)
        if getattr(problem, "bound", None) == "exact":
            leak = leak + delta * size
        else:
            leak = np.sqrt(leak**2 + (2 if answer.ndim == 1 else 1) * zeta * size**2)
    return bool(np.any(leak >= rho * (1 - within)))


def power_scale(problem):
    """What the neediest user would take alone. Users with no channel do not count."""
    gains = np.linalg.norm(problem.link.H, axis=0) ** 2
    return float(np.max(thresholds(problem)[gains > 0] ** 2 / gains[gains > 0], initial=0.0))


def zero_forcing(problem):
    """Beamformers with HᵀT = diag(τ) and the least power, for an H of full column rank."""
    gains = np.linalg.norm(problem.link.H, axis=0)
    return np.linalg.lstsq((problem.link.H / gains).T, np.diag(thresholds(problem) / gains), rcond=None)[0]


def least_residual(E, target):
    """The shortest E z − target over z ≥ 0, for columns of length 1.

    SciPy 1.15's `nnls` can stop at a wrong point, so its answer is checked, and a second method may better it.
    """
    z = nnls(E, target, maxiter=10_000)[0]
    residual = E @ z - target
    slopes = E.T @ residual
    if np.all(np.where(z > 0, np.abs(slopes), -slopes) <= 1e-9 * np.linalg.norm(residual)):
        return residual
    other = E @ lsq_linear(E, target, (0, np.inf), "bvls", tol=1e-15).x - target
    return min(residual, other, key=np.linalg.norm)


def least_ci_vector(problem, basis=None):
    """The x of least power that serves the users (P8), within the span of orthonormal columns if given.

    Lawson and Hanson's reduction of a least-distance program to non-negative least squares. It gives None where
    there is no such x, or none below 1e10 times the power scale.
    """
    basis = np.eye(problem.link.N) if basis is None else basis
    scale = math.sqrt(power_scale(problem))
    rows = (edges(problem) / thresholds(problem)[:, None, None]).reshape(-1, problem.link.N) @ basis
    rows = rows * scale / math.sin(math.pi / problem.order)
    E = np.vstack([rows.real.T, -rows.imag.T, np.ones(len(rows))])
    E, target = E / np.linalg.norm(E, axis=0), np.eye(len(E))[-1]
    residual = least_residual(E, target)
    if residual @ residual < 1e-10:
        return None
    real, imaginary = np.split(residual[:-1] / (residual @ residual), 2)
    return scale * basis @ (real + 1j * imaginary)


def least_sdr_power(problem, basis=None):
    """P0's value with no INR limit, within the span of orthonormal columns if given, or None if it is not found.

    The virtual uplink's powers are iterated upward to their fixed point, whose sum is the downlink's least power.
    """
    H = problem.link.H / np.sqrt(noise(problem))
    H = H if basis is None else basis.T @ H
    targets, q = each(problem.sinr, problem.link.K), np.zeros(problem.link.K)
    if not np.linalg.norm(H, axis=0).all():
        return None
    others = 1 - np.eye(len(q))
    for _ in range(500):
        covariances = np.eye(len(H)) + np.einsum("nk,ik,mk->inm", H, others * q, H.conj())
        gains = np.einsum("ni,in->i", H.conj(), np.linalg.solve(covariances, H.T[..., None])[..., 0]).real
        q, before = targets / gains, q
        if np.all(np.abs(q - before) <= 1e-12 * q):
            return float(q.sum())
        if not 0 < (q * np.linalg.norm(H, axis=0) ** 2).max() < 1e12:
            break
    return None


def ci_dual(problem, lam, mu):
    """(v, β), for which every x that is feasible for P3 has Re(vᵀx) ≥ β. μ must be 0 where ρ is inf."""
    v = np.einsum("is,isn->n", lam, edges(problem)) - radar_channel(problem.link) @ mu
    cost = sum(rho * abs(m) for rho, m in zip(limits(problem), mu, strict=True) if rho < math.inf)
    return v, lam.sum(1) @ thresholds(problem) * math.sin(math.pi / problem.order) - cost


def sdr_dual(problem, lam, mu):
    """(V, β), for which beamformers feasible for P0, turned so that h_iᵀt_i > 0, have Re Σ v_kᵀt_k ≥ β."""
    link, sigma = problem.link, np.sqrt(noise(problem))
    V, beta = -radar_channel(link) @ mu, 0.0
    for i, target in enumerate(each(problem.sinr, link.K)):
        beta += lam[i, i].real * sigma[i]
        for k in range(link.K):
            V[:, k] += link.H[:, i] * (np.linalg.norm(lam[i]) / math.sqrt(target) if k == i else -lam[i, k])
    cost = sum(rho * np.linalg.norm(m) for rho, m in zip(limits(problem), mu, strict=True) if rho < math.inf)
    return V, beta - cost


class RealForm(NamedTuple):
    """P5 in the symbols of (16) to (22). It needs an order above 2, since tan ψ is infinite for BPSK."""

    h: np.ndarray
    b: np.ndarray
    A: np.ndarray
    beta: list
    offset: np.ndarray
    """tan ψ 1 √Γ̃."""
    caps: np.ndarray
    """R_m σ_R²."""
    reference: complex
    """d_1."""

    def w2(self, x):
        w = x * np.conj(self.reference)
        return np.concatenate([w.real, -w.imag])

    def x(self, w2):
        real, minus_imaginary = np.split(w2, 2)
        return (real - 1j * minus_imaginary) * self.reference

    def constraints(self, w2):
        """The left sides of (20), each of which must not be above 0: 2K users' and M antennas'."""
        return self.offset - self.A.T @ w2, np.array([power(beta.T @ w2) for beta in self.beta]) - self.caps

    def lagrangian(self, w2, lam, c):
        """The first line of (21)."""
        users, antennas = self.constraints(w2)
        return w2 @ w2 + lam @ users + c[c > 0] @ antennas[c > 0]

    def minimiser(self, lam, c):
        """(24), with its sign put right."""
        weighted = sum(weight * beta @ beta.T for weight, beta in zip(c, self.beta, strict=True))
        return np.linalg.solve(np.eye(len(self.A)) + weighted, self.A @ lam) / 2

    def f(self, lam, c):
        """P7's objective, (27)."""
        return lam @ self.A.T @ self.minimiser(lam, c) / 2 - self.offset @ lam + c[c > 0] @ self.caps[c > 0]


def real_form(problem):
    link, d, tan = problem.link, problem.symbols, math.tan(math.pi / problem.order)
    H, G = link.H * d[0] / d, radar_channel(link) * d[0]
    h = np.vstack([H.real, H.imag])
    b = np.kron([[0, -1], [1, 0]], np.eye(link.N)).T @ h
    beta = [np.array([[*g.real, *g.imag], [*g.imag, *-g.real]]).T for g in G.T]
    A = np.hstack([h * tan - b, h * tan + b])
    return RealForm(h, b, A, beta, tan * np.tile(thresholds(problem), 2), limits(problem) ** 2, d[0])
