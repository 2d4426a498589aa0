"""P0 as the paper times it: its semidefinite relaxation, handed to a general solver through a modelling language."""

import math
import warnings

import numpy as np

import cicore
from cicore.arrays import Array

MAX_ANTENNAS = 16
"""A general solver's memory grows as N⁴ and its time as N⁶."""


def _form(channel: Array) -> Array:
    """The real matrix Q for which |cᵀt|² = ⟨Q, X⟩, where X is the outer product of (Re t, Im t)."""
    rows = np.array([[*channel.real, *-channel.imag], [*channel.imag, *channel.real]])
    return np.asarray(rows.T @ rows)


def least_power(problem: cicore.SDRPowerMin) -> float:
    """What CVXPY and Clarabel report for one problem, uncertified: inf if infeasible, and NaN if they fail."""
    import cvxpy as cp

    link, G, F = problem.link, np.asarray(problem.link.G), np.asarray(problem.link.F)
    noise = link.user_noise + link.radar_power * np.linalg.norm(F, axis=0) ** 2
    X = [cp.Variable((2 * link.N, 2 * link.N), PSD=True) for _ in range(link.K)]
    total = sum(X)
    users = [
        cp.trace(_form(h) @ ((1 + 1 / problem.sinr) * own - total)) >= floor
        for h, own, floor in zip(link.H.T, X, noise, strict=True)
    ]
    radar = [cp.trace(_form(g) @ total) <= problem.inr * link.radar_noise for g in G.T]
    model = cp.Problem(cp.Minimize(cp.trace(total)), users + radar)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            return float(model.solve(cp.CLARABEL, max_threads=1))
    except cp.SolverError:
        return math.nan
