"""Eight cone programs' part in an iteration of `method`: all but the few unknowns w that a frame shares.

Each w_j has a column (h_j, c_j), and the residuals are Au + Σ h_j w_j − s and Σ c_j w_j − Aᵀz.
"""

from typing import NamedTuple

from cicore.fast.compiling.decorators import inline
from cicore.fast.compiling.lanes import Lanes, every, larger, where
from cicore.fast.compiling.views import View
from cicore.fast.kernels import cones
from cicore.fast.kernels.interior_point.system import Factors, Form, backward, factorise, forward, solve
from cicore.fast.kernels.linear_in_lanes import add, assign, dot

YIELD = 1e-13
"""The W² of an equality, which would be 0."""


class Iterates(NamedTuple):
    """Vectors have the layout of a point, or of its first part, s."""

    form: Form
    factors: Factors
    columns: View
    responses: View
    """How the point moves with α, beyond being scaled, and then with each w_j but τ."""
    free: View
    """Above 0 for an equality."""
    strictness: View
    """1 over the unit of each entry's residual. It is negative where t scales that unit."""
    point: View
    s: View
    residual: View
    d: View
    ds: View
    best: View


@inline
def heard(g: Iterates, j: int, d: View) -> Lanes:
    """What a step adds to the equation of α, or to that of w_j."""
    return dot(g.columns[j] if j else g.residual, d)


@inline
def start(g: Iterates) -> Lanes:
    """Begin at u = 0, on the central path but for the residuals. Returns the number of cones and inequalities."""
    first, count = g.form.cones.start, every(0.0)
    for i in range(len(g.point)):
        g.point[i] = g.s[i] = g.ds[i] = g.d[i] = g.residual[i] = every(0.0)
    for k in range(first[0] + len(first) - 1):
        i = k if k < first[0] else first[k - first[0]]
        counted, room = where(g.free[i] > 0.0, 0.0, 1.0), larger(g.columns[0, i], 1.0)
        g.s[i], g.point[i], count = counted * room, counted / room, count + counted
    return count


@inline
def measure(g: Iterates, w: View, t: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Fill the residuals. Returns what s's residual adds to the gap, its worst entry, and the square of z's."""
    E, r = g.form.cones.start[len(g.form.cones.eta)], g.residual
    backward(g.form, g.factors.newton, g.point, r)
    for i in range(len(r)):
        r[i] = -g.s[i] if i < E else -r[i]
    forward(g.form, g.factors.newton, g.point, r)
    for j in range(len(w)):
        add(r, w[j], g.columns[j])
    added, worst, dual, over_t = every(0.0), every(0.0), every(0.0), -1.0 / t
    for i in range(E):
        share = larger(r[i], -r[i]) * g.strictness[i]
        added, worst = added + r[i] * g.point[i], larger(larger(share, share * over_t), worst)
    for i in range(E, len(r)):
        dual += r[i] * r[i]
    return larger(added, -added), worst, dual


@inline
def prepare(g: Iterates, rho: Lanes, fresh: bool) -> None:
    """Factorise the system at the present point, and find the responses."""
    c = g.form.cones
    cones.rescale(c, g.s, g.point)
    for i in range(c.start[0]):
        g.ds[i] = where(g.free[i] > 0.0, YIELD, g.s[i] / g.point[i])
    factorise(g.form, g.factors, g.ds, rho, fresh)
    for j in range(len(g.columns)):
        for i in range(len(g.point)):
            given = g.columns[j, i] if j else g.residual[i] + 2.0 * g.s[i]
            g.responses[j, i] = -given if i < c.start[len(c.eta)] else given
        solve(g.form, g.factors, g.responses[j])


@inline
def aim(g: Iterates, centre: Lanes, kept: Lanes, corrector: bool) -> None:
    """Fill d with the step at a fixed w. It takes the share 1 − `kept` of the residuals away."""
    c, wanted = g.form.cones, g.best[1]
    if corrector:
        cones.correct(c, centre, g.d, wanted)
        for i in range(c.start[0]):
            wanted[i] = where(g.free[i] > 0.0, 0.0, (centre - g.ds[i] * g.d[i]) / g.point[i] - g.s[i])
    else:
        assign(wanted, every(-1.0), g.s)
    for i in range(len(g.d)):
        g.ds[i] = (1.0 - kept) * g.residual[i]
        g.d[i] = wanted[i] - g.ds[i] if i < c.start[len(c.eta)] else g.ds[i]
    solve(g.form, g.factors, g.d)


@inline
def complete(g: Iterates, moves: View, dw: View) -> Lanes:
    """Add the responses times their `moves` to d, and fill ds. Returns 1 over the longest step in the cones."""
    c = g.form.cones
    add(g.d, moves[0], g.point)
    for j in range(len(dw)):
        add(g.d, moves[j], g.responses[j])
        add(g.ds, dw[j], g.columns[j])
    forward(g.form, g.factors.newton, g.d, g.ds)
    for i in range(c.start[len(c.eta)], len(g.ds)):
        g.ds[i] = every(0.0)
    most = cones.crowding(c, g.s, g.ds, g.point, g.d)
    for i in range(c.start[0]):
        s, z, free = g.s[i], g.point[i], g.free[i] > 0.0
        g.ds[i] = where(free, 0.0, g.ds[i])
        most = larger(where(free, 0.0, larger(-g.ds[i] * z, -g.d[i] * s) / (s * z)), most)
    return most
