"""Errors within the balls (53) and what they do, written a second time. Nothing here imports cicore.

Each function reads one unbatched robust problem.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from verification import oracles
from verification.oracles import constructive


class Errors(NamedTuple):
    """Additions to H, G and F, with a leading axis of samples. An absent channel's has no entries."""

    H: np.ndarray
    G: np.ndarray
    F: np.ndarray


def channels(link):
    return Errors(link.H, oracles.radar_channel(link), np.zeros((0, link.K)) if link.F is None else link.F)


def radii(problem):
    link, errors = problem.link, problem.errors
    return Errors(oracles.each(errors.h, link.K), oracles.each(errors.g, link.M), oracles.each(errors.f, link.K))


def sampled(problem, rng, count=200):
    """Errors in random directions. Half lie on the spheres, and half are inside at a uniform distance."""

    def draw(channel, radius):
        directions = rng.normal(size=(count, *channel.shape, 2)) @ [1, 1j]
        lengths = radius * np.minimum(2 * rng.random((count, 1, len(radius))), 1.0)
        return directions * lengths / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)

    return Errors(*map(draw, channels(problem.link), radii(problem)))


def worst(problem, answer):
    """The errors that do the most harm. Each channel has its own ball, so one sample is the worst for all at once.

    A CI vector has four samples, since an error can push a symbol across either row of its region in either direction.
    """
    (_, G, F), radius = channels(problem.link), radii(problem)
    louder = _scaled(F, radius.F)
    if answer.ndim == 1:  # by Cauchy–Schwarz an error along conj(x) moves eᵀx furthest, and its phase says which way
        along, normals = _scaled(answer.conj()[:, None], 1.0), constructive.rows(problem).normals.T
        users = [sign * along * normal * radius.H for normal in normals for sign in (-1, 1)]
        antennas = along * np.exp(1j * np.angle(answer @ G)) * radius.G
    else:
        users = [np.column_stack([_least_sinr_error(problem, answer, user) for user in range(problem.link.K)])]
        antennas = np.zeros_like(G)
        for m, g in enumerate(G.T):
            antennas[:, m] = least_error(-answer.conj() @ answer.T, g, radius.G[m])
    return Errors(np.array(users), *(np.array([error] * len(users)) for error in (antennas, louder)))


def _scaled(columns, lengths):
    """Each column at its given length. A column of zeros may point anywhere."""
    columns = np.where(columns.any(0), columns, 1.0)
    return columns * lengths / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)


def _least_sinr_error(problem, T, user):
    """Dinkelbach's method: minimise the signal less the interference times the least SINR so far, and repeat."""
    h, radius, own = problem.link.H[:, user], radii(problem).H[user], np.arange(problem.link.K) == user

    def sinr(error):
        heard = np.abs((h + error) @ T) ** 2
        return heard[user] / (heard[~own].sum() + oracles.noise(problem)[user])

    best = np.zeros_like(h)
    while True:
        error = least_error((T.conj() * np.where(own, 1.0, -sinr(best))) @ T.T, h, radius)
        if not sinr(error) < sinr(best) * (1 - 1e-12):
            return best
        best = error


def least_error(Q, centre, radius):
    """The e that minimises (centre + e)ᴴ Q (centre + e) over ‖e‖ ≤ radius.

    It solves (Q + s)e = −Q centre, at the least s ≥ max(0, −q_min) that keeps it in the ball. If it is then still
    inside, and Q has a negative eigenvalue, the rest of its length goes along that eigenvector.
    """
    q, vectors = np.linalg.eigh(Q)
    if radius == 0 or not q.any():
        return np.zeros_like(centre)
    q = q / np.abs(q).max()
    pull, shifted = -q * (vectors.conj().T @ centre), q + max(-q[0], 0.0)

    def overshoot(log_shift):
        return np.linalg.norm(pull / (shifted + math.exp(log_shift))) - radius

    log_shift = -60.0 if overshoot(-60.0) <= 0 else brentq(overshoot, -60.0, 60.0, xtol=1e-14)
    e = pull / (shifted + math.exp(log_shift))
    if q[0] < 0:
        e[0] = np.exp(1j * np.angle(e[0])) * math.sqrt(max(radius**2 - oracles.power(e[1:]), 0.0))
    return vectors @ e


def stretched(errors, factor):
    return Errors(*(factor * error for error in errors))


def constructed(problem, found):
    """The errors of a `cicore.worst_case`, as one sample."""
    pairs = zip((found.H_error, found.G_error, found.F_error), channels(problem.link), strict=True)
    return Errors(*((0 * channel if error is None else error)[None] for error, channel in pairs))


def are_within(problem, errors):
    pairs = zip(errors, radii(problem), strict=True)
    return all(np.all(np.linalg.norm(error, axis=1) <= radius * (1 + 1e-12)) for error, radius in pairs)


def effects(problem, answer, errors):
    """Each user's margin (S, K) and each antenna's amplitude (S, M) on the true channels, by (2), (7) and (12)."""
    link = problem.link
    H, G, F = (channel + error for channel, error in zip(channels(link), errors, strict=True))
    noise = link.user_noise + link.radar_power * np.sum(np.abs(F) ** 2, axis=1)
    columns = answer.reshape(link.N, -1)
    heard, leaks = np.einsum("sni,nk->sik", H, columns), np.linalg.norm(np.einsum("snm,nk->smk", G, columns), axis=2)
    if answer.ndim == 1:
        z, psi = heard[..., 0] / problem.symbols, math.pi / problem.order
        amplitude = (z.real * math.sin(psi) - np.abs(z.imag) * math.cos(psi)) / math.sin(psi) / np.sqrt(noise)
    else:
        others = np.sum(np.abs(heard) ** 2 * (1 - np.eye(link.K)), axis=2)
        amplitude = np.abs(np.einsum("sii->si", heard)) / np.sqrt(others + noise)
    return amplitude / np.sqrt(problem.sinr) - 1, leaks


def violations(problem, answer, errors):
    """(S, K + M): each constraint's relative violation on the true channels, negative where it is slack."""
    margins, leaks = effects(problem, answer, errors)
    rho = np.minimum(oracles.limits(problem), 1e150)
    return np.hstack([-margins, (leaks - rho) / np.maximum(rho, math.sqrt(problem.link.radar_noise))])


def least_form(Q, centre, radius):
    """A lower bound on (centre + e)ᴴ Q (centre + e) over ‖e‖ ≤ radius, which the S-lemma makes exact.

    It is the Lagrange dual function Σ_j s q_j |c_j|²/(q_j + s) − s radius², at its best s ≥ max(0, −q_min).
    """
    q, vectors = np.linalg.eigh(Q)
    weights, size = np.abs(vectors.conj().T @ centre) ** 2, np.abs(q).max()
    if radius == 0 or size == 0:
        return float(q @ weights)
    low = max(-q[0], 0.0)

    def dual(log_shift):
        shift = size * math.exp(log_shift)
        return (low + shift) * (np.sum(q * weights / (q + low + shift)) - radius**2)

    grid = np.linspace(-40, 30, 36)
    near = grid[np.argmax([dual(point) for point in grid])]
    return -minimize_scalar(lambda t: -dual(t), bounds=(near - 2, near + 2), options={"xatol": 1e-9}).fun


def sinr_is_at_least(problem, T, user, target):
    """Whether the S-lemma proves that this user's SINR reaches the target for every error."""
    signs = np.where(np.arange(problem.link.K) == user, 1.0, -target)
    least = least_form((T * signs) @ T.conj().T, problem.link.H[:, user].conj(), radii(problem).H[user])
    return least >= target * oracles.noise(problem)[user]


def zeta(problem):
    """ζ_m of (57)."""
    delta = radii(problem).G
    return delta**2 + 2 * delta * np.linalg.norm(oracles.radar_channel(problem.link), axis=0)


def guarded_leaks(problem, answer, share=1.0):
    """What the problem's radar constraints hold below ρ_m: the true worst case, (64), or (57).

    With a `share`, it is what they would hold if only that share of each estimated channel's leak were left.
    """
    leaks, size = share * oracles.leaks(problem.link, answer), np.linalg.norm(answer)
    if getattr(problem, "bound", None) == "exact":
        return leaks + radii(problem).G * size
    return np.sqrt(leaks**2 + (2 if answer.ndim == 1 else 1) * zeta(problem) * size**2)


def guard_violation(problem, answer):
    """The most by which a guarded leak passes its limit, over max(ρ_m, σ_R), or 0."""
    rho = np.minimum(oracles.limits(problem), 1e150)
    over = (guarded_leaks(problem, answer) - rho) / np.maximum(rho, math.sqrt(problem.link.radar_noise))
    return over.max(initial=0.0)


def finite_limits(problem):
    """ρ_m, with 0 for an antenna that has no limit, and so no multiplier."""
    rho = oracles.limits(problem)
    return np.where(rho < math.inf, rho, 0.0)


def ci_dual(problem, dual):
    """(v, price, β, p): every x that is feasible for P13 has Re(vᵀx) − price·‖x‖ ≥ β. p_m is the weight on limit m."""
    assert np.all(dual.lam >= 0)
    assert not dual.mu[oracles.limits(problem) == math.inf].any()
    radius, needed = radii(problem), oracles.thresholds(problem) * math.sin(math.pi / problem.order)
    if problem.bound == "exact":
        p, guard = np.abs(dual.mu), np.abs(dual.mu) @ radius.G
    else:
        p, guard = np.hypot(np.abs(dual.mu), dual.nu), dual.nu @ np.sqrt(2 * zeta(problem))
    v, users = oracles.ci_dual(problem, dual.lam, dual.mu)[0], dual.lam.sum(1)
    return v, users @ radius.H + guard, users @ needed - p @ finite_limits(problem), p


def beamformers_dual(problem, dual):
    """(C, surplus): all beamformers that are feasible for P11 have Σ t_kᴴ C_k t_k ≥ surplus.

    That takes multipliers that are dual feasible, which is checked here.
    """
    link, Z, mu, z = problem.link, dual.lam, dual.mu, dual.lam[:, 0, 0].real
    assert np.all(mu >= 0)
    assert np.all(np.linalg.eigvalsh(Z)[:, 0] >= -1e-9 * z)
    assert np.all(np.einsum("inn->i", Z[:, 1:, 1:]).real <= radii(problem).H ** 2 * z * (1 + 1e-4))
    frames = [np.column_stack([h.conj(), np.eye(link.N)]) for h in link.H.T]
    R, G = np.array([B @ Zi @ B.conj().T for B, Zi in zip(frames, Z, strict=True)]), oracles.radar_channel(link)
    radar = (G.conj() * mu) @ G.T + mu @ zeta(problem) * np.eye(link.N)
    C = R / oracles.each(problem.sinr, link.K)[:, None, None] - (R.sum(0) - R) - radar
    return C, z @ oracles.noise(problem) - mu @ finite_limits(problem) ** 2
