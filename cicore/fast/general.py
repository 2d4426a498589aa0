"""The compiled method for any small dense `Program`. It reads the program's structure, and no problem's name."""

import math
from dataclasses import replace

import numpy as np

from cicore.fast.compiling import Kernel
from cicore.fast.cone_form import ORDINARY, ConeForm, kinds, one_column
from cicore.model.program import mapped
from cicore.reference.arithmetic import Array, squared_norm, stacked, upper_norm
from cicore.reference.cap import cap, least_gain
from cicore.reference.program import Constraints, Multipliers, StandardForm, Weights
from cicore.reference.sizes import fixed_unit, usual_length
from cicore.solvers import beams

KERNEL = Kernel("cicore.fast.kernels.interior_point.method", "solve", 8.0)

MOST_BYTES = 2**30
MOST_COEFFICIENTS = 2**24
"""Of the kernel's workspace, and of the rows that it is given. A larger program is left to the next method."""

Found = tuple[Array, Multipliers, Array]


def coefficients(program: StandardForm) -> int:
    """About how many numbers the dense rows of one program take, or of one frame."""
    K, rows = program.columns, 0
    for group in program.groups:
        C, R = group.shape
        rows += C * (group.c is not None) + 2 * C * R * K * (group.A is not None or K > 1)
    return max(rows, 1) * program.N * K * math.prod(program.batch[1:])


def solve(program: StandardForm) -> Found:
    """X, which is NaN where there is none, the multipliers and the iterations, for a run of programs along one axis."""
    with np.errstate(all="ignore"):
        flat = (
            one_column(program) if any(group.own for group in program.constraints) or program.columns > 1 else program
        )
        if flat.terms is not None and not flat.terms.shape[0]:  # every point is optimal, and no constraint has a price
            x, found, iterations = _by_pattern(replace(flat, objective="power", terms=None))
            for part in (part for weights in found.values() for part in weights):
                part[np.isfinite(x).all((-2, -1))] = 0.0
            found[flat.terms.name] = Weights(u=np.zeros(0))
        else:
            x, found, iterations = _by_pattern(flat)
            if flat.terms is not None and flat.terms.A is not None:
                _least_power_among_minimisers(flat, x, iterations)
    for group in program.groups:
        lam, u, nu = found[group.name]
        u = u.reshape(*program.batch, *group.shape, program.columns)
        if group.own:  # a `Dual` has no λ for these, so the entry that weighs b makes ‖u‖ up to it
            spare = np.maximum(lam**2 - squared_norm(np.where(beams.without_A(group), 0.0, u), 2), 0.0)
            u = np.where(
                beams.without_A(group), np.sqrt(spare)[..., None, None] * np.exp(-1j * np.angle(beams.offset(group))), u
            )
        found[group.name] = Weights(lam, u, nu)
    return x.reshape(*program.batch, program.N, program.columns), found, iterations


def _take(program: StandardForm, members: Array) -> StandardForm:
    def rows(value: Array, core: int) -> Array:
        array = np.asarray(value)
        return array[members] if array.ndim == core + len(program.batch) and len(array) > 1 else array

    return mapped(program, rows, (len(members), *program.batch[1:]))


def _by_pattern(program: StandardForm) -> Found:
    """Members go to the kernel together if the same constraints are absent, and the same are equations."""
    each = [kinds(group) for group in program.constraints]
    first = [kind[(0,) * (kind.ndim - 1)] for kind in each]
    uniform = all((kind == own).all() for kind, own in zip(each, first, strict=True))
    if uniform and (found := _together(program, first)):
        return found
    x, iterations = np.full((*program.batch, program.N, 1), complex(math.nan)), np.zeros(program.batch[0], np.int32)
    multipliers = {}
    for group in program.groups:
        lam = np.zeros((*program.batch, group.shape[0]))
        multipliers[group.name] = Weights(lam, np.zeros((*program.batch, *group.shape, 1), complex), lam.copy())
    if not uniform and program.batch[0] > 1:  # a frame whose symbols differ in this is left to the next method
        patterns = np.concatenate([np.broadcast_to(kind, (*program.batch, kind.shape[-1])) for kind in each], -1)
        _, label = np.unique(patterns.reshape(len(x), -1), axis=0, return_inverse=True)
        for members in (np.flatnonzero(label == i) for i in range(label.max() + 1)):
            for chosen in [members] if label.any() else members[:, None]:
                x[chosen], some, iterations[chosen] = _by_pattern(_take(program, chosen))
                for name, weights in some.items():
                    for whole, part in zip(multipliers[name], weights, strict=True):
                        whole[chosen] = part
    return x, multipliers, iterations


def _together(program: StandardForm, pattern: list[Array]) -> Found | None:
    form, frame = ConeForm(program, pattern), program.batch[-1] if program.block else 1
    m, n = form.unknowns, 2 * program.N
    if m > 200 + 4 * n or 8 * m * (2 * m + n + 30) * (frame + 7) > MOST_BYTES:
        return None
    arrays, count = form.arrays(), math.prod(program.batch)
    _, shared, length = arrays[2].shape
    point, w = np.zeros((count, length)), np.zeros((count, shared + 2))
    KERNEL.run((*arrays, point, w), count * m * m * (m + n))
    return *form.read(point, w), w[::frame, -1].astype(np.int32)


def _least_power_among_minimisers(program: StandardForm, x: Array, iterations: Array) -> None:
    """All minimisers have the same Ax. Unless they must also have the same norm, move x to the one of least power."""
    assert program.terms is not None
    assert program.terms.A is not None
    spare = program.over_frame(np.mean, squared_norm(x, 2)) < cap(program) ** 2 * (1 - 1e-7)
    spare &= ~program.over_frame(np.max, np.any(np.array(program.terms.delta, ndmin=1), -1)).astype(bool)
    if not spare.any() or not (members := np.flatnonzero(spare & (least_gain(program) == 0))).size:
        return
    some, X = _take(program, members), x[members]
    assert some.terms is not None
    assert some.terms.A is not None
    A, b = stacked(some.terms.A), some.terms.b + np.zeros(some.terms.shape)
    b, heard = b.reshape(*b.shape[:-2], -1), (A @ X)[..., 0]
    value, floor = some.over_frame(np.mean, squared_norm(heard + b)), some.over_frame(np.mean, some.floor)
    exact = value < 1e-7 * floor
    b = np.where(exact[..., None], b, -heard)
    unit = np.minimum(
        upper_norm(A) * upper_norm(X, 2)[..., None], np.sqrt(np.where(exact, 1e8 * floor, value + floor))[..., None]
    )
    same = Constraints(some.terms.name, A=A[..., None, :], b=b[..., None], unit=unit)
    length = usual_length(some, upper_norm(X, 2))[..., None]
    eased = [
        replace(
            g,
            d=g.d
            + np.where((kinds(g) == ORDINARY) & ~(g.equality | exact[..., None]), 1e-7 * fixed_unit(g, length), 0.0),
        )
        for g in some.constraints
    ]
    least, _, more = _by_pattern(replace(some, constraints=(*eased, same), objective="power", terms=None, floor=0.0))
    before, after = (some.over_frame(np.mean, squared_norm(each, 2)) for each in (X, least))
    moved = exact | (after < before * (1 - 1e-5))  # a lone minimiser leaves the second program no room to converge in
    x[members], iterations[members] = np.where(moved[..., None, None], least, X), iterations[members] + more
