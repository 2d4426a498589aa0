"""Lower bounds on the optimum of every cone problem, from any multipliers at all.

The users' multipliers give a vector u and a number `gain` with Re(uᵀx) ≥ gain at every x that serves
the users. (For beamformers, read matrices and Frobenius norms.) With v = u − Σ μ_m g_m,

    ‖v‖‖x‖ + Σ |μ_m| |g_mᵀx| ≥ gain

and each bound below is this inequality with the problem's other constraints put in.
"""

import numpy as np

from cicore.arrays import Array, column_power, squared_norm
from cicore.certificates.constraints import UNDERFLOW, Norms, channel_norms, spread, through
from cicore.certificates.dual import Dual
from cicore.problems import SDRRobustPowerMin
from cicore.psk import sector
from cicore.stack import Stack

ROUNDING = 2.0**-51
"""Sums are moved against the bound by this share of their terms' sizes, so that rounding proves nothing."""

HUGE = 1e16
"""A problem counts as infeasible once it needs this multiple of its power scale, max τ_i²/‖h_i‖²."""

HUGE_SDP = 1e10
"""The same for P11, whose bound is linear in the multipliers' error where the others' are quadratic."""


def _symbol_level(stack: Stack, lam: Array, mu: Array) -> tuple[Array, Array, Array, Array]:
    """‖v‖, gain, and the size of each user's and each antenna's multiplier, for a CI problem."""
    sin, cos = sector(stack.order)
    plus, minus = np.maximum(lam[..., 0], 0.0), np.maximum(lam[..., 1], 0.0)
    total = plus + minus
    weights = (total * sin + (plus - minus) * (1j * cos)) * stack.symbols.conj()
    v = through(stack.H.mT, weights) - through(stack.G.mT, mu)
    return np.sqrt(squared_norm(v)), np.vecdot(total, stack.threshold) * sin, total, np.abs(mu)


def _block_level(stack: Stack, lam: Array, mu: Array) -> tuple[Array, Array, Array, Array]:
    """The same for beamformers, each turned so that h_iᵀt_i is real and positive.

    Row i of `lam` is weighed against (h_iᵀt_k for k ≠ i, with σ_i in place i). By Cauchy–Schwarz the
    result is at most ‖row‖ h_iᵀt_i/√Γ_i wherever user i's target is met.
    """
    own = np.eye(lam.shape[-1], dtype=bool)
    weights = np.where(own, (_norm(lam) / np.sqrt(stack.sinr))[..., None], -lam)
    V = stack.H @ weights - stack.G @ mu
    gain = np.vecdot(np.diagonal(lam, axis1=1, axis2=2).real, np.sqrt(stack.noise))
    return np.sqrt(squared_norm(V).sum(-1)), gain, _norm(weights), _norm(mu)


def _norm(rows: Array) -> Array:
    """The norm along the last axis, with no square to underflow."""
    norm: Array = np.hypot.reduce(np.abs(rows), axis=-1, initial=0.0)
    return norm


def lower_bound(stack: Stack, dual: Dual, norms: Norms | None = None) -> Array:
    """A number (B,) that no feasible point's objective is below. It is 0 for worthless multipliers."""
    mu = dual.mu
    interference = stack.kind.objective == "interference"
    limited = stack.limit < np.inf
    if not interference:
        mu = mu * (limited if stack.kind.symbol_level else limited[..., None])
    family = _symbol_level if stack.kind.symbol_level else _block_level
    norm, gain, users, antennas = family(stack, dual.lam, mu)
    h, g = norms or channel_norms(stack)
    terms = np.vecdot(users, h) + np.vecdot(antennas, g)
    norm = norm + (ROUNDING * terms + UNDERFLOW)
    gain = gain - ROUNDING * gain

    if interference:
        # ‖x‖ ≤ √P and Σ|μ_m||g_mᵀx| ≤ ‖μ‖ √interference. With μ = 0 the bound is 0 or inf.
        size = _norm(antennas)
        budget = np.where(size > 0, stack.budget, np.minimum(stack.budget, HUGE * power_scale(stack)))
        ratio = (gain - np.sqrt(budget) * norm) / size
    else:
        if stack.bound == "exact":
            norm = norm - np.vecdot(antennas, stack.delta_g)
        elif stack.bound == "paper" and dual.nu is not None:
            # |μ||gᵀx| + ν√ζ‖x‖ ≤ ρ√(|μ|² + ν²), by Cauchy–Schwarz on (64).
            nu = dual.nu * limited
            norm = norm - np.vecdot(nu, np.sqrt(spread(stack)))
            antennas = np.hypot(antennas, nu)
        if stack.bound:
            norm = norm - np.vecdot(users, stack.delta_h)
        ratio = (gain - np.vecdot(antennas, np.where(limited, stack.limit, 0.0))) / np.maximum(norm, 0.0)
    bound: Array = np.fmax(ratio, 0.0) ** 2
    return bound


def power_scale(stack: Stack) -> Array:
    """The power that the neediest user would take alone. A user with no channel does not count."""
    scale: Array = np.where(stack.H.any(1), stack.sinr * stack.noise / column_power(stack.H), 0.0).max(-1)
    return scale


def ceiling(stack: Stack) -> Array:
    """A lower bound above this proves the problem infeasible. Shape (B,)."""
    if stack.kind.objective == "interference":
        return np.full(1, np.finfo(float).max)
    huge = HUGE_SDP if issubclass(stack.kind, SDRRobustPowerMin) else HUGE
    # An uncertain radar channel caps the power by itself, even where g_mᵀx = 0.
    zeta = stack.delta_g**2 if stack.bound == "exact" else spread(stack)
    cap = np.where(zeta > 0, stack.limit**2 / zeta, np.inf).min(-1, initial=np.inf)
    highest: Array = np.minimum(huge * power_scale(stack), cap)
    return highest
