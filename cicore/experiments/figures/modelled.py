"""P0 and P3 as the paper times them: handed to a general solver through a modelling language, for each problem anew."""

import math
import warnings
from typing import Any

import numpy as np

import cicore
from cicore.arrays import Array

MAX_ANTENNAS = 16
"""A general solver's memory grows as N⁴ and its time as N⁶."""


def _form(channel: Array) -> Array:
    """The real matrix Q for which |cᵀt|² = ⟨Q, X⟩, where X is the outer product of (Re t, Im t)."""
    rows = np.array([[*channel.real, *-channel.imag], [*channel.imag, *channel.real]])
    return np.asarray(rows.T @ rows)


def sdr_power(problem: cicore.SDRPowerMin) -> float:
    """The least power of P0's semidefinite relaxation."""
    import cvxpy as cp

    link, G, F = problem.link, np.asarray(problem.link.G), np.asarray(problem.link.F)
    noise = link.user_noise + link.radar_power * np.linalg.norm(F, axis=0) ** 2
    X = [cp.Variable((2 * link.N, 2 * link.N), PSD=True) for _ in range(link.K)]
    total = sum(X)
    users = [
        cp.trace(_form(h) @ ((1 + 1 / problem.sinr) * wanted - total)) >= floor
        for h, wanted, floor in zip(link.H.T, X, noise, strict=True)
    ]
    radar = [cp.trace(_form(g) @ total) <= problem.inr * link.radar_noise for g in G.T]
    return _solved(cp.Problem(cp.Minimize(cp.trace(total)), users + radar))


def ci_power(problem: cicore.CIPowerMin) -> float:
    """The least power of P3, as (12) states it, with one constraint for all the users and one for all the antennas."""
    import cvxpy as cp

    link, G = problem.link, np.asarray(problem.link.G)
    tau = np.sqrt(problem.sinr * link.effective_noise)
    x = cp.Variable(link.N, complex=True)
    z = (link.H * problem.symbols.conj()).T @ x
    users = cp.abs(cp.imag(z)) <= (cp.real(z) - tau) * np.tan(np.pi / np.asarray(problem.order))
    radar = cp.abs(G.T @ x) <= np.sqrt(problem.inr * link.radar_noise)
    return _solved(cp.Problem(cp.Minimize(cp.sum_squares(x)), [users, radar]))


def _solved(model: Any) -> float:
    """What CVXPY and Clarabel report, uncertified: inf if infeasible, and NaN if they fail."""
    import cvxpy as cp

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            return float(model.solve(cp.CLARABEL, max_threads=1))
    except cp.SolverError:
        return math.nan
