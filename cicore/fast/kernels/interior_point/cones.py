"""Second-order cones {u : u_0 ≥ ‖u_1‖} in lanes, with the scaling of Nesterov and Todd.

Each cone has a slack s and a multiplier z. The scaling W = η [[w_0, w_1ᵀ], [w_1, I + w_1 w_1ᵀ/(1 + w_0)]] has
Wz = W⁻¹s = λ, and a step obeys W dz + W⁻¹ds = aim.
"""

from typing import Any, NamedTuple

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import Lanes, every, larger, root
from cicore.fast.compiling.views import View


class ScaledCones(NamedTuple):
    """Cone k has entries start[k] to start[k + 1] of each vector."""

    start: View
    w: View
    lam: View
    eta: View
    """This and the rest are by cone."""
    bend: View
    """1/(1 + w_0)."""
    inverse: View
    """1/det s, 1/det z and 1/det λ, where det u = u_0² − ‖u_1‖²."""


@step
def apply(c: Any, source: View, result: View) -> None:
    """result = W source, for any cones that have `start`, `w`, `eta` and `bend`."""
    for k in range(len(c.eta)):
        head, along = c.start[k], every(0.0)
        for i in range(head + 1, c.start[k + 1]):
            along += c.w[i] * source[i]
        weight = source[head] + along * c.bend[k]
        result[head] = c.eta[k] * (c.w[head] * source[head] + along)
        for i in range(head + 1, c.start[k + 1]):
            result[i] = c.eta[k] * (source[i] + weight * c.w[i])


@inline
def products(start: View, k: int, a: View, b: View) -> tuple[Lanes, Lanes, Lanes]:
    """a_1ᵀa_1, a_1ᵀb_1 and b_1ᵀb_1 in cone k."""
    aa = ab = bb = every(0.0)
    for i in range(start[k] + 1, start[k + 1]):
        aa, ab, bb = aa + a[i] * a[i], ab + a[i] * b[i], bb + b[i] * b[i]
    return aa, ab, bb


@step
def rescale(c: ScaledCones, s: View, z: View) -> None:
    """Find W and λ."""
    for k in range(len(c.eta)):
        head, (zz, zs, ss) = c.start[k], products(c.start, k, z, s)
        z_size, s_size = root(z[head] * z[head] - zz), root(s[head] * s[head] - ss)
        inverse = 1.0 / (z_size * s_size)
        scale = inverse / root(2.0 + 2.0 * (zs + z[head] * s[head]) * inverse)
        for i in range(head + 1, c.start[k + 1]):
            c.w[i] = scale * (z_size * s[i] - s_size * z[i])
        c.w[head] = scale * (z_size * s[head] + s_size * z[head])
        c.eta[k], c.bend[k] = s_size * root(inverse), 1.0 / (1.0 + c.w[head])
        over_s, over_z = z_size * inverse, s_size * inverse
        c.inverse[0, k], c.inverse[1, k], c.inverse[2, k] = over_s * over_s, over_z * over_z, inverse
    apply(c, z, c.lam)


@step
def crowding(start: View, inverse: View, u: View, du: View) -> Lanes:
    """1 over the longest step from u along du that stays in the cones. `inverse` is 1/det u."""
    most = every(0.0)
    for k in range(len(inverse)):
        head, (_, mixed, square) = start[k], products(start, k, u, du)
        mixed, square = (u[head] * du[head] - mixed) * inverse[k], (du[head] * du[head] - square) * inverse[k]
        most = larger(root(larger(mixed * mixed - square, 0.0)) - mixed, most)
    return most


@step
def correct(c: ScaledCones, centre: Lanes, dz: View, aim: View) -> None:
    """Fill W·aim, for the point of the central path where λ∘λ = centre. dz is the predictor's."""
    apply(c, dz, aim)
    for k in range(len(c.eta)):
        head, along = c.start[k], every(0.0)
        a, b = aim[head], c.lam[head] + aim[head]
        first = centre + a * b
        for i in range(head + 1, c.start[k + 1]):
            other = c.lam[i] + aim[i]
            first += aim[i] * other
            aim[i] = a * other + b * aim[i]
            along += c.lam[i] * aim[i]
        first, scale = (c.lam[head] * first - along) * c.inverse[2, k], 1.0 / c.lam[head]
        aim[head] = first - c.lam[head]
        for i in range(head + 1, c.start[k + 1]):
            aim[i] = (aim[i] - first * c.lam[i]) * scale - c.lam[i]
    apply(c, aim, aim)
