"""The least mean squared error, as a reduction to the standard form: there, and back again.

Every user multiplies what it hears by one gain β ≥ 0. With σ² = Σ σ_i², an answer x has the value

    min over β and s of    ‖β Hᵀx − s‖² + β²σ²

where s_i is anywhere in user i's region at a threshold of 1. To aim at the symbols themselves, let each be a point.

There. The product βx is not convex, so change the unknowns. Let R be the most that the limits allow ‖x‖ to be, and put

    b = βσ        w = b·x/R        e = s − β Hᵀx = s − (R/σ) Hᵀw

None of these has a unit. The value is b² + ‖e‖². Each limit on x, multiplied by b, is a cone in (w, b), and
‖x‖ ≤ R becomes ‖w‖ ≤ b. So every feasible x, with any β and s that do no worse than silence (x = 0), is a feasible
z = (w, b, e) of the same value. A bound on the program in z is therefore a bound on the problem.

Back. A z with b > 0 gives x = R·w/b. One with b = 0 has the value of silence, so the limits must admit x = 0.

An answer is never judged through z, since β = 0 would hide any violation. Its limits are measured on x itself, and its
value is that at its own best β and s.
"""

from dataclasses import replace

import numpy as np

from cicore.reference import check, formulations
from cicore.reference.arithmetic import Array, norm, squared_norm
from cicore.reference.cap import cap
from cicore.reference.formulations import Letters
from cicore.reference.program import Constraints, Multipliers, StandardForm
from cicore.reference.regions import Regions
from cicore.reference.tolerances import COLLINEAR, NEGLIGIBLE_DISTANCE

NO_TIES = 1e-20
"""The objective does not see w, so a method would solve again for the least w among its minimisers. This multiple of
‖z‖ in the objective spares it that. It moves the value by far less than the bound allows for rounding."""


def limits(p: Letters) -> StandardForm:
    """All the constraints on x. Its objective plays no part."""
    peaks = [] if p.peak is None else [formulations.peak(p.peak)]
    groups = (formulations.budget(p), formulations.radar(p), *peaks, *p.subject_to)
    return StandardForm(p.H.shape[-2], groups, batch=p.batch)


def sigma(p: Letters) -> Array:
    """σ, (..., 1)."""
    return np.asarray(np.sqrt(p.noise.sum(-1, keepdims=True)))


def radius(p: Letters) -> Array:
    """R, (..., 1). For the least power `cap` would look no further than the budget, which may be far from binding."""
    return cap(replace(limits(p), objective="t"))[..., None]


# There.


def ci_mse_min(p: Letters) -> StandardForm:
    """Minimise b² + ‖e‖² over z = (w, b, e), with (R/σ) Hᵀw + e in the regions, and each limit as a cone."""
    assert p.regions is not None
    N, K = p.H.shape[-2:]
    R = radius(p)
    H = p.H * (R / sigma(p))[..., None]
    picks = np.eye(N + 1 + K)
    pick_w, pick_b, pick_e = picks[:N], picks[N : N + 1], picks[N + 1 :]  # the rows that take each out of z

    # A user alone, with its symbol at 1, would have the value 1/(1 + ‖h‖²), at b = ‖h‖/(1 + ‖h‖²). A user with no
    # channel has the value 1 at any small b.
    gains = squared_norm(H.mT)
    usual_value = (1 / (1 + gains)).sum(-1)
    usual_b = norm(np.sqrt(gains) / (1 + gains))[..., None]
    usual_b = np.where(usual_b > 0, usual_b, 1.0)

    heard = pick_w.T @ H + pick_e.T  # s = heardᵀz
    users = formulations.constructive(replace(p, H=heard, sinr=1 / p.noise))  # which makes every threshold 1
    root = np.sqrt(p.budget)
    within_budget = (R / root)[..., None, None] * pick_w
    budget = Constraints("budget", A=within_budget, b=np.zeros((1, N)), c=pick_b, d=_if(root < np.inf), unit=usual_b)
    real_gain = Constraints("real gain", c=1j * pick_b, equality=True, unit=usual_b)
    _budget, *other_limits = limits(p).constraints
    others = [cone for group in other_limits for cone in _cones(group, R, pick_w, pick_b, usual_b)]

    # No point that is better than silence is lost to this cap, since ‖z‖² ≤ 2(b² + ‖e‖²). The 1 keeps it from binding.
    # As a budget, it takes no multiplier.
    silence = squared_norm(misses(p.regions, np.zeros(K)))[..., None]
    longest = np.sqrt(2 * (silence + 1))
    capped = Constraints("cap", delta=1.0, d=longest, unit=longest, mean_power=True)

    usual_error = np.sqrt(usual_value)[..., None]
    error = Constraints("error", A=picks[None, N:], b=np.zeros((1, 1 + K)), delta=NO_TIES, unit=usual_error)
    groups = (users, budget, real_gain, *others, capped)
    floor = NEGLIGIBLE_DISTANCE * usual_value
    return StandardForm(len(picks), groups, "squares", error, floor=floor, scale=usual_value, batch=p.batch)


def _cones(group: Constraints, R: Array, pick_w: Array, pick_b: Array, usual_b: Array) -> list[Constraints]:
    """‖Ax + a‖ ≤ Re(cᵀx) + d, times b, is ‖R·Aw + a·b‖ ≤ Re(R·cᵀw + d·b).

    A ball of radius 0 would be a cone with no inside. So such balls go to a second group, and stay equations.
    """
    (C, rows), N = group.shape, len(pick_w)
    applies = group.d < np.inf
    c = (np.where(applies, group.d, 0.0) + np.zeros(C))[..., None] * pick_b
    if group.c is not None:
        c = c + R[..., None] * (group.c @ pick_w)
    if rows == 0:
        return [Constraints(group.name, c=c, unit=_unit(norm(c), usual_b))]

    A = np.eye(N).reshape(C, rows, N) if group.A is None else group.A
    A = R[..., None, None] * (A @ pick_w) + group.b[..., None] * pick_b
    zeros = np.zeros((1, rows))
    cones = Constraints(
        group.name,
        A=A,
        b=zeros,
        c=c,
        d=_if(applies & ~group.is_equation),
        unit=_unit(norm(c), usual_b),
    )
    if group.name == "peak":  # a peak is above 0
        return [cones]
    equations = Constraints(
        f"{group.name} at 0", A=A, b=zeros, d=_if(group.is_equation), unit=_unit(norm(A, 2), usual_b)
    )
    return [cones, equations]


def _if(applies: Array) -> Array:
    """The d of a cone: 0, or inf so that it always holds."""
    return np.where(applies, 0.0, np.inf)


def _unit(gain: Array, usual_b: Array) -> Array:
    """What a usual z makes of a row with this gain. A row of zeros holds in any unit."""
    return np.asarray(usual_b * np.where(gain > 0, gain, 1.0))


# Back.


def answer(p: Letters, Z: Array, tol: float) -> Array:
    """The x (..., N) for a solver's point Z (..., N + 1 + K, 1). Nothing here is trusted, since x is judged afresh.

    Dividing by a small b magnifies the solver's error. Shrinking x mends that, and where it does not, b stands for 0.
    """
    N = p.H.shape[-2]
    w, b = Z[..., :N, 0], Z[..., N : N + 1, 0].real
    x = radius(p) * w / np.maximum(b, norm(w)[..., None])
    x = x / (1 + _violation(p, x))
    is_silence = ~(_violation(p, x) <= tol) & ~np.isnan(b)
    return np.where(is_silence, 0.0, x)


def _violation(p: Letters, x: Array) -> Array:
    return np.asarray(check.measure(limits(p), x[..., None]).violations.max(-1, keepdims=True, initial=0.0))


# The value of an answer.


def judge(p: Letters, program: StandardForm, x: Array, multipliers: Multipliers, tol: float) -> check.Verdict:
    """Judge x (..., N) on its own limits and value, against the bound that multipliers give on `ci_mse_min(p)`."""
    measured = check.measure(limits(p), x[..., None])._replace(value=best_gain(p, x)[1])
    return check.decide(program, measured, check.bound_from(program, multipliers), tol)


def misses(regions: Regions, y: Array) -> Array:
    """The shortest move (..., K) that takes each y into its region, at a threshold of 1.

    The move is λ₁n₁ + λ₂n₂, where λ ≥ 0 unless an edge is an equality. It ends at the corner if the λ that lead there
    are allowed. Otherwise it is along one normal, that of the edge which y misses by more.
    """
    short = regions.offset - (regions.normal.conj() * y[..., None]).real
    allowed = np.where(regions.equality, short, np.maximum(short, 0.0))
    to_edges = allowed * regions.normal
    to_an_edge = np.where(np.abs(allowed[..., 0]) >= np.abs(allowed[..., 1]), to_edges[..., 0], to_edges[..., 1])

    turn = _turn(regions)
    toward_corner = _toward_corner(regions, short)
    at_corner = (np.abs(turn.imag) > COLLINEAR) & (regions.equality | (toward_corner > 0)).all(-1)
    along_first_edge = toward_corner[..., 1] / np.where(at_corner, turn.imag, 1.0)
    to_corner = regions.normal[..., 0] * (short[..., 0] + 1j * along_first_edge)
    return np.asarray(np.where(at_corner, to_corner, to_an_edge))


def _turn(regions: Regions) -> Array:
    """cos θ + j sin θ, for the angle θ from a region's first normal to its second."""
    return np.asarray(regions.normal[..., 0].conj() * regions.normal[..., 1])


def _toward_corner(regions: Regions, short: Array) -> Array:
    """λ sin² θ (..., K, 2), for the move that makes up both of these shortfalls."""
    return np.asarray(short - _turn(regions).real[..., None] * short[..., ::-1])


def best_gain(p: Letters, x: Array) -> tuple[Array, Array]:
    """The best β (...) for an answer, and the value there. Any β gives a true value, so no error here can flatter x.

    With y = Hᵀx/σ, the value b² + ‖misses(b·y)‖² is convex in b. Its slope is linear between the kinks at which
    `misses` changes its case. So bisect among the kinks, and then solve one linear equation.
    """
    regions = p.regions
    assert regions is not None
    y = (p.H.mT @ x[..., None])[..., 0] / sigma(p)

    def half_slope(b: Array) -> Array:
        return np.asarray(b - np.vecdot(misses(regions, b * y), y).real[..., None])

    kinks = _kinks(regions, y)
    low = np.zeros((*kinks.shape[:-1], 1), int)
    high = low + kinks.shape[-1] - 1
    while (high - low > 1).any():
        middle = (low + high) // 2
        falling = half_slope(np.take_along_axis(kinks, middle, -1)) < 0
        low = np.where(falling, middle, low)
        high = np.where(falling, high, np.maximum(middle, low + 1))

    before, after = np.take_along_axis(kinks, low, -1), np.take_along_axis(kinks, high, -1)
    fall, rise = -half_slope(before), half_slope(after)
    b = before + (after - before) * np.where(fall > 0, fall / (fall + np.maximum(rise, 0.0)), 0.0)
    value = b[..., 0] ** 2 + squared_norm(misses(regions, b * y))
    return np.where(np.isnan(value), np.nan, (b / sigma(p))[..., 0]), value


def _kinks(regions: Regions, y: Array) -> Array:
    """Every b at which a shortfall or a λ changes sign, in order, from 0 to the root of the value of silence."""
    depth = (regions.normal.conj() * y[..., None]).real
    at_edges = regions.offset / depth
    at_corners = _toward_corner(regions, regions.offset) / _toward_corner(regions, depth)
    kinks = np.concatenate([at_edges, at_corners], -1).reshape(*depth.shape[:-2], 4 * y.shape[-1])
    most = norm(misses(regions, 0 * y))[..., None]
    within = np.where(kinks > 0, np.minimum(kinks, most), 0.0)
    return np.sort(np.concatenate([0 * most, within, most], -1), -1)
