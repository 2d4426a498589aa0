"""The paper's real form of P3, for those who implement its Algorithm 1 themselves."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cicore.api.routes import methods
from cicore.arrays import Array, common_batch, finite_complex, numeric, positive, squared_norm
from cicore.errors import InputError
from cicore.model.dual import Dual
from cicore.model.problems import CIPowerMin
from cicore.model.psk import sector
from cicore.model.solution import Solution
from cicore.model.solvable import Run
from cicore.solvers.proposal import Options, iteration_cap
from cicore.solvers.real_form import edge_matrix, minimiser, pair_power, real_channels, to_dual, to_x


class RealForm:
    """P5 and its dual P7 for a `CIPowerMin`, so that an implementation of Algorithm 1 can be compared step by step.

        P5    minimise ‖w₂‖²    subject to    Aᵀw₂ ≥ target    and    ‖β_mᵀw₂‖² ≤ R_m σ_R²
        P7    minimise f(λ, c) = ¼ λᵀAᵀMAλ − targetᵀλ + σ_R² Rᵀc    over λ ≥ 0, c ≥ 0

    where M = (I + β diag(c̃) βᵀ)⁻¹, w = x·conj(d_1) and w₂ = [Re w; −Im w]. The least power is −min f.
    Nothing is rescaled. Every array has the problem's batch axes, with which those of an argument broadcast.

    For BPSK tan ψ is infinite, so the users' constraints are divided by it: A = [h̄, h̄] and `tan_psi` is 1.
    Where R_m = 0 the optimal c_m is inf, which every method here accepts as the limit. Where R_m is inf,
    c_m must be 0 for f to be finite, and ∂f/∂c_m is inf. In both, R_m c_m counts as 0.

    Attributes:
        h_bar, b: (..., 2N, K), with Re(h̃_iᵀw) = h̄_iᵀw₂ and Im(h̃_iᵀw) = b_iᵀw₂, by (19).
        beta: (..., 2N, 2M). β_m is columns 2m and 2m + 1, counting from 0.
        A: (..., 2N, 2K), [h̄ tan ψ − b, h̄ tan ψ + b], by (22). So λ = [u; v] is (..., 2K).
        tan_psi: tan ψ.
        Gamma_tilde: (..., K), Γ_i (σ_C² + P_R‖f_i‖²).
        target: (..., 2K), tan ψ √Γ̃ twice over.
        limit: (..., M), R_m σ_R².

    Args:
        problem: a `CIPowerMin` with one `order`, and without `peak`, `strict` or `subject_to`.

    >>> import cicore
    >>> form = cicore.RealForm(cicore.CIPowerMin(cicore.rayleigh(8, 4, 2, seed=0), [1, 1, 1, 1], order=4, sinr=1.0))
    >>> print(form.A.shape, form.beta.shape)
    (16, 8) (16, 4)
    """

    def __init__(self, problem: CIPowerMin) -> None:
        if not isinstance(problem, CIPowerMin):
            raise InputError(f"problem: got {type(problem).__name__}, expected a cicore.CIPowerMin")
        if "gradient-projection" not in methods(problem):
            expected = "the paper's P3, with one `order` and without `peak`, `strict` or `subject_to`"
            raise InputError(f"problem: got {problem!r}, expected {expected}")
        self._order = problem.order
        link, batch = problem.link, problem.batch_shape
        G = np.empty((link.N, 0), complex) if link.G is None else link.G
        h_bar, b, beta = real_channels(link.H, G, problem.symbols)
        A, self.tan_psi = edge_matrix(h_bar, b, problem.order)
        self.problem = problem
        self.h_bar, self.b, self.beta, self.A = (np.broadcast_to(m, batch + m.shape[-2:]) for m in (h_bar, b, beta, A))
        self.Gamma_tilde = np.broadcast_to(problem.sinr * link.effective_noise, (*batch, link.K))
        self.target: Array = np.tile(self.tan_psi * np.sqrt(self.Gamma_tilde), 2)
        self.limit = np.broadcast_to(problem.inr * link.radar_noise[..., None], (*batch, link.M))

    @property
    def Pi(self) -> Array:
        """Π = [[0, −I], [I, 0]] of (18), (2N, 2N): w₁ = Π w₂ and b = Πᵀh̄. Its blocks are N × N."""
        return np.kron([[0.0, -1.0], [1.0, 0.0]], np.eye(self.problem.link.N))

    def w2(self, lam: ArrayLike, c: ArrayLike = 0.0) -> Array:
        """+M A λ/2, (..., 2N), which minimises the Lagrangian (21). The paper's (24) has the opposite sign."""
        return self._evaluate(lam, c)[2]

    def f(self, lam: ArrayLike, c: ArrayLike = 0.0) -> Array:
        """The dual function of (27), (...). With c = 0 it is that of P9, (30)."""
        lam, c, w2, _ = self._evaluate(lam, c)
        charged = (c > 0) & (self.limit > 0)
        radar = np.vecdot(np.where(charged, c, 0.0), np.where(charged, self.limit, 0.0))
        value: Array = np.vecdot(lam, np.vecmat(w2, self.A) / 2 - self.target) + radar
        return value

    def gradient(self, lam: ArrayLike, c: ArrayLike = 0.0) -> Array:
        """(34): ∂f/∂λ and then ∂f/∂c, (..., 2K + M). Each entry is the slack of its constraint at `w2(lam, c)`."""
        w2 = self.w2(lam, c)
        users = np.vecmat(w2, self.A) - self.target
        antennas = self.limit - pair_power(np.vecmat(w2, self.beta))
        return np.concatenate([users, antennas], -1)

    def history(
        self, step: Literal["barzilai-borwein", "armijo"] = "barzilai-borwein", max_iterations: int | None = None
    ) -> Array:
        """f at the start and after each iteration of the "gradient-projection" method, to plot beside your own.

        Each −f is a lower bound on the least power, and the last is that power. The problem must not be a batch.
        The arguments are those of `solve`. With Armijo's steps f never rises.
        """
        from cicore.solvers import gradient_projection

        if self.problem.batch_shape:
            raise InputError(
                f"problem: got a batch of shape {self.problem.batch_shape}, expected one, such as problem[0]"
            )
        options = Options(self.problem.default_tol, step=step, max_iterations=iteration_cap(step, max_iterations))
        return gradient_projection.history(Run.whole(self.problem), options)

    def to_x(self, w2: ArrayLike) -> Array:
        """The transmitted vector (..., N) that w₂ (..., 2N) stands for."""
        return to_x(self._fitting("w2", numeric("w2", w2, float), "2N", self.A.shape[-2]), self.problem.symbols)

    def to_w2(self, x: ArrayLike) -> Array:
        """w₂ (..., 2N) for a transmitted vector x (..., N)."""
        x = self._fitting("x", numeric("x", x, complex), "N", self.problem.link.N)
        w = x * self.problem.symbols[..., :1].conj()
        return np.concatenate([w.real, -w.imag], -1)

    def to_dual(self, lam: ArrayLike, c: ArrayLike = 0.0) -> Dual:
        """The paper's multipliers as `certify` takes them: λ/cos ψ (λ for BPSK), and μ_m = 2 c_m conj(g_mᵀx)."""
        lam, _, w2, z = self._evaluate(lam, c)
        return to_dual(np.broadcast_to(lam, w2.shape[:-1] + lam.shape[-1:]), z, self._order)

    def multipliers(self, source: Solution | Dual) -> tuple[Array, Array]:
        """The paper's λ (..., 2K) and c (..., M) from a solution or its dual: λ cos ψ, and c_m = |μ_m|/(2ρ_m).

        Only the direction of a `Dual` matters, so it is first scaled to the length at which it bounds best.
        """
        dual = source.dual if isinstance(source, Solution) else source
        if not isinstance(dual, Dual):
            raise InputError(f"source: got {type(source).__name__}, expected a cicore.Solution or cicore.Dual")
        link = self.problem.link
        edges = numeric("dual.lam", dual.lam, float)
        if edges.shape[-2:] != (link.K, 2):
            raise InputError(f"dual.lam: got shape {edges.shape}, expected (..., K, 2) with K = {link.K}")
        lam = np.maximum(np.concatenate([edges[..., 0], edges[..., 1]], -1), 0.0)
        cos_psi = 1.0 if self._order == 2 else sector(self._order)[1]  # BPSK's constraints are divided by tan ψ
        lam = self._fitting("dual.lam", lam * cos_psi, "2K", 2 * link.K)
        limited = self.limit < np.inf
        mu = self._fitting("dual.mu", numeric("dual.mu", dual.mu, complex), "M", link.M) * limited
        z = np.stack([mu.real, -mu.imag], -1).reshape(*mu.shape[:-1], 2 * link.M)
        rho = np.sqrt(np.where(limited, self.limit, 0.0))
        gain = np.vecdot(lam, self.target) - np.vecdot(np.abs(mu), rho)
        with np.errstate(all="ignore"):
            scale = 2 * gain / squared_norm(np.matvec(self.A, lam) - np.matvec(self.beta, z))
            scale = np.where((scale > 0) & (scale < np.inf), scale, 1.0)[..., None]
            c = np.where(self.limit == 0, np.inf, np.where(limited, scale * np.abs(mu) / (2 * rho), 0.0))
        return scale * lam, c

    def _fitting(self, name: str, array: Array, letter: str, length: int) -> Array:
        if array.shape[-1:] != (length,):
            raise InputError(f"{name}: got shape {array.shape}, expected (..., {letter}) with {letter} = {length}")
        common_batch(**{"problem": self.problem.batch_shape, name: array.shape[:-1]})
        return array

    def _evaluate(self, lam: ArrayLike, c: ArrayLike) -> tuple[Array, Array, Array, Array]:
        """The checked λ and c, and w₂ and z at them."""
        link = self.problem.link
        lam = numeric("lam", lam, float)
        finite_complex("lam", lam)
        lam = self._fitting("lam", lam, "2K", 2 * link.K)
        c = positive("c", c, zero=True, infinite=True)
        c = self._fitting("c", c if c.ndim else np.full(link.M, c), "M", link.M)
        common_batch(lam=lam.shape[:-1], c=c.shape[:-1])
        w2, z = minimiser(self.A @ lam[..., None], self.beta, c)
        return lam, c, w2[..., 0], z[..., 0]

    def __repr__(self) -> str:
        return f"RealForm({self.problem!r})"
