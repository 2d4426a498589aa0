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
from cicore.fast.compiling.lanes import Lanes, every, larger, where
from cicore.fast.compiling.views import View, stopped
from cicore.fast.kernels.cones import ScaledCones, apply, crowding, divide, invert_block
from cicore.fast.kernels.linear_in_lanes import decompose, substitute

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
    cones: ScaledCones
    u: View
    """Each cone has a slack and a multiplier. Whichever the system solves for is u, which `cones` calls z."""
    v: View
    du: View
    dv: View
    aim: View
    """A step obeys W²du + dv = aim."""
    channels: View
    """(columns, N, 2)."""
    axis: View
    L: View
    D: View
    """(N, 3): the inverse of each x_n's block, as `invert_block` leaves it."""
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


@inline
def _eliminate_x(g: CappedPrograms, proximal: Lanes) -> None:
    c, (k, head), M = g.cones, norm_cone(g), g.columns - 1 - g.K
    for n in range(len(g.D)):
        even, weight, a, b = c.eta[k] * c.eta[k], every(0.0), every(0.0), every(0.0)
        if g.peaks:
            weight, a, b = c.eta[M + n] * c.eta[M + n], c.w[3 * (M + n) + 1], c.w[3 * (M + n) + 2]
        invert_block(g.D, n, even + weight + proximal, weight, a, b)
        last = g.channels[g.columns - 1, n]
        last[0], last[1] = c.w[head + 1 + 2 * n], -c.w[head + 2 + 2 * n]
    for i in range(2 * g.columns):
        if stopped(g.stop):
            break
        column, a, b = g.channels[i >> 1], g.axis[i, 0], g.axis[i, 1]
        for n in range(len(g.D)):
            g.dx[2 * n], g.dx[2 * n + 1] = a * column[n, 0] + b * column[n, 1], b * column[n, 0] - a * column[n, 1]
        divide(g.D, g.dx, 0, g.dx, 0)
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
    """Form the system, with this much added to x's curvature."""
    _eliminate_x(g, proximal)
    _add_scalings(g)
    decompose(g, 2 * g.columns - 1, g.stop)


@inline
def _right_hand_side(g: CappedPrograms) -> None:
    c, (_, head), last, M = g.cones, norm_cone(g), 2 * g.columns - 1, g.columns - 1 - g.K
    for i in range(len(g.du)):
        g.du[i] = g.aim[i]
    for i in range(len(g.dx)):
        g.dx[i] = g.x_residual[i] + g.du[head + 1 + i]
    for i in range(2 * g.peaks):
        g.dx[i] += g.du[3 * M + 1 + i + (i >> 1)]
    divide(g.D, g.dx, 0, g.spare, 0)
    listen(g, g.spare, 0, g.columns, g.newton)
    for i in range(2 * g.K):
        g.newton[i] = g.slack_step[i] - g.residual[i] - g.newton[i]
    corner = g.residual[last] - g.slope[last] * g.du[head] - (1.0 - 2.0 * g.slope[last]) * g.du[len(g.du) - 1]
    for m in range(M):
        i = 2 * (g.K + m)
        first = g.du[3 * m] = g.du[3 * m] - g.head_residual[i]
        for r in range(2):
            aimed = g.du[3 * m + 1 + r] - g.ratio[i + 1] * c.w[3 * m + 1 + r] * first
            g.newton[i + r] = aimed - g.residual[i + r] - g.newton[i + r]
        corner -= g.slope[i] * g.ratio[i] * first
    g.newton[last - 1], g.newton[last] = -g.newton[last - 1], corner


@step
def direction(g: CappedPrograms) -> Lanes:
    """Fill `newton` and the cones' du and dv for their `aim`, and the rows' for the one in `slack_step`.

    Returns 1 over the longest step that the rows and the cones allow.
    """
    c, (k, head), last, M = g.cones, norm_cone(g), 2 * g.columns - 1, g.columns - 1 - g.K
    _right_hand_side(g)
    substitute(g)
    combine(g, g.newton, g.dx)
    divide(g.D, g.dx, 0, g.dx, 0)
    theta = g.newton[last]
    g.du[head], g.du[len(g.du) - 1] = g.slope[last] * theta, (1.0 - 2.0 * g.slope[last]) * theta
    norm_step = c.w[head] * g.du[head]
    for i in range(len(g.dx)):
        g.du[head + 1 + i], norm_step = g.dx[i], norm_step + c.w[head + 1 + i] * g.dx[i]
    for n in range(g.peaks):
        i = 3 * (M + n)
        g.du[i], g.du[i + 1], g.du[i + 2] = every(0.0), g.dx[2 * n], g.dx[2 * n + 1]
    for m in range(M):
        i = 2 * (g.K + m)
        a, b = g.du[3 * m + 1], g.du[3 * m + 2] = g.newton[i], g.newton[i + 1]
        along = c.w[3 * m + 1] * a + c.w[3 * m + 2] * b
        g.du[3 * m] = g.ratio[i] * (g.du[3 * m] - g.slope[i] * theta) - g.ratio[i + 1] * along
    apply(c, g.du, g.dv)
    # This is 0 but for the solve's error, which W² would otherwise magnify and add to the multipliers' residual.
    g.dv[head] -= g.newton[last - 1] / c.eta[k] + 2.0 * c.eta[k] * norm_step
    apply(c, g.dv, g.dv)
    for i in range(len(g.dv)):
        g.dv[i] = g.aim[i] - g.dv[i]
    most = crowding(c, g.v, g.dv, g.u, g.du)
    for i in range(2 * g.K):
        g.slack_step[i] = where(g.equality[i] > 0.0, 0.0, g.slack_step[i] - g.ratio[i] * g.newton[i])
        worst = larger(-g.slack_step[i] * g.z[i], -g.newton[i] * g.slack[i]) / (g.slack[i] * g.z[i])
        most = larger(where(g.equality[i] > 0.0, 0.0, worst), most)
    return most
