"""One member restated in the span of its channels, free of units.

Projecting every beamformer on that span changes no h_iᵀt_k or g_mᵀt_k, lowers the power, and lets an error
do only what its own projection did before. So nothing is lost, and a relaxation's size is at most K + M.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array, column_power
from cicore.errors import InputError
from cicore.reference.formulations import Letters

NEGLIGIBLE = 1e-13
"""What is left of a unit vector by a projection is rounding if it is shorter than this."""

MAX_UNKNOWNS = 4608
"""The largest K n² for P0 and P1, where n is the dimension that the channels span."""

MAX_ROBUST_UNKNOWNS = 2048
"""The same for P11, whose constraints each involve every unknown."""

MAX_DIMENSION = 24
"""The largest n."""


class Relaxed(NamedTuple):
    """A relaxation's answer, in the terms of `Reduced`."""

    covariances: Array | None
    """T_k, (K, n, n). None if the solver found no point."""
    users: Array
    """λ_i, (K,), or for P11 the matrices Z_i, (K, n + 1, n + 1). With no point, they are a Farkas ray."""
    antennas: Array
    """c_m, one for each column of `Reduced.radar`."""
    iterations: int = 0


@dataclass(frozen=True, slots=True)
class Reduced:
    """With u_i and r_m the columns of `users` and `radar`, and for all ‖e‖ ≤ radius_i, the constraints are

        (u_i + e)ᴴ (T_i/Γ_i − Σ_{k≠i} T_k) (u_i + e) ≥ noise_i        Σ_k r_mᴴ T_k r_m + ζ_m tr T_k ≤ 1

    In P1, `radar` makes the objective instead, which is then in units of σ_R².
    """

    basis: Array
    """(N, n), orthonormal."""
    unit: float
    """The power that 1 stands for: the sum of what the users would take alone."""
    users: Array
    """(n, K): conj(h_i) in the basis, at length 1."""
    length: Array
    """(K,): its length before that."""
    sinr: Array
    noise: Array
    radius: Array
    radar: Array
    """(n, limited antennas): conj(g_m) in the basis, times `gain`."""
    gain: Array
    """√unit/ρ_m."""
    zeta: Array
    limited: Array
    """(M,): which antennas have a column in `radar`. Those with a limit of 0 are orthogonal to the basis."""

    @property
    def need(self) -> Array:
        """The power (K,) that each user would take alone. It sums to 1."""
        need: Array = self.sinr * self.noise
        return need

    @property
    def weights(self) -> Array:
        """w_ik, with which user i's constraint reads (u_i + e)ᴴ Σ_k w_ik X_k (u_i + e) ≥ 1 for X_k = T_k/need_k."""
        return np.where(np.eye(len(self.sinr), dtype=bool), 1.0, -self.need / self.noise[:, None])

    @property
    def frames(self) -> Array:
        """B_i = [u_i, radius_i I], (K, n, n + 1), which takes (1, e/radius_i) to u_i + e."""
        errors = self.radius[:, None, None] * np.eye(len(self.users))
        return np.concatenate((self.users.T[..., None], errors), axis=2)

    @property
    def loads(self) -> Array:
        """D_m = r_m r_mᴴ + ζ_m I, with which antenna m's constraint reads Σ_k tr(D_m T_k) ≤ 1."""
        loads: Array = outer(self.radar) + self.zeta[:, None, None] * np.eye(len(self.radar))
        return loads

    def inverse_guess(self, loads: Array) -> Array:
        """(K, n, n): a guess at X_k⁻¹, which is large in the directions that other users or the loads must not hear."""
        identity = np.eye(len(self.users))
        heard = outer(self.users) + self.radius[:, None, None] ** 2 * identity
        others = np.tensordot(np.maximum(-self.weights.T, 0.0), heard, 1)
        return np.asarray(identity + others + self.need[:, None, None] * loads.sum(0))

    def beamformers(self, beams: Array) -> Array:
        """(n, K) here as (N, K) in the user's own units."""
        return np.asarray(np.sqrt(self.unit) * self.basis @ beams)


def outer(columns: Array) -> Array:
    """v vᴴ for each column: (n, C) gives (C, n, n)."""
    products: Array = columns.T[:, :, None] * columns.T.conj()[:, None, :]
    return products


def flatten(matrices: Array) -> Array:
    """Hermitian (..., n, n) as real (..., n²), such that tr(AB) is the dot product."""
    return np.asarray(matrices.real + matrices.imag).reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)


def is_p1(p: Letters) -> bool:
    """Of the three problems, only P1 has a budget."""
    return bool(np.isfinite(p.budget).any())


def check_size(p: Letters, robust: bool) -> None:
    """Refuse problems that are too large, before any memory is spent on it."""
    (N, K), M = p.H.shape[-2:], p.G.shape[-1]
    if not is_p1(p):
        M = int(((p.limit > 0) & (p.limit < np.inf)).sum(-1).max())
    n, limit = min(N, K + M), MAX_ROBUST_UNKNOWNS if robust else MAX_UNKNOWNS
    if n > MAX_DIMENSION or K * n * n > limit:
        remedy = "" if robust else ' The cone form is exact and far smaller: use method="auto".'
        raise InputError(
            f'method: "sdr" got K = {K} beams in n = {n} dimensions (the lesser of N and K + M), so K n² = '
            f"{K * n * n:,}; expected at most the limit of {MAX_DIMENSION} for n and {limit:,} for K n².{remedy}"
        )


def span(columns: Array, lengths: Array | None = None) -> Array:
    """An orthonormal basis for the columns, each weighed against its own length unless another is given."""
    lengths = np.sqrt(column_power(columns)) if lengths is None else lengths
    vectors, values, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    return np.asarray(vectors[:, values > NEGLIGIBLE])


def off_the_nulls(member: Letters, columns: Array) -> Array:
    """The part of each column that the antennas with a limit of 0 do not hear."""
    nulls = span(member.G[0][:, member.limit[0] == 0].conj())
    for _ in range(2):  # the second pass removes the rounding of the first
        columns = columns - nulls @ (nulls.conj().T @ columns)
    return columns


def unreachable(member: Letters) -> Array:
    """(K,): the users whom an error, or the nulls, can leave with no signal at all."""
    H = member.H[0].conj()
    left = np.sqrt(column_power(off_the_nulls(member, H)))
    return np.asarray(left <= member.delta_h[0] + 10 * NEGLIGIBLE * np.sqrt(column_power(H)))


def reduce(member: Letters) -> Reduced:
    """Restate one member, none of whose users is `unreachable`."""
    H, G, limit = member.H[0].conj(), member.G[0].conj(), member.limit[0]
    if is_p1(member):
        limit = np.full_like(limit, np.sqrt(member.radar_noise[0, 0]))
    limited = (limit > 0) & (limit < np.inf)
    channels = np.concatenate((H, G[:, limited]), axis=1)
    basis = span(off_the_nulls(member, channels), np.sqrt(column_power(channels)))
    if (limit == 0).any():  # a direction near the threshold of `span` is mostly rounding, and may lean on a null
        basis = span(off_the_nulls(member, basis))
    users = basis.conj().T @ H
    length = np.sqrt(column_power(users))
    noise = member.noise[0] / length**2
    unit = float(member.sinr[0] @ noise)
    gain = np.sqrt(unit) / limit[limited]
    return Reduced(
        basis=basis,
        unit=unit,
        users=users / length,
        length=length,
        sinr=member.sinr[0],
        noise=noise / unit,
        radius=member.delta_h[0] / length,
        radar=basis.conj().T @ G[:, limited] * gain,
        gain=gain,
        zeta=member.zeta[0, limited] * gain**2,
        limited=limited,
    )
