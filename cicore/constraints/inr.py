"""Each radar antenna's interference-to-noise ratio stays within its limit R_m.

    leak_m ≤ ρ_m = √(R_m σ_R²)

    leak_m = |g_mᵀx| + δ_g‖x‖                bound="exact": the worst channel within δ_g of the estimate
    leak_m = √(|g_mᵀx|² + ζ_m‖x‖²)          bound="paper": (64) for CI and (57) for SDR, which are safe but loose

For beamformers, |g_mᵀx|² stands for its average over symbols, Σ_k |g_mᵀt_k|².
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cicore.arrays import Array, Shape, squared_norm
from cicore.constraints.family import Argument, Cones, Family, Guess, Layout, Point, Terms, row_norms, through
from cicore.errors import InputError
from cicore.model.link import Link
from cicore.stack import Stack

if TYPE_CHECKING:
    from cicore.model.dual import Dual
    from cicore.model.problems import Problem

NULL = 1e-10
"""An antenna allowed less than this share of ‖g_m‖‖x‖ is nulled, since so thin a cone has no usable inside."""

DOUBTFUL = 1e-9
"""Where rounding could hide a leak of more than this share of σ_R, the leak is computed again, more precisely."""

SHIFT, SHRINK = 2.0**30, 2.0**-12
"""`precisely_heard` splits its numbers by adding SHIFT times their norm. Its error is SHRINK times the usual one."""


def zeta(stack: Stack) -> Array:
    """ζ_m (B, M): δ_g² + 2δ_g‖g_m‖ in (57), and twice that in (64)."""
    half: Array = stack.delta_g * (stack.delta_g + 2 * stack.radar_norms)
    return 2 * half if stack.kind.symbol_level else half


def leak_per_norm(stack: Stack) -> Array:
    """The leak (B, M) of a unit x that the estimated channel does not hear."""
    return stack.delta_g if stack.bound == "exact" else np.sqrt(zeta(stack))


def precisely_heard(stack: Stack, point: Point) -> Array:
    """|g_mᵀx| (B, M) where it nearly cancels, as it does in a null beside a very quiet radar.

    G and x are split into leading parts of 23 bits, whose products add up with no rounding at all, and small rests.
    """
    G, x = stack.G.mT, point.x.reshape(len(point.x), stack.sizes[0], -1)
    s, t = (SHIFT * (1 + 1j) * norm[..., None] for norm in (stack.radar_norms, point.norm))
    leading_G, leading_x = (G + s) - s, (x + t) - t
    return row_norms(leading_G @ leading_x + (leading_G @ (x - leading_x) + (G - leading_G) @ x))


def leaks(stack: Stack, point: Point) -> Array:
    """leak_m, (B, M), with rounding counted against it."""
    G, x = stack.G, point.x
    heard = np.abs(through(G, x)) if stack.kind.symbol_level else np.sqrt(squared_norm(G.mT @ x))
    doubt = point.rounding * stack.radar_norms * point.norm
    heard = heard + doubt
    if np.count_nonzero(doubtful := doubt > DOUBTFUL * stack.radar_level):
        heard = np.where(doubtful & (doubt < np.inf), precisely_heard(stack, point) + SHRINK * doubt, heard)
    return np.asarray((np.add if stack.bound == "exact" else np.hypot)(heard, leak_per_norm(stack) * point.norm))


def radar_multipliers(kind: type[Problem], K: int, M: int) -> Layout:
    if kind.semidefinite:
        return {"mu": ((M,), float)}
    mu: Layout = {"mu": ((M,) if kind.symbol_level else (M, K), complex)}
    return mu | {"nu": ((M,), float)} if "errors" in kind.fields else mu


def radar_terms(stack: Stack, mu: Array) -> tuple[Array, Array, Array]:
    """The `v` and `size` of Re(Σ μ_m g_mᵀx) ≤ Σ |μ_m| |g_mᵀx|, and |μ_m|."""
    v, sizes = (through(stack.G.mT, mu), np.abs(mu)) if stack.kind.symbol_level else (stack.G @ mu, row_norms(mu))
    return -v, np.vecdot(sizes, stack.radar_norms), sizes


def leak_cones(stack: Stack, unit: Array, limit: Array) -> Cones:
    """limit ≥ leak_m. The rows are the limit, the real and the imaginary parts of g_mᵀx, and the paper's term."""
    beams, paper = np.arange(1 if stack.kind.symbol_level else stack.sizes[1]), stack.bound == "paper"
    weight = np.array([0, *np.ones(len(beams)), *np.full(len(beams), -1j), *[0] * paper])
    first, last = np.eye(len(weight))[[0, -1]]
    per_norm = leak_per_norm(stack)[..., None] * (last if paper else -first)
    column = np.array([0, *beams, *beams, *[0] * paper])
    return Cones(stack.G.mT, unit, weight, limit[..., None] * first, True, column, per_norm)


def from_leak_rows(stack: Stack, z: Array) -> Array:
    """μ, from the multipliers of the real and the imaginary parts."""
    beams = z.shape[-1] // 2
    mu: Array = 1j * z[..., beams : 2 * beams] - z[..., :beams]
    return mu[..., 0] if stack.kind.symbol_level else mu


def nearly_nulled(stack: Stack, limit: Array, norm: Array, share: float) -> Array:
    """Which antennas (B, M) are allowed less than this share of what a point of this norm could send them."""
    return np.asarray(limit <= share * norm[:, None] * stack.radar_norms)


class Inr(Family):
    arguments = (Argument("inr", "M", zero=True, infinite=True),)

    def validate(self, link: Link, given: dict[str, Any]) -> dict[str, Shape]:
        if not isinstance(bound := given.get("bound", "exact"), str) or bound not in ("exact", "paper"):
            raise InputError(f'bound: got {bound!r}, expected "exact" or "paper"')
        return {}

    def names(self, link: Link) -> list[str]:
        return [f"antenna {m}" for m in range(link.M)]

    def violations(self, stack: Stack, point: Point) -> Array:
        """(leak − ρ)/max(ρ, σ_R), arranged so that ρ = inf gives −1."""
        unit = np.maximum(stack.limit, stack.radar_level)
        return np.asarray(leaks(stack, point) / unit - np.fmin(stack.limit / unit, 1.0))

    def multipliers(self, kind: type[Problem], N: int, K: int, M: int) -> Layout:
        return radar_multipliers(kind, K, M)

    def terms(self, stack: Stack, dual: Dual) -> Terms:
        limited = stack.limit < np.inf
        v, size, sizes = radar_terms(stack, dual.mu * (limited if stack.kind.symbol_level else limited[..., None]))
        eroding = sizes
        if stack.bound == "paper":
            # |μ||gᵀx| + ν√ζ‖x‖ ≤ ρ√(|μ|² + ν²), by Cauchy–Schwarz.
            eroding = (0.0 if dual.nu is None else dual.nu) * limited
            sizes = np.hypot(sizes, eroding)
        cost = np.vecdot(sizes, np.where(limited, stack.limit, 0.0))
        return Terms(v, size, erosion=np.vecdot(eroding, leak_per_norm(stack)), cost=cost)

    def power_cap(self, stack: Stack) -> Array:
        """An uncertain channel caps the power, even where g_mᵀx = 0."""
        rate = leak_per_norm(stack)
        return np.asarray(np.where(rate > 0, stack.limit / rate, np.inf).min(-1, initial=np.inf) ** 2)

    def cvxpy(self, stack: Stack, x: Any, t: Any) -> list[Any]:
        import cvxpy as cp

        constraints = []
        for g, rho, rate in zip(stack.G[0].T, stack.limit[0], leak_per_norm(stack)[0], strict=True):
            if rho == np.inf:
                continue
            if stack.kind.semidefinite:  # x is the list of the matrices t_k t_kᴴ
                constraints.append(cp.real(g @ sum(x) @ g.conj() + rate**2 * cp.trace(sum(x))) <= rho**2)
            elif rate and stack.bound == "paper":
                constraints.append(cp.norm(cp.hstack([g @ x, rate * x])) <= rho)
            else:
                leak = cp.pnorm(g @ x)  # for cp.abs or cp.norm of a scalar, CVXPY picks a solver without cones
                constraints.append(leak + rate * cp.pnorm(x) <= rho if rate else leak <= rho if rho else g @ x == 0)
        return constraints

    def cones(self, stack: Stack, guess: Guess) -> Cones:
        limit = stack.limit
        if guess.slack:
            limit = limit + guess.slack * np.maximum(limit, stack.radar_level)
        silent = nearly_nulled(stack, limit, guess.norm, NULL) & (stack.delta_g == 0)
        return leak_cones(stack, limit, limit)._replace(silent=silent)

    def from_cones(self, stack: Stack, z: Array) -> dict[str, Array]:
        return {"mu": from_leak_rows(stack, z[..., 1:])} | ({"nu": -z[..., -1]} if stack.bound == "paper" else {})
