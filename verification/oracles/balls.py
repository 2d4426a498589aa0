"""Errors within the balls (53) and what they do, written without cicore's worst-case code.

Each function reads one unbatched robust problem.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from verification import oracles
from verification.strategies import gaussian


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
        directions = gaussian(rng, count, *channel.shape)
        lengths = radius * np.minimum(2 * rng.random((count, 1, len(radius))), 1.0)
        return directions * lengths / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)

    return Errors(*map(draw, channels(problem.link), radii(problem)))


def constructed(problem, worst, stretch=1.0):
    """The errors of a `cicore.worst_case`, as one sample."""
    pairs = zip((worst.H_error, worst.G_error, worst.F_error), channels(problem.link), strict=True)
    return Errors(*((0 * channel if error is None else stretch * error)[None] for error, channel in pairs))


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


def guarded_leaks(problem, answer):
    """What the problem's radar constraints hold below ρ_m: the true worst case, (64), or (57)."""
    leaks, size = oracles.leaks(problem.link, answer), np.linalg.norm(answer)
    if getattr(problem, "bound", None) == "exact":
        return leaks + radii(problem).G * size
    return np.sqrt(leaks**2 + (2 if answer.ndim == 1 else 1) * zeta(problem) * size**2)
