"""From a `Program` to the real cone program of `kernels.interior_point`, and from its solution back to multipliers.

The kernel's x is conj(x)/scale, whose real and imaginary parts in turn make Re(cᵀx) a product with c as it is stored.
Each constraint is divided by the size of its rows. Scalars y stand for ‖x‖ and for the objective.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cicore.reference.arithmetic import Array, rms, squared_norm
from cicore.reference.cap import cap
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.reference.sizes import fixed_unit, usual_length
from cicore.reference.tolerances import HUGE
from cicore.solvers import beams

LINE, DENSE, BALL, DISC = range(4)
ABSENT, ORDINARY, PINNED = range(3)
"""A constraint always holds, or is a line or a cone, or is ‖Ax + b‖ ≤ 0 and so a set of equalities."""


def kinds(group: Constraints) -> Array:
    """Which of those each constraint (..., C) is."""
    bare = group.c is None and group.shape[1] > 0
    pinned = bare & (group.d == 0) & (group.e == 0) & (group.delta == 0) & (group.kappa == 0)
    return np.where(group.d == np.inf, ABSENT, np.where(pinned, PINNED, ORDINARY)) + np.zeros(group.shape[0], int)


def one_column(program: StandardForm) -> StandardForm:
    """The same program in X as one vector. A beam's phase is then the one that makes its cᵀx real."""
    K, N = program.columns, program.N

    def flat(group: Constraints) -> Constraints:
        (C, R), mine = group.shape, np.eye(K)
        A = np.eye(N).reshape(C, R, N) if group.A is None and R else group.A
        if A is not None:
            A = A[..., None, :, None] * (mine * ~beams.without_A(group)[..., None])[..., None, :]
            A = A.reshape(*A.shape[:-4], R * K, N * K)
        b = beams.offset(group) + np.zeros((C, R, K))
        c = None if group.c is None else (group.c[..., None] * mine[:, None]).reshape(*group.c.shape[:-1], N * K)
        return replace(group, A=A, b=b.reshape(*b.shape[:-2], R * K), c=c, own=False)

    terms = program.terms and flat(program.terms)
    return replace(program, N=N * K, columns=1, constraints=tuple(map(flat, program.constraints)), terms=terms)


class _Block(NamedTuple):
    """Some lines or cones of one length. `entries` is (cones, length), and counts from the first of their kind."""

    kind: int
    entries: Array
    live: slice
    """The entries of each cone that depend on x."""
    rows: list[tuple[slice, Array]]
    """Some of those, counted from the first, and their complex rows (..., cones, some, N)."""
    values: list[tuple[Any, Any, Any]]
    """Where each goes ("h", "t", "free", "strictness" or a scalar's number), in which entries, and its numbers."""


class ConeForm:
    """A program of one column whose members' constraints are of the same `kinds`."""

    def __init__(self, program: StandardForm, pattern: list[Array]) -> None:
        self.program, self._blocks, self._used, self._scalars = program, list[_Block](), [0] * 4, 0
        self._discs, self._readers = np.zeros(0, np.intp), list[tuple[Any, ...]]()
        groups, terms = program.constraints, program.terms
        self.maximised, self._cap = program.objective == "t", cap(program)
        gains = [_gain(group) for group in groups]
        self._choose_units(gains)

        limited = any(
            kind.any() and (np.any(g.delta) or np.any(g.kappa)) for g, kind in zip(groups, pattern, strict=True)
        )
        objective = None if self.maximised else self._scalar()
        root = self._scalar() if program.block and not self.maximised else objective
        self._norm = root if program.objective == "power" else None
        if self._norm is None and (limited or (terms and np.any(terms.delta))):
            self._norm = self._scalar()
        if self._norm is not None:
            self._add(BALL, 1, 2 * program.N + 1, [], [(self._norm, 0, 1.0)])
        if terms is not None:
            self._add_terms(terms, root)
        if root != objective:
            self._add_square(root, objective)
        self._power, self._budget = None, np.inf
        for group, gain, kind in zip(groups, gains, pattern, strict=True):
            if program.block and group.mean_power:
                limit = np.where(group.delta > 0, group.d / group.delta, np.where(group.d < 0, -1.0, np.inf)).min(-1)
                self._budget = np.minimum(self._budget, limit * np.abs(limit) / self.scale**2)
                continue
            for each in (ORDINARY, PINNED):
                if (kind == each).any():
                    self._add_group(group, np.flatnonzero(kind == each), gain, each == PINNED, [])
        if np.any(self._budget < np.inf):
            self._power = self._scalar()
            self._add_square(self._norm, self._power)

    def _choose_units(self, gains: list[Array]) -> None:
        """Of x, from what each constraint needs by itself or else from the cap, and of the objective's root."""
        p, zero = self.program, np.zeros(self.program.batch)
        need = slope = zero
        for group, gain in zip(p.constraints, gains, strict=True):
            lack = np.where(group.equality, np.abs(group.d), np.maximum(np.sqrt(squared_norm(group.b)) - group.d, 0))
            need, slope = need + squared_norm(lack * gain), slope + squared_norm(group.e * gain)
        self._usual = np.sqrt(p.over_frame(np.max, np.maximum(need, p.scale)))
        unit = np.ones(())
        if p.terms is not None:
            unit = p.over_frame(rms, (1 / _gain(p.terms)).max(-1))
            need = np.maximum(need, squared_norm(p.terms.b, 2) / unit**2)
        scale = self._cap if self.maximised else np.minimum(2 * np.sqrt(p.over_frame(np.mean, need)), self._cap)
        self.scale = np.where((scale > 0) & (scale < np.inf), scale, 1.0)
        self.unit = self.scale * (1 / np.sqrt(p.over_frame(np.mean, slope)) if self.maximised else unit)

    def _scalar(self) -> int:
        self._scalars += 1
        return self._scalars - 1

    def _add(
        self, kind: int, cones: int, length: int, rows: list[Any], values: list[Any], live: slice = slice(0)
    ) -> _Block:
        entries = self._used[kind] + np.arange(cones * length).reshape(cones, length)
        self._used[kind] += entries.size
        self._blocks.append(_Block(kind, entries, live, rows, values))
        return self._blocks[-1]

    def _add_square(self, root: Any, square: Any) -> None:
        """root² ≤ square, as ‖(square − 1, 2·root)‖ ≤ square + 1."""
        self._add(DENSE, 1, 3, [], [(square, slice(2), 1.0), ("h", slice(2), np.array([1.0, -1.0])), (root, 2, 2.0)])

    def _add_terms(self, terms: Constraints, root: Any) -> None:
        """Without δ they are one norm. With it, each has a scalar of its own."""
        (C, R), gain = terms.shape, (self.scale / self.unit)[..., None]
        if np.any(terms.delta):
            each = [self._scalar() for _ in range(C)]
            self._add(DENSE, 1, C + 1, [], [(y, i, 1.0) for i, y in enumerate([root, *each])])
            heads = [(y, 0, 1.0 * (np.arange(C) == i)) for i, y in enumerate(each)]
            return self._add_group(replace(terms, d=0.0, unit=np.inf), np.arange(C), gain, False, heads)
        A = None if terms.A is None else terms.A.reshape(*terms.A.shape[:-3], 1, C * R, self.program.N)
        b = (terms.b + np.zeros((C, R))).reshape(*terms.b.shape[:-2], 1, C * R)
        return self._add_group(
            Constraints(terms.name, A=A, b=b, unit=np.inf), np.arange(1), gain, False, [(root, 0, 1.0)]
        )

    def _add_group(self, group: Constraints, which: Array, gain: Array, pinned: bool, values: list[Any]) -> None:
        """Each constraint's entries are its right side, the parts of conj(Ax + b), and κ‖x‖."""
        N, R, scale = self.program.N, group.b.shape[-1], self.scale[..., None]

        def own(value: Any, core: int = 1) -> Array:
            array = np.array(value, ndmin=core, copy=None)
            return array if array.shape[-core] in (1, len(which)) else array.take(which, -core)

        A, gain, kappa, head = group.A, own(gain), bool(np.any(group.kappa)), int(not pinned)
        kind, inside, rows = LINE if pinned or not R + kappa else DENSE, slice(head, head + 2 * R), []
        if A is None and R:
            plain = not (pinned or kappa or group.c is not None)
            if plain and R == N:
                kind = BALL
            elif plain and R == 1 and not (values or len(self._discs) or np.any(group.delta)):
                kind, self._discs = DISC, 2 * which
            else:
                A = np.eye(N).reshape(-1, R, N)
        if kind >= BALL:
            gain = np.ones(1)
        heard = int(group.c is not None)
        if A is not None:
            A = own(A, 3) * gain[..., None, None]
            rows += [(slice(heard, None, 2), A), (slice(heard + 1, None, 2), 1j * A)]
        if group.c is not None:
            rows.append((slice(1), (own(group.c, 2) * gain[..., None])[..., None, :]))
        if np.any(group.b):
            values.append(("h", inside, (own(group.b, 2).conj() * (gain / scale + 0j)[..., None]).view(float)))
        if pinned or np.any(group.equality):
            values.append(("free", slice(None), 1.0 if pinned else own(group.equality)[..., None]))
        if not pinned:
            values.append(("h", 0, own(group.d) * gain / scale))
            values += [(self._norm, 0, -own(group.delta) * gain)] * bool(np.any(group.delta))
            values += [(self._norm, -1, own(group.kappa) * gain)] * kappa
        strictness = scale / (gain * own(fixed_unit(group, usual_length(self.program, self.scale)[..., None])))
        if np.any(group.e):
            values.append(("t", 0, -own(group.e) * gain * self.unit[..., None] / scale))
            strictness = -strictness / self.unit[..., None]
        values.append(("strictness", slice(None), strictness[..., None]))
        live = slice(head - heard, head if A is None else inside.stop)
        block = self._add(kind, len(which), head + 2 * R + kappa * head, rows, values, live)
        self._readers.append((group.name, which, block, gain, inside, kappa))

    def _entries(self, block: _Block) -> Array:
        return block.entries + sum(self._used[: block.kind])

    @property
    def unknowns(self) -> int:
        """The size of the system that each iteration solves."""
        return self._used[LINE] + self._used[DENSE] + self._used[BALL] // (2 * self.program.N + 1) + self._scalars

    def arrays(self) -> tuple[Any, ...]:
        """The fields of `ConePrograms`, up to its results."""
        p, q, dense, E = self.program, self._scalars, self._used[LINE] + self._used[DENSE], sum(self._used)
        blocks, n = sorted(self._blocks, key=lambda block: block.kind), 2 * p.N
        starts = np.concatenate([*(self._entries(block)[:, 0] for block in blocks if block.kind != LINE), [E]])
        balls, names = self.unknowns - dense - q, ["h", *["t"] * self.maximised, *["price"] * (self._power is not None)]
        columns, F = np.zeros((*p.batch, len(names), (E + n + q + 1) & -2)), np.zeros((*p.batch, dense + balls, q))
        homes = {name: columns[..., j, :] for j, name in enumerate(names)}
        homes |= {name: np.zeros((*p.batch, E)) for name in ("free", "strictness")}
        live = [self._entries(block)[:, block.live].ravel() for block in blocks]
        place = np.concatenate([*live, dense + np.arange(balls)])
        rows, row = np.empty((*p.batch, len(place) - balls, p.N), complex), 0
        for block in blocks:
            entries = self._entries(block)
            count = entries[:, block.live].size
            for where, given in block.rows:
                rows[..., row : row + count, :].reshape(*p.batch, len(entries), -1, p.N)[..., where, :] = given
            row += count
            for name, where, value in block.values:
                first, (cones, length) = entries[0, 0], entries.shape
                if block.kind == BALL and not isinstance(name, str):
                    first, length = dense + (first - dense) // length, 1
                home = homes[name] if isinstance(name, str) else F[..., name]
                home[..., first : first + cones * length].reshape(*p.batch, cones, length)[..., where] = value

        B = np.zeros((*p.batch, len(names), len(names)))
        if self.maximised:
            B[..., 0, 1], B[..., 1, 0] = 1.0, -1.0
        else:
            homes["h"][..., E + n] = 1.0
        if self._power is not None:
            homes["price"][..., E + n + self._power], B[..., 0, -1], B[..., -1, 0] = 1.0, -self._budget, self._budget
        place = np.concatenate([place, np.full(-len(place) % 4, (self.unknowns + 1) & -2)])
        each = (rows.view(float), F, columns, B, homes["free"], homes["strictness"], self._sizes())
        flat = [array.reshape(math.prod(p.batch), *array.shape[len(p.batch) :]) for array in each]
        return *flat, starts, place, self._discs, balls, p.batch[-1] * p.block, int(self.maximised)

    def _sizes(self) -> Array:
        """As `ConePrograms.sizes`. Under its floor, an objective need only be right to 1e-6 of that."""
        p, sizes = self.program, np.empty((*self.program.batch, 3))
        floor = np.sqrt(p.over_frame(np.mean, p.floor)) / self.unit
        sizes[..., 0] = np.maximum(3e-4 * floor if self.maximised else floor ** (1 + p.block), 1e-12)
        sizes[..., 1] = 0.0 if p.objective == "power" else np.where(self._cap < np.inf, self._cap / self.scale, 10.0)
        sizes[..., 2] = np.where(self._cap < np.inf, self._cap, math.sqrt(HUGE) * self._usual) / self.scale
        return sizes

    def read(self, point: Array, w: Array) -> tuple[Array, Multipliers]:
        """x (..., N, 1), which is NaN where there is none, and the multipliers at their true size."""
        p, E, found = self.program, sum(self._used), dict[str, Weights]()
        point, w = point.reshape(*p.batch, -1), w.reshape(*p.batch, -1)
        tau, first = w[..., 0], w[..., 1] if self.maximised else point[..., E + 2 * p.N]
        x = point[..., E : E + 2 * p.N].copy().view(complex).conj() * (self.scale / tau)[..., None]
        slope = 1.0 if p.block and not self.maximised else 2 * first / tau
        size = np.where(w[..., -2] > 0, 1.0, slope * self.unit**2 / tau) / self.scale
        for group in p.groups:
            (C, R), joined = group.shape, group is p.terms and not np.any(group.delta)
            shape = (*p.batch, *((1, C * R) if joined else (C, R)))
            lam, u, nu = np.zeros(shape[:-1]), np.zeros(shape, complex), np.zeros(shape[:-1])
            for _, which, block, gain, inside, kappa in (each for each in self._readers if each[0] == group.name):
                weight = gain * (np.where(w[..., -2] > 0, 0.0, size) if group is p.terms else size)[..., None]
                z = np.multiply(point[..., self._entries(block)], weight[..., None], order="C")
                u[..., which, :] = np.negative(z[..., inside], order="C").view(complex)
                lam[..., which], nu[..., which] = z[..., 0] * inside.start, -z[..., -1] * kappa
            found[group.name] = Weights(0.0, u.reshape(*p.batch, C, R, 1)) if joined else Weights(lam, u[..., None], nu)
        if self.maximised:
            x[first / tau < self._sizes()[..., 0]] = 0.0
        x[w[..., -2] > 0] = np.nan
        return x[..., None], found


def _gain(group: Constraints) -> Array:
    """1 over the size of each constraint's rows."""
    size = np.square(group.delta) + np.square(group.kappa) + np.zeros(group.shape[0])
    size = size + (group.shape[1] > 0 if group.A is None else squared_norm(group.A, 2) / max(group.shape[1], 1))
    size = size if group.c is None else size + squared_norm(group.c)
    return np.asarray(np.where(size > 0, 1 / np.sqrt(size), 1 / fixed_unit(group, np.ones(1))))
