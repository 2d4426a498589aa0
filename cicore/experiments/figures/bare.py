"""Algorithm 1 as a bare loop on one problem, to time beside CVXPY, which gives no certificate either.

cicore's own method takes batches, works in any units, detects infeasibility and goes on to a far higher accuracy. On
one small problem that costs more than the algorithm itself, and the paper's claim is not to be charged for it.
"""

import math

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.solvers.real_form import edge_matrix, pair_power, real_channels

ACCURACY_MW = 0.05
"""The paper's own, and here the duality gap at which the loop stops."""
VIOLATION = 1e-4
"""The share by which a constraint may then be missed. It is about that of ACCURACY_MW in the paper's powers."""
SUFFICIENT = 1e-4
"""Armijo's constant: a step must gain this share of what the gradient promises."""
MAX_TRIALS = 10_000
"""An infeasible problem never converges."""


def ci_power(problem: cicore.CIPowerMin, *, spectral: bool) -> float:
    """The least power of P3, or NaN if it is not reached.

    Each step is halved until it meets Armijo's rule. The first to be tried is twice the last, or if `spectral` that of
    Barzilai and Borwein.
    """
    link = problem.link
    h_bar, b, beta = real_channels(link.H, np.asarray(link.G), problem.symbols)
    A, tan = edge_matrix(h_bar, b, int(np.asarray(problem.order)))
    target = np.tile(tan * np.sqrt(problem.sinr * link.effective_noise), 2)
    limit = np.full(link.M, problem.inr * link.radar_noise)
    allowed, identity = VIOLATION * np.concatenate([target, limit]), np.eye(len(A))

    def evaluate(y: Array) -> tuple[float, Array, Array]:
        """f by (27), ∇f by (34) and w₂ by (24), at y = (λ, c)."""
        lam, c = y[: len(target)], y[len(target) :]
        a = A @ lam
        w2 = np.linalg.solve(identity + (beta * c.repeat(2)) @ beta.T, a) / 2
        f = a @ w2 / 2 - target @ lam + limit @ c
        return f, np.concatenate([w2 @ A - target, limit - pair_power(w2 @ beta)]), w2

    y, step = np.ones(len(allowed)), 1.0
    f, gradient, _ = evaluate(y)
    for _ in range(MAX_TRIALS):
        trial = np.maximum(y - step * gradient, 0)
        try:
            new_f, new_gradient, w2 = evaluate(trial)
        except np.linalg.LinAlgError:  # c grows without end if there is no answer
            break
        moved = trial - y
        if not new_f <= f + SUFFICIENT * (gradient @ moved):
            step /= 2
            continue
        if abs(trial @ new_gradient) <= ACCURACY_MW and (new_gradient >= -allowed).all():
            return float(w2 @ w2)
        curvature = moved @ (new_gradient - gradient) if spectral else 0.0
        step = float(moved @ moved / curvature) if curvature > 0 else 2 * step
        y, f, gradient = trial, new_f, new_gradient
    return math.nan
