"""The point nearest to an aim, among half-spaces, discs and one ball, by the iteration of `lockstep_newton`.

Without the ball this is P3 about another origin. With a multiplier ν for the ball, the aim moves towards the ball's
centre, and keeps the share s = 1/(1 + ν) of its distance from there. While the same constraints are active, the
answer's squared distance from the centre is nearly linear in s². So each Newton step on z is followed by one on s².
If even s = 0 leaves the answer outside the ball, there is no point.
"""

import math
from typing import Any, NamedTuple

from cicore.fast.compiling.decorators import Entry, inline, step
from cicore.fast.compiling.lanes import WIDTH, Lanes, bits, eight, every, gather, larger, root, scatter, smaller, where
from cicore.fast.compiling.views import WHOLE, Arena, View, arena, carve, reads, release, reserve, stopped, writes
from cicore.fast.kernels.active_set.lockstep_newton import ITERATIONS, LaneState, advance, begin, converged, lane_state
from cicore.fast.kernels.active_set.newton import ACCURACY
from cicore.fast.kernels.linear_in_lanes import add, assign, dot, substitute

FAR = 1e150
"""It stands for a slack of inf, which would turn a product with 0 into NaN."""

SWING = 1e-3
"""Full steps on s could cycle about a kink. So one whose product with the last is below minus this is shortened, and
the more so the later it comes."""


class Projections(NamedTuple):
    """As `fast.projection` lays them out, in real numbers. The first axis is the members'."""

    rows: View = reads("float64", 3)
    """One for each half-space, of which there is an even number, and then two for each disc."""
    sides: View = reads("float64", 3)
    """(rows, 2): each row's constant, and then its disc's radius, or else 1 for an equality."""
    ends: View = reads("float64", 3)
    """The aim, and the ball's centre."""
    radius: View = reads("float64", 1)
    lines: int = WHOLE
    x: View = writes("float64", 2)
    z: View = writes("float64", 2)
    """x is the moved aim, plus the rows times these."""
    outcome: View = writes("float64", 2)
    """s, which is NaN if the iteration has not converged, and the iterations."""
    stop: View = reads("intp", 1)


class UnitRows(NamedTuple):
    rows: View
    """Those of `Projections`, at unit length."""
    gain: View
    """What each row was multiplied by."""
    pull: View
    """How the gradient moves with s."""
    x: View
    """The aim, until the answer takes its place."""
    away: View
    """The aim less the centre."""


@inline
def _lay_out(memory: Arena, p: Projections) -> tuple[UnitRows, LaneState]:
    (_, size, n), zero = p.rows.shape, every(0.0)
    by_row, by_entry = carve(memory, zero, 2, size), carve(memory, zero, 2, n)
    unit_rows = UnitRows(carve(memory, zero, size, n), by_row[0], by_row[1], by_entry[0], by_entry[1])
    return unit_rows, lane_state(memory, p.lines >> 1, size >> 1)


@step
def _pose(p: Projections, members: Any, u: UnitRows, g: LaneState) -> None:
    """Take in the members, and start from z = 0 and s = 1. Residuals are measured against the aim's worst miss."""
    for n in range(len(u.x)):
        u.x[n] = gather(p.ends, members, 0, n)
        u.away[n] = u.x[n] - gather(p.ends, members, 1, n)
    worst = larger(root(dot(u.away, u.away)) - gather(p.radius, members), 0.0)
    for i in range(len(u.rows)):
        row = u.rows[i]
        for n in range(len(row)):
            row[n] = gather(p.rows, members, i, n)
        square = dot(row, row)
        gain = u.gain[i] = where(square > 0.0, 1.0 / root(square), 0.0)
        assign(row, gain, row)
        for k in range(i):
            g.Q[i, k] = dot(row, u.rows[k])
        g.Q[i, i], g.z[i], u.pull[i] = every(1.0), every(0.0), dot(row, u.away)
        slack = g.gradient[i] = smaller(gain * gather(p.sides, members, i, 0), FAR) + dot(row, u.x)
        g.target[i], limit = -slack, gather(p.sides, members, i, 1)
        if i < p.lines:
            g.lower[i] = where(limit > 0.0, -math.inf, 0.0)
            worst = larger(larger(-slack, limit * slack), worst)
        else:
            g.radius[i >> 1] = smaller(gain * limit, math.inf)
            worst = larger(larger(-slack, slack) - g.radius[i >> 1], worst)
    for j in range(g.columns):
        g.unit[j] = where(g.radius[j] > 0.0, smaller(g.radius[j], worst), worst)


@inline
def _next_share(u: UnitRows, g: LaneState, share: Lanes, radius: Lanes) -> Lanes:
    """Newton's step on s², within 0 and 1. The system of the last step on z gives the slope."""
    slope = dot(u.away, u.away)
    excess = share * share * slope - radius * radius
    for i in range(len(u.pull)):
        excess += g.z[i] * (g.gradient[i] + g.target[i] + 2.0 * share * u.pull[i])
        g.newton[i] = u.pull[i]
    substitute(g)
    slope = larger(slope - dot(u.pull, g.newton), 1.0 / FAR)
    return root(smaller(larger(share * share - excess / slope, 0.0), 1.0))


@inline
def _iterate(u: UnitRows, g: LaneState, radius: Lanes) -> tuple[Lanes, Lanes]:
    """Returns s and the iterations."""
    share, last, iterations = every(1.0), every(0.0), every(0.0)
    busy = share > 0.0
    blocked = begin(g, busy)
    for iteration in range(ITERATIONS):
        blocked = advance(g, busy, blocked, iteration)
        if bits(radius < math.inf):
            move = where(busy, _next_share(u, g, share, radius) - share, 0.0)
            last = where(move * last < -SWING, move / (1.0 + 0.3 * iteration), move)
            add(g.gradient, last, u.pull)
            add(g.target, -last, u.pull)
            share += last
        iterations = where(busy, iteration + 1.0, iterations)
        busy = busy & ~converged(g, ACCURACY)
        if not bits(busy):
            break
    return where(busy, math.nan, share), iterations


@step
def _solve(p: Projections) -> int:
    memory = arena()
    _lay_out(memory, p)
    reserve(memory)
    u, g = _lay_out(memory, p)
    for first in range(0, len(p.x), WIDTH):
        if stopped(p.stop):
            break
        members = eight(first, len(p.x))
        _pose(p, members, u, g)
        share, iterations = _iterate(u, g, gather(p.radius, members))
        add(u.x, share - 1.0, u.away)
        for i in range(len(u.rows)):
            add(u.x, g.z[i], u.rows[i])
            scatter(u.gain[i] * g.z[i], p.z, members, i)
        for n in range(len(u.x)):
            scatter(u.x[n], p.x, members, n)
        scatter(share, p.outcome, members, 0)
        scatter(iterations, p.outcome, members, 1)
    release(memory)
    return 0


solve = Entry(_solve, (Projections,))
