"""The compiled method for any small dense program. It reads the program's structure, and no problem's name."""

import math
from dataclasses import replace

import numpy as np

from cicore.fast.compiling import Kernel
from cicore.fast.cone_form import ORDINARY, ConeForm, no_multipliers, roles
from cicore.model.program import mapped
from cicore.reference.arithmetic import Array, squared_norm, stacked, upper_norm
from cicore.reference.cap import cap, least_gain
from cicore.reference.program import Constraints, StandardForm, Weights
from cicore.reference.sizes import fixed_unit, usual_length
from cicore.solvers import beams
from cicore.solvers.proposal import Found

KERNEL = Kernel("cicore.fast.kernels.interior_point.method", "solve", 8.0)

MOST_BYTES = 2**30
MOST_COEFFICIENTS = 2**24
"""Of the kernel's workspace, and of the rows that it is given. A larger program is left to the next method."""

EASING = 1e-7
"""A tenth of the checker's tolerance: a share by which a limit may be eased, or within which it counts as reached."""

WORTH_MOVING = 1e-5
"""A minimiser gives way to another only if that saves this share of its power. Less may be the effect of `EASING`."""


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
            _least_power_among_minimisers(plain, X, iterations)
    if program.terms is not None and plain.terms is None:  # every point is optimal, and no constraint has a price
        for part in (part for weights in found.values() for part in weights):
            part[np.isfinite(X).all((-2, -1))] = 0.0
    for group in (group for group in program.groups if group.name in found):
        lam, u, nu = found[group.name]
        u = u.reshape(*program.batch, *group.shape, program.columns)
        joined = group is program.terms and not np.any(group.delta)
        found[group.name] = (
            beams.filled(group, lam, u) if group.own else Weights(u=u) if joined else Weights(lam, u, nu)
        )
    return Found(X.reshape(*program.batch, program.N, program.columns), found, iterations)


def _plain(program: StandardForm) -> StandardForm:
    """The same program with X as one vector, and with its terms as one norm unless they have δ."""
    N, constraints, terms = program.N * program.columns, program.constraints, program.terms
    if program.columns > 1 or any(group.own for group in constraints):
        constraints = tuple(_in_one_column(group, program.N, program.columns) for group in constraints)
        terms = terms and _in_one_column(terms, program.N, program.columns)
    if terms is not None and not terms.shape[0]:
        return replace(program, N=N, columns=1, constraints=constraints, objective="power", terms=None)
    if terms is not None and not np.any(terms.delta):
        A, b = terms.A, terms.b + np.zeros(terms.shape)
        A, b = A if A is None else stacked(A)[..., None, :, :], b.reshape(*b.shape[:-2], 1, -1)
        terms = Constraints(terms.name, A=A, b=b, unit=terms.unit.max(-1, keepdims=True))
    return replace(program, N=N, columns=1, constraints=constraints, terms=terms)


def _in_one_column(group: Constraints, N: int, K: int) -> Constraints:
    """A beam's phase is then the one that makes its cᵀx real."""
    (C, R), A, c = group.shape, group.A, group.c
    if A is None and R:
        A = np.eye(N).reshape(C, R, N)
    if A is not None:
        A = A[..., None, :, None] * (np.eye(K) * ~beams.without_A(group)[..., None])[..., None, :]
        A = A.reshape(*A.shape[:-4], R * K, N * K)
    if c is not None:
        c = (c[..., None] * np.eye(K)[:, None]).reshape(*c.shape[:-1], N * K)
    b = beams.offset(group) + np.zeros((C, R, K))
    return replace(group, A=A, b=b.reshape(*b.shape[:-2], R * K), c=c, own=False)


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
    """None if the workspace would be too large, or if there are so many rows that a sparse solver does better."""
    form, frame = ConeForm(program, pattern), program.batch[-1] if program.block else 1
    m, n = form.unknowns, 2 * program.N
    if m > 200 + 4 * n or 8 * m * (2 * m + n + 30) * (frame + 7) > MOST_BYTES:
        return None
    arrays, count = form.arrays(), math.prod(program.batch)
    _, shared, length = arrays[2].shape
    point, w = np.zeros((count, length)), np.zeros((count, shared + 2))
    KERNEL.run((*arrays, point, w), count * m * m * (m + n))
    return Found(*form.read(point, w), w[::frame, -1].astype(np.int32))


def _least_power_among_minimisers(program: StandardForm, X: Array, iterations: Array) -> None:
    """All minimisers have the same Ax. Unless they must also have the same norm, move X to the one of least power."""
    assert program.terms is not None
    over = program.over_frame
    spare = over(np.mean, squared_norm(X, 2)) < cap(program) ** 2 * (1 - EASING)
    spare &= over(np.max, np.atleast_1d(program.terms.delta).max(-1)) == 0
    if not spare.any() or not (members := np.flatnonzero(spare & (least_gain(program) == 0))).size:
        return
    some, before = _take(program, members), X[members]
    assert some.terms is not None
    assert some.terms.A is not None
    over, A, b = some.over_frame, stacked(some.terms.A), some.terms.b + np.zeros(some.terms.shape)
    b, heard = b.reshape(*b.shape[:-2], -1), (A @ before)[..., 0]

    # Where the terms vanish, they must do so exactly. Otherwise Ax must stay, and the other limits are eased for room.
    value, floor = over(np.mean, squared_norm(heard + b)), over(np.mean, some.floor)
    vanish, length = value < EASING * floor, upper_norm(before, 2)
    unit = np.minimum(
        upper_norm(A) * length[..., None], np.sqrt(np.where(vanish, 1e8 * floor, value + floor))[..., None]
    )
    groups = [
        Constraints(some.terms.name, A=A[..., None, :], b=np.where(vanish[..., None], b, -heard)[..., None], unit=unit)
    ]
    for group in some.constraints:
        eased = (roles(group) == ORDINARY) & ~(group.equality | vanish[..., None])
        room = EASING * fixed_unit(group, usual_length(some, length)[..., None])
        groups.insert(-1, replace(group, d=group.d + np.where(eased, room, 0.0)))
    after, _, more = _by_pattern(replace(some, constraints=tuple(groups), objective="power", terms=None, floor=0.0))
    saves = over(np.mean, squared_norm(after, 2)) < over(np.mean, squared_norm(before, 2)) * (1 - WORTH_MOVING)
    X[members] = np.where((vanish | saves)[..., None, None], after, before)
    iterations[members] += more
