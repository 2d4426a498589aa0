"""What `to_cvxpy` returns. Each row is divided by its size, and the variables stay in the user's units."""

import copy
import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from cicore.arrays import Array
from cicore.model.program import mapped
from cicore.reference import squared_error
from cicore.reference.arithmetic import norm
from cicore.reference.formulations import Letters
from cicore.reference.program import Constraints, StandardForm
from cicore.solvers.conic.scaling import unit_at
from cicore.solvers.conic.search import first_guess
from cicore.solvers.polish import matrix_of

Stated = tuple[Any, list[Any], float]
"""An objective, the constraints, and the objective's usual size."""

Unknown = Callable[..., Any]
"""Makes a variable from its usual size and the arguments of `cp.Variable`."""


class Model(cp.Problem):  # type: ignore[misc]
    """A CVXPY problem. It is solved through a twin whose objective and variables are divided by their usual sizes."""

    def __init__(self, state: Callable[[Unknown], Stated]) -> None:
        self.state = state
        self.unknowns: dict[str, tuple[Any, float]] = {}
        self.twin: Any = None
        super().__init__(*state(self._own)[:2])

    def _own(self, size: float, *shape: Any, name: str, **kinds: bool) -> Any:
        self.unknowns[name] = cp.Variable(*shape, name=name, **kinds), size
        return self.unknowns[name][0]

    def solve(self, *args: Any, **options: Any) -> Any:
        if self.twin is None:
            objective, constraints, self.unit = self.state(lambda size, *a, **k: size * cp.Variable(*a, **k))
            self.twin = cp.Problem(type(objective)(objective.expr / self.unit), constraints)
        self.twin.solve(*args, **({} if self.is_dcp() else {"qcp": True, "eps": 1e-5}) | options)
        found, scaled = copy.copy(self.twin.solution), self.twin.var_dict
        if found.status in cp.settings.SOLUTION_PRESENT:
            pairs = (self.unknowns[name] for name in scaled)
            found.primal_vars = {own.id: size * scaled[own.name()].value for own, size in pairs}
            duals = zip(self.constraints, self.twin.constraints, strict=True)
            found.dual_vars = {
                own.id: self.unit * found.dual_vars[its.id] for own, its in duals if its.id in found.dual_vars
            }
        self.unpack(found)
        return self.value

    @property
    def solver_stats(self) -> Any:
        return self.twin and self.twin.solver_stats


def convex(program: StandardForm, beams: bool, unknown: Unknown) -> Stated:
    """A program whose batch is one member, or one frame."""
    with np.errstate(all="ignore"):
        guess = first_guess(program)
    frame, N, length, root = program.batch[1:], program.N, guess.norm.item(), guess.root.item()
    x = unknown(length, (N, program.columns) if beams else (*frame, N), name="T" if beams else "x", complex=True)
    t, constraints, squares, ratios = unknown(root, name="t", nonneg=True), [], [], []
    with np.errstate(all="ignore"):
        program = replace(
            program, constraints=tuple(replace(g, unit=unit_at(program, g, guess)) for g in program.constraints)
        )
    for index in np.ndindex(*frame):
        one = mapped(program, functools.partial(_entry, index), ())
        X = x if beams else cp.reshape(x[index] if frame else x, (N, 1), order="C")
        for group, i in ((each, i) for each in one.groups for i in range(each.shape[0])):
            d, delta, unit = (_at(part, i) for part in (group.d, group.delta, group.unit))
            if group is one.terms:
                affine = group.shape[1] and not delta
                squares.append(_inside(group, i, X, root) if affine else _left(group, i, X, length, root))
            elif group.stretched:
                wanted = unknown(1.0, name=f"wanted {i}", nonneg=True)
                constraints.append(wanted <= _right(group, i, X, unit * root))
                ratios.append(wanted / _left(group, i, X, length, unit))
            elif d < np.inf and not group.mean_power:
                constraints.append(_constraint(group, i, X, t, length, root))
            elif d < np.inf and not any(index):
                constraints.append(_norm([x * (delta / unit / math.sqrt(math.prod(frame)))]) <= d / unit)
    if program.objective == "t":
        return cp.Maximize(root * cp.minimum(ratios[0], *ratios) if ratios else t), constraints, root
    squares = [x / root] if program.terms is None else squares or [cp.Constant(0.0)]
    total = cp.sum([cp.sum_squares(part) for part in squares])
    return cp.Minimize(total * (root**2 / math.prod(frame))), constraints, root**2


def reduced_error(p: Letters, program: StandardForm, unknown: Unknown) -> Stated:
    """The program of `reference.squared_error`, with the variables u = βx, β and e in place of its one vector."""
    N, K = p.H.shape[-2:]
    sigma = squared_error.sigma(p).item()
    with np.errstate(all="ignore"):
        radius = squared_error.radius(p).item()

    def in_parts(size: float, *shape: Any, name: str, **kinds: bool) -> Any:
        if name != "x":
            return unknown(size, *shape, name=name, **kinds)
        u = unknown(size * radius / sigma, N, name="u", complex=True)
        beta = unknown(size / sigma, name="beta", nonneg=True)
        e = unknown(size, K, name="e", complex=True)
        return cp.hstack([u * (sigma / radius), beta * sigma, e])

    return convex(program, False, in_parts)


def _entry(index: tuple[int, ...], value: Any, core: int) -> Any:
    """An argument for one symbol of the only member."""
    value = np.asarray(value)
    if value.ndim <= core:
        return value
    return value[0][index[0] % value.shape[1]] if index else value[0]


def _at(values: Any, i: int, core: int = 0) -> Any:
    """Constraint i's own entry of an array that all of its group may share."""
    values = np.array(values, ndmin=core + 1)
    return values[i % len(values)]


def _constant(values: Array) -> Any:
    """In two parts, since CVXPY drops the real part of a complex constant if only the imaginary part passes 1e-5."""
    return cp.Constant(values.real) + 1j * cp.Constant(values.imag)


def _norm(parts: list[Any]) -> Any:
    """In real numbers, since CVXPY hands a complex norm of one entry to a solver without cones."""
    flat = [cp.vec(side(part), order="C") for part in parts for side in (cp.real, cp.imag) if part.is_complex()]
    return cp.pnorm(cp.hstack(flat + [cp.vec(part, order="C") for part in parts if not part.is_complex()] + [0.0]))


def _inside(group: Constraints, i: int, X: Any, unit: float) -> Any:
    """Ax + b."""
    heard = X if group.A is None and group.shape[0] == 1 else _constant(_at(matrix_of(group), i, 2)) @ X
    b = _at(group.b, i, 1)
    if group.own:
        own = np.eye(X.shape[1])[i : i + 1]
        return cp.multiply(heard, (1 - own) / unit) + _constant(b * own / unit)
    return heard / unit + _constant(b[:, None] / unit)


def _left(group: Constraints, i: int, X: Any, length: float, unit: float) -> Any:
    delta, kappa = _at(group.delta, i), _at(group.kappa, i)
    parts = ([_inside(group, i, X, unit)] if group.shape[1] else []) + ([X * (kappa / unit)] if kappa else [])
    left = _norm(parts) if parts else cp.Constant(0.0)
    return left + delta * length / unit * _norm([X / length]) if delta else left


def _right(group: Constraints, i: int, X: Any, unit: float) -> Any:
    constant = _at(group.d, i) / unit
    if group.c is None:
        return constant
    return cp.real(_constant(_at(group.c, i, 1) / unit) @ X[:, i * group.own]) + constant


def _constraint(group: Constraints, i: int, X: Any, t: Any, length: float, root: float) -> Any:
    d, e, unit = (_at(part, i) for part in (group.d, group.e, group.unit))
    if group.c is None and group.shape[1] and not (d or e or _at(group.delta, i) or _at(group.kappa, i)):
        gain = 1.0 if group.A is None else float(norm(_at(group.A, i, 2), 2))
        return _inside(group, i, X, gain * length or 1.0) == 0
    unit = d if group.c is None and d > 0 else unit
    left, right = _left(group, i, X, length, unit), _right(group, i, X, unit)
    left = left + e / unit * t if e else left
    return left == right if _at(group.equality, i) else left <= right


def relaxation(p: Letters, unknown: Unknown) -> Stated:
    """(58), for a batch of one."""
    (N, K), unit = p.H.shape[-2:], float(p.scale[0]) or 1.0
    variable, s = unknown(unit, (K * N, N), name="T", complex=True), unknown(1.0, K, name="s", nonneg=True)
    T = [variable[k * N : (k + 1) * N] / unit for k in range(K)]
    constraints, first = [condition for T_k in T for condition in (T_k == T_k.H, T_k >> 0)], np.diag(np.eye(N + 1)[0])
    for i, (u, delta) in enumerate(zip(p.H[0].T.conj(), p.delta_h[0], strict=True)):
        Q: Any = T[i] / p.sinr[0, i] - sum(T[:i] + T[i + 1 :])
        B: Array = np.column_stack([u, delta * np.eye(N)]) * np.sqrt(unit / p.noise[0, i])
        lmi = _constant(B.conj().T) @ Q @ _constant(B) + s[i] * (np.eye(N + 1) - 2 * first) - first
        constraints.append(lmi >> 0 if delta else cp.real(_constant(B[:, 0].conj()) @ Q @ _constant(B[:, 0])) >= 1)
    total: Any = sum(T)
    for g, rho, zeta in zip(p.G[0].T, p.limit[0], p.zeta[0], strict=True):
        if rho < np.inf:
            size = rho**2 / unit or float(norm(g)) ** 2 + zeta or 1.0
            heard = cp.real(_constant(g) @ total @ _constant(g.conj()) + zeta * cp.trace(total))
            constraints.append(heard / size <= rho**2 / unit / size)
    return cp.Minimize(unit * cp.real(cp.trace(total))), constraints, unit
