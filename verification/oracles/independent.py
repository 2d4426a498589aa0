"""A right solver for all the problems that shares nothing with cicore's: its own matrices, on ECOS and SCS.

It works from a `Model` of plain numbers, so that a wrong implementation is one edit to that model away.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scs
from scipy import optimize, sparse, stats

from verification.oracles import cones
from verification.oracles.cones import parts, region
from verification.oracles.members import affine, members


@dataclass
class Model:
    name: str
    H: np.ndarray
    G: np.ndarray
    F: np.ndarray
    radar_power: float
    user_noise: np.ndarray
    radar_noise: float
    sinr: np.ndarray
    inr: np.ndarray
    budget: float | None
    symbols: np.ndarray | None
    order: int | np.ndarray | None
    psi: float | np.ndarray | None
    dh: np.ndarray
    dg: np.ndarray
    df: np.ndarray
    bound: str
    points: np.ndarray | None
    peak: np.ndarray
    maximise: bool
    region: Callable | None = None
    """In place of `cones.region`."""
    strict: bool = False
    subject_to: tuple = ()
    distance: tuple | None = None
    """(A, target), where the objective is ‖Ax − target‖²."""
    rest: tuple | None = None
    """The models of the other symbols, where a frame shares the budget."""

    @property
    def noise(self):
        return self.user_noise + self.radar_power * (np.linalg.norm(self.F, axis=0) + self.df) ** 2

    @property
    def tau(self):
        return np.sqrt(self.sinr * self.noise)


def model_of(problem):
    """An unbatched problem's model. A frame's is that of its first symbol, and holds the others in `rest`."""
    first, *rest = (_model(type(problem).__name__, member) for member in members(problem))
    return replace(first, rest=tuple(rest) if getattr(problem, "block", False) else None)


def _model(name, problem):
    link, errors, order = problem.link, getattr(problem, "errors", None), problem.order
    users, antennas = np.ones(link.K), np.ones(link.M)
    h, g, f = (0.0, 0.0, 0.0) if errors is None else (errors.h, errors.g, errors.f)
    G, F = np.zeros((link.N, 0)) if link.G is None else link.G, np.zeros((0, link.K)) if link.F is None else link.F
    budget = problem.budget
    return Model(
        name,
        *(link.H, G, F, link.radar_power, link.user_noise * users, link.radar_noise),
        *(problem.sinr * users, getattr(problem, "inr", math.inf) * antennas, budget if budget < math.inf else None),
        *(getattr(problem, "symbols", None), order, None if order is None else math.pi / order),
        *(h * users, g * antennas, f * users * (link.F is not None), getattr(problem, "bound", "exact")),
        problem.constellation,
        problem.peak * np.ones(link.N),
        problem.objective == "sinr",
        strict=problem.strict,
        subject_to=tuple(problem.subject_to),
        distance=affine(problem.A, problem.target, link.N) if problem.objective == "distance" else None,
    )


def solve(problem):
    return solve_model(model_of(problem))


def solve_model(m):
    """The answer, or None if there is none."""
    return answer_and_value(m)[0]


def answer_and_value(m):
    """Each constraint is divided by its threshold, and the unknowns by `unit`, so that units do not matter.

    The value is NaN for the semidefinite problem, and inf or −inf where there is no answer.
    """
    gains = np.linalg.norm(m.H, axis=0)
    unit = np.linalg.norm(m.tau[gains > 0] / gains[gains > 0]) or 1.0
    if m.symbols is None and (m.dh.any() or m.dg.any()):
        answer = _semidefinite(m, unit)
        return None if answer is None else unit * answer, math.nan
    return _max_min(m, unit) if m.symbols is None and m.maximise else cones.solve(m, unit)


def _max_min(m, unit):
    """The γ at which the beamformers need just the room that the limits give, and not more."""

    def attempt(log_gamma):
        return cones.solve(replace(m, sinr=m.sinr * math.exp(log_gamma)), unit * math.exp(log_gamma / 2))

    def spare(log_gamma):
        answer, room = attempt(log_gamma)
        return -1.0 if answer is None else 1 / room - 1

    low = high = 0.0
    while spare(high) > 0:
        low, high = high, high + 2
    while spare(low) < 0:
        low, high = low - 2, low
        if low < -40:
            return np.zeros(m.H.shape, complex), 0.0
    best = optimize.brentq(spare, low, high, xtol=1e-9)
    return attempt(best)[0], math.exp(best)


def gamma(m, x):
    """The largest factor on the targets for which x serves every user."""
    y = m.H.T @ x / m.tau
    if m.points is None:
        z = y / m.symbols
        return np.min(z.real - abs(z.imag) / np.tan(m.psi)) ** 2
    rows = [(i, n) for i, d in enumerate(m.symbols) for normals in region(d, m.points) for n in normals]
    return min((y[i] / n).real / (m.symbols[i] / n).real for i, n in rows if abs((m.symbols[i] / n).real) > 1e-6) ** 2


def _packed(matrix):
    """A Hermitian matrix of coefficient rows as SCS's lower triangle of its real form."""
    re, im = matrix.real, matrix.imag
    real = np.concatenate([np.concatenate([re, -im], 1), np.concatenate([im, re], 1)])
    j, i = np.triu_indices(len(real))
    return real[i, j] * np.where(i == j, 1.0, math.sqrt(2))[:, None]


def _semidefinite(m, unit):
    """The S-procedure, with rows of coefficients on (each T_k's N² reals, K multipliers, 1)."""
    N, K = m.H.shape
    rows = np.eye(K * N * N + K + 1)
    free, slack, one = rows[: K * N * N].reshape(K, N, N, -1), rows[K * N * N : -1], rows[-1]
    T = (free + free.swapaxes(1, 2)) / 2 + 0.5j * (free - free.swapaxes(1, 2))
    total = T.sum(0)
    power = np.einsum("nnv->v", total).real
    linear, blocks = list(slack), list(T)
    for i in range(K):
        Q = T[i] - m.sinr[i] * (total - T[i])
        lift = np.column_stack([m.dh[i] * np.eye(N), m.H[:, i].conj()]) * unit / m.tau[i]
        block = np.einsum("na,nmv,mb->abv", lift.conj(), Q, lift) + np.diag([1] * N + [-1])[..., None] * slack[i]
        block[N, N] -= one
        blocks.append(block)
    for a in np.flatnonzero(np.isfinite(m.inr)):
        g = m.G[:, a]
        heard = np.einsum("n,nmv,m->v", g, total, g.conj()).real + m.dg[a] * (m.dg[a] + 2 * np.linalg.norm(g)) * power
        linear.append(m.inr[a] * one - heard * unit**2 / m.radar_noise)
    nulls = m.G[:, (m.inr == 0) & (m.dg == 0)]
    zero = parts(np.einsum("na,knmv->akmv", nulls / np.linalg.norm(nulls, axis=0), T))
    table = np.vstack([zero, *linear, *map(_packed, blocks)])
    found = scs.solve(
        {"A": sparse.csc_matrix(-table[:, :-1]), "b": table[:, -1].copy(), "c": power[:-1].copy()},
        {"z": len(zero), "l": len(linear), "s": [2 * len(block) for block in blocks]},
        eps_abs=1e-8,
        eps_rel=1e-8,
        verbose=False,
    )
    if "infeasible" in found["info"]["status"]:
        return None
    if found["info"]["status"] != "solved":
        raise RuntimeError(found["info"]["status"])
    values, vectors = np.linalg.eigh(T[..., :-1] @ found["x"])
    return (vectors[..., -1] * np.sqrt(values[:, -1:])).T


def radar_value(J, snr, theta, noise, pfa=None):
    """P_D or the CRB, from the vector model (39) and its Fisher matrix in (θ, Re α, Im α)."""
    index = np.arange(len(J))
    steps = (index[:, None] + index).ravel()
    echo = np.exp(-1j * np.pi * steps * np.sin(theta))
    weight = snr * noise * np.kron(np.eye(len(J)), np.linalg.inv(J + noise * np.eye(len(J))))
    if pfa is not None:
        return stats.ncx2.sf(stats.chi2.isf(pfa, 2), 2, 2 * (echo.conj() @ weight @ echo).real)
    slopes = np.column_stack([-1j * np.pi * steps * np.cos(theta) * echo, echo, 1j * echo])
    return np.linalg.inv(2 * (slopes.conj().T @ weight @ slopes).real)[0, 0]
