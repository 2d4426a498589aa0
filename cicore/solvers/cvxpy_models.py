"""What `to_cvxpy` returns. Each row is divided by its size, and the variables stay in the user's units."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self, TypeAlias

import cvxpy as cp
import numpy as np

from cicore.arrays import Array
from cicore.model.program import mapped
from cicore.reference import squared_error
from cicore.reference.arithmetic import norm
from cicore.reference.formulations import Letters
from cicore.reference.program import Constraints, StandardForm
from cicore.solvers import beams
from cicore.solvers.conic.guess import first_guess
from cicore.solvers.easing import unit_at
from cicore.solvers.rows import matrix_of

BISECTION = {"qcp": True, "eps": 1e-5}
"""For a model that is only quasi-convex. Nearer to the optimum, CVXPY's solvers cannot tell a level's side."""


class ModelParts(NamedTuple):
    objective: Any
    constraints: list[Any]
    usual_value: float


Unknown: TypeAlias = Callable[..., Any]
"""Makes a variable from its usual size and the arguments of `cp.Variable`."""


class Model(cp.Problem):  # type: ignore[misc]
    """A CVXPY problem. It is solved through a twin whose objective and variables are divided by their usual sizes."""

    def __init__(self, state: Callable[[Unknown], ModelParts]) -> None:
        self.state = state
        self.unknowns: dict[str, tuple[Any, float]] = {}
        self.twin: Any = None
        objective, constraints, self.usual_value = state(self._in_users_units)
        super().__init__(objective, constraints)

    def _in_users_units(self, size: float, *shape: Any, name: str, **kinds: bool) -> Any:
        variable = cp.Variable(*shape, name=name, **kinds)
        self.unknowns[name] = variable, size
        return variable

    def __copy__(self) -> Self:
        """As for any CVXPY problem, a copy has the same variables and constraints, and has not been solved."""
        return self._around(self.objective, self.constraints, self.unknowns)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        objective, constraints, unknowns = copy.deepcopy((self.objective, self.constraints, self.unknowns), memo)
        return self._around(objective, constraints, unknowns)

    def _around(self, objective: Any, constraints: list[Any], unknowns: dict[str, tuple[Any, float]]) -> Self:
        other = type(self).__new__(type(self))
        cp.Problem.__init__(other, objective, constraints)
        other.state, other.unknowns, other.twin, other.usual_value = self.state, unknowns, None, self.usual_value
        return other

    def solve(self, *args: Any, **options: Any) -> Any:
        if self.twin is None:
            objective, constraints, _ = self.state(lambda size, *shape, **named: size * cp.Variable(*shape, **named))
            self.twin = cp.Problem(type(objective)(objective.expr / self.usual_value), constraints)
        self.twin.solve(*args, **({} if self.is_dcp() else BISECTION) | options)

        found = copy.copy(self.twin.solution)
        if found.status in cp.settings.SOLUTION_PRESENT:
            found.opt_val = self.usual_value * self.twin.value
            found.primal_vars = {}
            for name, scaled in self.twin.var_dict.items():
                variable, size = self.unknowns[name]
                found.primal_vars[variable.id] = size * scaled.value
            prices, pairs = found.dual_vars, zip(self.constraints, self.twin.constraints, strict=True)
            found.dual_vars = {mine.id: self.usual_value * prices[its.id] for mine, its in pairs if its.id in prices}
        self.unpack(found)
        return self.value

    @property
    def solver_stats(self) -> Any:
        return self.twin and self.twin.solver_stats


class _Row(NamedTuple):
    """Constraint i of a group, at one symbol's X. Each expression is divided by the size that is given."""

    group: Constraints
    i: int
    X: Any
    length: float
    """The guess at ‖x‖."""

    def entry(self, values: Any, core: int = 0) -> Any:
        """This constraint's own, of an array that all of its group may share."""
        values = np.array(values, ndmin=core + 1)
        return values[self.i % len(values)]

    def inside(self, size: float) -> Any:
        """Ax + b."""
        group = self.group
        whole_identity = group.A is None and group.shape[0] == 1
        heard = self.X if whole_identity else _constant(self.entry(matrix_of(group), 2)) @ self.X
        acts = ~self.entry(beams.without_A(group), 2)
        heard = heard if acts.all() else cp.multiply(heard, acts)
        return heard / size + _constant(self.entry(beams.offset(group), 2) / size)

    def left(self, size: float) -> Any:
        """‖(Ax + b, κ‖x‖)‖ + δ‖x‖."""
        delta, kappa = self.entry(self.group.delta), self.entry(self.group.kappa)
        parts = [self.inside(size)] if self.group.shape[1] else []
        parts += [self.X * (kappa / size)] if kappa else []
        left = _norm(parts) if parts else cp.Constant(0.0)
        return left + delta * self.length / size * _norm([self.X / self.length]) if delta else left

    def right(self, size: float) -> Any:
        """Re(cᵀx) + d."""
        constant = self.entry(self.group.d) / size
        if self.group.c is None:
            return constant
        x = self.X[:, self.entry(beams.column_of_c(self.group))]
        return cp.real(_constant(self.entry(self.group.c, 1) / size) @ x) + constant

    def constraint(self, t: Any) -> Any:
        group = self.group
        if self.entry(group.is_equation):
            return self.inside(self.entry(group.reach) * self.length or 1.0) == 0
        d, e = self.entry(group.d), self.entry(group.e)
        size = d if group.c is None and d > 0 else self.entry(group.unit)
        left = self.left(size) + e / size * t if e else self.left(size)
        return left == self.right(size) if self.entry(group.equality) else left <= self.right(size)

    def term(self, size: float) -> Any:
        """Something whose squared norm is this term of the objective."""
        affine = self.group.shape[1] and not self.entry(self.group.delta)
        return self.inside(size) if affine else self.left(size)


def convex(program: StandardForm, has_beams: bool, unknown: Unknown) -> ModelParts:
    """A program whose batch is one member, or one frame."""
    with np.errstate(all="ignore"):
        length, root, _ = first_guess(program)
        with_units = (replace(group, unit=unit_at(program, group, length, root)) for group in program.constraints)
        program = replace(program, constraints=tuple(with_units))
    frame, N, length, root = program.batch[1:], program.N, length.item(), root.item()
    L = math.prod(frame)
    x = unknown(
        length, (N, program.columns) if has_beams else (*frame, N), name="T" if has_beams else "x", complex=True
    )
    t = unknown(root, name="t", nonneg=True)

    constraints, squares, ratios = [], [], []
    for symbol in np.ndindex(*frame):
        one = mapped(program, partial(_of_symbol, symbol), ())
        X = x if has_beams else cp.reshape(x[symbol] if frame else x, (N, 1), order="C")
        for row in (_Row(group, i, X, length) for group in one.groups for i in range(group.shape[0])):
            group, unit = row.group, row.entry(row.group.unit)
            if group is one.terms:
                squares.append(row.term(root))
            elif row.entry(group.d) == np.inf:
                continue
            elif group.stretched:  # t is the least ratio of the two sides
                wanted = unknown(1.0, name=f"wanted {row.i}", nonneg=True)
                constraints.append(wanted <= row.right(unit * root))
                ratios.append(wanted / row.left(unit))
            elif not group.mean_power:
                constraints.append(row.constraint(t))
            elif not any(symbol):  # a frame has its budget once
                per_entry = row.entry(group.delta) / unit / math.sqrt(L)
                constraints.append(_norm([x * per_entry]) <= row.entry(group.d) / unit)

    if program.objective == "t":
        return ModelParts(cp.Maximize(root * cp.minimum(ratios[0], *ratios) if ratios else t), constraints, root)
    squares = [x / root] if program.terms is None else squares or [cp.Constant(0.0)]
    total = cp.sum([cp.sum_squares(part) for part in squares])
    return ModelParts(cp.Minimize(total * (root**2 / L)), constraints, root**2)


def reduced_error(p: Letters, program: StandardForm, unknown: Unknown) -> ModelParts:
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


def _of_symbol(symbol: tuple[int, ...], value: Any, core: int) -> Any:
    """An argument for one symbol of the only member."""
    value = np.asarray(value)
    if value.ndim <= core:
        return value
    return value[0][symbol[0] % value.shape[1]] if symbol else value[0]


def _constant(values: Array) -> Any:
    """In two parts, since CVXPY drops the real part of a complex constant if only the imaginary part passes 1e-5."""
    return cp.Constant(values.real) + 1j * cp.Constant(values.imag)


def _norm(parts: list[Any]) -> Any:
    """In real numbers, since CVXPY hands a complex norm of one entry to a solver without cones."""
    in_halves = [half(part) for part in parts if part.is_complex() for half in (cp.real, cp.imag)]
    real = [part for part in parts if not part.is_complex()]
    return cp.pnorm(cp.hstack([*(cp.vec(part, order="C") for part in in_halves + real), 0.0]))


def relaxation(p: Letters, unknown: Unknown) -> ModelParts:
    """(58), for a batch of one."""
    N, K = p.H.shape[-2:]
    power = float(p.scale[0]) or 1.0
    variable = unknown(power, (K * N, N), name="T", complex=True)
    s = unknown(1.0, K, name="s", nonneg=True)
    T = [variable[k * N : (k + 1) * N] / power for k in range(K)]
    constraints = [condition for T_k in T for condition in (T_k == T_k.H, T_k >> 0)]

    corner = np.diag(np.eye(N + 1)[0])
    for i, (u, delta) in enumerate(zip(p.H[0].T.conj(), p.delta_h[0], strict=True)):
        Q: Any = T[i] / p.sinr[0, i] - sum(T[:i] + T[i + 1 :])
        B: Array = np.column_stack([u, delta * np.eye(N)]) * np.sqrt(power / p.noise[0, i])
        if delta:
            constraints.append(
                _constant(B.conj().T) @ Q @ _constant(B) + s[i] * (np.eye(N + 1) - 2 * corner) - corner >> 0
            )
        else:
            constraints.append(cp.real(_constant(B[:, 0].conj()) @ Q @ _constant(B[:, 0])) >= 1)

    total: Any = sum(T)
    for g, rho, zeta in zip(p.G[0].T, p.limit[0], p.zeta[0], strict=True):
        if rho < np.inf:
            size = rho**2 / power or float(norm(g)) ** 2 + zeta or 1.0
            heard = cp.real(_constant(g) @ total @ _constant(g.conj()) + zeta * cp.trace(total))
            constraints.append(heard / size <= rho**2 / power / size)
    return ModelParts(cp.Minimize(power * cp.real(cp.trace(total))), constraints, power)
