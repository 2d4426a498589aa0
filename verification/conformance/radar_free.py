"""Solvers as researchers write them: no radar, one right, and one for each mistake that is found in the wild.

Each takes H (N × K), the symbols, the order and each user's threshold, and returns x or None.
"""

import math

import numpy as np
from scipy.optimize import nnls

import cicore


def half_planes(H, symbols, psi, tau):
    """|Im z| cos ψ ≤ (Re z − τ) sin ψ, as A·(Re x, Im x) ≥ b."""
    turned = H.T / symbols[:, None]
    rows = np.vstack([turned * complex(math.sin(psi), side * math.cos(psi)) for side in (1, -1)])
    return np.hstack([rows.real, -rows.imag]), np.tile(tau * math.sin(psi), 2)


def joined(parts):
    return parts[: len(parts) // 2] + 1j * parts[len(parts) // 2 :]


def shortest(A, b):
    """Least-distance programming, by non-negative least squares."""
    unit = np.max(b / np.linalg.norm(A, axis=1))
    E = np.column_stack([A, b / unit]).T / np.linalg.norm(A, axis=1)
    target = np.eye(len(E))[-1]
    residual = E @ nnls(E, target)[0] - target
    return None if np.linalg.norm(residual) < 1e-6 else joined(-unit * residual[:-1] / residual[-1])


def right(H, symbols, order, tau):
    return shortest(*half_planes(H, symbols, math.pi / order, tau))


def no_tan(H, symbols, order, tau):
    """|Im z| ≤ Re z tan ψ − τ."""
    A, _ = half_planes(H, symbols, math.pi / order, tau)
    return shortest(A / math.cos(math.pi / order), np.tile(tau, 2))


def qpsk_angles(H, symbols, order, tau):
    return shortest(*half_planes(H, symbols, math.pi / 4, tau))


def conjugated(H, symbols, order, tau):
    return right(H.conj(), symbols, order, tau)


def transposed(H, symbols, order, tau):
    return right(H.T, symbols, order, tau)


def too_loud(H, symbols, order, tau):
    return right(H, symbols, order, tau * 10 ** (1.46 / 20))


def short_table(H, symbols, order, tau):
    """Its table of angles has a slip in the entry for 8PSK."""
    return shortest(*half_planes(H, symbols, math.radians({8: 12.5}.get(order, 180 / order)), tau))


def first_symbol(H, symbols, order, tau):
    return right(H, np.full(len(symbols), symbols[0]), order, tau)


def impatient(H, symbols, order, tau):
    """Twenty sweeps of coordinate ascent on the dual."""
    A, b = half_planes(H, symbols, math.pi / order, tau)
    lam = np.zeros(len(b))
    for r in 20 * list(range(len(b))):
        lam[r] = max(0.0, lam[r] + (b[r] - A[r] @ A.T @ lam) / (A[r] @ A[r]))
    return joined(A.T @ lam)


class Adapter:
    """`adapter.right` is what pytest calls: it declines whatever has a radar."""

    def __getattr__(self, name):
        def answer(problem):
            link = problem.link
            if type(problem) is not cicore.CIPowerMin or np.isfinite(problem.inr).any() or link.radar_power > 0:
                raise NotImplementedError
            return globals()[name](link.H, problem.symbols, problem.order, np.sqrt(problem.sinr * link.user_noise))

        return answer


adapter = Adapter()


def careless(problem):
    """`no_tan`, declining only INR limits. The fixed vectors leave it one case, at QPSK, where it is right."""
    if type(problem) is not cicore.CIPowerMin or np.isfinite(problem.inr).any() or problem.order != 4:
        raise NotImplementedError
    return no_tan(problem.link.H, problem.symbols, 4, np.sqrt(problem.sinr * problem.link.effective_noise))
