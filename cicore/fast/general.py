"""The compiled method for any small dense program. It reads the program's structure, and no problem's name."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cicore.fast.compiling import Kernel
from cicore.fast.cone_form import ConeForm, no_multipliers, roles
from cicore.model.program import mapped
from cicore.reference.arithmetic import Array, squared_norm, stacked, upper_norm
from cicore.reference.program import Constraints, StandardForm, Weights
from cicore.solvers import beams, ties
from cicore.solvers.proposal import Found

KERNEL = Kernel("cicore.fast.kernels.interior_point.method", "solve", 8.0)

MOST_BYTES = 2**30
MOST_COEFFICIENTS = 2**24
"""Of the kernel's workspace, and of the rows that it is given. A larger program is left to the next method."""

SPARE_UNKNOWNS, UNKNOWNS_FOR_EACH = 200, 4
"""The dense system may have this many unknowns, and this many more for each of x's. Beyond that, `conic` is faster."""

TOL = 1e-6
"""The kernel's accuracy is fixed, and suits the checker's default tolerance."""

EASING = TOL / 10
"""The room that the kernel needs around a lone minimiser."""

HELD_ZERO = 1e4
"""Terms that vanish are held to this many times the root of the floor, times the kernel's accuracy of about 1e-9."""


def coefficients(program: StandardForm) -> int:
    """About how many numbers the dense rows of one program take, or of one frame."""
    K, rows = program.columns, 0
    for group in program.groups:
        C, R = group.shape
        rows += C * (group.c is not None) + 2 * C * R * K * (group.A is not None or K > 1)
    return max(rows, 1) * program.N * K * math.prod(program.batch[1:])


def solve(program: StandardForm) -> Found:
    """For a run of programs along one axis. X is NaN where there is none."""
    with np.errstate(all="ignore"):
        plain = _plain(program)
        X, found, iterations = _by_pattern(plain)
        if plain.terms is not None and plain.terms.A is not None:
            _break_ties(plain, X, iterations)
    if program.terms is not None and plain.terms is None:  # every point is optimal, and no constraint has a price
        for part in (part for weights in found.values() for part in weights):
            part[np.isfinite(X).all((-2, -1))] = 0.0
    for group in (group for group in program.groups if group.name in found):
        lam, u, nu = found[group.name]
        u = u.reshape(*program.batch, *group.shape, program.columns)
        if group.own:
            found[group.name] = beams.filled(group, lam, u)
        elif group is program.terms and not np.any(group.delta):  # the λ of their one norm is no single term's
            found[group.name] = Weights(u=u)
        else:
            found[group.name] = Weights(lam, u, nu)
    return Found(X.reshape(*program.batch, program.N, program.columns), found, iterations)


def _plain(program: StandardForm) -> StandardForm:
    """The same program with X as one vector, and with its terms as one norm unless they have δ."""
    N, constraints, terms = program.N * program.columns, program.constraints, program.terms
    if program.columns > 1 or any(group.own for group in constraints):
        constraints = tuple(beams.in_one_column(group, program.N, program.columns) for group in constraints)
        terms = terms and beams.in_one_column(terms, program.N, program.columns)
    if terms is not None and not terms.shape[0]:
        return replace(program, N=N, columns=1, constraints=constraints, objective="power", terms=None)
    if terms is not None and not np.any(terms.delta):
        A = None if terms.A is None else _rows(terms)[..., None, :, :]
        terms = Constraints(terms.name, A=A, b=_constants(terms)[..., None, :], unit=terms.unit.max(-1, keepdims=True))
    return replace(program, N=N, columns=1, constraints=constraints, terms=terms)


def _take(program: StandardForm, members: Array) -> StandardForm:
    def rows(value: Array, core: int) -> Array:
        array = np.asarray(value)
        return array[members] if array.ndim == core + len(program.batch) and len(array) > 1 else array

    return mapped(program, rows, (len(members), *program.batch[1:]))


def _by_pattern(program: StandardForm) -> Found:
    """Members go to the kernel together if the same constraints are absent, and the same are equations."""
    each = [roles(group) for group in program.constraints]
    first = [role[(0,) * (role.ndim - 1)] for role in each]
    uniform = all((role == pattern).all() for role, pattern in zip(each, first, strict=True))
    if uniform and (found := _together(program, first)):
        return found
    size = program.batch[0]
    X, iterations = np.full((*program.batch, program.N, 1), complex(math.nan)), np.zeros(size, np.int32)
    multipliers = no_multipliers(program)
    if not uniform and size > 1:  # a frame whose symbols differ in this is left to the next method
        patterns = np.concatenate([np.broadcast_to(role, (*program.batch, role.shape[-1])) for role in each], -1)
        label = np.unique(patterns.reshape(size, -1), axis=0, return_inverse=True)[1]
        for members in (np.flatnonzero(label == i) for i in range(label.max() + 1) if label.any()):
            X[members], some, iterations[members] = _by_pattern(_take(program, members))
            for name, weights in some.items():
                for whole, part in zip(multipliers[name], weights, strict=True):
                    whole[members] = part
    return Found(X, multipliers, iterations)


def _together(program: StandardForm, pattern: list[Array]) -> Found | None:
    """None if the program is too large."""
    form, frame = ConeForm(program, pattern), program.batch[-1] if program.block else 1
    m, n = form.unknowns, 2 * program.N
    workspace = 8 * m * (2 * m + n + 30) * (frame + 7)  # bytes for two matrices, the rows and the vectors, in lanes
    if m > SPARE_UNKNOWNS + UNKNOWNS_FOR_EACH * n or workspace > MOST_BYTES:
        return None
    arrays, count = form.arrays(), math.prod(program.batch)
    _, shared, length = arrays[2].shape
    point, w = np.zeros((count, length)), np.zeros((count, shared + 2))
    KERNEL.run((*arrays, point, w), count * m * m * (m + n))
    return Found(*form.read(point, w), w[::frame, -1].astype(np.int32))


def _break_ties(program: StandardForm, X: Array, iterations: Array) -> None:
    """Move each X to the minimiser of least power. Where the terms vanish, the other constraints need no easing."""
    assert program.terms is not None
    tied = (ties.possible(program, X, TOL) & np.isfinite(program.over_frame(np.mean, squared_norm(X, 2)))).ravel()
    if not tied.any():
        return
    value = program.over_frame(np.mean, squared_norm((_rows(program.terms) @ X)[..., 0] + _constants(program.terms)))
    floor = program.over_frame(np.mean, program.floor)
    vanishes = (value < EASING * floor).ravel()
    for vanishing in (True, False):
        members = np.flatnonzero(tied & (vanishes == vanishing))
        if members.size:
            accuracy = HELD_ZERO * np.sqrt(floor[members]) if vanishing else np.sqrt((value + floor)[members])
            holding = _Holding(_take(program, members), X[members], vanishing, accuracy)
            X[members], _ = ties.broken(holding.program, holding.X, {}, TOL, 0.0 if vanishing else EASING, holding)
            iterations[members] += holding.iterations


@dataclass
class _Holding:
    """Solves the second program of `ties`. The rows that it holds become equations, each at a scale of its own."""

    program: StandardForm
    X: Array
    vanishing: bool
    accuracy: Array
    iterations: Array | int = 0

    def __call__(self, second: StandardForm, held: list[Constraints]) -> Array:
        assert self.program.terms is not None
        (terms,) = held
        A = _rows(terms)
        b = _constants(self.program.terms) if self.vanishing else -(A @ self.X)[..., 0]
        unit = np.minimum(upper_norm(A) * upper_norm(self.X, 2)[..., None], self.accuracy[..., None])
        equations = Constraints(terms.name, A=A[..., None, :], b=b[..., None], unit=unit)
        X, _, self.iterations = _by_pattern(replace(second, constraints=(*second.constraints, equations)))
        return X


def _rows(terms: Constraints) -> Array:
    assert terms.A is not None
    return stacked(terms.A)


def _constants(terms: Constraints) -> Array:
    b = terms.b + np.zeros(terms.shape)
    return np.asarray(b.reshape(*b.shape[:-2], -1))
