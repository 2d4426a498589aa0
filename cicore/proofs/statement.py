"""One member of a batch, read from the problem's own arguments. Every float is taken as exact."""

import math
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb

from cicore.arrays import Array, Shape
from cicore.model.problems import Problem
from cicore.proofs.balls import norm, squared_norm, total
from cicore.proofs.regions import Row, constellation_rows, psk_rows


class Statement:
    """Minimise ‖X‖² or Σ leak_m², or maximise t², over X with N rows, subject to

        CI user i       Re(conj(n) h_iᵀX) ≥ t τ_i Re(conj(n) d_i) + δ_h‖X‖ for both rows of its region; X is x
        SDR user i      |h_iᵀt_i|² ≥ Γ_i (Σ_{k≠i} |h_iᵀt_k|² + σ_i²), where t_k is column k of X
        radar antenna   leak_m ≤ ρ_m, where leak_m = ‖g_mᵀX‖ + δ_g‖X‖, or ‖(g_mᵀX, √ζ_m X)‖ under (64)
        peak            |x_n| ≤ a_n
        budget          ‖X‖² ≤ P

    Here σ_i² = σ_C² + P_R (‖f_i‖ + δ_f)² and τ_i = √Γ_i σ_i. Unless it is maximised, t is 1.
    """

    def __init__(self, problem: Problem, index: Shape) -> None:
        link, given = problem.link, problem.arguments
        self.N, self.K, self.M = N, K, M = link.N, link.K, link.M
        self.objective: str = problem.objective

        def read(value: Any, *shape: int) -> Any:
            return np.broadcast_to(value, problem.batch_shape + shape)[index].tolist()

        def radii(name: str, count: int) -> Any:
            return read(getattr(given.get("errors"), name, 0.0), count)

        H, G = read(link.H, N, K), read(0j if link.G is None else link.G, N, M)
        self.channels: Array = np.hstack([H, G]).T
        """The rows h_i and then g_m."""
        self.A = acb_mat(self.channels.tolist())
        """The same as balls, so that row i of A·X is what user i hears, and row K + m what antenna m hears."""
        columns = self.A.tolist()
        self.h_norm, self.g_norm = [norm(h) for h in columns[:K]], [norm(g) for g in columns[K:]]

        F = np.zeros((0, K)) if link.F is None else link.F
        f = np.reshape(read(F, *F.shape[-2:]), (-1, K)).T.tolist()
        delta_f = [0.0] * K if link.F is None else radii("f", K)  # a channel that is absent is certain
        users = list(zip(read(problem.sinr, K), read(link.user_noise, K), map(tuple, f), delta_f, strict=True))
        self.twin = [users.index(user) for user in users]
        """The first user whose τ is made of the very same numbers."""
        P_R = arb(read(link.radar_power))
        self.root_sinr = [arb(sinr).sqrt() for sinr, *_ in users]
        self.sigma = [(C + P_R * squared_norm([norm(map(acb, f)) + delta])).sqrt() for _, C, f, delta in users]
        self.tau = [root * sigma for root, sigma in zip(self.root_sinr, self.sigma, strict=True)]

        self.symbols: list[complex] = read(given["symbols"], K) if problem.symbol_level else []
        self.rows: list[tuple[int, Row]] = []
        """(user, row), two for each CI user."""
        points = tuple(np.ravel(given.get("constellation", ())).tolist())
        for i, d in enumerate(self.symbols):
            self.rows += [
                (i, row) for row in (constellation_rows(d, points) if points else psk_rows(d, given["order"]))
            ]

        self.delta_h, self.delta_g = [arb(r) for r in radii("h", K)], [arb(r) for r in radii("g", M)]
        self.printed = given.get("bound") == "paper"
        self.leak_per_norm = self.delta_g
        """What multiplies ‖X‖ in leak_m: δ_g, or √ζ_m with ζ_m = 2δ_g² + 4δ_g‖g_m‖ under (64)."""
        if self.printed:
            self.leak_per_norm = [
                (2 * r * r + 4 * r * g).sqrt() for r, g in zip(self.delta_g, self.g_norm, strict=True)
            ]

        self.radar_noise: float = read(link.radar_noise)
        inr, peak = read(given.get("inr", math.inf), M), read(given.get("peak", math.inf), N)
        self.rho = {m: (arb(limit) * self.radar_noise).sqrt() for m, limit in enumerate(inr) if limit < math.inf}
        self.nulled = [m for m in self.rho if inr[m] == 0 and self.leak_per_norm[m].is_zero()]
        """The antennas whose limit is the equality g_mᵀX = 0."""
        self.peak = {n: arb(power).sqrt() for n, power in enumerate(peak) if power < math.inf}
        budget = read(given.get("budget", math.inf))
        self.budget = arb(budget).sqrt() if budget < math.inf else None
        """√P."""

    def caps(self) -> list[arb]:
        """Bounds on ‖X‖ that the budget, the peaks and an uncertain radar channel each set by themselves."""
        caps = [rho / self.leak_per_norm[m] for m, rho in self.rho.items() if self.leak_per_norm[m] > 0]
        caps += [total(a * a for a in self.peak.values()).sqrt()] if len(self.peak) == self.N else []
        return caps + ([] if self.budget is None else [self.budget])
