"""The cone program of `method`, and its Newton system.

Beside x it has one real unknown θ: the margin t when that is maximised, or else a bound on ‖x‖. The constraints are

    each user's rows      Re(conj(axis) h_iᵀx) + constant + slope·θ ≥ 0, or = 0
    each radar antenna    |g_mᵀx| ≤ constant + slope·θ + κ·(this cone's first multiplier)
    each peak limit       |x_n| ≤ a_n
    the norm              ‖x‖ ≤ 1 and θ ≥ −1, or else ‖x‖ ≤ θ ≤ cap

It maximises θ if κ = 0. Otherwise the term in κ is the leak, and Σ leak²/2κ is minimised. Eliminating x leaves two
unknowns for each column of the channels, whatever N is. The norm's cone adds a last column, which also holds θ.
"""

from typing import NamedTuple

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import Lanes, every, larger, root, where
from cicore.fast.compiling.views import View, stopped
from cicore.fast.kernels.capped.cones import CappedCones
from cicore.fast.kernels.interior_point.cones import apply
from cicore.fast.kernels.linear_in_lanes import reduced, scale_rows, substitute

YIELD = 1e-9
"""How far a step may miss an equality, for each unit of change in its multiplier. Equalities can be dependent."""


class CappedPrograms(NamedTuple):
    """Eight members. The cones are the radar's, the peaks', the norm's and the bound on θ, in that order."""

    K: int
    columns: int
    """K + M + 1."""
    peaks: int
    """N or 0."""
    kappa: float
    cones: CappedCones
    channels: View
    """(columns, N, 2)."""
    axis: View
    L: View
    D: View
    """(N, 3): d and q, where d·I + qqᵀ is the inverse of x_n's own block. Multiplied out, it would lose digits."""
    x_residual: View
    dx: View
    spare: View
    constant: View
    """This and the rest are by unknown of the system. A radar antenna's scalars are at its first."""
    slope: View
    equality: View
    unit: View
    """What a residual is measured against."""
    z: View
    """The rows' multipliers, the radar's but for their first entries, 0, and θ."""
    slack: View
    slack_step: View
    ratio: View
    """A row's slack over its multiplier. For an antenna, 1 over the pivot of its cone's first entry."""
    residual: View
    head_residual: View
    inverse: View
    newton: View
    move: View
    change: View
    stop: View


@inline
def norm_cone(g: CappedPrograms) -> tuple[int, int]:
    """Its index, and that of its first entry. The slack's other entries are x."""
    k = len(g.cones.start) - 3
    return k, 3 * k


@step
def listen(g: CappedPrograms, x: View, at: int, columns: int, rows: View) -> None:
    """The rows of the first columns, times the x that starts at x[at]."""
    for j in range(columns):
        column = g.channels[j]
        a = b = c = d = every(0.0)
        for n in range(len(g.D)):
            real, imag, p, q = column[n, 0], column[n, 1], x[at + 2 * n], x[at + 2 * n + 1]
            a, b, c, d = a + real * p, b + imag * q, c + real * q, d + imag * p
        for i in range(2 * j, 2 * j + 2):
            rows[i] = g.axis[i, 0] * (a - b) + g.axis[i, 1] * (c + d)


@step
def combine(g: CappedPrograms, weights: View, x: View) -> None:
    """Add the rows, with these weights, to x."""
    for j in range(g.columns):
        column, first, second = g.channels[j], weights[2 * j], weights[2 * j + 1]
        a = first * g.axis[2 * j, 0] + second * g.axis[2 * j + 1, 0]
        b = first * g.axis[2 * j, 1] + second * g.axis[2 * j + 1, 1]
        for n in range(len(g.D)):
            real, imag = column[n, 0], column[n, 1]
            x[2 * n], x[2 * n + 1] = x[2 * n] + a * real + b * imag, x[2 * n + 1] + b * real - a * imag


@step
def _divide(g: CappedPrograms, x: View, result: View) -> None:
    for n in range(len(g.D)):
        a, b = x[2 * n], x[2 * n + 1]
        along = g.D[n, 1] * a + g.D[n, 2] * b
        result[2 * n], result[2 * n + 1] = g.D[n, 0] * a + g.D[n, 1] * along, g.D[n, 0] * b + g.D[n, 2] * along


@inline
def _eliminate_x(g: CappedPrograms, proximal: Lanes) -> None:
    c, (k, head), M = g.cones, norm_cone(g), g.columns - 1 - g.K
    for n in range(len(g.D)):
        even, weight, a, b = c.eta[k] * c.eta[k], every(0.0), every(0.0), every(0.0)
        if g.peaks:
            weight, a, b = c.eta[M + n] * c.eta[M + n], c.w[3 * (M + n) + 1], c.w[3 * (M + n) + 2]
        even, weight = even + weight + proximal, 2.0 * weight
        g.D[n, 0] = 1.0 / (even + weight * (a * a + b * b))
        scale = root(g.D[n, 0] * weight / even)
        g.D[n, 1], g.D[n, 2] = scale * b, -scale * a
        last = g.channels[g.columns - 1, n]
        last[0], last[1] = c.w[head + 1 + 2 * n], -c.w[head + 2 + 2 * n]
    for i in range(2 * g.columns):
        if stopped(g.stop):
            break
        column, a, b = g.channels[i >> 1], g.axis[i, 0], g.axis[i, 1]
        for n in range(len(g.D)):
            g.dx[2 * n], g.dx[2 * n + 1] = a * column[n, 0] + b * column[n, 1], b * column[n, 0] - a * column[n, 1]
        _divide(g, g.dx, g.dx)
        listen(g, g.dx, 0, (i >> 1) + 1, g.L[i])


@inline
def _add_scalings(g: CappedPrograms) -> None:
    c, L, (k, head), last = g.cones, g.L, norm_cone(g), 2 * g.columns - 1
    for i in range(2 * g.K):
        g.ratio[i] = where(g.equality[i] > 0.0, YIELD, g.slack[i] / g.z[i])
        L[i, i], L[last, i] = L[i, i] + g.ratio[i], g.slope[i]
    corner = g.slope[last] * c.eta[k] * c.eta[k] - c.eta[k + 1] * c.eta[k + 1]
    for m in range(g.columns - 1 - g.K):
        i, even, w, a, b = 2 * (g.K + m), c.eta[m] * c.eta[m], c.w[3 * m], c.w[3 * m + 1], c.w[3 * m + 2]
        g.ratio[i] = 1.0 / (even * (2.0 * w * w - 1.0) + g.kappa)
        g.ratio[i + 1] = link = 2.0 * even * w * g.ratio[i]
        weight = 2.0 * even * (g.kappa - even) * g.ratio[i]
        L[i, i], L[i + 1, i + 1] = L[i, i] + even + weight * a * a, L[i + 1, i + 1] + even + weight * b * b
        L[i + 1, i] += weight * a * b
        L[last, i], L[last, i + 1] = -g.slope[i] * link * a, -g.slope[i] * link * b
        corner -= g.slope[i] * g.slope[i] * g.ratio[i]
    L[last - 1, last - 1] += 0.5 / (c.eta[k] * c.eta[k])
    L[last, last - 1], L[last, last] = g.slope[last] * c.w[head], corner


@step
def factorise(g: CappedPrograms, proximal: Lanes) -> None:
    """Form the system, with this much added to x's curvature. A pivot lost in rounding takes its unknown out."""
    _eliminate_x(g, proximal)
    _add_scalings(g)
    L, size = g.L, 2 * g.columns
    for j in range(0, size, 2):
        if stopped(g.stop):
            break
        scale_rows(g, j, 0, j)
        a, _, b, c = reduced(g, L, j, j, 0, j)
        g.inverse[j] = where(a > 1e-15 * L[j, j], 1.0 / a, 0.0)
        L[j + 1, j], link = b, b * g.inverse[j]
        c -= b * link
        g.inverse[j + 1] = 1.0 / c if j + 2 == size else where(c > 1e-15 * L[j + 1, j + 1], 1.0 / c, 0.0)
        for i in range(j + 2, size, 2):
            a, b, c, d = reduced(g, L, i, j, 0, j)
            L[i, j], L[i, j + 1], L[i + 1, j], L[i + 1, j + 1] = a, b - a * link, c, d - c * link


@inline
def _right_hand_side(g: CappedPrograms) -> None:
    c, (_, head), last, M = g.cones, norm_cone(g), 2 * g.columns - 1, g.columns - 1 - g.K
    apply(c, c.aim, c.du)
    for i in range(len(g.dx)):
        g.dx[i] = g.x_residual[i] + c.du[head + 1 + i]
    for i in range(2 * g.peaks):
        g.dx[i] += c.du[3 * M + 1 + i + (i >> 1)]
    _divide(g, g.dx, g.spare)
    listen(g, g.spare, 0, g.columns, g.newton)
    for i in range(2 * g.K):
        g.newton[i] = g.slack_step[i] - g.residual[i] - g.newton[i]
    corner = g.residual[last] - g.slope[last] * c.du[head] - (1.0 - 2.0 * g.slope[last]) * c.du[len(c.du) - 1]
    for m in range(M):
        i = 2 * (g.K + m)
        first = c.du[3 * m] = c.du[3 * m] - g.head_residual[i]
        for r in range(2):
            aimed = c.du[3 * m + 1 + r] - g.ratio[i + 1] * c.w[3 * m + 1 + r] * first
            g.newton[i + r] = aimed - g.residual[i + r] - g.newton[i + r]
        corner -= g.slope[i] * g.ratio[i] * first
    g.newton[last - 1], g.newton[last] = -g.newton[last - 1], corner


@step
def direction(g: CappedPrograms) -> Lanes:
    """Fill `newton` and the cones' du for their `aim`, and the rows' for the one in `slack_step`.

    Returns 1 over the longest step that the rows allow.
    """
    c, (k, head), last, M = g.cones, norm_cone(g), 2 * g.columns - 1, g.columns - 1 - g.K
    _right_hand_side(g)
    substitute(g)
    combine(g, g.newton, g.dx)
    _divide(g, g.dx, g.dx)
    theta, most = g.newton[last], every(0.0)
    c.du[head], c.du[len(c.du) - 1] = g.slope[last] * theta, (1.0 - 2.0 * g.slope[last]) * theta
    along = c.w[head] * c.du[head]
    for i in range(len(g.dx)):
        c.du[head + 1 + i], along = g.dx[i], along + c.w[head + 1 + i] * g.dx[i]
    # This is 0 but for the solve's error, which T² would otherwise magnify and add to the multipliers' residual.
    c.aim[head] += g.newton[last - 1] / c.eta[k] + 2.0 * c.eta[k] * along
    for n in range(g.peaks):
        i = 3 * (M + n)
        c.du[i], c.du[i + 1], c.du[i + 2] = every(0.0), g.dx[2 * n], g.dx[2 * n + 1]
    for m in range(M):
        i = 2 * (g.K + m)
        a, b = c.du[3 * m + 1], c.du[3 * m + 2] = g.newton[i], g.newton[i + 1]
        along = c.w[3 * m + 1] * a + c.w[3 * m + 2] * b
        c.du[3 * m] = g.ratio[i] * (c.du[3 * m] - g.slope[i] * theta) - g.ratio[i + 1] * along
    for i in range(2 * g.K):
        g.slack_step[i] = where(g.equality[i] > 0.0, 0.0, g.slack_step[i] - g.ratio[i] * g.newton[i])
        worst = larger(-g.slack_step[i] * g.z[i], -g.newton[i] * g.slack[i]) / (g.slack[i] * g.z[i])
        most = larger(where(g.equality[i] > 0.0, 0.0, worst), most)
    return most
