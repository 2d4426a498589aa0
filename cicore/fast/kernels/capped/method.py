"""Mehrotra's predictor–corrector method on eight members at once, for the largest margin or the least interference.

It takes the problems whose budget may not bind. Those are close to linear programs, and `active_set`, which needs
the curvature of ‖x‖², is slow and unsure on them. They must be feasible. `system` states them.
"""

import math
from typing import Any

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import WIDTH, Lanes, bits, eight, every, gather, larger, root, scatter, smaller, where
from cicore.fast.compiling.views import Arena, View, arena, carve, part, release, reserve, stopped
from cicore.fast.kernels import cones
from cicore.fast.kernels.capped.system import CappedPrograms, combine, direction, factorise, listen, norm_cone
from cicore.fast.kernels.linear_in_lanes import add, assign, dot
from cicore.fast.members import EQUALITY, NORMAL_IMAG, NORMAL_REAL, OFFSET, UNIT, Given, Proposals, solver
from cicore.fast.record import SINR

ITERATIONS = 60

ACCURACY = 2e-8
"""The relative gap and residual that are aimed for."""

NOTHING = 3e-9
"""A margin below this share of what the neediest user could have alone counts as 0."""

KAPPA, FIRST_GAP, FIRST_SLACK = 0.1, 0.1, 0.1
"""In units where ‖x‖ is near 1: κ, and each constraint's part of the gap and its slack at the start."""

PROXIMAL = 1e-5
"""The least curvature that a step assumes for x. With none, an idle norm limit would drown the active rows."""

BOUNDARY = 0.98
"""The share of the way to the cones' boundary that a step may go."""


@inline
def _lay_out(
    memory: Arena, N: int, K: int, M: int, peaks: int, kappa: float, stop: View
) -> tuple[CappedPrograms, View]:
    """The second is room for the best iterate: its u, v and z."""
    zero, count, size = every(0.0), M + peaks + 2, 2 * (K + M + 1)
    length = 3 * (M + peaks) + 2 * N + 2
    a, b, v = carve(memory, zero, 7, length), carve(memory, zero, 5, count), carve(memory, zero, 14, size)
    c = cones.ScaledCones(carve(memory, 0, count + 1), a[5], a[6], b[0], b[1], part(b, 2, 3))
    channels, axis = carve(memory, zero, K + M + 1, N | 1, 2), carve(memory, zero, size, 2)
    L, D, x = carve(memory, zero, size, size + 1), carve(memory, zero, N, 3), carve(memory, zero, 3, 2 * N)
    # fmt: off
    return CappedPrograms(
        K, K + M + 1, peaks, kappa, c, a[0], a[1], a[2], a[3], a[4], channels, axis, L, D, x[0], x[1], x[2],
        v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9], v[10], v[11], v[12], v[13], stop,
    ), carve(memory, zero, 3, length + size)
    # fmt: on


@inline
def _take_channels(p: Given, members: Any, g: CappedPrograms, gain: View) -> None:
    """`gain` scales each column to unit length, but leaks that are summed share one scale."""
    common = every(math.inf)
    for j in range(g.columns - 1):
        matrix, column = (p.H, j) if j < g.K else (p.G, j - g.K)
        total = every(0.0)
        for n in range(len(g.D)):
            real, imag = g.channels[j, n, 0], g.channels[j, n, 1] = gather(matrix, members, n, column)
            total += real * real + imag * imag
        gain[j] = where(total > 0.0, 1.0 / root(total), 1.0)
        if j >= g.K:
            common = smaller(1.0 / (root(total) + gather(p.delta_g, members, column)), common)
    for j in range(g.K, g.columns - 1 if g.kappa else 0):
        gain[j] = common


@inline
def _pose(p: Given, members: Any, g: CappedPrograms, gain: View, scale: Lanes) -> None:
    """State the users' and the radar's constraints for x/scale."""
    neediest, noise = every(0.0), root(gather(p.radar_noise, members))
    for j in range(g.K):
        neediest = larger(neediest, gather(p.threshold, members, j) * gain[j])
    for j in range(g.K):
        shapes, (cos, sin) = gather(p.shape, members, j), gather(p.phase, members, j)
        level = gather(p.threshold, members, j) * gain[j] / (scale if g.kappa else neediest)
        error = gather(p.delta_h, members, j) * gain[j]
        for i in range(2 * j, 2 * j + 2):
            real, imag = gather(p.table, shapes, i & 1, NORMAL_REAL), gather(p.table, shapes, i & 1, NORMAL_IMAG)
            g.axis[i, 0], g.axis[i, 1] = gain[j] * (real * cos - imag * sin), gain[j] * (real * sin + imag * cos)
            target = level * gather(p.table, shapes, i & 1, OFFSET)
            g.constant[i], g.slope[i] = (-target, -error) if g.kappa else (every(0.0), -target)
            g.equality[i] = gather(p.table, shapes, i & 1, EQUALITY)
            g.unit[i] = level * gather(p.table, shapes, 0, UNIT)
    for j in range(g.K, g.columns - 1):
        i = 2 * j
        g.axis[i, 0] = g.axis[i + 1, 1] = gain[j]
        g.constant[i] = every(0.0) if g.kappa else smaller(gather(p.limit, members, j - g.K) * gain[j] / scale, 2.0)
        g.slope[i] = -gather(p.delta_g, members, j - g.K) * gain[j]
        g.unit[i] = larger(g.constant[i], noise * gain[j] / scale)
    g.axis[2 * g.columns - 2, 0], g.slope[2 * g.columns - 1] = every(1.0), every(1.0 if g.kappa else 0.0)


@inline
def _start(p: Given, members: Any, g: CappedPrograms, scale: Lanes, cap: Lanes) -> Lanes:
    """Start from x = 0, on the central path but for the residuals. Returns the number of cones and inequalities."""
    c, (k, head), M = g.cones, norm_cone(g), g.columns - 1 - g.K
    c.start[k + 1], c.start[k + 2], count = len(g.u) - 1, len(g.u), every(k + 2.0)
    gap, slack = FIRST_GAP, FIRST_SLACK
    for i in range(len(g.u)):
        g.u[i] = g.v[i] = every(0.0)
    for n in range(len(g.D)):  # the last group may have left NaN there
        g.channels[g.columns - 1, n, 0] = g.channels[g.columns - 1, n, 1] = every(0.0)
    for i in range(2 * g.columns):
        counted = where(g.equality[i] > 0.0, 0.0, 1.0 if i < 2 * g.K else 0.0)
        g.slack[i], g.z[i], count = counted * slack, counted * gap / slack, count + counted
    theta = g.z[2 * g.columns - 1] = 0.9 * smaller(cap, 2.0) if g.kappa else every(0.0)
    g.u[head], g.u[len(g.u) - 1] = (theta, cap - theta) if g.kappa else (cap, cap)
    for m in range(M):
        g.u[3 * m] = gap / larger(g.constant[2 * (g.K + m)], slack)
    for n in range(g.peaks):
        g.u[3 * (M + n)] = smaller(root(gather(p.peak, members, n)) / scale, 2.0 * cap)
    for i in range(k + 2):
        c.start[i] = 3 * i if i <= k else c.start[i]
        g.v[c.start[i]] = gap / g.u[c.start[i]]
    return count


@inline
def _magnitude(value: Lanes) -> Lanes:
    return larger(-value, value)


@step
def _measure(g: CappedPrograms, cap: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Fill the residuals. Returns the rows' part of the gap, what the residuals add to it, the largest relative
    residual, and the objective."""
    (_, head), last, M = norm_cone(g), 2 * g.columns - 1, g.columns - 1 - g.K
    theta, gap, added, worst, leaks = g.z[last], every(0.0), every(0.0), every(0.0), every(0.0)
    dual = (g.slope[last] - 1.0) - g.slope[last] * g.v[head] - (1.0 - 2.0 * g.slope[last]) * g.v[len(g.v) - 1]
    listen(g, g.u, head + 1, g.columns - 1, g.residual)
    for i in range(2 * g.K):
        g.residual[i] += g.constant[i] + g.slope[i] * theta - g.slack[i]
        gap, dual, g.slack_step[i] = gap + g.slack[i] * g.z[i], dual - g.slope[i] * g.z[i], -g.slack[i]
        added, worst = added + _magnitude(g.residual[i] * g.z[i]), larger(_magnitude(g.residual[i]) / g.unit[i], worst)
    worst = worst if g.kappa else worst / _magnitude(theta)
    for m in range(M):
        i, first = 2 * (g.K + m), g.u[3 * m]
        g.head_residual[i] = g.constant[i] + g.slope[i] * theta + g.kappa * first - g.v[3 * m]
        g.residual[i], g.residual[i + 1] = g.residual[i] - g.v[3 * m + 1], g.residual[i + 1] - g.v[3 * m + 2]
        size = _magnitude(g.head_residual[i]) + _magnitude(g.residual[i]) + _magnitude(g.residual[i + 1])
        dual, leaks = dual - g.slope[i] * first, leaks + 0.5 * g.kappa * first * first
        if g.kappa:
            added += size * first
        else:
            worst = larger(size / g.unit[i], worst)
    for i in range(len(g.dx)):
        g.x_residual[i] = g.v[head + 1 + i]
    for i in range(2 * g.peaks):
        g.x_residual[i] += g.v[3 * M + 1 + i + (i >> 1)]
    combine(g, g.z, g.x_residual)
    g.residual[last], size = dual, dual * dual if g.kappa else every(0.0)
    for i in range(len(g.dx)):
        size += g.x_residual[i] * g.x_residual[i]
    if g.kappa:  # a leak far below the radar's noise needs less accuracy
        return gap, added + cap * root(size), worst, larger(leaks, 0.005 * g.unit[2 * g.K] * g.unit[2 * g.K] / g.kappa)
    return gap, added + root(size) + _magnitude(dual * theta), worst, _magnitude(theta)


@inline
def _take_step(g: CappedPrograms, gap: Lanes, count: Lanes, proximal: Lanes) -> None:
    cones.rescale(g.cones, g.v, g.u)
    factorise(g, proximal)
    assign(g.aim, every(-1.0), g.v)
    short = 1.0 - 1.0 / larger(direction(g), 1.0)
    centre = short * short * short * gap / count
    cones.correct(g.cones, centre, g.du, g.aim)
    for i in range(2 * g.K):
        aim = (centre - g.slack_step[i] * g.newton[i]) / g.z[i] - g.slack[i]
        g.slack_step[i] = where(g.equality[i] > 0.0, 0.0, aim)
    share = BOUNDARY / larger(direction(g), BOUNDARY)
    g.newton[2 * g.columns - 2] = every(0.0)
    add(g.u, share, g.du)
    add(g.v, share, g.dv)
    add(g.z, share, g.newton)
    add(g.slack, share, g.slack_step)


@inline
def _iterate(g: CappedPrograms, best: View, cap: Lanes, count: Lanes) -> tuple[Lanes, Any]:
    """Keep each lane's best iterate. Returns their iterations, and where they have no margin."""
    least, iterations = every(math.inf), every(0.0)
    busy, nothing = least > 0.0, least < 0.0
    for iteration in range(ITERATIONS):
        gap, added, worst, objective = _measure(g, cap)
        gap += dot(g.u, g.v)
        error = larger(worst, (gap + added) / objective)
        bound = every(math.inf) if g.kappa else (gap + added + objective) * (ACCURACY / NOTHING)
        better = busy & (smaller(error, bound) < least) & (gap > 0.0)
        least, nothing = where(better, smaller(error, bound), least), (better & (bound < error)) | (nothing & ~better)
        iterations = where(busy, iteration + 1.0, iterations)
        for row, now in enumerate((g.u, g.v, g.z)):
            for i in range(len(now)):
                best[row, i] = where(better, now[i], best[row, i])
        busy = busy & (least > ACCURACY) & (gap > 0.0) & (better | (least > 10.0 * ACCURACY))
        if not bits(busy) or stopped(g.stop):
            break
        _take_step(g, gap, count, PROXIMAL * (objective if g.kappa else every(1.0)))
    return iterations, nothing


@inline
def _report(g: CappedPrograms, best: View, gain: View, scale: Lanes, out: Proposals, members: Any) -> None:
    (_, head), M, u, v, z = norm_cone(g), g.columns - 1 - g.K, best[0], best[1], best[2]
    for n in range(len(g.D)):
        scatter((scale * u[head + 1 + 2 * n], scale * u[head + 2 + 2 * n]), out.x, members, n)
    for n in range(g.peaks):
        scatter((-v[3 * (M + n) + 1], v[3 * (M + n) + 2]), out.xi, members, n)
    for i in range(2 * g.K):
        scatter(gain[i >> 1] * z[i], out.lam, members, i >> 1, i & 1)
    for m in range(M):
        scatter((-gain[g.K + m] * u[3 * m + 1], gain[g.K + m] * u[3 * m + 2]), out.mu, members, m)
        if out.nu.shape[1]:
            scatter(gain[g.K + m] * u[3 * m], out.nu, members, m)


@step
def solve_members(p: Given, out: Proposals, todo: View) -> int:
    """For the least interference, out.x must hold a feasible point, to set the scale."""
    memory, (_, N, K), M, peaks = arena(), p.H.shape, p.G.shape[2], out.xi.shape[1]
    kappa = 0.0 if p.objective == SINR else KAPPA
    _lay_out(memory, N, K, M, peaks, kappa, p.stop)
    carve(memory, every(0.0), K + M)
    reserve(memory)
    (g, best), gain = _lay_out(memory, N, K, M, peaks, kappa, p.stop), carve(memory, every(0.0), K + M)
    for start in range(0, len(todo), WIDTH):
        members, power, cap = gather(todo, eight(start, len(todo))), every(0.0), every(0.0 if peaks else math.inf)
        for n in range(peaks):
            cap += gather(p.peak, members, n)
        for n in range(N if kappa else 0):
            real, imag = gather(out.x, members, n)
            power += real * real + imag * imag
        cap = root(smaller(cap, gather(p.budget, members)))
        scale = root(power) if kappa else cap
        cap = smaller(cap / scale, 1e6)
        _take_channels(p, members, g, gain)
        _pose(p, members, g, gain, scale)
        iterations, nothing = _iterate(g, best, cap, _start(p, members, g, scale, cap))
        scatter(iterations, out.iterations, members)
        _report(g, best, gain, where(nothing, 0.0, scale), out, members)
    release(memory)
    return 0


@solver
def most_sinr(p: Given, out: Proposals, todo: View, inner: int) -> int:
    return solve_members(p, out, todo)
