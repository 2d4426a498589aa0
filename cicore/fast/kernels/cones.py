"""Second-order cones {u : u_0 ≥ ‖u_1‖} in lanes, with the scaling of Nesterov and Todd.

Each cone has a slack s and a multiplier z. The scaling W = η [[w_0, w_1ᵀ], [w_1, I + w_1 w_1ᵀ/(1 + w_0)]] has
Wz = W⁻¹s = λ, and a step obeys W dz + W⁻¹ds = aim.
"""

from typing import NamedTuple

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
def apply(c: ScaledCones, source: View, result: View) -> None:
    """result = W source."""
    for k in range(len(c.eta)):
        head, along = c.start[k], every(0.0)
        for i in range(head + 1, c.start[k + 1]):
            along += c.w[i] * source[i]
        weight = source[head] + along * c.bend[k]
        result[head] = c.eta[k] * (c.w[head] * source[head] + along)
        for i in range(head + 1, c.start[k + 1]):
            result[i] = c.eta[k] * (source[i] + weight * c.w[i])


@inline
def _products(start: View, k: int, a: View, b: View) -> tuple[Lanes, Lanes, Lanes]:
    """a_1ᵀa_1, a_1ᵀb_1 and b_1ᵀb_1 in cone k."""
    aa = ab = bb = every(0.0)
    for i in range(start[k] + 1, start[k + 1]):
        aa, ab, bb = aa + a[i] * a[i], ab + a[i] * b[i], bb + b[i] * b[i]
    return aa, ab, bb


@step
def rescale(c: ScaledCones, s: View, z: View) -> None:
    """Find W and λ."""
    for k in range(len(c.eta)):
        head, (zz, zs, ss) = c.start[k], _products(c.start, k, z, s)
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
def _crowding(start: View, inverse: View, u: View, du: View) -> Lanes:
    """`inverse` is 1/det u."""
    most = every(0.0)
    for k in range(len(inverse)):
        head, (_, mixed, square) = start[k], _products(start, k, u, du)
        mixed, square = (u[head] * du[head] - mixed) * inverse[k], (du[head] * du[head] - square) * inverse[k]
        most = larger(root(larger(mixed * mixed - square, 0.0)) - mixed, most)
    return most


@inline
def crowding(c: ScaledCones, s: View, ds: View, z: View, dz: View) -> Lanes:
    """1 over the longest step along ds and dz that stays in the cones."""
    return larger(_crowding(c.start, c.inverse[0], s, ds), _crowding(c.start, c.inverse[1], z, dz))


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


@inline
def invert_block(D: View, n: int, even: Lanes, weight: Lanes, a: Lanes, b: Lanes) -> None:
    """Invert x_n's block of a Newton system, even·I + 2·weight·(a, b)(a, b)ᵀ, in which (a, b) is its disc's w_1.

    D[n] begins with d and q, where the inverse is d·I + qqᵀ. Multiplied out, that would lose digits.
    """
    D[n, 0] = 1.0 / (even + 2.0 * weight * (a * a + b * b))
    across = root(2.0 * weight * D[n, 0] / even)
    D[n, 1], D[n, 2] = across * b, -across * a


@step
def divide(D: View, x: View, first: int, result: View, to: int) -> None:
    """Apply those inverses to the x that starts at x[first], and put that in `result` from `to` on."""
    for n in range(len(D)):
        a, b = x[first + 2 * n], x[first + 2 * n + 1]
        along = D[n, 1] * a + D[n, 2] * b
        result[to + 2 * n], result[to + 2 * n + 1] = D[n, 0] * a + D[n, 1] * along, D[n, 0] * b + D[n, 2] * along
