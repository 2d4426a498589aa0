"""What a problem optimises. Each objective solves the inequality of `constraints.family` for its own quantity.

With D₊ = max(‖v‖ − erosion, 0), and P the least of the families' caps on the power:

    power           ‖x‖ ≥ (gain − cost) / D₊
    interference    ‖leak‖ ≥ (gain − cost − √P D₊) / ‖p‖, where p_m is the size of antenna m's multiplier
    sinr            t = √γ ≤ (√P D₊ + cost) / gain

An objective is also a family, since it may have multipliers and cones of its own.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cicore.arrays import Array, squared_norm
from cicore.constraints import inr
from cicore.constraints.constructive import depths
from cicore.constraints.family import Cones, Family, Guess, Layout, Point, Terms, row_norms
from cicore.errors import InputError
from cicore.stack import Stack

if TYPE_CHECKING:
    from cicore.model.dual import Dual
    from cicore.model.problems import Problem

HUGE = 1e16
"""A problem counts as infeasible once it needs this multiple of its power scale, max τ_i²/‖h_i‖²."""

HUGE_SDP = 1e10
"""The same for P11, whose bound is linear in the multipliers' error where the others' are quadratic."""

FLOOR = 1e-10
"""A gap in γ is relative to at least this share of what the neediest user could reach alone, since γ may be 0."""


class Inequality(NamedTuple):
    """t · gain ≤ D₊‖x‖ + cost, with rounding already counted against it. Each is (B,)."""

    gain: Array
    D: Array
    cost: Array


def power_cap(stack: Stack) -> Array:
    """P, (B,)."""
    return np.asarray(functools.reduce(np.minimum, (family.power_cap(stack) for family in stack.families)))


class Objective(Family):
    sense = 1
    """1 if it is minimised, and −1 if it is maximised."""

    def check(self, problem: Problem) -> None:
        """Refuse a problem that has no optimum to speak of."""

    def measure(self, stack: Stack, point: Point) -> tuple[Array, Point]:
        """The objective (B,) at a point, and the point with its t."""
        raise NotImplementedError

    def bound(self, stack: Stack, dual: Dual, holds: Inequality) -> Array:
        """A number (B,) that no feasible point betters."""
        raise NotImplementedError

    def unit(self, stack: Stack, value: Array) -> Array:
        """What the gap is relative to."""
        raise NotImplementedError

    def ceiling(self, stack: Stack) -> Array:
        """A bound above this shows that the problem is infeasible. Shape (B,)."""
        raise NotImplementedError

    def beside_a_point(self, stack: Stack, bound: Array, feasible: Array) -> Array:
        """What is left of the bound where a feasible point is in hand."""
        return bound

    def goal(self, stack: Stack, x: Any, t: Any) -> Any:
        """The CVXPY objective of a stack of one."""
        raise NotImplementedError


class Power(Objective):
    """Minimise ‖x‖², which is (10), or (3) for beamformers."""

    def measure(self, stack: Stack, point: Point) -> tuple[Array, Point]:
        return point.power, point

    def bound(self, stack: Stack, dual: Dual, holds: Inequality) -> Array:
        return np.asarray(np.fmax((holds.gain - holds.cost) / holds.D, 0.0) ** 2)

    def unit(self, stack: Stack, value: Array) -> Array:
        return np.asarray(value + (value == 0))  # symbols at the origin need no power

    def ceiling(self, stack: Stack) -> Array:
        return np.minimum((HUGE_SDP if stack.kind.semidefinite else HUGE) * stack.power_scale, power_cap(stack))

    def goal(self, stack: Stack, x: Any, t: Any) -> Any:
        import cvxpy as cp

        return cp.Minimize(cp.real(cp.trace(sum(x))) if stack.kind.semidefinite else cp.sum_squares(x))


class Interference(Objective):
    """Minimise Σ leak_m², the power that all the radar's antennas hear together, at worst."""

    def measure(self, stack: Stack, point: Point) -> tuple[Array, Point]:
        return squared_norm(inr.leaks(stack, point)), point

    def multipliers(self, kind: type[Problem], N: int, K: int, M: int) -> Layout:
        return inr.radar_multipliers(kind, K, M)

    def terms(self, stack: Stack, dual: Dual) -> Terms:
        v, size, _ = inr.radar_terms(stack, dual.mu)
        return Terms(v, size, erosion=np.vecdot(self._weights(stack, dual), stack.delta_g))

    def _weights(self, stack: Stack, dual: Dual) -> Array:
        """p_m ≥ |μ_m|. With a channel error it may be the larger, since g_mᵀx can be 0 while leak_m is not."""
        sizes = np.abs(dual.mu) if stack.kind.symbol_level else row_norms(dual.mu)
        return sizes if dual.nu is None else np.maximum(sizes, dual.nu)

    def bound(self, stack: Stack, dual: Dual, holds: Inequality) -> Array:
        size, cap = row_norms(self._weights(stack, dual)), power_cap(stack)
        if np.count_nonzero(size) < len(
            size
        ):  # with p = 0 the bound is 0 or inf, and inf may stop at the ceiling of any certificate
            cap = np.where(size > 0, cap, np.minimum(cap, HUGE * stack.power_scale))
        return np.asarray(np.fmax((holds.gain - holds.cost - np.sqrt(cap) * holds.D) / size, 0.0) ** 2)

    def unit(self, stack: Stack, value: Array) -> Array:
        return np.maximum(value, stack.radar_noise)

    def ceiling(self, stack: Stack) -> Array:
        return np.full(1, np.finfo(float).max)

    def beside_a_point(self, stack: Stack, bound: Array, feasible: Array) -> Array:
        """An infinite bound covers only the powers below the ceiling, and a larger budget allows others."""
        if not np.count_nonzero(infinite := bound == np.inf):
            return bound
        return np.where(feasible & infinite & (power_cap(stack) > HUGE * stack.power_scale), 0.0, bound)

    def goal(self, stack: Stack, x: Any, t: Any) -> Any:
        import cvxpy as cp

        if stack.delta_g.any():
            return cp.Minimize(cp.sum_squares(cp.abs(stack.G[0].T @ x) + stack.delta_g[0] * cp.pnorm(x)))
        return cp.Minimize(cp.sum_squares(stack.G[0].T @ x) if stack.G.size else 0)

    def cones(self, stack: Stack, guess: Guess) -> Cones:
        """An unknown above each leak. Without errors, one equal to each part of g_mᵀx, which is found more exactly."""
        cones = inr.leak_cones(stack, guess.root[:, None], np.zeros(1))
        if stack.delta_g.any():
            return cones._replace(squared=np.arange(3) == 0)
        weight, column = cones.weight[1:], np.asarray(cones.column)[1:]
        return Cones(cones.channels, cones.unit, weight, 0.0, False, column, equality=True, squared=True)

    def from_cones(self, stack: Stack, z: Array) -> dict[str, Array]:
        if stack.delta_g.any():
            return {"mu": inr.from_leak_rows(stack, z[..., 1:]), "nu": z[..., 0]}
        return {"mu": inr.from_leak_rows(stack, z)}


class MaxMinSinr(Objective):
    """Maximise γ = t², where every threshold is t·τ_i. So each user's target is γ·Γ_i."""

    sense = -1

    def check(self, problem: Problem) -> None:
        own = vars(problem).get("_constellation")
        if own and own.idle is not None and not (limited := ~own.idle[problem._regions.index].all(-1)).all():
            place = f" at index {np.argwhere(~limited)[0].tolist()}" if limited.ndim else ""
            raise InputError(
                f"symbols: got a vector{place} whose regions all hold the origin, so that x = 0 serves it at "
                "any SINR; expected at least one symbol that needs a signal"
            )

    def measure(self, stack: Stack, point: Point) -> tuple[Array, Point]:
        """t is the least-squares fit to the equalities if they involve it, or else the most that the rest allow."""
        rows = stack.region_rows
        depth, edge = depths(stack, point) / (stack.threshold * rows.unit), rows.offset / rows.unit
        weight = (edge**2 * rows.equality).sum((0, 2))
        fitted = (depth * edge * rows.equality).sum((0, 2)) / weight
        t = np.maximum(np.where(weight > 0, fitted, np.where(edge > 0, depth / edge, np.inf).min((0, 2))), 0.0)
        return t**2, point._replace(t=t[:, None], t_unit=np.sqrt(self.unit(stack, t**2))[:, None])

    def bound(self, stack: Stack, dual: Dual, holds: Inequality) -> Array:
        t = (np.sqrt(power_cap(stack)) * holds.D + holds.cost) / holds.gain
        return np.where((holds.gain > 0) & (t >= 0), t**2, np.inf)

    def unit(self, stack: Stack, value: Array) -> Array:
        """However large the budget, the floor stays below an SINR of 1."""
        floor: Array = np.minimum(FLOOR * power_cap(stack) / stack.power_scale, 1 / stack.sinr.max(-1))
        return np.asarray(np.maximum(value, floor))

    def ceiling(self, stack: Stack) -> Array:
        """x = 0 is always feasible."""
        return np.full(1, np.inf)

    def goal(self, stack: Stack, x: Any, t: Any) -> Any:
        import cvxpy as cp

        return cp.Maximize(t)


OBJECTIVES: dict[str, Objective] = {"power": Power(), "interference": Interference(), "sinr": MaxMinSinr()}
