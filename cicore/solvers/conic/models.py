"""The paper's problems as second-order cone programs in CVXPY, compiled once a shape.

The unknown Y has one column for a CI problem (x) and K for an SDR one (t_1 … t_K). The data arrive in
units where every ρ_m is 1 and no τ_i is above 1, and in a basis where the power is ‖diag(weight) Y‖².
"""

import functools
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.psk import sector
from cicore.solvers.clarabel_call import Outcome, call_clarabel

MAX_COEFFICIENTS = 2**21
"""The largest model, in non-zero coefficients. Every CI problem fits; P0 and P1 do up to about K = 64."""

MAX_KEPT = 2**14
"""Larger models are compiled afresh for each solve, since CVXPY's parametrised form grows to gigabytes."""


class Data(NamedTuple):
    """One problem for a `Model`."""

    users: Array
    """(K, n): row i is h_iᵀ, times conj(d_i) for a CI problem."""
    threshold: Array
    """τ_i, (K,)."""
    offset: Array
    """(K, columns): what the users hear at Y = 0."""
    antennas: Array
    """(M, n): row m is g_mᵀ/ρ_m, or g_mᵀ in the objective's unit for P1 and P4."""
    weight: Array
    """(n,)."""
    sinr: Array
    """(K,)."""
    order: int
    delta_h: Array
    """(K,)."""
    delta_g: Array
    """(M,): δ_g, or √ζ for the paper's bound."""


class Answer(NamedTuple):
    """Y (None if Clarabel found a ray), and multipliers laid out as in `Dual`, with `mu` as (M, columns)."""

    Y: Array | None
    lam: Array
    mu: Array
    nu: Array
    iterations: int


class Model:
    """One shape of one problem.

    | form           | symbol level             | block level            |
    |----------------|--------------------------|------------------------|
    | "power"        | P3                       | P0                     |
    | "interference" | P4, with a budget of 1   | P1, with a budget of 1 |
    | "exact"        | P13, the true worst case |                        |
    | "paper"        | P13 with (64)            |                        |
    """

    def __init__(self, symbol_level: bool, form: str, n: int, K: int, M: int) -> None:
        self.symbol_level, self.form, self.M = symbol_level, form, M
        self.columns = columns = 1 if symbol_level else K
        if (size := 4 * n * columns * (K + M)) > MAX_COEFFICIENTS:
            raise InputError(
                f'method: "conic" got K = {K} and M = {M}, a model of {size:,} coefficients; expected at most '
                f'the limit of {MAX_COEFFICIENTS:,}. The compiled methods have none: pip install ".[fast]"'
            )
        self.keep = size <= MAX_KEPT
        self.parameters: dict[str, cp.Parameter] = {}
        self.Y = cp.Variable((2 * n, columns))  # real parts above imaginary ones
        self.norm = cp.Variable()  # ‖x‖, in the robust problems
        x = cp.vec(cp.multiply(self._parameter("weight", 2 * n, columns), self.Y), order="F")

        self.users = self._constructive(K) if symbol_level else self._sinr(K)
        if form == "interference":
            leak = cp.Variable((M, 2 * columns))
            self.radar = [cp.hstack(self._heard("antennas", M)) == leak]
            objective, others = cp.sum_squares(leak), [cp.SOC(cp.Constant(1.0), x)]
        else:
            self.radar = [self._inr(M)] if M else []
            robust = form != "power"
            objective, others = (cp.square(self.norm), [cp.SOC(self.norm, x)]) if robust else (cp.sum_squares(x), [])
        self.problem = cp.Problem(cp.Minimize(objective), self.users + self.radar + others)

    def _parameter(self, name: str, *shape: int) -> cp.Parameter:
        self.parameters[name] = cp.Parameter(shape)
        return self.parameters[name]

    def _heard(self, name: str, count: int) -> list[cp.Expression]:
        """The real and imaginary parts of rows @ Y + offset, for a parameter that holds `_packed(rows, offset)`."""
        n, columns = self.Y.shape[0] // 2, self.columns
        packed = self._parameter(name, count, 2 * (n + columns))
        real, imag, one, zero = self.Y[:n], self.Y[n:], np.eye(columns), np.zeros((columns, columns))
        return [packed @ cp.vstack([real, one, -imag, zero]), packed @ cp.vstack([imag, zero, real, one])]

    def _constructive(self, K: int) -> list[cp.Constraint]:
        """(12) and (72): Re z − τ ≥ |Im z| cot ψ + δ_h‖x‖/sin ψ. Its two edges are Re((1 ± j cot ψ) z) ≥ τ + …"""
        edges = self._heard("edges", 2 * K)[0][:, 0]
        if self.form in ("exact", "paper"):
            edges = edges - self._parameter("delta_h", 2 * K) * self.norm
        return [edges >= self._parameter("threshold", 2 * K)]

    def _sinr(self, K: int) -> list[cp.Constraint]:
        """γ_i ≥ Γ_i, with t_i turned to make h_iᵀt_i real: Re h_iᵀt_i ≥ √Γ_i ‖(h_iᵀt_k for k ≠ i, σ_i)‖."""
        wanted = cp.sum(cp.multiply(np.eye(K), self._heard("users", K)[0]), axis=1)
        others = [cp.multiply(1 - np.eye(K), part) for part in self._heard("root_sinr_users", K)]
        return [cp.SOC(wanted, cp.hstack([*others, self._parameter("threshold", K, 1)]), axis=1)]

    def _inr(self, M: int) -> cp.Constraint:
        """‖g_mᵀY‖ ≤ ρ_m, less δ_g‖x‖ in the true worst case, or with √ζ‖x‖ inside the norm for (64)."""
        leak, limit = self._heard("antennas", M), cp.Constant(np.ones(M))
        if self.form == "exact":
            limit = limit - self._parameter("delta_g", M) * self.norm
        elif self.form == "paper":
            leak.append(cp.reshape(self._parameter("delta_g", M) * self.norm, (M, 1), order="F"))
        return cp.SOC(limit, cp.hstack(leak), axis=1)

    def solve(self, data: Data, accuracy: float, **settings: Any) -> Answer | None:
        """None if the data overflow."""
        users = np.hstack([data.users, data.offset])
        values = {
            "weight": np.tile(data.weight[:, None], (2, self.columns)),
            "antennas": _packed(np.hstack([data.antennas, np.zeros((self.M, self.columns))])),
            "delta_g": data.delta_g,
        }
        if self.symbol_level:
            sin, cos = sector(data.order)
            values["edges"] = _packed(np.vstack([users * (1 + 1j * cos / sin), users * (1 - 1j * cos / sin)]))
            values["threshold"] = np.tile(data.threshold, 2)
            values["delta_h"] = np.tile(data.delta_h / sin, 2)
        else:
            values["users"], values["threshold"] = _packed(users), data.threshold[:, None]
            values["root_sinr_users"] = values["users"] * np.sqrt(data.sinr)[:, None]
        for name, parameter in self.parameters.items():
            if not np.isfinite(values[name]).all():
                return None
            parameter.value = values[name]
        outcome = call_clarabel(self.problem, accuracy, keep=self.keep, **settings)
        real, imag = np.split(outcome.value(self.Y), 2)
        Y = None if outcome.ray else real + 1j * imag
        return Answer(Y, self._lam(outcome, data), *self._mu_and_nu(outcome), outcome.iterations)

    def _lam(self, outcome: Outcome, data: Data) -> Array:
        z = outcome.multiplier(self.users[0])
        if self.symbol_level:
            return z.reshape(2, -1).T / sector(data.order)[0]
        K = self.columns
        lam: Array = -(z[:, 1 : K + 1] - 1j * z[:, K + 1 : -1])
        np.fill_diagonal(lam, 0.0)
        np.fill_diagonal(lam, np.sqrt(np.maximum(z[:, 0] ** 2 - np.vecdot(lam, lam).real, 0.0)))
        return np.asarray(lam * np.sqrt(data.sinr)[:, None])

    def _mu_and_nu(self, outcome: Outcome) -> tuple[Array, Array]:
        columns, nu = self.columns, np.zeros(self.M)
        if not self.radar:
            return np.zeros((0, columns), complex), nu
        z = outcome.multiplier(self.radar[0])
        if self.form != "interference":
            z = -z[:, 1:]
        return z[:, :columns] - 1j * z[:, columns : 2 * columns], z[:, -1] if self.form == "paper" else nu


def _packed(rows: Array) -> Array:
    return np.hstack([rows.real, rows.imag])


model = functools.lru_cache(maxsize=64)(Model)
