"""All that a solver must know of beamformers. Each function here serves any group, so that solvers need not ask.

`cicore.reference.beamforming.sinr` has the argument. In a group of SINRs, entry k of constraint i's norm is A x_k, but
entry i is b. Its c acts on column i.
"""

from dataclasses import replace

import numpy as np

from cicore.reference.arithmetic import Array, squared_norm
from cicore.reference.beamforming import sinr
from cicore.reference.program import Constraints, Weights
from cicore.solvers.rows import matrix_of


def without_A(group: Constraints) -> Array:
    """The entries (C, R, columns) of Ax + b on which A does not act."""
    return sinr.places_of_b(group) if group.own else np.zeros(1, bool)


def offset(group: Constraints) -> Array:
    """b as it stands among those entries."""
    return group.b[..., None] * sinr.places_of_b(group) if group.own else group.b[..., None]


def column_of_c(group: Constraints) -> Array:
    """The column (C,) of X on which each constraint's c acts."""
    return np.arange(group.shape[0]) * group.own


def in_one_column(group: Constraints, N: int, K: int) -> Constraints:
    """The same constraints on X (N, K) as one vector. A beam's phase is then the one that makes its cᵀx real."""
    (C, R), A, c = group.shape, None, group.c
    if R:
        A = matrix_of(group)[..., None, :, None] * (np.eye(K) * ~without_A(group)[..., None])[..., None, :]
        A = A.reshape(*A.shape[:-4], R * K, N * K)
    if c is not None:
        c = (c[..., None] * np.eye(K)[:, None]).reshape(*c.shape[:-1], N * K)
    b = offset(group) + np.zeros((C, R, K))
    return replace(group, A=A, b=b.reshape(*b.shape[:-2], R * K), c=c, own=False)


def filled(users: Constraints, lam: Array, u: Array) -> Weights:
    """The multipliers of a group of SINRs. That of b takes all that λ ≥ ‖u‖ leaves, and so λ need not be kept."""
    of_A = np.where(sinr.places_of_b(users), 0.0, u)
    rest = np.sqrt(np.maximum(lam**2 - squared_norm(of_A, 2), 0.0))
    of_b = rest[..., None] * np.exp(-1j * np.angle(users.b))
    return Weights(u=np.where(sinr.places_of_b(users), of_b[..., None], of_A))
