"""Each user's symbol lands in its constructive region, for every channel within δ_h of the estimate.

    Re(conj(n_r) h_iᵀx) ≥ t τ_i Re(conj(n_r) d_i) + δ_h‖x‖        τ_i = √(Γ_i (σ_C² + P_R (‖f_i‖ + δ_f)²))

`regions` gives each user's two rows, of which some are equalities. For PSK this is (12), and with errors (72).
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cicore.arrays import Array, Shape, common_batch, finite_complex, numeric, refuse, remembered
from cicore.constraints.family import ROUNDING, Argument, Cones, Family, Guess, Layout, Point, Terms, through
from cicore.errors import InputError
from cicore.model.constellations import Constellation, checked_constellation, one_of
from cicore.model.link import Link
from cicore.model.psk import check_order, exact_points, unit_symbols
from cicore.model.regions import Regions, psk_regions
from cicore.stack import Stack

if TYPE_CHECKING:
    from cicore.model.dual import Dual
    from cicore.model.problems import Problem


def symbol_array(value: Any, link: Link) -> Array:
    symbols = numeric("symbols", value, complex)
    if symbols.shape[-1:] != (link.K,):
        message = f"symbols: got shape {symbols.shape}, expected (..., K) with K = {link.K}"
        if symbols.shape[-2:-1] == (link.K,):
            message += "; they look transposed, since a frame is (L, K)"
        elif symbols.shape[-1:] == (link.N,):
            message += "; H may be transposed, since it must be (..., N, K)"
        raise InputError(message)
    return symbols


@remembered
def _unturned(K: int) -> Array:
    return numeric("phase", np.ones(K), complex)


def depths(stack: Stack, point: Point) -> Array:
    """Re(conj(n_r) h_iᵀx), (2, B, K)."""
    return (stack.region_rows.weight * through(stack.H, point.x)).real


class Constructive(Family):
    arguments = (Argument("sinr", "K"),)

    def validate(self, link: Link, given: dict[str, Any]) -> dict[str, Shape]:
        symbols, points = symbol_array(given["symbols"], link), given.get("constellation")
        one_of(given.get("order"), points)
        if points is None:
            order = given["order"] = check_order(given["order"])
            if symbols.ndim > 1 or not exact_points(symbols.tolist(), order):
                symbols = unit_symbols(finite_complex("symbols", symbols), order)
            given["symbols"], given["_regions"] = symbols, psk_regions(symbols, order)
            return {"symbols": symbols.shape[:-1]}

        restated = isinstance(points, Constellation)  # by `replace`, whose symbols may be at either scale
        own = given["_constellation"] = points if restated else checked_constellation(points)
        index = own.find(symbols, either_scale=restated)
        given["constellation"], given["symbols"] = own.points, own.points[index]
        given["symbols"].setflags(write=False)
        given["_regions"] = Regions(_unturned(link.K), index, own.table)
        if "errors" in given and np.count_nonzero(given["errors"].h):
            common_batch(symbols=index.shape[:-1], errors=np.shape(given["errors"].h)[:-1])
            if (fragile := np.any(own.table[index, :, 3], -1) & (given["errors"].h > 0)).any():
                expected = (
                    "a corner of the constellation wherever errors.h is above 0. Any other point must be received "
                    "exactly on its line or spot, and no x does that for every channel in a ball"
                )
                raise refuse("symbols", np.broadcast_to(symbols, fragile.shape), fragile, expected)
        return {"symbols": symbols.shape[:-1]}

    def names(self, link: Link) -> list[str]:
        return [f"user {i}" for i in range(link.K)]

    def violations(self, stack: Stack, point: Point) -> Array:
        rows = stack.region_rows
        short = point.t * stack.threshold * rows.offset - depths(stack, point)
        if np.count_nonzero(rows.equality):
            np.abs(short, out=short, where=rows.equality)
        moved = (stack.delta_h + point.rounding * stack.user_norms) * point.norm
        return np.asarray((np.maximum(short[0], short[1]) + moved) / (point.t_unit * stack.threshold * rows.unit))

    def multipliers(self, kind: type[Problem], N: int, K: int, M: int) -> Layout:
        return {"lam": ((K, 2), float)}

    def terms(self, stack: Stack, dual: Dual) -> Terms:
        rows = stack.region_rows
        lam = np.maximum(dual.lam.transpose(2, 0, 1), np.where(rows.equality, -np.inf, 0.0), order="C")
        weights, gains, sizes = lam * rows.weight, lam * rows.offset, np.abs(lam)
        gains, sizes = gains - ROUNDING * np.abs(gains), sizes[0] + sizes[1]
        return Terms(
            v=through(stack.H.mT, weights[0] + weights[1]),
            size=np.vecdot(sizes, stack.user_norms),
            erosion=np.vecdot(sizes, stack.delta_h),
            gain=np.vecdot(gains[0] + gains[1], stack.threshold),
        )

    def cvxpy(self, stack: Stack, x: Any, t: Any) -> list[Any]:
        import cvxpy as cp

        rows, constraints = stack.region_rows, []
        for i, (h, tau, delta) in enumerate(zip(stack.H[0].T, stack.threshold[0], stack.delta_h[0], strict=True)):
            weights = rows.weight[:, 0, i]
            for r in range(1 if weights[0] == weights[1] else 2):
                depth, edge = cp.real(weights[r] * h @ x), tau * rows.offset[r, 0, i] * t
                edge = edge + delta * cp.pnorm(x) if delta else edge
                constraints.append(depth == edge if rows.equality[r, 0, i] else depth >= edge)
        return constraints

    def cones(self, stack: Stack, guess: Guess) -> Cones:
        weight, offset, equality = (part.transpose(1, 2, 0) for part in stack.region_rows[:3])
        threshold, unit = stack.threshold * guess.t[:, None], stack.region_rows.unit[..., None]
        return Cones(
            channels=stack.H.mT,
            unit=np.maximum(threshold, guess.heard),
            weight=weight / unit,
            constant=guess.slack * threshold[..., None] * ~equality,
            second_order=False,
            per_norm=-stack.delta_h[..., None] / unit,
            per_t=-stack.threshold[..., None] * offset / unit,
            equality=equality,
        )

    def from_cones(self, stack: Stack, z: Array) -> dict[str, Array]:
        return {"lam": z / stack.region_rows.unit[..., None]}
