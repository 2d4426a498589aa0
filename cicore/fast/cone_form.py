"""From a program to the real cone program of `kernels.interior_point`, and from its solution back to multipliers.

The kernel's x is conj(x)/scale, whose real and imaginary parts in turn make Re(cᵀx) a product with c as it is stored.
Each constraint is divided by the size of its rows. Scalars y stand for the objective and for ‖x‖.
"""

import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cicore.reference import frames
from cicore.reference.arithmetic import Array, Values, rms, squared_norm
from cicore.reference.cap import cap
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.reference.sizes import fixed_unit, usual_length
from cicore.reference.tolerances import HUGE

ABSENT, ORDINARY, EQUATION = range(3)
"""A constraint always holds, or is a line or a cone, or is ‖Ax + b‖ ≤ 0 and so a set of equalities."""

LINE, DENSE, BALL, DISC = range(4)
"""The kinds of cone of `kernels.interior_point.system`, in its order."""

CONSTANT, ON_T, FREE, STRICTNESS, FIRST_SCALAR = range(5)
"""The numbers of one entry of a cone. The last of them are its coefficients on the scalars."""

NONE = 0
"""In place of a scalar that a program does not have."""

LEAST_OBJECTIVE = 1e-12
"""In the kernel's units, where the objective is near 1, a smaller one is lost in rounding."""

NO_LEVEL = 3e-4
"""A t below this share of its floor counts as 0. Its square is then well within the tolerance of the gap."""

USUAL_REACH = 10.0
"""Where nothing caps ‖x‖, a bound on the squares must hold up to this multiple of the scale."""


def roles(group: Constraints) -> Array:
    """Whether each constraint (..., C) is `ABSENT`, `ORDINARY` or an `EQUATION`."""
    return np.where(group.d == np.inf, ABSENT, np.where(group.is_equation, EQUATION, ORDINARY))


def no_multipliers(program: StandardForm) -> Multipliers:
    """Zeros to fill in."""
    return {
        group.name: Weights(
            np.zeros((*program.batch, group.shape[0])),
            np.zeros((*program.batch, *group.shape, 1), complex),
            np.zeros((*program.batch, group.shape[0])),
        )
        for group in program.groups
    }


def _has(values: Values) -> bool:
    """Whether any is not 0. This takes a quarter of the time of `np.any`."""
    return bool(np.count_nonzero(values))


def _gain(group: Constraints) -> Array:
    """1 over the size of each constraint's rows. One that has no rows is divided by its constant."""
    C, R = group.shape
    square = np.square(group.delta) + np.square(group.kappa) + np.zeros(C)
    square = square + (R > 0 if group.A is None else squared_norm(group.A, 2) / max(R, 1))
    if group.c is not None:
        square = square + squared_norm(group.c)
    return np.asarray(1 / np.where(square > 0, np.sqrt(square), fixed_unit(group, np.ones(1))))


class _Units(NamedTuple):
    """Each is (...), and is the same for a whole frame."""

    scale: Array
    """Of x."""
    objective: Array
    """Of t, or else of the objective's root."""
    usual_length: Array
    """Of x, as the checker has it. This one is (..., 1)."""
    cap: Array
    ceiling: Array
    """A program that needs a longer x counts as infeasible."""
    needs_nothing: Array
    """Where x = 0 is optimal. An interior point never reaches it."""


def _units(program: StandardForm, gains: list[Array]) -> _Units:
    """The scale is twice what the constraints need by themselves, or else the cap."""
    over, R = program.over_frame, cap(program)
    need = slope = np.zeros(())
    for group, gain in zip(program.constraints, gains, strict=True):
        need = need + squared_norm(np.maximum(group.lack, 0.0) * gain)
        slope = slope + squared_norm(group.e * gain)
    ceiling = np.where(np.inf > R, R, np.sqrt(HUGE * over(np.max, np.maximum(need, program.scale))))
    if program.objective == "t":
        scale, rate, need = R, 1 / np.sqrt(over(np.mean, slope)), np.array(np.inf)
    else:
        rate = np.ones(())
        if program.terms is not None:
            rate = over(rms, (1 / _gain(program.terms)).max(-1))
            need = np.maximum(need, squared_norm(program.terms.b, 2) / rate**2)
        need = over(np.mean, need)
        scale = np.minimum(2 * np.sqrt(need), R)
    scale = np.where((scale > 0) & (scale < np.inf), scale, 1.0)
    return _Units(scale, scale * rate, usual_length(program, scale)[..., None], R, ceiling, need == 0)


class _Block(NamedTuple):
    """Some lines, or some cones of one length."""

    kind: int
    numbers: Array
    """(..., cones, length, numbers)."""
    live: slice
    """The entries of each cone that have a row on x."""
    rows: Array
    """(..., cones, live, N)."""


class _Source(NamedTuple):
    """The constraints that a block states."""

    group: str
    which: Array
    gain: Array
    inside: slice
    """The entries that are Ax + b. Any before them is the right side, and any after them is κ‖x‖."""


class ConeForm:
    """A program of one column, whose members' constraints have the same `roles`. Terms without δ must be just one."""

    def __init__(self, program: StandardForm, pattern: list[Array]) -> None:
        self.program, self.maximised = program, program.objective == "t"
        self._blocks: list[tuple[_Block, _Source | None]] = []
        self._discs = np.zeros(0, np.intp)
        gains = [_gain(group) for group in program.constraints]
        self._units = _units(program, gains)
        self._budget = (frames.budget_radius(program) / self._units.scale) ** 2 if program.block else np.array(np.inf)
        stated = [
            (group, gain, role)
            for group, gain, role in zip(program.constraints, gains, pattern, strict=True)
            if role.any() and not (program.block and group.mean_power)
        ]

        # A frame has the mean of its symbols' objectives, and so minimises the square. A lone program takes the root.
        terms, scalars = program.terms, itertools.count(FIRST_SCALAR)
        objective = NONE if self.maximised else next(scalars)
        root = next(scalars) if program.block and not self.maximised else objective
        uses_norm = any(_has(group.delta) or _has(group.kappa) for group, _, _ in stated)
        has_budget, term_count = _has(self._budget < np.inf), terms.shape[0] if terms and _has(terms.delta) else 0
        self._norm = root if program.objective == "power" else NONE
        if not self._norm and (uses_norm or term_count or has_budget):
            self._norm = next(scalars)
        each_term = [next(scalars) for _ in range(term_count)]
        self._power = next(scalars) if has_budget else NONE
        self._width = next(scalars)

        if self._norm:
            self._add(BALL, 1, 2 * program.N + 1).numbers[..., 0, self._norm] = 1.0
        if each_term:  # with δ, each term has a scalar of its own, and the root is their norm
            self._add(DENSE, 1, 1 + term_count).numbers[..., range(1 + term_count), [root, *each_term]] = 1.0
        if terms is not None:
            gain = (self._units.scale / self._units.objective)[..., None]
            unlimited = replace(terms, d=0.0, unit=np.full(terms.shape[0], np.inf))
            heads = self._add_group(unlimited, np.arange(terms.shape[0]), gain, ORDINARY).numbers[..., 0, :]
            heads[..., range(terms.shape[0]), each_term or root] = 1.0
        if root != objective:
            self._add_square(root, objective)
        for group, gain, role in stated:
            for each in (ORDINARY, EQUATION):
                if (which := np.flatnonzero(role == each)).size:
                    self._add_group(group, which, gain, each)
        if self._power:
            self._add_square(self._norm, self._power)
        self._blocks.sort(key=lambda pair: pair[0].kind)

    def _add(
        self, kind: int, cones: int, length: int, live: slice = slice(0, 0), source: _Source | None = None
    ) -> _Block:
        """A block of zeros."""
        batch = self.program.batch
        rows = np.zeros((*batch, cones, live.stop - live.start, self.program.N), complex)
        block = _Block(kind, np.zeros((*batch, cones, length, self._width)), live, rows)
        self._blocks.append((block, source))
        return block

    def _add_square(self, root: int, square: int) -> None:
        """root² ≤ square, as ‖(square − 1, 2·root)‖ ≤ square + 1."""
        numbers = self._add(DENSE, 1, 3).numbers
        numbers[..., :2, square], numbers[..., :2, CONSTANT], numbers[..., 2, root] = 1.0, (1.0, -1.0), 2.0

    def _add_group(self, group: Constraints, which: Array, gain: Array, role: int) -> _Block:
        """Each constraint's entries are its right side, the parts of conj(Ax + b), and κ‖x‖."""

        def chosen(value: Values, axes: int = 1) -> Array:
            array = np.array(value, ndmin=axes, copy=None)
            return array if array.shape[-axes] in (1, len(which)) else array.take(which, -axes)

        N, R, scale = self.program.N, group.shape[1], self._units.scale[..., None]
        has_head, has_kappa, has_c = role == ORDINARY, role == ORDINARY and _has(group.kappa), group.c is not None
        kind, A, gain = DENSE if has_head and (R or has_kappa) else LINE, group.A, chosen(gain)
        if A is None and R:  # its rows are those of the identity, which balls and discs need not store
            bare = has_head and not (has_kappa or has_c)
            is_term = group.name == getattr(self.program.terms, "name", None)
            if bare and R == N:
                kind, gain = BALL, np.ones(1)
            elif bare and R == 1 and not (is_term or self._discs.size or _has(group.delta)):
                kind, gain, self._discs = DISC, np.ones(1), 2 * which
            else:
                A = np.eye(N).reshape(-1, R, N)

        inside = slice(has_head + 0, has_head + 2 * R)
        live = slice(has_head - has_c, inside.start if A is None else inside.stop)
        block = self._add(kind, len(which), inside.stop + has_kappa, live, _Source(group.name, which, gain, inside))
        if has_c:
            block.rows[..., 0, :] = chosen(group.c, 2) * gain[..., None]
        if A is not None:
            A = block.rows[..., has_c::2, :] = chosen(A, 3) * gain[..., None, None]
            block.rows[..., has_c + 1 :: 2, :] = 1j * A

        numbers, head = block.numbers, block.numbers[..., 0, :]
        numbers[..., inside, CONSTANT] = (chosen(group.b, 2).conj() * (gain / scale + 0j)[..., None]).view(float)
        numbers[..., FREE] = chosen(group.equality)[..., None] if has_head else 1.0
        strictness = scale / (gain * chosen(fixed_unit(group, self._units.usual_length)))
        if has_head:
            head[..., CONSTANT] = chosen(group.d) * gain / scale
        if _has(group.delta):
            head[..., self._norm] = -chosen(group.delta) * gain
        if has_kappa:
            numbers[..., -1, self._norm] = chosen(group.kappa) * gain
        if _has(group.e):
            t_unit = self._units.objective[..., None]
            head[..., ON_T], strictness = -chosen(group.e) * gain * t_unit / scale, -strictness / t_unit
        numbers[..., STRICTNESS] = strictness[..., None]
        return block

    @property
    def unknowns(self) -> int:
        """The size of the system that each iteration solves: one for each dense entry, each ball and each scalar."""
        shapes = [(block.kind, *block.numbers.shape[-3:-1]) for block, _ in self._blocks if block.kind != DISC]
        return (
            sum(cones * (1 if kind == BALL else length) for kind, cones, length in shapes) + self._width - FIRST_SCALAR
        )

    def _entries(self) -> list[Array]:
        """For each block, where its entries (cones, length) stand among all."""
        found, first = [], 0
        for block, _ in self._blocks:
            cones, length = block.numbers.shape[-3:-1]
            found.append(first + np.arange(cones * length).reshape(cones, length))
            first += cones * length
        return found

    def arrays(self) -> tuple[Any, ...]:
        """The fields of `ConePrograms`, up to its results."""
        program, blocks, entries = self.program, [block for block, _ in self._blocks], self._entries()
        size, pairs = math.prod(program.batch), list(zip(blocks, entries, strict=True))
        numbers = np.concatenate([block.numbers.reshape(size, -1, self._width) for block in blocks], 1)
        rows = np.concatenate([block.rows.reshape(size, -1, program.N) for block in blocks], 1)
        starts = np.concatenate([*(at[:, 0] for block, at in pairs if block.kind != LINE), [numbers.shape[1]]])
        in_system = np.concatenate([(at[:, 0] if b.kind == BALL else at.ravel()) for b, at in pairs if b.kind != DISC])
        balls = sum(len(at) for block, at in pairs if block.kind == BALL)
        place = np.concatenate([*(at[:, b.live].ravel() for b, at in pairs), np.arange(-balls, 0) + len(in_system)])
        place = np.concatenate([place, np.full(-len(place) % 4, (self.unknowns + 1) & -2)])

        # The columns are those of τ, of t if it is maximised, and of the price of a frame's power.
        shared, first_scalar = 1 + self.maximised + bool(self._power), numbers.shape[1] + 2 * program.N
        columns = np.zeros((size, shared, (first_scalar + self._width - FIRST_SCALAR + 1) & -2))
        columns[:, : 1 + self.maximised, : numbers.shape[1]] = numbers[..., CONSTANT : ON_T + self.maximised].mT
        B = np.zeros((*program.batch, shared, shared))
        if self.maximised:
            B[..., 0, 1], B[..., 1, 0] = 1.0, -1.0
        else:
            columns[:, 0, first_scalar] = 1.0
        if self._power:
            columns[:, -1, first_scalar + self._power - FIRST_SCALAR] = 1.0
            B[..., 0, -1], B[..., -1, 0] = -self._budget, self._budget

        F, B = numbers[..., FIRST_SCALAR:].take(in_system, 1), B.reshape(size, shared, shared)
        each = rows.view(float), F, columns, B, numbers[..., FREE].copy(), numbers[..., STRICTNESS].copy()
        frame = program.batch[-1] * program.block
        return *each, self._sizes().reshape(size, 3), starts, place, self._discs, balls, frame, int(self.maximised)

    def _sizes(self) -> Array:
        """As `ConePrograms.sizes`. Under its floor, an objective need only be right to a share of that."""
        program, units, sizes = self.program, self._units, np.zeros((*self.program.batch, 3))
        floor = np.sqrt(program.over_frame(np.mean, program.floor)) / units.objective
        sizes[..., 0] = np.maximum(
            NO_LEVEL * floor if self.maximised else floor ** (1 + program.block), LEAST_OBJECTIVE
        )
        if program.objective != "power":
            sizes[..., 1] = np.where(units.cap < np.inf, units.cap / units.scale, USUAL_REACH)
        sizes[..., 2] = units.ceiling / units.scale
        return sizes

    def read(self, point: Array, w: Array) -> tuple[Array, Multipliers]:
        """x (..., N, 1), which is NaN where there is none, and the multipliers at their true size."""
        program, units, entries = self.program, self._units, self._entries()
        point, w = point.reshape(*program.batch, -1), w.reshape(*program.batch, -1)
        tau, infeasible, unknowns = w[..., 0], w[..., -2] > 0, point[..., entries[-1][-1, -1] + 1 :]
        objective = (w[..., 1] if self.maximised else unknowns[..., 2 * program.N]) / tau
        x = unknowns[..., : 2 * program.N].copy().view(complex).conj() * (units.scale / tau)[..., None]
        at_zero = objective < self._sizes()[..., 0] if self.maximised else units.needs_nothing
        x = np.where(at_zero[..., None], 0.0, x)
        x[infeasible] = np.nan

        slope = (
            1.0 if program.block and not self.maximised else 2 * objective
        )  # of the square, in the kernel's objective
        size = np.where(infeasible, 1.0, slope * units.objective**2 / tau * ~units.needs_nothing) / units.scale
        found = no_multipliers(program)
        for (_, source), at in zip(self._blocks, entries, strict=True):
            if source is not None:
                has_part = ~infeasible if program.terms and source.group == program.terms.name else True
                z = np.multiply(point[..., at], (source.gain * (size * has_part)[..., None])[..., None], order="C")
                lam, u, nu = found[source.group]
                u[..., 0][..., source.which, :] = np.negative(z[..., source.inside], order="C").view(complex)
                lam[..., source.which] = z[..., : source.inside.start].sum(-1)
                nu[..., source.which] = -z[..., source.inside.stop :].sum(-1)
        return x[..., None], found
