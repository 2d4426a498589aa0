"""Mehrotra's predictor–corrector method for any small dense cone program, on eight members at once.

It works on the homogeneous self-dual embedding, so it ends at an optimum or at evidence that there is no point. Up to
three unknowns w ≥ 0 stand apart: the embedding's τ, then the t that is maximised, and the price of a frame's power.
Each has a column m_j, as in `iteration`, and a slack κ_j = (Bw)_j − m_jᵀ(z, u), for a skew-symmetric B.

A step is α times the whole iterate, plus a part that leaves τ alone. The equation of α is the sum of those of w, each
times its w_j. Its terms are as small as the gap, whereas those of τ's own would cancel to that.

A frame's symbols share w, and m_jᵀ(z, u) is their mean. So an iteration passes over them a few times, eight at a time,
and no matrix grows with the frame.
"""

import math
from typing import Any, NamedTuple

from cicore.fast.compiling.decorators import Entry, inline, step
from cicore.fast.compiling.lanes import (
    WIDTH,
    Lanes,
    bits,
    counting,
    eight,
    every,
    gather,
    highest,
    larger,
    root,
    scatter,
    smaller,
    total,
    where,
)
from cicore.fast.compiling.views import WHOLE, Arena, View, arena, carve, part, reads, release, reserve, stopped, writes
from cicore.fast.kernels.cones import ScaledCones
from cicore.fast.kernels.interior_point import iteration as each
from cicore.fast.kernels.interior_point.iteration import Iterates
from cicore.fast.kernels.interior_point.system import Factors, Form
from cicore.fast.kernels.linear_in_lanes import add, assign, dot

ITERATIONS, PATIENCE = 100, 15.0
"""The most in all, and the most since the best."""

ACCURACY = 2e-8
"""The relative gap and residual that are aimed for."""

PROXIMAL = 1e-7
"""The least curvature that a step assumes for x. With none, an idle norm limit would drown the active rows.

It rises as a program looks infeasible, since the objective then fades too."""

BOUNDARY = 0.98
"""The share of the way to the cones' boundary that a step may go."""

FLOOR, REACH, CEILING = range(3)
W, KAPPA, RESIDUAL, DW, DKAPPA, BEST, MOVES, SYSTEM, SKEW = 0, 1, 2, 3, 4, 5, 6, 7, 10
"""The rows of the lanes that hold all that concerns w. The last two are matrices."""


class ConePrograms(NamedTuple):
    """As `fast.cone_form` lays them out. The first axis is the members', and may be shared."""

    rows: View = reads("float64", 3)
    F: View = reads("float64", 3)
    columns: View = reads("float64", 3)
    B: View = reads("float64", 3)
    free: View = reads("float64", 2)
    strictness: View = reads("float64", 2)
    sizes: View = reads("float64", 2)
    """The objective's `FLOOR`, the ‖x‖ that a bound must `REACH`, and the `CEILING` of ‖x‖ that shows infeasibility."""
    start: View = reads("intp", 1)
    place: View = reads("intp", 1)
    disc: View = reads("intp", 1)
    balls: int = WHOLE
    frame: int = WHOLE
    """L, or 0 if there are no frames."""
    maximised: int = WHOLE
    point: View = writes("float64", 2)
    w: View = writes("float64", 2)
    """Then 1 if the point is evidence of infeasibility, and the number of iterations."""
    stop: View = reads("intp", 1)


class Memory(NamedTuple):
    """Each but the last has a row for each group of eight."""

    vectors: View
    by_cone: View
    by_unknown: View
    rows: View
    F: View
    matrices: View
    D: View
    spare: View
    shared: View


@inline
def _lay_out(memory: Arena, p: ConePrograms, groups: int) -> Memory:
    zero, (_, dense, q), n = every(0.0), p.F.shape, p.rows.shape[2]
    size, length, cones = (dense + q + 1) & -2, p.columns.shape[2], len(p.start) - 1
    return Memory(
        carve(memory, zero, groups, 11 + 2 * p.B.shape[1], length),
        carve(memory, zero, groups, 5, cones),
        carve(memory, zero, groups, 4, size + 1),
        carve(memory, zero, groups, len(p.place), n),
        carve(memory, zero, groups, dense, q),
        carve(memory, zero, groups, 2, size, size + 1),
        carve(memory, zero, groups, n >> 1, 6),
        carve(memory, zero, groups, n),
        carve(memory, zero, 13, p.B.shape[1]),
    )


@inline
def _group(p: ConePrograms, m: Memory, k: int) -> Iterates:
    v, c, u, count = m.vectors[k], m.by_cone[k], m.by_unknown[k], p.B.shape[1]
    gram, L = m.matrices[k, 0], m.matrices[k, 1]
    cones, dense = ScaledCones(p.start, v[0], v[1], c[0], c[1], part(c, 2, 3)), len(p.start) - 1 - p.balls - len(p.disc)
    form = Form(
        dense, p.balls, p.rows.shape[1], cones, p.place, m.rows[k], m.F[k], p.disc, gram, m.D[k], m.spare[k], p.stop
    )
    factors, columns = Factors(len(L) >> 1, L, u[0], u[1], u[2], u[3]), part(v, 11, count)
    return Iterates(
        form, factors, columns, part(v, 11 + count, count), v[2], v[3], v[4], v[5], v[6], v[7], v[8], part(v, 9, 2)
    )


@step
def _take(source: View, members: Any, result: View) -> None:
    for i in range(source.shape[1]):
        for j in range(source.shape[2]):
            result[i, j] = gather(source, members, i, j)


@inline
def _load(p: ConePrograms, members: Any, g: Iterates) -> Lanes:
    for row in range(g.form.live, len(g.form.rows)):  # the last group may have left NaN in these
        for j in range(g.form.rows.shape[1]):
            g.form.rows[row, j] = every(0.0)
    _take(p.rows, members, g.form.rows)
    _take(p.F, members, g.form.F)
    _take(p.columns, members, g.columns)
    for i in range(p.free.shape[1]):
        g.free[i], g.strictness[i] = gather(p.free, members, i), gather(p.strictness, members, i)
    return each.start(g)


@step
def _mean(p: ConePrograms, k: int, value: Lanes) -> Lanes:
    """Group k's part of a mean over the frame. Its last lanes may only repeat the last symbol."""
    if not p.frame:
        return value
    return every(total(where(counting() < float(p.frame - WIDTH * k), value, 0.0)) / p.frame)


@inline
def _most(p: ConePrograms, value: Lanes) -> Lanes:
    return every(highest(value)) if p.frame else value


@inline
def _solve_for_w(m: View) -> None:
    """Turn MOVES into SYSTEM⁻¹ MOVES, once that is factorised."""
    dw, count = m[MOVES], m.shape[1]
    for j in range(count):
        for k in range(j):
            dw[j] -= m[SYSTEM + j, k] * dw[k]
    for j in range(count - 1, -1, -1):
        for k in range(j + 1, count):
            dw[j] -= m[SYSTEM + j, k] * dw[k]
        dw[j] /= m[SYSTEM + j, j]


@inline
def _factorise(p: ConePrograms, memory: Memory, gap: Lanes, rho: Lanes, fresh: bool) -> None:
    m, count = memory.shared, p.B.shape[1]
    for j in range(count):
        assign(m[SYSTEM + j], every(1.0), m[SKEW + j])
        m[SYSTEM + j, j] = m[KAPPA, j] / m[W, j]
        m[SYSTEM + j, 0], m[SYSTEM, j] = 2.0 * m[KAPPA, j] + m[RESIDUAL, j], -m[RESIDUAL, j]
    m[SYSTEM, 0] = gap
    for k in range(len(memory.rows)):
        g = _group(p, memory, k)
        each.prepare(g, rho, fresh)
        for j in range(count * count):
            m[SYSTEM + j // count, j % count] -= _mean(p, k, each.heard(g, j // count, g.responses[j % count]))
    for k in range(count):
        for i in range(k + 1, count):
            factor = m[SYSTEM + i, k] = m[SYSTEM + i, k] / m[SYSTEM + k, k]
            for j in range(k + 1, count):
                m[SYSTEM + i, j] -= factor * m[SYSTEM + k, j]


@step
def _direction(p: ConePrograms, memory: Memory, mu: Lanes, kept: Lanes, corrector: bool) -> Lanes:
    """The step to where the gap and the residuals are `kept` times theirs. Returns 1 over its longest share."""
    m, most = memory.shared, every(0.0)
    for j in range(m.shape[1]):
        m[DKAPPA, j] = ((kept * mu - m[DW, j] * m[DKAPPA, j]) / m[W, j] if corrector else every(0.0)) - m[KAPPA, j]
        m[MOVES, j] = m[DKAPPA, j] - (1.0 - kept) * m[RESIDUAL, j] if j else every(0.0)
    for k in range(len(memory.rows)):
        g = _group(p, memory, k)
        each.aim(g, kept * mu, kept, corrector)
        for j in range(m.shape[1]):
            m[MOVES, j] += _mean(p, k, each.heard(g, j, g.d))
    _solve_for_w(m)
    for j in range(m.shape[1]):
        m[DW, j] = m[MOVES, 0] * m[W, j] + (m[MOVES, j] if j else every(0.0))
        m[DKAPPA, j] -= m[KAPPA, j] / m[W, j] * m[DW, j]
        most = larger(larger(-m[DW, j] / m[W, j], -m[DKAPPA, j] / m[KAPPA, j]), most)
    for k in range(len(memory.rows)):
        most = larger(each.complete(_group(p, memory, k), m[MOVES], m[DW]), most)
    return _most(p, most)


@inline
def _error(p: ConePrograms, memory: Memory, members: Any) -> tuple[Lanes, Lanes, Lanes]:
    """How far this is from an optimum and from evidence of infeasibility, and the gap sᵀz + κᵀw."""
    m, count, zero = memory.shared, p.B.shape[1], every(0.0)
    tau, floor, gap, added, worst, dual = m[W, 0], gather(p.sizes, members, FLOOR), zero, zero, zero, zero
    objective = larger(m[W, 1] / tau, floor) if p.maximised else zero
    for j in range(count):
        m[RESIDUAL, j], gap = -m[KAPPA, j], gap + m[KAPPA, j] * m[W, j]
        for i in range(count):
            m[RESIDUAL, j] += m[SKEW + j, i] * m[W, i]
    for k in range(len(memory.rows)):
        g = _group(p, memory, k)
        more, furthest, square = each.measure(g, m[W], objective if p.maximised else every(1.0))
        gap, added, dual = gap + _mean(p, k, dot(g.s, g.point)), added + _mean(p, k, more), dual + _mean(p, k, square)
        worst = larger(furthest, worst)
        for j in range(count):
            m[RESIDUAL, j] -= _mean(p, k, dot(g.columns[j], g.point))
        if not p.maximised:  # the objective is the first of y
            objective += _mean(p, k, g.point[p.start[len(p.start) - 1] + p.rows.shape[2]]) / tau
    dual, size = root(dual), larger(objective, floor)
    reach = gather(p.sizes, members, REACH)
    error = ((gap + added) / tau + dual * where(reach > 0.0, reach, size)) / (tau * size)
    nothing = (error * size + m[W, 1] / tau) / floor if p.maximised else every(math.inf)  # t counts as 0
    error = smaller(nothing * ACCURACY, larger(_most(p, worst) / tau, error))
    gain = m[KAPPA, 0] + m[RESIDUAL, 0]
    ray = where(gain > 100.0 * tau, 10.0 * ACCURACY * (dual + tau) * gather(p.sizes, members, CEILING) / gain, math.inf)
    return error, ray, gap


@inline
def _iterate(p: ConePrograms, memory: Memory, members: Any, cones: Lanes) -> tuple[Lanes, Lanes]:
    """Keep each lane's best iterate. Returns 1 where that is evidence of infeasibility, and the iterations."""
    m, least, infeasible, iterations = memory.shared, every(math.inf), every(0.0), every(0.0)
    busy, last = least > 0.0, every(0.0)
    for iteration in range(ITERATIONS):
        error, ray, gap = _error(p, memory, members)
        better = busy & (smaller(ray, error) < least) & (gap > 0.0)
        least, iterations = where(better, smaller(ray, error), least), where(busy, float(iteration), iterations)
        infeasible, last = where(better, where(ray < error, 1.0, 0.0), infeasible), where(better, iterations, last)
        for k in range(len(memory.rows) + 1 if bits(better) else 0):
            now, best = (memory.vectors[k, 4], memory.vectors[k, 9]) if k < len(memory.rows) else (m[W], m[BEST])
            for i in range(len(now)):
                best[i] = where(better, now[i], best[i])
        busy = busy & (least > ACCURACY) & (gap > 0.0) & (better | (least > 10.0 * ACCURACY))
        busy = busy & (iterations < last + PATIENCE)
        if not bits(busy) or stopped(p.stop):
            break
        _factorise(p, memory, gap, PROXIMAL + 1e-2 * m[KAPPA, 0] / (m[KAPPA, 0] + m[W, 0]), iteration == 0)
        short = 1.0 - 1.0 / larger(_direction(p, memory, every(0.0), every(0.0), False), 1.0)
        share = BOUNDARY / larger(_direction(p, memory, gap / cones, short * short * short, True), BOUNDARY)
        add(m[W], share, m[DW])
        add(m[KAPPA], share, m[DKAPPA])
        for k in range(len(memory.rows)):
            g = _group(p, memory, k)
            add(g.point, share, g.d)
            add(g.s, share, g.ds)
    return infeasible, iterations


@step
def _solve(p: ConePrograms) -> int:
    span, count, allocator = p.frame if p.frame else WIDTH, p.B.shape[1], arena()
    groups = (span + WIDTH - 1) // WIDTH
    _lay_out(allocator, p, groups)
    reserve(allocator)
    memory = _lay_out(allocator, p, groups)
    for first in range(0, len(p.point), span):
        last, m, cones = min(first + span, len(p.point)), memory.shared, every(float(count))
        if stopped(p.stop):
            break
        for k in range(groups):
            cones += _mean(p, k, _load(p, eight(first + WIDTH * k, last), _group(p, memory, k)))
        members = eight(first, first + 1 if p.frame else last)
        _take(p.B, members, part(m, SKEW, count))
        for j in range(count):
            m[W, j] = m[KAPPA, j] = every(1.0)
        outcome = _iterate(p, memory, members, cones)
        for k in range(groups):
            members = eight(first + WIDTH * k, last)
            for i in range(p.point.shape[1]):
                scatter(memory.vectors[k, 9, i], p.point, members, i)
            for j in range(count + 2):
                scatter(m[BEST, j] if j < count else outcome[j - count], p.w, members, j)
    release(allocator)
    return 0


solve = Entry(_solve, (ConePrograms,))
