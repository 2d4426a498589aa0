"""Second-order cones {u : u_0 ≥ ‖u_1‖} in lanes, with the scaling of Nesterov and Todd.

Each cone has a slack and a multiplier. Whichever the Newton system solves for is u, and the other is v. The scaling
T = η [[w_0, w_1ᵀ], [w_1, I + w_1 w_1ᵀ/(1 + w_0)]] has Tu = T⁻¹v = λ, and a step obeys T du + T⁻¹dv = aim.
"""

from typing import NamedTuple

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import Lanes, every, larger, root
from cicore.fast.compiling.views import View
from cicore.fast.kernels.interior_point.cones import apply, products


class CappedCones(NamedTuple):
    """Cone k has entries start[k] to start[k + 1] of the vectors from u to `scaled`. The rest are by cone."""

    start: View
    u: View
    v: View
    w: View
    lam: View
    aim: View
    du: View
    scaled: View
    """T du."""
    eta: View
    bend: View
    """1/(1 + w_0)."""
    inverse: View
    """1/det λ, where det λ = λ_0² − ‖λ_1‖²."""


@step
def rescale(c: CappedCones) -> Lanes:
    """Find T and λ, and aim at the optimum. Returns uᵀv."""
    gap = every(0.0)
    for k in range(len(c.start) - 1):
        head, (uu, uv, vv) = c.start[k], products(c.start, k, c.u, c.v)
        u, v = c.u[head], c.v[head]
        u_size, v_size, uv = root(u * u - uu), root(v * v - vv), uv + u * v
        inverse = c.inverse[k] = 1.0 / (u_size * v_size)
        scale = inverse / root(2.0 + 2.0 * uv * inverse)
        for i in range(head + 1, c.start[k + 1]):
            c.w[i] = scale * (u_size * c.v[i] - v_size * c.u[i])
        c.w[head] = scale * (u_size * v + v_size * u)
        c.eta[k], c.bend[k], gap = v_size * root(inverse), 1.0 / (1.0 + c.w[head]), gap + uv
    apply(c, c.u, c.lam)
    for i in range(len(c.lam)):
        c.aim[i] = -c.lam[i]
    return gap


@step
def crowding(c: CappedCones) -> Lanes:
    """1 over the longest step along du and dv that stays in the cones. It leaves T⁻¹dv in `aim`."""
    apply(c, c.du, c.scaled)
    for i in range(len(c.aim)):
        c.aim[i] -= c.scaled[i]
    most = every(0.0)
    for d in (c.scaled, c.aim):
        for k in range(len(c.start) - 1):
            head, (_, mixed, square) = c.start[k], products(c.start, k, c.lam, d)
            mixed, square = (c.lam[head] * d[head] - mixed) * c.inverse[k], (d[head] * d[head] - square) * c.inverse[k]
            most = larger(root(larger(mixed * mixed - square, 0.0)) - mixed, most)
    return most


@step
def correct(c: CappedCones, centre: Lanes) -> None:
    """Aim at the point of the central path where λ∘λ = centre, with Mehrotra's term from the last direction."""
    for k in range(len(c.start) - 1):
        head, along = c.start[k], every(0.0)
        a, b = c.scaled[head], c.aim[head]
        first = centre - a * b
        for i in range(head + 1, c.start[k + 1]):
            first -= c.scaled[i] * c.aim[i]
            c.aim[i] = -(a * c.aim[i] + b * c.scaled[i])
            along += c.lam[i] * c.aim[i]
        first, scale = (c.lam[head] * first - along) * c.inverse[k], 1.0 / c.lam[head]
        c.aim[head] = first - c.lam[head]
        for i in range(head + 1, c.start[k + 1]):
            c.aim[i] = (c.aim[i] - first * c.lam[i]) * scale - c.lam[i]


@inline
def advance(c: CappedCones, share: Lanes) -> None:
    """Take this share of the step that `crowding` last measured."""
    apply(c, c.aim, c.scaled)
    for i in range(len(c.u)):
        c.u[i], c.v[i] = c.u[i] + share * c.du[i], c.v[i] + share * c.scaled[i]
