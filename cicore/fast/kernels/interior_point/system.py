"""Eight cone programs of one shape, and the linear system of a step of `method`.

The unknowns u are x, as real numbers, and a few scalars y. The task is to minimise cᵀy with s = Au + h in:

    lines         s ≥ 0, or s = 0
    dense cones   whose entries are any rows
    balls         ‖x + h_1‖ ≤ fᵀy + h_0
    discs         |x_n + h_1| ≤ h_0

A step solves Aᵀdz − ρ·dx = b_1 and A du + W²dz = b_2. Balls and discs are nearly diagonal in x, so they and x are
eliminated. That leaves an unknown for each line, each entry of a dense cone, each ball and each scalar, whatever N is.
"""

from typing import NamedTuple

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import Lanes, bits, every, where
from cicore.fast.compiling.views import View, stopped
from cicore.fast.kernels.cones import ScaledCones, divide, invert_block
from cicore.fast.kernels.linear_in_lanes import decompose, substitute


class Form(NamedTuple):
    """A *point* is one vector: a multiplier for each entry of s, then x, and then y."""

    dense: int
    """How many cones are dense. The balls come next, and the discs last."""
    balls: int
    live: int
    """How many of `rows` are A's."""
    cones: ScaledCones
    place: View
    """The unknown of the system to which each of `rows` belongs. They are padded to a multiple of 4."""
    rows: View
    """A's rows on x, but for those that are 0. Then each ball's −w_1."""
    F: View
    """A's rows on y, by unknown of the system, so that a ball's is its f."""
    disc: View
    """Each disc's 2n."""
    gram: View
    """rows·rowsᵀ. With no discs, it serves every step."""
    D: View
    """(N, 6): the inverse of x_n's block, as `invert_block` leaves it. Then its multiple of I without its disc,
    and what the disc adds to the right-hand side."""
    spare: View
    stop: View


class Factors(NamedTuple):
    """As `linear_in_lanes` takes them. The unknown after the last is scratch, for the rows that pad."""

    columns: int
    L: View
    inverse: View
    newton: View
    move: View
    change: View


@step
def listen(rows: View, place: View, count: int, x: View, first: int, heard: View) -> None:
    """What the first `count` rows, and up to three more, hear of the x that starts at x[first]."""
    for r in range(0, count, 4):
        a = b = c = d = every(0.0)
        for n in range(rows.shape[1]):
            v = x[first + n]
            a, b, c, d = a + rows[r, n] * v, b + rows[r + 1, n] * v, c + rows[r + 2, n] * v, d + rows[r + 3, n] * v
        heard[place[r]], heard[place[r + 1]], heard[place[r + 2]], heard[place[r + 3]] = a, b, c, d


@step
def combine(rows: View, place: View, weights: View, x: View, first: int) -> None:
    """Add the rows times their weights to the x that starts at x[first]."""
    for r in range(0, len(rows), 4):
        a, b, c, d = weights[place[r]], weights[place[r + 1]], weights[place[r + 2]], weights[place[r + 3]]
        for n in range(rows.shape[1]):
            x[first + n] = x[first + n] + a * rows[r, n] + b * rows[r + 1, n] + c * rows[r + 2, n] + d * rows[r + 3, n]


@inline
def _sizes(g: Form) -> tuple[int, int, int, int]:
    """The dense entries, all entries, the length of x and that of y."""
    return g.cones.start[g.dense], g.cones.start[len(g.cones.eta)], g.rows.shape[1], g.F.shape[1]


@step
def forward(g: Form, heard: View, point: View, s: View) -> None:
    """Add Au to s. `heard` is scratch."""
    (m, E, n, q), start = _sizes(g), g.cones.start
    for i in range(m):
        heard[i] = every(0.0)
    listen(g.rows, g.place, len(g.rows), point, E, heard)
    for i in range(m + g.balls):
        entry = i if i < m else start[g.dense + i - m]
        total = s[entry] + heard[i] if i < m else s[entry]
        for j in range(q):
            total += g.F[i, j] * point[E + n + j]
        s[entry] = total
        for j in range(0 if i < m else n):
            s[entry + 1 + j] += point[E + j]
    for k in range(len(g.disc)):
        head, at = start[g.dense + g.balls + k], E + g.disc[k]
        s[head + 1], s[head + 2] = s[head + 1] + point[at], s[head + 2] + point[at + 1]


@step
def backward(g: Form, weights: View, z: View, result: View) -> None:
    """Put Aᵀz in the x and y of a point. `weights` is scratch."""
    (m, E, n, q), start = _sizes(g), g.cones.start
    for j in range(E, E + n + q):
        result[j] = every(0.0)
    for i in range(len(weights)):
        weights[i] = z[i] if i < m else every(0.0)
    combine(g.rows, g.place, weights, result, E)
    for i in range(m + g.balls):
        entry = i if i < m else start[g.dense + i - m]
        for j in range(q):
            result[E + n + j] += g.F[i, j] * z[entry]
        for j in range(0 if i < m else n):
            result[E + j] += z[entry + 1 + j]
    for k in range(len(g.disc)):
        head, at = start[g.dense + g.balls + k], E + g.disc[k]
        result[at], result[at + 1] = result[at] + z[head + 1], result[at + 1] + z[head + 2]


@inline
def _eliminate_x(g: Form, L: View, even: Lanes, fresh: bool) -> None:
    """Fill L with rows·D·rowsᵀ. `even` is ρ, and `fresh` says that `gram` is of other programs."""
    c, m, live = g.cones, g.cones.start[g.dense], g.live
    for b in range(g.balls):
        k = g.dense + b
        even += 1.0 / (c.eta[k] * c.eta[k])
        for j in range(g.rows.shape[1]):
            g.rows[live + b, j] = -c.w[c.start[k] + 1 + j]
    scale = 1.0 / even
    for n in range(len(g.D)):
        g.D[n, 0] = scale
    for i in range(len(g.disc)):
        k, n = g.dense + g.balls + i, g.disc[i] >> 1
        weight = 1.0 / (c.eta[k] * c.eta[k])
        invert_block(g.D, n, even + weight, weight, c.w[c.start[k] + 1], c.w[c.start[k] + 2])
        g.D[n, 3] = even
    for r in range(live if fresh and not len(g.disc) else 0):
        listen(g.rows, g.place, 0 if stopped(g.stop) else r + 1, g.rows[r], 0, g.gram[g.place[r]])
    for i in range(len(L)):
        for j in range(i + 1):
            L[i, j] = scale * g.gram[i, j] if i < m else every(0.0)
    for r in range(0 if len(g.disc) else live, live + g.balls):
        divide(g.D, g.rows[r], 0, g.spare, 0)
        listen(g.rows, g.place, 0 if stopped(g.stop) else r + 1, g.spare, 0, L[g.place[r]])


@step
def _restate(g: Form, j: int, weight: Lanes, row: View, count: int) -> None:
    """Add a multiple of y_j's own equation to another, unless a ball has a part in it.

    That leaves the solution as it is. A cone on y alone needs it, since rounding takes the least eigenvalue of its W².
    """
    m = g.cones.start[g.dense]
    for b in range(g.balls):
        weight = where(g.F[m + b, j] == 0.0, weight, 0.0)
    for i in range(count if bits(~(weight == 0.0)) else 0):
        row[i] += weight * g.F[i, j]


@inline
def _add_scalings(g: Form, L: View, ratio: View) -> None:
    c, (m, _, _, q) = g.cones, _sizes(g)
    for i in range(c.start[0]):
        L[i, i] = L[i, i] * (1.0 + 1e-14) + ratio[i]  # so that equalities which contradict each other keep a pivot
    for k in range(g.dense):
        head, even = c.start[k], c.eta[k] * c.eta[k]
        for i in range(head, c.start[k + 1]):
            twice = 2.0 * even * c.w[i]
            for j in range(head, i + 1):
                L[i, j] += twice * c.w[j]
            L[i, i] += even if i > head else -even
    for j in range(q):
        row = L[m + g.balls + j]
        for i in range(m):
            row[i] = g.F[i, j]
            _restate(g, j, row[i], L[i], i + 1)
        for b in range(g.balls):
            k = g.dense + b
            row[m + b] = c.w[c.start[k]] * g.F[m + b, j]
            for other in range(j + 1):
                row[m + g.balls + other] += g.F[m + b, j] * g.F[m + b, other] / (c.eta[k] * c.eta[k])
    for b in range(g.balls):
        L[m + b, m + b] += 0.5 * c.eta[g.dense + b] * c.eta[g.dense + b]


@step
def factorise(g: Form, f: Factors, ratio: View, rho: Lanes, fresh: bool) -> None:
    """`ratio` is the lines' W²."""
    _eliminate_x(g, f.L, rho, fresh)
    _add_scalings(g, f.L, ratio)
    decompose(f, g.cones.start[g.dense] + g.balls, g.stop)


@inline
def _in_disc(c: ScaledCones, k: int, head: Lanes, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """W⁻² times the entries of a disc."""
    i, weight = c.start[k], 1.0 / (c.eta[k] * c.eta[k])
    along = 2.0 * (c.w[i] * head - c.w[i + 1] * a - c.w[i + 2] * b)
    return weight * (along * c.w[i] - head), weight * (a - along * c.w[i + 1]), weight * (b - along * c.w[i + 2])


@step
def solve(g: Form, f: Factors, d: View) -> None:
    """Turn the point (b_2, b_1) into (dz, du)."""
    c, (m, E, n, q), v = g.cones, _sizes(g), f.newton
    discs, scalars = g.dense + g.balls, m + g.balls
    for j in range(E, E + n):
        d[j] = -d[j]
    for k in range(g.dense, discs):
        weight = 1.0 / (c.eta[k] * c.eta[k])
        for j in range(n):
            d[E + j] += weight * d[c.start[k] + 1 + j]
    for k in range(discs, len(c.eta)):
        i, at = c.start[k], E + g.disc[k - discs]
        _, a, b = _in_disc(c, k, d[i], d[i + 1], d[i + 2])
        d[at], d[at + 1], g.D[(at - E) >> 1, 4], g.D[(at - E) >> 1, 5] = d[at] + a, d[at + 1] + b, a, b
    divide(g.D, d, E, g.spare, 0)
    for i in range(len(v)):
        v[i] = d[E + n + i - scalars] if scalars <= i < scalars + q else every(0.0)
    listen(g.rows, g.place, len(g.rows), g.spare, 0, v)
    for i in range(m):
        v[i] = d[i] - v[i]
    for j in range(q):
        _restate(g, j, d[E + n + j], v, m)
    for b in range(g.balls):
        k, head = g.dense + b, c.start[g.dense + b]
        along = c.w[head] * d[head] - v[m + b]
        for i in range(head + 1, head + 1 + n):
            along -= c.w[i] * d[i]
        v[m + b] = along
        for j in range(q):
            v[scalars + j] += g.F[m + b, j] * d[head] / (c.eta[k] * c.eta[k])

    substitute(f)
    combine(g.rows, g.place, v, d, E)
    for j in range(n if len(g.disc) else 0):
        g.spare[j] = d[E + j]
    divide(g.D, d, E, d, E)
    for i in range(m):
        d[i] = v[i]
    for j in range(q):
        d[E + n + j] = v[scalars + j]
    for b in range(g.balls):
        k, head = g.dense + b, c.start[g.dense + b]
        weight, short = 1.0 / (c.eta[k] * c.eta[k]), d[head]
        for j in range(q):
            short -= g.F[m + b, j] * v[scalars + j]
        d[head] = c.w[head] * v[m + b] - weight * short
        for j in range(n):
            d[head + 1 + j] = weight * (d[head + 1 + j] - d[E + j]) - c.w[head + 1 + j] * v[m + b]
    for k in range(discs, len(c.eta)):
        i, at = c.start[k], g.disc[k - discs]
        even, a, b = g.D[at >> 1, 3], g.D[at >> 1, 4], g.D[at >> 1, 5]
        head, first, second = _in_disc(c, k, d[i], d[i + 1] - d[E + at], d[i + 2] - d[E + at + 1])
        # W⁻² magnifies the rounding of dx along w. The equation of x_n tells how much, since a and b should now be 0.
        a, b = a - g.spare[at] + even * d[E + at] - first, b - g.spare[at + 1] + even * d[E + at + 1] - second
        error = (c.w[i + 1] * a + c.w[i + 2] * b) / (c.w[i] * c.w[i])
        d[i], d[i + 1], d[i + 2] = head - error * c.w[i], first + error * c.w[i + 1], second + error * c.w[i + 2]
