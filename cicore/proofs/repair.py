"""Nudging a solver's point until it is strictly inside every inequality. No proof trusts this file."""

import copy

import numpy as np
from flint import acb_mat, arb

from cicore.arrays import Array
from cicore.proofs.equalities import Equalities
from cicore.proofs.frame import Frame
from cicore.proofs.primal import ExaminedPoint, examine, reached
from cicore.proofs.statement import Statement

MARGINS = (2e-14, 2e-14, 3e-13, 1e-11, 1e-9, 1e-7, 1e-5)
"""How far inside each attempt aims, as a share of the point's size."""

SAVINGS = (1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-6, 1e-4)
"""The share of its budget's amplitude that a frame gives up in each attempt. It gives up ten times as much of t."""


def feasible_points(frame: Frame, guesses: Array, t: float) -> list[ExaminedPoint]:
    """A point near each statement's guess, such that they are feasible together. It is empty if none are found."""
    if not frame.block:
        return [point] if (point := feasible_point(frame.statements[0], guesses[0], t)) else []
    size = float(np.linalg.norm(guesses)) / len(guesses) ** 0.5
    for saving in SAVINGS:
        shrink = min(1.0, float(frame.budget) * (1 - saving) / size) if 0 < size < np.inf else 1.0
        points = []
        for statement, guess in zip(frame.statements, guesses, strict=True):
            if not (point := _thrifty_point(statement, guess, t * shrink * (1 - 10 * saving), shrink)):
                break
            points.append(point)
        if reached(frame, points) is not None:
            return points
    return []


def _thrifty_point(problem: Statement, guess: Array, t: float, shrink: float) -> ExaminedPoint | None:
    """A symbol of a frame takes its share of the saving if it can. One that is at its least power cannot."""
    limited = copy.copy(problem)
    limited.budget = arb(shrink * float(np.linalg.norm(guess))) if shrink < 1 else None
    return feasible_point(limited, guess, t) or (feasible_point(problem, guess, t) if shrink < 1 else None)


def feasible_point(problem: Statement, guess: Array, t: float) -> ExaminedPoint | None:
    """A point near the guess that is proved feasible, or None."""
    try:
        equalities = Equalities(problem)
    except ZeroDivisionError:
        return None
    point = examine(problem, equalities, guess, t)
    with np.errstate(all="ignore"):
        for margin in MARGINS:
            if point.feasible or (better := _step(problem, equalities, point, margin)) is None:
                break
            point = examine(problem, equalities, *better)
    return point if point.feasible else None


def _floats(balls: acb_mat) -> Array:
    return np.array([complex(z) for z in balls.entries()]).reshape(balls.nrows(), balls.ncols())


def _gradients(problem: Statement, X: Array, t: float) -> tuple[Array, Array]:
    """The gradient of each of the point's slacks, with respect to X and to t."""

    def unit(array: Array) -> Array:
        return array / size if (size := np.linalg.norm(array)) else array

    back, outward = problem.channels.conj()[..., None], unit(X)
    heard = problem.channels @ X - np.array(problem.offsets)[:, None]
    by_X, by_t = [], []
    for i, row in problem.rows:
        if not (row.equality and problem.delta_h[i].is_zero()):
            by_X.append(back[i] * complex(row.normal) - float(problem.delta_h[i]) * outward)
            by_t.append(-float(problem.tau[i] * row.level))
    for i in range(0 if problem.rows else problem.K):
        is_signal = np.arange(problem.K) == i
        others = np.where(is_signal, float(problem.sigma[i]), heard[i])
        by_X.append(back[i] * np.where(is_signal, unit(heard[i, i]) / float(problem.root_sinr[i]), -t * unit(others)))
        by_t.append(-float(np.linalg.norm(others)))
    for m in (m for m in problem.rho if m not in problem.nulled):
        y, rate = heard[problem.K + m], float(problem.leak_per_norm[m])
        near, far = unit(np.array([np.linalg.norm(y), rate * np.linalg.norm(X)])) if problem.printed else (1, 1)
        by_X.append(-near * back[problem.K + m] * unit(y) - far * rate * outward)
    by_X += [-back[rows, :, 0].T @ unit(heard[rows]) for rows, radius in problem.limits if not radius.is_zero()]
    by_X += [back[row] for row in problem.half_spaces]
    by_X += [] if problem.budget is None else [-outward]
    by_t += [0.0] * (len(by_X) - len(by_t))  # only the users' slacks depend on t
    return np.array(by_X), np.array(by_t)


def _step(
    problem: Statement, equalities: Equalities, point: ExaminedPoint, margin: float
) -> tuple[Array, float] | None:
    """The shortest step, in shares of ‖X‖ and of t, after which every linearised slack has this margin."""
    X, t = _floats(point.X), point.t if problem.objective == "sinr" and not problem.in_frame else 0.0
    size, (by_X, by_t) = np.linalg.norm(X), _gradients(problem, X, point.t)
    scale = size * np.linalg.norm(by_X, axis=(1, 2)) + t * np.abs(by_t)
    if equalities.count:  # only a step that keeps them counts, and a step in t takes X with it
        real, imag = (_floats(equalities.moved(acb_mat((part * np.eye(problem.N)).tolist()), 0)) for part in (1, 1j))
        follows = _floats(equalities.moved(acb_mat(*X.shape), 1))
        by_X, by_t = real @ by_X.real + imag @ by_X.imag, by_t + (by_X.conj() * follows).real.sum((1, 2))
    else:
        follows = np.zeros(X.shape)
    rows = np.column_stack([size * by_X.reshape(len(by_X), -1).view(float), t * by_t])
    needed = margin * scale - np.array([float(slack) for slack in point.slacks])
    step = _least_distance(rows[scale > 0] / scale[scale > 0, None], (needed / scale)[scale > 0])
    if step is None:
        return None
    return X + size * step[:-1].view(complex).reshape(X.shape) + t * step[-1] * follows, point.t + t * float(step[-1])


def _least_distance(A: Array, b: Array) -> Array | None:
    """The shortest u with A u ≥ b, by Lawson and Hanson's reduction to non-negative least squares."""
    from scipy.optimize import nnls

    if not (np.isfinite(A).all() and np.isfinite(b).all() and b.max(initial=0) > 0):
        return None
    near = b > -1e6 * b.max()
    A, b = A[near], b[near]
    try:
        weights, _ = nnls(np.vstack([A.T, b / b.max()]), np.append(np.zeros(A.shape[1]), 1.0))
    except RuntimeError:  # too many iterations
        return None
    return np.asarray(np.linalg.lstsq(A[weights > 0], b[weights > 0])[0])
