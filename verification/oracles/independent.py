"""A right solver for all the problems that shares nothing with cicore's: its own matrices, on ECOS and SCS.

It works from a `Model` of plain numbers, so that a wrong implementation is one edit to that model away.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scs
from scipy import linalg, sparse, stats

from verification.plugins.extras import needs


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
    order: int | None
    psi: float | None
    dh: np.ndarray
    dg: np.ndarray
    df: np.ndarray
    bound: str
    points: np.ndarray | None
    peak: np.ndarray
    maximise: bool
    region: Callable | None = None
    """In place of `region` below."""

    @property
    def noise(self):
        return self.user_noise + self.radar_power * (np.linalg.norm(self.F, axis=0) + self.df) ** 2

    @property
    def tau(self):
        return np.sqrt(self.sinr * self.noise)


def model_of(problem):
    link, errors = problem.link, getattr(problem, "errors", None)
    order = getattr(problem, "order", None)
    users, antennas = np.ones(link.K), np.ones(link.M)
    h, g, f = (0.0, 0.0, 0.0) if errors is None else (errors.h, errors.g, errors.f)
    return Model(
        type(problem).__name__,
        *(link.H, link.G, link.F, link.radar_power, link.user_noise * users, link.radar_noise),
        *(problem.sinr * users, getattr(problem, "inr", math.inf) * antennas, getattr(problem, "budget", None)),
        *(getattr(problem, "symbols", None), order, order and math.pi / order),
        *(h * users, g * antennas, f * users, getattr(problem, "bound", "exact")),
        getattr(problem, "constellation", None),
        getattr(problem, "peak", math.inf) * np.ones(link.N),
        problem.objective == "sinr",
    )


def solve(problem):
    return solve_model(model_of(problem))


def solve_model(m):
    """Each constraint is divided by its threshold, and the unknowns by `unit`, so that units do not matter."""
    unit = np.linalg.norm(m.tau / np.linalg.norm(m.H, axis=0))
    uncertain_beams = m.symbols is None and (m.dh.any() or m.dg.any())
    answer = _semidefinite(m, unit) if uncertain_beams else _cone(m, unit)
    return None if answer is None else unit * answer


def _parts(rows):
    rows = np.reshape(rows, (-1, np.shape(rows)[-1]))
    return np.vstack([rows.real, rows.imag])


def region(d, points):
    """The normals of the cone {e: Re(conj(d − p)·e) ≥ 0 for all p}: those of inequalities, and those of equalities."""
    angles = np.unique(np.angle((d - points[abs(points - d) > 1e-9]) * np.exp(0.1j)).round(10)) - 0.1
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    last, first = np.exp(1j * angles[[gaps.argmax(), (gaps.argmax() + 1) % len(angles)]])
    if abs(gaps.max() - np.pi) < 1e-8:
        return [1j * first] * (len(angles) > 2), [first]
    return ([first, last], []) if gaps.max() > np.pi else ([], [1, 1j])


def gamma(m, x):
    """The largest factor on the targets for which x serves every user."""
    y = m.H.T @ x / m.tau
    if m.points is None:
        z = y / m.symbols
        return np.min(z.real - abs(z.imag) / math.tan(m.psi)) ** 2
    rows = [(i, n) for i, d in enumerate(m.symbols) for normals in region(d, m.points) for n in normals]
    return min((y[i] / n).real / (m.symbols[i] / n).real for i, n in rows if abs((m.symbols[i] / n).real) > 1e-6) ** 2


def _cone(m, unit):
    """Every quantity is a row of coefficients on (Re X, Im X, the worst leaks if any, norm, objective, 1)."""
    N, K = m.H.shape
    columns = K if m.symbols is None else 1
    n, worst = N * columns, len(m.dg) * (m.budget is not None and m.dg.any())
    rows = np.eye(2 * n + worst + 3)
    X, (*leaks, norm, objective, one) = (rows[:n] + 1j * rows[n : 2 * n]).reshape(N, columns, -1), rows[2 * n :]
    heard, t = np.einsum("ni,nkv->ikv", m.H * unit / m.tau, X), objective if m.maximise else one
    sigma = math.sqrt(m.radar_noise)
    leak, spill = np.einsum("nm,nkv->mkv", m.G * unit / sigma, X), m.dg * unit / sigma
    cones, linear, zero, equal = [np.vstack([norm, _parts(X)])], [], [], []
    for i in range(K):
        if m.symbols is None:
            others = _parts(np.delete(heard[i], i, axis=0))
            cones.append(np.vstack([heard[i, i].real, others * math.sqrt(m.sinr[i]), one]))
            continue
        error = m.dh[i] * unit / m.tau[i] * norm
        if m.points is None:
            z = heard[i, 0] / m.symbols[i]
            room = (z.real - t) * math.sin(m.psi) - error
            linear += [room - z.imag * math.cos(m.psi), room + z.imag * math.cos(m.psi)]
        else:
            loose, fixed = (m.region or region)(m.symbols[i], m.points)
            linear += [((heard[i, 0] - t * m.symbols[i]) / normal).real - error for normal in loose]
            equal += [((heard[i, 0] - t * m.symbols[i]) / normal).real for normal in fixed]
    for a in np.flatnonzero(np.isfinite(m.inr)):
        if m.inr[a] == 0 and m.dg[a] == 0:
            zero.append(_parts(leak[a]))
        elif m.bound == "exact":
            cones.append(np.vstack([math.sqrt(m.inr[a]) * one - spill[a] * norm, _parts(leak[a])]))
        else:
            zeta = 2 * m.dg[a] ** 2 + 4 * m.dg[a] * np.linalg.norm(m.G[:, a])
            cones.append(np.vstack([math.sqrt(m.inr[a]) * one, _parts(leak[a]), zeta**0.5 * unit / sigma * norm]))
    cones += [np.vstack([m.peak[a] ** 0.5 / unit * one, _parts(X[a])]) for a in np.flatnonzero(np.isfinite(m.peak))]
    linear.append((objective if m.budget is None else math.sqrt(m.budget) / unit * one) - norm)
    if m.budget is not None and not m.maximise:
        cones += [np.vstack([above - spill[a] * norm, _parts(leak[a])]) for a, above in enumerate(leaks)]
        cones.append(np.vstack([objective, *(leaks or _parts(leak))]))
    # ECOS wants independent equations, so the unknowns are confined to their null space instead.
    free = linalg.null_space(np.vstack(zero)[:, : 2 * n]) if zero else np.eye(2 * n)
    basis, table = linalg.block_diag(free, np.eye(worst + 2)), np.vstack([*linear, *cones])
    equal = np.reshape(equal, (-1, len(rows)))
    start = np.linalg.lstsq(equal[:, :-1] @ basis, -equal[:, -1])[0]
    start = np.append(basis @ start, 1.0)
    if np.linalg.norm(equal @ start) > 1e-8:
        return None
    basis = basis @ linalg.null_space(equal[:, :-1] @ basis) if len(equal) else basis
    found = needs("ecos").solve(
        (-1 if m.maximise else 1) * objective[:-1] @ basis,
        sparse.csc_matrix(-table[:, :-1] @ basis),
        table @ start,
        {"l": len(linear), "q": [len(cone) for cone in cones]},
        verbose=False,
    )
    flag = found["info"]["exitFlag"]
    if flag in (1, 11):
        return None
    if flag not in (0, 10):
        raise RuntimeError(found["info"]["infostring"])
    answer = X[..., :-1] @ (start[:-1] + basis @ found["x"])
    return answer if m.symbols is None else answer[:, 0]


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
    zero = _parts(np.einsum("na,knmv->akmv", nulls / np.linalg.norm(nulls, axis=0), T))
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
