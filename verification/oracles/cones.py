"""The independent solver's cone program, on ECOS. It reads an `independent.Model`.

Every quantity is a row of coefficients on the real unknowns and then on 1. A cone is a table of rows, whose first is at
least the norm of the others. Each symbol of a frame has its own unknowns, and they share the objective.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, sparse

from verification.oracles.members import as_ball
from verification.plugins.extras import needs


@dataclass
class Constraints:
    cones: list = field(default_factory=list)
    linear: list = field(default_factory=list)
    """Rows that are at least 0."""
    equal: list = field(default_factory=list)
    """Rows that are 0."""

    def ball(self, radius, rows):
        """‖rows‖ ≤ radius, for complex rows. ECOS needs a radius of 0 as equations."""
        if radius.any():
            self.cones.append(np.vstack([radius, parts(rows)]))
        else:
            self.equal += list(parts(rows))


def parts(rows):
    rows = np.reshape(rows, (-1, np.shape(rows)[-1]))
    return np.vstack([rows.real, rows.imag])


def region(d, points):
    """The normals of the cone {e: Re(conj(d − p)·e) ≥ 0 for all p}: those of inequalities, and those of equalities."""
    angles = np.unique(np.angle((d - points[abs(points - d) > 1e-9]) * np.exp(0.1j)).round(10)) - 0.1
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    last, first = np.exp(1j * angles[[gaps.argmax(), (gaps.argmax() + 1) % len(angles)]])
    if abs(gaps.max() - np.pi) < 1e-8:
        return [1j * first] * (len(angles) > 2), [first]
    return ([first, last], []) if gaps.max() > np.pi else ([], [1, 1j])


def solve(first, unit):
    """(answer, value). For max-min beamformers the value is the least factor on the limits' amplitudes at γ = 1."""
    frame, (N, K), beams = (first, *(first.rest or ())), first.H.shape, first.symbols is None
    n, L, interference = N * (K if beams else 1), len(frame), "Interference" in first.name
    worst = len(first.dg) * interference
    rows = np.eye(L * (2 * n + worst + 1) + 2)
    (objective, one), own = rows[-2:], rows[:-2].reshape(L, -1, len(rows))
    answers = (own[:, :n] + 1j * own[:, n : 2 * n]).reshape(L, N, -1, len(rows))
    t, room = (one, objective) if beams else (objective, one)
    t, room = (t, room) if first.maximise else (one, one)
    scale = unit * np.linalg.norm(first.distance[0], 2) if first.distance else math.sqrt(first.radar_noise)

    found, measured = Constraints(), []
    for m, X, (*leaks, norm) in zip(frame, answers, own[:, 2 * n :], strict=True):
        if m.dh.any() or m.dg.any():
            found.ball(norm, X)
        else:
            found.equal.append(norm)  # nothing uses it
        _users(found, m, unit, X, norm, t, one)
        _limits(found, m, unit, X, norm, room)
        for above, g, radius in zip(leaks, m.G.T, m.dg, strict=False):
            found.ball(above - radius * unit / scale * norm, np.tensordot(g, X, 1) * unit / scale)
        if m.distance:
            leaks = (unit * m.distance[0] @ X[:, 0] - m.distance[1][:, None] * one) / scale
        measured += list(leaks)
    if first.budget is not None:
        found.ball(math.sqrt(L * first.budget) / unit * room, answers)
    if interference or first.distance:
        found.ball(objective, np.array([0 * one, *measured]))
    elif not first.maximise:
        found.ball(objective, answers)
        scale = unit
    found.linear.append(objective)

    sign = -1 if first.maximise and not beams else 1
    if (best := _optimum(found, sign * objective)) is None:
        return None, sign * math.inf
    answer, reached = unit * answers @ best, objective @ best
    value = (reached if beams else reached**2) if first.maximise else (scale * reached) ** 2 / L
    answer = answer if beams else answer[..., 0]
    return answer[0] if first.rest is None else answer, value


def _users(found, m, unit, X, norm, t, one):
    heard = np.einsum("ni,nkv->ikv", m.H * unit / m.tau, X)
    for i, error in enumerate(np.outer(m.dh * unit / m.tau, norm)):
        if m.symbols is None:
            others = parts(np.delete(heard[i], i, axis=0))
            found.cones.append(np.vstack([heard[i, i].real, others * math.sqrt(m.sinr[i]), one]))
            continue
        d = m.symbols[i]
        if m.strict:
            loose, fixed = [d], [1j * d]
        elif m.points is None:
            psi = np.broadcast_to(m.psi, len(heard))[i]
            loose, fixed = [d * complex(math.sin(psi), side * math.cos(psi)) for side in (1, -1)], []
        else:
            loose, fixed = (m.region or region)(d, m.points)
        found.linear += [((heard[i, 0] - t * d) / normal).real - error for normal in loose]
        found.equal += [((heard[i, 0] - t * d) / normal).real for normal in fixed]


def _limits(found, m, unit, X, norm, room):
    """All but the users' constraints and the budget. `room` stands where 1 would."""
    sigma = math.sqrt(m.radar_noise)
    leak, spill = np.einsum("nm,nkv->mkv", m.G * unit / sigma, X), m.dg * unit / sigma
    for a in np.flatnonzero(np.isfinite(m.inr)):
        if m.bound == "exact" or m.dg[a] == 0:
            found.ball(math.sqrt(m.inr[a]) * room - spill[a] * norm, leak[a])
        else:
            zeta = 2 * m.dg[a] ** 2 + 4 * m.dg[a] * np.linalg.norm(m.G[:, a])
            found.ball(math.sqrt(m.inr[a]) * room, np.vstack([leak[a], zeta**0.5 * unit / sigma * norm]))
    for a in np.flatnonzero(np.isfinite(m.peak)):
        found.ball(m.peak[a] ** 0.5 / unit * room, X[a])
    for given in m.subject_to:
        if given.kind == "HalfSpace":
            size = unit * np.linalg.norm(given.a) or 1.0
            found.linear.append(((unit * given.a @ X[:, 0]).real - given.b * room) / size)
            continue
        A, center, radius = as_ball(given, len(X))
        size = unit * np.linalg.norm(A, 2) or 1.0
        if radius < math.inf:
            found.ball(radius / size * room, (unit * np.tensordot(A, X, 1) - center[:, None, None] * room) / size)


def _optimum(found, cost):
    """The unknowns and then 1, or None. ECOS wants independent equations, so it is confined to their solutions."""
    equal = np.reshape([row / np.linalg.norm(row) for row in found.equal if row.any()], (-1, len(cost)))
    start = np.append(np.linalg.lstsq(equal[:, :-1], -equal[:, -1], rcond=1e-12)[0], 1.0)
    if np.linalg.norm(equal @ start) > 1e-8:
        return None
    basis = linalg.null_space(equal[:, :-1], rcond=1e-12) if len(equal) else np.eye(len(cost) - 1)
    if not basis.size:  # the equations leave one point, and ECOS crashes on a program with no unknowns
        slacks = [row @ start for row in found.linear]
        slacks += [cone[0] @ start - np.linalg.norm(cone[1:] @ start) for cone in found.cones]
        return start if min(slacks) >= -1e-8 else None
    table = np.vstack([*found.linear, *found.cones])
    rows, sizes = table[:, :-1] @ basis, {"l": len(found.linear), "q": [len(cone) for cone in found.cones]}
    try:
        best = _minimiser(cost[:-1] @ basis, rows, table @ start, sizes)
    except RuntimeError:
        if _least_slack_to_add(rows, table @ start, sizes) > 1e-6:
            return None
        raise
    return None if best is None else start + np.append(basis @ best, 0.0)


def _least_slack_to_add(rows, constants, sizes):
    """By how much every constraint must be eased before a point meets them all.

    ECOS can break down on its way to a certificate of infeasibility. This program is always strictly feasible.
    """
    heads = np.concatenate([np.ones(sizes["l"]), *(np.eye(size)[0] for size in sizes["q"])])
    slack = np.eye(rows.shape[1] + 1)[-1]
    eased = np.vstack([slack, np.column_stack([rows, heads])])
    return _minimiser(slack, eased, np.append(0.0, constants), sizes | {"l": sizes["l"] + 1})[-1]


def _minimiser(cost, rows, constants, sizes):
    """Of cost·z, with rows·z + constants in the cones. It is None if there is no such z."""
    result = needs("ecos").solve(cost, sparse.csc_matrix(-rows), constants, sizes, verbose=False)
    flag = result["info"]["exitFlag"]
    if flag in (1, 11):
        return None
    if flag not in (0, 10):
        raise RuntimeError(result["info"]["infostring"])
    return result["x"]
