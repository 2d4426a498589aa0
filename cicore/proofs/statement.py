"""One problem, or one symbol of a frame, read from the problem's own arguments. Every float is taken as exact."""

import math
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from cicore.arrays import Array, Shape
from cicore.model.problems import Problem
from cicore.proofs.balls import INFINITY, norm, squared_norm, stretch
from cicore.proofs.regions import RegionRow, constellation_rows, psk_rows, ray_rows

SHORTEST = 2.0**-60
"""In a joint cap, an equation is weighed as a limit that allows this share of what the loosest does."""


class Limit(NamedTuple):
    """‖Y‖ ≤ radius, over these rows of Y = A·X − b. At a radius of 0 they are equations."""

    rows: range
    radius: arb


class Statement:
    """Minimise ‖X‖², Σ leak_m² or ‖AX − target‖², or maximise t², over X with N rows and t ≥ 0, subject to

        CI user i       Re(conj(n) h_iᵀX) ≥ t τ_i Re(conj(n) d_i) + δ_h‖X‖ for both rows of its region; X is x
        SDR user i      |h_iᵀt_i|² ≥ t² Γ_i (Σ_{k≠i} |h_iᵀt_k|² + σ_i²), where t_k is column k of X
        radar antenna   leak_m ≤ ρ_m, where leak_m = ‖g_mᵀX‖ + δ_g‖X‖, or ‖(g_mᵀX, √ζ_m X)‖ under (64)
        limit           ‖AX − b‖ ≤ r, for a peak, a `Ball` or an `Equal`
        half-space      Re(aᵀX) ≥ b
        budget          ‖X‖² ≤ P

    Here σ_i² = σ_C² + P_R (‖f_i‖ + δ_f)², or σ_C² with no F, and τ_i = √Γ_i σ_i. Unless it is maximised, t is 1.

    All that is affine in X is a row of one table Y = A·X − b: first the K users, then the M radar antennas, then the
    rows that `Dual.eta` weighs, and last the antennas that have a peak limit.
    """

    def __init__(self, problem: Problem, index: Shape) -> None:
        link, given = problem.link, problem.arguments
        self.N, self.K, self.M = N, K, M = link.N, link.K, link.M
        self.objective: str = problem.objective
        self.in_frame = "block" in given
        self._batch, self._index = problem.batch_shape + problem.answer_shape[: self.in_frame], index

        self.channels: Array = np.hstack([self._read(link.H, N, K), self._read(link.G if M else 0j, N, M)]).T
        self.offsets: list[complex] = [0j] * (K + M)
        """With `channels`, these are b and A in floats."""
        self._read_limits(given)
        self.A = acb_mat(self.channels.tolist())
        self.row_norm = [norm(row) for row in self.A.tolist()]
        self._read_users(given)
        self._read_radar(given)

    def _read(self, value: Any, *shape: int) -> Any:
        """This member's part of an argument, as nested lists of this shape."""
        value = np.asarray(value)
        if value.ndim <= len(shape):  # all members share it
            return np.full(shape, value).tolist()
        return np.broadcast_to(value, self._batch + shape)[self._index].tolist()

    def _radii(self, given: dict[str, Any], name: str, count: int) -> Any:
        return self._read(getattr(given.get("errors"), name, 0.0), count)

    def _append(self, A: Array | None, b: Any) -> range:
        """Add the rows A·X − b to the table. None is the identity."""
        A, start = np.eye(self.N) if A is None else A, len(self.offsets)
        self.channels = np.vstack([self.channels, np.reshape(self._read(A, *A.shape[-2:]), (-1, self.N))])
        self.offsets += map(complex, self._read(b, A.shape[-2]))
        return range(start, len(self.offsets))

    def _read_limits(self, given: dict[str, Any]) -> None:
        self.distance = self._append(given.get("A"), given["target"]) if self.objective == "distance" else range(0)
        self.limits: list[Limit] = []
        self.half_spaces: list[int] = []
        self._reaches: list[arb] = []
        """The most that ‖X‖ can be within each `Ball` that has no A."""
        self._matrix_limits: list[Limit] = []
        """Each `Equal`, and each `Ball` that has an A."""
        for each in given.get("subject_to", ()):
            match type(each).__name__:
                case "HalfSpace":
                    self.half_spaces += self._append(each.a[..., None, :], each.b[..., None])
                case "Equal":
                    self.limits.append(Limit(self._append(each.A, each.b), arb(0)))
                    self._matrix_limits.append(self.limits[-1])
                case "Ball":
                    rows, radius = self._append(each.A, each.center), self._read(each.radius)
                    if radius < math.inf:
                        self.limits.append(Limit(rows, arb(radius)))
                        if each.A is None:
                            self._reaches.append(radius + self.offset_norm(rows))
                        else:
                            self._matrix_limits.append(self.limits[-1])

        peak = self._read(given.get("peak", math.inf), self.N)
        self.peak = {n: arb(power).sqrt() for n, power in enumerate(peak) if power < math.inf}
        rows = self._append(np.eye(self.N)[list(self.peak)], 0) if self.peak else range(0)
        self.limits += [Limit(range(row, row + 1), a) for row, a in zip(rows, self.peak.values(), strict=True)]
        budget = self._read(given.get("budget", math.inf))
        root = arb(budget).sqrt() if budget < math.inf else None
        self.budget = None if self.in_frame else root
        """√P, if it limits this X alone."""
        self.shared_budget = root if self.in_frame and root is not None else INFINITY

    def _read_users(self, given: dict[str, Any]) -> None:
        link, K = given["link"], self.K
        f, delta_f = [()] * K, [0.0] * K  # a channel that is absent is certain
        if link.F is not None:
            f, delta_f = list(zip(*self._read(link.F, *link.F.shape[-2:]), strict=True)), self._radii(given, "f", K)
        users = list(zip(self._read(given["sinr"], K), self._read(link.user_noise, K), f, delta_f, strict=True))
        self.twin = [users.index(user) for user in users]
        """The first user whose τ is made of the very same numbers."""
        P_R = arb(self._read(link.radar_power))
        self.root_sinr = [arb(sinr).sqrt() for sinr, *_ in users]
        self.sigma = [(C + P_R * squared_norm([norm(map(acb, f)) + delta])).sqrt() for _, C, f, delta in users]
        self.tau = [root * sigma for root, sigma in zip(self.root_sinr, self.sigma, strict=True)]
        self.delta_h = [arb(radius) for radius in self._radii(given, "h", K)]

        self.symbols: list[complex] = self._read(given["symbols"], K) if "symbols" in given else []
        self.rows: list[tuple[int, RegionRow]] = []
        """(user, row), two for each CI user."""
        points = tuple(np.ravel(given.get("constellation", ())).tolist())
        for i, (d, order) in enumerate(zip(self.symbols, self._read(given.get("order", 0), K), strict=False)):
            rows = (
                ray_rows(d) if given.get("strict") else constellation_rows(d, points) if points else psk_rows(d, order)
            )
            self.rows += [(i, row) for row in rows]

    def _read_radar(self, given: dict[str, Any]) -> None:
        self.printed = given.get("bound") == "paper"
        self.leak_per_norm = [arb(radius) for radius in self._radii(given, "g", self.M)]
        """What multiplies ‖X‖ in leak_m: δ_g, or √ζ_m with ζ_m = 2δ_g² + 4δ_g‖g_m‖ under (64)."""
        if self.printed:
            pairs = zip(self.leak_per_norm, self.row_norm[self.K :], strict=False)
            self.leak_per_norm = [(2 * r * r + 4 * r * g).sqrt() for r, g in pairs]
        self.radar_noise: float = self._read(given["link"].radar_noise)
        inr = self._read(given.get("inr", math.inf), self.M)
        self.rho = {m: (arb(limit) * self.radar_noise).sqrt() for m, limit in enumerate(inr) if limit < math.inf}
        self.nulled = [m for m in self.rho if inr[m] == 0 and self.leak_per_norm[m].is_zero()]
        """The antennas whose limit is the equality g_mᵀX = 0."""

    def offset_norm(self, rows: range) -> arb:
        """‖b‖ over these rows."""
        return norm(acb(self.offsets[row]) for row in rows)

    def power_scale(self) -> arb:
        """max τ_i²/‖h_i‖², over the users that have a channel."""
        alone = [squared_norm([tau / h]) for tau, h in zip(self.tau, self.row_norm, strict=False) if h > 0]
        return max((power.upper() for power in alone), default=arb(0))

    def admits_zero(self) -> bool:
        """Whether X = 0 is certain to meet all but the users' constraints."""
        inside = all(self.offset_norm(rows) <= radius for rows, radius in self.limits)
        return inside and all(self.offsets[row].real <= 0 for row in self.half_spaces)

    def cap(self) -> arb:
        """A bound on ‖X‖, which may be infinite."""
        caps = [rho / self.leak_per_norm[m] for m, rho in self.rho.items() if self.leak_per_norm[m] > 0]
        caps += [norm(self.peak.values())] if len(self.peak) == self.N else []
        caps += self._reaches + ([] if self.budget is None else [self.budget])
        radar = [Limit(range(self.K + m, self.K + m + 1), rho) for m, rho in self.rho.items()]
        caps += [self._joint_cap(radar + self._matrix_limits)]
        if not any(cap.is_finite() for cap in caps):  # some antennas' peak limits may close the other directions
            caps += [self._joint_cap(radar + self.limits)]
        return min(cap.upper() for cap in caps)

    def _joint_cap(self, limits: list[Limit]) -> arb:
        """Each limit has ‖AX‖ ≤ r + ‖b‖. Multiply each by any positive weight, and stack them.

        The weights make the right sides alike, so that units cancel and a loose limit has little say.
        """
        if sum(len(limit.rows) for limit in limits) < self.N:  # they leave some direction free
            return INFINITY
        sides = [(rows, norm(self.row_norm[row] for row in rows), r + self.offset_norm(rows)) for rows, r in limits]
        sides = [(rows, gain, right) for rows, gain, right in sides if gain > 0]
        longest = max(((right / gain).mid() for _, gain, right in sides), default=arb(0))
        least = longest * SHORTEST if longest > 0 else arb(1)
        table, stacked, reach = self.A.tolist(), [], []
        for rows, gain, right in sides:
            weight = 1 / max(right.mid(), (gain * least).mid())
            stacked += [[z * weight for z in table[row]] for row in rows]
            reach.append(right * weight)
        cap = stretch(stacked) * norm(reach)
        return cap if cap.is_finite() else INFINITY
